//! The expectation when nothing is learned: for each escapement, the probability of each level of recruits.

use super::grid::Layout;
use super::{Context, Future, Problem};
use crate::findings::Failure;
use crate::model::World;
use crate::numeric::lanes::map_in_lanes;
use crate::numeric::{Axis, LANES, Lanes, pow, quadrature, show};
use rayon::prelude::*;

/// The most combinations of noise and parameters that are worked through for one escapement.
const MOST_OUTCOMES: f64 = 4000.0;

/// How many times as many values stand for the process noise under a cap on the stock.
const KINKED_REFINEMENT: usize = 4;

/// `count` values for each of several sources of chance, or fewer if their combinations would be too many.
pub fn parameter_values(count: usize, sources: usize) -> usize {
    count.min(pow(MOST_OUTCOMES, 1.0 / sources.max(1) as f64) as usize)
}

/// A sparse row for each escapement: a level of recruits, and its probability.
pub struct Kernel(pub Vec<Vec<(u32, f64)>>);

impl Kernel {
    /// Mixes the worlds by their weights. Parameters in `known`, by place, take those values and no others.
    pub fn new(
        worlds: &[World],
        known: Option<&[(usize, f64)]>,
        layout: &Layout,
        recruits: &Axis,
    ) -> Result<Self, Failure> {
        let noise: Vec<_> = worlds.iter().map(|world| Self::noise(world, known, layout.outcomes)).collect();
        let rows = layout.posts.par_chunks(LANES).map(|spawners| {
            let mut rows =
                vec![
                    Row { weights: vec![0.0; recruits.len() + 1], levels: recruits, floor: layout.floor(recruits) };
                    spawners.len()
                ];
            for (world, (outcomes, factors)) in worlds.iter().zip(&noise) {
                let cap = world.model.max_stock().unwrap_or(f64::INFINITY);
                let mut enter = |row: usize, before_noise: f64, probability: f64| {
                    for (factor, weight) in factors {
                        rows[row].enter((before_noise * factor).min(cap), world.weight * probability * weight);
                    }
                };
                for (parameters, probability) in outcomes {
                    for (row, mean) in Self::recruits(world, parameters, spawners)?.into_iter().enumerate() {
                        match world.model.curve().and_then(|curve| curve.lottery()) {
                            Some(lottery) => lottery
                                .outcomes(spawners[row])
                                .for_each(|(level, chance)| enter(row, level, probability * chance)),
                            None => enter(row, mean, *probability),
                        }
                    }
                }
            }
            Ok(rows.iter().map(Row::sparse).collect())
        });
        let rows: Vec<Result<Vec<_>, Failure>> = rows.collect();
        Ok(Self(rows.into_iter().collect::<Result<Vec<_>, _>>()?.into_iter().flatten().collect()))
    }

    /// One row, from levels and weights in any order. The weights are scaled to sum to 1.
    pub fn row(mut entries: Vec<(usize, f64)>) -> Vec<(u32, f64)> {
        entries.retain(|(_, weight)| *weight > 0.0);
        entries.sort_by_key(|(level, _)| *level);
        let total: f64 = entries.iter().map(|(_, weight)| weight).sum();
        let merged = |same: &[(usize, f64)]| (same[0].0 as u32, same.iter().map(|entry| entry.1).sum::<f64>() / total);
        entries.chunk_by(|a, b| a.0 == b.0).map(merged).collect()
    }

    /// About how many recruitments one escapement can lead to, with `count` values for each source of chance.
    pub fn most_outcomes(worlds: &[World], count: usize) -> f64 {
        let of_world = |world: &World| {
            let sources = world.unknown().len() + world.noise.redrawn.len() + usize::from(world.noise.process.sd > 0.0);
            let refinement = if world.model.max_stock().is_some() { KINKED_REFINEMENT } else { 1 };
            refinement as f64 * pow(parameter_values(count, sources) as f64, sources as f64)
        };
        worlds.iter().map(of_world).sum()
    }

