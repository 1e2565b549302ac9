//! What the runner asks of a cell's system, whichever kind of model it has.

use crate::findings::{Failure, Progress};
use crate::output::Frame;
use crate::scenario::{Background, Cell, Entry};
use crate::simulate::Simulator;
use crate::solve::family::{Account, Cost, Sampling, Solution};
use crate::solve::search::Tuned;

/// `with_engine!(cell, engine => expression)` evaluates the expression for the cell's system.
macro_rules! with_engine {
    ($cell:expr, $engine:ident => $body:expr) => {
        match &$cell.system {
            $crate::scenario::System::Yearly($engine) => $body,
            $crate::scenario::System::Continuous($engine) => $body,
        }
    };
}
pub(crate) use with_engine;

pub type PolicyOf<E> = <<E as Engine>::Simulator as Simulator>::Policy;

/// The costly part of preparing a policy, which cells can share.
pub enum Solved {
    Tuned(Tuned),
    Family(Box<dyn Solution>),
}

impl Solved {
    pub fn bytes(&self) -> usize {
        1000 + match self {
            Self::Tuned(_) => 0,
            Self::Family(solution) => solution.bytes(),
        }
    }
}

/// The labels of the recorded times.
pub enum Clock {
    Years { first: i64, count: usize, burn_in: usize },
    Times(Vec<f64>),
}

impl Clock {
    pub fn len(&self) -> usize {
        match self {
            Self::Years { count, .. } => *count,
            Self::Times(times) => times.len(),
        }
    }

    /// Adds the column of times to a frame whose rows run through them over and over.
    pub fn stamp(&self, frame: Frame) -> Frame {
        let rows = (0..self.len()).cycle().take(frame.len());
        match self {
            Self::Years { first, .. } => frame.integers("year", rows.map(|year| first + year as i64)),
            Self::Times(times) => frame.numbers("time", rows.map(|step| times[step])),
        }
    }
}

pub trait Engine: Sync {
    type Simulator: Simulator;
    /// A policy as the scenario states it.
    type Plan: Sync;

    fn simulator(&self) -> &Self::Simulator;

    fn entries(&self) -> &[Entry<Self::Plan>];

    fn clock(&self) -> Clock;

    /// The work of playing a plan on one replicate, under all hypotheses.
    fn play_work(&self, plan: &Self::Plan) -> f64;

    /// `None` if the plan needs no solver.
    fn solve_cost(&self, _plan: &Self::Plan) -> Option<Cost> {
        None
    }

    fn solve(&self, _plan: &Self::Plan, _sampling: Sampling, _progress: Progress) -> Option<Result<Solved, Failure>> {
        None
    }

    /// From what [`Solution::save`] gave for this plan.
    fn restore(&self, _plan: &Self::Plan, _bytes: &[u8]) -> Option<Box<dyn Solution>> {
        None
    }

    /// Whether the plan is optimal by a design so quick that it was made when the plan was read.
    fn is_designed(&self, _plan: &Self::Plan) -> bool {
        false
    }

    /// Whether the plan is told the truth, and so is no option for a manager.
    fn knows_truth(&self, _plan: &Self::Plan) -> bool {
        false
    }

    /// `None` if the plan needs a solution that it is not given.
    fn policy(&self, plan: &Self::Plan, solved: Option<&Solved>) -> Option<PolicyOf<Self>>;

    fn in_words(&self, policy: &PolicyOf<Self>) -> String;

    fn account_of_world(&self, world: usize, background: &Background, details: bool) -> Account;

    /// What holds of the hypotheses together.
    fn account_of_whole(&self, _cell: &Cell) -> Account {
        Account::default()
    }

    fn account_of_policy(&self, prepared: Prepared<'_, Self>, details: bool) -> Result<Account, Failure>;
}

/// A plan with all that was made from it.
pub struct Prepared<'a, E: Engine + ?Sized> {
    pub plan: &'a E::Plan,
    pub solved: Option<&'a Solved>,
    pub policy: &'a PolicyOf<E>,
}
