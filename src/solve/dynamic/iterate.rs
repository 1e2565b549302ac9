//! Value iteration: V′ = T·V from V = 0, with d = V′ − V.
//!
//! - A finite horizon takes that many steps.
//! - With a discount γ, |V − V*| ≤ max|d|·γ/(1 − γ), and the iteration stops when that bound is small. Once d
//!   shrinks by γ at each step, the rest of the series is added at once.
//! - For the long-run mean, d tends to the mean reward, and the iteration stops when d no longer changes.
//!   Steps are damped, so that a cycling stock settles too. No state is taken as a reference, because an
//!   extinct stock has a mean of its own.

use super::grid::Layout;
use super::start::{Start, starts};
use super::{Choice, Context, Future, Problem};
use crate::findings::{Failure, Findings, Progress};
use crate::numeric::{ln, max, show, show_digits, square};
use rayon::prelude::*;

/// The share of each step that is taken for the long-run mean. Any below 1 stops a cycle, and more is faster.
const DAMPING: f64 = 0.85;

/// The tolerance, as a share of the largest reward. The loose one is for a problem that learns or has more than
/// `MANY_STATES`, whose steps are slow and whose grid has a far larger error.
const TIGHT_TOLERANCE: f64 = 1e-8;
const LOOSE_TOLERANCE: f64 = 1e-5;
const MANY_STATES: usize = 20_000;

/// V is 1/(1 − γ) rewards, and the jump to the limit magnifies its rounding by as much again. So with a slight discount
/// the tolerance is at least `ROUNDING`/(1 − γ)², but never more than `LOOSEST_TOLERANCE`.
const ROUNDING: f64 = 1e-14;
const LOOSEST_TOLERANCE: f64 = 1e-4;

/// A stock that mixes settles in hundreds of steps, so more than this means one that is slowly dying out.
/// Up to `FEW_STATES`, steps are cheap enough to wait longer.
const MOST_ITERATIONS: usize = 3000;
const MOST_CHEAP_ITERATIONS: usize = 20_000;
const FEW_STATES: usize = 2000;

/// The jump to the limit is made once it would leave at most this share of d.
const LEFT_BY_JUMP: f64 = 0.3;

/// A state has a long-run mean of its own if that differs from the start's by this many tolerances.
/// Slow convergence can leave a gap of hundreds.
const OWN_MEAN: f64 = 1e4;

/// The years of a simulation are alike, and the rest can be added at once, when d changes by this share of the largest
/// reward. The error grows with the square of the years that are left, so it is tight.
const ALIKE: f64 = 1e-7;

/// Beside values this many times as large, a year's reward is lost in rounding. A power of two changes no other bit.
const DWARFING: f64 = (1u64 << 60) as f64;

/// A grid is coarse if its error is this share of the value: about as much as separates good policies.
const COARSE_ERROR: f64 = 0.02;
/// For that test, a value near zero counts as this share of a year's reward.
const LEAST_VALUE: f64 = 0.05;

#[derive(Clone, Copy)]
pub struct Ending {
    /// At the starting state: the discounted sum of rewards, or their long-run mean.
    pub value: f64,
    pub iterations: usize,
    /// What the stopping rule last measured.
    residual: f64,
    pub converged: bool,
    /// The size of one year's reward.
    scale: f64,
}

pub struct Iterated {
    /// For each year of a finite horizon, or once: the catch in every state.
    pub catches: Vec<Vec<f64>>,
    /// In the first year. Relative to the starting state for the long-run mean.
    pub values: Vec<f64>,
    pub ending: Ending,
}

pub(super) struct Iteration<'a> {
    problem: &'a Problem,
    layout: &'a Layout,
    future: &'a dyn Future,
    chooser: &'a dyn Choice,
    progress: Progress<'a>,
    starts: Vec<Start>,
    value: Vec<f64>,
    next: Vec<f64>,
    expected: Vec<f64>,
    catch: Vec<f64>,
}

impl<'a> Iteration<'a> {
    /// Takes the first step, so that `next` holds the last year.
    pub fn new(
        problem: &'a Problem,
        layout: &'a Layout,
        future: &'a dyn Future,
        chooser: &'a dyn Choice,
        context: &dyn Context,
        progress: Progress<'a>,
    ) -> Result<Self, Failure> {
        let rows = (layout.layers() - usize::from(layout.has_layers)) * layout.contexts();
        let (expected, value) = (vec![0.0; rows * layout.expected_per_context()], vec![0.0; layout.states()]);
        let (mut next, mut catch) = (value.clone(), value.clone());
        chooser.choose(&expected, &mut next, &mut catch, true)?;
        let starts = starts(problem, context, layout);
        Ok(Self { problem, layout, future, chooser, progress, starts, value, next, expected, catch })
    }

