//! One stock whose escapement gives the next: recruits = curve(escapement) · noise.
//!
//! With `return_ages`, each brood is spread over later years, and `initial` gives the broods before the start.

use super::curve::{self, Curve};
use super::{Harvest, Model, Parameter, Past, Shock, State, Structure, Survey, SurveyError, equilibrium};
use crate::findings::Findings;
use crate::keys::{Checked, Invalid, Keys, OrList, OrTable, Table, check};
use crate::numeric::lanes::{each_lane, lanes};
use crate::numeric::{Lanes, min};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;
use std::sync::Arc;

const OLDEST_RETURN: usize = 100;

/// One stock; next year's is the curve's recruits from this year's escapement.
#[derive(Deserialize, JsonSchema)]
pub struct StockRecruitKeys {
    #[serde(rename = "curve")]
    _curve: String,
    /// The stock in the first year, and every brood before it. Or a list: the recruits of the last broods, oldest first.
    initial: OrList<f64>,
    /// For a curve with lags: the spawners of the years before the start, oldest first. By default, the first year's.
    past_spawners: Option<Vec<f64>>,
    /// The share of a brood that returns at each age: `{ 4 = 0.6, 5 = 0.4 }`, or a list that starts at age 1.
    return_ages: Option<OrTable<Vec<f64>, IndexMap<String, f64>>>,
    /// A cap on the stock.
    max_stock: Option<f64>,
    /// Fewer spawners than this leave no recruits. Default 0.
    extinct_below: Option<f64>,
}

struct StockRecruit {
    curve: Box<dyn Curve>,
    /// The curve's, then `initial` if it is one number.
    parameters: Vec<Parameter>,
    past: Past,
    return_ages: Vec<f64>,
    max_stock: Option<f64>,
    /// Whether the recruits are the stock itself, which is then all of the state.
    is_plain: bool,
}

impl Keys<Table, Arc<dyn Model>> for StockRecruitKeys {
    fn build(self, table: &Table) -> Checked<Arc<dyn Model>> {
        let curve = curve::read(table, Arc::new(|_| Lanes::ONE), self.extinct_below)?;
        let max_stock = check::optional("max_stock", self.max_stock, check::positive)?;
        let cap = max_stock.unwrap_or(f64::INFINITY);
        let mut parameters = curve.parameters();
        let broods = match self.initial {
            OrList::One(initial) => {
                check::that(initial <= cap, "initial", initial, "at most `max_stock`")?;
                parameters.push(Parameter { max: cap, ..Parameter::initial("initial", initial)? });
                None
            }
            OrList::List(broods) => Some(broods),
        };
        let past = Past::read(broods, self.past_spawners)?;
        let shares = match self.return_ages {
            None => vec![1.0],
            Some(OrTable::Plain(shares)) => shares,
            Some(OrTable::Table(by_age)) => shares_in_order(&by_age).map_err(|invalid| invalid.at("return_ages"))?,
        };
        check::count("return_ages", shares.len(), 0, OLDEST_RETURN)?;
        let mut return_ages = check::shares("return_ages", &shares)?;
        while return_ages.last() == Some(&0.0) {
            return_ages.pop();
        }
        let is_plain = max_stock.is_none() && return_ages.len() == 1 && curve.lags() == 0;
        Ok(Arc::new(StockRecruit { curve, parameters, past, return_ages, max_stock, is_plain }))
    }
}

fn shares_in_order(by_age: &IndexMap<String, f64>) -> Checked<Vec<f64>> {
    let mut shares = Vec::new();
    for (key, share) in by_age {
        let age = key.parse().ok().filter(|age| (1..=OLDEST_RETURN).contains(age)).ok_or_else(|| {
            Invalid::new(format!("`{key}` is not an age"))
                .help("use whole years from 1, as in `{ 4 = 0.6, 5 = 0.4 }`")
                .at(key)
        })?;
        shares.resize(shares.len().max(age), 0.0);
        shares[age - 1] += share;
    }
    Ok(shares)
}

impl StockRecruit {
    /// The fish of the broods before the start that return in the first year, and in each of those after it.
    fn first_returns(&self, p: &[Lanes]) -> Vec<Lanes> {
        let (ages, broods) = (&self.return_ages, self.past.broods(self.return_ages.len()));
        let in_year = |year: usize| {
            if broods.is_empty() {
                let (share, initial) = (if year == 0 { 1.0 } else { ages[year..].iter().sum() }, &p[p.len() - 1]);
                return lanes!(i => share * initial[i]);
            }
            Lanes::splat(ages[year..].iter().zip(&broods).map(|(share, brood)| share * brood[0]).sum())
        };
        (0..ages.len()).map(in_year).collect()
    }
}

impl Model for StockRecruit {
    fn structure(&self) -> Structure {
        Structure::Recruits
    }

    fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    fn curve(&self) -> Option<&dyn Curve> {
        Some(&*self.curve)
    }

    fn return_ages(&self) -> &[f64] {
        &self.return_ages
    }

    fn max_stock(&self) -> Option<f64> {
        self.max_stock
    }

    fn past(&self) -> &Past {
        &self.past
    }

    /// The parts are the fish already bound to return in 1, 2, … years, and then the spawners of earlier years.
    fn start(&self, p: &[Lanes]) -> State {
        let (mut parts, cap) = (self.first_returns(p), self.max_stock.unwrap_or(f64::INFINITY));
        let recruits = parts.remove(0);
        parts.extend(self.past.spawners(self.curve.lags()));
        State::new(lanes!(i => min(cap, recruits[i])), recruits, parts)
    }

