//! The equilibrium at which an output is largest.
//!
//! The search starts at the equilibrium nearest to the starting state, and follows its branch in small
//! steps, so that it cannot leap to a root that the equations have only where they make no sense. A
//! control's size is not known beforehand, so each is scanned over many orders of magnitude and then
//! narrowed down, in turn. Newton's method on the Lagrange conditions then finishes, which also works
//! where the maximum is at a fold of the equilibria, as it is when the control is the catch itself.

use super::Control;
use super::roots::{Finder, newton};
use crate::findings::Findings;
use crate::keys::{Checked, Invalid};
use crate::numeric::{Matrix, linspace, pow, show};

/// The share by which a state may change in one step along a branch.
const LONGEST_STEP: f64 = 0.15;

#[derive(Clone)]
struct Point {
    states: Vec<f64>,
    controls: Vec<f64>,
    value: f64,
}

impl Point {
    fn with_control(&self, at: usize, level: f64) -> Vec<f64> {
        [&self.controls[..at], &[level], &self.controls[at + 1..]].concat()
    }
}

struct Climb<'a> {
    finder: &'a Finder<'a>,
    /// The place of the output among the rates and outputs.
    row: usize,
}

/// The states and controls at the maximum. Controls that are `given` stay as they are.
pub fn find(
    finder: &Finder,
    given: &[Option<f64>],
    output: usize,
    findings: &mut Findings,
) -> Checked<(Vec<f64>, Vec<f64>)> {
    let (climb, controls) = (Climb { finder, row: finder.start.len() + output }, &finder.ode.controls);
    let free: Vec<usize> = (0..given.len()).filter(|at| given[*at].is_none()).collect();
    let first_guess = |(control, given): (&Control, &Option<f64>)| {
        given.unwrap_or(
            Some(0.5 * (control.min + control.max))
                .filter(|middle| middle.is_finite())
                .unwrap_or(1f64.clamp(control.min, control.max)),
        )
    };
    let mut best = Point {
        states: finder.start.clone(),
        controls: controls.iter().zip(given).map(first_guess).collect(),
        value: f64::NEG_INFINITY,
    };
    for _ in 0..if free.len() == 1 { 1 } else { 40 } {
        let before = best.value;
        free.iter().for_each(|at| climb.along(*at, &mut best));
        if best.value - before <= 1e-10 * best.value.abs() {
            break;
        }
    }
    if best.value == f64::NEG_INFINITY {
        return Err(Invalid::new("no equilibrium is found for any value of the controls")
            .help("check the rates, and start the states nearer to an equilibrium"));
    }
    if let Some(at) =
        free.iter().find(|at| best.controls[**at].abs() > 1e13 && best.controls[**at] != controls[**at].max)
    {
        return Err(Invalid::new(format!(
            "the output keeps rising with `{}`, so it has no maximum",
            controls[*at].name
        ))
        .help("give that control bounds, or fix it under `controls`"));
    }
    let (bound, inside): (Vec<usize>, Vec<usize>) =
        free.iter().partition(|at| [controls[**at].min, controls[**at].max].contains(&best.controls[**at]));
    for at in bound {
        findings.warn(format!(
            "The maximum has `{}` at its bound of {}, so a regulator can move it only one way.",
            controls[at].name,
            show(best.controls[at])
        ));
    }
    let best = climb
        .polish(&best, &inside)
        .filter(|polished| polished.value >= best.value - 1e-9 * best.value.abs())
        .unwrap_or(best);
    Ok((best.states, best.controls))
}

