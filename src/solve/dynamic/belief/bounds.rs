//! The bounds of a truncated prior.
//!
//! The posterior is the same normal as without them, cut to the same bounds, so its mean m and covariance P are still
//! all that must be kept. With K(m, P) the share of that normal which is within the bounds, Bayes' rule makes
//! each outcome K(m′, P′)/K(m, P) times as likely as it would be without them.

use super::Covariance;
use crate::belief::LogLinear;
use crate::model::World;
use crate::numeric::special::{NormalSlice, normal_cdf};
use crate::numeric::square;
use crate::random::Distribution;

/// Bounds that remove less of the prior than this change the value by far less than the grid does.
const LEAST_CUT: f64 = 1e-5;

/// For each parameter that has them, the lowest and the highest value, in prior sds from the prior mean.
#[derive(Clone, Copy)]
pub struct Bounds {
    limits: [Option<(f64, f64)>; 2],
    /// How far each truncated prior's likely values lie from that mean, in the same units.
    pub reach: [f64; 2],
}

impl Bounds {
    /// `None` if there are none. A parameter that drifts may leave its prior's bounds, and so has none.
    pub fn new(world: &World, curve: &LogLinear, reach: f64) -> Option<Self> {
        let mut bounds = Self { limits: [None; 2], reach: [reach; 2] };
        for (k, unknown) in curve.unknowns.iter().enumerate() {
            let is_cut =
                |(place, prior): &&(usize, Distribution)| *place == unknown.place && prior.kept() < 1.0 - LEAST_CUT;
            let drifts = world.noise.drift.iter().any(|(place, _)| *place == unknown.place);
            let Some((_, prior)) = world.prior.marginals.iter().find(is_cut).filter(|_| !drifts) else { continue };
            let score = |value: f64| (value - unknown.mean) / unknown.sd;
            bounds.limits[k] = Some((score(prior.min), score(prior.max)));
            let ends = [-reach, reach].map(|z| score(prior.quantile(normal_cdf(z))).abs());
            bounds.reach[k] = ends.into_iter().fold(reach, f64::max);
        }
        bounds.limits.iter().any(Option::is_some).then_some(bounds)
    }

    /// ln K. With bounds on both parameters, the second is taken as normal given that the first is within its own
    /// (Mendell and Elston's approximation).
    pub fn log_share(&self, mean: [f64; 2], p: Covariance) -> f64 {
        let slice = |(low, high): (f64, f64), mean: f64, variance: f64| {
            NormalSlice::new((low - mean) / variance.sqrt(), (high - mean) / variance.sqrt())
        };
        match self.limits {
            [None, None] => 0.0,
            [Some(first), None] => slice(first, mean[0], p[0][0]).log_probability,
            [None, Some(second)] => slice(second, mean[1], p[1][1]).log_probability,
            [Some(first), Some(second)] => {
                let (first, gain) = (slice(first, mean[0], p[0][0]), p[0][1] / p[0][0].sqrt());
                let (shift, variance) = first.moments();
                let second = slice(second, mean[1] + gain * shift, p[1][1] - square(gain) * (1.0 - variance));
                first.log_probability + second.log_probability
            }
        }
    }
}
