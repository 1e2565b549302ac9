//! Policies for `ode` models: their keys, and the regulator that `solve::regulator` makes of them.

use crate::formula::Tape;
use crate::keys::{At, Checked, Invalid, Keys, Kind, OrText, Table, check, choose, fields, read_known, refuse_unknown};
use crate::numeric::Matrix;
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

pub const FAMILIES: &[Kind<(), Family>] = &[
    Kind::of::<LqrKeys>("lqr"),
    Kind::of::<FeedbackKeys>("linear_feedback"),
    Kind::of::<ConstantKeys>("constant"),
    Kind::of::<FormulaKeys>("formula"),
];

/// Amounts by name: each a number, or a percentage such as "5%".
pub type Amounts = IndexMap<String, OrText<f64>>;

/// A size in a variable's own units, or as a share of its value.
#[derive(Clone, Copy, Default)]
pub struct Amount {
    pub value: f64,
    pub is_relative: bool,
}

impl Amount {
    /// The amount for each of `names` that has one.
    pub fn by_name(
        amounts: &Amounts,
        names: &[&str],
        test: fn(&str, f64) -> Checked<f64>,
    ) -> Checked<Vec<Option<Self>>> {
        if let Some(name) = amounts.keys().find(|name| !names.contains(&name.as_str())) {
            return Err(Invalid::unknown("variable", name, names).at(name));
        }
        let read = |name: &str, written: &OrText<f64>| match written {
            OrText::Value(value) => Ok(Self { value: test(name, *value)?, is_relative: false }),
            OrText::Text(text) => match text
                .trim()
                .strip_suffix('%')
                .and_then(|digits| digits.trim().parse::<f64>().ok())
                .filter(|percent| percent.is_finite())
            {
                Some(percent) => Ok(Self { value: test(name, percent)? / 100.0, is_relative: true }),
                None => Err(Invalid::new(format!("cannot read {text:?}"))
                    .help("write a number, or a percentage such as \"5%\"")
                    .at(name)),
            },
        };
        names.iter().map(|name| amounts.get(*name).map(|written| read(name, written)).transpose()).collect()
    }

    #[inline]
    pub fn of(self, value: f64) -> f64 {
        if self.is_relative { self.value * value.abs() } else { self.value }
    }
}

/// The linear-quadratic regulator, which minimises the integral of Σ weight·deviation².
#[derive(Deserialize, JsonSchema)]
pub struct LqrKeys {
    /// For each state and control. A state that is left out weighs nothing.
    #[serde(default)]
    weights: IndexMap<String, f64>,
    /// The largest deviation wanted, as a number or a percentage of the equilibrium.
    #[serde(default)]
    max_deviation: Amounts,
    /// Always look only this far ahead. By default there is no end.
    pub horizon: Option<f64>,
}

impl LqrKeys {
    pub fn weights(&self) -> WeightKeys {
        WeightKeys { weights: self.weights.clone(), max_deviation: self.max_deviation.clone() }
    }
}

/// The cost of an `ode` model: the integral of Σ weight·deviation².
#[derive(Clone, Default, Deserialize, JsonSchema)]
pub struct WeightKeys {
    /// For each state and control. A state that is left out weighs nothing.
    #[serde(default)]
    pub weights: IndexMap<String, f64>,
    /// The largest deviation wanted, as a number or a percentage of the equilibrium. Its weight is one over its square.
    #[serde(default)]
    pub max_deviation: Amounts,
}

/// Each control moves in proportion to the states' deviations.
#[derive(Deserialize, JsonSchema)]
pub struct FeedbackKeys {
    /// For each control, its change for a unit change in each state: `{ f = { N = 0.15 } }`.
    #[serde(default)]
    pub gains: IndexMap<String, IndexMap<String, f64>>,
    /// Chooses the gentlest gains with this dominant time constant.
    pub time_constant: Option<f64>,
    /// Chooses each gain as the control's deviation over the state's, with the sign that opposes it.
    #[serde(default)]
    pub max_deviation: Amounts,
}

