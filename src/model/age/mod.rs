//! Numbers at age N, with a plus group (Myers 1990, section 8).
//!
//! With selectivity s, natural mortality M and Z = M + s·F, the share of an age that is caught and the
//! share that survives the year are
//!
//! ```text
//! baranov   s·F/Z·(1 − e^−Z)     e^−Z
//! pulse     min(s·F, e^−M)       e^−M less the share caught       (eqs. 26-30, capped at the survivors)
//! ```
//!
//! The stock is Σ N·s·weight at the start of the year, and the spawners Σ N·maturity·weight at spawning time. The
//! landed weight is concave in F, so Newton's method from F = 0 climbs to a quota without overshooting.

mod class;
mod equilibrium;
mod keys;
mod schedules;
#[cfg(test)]
mod tests;

pub use keys::AgeKeys;

use super::curve::Curve;
use super::{Control, Harvest, Model, Order, Parameter, Shock, State, Structure, Survey, SurveyError};
use crate::findings::Findings;
use crate::numeric::lanes::{each_lane, lanes};
use crate::numeric::{Lanes, min, ratio, show};
use class::{AgeClass, ByYear, Schedule};
use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Clone, Copy, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[schemars(inline)]
enum CatchEquation {
    /// Fishing and natural deaths go on together through the year.
    #[default]
    Baranov,
    /// The catch is taken at the end of the year, as a share F·selectivity of the numbers at its start.
    Pulse,
}

/// A catch and the recruits of age 0 that it leaves agree when a round moves the recruits by less than this share.
const RECRUITS_SETTLED: f64 = 1e-13;
/// Those recruits are a small part of any catch, so each round gains digits.
const MOST_ROUNDS: usize = 100;

enum Start {
    /// The equilibrium at this F.
    Equilibrium(f64),
    /// The equilibrium with a share of the unfished spawners, which is the parameter in this place.
    Depletion(usize),
    /// With the F of the year before, if it is known.
    Numbers(Vec<f64>, Option<f64>),
}

/// The state's parts are the numbers at each age, the recruits that are still too young, the latest F, and then the
/// luck of any recruits of age 0. In a year that is resampled, its classes follow the parameters in `p`.
struct Age {
    curve: Box<dyn Curve>,
    /// The curve's, then perhaps `natural_mortality` and `initial.depletion`, then `initial_scale`.
    parameters: Vec<Parameter>,
    /// The place of `natural_mortality`.
    mortality: Option<usize>,
    means: Vec<Schedule>,
    mean_classes: Vec<Lanes>,
    /// The schedules of each year that is resampled.
    years: Vec<Vec<Schedule>>,
    /// The same by age, as a year draws from them.
    resampled: Vec<ByYear>,
    /// Whether any mortality comes before spawning.
    spawns_late: bool,
    equation: CatchEquation,
    first_age: usize,
    return_ages: Vec<f64>,
    start: Start,
    max_f: f64,
    most_selected: f64,
    has_f_ages: bool,
}

/// `each_fate!(model, class, p, f; outputs; i, fate => statement)` runs the statement for one age in every lane.
/// It chooses the catch equation outside the loop.
macro_rules! each_fate {
    ($model:expr, $class:expr, $p:expr, $f:expr; $($out:ident),+; $i:ident, $fate:ident => $body:expr) => {{
        let (class, mortality) = ($class, $model.mortality($p));
        match $model.equation {
            CatchEquation::Baranov => each_lane!($($out),+; $i => {
                let $fate = class.fate($i, CatchEquation::Baranov, mortality[$i], $f[$i]);
                $body
            }),
            CatchEquation::Pulse => each_lane!($($out),+; $i => {
                let $fate = class.fate($i, CatchEquation::Pulse, mortality[$i], $f[$i]);
                $body
            }),
        }
    }};
}
use each_fate;

/// Σ N·weight over the ages.
fn total<'a>(numbers: &[Lanes], weights: impl Iterator<Item = &'a Lanes>) -> Lanes {
    let sum = &mut Lanes::splat(0.0);
    for (numbers, weight) in numbers.iter().zip(weights) {
        each_lane!(sum; i => sum[i] += weight[i] * numbers[i]);
    }
    *sum
}

impl Age {
    fn ages(&self) -> usize {
        self.means.len()
    }

    /// The place of the latest F among the state's parts.
    fn place_of_f(&self) -> usize {
        self.ages() + self.first_age.saturating_sub(1)
    }

