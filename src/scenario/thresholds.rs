//! The levels under `[metrics]` that a yearly simulation watches.

use super::settings::MetricKeys;
use super::world::Background;
use crate::belief::Evidence;
use crate::findings::Findings;
use crate::keys::{At, Checked, Invalid, OrText, check};
use crate::model::{World, reference_point};
use crate::numeric::lanes::lanes;
use crate::numeric::show;
use crate::simulate::yearly::{Confidence, Thresholds};

const LIMIT_NAMES: [&str; 2] = ["sgen", "smsy"];

/// What holds under one hypothesis alone goes to its background.
pub fn read(
    keys: &MetricKeys,
    worlds: &[World],
    backgrounds: &mut [Background],
    findings: &mut Findings,
) -> Checked<Thresholds> {
    let limit = keys.limit.as_ref().map(|limit| limits(limit, worlds)).transpose()?;
    if let Some(levels) = &limit {
        describe_limits(levels, backgrounds, findings);
        if let Some(OrText::Text(name)) = keys.limit.as_ref().filter(|_| worlds.iter().any(has_varying_parameters)) {
            findings
                .assume(format!("The limit is the `{name}` of the nominal parameters, and not of each future's own."));
        }
    }
    let catch_limit = check::optional("catch_limit", keys.catch_limit, check::not_negative)?;
    catch_limit.into_iter().for_each(|level| findings.number("metrics.catch_limit", level));
    let confidence = keys.confidence.map(|level| confidence(level, worlds, findings)).transpose()?;
    Ok(Thresholds { limit, catch_limit, confidence })
}

fn has_varying_parameters(world: &World) -> bool {
    world.is_uncertain() || !world.noise.drift.is_empty() || !world.noise.paths.is_empty()
}

/// The limit on spawners under each hypothesis.
fn limits(limit: &OrText<f64>, worlds: &[World]) -> Checked<Vec<f64>> {
    let name = match limit {
        OrText::Value(level) => return Ok(vec![check::not_negative("limit", *level)?; worlds.len()]),
        OrText::Text(name) => name.to_lowercase(),
    };
    if !LIMIT_NAMES.contains(&name.as_str()) {
        return Err(Invalid::unknown("reference point", &name, &LIMIT_NAMES).at("limit"));
    }
    let own = |world: &World| {
        let level = reference_point(&*world.model, &name, &world.nominal())[0];
        if level.is_nan() {
            let whose = if worlds.len() > 1 { format!("the hypothesis `{}`", world.name) } else { "this model".into() };
            return Err(Invalid::new(format!("{whose} has no `{name}`"))
                .help("give the limit as a number")
                .at("limit"));
        }
        Ok(level)
    };
    worlds.iter().map(own).collect()
}

fn describe_limits(levels: &[f64], backgrounds: &mut [Background], findings: &mut Findings) {
    let describe = |level: f64, findings: &mut Findings| {
        findings.number("metrics.limit", level);
        findings.assume(format!("Risk is the chance that the spawners are below {}.", show(level)));
    };
    if levels.iter().all(|level| *level == levels[0]) {
        return describe(levels[0], findings);
    }
    findings.number("metrics.limit", f64::NAN);
    levels.iter().zip(backgrounds).for_each(|(level, background)| describe(*level, &mut background.findings));
}

fn confidence(level: f64, worlds: &[World], findings: &mut Findings) -> Checked<Confidence> {
    check::that(level > 0.5 && level < 1.0, "confidence", level, "between 0.5 and 1")?;
    let evidence = Evidence::new(worlds, true).at("confidence")?;
    findings.number("metrics.confidence", level);
    let has = |feature: fn(&World) -> bool| worlds.iter().any(feature);
    let left_out = [
        ("noise.drift", has(|world| !world.noise.drift.is_empty())),
        ("noise.path", has(|world| !world.noise.paths.is_empty())),
        ("model.extinct_below", has(|world| world.model.curve().is_some_and(|curve| curve.extinct_below() > 0.0))),
    ];
    for (key, _) in left_out.iter().filter(|(_, is_given)| *is_given) {
        findings.warn(format!(
            "Bayes' rule weighs each hypothesis at its nominal parameters and leaves out `{key}`, so it can be \
             misled more often than `metrics.confidence` allows."
        ));
    }
    if worlds.iter().any(|world| world.noise.errors_of_observation().any(|error| error.bias != 1.0)) {
        findings.warn(
            "Bayes' rule does not know of the observation's `bias`, so it can be misled more often than \
             `metrics.confidence` allows.",
        );
    }
    if worlds.iter().any(|world| world.noise.errors_of_observation().any(|error| error.sd > 0.0)) {
        findings.assume("Bayes' rule allows for observation error only approximately.");
    }
    if let Some([first, second]) = twins(worlds) {
        findings.warn(format!(
            "Bayes' rule weighs only recruits against their spawners, in which `{first}` and `{second}` are alike. It \
             cannot tell them apart."
        ));
    }
    Ok(Confidence { level, evidence })
}

/// Two hypotheses with the same curve and the same noise around it.
fn twins(worlds: &[World]) -> Option<[&str; 2]> {
    let start = worlds[0].initial_stock();
    let spawners = lanes!(i => start * (i + 1) as f64 / 32.0);
    let broods =
        |world: &World| (world.model.curve().map(|curve| curve.at(&spawners, &world.nominal())), world.noise.process);
    let each: Vec<_> = worlds.iter().map(broods).collect();
    let earlier = |later: usize| each[..later].iter().position(|own| *own == each[later]);
    (1..worlds.len()).find_map(|later| Some([&*worlds[earlier(later)?].name, &worlds[later].name]))
}
