//! A world of several stocks, each of which is built as a single one is.

pub mod limits;
mod members;
mod remarks;
mod synchrony;

pub use members::are_several;
pub use remarks::of_each;

use super::files::Files;
use super::nature::Hypothesis;
use super::tree::{self, section};
use super::world::{self, Background};
use crate::findings::Findings;
use crate::keys::{At, Checked, Invalid, OrText, Table, quoted_list, read};
use crate::model::{NoiseKeys, Stocks, World};
use members::Member;
use std::sync::Arc;

/// Names that a table gives to the sum of its stocks.
const TOTALS: [&str; 5] = ["total", "totals", "all", "sum", "combined"];

/// What is known about one of several stocks beside its equations.
pub struct StockBackground {
    /// Its findings have gone to the fishery's.
    pub background: Background,
    /// In place of `metrics.limit`.
    pub limit: Option<OrText<f64>>,
}

/// A hypothesis's world and its background, with that of each stock where it has several.
pub fn build(hypothesis: &Hypothesis, files: &Files) -> Checked<(World, (Background, Vec<StockBackground>))> {
    let nature = &hypothesis.tree;
    if !are_several(nature) {
        return world::build(hypothesis, files).map(|(world, background)| (world, (background, Vec::new())));
    }
    let mut findings = Findings::default();
    let members = Member::all_of(hypothesis, files, &mut findings)?;
    let (worlds, mut backgrounds) = build_each(&members, files)?;
    describe(&members, nature, &mut findings);
    let synchrony = synchrony::read(nature, &worlds, &backgrounds, &mut findings)?;
    warn_of_fits(&members, &backgrounds, nature, &mut findings);
    let own = worlds.iter().zip(&mut backgrounds).map(|(world, own)| (&*world.name, std::mem::take(&mut own.findings)));
    findings.extend(&of_each(own.collect()));

    let stocks = Stocks::new(worlds.into_iter().zip(members.iter().map(|own| own.vulnerability)).collect(), synchrony);
    let mut errors = section(nature, "noise")?.into_owned();
    errors.retain(|key, _| NoiseKeys::OF_MANAGER.contains(&key));
    let mut noise =
        read::<NoiseKeys>(&errors.into()).and_then(|keys| keys.build(&stocks, &mut findings)).at("noise")?;
    stocks.add_changes(&mut noise);
    let (name, weight, prior) = (hypothesis.name.clone(), hypothesis.weight, stocks.prior());
    let world = World { name, weight, model: Arc::new(stocks), noise, prior, basis: None };
    let history = total_history(&backgrounds);
    let each =
        backgrounds.into_iter().zip(members).map(|(background, own)| StockBackground { background, limit: own.limit });
    Ok((world, (Background { findings, history, ..Background::default() }, each.collect())))
}

/// The sum of the stocks' histories, as far back as all of them go.
fn total_history(stocks: &[Background]) -> Vec<f64> {
    let years = stocks.iter().map(|own| own.history.len()).min().unwrap_or(0);
    let total = |back: usize| stocks.iter().map(|own| own.history[own.history.len() - back]).sum();
    (1..=years).rev().map(total).collect()
}

/// Metrics are by stock, so every hypothesis must have the same ones.
pub fn refuse_unlike(worlds: &[World]) -> Checked<()> {
    let names = |world: &World| {
        let stocks = world.model.stocks().into_iter().flat_map(|stocks| &stocks.each);
        stocks.map(|stock| stock.world.name.clone()).collect::<Vec<_>>()
    };
    match worlds.iter().find(|world| names(world) != names(&worlds[0])) {
        None => Ok(()),
        Some(world) => Err(Invalid::new(format!(
            "`{}` and `{}` do not have the same stocks, in the same order",
            worlds[0].name, world.name
        ))
        .help("list every stock under `[stocks]`, and let the hypotheses change their keys")
        .at(&world.name)
        .at("hypotheses")),
    }
}

