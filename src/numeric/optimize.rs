//! Minimisation without derivatives, in the unit box.
//!
//! Only the order of costs is used, so a cost may be a pair such as (constraint violation, loss).

use super::{Matrix, exp, ln, ratio, square};

/// A point of the unit box and its cost.
#[derive(Clone, Debug)]
pub struct Trial<C> {
    pub point: Vec<f64>,
    pub cost: C,
}

/// Costs a batch of points, in order.
pub type Judge<'a, C, E> = dyn FnMut(&[Vec<f64>]) -> Result<Vec<C>, E> + 'a;

fn judged<C, E>(points: Vec<Vec<f64>>, judge: &mut Judge<C, E>) -> Result<Vec<Trial<C>>, E> {
    let costs = judge(&points)?;
    Ok(points.into_iter().zip(costs).map(|(point, cost)| Trial { point, cost }).collect())
}

fn sort<C: PartialOrd>(trials: &mut [Trial<C>]) {
    trials.sort_by(|a, b| a.cost.partial_cmp(&b.cost).unwrap_or(std::cmp::Ordering::Equal));
}

/// The point of the box that is reached by reflection at its walls.
fn fold(point: &[f64]) -> Vec<f64> {
    point.iter().map(|x| (x - 2.0 * (x / 2.0).round()).abs()).collect()
}

/// `count` points with exactly one in each of `count` equal slices of every axis.
pub fn latin_hypercube(count: usize, dimensions: usize, uniform: &mut impl FnMut() -> f64) -> Vec<Vec<f64>> {
    let mut points = vec![Vec::with_capacity(dimensions); count];
    for _ in 0..dimensions {
        let mut slices: Vec<usize> = (0..count).collect();
        for last in (1..count).rev() {
            slices.swap(last, ((uniform() * (last + 1) as f64) as usize).min(last));
        }
        points.iter_mut().zip(slices).for_each(|(point, slice)| point.push((slice as f64 + uniform()) / count as f64));
    }
    points
}

/// A global stage: a space-filling scan, whose best points then breed by differential evolution.
/// `also` are further points for the scan. Gives the last generation, best first.
pub fn evolve<C: PartialOrd, E>(
    dimensions: usize,
    generations: usize,
    also: Vec<Vec<f64>>,
    mut uniform: impl FnMut() -> f64,
    judge: &mut Judge<C, E>,
) -> Result<Vec<Trial<C>>, E> {
    let size = 6 + 4 * dimensions;
    let mut population = judged([latin_hypercube(4 * size, dimensions, &mut uniform), also].concat(), judge)?;
    sort(&mut population);
    population.truncate(size);
    for _ in 0..generations {
        let children = population.iter().map(|parent| {
            let mut pick = |among: usize| &population[((uniform() * among as f64) as usize).min(among - 1)].point;
            let (leader, a, b) = (pick(size / 3), pick(size), pick(size));
            let step = 0.5 + 0.5 * uniform();
            let gene = |(k, x): (usize, &f64)| {
                let moved = x + step * (leader[k] - x + a[k] - b[k]);
                // Halfway to a wall that it would cross, so that the population does not pile up there.
                if (0.0..=1.0).contains(&moved) { moved } else { 0.5 * (x + moved.clamp(0.0, 1.0)) }
            };
            parent.point.iter().enumerate().map(gene).collect()
        });
        let children = judged(children.collect(), judge)?;
        population.iter_mut().zip(children).filter(|(old, new)| new.cost <= old.cost).for_each(|(old, new)| *old = new);
        sort(&mut population);
    }
    Ok(population)
}

/// An evolution strategy has finished when its cloud is this share of the size that it started with.
const LAST_CLOUD: f64 = 5e-3;

