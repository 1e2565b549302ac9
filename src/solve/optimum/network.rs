//! The rich class of rules: a simple rule that a small network bends.
//!
//! With x the stock as it is seen, the share of it that is ordered, or the F, is
//!
//! ```text
//! min( slope·(1 − threshold/x + a),  (1 + b)·min(ceiling/x, keep·last_catch/x + (1 − keep)·top) )
//! ```
//!
//! and at least 0. With a = b = 0 that holds the fixed rate, the escapement goal, the linear and the capped quota, the
//! hockey stick and the smoothed catch. Each of a and b is linear in the clues and in one layer of hidden units.

use super::clues::{Clue, Scale};
use crate::model::Control;
use crate::numeric::lanes::{each_lane, lanes, vectorized};
use crate::numeric::{LANES, Lanes, exp, ln, max, min, show_digits};
use crate::policy::{Fault, Rule, Seen, Truth};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

pub const HIDDEN_UNITS: usize = 8;

/// The size of a and b for weights of order 1.
const GAIN: f64 = 0.25;

/// A clue counts as no more than this many sds from its usual value, since the network has learnt nothing out there.
const FARTHEST: f64 = 4.0;

/// A smaller stock counts as this, so that no quotient overflows.
const FEWEST: f64 = 1e-150;

/// A ceiling of this many times the stock never binds, and nor does a threshold of this share of it.
const NO_CEILING: f64 = 1e6;
const NO_THRESHOLD: f64 = 0.005;

/// The places of the simple rule's numbers among the weights. The slope, the top and the ceiling are logarithms.
pub const SLOPE: usize = 0;
pub const THRESHOLD: usize = 1;
pub const TOP: usize = 2;
pub const CEILING: usize = 3;
pub const KEEP: usize = 4;
pub const SIMPLE: usize = 5;

/// The clues, and how they are made independent and of unit variance.
#[derive(Clone, Serialize, Deserialize)]
pub struct Basis {
    pub scale: Scale,
    /// The least and the most that are ever ordered, as a share or an F.
    pub lowest: f64,
    pub highest: f64,
    pub clues: Vec<Clue>,
    pub usual: Vec<f64>,
    /// The rows of a lower triangle.
    pub whitening: Vec<Vec<f64>>,
}

impl Basis {
    /// For a simple rule.
    pub fn blind(scale: Scale, lowest: f64, highest: f64) -> Self {
        Self { scale, lowest, highest, clues: Vec::new(), usual: Vec::new(), whitening: Vec::new() }
    }

    /// A rule that orders slope·(1 − threshold/x) and nothing else.
    pub fn linear(&self, slope: f64, threshold: f64) -> Vec<f64> {
        vec![ln(slope.max(f64::MIN_POSITIVE)), threshold, ln(self.highest), ln(NO_CEILING * self.scale.stock), 0.0]
    }

    /// The weights of each hidden unit: its bias and one for each clue, and then those on it in a and in b.
    pub fn unit_width(&self) -> usize {
        self.whitening.len() + 3
    }

    /// Where the units start. Before them come each clue's own weights in a and in b.
    pub fn first_unit(&self) -> usize {
        SIMPLE + 2 * self.whitening.len()
    }
}

#[derive(Clone)]
pub struct Network {
    pub control: Control,
    pub basis: Arc<Basis>,
    /// Each lane may have weights of its own, so that one play tries many rules. No logarithms are left in them.
    weights: Vec<Lanes>,
    /// The clues before the first year.
    pub first: Vec<f64>,
    /// The clues that count as usual, because what they are made from was not given.
    pub unknown: Vec<Clue>,
}

impl Network {
    pub fn new(control: Control, basis: &Arc<Basis>, weights: &[f64]) -> Self {
        Self::by_lane(control, basis, weights.iter().copied().map(Lanes::splat).collect())
    }

    pub fn by_lane(control: Control, basis: &Arc<Basis>, mut weights: Vec<Lanes>) -> Self {
        for (place, weight) in weights[..SIMPLE].iter_mut().enumerate() {
            match place {
                THRESHOLD => each_lane!(weight; i => weight[i] = max(weight[i], 0.0)),
                KEEP => each_lane!(weight; i => weight[i] = min(max(weight[i], 0.0), 1.0)),
                _ => each_lane!(weight; i => weight[i] = exp(weight[i])),
            }
        }
        Self { control, basis: basis.clone(), weights, first: vec![f64::NAN; basis.clues.len()], unknown: Vec::new() }
    }

