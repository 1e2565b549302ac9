//! All error in the dynamics (Walters and Hilborn 1975, eq. 24): I′ − I = r·I − r/(k·q)·I² − q·catch.

use super::posterior::{Likelihood, Posterior};
use super::{FEWEST_ROWS, MOST_R, observations, project, too_few, undetermined};
use crate::data::CatchIndex;
use crate::fit::least_squares::{residual_sd, solve};
use crate::fit::recursive::{Change, Series};
use crate::fit::{FitKeys, Fitted};
use crate::keys::{Checked, Invalid};
use crate::model::Growth;
use crate::numeric::{Matrix, ln, show};

/// Exact data leave no error at all. This share of a coefficient then stands in for it.
const LEAST_ERROR: f64 = 1e-6;

/// What the regression knows of its coefficients, a = (r, r/(k·q), q).
#[derive(Clone, Debug)]
pub struct Coefficients {
    estimates: [f64; 3],
    errors: [f64; 3],
    /// The inverse of their correlation matrix, which has no units.
    precision: Matrix,
    rows: f64,
    /// Of a year's growth, on the log scale.
    pub process_sd: f64,
}

impl Coefficients {
    fn new((estimates, covariance): &(Vec<f64>, Matrix), rows: usize, process_sd: f64) -> Self {
        let errors = [0, 1, 2].map(|i| covariance[(i, i)].sqrt().max(LEAST_ERROR * estimates[i]));
        let correlation = |i, j| if i == j { 1.0 } else { covariance[(i, j)] / (errors[i] * errors[j]) };
        let precision = Matrix::from_fn(3, 3, correlation).inverse().unwrap_or_else(|| Matrix::identity(3));
        Self { estimates: [0, 1, 2].map(|i| estimates[i]), errors, precision, rows: rows as f64, process_sd }
    }

    /// The density of ln r, ln k and ln q, up to a constant. Under flat priors the coefficients are Student's t.
    pub fn log_density(&self, r: f64, k: f64, q: f64) -> f64 {
        let a = [r, r / (k * q), q];
        let scores = [0, 1, 2].map(|i| (a[i] - self.estimates[i]) / self.errors[i]);
        let mut distance = 0.0;
        for i in 0..3 {
            distance += scores[i] * self.precision.row(i).iter().zip(scores).map(|(p, z)| p * z).sum::<f64>();
        }
        let jacobian: f64 = (0..3).map(|i| a[i] / self.estimates[i]).product();
        ln(jacobian) - 0.5 * self.rows * ln(1.0 + distance / (self.rows - 3.0))
    }
}

/// r, k and q with their covariance, from the regression's coefficients and theirs.
fn from_coefficients((a, covariance): &(Vec<f64>, Matrix)) -> (Vec<f64>, Matrix) {
    let k = a[0] / (a[1] * a[2]);
    let slopes = [[1.0, 0.0, 0.0], [k / a[0], -k / a[1], -k / a[2]], [0.0, 0.0, 1.0]];
    let jacobian = Matrix::from_fn(3, 3, |i, j| slopes[i][j]);
    (vec![a[0], k, a[2]], &(&jacobian * covariance) * &jacobian.transposed())
}

pub fn fit(data: &CatchIndex, keys: &FitKeys) -> Checked<Fitted> {
    let index = &data.indices[0];
    let pair = |row: usize| {
        index[row]
            .zip(index[row + 1])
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
    let (years, constant_sd): (Vec<i64>, _) = (rows.iter().map(|row| row.0).collect(), residual_sd(&residuals, 3));
    let series = Series { years: &years, design: &design, response: &response };
    let change = Change::find(keys, &["r", "", "q"], series, constant_sd)?;
    let steps = change.path(series);
    let latest = steps[steps.len() - 1].clone().ok_or_else(no_contrast)?;
    let (values, covariance) = from_coefficients(&latest);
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
    if r > MOST_R {
        return Err(undetermined("`r`", r, k).help("use `method = \"observation_error\"`").at("method"));
    }
    let (first, last) =
        (index.iter().position(Option::is_some).unwrap_or(0), index.iter().rposition(Option::is_some).unwrap_or(0));
    let from = |row: usize| project(Growth::SCHAEFER, &data.catch[row..], index[row].unwrap_or(0.0) / q, r, k);
    let relative: Vec<f64> = rows.iter().zip(&residuals).map(|(row, residual)| residual / (row.1[0] + row.2)).collect();
    // Drift explains a part of what the constant fit leaves.
    let process_sd = residual_sd(&relative, 3) * if change.drifts() { change.sd / constant_sd } else { 1.0 };
    let likelihood = Likelihood::Regression(Coefficients::new(&latest, rows.len(), process_sd));
    let mut fitted = Fitted {
        estimates: vec![("r", r), ("k", k), ("q", q)],
        covariance,
        noise: ("process", process_sd),
        initial: from(last).pop().filter(|biomass| *biomass > 0.0).unwrap_or(0.0),
        observations: observations(data, &[vec![f64::NAN; first], from(first)].concat(), &[q]),
        unit_clash: None,
        rho: None,
        ignored_rho: None,
        sample: None,
        past: super::seen(data, &[q]),
        posterior: Some(Posterior::new(data, Growth::SCHAEFER, likelihood)),
        findings: data.findings.clone(),
    };
    let path = steps.iter().map(|step| step.as_ref().map(from_coefficients));
    fitted.add_path(["estimate", "se"], years.iter().copied().zip(path));
    fitted.report_estimates(rows.len(), (!change.drifts()).then_some(1.0));
    change.report(&mut fitted.findings);
    Ok(fitted)
}
