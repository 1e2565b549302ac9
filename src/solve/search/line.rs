//! Along one tuned number: every metric's profile, the value at which one meets a target, and the edges of a peak.

use super::crossing::{Point, close_in};
use super::sample::Sample;
use super::{Range, Search};
use crate::findings::{Failure, Findings};
use crate::model::World;
use crate::numeric::{linspace, show};
use crate::output::{Column, Frame};
use crate::simulate::{Estimate, Metric, Simulator};
use serde::{Deserialize, Serialize};

/// Enough to draw a curve, and to show a second crossing.
const SCANNED: usize = 21;

/// A metric that misses its target by more than this share of it, or of its change nearby, has jumped over it.
const JUMP: f64 = 1e-6;

/// Every metric at some values of one number, on the search's futures.
#[derive(Serialize, Deserialize)]
pub struct Profile {
    metrics: Vec<String>,
    /// The one that is tuned for.
    aimed: String,
    /// In rising order.
    points: Vec<(f64, Vec<Estimate>)>,
}

impl Profile {
    /// For the table `tuning`. `name` is the number's.
    pub fn rows(&self, name: &str) -> Frame {
        let each = || self.points.iter().flat_map(|(at, all)| self.metrics.iter().zip(all).map(move |own| (*at, own)));
        Frame::new(each().count())
            .label("hypothesis", World::ALL)
            .label("name", name)
            .numbers("tried", each().map(|(at, _)| at))
            .with("aimed", Column::Flag(each().map(|(_, (metric, _))| Some(*metric == self.aimed)).collect()))
            .texts("metric", each().map(|(_, (metric, _))| metric))
            .numbers("value", each().map(|(_, (_, estimate))| estimate.value))
            .numbers("se", each().map(|(_, (_, estimate))| estimate.se))
    }
}

pub struct Line<'a, S: Simulator> {
    sample: &'a Sample<'a, S>,
    search: &'a Search<'a, S>,
    range: &'a Range,
    pub profile: Profile,
    pub trials: usize,
}

impl<'a, S: Simulator> Line<'a, S> {
    /// Scans the range evenly from `low` to `high`, and at its ends.
    pub fn scan(search: &'a Search<'a, S>, sample: &'a Sample<'a, S>, [low, high]: [f64; 2]) -> Result<Self, Failure> {
        let (range, metrics) = (&search.ranges[0], search.simulator.metrics());
        let inner = linspace(low.max(range.min), high.min(range.max), SCANNED);
        let mut values: Vec<f64> = [&[range.min], &inner[..], &[range.max]].concat();
        values.iter_mut().for_each(|value| *value = range.nearest(*value));
        values.dedup();
        let estimates = sample.along(&values, &metrics);
        let points: Vec<_> = values.iter().zip(estimates).filter_map(|(at, all)| Some((*at, all?))).collect();
        if points.is_empty() {
            return Err(sample.failure());
        }
        let (metrics, aimed) =
            (metrics.into_iter().map(|metric| metric.name).collect(), sample.metrics[0].name.clone());
        Ok(Self { sample, search, range, trials: points.len(), profile: Profile { metrics, aimed, points } })
    }

    fn metric(&self) -> &str {
        &self.sample.metrics[0].name
    }

    /// The profile with a `gap` at each point, which is made from the sample's own metrics.
    fn scanned(&self, gap: &impl Fn(&[Estimate]) -> Estimate) -> Vec<Point> {
        let Profile { metrics, points, .. } = &self.profile;
        let place = |own: &Metric| metrics.iter().position(|name| *name == own.name);
        let places: Vec<usize> = self.sample.metrics.iter().filter_map(place).collect();
        let own = |all: &[Estimate]| places.iter().map(|place| all[*place]).collect::<Vec<_>>();
        points.iter().map(|(at, all)| Point { at: *at, gap: gap(&own(all)) }).collect()
    }

    fn close_in(&mut self, pair: [Point; 2], gap: &impl Fn(&[Estimate]) -> Estimate) -> Result<[Point; 2], Failure> {
        let sides = if pair[0].is_inside() { pair } else { [pair[1], pair[0]] };
        close_in(self.range, sides, |at| {
            self.trials += 1;
            let estimates = self.sample.along(&[at], &self.sample.metrics).remove(0);
            estimates.map(|estimates| gap(&estimates)).ok_or_else(|| self.sample.failure())
        })
    }

