//! What a searched rule looks at: a few numbers made from all that the manager has seen.
//!
//! Each is of order 1, whatever the units. One that is not known is NaN, and counts as its usual value.

use crate::model::{Structure, World};
use crate::numeric::lanes::{each_lane, lanes};
use crate::numeric::{Lanes, max, min};
use crate::policy::{Limits, Measure, Seen};
use crate::simulate::yearly::{Yearly, spawners_per_stock};
use crate::solve::dynamic::is_one_number;
use serde::{Deserialize, Serialize};

/// The weight of the latest year in a mean of the recent ones, and in one of many.
const RECENT: f64 = 0.35;
const SLOW: f64 = 0.08;

/// The mean residual starts as if this many years had shown none, and weighs each year at least by the second number.
const PRIOR_YEARS: f64 = 4.0;
const LEAST_WEIGHT: f64 = 0.02;

/// A residual beyond this comes of a stock that is next to lost.
const LARGEST_RESIDUAL: f64 = 3.0;

/// The years of counts that are kept: enough for Larkin's terms, and for broods that return at up to 6.
const COUNTS: (usize, usize) = (3, 5);

/// A usual rate, and the usual spawners as a share of the stock. Any of the right order would do.
const USUAL_SHARE: f64 = 0.4;

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Clue {
    Stock,
    /// With the weight of the latest year.
    MeanStock(f64),
    LastCatch,
    MeanCatch,
    LastQuota,
    LastRate,
    Residual,
    /// With the least weight of the latest year.
    MeanResidual(f64),
    /// With their usual number.
    Recruits(f64),
    /// With their usual share of the stock.
    Spawners(f64),
    Growth,
    /// The spawners of last year, or of the year before those of the clue that follows.
    Count {
        is_latest: bool,
    },
    /// With the number of years.
    Year(f64),
}

/// The usual stock and catch.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Scale {
    pub stock: f64,
    pub catch: f64,
}

/// From 0 to 1, and a half at the `usual` value.
#[inline(always)]
fn squash(value: f64, usual: f64) -> f64 {
    value / (value + usual)
}

/// The mean after one more value, which starts it if it is NaN.
#[inline(always)]
fn blend(mean: f64, value: f64, weight: f64) -> f64 {
    if mean.is_nan() { value } else { mean + weight * (value - mean) }
}

impl Clue {
    /// Those that can matter in these worlds.
    pub fn all_for(simulator: &Yearly, limits: &Limits) -> Vec<Self> {
        let (worlds, first) = (&simulator.worlds, &simulator.worlds[0]);
        let any = |holds: &dyn Fn(&World) -> bool| worlds.iter().any(holds);
        let has_curves = !any(&|world| world.model.curve().is_none());
        let has_young = !any(&|world| !matches!(world.model.structure(), Structure::Ages(_) | Structure::Stages));
        let changes = any(&|world| !world.noise.drift.is_empty() || !world.noise.paths.is_empty());
        let is_in_doubt = worlds.len() > 1 || first.is_uncertain() || changes;
        let is_blurred =
            any(&|world| world.noise.lag > 0 || world.noise.errors_of_observation().any(|error| error.sd > 0.0));
        let is_rich = any(&|world| !is_one_number(world));
        let persists = any(&|world| world.noise.process.rho != 0.0);
        let recruits = first.model.start(&first.nominal()).recruits[0];
        let per_stock = spawners_per_stock(first);
        let positive = |value: f64| if value > 0.0 { value } else { 1.0 };
        let candidates = [
            (true, Self::Stock),
            (true, Self::LastCatch),
            (is_blurred || (is_rich && !has_young) || (!has_curves && persists), Self::MeanStock(RECENT)),
            (is_in_doubt, Self::MeanStock(SLOW)),
            (is_in_doubt, Self::MeanCatch),
            (limits.bounds(Measure::Catch), Self::LastQuota),
            (limits.bounds(Measure::Rate), Self::LastRate),
            (has_curves && (persists || is_in_doubt || is_blurred || (is_rich && !has_young)), Self::Residual),
            (has_curves && is_in_doubt, Self::MeanResidual(if changes { 2.0 * SLOW } else { LEAST_WEIGHT })),
            (has_young, Self::Recruits(positive(recruits))),
            (simulator.has_ages(), Self::Spawners(positive(per_stock))),
            (simulator.has_ages(), Self::Growth),
            (any(&|world| !world.noise.paths.is_empty()), Self::Year(simulator.years as f64)),
        ];
        let mut clues: Vec<Self> =
            candidates.into_iter().filter(|(matters, _)| *matters).map(|(_, clue)| clue).collect();
        if is_rich && !has_young {
            let counts = (first.model.return_ages().len() - 1).clamp(COUNTS.0, COUNTS.1);
            clues.extend((1..=counts).map(|count| Self::Count { is_latest: count == counts }));
        }
        clues
    }

    /// Whether it takes more of a survey than the stock.
    pub fn is_detail(self) -> bool {
        use Clue::*;
        matches!(self, Residual | MeanResidual(_) | Recruits(_) | Spawners(_) | Growth | Count { .. })
    }

