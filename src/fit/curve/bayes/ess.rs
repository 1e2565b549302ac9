//! The effective sample size of several chains, from ranks (Vehtari and others 2021), so that heavy tails do no harm.

use crate::fit::sample::{mean, variance};

/// A chain that remembers further back than this many draws is reported as if it forgot then.
const LONGEST_MEMORY: usize = 1000;

/// `values` holds a draw from each of the `chains` in turn.
pub fn effective_size(values: &[f64], chains: usize) -> f64 {
    let length = values.len() / chains;
    let mut order: Vec<(f64, usize)> = values[..length * chains].iter().copied().zip(0..).collect();
    order.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
    let mut ranks = vec![vec![0.0; length]; chains];
    order.iter().enumerate().for_each(|(rank, (_, at))| ranks[at % chains][at / chains] = rank as f64);
    let means: Vec<f64> = ranks.iter().map(|chain| mean(chain)).collect();
    ranks.iter_mut().zip(&means).for_each(|(chain, mean)| chain.iter_mut().for_each(|rank| *rank -= mean));
    let covariance = |lag: usize| {
        let products = ranks.iter().map(|chain| chain.iter().zip(&chain[lag..]).map(|(a, b)| a * b).sum::<f64>());
        products.sum::<f64>() / order.len() as f64
    };
    // Chains that disagree count as a correlation at every lag.
    let between = variance(&means);
    let total = covariance(0) + between;
    let correlation = |lag: usize| (covariance(lag) + between) / total;
    // Geyer's sum over pairs of lags, for as long as they are positive and falling.
    let (mut time, mut ceiling) = (-1.0, f64::INFINITY);
    for lag in (0..LONGEST_MEMORY.min(length - 1)).step_by(2) {
        ceiling = ceiling.min(correlation(lag) + correlation(lag + 1));
        if ceiling <= 0.0 {
            break;
        }
        time += 2.0 * ceiling;
    }
    values.len() as f64 / f64::max(time, 1.0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::assert_close;
    use crate::random::Streams;

    #[test]
    fn memory_and_disagreement_both_shrink_the_sample() {
        let (mut stream, mut chains) = (Streams::new(1).source("test").stream(0), [0.0; 4]);
        let mut step = |at: usize| {
            chains[at % 4] = 0.6 * chains[at % 4] + stream.normal();
            chains[at % 4]
        };
        let mut values: Vec<f64> = (0..40_000).map(&mut step).collect();
        // An AR(1) has (1 − rho)/(1 + rho) of its length.
        assert_close(effective_size(&values, 4), 10_000.0, 0.1);
        values.iter_mut().step_by(4).for_each(|value| *value += 3.0);
        assert!(effective_size(&values, 4) < 100.0);
    }
}
