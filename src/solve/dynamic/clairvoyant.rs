//! A policy that knows what the prior drew: one plain problem for each point of a grid of parameters.

use super::grid::{Fineness, Layout};
use super::kernel::Kernel;
use super::{Context, Future, Problem};
use crate::findings::Failure;
use crate::keys::{Checked, Invalid};
use crate::model::{State, World};
use crate::numeric::special::normal_cdf;
use crate::numeric::{Axis, Lanes, linspace};
use crate::policy::{Seen, Truth};
use rayon::prelude::*;

pub struct KnownParameters {
    world: World,
    places: Vec<usize>,
}

impl KnownParameters {
    pub fn new(problem: &Problem) -> Checked<Self> {
        let world = problem.worlds[0].clone();
        if world.unknown().len() > 3 {
            return Err(Invalid::new("a clairvoyant policy can know at most three drawn parameters")
                .help("fix the least important ones"));
        }
        Ok(Self { places: world.unknown(), world })
    }

    fn levels(&self, place: usize, count: usize) -> Vec<f64> {
        let probabilities = linspace(-3.75, 3.75, count).into_iter().map(normal_cdf);
        if let Some((_, marginal)) = self.world.prior.marginals.iter().find(|(at, _)| *at == place) {
            return probabilities.map(|p| marginal.quantile(p)).collect();
        }
        let of_draws = |draws: &crate::model::Draws| {
            let column = draws.places.iter().position(|at| *at == place)?;
            Some(draws.rows.iter().map(|row| row[column]).collect())
        };
        let mut drawn: Vec<f64> = self.world.prior.draws.as_ref().and_then(of_draws).unwrap_or_default();
        drawn.sort_by(f64::total_cmp);
        probabilities.map(|p| drawn[(p * drawn.len() as f64) as usize]).collect()
    }
}

impl Context for KnownParameters {
    fn axes(&self, problem: &Problem, fineness: Fineness) -> Vec<Axis> {
        let count = fineness.levels(problem.settings.grid.means.unwrap_or([61, 25, 11][self.places.len() - 1]));
        self.places.iter().map(|place| Axis::new(self.levels(*place, count))).collect()
    }

    fn future(&self, problem: &Problem, layout: &Layout) -> Result<Box<dyn Future>, Failure> {
        let kernel = |context: usize| {
            let known: Vec<(usize, f64)> = self.places.iter().copied().zip(layout.point(context)).collect();
            Kernel::new(&problem.worlds, Some(&known), layout, &layout.stocks)
        };
        let kernels: Vec<Result<Kernel, Failure>> = (0..layout.contexts()).into_par_iter().map(kernel).collect();
        Ok(Box::new(Separate(kernels.into_iter().collect::<Result<_, _>>()?)))
    }

    fn start(&self, parameters: &[Lanes], _: &State) -> Vec<f64> {
        self.places.iter().map(|place| parameters[*place][0]).collect()
    }

    fn columns(&self, point: &[f64]) -> Vec<(String, f64)> {
        self.places
            .iter()
            .map(|place| format!("true_{}", self.world.model.parameters()[*place].name))
            .zip(point.iter().copied())
            .collect()
    }

    fn track(&self, _: &Seen, truth: &Truth, _: &mut [Lanes]) -> Vec<Lanes> {
        self.places.iter().map(|place| truth.parameters[*place]).collect()
    }
}

/// A kernel for each context, which never changes.
struct Separate(Vec<Kernel>);

impl Future for Separate {
    fn expect(&self, value: &[f64], expected: &mut [f64]) {
        let rows =
            value.par_chunks(value.len() / self.0.len()).zip(expected.par_chunks_mut(expected.len() / self.0.len()));
        rows.zip(&self.0).with_min_len(4).for_each(|((value, expected), kernel)| kernel.expect(value, expected));
    }
}
