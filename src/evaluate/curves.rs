//! The rows that describe a stock: its data and its curves.

use crate::fit::Fitted;
use crate::model::World;
use crate::numeric::lanes::map_in_lanes;
use crate::numeric::{Lanes, linspace};
use crate::output::Frame;

pub fn observations(fitted: &Fitted) -> Frame {
    let mut frame = Frame::default();
    for observation in &fitted.observations {
        let row = Frame::new(1).integers("year", [observation.year]);
        frame.append(observation.values.iter().fold(row, |row, (name, value)| row.numbers(name, [*value])));
    }
    frame
}

/// The rows of a posterior or a bootstrap.
pub fn draws(fitted: &Fitted) -> Frame {
    let Some(sample) = &fitted.sample else { return Frame::default() };
    let frame = Frame::new(sample.len()).integers("draw", 0..sample.len() as i64);
    sample.columns.iter().fold(frame, |frame, (name, values)| frame.numbers(name, values.iter().copied()))
}

pub fn curve(name: &str, points: &[(f64, f64)]) -> Frame {
    Frame::new(points.len())
        .label("curve", name)
        .numbers("x", points.iter().map(|point| point.0))
        .numbers("y", points.iter().map(|point| point.1))
}

/// How far curves of recruits are drawn: a little beyond the data and the unfished level.
pub fn spawners_shown(world: &World, fitted: Option<&Fitted>) -> f64 {
    let observed = fitted
        .iter()
        .flat_map(|fitted| &fitted.observations)
        .flat_map(|year| &year.values)
        .filter(|(name, _)| *name == "spawners");
    let unfished = world.reference_point("unfished_spawners");
    let least = if unfished > 0.0 { unfished } else { world.initial_stock() };
    1.2 * observed.map(|(_, spawners)| *spawners).fold(least, f64::max)
}

/// The nominal curve as it is written, and that of the reference points if it is another.
pub fn recruitment_curves(world: &World, fitted: Option<&Fitted>) -> Frame {
    let (Some(recruitment), nominal) = (world.model.curve(), world.nominal()) else { return Frame::default() };
    let spawners = linspace(0.0, spawners_shown(world, fitted), 121);
    let times = |name: &str, factor: &Lanes| {
        let recruits = map_in_lanes(&spawners, |at| recruitment.times(at, &nominal, factor));
        curve(name, &spawners.iter().copied().zip(recruits).collect::<Vec<_>>())
    };
    let (mut frame, factor) = (times("recruits", &Lanes::ONE), world.steady_factor(None));
    if factor != Lanes::ONE {
        frame.append(times("recruits.basis", &factor));
    }
    frame
}
