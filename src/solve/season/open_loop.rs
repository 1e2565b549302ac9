//! The paper's method: take the first decision of the best fixed plan for the rest of the season.

use super::loss::Loss;
use super::shares::{self, Rules, Steps, Sums};
use super::{Choice, Planner, Position, Season};
use std::sync::OnceLock;

/// The approximate method keeps one plan for each of this many levels of the mean share.
const PLANS: usize = 100;

/// Every sequence, exactly.
pub struct Enumeration {
    season: std::sync::Arc<Season>,
    loss: Loss,
    nodes: usize,
    /// For each number of counted periods, the rules of all sequences for the others.
    rules: Vec<OnceLock<Rules>>,
}

/// The number of a sequence, in which each decision is a digit.
pub fn number_of(decisions: &[usize], options: usize) -> usize {
    decisions.iter().fold(0, |number, decision| number * options + decision)
}

pub fn sequence_of(number: usize, options: usize, length: usize) -> Vec<usize> {
    (0..length as u32).rev().map(|place| number / options.pow(place) % options).collect()
}

impl Enumeration {
    /// `counted` lists the numbers of counted periods that will be asked about.
    pub fn new(
        season: &std::sync::Arc<Season>,
        loss: &Loss,
        nodes: usize,
        counted: impl Iterator<Item = usize>,
    ) -> Self {
        let rules: Vec<OnceLock<Rules>> = (0..=season.periods()).map(|_| OnceLock::new()).collect();
        for counted in counted {
            rules[counted].get_or_init(|| shares::exact(season, &season.options(counted, &[]), nodes));
        }
        Self { season: season.clone(), loss: loss.clone(), nodes, rules }
    }

    /// The risk of every sequence that starts with the position's uncounted decisions.
    pub fn risks(&self, position: &Position) -> Vec<f64> {
        let (options, counted) = (self.season.decisions.len(), position.counted_periods);
        let count = options.pow((self.season.periods() - position.decisions.len()) as u32);
        let first = count * number_of(&position.decisions[counted..], options);
        let at_shares = |shares: &[f64]| self.loss.at_shares(position.run, position.counted, shares);
        match self.rules[counted].get() {
            Some(rules) => rules.means(first..first + count, at_shares),
            None => shares::exact(&self.season, &self.season.options(counted, position.decisions), self.nodes)
                .means(0..count, at_shares),
        }
    }
}

/// The first of the least.
pub fn least(risks: &[f64]) -> usize {
    (0..risks.len()).fold(0, |best, at| if risks[at] < risks[best] { at } else { best })
}

impl Planner for Enumeration {
    fn choices(&self, position: &Position) -> Vec<Choice> {
        let (risks, options) = (self.risks(position), self.season.decisions.len());
        let later = self.season.periods() - position.decisions.len() - 1;
        risks
            .chunks(risks.len() / options)
            .map(|risks| Choice { risk: risks[least(risks)], later: Some(sequence_of(least(risks), options, later)) })
            .collect()
    }
}

/// For long seasons. Among plans with about the same mean share, only the least variable is kept.
pub struct Frontier {
    steps: Steps,
    loss: Loss,
    /// For each period, plans from there to the end.
    plans: Vec<Vec<(Sums, Vec<usize>)>>,
}

impl Frontier {
    pub fn new(season: &Season, loss: &Loss) -> Self {
        let steps = Steps::new(season);
        let mut plans = vec![vec![(Sums::default(), Vec::new())]];
        for period in steps.by_period.iter().rev() {
            let extended = period.iter().enumerate().flat_map(|(decision, step)| {
                plans[0].iter().map(move |(sums, later)| (*step + *sums, [&[decision], &later[..]].concat()))
            });
            let mut all: Vec<(Sums, Vec<usize>)> = extended.collect();
            all.sort_by(|a, b| a.0.mean.total_cmp(&b.0.mean));
            let (low, high) = (all[0].0.mean, all[all.len() - 1].0.mean);
            // The two ends have levels of their own, since a very small or very large run calls for them.
            let level = |plan: &(Sums, Vec<usize>)| {
                if plan.0.mean == high {
                    PLANS + 1
                } else {
                    ((plan.0.mean - low) / (high - low) * PLANS as f64).ceil() as usize
                }
            };
            let steadiest = |plans: &[(Sums, Vec<usize>)]| {
                plans[least(&plans.iter().map(|plan| plan.0.second).collect::<Vec<_>>())].clone()
            };
            plans.insert(
                0,
                if all.len() > PLANS {
                    all.chunk_by(|a, b| level(a) == level(b)).map(steadiest).collect()
                } else {
                    all
                },
            );
        }
        Self { steps, loss: loss.clone(), plans }
    }
}

impl Planner for Frontier {
    fn choices(&self, position: &Position) -> Vec<Choice> {
        let (period, mut rules) = (position.decisions.len(), Rules::default());
        let (past, plans) = (
            self.steps.total(position.counted_periods, &position.decisions[position.counted_periods..]),
            &self.plans[period + 1],
        );
        for step in &self.steps.by_period[period] {
            plans.iter().for_each(|(later, _)| rules.push(&self.steps.rule(past + *step + *later)));
        }
        let risks = rules.means(0..rules.len(), |shares| self.loss.at_shares(position.run, position.counted, shares));
        risks
            .chunks(plans.len())
            .map(|risks| Choice { risk: risks[least(risks)], later: Some(plans[least(risks)].1.clone()) })
            .collect()
    }
}
