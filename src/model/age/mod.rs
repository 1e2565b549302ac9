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
//! The stock is Σ N·s·weight, and the spawners Σ N·maturity·weight at the start of the year. The landed
//! weight is concave in F, so Newton's method from F = 0 climbs to a quota without overshooting.

mod equilibrium;
mod keys;
#[cfg(test)]
mod tests;

pub use keys::AgeKeys;

use super::curve::Curve;
use super::{Control, Harvest, Model, Order, Parameter, Shock, State, Structure, Survey, SurveyError};
use crate::findings::Findings;
use crate::numeric::lanes::{each_lane, lanes};
use crate::numeric::{Lanes, exp, max, min, ratio, show};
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

#[derive(Clone, Copy)]
struct AgeClass {
    weight: f64,
    /// Weights for each fish alive, or caught.
    spawning_weight: f64,
    landed_weight: f64,
    discarded_weight: f64,
    /// Multiplies the parameter `natural_mortality`, if there is one.
    mortality: f64,
    selectivity: f64,
}

enum Start {
    /// At this F.
    Equilibrium(f64),
    Numbers(Vec<f64>),
}

/// The state's parts are the numbers at each age, and then the recruits that are still too young.
struct Age {
    curve: Box<dyn Curve>,
    /// The curve's, then perhaps `natural_mortality`, then `initial_scale`.
    parameters: Vec<Parameter>,
    /// The place of `natural_mortality`.
    mortality: Option<usize>,
    classes: Vec<AgeClass>,
    equation: CatchEquation,
    first_age: usize,
    return_ages: Vec<f64>,
    start: Start,
    max_f: f64,
    most_selected: f64,
}

/// What becomes of one fish in a year.
struct Fate {
    caught: f64,
    survives: f64,
    /// The derivative of `caught` with respect to F.
    slope: f64,
}

impl AgeClass {
    #[inline(always)]
    fn fate(self, equation: CatchEquation, mortality: f64, f: f64) -> Fate {
        let (natural, fishing) = (self.mortality * mortality, self.selectivity * f);
        if equation == CatchEquation::Pulse {
            let alive = exp(-natural);
            let caught = min(fishing, alive);
            return Fate {
                caught,
                survives: alive - caught,
                slope: if fishing < alive { self.selectivity } else { 0.0 },
            };
        }
        let total = max(natural + fishing, 1e-8);
        let (survives, per_total) = (exp(-total), 1.0 / total);
        let at_risk = (1.0 - survives) * per_total;
        Fate {
            caught: fishing * at_risk,
            survives,
            slope: self.selectivity * (at_risk + fishing * (survives - at_risk) * per_total),
        }
    }
}

/// `each_fate!(model, class, p, f; outputs; i, fate => statement)` runs the statement for one age in every lane.
/// It chooses the catch equation outside the loop.
macro_rules! each_fate {
    ($model:expr, $class:expr, $p:expr, $f:expr; $($out:ident),+; $i:ident, $fate:ident => $body:expr) => {{
        let (class, mortality) = (*$class, $model.mortality.map_or(&Lanes::ONE, |place| &$p[place]));
        match $model.equation {
            CatchEquation::Baranov => each_lane!($($out),+; $i => {
                let $fate = class.fate(CatchEquation::Baranov, mortality[$i], $f[$i]);
                $body
            }),
            CatchEquation::Pulse => each_lane!($($out),+; $i => {
                let $fate = class.fate(CatchEquation::Pulse, mortality[$i], $f[$i]);
                $body
            }),
        }
    }};
}
use each_fate;

impl Age {
    /// Σ N·weight_of(age).
    fn total(&self, numbers: &[Lanes], weight_of: impl Fn(usize) -> f64) -> Lanes {
        let sum = &mut Lanes::splat(0.0);
        for (age, numbers) in numbers.iter().enumerate().take(self.classes.len()) {
            let weight = weight_of(age);
            each_lane!(sum; i => sum[i] += weight * numbers[i]);
        }
        *sum
    }

    fn exploitable(&self, numbers: &[Lanes]) -> Lanes {
        self.total(numbers, |age| self.classes[age].selectivity * self.classes[age].weight)
    }

    fn spawning(&self, numbers: &[Lanes]) -> Lanes {
        self.total(numbers, |age| self.classes[age].spawning_weight)
    }

    /// The landed weight at an F, and its derivative.
    fn landings(&self, numbers: &[Lanes], p: &[Lanes], f: &Lanes) -> [Lanes; 2] {
        let mut sums = [Lanes::ZERO; 2];
        let [landed, slope] = &mut sums;
        for (class, numbers) in
            self.classes.iter().zip(numbers).filter(|(class, _)| class.selectivity * class.landed_weight > 0.0)
        {
            let weight = class.landed_weight;
            each_fate!(self, class, p, f; landed, slope; i, fate => {
                landed[i] += weight * numbers[i] * fate.caught;
                slope[i] += weight * numbers[i] * fate.slope;
            });
        }
        sums
    }

