//! The range of a tuned number. A user's range may be thousands of times wider than the best value.

use crate::numeric::{pow, ratio};

/// The nearest that a scan comes to 0, as a share of the range.
const NEAREST: f64 = 1e-5;

/// A number to tune.
#[derive(Clone, Debug)]
pub struct Range {
    pub name: String,
    pub min: f64,
    pub max: f64,
    pub is_whole: bool,
}

impl Range {
    /// The value a `share` of the way along.
    pub fn at(&self, share: f64) -> f64 {
        if self.is_whole {
            return (self.min.ceil() + share * (self.max.floor() - self.min.ceil() + 1.0))
                .floor()
                .min(self.max.floor());
        }
        (self.min + share * (self.max - self.min)).min(self.max)
    }

    /// The share at which the value is nearest to 0.
    fn origin(&self) -> f64 {
        ratio(-self.min, self.max - self.min).clamp(0.0, 1.0)
    }

    /// A share whose distance from the origin is even in its logarithm, for an even `u` from 0 to 1.
    pub(super) fn near_origin(&self, u: f64) -> f64 {
        let origin = self.origin();
        let (end, along) = if u < origin { (0.0, 1.0 - u / origin) } else { (1.0, ratio(u - origin, 1.0 - origin)) };
        origin + (end - origin) * pow(NEAREST, 1.0 - along)
    }

    /// The share at which `value` lies. A whole number is in the middle of its own.
    pub(super) fn share_of(&self, value: f64) -> f64 {
        if self.is_whole {
            return (value - self.min.ceil() + 0.5) / (self.max.floor() - self.min.ceil() + 1.0);
        }
        ratio(value - self.min, self.width()).clamp(0.0, 1.0)
    }

    pub(super) fn width(&self) -> f64 {
        self.max - self.min
    }

    /// The value in the range that is nearest to this one.
    pub(super) fn nearest(&self, value: f64) -> f64 {
        if self.is_whole {
            value.round().max(self.min.ceil()).min(self.max.floor())
        } else {
            value.clamp(self.min, self.max)
        }
    }
}
