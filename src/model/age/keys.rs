//! The keys of the age model.

use super::{Age, AgeClass, CatchEquation, Start};
use crate::data::DataKeys;
use crate::keys::{At, Checked, Invalid, Keys, OrList, OrTable, OrText, Table, check};
use crate::model::{Model, Parameter, curve};
use schemars::JsonSchema;
use serde::Deserialize;
use std::sync::Arc;

const MOST_AGES: usize = 200;

/// Numbers at age, with a plus group. Each schedule is a list by age, or one number for all ages.
#[derive(Deserialize, JsonSchema)]
pub struct AgeKeys {
    #[serde(rename = "curve")]
    _curve: String,
    /// Default `baranov`.
    #[serde(default)]
    catch_equation: CatchEquation,
    /// The age of recruits, and so the years from spawning to recruitment. Default 1.
    first_age: Option<usize>,
    /// The weight of one fish in the stock. Its length sets the number of ages.
    weight: Vec<f64>,
    /// The share that spawns.
    maturity: OrList<f64>,
    /// The yearly rate. As one number, priors and yearly noise can act on it.
    natural_mortality: OrList<f64>,
    /// Fishing mortality at age, as a multiple of F.
    selectivity: OrList<f64>,
    /// Rescales `selectivity` so that F is the mean over these ages, first and last.
    f_ages: Option<[usize; 2]>,
    /// The share of caught fish that is landed. The rest are discarded dead. Default 1.
    retention: Option<OrList<f64>>,
    /// The weight of one landed fish. By default `weight`.
    catch_weight: Option<OrList<f64>>,
    /// The weight of one discarded fish. By default `weight`.
    discard_weight: Option<OrList<f64>>,
    /// A table with a row for each age, which gives the schedules that are not written here. Several years are averaged.
    #[serde(rename = "schedules")]
    _schedules: Option<DataKeys>,
    /// "unfished" (the default), `{ f = 0.3 }` for the equilibrium at that F, or the numbers at age.
    initial: Option<OrTable<OrText<Vec<f64>>, AtEquilibrium>>,
    /// Multiplies the first year's numbers. Give it a prior for an uncertain start. Default 1.
    initial_scale: Option<f64>,
    /// The highest F that is used to take a quota. By default, 20 at the most selected age.
    max_f: Option<f64>,
}

#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "fished_equilibrium")]
struct AtEquilibrium {
    f: f64,
}

impl Keys<Table, Arc<dyn Model>> for AgeKeys {
    fn build(self, table: &Table) -> Checked<Arc<dyn Model>> {
        let (curve, first_age) = (curve::read(table)?, check::count("first_age", self.first_age.unwrap_or(1), 0, 100)?);
        let classes = self.classes(first_age)?;
        let mut parameters = curve.parameters();
        let mortality = parameters.len();
        if let OrList::One(rate) = self.natural_mortality {
            parameters.push(Parameter::positive("natural_mortality", rate)?);
        }
        let mortality = (parameters.len() > mortality).then_some(mortality);
        parameters.push(Parameter::initial("initial_scale", self.initial_scale.unwrap_or(1.0))?);
        let start = match self.initial {
            None => Start::Equilibrium(0.0),
            Some(OrTable::Plain(OrText::Text(word))) if word == "unfished" => Start::Equilibrium(0.0),
            Some(OrTable::Plain(OrText::Text(word))) => {
                return Err(Invalid::unknown("starting state", &word, &["unfished"]).at("initial"));
            }
            Some(OrTable::Plain(OrText::Value(numbers))) => {
                check::length("initial", numbers.len(), classes.len(), "age")?;
                check::each("initial", &numbers, check::not_negative).map(|()| Start::Numbers(numbers))?
            }
            Some(OrTable::Table(AtEquilibrium { f })) => Start::Equilibrium(check::not_negative("f", f).at("initial")?),
        };
        let most_selected = classes.iter().map(|class| class.selectivity).fold(0.0, f64::max);
        let model = Age {
            max_f: check::optional("max_f", self.max_f, check::positive)?.unwrap_or(20.0 / most_selected),
            return_ages: (1..=first_age.max(1)).map(|age| f64::from(age == first_age.max(1))).collect(),
            equation: self.catch_equation,
            curve,
            parameters,
            mortality,
            classes,
            first_age,
            start,
            most_selected,
        };
        let stock = model.start(&crate::model::nominal(&model.parameters)).stock[0];
        if matches!(model.start, Start::Equilibrium(_))
            && model.parameters[model.parameters.len() - 1].value > 0.0
            && (stock.is_nan() || stock <= 0.0)
        {
            return Err(Invalid::new("this stock has no equilibrium to start from: it dies out, or grows without limit")
                .help("check that the curve's recruits, the weights and the spawning biomass are in matching units, or give `initial` as numbers at age")
                .at("initial"));
        }
        Ok(Arc::new(model))
    }
}

impl AgeKeys {
    fn classes(&self, first_age: usize) -> Checked<Vec<AgeClass>> {
        let ages = check::count("weight", self.weight.len(), 2, MOST_AGES)
            .map_err(|invalid| invalid.help("give a list with a weight for each age"))?;
        check::each("weight", &self.weight, check::not_negative)?;
        let schedule = |key: &str, given: &OrList<f64>, test: fn(&str, f64) -> Checked<f64>| {
            let values = given.spread_over(key, ages, "age in `weight`")?;
            check::each(key, &values, test).map(|()| values)
        };
        let by_default = OrList::List(self.weight.clone());
        let maturity = schedule("maturity", &self.maturity, check::share)?;
        let mortality = schedule("natural_mortality", &self.natural_mortality, check::not_negative)?;
        let selectivity = schedule("selectivity", &self.selectivity, check::not_negative)?;
        let retention = schedule("retention", self.retention.as_ref().unwrap_or(&OrList::One(1.0)), check::share)?;
        let catch_weight =
            schedule("catch_weight", self.catch_weight.as_ref().unwrap_or(&by_default), check::not_negative)?;
        let discard_weight =
            schedule("discard_weight", self.discard_weight.as_ref().unwrap_or(&by_default), check::not_negative)?;
        check::that(mortality[ages - 1] > 0.0, "natural_mortality", 0.0, "above 0 in the plus group")?;
        check::that(
            first_age > 0 || maturity[0] == 0.0,
            "maturity",
            maturity[0],
            "0 at age 0, since those fish are this year's recruits",
        )?;
        let mut unit = 1.0;
        if let Some([first, last]) = self.f_ages {
            check::count(
                "f_ages",
                last,
                check::count("f_ages", first, first_age, first_age + ages - 1)?,
                first_age + ages - 1,
            )?;
            unit = selectivity[first - first_age..=last - first_age].iter().sum::<f64>() / (last - first + 1) as f64;
        }
        let landed: f64 =
            (0..ages).map(|age| selectivity[age] * retention[age] * catch_weight[age] * self.weight[age]).sum();
        check::that(landed * unit > 0.0, "selectivity", 0.0, "above 0 at some age that is landed")?;
        let class = |age: usize| AgeClass {
            weight: self.weight[age],
            spawning_weight: maturity[age] * self.weight[age],
            mortality: if let OrList::One(_) = self.natural_mortality { 1.0 } else { mortality[age] },
            selectivity: selectivity[age] / unit,
            landed_weight: retention[age] * catch_weight[age],
            discarded_weight: (1.0 - retention[age]) * discard_weight[age],
        };
        Ok((0..ages).map(class).collect())
    }
}
