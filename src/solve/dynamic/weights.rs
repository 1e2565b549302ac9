//! The weights of rival hypotheses as part of the state.
//!
//! Each axis is one hypothesis's share of the weight that those before it leave, so the grid is a box.
//! They are taken in the order of their names, so that the grid does not depend on how they were written.

use super::grid::{Fineness, Layout, point, split};
use super::{Context, Future, Problem};
use crate::belief::Evidence;
use crate::findings::Failure;
use crate::keys::Checked;
use crate::model::State;
use crate::numeric::lanes::lanes;
use crate::numeric::{Axis, LANES, Lanes, linspace, min, quadrature, ratio};
use crate::policy::{Learning, Seen, Truth};
use rayon::prelude::*;

pub struct Weights {
    evidence: Evidence,
    /// Each hypothesis's name and prior weight.
    prior: Vec<(String, f64)>,
    /// The places of the hypotheses, in the order of the axes.
    order: Vec<usize>,
}

impl Weights {
    pub fn new(problem: &Problem) -> Checked<Self> {
        let prior = problem.worlds.iter().map(|world| (format!("belief_{}", world.name), world.weight)).collect();
        let mut order: Vec<usize> = (0..problem.worlds.len()).collect();
        order.sort_by_key(|place| &problem.worlds[*place].name);
        Ok(Self { order, evidence: Evidence::new(&problem.worlds, false)?, prior })
    }

    fn prior_point(&self) -> Vec<f64> {
        coordinates(&self.order.iter().map(|place| self.prior[*place].1).collect::<Vec<_>>()).collect()
    }
}

/// The weights need not sum to 1.
fn coordinates(weights: &[f64]) -> impl Iterator<Item = f64> {
    (0..weights.len() - 1).map(|k| ratio(weights[k], weights[k..].iter().sum()))
}

fn weights_at(point: &[f64]) -> Vec<f64> {
    let mut left = 1.0;
    let take = |share: &f64| {
        let weight = share * left;
        left *= 1.0 - share;
        weight
    };
    point.iter().chain(&[1.0]).map(take).collect()
}

impl Context for Weights {
    fn axes(&self, problem: &Problem, fineness: Fineness) -> Vec<Axis> {
        let count = problem.settings.grid.means.unwrap_or([41, 13, 7].get(self.prior.len() - 2).copied().unwrap_or(4));
        // Closer together near certainty, where the weights spend most of their time.
        let levels: Vec<f64> =
            linspace(0.0, 1.0, fineness.levels(count)).into_iter().map(|u| u * u * (3.0 - 2.0 * u)).collect();
        self.prior_point().into_iter().map(|prior| Axis::new([&levels[..], &[prior]].concat())).collect()
    }

    fn future(&self, problem: &Problem, layout: &Layout) -> Result<Box<dyn Future>, Failure> {
        let (mut outcomes, floor) = (vec![Vec::new(); layout.posts.len()], layout.floor(&layout.stocks));
        for (hypothesis, world) in self.order.iter().map(|place| &problem.worlds[*place]).enumerate() {
            let cap = world.model.max_stock().unwrap_or(f64::INFINITY);
            for (factor, probability) in world.noise.process.at_scores(quadrature::normal(layout.outcomes)) {
                for (posts, outcomes) in layout.posts.chunks(LANES).zip(outcomes.chunks_mut(LANES)) {
                    let spawners = Lanes::padded(posts);
                    let median = world.model.curve().map_or(Lanes::ZERO, |curve| curve.at(&spawners, &world.nominal()));
                    let recruits = lanes!(i => median[i] * factor);
                    let likelihoods = self.evidence.likelihoods(&spawners, &recruits);
                    for (i, outcomes) in outcomes.iter_mut().enumerate() {
                        let stock = layout.stocks.locate(if recruits[i] > 0.0 {
                            min(cap, recruits[i]).max(floor)
                        } else {
                            0.0
                        });
                        outcomes.push(Outcome {
                            hypothesis,
                            probability,
                            stock,
                            likelihoods: self.order.iter().map(|place| likelihoods[*place][i]).collect(),
                        });
                    }
                }
            }
        }
        Ok(Box::new(WeightFuture {
            outcomes,
            axes: layout.context.clone(),
            stocks: layout.stocks.len(),
            is_active: problem.settings.learning == Learning::Active,
        }))
    }

    fn is_costly(&self) -> bool {
        true
    }

    fn start(&self, _: &[Lanes], _: &State) -> Vec<f64> {
        self.prior_point()
    }

    fn columns(&self, point: &[f64]) -> Vec<(String, f64)> {
        let mut columns = self.prior.clone();
        self.order.iter().zip(weights_at(point)).for_each(|(place, weight)| columns[*place].1 = weight);
        columns
    }

    /// The weights by name, and then what Bayes' rule remembers of the residuals.
    fn memory(&self) -> Vec<(String, f64)> {
        let names = self.prior.iter().map(|(name, _)| name.clone()).chain(std::iter::repeat(String::new()));
        names.zip(self.evidence.prior().iter().map(|value| value[0])).collect()
    }

    fn track(&self, seen: &Seen, _: &Truth, memory: &mut [Lanes]) -> Vec<Lanes> {
        if seen.assessment.is_news {
            self.evidence.update(memory, &seen.assessment.parents, &seen.assessment.survey.recruits);
        }
        let weights = self.evidence.weights(memory);
        let mut place = vec![Lanes::ZERO; weights.len() - 1];
        for lane in 0..LANES {
            let own: Vec<f64> = self.order.iter().map(|place| weights[*place][lane]).collect();
            place.iter_mut().zip(coordinates(&own)).for_each(|(axis, coordinate)| axis[lane] = coordinate);
        }
        place
    }
}

/// One level of noise under one hypothesis.
#[derive(Clone)]
struct Outcome {
    hypothesis: usize,
    probability: f64,
    stock: (usize, f64),
    likelihoods: Vec<f64>,
}

struct WeightFuture {
    /// For each escapement.
    outcomes: Vec<Vec<Outcome>>,
    axes: Vec<Axis>,
    stocks: usize,
    is_active: bool,
}

impl Future for WeightFuture {
    fn expect(&self, value: &[f64], expected: &mut [f64]) {
        expected.par_chunks_mut(self.outcomes.len()).enumerate().for_each(|(context, expected)| {
            let weights = weights_at(&point(&self.axes, context));
            let (mut posterior, mut corners) = (weights.clone(), vec![(context, 1.0)]);
            let mut worth = |Outcome { hypothesis, probability, stock: (low, share), likelihoods }: &Outcome| {
                if self.is_active {
                    posterior
                        .iter_mut()
                        .zip(weights.iter().zip(likelihoods))
                        .for_each(|(posterior, (weight, likelihood))| *posterior = weight * likelihood);
                    corners.splice(.., [(0, 1.0)]);
                    self.axes
                        .iter()
                        .zip(coordinates(&posterior))
                        .for_each(|(axis, coordinate)| split(&mut corners, axis, coordinate));
                }
                let at = |row: usize| {
                    (1.0 - share) * value[row * self.stocks + low] + share * value[row * self.stocks + low + 1]
                };
                weights[*hypothesis] * probability * corners.iter().map(|(row, weight)| weight * at(*row)).sum::<f64>()
            };
            for (expected, outcomes) in expected.iter_mut().zip(&self.outcomes) {
                *expected = outcomes.iter().filter(|outcome| weights[outcome.hypothesis] > 0.0).map(&mut worth).sum();
            }
        });
    }
}
