//! What each draw of a sample implies: its reference points, and the escapements that give it a good yield.

use super::crossings::Scan;
use super::sample::{Drawn, Sample};
use crate::model::Model;
use crate::numeric::Lanes;
use indexmap::IndexMap;

/// The shares of MSY that count as a good yield.
pub const PERCENTS: [u8; 3] = [70, 80, 90];

/// Stretches of escapement, of all the draws together.
#[derive(Clone, Default)]
pub struct Stretches {
    /// Where the yield is above the share of MSY.
    pub good: Vec<[f64; 2]>,
    /// Where it is not, and the spawners are fewer than Smsy.
    pub overfished: Vec<[f64; 2]>,
}

#[derive(Default)]
pub struct Equilibria {
    pub count: usize,
    /// Each reference point in every draw, NaN where that has none.
    pub points: IndexMap<&'static str, Vec<f64>>,
    /// For each of [`PERCENTS`].
    pub stretches: [Stretches; 3],
}

impl Equilibria {
    pub fn of(sample: &Sample) -> Self {
        let mut all = Self::default();
        for part in sample.map(|drawn| Self::of_block(&*sample.world.model, drawn)) {
            all.count += part.count;
            part.points.into_iter().for_each(|(name, values)| all.points.entry(name).or_default().extend(values));
            for (all, part) in all.stretches.iter_mut().zip(part.stretches) {
                all.good.extend(part.good);
                all.overfished.extend(part.overfished);
            }
        }
        all
    }

    fn of_block(model: &dyn Model, Drawn { p, factor, live }: &Drawn) -> Self {
        let points: IndexMap<&str, Lanes> = model.reference_points_times(p, factor).into_iter().collect();
        let [smsy, msy, unfished] =
            ["smsy", "msy", "unfished_spawners"].map(|name| *points.get(name).unwrap_or(&Lanes::splat(f64::NAN)));
        let scan = Scan::new(|spawners| model.surplus_times(spawners, p, factor), &smsy, &unfished);
        let stretches = PERCENTS.map(|percent| {
            let level = Lanes(msy.map(|msy| if msy > 0.0 { msy * f64::from(percent) / 100.0 } else { f64::NAN }));
            let mut stretches = Stretches::default();
            for (crossings, smsy) in scan.crossings(&level)[..*live].iter().zip(smsy.0) {
                let mut poor_from = 0.0;
                for &[from, to] in crossings.as_chunks().0 {
                    stretches.good.push([from, to]);
                    stretches.overfished.extend((poor_from < smsy).then_some([poor_from, from.min(smsy)]));
                    poor_from = to;
                }
            }
            stretches
        });
        let points = points.into_iter().map(|(name, values)| (name, values[..*live].to_vec())).collect();
        Self { count: *live, points, stretches }
    }

    pub fn values(&self, name: &str) -> &[f64] {
        self.points.get(name).map_or(&[], Vec::as_slice)
    }

    /// Whether the draws differ in their yields at all. A prior on a catchability, say, leaves them alike.
    pub fn vary(&self) -> bool {
        let differ = |values: &[f64]| values.iter().any(|value| value.total_cmp(&values[0]).is_ne());
        differ(self.values("msy")) || differ(self.values("smsy"))
    }

    pub fn without_smsy(&self) -> usize {
        self.values("smsy").iter().filter(|smsy| smsy.is_nan()).count()
    }
}

/// The quantiles of the values that are defined, interpolated as R and NumPy do by default. NaN if there are none.
pub fn quantiles<const N: usize>(values: impl Iterator<Item = f64>, levels: [f64; N]) -> [f64; N] {
    let mut sorted: Vec<f64> = values.filter(|value| value.is_finite()).collect();
    sorted.sort_unstable_by(f64::total_cmp);
    levels.map(|level| {
        let Some(last) = sorted.len().checked_sub(1) else { return f64::NAN };
        let place = level * last as f64;
        let (below, above) = (sorted[place.floor() as usize], sorted[place.ceil() as usize]);
        below + place.fract() * (above - below)
    })
}

/// The least value with at least each level of the weight at or below it. Nothing lies between two hypotheses, so
/// nothing is interpolated.
pub fn weighted_quantiles<const N: usize>(values: impl Iterator<Item = (f64, f64)>, levels: [f64; N]) -> [f64; N] {
    let mut sorted: Vec<(f64, f64)> = values.filter(|(value, _)| value.is_finite()).collect();
    sorted.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut total = 0.0;
    for (_, weight) in &mut sorted {
        total += *weight;
        *weight = total;
    }
    levels.map(|level| sorted.iter().find(|(_, below)| *below >= level * total).map_or(f64::NAN, |(value, _)| *value))
}
