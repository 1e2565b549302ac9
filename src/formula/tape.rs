//! A compiled formula: a list of steps, each of which reads inputs, constants and earlier steps.

use super::operation::Operation;
use crate::numeric::Lanes;
use std::cell::RefCell;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Slot {
    Input(usize),
    Constant(usize),
    Step(usize),
}

#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub operation: Operation,
    pub arguments: [Slot; 3],
}

#[derive(Clone, Debug, Default)]
pub struct Tape {
    constants: Vec<Lanes>,
    pub(super) steps: Vec<Step>,
    pub(super) outputs: Vec<Slot>,
}

thread_local! {
    static LANE_RESULTS: RefCell<Vec<Lanes>> = const { RefCell::new(Vec::new()) };
    static NUMBER_RESULTS: RefCell<Vec<f64>> = const { RefCell::new(Vec::new()) };
}

impl Tape {
    pub(super) fn constant(&mut self, value: f64) -> Slot {
        self.constants.push(Lanes::splat(value));
        Slot::Constant(self.constants.len() - 1)
    }

    pub(super) fn step(&mut self, step: Step) -> Slot {
        self.steps.push(step);
        Slot::Step(self.steps.len() - 1)
    }

    pub(super) fn value_of(&self, slot: Slot) -> Option<f64> {
        if let Slot::Constant(index) = slot { Some(self.constants[index][0]) } else { None }
    }

    /// Whether each step is needed to work out these slots.
    pub(super) fn needed_for(&self, slots: &[Slot]) -> Vec<bool> {
        let (mut is_needed, mut waiting) = (vec![false; self.steps.len()], slots.to_vec());
        while let Some(slot) = waiting.pop() {
            if let Slot::Step(at) = slot
                && !std::mem::replace(&mut is_needed[at], true)
            {
                waiting.extend(self.steps[at].arguments);
            }
        }
        is_needed
    }

    /// Drops the steps and the inputs that no output needs. Gives the former place of each input that is left.
    pub(super) fn prune(&mut self) -> Vec<usize> {
        let (is_needed, mut inputs) = (self.needed_for(&self.outputs), Vec::new());
        let mut places = vec![0; self.steps.len()];
        let mut renumbered = |slot: Slot, places: &[usize]| match slot {
            Slot::Input(at) => Slot::Input(inputs.iter().position(|kept| *kept == at).unwrap_or_else(|| {
                inputs.push(at);
                inputs.len() - 1
            })),
            Slot::Step(at) => Slot::Step(places[at]),
            constant => constant,
        };
        for (at, step) in std::mem::take(&mut self.steps).into_iter().enumerate().filter(|(at, _)| is_needed[*at]) {
            places[at] = self.steps.len();
            self.steps.push(Step { arguments: step.arguments.map(|slot| renumbered(slot, &places)), ..step });
        }
        self.outputs.iter_mut().for_each(|slot| *slot = renumbered(*slot, &places));
        inputs
    }

    /// A number that could be a date, and that input number `year` is compared with or measured from.
    pub fn calendar_year(&self, year: usize) -> Option<f64> {
        let scales = |step: &&Step| matches!(step.operation, Operation::Multiply | Operation::Divide | Operation::If);
        let beside = self.steps.iter().filter(|step| !scales(step) && step.arguments.contains(&Slot::Input(year)));
        let mut numbers = beside.flat_map(|step| step.arguments).filter_map(|slot| self.value_of(slot));
        numbers.find(|number| (1900.0..=2200.0).contains(number))
    }

    pub fn calls_catch_at(&self) -> bool {
        self.steps.iter().any(|step| step.operation == Operation::CatchAt)
    }

    /// Sees to it that the last step gives the last output, which [`Self::run`] relies on.
    pub(super) fn finished(mut self) -> Self {
        if let Some(&last) = self.outputs.last()
            && self.steps.len().checked_sub(1).map(Slot::Step) != Some(last)
        {
            self.step(Step { operation: Operation::Copy, arguments: [last; 3] });
        }
        self
    }

    /// The last output in every lane.
    pub fn run(&self, inputs: &[&Lanes], out: &mut Lanes) {
        self.run_with(inputs, &|_| Lanes::splat(f64::NAN), out);
    }

    /// The same for a formula that may call `catch_at`, which may itself run a tape.
    pub fn run_with(&self, inputs: &[&Lanes], catch_at: &dyn Fn(&Lanes) -> Lanes, out: &mut Lanes) {
        let mut results = LANE_RESULTS.take();
        if results.len() < self.steps.len() {
            results.resize(self.steps.len(), Lanes::ZERO);
        }
        for (index, step) in self.steps.iter().enumerate() {
            let (earlier, later) = results.split_at_mut(index);
            let read = |slot: Slot| match slot {
                Slot::Input(at) => inputs[at],
                Slot::Constant(at) => &self.constants[at],
                Slot::Step(at) => &earlier[at],
            };
            let [a, b, c] = step.arguments;
            let target = if index + 1 == self.steps.len() { &mut *out } else { &mut later[0] };
            match step.operation {
                Operation::CatchAt => *target = catch_at(read(a)),
                operation => operation.apply_to_lanes([read(a), read(b), read(c)], target),
            }
        }
        LANE_RESULTS.set(results);
    }

    #[inline]
    fn read(&self, slot: Slot, inputs: &[f64], results: &[f64]) -> f64 {
        match slot {
            Slot::Input(at) => inputs[at],
            Slot::Constant(at) => self.constants[at][0],
            Slot::Step(at) => results[at],
        }
    }

    /// The first `out.len()` outputs, for single numbers.
    pub fn values(&self, inputs: &[f64], out: &mut [f64]) {
        NUMBER_RESULTS.with_borrow_mut(|results| {
            results.clear();
            for Step { operation, arguments } in &self.steps {
                let [a, b, c] = arguments.map(|slot| self.read(slot, inputs, results));
                results.push(operation.apply(a, b, c));
            }
            out.iter_mut().zip(&self.outputs).for_each(|(out, slot)| *out = self.read(*slot, inputs, results));
        });
    }

    /// The first output, for single numbers.
    pub fn value(&self, inputs: &[f64]) -> f64 {
        let mut out = [0.0];
        self.values(inputs, &mut out);
        out[0]
    }

    /// The exact derivative of every output with respect to input number `along`.
    pub fn slopes(&self, inputs: &[f64], along: usize) -> Vec<f64> {
        let slope_of = |slot: Slot, slopes: &[f64]| match slot {
            Slot::Step(at) => slopes[at],
            other => f64::from(other == Slot::Input(along)),
        };
        let (mut results, mut slopes) = (Vec::new(), Vec::new());
        for Step { operation, arguments } in &self.steps {
            let [a, b, c] = arguments.map(|slot| self.read(slot, inputs, &results));
            let value = operation.apply(a, b, c);
            results.push(value);
            slopes.push(operation.slope([a, b, c], value, arguments.map(|slot| slope_of(slot, &slopes))));
        }
        self.outputs.iter().map(|slot| slope_of(*slot, &slopes)).collect()
    }
}
