//! Which curve a world's reference points are for: the one that is written, or its mean or median under process noise.

use super::{Factor, World};
use crate::numeric::lanes::map_in_lanes;
use crate::numeric::{LANES, Lanes, exp, linspace};
use schemars::JsonSchema;
use serde::Deserialize;

/// The points of a yield curve.
const ESCAPEMENTS: usize = 101;

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[schemars(inline)]
pub enum Basis {
    /// The curve times the mean of the process factor.
    Mean,
    /// The curve times the median of the process factor.
    Median,
}

impl Basis {
    /// The statistic of this factor that is 1, and so the one that the curve gives as it is written.
    pub fn as_written(factor: &Factor) -> Self {
        if factor.bias_correct { Self::Mean } else { Self::Median }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Mean => "mean",
            Self::Median => "median",
        }
    }

    fn of(self, factor: &Factor) -> f64 {
        match self {
            Self::Mean => exp(factor.log_mean() + 0.5 * factor.sd * factor.sd),
            Self::Median => exp(factor.log_mean()),
        }
    }
}

impl World {
    /// What the process factor is held at for reference points. `rows` are those of the prior's joint draws that the
    /// lanes have; without them the noise is the nominal one.
    pub fn steady_factor(&self, rows: Option<[usize; LANES]>) -> Lanes {
        match (self.basis, rows) {
            (None, _) => Lanes::ONE,
            (Some(basis), None) => Lanes::splat(basis.of(&self.noise.process)),
            (Some(basis), Some(rows)) => Lanes(rows.map(|row| basis.of(&self.process_of_row(row)))),
        }
    }

    /// Reference points by name, on this world's basis. They are NaN where the stock has none.
    pub fn reference_points(&self, p: &[Lanes], rows: Option<[usize; LANES]>) -> Vec<(&'static str, Lanes)> {
        self.model.reference_points_times(p, &self.steady_factor(rows))
    }

    /// One reference point at the nominal parameters, or NaN.
    pub fn reference_point(&self, name: &str) -> f64 {
        let points = self.reference_points(&self.nominal(), None);
        points.iter().find(|(known, _)| *known == name).map_or(f64::NAN, |(_, value)| value[0])
    }

    /// Spawners and yield at equilibrium under nominal parameters, from no spawners to the unfished level.
    pub fn yield_curve(&self) -> Vec<(f64, f64)> {
        let (p, factor, top) = (self.nominal(), self.steady_factor(None), self.reference_point("unfished_spawners"));
        let spawners = if top > 0.0 { linspace(0.0, top, ESCAPEMENTS) } else { Vec::new() };
        let yields = map_in_lanes(&spawners, |spawners| self.model.surplus_times(spawners, &p, &factor));
        spawners.into_iter().zip(yields).collect()
    }
}
