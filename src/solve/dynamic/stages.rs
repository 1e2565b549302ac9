//! The stage model, in which the prerecruits are a second state.

use super::grid::{Fineness, Layout, recruit_reach, stretched};
use super::kernel::Kernel;
use super::{Context, Future, Problem};
use crate::findings::Failure;
use crate::model::{Harvest, Shock, State, World, reference_point};
use crate::numeric::lanes::map_in_lanes;
use crate::numeric::{Axis, Lanes};
use crate::policy::{Seen, Truth};

pub struct Prerecruits {
    initial: f64,
}

impl Prerecruits {
    pub fn new(problem: &Problem) -> Self {
        Self {
            initial: problem
                .worlds
                .iter()
                .map(|world| world.weight * world.model.start(&world.nominal()).recruits[0])
                .sum(),
        }
    }
}

impl Context for Prerecruits {
    fn axes(&self, problem: &Problem, fineness: Fineness) -> Vec<Axis> {
        let top = problem.worlds.iter().map(recruit_reach).fold(1.05 * self.initial, f64::max);
        let world = &problem.worlds[0];
        let typical = world.model.curve().map_or(0.0, |curve| {
            curve.at(&reference_point(&*world.model, "smsy", &world.nominal()), &world.nominal())[0]
        });
        let levels = stretched(
            if typical > 0.0 { 0.3 * typical } else { 0.1 * top },
            top,
            fineness.levels(problem.settings.grid.means.unwrap_or(81)),
        );
        vec![Axis::new([levels, vec![self.initial]].concat())]
    }

    fn future(&self, problem: &Problem, layout: &Layout) -> Result<Box<dyn Future>, Failure> {
        let adults = |world: &World, spawners: f64| {
            map_in_lanes(&layout.context[0], |prerecruits| {
                let mut state = State { stock: Lanes::ZERO, recruits: *prerecruits, parts: Vec::new() };
                world.model.grow(
                    &mut state,
                    &Harvest { spawners: Lanes::splat(spawners), ..Harvest::NONE },
                    &world.nominal(),
                    Shock::default(),
                );
                state.stock
            })
        };
        let mixed = |spawners: &f64| {
            let each: Vec<Vec<f64>> = problem.worlds.iter().map(|world| adults(world, *spawners)).collect();
            (0..each[0].len())
                .map(|level| {
                    problem.worlds.iter().zip(&each).map(|(world, adults)| world.weight * adults[level]).sum::<f64>()
                })
                .map(|adults| if adults > 0.0 { adults.max(layout.floor(&layout.stocks)) } else { 0.0 })
                .collect()
        };
        Ok(Box::new(StageFuture {
            kernel: Kernel::new(&problem.worlds, None, layout, &layout.context[0])?,
            adults: layout.posts.iter().map(mixed).collect(),
            stocks: layout.stocks.clone(),
        }))
    }

    fn starts(&self) -> Vec<(Vec<f64>, f64)> {
        vec![(vec![self.initial], 1.0)]
    }

    fn columns(&self, point: &[f64]) -> Vec<(String, f64)> {
        vec![("prerecruits".into(), point[0])]
    }

    fn track(&self, seen: &Seen, _: &Truth, _: &mut [Lanes]) -> Vec<Lanes> {
        vec![seen.assessment.survey.recruits]
    }
}

struct StageFuture {
    /// Next year's prerecruits, from the escapement.
    kernel: Kernel,
    /// Next year's adults, by escapement and then by this year's prerecruits.
    adults: Vec<Vec<f64>>,
    stocks: Axis,
}

impl Future for StageFuture {
    fn expect(&self, value: &[f64], expected: &mut [f64]) {
        let (stocks, posts) = (self.stocks.len(), self.adults.len());
        let mut averaged = vec![0.0; stocks];
        for (post, (row, adults)) in self.kernel.0.iter().zip(&self.adults).enumerate() {
            averaged.fill(0.0);
            for (level, weight) in row {
                averaged
                    .iter_mut()
                    .zip(&value[*level as usize * stocks..])
                    .for_each(|(sum, value)| *sum += weight * value);
            }
            adults.iter().enumerate().for_each(|(level, adults)| {
                expected[level * posts + post] = self.stocks.interpolate(&averaged, *adults)
            });
        }
    }
}
