//! Decision rules. A new fixed family is one file and one line in [`FAMILIES`]. Solved ones are in `solve::family`.

mod adaptive_effort;
mod constant_catch;
pub mod continuous;
mod dynamic_program;
mod escapement;
mod experiment;
mod expression;
mod fixed_rate;
mod formula;
mod in_season;
mod limits;
mod rate_table;
mod record;
mod threshold_quota;

pub use dynamic_program::{DynamicProgram, Learning};
pub use expression::{Expression, NameKeys};
pub use in_season::{InSeason, Method, Planning};
pub use limits::{Change, LimitKeys, Limits, Measure, Sets};
pub use record::Record;

use crate::keys::{Checked, Invalid, Kind};
use crate::model::{Control, Points, Structure, Survey, World};
use crate::numeric::Lanes;
use crate::random::{Block, Streams};
use std::sync::Arc;

pub const FAMILIES: &[Kind<Setting, Fixed>] = &[
    Kind::of::<fixed_rate::HarvestRate>("harvest_rate"),
    Kind::of::<rate_table::RateTable>("rate_table"),
    Kind::of::<fixed_rate::FishingMortality>("fishing_mortality"),
    Kind::of::<fixed_rate::Effort>("effort"),
    Kind::of::<adaptive_effort::AdaptiveEffortKeys>("adaptive_effort"),
    Kind::of::<escapement::Escapement>("escapement"),
    Kind::of::<constant_catch::ConstantCatch>("constant_catch"),
    Kind::of::<threshold_quota::Linear>("linear_quota"),
    Kind::of::<threshold_quota::Power>("power_quota"),
    Kind::of::<threshold_quota::Saturating>("saturating_quota"),
    Kind::of::<formula::FormulaKeys>("formula"),
    Kind::of::<experiment::ExperimentKeys>("experiment"),
];

/// What a family may know when it is set up.
#[derive(Clone)]
pub struct Setting {
    pub worlds: Arc<[World]>,
    pub points: Arc<Points>,
    pub names: NameKeys,
}

impl Setting {
    /// For families that aim at an escapement.
    fn require_escapement(&self) -> Checked<()> {
        if self.worlds.iter().any(|world| matches!(world.model.structure(), Structure::Ages(_))) {
            return Err(Invalid::new(
                "an age model's spawners are counted before the catch, so it has no escapement to aim at",
            )
            .help("use `linear_quota` with `slope = 1` to take all above a level of exploitable biomass")
            .at("family"));
        }
        Ok(())
    }

    fn all_have_curves(&self) -> bool {
        self.worlds.iter().all(|world| world.model.curve().is_some())
    }
}

/// A rule that needs no solver.
pub type Fixed = Arc<dyn Rule>;

fn fixed(rule: impl Rule + 'static) -> Checked<Fixed> {
    Ok(Arc::new(rule))
}

/// A rule with the limits that it works under.
#[derive(Clone)]
pub struct Policy {
    pub rule: Arc<dyn Rule>,
    pub limits: Limits,
}

impl Policy {
    /// The formulas that the user wrote for it.
    pub fn expressions(&self) -> impl Iterator<Item = &Expression> {
        self.rule.expression().into_iter().chain(self.limits.free_when.as_deref())
    }
}

/// One year's measurements and what a manager works out from them.
#[derive(Clone)]
pub struct Assessment {
    pub survey: Survey,
    /// The measured spawners of the latest brood.
    pub parents: Lanes,
    /// The recruits that the nominal curve predicts from measured spawners.
    pub forecast: Lanes,
    /// ln(measured recruits / forecast) (Myers 1990, eq. 21), or 0 where either is 0.
    pub residual: Lanes,
    /// Whether it holds a brood that no earlier one did.
    pub is_news: bool,
}

/// All that a manager knows when deciding. Only `assessment.survey.stock` is kept up to date
/// unless the rule [needs details](Rule::needs_details).
pub struct Seen<'a> {
    /// From 0.
    pub year: usize,
    pub assessment: &'a Assessment,
    pub last_catch: &'a Lanes,
    /// Last year's decision in the measure of its change limits. NaN where it binds nothing.
    pub last_decision: &'a Lanes,
    /// All that the policy's formulas ask for.
    pub record: &'a Record,
    /// What an F would land from the stock as it is seen.
    pub catch_at: &'a dyn Fn(&Lanes) -> Lanes,
}

impl Seen<'_> {
    #[inline(always)]
    pub fn stock(&self) -> &Lanes {
        &self.assessment.survey.stock
    }
}

/// One thing that a rule can look at.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Input {
    Stock,
    /// The stock as it is seen, times the nominal catchability.
    Index,
    Spawners,
    LastCatch,
    LastQuota,
    Year,
    Prerecruits,
    /// The recruits beside the spawners that gave them.
    Residual,
    GrowthPotential,
}

impl Input {
    /// Each with its name in a formula.
    pub const ALL: [(&str, Self); 9] = [
        ("stock", Self::Stock),
        ("index", Self::Index),
        ("spawners", Self::Spawners),
        ("prerecruits", Self::Prerecruits),
        ("residual", Self::Residual),
        ("growth_potential", Self::GrowthPotential),
        ("last_catch", Self::LastCatch),
        ("last_quota", Self::LastQuota),
        ("year", Self::Year),
    ];
    /// Those that take more of a survey than the stock.
    pub const DETAILS: [Self; 4] = [Self::Spawners, Self::Prerecruits, Self::Residual, Self::GrowthPotential];
}

/// What is hidden from managers. Only a family that says so may look.
pub struct Truth<'a> {
    /// Which of the scenario's worlds holds.
    pub world: usize,
    pub parameters: &'a [Lanes],
    pub stock: &'a Lanes,
    pub streams: Streams,
    pub block: Block,
}

/// Why a rule could not decide in one lane.
pub struct Fault {
    pub lane: usize,
    pub cause: String,
}

pub trait Rule: Send + Sync {
    fn control(&self) -> Control;

    /// Sets this year's rate or quota, which must not be negative.
    fn decide(&self, seen: &Seen, truth: &Truth, memory: &mut [Lanes], amount: &mut Lanes) -> Result<(), Fault>;

    /// What the rule remembers at the start of a replicate.
    fn start(&self, _truth: &Truth) -> Vec<Lanes> {
        Vec::new()
    }

    /// Names for the first parts of its memory, which are then recorded year by year.
    fn memory_names(&self) -> Vec<String> {
        Vec::new()
    }

    /// Whether its decision can depend on this.
    fn reads(&self, input: Input) -> bool {
        input == Input::Stock
    }

    /// The formula that it is, if the user wrote one.
    fn expression(&self) -> Option<&Expression> {
        None
    }

    /// Whether it looks at more of the assessment than the stock.
    fn needs_details(&self) -> bool {
        Input::DETAILS.into_iter().any(|input| self.reads(input))
    }

    /// Whether its decision is a function of what is seen, and so can be drawn against the stock.
    fn has_control_law(&self) -> bool {
        true
    }

    /// The rule in a sentence, for people.
    fn in_words(&self) -> String;
}
