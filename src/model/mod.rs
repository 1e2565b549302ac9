//! How a stock changes from year to year, and what about that is random or unknown.
//!
//! Every equation runs over lanes, with a set of parameter values in each. The simulator fills
//! the lanes with replicates and the solvers fill them with grid points.

mod age;
mod basis;
pub mod curve;
mod drawn_noise;
mod equilibrium;
mod noise;
pub mod ode;
mod parameter;
mod past;
mod path;
mod points;
mod prior;
mod production;
mod stage;
mod stock_recruit;
mod stocks;
mod world;

pub use basis::Basis;
pub use drawn_noise::DrawnNoise;
pub use noise::{Factor, Noise, NoiseKeys};
pub use parameter::{Parameter, nominal, uncertain};
pub use past::Past;
pub use points::{Named, Points};
pub use prior::{Correlation, Draws, Prior};
pub use production::Growth;
pub use stocks::{CommonRate, Equilibrium, Stock, StockState, Stocks, Synchrony, SynchronyKeys, streams_of_stock};
pub use world::World;

use crate::findings::Findings;
use crate::formula::describe_inputs;
use crate::keys::{Checked, Invalid, Kind, Table, choose, refuse_unknown};
use crate::numeric::lanes::each_lane;
use crate::numeric::{Lanes, exp, min, show};
use curve::Curve;
use std::sync::Arc;

/// The kinds of model. Each is built in the context of the whole `[model]` table.
pub const KINDS: &[Kind<Table, Arc<dyn Model>>] = &[
    Kind::of::<stock_recruit::StockRecruitKeys>("stock_recruit"),
    Kind::of::<stage::StageKeys>("stage"),
    Kind::of::<age::AgeKeys>("age"),
    Kind::of::<production::ProductionKeys>("production"),
    Kind::of::<ode::OdeKeys>("ode"),
];

/// The keys that a `[model]` table may hold, given its kind and curve.
pub fn keys(table: &Table) -> Checked<Vec<&'static str>> {
    let own = (choose(KINDS, table, "kind")?.keys)();
    let of_curve = if own.contains(&"curve") { curve::keys(table)? } else { &[] };
    Ok([&["kind"], own, of_curve].concat())
}

pub fn read(table: &Table) -> Checked<Arc<dyn Model>> {
    refuse_unknown(table, &[&keys(table)?])?;
    let model = (choose(KINDS, table, "kind")?.build)(table, table)?;
    if model.lags() > 0 && model.structure() != Structure::Recruits {
        return Err(Invalid::new("only in a `stock_recruit` model can a curve depend on earlier years' spawners")
            .help("leave out `beta_1` to `beta_3`, or `S1` to `S3` in a formula")
            .at("curve"));
    }
    Ok(model)
}

/// The true state of the stock at the start of a year.
#[derive(Clone)]
pub struct State {
    /// What can be fished.
    pub stock: Lanes,
    /// The newest recruits, before any cap on the stock, in a model where they differ from it.
    pub recruits: Lanes,
    /// Whatever else the model carries, such as numbers at age.
    pub parts: Vec<Lanes>,
    /// Each of several stocks, whose sum the `stock` is.
    pub stocks: Vec<StockState>,
}

impl State {
    pub fn new(stock: Lanes, recruits: Lanes, parts: Vec<Lanes>) -> Self {
        Self { stock, recruits, parts, stocks: Vec::new() }
    }
}

/// What a policy sets.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Control {
    /// A share of the true stock.
    Rate,
    /// A catch.
    Quota,
    FishingMortality,
    Effort,
}

/// A year's fishing as it is carried out, after implementation error.
pub struct Order<'a> {
    pub control: Control,
    pub amount: &'a Lanes,
    /// A cap on the catch as a share of the stock, where the policy has one.
    pub max_harvest_rate: Option<f64>,
}

#[derive(Clone)]
pub struct Harvest {
    pub catch: Lanes,
    /// The escapement, or spawning biomass in an age model.
    pub spawners: Lanes,
    pub discards: Lanes,
}

impl Harvest {
    pub const NONE: Self = Self { catch: Lanes::ZERO, spawners: Lanes::ZERO, discards: Lanes::ZERO };

