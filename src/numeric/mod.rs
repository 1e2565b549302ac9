//! Numerical building blocks that know nothing of fisheries.

pub mod eigen;
mod elementary;
mod grid;
pub mod integrate;
pub mod lanes;
mod matrix;
pub mod optimize;
pub mod quadrature;
pub mod scalar;
pub mod special;
mod symmetric;
mod text;

pub use elementary::{exp, ln, max, min, pow, ratio, square};
pub use grid::{Axis, interpolate, linspace, locate};
pub use lanes::{LANES, Lanes};
pub use matrix::Matrix;
pub use symmetric::Spectrum;
pub use text::{round_to_digits, show, show_count, show_digits};

/// Asserts that two numbers agree to a relative tolerance, or to an absolute one when zero is wanted.
#[cfg(test)]
#[track_caller]
pub fn assert_close(got: f64, want: f64, tolerance: f64) {
    let allowed = if want == 0.0 { tolerance } else { tolerance * want.abs() };
    assert!((got - want).abs() <= allowed, "got {got}, want {want} within {tolerance}");
}

/// Settings that make a property test seeded and quick.
#[cfg(test)]
pub fn seeded(cases: u32) -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config { cases, rng_seed: RngSeed::Fixed(1975), failure_persistence: None, ..Config::default() }
}
