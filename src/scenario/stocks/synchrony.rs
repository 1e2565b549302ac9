//! How the stocks' recruitment goes together: as the scenario says, or else as the fits' residuals do.

use crate::findings::Findings;
use crate::fit::{Fitted, Observation};
use crate::keys::{At, Checked, OrList, Table, quoted_list};
use crate::model::{Synchrony, SynchronyKeys, World};
use crate::numeric::{Matrix, ratio, show, show_digits};
use crate::scenario::tree;
use crate::scenario::world::Background;
use std::collections::BTreeMap;

/// As few as a curve is fitted to.
const FEWEST_YEARS: usize = 5;
/// With fewer, a correlation's standard error is above a quarter.
const AMPLE_YEARS: usize = 15;

/// By year.
type Residuals = BTreeMap<i64, f64>;

pub fn read(
    nature: &Table,
    stocks: &[World],
    backgrounds: &[Background],
    findings: &mut Findings,
) -> Checked<Synchrony> {
    let is_noisy = stocks.iter().filter(|stock| stock.has_process_noise()).count() > 1;
    let Some(written) = tree::get(nature, &["noise", "process", "correlation"]) else {
        return Ok(if is_noisy { of_residuals(stocks, backgrounds, findings) } else { Synchrony::Same(0.0) });
    };
    let keys: SynchronyKeys = crate::keys::read(written).under("noise.process.correlation")?;
    let synchrony = Synchrony::read(&keys, stocks.len()).under("noise.process")?;
    let names: Vec<&str> = stocks.iter().map(|stock| stock.name.as_str()).collect();
    match keys {
        _ if !is_noisy => {
            findings.warn("`noise.process.correlation` has no effect, as fewer than two stocks have process noise.")
        }
        OrList::One(value) => findings.assume(format!(
            "The innovations of any two stocks' process noise have the correlation {}.",
            show(value.to_vec()[0])
        )),
        OrList::List(_) => findings.assume(format!(
            "The rows of `noise.process.correlation` are {}, in that order.",
            quoted_list(&names, "and")
        )),
    }
    Ok(synchrony)
}

fn of_residuals(stocks: &[World], backgrounds: &[Background], findings: &mut Findings) -> Synchrony {
    let each: Vec<Residuals> =
        backgrounds.iter().map(|own| own.fitted.as_deref().map(residuals).unwrap_or_default()).collect();
    let fitted: Vec<&Residuals> = each.iter().filter(|own| !own.is_empty()).collect();
    if fitted.len() < 2 {
        findings.assume(
            "The stocks' process noise is independent. Neighbouring stocks often have their good and bad years \
             together, which `noise.process.correlation` gives.",
        );
        return Synchrony::Same(0.0);
    }
    let common = common_years(&fitted);
    let is_pairwise = common.len() < FEWEST_YEARS;
    let entry = |a: usize, b: usize| match [&each[a], &each[b]] {
        _ if a == b => 1.0,
        pair if pair.iter().any(|own| own.is_empty()) => 0.0,
        pair if is_pairwise => correlation(pair, &common_years(&pair)),
        pair => correlation(pair, &common),
    };
    let estimates = Matrix::from_fn(each.len(), each.len(), entry);
    let (synchrony, moved) = Synchrony::near(&estimates);
    let mean =
        (estimates.values().iter().sum::<f64>() - each.len() as f64) / (fitted.len() * (fitted.len() - 1)) as f64;
    findings.number("noise.process.correlation", mean);
    describe(&common, mean, moved, findings);
    let unfitted = stocks.iter().zip(&each).filter(|(_, own)| own.is_empty());
    let unfitted: Vec<&str> = unfitted.map(|(stock, _)| stock.name.as_str()).collect();
    if !unfitted.is_empty() {
        findings.assume(format!(
            "No residuals measure the process noise of {}, which is taken to be independent of the others'.",
            quoted_list(&unfitted, "and")
        ));
    }
    synchrony
}

fn describe(common: &[i64], mean: f64, moved: f64, findings: &mut Findings) {
    let (count, mean) = (common.len(), show_digits(mean, 2));
    let subject = "The stocks' process noise is correlated as their residuals are";
    let mend = "`noise.process.correlation` gives your own.";
    if count >= AMPLE_YEARS {
        findings.assume(format!("{subject} in the {count} years that all have data, by {mean} on average."));
    } else if count >= FEWEST_YEARS {
        findings.warn(format!(
            "{subject} in the years that all have data, by {mean} on average. {count} years hardly determine that; {mend}"
        ));
    } else {
        findings.warn(format!(
            "{subject}, by {mean} on average. Only {count} years have data for all, so each pair's own years are used, \
             and a pair with fewer than {FEWEST_YEARS} is taken as independent. {mend}"
        ));
    }
    if moved > 0.0 {
        findings.assume(format!(
            "No joint distribution has all of those correlations, so they are moved by up to {} to a set that has one.",
            show_digits(moved, 2)
        ));
    }
}

/// The innovations, where the fit tells them from the residuals. A fit that puts all error in an index has none.
fn residuals(fitted: &Fitted) -> Residuals {
    let value = |row: &Observation, column: &str| {
        row.values.iter().find(|(name, value)| name == column && value.is_finite()).map(|(_, value)| (row.year, *value))
    };
    let has_innovations = fitted.observations.iter().any(|row| value(row, "innovation").is_some());
    let column = if has_innovations { "innovation" } else { "residual" };
    fitted.observations.iter().filter(|_| fitted.noise.0 == "process").filter_map(|row| value(row, column)).collect()
}

fn common_years(each: &[&Residuals]) -> Vec<i64> {
    each[0].keys().copied().filter(|year| each.iter().all(|own| own.contains_key(year))).collect()
}

/// Pearson's, or 0 where the years are too few.
fn correlation(pair: [&Residuals; 2], years: &[i64]) -> f64 {
    if years.len() < FEWEST_YEARS {
        return 0.0;
    }
    let [a, b] = pair.map(|own| {
        let mean = years.iter().map(|year| own[year]).sum::<f64>() / years.len() as f64;
        years.iter().map(|year| own[year] - mean).collect::<Vec<f64>>()
    });
    let products = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    ratio(products(&a, &b), (products(&a, &a) * products(&b, &b)).sqrt())
}
