//! A curve given by its steepness h and its unfished recruits R₀.
//!
//! With φ spawners for each unfished recruit, the unfished spawners are S₀ = φ·R₀, and S₀/5 gives h·R₀:
//!
//! ```text
//! beverton_holt   R = 4h·R₀·x/(1 − h + (5h − 1)·x)       x = S/S₀
//! ricker          R = R₀·x·(5h)^(1.25·(1 − x))
//! ```

use super::{Context, Curve, PerRecruit};
use crate::keys::{Checked, Invalid, check};
use crate::model::Parameter;
use crate::numeric::lanes::each_lane;
use crate::numeric::{Lanes, exp, ln, ratio};

/// At this steepness the curve is the line of replacement.
const FLAT: f64 = 0.2;

#[derive(Clone, Copy, PartialEq)]
pub enum Shape {
    BevertonHolt,
    Ricker,
}

struct Steepness {
    shape: Shape,
    parameters: [Parameter; 2],
    per_recruit: PerRecruit,
}

/// The curve, if either of its keys is given. `rivals` are the keys of its other spelling, with their values.
pub fn read(
    shape: Shape,
    [steepness, unfished_recruits]: [Option<f64>; 2],
    rivals: &[(&str, Option<f64>)],
    context: &Context,
) -> Checked<Option<Box<dyn Curve>>> {
    if steepness.is_none() && unfished_recruits.is_none() {
        return Ok(None);
    }
    let mend = "give both `steepness` and `unfished_recruits`, or neither";
    if let Some((rival, _)) = rivals.iter().find(|(_, value)| value.is_some()) {
        let given = if steepness.is_some() { "steepness" } else { "unfished_recruits" };
        return Err(Invalid::new(format!("`{given}` and `{rival}` belong to different spellings of the curve"))
            .help(format!("{mend}; with them, leave out `{rival}`"))
            .at(given));
    }
    let steepness = steepness.ok_or_else(|| Invalid::missing("steepness").help(mend))?;
    let unfished_recruits = unfished_recruits.ok_or_else(|| Invalid::missing("unfished_recruits").help(mend))?;
    let (max, need) = match shape {
        Shape::BevertonHolt => (1.0, "above 0.2 and at most 1"),
        Shape::Ricker => (f64::INFINITY, "above 0.2"),
    };
    check::that(steepness > FLAT && steepness <= max, "steepness", steepness, need)?;
    let parameters = [
        Parameter { min: FLAT, max, ..Parameter::free("steepness", steepness) },
        Parameter::positive("unfished_recruits", unfished_recruits)?,
    ];
    Ok(Some(Box::new(Steepness { shape, parameters, per_recruit: context.per_recruit.clone() })))
}

impl Curve for Steepness {
    fn parameters(&self) -> Vec<Parameter> {
        self.parameters.to_vec()
    }

    fn recruits(&self, spawners: &Lanes, p: &[Lanes], factor: &Lanes, recruits: &mut Lanes) {
        let (h, unfished, per_recruit) = (&p[0], &p[1], (self.per_recruit)(&p[2..]));
        match self.shape {
            Shape::BevertonHolt => each_lane!(recruits; i => {
                let x = ratio(spawners[i], per_recruit[i] * unfished[i]);
                recruits[i] = factor[i] * unfished[i] * ratio(4.0 * h[i] * x, 1.0 - h[i] + (5.0 * h[i] - 1.0) * x);
            }),
            Shape::Ricker => each_lane!(recruits; i => {
                let x = ratio(spawners[i], per_recruit[i] * unfished[i]);
                recruits[i] = factor[i] * unfished[i] * x * exp(1.25 * ln(5.0 * h[i]) * (1.0 - x));
            }),
        }
    }
}
