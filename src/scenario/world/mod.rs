//! One yearly world from its tables: data → fit → model × noise × prior.
//!
//! A parameter's nominal value is the one in `[model]`, or else the mean of its distribution, or else the fit's.

mod doubts;
mod estimates;
mod past;
mod posterior;
mod sample;
mod schedules;

use super::files::Files;
use super::nature::{Filled, Hypothesis, Unknowns};
use super::reference::Reference;
use super::tree::section;
use crate::findings::Findings;
use crate::fit::{Fitted, mixture};
use crate::keys::{At, Checked, Table, check, refuse_unknown};
use crate::model::{self, NoiseKeys, Structure, World};
use estimates::Fit;
use std::sync::Arc;

/// What is known about a world beside its equations.
#[derive(Default)]
pub struct Background {
    pub findings: Findings,
    pub fitted: Option<Arc<Fitted>>,
    pub reference: Arc<Reference>,
    /// With `fit.history`: the stock as it was seen in consecutive years, ending with the one before year 0.
    pub history: Vec<f64>,
}

pub fn build(hypothesis: &Hypothesis, files: &Files) -> Checked<(World, Background)> {
    let nature = &hypothesis.tree;
    let table = section(nature, "model")?.into_owned();
    let keys = model::keys(&table).at("model")?;
    refuse_unknown(&table, &[&keys, estimates::keys_of_other_curves(nature)]).at("model")?;
    let (mut filled, mut findings) = (Filled::new(table, keys), Findings::default());
    schedules::add(&mut filled.table, files, &mut findings).at("model")?;
    let mut unknowns = Unknowns::read(nature, &filled.names(), files)?;
    let mut noise_table = section(nature, "noise")?.into_owned();
    let means = means(&unknowns, &noise_table)?;
    means.iter().try_for_each(|(name, mean, origin)| filled.fill(name, *mean, origin))?;
    let fit = Fit::read(nature, &filled.table, files)?;
    let mut estimated = Vec::new();
    if let Some(fit @ Fit { fitted, keys, .. }) = &fit {
        findings.extend(&fitted.findings);
        doubts::warn_of_other_spawners(nature, files, &mut findings)?;
        if !filled.has("productivity") {
            doubts::warn_of_loose_breakpoint(&means, &mut findings);
        }
        let has_start = filled.has("initial");
        let used = fit.fill_model(&mut filled, &mut findings)?;
        keys.curves.iter().for_each(|curves| mixture::rewrite(&mut filled.table, curves));
        past::fill_start(fit, &mut filled, hypothesis.is_managed, &mut findings)?;
        fit.report_ignored_rho(&noise_table, &mut findings);
        fit.fill_noise(&mut noise_table);
        if keys.is_prior() && fitted.posterior.is_none() && fitted.sample.is_none() {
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
    let prior = unknowns.into_prior(model.parameters(), &mut findings)?;
    let reference = Reference::shared(hypothesis, files)?;
    let mut world =
        World { name: hypothesis.name.clone(), weight: hypothesis.weight, model, noise, prior, basis: reference.basis };
    let mut history = Vec::new();
    if let Some(fit) = &fit {
        join_draws(fit, &estimated, hypothesis, &mut world, files, &mut findings)?;
        history = past::history(fit, &*world.model, &mut findings);
        if hypothesis.is_managed {
            fit.warn_of_stopped_drift(&noise_table, &mut findings);
        }
    }
    doubts::warn_of_boundless_stock(&*world.model, &world.prior, &mut findings);
    Ok((world, Background { findings, fitted: fit.map(|fit| fit.fitted), reference, history }))
}

fn noise_keys(table: &Table) -> Checked<NoiseKeys> {
    crate::keys::read(&table.clone().into()).at("noise")
}

/// The mean of each parameter that has a distribution, and the path of the key that gives it.
fn means(unknowns: &Unknowns, noise: &Table) -> Checked<Vec<(String, f64, String)>> {
    let mut means = unknowns.means();
    for (name, keys) in &noise_keys(noise)?.parameters {
        let origin = format!("noise.parameters.{name}");
        let has_prior = unknowns.means().iter().any(|(other, ..)| other == name);
        check::unused(&[(name, has_prior)], "here, as it is redrawn every year under `[noise.parameters]`")
            .at("prior")?;
        means.push((name.clone(), keys.build().under(&origin)?.mean(), origin));
    }
    Ok(means)
}

/// Adds the fit's joint draws of the `estimated` parameters to the prior, if it has some and they are wanted.
fn join_draws(
    fit: &Fit,
    estimated: &[&str],
    hypothesis: &Hypothesis,
    world: &mut World,
    files: &Files,
    findings: &mut Findings,
) -> Checked<()> {
    if !fit.keys.is_prior() {
        return Ok(());
    }
    if let Some(posterior) = &fit.fitted.posterior {
        let (own, parameters) = (std::mem::take(&mut world.prior), world.model.parameters());
        world.prior = posterior::join((&fit.identity, posterior), estimated, parameters, own, files, findings)?;
    }
    if let Some(sample) = &fit.fitted.sample {
        sample::join((fit, sample), estimated, &*section(&hypothesis.tree, "noise")?, world, files, findings)?;
        if hypothesis.is_managed {
            sample::warn_of_outsized_draws((fit, sample), world, findings);
        }
    }
    Ok(())
}
