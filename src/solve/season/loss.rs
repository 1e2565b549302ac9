//! The loss of yield from an escapement E (Lord 1976, eq. 6): L(E) = MSY − (recruits(E) − E).
//!
//! With E = c + N·H, for a counted escapement c, a share H and a gamma run N, a Ricker curve gives
//!
//! ```text
//! mean recruits = a·e^(−b·c)·z^(−shape)·(c + H·mean/z),   z = 1 + b·H/rate
//! ```
//!
//! Any other curve is integrated by the trapezoid rule in ln N, which converges geometrically where it is smooth.

use crate::belief::RunSize;
use crate::model::{World, reference_point};
use crate::numeric::lanes::{lanes, map_in_lanes};
use crate::numeric::quadrature::Node;
use crate::numeric::{LANES, Lanes, exp, linspace, ln};

#[derive(Clone)]
pub struct Loss {
    /// Each hypothesis, with its nominal parameters.
    worlds: Vec<(World, Vec<Lanes>)>,
    /// Their a and b, if every curve is a Ricker curve.
    ricker: Option<Vec<(f64, f64)>>,
    pub msy: f64,
}

/// ln(1 + x), accurate for small x.
#[inline(always)]
fn ln_1p(x: f64) -> f64 {
    let sum = 1.0 + x;
    ln(sum) + (x - (sum - 1.0)) / sum
}

impl Loss {
    pub fn new(worlds: &[World]) -> Self {
        let msy =
            worlds.iter().map(|world| world.weight * reference_point(&*world.model, "msy", &world.nominal())[0]).sum();
        Self {
            ricker: worlds.iter().map(as_ricker).collect(),
            worlds: worlds.iter().map(|world| (world.clone(), world.nominal())).collect(),
            msy,
        }
    }

    pub fn has_closed_form(&self) -> bool {
        self.ricker.is_some()
    }

    /// The expected loss over the run's size, at each share.
    pub fn at_shares(&self, run: RunSize, counted: f64, shares: &[f64]) -> Vec<f64> {
        let (RunSize { shape, rate }, mean) = (run, run.mean());
        let Some(curves) = &self.ricker else {
            let sizes = size_nodes(run);
            return map_in_lanes(shares, |share| {
                let pairs = self.worlds.iter().flat_map(|world| sizes.iter().map(move |size| (world, size)));
                pairs.fold(Lanes::splat(self.msy), |loss, ((world, nominal), (size, weight))| {
                    let surplus = world.model.surplus(&lanes!(i => counted + size * share[i]), nominal);
                    lanes!(i => loss[i] - world.weight * weight * surplus[i])
                })
            });
        };
        map_in_lanes(shares, |share| {
            curves.iter().zip(&self.worlds).fold(lanes!(i => self.msy + counted + mean * share[i]), |loss, (&(a, b), (world, _))| {
                let (scale, per_share) = (world.weight * a, b / rate);
                lanes!(i => loss[i] - scale * exp(-b * counted - shape * ln_1p(per_share * share[i])) * (counted + share[i] * mean / (1.0 + per_share * share[i])))
            })
        })
    }

    /// How many nodes a rule for the share needs, judged by how fast Chebyshev rules settle on these beliefs.
    pub fn nodes_needed(&self, runs: &[RunSize]) -> usize {
        let chebyshev = |run: RunSize, count: usize| {
            let shares: Vec<f64> = (0..count)
                .map(|k| 0.5 + 0.5 * libm::cos(std::f64::consts::PI * (k as f64 + 0.5) / count as f64))
                .collect();
            self.at_shares(run, 0.0, &shares).iter().sum::<f64>() / count as f64
        };
        let is_enough = |count: &usize| {
            runs.iter().all(|run| (chebyshev(*run, *count) - chebyshev(*run, 256)).abs() <= 1e-9 * self.msy)
        };
        [6, 8, 10, 12, 16, 20, 24, 32, 48].into_iter().find(is_enough).unwrap_or(if self.has_closed_form() {
            64
        } else {
            24
        })
    }
}

/// The a and b of R = a·S·e^(−b·S), if that is what the world's recruits are.
fn as_ricker(world: &World) -> Option<(f64, f64)> {
    let top = 4.0 * reference_point(&*world.model, "unfished_spawners", &world.nominal())[0];
    let spawners = lanes!(i => top * (i + 1) as f64 / LANES as f64);
    let (recruits, surplus) =
        (world.model.curve()?.at(&spawners, &world.nominal()), world.model.surplus(&spawners, &world.nominal()));
    let log_rate = lanes!(i => ln(recruits[i] / spawners[i]));
    let b = (log_rate[0] - log_rate[LANES - 1]) / (spawners[LANES - 1] - spawners[0]);
    let log_a = log_rate[0] + b * spawners[0];
    (0..LANES)
        .all(|i| (log_a - b * spawners[i] - log_rate[i]).abs() < 1e-10 && surplus[i] == recruits[i] - spawners[i])
        .then(|| (exp(log_a), b))
}

/// Sizes of the run with their probabilities. The far left tail is lumped at zero, where it can no longer matter.
fn size_nodes(run: RunSize) -> Vec<Node> {
    let (shape, spread) = (run.shape, 1.0 / run.shape.sqrt());
    let (low, high) = (-(7.0 * spread + 22.0 / shape).min(26.0), libm::log1p(7.0 * spread + 25.0 / shape));
    let step = (0.45 * spread).min(0.25);
    let scores = linspace(low, high, ((high - low) / step) as usize + 2);
    let density = |u: f64| exp(shape * (u - libm::expm1(u)));
    let tail = density(low) / libm::expm1(shape * (scores[1] - scores[0]));
    let total = scores.iter().map(|u| density(*u)).sum::<f64>() + tail;
    scores.iter().map(|u| (run.mean() * exp(*u), density(*u) / total)).chain([(0.0, tail / total)]).collect()
}
