//! The search for the best rule: tune simple ones, let a network bend each, and go on with the best.

use super::climb::{Climb, Stage};
use super::clues::{Clue, Scale};
use super::network::{Basis, CEILING, HIDDEN_UNITS, KEEP, Network, TOP};
use super::pilot::Pilot;
use super::trials::{Trials, effort};
use crate::findings::{Failure, Progress, piece_of};
use crate::model::{Control, Harvest, Order, World};
use crate::numeric::optimize::evolve;
use crate::numeric::{LANES, Lanes, Matrix, ln, pow, square};
use crate::policy::{Limits, Policy};
use crate::simulate::yearly::Yearly;
use crate::solve::search::{Aim, Cost, Range, Search, Settings};
use std::sync::Arc;

/// Every start has the first stage, and the best of them the second.
const FIRST: Stage = Stage { generations: 50, spread: (0.12, 0.05), pace: (0.08, 0.025) };
const SECOND: Stage = Stage { generations: 220, spread: (0.06, 0.015), pace: (0.04, 0.005) };

/// The blocks on which the starts are compared after the first stage, and on which the wider rules are scanned.
const COMPARED_BLOCKS: usize = 16;
const SCANNED_BLOCKS: usize = 2;
const SCAN_GENERATIONS: usize = 6;

/// The steepest simple rule, as a share of the excess or as an F.
const STEEPEST_SHARE: f64 = 1.5;
const STEEPEST_F: f64 = 4.0;
/// A rule this many times as steep as its top is a pulse: nothing up to a threshold, and then all that it takes.
const PULSE: f64 = 10.0;

/// A quota may be this many times the stock that is seen, which can be far too low.
const HIGHEST_QUOTA: f64 = 3.0;

/// The least that is ordered where the reward of no catch is not a number, and the least that is left where that of
/// no stock is not.
const TOKEN_ORDER: f64 = 1e-4;
const TOKEN_LEFT: f64 = 0.05;

/// The futures on which a rule with a ceiling is tuned. Its third number makes that slow.
const CAPPED_REPLICATES: usize = 256;

/// The most futures on which the simple rule is tuned for a search, without constraints and with them. More would
/// take longer than all the rest, and the search goes on from it.
const SIMPLE_REPLICATES: (usize, usize) = (4096, 1024);

/// A clue that varies by less than this is not magnified to unit variance, or noise would be.
const LEAST_SPREAD: f64 = 0.003;

/// What the searched rules decide.
pub fn control(simulator: &Yearly, limits: &Limits) -> Control {
    limits.control(if simulator.has_ages() { Control::FishingMortality } else { Control::Rate })
}

pub struct Seeker<'a> {
    trials: &'a Trials<'a>,
    control: Control,
    /// Its scale is that of the unfished stock.
    blind: Arc<Basis>,
}

/// An age model's `max_f`, which is the F of a quota that it cannot land.
fn highest_f(world: &World) -> f64 {
    let (model, nominal) = (&world.model, world.nominal());
    let (mut state, mut harvest) = (model.start(&nominal), Harvest::NONE);
    let order = Order { control: Control::Quota, amount: &Lanes::splat(f64::MAX.sqrt()), max_harvest_rate: None };
    model.harvest(&mut state, &order, &nominal, &mut harvest);
    model.latest_f(&state).map_or(STEEPEST_F, |f| f[0])
}

impl<'a> Seeker<'a> {
    pub fn new(trials: &'a Trials<'a>) -> Result<Self, Failure> {
        let (worlds, control) = (&trials.simulator.worlds, control(trials.simulator, trials.limits));
        let bias = worlds.iter().map(|world| world.noise.implementation.bias).fold(1.0, f64::min);
        let highest = match control {
            Control::FishingMortality => worlds.iter().map(highest_f).fold(f64::INFINITY, f64::min),
            Control::Quota => HIGHEST_QUOTA / bias,
            Control::Rate | Control::Effort => 1.0 / bias,
        };
        let initial = worlds.iter().map(World::initial_stock).fold(0.0, f64::max);
        let is_undefined = |stock: f64| !trials.simulator.objective.reward.at(0.0, stock, stock).is_finite();
        let lowest = if is_undefined(initial) { TOKEN_ORDER } else { 0.0 };
        let must_leave = is_undefined(0.0) && control != Control::FishingMortality;
        let highest = if must_leave { highest.min((1.0 - TOKEN_LEFT) / bias) } else { highest };
        let blind = |stock: f64| {
            let stock = if stock > 0.0 { stock } else { 1.0 };
            Arc::new(Basis::blind(Scale { stock, catch: stock }, lowest, highest))
        };

        let idle = Network::new(control, &blind(initial), &blind(initial).linear(0.0, 0.0));
        let free = Policy { limits: Limits::NONE, ..trials.policy(idle) };
        let unfished = Pilot::play(trials.simulator, &free, trials.streams)?.scale().stock;
        Ok(Self { trials, control, blind: blind(unfished.max(initial)) })
    }

