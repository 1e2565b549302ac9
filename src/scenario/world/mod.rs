//! One yearly world from its tables: data → fit → model × noise × prior.
//!
//! A parameter's nominal value is the one in `[model]`, or else the mean of its distribution, or else the fit's.

mod doubts;
mod posterior;
mod schedules;

use super::files::Files;
use super::nature::{Filled, Hypothesis, Unknowns};
use super::reference::Reference;
use super::tree::{read_section, section};
use crate::data::DataKeys;
use crate::findings::Findings;
use crate::fit::{self, FitKeys, Fitted, Target};
use crate::keys::{At, Checked, Invalid, Table, Value, check, refuse_unknown};
use crate::model::{self, NoiseKeys, Structure, World};
use crate::numeric::show;
use std::sync::Arc;

/// What is known about a world beside its equations.
#[derive(Default)]
pub struct Background {
    pub findings: Findings,
    pub fitted: Option<Arc<Fitted>>,
    pub reference: Arc<Reference>,
}

pub fn build(hypothesis: &Hypothesis, files: &Files) -> Checked<(World, Background)> {
    let nature = &hypothesis.tree;
    let table = section(nature, "model")?.into_owned();
    let keys = model::keys(&table).at("model")?;
    refuse_unknown(&table, &[&keys]).at("model")?;
    let (mut filled, mut findings) = (Filled::new(table, keys), Findings::default());
    schedules::add(&mut filled.table, files, &mut findings).at("model")?;
    let mut unknowns = Unknowns::read(nature, &filled.names(), files)?;
    let mut noise_table = section(nature, "noise")?.into_owned();
    let noise_keys = |table: &Table| crate::keys::read::<NoiseKeys>(&table.clone().into()).at("noise");
    let mut means = unknowns.means();
    for (name, keys) in &noise_keys(&noise_table)?.parameters {
        let origin = format!("noise.parameters.{name}");
        let has_prior = unknowns.means().iter().any(|(other, ..)| other == name);
        check::unused(&[(name, has_prior)], "here, as it is redrawn every year under `[noise.parameters]`")
            .at("prior")?;
        means.push((name.clone(), keys.build().under(&origin)?.mean(), origin));
    }
    means.iter().try_for_each(|(name, mean, origin)| filled.fill(name, *mean, origin))?;
    let fit = fitted(nature, &filled.table, files)?;
    let mut estimated = Vec::new();
    if let Some(Fit { fitted, keys, .. }) = &fit {
        findings.extend(&fitted.findings);
        let has_start = filled.has("initial");
        let used = apply(fitted, &mut filled, &mut noise_table, &mut findings)?;
        let is_idle = keys.as_prior && used.is_empty();
        check::unused(&[("as_prior", is_idle)], "as the scenario replaces every fitted parameter").at("fit")?;
        if keys.as_prior && fitted.posterior.is_none() {
            let (marginals, correlations) = fitted.joint_normal(&used);
            unknowns.marginals.extend(marginals);
            unknowns.correlations.extend(correlations);
        }
        estimated.extend(used.iter().map(|index| fitted.estimates[*index].0).chain((!has_start).then_some("initial")));
    }
    let model = model::read(&filled.table).map_err(|invalid| filled.place(invalid))?;
    model.describe(&mut findings);
    doubts::warn_of_distant_means(model.parameters(), &means, &mut findings);
    let noise = noise_keys(&noise_table)?.build(&*model, &mut findings).at("noise")?;
    doubts::warn_of_half_a_curve(&*model, &filled.table, unknowns.drawn_from_file(), &mut findings);
    if let Some(Fit { fitted, .. }) = fit.as_ref().filter(|_| estimated.iter().any(|name| *name != "initial")) {
        doubts::check_units(fitted, hypothesis.is_managed && model.structure() == Structure::Recruits, &mut findings)?;
        doubts::warn_of_extrapolation(&*model, fitted, &mut findings);
    }
    let mut prior = unknowns.into_prior(model.parameters(), &mut findings)?;
    if let Some(Fit { fitted, keys, identity }) = &fit
        && let Some(posterior) = fitted.posterior.as_ref().filter(|_| keys.as_prior)
    {
        prior = posterior::join((identity, posterior), &estimated, model.parameters(), prior, files, &mut findings)?;
    }
    doubts::warn_of_boundless_stock(&*model, &prior, &mut findings);
    let reference = Reference::shared(hypothesis, files)?;
    let world =
        World { name: hypothesis.name.clone(), weight: hypothesis.weight, model, noise, prior, basis: reference.basis };
    Ok((world, Background { findings, fitted: fit.map(|fit| fit.fitted), reference }))
}

struct Fit {
    fitted: Arc<Fitted>,
    keys: FitKeys,
    /// All that it depends on.
    identity: String,
}

fn fitted(nature: &Table, model: &Table, files: &Files) -> Checked<Option<Fit>> {
    let (data, keys) = match (read_section::<DataKeys>(nature, "data")?, read_section::<FitKeys>(nature, "fit")?) {
        (None, None) => return Ok(None),
        (Some(_), None) => {
            return Err(Invalid::new("nothing uses `[data]`")
                .help("add an empty `[fit]` table to fit the model to it")
                .at("data"));
        }
        (None, Some(_)) => {
            return Err(Invalid::new("there are no data to fit").help("add `[data]` with `file = \"...\"`").at("fit"));
        }
        (Some(data), Some(keys)) => (data, keys),
    };
    let target = Target::of(model).at("model")?;
    let identity = format!("fit {} {} {target:?}", nature["data"], nature["fit"]);
    let fitted = files.once(identity.clone(), || fit::fit(&files.attach(&data), &keys, target))?;
    Ok(Some(Fit { fitted, keys, identity }))
}

/// Fills in what the model and the noise leave out. Gives the places of the estimates that were used.
fn apply(fitted: &Fitted, filled: &mut Filled, noise: &mut Table, findings: &mut Findings) -> Checked<Vec<usize>> {
    let mut used = Vec::new();
    for (index, (name, value)) in fitted.estimates.iter().enumerate() {
        if filled.has(name) {
            findings.assume(format!(
                "The scenario's own value replaces the fitted `{name}` of {}. The other estimates are as fitted.",
                show(*value)
            ));
        } else {
            filled.fill(name, *value, "fit")?;
            used.push(index);
        }
    }
    if filled.table["kind"].as_str() != Some("age") {
        let cap = filled.table.get("max_stock").and_then(|cap| crate::keys::read(cap).ok()).unwrap_or(f64::INFINITY);
        filled.fill("initial", fitted.initial.min(cap), "fit")?;
    }
    let (source, sd) = fitted.noise;
    if let Value::Table(factor) = noise.entry(source).or_insert_with(|| Table::new().into()) {
        if !factor.contains_key("variance") {
            factor.entry("sd").or_insert(sd.into());
        }
        // A fit on the log scale gives the median, so the noise around it must have median 1.
        factor.entry("bias_correct").or_insert(false.into());
    }
    Ok(used)
}