impl Climb<'_> {
    /// An equilibrium at these controls, sought from the starting state and from multiples of it.
    fn at(&self, controls: Vec<f64>) -> Option<Point> {
        let guess = |factor: f64| self.finder.start.iter().map(|start| factor * start).collect();
        [1.0, 4.0, 0.25, 50.0, 1e4, 1e8].into_iter().find_map(|factor| self.near(guess(factor), controls.clone()))
    }

    fn near(&self, guess: Vec<f64>, controls: Vec<f64>) -> Option<Point> {
        let states = self.finder.solve_from(guess, &controls).filter(|states| self.finder.kinship(states) > 0)?;
        self.point(states, controls)
    }

    /// Takes a control through `levels` until the branch ends, and keeps the best point on the way.
    fn follow<'a>(&self, mut here: Point, at: usize, levels: impl Iterator<Item = &'a f64>, best: &mut Point) {
        let is_close = |from: &Point, to: &Point| {
            let each = from.states.iter().zip(&to.states).zip(&self.finder.scales);
            each.into_iter().all(|((from, to), scale)| (to - from).abs() <= LONGEST_STEP * from.abs().max(0.05 * scale))
        };
        for &level in levels {
            let mut step = level - here.controls[at];
            let shortest = 1e-6 * step.abs();
            while here.controls[at] != level {
                let next =
                    if step.abs() < (level - here.controls[at]).abs() { here.controls[at] + step } else { level };
                if step.abs() < shortest || next == here.controls[at] {
                    return;
                }
                match self.near(here.states.clone(), here.with_control(at, next)).filter(|to| is_close(&here, to)) {
                    Some(reached) => (here, step) = (reached, 1.5 * step),
                    None => step *= 0.5,
                }
                if here.value > best.value {
                    *best = here.clone();
                }
            }
        }
    }

    fn point(&self, states: Vec<f64>, controls: Vec<f64>) -> Option<Point> {
        let value = self.finder.ode.evaluate(&self.finder.inputs(&states, &controls))[self.row];
        value.is_finite().then_some(Point { states, controls, value })
    }

    /// Moves one control to its best value.
    fn along(&self, at: usize, best: &mut Point) {
        let Control { min, max, .. } = self.finder.ode.controls[at];
        let sizes = (-56..=56).map(|quarter| pow(10.0, f64::from(quarter) / 4.0));
        let mut levels: Vec<f64> = sizes
            .flat_map(|size| [size, -size])
            .chain([0.0, min, max, best.controls[at]])
            .chain(linspace(min, max, 41))
            .collect();
        levels.retain(|level| level.is_finite() && (min..=max).contains(level));
        levels.sort_by(f64::total_cmp);
        levels.dedup();
        if best.value == f64::NEG_INFINITY {
            let found = levels.iter().filter_map(|level| self.at(best.with_control(at, *level)));
            let distance = |point: &Point| self.finder.distance(&point.states, &self.finder.start);
            let Some(nearest) = found.min_by(|a, b| distance(a).total_cmp(&distance(b))) else { return };
            *best = nearest;
        }
        for _ in 0..14 {
            let (lower, higher) = levels.split_at(levels.partition_point(|level| *level < best.controls[at]));
            let from = best.clone();
            self.follow(from.clone(), at, lower.iter().rev(), best);
            self.follow(from, at, higher.iter(), best);
            let below = levels.iter().copied().rfind(|level| *level < best.controls[at]).unwrap_or(best.controls[at]);
            let above = levels.iter().copied().find(|level| *level > best.controls[at]).unwrap_or(best.controls[at]);
            levels = linspace(below, above, 9);
        }
    }

    /// Solves rates = 0 and ∇output + λ·∇rates = 0 for the states, the `free` controls and λ.
    fn polish(&self, rough: &Point, free: &[usize]) -> Option<Point> {
        let (ode, n) = (self.finder.ode, rough.states.len());
        let places: Vec<usize> = (0..n).chain(free.iter().map(|at| n + at)).collect();
        let inputs = |unknowns: &[f64]| {
            let mut inputs = self.finder.inputs(&rough.states, &rough.controls);
            places.iter().zip(unknowns).for_each(|(place, value)| inputs[*place] = *value);
            inputs
        };
        let slopes = |unknowns: &[f64]| ode.jacobian(&inputs(unknowns), n + rough.controls.len());
        let conditions = |unknowns: &[f64]| {
            let (slopes, multipliers) = (slopes(unknowns), &unknowns[places.len()..]);
            let stationary = places.iter().map(|place| {
                slopes[(self.row, *place)]
                    + multipliers
                        .iter()
                        .enumerate()
                        .map(|(i, multiplier)| multiplier * slopes[(i, *place)])
                        .sum::<f64>()
            });
            stationary.chain(ode.evaluate(&inputs(unknowns)).into_iter().take(n)).collect::<Vec<f64>>()
        };
        let mut unknowns: Vec<f64> =
            rough.states.iter().copied().chain(free.iter().map(|at| rough.controls[*at])).collect();
        let (first, sizes): (Matrix, Vec<f64>) =
            (slopes(&unknowns), unknowns.iter().map(|value| value.abs()).collect());
        let gradients = Matrix::from_fn(n, places.len(), |i, j| first[(i, places[j])] * sizes[j]);
        let wanted = Matrix::from_fn(places.len(), 1, |j, _| -first[(self.row, places[j])] * sizes[j]);
        unknowns.extend((&gradients * &gradients.transposed()).solve(&(&gradients * &wanted))?.values());
        let scales: Vec<f64> = unknowns.iter().map(|value| if *value == 0.0 { 1.0 } else { value.abs() }).collect();
        let by_differences = |at: &[f64]| {
            let moved = |j: usize, by: f64| {
                conditions(
                    &at.iter()
                        .enumerate()
                        .map(|(k, value)| value + if k == j { by * scales[j] } else { 0.0 })
                        .collect::<Vec<_>>(),
                )
            };
            let columns: Vec<[Vec<f64>; 2]> = (0..at.len()).map(|j| [moved(j, 1e-6), moved(j, -1e-6)]).collect();
            Matrix::from_fn(at.len(), at.len(), |i, j| (columns[j][0][i] - columns[j][1][i]) / (2e-6 * scales[j]))
        };
        let found = inputs(&newton(unknowns, &scales, conditions, by_differences)?);
        let (states, controls) = (found[..n].to_vec(), found[n..n + rough.controls.len()].to_vec());
        let is_allowed = self.finder.kinship(&states) > 0
            && ode.controls.iter().zip(&controls).all(|(control, value)| (control.min..=control.max).contains(value));
        self.point(states, controls).filter(|_| is_allowed)
    }
}