/// Holds the controls still.
#[derive(Deserialize, JsonSchema)]
pub struct ConstantKeys {
    /// By default, their values at equilibrium.
    #[serde(default)]
    pub controls: IndexMap<String, f64>,
}

/// For an `ode` model: formulas in the states as they are seen, each variable's `NAME_eq`, and `time`.
#[derive(Deserialize, JsonSchema)]
pub struct FormulaKeys {
    /// A formula for each control. Any other stays at its equilibrium.
    pub controls: IndexMap<String, String>,
    /// Named numbers for the formulas.
    #[serde(default)]
    pub parameters: IndexMap<String, f64>,
}

pub enum Family {
    Lqr(LqrKeys),
    Feedback(FeedbackKeys),
    Constant(ConstantKeys),
    Formula(FormulaKeys),
}

macro_rules! are_families {
    ($($keys:ty => $variant:ident),*) => {$(
        impl Keys<(), Family> for $keys {
            fn build(self, (): &()) -> Checked<Family> {
                Ok(Family::$variant(self))
            }
        }
    )*};
}
are_families!(LqrKeys => Lqr, FeedbackKeys => Feedback, ConstantKeys => Constant, FormulaKeys => Formula);

/// Keys that every policy for an `ode` model takes.
#[derive(Deserialize, JsonSchema)]
pub struct CommonKeys {
    pub review: Option<Review>,
    pub filter: Option<FilterKeys>,
    /// For an `ode` model: while a named state is further than this from equilibrium, the controls go to their bounds.
    #[serde(default)]
    pub bang_bang: Amounts,
}

/// For an `ode` model: the controls are reset from time to time, from data that are averaged and late.
#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[schemars(rename = "review")]
pub struct Review {
    /// The time between reviews. The first is at time 0, before which the system was at equilibrium.
    pub every: f64,
    /// The length of the window that is averaged. Default 0.
    #[serde(default)]
    pub average: f64,
    /// The time from the end of that window to the review. Default 0.
    #[serde(default)]
    pub delay: f64,
}

/// For an `ode` model: the policy acts on states that are estimated from measurements.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "filter")]
pub struct FilterKeys {
    /// The states and outputs that are measured. By default, those under `noise.observation`.
    pub measure: Option<Vec<String>>,
    /// Makes it an observer whose errors decay this fast. Without it, it is the Kalman-Bucy filter for `[noise]`.
    pub time_constant: Option<f64>,
}

pub fn read(table: &Table) -> Checked<(Family, CommonKeys)> {
    let family = choose(FAMILIES, table, "family")?;
    refuse_unknown(table, &[&["family"], (family.keys)(), fields::<CommonKeys>()])?;
    let common: CommonKeys = read_known(table)?;
    if let Some(Review { every, average, delay }) = common.review {
        check::positive("every", every)
            .and(check::not_negative("average", average))
            .and(check::not_negative("delay", delay))
            .at("review")?;
    }
    Ok(((family.build)(table, &())?, common))
}

/// From the states as they are seen to the controls, before their bounds.
pub enum Law {
    /// The base, plus the gains times the deviations from equilibrium.
    Linear { base: Vec<f64>, gains: Matrix },
    /// From the states and the time.
    Formula(Tape),
}

/// dx̂/dt = A·x̂ + B·δu + gain·(δy − C·x̂), for the estimated deviation x̂, which starts at 0.
pub struct Filter {
    /// The places of the measured variables.
    pub measured: Vec<usize>,
    pub gain: Matrix,
}

pub struct Regulator {
    pub law: Law,
    pub review: Option<Review>,
    pub filter: Option<Filter>,
    /// States by place, each with the deviation within which bang-bang control hands over.
    pub handover: Vec<(usize, f64)>,
    pub words: String,
}
