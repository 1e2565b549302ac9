//! Blocks of numbers that are processed together, and the run-time choice of instruction set.
//!
//! A kernel is an ordinary loop over `0..LANES`. [`vectorized`] compiles it once for each
//! instruction set. Rust never reorders or fuses floating-point operations, so every copy
//! gives the same bits.

use std::ops::{Deref, DerefMut};
use std::sync::OnceLock;

/// Replicates in a block. Sums are taken block by block, so this number is part of every result.
pub const LANES: usize = 128;

#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(align(64))]
pub struct Lanes(pub [f64; LANES]);

static INSTRUCTIONS: OnceLock<pulp::Arch> = OnceLock::new();

/// Keeps every kernel to the baseline instruction set. It must come before the first kernel runs.
pub fn disable_simd() {
    INSTRUCTIONS.get_or_init(|| pulp::Arch::Scalar);
}

/// Runs `kernel` on its outputs with the widest instructions that the processor has. Only code inlined into it benefits.
///
/// The outputs are arguments, and not captured by the closure, because only then does the compiler know that
/// writing to them changes no input. That is also why pulp picks the instruction set but does not make the call.
#[inline(always)]
#[allow(unsafe_code)]
pub fn vectorized<A: ?Sized, B: ?Sized, C: ?Sized, R>(
    a: &mut A,
    b: &mut B,
    c: &mut C,
    kernel: impl FnOnce(&mut A, &mut B, &mut C) -> R,
) -> R {
    macro_rules! compiled_for {
        ($(#[$features:meta])?) => {{
            $(#[$features])?
            #[inline(never)]
            fn run<A: ?Sized, B: ?Sized, C: ?Sized, R>(a: &mut A, b: &mut B, c: &mut C, kernel: impl FnOnce(&mut A, &mut B, &mut C) -> R) -> R {
                kernel(a, b, c)
            }
            run(a, b, c, kernel)
        }};
    }
    match INSTRUCTIONS.get_or_init(pulp::Arch::new) {
        // SAFETY: pulp makes a `V4` only on a processor that has these features.
        #[cfg(target_arch = "x86_64")]
        pulp::Arch::V4(_) => unsafe { compiled_for!(#[target_feature(enable = "avx512f,avx512dq,avx512vl,avx512bw")]) },
        // SAFETY: pulp makes a `V3` only on a processor that has this feature.
        #[cfg(target_arch = "x86_64")]
        pulp::Arch::V3(_) => unsafe { compiled_for!(#[target_feature(enable = "avx2")]) },
        _ => compiled_for!(),
    }
}

/// `each_lane!(outputs; i => statement)` runs the statement for every lane, vectorised.
/// The outputs are up to three names of mutable references, through which alone it writes.
macro_rules! each_lane {
    ($a:ident; $($rest:tt)*) => {{
        let _second = &mut ();
        $crate::numeric::lanes::each_lane!($a, _second; $($rest)*)
    }};
    ($a:ident, $b:ident; $($rest:tt)*) => {{
        let _third = &mut ();
        $crate::numeric::lanes::each_lane!($a, $b, _third; $($rest)*)
    }};
    ($a:ident, $b:ident, $c:ident; $i:ident => $body:expr) => {
        $crate::numeric::lanes::vectorized(
            &mut *$a,
            &mut *$b,
            &mut *$c,
            #[inline(always)]
            |$a, $b, $c| {
                #[allow(clippy::needless_range_loop)]
                for $i in 0..$crate::numeric::LANES {
                    $body;
                }
            },
        )
    };
}
pub(crate) use each_lane;

/// `lanes!(i => value)` makes new lanes, vectorised.
macro_rules! lanes {
    ($i:ident => $value:expr) => {{
        let mut made = $crate::numeric::Lanes::ZERO;
        let out = &mut made;
        $crate::numeric::lanes::each_lane!(out; $i => out[$i] = $value);
        made
    }};
}
pub(crate) use lanes;

impl Lanes {
    pub const ZERO: Self = Self::splat(0.0);
    pub const ONE: Self = Self::splat(1.0);

    pub const fn splat(value: f64) -> Self {
        Self([value; LANES])
    }

    /// Lanes from one to `LANES` values. The last is repeated, so that spare lanes hold ordinary numbers.
    pub fn padded(values: &[f64]) -> Self {
        Self(std::array::from_fn(|i| values[i.min(values.len() - 1)]))
    }

    /// The sum of all lanes, in a fixed order that vectorises.
    #[inline(always)]
    pub fn sum(&self) -> f64 {
        let mut sums = [0.0; 8];
        for chunk in self.as_chunks::<8>().0 {
            sums.iter_mut().zip(chunk).for_each(|(sum, value)| *sum += value);
        }
        let halves = [0, 1, 2, 3].map(|k| sums[k] + sums[k + 4]);
        (halves[0] + halves[2]) + (halves[1] + halves[3])
    }

    /// The first lane that holds NaN or an infinity.
    #[inline]
    pub fn first_not_finite(&self) -> Option<usize> {
        let faults = &mut 0u64;
        each_lane!(faults; i => *faults += u64::from(!self[i].is_finite()));
        if *faults == 0 { None } else { self.iter().position(|value| !value.is_finite()) }
    }
}

/// Applies a function of lanes to any number of values.
pub fn map_in_lanes(values: &[f64], mut function: impl FnMut(&Lanes) -> Lanes) -> Vec<f64> {
    let mut mapped = Vec::with_capacity(values.len());
    for chunk in values.chunks(LANES) {
        mapped.extend_from_slice(&function(&Lanes::padded(chunk))[..chunk.len()]);
    }
    mapped
}

impl Deref for Lanes {
    type Target = [f64; LANES];

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl DerefMut for Lanes {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::{exp, ln, pow, seeded};
    use proptest::prelude::*;
    use std::hint::black_box;

    proptest! {
        #![proptest_config(seeded(64))]

        #[test]
        fn vectorised_kernels_give_the_bits_of_scalar_code(values in prop::collection::vec(1e-6..700.0, LANES)) {
            let x = Lanes::padded(&values);
            let wide = lanes!(i => exp(-x[i]) + ln(x[i]) * pow(x[i], 0.3));
            for (value, wide) in values.into_iter().zip(wide.0) {
                let value = black_box(value);
                prop_assert_eq!(wide.to_bits(), (exp(-value) + ln(value) * pow(value, 0.3)).to_bits());
            }
        }
    }

    #[test]
    fn mapping_covers_a_ragged_last_block() {
        let values: Vec<f64> = (0..150).map(f64::from).collect();
        let doubled = map_in_lanes(&values, |x| lanes!(i => 2.0 * x[i]));
        assert_eq!(doubled, values.iter().map(|x| 2.0 * x).collect::<Vec<_>>());
    }
}
