//! The global optimum of a hockey stick on the log scale.
//!
//! With x = ln S and t = ln(breakpoint), ln R = a + min(x, t). While t stays between two neighbouring x, the sum of
//! squares at the best a is a quadratic in t. So each stretch has one candidate, and all are compared. A breakpoint
//! beyond the data fits no better than one at their edge, which stands for it.

use super::whitening::Term;
use super::{Pairs, Whitening};
use crate::findings::Findings;
use crate::fit::sample::mean;
use crate::numeric::{exp, ln, show};

/// A candidate must gain this much in squared log error on an earlier one, so that rounding breaks no tie.
const LEAST_GAIN: f64 = 1e-10;

/// Productivity and the breakpoint.
pub fn solve(pairs: &Pairs, whitening: &Whitening, held: Option<f64>) -> Vec<f64> {
    let breakpoint = held.unwrap_or_else(|| best_breakpoint(pairs, whitening));
    let logs = pairs.spawners[0].iter().zip(&pairs.recruits).map(|(s, r)| ln(r / s.min(breakpoint)));
    vec![exp(whitening.level(&logs.collect::<Vec<_>>()).0), breakpoint]
}

/// Sums of products of the whitened 1, f and z, where a residual is z − t·f − a and f is 1 on the flat part.
#[derive(Default)]
struct Products([[f64; 3]; 3]);

impl Products {
    fn add(&mut self, term: Term, columns: &[[f64; 3]], sign: f64) {
        let whitened = [0, 1, 2].map(|k| term.of(|row| columns[row][k]));
        for (sums, own) in self.0.iter_mut().zip(whitened) {
            sums.iter_mut().zip(whitened).for_each(|(sum, other)| *sum += sign * own * other);
        }
    }

    /// The best t from `low` to `high`, and its sum of squares.
    fn best(&self, low: f64, high: f64) -> (f64, f64) {
        let about_level = |i: usize, j: usize| self.0[i][j] - self.0[0][i] * self.0[0][j] / self.0[0][0];
        let (ff, fz, zz) = (about_level(1, 1), about_level(1, 2), about_level(2, 2));
        let t = (fz / ff).max(low).min(high);
        (t, zz - 2.0 * t * fz + t * t * ff)
    }
}

fn best_breakpoint(pairs: &Pairs, whitening: &Whitening) -> f64 {
    let spawners = &pairs.spawners[0];
    let (unit, typical) = (mean(spawners), mean(&pairs.recruits));
    let x = |row: usize| ln(spawners[row] / unit);
    let mut readers: Vec<Vec<Term>> = vec![Vec::new(); pairs.len()];
    for term in &whitening.terms {
        term.rows().for_each(|row| readers[row].push(*term));
    }
    let mut order: Vec<usize> = (0..pairs.len()).filter(|row| !readers[*row].is_empty()).collect();
    order.sort_by(|a, b| spawners[*a].total_cmp(&spawners[*b]));
    let mut columns: Vec<[f64; 3]> = pairs.recruits.iter().map(|r| [1.0, 1.0, ln(r / typical)]).collect();
    let mut products = Products::default();
    whitening.terms.iter().for_each(|term| products.add(*term, &columns, 1.0));
    let (mut best, mut least) = (spawners[order[0]], f64::INFINITY);
    for stretch in order.windows(2) {
        let (row, next) = (stretch[0], stretch[1]);
        readers[row].iter().for_each(|term| products.add(*term, &columns, -1.0));
        columns[row] = [1.0, 0.0, columns[row][2] - x(row)];
        readers[row].iter().for_each(|term| products.add(*term, &columns, 1.0));
        let (t, squares) = products.best(x(row), x(next));
        if squares < least - LEAST_GAIN {
            let end = stretch.iter().find(|end| x(**end) == t);
            (best, least) = (end.map_or(unit * exp(t), |end| spawners[*end]), squares);
        }
    }
    best
}

pub fn warn_of_edge(breakpoint: f64, pairs: &Pairs, findings: &mut Findings) {
    let (spawners, at) = (&pairs.spawners[0], show(breakpoint));
    if spawners.iter().all(|s| *s >= breakpoint) {
        findings.warn(format!(
            "Recruits do not fall with spawners anywhere in the data, so the breakpoint is put at the fewest that were \
             seen, {at}. Any lower one fits as well. `model.breakpoint` holds it where you choose."
        ));
    } else if spawners.iter().all(|s| *s <= breakpoint) {
        findings.warn(format!(
            "Recruits do not level off anywhere in the data, so the breakpoint is put at the most spawners that were \
             seen, {at}. Any higher one fits as well. `model.breakpoint` holds it where you choose."
        ));
    }
}
