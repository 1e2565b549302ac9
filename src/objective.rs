//! What managers want: a reward for each year, and the weight of later years.

use crate::formula::{Scope, Tape, describe_inputs};
use crate::keys::{At, Checked, Invalid, Keys, Kind, Table, check, choose, fields, read_known, refuse_unknown};
use crate::numeric::lanes::each_lane;
use crate::numeric::{Lanes, exp, ln, pow, show, square};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

pub const KINDS: &[Kind<(), Reward>] = &[
    Kind::of::<CatchKeys>("catch"),
    Kind::of::<TargetKeys>("target_catch"),
    Kind::of::<SaturatingKeys>("saturating"),
    Kind::of::<PowerKeys>("power"),
    Kind::of::<FormulaKeys>("formula"),
];

const FORMULA_INPUTS: [&str; 3] = ["catch", "stock", "escapement"];

/// Keys that every kind of objective takes.
#[derive(Deserialize, JsonSchema)]
pub struct CommonKeys {
    /// Year t weighs exp(−discount_rate·t). Default 0.
    #[serde(default)]
    discount_rate: f64,
    /// Bounds on metrics that a tuned policy must keep, such as `"risk3 <= 0.05"`.
    #[serde(default)]
    constraints: Vec<String>,
}

impl CommonKeys {
    /// The discount rate and the constraints.
    pub fn build(self) -> Checked<(f64, Vec<Constraint>)> {
        let rate = check::that(
            (0.0..=2.0).contains(&self.discount_rate),
            "discount_rate",
            self.discount_rate,
            "from 0 to 2, with 4% written as 0.04",
        )?;
        let constraints = self.constraints.iter().enumerate().map(|(index, text)| Constraint::parse(text).at(index));
        Ok((rate, constraints.collect::<Checked<_>>().at("constraints")?))
    }
}

/// The catch itself.
#[derive(Deserialize, JsonSchema)]
struct CatchKeys {}

/// −(catch − target)².
#[derive(Deserialize, JsonSchema)]
struct TargetKeys {
    /// The catch to stay near.
    target: f64,
}

/// catch/(1 + v·catch).
#[derive(Deserialize, JsonSchema)]
struct SaturatingKeys {
    /// One over the most that the fleet or market can use.
    v: f64,
}

/// ((catch + 1)^v − 1)/v, which depends on the unit of catch.
#[derive(Deserialize, JsonSchema)]
struct PowerKeys {
    /// At most 1. With 1 the reward is the catch, and with 0 it is ln(catch + 1).
    v: f64,
}

/// A formula in `catch`, `stock` and `escapement`.
#[derive(Deserialize, JsonSchema)]
struct FormulaKeys {
    reward: String,
    /// Named numbers for the formula.
    #[serde(default)]
    parameters: IndexMap<String, f64>,
}

impl Keys<(), Reward> for CatchKeys {
    fn build(self, (): &()) -> Checked<Reward> {
        Ok(Reward::Catch)
    }
}

impl Keys<(), Reward> for TargetKeys {
    fn build(self, (): &()) -> Checked<Reward> {
        check::not_negative("target", self.target).map(Reward::Target)
    }
}

impl Keys<(), Reward> for SaturatingKeys {
    fn build(self, (): &()) -> Checked<Reward> {
        check::not_negative("v", self.v).map(Reward::Saturating)
    }
}

impl Keys<(), Reward> for PowerKeys {
    fn build(self, (): &()) -> Checked<Reward> {
        check::that(self.v <= 1.0, "v", self.v, "at most 1").map(Reward::Power)
    }
}

impl Keys<(), Reward> for FormulaKeys {
    fn build(self, (): &()) -> Checked<Reward> {
        let mut scope = Scope::new(&FORMULA_INPUTS).with_constants(&self.parameters)?;
        scope.output(&self.reward).at("reward")?;
        scope.refuse_unused(self.parameters.keys())?;
        Ok(Reward::Formula(scope.finish(), self.reward))
    }
}

#[derive(Clone, Debug)]
pub enum Reward {
    Catch,
    Target(f64),
    Saturating(f64),
    Power(f64),
    Formula(Tape, String),
}

impl Reward {
    #[inline(always)]
    pub fn at(&self, catch: f64, stock: f64, escapement: f64) -> f64 {
        match self {
            Self::Catch => catch,
            Self::Target(target) => -square(catch - target),
            Self::Saturating(v) => catch / (1.0 + v * catch),
            Self::Power(v) if v.abs() < 1e-8 => ln(catch + 1.0),
            Self::Power(v) => (pow(catch + 1.0, *v) - 1.0) / v,
            Self::Formula(tape, _) => tape.value(&[catch, stock, escapement]),
        }
    }