    pub fn in_words(self) -> &'static str {
        match self {
            Self::Stock => "the stock",
            Self::MeanStock(_) => "earlier surveys",
            Self::LastCatch => "the last catch",
            Self::MeanCatch => "earlier catches",
            Self::LastQuota | Self::LastRate => "its last decision",
            Self::Residual => "the latest recruitment residual",
            Self::MeanResidual(_) => "earlier residuals",
            Self::Recruits(_) => "the recruits",
            Self::Spawners(_) => "the spawning biomass",
            Self::Growth => "the growth potential",
            Self::Count { .. } => "the last counts of spawners",
            Self::Year(_) => "the year",
        }
    }

    /// In each lane. Before there is any news, no catch means that none was given.
    #[inline(always)]
    pub fn catch_is_known<'a>(seen: &Seen<'a>) -> impl Fn(usize) -> bool + 'a {
        let (is_news, catch) = (seen.assessment.is_news, seen.last_catch);
        move |lane| is_news | (catch[lane] > 0.0)
    }

    /// Brings each clue's value up to this year. They start as NaN.
    pub fn update(clues: &[Self], scale: Scale, seen: &Seen, values: &mut [Lanes]) {
        let (assessment, stock, catch) = (seen.assessment, seen.stock(), seen.last_catch);
        let (survey, is_news, last) = (&assessment.survey, assessment.is_news, seen.last_decision);
        let catch_is_known = Self::catch_is_known(seen);
        let residual = |i: usize| 0.25 * max(min(assessment.residual[i], LARGEST_RESIDUAL), -LARGEST_RESIDUAL);
        for (place, clue) in clues.iter().enumerate() {
            let Some((value, later)) = values[place..].split_first_mut() else { break };
            match *clue {
                Self::Stock => each_lane!(value; i => value[i] = squash(stock[i], scale.stock)),
                Self::MeanStock(weight) => {
                    each_lane!(value; i => value[i] = blend(value[i], squash(stock[i], scale.stock), weight))
                }
                Self::LastCatch => {
                    each_lane!(value; i => value[i] = if catch_is_known(i) { squash(catch[i], scale.catch) } else { value[i] })
                }
                Self::MeanCatch if is_news => each_lane!(value; i => {
                    let mean = if value[i].is_nan() { 0.5 } else { value[i] };
                    value[i] = blend(mean, squash(catch[i], scale.catch), SLOW);
                }),
                Self::LastQuota => each_lane!(value; i => value[i] = squash(last[i], scale.catch)),
                Self::LastRate => each_lane!(value; i => value[i] = squash(last[i], USUAL_SHARE)),
                Self::Residual if is_news || assessment.residual[0] != 0.0 => {
                    each_lane!(value; i => value[i] = residual(i))
                }
                Self::MeanResidual(least) if is_news => {
                    let weight = least.max(1.0 / (seen.year as f64 + PRIOR_YEARS));
                    each_lane!(value; i => value[i] = blend(if value[i].is_nan() { 0.0 } else { value[i] }, residual(i), weight));
                }
                Self::Recruits(usual) => each_lane!(value; i => value[i] = squash(survey.recruits[i], usual)),
                Self::Spawners(usual) => {
                    each_lane!(value; i => value[i] = squash(survey.spawners[i], usual * stock[i]))
                }
                Self::Growth => {
                    let growth = &survey.growth_potential;
                    each_lane!(value; i => value[i] = growth[i] / (1.0 + growth[i].abs()));
                }
                Self::Count { is_latest: true } if is_news => {
                    *value = lanes!(i => Self::of_count(assessment.parents[i], scale))
                }
                Self::Count { is_latest: false } if is_news => *value = later[0],
                Self::Year(years) => value.fill((seen.year as f64 / years).min(1.0)),
                Self::MeanCatch | Self::Residual | Self::MeanResidual(_) | Self::Count { .. } => {}
            }
        }
    }

    #[inline(always)]
    fn of_count(count: f64, scale: Scale) -> f64 {
        squash(count, USUAL_SHARE * scale.stock)
    }

    /// The values that these surveys and counts leave before this year's survey. Both end with last year's.
    /// `residual` is that of this year's stock, if it can be told.
    pub fn recalled(clues: &[Self], scale: Scale, stocks: &[f64], counts: &[f64], residual: Option<f64>) -> Vec<f64> {
        let value = |(place, clue): (usize, &Self)| match *clue {
            Self::MeanStock(weight) => {
                stocks.iter().fold(f64::NAN, |mean, stock| blend(mean, squash(*stock, scale.stock), weight))
            }
            Self::Residual => {
                residual.map_or(f64::NAN, |residual| 0.25 * residual.clamp(-LARGEST_RESIDUAL, LARGEST_RESIDUAL))
            }
            Self::Count { .. } => {
                let at = counts.len().checked_sub(clues.len() - place);
                at.map_or(f64::NAN, |at| Self::of_count(counts[at], scale))
            }
            _ => f64::NAN,
        };
        clues.iter().enumerate().map(value).collect()
    }
}
