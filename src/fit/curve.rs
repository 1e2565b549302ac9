//! Spawner-recruit curves by least squares on the log scale.
//!
//! Ricker is the regression ln(R/S) = log_alpha − beta·S. For Beverton-Holt, with b = beta/alpha,
//! ln(S/R) − ln(1 + b·S) = ln(alpha), so only b needs a search. Standard errors are those of the linearised fit.

use super::least_squares::{residual_sd, solve, unscaled_covariance};
use super::{FitKeys, Fitted, Observation, recursive};
use crate::data::Broods;
use crate::keys::{Checked, Invalid, check};
use crate::numeric::scalar::bisect;
use crate::numeric::{Matrix, exp, linspace, ln, ratio, show, show_digits, square};

const FEWEST_ROWS: usize = 5;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    Ricker,
    BevertonHolt,
}

impl Shape {
    /// The last resort, which ends a mend.
    fn by_hand(self) -> String {
        let slope = if self == Self::Ricker { "log_alpha" } else { "alpha" };
        format!("or give `model.{slope} = ...` and `model.beta = ...` in place of `[data]` and `[fit]`")
    }
}

/// `same_units` says that recruits become spawners one for one, so that the stock must replace itself.
pub fn fit(shape: Shape, broods: Broods, keys: &FitKeys, same_units: bool) -> Checked<Fitted> {
    let Broods { years, spawners, recruits, unit_clash, findings, .. } = broods;
    let (n, by_hand) = (years.len(), shape.by_hand());
    if n < FEWEST_ROWS {
        return Err(Invalid::new(format!(
            "too few rows to fit a curve: {n} are usable, and at least {FEWEST_ROWS} are needed"
        ))
        .help(format!("widen `years` or `where`, add data, {by_hand}")));
    }
    let no_contrast = || {
        Invalid::new("the spawners hardly vary, so the data cannot show a curve")
            .help(format!("add years with other escapements, {by_hand}"))
    };
    let per_spawner: Vec<f64> = spawners.iter().zip(&recruits).map(|(s, r)| ln(r / s)).collect();
    let line = Matrix::from_fn(n, 2, |row, column| [1.0, -spawners[row]][column]);
    let ricker = solve(&line, &per_spawner).ok_or_else(no_contrast)?;
    let (mut estimates, predicted, design) = match shape {
        Shape::Ricker => (vec![("log_alpha", ricker[0]), ("beta", ricker[1])], line.apply(&ricker), line),
        Shape::BevertonHolt => {
            check::unused(
                &[("forgetting", keys.forgetting.is_some()), ("drift", !keys.drift.is_empty())],
                "on a curve that is not linear in its parameters",
            )?;
            let (alpha, beta) = beverton_holt(&spawners, &per_spawner)?;
            let design =
                Matrix::from_fn(n, 2, |row, column| [1.0, spawners[row]][column] / (alpha + beta * spawners[row]));
            (vec![("alpha", alpha), ("beta", beta)], spawners.iter().map(|s| -ln(alpha + beta * s)).collect(), design)
        }
    };
    let residuals: Vec<f64> =
        per_spawner.iter().zip(&predicted).map(|(observed, predicted)| observed - predicted).collect();
    let sd = residual_sd(&residuals, 2);
    let mut covariance = unscaled_covariance(&design).ok_or_else(no_contrast)?.scaled(sd * sd);
    let rows: Vec<_> = (0..n).map(|row| (years[row], [1.0, -spawners[row]], per_spawner[row])).collect();
    let path =
        if shape == Shape::Ricker { recursive::path(keys, ["log_alpha", "beta"], &rows, sd)? } else { Vec::new() };
    // When nothing is forgotten and nothing drifts, the last step is the batch fit again.
    if let Some(Some((last, its_covariance))) = path.last() {
        estimates.iter_mut().zip(last).for_each(|(estimate, last)| estimate.1 = *last);
        covariance = its_covariance.clone();
    }
    if shape == Shape::Ricker && estimates[1].1 * spawners.iter().sum::<f64>() <= 1e-9 {
        return Err(no_density_dependence(shape));
    }
    let productivity = if shape == Shape::Ricker { exp(estimates[0].1) } else { 1.0 / estimates[0].1 };
    if same_units && productivity <= 1.0 {
        return Err(Invalid::new(format!(
            "the fitted stock cannot replace itself: it gives at most {} recruits per spawner",
            show(productivity)
        ))
        .help(format!(
            "check that spawners and recruits are in the same unit and that recruits include the catch, {by_hand}"
        )));
    }
    let observation = |row: usize| {
        let values = [
            ("spawners", spawners[row]),
            ("recruits", recruits[row]),
            ("fitted", spawners[row] * exp(predicted[row])),
            ("residual", residuals[row]),
        ];
        Observation { year: years[row], values: values.map(|(name, value)| (name.into(), value)).into() }
    };
    let mut fitted = Fitted {
        noise: ("process", sd),
        initial: recruits[n - 1],
        observations: (0..n).map(observation).collect(),
        posterior: None,
        unit_clash,
        covariance,
        estimates,
        findings,
    };
    fitted.add_path(years.iter().copied().zip(path), keys);
    fitted.report_estimates(n);
    diagnose(&mut fitted, &years, &residuals);
    Ok(fitted)
}

