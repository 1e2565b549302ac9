//! A production fit's posterior as the prior of a world.

use crate::findings::Findings;
use crate::fit::{Held, Posterior};
use crate::keys::{Checked, Invalid, quoted_list};
use crate::model::{Draws, Parameter, Prior};
use crate::numeric::{LANES, show, show_digits};
use crate::random::{Block, Streams};
use crate::scenario::files::Files;
use std::sync::Arc;

/// The columns of the posterior's rows, which are also the model's parameters, in order.
const NAMES: [&str; 4] = ["r", "k", "q", "initial"];
/// How many draws stand for the scenario's own prior. Each needs a posterior of its own.
const SETTINGS: usize = 128;
/// Each is the middle one of this many, in order of size, so that they spread evenly.
const DRAWS_PER_SETTING: usize = 32;

/// Draws the parameters that were `fitted` jointly, and to agree with those that the scenario gives, whose own
/// distributions in `own` are not updated. `fit` identifies the posterior.
pub fn join(
    (fit, posterior): (&str, &Posterior),
    fitted: &[&str],
    parameters: &[Parameter],
    own: Prior,
    files: &Files,
    findings: &mut Findings,
) -> Checked<Prior> {
    let is_fitted = NAMES.map(|name| fitted.contains(&name));
    // A start that is drawn by itself bears on nothing else, and keeps its own stream.
    let is_apart = own.draws.is_none() && own.places().iter().all(|place| parameters[*place].is_initial);
    let settings = if is_apart {
        vec![parameters.iter().map(|parameter| parameter.value).collect()]
    } else {
        spread(&own, parameters)
    };
    let hold = |values: &Vec<f64>| [0, 1, 2].map(|place| (!is_fitted[place]).then_some(values[place]));
    let held: Vec<Held> = settings.iter().map(hold).collect();
    let joined: Vec<usize> = if is_apart { Vec::new() } else { own.places() };
    let places: Vec<usize> = (0..NAMES.len()).filter(|place| is_fitted[*place] || joined.contains(place)).collect();
    let made = files.once(format!("posterior of {fit} {is_fitted:?} {places:?} {settings:?}"), || {
        let (groups, mut findings) = (posterior.draws(&held), Findings::default());
        report_lost(groups.iter().filter(|rows| rows.is_empty()).count(), groups.len(), &is_fitted, &mut findings)?;
        let mut rows: Vec<[f64; 4]> = Vec::new();
        for (group, values) in groups.iter().zip(&settings) {
            rows.extend(group.iter().map(|&[r, k, q, today]| [r, k, q, if is_fitted[3] { today } else { values[3] }]));
        }
        posterior.describe(&rows, &held[0], &mut findings);
        warn_of_unlikely_estimates(&rows, &is_fitted, parameters, &mut findings);
        // A solver takes some dozens of rows at equal steps from the first, which then span MSY and miss its extreme.
        rows.sort_by(|a, b| posterior.msy(a[0], a[1]).total_cmp(&posterior.msy(b[0], b[1])));
        let half_step = rows.len() / 100;
        rows.rotate_left(half_step);
        let columns = |row: &[f64; 4]| places.iter().map(|place| row[*place]).collect::<Vec<f64>>();
        Ok((Arc::new(rows.iter().map(columns).collect::<Vec<_>>()), findings))
    })?;
    findings.assume(format!(
        "Each replicate draws its own {} together from the fit's posterior, once.",
        quoted_list(fitted, "and")
    ));
    findings.extend(&made.1);
    let marginals = if is_apart { own.marginals } else { Vec::new() };
    Prior::new(parameters, marginals, &[], Some(Draws { places, rows: made.0.clone() }))
}

/// Values of every parameter that stand for a prior, each with the same weight.
fn spread(prior: &Prior, parameters: &[Parameter]) -> Vec<Vec<f64>> {
    let (count, mut rows) = (SETTINGS * DRAWS_PER_SETTING, Vec::<Vec<f64>>::new());
    for block in 0..count / LANES {
        let drawn = prior.draw(parameters, Streams::new(0), Block::new(block, count));
        rows.extend((0..LANES).map(|lane| drawn.iter().map(|values| values[lane]).collect()));
    }
    let first = prior.places().into_iter().min().unwrap_or(0);
    rows.sort_by(|a, b| a[first].total_cmp(&b[first]));
    rows.into_iter().skip(DRAWS_PER_SETTING / 2).step_by(DRAWS_PER_SETTING).collect()
}

/// Reports the scenario's own settings under which no stock survives the catches.
fn report_lost(lost: usize, settings: usize, is_fitted: &[bool; 4], findings: &mut Findings) -> Checked<()> {
    let given: Vec<&str> = (0..3).filter(|place| !is_fitted[*place]).map(|place| NAMES[place]).collect();
    let given = quoted_list(&given, "and");
    if lost == settings {
        return Err(Invalid::new(format!(
            "with the scenario's own {given}, no stock could have survived the recorded catches"
        ))
        .help(format!("check the unit of {given}, leave that to the fit, or set `as_prior = false`"))
        .under("fit.as_prior"));
    }
    if lost > 0 {
        findings.warn(format!(
            "{}% of the prior of {given} could not have survived the recorded catches, and is left out.",
            show_digits(100.0 * lost as f64 / settings as f64, 2)
        ));
    }
    Ok(())
}

/// The estimates are not refitted around what the scenario gives, so they may lie far from the draws.
fn warn_of_unlikely_estimates(
    rows: &[[f64; 4]],
    is_fitted: &[bool; 4],
    parameters: &[Parameter],
    findings: &mut Findings,
) {
    if !is_fitted[..3].contains(&false) {
        return;
    }
    for place in (0..NAMES.len()).filter(|place| is_fitted[*place]) {
        let mut drawn: Vec<f64> = rows.iter().map(|row| row[place]).collect();
        drawn.sort_by(f64::total_cmp);
        let [low, median, high] = [0.025, 0.5, 0.975].map(|level| drawn[(level * drawn.len() as f64) as usize]);
        if !(low..=high).contains(&parameters[place].value) {
            findings.warn(format!(
                "To agree with the scenario's own values, `{}` is drawn around {}. The reference points and what a \
                 manager expects still rest on its estimate of {}.",
                NAMES[place],
                show(median),
                show(parameters[place].value)
            ));
        }
    }
}
