//! A production model, in which the year's growth comes before the catch is taken out.
//!
//! Hypotheses and random parameters differ in that growth, so one catch leads to several post-decision states.
//! The chooser averages over them, and the expectation is over the process noise alone.

use super::chooser::Branch;
use super::grid::Layout;
use super::kernel::{Kernel, parameter_values};
use super::{Context, Future, Problem};
use crate::findings::Failure;
use crate::model::{Noise, Prior, World};
use crate::numeric::Lanes;
use crate::numeric::lanes::map_in_lanes;
use crate::numeric::quadrature::{self, Node};
use rayon::prelude::*;

/// A branch less likely than this is dropped, since the far nodes of a Gauss rule cost time and change nothing.
const LEAST_PROBABILITY: f64 = 1e-12;

pub struct Production {
    /// The worlds that share their process noise, and so their expectation.
    groups: Vec<Vec<World>>,
}

impl Production {
    pub fn new(problem: &Problem) -> Self {
        let mut groups: Vec<Vec<World>> = Vec::new();
        for world in problem.worlds.iter().filter(|world| world.weight > 0.0) {
            match groups.iter_mut().find(|group| group[0].noise.process == world.noise.process) {
                Some(group) => group.push(world.clone()),
                None => groups.push(vec![world.clone()]),
            }
        }
        Self { groups }
    }
}

impl Context for Production {
    fn expectations(&self) -> usize {
        self.groups.len()
    }

    fn future(&self, _: &Problem, layout: &Layout) -> Result<Box<dyn Future>, Failure> {
        let kernel = |group: &Vec<World>| {
            let noise = Noise { redrawn: Vec::new(), ..group[0].noise.clone() };
            Kernel::new(&[World { noise, prior: Prior::default(), ..group[0].clone() }], None, layout, &layout.stocks)
        };
        Ok(Box::new(EachNoise(self.groups.iter().map(kernel).collect::<Result<_, _>>()?)))
    }

    fn branches(&self, layout: &Layout) -> Vec<Vec<Branch>> {
        let mut branches = vec![Vec::new(); layout.stocks.len()];
        // Growth varies far less than a lognormal factor, so half as many values serve.
        let count = layout.outcomes.div_ceil(2);
        for (expectation, group) in self.groups.iter().enumerate() {
            let outcomes: Vec<_> = group.iter().flat_map(|world| carries(world, &layout.stocks, count)).collect();
            branches.par_iter_mut().enumerate().for_each(|(state, branches)| {
                // Below zero, the stock is lost whatever is caught.
                let points = outcomes.iter().map(|(carry, probability)| (carry[state].max(0.0), *probability));
                let nodes = fewer(points.collect(), count.max(group.len()));
                branches.extend(nodes.map(|(carry, probability)| Branch { carry, probability, expectation }));
            });
        }
        branches
    }
}

/// For each way that a world's parameters may fall: what every stock grows to, and the probability.
fn carries(world: &World, stocks: &[f64], count: usize) -> Vec<(Vec<f64>, f64)> {
    let outcomes = world.outcomes(parameter_values(count, world.unknown().len() + world.noise.redrawn.len()), None);
    let mut carries = Vec::new();
    for outcome in outcomes {
        let parameters: Vec<Lanes> = outcome.parameters.into_iter().map(Lanes::splat).collect();
        let grown = map_in_lanes(stocks, |stocks| world.model.carry(stocks, &parameters));
        carries.push((grown, world.weight * outcome.probability));
    }
    carries
}

/// At most `count` points with the same total probability and the same first moments.
fn fewer(mut points: Vec<Node>, count: usize) -> impl Iterator<Item = Node> {
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    let total: f64 = points.iter().map(|point| point.1).sum();
    let merged = |equal: &[Node]| (equal[0].0, equal.iter().map(|point| point.1).sum::<f64>() / total);
    let distinct: Vec<Node> = points.chunk_by(|a, b| a.0 == b.0).map(merged).collect();
    let nodes = quadrature::compress(&distinct, count).into_iter().filter(|node| node.1 > LEAST_PROBABILITY);
    nodes.map(move |(value, share)| (value, share * total))
}

/// A kernel for each kind of process noise.
struct EachNoise(Vec<Kernel>);

impl Future for EachNoise {
    fn expect(&self, value: &[f64], expected: &mut [f64]) {
        let rows = expected.chunks_mut(expected.len() / self.0.len());
        rows.zip(&self.0).for_each(|(expected, kernel)| kernel.expect(value, expected));
    }
}

#[cfg(test)]
mod tests {
    use super::super::tests::{problem, rivals, value};
    use crate::numeric::{assert_close, exp};

    const OBJECTIVE: &str = "kind = 'formula'; reward = 'sqrt(catch)'; discount_rate = 0.1";

    /// Each world is its weight, r and k. The last year takes all that it may.
    fn brute_force(worlds: &[(f64, f64, f64)], stock: f64, years: usize) -> f64 {
        let worth = |catch: f64| {
            let later = |&(weight, r, k): &(f64, f64, f64)| {
                weight * brute_force(worlds, (stock + r * stock * (1.0 - stock / k) - catch).max(0.0), years - 1)
            };
            catch.sqrt() + exp(-0.1) * worlds.iter().map(later).sum::<f64>()
        };
        if years == 1 {
            stock.sqrt()
        } else {
            (0..=60).map(|step| worth(f64::from(step) / 60.0 * stock)).fold(0.0, f64::max)
        }
    }

    #[test]
    fn hypotheses_with_their_own_growth_and_start_equal_brute_force() {
        let worlds = [(0.3, 0.9, 50.0), (0.7, 0.1, 120.0)];
        let models = worlds.map(|(weight, r, k)| (weight, format!("kind = 'production'; r = {r}; k = {k}")));
        let want = worlds.iter().map(|(weight, _, k)| weight * brute_force(&worlds, *k, 4)).sum();
        for policy in ["horizon = 4", "horizon = 4; grid.rates = { from = 0, to = 1, steps = 61 }"] {
            assert_close(value(&rivals(&models, "", OBJECTIVE, policy).solve(&|_| {}).unwrap()), want, 5e-4);
        }
    }

    #[test]
    fn a_redrawn_parameter_equals_brute_force() {
        let (model, noise) = (
            "kind = 'production'; r = 0.5; k = 80; initial = 60",
            "parameters.k = { dist = 'discrete', values = [40, 120] }",
        );
        let solved = problem(model, noise, OBJECTIVE, "horizon = 4").solve(&|_| {}).unwrap();
        assert_close(value(&solved), brute_force(&[(0.5, 0.5, 40.0), (0.5, 0.5, 120.0)], 60.0, 4), 5e-4);
    }
}
