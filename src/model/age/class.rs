//! One age: its schedules, and what becomes of a fish under them.

use super::CatchEquation;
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

    /// The classes that [`Self::write`] has laid end to end.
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

    /// Lays out a class. Each lane takes its selectivity and retention from `fishery`, and the rest from `biology`.
    pub fn write<'s>(
        lanes: &mut [Lanes],
        biology: impl Fn(usize) -> &'s Schedule,
        fishery: impl Fn(usize) -> &'s Schedule,
    ) {
        for i in 0..LANES {
            let (fish, &Schedule { selectivity, retention, .. }) = (biology(i), fishery(i));
            let values: [f64; AgeClass::WIDTH] = [
                fish.weight,
                selectivity * fish.weight,
                fish.maturity * fish.weight,
                retention * fish.catch_weight,
                (1.0 - retention) * fish.discard_weight,
                fish.mortality,
                selectivity,
                fish.f_before_spawning,
                fish.m_before_spawning,
            ];
            lanes.iter_mut().zip(values).for_each(|(lanes, value)| lanes[i] = value);
        }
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
