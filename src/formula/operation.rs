//! The operations of the formula language: what each computes, and its derivative.

use crate::numeric::lanes::each_lane;
use crate::numeric::{Lanes, exp, ln, max, min, pow};

/// Declares the operations once, for single numbers and for lanes. Each is `Name(arguments) => value`.
macro_rules! operations {
    ($($name:ident($a:pat, $b:pat, $c:pat) => $value:expr,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub enum Operation {
            $($name,)*
        }

        impl Operation {
            #[inline(always)]
            pub fn apply(self, a: f64, b: f64, c: f64) -> f64 {
                match self {
                    $(Self::$name => {
                        let ($a, $b, $c) = (a, b, c);
                        $value
                    })*
                }
            }

            /// Chooses the operation once and then loops, so that each loop is vectorised.
            #[inline(always)]
            pub fn apply_to_lanes(self, [a, b, c]: [&Lanes; 3], out: &mut Lanes) {
                match self {
                    $(Self::$name => each_lane!(out; i => out[i] = Self::$name.apply(a[i], b[i], c[i])),)*
                }
            }
        }
    };
}

operations! {
    Copy(a, _, _) => a,
    Negate(a, _, _) => -a,
    Add(a, b, _) => a + b,
    Subtract(a, b, _) => a - b,
    Multiply(a, b, _) => a * b,
    Divide(a, b, _) => a / b,
    Power(a, b, _) => pow(a, b),
    Exp(a, _, _) => exp(a),
    Ln(a, _, _) => ln(a),
    Sqrt(a, _, _) => a.sqrt(),
    Abs(a, _, _) => a.abs(),
    Min(a, b, _) => if a.is_nan() { a } else { min(a, b) },
    Max(a, b, _) => if a.is_nan() { a } else { max(a, b) },
    Less(a, b, _) => truth(a < b, a, b),
    AtMost(a, b, _) => truth(a <= b, a, b),
    Equal(a, b, _) => truth(a == b, a, b),
    Unequal(a, b, _) => truth(a != b, a, b),
    If(a, b, c) => if a.is_nan() { a } else if a != 0.0 { b } else { c },
    // Whoever runs the tape works this one out.
    CatchAt(_, _, _) => f64::NAN,
}

#[inline(always)]
fn truth(holds: bool, a: f64, b: f64) -> f64 {
    if a.is_nan() | b.is_nan() {
        f64::NAN
    } else if holds {
        1.0
    } else {
        0.0
    }
}

impl Operation {
    /// The derivative of the result, given the arguments, the result and the arguments' derivatives.
    pub fn slope(self, [a, b, _]: [f64; 3], value: f64, [da, db, dc]: [f64; 3]) -> f64 {
        // An argument that does not change adds nothing, even where its coefficient is infinite.
        let term = |coefficient: f64, change: f64| if change == 0.0 { 0.0 } else { coefficient * change };
        match self {
            Self::CatchAt => f64::NAN,
            Self::Copy => da,
            Self::Negate => -da,
            Self::Add => da + db,
            Self::Subtract => da - db,
            Self::Multiply => term(b, da) + term(a, db),
            Self::Divide => term(1.0 / b, da) - term(value / b, db),
            Self::Power => term(b * pow(a, b - 1.0), da) + term(value * ln(a), db),
            Self::Exp => term(value, da),
            Self::Ln => term(1.0 / a, da),
            Self::Sqrt => term(0.5 / value, da),
            Self::Abs => a.signum() * da,
            Self::Min | Self::Max => {
                if value == a {
                    da
                } else {
                    db
                }
            }
            Self::Less | Self::AtMost | Self::Equal | Self::Unequal => 0.0,
            Self::If => {
                if a != 0.0 {
                    db
                } else {
                    dc
                }
            }
        }
    }
}