    fn mortality<'a>(&self, p: &'a [Lanes]) -> &'a Lanes {
        self.mortality.map_or(&Lanes::ONE, |place| &p[place])
    }

    /// This year's classes, or else the means.
    fn classes<'a>(&'a self, p: &'a [Lanes]) -> impl Iterator<Item = AgeClass<'a>> {
        let drawn = &p[self.parameters.len()..];
        AgeClass::all(if drawn.is_empty() { &self.mean_classes } else { drawn })
    }

    fn exploitable(&self, numbers: &[Lanes], p: &[Lanes]) -> Lanes {
        total(numbers, self.classes(p).map(|class| class.exploitable_weight))
    }

    /// The spawning biomass that these numbers give in a year with this F.
    fn spawning(&self, numbers: &[Lanes], p: &[Lanes], f: &Lanes) -> Lanes {
        if !self.spawns_late {
            return total(numbers, self.classes(p).map(|class| class.spawning_weight));
        }
        let (sum, mortality) = (&mut Lanes::splat(0.0), self.mortality(p));
        for (class, numbers) in self.classes(p).zip(numbers) {
            let weight = class.spawning_weight;
            match self.equation {
                CatchEquation::Baranov => each_lane!(sum; i => {
                    sum[i] += weight[i] * numbers[i] * class.lives_to_spawn(i, CatchEquation::Baranov, mortality[i], f[i]);
                }),
                CatchEquation::Pulse => each_lane!(sum; i => {
                    sum[i] += weight[i] * numbers[i] * class.lives_to_spawn(i, CatchEquation::Pulse, mortality[i], f[i]);
                }),
            }
        }
        *sum
    }

    /// The landed weight at an F, and its derivative.
    fn landings(&self, numbers: &[Lanes], p: &[Lanes], f: &Lanes) -> [Lanes; 2] {
        let mut sums = [Lanes::ZERO; 2];
        let [landed, slope] = &mut sums;
        for ((class, numbers), mean) in self.classes(p).zip(numbers).zip(&self.means) {
            if mean.selectivity * mean.retention * mean.catch_weight == 0.0 {
                continue;
            }
            let weight = class.landed_weight;
            each_fate!(self, class, p, f; landed, slope; i, fate => {
                landed[i] += weight[i] * numbers[i] * fate.caught;
                slope[i] += weight[i] * numbers[i] * fate.slope;
            });
        }
        sums
    }

    /// The F that lands `wanted`, or `highest` if that lands less.
    fn f_for(&self, numbers: &[Lanes], p: &[Lanes], wanted: &Lanes, highest: &Lanes) -> Lanes {
        let f = &mut Lanes::splat(0.0);
        for _ in 0..self.ages() + 50 {
            let ([landed, slope], still_moving) = (self.landings(numbers, p, f), &mut 0u64);
            // A lane stops when it is done, so that its answer does not depend on the others.
            each_lane!(f, still_moving; i => {
                let gap = wanted[i] - landed[i];
                let moved = if gap > 1e-14 * wanted[i] { min(highest[i], f[i] + gap / slope[i]) } else { f[i] };
                *still_moving += u64::from(moved > f[i]);
                f[i] = moved;
            });
            if *still_moving == 0 {
                break;
            }
        }
        *f
    }

    /// The F that carries out an order. Fish grow during the year, so without a cap the landings may exceed the stock.
    fn f_of(&self, &Order { control, amount, max_harvest_rate }: &Order, state: &State, p: &[Lanes]) -> Lanes {
        let (numbers, cap) = (&state.parts, max_harvest_rate.map(|share| lanes!(i => share * state.stock[i])));
        if control != Control::FishingMortality {
            let per_amount = if control == Control::Quota { &Lanes::ONE } else { &state.stock };
            let cap = cap.unwrap_or(Lanes::splat(f64::INFINITY));
            let wanted = lanes!(i => min(amount[i] * per_amount[i], cap[i]));
            return self.f_for(numbers, p, &wanted, &Lanes::splat(self.max_f));
        }
        let Some(cap) = cap else { return *amount };
        let [landed, _] = self.landings(numbers, p, amount);
        if landed.iter().zip(cap.iter()).all(|(landed, cap)| landed <= cap) {
            return *amount;
        }
        let capped = self.f_for(numbers, p, &cap, amount);
        lanes!(i => if landed[i] > cap[i] { capped[i] } else { amount[i] })
    }

    /// The recruits of age 0 that this year's spawners give at an F. There are none to find in the first year.
    fn newborn(&self, state: &State, p: &[Lanes], f: &Lanes) -> Option<Lanes> {
        let (factor, chance) = state.parts[self.place_of_f() + 1..].split_first()?;
        let (shock, mut recruits) = (Shock { factor: Some(factor), chance: chance.first() }, Lanes::ZERO);
        self.curve.spawn(&self.spawning(&state.parts, p, f), p, shock, &mut recruits);
        Some(recruits)
    }

    /// Enters the recruits, and finds the stock.
    fn recruit(&self, state: &mut State, p: &[Lanes], recruits: Lanes) {
        (state.recruits, state.parts[0]) = (recruits, recruits);
        state.stock = self.exploitable(&state.parts, p);
    }

    /// Sets any recruits of age 0 to those that last year's F would leave, and finds the stock.
    fn expect_newborn(&self, state: &mut State, p: &[Lanes]) {
        let recruits = self.newborn(state, p, &state.parts[self.place_of_f()]).unwrap_or(state.parts[0]);
        self.recruit(state, p, recruits);
    }

    /// Fish of age 0 are caught in the year of their birth, so the F that an order needs and the recruits that it
    /// leaves depend on each other. This finds both.
    fn f_with_newborn(&self, order: &Order, state: &mut State, p: &[Lanes]) -> Lanes {
        let mut f = self.f_of(order, state, p);
        for _ in 0..MOST_ROUNDS {
            let Some(found) = self.newborn(state, p, &f) else { break };
            let held = &state.parts[0];
            // A lane stops when it is done, so that its answer does not depend on the others.
            let moved =
                lanes!(i => if (found[i] - held[i]).abs() > RECRUITS_SETTLED * held[i] { found[i] } else { held[i] });
            if moved == *held {
                break;
            }
            self.recruit(state, p, moved);
            f = self.f_of(order, state, p);
        }
        f
    }

    fn observed(&self, state: &State, error: &SurveyError) -> Vec<Lanes> {
        let of_age = |(age, numbers): (usize, &Lanes)| {
            let own = error.parts.get(age).unwrap_or(&Lanes::ONE);
            lanes!(i => numbers[i] * own[i] * error.whole[i])
        };
        state.parts[..self.ages()].iter().enumerate().map(of_age).collect()
    }
}

