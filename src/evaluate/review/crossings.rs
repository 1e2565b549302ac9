//! The escapements at which each draw's yield passes a share of its own MSY.

use crate::numeric::{LANES, Lanes};

/// The yield is scanned in this many steps on each side of Smsy, for curves that have further peaks.
const STEPS: usize = 12;
/// A crossing is found when its bracket is this share of the unfished level.
const NARROW: f64 = 1e-11;
/// A smooth yield takes about eight rounds. One that jumps takes more.
const MOST_ROUNDS: usize = 200;

/// An escapement and its yield, in each lane.
type Point = (Lanes, Lanes);

pub struct Scan<F> {
    surplus: F,
    points: Vec<Point>,
}

impl<F: Fn(&Lanes) -> Lanes> Scan<F> {
    pub fn new(surplus: F, smsy: &Lanes, unfished: &Lanes) -> Self {
        let between = |from: &Lanes, to: &Lanes, step: usize| {
            Lanes(std::array::from_fn(|i| from[i] + (to[i] - from[i]) * step as f64 / STEPS as f64))
        };
        let below = (1..STEPS).map(|step| between(&Lanes::ZERO, smsy, step));
        let above = (0..STEPS).map(|step| between(smsy, unfished, step));
        let inner = below.chain(above).map(|spawners| (spawners, surplus(&spawners)));
        // No spawners give no yield, whatever a curve's limit there is.
        let points = [(Lanes::ZERO, Lanes::ZERO)].into_iter().chain(inner).chain([(*unfished, Lanes::ZERO)]).collect();
        Self { surplus, points }
    }

    /// For each lane, the escapements at which the yield rises above `level` and falls again, in turn. A lane whose
    /// level is NaN has none.
    pub fn crossings(&self, level: &Lanes) -> Vec<Vec<f64>> {
        let is_above = |step: usize, lane: usize| self.points[step].1[lane] > level[lane];
        let steps_of = |lane: usize| {
            (1..self.points.len()).filter(|step| is_above(step - 1, lane) != is_above(*step, lane)).collect()
        };
        let steps: Vec<Vec<usize>> = (0..LANES).map(steps_of).collect();
        let mut found = vec![Vec::new(); LANES];
        for turn in 0..steps.iter().map(Vec::len).max().unwrap_or(0) {
            let brackets = std::array::from_fn(|lane| {
                let end = |step: usize| (self.points[step].0[lane], self.points[step].1[lane] - level[lane]);
                steps[lane].get(turn).map(|step| Bracket { older: end(step - 1), newer: end(*step) })
            });
            for (found, bracket) in found.iter_mut().zip(self.narrowed(brackets, level)) {
                found.extend(bracket.map(|bracket| bracket.newer.0));
            }
        }
        found
    }

    fn narrowed(&self, mut brackets: [Option<Bracket>; LANES], level: &Lanes) -> [Option<Bracket>; LANES] {
        let unfished = &self.points[self.points.len() - 1].0;
        for _ in 0..MOST_ROUNDS {
            let trials: [Option<f64>; LANES] =
                std::array::from_fn(|lane| brackets[lane]?.next_trial(NARROW * unfished[lane]));
            let Some(spare) = trials.into_iter().flatten().next() else { break };
            let yields = (self.surplus)(&Lanes(trials.map(|trial| trial.unwrap_or(spare))));
            for (lane, (bracket, trial)) in brackets.iter_mut().zip(trials).enumerate() {
                if let (Some(bracket), Some(trial)) = (bracket, trial) {
                    bracket.add((trial, yields[lane] - level[lane]));
                }
            }
        }
        brackets
    }
}

/// Two places and a function's values there, of opposite sign, for the Illinois form of regula falsi.
#[derive(Clone, Copy)]
struct Bracket {
    older: (f64, f64),
    newer: (f64, f64),
}

impl Bracket {
    fn next_trial(self, tolerance: f64) -> Option<f64> {
        let Self { older: (a, at_a), newer: (b, at_b) } = self;
        let secant = b - at_b * (b - a) / (at_b - at_a);
        let trial = if secant.is_finite() { secant } else { 0.5 * (a + b) };
        ((b - a).abs() > tolerance && at_b != 0.0).then_some(trial)
    }

    fn add(&mut self, trial: (f64, f64)) {
        if (trial.1 > 0.0) == (self.newer.1 > 0.0) {
            self.older.1 *= 0.5;
        } else {
            self.older = self.newer;
        }
        self.newer = trial;
    }
}
