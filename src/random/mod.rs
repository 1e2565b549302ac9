//! Named random streams and probability distributions.

mod distribution;
mod distribution_keys;
mod stream;

pub use distribution::{Distribution, Shape};
pub use distribution_keys::DistributionKeys;
pub use stream::{Block, Source, Stream, Streams};
