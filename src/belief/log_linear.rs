//! A curve whose logarithm is linear in one or two unknown parameters, as a Ricker curve's is.
//!
//! With u the parameters' distances from their prior means, in prior sds,
//! ln R = base(S) + x(S)·u + noise. The regressors x are read off the curve itself, so any such curve will do.

use crate::keys::{Checked, Invalid};
use crate::model::World;
use crate::numeric::lanes::lanes;
use crate::numeric::{LANES, Lanes, ln};
use crate::random::Shape;

/// An unknown parameter and its prior.
#[derive(Clone)]
pub struct Unknown {
    pub name: String,
    pub place: usize,
    pub mean: f64,
    pub sd: f64,
}

#[derive(Clone)]
pub struct LogLinear {
    world: World,
    /// One or two. With one, the second regressor is zero.
    pub unknowns: Vec<Unknown>,
    /// At the prior means.
    parameters: Vec<Lanes>,
}

impl LogLinear {
    /// `top` is the most spawners at which the curve will be used.
    pub fn new(world: &World, top: f64) -> Checked<Self> {
        let (mut unknowns, mut parameters) = (Vec::new(), world.nominal());
        let of_curve = world.model.curve().map_or(0, |curve| curve.parameters().len());
        for place in world.unknown() {
            let name = world.model.parameters()[place].name.clone();
            let shape = world
                .prior
                .marginals
                .iter()
                .find(|(at, _)| *at == place && place < of_curve)
                .map(|(_, marginal)| &marginal.shape);
            let Some(&Shape::Normal { mean, sd }) = shape else {
                return Err(Invalid::new(format!(
                    "a policy can learn `{name}` only if it is the curve's and has a normal prior"
                ))
                .help("give it `dist = \"normal\"`, or state rival values as `[hypotheses]`"));
            };
            parameters[place].fill(mean);
            unknowns.push(Unknown { name, place, mean, sd });
        }
        unknowns.sort_by_key(|unknown| unknown.place);
        let curve = Self { world: world.clone(), unknowns, parameters };
        if curve.unknowns.len() > 2 || !curve.is_linear(top) {
            return Err(Invalid::new("a policy can learn at most two parameters, and the logarithm of recruits must be linear in them")
                .help("use a Ricker curve with priors on `log_alpha`, `beta` or both, or state rival values as `[hypotheses]`"));
        }
        Ok(curve)
    }

    fn log_recruits(&self, spawners: &Lanes, u: [f64; 2]) -> Lanes {
        let mut parameters = self.parameters.clone();
        self.unknowns
            .iter()
            .zip(u)
            .for_each(|(unknown, u)| parameters[unknown.place].fill(unknown.mean + u * unknown.sd));
        let recruits = self.world.model.curve().map_or(Lanes::ZERO, |curve| curve.at(spawners, &parameters));
        lanes!(i => ln(recruits[i]))
    }

    fn is_linear(&self, top: f64) -> bool {
        let spawners = lanes!(i => top * (i + 1) as f64 / LANES as f64);
        let ([base, a, b], moved) = (self.terms(&spawners), self.log_recruits(&spawners, [0.4, -0.7]));
        let gap = |i: usize| (base[i] - self.world.noise.process.log_mean() + 0.4 * a[i] - 0.7 * b[i] - moved[i]).abs();
        base[0].is_finite() && (0..LANES).all(|i| base[i] < -500.0 || gap(i) < 1e-9 * (1.0 + base[i].abs()))
    }

    /// base(S), which holds the mean of the noise, and the two regressors. Where there are no recruits,
    /// as from no spawners, the base is −∞ and the regressors are zero: nothing is learned.
    pub fn terms(&self, spawners: &Lanes) -> [Lanes; 3] {
        let (base, log_mean) = (self.log_recruits(spawners, [0.0; 2]), self.world.noise.process.log_mean());
        let [a, b] = [[1.0, 0.0], [0.0, 1.0]].map(|u| {
            let moved = self.log_recruits(spawners, u);
            lanes!(i => if (moved[i] - base[i]).is_finite() { moved[i] - base[i] } else { 0.0 })
        });
        [lanes!(i => base[i] + log_mean), a, b]
    }
}
