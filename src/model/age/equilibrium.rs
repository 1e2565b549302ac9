//! Per-recruit analysis, and the equilibria that follow from it.
//!
//! At a steady F each recruit gives a spawning biomass φ and a yield y, and the spawners solve S = φ·curve(S).

use super::class::Schedule;
use super::{Age, CatchEquation, each_fate};
use crate::findings::Findings;
use crate::model::equilibrium::unfished;
use crate::model::{Model, nominal};
use crate::numeric::Lanes;
use crate::numeric::lanes::{each_lane, lanes};
use crate::numeric::scalar::{falling_root, highest};
use crate::numeric::{exp, max, min, ratio, show};

/// Searches over F first look as far as this fishing mortality on the most selected age.
const USUAL_FISHING: f64 = 5.0;
/// They go on to this if they must. None of that age survives it, so a peak that lies further is no peak.
const HIGHEST_FISHING: f64 = 50.0;

/// As shares of the unfished spawners.
const USUAL_STARTS: std::ops::Range<f64> = 0.002..10.0;

/// Whether a search over F stopped short of its end.
fn is_inside(f: f64, end: f64) -> bool {
    f < 0.999 * end
}

/// The spawners from one recruit without fishing, which a curve needs before there is a model.
pub fn unfished_per_recruit(schedules: &[Schedule], mortality: &Lanes) -> Lanes {
    let [sum, alive] = &mut [Lanes::ZERO, Lanes::ONE];
    for (age, schedule) in schedules.iter().enumerate() {
        let (weight, is_plus_group) = (schedule.maturity * schedule.weight, age + 1 == schedules.len());
        each_lane!(sum, alive; i => {
            let natural = schedule.mortality * mortality[i];
            let survives = exp(-natural);
            let numbers = alive[i] / if is_plus_group { 1.0 - survives } else { 1.0 };
            sum[i] += weight * numbers * exp(-schedule.m_before_spawning * natural);
            alive[i] *= survives;
        });
    }
    *sum
}

impl Age {
    /// The numbers at age for one recruit a year.
    fn per_recruit(&self, f: &Lanes, p: &[Lanes]) -> Vec<Lanes> {
        let (mut numbers, alive) = (Vec::with_capacity(self.ages()), &mut Lanes::splat(1.0));
        for (age, class) in self.classes(p).enumerate() {
            let here = &mut alive.clone();
            let is_plus_group = age + 1 == self.ages();
            each_fate!(self, class, p, f; alive, here; i, fate => {
                alive[i] *= fate.survives;
                here[i] /= if is_plus_group { 1.0 - fate.survives } else { 1.0 };
            });
            numbers.push(*here);
        }
        numbers
    }

    fn spawners_per_recruit(&self, f: &Lanes, p: &[Lanes]) -> Lanes {
        self.spawning(&self.per_recruit(f, p), p, f)
    }

    fn yield_per_recruit(&self, f: &Lanes, p: &[Lanes]) -> Lanes {
        self.landings(&self.per_recruit(f, p), p, f)[0]
    }

    fn spawners_at(&self, f: &Lanes, p: &[Lanes]) -> Lanes {
        self.spawners_times(f, p, &Lanes::ONE)
    }

    /// The spawners at a steady F, with the process noise held at `factor`.
    fn spawners_times(&self, f: &Lanes, p: &[Lanes], factor: &Lanes) -> Lanes {
        let per_recruit = self.spawners_per_recruit(f, p);
        unfished(|spawners| {
            let recruits = self.curve.times(spawners, p, factor);
            lanes!(i => per_recruit[i] * recruits[i] - spawners[i])
        })
    }

    pub(super) fn numbers_at_equilibrium(&self, f: f64, p: &[Lanes]) -> Vec<Lanes> {
        let f = Lanes::splat(f);
        let recruits = self.curve.at(&self.spawners_at(&f, p), p);
        self.per_recruit(&f, p).iter().map(|share| lanes!(i => share[i] * recruits[i])).collect()
    }

    /// The F whose equilibrium has a share of the unfished spawners, and the numbers there.
    pub(super) fn depleted(&self, share: &Lanes, p: &[Lanes]) -> (Lanes, Vec<Lanes>) {
        let unfished = self.spawners_at(&Lanes::ZERO, p);
        let spawners = lanes!(i => share[i] * unfished[i]);
        let recruits = self.curve.at(&spawners, p);
        let f = self.f_at(&lanes!(i => spawners[i] / recruits[i]), p);
        (f, self.per_recruit(&f, p).iter().map(|alive| lanes!(i => alive[i] * recruits[i])).collect())
    }

    /// The share of the unfished spawners that the nominal start has.
    pub(super) fn starting_depletion(&self) -> f64 {
        let p = &nominal(&self.parameters);
        let (f, numbers) = self.depleted(&p[self.parameters.len() - 2], p);
        self.spawning(&numbers, p, &f)[0] / self.spawners_at(&Lanes::ZERO, p)[0]
    }

    /// The least share of the unfished spawners that a steady F leaves, at the nominal parameters.
    pub(super) fn lowest_depletion(&self) -> f64 {
        let p = &nominal(&self.parameters);
        ratio(self.spawners_at(&self.highest_f(), p)[0], self.spawners_at(&Lanes::ZERO, p)[0])
    }

