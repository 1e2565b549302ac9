//! The years that a policy meets in a few futures, and what it does in them.

use super::clues::Scale;
use crate::findings::Failure;
use crate::model::{Factor, Noise, World};
use crate::numeric::{LANES, Matrix, ratio};
use crate::policy::Policy;
use crate::random::{Block, Streams};
use crate::simulate::yearly::Yearly;
use crate::simulate::{Detail, Path, Simulator};
use serde::{Deserialize, Serialize};

const BLOCKS: usize = 2;
/// The years that are kept, after at most as many of burn-in.
const MOST_YEARS: usize = 150;

/// The years are sorted by the stock that was seen into this many equal groups.
const GROUPS: usize = 25;
/// The quantiles of each group's decisions that stand for them.
pub const QUANTILES: [f64; 3] = [0.1, 0.5, 0.9];

/// Each variable's values in all the years.
pub struct Pilot(Vec<(String, Vec<f64>)>);

/// What a policy does at about one size of stock, as it is seen.
#[derive(Clone, Serialize, Deserialize)]
pub struct Habit {
    pub stock: f64,
    /// For each of the [`QUANTILES`] of the catch: the catch and the spawners, as shares of the stock.
    pub shares: [[f64; 2]; 3],
}

impl Pilot {
    /// Each hypothesis has its share of the futures.
    pub fn play(simulator: &Yearly, policy: &Policy, streams: Streams) -> Result<Self, Failure> {
        let burn_in = simulator.burn_in.min(MOST_YEARS);
        let years = simulator.years.min(burn_in + MOST_YEARS);
        let brief = Yearly { years, burn_in, defined: Vec::new(), ..simulator.clone() };
        let mut variables: Vec<(String, Vec<f64>)> = Vec::new();
        for (world, weight) in brief.weights().into_iter().enumerate() {
            for block in 0..BLOCKS {
                let futures = brief.draw(world, streams.for_search(0), Block::new(block, BLOCKS * LANES));
                let played = brief.play(world, &futures, policy, Detail::Paths);
                let lanes = (weight * LANES as f64).ceil().min(LANES as f64) as usize;
                for Path { name, values, .. } in
                    played.map_err(|failure| format!("while seeking the optimum, {failure}"))?.paths
                {
                    let place = variables.iter().position(|(known, _)| *known == name).unwrap_or_else(|| {
                        variables.push((name, Vec::new()));
                        variables.len() - 1
                    });
                    variables[place].1.extend(values[burn_in..].iter().flat_map(|year| &year[..lanes]));
                }
            }
        }
        Ok(Self(variables))
    }

    /// The same with a fleet that errs only by its bias, so that each catch shows the decision.
    pub fn play_steadily(simulator: &Yearly, policy: &Policy, streams: Streams) -> Result<Self, Failure> {
        let steady = |world: &World| {
            let implementation = Factor { sd: 0.0, ..world.noise.implementation };
            World { noise: Noise { implementation, ..world.noise.clone() }, ..world.clone() }
        };
        Self::play(
            &Yearly { worlds: simulator.worlds.iter().map(steady).collect(), ..simulator.clone() },
            policy,
            streams,
        )
    }

    fn values(&self, name: &str) -> &[f64] {
        self.0.iter().find(|(known, _)| known == name).map_or(&[], |(_, values)| values)
    }

    /// The stock's median, which a few huge ones do not move, and the catch that goes with it.
    pub fn scale(&self) -> Scale {
        let mut stocks = self.values("observed_stock").to_vec();
        stocks.sort_by(f64::total_cmp);
        let (stock, rates) = (stocks[stocks.len() / 2], self.values("harvest_rate"));
        Scale { stock, catch: stock * rates.iter().sum::<f64>() / rates.len() as f64 }
    }

    /// The means of the clues that a rule recorded, and their covariance. One that was not known counts as its mean.
    pub fn moments_of_clues(&self, count: usize) -> (Vec<f64>, Matrix) {
        let clues: Vec<&[f64]> = (0..count).map(|place| self.values(&format!("clue_{place}"))).collect();
        let mean = |values: &&[f64]| {
            let known = values.iter().filter(|value| !value.is_nan());
            ratio(1.0, known.clone().count() as f64) * known.sum::<f64>()
        };
        let means: Vec<f64> = clues.iter().map(mean).collect();
        let covariance = Matrix::from_fn(count, count, |i, j| {
            let products = clues[i].iter().zip(clues[j]).map(|(a, b)| (a - means[i]) * (b - means[j]));
            products.filter(|product| !product.is_nan()).sum::<f64>() / clues[i].len() as f64
        });
        (means, covariance)
    }

    /// The share of years in which next to nothing is caught.
    pub fn closed(&self) -> f64 {
        let rates = self.values("harvest_rate");
        rates.iter().filter(|rate| **rate < 0.01).count() as f64 / rates.len() as f64
    }

    /// By rising stock. A quota is a share of the stock that was seen, and a rate one of the true stock.
    pub fn habits(&self, is_quota: bool) -> Vec<Habit> {
        let [seen, stock, catch, spawners] =
            ["observed_stock", "stock", "catch", "escapement"].map(|name| self.values(name));
        let mut years: Vec<usize> = (0..seen.len()).filter(|year| seen[*year] > 0.0).collect();
        years.sort_by(|a, b| seen[*a].total_cmp(&seen[*b]));
        let shares = |year: &usize| {
            [catch[*year] / if is_quota { seen[*year] } else { stock[*year] }, ratio(spawners[*year], stock[*year])]
        };
        let habit = |group: &[usize]| {
            let mut each: Vec<[f64; 2]> = group.iter().map(shares).collect();
            each.sort_by(|a, b| a[0].total_cmp(&b[0]));
            Habit {
                stock: seen[group[group.len() / 2]],
                shares: QUANTILES.map(|level| each[(level * each.len() as f64) as usize]),
            }
        };
        let mut habits: Vec<Habit> = years.chunks(years.len().div_ceil(GROUPS).max(1)).map(habit).collect();
        habits.dedup_by_key(|habit| habit.stock);
        habits
    }
}
