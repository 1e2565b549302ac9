//! The review of an escapement goal: reference points over the draws of a prior, profiles and the goal range.
//!
//! With Y(S) the yield that an escapement S sustains, and each draw compared with its own MSY and Smsy:
//!
//! ```text
//! profile.90(S)       P(Y(S) > 0.9·MSY)
//! overfishing.90(S)   P(Y(S) ≤ 0.9·MSY and S < Smsy)
//! goal.90             from the least to the greatest S at which profile.90 reaches `reference.probability`
//! ```
//!
//! Each draw's crossings of 0.9·MSY are solved for, so neither depends on a grid. No mean is given: Smsy is about
//! 1/beta, which has none under a prior that is flat near 0.

mod bands;
mod crossings;
mod equilibria;
mod profile;
mod sample;

use super::curves::{curve, spawners_shown};
use crate::findings::Findings;
use crate::model::{Structure, World};
use crate::numeric::{linspace, show, show_count, show_digits};
use crate::output::Frame;
use crate::scenario::{Background, Reference};
use equilibria::{Equilibria, PERCENTS, Stretches, quantiles, weighted_quantiles};
use indexmap::IndexSet;
use profile::Profile;
use sample::{Sample, Source};

const LEVELS: [(&str, f64); 5] = [("q025", 0.025), ("q05", 0.05), ("q50", 0.5), ("q95", 0.95), ("q975", 0.975)];
const ESCAPEMENTS: usize = 101;
const BAND_POINTS: usize = 51;
/// The share of MSY that a goal usually aims at, and that warnings speak of.
const MAIN_PERCENT: u8 = 90;
/// A profile of a few thousand draws wavers by less than this around the ends of a range.
const DEEP_DIP: f64 = 0.02;
/// Fewer draws without an Smsy than this share hardly move a 95% interval.
const NOTABLE_SHARE: f64 = 0.01;

/// Numbers and notes, and rows of `curves`.
pub type Review = (Findings, Frame);

pub fn of_world(world: &World, background: &Background) -> Review {
    let kept = &background.reference.review;
    // Not `get_or_init`: a thread that waits for the blocks may take up another cell of this same world.
    kept.get().cloned().unwrap_or_else(|| {
        let made = review(world, background);
        kept.get_or_init(|| made).clone()
    })
}

fn review(world: &World, background: &Background) -> Review {
    let Background { fitted, reference, .. } = background;
    let (sample, mut review) = (Sample::new(world, background), Review::default());
    let (findings, frame) = &mut review;
    if sample.source == Source::Nominal && !reference.is_written {
        return review;
    }
    let equilibria = Equilibria::of(&sample);
    let states_numbers = match sample.source {
        Source::Fit => approximates(world, reference, findings),
        Source::Prior | Source::Nominal => true,
    };
    if states_numbers && sample.source != Source::Nominal {
        findings.number("reference.draws", equilibria.count as f64);
        for (name, values) in &equilibria.points {
            state_quantiles(name, quantiles(values.iter().copied(), LEVELS.map(|level| level.1)), findings);
        }
        count_without_smsy(&equilibria, findings);
    }
    if !equilibria.vary() && reference.has_probability() {
        findings.warn(
            "`reference.probability` has no effect, as the yield is certain. Add a `[prior]`, or fit the curve to data.",
        );
    }
    if equilibria.vary() || reference.is_written {
        let reach = reach(world, &equilibria);
        let (goal, profiles) = profiles(&[(1.0, &equilibria)], reference, reach);
        frame.append(profiles);
        if states_numbers {
            findings.extend(&goal);
        }
        if equilibria.vary() && reach > 0.0 {
            let (few, shown) = (sample.thinned(), spawners_shown(world, fitted.as_deref()));
            frame.append(bands::recruits(&few, &linspace(0.0, shown, BAND_POINTS)));
            frame.append(bands::yields(&few, &linspace(0.0, reach, BAND_POINTS)));
        }
    }
    review
}

/// The review over all the hypotheses, each with its weight.
pub fn pooled(worlds: &[(&World, &Background)]) -> Review {
    let each: Vec<Equilibria> = worlds.iter().map(|(world, own)| Equilibria::of(&Sample::new(world, own))).collect();
    let weighted: Vec<(f64, &Equilibria)> =
        worlds.iter().map(|(world, _)| world.weight).zip(&each).filter(|(weight, _)| *weight > 0.0).collect();
    let mut findings = Findings::default();
    let names: IndexSet<&str> = each.iter().flat_map(|own| own.points.keys().copied()).collect();
    for name in names.into_iter().filter(|name| weighted.iter().all(|(_, own)| own.points.contains_key(name))) {
        let values = weighted
            .iter()
            .flat_map(|(weight, own)| own.values(name).iter().map(move |value| (*value, weight / own.count as f64)));
        state_quantiles(name, weighted_quantiles(values, LEVELS.map(|level| level.1)), &mut findings);
    }
    let reach = worlds.iter().zip(&each).map(|((world, _), own)| reach(world, own)).fold(0.0, f64::max);
    let (goal, profiles) = profiles(&weighted, &worlds[0].1.reference, reach);
    findings.extend(&goal);
    (findings, profiles)
}

