//! In which replicates something happened in a year, and its probability.

use super::Estimate;
use crate::numeric::lanes::each_lane;
use crate::numeric::{LANES, Lanes, ratio};
use serde::{Deserialize, Serialize};

/// Sums over replicates of the weight of the hypotheses under which it happened, and of that weight's square.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Count {
    pub sum: f64,
    pub squares: f64,
}

impl Count {
    pub fn add(&mut self, other: &Self) {
        (self.sum, self.squares) = (self.sum + other.sum, self.squares + other.squares);
    }

    /// Between replicates. Each is played under every hypothesis, so what only the hypothesis decides adds nothing.
    pub fn variance(&self, replicates: f64) -> f64 {
        let (mean, typical) = ((self.sum / replicates).min(1.0), ratio(self.squares, self.sum));
        if typical - mean > 1e-12 * typical { mean * (typical - mean) } else { 0.0 }
    }

    pub fn probability(&self, replicates: f64) -> Estimate {
        let se = (self.variance(replicates) / (replicates - 1.0)).sqrt();
        Estimate { value: (self.sum / replicates).min(1.0), se }
    }
}

/// One year of one block.
#[derive(Clone, Copy)]
pub struct Occurrence {
    /// A bit for each lane. The weighted whole of several hypotheses has only a count.
    lanes: u128,
    pub count: Count,
}

impl Occurrence {
    /// From a 0 or a 1 for each lane.
    #[inline]
    pub fn of(flags: &[u8; LANES]) -> Self {
        // The product gathers the lowest bits of eight bytes into its highest byte.
        let gather = |eight: &[u8; 8]| (u64::from_le_bytes(*eight).wrapping_mul(0x0102_0408_1020_4080) >> 56) as u8;
        let eights = flags.as_chunks().0;
        let lanes = u128::from_le_bytes(std::array::from_fn(|byte| gather(&eights[byte])));
        let sum = f64::from(lanes.count_ones());
        Self { lanes, count: Count { sum, squares: sum } }
    }

    pub fn weighted(each: impl Iterator<Item = (Self, f64)>) -> Self {
        let (mut by_lane, mut sum) = (Lanes::ZERO, 0.0);
        for (Self { lanes, count }, weight) in each.filter(|(own, _)| own.lanes != 0) {
            let (halves, by_lane) = ([lanes as u64, (lanes >> 64) as u64], &mut by_lane);
            each_lane!(by_lane; i => by_lane[i] += if halves[i / 64] >> (i % 64) & 1 == 1 { weight } else { 0.0 });
            sum += weight * count.sum;
        }
        let squares = if sum > 0.0 { by_lane.iter().map(|weight| weight * weight).sum() } else { 0.0 };
        Self { lanes: 0, count: Count { sum, squares } }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::assert_close;

    #[test]
    fn the_error_of_a_weighted_probability_is_that_of_its_replicates() {
        let happens: [fn(usize) -> bool; 3] = [|_| true, |lane| lane % 3 == 0, |lane| lane > 70];
        let (weights, count) = ([0.2, 0.5, 0.3], LANES as f64);
        let each = happens.map(|happens| Occurrence::of(&std::array::from_fn(|lane| u8::from(happens(lane)))));
        let of_lane = |lane| happens.iter().zip(weights).map(|(happens, w)| w * f64::from(happens(lane))).sum::<f64>();
        let mean = (0..LANES).map(of_lane).sum::<f64>() / count;
        let squares = (0..LANES).map(|lane| (of_lane(lane) - mean) * (of_lane(lane) - mean)).sum::<f64>();
        let whole = Occurrence::weighted(each.into_iter().zip(weights)).count.probability(count);
        assert_close(whole.value, mean, 1e-12);
        assert_close(whole.se, (squares / (count - 1.0) / count).sqrt(), 1e-12);
        assert_eq!(Occurrence::weighted([(each[0], 0.09)].into_iter()).count.probability(count).se, 0.0);
    }
}
