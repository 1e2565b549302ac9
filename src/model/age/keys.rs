//! The keys of the age model.

use super::class::{AgeClass, ByYear, Schedule};
use super::equilibrium::unfished_per_recruit;
use super::schedules::Year;
use super::{Age, CatchEquation, Start};
use crate::data::DataKeys;
use crate::keys::{At, Checked, Invalid, Keys, OrList, OrTable, OrText, Table, check};
use crate::model::{Model, Parameter, curve, nominal};
use crate::numeric::{LANES, Lanes, show};
use schemars::JsonSchema;
use serde::Deserialize;
use std::sync::Arc;

/// A depletion that the start misses by more than this share cannot be reached.
const DEPLETION_MISSED: f64 = 1e-6;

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
    pub(super) weight: Vec<f64>,
    /// The share that spawns.
    pub(super) maturity: OrList<f64>,
    /// The yearly rate. As one number, priors and yearly noise can act on it.
    pub(super) natural_mortality: OrList<f64>,
    /// Fishing mortality at age, as a multiple of F.
    pub(super) selectivity: OrList<f64>,
    /// Rescales `selectivity` so that F is the mean over these ages, first and last.
    pub(super) f_ages: Option<[usize; 2]>,
    /// The share of caught fish that is landed. The rest are discarded dead. Default 1.
    pub(super) retention: Option<OrList<f64>>,
    /// The weight of one landed fish. By default `weight`.
    pub(super) catch_weight: Option<OrList<f64>>,
    /// The weight of one discarded fish. By default `weight`.
    pub(super) discard_weight: Option<OrList<f64>>,
    /// The share of the year's fishing mortality that comes before spawning. Default 0.
    pub(super) f_before_spawning: Option<OrList<f64>>,
    /// The share of the year's natural mortality that comes before spawning. Default 0.
    pub(super) m_before_spawning: Option<OrList<f64>>,
    /// Fewer spawners than this leave no recruits. Default 0.
    extinct_below: Option<f64>,
    /// A table with a row for each age, which gives the schedules that are not written here. Several years are averaged.
    // The scenario reads the file, and leaves here the years that are resampled.
    #[schemars(with = "Option<ScheduleKeys>")]
    pub(super) schedules: Option<Vec<Year>>,
    /// "unfished" (the default), the numbers at age, or a table with one of `f`, `depletion` and `year`.
    initial: Option<OrTable<OrText<Vec<f64>>, StartKeys>>,
    /// Multiplies the first year's numbers. Give it a prior for an uncertain start. Default 1.
    initial_scale: Option<f64>,
    /// For a start from numbers at age: the F of the year before, at which the first survey's spawners are carried to spawning time. By default the file's, with `initial.year` and `f_ages`, or else 0.
    previous_f: Option<f64>,
    /// The highest F that is used to take a quota. By default, 20 at the most selected age.
    max_f: Option<f64>,
}

/// A table of schedules by age.
#[derive(JsonSchema)]
#[schemars(rename = "schedules_file")]
pub struct ScheduleKeys {
    #[schemars(flatten)]
    _table: DataKeys,
    /// Each simulated year draws its schedules from the file's years, in place of their means. Default false.
    #[schemars(rename = "resample")]
    _resample: Option<bool>,
}

/// The first year's numbers at age.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "fished_equilibrium")]
struct StartKeys {
    /// The equilibrium at this F.
    f: Option<f64>,
    /// The fished equilibrium with this share of the unfished spawners.
    depletion: Option<f64>,
    /// The numbers of this year in `schedules`.
    year: Option<i64>,
}

impl Keys<Table, Arc<dyn Model>> for AgeKeys {
    fn build(self, table: &Table) -> Checked<Arc<dyn Model>> {
        let first_age = check::count("first_age", self.first_age.unwrap_or(1), 0, 100)?;
        let (means, years) = self.schedules(first_age)?;
        let curve = curve::read(table, self.per_recruit(&means), self.extinct_below)?;
        let mut parameters = curve.parameters();
        let mortality = parameters.len();
        if let OrList::One(rate) = self.natural_mortality {
            parameters.push(Parameter::positive("natural_mortality", rate)?);
        }
        let mortality = (parameters.len() > mortality).then_some(mortality);
        let start = self.start(means.len(), &mut parameters)?;
        let is_at_equilibrium = !matches!(start, Start::Numbers(..));
        check::unused(
            &[("previous_f", self.previous_f.is_some() && is_at_equilibrium)],
            "on a start at an equilibrium, which has its own F",
        )?;
        parameters.push(Parameter::initial("initial_scale", self.initial_scale.unwrap_or(1.0))?);
        let most_selected = means.iter().map(|age| age.selectivity).fold(0.0, f64::max);
        let mut mean_classes = vec![Lanes::ZERO; means.len() * AgeClass::WIDTH];
        for (class, mean) in mean_classes.as_chunks_mut().0.iter_mut().zip(&means) {
            ByYear::of(&[*mean]).write(class, &[0; LANES], &[0; LANES]);
        }
        let of_age = |age: usize| ByYear::of(&years.iter().map(|year| year[age]).collect::<Vec<_>>());
        let mut model = Age {
            max_f: check::optional("max_f", self.max_f, check::positive)?.unwrap_or(20.0 / most_selected),
            return_ages: (1..=first_age.max(1)).map(|age| f64::from(age == first_age.max(1))).collect(),
            spawns_late: means.iter().any(|age| age.f_before_spawning + age.m_before_spawning > 0.0),
            equation: self.catch_equation,
            resampled: (0..means.len()).map(of_age).collect(),
            curve,
            parameters,
            mortality,
            means,
            mean_classes,
            years,
            first_age,
            start,
            most_selected,
            has_f_ages: self.f_ages.is_some(),
        };
        check_start(&model).at("initial")?;
        if let Start::Depletion(place) = model.start {
            let (lowest, depletion) = (model.lowest_depletion(), &mut model.parameters[place]);
            // Rounded, since messages quote it.
            depletion.min = ((lowest * 1e3).ceil() / 1e3).max(depletion.min).min(depletion.value);
        }
        Ok(Arc::new(model))
    }
}

