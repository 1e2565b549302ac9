//! Levels far below a grid's first step, for a stock that is tiny but alive.
//!
//! Such a stock is back after a number of years that grows as −ln x, so its value falls with ln x and not with x.
//! Linear interpolation towards zero would count it as nearly extinct. The tail's levels are even in the logarithm of
//! their depth, ln(first step/x), and values between them are linear in ln x. Most problems never go there, and get no tail.

use super::Problem;
use crate::model::{Harvest, Shock, Structure, World};
use crate::numeric::lanes::lanes;
use crate::numeric::{Axis, LANES, Lanes, exp, ln, min, pow};
use crate::objective::Reward;

/// Just above where numbers underflow, and where the simulated stock is truly lost.
const LEAST_LEVEL: f64 = 1e-300;

/// The spacing in ln(1 + depth), times the grid's count of levels. The deepest tail then adds a third to that count.
const SPACING: f64 = 20.0;

/// The lengths of the runs of bad years that are tried, and the normal score of each run as a whole.
const RUNS: [usize; 8] = [1, 2, 3, 5, 8, 13, 25, 50];
const BAD_LUCK: f64 = -4.0;

/// Values for each random parameter. They reach 1.7 sds, which is enough on top of that luck.
const PARAMETER_VALUES: usize = 3;

/// What a fishery that cannot close at once may leave of a low stock: four years at a rate of 99%.
const DEPLETION: f64 = 1e-8;

/// The share of drawn starting stocks that may lie below the tail.
const RARE_START: f64 = 1e-4;

pub struct Tail(Vec<f64>);

impl Tail {
    /// The tail that takes a grid of rising `levels` down to `least`.
    pub fn new(levels: &[f64], least: f64) -> Self {
        let Some(first) = levels.iter().copied().find(|level| *level > 0.0).filter(|first| least < *first) else {
            return Self(Vec::new());
        };
        let (spacing, mut tail) = ((SPACING / levels.len() as f64).min(1.0), vec![first]);
        while tail[tail.len() - 1] > least.max(LEAST_LEVEL) {
            let depth = exp(spacing * tail.len() as f64) - 1.0;
            tail.push(exp(ln(first) - depth).max(LEAST_LEVEL));
        }
        Self(tail)
    }

    /// An axis of these levels and the tail's.
    pub fn under(&self, levels: Vec<f64>) -> Axis {
        match self.0.first() {
            Some(first) => Axis::new([&levels[..], &self.0].concat()).logarithmic_below(*first),
            None => Axis::new(levels),
        }
    }
}

/// The fewest fish, other than none, that a sensible policy may meet. It leaves at least `low` spawners when it can,
/// and the stock is at most `top`.
pub fn least_stock(problem: &Problem, low: f64, top: f64) -> f64 {
    let Problem { worlds, objective, settings, limits } = problem;
    let rates = settings.grid.rate_levels().ok().flatten().unwrap_or_else(|| vec![0.0, 1.0]);
    let may_spare = limits.change.is_some() || matches!(objective.reward, Reward::Target(_) | Reward::Formula(..));
    let sure_rate = if may_spare { 0.0 } else { limits.max_harvest_rate.min(rates[rates.len() - 1]) };
    let (high, years) = (low.max((1.0 - sure_rate) * top), settings.horizon.unwrap_or(usize::MAX));
    let least = worlds.iter().map(|world| after_bad_years(world, low, high, years)).fold(f64::INFINITY, f64::min);
    if limits.change.is_some() || rates[0] > 0.0 { least.min(DEPLETION * low) } else { least }
}