impl Model for Age {
    fn structure(&self) -> Structure {
        Structure::Ages(self.ages())
    }

    fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    fn curve(&self) -> Option<&dyn Curve> {
        Some(&*self.curve)
    }

    fn return_ages(&self) -> &[f64] {
        &self.return_ages
    }

    fn recruits_at_once(&self) -> bool {
        self.first_age == 0
    }

    fn spawns_late(&self) -> bool {
        self.spawns_late
    }

    fn resampled_years(&self) -> usize {
        self.years.len()
    }

    fn start(&self, p: &[Lanes]) -> State {
        let (f, unscaled) = match &self.start {
            Start::Equilibrium(f) => (Lanes::splat(*f), self.numbers_at_equilibrium(*f, p)),
            Start::Depletion(place) => self.depleted(&p[*place], p),
            Start::Numbers(numbers, f) => {
                (Lanes::splat(f.unwrap_or(0.0)), numbers.iter().map(|number| Lanes::splat(*number)).collect())
            }
        };
        let scale = &p[self.parameters.len() - 1];
        let mut parts: Vec<Lanes> = unscaled.iter().map(|numbers| lanes!(i => scale[i] * numbers[i])).collect();
        parts.resize(self.place_of_f(), parts[0]);
        parts.push(f);
        State::new(self.exploitable(&parts, p), parts[0], parts)
    }

    fn begin_year(&self, state: &mut State, p: &mut Vec<Lanes>, drawn_years: Option<[&Lanes; 2]>) {
        if let Some(drawn) = drawn_years {
            let [biology, fishery] = drawn.map(|years| years.0.map(|year| year as u32));
            p.resize(self.parameters.len() + self.mean_classes.len(), Lanes::ZERO);
            for (class, by_year) in p[self.parameters.len()..].as_chunks_mut().0.iter_mut().zip(&self.resampled) {
                by_year.write(class, &biology, &fishery);
            }
        }
        self.expect_newborn(state, p);
    }

    fn observe_stock(&self, state: &State, p: &[Lanes], error: &SurveyError, stock: &mut Lanes) {
        *stock = if error.parts.is_empty() {
            lanes!(i => state.stock[i] * error.whole[i])
        } else {
            self.exploitable(&self.observed(state, error), p)
        };
    }

    fn observe_details(&self, state: &State, p: &[Lanes], error: &SurveyError, survey: &mut Survey) {
        let (numbers, classes) = (self.observed(state, error), self.classes(p).collect::<Vec<_>>());
        let gain = |(age, class): (usize, &AgeClass)| {
            let older = classes[(age + 1).min(classes.len() - 1)].weight;
            lanes!(i => class.selectivity[i] * (older[i] - class.weight[i]))
        };
        let gains: Vec<Lanes> = classes.iter().enumerate().map(gain).collect();
        let (growth, biomass) = (total(&numbers, gains.iter()), self.exploitable(&numbers, p));
        (survey.recruits, survey.growth_potential) = (numbers[0], lanes!(i => ratio(growth[i], biomass[i])));
        survey.spawners = self.spawning(&numbers, p, &state.parts[self.place_of_f()]);
    }