fn no_density_dependence(shape: Shape) -> Invalid {
    Invalid::new(
        "the data show no density dependence: recruits per spawner do not fall as spawners rise, so there is no Smsy",
    )
    .help(format!("add years with larger escapements, check the columns, {}", shape.by_hand()))
}

fn beverton_holt(spawners: &[f64], per_spawner: &[f64]) -> Checked<(f64, f64)> {
    let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len() as f64;
    let log_alphas = |log_b: f64| {
        spawners.iter().zip(per_spawner).map(|(s, y)| -y - libm::log1p(exp(log_b) * s)).collect::<Vec<_>>()
    };
    let deviations = |log_b: f64| {
        let (each, centre) = (log_alphas(log_b), mean(&log_alphas(log_b)));
        each.into_iter().map(move |value| value - centre)
    };
    let scan = linspace(-ln(mean(spawners)) - 12.0, -ln(mean(spawners)) + 12.0, 97);
    let misfit = |at: &usize| deviations(scan[*at]).map(square).sum::<f64>();
    match (0..scan.len()).min_by(|a, b| misfit(a).total_cmp(&misfit(b))).unwrap_or(0) {
        0 => Err(no_density_dependence(Shape::BevertonHolt)),
        best if best + 1 == scan.len() => Err(Invalid::new(
            "recruits do not rise with spawners, so the slope of a Beverton-Holt curve has no estimate",
        )
        .help(format!("try `curve = \"ricker\"`, add years with few spawners, {}", Shape::BevertonHolt.by_hand()))),
        best => {
            let is_falling = |log_b: f64| {
                deviations(log_b)
                    .zip(spawners)
                    .map(|(deviation, s)| deviation * s / (1.0 + exp(log_b) * s))
                    .sum::<f64>()
                    > 0.0
            };
            let log_b = bisect(scan[best - 1], scan[best + 1], is_falling);
            let alpha = exp(mean(&log_alphas(log_b)));
            Ok((alpha, alpha * exp(log_b)))
        }
    }
}