    /// Takes the catch that is wanted in each lane from a single stock, up to the cap.
    #[inline(always)]
    fn take(&mut self, stock: &Lanes, max_harvest_rate: Option<f64>, wanted: impl Fn(usize) -> f64) {
        let (Self { catch, spawners, .. }, cap) = (self, max_harvest_rate.unwrap_or(1.0));
        each_lane!(catch, spawners; i => {
            catch[i] = min(wanted(i), cap * stock[i]);
            spawners[i] = stock[i] - catch[i];
        });
    }

    fn take_order(&mut self, stock: &Lanes, order: &Order) {
        let Order { control, amount, max_harvest_rate } = *order;
        match control {
            Control::Quota => self.take(stock, max_harvest_rate, |i| amount[i]),
            Control::FishingMortality => self.take(stock, max_harvest_rate, |i| (1.0 - exp(-amount[i])) * stock[i]),
            Control::Rate | Control::Effort => self.take(stock, max_harvest_rate, |i| amount[i] * stock[i]),
        }
    }
}

/// One year's luck in recruitment.
#[derive(Clone, Copy, Default)]
pub struct Shock<'a> {
    /// The lognormal process factor.
    pub factor: Option<&'a Lanes>,
    /// A uniform draw, for a curve that is a table of probabilities.
    pub chance: Option<&'a Lanes>,
}

/// What a manager measures in one year.
#[derive(Clone)]
pub struct Survey {
    pub stock: Lanes,
    /// The newest recruits: prerecruits in a stage model, the first age in an age model.
    pub recruits: Lanes,
    /// Next year's growth in weight as a share of biomass (Myers 1990, eq. 25).
    pub growth_potential: Lanes,
    /// The spawning biomass, in an age model. Elsewhere the spawners are counted after the catch.
    pub spawners: Lanes,
}

/// One year's observation error.
pub struct SurveyError<'a> {
    /// The factor on the stock as a whole.
    pub whole: &'a Lanes,
    /// A factor for each part that is measured separately, or none.
    pub parts: &'a [Lanes],
}

impl SurveyError<'_> {
    pub const NONE: Self = Self { whole: &Lanes::ONE, parts: &[] };
}

/// What kind of state a model has, for solvers and for checks on combinations.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Structure {
    Recruits,
    Stages,
    Ages(usize),
    Biomass,
    /// That many, in one fishery.
    Stocks(usize),
}

pub trait Model: Send + Sync {
    fn structure(&self) -> Structure;

    /// The curve's parameters, then the model's own. Every `p` below holds lanes in this order.
    fn parameters(&self) -> &[Parameter];

    fn curve(&self) -> Option<&dyn Curve>;

    /// The stocks, where the model is the sum of several.
    fn stocks(&self) -> Option<&Stocks> {
        None
    }

    /// The shares of a brood that are counted as recruits after 1, 2, … years.
    fn return_ages(&self) -> &[f64] {
        &[1.0]
    }

    /// What the scenario says of the years before the start.
    fn past(&self) -> &Past {
        Past::UNSTATED
    }

    /// Whether a year's recruits come from the spawners of that same year, as at age 0.
    fn recruits_at_once(&self) -> bool {
        false
    }

    /// Whether some of a year's mortality comes between its survey and the spawning of the fish that were surveyed.
    fn spawns_late(&self) -> bool {
        false
    }

    /// How many years of schedules there are to draw from.
    fn resampled_years(&self) -> usize {
        0
    }

    fn max_stock(&self) -> Option<f64> {
        None
    }

    /// The shape of surplus production, for a model in which effort has a catchability.
    fn growth(&self) -> Option<Growth> {
        None
    }

    /// The nominal index for each unit of stock.
    fn catchability(&self) -> f64 {
        1.0
    }

    fn start(&self, p: &[Lanes]) -> State;

    /// Brings the state into line with this year's `p`. The schedules of the `drawn_years`, one for the fish and one
    /// for the fishery, are added to `p`.
    fn begin_year(&self, _state: &mut State, _p: &mut Vec<Lanes>, _drawn_years: Option<[&Lanes; 2]>) {}

    fn observe_stock(&self, state: &State, _p: &[Lanes], error: &SurveyError, stock: &mut Lanes) {
        each_lane!(stock; i => stock[i] = state.stock[i] * error.whole[i]);
    }