    /// A world's parameter values and its process factors, each with probabilities.
    #[expect(clippy::type_complexity)]
    fn noise(world: &World, known: Option<&[(usize, f64)]>, count: usize) -> (Vec<(Vec<f64>, f64)>, Vec<(f64, f64)>) {
        let unknown = if known.is_some() { 0 } else { world.unknown().len() };
        let sources = unknown + world.noise.redrawn.len() + usize::from(world.noise.process.sd > 0.0);
        let count = parameter_values(count, sources);
        let outcomes =
            world.outcomes(count, known).into_iter().map(|outcome| (outcome.parameters, outcome.probability));
        // A cap puts a kink in the integrand, which many even nodes follow far better than a Gauss rule.
        let is_kinked = world.model.max_stock().is_some() && count > 1;
        (
            outcomes.collect(),
            world.noise.process.at_scores(if is_kinked {
                quadrature::even_normal(KINKED_REFINEMENT * count)
            } else {
                quadrature::normal(count)
            }),
        )
    }

    pub fn recruits(world: &World, parameters: &[f64], spawners: &[f64]) -> Result<Vec<f64>, Failure> {
        let Some(curve) = world.model.curve() else { return Ok(spawners.to_vec()) };
        let parameters: Vec<Lanes> = parameters.iter().map(|value| Lanes::splat(*value)).collect();
        let recruits = map_in_lanes(spawners, |spawners| curve.at(spawners, &parameters));
        match recruits
            .iter()
            .zip(spawners)
            .find(|(recruits, spawners)| recruits.is_nan() && (curve.may_fail() || **spawners > 0.0))
        {
            Some((_, spawners)) => {
                Err(format!("the curve is not a number at {} spawners, which is on the solver's grid", show(*spawners)))
            }
            None => Ok(recruits),
        }
    }

    #[inline]
    pub fn average(&self, post: usize, value: impl Fn(usize) -> f64) -> f64 {
        // Two running sums, since one would wait on itself.
        let (pairs, rest) = self.0[post].as_chunks::<2>();
        let term = |(level, weight): &(u32, f64)| weight * value(*level as usize);
        let (even, odd) = pairs.iter().fold((0.0, 0.0), |(even, odd), [a, b]| (even + term(a), odd + term(b)));
        even + odd + rest.iter().map(term).sum::<f64>()
    }
}

#[derive(Clone)]
struct Row<'a> {
    weights: Vec<f64>,
    levels: &'a Axis,
    floor: f64,
}

impl Row<'_> {
    fn enter(&mut self, recruits: f64, probability: f64) {
        let (low, share) = self.levels.locate(if recruits > 0.0 { recruits.max(self.floor) } else { 0.0 });
        self.weights[low] += probability * (1.0 - share);
        self.weights[low + 1] += probability * share;
    }

    fn sparse(&self) -> Vec<(u32, f64)> {
        let total: f64 = self.weights.iter().sum();
        (0..)
            .zip(&self.weights)
            .filter(|(_, weight)| **weight > 1e-15)
            .map(|(level, weight)| (level, weight / total))
            .collect()
    }
}

impl Future for Kernel {
    fn expect(&self, value: &[f64], expected: &mut [f64]) {
        expected
            .iter_mut()
            .enumerate()
            .for_each(|(post, expected)| *expected = self.average(post, |level| value[level]));
    }
}

/// The stock is the whole state.
#[derive(Default)]
pub struct NoContext {
    pub knots: Vec<f64>,
}

impl Context for NoContext {
    fn knots(&self) -> Vec<f64> {
        self.knots.clone()
    }

    fn future(&self, problem: &Problem, layout: &Layout) -> Result<Box<dyn Future>, Failure> {
        Ok(Box::new(Kernel::new(&problem.worlds, None, layout, &layout.stocks)?))
    }
}