fn diagnose(fitted: &mut Fitted, years: &[i64], residuals: &[f64]) {
    let n = years.len() as f64;
    let correlation = fitted.covariance[(0, 1)] / (fitted.se(0) * fitted.se(1));
    let neighbours: Vec<f64> = (1..years.len())
        .filter(|row| years[*row] == years[row - 1] + 1)
        .map(|row| residuals[row] * residuals[row - 1])
        .collect();
    let rho = ratio(
        neighbours.iter().sum::<f64>() / (neighbours.len() + 1) as f64,
        residuals.iter().copied().map(square).sum::<f64>() / n,
    );
    let findings = &mut fitted.findings;
    findings.number("fit.correlation", correlation);
    findings.number("fit.rho", if neighbours.is_empty() { f64::NAN } else { rho });
    if rho.abs() > 2.0 / n.sqrt() {
        let rho = show_digits(rho, 2);
        findings.warn(format!("The fit's residuals are autocorrelated ({rho}), so its standard errors are too small. `noise.process.rho = {rho}` simulates that."));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::assert_close;

    fn broods(spawners: &[f64], curve: impl Fn(f64) -> f64) -> Broods {
        // Each level twice, with opposite errors, so that the least-squares curve is the true one.
        let pairs = spawners.iter().flat_map(|s| [(*s, curve(*s) * exp(0.3)), (*s, curve(*s) * exp(-0.3))]);
        let (spawners, recruits): (Vec<f64>, Vec<f64>) = pairs.unzip();
        Broods { years: (0..spawners.len() as i64).collect(), spawners, recruits, ..Broods::default() }
    }

    #[test]
    fn both_curves_are_recovered_in_any_units() {
        for unit in [1e-3, 1.0, 1e7] {
            let levels = [1.0, 2.0, 3.0].map(|level| level * unit);
            let ricker =
                fit(Shape::Ricker, broods(&levels, |s| s * exp(1.5 - 0.4 * s / unit)), &FitKeys::default(), true)
                    .unwrap();
            let sd = 0.3 * (6.0f64 / 4.0).sqrt();
            for (got, want) in
                [(ricker.estimates[0].1, 1.5), (ricker.estimates[1].1, 0.4 / unit), (ricker.se(1), sd / (2.0 * unit))]
            {
                assert_close(got, want, 1e-12);
            }
            let saturating =
                fit(Shape::BevertonHolt, broods(&levels, |s| s / (0.2 + 0.3 * s / unit)), &FitKeys::default(), true)
                    .unwrap();
            assert_close(saturating.estimates[0].1, 0.2, 1e-10);
            assert_close(saturating.estimates[1].1, 0.3 / unit, 1e-10);
        }
    }

    #[test]
    fn a_beverton_holt_slope_that_is_hardly_seen_is_warned_of() {
        let nearly_flat = broods(&[1.0, 2.0, 3.0], |s| s / (0.01 + 0.3 * s));
        let notes = fit(Shape::BevertonHolt, nearly_flat, &FitKeys::default(), true).unwrap().findings.notes;
        assert!(notes.iter().any(|(_, note)| note.contains("hardly determine `alpha`") && note.contains("Smsy")));
    }

    #[test]
    fn forgetting_follows_a_change_in_productivity() {
        let mut data = broods(&[1.0, 2.0, 3.0].repeat(10), |s| s * exp(2.0 - 0.4 * s));
        data.recruits[30..].iter_mut().for_each(|recruits| *recruits *= exp(-1.0));
        let fitted = fit(Shape::Ricker, data, &FitKeys { forgetting: Some(0.85), ..FitKeys::default() }, true).unwrap();
        let in_year = |row: usize| {
            fitted.observations[row].values.iter().find(|(name, _)| name == "estimate_log_alpha").unwrap().1
        };
        assert!((in_year(29) - 2.0).abs() < 0.05 && (fitted.estimates[0].1 - 1.0).abs() < 0.05, "{fitted:?}");
    }

    #[test]
    fn a_fit_without_biological_sense_is_refused() {
        let cause = |shape, levels: &[f64], curve: fn(f64) -> f64| {
            fit(shape, broods(levels, curve), &FitKeys::default(), true).unwrap_err().cause
        };
        for shape in [Shape::Ricker, Shape::BevertonHolt] {
            assert!(cause(shape, &[1.0, 2.0, 3.0], |s| 2.0 * s * s).contains("no density dependence"));
            assert!(cause(shape, &[1.0, 2.0], |s| s).contains("too few rows"));
            assert!(cause(shape, &[2.0, 2.0, 2.0], |s| s).contains("hardly vary"));
            assert!(cause(shape, &[1.0, 2.0, 3.0], |s| s / (2.0 + s)).contains("cannot replace itself"));
        }
    }
}
