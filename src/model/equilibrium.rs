//! Equilibria of a stock without noise, found numerically so that any curve and any units will do.

use crate::numeric::Lanes;
use crate::numeric::lanes::lanes;
use crate::numeric::scalar::{falling_root, highest};

/// The largest number of spawners at which `surplus` turns from positive to negative.
/// It is 0 if there is never a surplus, and NaN if there always is.
pub fn unfished(surplus: impl Fn(&Lanes) -> Lanes) -> Lanes {
    const STEP: f64 = 1.5;
    let (mut last_positive, mut spawners) = (Lanes::ZERO, 1e-12);
    while spawners < 1e21 {
        spawners *= STEP;
        let value = surplus(&Lanes::splat(spawners));
        last_positive = lanes!(i => if value[i] > 0.0 { spawners } else { last_positive[i] });
    }
    let root = falling_root(last_positive, lanes!(i => STEP * last_positive[i]), surplus);
    lanes!(i => if last_positive[i] == spawners { f64::NAN } else { root[i] })
}

/// Smsy, MSY, Umsy and the unfished level, from the yield that each escapement sustains.
pub fn maximum_yield(surplus: impl Fn(&Lanes) -> Lanes) -> Vec<(&'static str, Lanes)> {
    let unfished = unfished(&surplus);
    let best = highest(&unfished, &surplus);
    let smsy = lanes!(i => if unfished[i] > 0.0 { best[i] } else { f64::NAN });
    let msy = surplus(&smsy);
    let msy = lanes!(i => if unfished[i] > 0.0 { msy[i] } else { f64::NAN });
    let umsy = lanes!(i => msy[i] / (msy[i] + smsy[i]));
    vec![("smsy", smsy), ("msy", msy), ("umsy", umsy), ("unfished_spawners", unfished)]
}

/// [`maximum_yield`], and Sgen: the spawners that give a stock of Smsy in one generation without fishing.
pub fn with_sgen(surplus: impl Fn(&Lanes) -> Lanes) -> Vec<(&'static str, Lanes)> {
    let mut points = maximum_yield(&surplus);
    let smsy = points[0].1;
    let sgen = falling_root(Lanes::ZERO, smsy, |spawners| {
        let surplus = surplus(spawners);
        lanes!(i => smsy[i] - spawners[i] - surplus[i])
    });
    points.push(("sgen", sgen));
    points
}