impl AgeKeys {
    fn per_recruit(&self, means: &[Schedule]) -> curve::PerRecruit {
        let OrList::One(rate) = self.natural_mortality else {
            let fixed = unfished_per_recruit(means, &Lanes::ONE);
            return Arc::new(move |_| fixed);
        };
        let (means, usual) = (means.to_vec(), Lanes::splat(rate));
        let as_usual = unfished_per_recruit(&means, &usual);
        Arc::new(move |own| if own[0] == usual { as_usual } else { unfished_per_recruit(&means, &own[0]) })
    }

    /// A depletion joins the `parameters`.
    fn start(&self, ages: usize, parameters: &mut Vec<Parameter>) -> Checked<Start> {
        match &self.initial {
            None => Ok(Start::Equilibrium(0.0)),
            Some(OrTable::Plain(OrText::Text(word))) if word == "unfished" => Ok(Start::Equilibrium(0.0)),
            Some(OrTable::Plain(OrText::Text(word))) => {
                Err(Invalid::unknown("starting state", word, &["unfished"]).at("initial"))
            }
            Some(OrTable::Plain(OrText::Value(numbers))) => {
                check::length("initial", numbers.len(), ages, "age")?;
                check::each("initial", numbers, check::not_negative)?;
                Ok(Start::Numbers(
                    numbers.clone(),
                    check::optional("previous_f", self.previous_f, check::not_negative)?,
                ))
            }
            Some(OrTable::Table(keys)) => keys.build(parameters).at("initial"),
        }
    }
}

impl StartKeys {
    fn build(&self, parameters: &mut Vec<Parameter>) -> Checked<Start> {
        match (self.f, self.depletion, self.year) {
            (Some(f), None, None) => check::not_negative("f", f).map(Start::Equilibrium),
            (None, Some(share), None) => {
                check::that(share > 0.0 && share <= 1.0, "depletion", share, "above 0 and at most 1")?;
                parameters.push(Parameter { max: 1.0, ..Parameter::initial("initial.depletion", share)? });
                Ok(Start::Depletion(parameters.len() - 1))
            }
            (None, None, Some(_)) => Err(Invalid::new("there is no `schedules` file to take that year's numbers from")
                .help("name one with the columns `year`, `age` and `stock_n`, or give `initial` as numbers at age")
                .at("year")),
            _ => Err(Invalid::new("`initial` takes exactly one of `f`, `depletion` and `year`")
                .help("write, for example, `initial = { f = 0.3 }`")),
        }
    }
}

/// Refuses a start at an equilibrium that the stock does not have.
fn check_start(model: &Age) -> Checked<()> {
    let stock = model.start(&nominal(&model.parameters)).stock[0];
    let is_scaled_away = model.parameters[model.parameters.len() - 1].value == 0.0;
    if !matches!(model.start, Start::Numbers(..)) && !is_scaled_away && (stock.is_nan() || stock <= 0.0) {
        return Err(Invalid::new("this stock has no equilibrium to start from: it dies out, or grows without limit")
            .help("check that the curve's recruits, the weights and the spawning biomass are in matching units, or give `initial` as numbers at age"));
    }
    let Start::Depletion(place) = model.start else { return Ok(()) };
    let (wanted, reached) = (model.parameters[place].value, model.starting_depletion());
    if (reached - wanted).abs() > DEPLETION_MISSED * wanted {
        return Err(Invalid::new(format!("no steady F leaves {} of the unfished spawners", show(wanted)))
            .help("give a higher `depletion`, or an `f` with an `initial_scale`")
            .at("depletion"));
    }
    Ok(())
}
