//! The curves of recruits and of yield over the draws, for figures.

use super::equilibria::quantiles;
use super::sample::{Drawn, Sample};
use crate::evaluate::curves::curve;
use crate::numeric::Lanes;
use crate::output::Frame;

const LEVELS: [(&str, f64); 3] = [("q05", 0.05), ("q50", 0.5), ("q95", 0.95)];
/// How many draws get a curve of their own.
const SINGLE_CURVES: usize = 16;

/// Recruits as the curve is written, which is how it passes through the data.
pub fn recruits(sample: &Sample, spawners: &[f64]) -> Frame {
    let Some(recruitment) = sample.world.model.curve() else { return Frame::default() };
    let columns = over_draws(sample, spawners, |at, drawn| recruitment.at(at, &drawn.p));
    let (mut frame, shown) = (bands("recruits", spawners, &columns), SINGLE_CURVES.min(sample.count));
    for place in 0..shown {
        let draw = (2 * place + 1) * sample.count / (2 * shown);
        let points = spawners.iter().zip(&columns).map(|(at, column)| (*at, column[draw]));
        frame.append(curve(&format!("recruits.draw.{place}"), &points.collect::<Vec<_>>()));
    }
    frame
}

/// A draw that cannot sustain an escapement yields nothing there.
pub fn yields(sample: &Sample, spawners: &[f64]) -> Frame {
    let model = &sample.world.model;
    let sustained =
        |at: &Lanes, drawn: &Drawn| Lanes(model.surplus_times(at, &drawn.p, &drawn.factor).map(|y| y.max(0.0)));
    bands("yield", spawners, &over_draws(sample, spawners, sustained))
}

/// For each escapement, the value of every draw.
fn over_draws(sample: &Sample, spawners: &[f64], value: impl Fn(&Lanes, &Drawn) -> Lanes + Sync) -> Vec<Vec<f64>> {
    let of_block = |drawn: &Drawn| -> Vec<Vec<f64>> {
        spawners.iter().map(|at| value(&Lanes::splat(*at), drawn)[..drawn.live].to_vec()).collect()
    };
    let blocks = sample.map(of_block);
    (0..spawners.len()).map(|place| blocks.iter().flat_map(|block| &block[place]).copied().collect()).collect()
}

fn bands(name: &str, spawners: &[f64], columns: &[Vec<f64>]) -> Frame {
    let levels = LEVELS.map(|(_, level)| level);
    let heights: Vec<[f64; 3]> = columns.iter().map(|column| quantiles(column.iter().copied(), levels)).collect();
    let mut frame = Frame::default();
    for (place, (suffix, _)) in LEVELS.into_iter().enumerate() {
        let points: Vec<_> = spawners.iter().zip(&heights).map(|(at, heights)| (*at, heights[place])).collect();
        frame.append(curve(&format!("{name}.{suffix}"), &points));
    }
    frame
}
