//! One age: its schedules, and what becomes of a fish under them.

use super::CatchEquation;
use crate::numeric::lanes::each_lane;
use crate::numeric::{LANES, Lanes, exp, max, min};

/// The schedules at one age, in one year or as means.
#[derive(Clone, Copy)]
pub struct Schedule {
    pub weight: f64,
    pub maturity: f64,
    /// Multiplies the parameter `natural_mortality`, if there is one.
    pub mortality: f64,
    pub catch_weight: f64,
    pub discard_weight: f64,
    pub f_before_spawning: f64,
    pub m_before_spawning: f64,
    pub selectivity: f64,
    pub retention: f64,
}

/// The same in every lane, as the equations use them.
#[derive(Clone, Copy)]
pub struct AgeClass<'a> {
    pub weight: &'a Lanes,
    /// Weights for each fish alive, or caught.
    pub exploitable_weight: &'a Lanes,
    pub spawning_weight: &'a Lanes,
    pub landed_weight: &'a Lanes,
    pub discarded_weight: &'a Lanes,
    pub mortality: &'a Lanes,
    pub selectivity: &'a Lanes,
    f_before_spawning: &'a Lanes,
    m_before_spawning: &'a Lanes,
}

/// One age's schedules in each of some years. A schedule that never changes holds one value.
pub struct ByYear {
    weight: Vec<f64>,
    spawning_weight: Vec<f64>,
    catch_weight: Vec<f64>,
    discard_weight: Vec<f64>,
    mortality: Vec<f64>,
    f_before_spawning: Vec<f64>,
    m_before_spawning: Vec<f64>,
    selectivity: Vec<f64>,
    retention: Vec<f64>,
}

/// The place of a year in each lane.
pub type Picks = [u32; LANES];

fn pick(lanes: &mut Lanes, by_year: &[f64], picks: &Picks) {
    match by_year {
        [] => {}
        [only] => each_lane!(lanes; i => lanes[i] = *only),
        // Indexing could panic, and that would keep the loop from vectorising.
        _ => each_lane!(lanes; i => lanes[i] = by_year.get(picks[i] as usize).copied().unwrap_or(0.0)),
    }
}

impl ByYear {
    pub fn of(years: &[Schedule]) -> Self {
        let column = |of: fn(&Schedule) -> f64| {
            let varies = years.iter().any(|year| of(year) != of(&years[0]));
            years.iter().take(if varies { years.len() } else { 1 }).map(of).collect()
        };
        Self {
            weight: column(|age| age.weight),
            spawning_weight: column(|age| age.maturity * age.weight),
            catch_weight: column(|age| age.catch_weight),
            discard_weight: column(|age| age.discard_weight),
            mortality: column(|age| age.mortality),
            f_before_spawning: column(|age| age.f_before_spawning),
            m_before_spawning: column(|age| age.m_before_spawning),
            selectivity: column(|age| age.selectivity),
            retention: column(|age| age.retention),
        }
    }

    /// Lays out a class. Each lane takes its selectivity and retention from its year of `fishery`, and the rest from
    /// its year of `biology`.
    pub fn write(&self, class: &mut [Lanes; AgeClass::WIDTH], biology: &Picks, fishery: &Picks) {
        let [weight, exploitable, spawning, landed, discarded, mortality, selectivity, f_before, m_before] = class;
        let retention = &mut Lanes::splat(0.0);
        pick(weight, &self.weight, biology);
        pick(spawning, &self.spawning_weight, biology);
        pick(landed, &self.catch_weight, biology);
        pick(discarded, &self.discard_weight, biology);
        pick(mortality, &self.mortality, biology);
        pick(f_before, &self.f_before_spawning, biology);
        pick(m_before, &self.m_before_spawning, biology);
        pick(selectivity, &self.selectivity, fishery);
        pick(retention, &self.retention, fishery);
        each_lane!(exploitable, landed, discarded; i => {
            exploitable[i] = selectivity[i] * weight[i];
            (landed[i], discarded[i]) = (retention[i] * landed[i], (1.0 - retention[i]) * discarded[i]);
        });
    }
}

/// What becomes of one fish in a year.
pub struct Fate {
    pub caught: f64,
    pub survives: f64,
    /// The derivative of `caught` with respect to F.
    pub slope: f64,
}

impl<'a> AgeClass<'a> {
    /// How many lanes hold a class.
    pub const WIDTH: usize = 9;

    /// The classes that [`ByYear::write`] has laid end to end.
    pub fn all(lanes: &'a [Lanes]) -> impl Iterator<Item = Self> {
        lanes.chunks_exact(Self::WIDTH).map(|lanes| Self {
            weight: &lanes[0],
            exploitable_weight: &lanes[1],
            spawning_weight: &lanes[2],
            landed_weight: &lanes[3],
            discarded_weight: &lanes[4],
            mortality: &lanes[5],
            selectivity: &lanes[6],
            f_before_spawning: &lanes[7],
            m_before_spawning: &lanes[8],
        })
    }

    #[inline(always)]
    pub fn fate(&self, i: usize, equation: CatchEquation, mortality: f64, f: f64) -> Fate {
        let selectivity = self.selectivity[i];
        let (natural, fishing) = (self.mortality[i] * mortality, selectivity * f);
        if equation == CatchEquation::Pulse {
            let alive = exp(-natural);
            let caught = min(fishing, alive);
            return Fate { caught, survives: alive - caught, slope: if fishing < alive { selectivity } else { 0.0 } };
        }
        let total = max(natural + fishing, 1e-8);
        let (survives, per_total) = (exp(-total), 1.0 / total);
        let at_risk = (1.0 - survives) * per_total;
        Fate {
            caught: fishing * at_risk,
            survives,
            slope: selectivity * (at_risk + fishing * (survives - at_risk) * per_total),
        }
    }

    /// The share that is alive at spawning time.
    #[inline(always)]
    pub fn lives_to_spawn(&self, i: usize, equation: CatchEquation, mortality: f64, f: f64) -> f64 {
        let (natural, fishing) = (self.mortality[i] * mortality, self.selectivity[i] * f);
        let (of_natural, of_fishing) = (self.m_before_spawning[i], self.f_before_spawning[i]);
        match equation {
            CatchEquation::Baranov => exp(-of_natural * natural - of_fishing * fishing),
            CatchEquation::Pulse => max(exp(-of_natural * natural) - of_fishing * min(fishing, exp(-natural)), 0.0),
        }
    }
}
