//! Prerecruits and adults (Myers 1990, eqs. 12-13), with S the adults' escapement:
//!
//! ```text
//! adults′      = prerecruit_survival·prerecruits + adult_survival·S
//! prerecruits′ = curve(S) · noise
//! ```
//!
//! The stock is the adults, and the state's recruits are the prerecruits.

use super::curve::{self, Curve};
use super::{Harvest, Model, Parameter, Shock, State, Structure, Survey, SurveyError, equilibrium};
use crate::keys::{Checked, Keys, OrTable, Table, check};
use crate::numeric::Lanes;
use crate::numeric::lanes::{each_lane, lanes};
use schemars::JsonSchema;
use serde::Deserialize;
use std::sync::Arc;

/// Prerecruits, which are not fished, and adults, which are.
#[derive(Deserialize, JsonSchema)]
pub struct StageKeys {
    #[serde(rename = "curve")]
    _curve: String,
    /// The share of prerecruits that are adults a year later.
    prerecruit_survival: f64,
    /// The share of the escapement that lives another year: 0 for a semelparous stock.
    adult_survival: f64,
    /// The first year's stages, or one number for both.
    initial: OrTable<f64, Stages>,
    /// Fewer spawners than this leave no recruits. Default 0.
    extinct_below: Option<f64>,
}

#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "stages")]
struct Stages {
    prerecruits: f64,
    adults: f64,
}

struct Stage {
    curve: Box<dyn Curve>,
    parameters: Vec<Parameter>,
    /// The place of `prerecruit_survival`. `adult_survival` follows, and then the one or two starting values.
    own: usize,
}

impl Keys<Table, Arc<dyn Model>> for StageKeys {
    fn build(self, table: &Table) -> Checked<Arc<dyn Model>> {
        let per_recruit = |survival: &[Lanes]| lanes!(i => survival[0][i] / (1.0 - survival[1][i]));
        let curve = curve::read(table, Arc::new(per_recruit), self.extinct_below)?;
        let mut parameters = curve.parameters();
        let own = parameters.len();
        check::that(self.adult_survival < 1.0, "adult_survival", self.adult_survival, "below 1")?;
        parameters.push(Parameter::share("prerecruit_survival", self.prerecruit_survival)?);
        parameters.push(Parameter::share("adult_survival", self.adult_survival)?);
        match self.initial {
            OrTable::Plain(both) => parameters.push(Parameter::initial("initial", both)?),
            OrTable::Table(Stages { prerecruits, adults }) => {
                parameters.extend([
                    Parameter::initial("initial.prerecruits", prerecruits)?,
                    Parameter::initial("initial.adults", adults)?,
                ]);
            }
        }
        Ok(Arc::new(Stage { curve, parameters, own }))
    }
}

impl Model for Stage {
    fn structure(&self) -> Structure {
        Structure::Stages
    }

    fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    fn curve(&self) -> Option<&dyn Curve> {
        Some(&*self.curve)
    }

    fn start(&self, p: &[Lanes]) -> State {
        State::new(p[p.len() - 1], p[self.own + 2], Vec::new())
    }

    fn observe_details(&self, state: &State, _: &[Lanes], error: &SurveyError, survey: &mut Survey) {
        let error = error.parts.first().unwrap_or(&Lanes::ONE);
        each_lane!(survey; i => survey.recruits[i] = state.recruits[i] * error[i]);
    }

    fn grow(
        &self,
        State { stock, recruits, .. }: &mut State,
        Harvest { spawners, .. }: &Harvest,
        p: &[Lanes],
        shock: Shock,
    ) {
        let (maturing, surviving) = (&p[self.own], &p[self.own + 1]);
        each_lane!(stock; i => stock[i] = maturing[i] * recruits[i] + surviving[i] * spawners[i]);
        self.curve.spawn(spawners, p, shock, recruits);
    }

    fn surplus_times(&self, spawners: &Lanes, p: &[Lanes], factor: &Lanes) -> Lanes {
        let mut state = State::new(Lanes::ZERO, self.curve.times(spawners, p, factor), Vec::new());
        self.grow(&mut state, &Harvest { spawners: *spawners, ..Harvest::NONE }, p, Shock::default());
        lanes!(i => state.stock[i] - spawners[i])
    }

    fn reference_points_times(&self, p: &[Lanes], factor: &Lanes) -> Vec<(&'static str, Lanes)> {
        equilibrium::with_sgen(|spawners| self.surplus_times(spawners, p, factor))
    }
}

#[cfg(test)]
mod tests {
    use crate::model::{self, nominal, reference_point};
    use crate::numeric::assert_close;

    /// At Smsy, prerecruit_survival·alpha/(alpha + beta·S)² = 1 − adult_survival.
    #[test]
    fn an_iteroparous_smsy_matches_its_closed_form() {
        let model = model::from_text(
            "kind = 'stage'; curve = 'beverton_holt'; alpha = 0.4; beta = 0.0006; prerecruit_survival = 0.5; adult_survival = 0.8; initial = 1",
        );
        assert_close(
            reference_point(&*model, "smsy", &nominal(model.parameters()))[0],
            ((0.5 * 0.4 / 0.2f64).sqrt() - 0.4) / 0.0006,
            1e-6,
        );
    }
}
