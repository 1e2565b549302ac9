//! One replicate under one regulator.
//!
//! The integrated vector holds the states, the filter's estimates, the integral of what is seen (for reviews),
//! the integral of each variable, the cost and the objective.

use super::{Continuous, OdeWorld};
use crate::findings::Failure;
use crate::formula::describe_inputs;
use crate::numeric::integrate::{Integrator, Trouble};
use crate::numeric::scalar::bisect;
use crate::numeric::{exp, show, square};
use crate::policy::continuous::{Law, Regulator, Review};
use std::collections::VecDeque;

pub struct Outcome {
    /// In the order of the simulator's metrics.
    pub scores: Vec<f64>,
    /// At each step, every recorded variable.
    pub path: Vec<Vec<f64>>,
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Event {
    /// The start and the end of the data for a review, and the review itself.
    WindowOpens,
    WindowCloses,
    Review,
    Step(usize),
}

/// The right-hand side, with all that is held fixed between events.
struct Loop<'a> {
    simulator: &'a Continuous,
    world: &'a OdeWorld,
    policy: &'a Regulator,
    n: usize,
    m: usize,
    /// The states, controls and named numbers.
    inputs: Vec<f64>,
    /// The rates and outputs.
    results: Vec<f64>,
    /// The states as they are seen, and then the time.
    seen: Vec<f64>,
    /// The current white noise, for a unit intensity: on each rate, and then on each variable.
    noise: Vec<f64>,
    /// The controls, while a review or bang-bang control holds them.
    held: Option<Vec<f64>>,
}

