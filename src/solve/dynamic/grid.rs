//! The solver's grids, chosen from the scale of the problem where the user gives none.
//!
//! Automatic stock levels are even in asinh(x/c), with c a fraction of Smsy: evenly spaced near zero,
//! and in a constant ratio far above. They reach what an exceptionally good year can give. Any grid gets
//! a `Tail` below its first step if the stock may fall there.

use super::kernel::Kernel;
use super::tail::{self, Tail};
use super::{Context, Problem};
use crate::model::{Harvest, Shock, World, reference_point};
use crate::numeric::lanes::lanes;
use crate::numeric::{Axis, LANES, Lanes, exp, linspace};

/// The most levels that are added at the bends of curves, or at the starting states of hypotheses.
const MOST_KNOTS: usize = 2000;

#[derive(Clone, Copy, PartialEq)]
pub enum Fineness {
    Full,
    /// Every spacing doubled, to estimate the error.
    Half,
}

impl Fineness {
    pub fn levels(self, full: usize) -> usize {
        if self == Self::Full || full <= 2 { full } else { full / 2 + 1 }
    }
}

pub struct Layout {
    pub stocks: Axis,
    /// Post-decision states.
    pub posts: Axis,
    /// The harvest rates or the quotas to choose among, when the choice is not among `posts`.
    pub rates: Option<Axis>,
    /// Whether last year's rate is a state. There is then a layer for each rate, and a last one for a free year.
    pub has_layers: bool,
    pub context: Vec<Axis>,
    /// Quadrature nodes for each source of noise.
    pub outcomes: usize,
    /// How many rows of W each context has.
    expectations: usize,
    is_long_run: bool,
}

struct Counts {
    stocks: usize,
    posts: usize,
    rates: Option<usize>,
    outcomes: usize,
}

impl Counts {
    fn new(problem: &Problem, context: &dyn Context, axes: usize) -> Self {
        let (grid, has_layers) = (&problem.settings.grid, problem.limits.change.is_some());
        let (stocks, posts_per_stock, rates, outcomes) = match (axes, context.is_costly(), has_layers) {
            (0, _, false) => (301, 4, 0, 31),
            (0, _, true) => (151, 2, 101, 31),
            (1, false, false) => (121, 2, 0, 21),
            (2.., false, false) => (61, 1, 0, 15),
            (3.., true, _) => (25, 1, 11, 9),
            _ => (41, 1, 21, 15),
        };
        let stocks = grid.stock_count().ok().flatten().unwrap_or(stocks);
        let given_rates = grid.rate_levels().ok().flatten().map(|rates| rates.len());
        Self {
            stocks,
            posts: grid.decisions.unwrap_or(
                (stocks - 1) * posts_per_stock.max(1200 / stocks * usize::from(axes == 0 && !has_layers)) + 1,
            ),
            rates: given_rates.or(has_layers.then_some(rates)),
            outcomes: grid.outcomes.unwrap_or(outcomes),
        }
    }
}

pub struct Size {
    pub states: f64,
    pub bytes: f64,
}

/// Found without allocating the grid.
pub fn size(problem: &Problem, context: &dyn Context) -> Size {
    let axes = context.axes(problem, Fineness::Full);
    let Counts { stocks, posts, rates, outcomes } = Counts::new(problem, context, axes.len());
    let (contexts, rates) = (axes.iter().map(|axis| axis.len() as f64).product::<f64>(), rates.unwrap_or(0) as f64);
    let layers = if problem.limits.change.is_some() { rates + 1.0 } else { 1.0 };
    let states = layers * contexts * stocks as f64;
    let copies = 5.0 + problem.settings.horizon.unwrap_or(0) as f64;
    let kernel = posts as f64 * (2.0 * Kernel::most_outcomes(&problem.worlds, outcomes)).min(stocks as f64);
    let expectations = context.expectations() as f64;
    let by_context = layers * expectations * posts as f64 + rates * stocks as f64;
    let numbers = copies * states + contexts * by_context + 2.0 * expectations * kernel;
    Size { states, bytes: 8.0 * numbers + contexts * (posts * context.stored_bytes(outcomes)) as f64 }
}

