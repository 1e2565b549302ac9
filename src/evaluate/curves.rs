//! The rows that describe a stock: its data and its curves.

use crate::fit::Fitted;
use crate::model::{World, reference_point};
use crate::numeric::lanes::map_in_lanes;
use crate::numeric::linspace;
use crate::output::Frame;

pub fn observations(fitted: &Fitted) -> Frame {
    let mut frame = Frame::default();
    for observation in &fitted.observations {
        let row = Frame::new(1).integers("year", [observation.year]);
        frame.append(observation.values.iter().fold(row, |row, (name, value)| row.numbers(name, [*value])));
    }
    frame
}

pub fn curve(name: &str, points: &[(f64, f64)]) -> Frame {
    Frame::new(points.len())
        .label("curve", name)
        .numbers("x", points.iter().map(|point| point.0))
        .numbers("y", points.iter().map(|point| point.1))
}

/// The nominal curve, as far as the data or a little beyond the unfished level.
pub fn recruitment_curve(world: &World, fitted: Option<&Fitted>) -> Frame {
    let (Some(recruitment), nominal) = (world.model.curve(), world.nominal()) else { return Frame::default() };
    let observed = fitted
        .iter()
        .flat_map(|fitted| &fitted.observations)
        .flat_map(|year| &year.values)
        .filter(|(name, _)| *name == "spawners");
    let unfished = reference_point(&*world.model, "unfished_spawners", &nominal)[0];
    let top = observed
        .map(|(_, spawners)| *spawners)
        .fold(if unfished > 0.0 { unfished } else { world.initial_stock() }, f64::max);
    let spawners = linspace(0.0, 1.2 * top, 121);
    curve(
        "recruits",
        &spawners.iter().copied().zip(map_in_lanes(&spawners, |at| recruitment.at(at, &nominal))).collect::<Vec<_>>(),
    )
}