impl Loop<'_> {
    fn variable(&self, at: usize) -> f64 {
        if at < self.n + self.m { self.inputs[at] } else { self.results[at - self.m] }
    }

    fn measured(&self, at: usize) -> f64 {
        self.variable(at)
            + self.world.noise.observation[at]
                .map_or(0.0, |error| error.of(self.variable(at)) * self.noise[self.n + at])
    }

    /// Sets the controls among the inputs from what is seen.
    fn decide(&mut self) {
        let (controls, centre) = (&mut self.inputs[self.n..self.n + self.m], &self.simulator.design.equilibrium.values);
        match &self.policy.law {
            Law::Formula(tape) => tape.values(&self.seen, controls),
            Law::Linear { base, gains } => {
                let change = |i: usize| {
                    gains
                        .row(i)
                        .iter()
                        .zip(self.seen.iter().zip(centre))
                        .map(|(gain, (seen, centre))| gain * (seen - centre))
                        .sum::<f64>()
                };
                controls.iter_mut().enumerate().for_each(|(i, control)| *control = base[i] + change(i));
            }
        }
        controls
            .iter_mut()
            .zip(&self.world.ode.controls)
            .for_each(|(value, control)| *value = value.clamp(control.min, control.max));
    }

    /// Works out every variable at a point.
    fn look(&mut self, time: f64, y: &[f64]) {
        let (n, at) = (self.n, &self.simulator.design.equilibrium);
        for i in 0..n {
            self.inputs[i] = if at.is_floored[i] { y[i].max(0.0) } else { y[i] };
            self.seen[i] = if self.policy.filter.is_some() { at.values[i] + y[n + i] } else { self.measured(i) };
        }
        self.seen[n] = time;
        match &self.held {
            Some(held) => self.inputs[n..n + self.m].copy_from_slice(held),
            None => self.decide(),
        }
        self.world.ode.evaluate_into(&self.inputs, &mut self.results);
    }

    fn rates(&mut self, time: f64, y: &[f64], slopes: &mut [f64]) {
        self.look(time, y);
        let (n, at, goal) = (self.n, &self.simulator.design.equilibrium, &self.simulator.goal);
        let dot = |row: &[f64], values: &[f64]| row.iter().zip(values).map(|(a, b)| a * b).sum::<f64>();
        for i in 0..n {
            // Noise in proportion to the state would raise its mean, unless half its variance is taken off.
            let pushed = self.world.noise.process[i].map_or(0.0, |sd| {
                sd.of(self.inputs[i]) * self.noise[i]
                    - if sd.is_relative { 0.5 * square(sd.value) * self.inputs[i] } else { 0.0 }
            });
            let rate = self.results[i] + pushed;
            slopes[i] = if at.is_floored[i] && y[i] <= 0.0 && rate < 0.0 { 0.0 } else { rate };
            slopes[n + i] = self.policy.filter.as_ref().map_or(0.0, |filter| {
                let steered = (0..self.m).map(|j| at.b[(i, j)] * (self.inputs[n + j] - at.values[n + j])).sum::<f64>();
                let surprises =
                    filter.measured.iter().map(|k| self.measured(*k) - at.values[*k] - dot(at.c.row(*k), &y[n..]));
                dot(at.a.row(i), &y[n..])
                    + steered
                    + filter.gain.row(i).iter().zip(surprises).map(|(gain, surprise)| gain * surprise).sum::<f64>()
            });
            slopes[2 * n + i] = self.seen[i] - at.values[i];
        }
        let count = at.values.len();
        (0..count).for_each(|k| slopes[3 * n + k] = self.variable(k));
        let cost: f64 =
            goal.weights.iter().enumerate().map(|(k, weight)| weight * square(self.inputs[k] - at.values[k])).sum();
        slopes[3 * n + count] = cost;
        slopes[3 * n + count + 1] = goal.output.map_or(-cost, |k| self.variable(k))
            * if goal.discount_rate > 0.0 { exp(-goal.discount_rate * time) } else { 1.0 };
    }

    /// How many of its bands the furthest watched state is from equilibrium.
    fn distance(&self, state: impl Fn(usize) -> f64) -> f64 {
        self.policy
            .handover
            .iter()
            .map(|(i, band)| (state(*i) - self.simulator.design.equilibrium.values[*i]).abs() / band)
            .fold(0.0, f64::max)
    }

    /// Holds the controls as the law sets them now, or at the bounds towards which it moves them.
    fn hold(&mut self, at_bounds: bool) {
        self.decide();
        let wanted = self.inputs[self.n..]
            .iter()
            .zip(&self.simulator.design.equilibrium.values[self.n..])
            .zip(&self.world.ode.controls);
        let pushed = |((value, centre), control): ((&f64, &f64), &crate::model::ode::Control)| match value
            .partial_cmp(centre)
            .filter(|_| at_bounds)
        {
            Some(std::cmp::Ordering::Less) => control.min,
            Some(std::cmp::Ordering::Greater) => control.max,
            _ => *value,
        };
        self.held = Some(wanted.map(pushed).collect());
    }
}

pub struct Trajectory<'a> {
    system: Loop<'a>,
    integrator: Integrator,
    /// The first state's deviation at the start, and when it had shrunk to 1/e of that.
    first_deviation: f64,
    recovered_at: Option<f64>,
    has_collapsed: bool,
    is_banging: bool,
    /// For each review still to come, the integral of what was seen when its window opened, and then the mean deviation in it.
    opened: VecDeque<Vec<f64>>,
    closed: VecDeque<Vec<f64>>,
}

impl<'a> Trajectory<'a> {
    /// `parameters` are the named numbers and the starting states.
    pub fn new(simulator: &'a Continuous, world: &'a OdeWorld, policy: &'a Regulator, parameters: Vec<f64>) -> Self {
        let ((numbers, start), at) = (world.ode.split(parameters), &simulator.design.equilibrium);
        let (n, m, count) = (start.len(), world.ode.controls.len(), at.values.len());
        let scales = at.scales[..n].iter().map(|scale| 1e-3 * scale).chain(at.scales[..n].iter().copied()).collect();
        let tolerance = if world.has_noise() { 1e-7 } else { 1e-11 };
        Self {
            integrator: Integrator::new(
                [start.clone(), vec![0.0; 2 * n + count + 2]].concat(),
                scales,
                tolerance,
                300_000 + 20 * simulator.steps,
            ),
            first_deviation: start[0] - at.values[0],
            system: Loop {
                simulator,
                world,
                policy,
                n,
                m,
                inputs: [start, vec![0.0; m], numbers].concat(),
                results: vec![0.0; count - m],
                seen: vec![0.0; n + 1],
                noise: vec![0.0; n + count],
                held: None,
            },
            recovered_at: None,
            has_collapsed: false,
            is_banging: false,
            opened: VecDeque::new(),
            closed: VecDeque::new(),
        }
    }