    /// Measures the rest of the survey, which few policies need.
    fn observe_details(&self, state: &State, p: &[Lanes], error: &SurveyError, survey: &mut Survey);

    /// The fishing mortality of the last harvest, in a model that has one.
    fn latest_f<'a>(&self, _state: &'a State) -> Option<&'a Lanes> {
        None
    }

    fn harvest(&self, state: &mut State, order: &Order, _p: &[Lanes], harvest: &mut Harvest) {
        harvest.take_order(&state.stock, order);
    }

    /// What next year's stock is made from, before the catch is taken out of it.
    fn carry(&self, stock: &Lanes, _p: &[Lanes]) -> Lanes {
        *stock
    }

    /// Moves the state on to next year.
    fn grow(&self, state: &mut State, harvest: &Harvest, p: &[Lanes], shock: Shock);

    /// The lane in which a curve's formula has just failed to `grow` this state, and how.
    fn failure(&self, state: &State, harvest: &Harvest, p: &[Lanes]) -> Option<(usize, String)> {
        let curve = self.curve().filter(|curve| curve.may_fail())?;
        let mut values = [&state.stock, &state.recruits].into_iter().chain(&state.parts);
        let lane = values.find_map(Lanes::first_not_finite)?;
        let names = curve.parameters();
        let parameters = names.iter().zip(p).map(|(parameter, value)| (parameter.name.as_str(), value[lane]));
        let inputs = describe_inputs([("spawners", harvest.spawners[lane])].into_iter().chain(parameters));
        let past = if curve.lags() > 0 { ", after the spawners of earlier years" } else { "" };
        Some((lane, format!("the curve's formula is not a finite number at {inputs}{past}")))
    }

    /// The yield that can be taken for ever while leaving these spawners, with the process noise held at `factor`.
    fn surplus_times(&self, spawners: &Lanes, p: &[Lanes], factor: &Lanes) -> Lanes;

    /// Reference points by name, with the process noise held at `factor`. They are NaN where the stock has none.
    fn reference_points_times(&self, p: &[Lanes], factor: &Lanes) -> Vec<(&'static str, Lanes)>;

    /// Of the model as it is written.
    fn surplus(&self, spawners: &Lanes, p: &[Lanes]) -> Lanes {
        self.surplus_times(spawners, p, &Lanes::ONE)
    }

    /// Of the model as it is written. Those that a scenario names are its [`World`]'s.
    fn reference_points(&self, p: &[Lanes]) -> Vec<(&'static str, Lanes)> {
        self.reference_points_times(p, &Lanes::ONE)
    }

    /// Adds the assumptions that the model makes, and any doubts about its settings.
    fn describe_own(&self, _findings: &mut Findings) {}
}

impl dyn Model + '_ {
    /// How many earlier years' spawners bear on a brood.
    pub fn lags(&self) -> usize {
        self.curve().map_or(0, Curve::lags)
    }

    /// Adds the model's assumptions and doubts, with those of its curve.
    pub fn describe(&self, findings: &mut Findings) {
        self.describe_own(findings);
        let Some(floor) = self.curve().map(Curve::extinct_below).filter(|floor| *floor > 0.0) else { return };
        findings.assume(format!(
        "Fewer than {} spawners leave no recruits. Reference points, forecasts, Bayes' rule and in-season plans use the \
         curve without that floor.",
        show(floor)
    ));
        let smsy = reference_point(self, "smsy", &nominal(self.parameters()))[0];
        if floor > smsy {
            findings.warn(format!(
                "`model.extinct_below` is above the Smsy of {}, so MSY cannot be sustained.",
                show(smsy)
            ));
        }
    }
}

/// One reference point in each lane, or NaN.
pub fn reference_point(model: &dyn Model, name: &str, p: &[Lanes]) -> Lanes {
    model.reference_points(p).into_iter().find(|(known, _)| *known == name).map_or(Lanes::splat(f64::NAN), |(_, at)| at)
}

#[cfg(test)]
pub fn from_text(text: &str) -> Arc<dyn Model> {
    read(&text.replace("; ", "\n").parse().unwrap()).unwrap()
}