/// Whether the normal approximation to a fit gives intervals and a goal, and not only a profile to look at.
fn approximates(world: &World, reference: &Reference, findings: &mut Findings) -> bool {
    if world.model.structure() == Structure::Biomass {
        if reference.is_written {
            findings.warn(
                "The estimates of a production model are too far from normal to give intervals or a goal range. Set \
                 `fit.as_prior = true` to take them from its posterior.",
            );
        }
        return false;
    }
    if reference.is_main {
        findings.assume(
            "The intervals of the reference points and the goal range come from the normal approximation to the fit, \
             with its noise taken as known.",
        );
    }
    reference.is_main
}

fn state_quantiles(name: &str, values: [f64; 5], findings: &mut Findings) {
    for ((suffix, _), value) in LEVELS.into_iter().zip(values) {
        findings.number(format!("model.{name}.{suffix}"), value);
    }
}

fn count_without_smsy(equilibria: &Equilibria, findings: &mut Findings) {
    let (lacking, count) = (equilibria.without_smsy(), equilibria.count);
    findings.number("reference.draws_without_smsy", lacking as f64);
    let failing = equilibria.values("unfished_spawners").iter().filter(|unfished| **unfished == 0.0).count();
    let reason = match failing {
        0 => "the stock or its yield has no limit".into(),
        _ if failing == lacking => "the stock cannot replace itself".into(),
        _ => format!(
            "in {} the stock cannot replace itself, and in the rest it has no limit",
            show_count(failing as u64)
        ),
    };
    let text = format!(
        "{} of the {} draws have no Smsy: {reason}. The quantiles of Smsy, MSY and Umsy leave them out, and the yield \
         profiles count them as misses.",
        show_count(lacking as u64),
        show_count(count as u64)
    );
    match lacking as f64 / count as f64 {
        0.0 => {}
        ..NOTABLE_SHARE => findings.assume(text),
        _ => findings.warn(text),
    }
}

/// The nominal unfished level, or if there is none, a usual one among the draws that have one.
fn reach(world: &World, equilibria: &Equilibria) -> f64 {
    let nominal = world.reference_point("unfished_spawners");
    let drawn = equilibria.values("unfished_spawners").iter().copied().filter(|unfished| *unfished > 0.0);
    if nominal > 0.0 { nominal } else { quantiles(drawn, [0.5])[0] }
}

/// The goal ranges, and the profiles at the listed escapements or else up to `reach`.
fn profiles(weighted: &[(f64, &Equilibria)], reference: &Reference, reach: f64) -> Review {
    let (mut findings, mut frame) = Review::default();
    let usual = if reach > 0.0 { linspace(0.0, reach, ESCAPEMENTS) } else { Vec::new() };
    let spawners = reference.spawners.as_ref().unwrap_or(&usual);
    if reference.is_main {
        findings.number("reference.probability", reference.probability());
    }
    for (place, percent) in PERCENTS.into_iter().enumerate() {
        let profile = |pick: fn(&Stretches) -> &[[f64; 2]]| {
            Profile::new(weighted.iter().flat_map(|(weight, own)| {
                pick(&own.stretches[place]).iter().map(move |stretch| (*stretch, weight / own.count as f64))
            }))
        };
        let (good, overfished) = (profile(|own| &own.good), profile(|own| &own.overfished));
        for (name, profile) in [("profile", &good), ("overfishing", &overfished)] {
            let points: Vec<_> = spawners.iter().map(|at| (*at, profile.at(*at))).collect();
            frame.append(curve(&format!("{name}.{percent}"), &points));
        }
        state_goal(percent, &good, reference, &mut findings);
    }
    (findings, frame)
}

fn state_goal(percent: u8, profile: &Profile, reference: &Reference, findings: &mut Findings) {
    let range = profile.range(reference.probability());
    let [lower, upper] = range.unwrap_or([f64::NAN; 2]);
    findings.number(format!("goal.{percent}.lower"), lower);
    findings.number(format!("goal.{percent}.upper"), upper);
    findings.number(format!("goal.{percent}.peak"), profile.peak());
    let lowest = range.map_or(1.0, |range| profile.lowest_in(range));
    if percent == MAIN_PERCENT && reference.is_main && lowest < reference.probability() - DEEP_DIP {
        findings.warn(format!(
            "The yield profile has several peaks. Inside the goal range, from {} to {}, the chance of {percent}% of MSY \
             falls as low as {}%.",
            show(lower),
            show(upper),
            show_digits(100.0 * lowest, 2)
        ));
    }
}
