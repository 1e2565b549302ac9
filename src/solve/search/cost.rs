//! What the search minimises.

use crate::numeric::ratio;

/// A rule has fallen off its hill when it loses this share of the objective.
pub const FAR_WORSE: f64 = 0.03;

/// Well below the usual sampling error of an objective, so further trials on a large sample would only fit its noise.
const LEVEL: f64 = 2e-5;

/// Costs are ordered by their violation first, so any feasible rule beats every other.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Cost {
    /// The total by which the constraints are broken, each as a share of its bound.
    pub violation: f64,
    /// Minus the objective.
    pub loss: f64,
}

impl Cost {
    /// Of values that make no policy.
    pub const IMPOSSIBLE: Self = Self { violation: f64::INFINITY, loss: 0.0 };

    /// Whether it is worse by more than a share: of the violation, or of the objective if that is the same.
    pub fn is_worse_than(self, other: Self, share: f64) -> bool {
        if self.violation == other.violation {
            self.loss - other.loss > share * other.loss.abs()
        } else {
            self.violation > (1.0 + share) * other.violation
        }
    }

    pub fn is_far_worse_than(self, other: Self) -> bool {
        self.is_worse_than(other, FAR_WORSE)
    }

    /// The share of the other's objective that it loses, whatever the constraints say.
    pub fn shortfall_from(self, other: Self) -> f64 {
        ratio(self.loss - other.loss, other.loss.abs())
    }

    pub fn is_level(best: &Self, worst: &Self) -> bool {
        worst.violation == best.violation && !worst.is_worse_than(*best, LEVEL)
    }
}