    /// Leaves the survivors in the state, not yet a year older.
    fn harvest(&self, state: &mut State, order: &Order, p: &[Lanes], harvest: &mut Harvest) {
        let f = if self.spawns_late { self.f_with_newborn(order, state, p) } else { self.f_of(order, state, p) };
        *harvest = Harvest { spawners: self.spawning(&state.parts, p, &f), ..Harvest::NONE };
        for (class, numbers) in self.classes(p).zip(&mut state.parts) {
            let AgeClass { landed_weight, discarded_weight, .. } = class;
            each_fate!(self, class, p, f; harvest, numbers; i, fate => {
                harvest.catch[i] += landed_weight[i] * numbers[i] * fate.caught;
                harvest.discards[i] += discarded_weight[i] * numbers[i] * fate.caught;
                numbers[i] *= fate.survives;
            });
        }
        state.parts[self.place_of_f()] = f;
    }

    fn latest_f<'a>(&self, state: &'a State) -> Option<&'a Lanes> {
        state.parts.get(self.place_of_f())
    }

    fn grow(&self, state: &mut State, harvest: &Harvest, p: &[Lanes], shock: Shock) {
        let (numbers, too_young) = state.parts[..self.place_of_f()].split_at_mut(self.ages());
        numbers.rotate_right(1);
        let (oldest, plus_group) = (std::mem::replace(&mut numbers[0], Lanes::ZERO), &mut numbers[self.ages() - 1]);
        each_lane!(plus_group; i => plus_group[i] += oldest[i]);
        // Fish of age 0 come from the spawners of their own year.
        if self.first_age == 0 {
            state.parts.truncate(self.place_of_f() + 1);
            state.parts.push(*shock.factor.unwrap_or(&Lanes::ONE));
            state.parts.extend(shock.chance);
            return self.expect_newborn(state, p);
        }
        let mut recruits = Lanes::ZERO;
        self.curve.spawn(&harvest.spawners, p, shock, &mut recruits);
        if let Some(next) = too_young.first_mut() {
            std::mem::swap(next, &mut recruits);
            too_young.rotate_left(1);
        }
        self.recruit(state, p, recruits);
    }

    fn surplus_times(&self, spawners: &Lanes, p: &[Lanes], factor: &Lanes) -> Lanes {
        self.sustained_yield(spawners, p, factor)
    }

    fn reference_points_times(&self, p: &[Lanes], factor: &Lanes) -> Vec<(&'static str, Lanes)> {
        self.equilibrium_points(p, factor)
    }

    fn describe_own(&self, findings: &mut Findings) {
        if self.spawns_late {
            findings.assume(
                "Spawners are counted at spawning time, after `f_before_spawning` of the year's fishing and \
                 `m_before_spawning` of its natural mortality.",
            );
        }
        if matches!(self.start, Start::Numbers(_, None)) && self.means.iter().any(|age| age.f_before_spawning > 0.0) {
            findings.assume(
                "Without `model.previous_f`, the first survey carries the spawners to spawning time without fishing, so \
                 a rule on `spawners` sees too many in the first year.",
            );
        }
        if matches!(self.start, Start::Numbers(..)) {
            self.warn_of_distant_start(findings);
        }
        if self.first_age > 1 {
            findings.assume(format!(
                "The recruits of the {} after the first were spawned before the start. They are taken to equal the first \
                 year's, without noise, which can understate the early risk.",
                if self.first_age == 2 { "year".into() } else { format!("{} years", self.first_age - 1) }
            ));
        }
        if !self.years.is_empty() {
            findings.assume(format!(
                "Each year of each replicate draws one of {} years for its weights, maturity and natural mortality, and \
                 another for its selectivity and retention. Reference points, an equilibrium start and advice use the means.",
                self.years.len()
            ));
        }
        if self.mortality.is_some() && self.years.iter().any(|year| year[0].mortality != self.years[0][0].mortality) {
            findings.assume(
                "`natural_mortality` is the mean over the resampled years. A prior, drift or path on it scales each \
                 drawn year's mortality in proportion.",
            );
        }
        if self.has_f_ages && self.most_selected > 2.0 {
            findings.assume(format!(
                "The stock that harvest rates and rules refer to is Σ numbers × selectivity × weight, and selectivity \
                 reaches {} outside `f_ages`.",
                show(self.most_selected)
            ));
        } else if !(0.5..=2.0).contains(&self.most_selected) {
            findings.warn(format!(
                "The highest selectivity is {}. Harvest rates and rules refer to the stock, Σ numbers × selectivity × weight, so scale selectivity to about 1, as `f_ages` does.",
                show(self.most_selected)
            ));
        }
    }
}