/// The fault is the first stock's, and names every other that fails.
fn build_each(members: &[Member], files: &Files) -> Checked<(Vec<World>, Vec<Background>)> {
    let built: Vec<_> = members.iter().map(|member| build_one(&member.nature, files)).collect();
    let failures: Vec<(&Member, &Invalid)> =
        members.iter().zip(&built).filter_map(|(member, built)| Some((member, built.as_ref().err()?))).collect();
    let [(member, first), others @ ..] = &failures[..] else { return built.into_iter().collect() };
    let mut invalid = member.nature.place((*first).clone());
    if members.len() > 1 && failures.len() == members.len() && others.iter().all(|(_, other)| other == first) {
        return Err(Invalid { cause: first.cause.clone(), ..invalid });
    }
    if !others.is_empty() {
        let names: Vec<&str> = others.iter().map(|(member, _)| member.nature.name.as_str()).collect();
        invalid.cause += &format!(". There is also a fault in {}", quoted_list(&names, "and"));
    }
    let has_by = members.iter().any(|other| other.is_from_data);
    if has_by && !member.is_from_data && !member.nature.tree.contains_key("data") {
        invalid.cause += ". That name is not among those that `data.by` finds, so nothing is fitted for it";
    }
    if member.is_from_data && first.key.first().is_some_and(|key| key == "fit" || key == "data") {
        let mend = invalid.help.take().map_or(String::new(), |mend| mend + ". ");
        invalid.help = Some(
            mend + "To leave a stock out of the fit, list the others in `data.where`; it stays in the fishery if you give it `[stocks.NAME.model]`",
        );
    }
    Err(invalid)
}

fn build_one(stock: &Hypothesis, files: &Files) -> Checked<(World, Background)> {
    if tree::get(&stock.tree, &["model", "kind"]).and_then(|kind| kind.as_str()) == Some("age") {
        return Err(Invalid::new(
            "an age model is fished age by age, so it cannot lose the same share as other stocks",
        )
        .help("use `stock_recruit`, `stage` or `production`, or run this stock by itself")
        .under("model.kind"));
    }
    world::build(stock, files)
}

fn describe(members: &[Member], nature: &Table, findings: &mut Findings) {
    members.iter().for_each(|own| findings.number(format!("vulnerability.{}", own.nature.name), own.vulnerability));
    let names: Vec<&str> = members.iter().map(|own| own.nature.name.as_str()).collect();
    findings.assume(format!(
        "One fishery takes {}. The manager sees their total, and sets one rate or quota.",
        quoted_list(&names, "and")
    ));
    findings.assume(match members.iter().all(|own| own.vulnerability == 1.0) {
        true => "Every stock loses the same share to the fishery.",
        false => {
            "Each stock loses the common rate times its `vulnerability`. A policy's rate and its `max_harvest_rate` \
             are that common rate, and not the share of the total. Control laws and advice take the stocks in their \
             first year's proportions."
        }
    });
    let is_total = |name: &&&str| TOTALS.contains(&name.to_lowercase().as_str());
    for name in names.iter().filter(is_total).filter(|_| tree::get(nature, &["data", "by"]).is_some()) {
        findings.warn(format!(
            "`{name}` is taken as a stock. If it is the sum of the others, they are counted twice: list them alone in \
             `data.where`."
        ));
    }
}

fn warn_of_fits(members: &[Member], backgrounds: &[Background], nature: &Table, findings: &mut Findings) {
    let fits = || members.iter().zip(backgrounds).filter_map(|(member, own)| Some((member, own.fitted.as_deref()?)));
    if fits().any(|(_, fitted)| fitted.noise.0 == "observation")
        && tree::get(nature, &["noise", "observation"]).is_none()
    {
        findings.warn(
            "The fits measure the error of each stock's index, but the manager is taken to see the total without \
             error. Give its error as `noise.observation`.",
        );
    }
    let has_history = |own: &Member| tree::get(&own.nature.tree, &["fit", "history"]) == Some(&true.into());
    let started = fits().filter(|(member, _)| has_history(member));
    let ends: Vec<i64> = started.filter_map(|(_, fitted)| Some(fitted.observations.last()?.year)).collect();
    if let (Some(first), Some(last)) = (ends.iter().min(), ends.iter().max())
        && first != last
    {
        findings.warn(format!(
            "The stocks' data end in different years, from {first} to {last}, so `fit.history` starts them out of step. \
             `data.years` can end them together."
        ));
    }
    let shared = fits().find(|(member, fitted)| {
        fits().any(|(other, same)| std::ptr::eq(*fitted, same) && other.nature.name != member.nature.name)
    });
    if let Some((member, fitted)) = shared {
        findings.warn(format!(
            "`{}` is fitted to the same {} rows as another stock. Name the column of stocks with `data.by`, or give \
             each its own `data`.",
            member.nature.name,
            fitted.observations.len()
        ));
    }
}
