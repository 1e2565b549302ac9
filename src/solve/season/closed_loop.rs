//! A season played out inside one simulated year.
//!
//! The true run's timing, the test fishery's counts and each decision's share are drawn from streams of
//! their own. Every decision's share is drawn in every period, so that policies meet the same luck.

use super::open_loop::least;
use super::{Planner, Position, Season};
use crate::belief::RunSize;
use crate::model::Control;
use crate::numeric::{Lanes, interpolate, ln};
use crate::policy::{Fault, Rule, Seen, Truth};
use crate::random::Stream;
use std::sync::Arc;

pub struct SeasonRule {
    pub season: Arc<Season>,
    /// Each with the mean of the forecast that it was made for. The nearest is used.
    pub planners: Vec<(f64, Arc<dyn Planner>)>,
    pub counts_escapement: bool,
    pub words: String,
}

impl SeasonRule {
    /// This year's true run fractions.
    fn timing(&self, stream: &mut Stream) -> Vec<f64> {
        let (season, lateness) = (&self.season, self.season.timing_sd * stream.normal());
        let draw = |total: f64| {
            season
                .fractions
                .iter()
                .map(|fraction| {
                    rand_distr::Gamma::new(total * fraction, 1.0).map_or(0.0, |gamma| stream.sample(&gamma))
                })
                .collect::<Vec<f64>>()
        };
        let amounts = season
            .concentration
            .map(draw)
            .filter(|amounts| amounts.iter().sum::<f64>() > 0.0)
            .unwrap_or_else(|| season.fractions.clone());
        let (total, periods, mut passed) = (amounts.iter().sum::<f64>(), amounts.len(), vec![0.0]);
        amounts.iter().for_each(|amount| passed.push(passed[passed.len() - 1] + amount / total));
        // Fish that would come before or after the season join its first or last period.
        let edges: Vec<f64> = (0..=periods).map(|edge| edge as f64).collect();
        let by_edge = |edge: usize| {
            if edge == 0 || edge == periods {
                f64::from(edge > 0)
            } else {
                interpolate(&edges, &passed, edge as f64 - lateness)
            }
        };
        (0..periods).map(|period| (by_edge(period + 1) - by_edge(period)).max(0.0)).collect()
    }

    /// The share of the run that escapes.
    fn play(&self, size: f64, forecast: RunSize, [timing, sampling, fishing]: &mut [Stream; 3]) -> f64 {
        let season = &self.season;
        let planner = &self.planners
            [least(&self.planners.iter().map(|(mean, _)| ln(mean / forecast.mean()).abs()).collect::<Vec<_>>())]
        .1;
        let (mut run, mut decisions, mut escaped) = (forecast, Vec::new(), 0.0);
        for (period, fraction) in self.timing(timing).into_iter().enumerate() {
            let (counted_periods, counted) = if self.counts_escapement { (period, size * escaped) } else { (0, 0.0) };
            let choices = planner.choices(&Position { decisions: &decisions, run, counted_periods, counted });
            let decision = least(&choices.iter().map(|choice| choice.risk).collect::<Vec<_>>());
            let shares: Vec<f64> = season.decisions.iter().map(|(_, share)| share.sample(fishing)).collect();
            let count = rand_distr::Poisson::new(season.sampling_fraction * fraction * size)
                .map_or(0.0, |poisson| sampling.sample(&poisson));
            (run, escaped) =
                (run.after(count, season.exposure(period..period + 1)), escaped + fraction * shares[decision]);
            decisions.push(decision);
        }
        escaped
    }
}

impl Rule for SeasonRule {
    fn control(&self) -> Control {
        Control::Rate
    }

    fn decide(&self, seen: &Seen, truth: &Truth, _: &mut [Lanes], rate: &mut Lanes) -> Result<(), Fault> {
        let (stated, sources) = (
            self.season.forecast,
            ["season.timing", "season.samples", "season.shares"].map(|name| truth.streams.source(name)),
        );
        for lane in 0..truth.block.live {
            let mean = if self.season.follows_curve {
                seen.assessment.forecast[lane].max(1e-9 * stated.mean())
            } else {
                stated.mean()
            };
            let streams = &mut sources.map(|source| source.stream_in_year(truth.block.first + lane, seen.year));
            let caught =
                1.0 - self.play(truth.stock[lane], RunSize { shape: stated.shape, rate: stated.shape / mean }, streams);
            // Fractions sum to 1 only to rounding, and a season that is closed throughout must catch nothing.
            rate[lane] = if caught < 1e-12 { 0.0 } else { caught };
        }
        truth.block.pad(rate);
        Ok(())
    }

    fn needs_details(&self) -> bool {
        self.season.follows_curve
    }

    fn has_control_law(&self) -> bool {
        false
    }

    fn in_words(&self) -> String {
        self.words.clone()
    }
}
