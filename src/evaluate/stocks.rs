//! The numbers and tables that describe several stocks in one fishery, and each of them.

use super::curves::curve;
use super::world::{flag_basis, of_one};
use crate::findings::Findings;
use crate::keys::quoted_list;
use crate::model::{CommonRate, Equilibrium, Stocks, World};
use crate::numeric::{LANES, Lanes, linspace, show};
use crate::output::{Frame, TableId};
use crate::scenario::{StockBackground, of_each};
use crate::solve::family::Account;

/// Steps of half a percent.
const RATES: usize = 201;
/// The column that tells a stock's rows from the fishery's.
const NAME: &str = "stock_name";

pub fn account(world: &World, stocks: &Stocks, backgrounds: &[StockBackground], details: bool) -> Account {
    let (mut account, nominal) = (Account::default(), world.nominal());
    for (name, value) in world.reference_points(&nominal, None) {
        account.findings.number(format!("model.{name}"), value[0]);
    }
    if backgrounds.iter().any(|own| own.background.reference.is_main) {
        flag_basis(&world.each_stock(), &mut account.findings);
    }
    let common = CommonRate::new(stocks, &nominal, &Lanes::ONE);
    describe_best_rate(stocks, &common, &mut account.findings);
    if details && world.reference_point("unfished_spawners") > 0.0 {
        account.tables.add(TableId::Curves, trade_off(stocks, &common));
    }
    let mut findings = Vec::new();
    for (stock, own) in stocks.each.iter().zip(backgrounds) {
        let (name, own) = (stock.world.name.as_str(), of_one(&stock.world, &own.background, details));
        account.tables.append(own.tables.map(|frame| frame.label(NAME, name)));
        findings.push((name, own.findings));
    }
    account.findings.extend(&of_each(findings));
    account
}

/// `findings` already holds the fishery's reference points.
fn describe_best_rate(stocks: &Stocks, common: &CommonRate, findings: &mut Findings) {
    let rate = findings.value("model.umsy").unwrap_or(f64::NAN);
    if rate.is_nan() {
        return findings.warn(
            "The fishery has no best common rate: without noise, no stock that it takes can replace itself, or one \
             grows without limit.",
        );
    }
    let mut fates = [("overfishes", Vec::new()), ("loses", Vec::new())];
    for (place, stock) in stocks.each.iter().enumerate() {
        let Equilibrium { overfished, lost, .. } = common.of_stock(place, &Lanes::splat(rate));
        fates[lost[0] as usize].1.extend((overfished[0] > 0.0).then_some(stock.world.name.as_str()));
    }
    let harms = fates.iter().filter(|(_, names)| !names.is_empty());
    let harms: String = harms.map(|(verb, names)| format!(" It {verb} {}.", quoted_list(names, "and"))).collect();
    if !harms.is_empty() {
        findings.find(format!("The best common rate is {}.{harms}", show(rate)));
    }
}

/// The equilibria at each common rate, in all and for each stock.
fn trade_off(stocks: &Stocks, common: &CommonRate) -> Frame {
    let rates = linspace(0.0, 1.0, RATES);
    let along_rates = |at: &dyn Fn(&Lanes) -> Equilibrium| {
        let mut columns: [Vec<f64>; 4] = Default::default();
        for chunk in rates.chunks(LANES) {
            let Equilibrium { catch, spawners, overfished, lost } = at(&Lanes::padded(chunk));
            for (column, values) in columns.iter_mut().zip([catch, spawners, overfished, lost]) {
                column.extend(&values[..chunk.len()]);
            }
        }
        columns
    };
    let against = |x: &[f64], y: &[f64]| x.iter().copied().zip(y.iter().copied()).collect::<Vec<_>>();
    let (names, totals) =
        (["rate.yield", "rate.spawners", "rate.overfished", "rate.lost"], along_rates(&|rate| common.total(rate)));
    let mut by_spawners = against(&totals[1], &totals[0]);
    by_spawners.reverse();
    by_spawners.dedup();
    let mut frame = curve("yield", &by_spawners);
    names.iter().zip(&totals).for_each(|(name, values)| frame.append(curve(name, &against(&rates, values))));
    for (place, stock) in stocks.each.iter().enumerate() {
        for (name, values) in names[..2].iter().zip(along_rates(&|rate| common.of_stock(place, rate))) {
            frame.append(curve(name, &against(&rates, &values)).label(NAME, stock.world.name.as_str()));
        }
    }
    frame
}
