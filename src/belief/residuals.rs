//! A Kalman filter for recruitment residuals that are a sum of AR(1) noises.
//!
//! ln(counted recruits / curve(counted spawners)) = Σ (noises on the recruits) − e·(noise on the spawners), where e is
//! the curve's elasticity. The state is each noise's departure from its mean, and starts stationary.

use crate::model::Factor;
use crate::numeric::lanes::{each_lane, lanes};
use crate::numeric::{Lanes, ln, max, square};

/// With `rho` = 1 a second year would hold no surprise. Its variance is kept at this share of the first's.
const LEAST_VARIANCE: f64 = 1e-12;

#[derive(Clone)]
pub struct Residuals {
    /// Those with a spread. Any on the spawners is last.
    noises: Vec<Factor>,
    errs_on_spawners: bool,
}

impl Residuals {
    /// At least the first noise on the recruits must have a spread.
    pub fn new(on_recruits: Vec<Factor>, on_spawners: Factor) -> Self {
        let noises = on_recruits.into_iter().chain([on_spawners]).filter(|noise| noise.sd > 0.0).collect();
        Self { noises, errs_on_spawners: on_spawners.sd > 0.0 }
    }

    /// The memory holds the means of next year's state, and then its covariance by rows.
    pub fn memory_len(&self) -> usize {
        self.noises.len() * (1 + self.noises.len())
    }

    pub fn start(&self) -> Vec<f64> {
        let (count, mut memory) = (self.noises.len(), vec![0.0; self.memory_len()]);
        for (k, noise) in self.noises.iter().enumerate() {
            memory[count + k * count + k] = square(noise.sd);
        }
        memory
    }

    /// Gives the log density of a year's residual, less a constant, and moves the memory on to the next year.
    /// A residual that is not finite teaches nothing.
    pub fn observe(&self, memory: &mut [Lanes], residual: &Lanes, elasticity: &Lanes) -> Lanes {
        let count = self.noises.len();
        let (means, covariance) = memory.split_at_mut(count);
        let mut loadings = vec![Lanes::ONE; count];
        if self.errs_on_spawners {
            loadings[count - 1] = lanes!(i => -elasticity[i]);
        }
        let loaded = |values: &[Lanes]| {
            let terms = values.iter().zip(&loadings);
            terms.fold(Lanes::ZERO, |sum, (value, loading)| lanes!(i => sum[i] + loading[i] * value[i]))
        };
        let log_means: Vec<Lanes> = self.noises.iter().map(|noise| Lanes::splat(noise.log_mean())).collect();
        let (usual, expected) = (loaded(&log_means), loaded(means));
        let surprise = lanes!(i => residual[i] - usual[i] - expected[i]);
        // Each noise's covariance with the residual.
        let shared: Vec<Lanes> = covariance.chunks(count).map(loaded).collect();
        let (variance, least) = (loaded(&shared), LEAST_VARIANCE * square(self.noises[0].sd));
        let variance = lanes!(i => max(variance[i], least));
        let precision = lanes!(i => if surprise[i].is_finite() { 1.0 / variance[i] } else { 0.0 });
        let pull = lanes!(i => if surprise[i].is_finite() { surprise[i] / variance[i] } else { 0.0 });
        for (k, &Factor { sd, rho, .. }) in self.noises.iter().enumerate() {
            let (mean, own) = (&mut means[k], &shared[k]);
            each_lane!(mean; i => mean[i] = rho * (mean[i] + own[i] * pull[i]));
            for (j, other) in shared.iter().enumerate() {
                let (entry, kept) = (&mut covariance[k * count + j], rho * self.noises[j].rho);
                let fresh = if j == k { square(sd) * (1.0 - kept) } else { 0.0 };
                each_lane!(entry; i => entry[i] = kept * (entry[i] - own[i] * other[i] * precision[i]) + fresh);
            }
        }
        lanes!(i => -0.5 * (square(surprise[i]) / variance[i] + ln(variance[i])))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::{Matrix, assert_close, seeded};
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(seeded(50))]

        #[test]
        fn the_yearly_densities_multiply_to_the_joint_normal(
            years in prop::collection::vec((-1.0..1.0f64, -2.0..1.0f64), 1..9),
            noises in prop::array::uniform3((0.1..0.8f64, -0.9..0.9f64)),
        ) {
            let noises = noises.map(|(sd, rho)| Factor { sd, rho, ..Factor::NONE });
            let filter = Residuals::new(noises[..2].to_vec(), noises[2]);
            let mut memory: Vec<Lanes> = filter.start().into_iter().map(Lanes::splat).collect();
            let observe = |&(residual, slope): &(f64, f64)| filter.observe(&mut memory, &Lanes::splat(residual), &Lanes::splat(slope))[0];
            let got: f64 = years.iter().map(observe).sum();

            let loading = |k: usize, year: usize| if k == 2 { -years[year].1 } else { 1.0 };
            let between = |s: usize, t: usize| {
                let of = |k: usize| square(noises[k].sd) * (0..s.abs_diff(t)).map(|_| noises[k].rho).product::<f64>();
                (0..3).map(|k| loading(k, s) * loading(k, t) * of(k)).sum()
            };
            let lower = Matrix::from_fn(years.len(), years.len(), between).cholesky().unwrap();
            let (mut scores, mut want) = (Vec::new(), 0.0);
            for (t, (residual, _)) in years.iter().enumerate() {
                let gap = residual - (0..3).map(|k| loading(k, t) * noises[k].log_mean()).sum::<f64>();
                scores.push((gap - (0..t).map(|s| lower[(t, s)] * scores[s]).sum::<f64>()) / lower[(t, t)]);
                want -= 0.5 * square(scores[t]) + ln(lower[(t, t)]);
            }
            assert_close(got - want, 0.0, 1e-9);
        }
    }
}
