//! One small language for curves, policies, rewards and differential equations.
//!
//! Text is parsed to a tree and compiled once to a tape, which runs over lanes, single numbers or
//! dual numbers. NaN passes through every operation, `min`, `max` and comparisons included, except
//! from the branch of an `if` that is not taken.

mod compile;
mod operation;
mod parse;
mod series;
mod tape;

pub use compile::{Asked, Scope, check_name};
pub use parse::names_in;
pub use tape::Tape;

use crate::numeric::show_digits;

/// The inputs of a formula that failed, as "a = 1, b = 2".
pub fn describe_inputs<'a>(inputs: impl IntoIterator<Item = (&'a str, f64)>) -> String {
    let each: Vec<String> =
        inputs.into_iter().map(|(name, value)| format!("{name} = {}", show_digits(value, 6))).collect();
    if each.is_empty() { "no inputs".into() } else { each.join(", ") }
}
