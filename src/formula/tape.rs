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

#[derive(Clone, Debug)]
pub struct Step {
    pub operation: Operation,
    pub arguments: [Slot; 3],
}

#[derive(Clone, Debug, Default)]
pub struct Tape {
    constants: Vec<Lanes>,
    steps: Vec<Step>,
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
        LANE_RESULTS.with_borrow_mut(|results| {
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
                step.operation.apply_to_lanes([read(a), read(b), read(c)], target);
            }
        });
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
