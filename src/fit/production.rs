//! Surplus production from catches and an index I = q·B.
//!
//! - `regression` (Walters and Hilborn 1975, eq. 24) puts all error in the dynamics:
//!   I′ − I = r·I − r/(k·q)·I² − q·catch.
//! - `observation_error` puts it all in the index. The biomass is projected from the catches, and r, k and
//!   perhaps the first biomass minimise Σ ln(I/(q·B))², in which q has a closed form.

use super::least_squares::{residual_sd, solve, unscaled_covariance};
use super::{FitKeys, Fitted, Method, Observation, recursive};
use crate::data::CatchIndex;
use crate::keys::{Checked, Invalid, check};
use crate::model::Growth;
use crate::numeric::optimize::{Judge, Simplex, evolve};
use crate::numeric::{Matrix, exp, ln, pow, show, square};
use crate::random::Streams;

const FEWEST_ROWS: usize = 6;

pub fn fit(data: CatchIndex, keys: &FitKeys, growth: Growth) -> Checked<Fitted> {
    let seen = data.index.iter().flatten().count();
    if seen < FEWEST_ROWS || data.catch.iter().all(|catch| *catch == 0.0) {
        return Err(too_few(seen));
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
    if by_regression && growth != Growth::SCHAEFER {
        return Err(Invalid::new("only the Schaefer form is a linear regression")
            .help("use `method = \"observation_error\"`")
            .at("method"));
    }
    if by_regression { regression(&data, keys) } else { observation_error(&data, growth, keys.estimate_initial) }
}

fn too_few(rows: usize) -> Invalid {
    Invalid::new(format!("too few rows to fit a production model: {rows} are usable, and at least {FEWEST_ROWS} with a catch and an index are needed")).help("widen `years`, or add data")
}

/// The biomass at the start of each year and of the one after. It is NaN once the catches have exhausted it.
fn project(growth: Growth, catches: &[f64], first: f64, r: f64, k: f64) -> Vec<f64> {
    let next = |biomass: f64, catch: &f64| {
        Some(biomass + growth.surplus(biomass, r, k) - catch).filter(|next| *next > 0.0).unwrap_or(f64::NAN)
    };
    let mut path = vec![first];
    catches.iter().for_each(|catch| path.push(next(path[path.len() - 1], catch)));
    path
}

fn observations(data: &CatchIndex, biomass: &[f64], q: f64) -> Vec<Observation> {
    let of_row = |row: usize| {
        let (index, fitted) = (data.index[row].unwrap_or(f64::NAN), q * biomass[row]);
        let values = [
            ("catch", data.catch[row]),
            ("index", index),
            ("fitted", fitted),
            ("residual", ln(index / fitted)),
            ("biomass", biomass[row]),
        ];
        Observation { year: data.years[row], values: values.map(|(name, value)| (name.into(), value)).into() }
    };
    (0..data.years.len()).map(of_row).collect()
}

/// r, k and q with their covariance, from the regression's coefficients and theirs.
fn from_coefficients((a, covariance): &(Vec<f64>, Matrix)) -> (Vec<f64>, Matrix) {
    let k = a[0] / (a[1] * a[2]);
    let slopes = [[1.0, 0.0, 0.0], [k / a[0], -k / a[1], -k / a[2]], [0.0, 0.0, 1.0]];
    let jacobian = Matrix::from_fn(3, 3, |i, j| slopes[i][j]);
    (vec![a[0], k, a[2]], &(&jacobian * covariance) * &jacobian.transposed())
}

fn regression(data: &CatchIndex, keys: &FitKeys) -> Checked<Fitted> {
    let pair = |row: usize| {
        data.index[row]
            .zip(data.index[row + 1])
            .map(|(now, next)| (data.years[row + 1], [now, -now * now, -data.catch[row]], next - now))
    };
    let rows: Vec<(i64, [f64; 3], f64)> = (0..data.years.len() - 1).filter_map(pair).collect();
    if rows.len() < FEWEST_ROWS - 1 {
        return Err(too_few(rows.len()));
    }
    let (design, response): (_, Vec<f64>) =
        (Matrix::from_fn(rows.len(), 3, |i, j| rows[i].1[j]), rows.iter().map(|row| row.2).collect());
    let no_contrast = || {
        Invalid::new("the catch and the index move together, so the regression cannot separate its parameters")
            .help("try `method = \"observation_error\"`")
    };
    let predicted = design.apply(&solve(&design, &response).ok_or_else(no_contrast)?);
    let residuals: Vec<f64> =
        response.iter().zip(&predicted).map(|(observed, predicted)| observed - predicted).collect();
    let path: Vec<_> = recursive::path(keys, ["r", "", "q"], &rows, residual_sd(&residuals, 3))?
        .iter()
        .map(|step| step.as_ref().map(from_coefficients))
        .collect();
    let (values, covariance) = path[path.len() - 1].clone().ok_or_else(no_contrast)?;
    let [r, k, q] = [values[0], values[1], values[2]];
    if values.iter().any(|value| *value <= 0.0) {
        return Err(Invalid::new(format!(
            "the regression gives impossible parameters: r = {}, k = {}, q = {}",
            show(r),
            show(k),
            show(q)
        ))
        .help("this is common when the index only falls or is noisy; use `method = \"observation_error\"`")
        .at("method"));
    }
    let (first, last) = (
        data.index.iter().position(Option::is_some).unwrap_or(0),
        data.index.iter().rposition(Option::is_some).unwrap_or(0),
    );
    let from = |row: usize| project(Growth::SCHAEFER, &data.catch[row..], data.index[row].unwrap_or(0.0) / q, r, k);
    let relative: Vec<f64> = rows.iter().zip(&residuals).map(|(row, residual)| residual / (row.1[0] + row.2)).collect();
    let mut fitted = Fitted {
        estimates: vec![("r", r), ("k", k), ("q", q)],
        covariance,
        noise: ("process", residual_sd(&relative, 3)),
        initial: from(last).pop().filter(|biomass| *biomass > 0.0).unwrap_or(0.0),
        observations: observations(data, &[vec![f64::NAN; first], from(first)].concat(), q),
        findings: data.findings.clone(),
    };
    fitted.add_path(rows.iter().map(|row| row.0).zip(path), keys);
    fitted.report_estimates(rows.len());
    Ok(fitted)
}

fn observation_error(data: &CatchIndex, growth: Growth, estimates_initial: bool) -> Checked<Fitted> {
    let gaps = |[r, k, first]: [f64; 3]| {
        let biomass = project(growth, &data.catch, first, r, k);
        let lasts = if biomass[biomass.len() - 1].is_nan() { f64::NAN } else { 0.0 };
        data.index
            .iter()
            .zip(biomass)
            .filter_map(|(index, biomass)| Some(ln((*index)? / biomass) + lasts))
            .collect::<Vec<f64>>()
    };
    let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len() as f64;
    // The search is over MSY and r, which the data determine far more separately than r and k.
    let parameters = |point: &[f64]| {
        let (msy, r) = (mean(&data.catch) * pow(30.0, 2.0 * point[0] - 1.0), 0.005 * pow(500.0, point[1]));
        let k = msy / growth.surplus(growth.best_depletion(), r, 1.0);
        [r, k, point.get(2).map_or(k, |share| k * 0.02 * pow(150.0, *share))]
    };
    let misfit = |point: &Vec<f64>| {
        let gaps = gaps(parameters(point));
        Some(gaps.iter().map(|gap| square(gap - mean(&gaps))).sum::<f64>())
            .filter(|sum| sum.is_finite())
            .unwrap_or(f64::INFINITY)
    };
    let best = search(2 + usize::from(estimates_initial), &mut |points| Ok(points.iter().map(misfit).collect()))?;
    let [r, k, first] = parameters(&best);
    let undetermined = |what: &str| {
        let mend = if estimates_initial {
            "remove `estimate_initial`"
        } else {
            "set `estimate_initial = true` if fishing began before the data"
        };
        Invalid::new(format!("the data do not determine {what}: the best fit runs to r = {}, k = {}", show(r), show(k)))
            .help(format!("{mend}, add years in which the stock both falls and recovers, or set the parameters under `[model]` and remove `[fit]`"))
    };
    if let Some(at_bound) = best.iter().position(|share| !(1e-4..1.0 - 1e-4).contains(share)) {
        return Err(undetermined(["the size of the stock", "`r`", "the first biomass"][at_bound]));
    }
    let (at_best, count) = (gaps([r, k, first]), best.len() + 1);
    let (q, residuals): (f64, Vec<f64>) =
        (exp(mean(&at_best)), at_best.iter().map(|gap| gap - mean(&at_best)).collect());
    let slopes = |moved: &dyn Fn(f64) -> [f64; 3], size: f64| {
        gaps(moved(1.0 - 1e-7))
            .iter()
            .zip(gaps(moved(1.0 + 1e-7)))
            .map(|(a, b)| (a - b) / (2e-7 * size))
            .collect::<Vec<f64>>()
    };
    let by_k = slopes(&|factor| [r, k * factor, if estimates_initial { first } else { k * factor }], k);
    let columns = [
        slopes(&|factor| [r * factor, k, first], r),
        by_k,
        vec![1.0 / q; residuals.len()],
        slopes(&|factor| [r, k, first * factor], first),
    ];
    let sd = residual_sd(&residuals, count);
    let covariance = unscaled_covariance(&Matrix::from_fn(residuals.len(), count, |i, j| columns[j][i]))
        .ok_or_else(|| undetermined("its parameters separately"))?
        .scaled(sd * sd);
    let biomass = project(growth, &data.catch, first, r, k);
    let mut fitted = Fitted {
        estimates: vec![("r", r), ("k", k), ("q", q)],
        noise: ("observation", sd),
        initial: biomass[biomass.len() - 1],
        observations: observations(data, &biomass, q),
        findings: data.findings.clone(),
        covariance,
    };
    fitted.report_estimates(residuals.len());
    let first_se = estimates_initial.then(|| fitted.se(3));
    fitted.findings.estimate("fit.first_biomass", first, first_se);
    Ok(fitted)
}

/// The best point of the unit box, from several global searches, each polished until it stops moving.
fn search(dimensions: usize, judge: &mut Judge<f64, Invalid>) -> Checked<Vec<f64>> {
    let mut best = (f64::INFINITY, vec![0.0; dimensions]);
    for attempt in 0..6 {
        let mut stream = Streams::new(0).source("fit").stream(attempt);
        let mut trial = evolve(dimensions, 60, Vec::new(), || stream.uniform(), judge)?.swap_remove(0);
        for first_step in [0.02, 0.005, 0.001] {
            trial = Simplex { first_step, tolerance: 1e-10, most_steps: 2000, is_level: |_, _| false }
                .descend(&trial.point, judge)?
                .0;
        }
        if trial.cost < best.0 {
            best = (trial.cost, trial.point);
        }
    }
    Ok(best.1)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::keys::from_text;
    use crate::numeric::assert_close;

    #[test]
    fn both_methods_recover_exact_data_in_any_units() {
        for (unit, keys, depletion) in [
            (1.0, "method = 'regression'", 0.8),
            (1e6, "method = 'regression'", 0.8),
            (1.0, "", 1.0),
            (1e6, "estimate_initial = true", 0.7),
        ] {
            let catch: Vec<f64> = (0..24).map(|year| unit * if (4..13).contains(&year) { 15.0 } else { 4.0 }).collect();
            let index = project(Growth::SCHAEFER, &catch, depletion * 100.0 * unit, 0.4, 100.0 * unit)[..24]
                .iter()
                .map(|biomass| Some(0.02 * biomass / unit))
                .collect();
            let fitted = fit(
                CatchIndex { years: (0..24).collect(), catch, index, findings: Default::default() },
                &from_text(keys).unwrap(),
                Growth::SCHAEFER,
            )
            .unwrap();
            fitted
                .estimates
                .iter()
                .zip([0.4, 100.0 * unit, 0.02 / unit])
                .for_each(|((_, got), want)| assert_close(*got, want, 1e-6));
        }
    }
}