    /// Every event in order. Those before time 0 see the equilibrium.
    fn timeline(&self) -> Vec<(f64, Event)> {
        let (simulator, mut events) = (self.system.simulator, Vec::new());
        events.extend(simulator.times().into_iter().enumerate().map(|(step, time)| (time, Event::Step(step))));
        if let Some(Review { every, average, delay }) = self.system.policy.review {
            for time in (0..).map(|review| f64::from(review) * every).take_while(|time| *time <= simulator.duration) {
                events.extend([
                    (time - delay - average, Event::WindowOpens),
                    (time - delay, Event::WindowCloses),
                    (time, Event::Review),
                ]);
            }
        }
        // Rounded, so that events which differ only by rounding keep the order of their kinds.
        let tick = |time: f64| (time / simulator.duration * 1e12).round();
        events.sort_by(|a, b| (tick(a.0), a.1).partial_cmp(&(tick(b.0), b.1)).unwrap_or(std::cmp::Ordering::Equal));
        events
    }

    /// `shock(step, source)` is a standard normal.
    pub fn run(mut self, shock: impl Fn(usize, usize) -> f64, records: bool) -> Result<Outcome, Failure> {
        let (simulator, n, mut path) = (self.system.simulator, self.system.n, Vec::new());
        let (at, per_root_time) = (&simulator.design.equilibrium, (simulator.steps as f64 / simulator.duration).sqrt());
        for (time, event) in self.timeline() {
            self.integrate_to(time)?;
            if let Event::Step(step) = event {
                self.system
                    .noise
                    .iter_mut()
                    .enumerate()
                    .for_each(|(source, noise)| *noise = per_root_time * shock(step, source));
            }
            self.handle(time, event);
            if records && matches!(event, Event::Step(_)) {
                self.system.look(time, &self.integrator.state);
                let (system, estimates) = (&self.system, if self.system.policy.filter.is_some() { 0..n } else { 0..0 });
                let variables = (0..at.values.len()).map(|k| system.variable(k));
                path.push(
                    variables
                        .chain(estimates.clone().map(|i| system.seen[i]))
                        .chain(estimates.map(|i| system.seen[i] - system.inputs[i]))
                        .collect(),
                );
            }
        }
        let (integrals, totals) = self.integrator.state[3 * n..].split_at(at.values.len());
        let own = [
            totals[1],
            totals[0],
            self.recovered_at.unwrap_or(0.0),
            f64::from(self.recovered_at.is_some()),
            f64::from(self.has_collapsed),
        ];
        Ok(Outcome {
            scores: own.into_iter().chain(integrals.iter().map(|integral| integral / simulator.duration)).collect(),
            path,
        })
    }

