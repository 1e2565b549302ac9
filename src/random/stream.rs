//! ChaCha8 streams keyed by seed, source name and replicate, and by nothing else.

use crate::numeric::{LANES, Lanes};
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{Rng, SeedableRng};
use rand_distr::{Distribution, StandardNormal};
use sha2::{Digest, Sha256};

/// A family of independent sources.
#[derive(Clone, Copy, Debug)]
pub struct Streams {
    seed: u64,
    /// 0 for the futures that are reported; a search numbers its own samples from 1.
    sample: u64,
}

impl Streams {
    pub fn new(seed: u64) -> Self {
        Self { seed, sample: 0 }
    }

    /// Streams for preparing policies, independent of those that score them.
    pub fn for_search(self, sample: usize) -> Self {
        Self { sample: sample as u64 + 1, ..self }
    }

    pub fn source(self, name: &str) -> Source {
        let key = Sha256::new().chain_update(self.seed.to_le_bytes()).chain_update(self.sample.to_le_bytes());
        Source(key.chain_update(name).finalize().into())
    }
}

/// One source of noise, which has a stream for each replicate.
#[derive(Clone, Copy, Debug)]
pub struct Source([u8; 32]);

impl Source {
    pub fn stream(&self, replicate: usize) -> Stream {
        let mut generator = ChaCha8Rng::from_seed(self.0);
        generator.set_stream(replicate as u64);
        Stream(generator)
    }

    /// A replicate's stream from a place that is kept for one year, however many draws other years take.
    pub fn stream_in_year(&self, replicate: usize, year: usize) -> Stream {
        let mut stream = self.stream(replicate);
        stream.0.set_word_pos((year as u128) << 32);
        stream
    }

    /// `count` successive draws for each replicate of a block.
    pub fn draw(&self, block: Block, count: usize, draw: impl Fn(&mut Stream) -> f64) -> Vec<Lanes> {
        let mut draws = vec![Lanes::ZERO; count];
        // A cache line's worth of streams at a time, so that each line of the result is written once.
        for first in (0..block.live).step_by(8) {
            let mut streams: Vec<Stream> =
                (first..block.live.min(first + 8)).map(|lane| self.stream(block.first + lane)).collect();
            for lanes in &mut draws {
                lanes[first..].iter_mut().zip(&mut streams).for_each(|(value, stream)| *value = draw(stream));
            }
        }
        draws.iter_mut().for_each(|lanes| block.pad(lanes));
        draws
    }
}

/// Consecutive replicates that share a set of lanes.
#[derive(Clone, Copy, Debug)]
pub struct Block {
    pub first: usize,
    /// How many lanes hold replicates.
    pub live: usize,
}

impl Block {
    /// Block number `index` of a run with that many replicates.
    pub fn new(index: usize, replicates: usize) -> Self {
        Self { first: index * LANES, live: (replicates - index * LANES).min(LANES) }
    }

    /// Makes the spare lanes copies of the last replicate, so that they can fail only if it does.
    pub fn pad(self, lanes: &mut Lanes) {
        let last = lanes[self.live - 1];
        lanes[self.live..].fill(last);
    }
}

pub struct Stream(ChaCha8Rng);

impl Stream {
    #[inline]
    pub fn normal(&mut self) -> f64 {
        StandardNormal.sample(&mut self.0)
    }

    /// Strictly between 0 and 1.
    #[inline]
    pub fn uniform(&mut self) -> f64 {
        ((self.0.next_u64() >> 12) as f64 + 0.5) / (1u64 << 52) as f64
    }

    /// One of `0..count`.
    pub fn index(&mut self, count: usize) -> usize {
        ((self.uniform() * count as f64) as usize).min(count - 1)
    }

    pub fn sample(&mut self, distribution: &impl Distribution<f64>) -> f64 {
        distribution.sample(&mut self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// If this fails after an upgrade, every seeded result has changed.
    #[test]
    fn the_golden_stream_is_unchanged() {
        let mut stream = Streams::new(1975).source("process").stream(3);
        let gamma = rand_distr::Gamma::new(4.0, 1.0).unwrap();
        let drawn = [stream.normal(), stream.normal(), stream.uniform(), stream.sample(&gamma)];
        assert_eq!(drawn, [0.18942161968570226, 0.43412623327034194, 0.6315160777958478, 4.371892845307047]);
    }

    #[test]
    fn a_replicate_draws_the_same_in_a_longer_or_larger_run() {
        let source = Streams::new(1).source("process");
        let small = source.draw(Block::new(1, LANES + 6), 3, Stream::normal);
        let large = source.draw(Block::new(1, 1000), 9, Stream::normal);
        assert_eq!(small[2][..6], large[2][..6]);
        assert_ne!(large[0][0], Streams::new(1).for_search(0).source("process").stream(LANES).normal());
    }
}