    /// The reward in every lane, which is `catch` itself or is put in `room`.
    #[inline]
    pub fn in_lanes<'a>(&self, [catch, stock, escapement]: [&'a Lanes; 3], room: &'a mut Lanes) -> &'a Lanes {
        match *self {
            Self::Catch => return catch,
            Self::Target(target) => each_lane!(room; i => room[i] = Self::Target(target).at(catch[i], 0.0, 0.0)),
            Self::Saturating(v) => each_lane!(room; i => room[i] = Self::Saturating(v).at(catch[i], 0.0, 0.0)),
            Self::Power(v) => each_lane!(room; i => room[i] = Self::Power(v).at(catch[i], 0.0, 0.0)),
            Self::Formula(ref tape, _) => tape.run(&[catch, stock, escapement], room),
        }
        room
    }

    /// Whether the reward is a concave function of the catch alone, as every kind but a formula is.
    pub fn is_concave(&self) -> bool {
        !matches!(self, Self::Formula(..))
    }

    /// The message for a reward that is not a finite number.
    pub fn fault(inputs: [f64; 3]) -> String {
        let inputs = describe_inputs(FORMULA_INPUTS.into_iter().zip(inputs));
        format!("the reward formula is not a finite number at {inputs}; guard that case with `if` or `max`")
    }

    fn in_words(&self) -> String {
        match self {
            Self::Catch => "the catch".into(),
            Self::Target(target) => format!("minus the squared gap between the catch and {}", show(*target)),
            Self::Saturating(v) => format!("catch/(1 + {}·catch)", show(*v)),
            Self::Power(v) => {
                format!("((catch + 1)^v − 1)/v with v = {}, which depends on the unit of catch", show(*v))
            }
            Self::Formula(_, text) => format!("`{text}`"),
        }
    }
}

/// Reads `0.05` or `5%`.
pub fn number_or_percent(text: &str) -> Option<f64> {
    let (digits, unit) = text.trim().strip_suffix('%').map_or((text, 1.0), |digits| (digits, 100.0));
    Some(digits.trim().parse::<f64>().ok().filter(|number| number.is_finite())? / unit)
}

/// A bound on a metric.
#[derive(Clone, Debug)]
pub struct Constraint {
    pub metric: String,
    pub is_upper: bool,
    pub bound: f64,
}

impl Constraint {
    fn parse(text: &str) -> Checked<Self> {
        let parts =
            [("<=", true), (">=", false), ("<", true), (">", false)].into_iter().find_map(|(sign, is_upper)| {
                let (metric, bound) = text.split_once(sign)?;
                Some(Self { metric: metric.trim().into(), is_upper, bound: number_or_percent(bound)? })
            });
        parts.ok_or_else(|| {
            Invalid::new(format!("cannot read the constraint `{text}`"))
                .help("write a metric, `<=` or `>=`, and a number, as in \"risk3 <= 0.05\"")
        })
    }

    /// How far a value breaks the bound, as a share of the bound. An undefined value breaks it.
    pub fn violation(&self, value: f64) -> f64 {
        let excess = if self.is_upper { value - self.bound } else { self.bound - value };
        if excess.is_nan() {
            f64::MAX.sqrt()
        } else {
            excess.max(0.0) / if self.bound == 0.0 { 1.0 } else { self.bound.abs() }
        }
    }
}

impl std::fmt::Display for Constraint {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} {} {}", self.metric, if self.is_upper { "<=" } else { ">=" }, self.bound)
    }
}

#[derive(Clone, Debug)]
pub struct Objective {
    pub reward: Reward,
    pub discount_rate: f64,
    pub constraints: Vec<Constraint>,
}

impl Objective {
    pub fn read(table: &Table) -> Checked<Self> {
        let kind = if table.contains_key("kind") { choose(KINDS, table, "kind")? } else { &KINDS[0] };
        refuse_unknown(table, &[&["kind"], fields::<CommonKeys>(), (kind.keys)()]).map_err(|invalid| {
            match KINDS.iter().find(|other| (other.keys)().contains(&invalid.key[0].as_str())) {
                Some(other) => invalid
                    .help(format!("it belongs to `kind = \"{}\"`, and the kind here is `{}`", other.name, kind.name)),
                None => invalid,
            }
        })?;
        let (discount_rate, constraints) = read_known::<CommonKeys>(table)?.build()?;
        Ok(Self { reward: (kind.build)(table, &())?, discount_rate, constraints })
    }

    /// The weight of a year relative to the one before.
    pub fn discount(&self) -> f64 {
        exp(-self.discount_rate)
    }

    pub fn in_words(&self) -> String {
        let weights = match self.discount_rate {
            0.0 => "All years weigh the same".into(),
            rate => format!("Later years are discounted at {}% a year", show(100.0 * rate)),
        };
        format!("Each year's reward is {}. {weights}.", self.reward.in_words())
    }
}