    fn first_ending(&self) -> Ending {
        let scale = (self.at_start(&self.next) - self.next[0]).abs();
        Ending { value: 0.0, iterations: 1, residual: 0.0, converged: true, scale }
    }

    fn largest_reward(&self) -> f64 {
        self.next.iter().fold(0.0, |largest, reward| max(largest, reward.abs()))
    }

    fn step(&mut self, refine: bool) -> Result<(), Failure> {
        let contexts = self.layout.contexts();
        let layers = self
            .value
            .par_chunks(contexts * self.layout.stocks.len())
            .zip(self.expected.par_chunks_mut(contexts * self.layout.expected_per_context()));
        layers.for_each(|(value, expected)| self.future.expect(value, expected));
        self.chooser.choose(&self.expected, &mut self.next, &mut self.catch, refine)
    }

    fn at_start(&self, values: &[f64]) -> f64 {
        let stocks = &self.layout.stocks;
        let worth =
            |start: &Start| start.probability * stocks.interpolate(&values[start.row * stocks.len()..], start.stock);
        self.starts.iter().map(worth).sum()
    }

    pub fn finite(mut self, horizon: usize) -> Result<Iterated, Failure> {
        let (ending, mut catches) = (self.first_ending(), vec![self.catch.clone()]);
        for _ in 1..horizon {
            std::mem::swap(&mut self.value, &mut self.next);
            self.step(true)?;
            catches.push(self.catch.clone());
            (self.progress)(catches.len() as f64 / horizon as f64);
        }
        catches.reverse();
        Ok(Iterated {
            catches,
            ending: Ending { value: self.at_start(&self.next), iterations: horizon, ..ending },
            values: self.next,
        })
    }

    /// The first year's law of a finite horizon. The ending's value is what the last of those years added.
    pub fn receding(mut self, horizon: usize) -> Result<Iterated, Failure> {
        let ending = self.first_ending();
        for years in 2..=horizon {
            std::mem::swap(&mut self.value, &mut self.next);
            self.step(years == horizon)?;
        }
        let value = self.at_start(&self.next) - self.at_start(&self.value);
        Ok(Iterated {
            catches: vec![self.catch],
            values: self.next,
            ending: Ending { value, iterations: horizon, ..ending },
        })
    }

    /// The most that can be earned in the `scored` years that follow `unscored` ones. `None` if that takes too long.
    pub fn best_over(mut self, scored: usize, unscored: usize) -> Result<Option<f64>, Failure> {
        let (discount, tolerance) = (self.problem.discount(), ALIKE * self.largest_reward());
        let mut change = self.next.clone();
        for years in 2..=scored {
            if years > MOST_ITERATIONS {
                return Ok(None);
            }
            std::mem::swap(&mut self.value, &mut self.next);
            self.step(false)?;
            let mut unsettled = 0.0;
            for ((change, next), value) in change.iter_mut().zip(&self.next).zip(&self.value) {
                (unsettled, *change) = (max(unsettled, (next - value - discount * *change).abs()), next - value);
            }
            if unsettled <= tolerance {
                let later = (years..scored).fold(0.0, |later, _| discount * (1.0 + later));
                self.next.iter_mut().zip(&change).for_each(|(value, change)| *value += later * change);
                break;
            }
        }
        for years in 1..=unscored {
            if years > MOST_ITERATIONS {
                return Ok(None);
            }
            self.value.iter_mut().zip(&self.next).for_each(|(value, next)| *value = DWARFING * next);
            self.step(false)?;
            self.next.iter_mut().for_each(|next| *next /= DWARFING * discount);
            if self.next.iter().zip(&self.value).all(|(next, value)| (next - value / DWARFING).abs() <= tolerance) {
                break;
            }
        }
        Ok(Some(self.at_start(&self.next)))
    }

