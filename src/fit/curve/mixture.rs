//! Several curves as one, so that each replicate can have its own kind.
//!
//! Every curve is written in its slope at the origin and its highest recruitment, which mean the same in all of them.

use super::Shape;
use crate::keys::{Table, Value};
use std::f64::consts::E;

/// The parameter that numbers a row's curve, from 1, in the order of `fit.curves`.
pub const CHOICE: &str = "curve_number";
pub const NAMES: [&str; 3] = ["productivity", "max_recruits", CHOICE];

/// The [`NAMES`] of one of the `curves`, from its own parameters.
pub fn row(curves: &[Shape], shape: Shape, values: &[f64]) -> [f64; 3] {
    let productivity = shape.productivity(values);
    let most = match shape {
        Shape::Ricker => productivity / (E * values[1]),
        Shape::BevertonHolt => 1.0 / values[1],
        Shape::HockeyStick => productivity * values[1],
    };
    [productivity, most, 1.0 + curves.iter().position(|curve| *curve == shape).unwrap_or(0) as f64]
}

fn formula(shape: Shape) -> String {
    match shape {
        Shape::Ricker => format!("productivity * S * exp(-productivity * S / ({E} * max_recruits))"),
        Shape::BevertonHolt => "productivity * S / (1 + productivity * S / max_recruits)".into(),
        Shape::HockeyStick => "min(productivity * S, max_recruits)".into(),
    }
}

/// Turns a `[model]` table that holds one fitted curve into one that holds all of the `curves`, with that one as nominal.
pub fn rewrite(model: &mut Table, curves: &[Shape]) {
    let is_nominal = |shape: &Shape| model.get("curve").and_then(Value::as_str) == Some(shape.name());
    let Some(nominal) = curves.iter().copied().find(is_nominal) else { return };
    let mut take = |key: &&str| model.remove(*key).and_then(|value| crate::keys::read(&value).ok()).unwrap_or(f64::NAN);
    let values: Vec<f64> = nominal.names(0).iter().map(&mut take).collect();
    model.remove("breakpoint");
    let mut recruits = formula(curves[curves.len() - 1]);
    for (place, shape) in curves.iter().enumerate().rev().skip(1) {
        recruits = format!("if({CHOICE} < {}.5, {}, {recruits})", place + 1, formula(*shape));
    }
    let parameters = NAMES.into_iter().zip(row(curves, nominal, &values));
    model.insert("curve".into(), "formula".into());
    model.insert("recruits".into(), recruits.into());
    model.insert(
        "parameters".into(),
        parameters.map(|(name, value)| (name.into(), value.into())).collect::<Table>().into(),
    );
}