    fn handle(&mut self, time: f64, event: Event) {
        let (n, system) = (self.system.n, &mut self.system);
        let (integral, centre) = (&self.integrator.state[2 * n..3 * n], &system.simulator.design.equilibrium.values);
        system.look(time.max(0.0), &self.integrator.state);
        match (event, system.policy.review) {
            (Event::WindowOpens, _) => return self.opened.push_back(integral.to_vec()),
            (Event::WindowCloses, Some(Review { average, .. })) => {
                let before = self.opened.pop_front().unwrap_or_default();
                let deviation = |i: usize| {
                    if average > 0.0 {
                        (integral[i] - before[i]) / average
                    } else {
                        f64::from(time > -1e-12) * (system.seen[i] - centre[i])
                    }
                };
                return self.closed.push_back((0..n).map(deviation).collect());
            }
            (Event::Review, _) => self
                .closed
                .pop_front()
                .into_iter()
                .flatten()
                .enumerate()
                .for_each(|(i, deviation)| system.seen[i] = centre[i] + deviation),
            (_, Some(_)) => return,
            (_, None) => {}
        }
        // After handing over, bang-bang control returns only beyond twice the band, so that it cannot chatter.
        self.is_banging = system.distance(|i| system.seen[i]) > if self.is_banging || time <= 0.0 { 1.0 } else { 2.0 };
        system.held = None;
        if self.is_banging || event == Event::Review {
            system.hold(self.is_banging);
        }
    }

    fn integrate_to(&mut self, end: f64) -> Result<(), Failure> {
        let (n, at) = (self.system.n, &self.system.simulator.design.equilibrium);
        while self.integrator.time < end - 1e-12 * self.system.simulator.duration {
            let system = &mut self.system;
            self.integrator
                .advance(end, &mut |time, y, slopes| system.rates(time, y, slopes))
                .map_err(|trouble| self.explain(trouble))?;
            let (integrator, system) = (&mut self.integrator, &mut self.system);
            let offset = |i: usize| if system.policy.filter.is_some() { (n + i, at.values[i]) } else { (i, 0.0) };
            let seen = |i: usize, share: f64| integrator.during(offset(i).0, share) + offset(i).1;
            let is_far = |share: f64| system.distance(|i| seen(i, share)) > 1.0;
            // One step may carry a state right through its band, so the moment that it passes equilibrium is tried too.
            let passing = |(i, _): &(usize, f64)| {
                let is_before = |share: f64| (seen(*i, share) > at.values[*i]) == (seen(*i, 0.0) > at.values[*i]);
                (!is_before(1.0)).then(|| bisect(0.0, 1.0, is_before))
            };
            let first_near = || {
                let shares = system.policy.handover.iter().filter_map(passing).chain([1.0]);
                shares.filter(|share| !is_far(*share)).min_by(f64::total_cmp)
            };
            let handed_over = (self.is_banging && system.policy.review.is_none())
                .then(first_near)
                .flatten()
                .map(|near| bisect(0.0, near, is_far));
            let reached = handed_over.unwrap_or(1.0);
            let is_off = |share: f64| (integrator.during(0, share) - at.values[0]) / self.first_deviation > exp(-1.0);
            if self.recovered_at.is_none() && self.first_deviation.abs() > 1e-9 * at.scales[0] && !is_off(reached) {
                self.recovered_at = Some(integrator.time_during(bisect(0.0, reached, is_off)));
            }
            if let Some(share) = handed_over {
                integrator.rewind(share);
                (self.is_banging, system.held) = (false, None);
            }
            for (value, _) in integrator
                .state
                .iter_mut()
                .zip(&at.is_floored)
                .filter(|(value, is_floored)| **is_floored && **value <= 0.0)
            {
                (*value, self.has_collapsed) = (0.0, true);
            }
        }
        Ok(())
    }

    fn explain(&self, trouble: Trouble) -> Failure {
        let states = self.system.world.ode.states.iter().map(String::as_str).zip(self.integrator.state.iter().copied());
        let (cause, mend) = match trouble {
            Trouble::NotANumber => {
                ("a rate, an output or a control is not a finite number", "guard that case with `if` or `max`")
            }
            Trouble::BlowsUp => {
                ("the solution blows up", "check the signs of the rates and the gains, or shorten `duration`")
            }
            Trouble::TooStiff => (
                "the equations are too stiff, or switch back and forth too fast, to integrate",
                "replace the fastest state by its steady value, smooth the switch, or lower the gains",
            ),
        };
        format!("{cause} at time {}, where {}; {mend}", show(self.integrator.time), describe_inputs(states))
    }
}
