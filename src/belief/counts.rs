//! What a count with error says of the true spawners, given the counts so far.
//!
//! Taken at face value, noisy counts spread wider than the spawners do and favour the flatter of two curves. So ln S is
//! taken to be normal with the mean of the log counts, and their variance less that of the error (regression calibration).

use crate::model::Factor;
use crate::numeric::lanes::{each_lane, lanes};
use crate::numeric::{Lanes, ln, max, square};

/// Before any counts, the spawners are taken to vary as much as the error does. That is worth this many counts.
const PRIOR_COUNTS: f64 = 2.0;

/// The error on each count.
#[derive(Clone, Copy)]
pub struct Counts(pub Factor);

impl Counts {
    /// The number of counts, the mean of their logarithms and the sum of the squares around it.
    pub const START: [f64; 3] = [0.0; 3];

    /// Takes in a count, and gives the mean and the sd of ln S. A count of none is passed over.
    pub fn observe(self, memory: &mut [Lanes], count: &Lanes) -> [Lanes; 2] {
        let [seen, mean, squares] = memory else { return [Lanes::ZERO; 2] };
        let (error, log_mean) = (square(self.0.sd), self.0.log_mean());
        let log_count = lanes!(i => ln(count[i]) - log_mean);
        each_lane!(seen, mean, squares; i => if log_count[i].is_finite() {
            let gap = log_count[i] - mean[i];
            seen[i] += 1.0;
            mean[i] += gap / seen[i];
            squares[i] += gap * (log_count[i] - mean[i]);
        });
        let variance = lanes!(i => (squares[i] + PRIOR_COUNTS * 2.0 * error) / (seen[i] - 1.0 + PRIOR_COUNTS));
        let trust = lanes!(i => max(1.0 - error / variance[i], 0.0));
        [
            lanes!(i => mean[i] + trust[i] * (log_count[i] - mean[i])),
            lanes!(i => (error * (trust[i] + (1.0 - trust[i]) / max(seen[i], 1.0))).sqrt()),
        ]
    }
}
