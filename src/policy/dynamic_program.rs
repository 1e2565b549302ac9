//! The settings of the family that asks for dynamic programming. `solve::dynamic` finds it.

use crate::keys::{At, Checked, Invalid, Points, check};
use schemars::JsonSchema;
use serde::Deserialize;

/// The papers' optimal policy, by stochastic dynamic programming. It leaves out the manager's errors and the constraints.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct DynamicProgram {
    /// What the policy does about a `[prior]` or `[hypotheses]`.
    #[serde(default)]
    pub learning: Learning,
    /// The years to plan for. By default there is no end.
    pub horizon: Option<usize>,
    /// When learning a `[prior]`: the weight of each year's evidence relative to the next. Default 1.
    pub forgetting: Option<f64>,
    #[serde(default)]
    pub grid: Grid,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[schemars(inline)]
pub enum Learning {
    /// Keep the prior for ever.
    #[default]
    None,
    /// Update the belief, and act as if there were no more to learn.
    Passive,
    /// Update the belief, and value what each decision will teach.
    Active,
    /// Know the true parameters and hypothesis.
    Clairvoyant,
}

/// The solver's grid. What is left out is chosen from the scale of the problem.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[schemars(rename = "grid")]
pub struct Grid {
    /// Levels of stock: a count, a list, or `{ from, to, steps }`.
    pub stock: Option<Levels>,
    /// How many levels of escapement to choose among.
    pub decisions: Option<usize>,
    /// Harvest rates to choose among, in place of `decisions`.
    pub rates: Option<Points>,
    /// How many values stand for each source of noise.
    pub outcomes: Option<usize>,
    /// Learning: levels for each estimate, for the weight of each hypothesis, or for prerecruits in a stage model.
    pub means: Option<usize>,
    /// Learning: levels for each standard deviation and correlation.
    pub spreads: Option<usize>,
}

#[derive(Clone, Debug, JsonSchema)]
#[schemars(untagged, inline)]
pub enum Levels {
    Count(usize),
    Points(Points),
}

impl<'de> Deserialize<'de> for Levels {
    fn deserialize<D: serde::Deserializer<'de>>(reader: D) -> Result<Self, D::Error> {
        crate::keys::by_shape(reader, |value| {
            let is_points = value.is_array() || value.is_table();
            if is_points {
                crate::keys::read(value).map(Self::Points)
            } else {
                crate::keys::read(value).map(Self::Count)
            }
        })
    }
}

impl DynamicProgram {
    /// With no horizon, and this many levels of stock and for each estimate.
    pub fn on_grid(learning: Learning, stocks: usize, means: Option<usize>) -> Self {
        let grid = Grid { stock: Some(Levels::Count(stocks)), means, ..Grid::default() };
        Self { learning, horizon: None, forgetting: None, grid }
    }

    pub fn check(&self) -> Checked<()> {
        self.horizon.map(|horizon| check::count("horizon", horizon, 1, 10_000)).transpose()?;
        self.forgetting
            .map(|kept| check::that(kept > 0.0 && kept <= 1.0, "forgetting", kept, "above 0 and at most 1"))
            .transpose()?;
        self.grid.check().at("grid")
    }
}

impl Grid {
    const MOST_LEVELS: usize = 100_000;

    /// The levels of stock, if they are given as such.
    pub fn stock_levels(&self) -> Checked<Option<Vec<f64>>> {
        let Some(Levels::Points(points)) = &self.stock else { return Ok(None) };
        let levels = points.rising("stock")?;
        check::not_negative("stock", levels[0])?;
        Ok(Some(levels))
    }

    pub fn stock_count(&self) -> Checked<Option<usize>> {
        match self.stock {
            Some(Levels::Count(count)) => Ok(Some(count)),
            _ => Ok(self.stock_levels()?.map(|levels| levels.len())),
        }
    }

    pub fn rate_levels(&self) -> Checked<Option<Vec<f64>>> {
        let rates = self.rates.as_ref().map(|points| points.rising("rates")).transpose()?;
        rates.iter().try_for_each(|rates| check::each("rates", rates, check::share))?;
        Ok(rates)
    }

    fn check(&self) -> Checked<()> {
        if self.decisions.is_some() && self.rates.is_some() {
            return Err(Invalid::both("decisions", "rates"));
        }
        for (key, count, least, most) in [
            ("stock", self.stock_count()?, 3, Self::MOST_LEVELS),
            ("decisions", self.decisions, 2, Self::MOST_LEVELS),
            ("rates", self.rate_levels()?.map(|rates| rates.len()), 2, 10_000),
            ("outcomes", self.outcomes, 1, 201),
            ("means", self.means, 2, 10_000),
            ("spreads", self.spreads, 2, 10_000),
        ] {
            count.map(|count| check::count(key, count, least, most)).transpose()?;
        }
        Ok(())
    }
}