impl Layout {
    pub fn new(problem: &Problem, context: &dyn Context, fineness: Fineness) -> Self {
        let (grid, axes) = (&problem.settings.grid, context.axes(problem, fineness));
        let counts = Counts::new(problem, context, axes.len());
        let (stocks, posts) = (fineness.levels(counts.stocks), fineness.levels(counts.posts));
        let curves = problem.worlds.iter().filter_map(|world| world.model.curve());
        let mut bends = knots(curves.flat_map(|curve| curve.knots()));
        bends.extend(context.knots());
        let (given, is_coarse, top) = (grid.stock_levels().ok().flatten(), context.is_costly(), top(problem));
        let [mut stocks, mut posts] = match &given {
            Some(given) => [stocks, posts].map(|count| resample(given, count)),
            None => [stocks, posts].map(|count| stretched(centre(problem, is_coarse), top, count)),
        };
        let tail = Tail::new(&stocks, least_stock(problem, is_coarse));
        if given.is_none() {
            bends.extend(knots(problem.worlds.iter().filter(|_| !is_coarse).map(World::initial_stock)));
            stocks.extend(&bends);
        }
        posts.extend(bends.into_iter().filter(|_| grid.decisions.is_none()));
        // Without zero, taking the whole stock would seem to leave the lowest level behind.
        for levels in [&mut stocks, &mut posts] {
            levels.push(0.0);
            levels.retain(|level| *level <= top);
        }
        let cap = problem.limits.max_harvest_rate;
        let rates = counts.rates.map(|count| {
            let mut rates = grid.rate_levels().ok().flatten().unwrap_or_else(|| linspace(0.0, cap, count));
            rates.retain(|rate| *rate <= cap);
            Axis::new(resample(&rates, fineness.levels(rates.len())))
        });
        let outcomes = if fineness == Fineness::Full { counts.outcomes } else { (2 * counts.outcomes).div_ceil(3) };
        Self {
            stocks: tail.under(stocks),
            posts: tail.under(posts),
            expectations: context.expectations(),
            rates,
            has_layers: problem.limits.change.is_some(),
            context: axes,
            is_long_run: problem.is_long_run(),
            outcomes,
        }
    }

    /// The least that a living stock counts as on an axis. Interpolating towards zero would give it a small false
    /// chance of extinction in every year, which in the long run outweighs everything else.
    pub fn floor(&self, axis: &Axis) -> f64 {
        if self.is_long_run { axis[1] } else { 0.0 }
    }

    /// How many values of W each context has.
    pub fn expected_per_context(&self) -> usize {
        self.expectations * self.posts.len()
    }

    pub fn contexts(&self) -> usize {
        self.context.iter().map(|axis| axis.len()).product()
    }

    pub fn layers(&self) -> usize {
        self.rates.as_ref().filter(|_| self.has_layers).map_or(1, |rates| rates.len() + 1)
    }

    pub fn states(&self) -> usize {
        self.layers() * self.contexts() * self.stocks.len()
    }

    /// The coordinates of context number `index`.
    pub fn point(&self, index: usize) -> Vec<f64> {
        point(&self.context, index)
    }

    /// The rows, each a layer and a context, around a last rate and a context, with their weights.
    pub fn corners(&self, last_rate: f64, point: impl Iterator<Item = f64>, corners: &mut Vec<(usize, f64)>) {
        corners.clear();
        match self.rates.as_ref().filter(|_| self.has_layers) {
            Some(rates) if last_rate.is_nan() => corners.push((rates.len(), 1.0)),
            rates => {
                corners.push((0, 1.0));
                rates.into_iter().for_each(|rates| split(corners, rates, last_rate));
            }
        }
        self.context.iter().zip(point).for_each(|(axis, x)| split(corners, axis, x));
    }
}

/// The coordinates of a grid's point number `index`, the last axis varying fastest.
pub fn point(axes: &[Axis], mut index: usize) -> Vec<f64> {
    let mut point = vec![0.0; axes.len()];
    for (coordinate, axis) in point.iter_mut().zip(axes).rev() {
        (*coordinate, index) = (axis[index % axis.len()], index / axis.len());
    }
    point
}

/// Extends weighted grid points by one more axis, on which they lie at `x`.
#[inline]
pub fn split(corners: &mut Vec<(usize, f64)>, axis: &Axis, x: f64) {
    let (low, share) = axis.locate(x);
    for corner in 0..corners.len() {
        let (index, weight) = (corners[corner].0 * axis.len() + low, corners[corner].1);
        corners[corner] = if share == 1.0 { (index + 1, weight) } else { (index, weight * (1.0 - share)) };
        if share > 0.0 && share < 1.0 {
            corners.push((index + 1, weight * share));
        }
    }
}

/// `count` levels that are spaced like the given ones.
fn resample(levels: &[f64], count: usize) -> Vec<f64> {
    let at = |position: f64| {
        let (low, high) = (levels[position as usize], levels[position.ceil() as usize]);
        low + position.fract() * (high - low)
    };
    (0..count).map(|level| at((level * (levels.len() - 1)) as f64 / (count - 1).max(1) as f64)).collect()
}

