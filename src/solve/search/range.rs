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

    /// The part of the range up to ten times as far from the origin as `share`, if that is much narrower.
    pub(super) fn around(&self, share: f64) -> Option<Self> {
        let (origin, reach) = (self.origin(), (10.0 * (share - self.origin()).abs()).max(NEAREST));
        let (min, max) = (self.at((origin - reach).max(0.0)), self.at((origin + reach).min(1.0)));
        (reach < 0.5 && !self.is_whole).then(|| Self { min, max, ..self.clone() })
    }

    pub(super) fn share_of(&self, value: f64) -> f64 {
        ratio(value - self.min, self.max - self.min).clamp(0.0, 1.0)
    }
}
