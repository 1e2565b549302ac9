//! The numbers and tables that describe a yearly world before any policy is played in it.

use super::curves::{curve, draws, observations, recruitment_curves};
use super::review::{self, Review};
use crate::findings::Findings;
use crate::model::{Basis, World};
use crate::output::TableId;
use crate::scenario::{Background, Cell, YearlySystem};
use crate::solve::family::Account;

pub fn account(system: &YearlySystem, world: usize, background: &Background, details: bool) -> Account {
    let (backgrounds, world) = (&system.stocks[world], &system.simulator.worlds[world]);
    match world.model.stocks() {
        Some(stocks) => super::stocks::account(world, stocks, backgrounds, details),
        None => of_one(world, background, details),
    }
}

pub fn of_one(world: &World, background: &Background, details: bool) -> Account {
    let mut account = Account::default();
    let points = world.reference_points(&world.nominal(), None);
    points.iter().for_each(|(name, value)| account.findings.number(format!("model.{name}"), value[0]));
    if points.iter().any(|(name, value)| *name == "smsy" && value[0].is_nan()) {
        account.findings.warn(
            "The model has no Smsy: without noise, the stock cannot replace itself, grows without limit, or yields \
             more at every F however high.",
        );
    }
    state_basis(world, &mut account.findings);
    if background.reference.is_main {
        flag_basis(&[world], &mut account.findings);
    }
    if details {
        account.tables.add(TableId::Data, background.fitted.as_deref().map(observations).unwrap_or_default());
        account.tables.add(TableId::Posterior, background.fitted.as_deref().map(draws).unwrap_or_default());
        account.tables.add(TableId::Curves, recruitment_curves(world, background.fitted.as_deref()));
        account.tables.add(TableId::Curves, curve("yield", &world.yield_curve()));
    }
    // A review can take longer than a cell's simulation, so a large sweep has one only if it asks.
    if details || background.reference.is_written {
        add(review::of_world(world, background), details, &mut account);
    }
    account
}

/// What holds of a cell's hypotheses together.
pub fn of_whole(system: &YearlySystem, cell: &Cell) -> Account {
    let (mut account, details) = (Account::default(), cell.keep.details);
    let worlds: Vec<_> = system.simulator.worlds.iter().zip(cell.backgrounds.iter().map(|(_, own)| own)).collect();
    let reference = &worlds[0].1.reference;
    if reference.is_written || (reference.is_main && details) {
        flag_basis(&worlds.iter().map(|(world, _)| *world).collect::<Vec<_>>(), &mut account.findings);
        add(review::pooled(&worlds), details, &mut account);
    }
    account
}

fn add((findings, curves): Review, details: bool, account: &mut Account) {
    account.findings.extend(&findings);
    if details {
        account.tables.add(TableId::Curves, curves);
    }
}

/// Says in a number which curve the reference points are for, if these worlds have noise and agree.
pub fn flag_basis(worlds: &[&World], findings: &mut Findings) {
    let noisy = worlds.iter().filter(|world| world.has_process_noise());
    let mut each = noisy.map(|world| world.basis.unwrap_or(Basis::as_written(&world.noise.process)));
    if let Some(basis) = each.next().filter(|first| each.all(|basis| basis == *first)) {
        findings.number("reference.is_mean", f64::from(basis == Basis::Mean));
    }
}

fn state_basis(world: &World, findings: &mut Findings) {
    if !world.has_process_noise() {
        if world.basis.is_some() {
            findings.warn("`reference.basis` has no effect, as there is no `noise.process`.");
        }
        return;
    }
    let what = if world.model.curve().is_some() { "recruitment" } else { "growth" };
    let written = Basis::as_written(&world.noise.process);
    findings.assume(match world.basis {
        Some(basis) if basis != written => format!(
            "Reference points are for {} {what}, in limits and formulas too. The model as written gives the {}.",
            basis.name(),
            written.name()
        ),
        Some(_) => format!("Reference points are for {} {what}, which the model gives as written.", written.name()),
        None => format!(
            "Reference points are for the model as written, which gives {} {what}. `reference.basis` chooses between \
             the mean and the median.",
            written.name()
        ),
    });
}