    /// Numbers at age that are far from anything the curve sustains are probably in another unit.
    pub(super) fn warn_of_distant_start(&self, findings: &mut Findings) {
        let p = &nominal(&self.parameters);
        let first = self.spawning(&self.start(p).parts, p, &Lanes::ZERO)[0];
        let unfished = self.spawners_at(&Lanes::ZERO, p)[0];
        if first > 0.0 && unfished > 0.0 && unfished.is_finite() && !USUAL_STARTS.contains(&(first / unfished)) {
            findings.warn(format!(
                "The first year has {} spawners, against {} without fishing. If its numbers at age are not in the \
                 unit of the curve's recruits, convert them with `model.initial_scale`; `data.scale` does not.",
                show(first),
                show(unfished)
            ));
        }
    }

    fn highest_f(&self) -> Lanes {
        Lanes::splat(HIGHEST_FISHING / self.most_selected)
    }

    /// The F up to `reach` at which `worth` peaks, or NaN where it only rises.
    fn best_f(&self, reach: &Lanes, worth: impl Fn(&Lanes) -> Lanes) -> Lanes {
        let (usual, end) = (USUAL_FISHING / self.most_selected, self.highest_f()[0]);
        let near = highest(&lanes!(i => min(usual, reach[i])), &worth);
        if near.iter().all(|f| is_inside(*f, usual)) {
            return near;
        }
        let far = highest(reach, &worth);
        lanes!(i => if is_inside(near[i], usual) { near[i] } else if is_inside(far[i], end) { far[i] } else { f64::NAN })
    }

    /// The F at which each recruit gives `wanted` spawning biomass.
    fn f_at(&self, wanted: &Lanes, p: &[Lanes]) -> Lanes {
        falling_root(Lanes::ZERO, self.highest_f(), |f| {
            let per_recruit = self.spawners_per_recruit(f, p);
            lanes!(i => per_recruit[i] - wanted[i])
        })
    }

    /// The steady yield that leaves these spawners. It is negative above the unfished level, and 0 where no F leaves so few.
    pub(super) fn sustained_yield(&self, spawners: &Lanes, p: &[Lanes], factor: &Lanes) -> Lanes {
        let recruits = self.curve.times(spawners, p, factor);
        let wanted = lanes!(i => spawners[i] / recruits[i]);
        let [most, least] = [Lanes::ZERO, self.highest_f()].map(|f| self.spawners_per_recruit(&f, p));
        let per_recruit = self.yield_per_recruit(&self.f_at(&wanted, p), p);
        lanes!(i => if wanted[i] > most[i] { -spawners[i] } else if wanted[i] >= least[i] { recruits[i] * per_recruit[i] } else { 0.0 })
    }

    pub(super) fn equilibrium_points(&self, p: &[Lanes], factor: &Lanes) -> Vec<(&'static str, Lanes)> {
        let spawners_at = |f: &Lanes| self.spawners_times(f, p, factor);
        let (top, unfished, unfished_per_recruit) =
            (self.highest_f(), spawners_at(&Lanes::ZERO), self.spawners_per_recruit(&Lanes::ZERO, p));
        let inside = |f: Lanes| lanes!(i => if f[i] > 0.0 && is_inside(f[i], top[i]) { f[i] } else { f64::NAN });
        let steepest = (0..16).fold(Lanes::ZERO, |steepest, step| {
            let spawners = lanes!(i => unfished[i] * (f64::from(step) / 16.0).max(1e-9));
            let recruits = self.curve.times(&spawners, p, factor);
            lanes!(i => max(steepest[i], recruits[i] / spawners[i]))
        });
        let crash = self.f_at(&lanes!(i => 1.0 / steepest[i]), p);
        let yield_at = |f: &Lanes| {
            let (recruits, per_recruit) = (self.curve.times(&spawners_at(f), p, factor), self.yield_per_recruit(f, p));
            lanes!(i => recruits[i] * per_recruit[i])
        };
        let best = self.best_f(&crash, yield_at);
        let fmsy = lanes!(i => if unfished[i] > 0.0 { best[i] } else { f64::NAN });
        let (smsy, msy, at_msy) = (spawners_at(&best), yield_at(&best), self.per_recruit(&best, p));
        let (landed, exploitable) = (self.landings(&at_msy, p, &best)[0], self.exploitable(&at_msy, p));
        let defined = |value: Lanes| lanes!(i => if fmsy[i].is_nan() { f64::NAN } else { value[i] });
        let slope = |f: &Lanes| {
            let [below, above] =
                [-1e-8, 1e-8].map(|step| self.yield_per_recruit(&lanes!(i => max(f[i] + step * top[i], 0.0)), p));
            lanes!(i => (above[i] - below[i]) / if f[i] > 0.0 { 2.0 } else { 1.0 })
        };
        let at_origin = slope(&Lanes::ZERO);
        let tenth = falling_root(Lanes::ZERO, top, |f| {
            let slope = slope(f);
            lanes!(i => slope[i] - 0.1 * at_origin[i])
        });
        let leaving = |share: f64| inside(self.f_at(&lanes!(i => share * unfished_per_recruit[i]), p));
        vec![
            ("smsy", defined(smsy)),
            ("msy", defined(msy)),
            ("fmsy", inside(fmsy)),
            ("umsy", defined(lanes!(i => ratio(landed[i], exploitable[i])))),
            ("unfished_spawners", unfished),
            ("fmax", inside(self.best_f(&top, |f| self.yield_per_recruit(f, p)))),
            ("f01", inside(tenth)),
            ("f30", leaving(0.3)),
            ("f40", leaving(0.4)),
            ("unfished_spawners_per_recruit", unfished_per_recruit),
            ("yield_per_recruit_at_fmsy", defined(landed)),
        ]
    }
}