    /// The F that lands `wanted`, or `highest` if that lands less.
    fn f_for(&self, numbers: &[Lanes], p: &[Lanes], wanted: &Lanes, highest: &Lanes) -> Lanes {
        let f = &mut Lanes::splat(0.0);
        for _ in 0..self.classes.len() + 50 {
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

    fn observed(&self, state: &State, error: &SurveyError) -> Vec<Lanes> {
        let of_age = |(age, numbers): (usize, &Lanes)| {
            let own = error.parts.get(age).unwrap_or(&Lanes::ONE);
            lanes!(i => numbers[i] * own[i] * error.whole[i])
        };
        state.parts[..self.classes.len()].iter().enumerate().map(of_age).collect()
    }
}

impl Model for Age {
    fn structure(&self) -> Structure {
        Structure::Ages(self.classes.len())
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

    fn start(&self, p: &[Lanes]) -> State {
        let unscaled = match &self.start {
            Start::Equilibrium(f) => self.numbers_at_equilibrium(*f, p),
            Start::Numbers(numbers) => numbers.iter().map(|number| Lanes::splat(*number)).collect(),
        };
        let scale = &p[p.len() - 1];
        let mut parts: Vec<Lanes> = unscaled.iter().map(|numbers| lanes!(i => scale[i] * numbers[i])).collect();
        parts.resize(parts.len() + self.first_age.saturating_sub(1), parts[0]);
        State { stock: self.exploitable(&parts), recruits: parts[0], parts }
    }

    fn observe_stock(&self, state: &State, _: &[Lanes], error: &SurveyError, stock: &mut Lanes) {
        *stock = if error.parts.is_empty() {
            lanes!(i => state.stock[i] * error.whole[i])
        } else {
            self.exploitable(&self.observed(state, error))
        };
    }

    fn observe_details(&self, state: &State, error: &SurveyError, survey: &mut Survey) {
        let (numbers, classes) = (self.observed(state, error), &self.classes);
        let gain = |age: usize| {
            classes[age].selectivity * (classes[(age + 1).min(classes.len() - 1)].weight - classes[age].weight)
        };
        let (growth, biomass) = (self.total(&numbers, gain), self.exploitable(&numbers));
        (survey.recruits, survey.growth_potential) = (numbers[0], lanes!(i => ratio(growth[i], biomass[i])));
        survey.spawners = self.spawning(&numbers);
    }

    /// Leaves the survivors in the state, not yet a year older.
    fn harvest(&self, state: &mut State, order: &Order, p: &[Lanes], harvest: &mut Harvest) {
        let (f, numbers) = (self.f_of(order, state, p), &mut state.parts);
        *harvest = Harvest { spawners: self.spawning(numbers), ..Harvest::NONE };
        for (class, numbers) in self.classes.iter().zip(numbers) {
            let AgeClass { landed_weight, discarded_weight, .. } = *class;
            each_fate!(self, class, p, f; harvest, numbers; i, fate => {
                harvest.catch[i] += landed_weight * numbers[i] * fate.caught;
                harvest.discards[i] += discarded_weight * numbers[i] * fate.caught;
                numbers[i] *= fate.survives;
            });
        }
    }

    fn grow(&self, State { stock, recruits, parts }: &mut State, harvest: &Harvest, p: &[Lanes], shock: Shock) {
        let (numbers, too_young) = parts.split_at_mut(self.classes.len());
        numbers.rotate_right(1);
        let (oldest, plus_group) =
            (std::mem::replace(&mut numbers[0], Lanes::ZERO), &mut numbers[self.classes.len() - 1]);
        each_lane!(plus_group; i => plus_group[i] += oldest[i]);
        // Fish of age 0 come from the spawners of their own year.
        let spawners = if self.first_age == 0 { self.spawning(numbers) } else { harvest.spawners };
        self.curve.spawn(&spawners, p, shock, recruits);
        if let Some(next) = too_young.first_mut() {
            std::mem::swap(next, recruits);
            too_young.rotate_left(1);
        }
        numbers[0] = *recruits;
        *stock = self.exploitable(numbers);
    }

    fn surplus(&self, spawners: &Lanes, p: &[Lanes]) -> Lanes {
        self.sustained_yield(spawners, p)
    }

    fn reference_points(&self, p: &[Lanes]) -> Vec<(&'static str, Lanes)> {
        self.equilibrium_points(p)
    }

    fn describe(&self, findings: &mut Findings) {
        if !(0.5..=2.0).contains(&self.most_selected) {
            findings.warn(format!(
                "The highest selectivity is {}. Harvest rates and rules refer to the stock, Σ numbers × selectivity × weight, so scale selectivity to about 1, as `f_ages` does.",
                show(self.most_selected)
            ));
        }
    }
}
