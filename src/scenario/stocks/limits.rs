//! Each stock's own limit on spawners.

use super::{StockBackground, of_each};
use crate::findings::Findings;
use crate::keys::{At, Checked, Invalid, OrText};
use crate::model::{Points, World};
use crate::numeric::show;
use crate::scenario::thresholds;
use crate::scenario::world::Background;
use crate::simulate::yearly::Level;

/// By hypothesis and then by stock, or none where no limit is written. `shared` is `metrics.limit`.
pub fn read(
    shared: Option<&OrText<f64>>,
    worlds: &[World],
    (fisheries, stocks): (&mut [Background], &[Vec<StockBackground>]),
    findings: &mut Findings,
) -> Checked<Box<[Vec<Level>]>> {
    let has_own = || stocks.iter().flatten().map(|stock| stock.limit.is_some());
    if stocks[0].is_empty() || (shared.is_none() && !has_own().any(|has| has)) {
        return Ok(Box::default());
    }
    match shared {
        Some(_) if has_own().all(|has| has) => findings.warn("`metrics.limit` has no effect, as every stock has its own."),
        Some(OrText::Value(level)) if stocks[0].len() > 1 => findings.warn(format!(
            "The limit of {} holds for each stock by itself, and not for their total. A formula such as \"sgen\" follows \
             each stock's size, and `stocks.NAME.limit` sets one stock's.",
            show(*level)
        )),
        _ => {}
    }
    findings.number("metrics.limit", f64::NAN);
    findings.assume(
        "Each stock has its own limit on spawners. `risk1`, `risk2` and `risk3` are each that of the worst stock, and \
         `p_any_below` is the share of years with any stock below its limit.",
    );
    let of_world = |((world, fishery), stocks): ((&World, &mut Background), &Vec<StockBackground>)| {
        let (mut levels, mut said) = (Vec::new(), Vec::new());
        for (stock, StockBackground { limit, .. }) in world.each_stock().into_iter().zip(stocks) {
            let mut findings = Findings::default();
            levels.push(level(stock, limit.as_ref(), shared, &mut findings)?);
            said.push((stock.name.as_str(), findings));
        }
        fishery.findings.extend(&of_each(said));
        Ok(levels)
    };
    worlds.iter().zip(fisheries).zip(stocks).map(of_world).collect()
}

fn level(
    stock: &World,
    own: Option<&OrText<f64>>,
    shared: Option<&OrText<f64>>,
    findings: &mut Findings,
) -> Checked<Level> {
    let (name, alone) = (&stock.name, [stock.clone()]);
    let Some(written) = own.or(shared) else {
        return Err(Invalid::new(format!("the stock `{name}` has no limit, as others have"))
            .help("give `metrics.limit` for the stocks without a `limit` of their own; 0 is no limit")
            .at("stocks"));
    };
    let level =
        thresholds::limits(written, &alone, &Points::new(alone.clone().into()), findings).map(|mut all| all.remove(0));
    let level = match own {
        Some(_) => level.at(name).at("stocks")?,
        None => level.at("metrics").map_err(|invalid| {
            let mend = invalid.help.as_ref().map_or(String::new(), |mend| format!("{mend}. "));
            Invalid { cause: format!("{} (for the stock `{name}`)", invalid.cause), ..invalid }
                .help(mend + "One stock's own limit is `stocks.NAME.limit`")
        })?,
    };
    findings.number("metrics.limit", level.fixed().unwrap_or(f64::NAN));
    Ok(level)
}
