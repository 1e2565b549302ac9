//! Draws from a density on the unit box, by sequential Monte Carlo (Del Moral, Doucet and Jasra 2006).
//!
//! A population starts uniform, and the density's power rises from 0 to 1. At each rise the points are resampled by
//! their gain, and spread out by Metropolis steps along the differences between other points (ter Braak 2006), which
//! follow a narrow ridge. The density only ever decides between alternatives, so rounding in it, as from a change of
//! units, leaves the points as they are.

use crate::numeric::{exp, pow, square};
use crate::random::Stream;

/// For each point that is wanted, how many may be tried in search of a density above 0.
const MOST_TRIES: usize = 100;
/// A rise in power must leave this share of the population in effect.
const LEAST_EFFECTIVE: f64 = 0.6;
/// Exact data take under 100 rises. The last one goes straight to the full power.
const MOST_RISES: usize = 300;
const STEPS_PER_RISE: usize = 8;
const LAST_STEPS: usize = 30;
/// Steps are from this share of a difference to the whole of it, since a curved ridge allows only short ones.
const SHORTEST_STEP: f64 = 0.02;

#[derive(Clone, Copy)]
struct Member<const N: usize> {
    point: [f64; N],
    log_density: f64,
}

/// `count` points, or none if the density is 0 wherever it was tried.
pub fn sample<const N: usize>(
    count: usize,
    stream: &mut Stream,
    log_density: impl Fn(&[f64; N]) -> f64,
) -> Vec<[f64; N]> {
    let at = |point: [f64; N]| Member { point, log_density: log_density(&point) };
    let tried = (0..MOST_TRIES * count).map(|_| at(std::array::from_fn(|_| stream.uniform())));
    let mut population: Vec<Member<N>> = tried.filter(|member| member.log_density.is_finite()).take(count).collect();
    let (mut power, mut rises) = (0.0, 0);
    while power < 1.0 && !population.is_empty() {
        let mut next = 1.0;
        rises += 1;
        while rises < MOST_RISES && effective_share(&gains(&population, next - power)) < LEAST_EFFECTIVE {
            next = power + 0.75 * (next - power);
        }
        population = resampled(&population, &gains(&population, next - power), count, stream);
        power = next;
        for _ in 0..if power < 1.0 { STEPS_PER_RISE } else { LAST_STEPS } {
            let others = population.clone();
            for member in &mut population {
                let (from, to) = (&others[stream.index(count)].point, &others[stream.index(count)].point);
                let share = pow(SHORTEST_STEP, stream.uniform());
                // The box wraps round, so that an axis that the density ignores costs no steps.
                let moved = at(std::array::from_fn(|i| (member.point[i] + share * (to[i] - from[i])).rem_euclid(1.0)));
                let gain = power * (moved.log_density - member.log_density);
                if stream.uniform() < exp(gain) && gain.is_finite() {
                    *member = moved;
                }
            }
        }
    }
    population.iter().map(|member| member.point).collect()
}

/// Each member's weight after a rise in power, as a share of the greatest.
fn gains<const N: usize>(population: &[Member<N>], rise: f64) -> Vec<f64> {
    let best = population.iter().map(|member| member.log_density).fold(f64::NEG_INFINITY, f64::max);
    population.iter().map(|member| exp(rise * (member.log_density - best))).collect()
}

fn effective_share(weights: &[f64]) -> f64 {
    square(weights.iter().sum()) / weights.iter().copied().map(square).sum::<f64>() / weights.len() as f64
}

/// Systematic resampling: members are taken at equal steps along their summed weights.
fn resampled<T: Copy>(population: &[T], weights: &[f64], count: usize, stream: &mut Stream) -> Vec<T> {
    let (step, offset) = (weights.iter().sum::<f64>() / count as f64, stream.uniform());
    let (mut chosen, mut at, mut passed) = (Vec::with_capacity(count), 0, weights[0]);
    for place in 0..count {
        while passed < (place as f64 + offset) * step && at + 1 < weights.len() {
            at += 1;
            passed += weights[at];
        }
        chosen.push(population[at]);
    }
    chosen
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::assert_close;
    use crate::random::Streams;

    #[test]
    fn a_thin_curved_ridge_is_covered() {
        // x is normal, and y lies within a thousandth of a parabola in it.
        let off_ridge = |[x, y]: &[f64; 2]| (y - 0.2 - 2.0 * square(x - 0.5)) / 1e-3;
        let density = |point: &[f64; 2]| -0.5 * (square((point[0] - 0.5) / 0.1) + square(off_ridge(point)));
        let points = sample(4096, &mut Streams::new(1).source("test").stream(0), density);
        let mean = |of: &dyn Fn(&[f64; 2]) -> f64| points.iter().map(of).sum::<f64>() / 4096.0;
        assert_close(mean(&|point| point[0]), 0.5, 0.02);
        assert_close(mean(&|point| square(point[0] - 0.5)).sqrt(), 0.1, 0.06);
        assert_close(mean(&|point| square(off_ridge(point))).sqrt(), 1.0, 0.06);
    }

    #[test]
    fn a_density_of_zero_gives_no_points() {
        assert!(sample::<1>(10, &mut Streams::new(1).source("test").stream(0), |_| f64::NEG_INFINITY).is_empty());
    }
}