    /// The number at which the metric has the `target`, and the metric there.
    pub fn solve(&mut self, target: f64, findings: &mut Findings) -> Result<[Estimate; 2], Failure> {
        let mut levels = self.scanned(&|own| own[0]);
        levels.retain(|point| point.gap.value.is_finite());
        // A target that is met over a whole stretch, such as no risk, is sought where that stretch ends.
        let sign = if levels.iter().any(|point| point.gap.value < target) { 1.0 } else { -1.0 };
        let gap = |own: &[Estimate]| Estimate { value: sign * (own[0].value - target), se: own[0].se };
        let points: Vec<Point> = levels.iter().map(|point| Point { gap: gap(&[point.gap]), ..*point }).collect();
        let crossings: Vec<[Point; 2]> =
            points.array_windows().copied().filter(|[low, high]| low.is_inside() != high.is_inside()).collect();
        if crossings.len().is_multiple_of(2) {
            return Err(self.not_bracketed(target, &levels, &crossings));
        }
        let (name, metric) = (&self.range.name, self.metric().to_string());
        if crossings.len() > 1 {
            findings.warn(format!(
                "`{metric}` passes {} more than once: {}. The first is used; narrow the range to choose another.",
                show(target),
                places(name, &crossings)
            ));
        }
        let ([low, high], [inside, outside]) = (crossings[0], self.close_in(crossings[0], &gap)?);
        let found = if outside.gap.value.abs() < inside.gap.value.abs() { outside } else { inside };
        let (level, rise) = (|point: Point| target + sign * point.gap.value, (high.gap.value - low.gap.value).abs());
        if found.gap.value.abs() > (JUMP * rise.max(target.abs())).max(2.0 * found.gap.se) {
            findings.warn(format!(
                "No `{name}` gives a `{metric}` of {}: that jumps between {} and {} at {}. The nearer side is used.",
                show(target),
                show(level(inside)),
                show(level(outside)),
                show(found.at)
            ));
        } else {
            findings.find(format!("`{metric}` is {} at `{name}` = {}.", show(target), show(found.at)));
        }
        let se = found.gap.se * (high.at - low.at) / rise;
        Ok([Estimate { value: found.at, se }, Estimate { value: level(found), se: found.gap.se }])
    }

    fn not_bracketed(&self, target: f64, levels: &[Point], crossings: &[[Point; 2]]) -> Failure {
        let (name, metric) = (&self.range.name, self.metric());
        let (Some(first), Some(last)) = (levels.first(), levels.last()) else {
            return format!("`tune.solve` needs `{metric}`, which is undefined over the whole range of `{name}`");
        };
        let [first, last] = [first, last].map(|end| format!("{} at {}", show(end.gap.value), show(end.at)));
        let mend = match crossings {
            [] => format!("widen the range of `{name}`, or ask for a value that it can give"),
            _ => {
                format!("it does pass that value {}, so narrow the range to hold one of those", places(name, crossings))
            }
        };
        format!(
            "`tune.solve` is not bracketed: the ends of the range of `{name}` give a `{metric}` of {first} and {last}, \
             and {} does not lie between them; {mend}",
            show(target)
        )
    }

    /// Reports where the metric falls to a `share` of its peak on either side, or a constraint breaks.
    /// `best` holds the sample's metrics at the peak.
    pub fn edges(&mut self, peak: f64, best: &[Estimate], share: f64, findings: &mut Findings) -> Result<(), Failure> {
        let (height, constraints) = (best[0].value.abs(), &self.search.settings.constraints);
        let floor = best[0].value - (1.0 - share) * height;
        let gap = |own: &[Estimate]| match constraints
            .iter()
            .zip(&own[1..])
            .any(|(bound, at)| bound.violation(at.value) > 0.0)
        {
            true => Estimate { value: f64::NAN, se: own[0].se },
            false => Estimate { value: own[0].value - floor, se: own[0].se },
        };
        let (points, top) = (self.scanned(&gap), Point { at: peak, gap: gap(best) });
        let below: Vec<Point> = points.iter().rev().filter(|point| point.at < peak).copied().collect();
        let above: Vec<Point> = points.iter().filter(|point| point.at > peak).copied().collect();
        let (name, metric, percent) = (&self.range.name, self.metric().to_string(), show(100.0 * share));
        let mut edges = Vec::new();
        for (side, end, outward) in [("lower", "min", below), ("upper", "max", above)] {
            let outward = [&[top], &outward[..]].concat();
            let edge = match outward.array_windows().position(|[_, next]| !next.is_inside()) {
                Some(last) => {
                    if let Some(again) = outward[last + 1..].iter().find(|point| point.is_inside()) {
                        findings.warn(format!(
                            "Beyond `{name}.{side}`, `{metric}` is again above {percent}% of its peak at {}.",
                            show(again.at)
                        ));
                    }
                    self.close_in([outward[last], outward[last + 1]], &gap)?[0].at
                }
                None => {
                    findings.warn(format!(
                        "`{metric}` is still above {percent}% of its peak at the {side} end of the range, so \
                         `{name}.{side}` is null. Move `{end}` further out, if it can go further."
                    ));
                    f64::NAN
                }
            };
            findings.number(format!("{name}.{side}"), edge);
            edges.push(if edge.is_nan() { format!("the {side} end of the range") } else { show(edge) });
        }
        findings.find(format!(
            "`{metric}` is highest at `{name}` = {}, and keeps {percent}% of that peak from {} to {}{}.",
            show(peak),
            edges[0],
            edges[1],
            if constraints.is_empty() { "" } else { ", among the values that keep the constraints" }
        ));
        Ok(())
    }
}

fn places(name: &str, crossings: &[[Point; 2]]) -> String {
    let each: Vec<String> =
        crossings.iter().map(|[low, high]| format!("from {} to {}", show(low.at), show(high.at))).collect();
    format!("with `{name}` {}", each.join(", and "))
}