    /// `tolerance` is a share of the largest reward. By default it follows the size of the problem.
    pub fn endless(mut self, tolerance: Option<f64>) -> Result<Iterated, Failure> {
        let (problem, mut ending, largest_reward) = (self.problem, self.first_ending(), self.largest_reward());
        let (discount, is_long_run) = (problem.discount(), problem.is_long_run());
        let is_large = self.value.len() > MANY_STATES || problem.learns() || tolerance.is_some();
        let floor = if is_long_run { 0.0 } else { (ROUNDING / square(1.0 - discount)).min(LOOSEST_TOLERANCE) };
        let usual = if is_large { LOOSE_TOLERANCE } else { TIGHT_TOLERANCE };
        let tolerance = largest_reward * tolerance.unwrap_or(usual).max(floor);
        let most_iterations =
            if is_large || self.value.len() > FEW_STATES { MOST_ITERATIONS } else { MOST_CHEAP_ITERATIONS };
        let mut change = vec![0.0; self.value.len()];
        let mut done = 0.0;
        ending.converged = false;
        while !ending.converged && ending.iterations < most_iterations {
            let (mut largest, mut unsettled) = (0.0, 0.0);
            for ((change, next), value) in change.iter_mut().zip(&self.next).zip(&self.value) {
                (largest, unsettled) =
                    (max(largest, (next - value).abs()), max(unsettled, (next - value - discount * *change).abs()));
                *change = next - value;
            }
            ending.residual = if is_long_run { unsettled } else { largest };
            ending.converged = ending.residual <= tolerance;
            let stride = match is_long_run {
                true => DAMPING,
                false if unsettled <= LEFT_BY_JUMP * (1.0 - discount) * largest => 1.0 / (1.0 - discount),
                false => 1.0,
            };
            self.value.iter_mut().zip(&change).for_each(|(value, change)| *value += stride * change);
            ending.iterations += 1;
            self.step(ending.converged || ending.iterations == most_iterations)?;
            // The residual falls by a steady factor, so its logarithm measures the way to the tolerance.
            let closeness = ln(largest_reward / ending.residual) / ln(largest_reward / tolerance);
            done = closeness.max(ending.iterations as f64 / most_iterations as f64).clamp(done, 1.0);
            (self.progress)(done);
        }
        let at_start = self.at_start(&self.next);
        if is_long_run {
            ending.value = self.at_start(&change);
            // Relative to a stock that lasts, one that is lost has no finite value.
            let is_lost =
                |change: f64| (change - ending.value).abs() > OWN_MEAN * tolerance && self.layout.contexts() == 1;
            self.next
                .iter_mut()
                .zip(&change)
                .for_each(|(value, change)| *value = if is_lost(*change) { f64::NAN } else { *value - at_start });
        } else {
            // With `return_ages` the solver follows one line of descent, and the stock is made of several.
            let lines = (1.0 - discount) / (1.0 - problem.objective.discount());
            self.next.iter_mut().for_each(|value| *value *= lines);
            ending.value = lines * at_start;
        }
        Ok(Iterated { catches: vec![self.catch], values: self.next, ending })
    }
}

/// Reports on the parts of a problem. Each has its ending, its value on the coarse grid, and its weight.
pub fn report(problem: &Problem, parts: &[(Ending, f64, f64)], findings: &mut Findings) {
    let mean = |of: fn(&Ending, f64) -> f64| {
        parts.iter().map(|(ending, coarse, weight)| weight * of(ending, *coarse)).sum::<f64>()
    };
    let (value, error) = (mean(|ending, _| ending.value), mean(|ending, coarse| (ending.value - coarse).abs()));
    let iterations = parts.iter().map(|part| part.0.iterations).max().unwrap_or(0);
    let converged = parts.iter().all(|part| part.0.converged);
    findings.number("value", value);
    findings.number("grid_error", error);
    findings.number("iterations", iterations as f64);
    findings.number("residual", mean(|ending, _| ending.residual));
    findings.number("converged", f64::from(converged));
    if !converged {
        let mend =
            if problem.is_long_run() { "The stock may die out in the long run whatever is done; set" } else { "Raise" };
        findings.warn(format!(
            "The solver did not converge in {iterations} iterations, so its policy may not be optimal. {mend} `objective.discount_rate`, or give a `horizon`."
        ));
    }
    if error > COARSE_ERROR * value.abs().max(LEAST_VALUE * mean(|ending, _| ending.scale)) {
        let (value, error) = (show(value), show_digits(error, 2));
        findings.warn(format!("The solver's grid is coarse: its value of {value} changes by {error} when the spacing is doubled. Use more levels in `grid`."));
    }
}