/// The first year's stock where the prior draws it low.
fn lowest_start(world: &World) -> f64 {
    let (parameters, mut low) = (world.model.parameters(), world.nominal());
    for (place, marginal) in world.prior.marginals.iter().filter(|(place, _)| parameters[*place].is_initial) {
        low[*place].fill(marginal.quantile(RARE_START));
    }
    for (column, place) in world.prior.draws.iter().flat_map(|draws| draws.places.iter().enumerate()) {
        let drawn = world.prior.draws.iter().flat_map(|draws| draws.rows.iter().map(|row| row[column]));
        if parameters[*place].is_initial {
            low[*place].fill(drawn.filter(|value| *value > 0.0).fold(parameters[*place].value, f64::min));
        }
    }
    let (lowest, usual) = (world.model.start(&low).stock[0], world.initial_stock());
    if lowest > 0.0 { lowest.min(usual) } else { usual }
}

/// The least stock or recruitment in runs of bad years, from the first year's stock or from `low` to `high` spawners.
fn after_bad_years(world: &World, low: f64, high: f64, most_years: usize) -> f64 {
    let (model, process, initial) = (&world.model, world.noise.process, lowest_start(world));
    if model.curve().is_some_and(|curve| curve.lottery().is_some()) {
        return f64::INFINITY;
    }
    // Only a curve can turn many spawners into few recruits.
    let (high, goals) = (if model.curve().is_some() { high } else { low }, LANES / RUNS.len());
    let goal = lanes!(i => match i / RUNS.len() {
        0 => min(initial, low),
        step => low * pow(high / low, (step - 1) as f64 / (goals - 2) as f64),
    });
    let run = |lane: usize| RUNS[lane % RUNS.len()];
    let factor = lanes!(i => exp(process.log_mean() + BAD_LUCK * process.sd / (run(i) as f64).sqrt()));
    let mut least = if initial > 0.0 { initial } else { f64::INFINITY };
    for outcome in world.outcomes(PARAMETER_VALUES, None) {
        let parameters: Vec<Lanes> = outcome.parameters.into_iter().map(Lanes::splat).collect();
        let (mut state, mut spawners) = (model.start(&parameters), goal);
        for year in 0..most_years.min(RUNS[RUNS.len() - 1]) {
            let shock = Shock { factor: Some(&factor), chance: None };
            state.stock = spawners;
            match model.curve().filter(|_| model.structure() == Structure::Recruits) {
                // The solver takes each brood as returning all at once.
                Some(curve) => curve.spawn(&spawners, &parameters, shock, &mut state.stock),
                None => model.grow(&mut state, &Harvest { spawners, ..Harvest::NONE }, &parameters, shock),
            }
            let met = (0..LANES).filter(|i| year < run(*i)).flat_map(|i| [state.stock[i], state.recruits[i]]);
            least = met.filter(|fish| *fish > 0.0).fold(least, f64::min);
            spawners = lanes!(i => min(state.stock[i], goal[i]));
        }
    }
    least
}

#[cfg(test)]
mod tests {
    use super::super::tests::{problem, value};
    use crate::numeric::{assert_close, exp, ln};

    /// Without noise the stock is left to grow until it passes the best escapement, at which γ·f′(S) = 1.
    #[test]
    fn a_tiny_stock_is_worth_its_recovery_in_any_units() {
        let (discount, best) = (exp(-0.05), ((0.25 * exp(-0.05)).sqrt() - 0.25) / 0.5);
        for (unit, start) in [(1.0, 1e-4), (3e6, 1e-12), (1e-3, 1e-30)] {
            let (mut stock, mut weight, mut want) = (start, 1.0, 0.0);
            for _ in 0..1000 {
                let left = f64::min(stock, best);
                (stock, weight, want) = (left / (0.25 + 0.5 * left), weight * discount, want + weight * (stock - left));
            }
            let (beta, initial) = (0.5 / unit, start * unit);
            let model = format!(
                "kind = 'stock_recruit'; curve = 'beverton_holt'; alpha = 0.25; beta = {beta:e}; initial = {initial:e}"
            );
            let solved = problem(&model, "", "discount_rate = 0.05", "").solve(&|_| {}).unwrap();
            // The stock grows fourfold a year, and the solver must time that recovery to within 2%.
            let years = ln(best / start) / ln(4.0);
            assert_close(value(&solved), unit * want, 0.05 * 0.02 * years);
        }
    }
}