    /// Sets a and b, over `GAIN`. `room` has two places for each clue.
    fn bend(&self, values: &[Lanes], room: &mut [Lanes], a: &mut Lanes, b: &mut Lanes) {
        let (basis, weights) = (&*self.basis, &self.weights);
        vectorized(
            room,
            a,
            b,
            #[inline(always)]
            |room, a, b| {
                let (centred, inputs) = room.split_at_mut(values.len());
                for ((centred, value), usual) in centred.iter_mut().zip(values).zip(&basis.usual) {
                    for i in 0..LANES {
                        centred[i] = if value[i].is_nan() { 0.0 } else { value[i] - usual };
                    }
                }
                for ((input, row), own) in
                    inputs.iter_mut().zip(&basis.whitening).zip(weights[SIMPLE..].chunks_exact(2))
                {
                    let mut sum = Lanes::ZERO;
                    for (centred, by) in centred.iter().zip(row) {
                        (0..LANES).for_each(|i| sum[i] += by * centred[i]);
                    }
                    for i in 0..LANES {
                        input[i] = max(min(sum[i], FARTHEST), -FARTHEST);
                        (a[i], b[i]) = (a[i] + own[0][i] * input[i], b[i] + own[1][i] * input[i]);
                    }
                }
                for unit in weights[basis.first_unit()..].chunks_exact(basis.unit_width()) {
                    let [bias, by_input @ .., in_a, in_b] = unit else { continue };
                    let mut sum = *bias;
                    for (input, by) in inputs.iter().zip(by_input) {
                        (0..LANES).for_each(|i| sum[i] += by[i] * input[i]);
                    }
                    for i in 0..LANES {
                        let output = sum[i] / (1.0 + sum[i].abs());
                        (a[i], b[i]) = (a[i] + in_a[i] * output, b[i] + in_b[i] * output);
                    }
                }
            },
        );
    }

    fn is_simple(&self) -> bool {
        self.weights.len() == SIMPLE
    }

    /// What a rule with only a slope, a threshold and a ceiling does, to follow a subject.
    pub fn linear_in_words(&self) -> String {
        let [slope, threshold, ceiling] = [SLOPE, THRESHOLD, CEILING].map(|place| self.weights[place][0]);
        let (percent, level) = (show_digits(100.0 * slope, 2), show_digits(threshold, 3));
        let stock = self.basis.scale.stock;
        let words = match (self.control, threshold > NO_THRESHOLD * stock) {
            (Control::FishingMortality, true) => format!("sets F to {}·(1 − {level}/stock)", show_digits(slope, 2)),
            (Control::FishingMortality, false) => format!("sets F to {}", show_digits(slope, 2)),
            (_, true) => format!("takes {percent}% of the stock above {level}"),
            (_, false) => format!("takes {percent}% of the stock"),
        };
        if ceiling < 2.0 * stock {
            format!("{words}, up to a catch of about {}", show_digits(ceiling, 3))
        } else {
            words
        }
    }
}

impl Rule for Network {
    fn control(&self) -> Control {
        self.control
    }

    /// The clues, and then room to work in.
    fn start(&self, _: &Truth) -> Vec<Lanes> {
        let mut memory: Vec<Lanes> = self.first.iter().copied().map(Lanes::splat).collect();
        memory.resize(3 * self.first.len(), Lanes::ZERO);
        memory
    }

    fn decide(&self, seen: &Seen, _: &Truth, memory: &mut [Lanes], amount: &mut Lanes) -> Result<(), Fault> {
        let (Basis { clues, scale, lowest, highest, .. }, [a, b]) = (&*self.basis, &mut [Lanes::ZERO; 2]);
        let (values, room) = memory.split_at_mut(clues.len());
        Clue::update(clues, *scale, seen, values);
        values
            .iter_mut()
            .zip(clues)
            .filter(|(_, clue)| self.unknown.contains(clue))
            .for_each(|(value, _)| value.fill(f64::NAN));
        if !self.is_simple() {
            self.bend(values, room, a, b);
        }
        let [slope, threshold, top, ceiling, keep] =
            [SLOPE, THRESHOLD, TOP, CEILING, KEEP].map(|place| &self.weights[place]);
        let (stock, catch) = (seen.stock(), seen.last_catch);
        let catch_is_known = Clue::catch_is_known(seen);
        each_lane!(amount; i => {
            let (per_fish, keep) = (1.0 / max(stock[i], FEWEST), if catch_is_known(i) { keep[i] } else { 0.0 });
            let ramp = slope[i] * (1.0 - threshold[i] * per_fish + GAIN * a[i]);
            let plateau = min(ceiling[i] * per_fish, keep * catch[i] * per_fish + (1.0 - keep) * top[i]);
            amount[i] = max(min(min(ramp, (1.0 + GAIN * b[i]) * plateau), *highest), *lowest);
        });
        if self.control == Control::Quota {
            *amount = lanes!(i => amount[i] * stock[i]);
        }
        Ok(())
    }

    /// Only a rule that has yet to learn the clues' usual values records them.
    fn memory_names(&self) -> Vec<String> {
        (self.basis.usual.len()..self.basis.clues.len()).map(|place| format!("clue_{place}")).collect()
    }

    fn needs_details(&self) -> bool {
        self.basis.clues.iter().any(|clue| clue.is_detail())
    }

    fn in_words(&self) -> String {
        match self.is_simple() {
            true => format!("The best policy that a search found. It {}.", self.linear_in_words()),
            false => "The best policy that a search found among a rich class of rules.".into(),
        }
    }
}
