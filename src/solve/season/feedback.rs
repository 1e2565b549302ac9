//! The dynamic program that Lord (1976) leaves open.
//!
//! The total sample y is sufficient for the run, and its increments are negative binomial. With p standing for
//! the past decisions, and W the risk once period k's decision is made but its sample is not yet seen,
//!
//! ```text
//! V_k(p, y) = min over d of W_k(p + d, y),     W_k(p, y) = E[ V_{k+1}(p, y + increment) ]
//! ```
//!
//! and in the last period W is the Bayes risk of the whole sequence. Exactly, p is the sequence itself.
//! Approximately, it is a point on a grid of the two sums that give the mean and variance of the share so far.
//! Every count is a level, up to a limit. Beyond it, levels are even in √y, with W linear between them.

use super::loss::Loss;
use super::open_loop::number_of;
use super::shares::{self, Rules, Steps, Sums};
use super::{Choice, Planner, Position, Season};
use crate::belief::RunSize;
use crate::findings::Progress;
use crate::numeric::lanes::vectorized;
use crate::numeric::{Axis, linspace, square};
use rayon::prelude::*;
use std::sync::Arc;

const MEAN_LEVELS: usize = 61;
const SPREAD_LEVELS: usize = 5;

/// How closely to solve.
#[derive(Clone, Copy)]
pub struct Accuracy {
    /// Nodes in each exact rule, or `None` for the grid of sums.
    pub nodes: Option<usize>,
    pub most_counts: usize,
}

/// Where the recursion starts.
#[derive(Clone, Copy)]
pub struct Origin {
    pub period: usize,
    pub run: RunSize,
    /// The escapement of all earlier periods.
    pub counted: f64,
    /// A total sample that the levels must reach, however unlikely it is.
    pub highest_count: f64,
}

/// The states that stand for past decisions.
enum Past {
    Sequences,
    /// For each number of decisions made, the axes of the two sums.
    Grid(Steps, Vec<[Axis; 2]>),
}

pub struct Feedback {
    season: Arc<Season>,
    origin: Origin,
    past: Past,
    pub counts: Axis,
    /// For each period from the origin on: W by count, and then by past state.
    after_decision: Vec<Vec<f64>>,
}

impl Feedback {
    pub fn new(season: &Arc<Season>, loss: &Loss, origin: Origin, accuracy: Accuracy, progress: Progress) -> Self {
        let (periods, options) = (season.periods() - origin.period, season.decisions.len());
        let past = if accuracy.nodes.is_some() { Past::Sequences } else { Past::grid(season, origin.period) };
        let counts = count_levels(season, origin, accuracy.most_counts);
        let mut solver = Self { season: season.clone(), origin, past, counts, after_decision: Vec::new() };
        let rules = match &solver.past {
            Past::Sequences => shares::exact(season, &season.options(origin.period, &[]), accuracy.nodes.unwrap_or(1)),
            Past::Grid(steps, axes) => {
                let mut rules = Rules::default();
                (0..solver.states(periods)).for_each(|state| rules.push(&steps.rule(sums_at(&axes[periods], state))));
                rules
            }
        };
        let last = |count: &f64| {
            rules
                .means(0..rules.len(), |shares| loss.at_shares(solver.run(periods - 1, *count), origin.counted, shares))
        };
        solver.after_decision = vec![solver.counts.par_iter().flat_map_iter(last).collect()];
        for step in (1..periods).rev() {
            progress((periods - step) as f64 / periods as f64);
            let moves: Vec<Vec<(usize, f64)>> =
                (0..solver.states(step) * options).map(|at| solver.moved(step, at / options, at % options)).collect();
            let best = |risks: &[f64], moves: &[Vec<(usize, f64)>]| {
                moves
                    .iter()
                    .map(|to| to.iter().map(|(state, weight)| weight * risks[*state]).sum())
                    .fold(f64::INFINITY, f64::min)
            };
            let at_count = |risks: &[f64]| moves.chunks(options).map(|moves| best(risks, moves)).collect::<Vec<f64>>();
            let value: Vec<f64> =
                solver.after_decision[0].par_chunks(solver.states(step + 1)).flat_map_iter(at_count).collect();
            let expected =
                solver.counts.par_iter().flat_map_iter(|count| solver.expect(step - 1, *count, &value)).collect();
            solver.after_decision.insert(0, expected);
        }
        solver
    }

    pub fn bytes(&self) -> usize {
        self.after_decision.iter().map(|risks| 8 * risks.len()).sum()
    }

    /// Whether every count is a level.
    pub fn is_dense(&self) -> bool {
        self.counts.last() < self.counts.len() as f64
    }

    /// The belief after `step` periods from the origin, with that total sample.
    fn run(&self, step: usize, count: f64) -> RunSize {
        self.origin.run.after(count, self.season.exposure(self.origin.period..self.origin.period + step))
    }

    /// How many past states there are after `step` decisions.
    fn states(&self, step: usize) -> usize {
        match &self.past {
            Past::Sequences => self.season.decisions.len().pow(step as u32),
            Past::Grid(_, axes) => axes[step][0].len() * axes[step][1].len(),
        }
    }

    /// The states, with weights, that a decision leads to from a state.
    fn moved(&self, step: usize, state: usize, decision: usize) -> Vec<(usize, f64)> {
        match &self.past {
            Past::Sequences => vec![(state * self.season.decisions.len() + decision, 1.0)],
            Past::Grid(steps, axes) => corners(
                &axes[step + 1],
                sums_at(&axes[step], state) + steps.by_period[self.origin.period + step][decision],
            ),
        }
    }