    fn climb(&self, weights: Vec<f64>) -> Climb<'a> {
        Climb::new(self.trials, self.control, self.blind.clone(), weights)
    }

    fn steepest(&self) -> f64 {
        match self.control {
            Control::FishingMortality => STEEPEST_F.min(self.blind.highest),
            Control::Quota => self.blind.highest * STEEPEST_SHARE / HIGHEST_QUOTA,
            Control::Rate | Control::Effort => self.blind.highest * STEEPEST_SHARE,
        }
    }

    pub fn simple_replicates(&self) -> usize {
        let most = if self.trials.constraints().is_empty() { SIMPLE_REPLICATES.0 } else { SIMPLE_REPLICATES.1 };
        (most / effort(self.trials.simulator)).max(LANES)
    }

    /// The best rule with a slope and a threshold, tuned on this many futures. If none keeps the constraints, it may
    /// have a ceiling too.
    pub fn simple(&self, replicates: usize, progress: Progress) -> Option<Climb<'a>> {
        match self.tune(false, replicates, progress) {
            None if !self.trials.constraints().is_empty() => self.tune(true, CAPPED_REPLICATES, &|_| {}),
            found => found,
        }
    }

    fn tune(&self, has_ceiling: bool, replicates: usize, progress: Progress) -> Option<Climb<'a>> {
        let (trials, stock) = (self.trials, self.blind.scale.stock);
        let ranges = [("slope", self.steepest()), ("threshold", 2.0 * stock), ("ceiling", stock)];
        let ranges = ranges.map(|(name, max)| Range { name: name.into(), min: 0.0, max, is_whole: false });
        let rule = |values: &[f64]| {
            let mut weights = self.blind.linear(values[0], values[1]);
            if let Some(ceiling) = values.get(2) {
                weights[CEILING] = ln(ceiling.max(f64::MIN_POSITIVE));
            }
            self.climb(weights)
        };
        let search = Search {
            simulator: trials.simulator,
            settings: &Settings { replicates: replicates.min(trials.settings.replicates), ..trials.settings.clone() },
            ranges: &ranges[..2 + usize::from(has_ceiling)],
            aim: &Aim::default(),
            build: &|values| Some(rule(values).policy()),
            streams: trials.streams,
        };
        // It fails if no rule keeps the constraints. A fault of the model's comes again in whatever is played next.
        let mut climb = rule(&search.run(progress).ok()?.values);
        let is_rough = replicates < trials.settings.replicates;
        (!is_rough || climb.settle(trials.blocks()).violation == 0.0).then_some(climb)
    }

    /// The best of the rules that `weights` makes from a box with this many sides, roughly.
    fn scan(&self, sides: usize, weights: impl Fn(&[f64]) -> Vec<f64>) -> Result<Vec<f64>, Failure> {
        let trials = self.trials;
        let blocks = (SCANNED_BLOCKS * (1 + usize::from(!trials.constraints().is_empty())))
            .min(Climb::blocks_per_generation(trials.simulator))
            .min(trials.blocks());
        let mut judge = |points: &[Vec<f64>]| {
            let policies: Vec<_> = points.iter().map(|point| self.climb(weights(point)).policy()).collect();
            Ok::<_, Failure>(trials.costs(&policies, blocks))
        };
        let mut stream = trials.streams.for_search(0).source("optimum starts").stream(sides);
        let best = evolve(sides, SCAN_GENERATIONS, Vec::new(), || stream.uniform(), &mut judge)?;
        Ok(weights(&best[0].point))
    }

    /// Rules of other kinds than the best simple one: a fixed rate, one with every number free, and a pulse.
    fn other_starts(&self) -> Result<Vec<Vec<f64>>, Failure> {
        let (blind, stock) = (&self.blind, self.blind.scale.stock);
        let between = |low: f64, high: f64, share: f64| low * pow(high / low, share);
        let fixed = self.scan(1, |at| blind.linear(self.steepest() * square(at[0]), 0.0))?;
        let free = self.scan(5, |at| {
            let mut weights = blind.linear(between(0.02, PULSE, at[0]), 1.5 * stock * square(at[1]));
            weights[TOP] = ln(between(0.02, self.steepest(), at[2]));
            weights[CEILING] = ln(stock * between(0.005, 5.0, at[3]));
            weights[KEEP] = (1.9 * at[4] - 0.95).max(0.0);
            weights
        })?;
        let mut starts = vec![fixed, free];
        if self.trials.simulator.has_ages() {
            starts.push(self.scan(2, |at| {
                let top = between(0.2, self.blind.highest.min(2.0 * STEEPEST_F), at[0]);
                let mut weights = blind.linear(PULSE * top, stock * at[1]);
                weights[TOP] = ln(top);
                weights
            })?);
        }
        Ok(starts)
    }

    /// The same rule with a network that as yet bends nothing. Its clues are scaled to the years that the rule meets.
    fn with_network(&self, mut weights: Vec<f64>, start: usize) -> Result<Climb<'a>, Failure> {
        let trials = self.trials;
        let play = |basis: &Arc<Basis>| {
            Pilot::play(trials.simulator, &trials.policy(Network::new(self.control, basis, &weights)), trials.streams)
        };
        let met = play(&self.blind)?.scale();
        // A start that loses the stock, or never fishes, says nothing of their usual sizes.
        let stock = met.stock.max(0.05 * self.blind.scale.stock);
        let (scale, clues) =
            (Scale { stock, catch: met.catch.max(0.02 * stock) }, Clue::all_for(trials.simulator, trials.limits));
        let mut basis = Basis { scale, clues, ..(*self.blind).clone() };
        let (usual, covariance) = play(&Arc::new(basis.clone()))?.moments_of_clues(basis.clues.len());
        let count = usual.len();
        let ridged =
            Matrix::from_fn(count, count, |i, j| covariance[(i, j)] + f64::from(i == j) * square(LEAST_SPREAD));
        let inverse = ridged.cholesky().and_then(|factor| factor.inverse()).unwrap_or_else(|| Matrix::identity(count));
        (basis.usual, basis.whitening) = (usual, (0..count).map(|row| inverse.row(row)[..=row].to_vec()).collect());
        weights.resize(basis.first_unit(), 0.0);
        let mut stream = trials.streams.for_search(0).source("optimum units").stream(start);
        for _ in 0..HIDDEN_UNITS {
            weights.push(stream.normal());
            // The stock comes first, and is what matters most.
            weights
                .extend((0..count).map(|clue| stream.normal() / if clue == 0 { 1.0 } else { (count as f64).sqrt() }));
            weights.extend([0.0; 2]);
        }
        Ok(Climb::new(trials, self.control, Arc::new(basis), weights))
    }

    /// The best network, with its cost on all the futures. It fails only if no start can be played.
    pub fn best(&self, simple: Option<&Climb>, progress: Progress) -> Result<(Climb<'a>, Cost), Failure> {
        let starts: Vec<Vec<f64>> =
            simple.map(|simple| simple.weights.clone()).into_iter().chain(self.other_starts()?).collect();
        let (count, all) = (starts.len(), self.trials.blocks());
        let compared = all.min(COMPARED_BLOCKS.div_ceil(effort(self.trials.simulator)));
        let mut best: Result<(Climb, Cost), Failure> = Err("the search has no start".into());
        for (index, weights) in starts.into_iter().enumerate() {
            let climbed = self.with_network(weights, index).and_then(|mut climb| {
                climb.run(&FIRST, &piece_of(progress, index, 2 * count))?;
                let cost = climb.settle(compared);
                Ok((climb, cost))
            });
            best = match (best, climbed) {
                (Ok(held), Ok(new)) if new.1 < held.1 => Ok(new),
                (Ok(held), _) => Ok(held),
                (Err(_), climbed) => climbed,
            };
        }
        let mut early = best?.0;
        let mut late = early.clone();
        let late_cost = late.run(&SECOND, &piece_of(progress, 1, 2)).map_or(Cost::IMPOSSIBLE, |()| late.settle(all));
        let early_cost = early.settle(all);
        Ok(if early_cost <= late_cost { (early, early_cost) } else { (late, late_cost) })
    }
}

/// About how many replicates a search plays.
pub fn replicates_played(simulator: &Yearly) -> f64 {
    let generations = 4 * FIRST.generations + SECOND.generations;
    (2 * generations * Climb::blocks_per_generation(simulator) * LANES) as f64
}