/// A local stage: a normal cloud of trials that moves to its better half and takes on their shape, so that it stretches
/// along a ridge or the edge of a constraint. It is the covariance matrix adaptation of Hansen, in the form that
/// needs no decomposition, with the usual rates. `steps` are the cloud's first sds, and `size` is a multiple of its
/// usual number of trials. Gives the best trial.
pub fn adapt<C: PartialOrd, E>(
    start: &[f64],
    steps: &[f64],
    size: usize,
    most_generations: usize,
    mut normal: impl FnMut() -> f64,
    judge: &mut Judge<C, E>,
) -> Result<Trial<C>, E> {
    let (n, parents) = (start.len(), size * (3 + 2 * start.len()));
    let ranks: Vec<f64> = (1..=parents).map(|rank| ln((parents as f64 + 0.5) / rank as f64)).collect();
    let weights: Vec<f64> = ranks.iter().map(|rank| rank / ranks.iter().sum::<f64>()).collect();
    let (effective, dimensions) = (1.0 / weights.iter().map(|weight| weight * weight).sum::<f64>(), n as f64);
    let path_rate = (effective + 2.0) / (effective + dimensions + 5.0);
    let from_path = 2.0 / (square(dimensions + 1.3) + effective);
    let from_parents =
        (2.0 * (effective - 2.0 + 1.0 / effective) / (square(dimensions + 2.0) + effective)).min(1.0 - from_path);
    // A trial lies at the centre plus `steps` times shape·z, for standard normal z.
    let mut shape = Matrix::identity(n);
    let (mut centre, mut path) = (start.to_vec(), vec![0.0; n]);
    let mut best = judged(vec![centre.clone()], judge)?.remove(0);
    for _ in 0..most_generations {
        let moved = |z: &[f64]| {
            shape.apply(z).iter().zip(steps).zip(&centre).map(|((by, step), x)| x + step * by).collect::<Vec<_>>()
        };
        let scores: Vec<Vec<f64>> = (0..2 * parents).map(|_| (0..n).map(|_| normal()).collect()).collect();
        let costs = judge(&scores.iter().map(|z| fold(&moved(z))).collect::<Vec<_>>())?;
        let mut cloud: Vec<Trial<C>> =
            scores.into_iter().zip(costs).map(|(point, cost)| Trial { point, cost }).collect();
        sort(&mut cloud);
        let mean = |of: &dyn Fn(&[f64]) -> f64| {
            cloud.iter().zip(&weights).map(|(z, weight)| weight * of(&z.point)).sum::<f64>()
        };
        let shift: Vec<f64> = (0..n).map(|i| mean(&|z| z[i])).collect();
        for (path, shift) in path.iter_mut().zip(&shift) {
            *path = (1.0 - path_rate) * *path + (effective * path_rate * (2.0 - path_rate)).sqrt() * shift;
        }
        let growth = exp(0.5 * path_rate * (path.iter().map(|x| x * x).sum::<f64>() / dimensions - 1.0).min(2.0));
        let change = Matrix::from_fn(n, n, |i, j| {
            let one = f64::from(i == j);
            growth
                * (one
                    + 0.5 * from_path * (path[i] * path[j] - one)
                    + 0.5 * from_parents * (mean(&|z| z[i] * z[j]) - one))
        });
        let leader = cloud.swap_remove(0);
        if leader.cost < best.cost {
            best = Trial { point: fold(&moved(&leader.point)), cost: leader.cost };
        }
        (centre, shape) = (moved(&shift), &shape * &change);
        if shape.largest() < LAST_CLOUD {
            break;
        }
    }
    Ok(best)
}

/// The settings of a local stage, as shares of the box.
pub struct Simplex<C> {
    pub first_step: f64,
    pub tolerance: f64,
    pub most_steps: usize,
    /// Whether the best and the worst cost differ too little to matter. Ten times the tolerance then suffices.
    pub is_level: fn(&C, &C) -> bool,
}

impl<C: PartialOrd> Simplex<C> {
    /// Nelder and Mead's method. Gives the best trial, and whether the simplex shrank to the tolerance.
    ///
    /// The simplex moves freely and its points are folded back at the walls, so it cannot go flat against one.
    pub fn descend<E>(&self, start: &[f64], judge: &mut Judge<C, E>) -> Result<(Trial<C>, bool), E> {
        self.descend_by(start, &vec![1.0; start.len()], judge)
    }

