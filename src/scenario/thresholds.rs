//! The levels under `[metrics]` that a yearly simulation watches.

use super::settings::MetricKeys;
use super::world::Background;
use crate::belief::Evidence;
use crate::findings::Findings;
use crate::keys::{At, Checked, OrText, check};
use crate::model::{Points, World};
use crate::numeric::lanes::lanes;
use crate::numeric::show;
use crate::simulate::yearly::{Confidence, Level, Measure, Thresholds, Yearly};

/// Alone, these may be written with capitals.
const LIMIT_NAMES: [&str; 2] = ["sgen", "smsy"];

/// What holds under one hypothesis alone goes to its background.
pub fn read(
    keys: &MetricKeys,
    Yearly { worlds, points, .. }: &Yearly,
    backgrounds: &mut [Background],
    findings: &mut Findings,
) -> Checked<Thresholds> {
    let of_one_stock = keys.limit.as_ref().filter(|_| worlds[0].model.stocks().is_none());
    let limit = of_one_stock.map(|limit| limits(limit, worlds, points, findings)).transpose()?;
    if let (Some(levels), Some(written)) = (&limit, &keys.limit) {
        describe_limits(levels, written, backgrounds, findings);
    }
    let catch_limit = check::optional("catch_limit", keys.catch_limit, check::not_negative)?;
    catch_limit.into_iter().for_each(|level| findings.number("metrics.catch_limit", level));
    let confidence = keys.confidence.map(|level| confidence(level, worlds, findings).map(Box::new)).transpose()?;
    Ok(Thresholds { limit, stock_limits: Box::default(), catch_limit, confidence })
}

/// Says which parameters a formula's reference points are for, where a future's own can differ from them.
pub fn say_whose_points(subject: &str, measure: &Measure, world: &World, findings: &mut Findings) {
    let changes = !world.noise.drift.is_empty() || !world.noise.paths.is_empty();
    let mut sentences = Vec::new();
    if measure.reads_nominal_points() && (changes || world.is_uncertain()) {
        let mend = if world.is_uncertain() { " For each future's own, put `true_` before their names." } else { "" };
        sentences.push(format!("{subject} uses the reference points of the nominal parameters.{mend}"));
    }
    if measure.reads_own_points() && changes {
        sentences.push(format!(
            "In {subject}, `true_` reference points are those of the parameters that each future starts from, and do \
             not follow their drift or path."
        ));
    }
    sentences.retain(|sentence| findings.notes.iter().all(|(_, said)| said != sentence));
    sentences.into_iter().for_each(|sentence| findings.assume(sentence));
}

/// The limit on spawners under each hypothesis.
pub fn limits(limit: &OrText<f64>, worlds: &[World], points: &Points, findings: &mut Findings) -> Checked<Vec<Level>> {
    let text = match limit {
        OrText::Value(level) => return Ok(vec![Level::Fixed(check::not_negative("limit", *level)?); worlds.len()]),
        OrText::Text(text) => LIMIT_NAMES.into_iter().find(|name| name.eq_ignore_ascii_case(text)).unwrap_or(text),
    };
    let own = |world: usize| {
        let measure = Measure::of_points(text, worlds, world, points)?;
        say_whose_points("`metrics.limit`", &measure, &worlds[world], findings);
        Level::new(measure, worlds[world].is_uncertain(), points.nominal(world))
    };
    (0..worlds.len()).map(own).collect::<Checked<_>>().at("limit")
}

fn describe_limits(levels: &[Level], written: &OrText<f64>, backgrounds: &mut [Background], findings: &mut Findings) {
    let describe = |level: &Level, findings: &mut Findings| {
        findings.number("metrics.limit", level.fixed().unwrap_or(f64::NAN));
        let words = match (level.fixed(), written) {
            (None, OrText::Text(formula)) => format!("each future's own `{}`", formula.trim()),
            (level, _) => show(level.unwrap_or(f64::NAN)),
        };
        findings.assume(format!("Risk is the chance that the spawners are below {words}."));
    };
    if levels.iter().all(|level| level.fixed() == levels[0].fixed()) {
        return describe(&levels[0], findings);
    }
    findings.number("metrics.limit", f64::NAN);
    levels.iter().zip(backgrounds).for_each(|(level, background)| describe(level, &mut background.findings));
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
