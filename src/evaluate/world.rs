//! The numbers and tables that describe a yearly world before any policy is played in it.

use super::curves::{curve, observations, recruitment_curve};
use super::profile::yield_profiles;
use crate::output::TableId;
use crate::scenario::{Background, YearlySystem};
use crate::solve::family::Account;

pub fn account(system: &YearlySystem, world: usize, background: &Background, details: bool) -> Account {
    let (world, mut account) = (&system.simulator.worlds[world], Account::default());
    let points = world.model.reference_points(&world.nominal());
    points.iter().for_each(|(name, value)| account.findings.number(format!("model.{name}"), value[0]));
    if points.iter().any(|(name, value)| *name == "smsy" && value[0].is_nan()) {
        account.findings.warn(
                "The model has no Smsy: without noise, the stock cannot replace itself, grows without limit, or yields more at every F however high.",
            );
    }
    if details {
        account.tables.add(TableId::Data, background.fitted.as_deref().map(observations).unwrap_or_default());
        account.tables.add(TableId::Curves, recruitment_curve(world, background.fitted.as_deref()));
        let yields = world.model.yield_curve();
        let escapements: Vec<f64> = yields.iter().map(|point| point.0).collect();
        account.tables.add(TableId::Curves, curve("yield", &yields));
        account.tables.add(TableId::Curves, yield_profiles(world, background.fitted.as_deref(), &escapements));
    }
    account
}
