//! Surplus production from catches and an index I = q·B.

mod posterior;
mod projection;
mod regression;
#[cfg(test)]
mod tests;

pub use posterior::{Held, Posterior};

use super::keys::Method;
use super::{FitKeys, Fitted, Observation, Past};
use crate::data::CatchIndex;
use crate::keys::{Checked, Invalid, check};
use crate::model::Growth;
use crate::numeric::{exp, ln, pow, show};

const FEWEST_ROWS: usize = 6;
/// A stock that takes over a century to double cannot be told from one that does not grow.
const LEAST_R: f64 = 0.005;
/// Above this, every form overshoots k by more each year, with no fishing and no noise.
const MOST_R: f64 = 2.0;
/// MSY is sought within this factor of the mean catch.
const MSY_SPAN: f64 = 30.0;
const BY_HAND: &str = "or give `model.r = ...` and `model.k = ...` in place of `[data]` and `[fit]`";

pub fn fit(data: CatchIndex, keys: &FitKeys, growth: Growth) -> Checked<Fitted> {
    // Each further index spends one of its values on its own q.
    let usable = (data.sightings() + 1).saturating_sub(data.indices.len());
    if usable < FEWEST_ROWS || data.catch.iter().all(|catch| *catch == 0.0) {
        return Err(too_few(usable));
    }
    let by_regression = keys.method == Some(Method::Regression);
    check::unused(&[("estimate_initial", keys.estimate_initial && by_regression)], "in a regression")?;
    check::unused(
        &[
            ("forgetting", keys.forgetting.is_some() && !by_regression),
            ("drift", !keys.drift.is_empty() && !by_regression),
        ],
        "without `method = \"regression\"`",
    )?;
    if !by_regression {
        return projection::fit(&data, growth, keys.estimate_initial);
    }
    if growth != Growth::SCHAEFER || data.indices.len() > 1 {
        return Err(Invalid::new("only the Schaefer form with one index is a linear regression")
            .help("use `method = \"observation_error\"`")
            .at("method"));
    }
    regression::fit(&data, keys)
}

fn too_few(rows: usize) -> Invalid {
    Invalid::new(format!(
        "too few rows to fit a production model: {rows} are usable, and at least {FEWEST_ROWS} with a catch and an \
         index are needed"
    ))
    .help(format!("widen `years`, add data, {BY_HAND}"))
}

fn undetermined(what: &str, r: f64, k: f64) -> Invalid {
    let remark = if r > MOST_R { ", and with r above 2 a stock would swing by itself" } else { "" };
    Invalid::new(format!(
        "the data do not determine {what}: the best fit runs to r = {}, k = {}{remark}",
        show(r),
        show(k)
    ))
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// The k whose MSY lies at `place`, from 0 to 1, in its span. Data determine MSY and r far more separately than k and r.
fn k_at(place: f64, r: f64, growth: Growth, mean_catch: f64) -> f64 {
    mean_catch * pow(MSY_SPAN, 2.0 * place - 1.0) / growth.surplus(growth.best_depletion(), r, 1.0)
}

/// Next year's biomass, which is NaN if the catch exhausts it.
fn after(growth: Growth, biomass: f64, catch: f64, r: f64, k: f64) -> f64 {
    let next = biomass + growth.surplus(biomass, r, k) - catch;
    if next > 0.0 { next } else { f64::NAN }
}

/// The biomass at the start of each year and of the one after.
fn project(growth: Growth, catches: &[f64], first: f64, r: f64, k: f64) -> Vec<f64> {
    let mut path = vec![first; catches.len() + 1];
    for (year, catch) in catches.iter().enumerate() {
        path[year + 1] = after(growth, path[year], *catch, r, k);
    }
    path
}

/// The biomass that each year's indices show: the geometric mean of each over its q.
fn seen(data: &CatchIndex, qs: &[f64]) -> Past {
    let in_row = |row: usize| {
        let logs: Vec<f64> = data.indices.iter().zip(qs).filter_map(|(index, q)| Some(ln(index[row]? / q))).collect();
        (!logs.is_empty()).then(|| exp(mean(&logs)))
    };
    Past::Seen((0..data.years.len()).map(in_row).collect())
}

/// The columns of a second index end in `_2`, and so on.
fn observations(data: &CatchIndex, biomass: &[f64], qs: &[f64]) -> Vec<Observation> {
    let of_row = |row: usize| {
        let mut values = vec![("catch".to_string(), data.catch[row])];
        for (place, (index, q)) in data.indices.iter().zip(qs).enumerate() {
            let (index, fitted) = (index[row].unwrap_or(f64::NAN), q * biomass[row]);
            let ending = if place == 0 { String::new() } else { format!("_{}", place + 1) };
            let own = [("index", index), ("fitted", fitted), ("residual", ln(index / fitted))];
            values.extend(own.map(|(name, value)| (format!("{name}{ending}"), value)));
        }
        values.push(("biomass".into(), biomass[row]));
        Observation { year: data.years[row], values }
    };
    (0..data.years.len()).map(of_row).collect()
}