/// `count` levels from 0 to `top`, even in asinh(x/centre).
pub fn stretched(centre: f64, top: f64, count: usize) -> Vec<f64> {
    let mut levels: Vec<f64> =
        linspace(0.0, libm::asinh(top / centre), count).into_iter().map(|u| centre * libm::sinh(u)).collect();
    levels[count - 1] = top;
    levels
}

/// Distinct levels in rising order, thinned evenly if they are too many.
pub fn knots(levels: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut levels: Vec<f64> = levels.collect();
    levels.sort_by(f64::total_cmp);
    levels.dedup();
    let stride = levels.len().div_ceil(MOST_KNOTS).max(1);
    levels.into_iter().step_by(stride).collect()
}

/// The fewest fish that the grids must tell from none.
pub fn least_stock(problem: &Problem, is_coarse: bool) -> f64 {
    tail::least_stock(problem, centre(problem, is_coarse), top(problem))
}

fn top(problem: &Problem) -> f64 {
    match problem.settings.grid.stock_levels().ok().flatten() {
        Some(given) => given[given.len() - 1],
        None => problem.worlds.iter().map(stock_reach).fold(0.0, f64::max),
    }
}

fn centre(problem: &Problem, is_coarse: bool) -> f64 {
    let typical = |world: &World| {
        positive_or(reference_point(&*world.model, "smsy", &world.nominal())[0], 0.3 * spawner_reach(world))
    };
    problem.worlds.iter().map(typical).fold(f64::INFINITY, f64::min) * if is_coarse { 0.6 } else { 0.25 }
}

fn positive_or(value: f64, otherwise: f64) -> f64 {
    if value > 0.0 { value } else { otherwise }
}

/// The most spawners that a policy is likely to leave.
fn spawner_reach(world: &World) -> f64 {
    let unfished = reference_point(&*world.model, "unfished_spawners", &world.nominal())[0];
    positive_or(unfished, positive_or(world.initial_stock(), 1.0))
}

/// The recruits of an exceptionally good year.
pub fn recruit_reach(world: &World) -> f64 {
    let (reach, process) = (spawner_reach(world), world.noise.process);
    let spawners = lanes!(i => reach * (i + 1) as f64 / LANES as f64);
    let count = if world.unknown().len() + world.noise.redrawn.len() > 3 { 3 } else { 9 };
    let outcomes = world.outcomes(count, None).into_iter();
    let outcomes = outcomes.map(|outcome| outcome.parameters.into_iter().map(Lanes::splat).collect::<Vec<_>>());
    let best = match world.model.curve() {
        None => {
            let unfished =
                outcomes.map(|parameters| reference_point(&*world.model, "unfished_spawners", &parameters)[0]);
            1.2 * unfished.fold(reach, f64::max)
        }
        Some(curve) => match curve.lottery() {
            Some(_) => curve.knots().into_iter().fold(0.0, f64::max),
            None => {
                let recruits = outcomes.flat_map(|parameters| curve.at(&spawners, &parameters).0);
                recruits.filter(|recruits| recruits.is_finite()).fold(0.0, f64::max)
            }
        },
    };
    positive_or(best, reach) * exp(process.log_mean().max(-process.sd) + 4.0 * process.sd)
}

fn stock_reach(world: &World) -> f64 {
    let (model, nominal, recruits) = (&world.model, world.nominal(), recruit_reach(world));
    // In a stage model, the stock is made of last year's recruits and survivors.
    let mut state = model.start(&nominal);
    state.recruits.fill(recruits);
    model.grow(
        &mut state,
        &Harvest { spawners: Lanes::splat(1.5 * spawner_reach(world)), ..Harvest::NONE },
        &nominal,
        Shock::default(),
    );
    let grown = if model.structure() == crate::model::Structure::Stages { state.stock[0] } else { recruits };
    let starts = world.prior.marginals.iter().filter(|(place, _)| model.parameters()[*place].is_initial);
    let drawn =
        world.prior.draws.iter().flat_map(|draws| draws.rows.iter().flat_map(|row| draws.places.iter().zip(row)));
    let drawn = drawn.filter(|(place, _)| model.parameters()[**place].is_initial).map(|(_, start)| *start);
    let start =
        starts.map(|(_, prior)| prior.quantile(0.9999)).chain(drawn).fold(1.05 * world.initial_stock(), f64::max);
    let top = positive_or(grown.max(start), 1.0);
    model.max_stock().map_or(top, |cap| if cap < 10.0 * top { cap } else { top })
}