    /// The mean of next period's `value` over this period's sample, for every past state.
    fn expect(&self, step: usize, count: f64, value: &[f64]) -> Vec<f64> {
        let (run, exposure) =
            (self.run(step, count), self.season.exposure(self.origin.period + step..self.origin.period + step + 1));
        let spread = (run.mean() * exposure + square(run.sd() * exposure)).sqrt();
        let (states, mut chances) = (value.len() / self.counts.len(), vec![0.0; self.counts.len() + 1]);
        let (mut first, mut last) = (usize::MAX, 0);
        run.next_sample(exposure, if self.is_dense() { 1 } else { (spread / 200.0) as usize + 1 }, |more, chance| {
            let (low, share) = self.counts.locate(count + more as f64);
            (chances[low], chances[low + 1]) =
                (chances[low] + chance * (1.0 - share), chances[low + 1] + chance * share);
            (first, last) = (first.min(low), last.max(low + 1));
        });
        let (total, mut sums) = (chances[first..=last].iter().sum::<f64>(), vec![0.0; states]);
        vectorized(
            &mut sums[..],
            &mut (),
            &mut (),
            #[inline(always)]
            |sums, (), ()| {
                for (chance, value) in chances[first..=last].iter().zip(value[first * states..].chunks(states)) {
                    sums.iter_mut().zip(value).for_each(|(sum, value)| *sum += chance * value);
                }
            },
        );
        sums.iter().map(|sum| sum / total).collect()
    }

    /// The risk of each decision after some from the origin on, at a total sample since then.
    pub fn risks(&self, decisions: &[usize], count: f64) -> Vec<f64> {
        let (step, options) = (decisions.len(), self.season.decisions.len());
        let (risks, states, (low, share)) =
            (&self.after_decision[step], self.states(step + 1), self.counts.locate(count));
        let at = |state: usize| {
            (1.0 - share) * risks[low * states + state]
                + share * risks[(low + 1).min(self.counts.len() - 1) * states + state]
        };
        match &self.past {
            Past::Sequences => {
                (0..options).map(|decision| at(number_of(decisions, options) * options + decision)).collect()
            }
            Past::Grid(steps, axes) => {
                let past = steps.total(self.origin.period, decisions);
                let risk = |step_sums: &Sums| {
                    corners(&axes[step + 1], past + *step_sums)
                        .into_iter()
                        .map(|(state, weight)| weight * at(state))
                        .sum()
                };
                steps.by_period[self.origin.period + step].iter().map(risk).collect()
            }
        }
    }
}

impl Planner for Feedback {
    /// A belief that did not start from the origin's is read as the sample that gives the same mean.
    fn choices(&self, position: &Position) -> Vec<Choice> {
        let decisions = &position.decisions[self.origin.period..];
        let count = position.run.mean() * self.run(decisions.len(), 0.0).rate - self.origin.run.shape;
        self.risks(decisions, count).into_iter().map(|risk| Choice { risk, later: None }).collect()
    }
}

impl Past {
    fn grid(season: &Season, from: usize) -> Self {
        let (steps, mut reach) = (Steps::new(season), vec![[(0.0, 0.0); 2]]);
        for options in &steps.by_period[from..] {
            let widen = |(low, high): (f64, f64), of: fn(&Sums) -> f64| {
                (
                    low + options.iter().map(of).fold(f64::INFINITY, f64::min),
                    high + options.iter().map(of).fold(0.0, f64::max),
                )
            };
            let [mean, second] = reach[reach.len() - 1];
            reach.push([widen(mean, |sums| sums.mean), widen(second, |sums| sums.second)]);
        }
        let axes = reach.iter().map(|[mean, second]| {
            [Axis::new(linspace(mean.0, mean.1, MEAN_LEVELS)), Axis::new(linspace(second.0, second.1, SPREAD_LEVELS))]
        });
        Self::Grid(steps, axes.collect())
    }
}

fn sums_at([means, seconds]: &[Axis; 2], state: usize) -> Sums {
    Sums { mean: means[state / seconds.len()], second: seconds[state % seconds.len()] }
}

/// The grid states around some sums. Splitting between two means adds a variance of its own, which is taken back out.
fn corners([means, seconds]: &[Axis; 2], sums: Sums) -> Vec<(usize, f64)> {
    let (mean, along) = means.locate(sums.mean);
    let added = along * (1.0 - along) * means.get(mean + 1).map_or(0.0, |next| square(next - means[mean]));
    let (second, up) = seconds.locate(sums.second - added);
    let all = [
        (0, 0, (1.0 - along) * (1.0 - up)),
        (0, 1, (1.0 - along) * up),
        (1, 0, along * (1.0 - up)),
        (1, 1, along * up),
    ];
    all.into_iter()
        .filter(|corner| corner.2 > 0.0)
        .map(|(a, b, weight)| ((mean + a) * seconds.len() + second + b, weight))
        .collect()
}

fn count_levels(season: &Season, origin: Origin, most: usize) -> Axis {
    let expected = origin.run.quantile(1.0 - 1e-7) * season.exposure(origin.period..season.periods() - 1);
    let top = (expected + 6.0 * expected.sqrt() + if expected > 0.0 { 6.0 } else { 0.0 })
        .max(1.5 * origin.highest_count)
        .ceil();
    if top < most as f64 {
        return Axis::new((0..=top as usize).map(|count| count as f64).collect());
    }
    Axis::new(linspace(0.0, top.sqrt(), most).into_iter().map(|root| square(root).round()).collect())
}
