//! The season that the scenario records, period by period, as a planner sees it.

use super::open_loop::least;
use super::{Choice, Position, Season};
use crate::belief::RunSize;

/// The start of one period.
pub struct Period {
    pub run: RunSize,
    /// The total of the samples so far.
    pub count: f64,
    /// The decisions before it.
    pub history: Vec<usize>,
    /// One for each decision.
    pub choices: Vec<Choice>,
    /// The one that was taken, or else the best.
    pub decision: usize,
}

impl Season {
    /// How many periods are known to be over.
    pub fn elapsed(&self) -> usize {
        self.samples.len().max(self.taken.len()).max(self.escaped.len())
    }

    /// What is known at the start of the period after these decisions.
    pub(super) fn position<'a>(&self, decisions: &'a [usize]) -> Position<'a> {
        let (period, counted_periods) = (decisions.len(), decisions.len().min(self.escaped.len()));
        let sampled = period.min(self.samples.len());
        let run =
            self.beliefs.as_ref().map_or(
                self.forecast.after(self.samples[..sampled].iter().sum(), self.exposure(0..sampled)),
                |beliefs| beliefs[period],
            );
        Position { decisions, run, counted_periods, counted: self.escaped[..counted_periods].iter().sum() }
    }

    /// Goes through the first `periods` periods.
    pub(super) fn replay(&self, periods: usize, choices: impl Fn(&Position) -> Vec<Choice>) -> Vec<Period> {
        let mut history = Vec::new();
        let next = |period: usize| {
            let position = self.position(&history);
            let (run, choices) = (position.run, choices(&position));
            let decision = self
                .taken
                .get(period)
                .copied()
                .unwrap_or_else(|| least(&choices.iter().map(|choice| choice.risk).collect::<Vec<_>>()));
            history.push(decision);
            Period {
                run,
                count: self.samples.iter().take(period).sum(),
                history: history[..period].to_vec(),
                choices,
                decision,
            }
        };
        (0..periods).map(next).collect()
    }
}
