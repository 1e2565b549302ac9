//! Ordinary differential equations, by the Dormand-Prince 5(4) pair with error control.

use super::{max, pow};

/// The stages' times, and each one's weights on the stages before it. The last stage is the next step's first.
const TIMES: [f64; 6] = [0.2, 0.3, 0.8, 8.0 / 9.0, 1.0, 1.0];
const WEIGHTS: [&[f64]; 6] = [
    &[0.2],
    &[3.0 / 40.0, 9.0 / 40.0],
    &[44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0],
    &[19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0],
    &[9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0],
    &[35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0],
];
const ERROR: [f64; 7] =
    [71.0 / 57600.0, 0.0, -71.0 / 16695.0, 71.0 / 1920.0, -17253.0 / 339_200.0, 22.0 / 525.0, -1.0 / 40.0];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Trouble {
    NotANumber,
    BlowsUp,
    TooStiff,
}

pub struct Integrator {
    pub time: f64,
    pub state: Vec<f64>,
    /// The usual size of each of the first variables. The rest are mere integrals, and do not steer the step.
    scales: Vec<f64>,
    tolerance: f64,
    steps_left: usize,
    step: f64,
    slopes: [Vec<f64>; 7],
    /// The time and state before the last step.
    before: (f64, Vec<f64>),
    trial: Vec<f64>,
}

impl Integrator {
    pub fn new(state: Vec<f64>, scales: Vec<f64>, tolerance: f64, most_steps: usize) -> Self {
        let slopes = std::array::from_fn(|_| vec![0.0; state.len()]);
        Self {
            time: 0.0,
            before: (0.0, state.clone()),
            trial: state.clone(),
            state,
            scales,
            tolerance,
            steps_left: most_steps,
            step: f64::INFINITY,
            slopes,
        }
    }

    /// Takes one step, which ends no later than `end`. The rates may differ from one step to the next.
    pub fn advance(&mut self, end: f64, rates: &mut impl FnMut(f64, &[f64], &mut [f64])) -> Result<(), Trouble> {
        rates(self.time, &self.state, &mut self.slopes[0]);
        if self.slopes[0].iter().any(|slope| !slope.is_finite()) {
            return Err(Trouble::NotANumber);
        }
        loop {
            self.steps_left = self.steps_left.checked_sub(1).ok_or(Trouble::TooStiff)?;
            let is_last = self.step >= end - self.time;
            let step = if is_last { end - self.time } else { self.step };
            let error = self.attempt(step, rates);
            let wanted = step * if error.is_nan() { 0.2 } else { (0.9 * pow(error, -0.2)).clamp(0.2, 5.0) };
            if error <= 1.0 {
                self.step = if is_last { wanted.max(self.step.min(f64::MAX)) } else { wanted };
                std::mem::swap(&mut self.before.1, &mut self.state);
                std::mem::swap(&mut self.state, &mut self.trial);
                (self.before.0, self.time) = (self.time, if is_last { end } else { self.time + step });
                let is_huge = self.state.iter().zip(&self.scales).any(|(value, scale)| value.abs() > 1e15 * scale);
                return if is_huge { Err(Trouble::BlowsUp) } else { Ok(()) };
            }
            self.step = wanted;
            if wanted < 1e-15 * end {
                return Err(if error.is_nan() { Trouble::NotANumber } else { Trouble::BlowsUp });
            }
        }
    }

    /// Leaves the result in `trial`, and gives its error as a multiple of the tolerance.
    fn attempt(&mut self, step: f64, rates: &mut impl FnMut(f64, &[f64], &mut [f64])) -> f64 {
        let blend = |slopes: &[Vec<f64>], weights: &[f64], i: usize| {
            step * weights.iter().zip(slopes).map(|(weight, slope)| weight * slope[i]).sum::<f64>()
        };
        for (stage, (time, weights)) in TIMES.iter().zip(WEIGHTS).enumerate() {
            self.trial
                .iter_mut()
                .zip(&self.state)
                .enumerate()
                .for_each(|(i, (trial, start))| *trial = start + blend(&self.slopes, weights, i));
            rates(self.time + time * step, &self.trial, &mut self.slopes[stage + 1]);
        }
        if self.slopes[6].iter().chain(&self.trial).any(|value| !value.is_finite()) {
            return f64::NAN;
        }
        let of_variable = |(i, scale): (usize, &f64)| {
            blend(&self.slopes, &ERROR, i).abs() / (self.tolerance * max(self.trial[i].abs(), *scale))
        };
        self.scales.iter().enumerate().map(of_variable).fold(0.0, f64::max)
    }

    /// A variable at a share of the way through the last step, by cubic interpolation.
    pub fn during(&self, i: usize, share: f64) -> f64 {
        let (step, start) = (self.time - self.before.0, self.before.1[i]);
        let change = self.state[i] - start;
        start
            + share * change
            + share
                * (1.0 - share)
                * ((1.0 - share) * (step * self.slopes[0][i] - change) + share * (change - step * self.slopes[6][i]))
    }

    /// The time at a share of the way through the last step.
    pub fn time_during(&self, share: f64) -> f64 {
        self.before.0 + share * (self.time - self.before.0)
    }

    /// Goes back to a share of the way through the last step.
    pub fn rewind(&mut self, share: f64) {
        (self.state, self.time) =
            ((0..self.state.len()).map(|i| self.during(i, share)).collect(), self.time_during(share));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::{assert_close, exp};

    fn solve(start: f64, end: f64, rate: fn(f64) -> f64) -> Result<f64, Trouble> {
        let mut integrator = Integrator::new(vec![start], vec![start], 1e-10, 20_000);
        while integrator.time < end {
            integrator.advance(end, &mut |_, x, slope| slope[0] = rate(x[0]))?;
        }
        Ok(integrator.state[0])
    }

    #[test]
    fn the_logistic_matches_its_closed_form() {
        assert_close(solve(1e6, 9.0, |x| 0.7 * x * (1.0 - x / 2e8)).unwrap(), 2e8 / (1.0 + 199.0 * exp(-6.3)), 1e-9);
    }

    #[test]
    fn each_trouble_is_told_apart() {
        assert_eq!(solve(1.0, 2.0, |x| x * x), Err(Trouble::BlowsUp));
        assert_eq!(solve(1.0, 2.0, |x| 1e9 * (2.0 - x)), Err(Trouble::TooStiff));
        assert_eq!(solve(1.0, 2.0, |x| -1.0 - x.sqrt()), Err(Trouble::NotANumber));
    }
}