    fn observe_details(&self, state: &State, _: &[Lanes], error: &SurveyError, survey: &mut Survey) {
        let recruits = if self.is_plain { &state.stock } else { &state.recruits };
        each_lane!(survey; i => survey.recruits[i] = recruits[i] * error.whole[i]);
    }

    fn grow(&self, state: &mut State, harvest: &Harvest, p: &[Lanes], shock: Shock) {
        let State { stock, recruits, parts, .. } = state;
        if self.is_plain {
            return self.curve.spawn(&harvest.spawners, p, shock, stock);
        }
        let at_sea = self.return_ages.len() - 1;
        self.curve.spawn_after(&harvest.spawners, &parts[at_sea..], p, shock, recruits);
        self.curve.remember(&harvest.spawners, parts, at_sea);
        if at_sea > 0 {
            let brood = *recruits;
            let (first, due) = (self.return_ages[0], &parts[0]);
            each_lane!(recruits; i => recruits[i] = due[i] + first * brood[i]);
            for (year, share) in self.return_ages[1..].iter().enumerate() {
                let (due, later) = parts[year..at_sea].split_at_mut(1);
                let (due, later) = (&mut due[0], later.first().unwrap_or(&Lanes::ZERO));
                each_lane!(due; i => due[i] = later[i] + share * brood[i]);
            }
        }
        let cap = self.max_stock.unwrap_or(f64::INFINITY);
        each_lane!(stock; i => stock[i] = min(cap, recruits[i]));
    }

    fn surplus_times(&self, spawners: &Lanes, p: &[Lanes], factor: &Lanes) -> Lanes {
        let (recruits, cap) = (self.curve.times(spawners, p, factor), self.max_stock.unwrap_or(f64::INFINITY));
        lanes!(i => min(cap, recruits[i]) - spawners[i])
    }

    fn reference_points_times(&self, p: &[Lanes], factor: &Lanes) -> Vec<(&'static str, Lanes)> {
        equilibrium::with_sgen(|spawners| self.surplus_times(spawners, p, factor))
    }

    fn describe_own(&self, findings: &mut Findings) {
        self.past.describe(self.return_ages.len(), self.curve.lags(), findings);
        if self.curve.lags() == 0 {
            return;
        }
        findings.assume(
            "Recruits depend on earlier years' spawners. Reference points and curves are for the same spawners every \
             year, which for Larkin's terms means the sum of the betas. That steady state may be unstable, and a \
             cycle may yield more.",
        );
        let raises = |term: &&Parameter| curve::LARKIN_TERMS.contains(&term.name.as_str()) && term.value < 0.0;
        for term in self.parameters.iter().filter(raises).filter(|_| self.max_stock.is_none()) {
            findings.warn(format!(
                "`{}` is negative, so many spawners raise a later brood without limit, and a few futures can swamp \
                 every mean. `model.max_stock` bounds them.",
                term.name
            ));
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::model::{self, Harvest, Shock, nominal, reference_point};
    use crate::numeric::{Lanes, assert_close, exp, seeded};
    use proptest::prelude::*;

    fn point(keys: &str, name: &str) -> f64 {
        let model = model::from_text(&format!("kind = 'stock_recruit'; initial = 1; {keys}"));
        reference_point(&*model, name, &nominal(model.parameters()))[0]
    }

    proptest! {
        #![proptest_config(seeded(40))]

        #[test]
        fn reference_points_match_closed_forms_in_any_units(a in 0.1..4.0f64, log_unit in -20.0..8.0f64) {
            let beta = exp(log_unit);
            let ricker = format!("curve = 'ricker'; log_alpha = {a:?}; beta = {beta:e}");
            let (smsy, sgen) = (point(&ricker, "smsy"), point(&ricker, "sgen"));
            assert_close((1.0 - beta * smsy) * exp(a - beta * smsy), 1.0, 1e-6);
            assert_close(point(&ricker, "umsy"), beta * smsy, 1e-6);
            assert_close(sgen * exp(a - beta * sgen), smsy, 1e-12);
            let alpha = exp(-a);
            let saturating = format!("curve = 'beverton_holt'; alpha = {alpha:?}; beta = {beta:e}");
            assert_close(point(&saturating, "smsy"), (alpha.sqrt() - alpha) / beta, 1e-6);
        }
    }

    #[test]
    fn a_bent_curve_has_its_optimum_at_a_knot() {
        assert_close(point("curve = 'hockey_stick'; productivity = 3; max_recruits = 900", "smsy"), 300.0, 1e-10);
        assert_close(point("curve = 'table'; spawners = [1, 2, 3]; recruits = [3, 4.5, 5]", "msy"), 2.5, 1e-10);
    }

    #[test]
    fn a_stock_that_cannot_replace_itself_has_no_smsy() {
        assert!(point("curve = 'ricker'; log_alpha = -0.1; beta = 1", "smsy").is_nan());
    }

    #[test]
    fn a_brood_returns_at_its_ages() {
        let keys = "curve = 'table'; spawners = [100]; recruits = [100]; return_ages = { 2 = 0.25, 3 = 0.75 }";
        let model = model::from_text(&format!("kind = 'stock_recruit'; initial = 8; {keys}"));
        let p = nominal(model.parameters());
        let mut state = model.start(&p);
        let stocks = [40.0, 0.0, 0.0, 0.0].map(|spawners| {
            model.grow(
                &mut state,
                &Harvest { spawners: Lanes::splat(spawners), ..Harvest::NONE },
                &p,
                Shock::default(),
            );
            state.stock[0]
        });
        assert_eq!(stocks, [8.0, 6.0 + 10.0, 30.0, 0.0]);
    }
}
