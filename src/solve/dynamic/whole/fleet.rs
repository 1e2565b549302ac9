//! What a fleet takes when it is given an order: the order times a lognormal factor, up to the cap.

use crate::model::Factor;
use crate::numeric::quadrature::Node;
use crate::numeric::special::normal_cdf;
use crate::numeric::{exp, linspace, ln, square};

/// The normal scores that cut the factor into slices, each of which stands at its mean.
const LOWEST_CUT: f64 = -4.0;
const HIGHEST_CUT: f64 = 5.0;
const CUTS: usize = 46;

/// A slice less likely than this has a mean that is mostly rounding.
const LEAST_CHANCE: f64 = 1e-12;

pub struct Fleet {
    factor: Factor,
    /// From −∞ to ∞.
    cuts: Vec<f64>,
    /// The factor between each cut and the next, and its probability.
    pub slices: Vec<Node>,
}

impl Fleet {
    pub fn new(factor: Factor) -> Self {
        let inner = if factor.sd > 0.0 { linspace(LOWEST_CUT, HIGHEST_CUT, CUTS) } else { Vec::new() };
        let cuts = [&[f64::NEG_INFINITY], &inner[..], &[f64::INFINITY]].concat();
        let slices = cuts.windows(2).map(|ends| slice(factor, ends[0], ends[1])).collect();
        Self { factor, cuts, slices }
    }

    /// The score above which an order takes more than `catch`.
    fn score(&self, order: f64, catch: f64) -> f64 {
        let Factor { sd, bias, .. } = self.factor;
        match (sd > 0.0 && order > 0.0, order * bias > catch) {
            (true, _) => (ln(catch / (order * bias)) - self.factor.log_mean()) / sd,
            (false, true) => f64::NEG_INFINITY,
            (false, false) => f64::INFINITY,
        }
    }

    /// The chance that an order would take more than `catch`, but for the cap.
    pub fn chance_above(&self, order: f64, catch: f64) -> f64 {
        normal_cdf(-self.score(order, catch))
    }

    /// The catches with their probabilities. That of taking the `most` is exact, since it may be the last fish.
    pub fn catches(&self, order: f64, most: f64) -> Vec<Node> {
        let edge = self.score(order, most);
        let whole = self.cuts[1..].partition_point(|cut| *cut <= edge);
        let factors = self.slices[..whole].iter().copied().chain([slice(self.factor, self.cuts[whole], edge)]);
        let below = factors.map(|(factor, chance)| (most.min(order * factor), chance));
        below.chain([(most, normal_cdf(-edge))]).filter(|(_, chance)| *chance > LEAST_CHANCE).collect()
    }
}

/// The mean factor between two scores, and their probability.
fn slice(factor: Factor, low: f64, high: f64) -> Node {
    let Factor { sd, bias, .. } = factor;
    let (mean, chance) = (bias * exp(factor.log_mean() + 0.5 * square(sd)), normal_cdf(high) - normal_cdf(low));
    (mean * (normal_cdf(high - sd) - normal_cdf(low - sd)) / chance, chance)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::assert_close;

    /// E min(order·I, most) is a closed form, as for an option.
    #[test]
    fn the_mean_of_a_capped_catch_is_exact() {
        for (sd, order, most) in [(0.3, 1.0, 1.2), (0.8, 5e6, 2e6), (0.1, 1.0, 9.0)] {
            let catches = Fleet::new(Factor { sd, ..Factor::NONE }).catches(order, most);
            let edge = ln(most / order) / sd + 0.5 * sd;
            let want = order * normal_cdf(edge - sd) + most * normal_cdf(-edge);
            assert_close(catches.iter().map(|(catch, chance)| catch * chance).sum(), want, 1e-10);
        }
        let steady = Fleet::new(Factor { bias: 1.5, ..Factor::NONE });
        assert_eq!([steady.catches(1.0, 2.0), steady.catches(2.0, 2.0)], [[(1.5, 1.0)], [(2.0, 1.0)]]);
    }
}