    /// The same, with the first step and the tolerance as shares of a stride for each axis.
    pub fn descend_by<E>(
        &self,
        start: &[f64],
        strides: &[f64],
        judge: &mut Judge<C, E>,
    ) -> Result<(Trial<C>, bool), E> {
        let judge: &mut Judge<C, E> = &mut |points| judge(&points.iter().map(|point| fold(point)).collect::<Vec<_>>());
        let n = start.len();
        let inward = |i: usize| start[i] + self.first_step * if start[i] > 0.5 { -strides[i] } else { strides[i] };
        let corner = |k: usize| (0..n).map(|i| if i + 1 == k { inward(i) } else { start[i] }).collect();
        let mut simplex = judged((0..=n).map(corner).collect(), judge)?;
        let mut settled = false;
        for _ in 0..self.most_steps {
            sort(&mut simplex);
            let distance = |trial: &Trial<C>| {
                (0..n).map(|i| square(ratio(trial.point[i] - simplex[0].point[i], strides[i]))).sum::<f64>()
            };
            let slack = if (self.is_level)(&simplex[0].cost, &simplex[n].cost) { 10.0 } else { 1.0 };
            settled = simplex.iter().all(|trial| distance(trial).sqrt() <= slack * self.tolerance);
            if settled {
                break;
            }
            let centre: Vec<f64> =
                (0..n).map(|i| simplex[..n].iter().map(|trial| trial.point[i]).sum::<f64>() / n as f64).collect();
            let mut beyond = |reach: f64| {
                let point =
                    centre.iter().zip(&simplex[n].point).map(|(centre, worst)| centre + reach * (centre - worst));
                judged(vec![point.collect()], judge).map(|mut trials| trials.remove(0))
            };
            let reflected = beyond(1.0)?;
            let replacement = if reflected.cost < simplex[0].cost {
                Some(Some(beyond(2.0)?).filter(|expanded| expanded.cost < reflected.cost).unwrap_or(reflected))
            } else if reflected.cost < simplex[n - 1].cost {
                Some(reflected)
            } else if reflected.cost < simplex[n].cost {
                Some(beyond(0.5)?).filter(|contracted| contracted.cost <= reflected.cost)
            } else {
                Some(beyond(-0.5)?).filter(|contracted| contracted.cost < simplex[n].cost)
            };
            if let Some(trial) = replacement {
                simplex[n] = trial;
            } else {
                let halfway =
                    |trial: &Trial<C>| trial.point.iter().zip(&simplex[0].point).map(|(a, b)| 0.5 * (a + b)).collect();
                let shrunk = judged(simplex[1..].iter().map(halfway).collect(), judge)?;
                simplex.splice(1.., shrunk);
            }
        }
        sort(&mut simplex);
        let best = simplex.swap_remove(0);
        Ok((Trial { point: fold(&best.point), cost: best.cost }, settled))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Streams;

    fn minimise<C: PartialOrd>(cost: impl Fn(f64, f64) -> C) -> Vec<f64> {
        let judge: &mut Judge<C, ()> = &mut |points| Ok(points.iter().map(|p| cost(p[0], p[1])).collect());
        let mut stream = Streams::new(0).source("test").stream(0);
        let population = evolve(2, 40, Vec::new(), || stream.uniform(), judge).unwrap();
        let local = Simplex { first_step: 0.02, tolerance: 1e-8, most_steps: 1000, is_level: |_, _| false };
        let (best, settled) = local.descend(&population[0].point, judge).unwrap();
        assert!(settled);
        best.point
    }

    #[test]
    fn the_deeper_of_two_valleys_is_found() {
        let valley = |x: f64, y: f64, width: f64| exp(-(x * x + y * y) / (width * width));
        let best = minimise(|x, y| -valley(x - 0.3, y - 0.3, 0.2) - 2.0 * valley(x - 0.85, y - 1.0, 0.15));
        assert!((best[0] - 0.85).abs() < 1e-4 && (best[1] - 1.0).abs() < 1e-4, "{best:?}");
    }

    #[test]
    fn a_constraint_comes_before_the_loss() {
        let best = minimise(|x, y| ((x * x + y * y - 0.5).max(0.0), -x - y));
        assert!((best[0] - 0.5).abs() < 5e-3 && (best[1] - 0.5).abs() < 5e-3, "{best:?}");
    }
}
