//! Elementary functions that vectorise and give the same bits on every processor.
//!
//! They use no branches, tables or fused multiply-adds. `exp` and `ln` are within a few units in the last place.

use std::f64::consts::{FRAC_1_SQRT_2, LOG2_E};

/// ln 2 in two parts. The first has so few bits that whole multiples of it are exact.
const LN_2_HIGH: f64 = 0.693_147_180_369_123_8;
const LN_2_LOW: f64 = 1.908_214_929_270_587_7e-10;

/// 1.5 · 2^52: adding it rounds to a whole number and leaves that number in the low bits.
const ROUNDER: f64 = 6_755_399_441_055_744.0;

/// The larger number, or `b` if either is NaN. Unlike `f64::max`, it settles the sign of zero.
#[inline(always)]
pub fn max(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// The smaller number, or `b` if either is NaN.
#[inline(always)]
pub fn min(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

#[inline(always)]
pub fn square(x: f64) -> f64 {
    x * x
}

/// `part / whole`, or zero when there is no whole.
#[inline(always)]
pub fn ratio(part: f64, whole: f64) -> f64 {
    if whole > 0.0 { part / whole } else { 0.0 }
}

/// e^x = 2^k · e^r with |r| ≤ ½ ln 2, and e^r by its [6/6] Padé approximant. It is 0 below −708 and infinite above 709.
#[inline(always)]
pub fn exp(x: f64) -> f64 {
    let clamped = min(709.5, max(-709.0, x));
    let shifted = clamped * LOG2_E + (ROUNDER + 1023.0);
    let k = shifted - (ROUNDER + 1023.0);
    let r = (clamped - k * LN_2_HIGH) - k * LN_2_LOW;
    let r2 = r * r;
    let even = 665_280.0 + r2 * (75_600.0 + r2 * (840.0 + r2));
    let odd = r * (332_640.0 + r2 * (10_080.0 + r2 * 42.0));
    // The clamp keeps k within −1023..=1024, whose ends are the exponents of zero and infinity.
    (even + odd) / (even - odd) * f64::from_bits(shifted.to_bits() << 52)
}

/// ln x = k ln 2 + 2 atanh s, where x = 2^k · m with m near 1 and s = (m − 1)/(m + 1).
#[inline(always)]
pub fn ln(x: f64) -> f64 {
    let subnormal = x < f64::MIN_POSITIVE;
    let normal = if subnormal { x * 18_014_398_509_481_984.0 } else { x };
    let biased = normal.to_bits().wrapping_add(1f64.to_bits() - FRAC_1_SQRT_2.to_bits()) >> 52;
    let m = f64::from_bits(normal.to_bits().wrapping_sub(biased.wrapping_sub(1023) << 52));
    let k = f64::from_bits(ROUNDER.to_bits() + biased) - (ROUNDER + if subnormal { 1077.0 } else { 1023.0 });
    let f = m - 1.0;
    let s = f / (2.0 + f);
    let z = s * s;
    let z2 = z * z;
    let z4 = z2 * z2;
    let low = (2.0 / 3.0 + z * (2.0 / 5.0)) + z2 * (2.0 / 7.0 + z * (2.0 / 9.0));
    let middle = (2.0 / 11.0 + z * (2.0 / 13.0)) + z2 * (2.0 / 15.0 + z * (2.0 / 17.0));
    let tail = z * (low + z4 * (middle + z4 * (2.0 / 19.0 + z * (2.0 / 21.0))));
    let value = k * LN_2_HIGH + (f - (s * (f - tail) - k * LN_2_LOW));
    let at_most_zero = if x == 0.0 { f64::NEG_INFINITY } else { f64::NAN };
    let positive = if x < f64::INFINITY { value } else { x };
    if x > 0.0 { positive } else { at_most_zero }
}

/// x^y. A negative x needs a whole y.
#[inline(always)]
pub fn pow(x: f64, y: f64) -> f64 {
    let size = exp(y * ln(x.abs()));
    let shifted = y + ROUNDER;
    let signed = if shifted.to_bits() & 1 == 1 { -size } else { size };
    let of_negative = if shifted - ROUNDER == y { signed } else { f64::NAN };
    let value = if x < 0.0 { of_negative } else { size };
    if y == 0.0 && !x.is_nan() { 1.0 } else { value }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::{assert_close, seeded};
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(seeded(5000))]

        #[test]
        fn exp_and_ln_agree_with_libm(x in -707.0..709.0f64, near_one in 0.5..2.0f64) {
            assert_close(exp(x), libm::exp(x), 7e-16);
            assert_close(ln(libm::exp(x)), libm::log(libm::exp(x)), 7e-16);
            assert_close(ln(near_one), libm::log(near_one), 7e-16);
        }
    }

    #[test]
    fn edges_follow_the_usual_conventions() {
        assert_eq!([exp(0.0), exp(-1e9), exp(f64::NEG_INFINITY), exp(1e9)], [1.0, 0.0, 0.0, f64::INFINITY]);
        assert_eq!([ln(1.0), ln(0.0), ln(f64::INFINITY)], [0.0, f64::NEG_INFINITY, f64::INFINITY]);
        assert_close(ln(5e-320), libm::log(5e-320), 1e-15);
        assert!([exp(f64::NAN), ln(f64::NAN), ln(-1.0), pow(-2.0, 0.5)].iter().all(|x| x.is_nan()));
        assert_eq!([pow(0.0, 2.0), pow(0.0, 0.0), pow(0.0, -1.0)], [0.0, 1.0, f64::INFINITY]);
        assert_close(pow(-2.0, 3.0), -8.0, 1e-15);
        assert_close(pow(-2.0, -2.0), 0.25, 1e-15);
    }
}
