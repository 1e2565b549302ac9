//! Spawner-recruit curves, fitted on the log scale.
//!
//! Ricker is the regression ln(R/S) = log_alpha − beta·S, less beta_k times the spawners of k years before for each of
//! Larkin's lags. The standard errors of least squares are those of the linearised fit.

mod bayes;
mod beverton_holt;
mod bootstrap;
mod estimate;
mod hockey_stick;
pub mod mixture;
mod pairs;
mod shape;
#[cfg(test)]
mod tests;
mod whitening;

pub use shape::Shape;

use super::keys::Found;
use super::least_squares::unscaled_covariance;
use super::recursive::{Change, Series};
use super::{FitKeys, Fitted, Observation, Past, Recruits};
use crate::data::Broods;
use crate::findings::Findings;
use crate::keys::{Checked, Invalid};
use crate::numeric::{Matrix, exp, ratio, show, square};
use estimate::Estimate;
use pairs::Pairs;
use whitening::Whitening;

/// A bootstrap or a Bayesian fit passes over the rows some hundred thousand times.
const MOST_ROWS_TO_SAMPLE: usize = 5000;

/// The curve that is wanted.
#[derive(Clone, Copy, Debug)]
pub struct Goal {
    pub shape: Shape,
    /// A hockey stick's, where the scenario gives it.
    pub breakpoint: Option<f64>,
    pub recruits: Recruits,
}

impl Goal {
    /// The names of the parameters that are not held.
    fn estimated(self, pairs: &Pairs) -> &'static [&'static str] {
        let names = self.shape.names(pairs.spawners.len() - 1);
        if self.shape == Shape::HockeyStick && self.breakpoint.is_some() { &names[..1] } else { names }
    }
}

pub fn fit(goal: Goal, mut broods: Broods, keys: &FitKeys) -> Checked<Fitted> {
    let mut findings = std::mem::take(&mut broods.findings);
    let pairs = Pairs::new(&broods, keys.lags, goal.shape, &mut findings)?;
    if pairs.len() > MOST_ROWS_TO_SAMPLE && (keys.is_bayes() || keys.bootstrap.is_some()) {
        return Err(Invalid::new(format!("a bootstrap or a Bayesian fit takes at most {MOST_ROWS_TO_SAMPLE} rows"))
            .help("narrow `data.years`, or use `as_prior = true` alone, which is as good with so many"));
    }
    let must_replace_itself = goal.recruits == Recruits::Spawn && broods.unit_clash.is_none();
    let mut fitted = Fitted {
        estimates: Vec::new(),
        covariance: Matrix::zeros(0, 0),
        noise: ("process", 0.0),
        initial: broods.recruits[broods.recruits.len() - 1],
        observations: Vec::new(),
        posterior: None,
        unit_clash: broods.unit_clash,
        rho: None,
        ignored_rho: None,
        sample: None,
        past: Past::Broods(broods.record),
        findings,
    };
    match keys.is_bayes() {
        true => bayes::fit(goal, &pairs, keys, must_replace_itself, &mut fitted)?,
        false => by_least_squares(goal, &pairs, keys, &mut fitted)?,
    }
    let values: Vec<f64> = fitted.estimates.iter().map(|(_, value)| *value).collect();
    let productivity = goal.shape.productivity(&values);
    if must_replace_itself && productivity <= 1.0 {
        return Err(Invalid::new(format!(
            "the fitted stock cannot replace itself: it gives at most {} recruits per spawner",
            show(productivity)
        ))
        .help(format!(
            "check that spawners and recruits are in the same unit and that recruits include the catch, {}",
            goal.shape.by_hand()
        )));
    }
    if let Some(count) = keys.bootstrap {
        fitted.sample = Some(bootstrap::sample(goal, &pairs, keys, count, &mut fitted.findings)?);
    }
    fitted.sample.iter().for_each(|sample| sample.report(&mut fitted.findings));
    Ok(fitted)
}

fn by_least_squares(goal: Goal, pairs: &Pairs, keys: &FitKeys, fitted: &mut Fitted) -> Checked<()> {
    let (shape, names, n) = (goal.shape, goal.estimated(pairs), pairs.len());
    let rows: Vec<usize> = (0..n).collect();
    let Estimate { values, rho, squares, .. } = Estimate::new(goal, pairs, &rows, keys.rho.as_ref())?;
    let (whitening, sd) = (Whitening::new(&pairs.years, &rows, rho), (squares / (n - names.len()) as f64).sqrt());
    let design = whitening.design(&shape.slopes(&values, names.len(), pairs));
    fitted.estimates = names.iter().copied().zip(values.iter().copied()).collect();
    fitted.covariance = unscaled_covariance(&design).ok_or_else(|| shape.no_contrast())?.scaled(sd * sd);
    (fitted.noise.1, fitted.rho) = (sd, keys.rho.as_ref().map(|_| rho));
    fitted.observations = observations(shape, &values, pairs, fitted.rho);
    let mut drifts = false;
    match shape {
        Shape::Ricker => {
            let response = whitening.values(&pairs.per_spawner);
            drifts = follow(Series { years: &pairs.years, design: &design, response: &response }, keys, fitted)?;
            check_crowding(pairs, keys.is_prior(), fitted)?;
        }
        Shape::HockeyStick if goal.breakpoint.is_some() => {
            fitted.findings.assume(format!("The fit holds the breakpoint at {}.", show(values[1])));
        }
        Shape::HockeyStick => hockey_stick::warn_of_edge(values[1], pairs, &mut fitted.findings),
        Shape::BevertonHolt => {}
    }
    fitted.report_estimates(n, (!drifts).then(|| ((1.0 + rho * rho) / (1.0 - rho * rho)).sqrt()));
    report_correlation(fitted);
    match &keys.rho {
        Some(written) => report_rho(written, rho, n, &mut fitted.findings),
        None => {
            let seen = diagnose(&pairs.years, &shape.residuals(&values, pairs), &mut fitted.findings);
            fitted.ignored_rho = seen.filter(|_| !drifts);
        }
    }
    Ok(())
}

/// Fits a Ricker curve year by year, and takes the last year's estimates. Says whether they drift.
fn follow(series: Series, keys: &FitKeys, fitted: &mut Fitted) -> Checked<bool> {
    let names: Vec<&str> = fitted.estimates.iter().map(|(name, _)| *name).collect();
    let change = Change::find(keys, &names, series, fitted.noise.1)?;
    let (path, smoothed) = (change.path(series), change.smoothed(series));
    // When nothing is forgotten and nothing drifts, the last step is the batch fit again.
    if let Some(Some((last, covariance))) = path.last() {
        fitted.estimates.iter_mut().zip(last).for_each(|(estimate, last)| estimate.1 = *last);
        fitted.covariance = covariance.clone();
    }
    fitted.noise.1 = change.sd;
    for (row, (values, _)) in smoothed.iter().enumerate().filter_map(|(row, step)| Some((row, step.as_ref()?))) {
        let expected: f64 = series.design.row(row).iter().zip(values).map(|(x, value)| x * value).sum();
        fitted.observations[row].values.push(("innovation".into(), series.response[row] - expected));
    }
    fitted.add_path(["estimate", "se"], series.years.iter().copied().zip(path));
    fitted.add_path(["smoothed", "smoothed_se"], series.years.iter().copied().zip(smoothed));
    change.report(&mut fitted.findings);
    Ok(change.drifts())
}

fn check_crowding(pairs: &Pairs, is_drawn: bool, fitted: &mut Fitted) -> Checked<()> {
    let values: Vec<f64> = fitted.estimates.iter().map(|(_, value)| *value).collect();
    if !estimate::is_crowded(Shape::Ricker, &values, pairs) {
        let invalid = Shape::Ricker.no_density_dependence();
        let mend = "fit fewer `lags`, or use `method = \"bayes\"`, which keeps every beta above 0";
        return Err(if values.len() > 2 { invalid.help(mend).at("lags") } else { invalid });
    }
    for (place, (name, value)) in fitted.estimates.iter().enumerate().skip(2) {
        let se = fitted.se(place);
        if *value < if is_drawn { 2.0 * se } else { 0.0 } {
            fitted.findings.warn(format!(
                "`{name}` is {} with a standard error of {}. Where it is below 0, earlier spawners raise recruitment, and a \
                 simulated stock may grow without limit. Fit fewer lags, or use `fit.method = \"bayes\"`, which keeps \
                 every beta above 0.",
                show(*value),
                show(se)
            ));
        }
    }
    Ok(())
}

/// With a `rho`, each row also has the part of its residual that the one before did not foretell.
fn observations(shape: Shape, values: &[f64], pairs: &Pairs, rho: Option<f64>) -> Vec<Observation> {
    let (predicted, residuals) = (shape.predict(values, pairs), shape.residuals(values, pairs));
    let observation = |row: usize| {
        let spawners = pairs.spawners[0][row];
        let mut values = vec![
            ("spawners".into(), spawners),
            ("recruits".into(), pairs.recruits[row]),
            ("fitted".into(), spawners * exp(predicted[row])),
            ("residual".into(), residuals[row]),
        ];
        if let Some(rho) = rho {
            let whitened = Whitening::new(&pairs.years, &[row], rho).values(&residuals)[0];
            values.push(("innovation".into(), whitened * (1.0 - rho * rho).sqrt()));
        }
        Observation { year: pairs.years[row], values }
    };
    (0..pairs.len()).map(observation).collect()
}

fn report_correlation(fitted: &mut Fitted) {
    if fitted.estimates.len() > 1 {
        fitted.findings.number("fit.correlation", fitted.covariance[(0, 1)] / (fitted.se(0) * fitted.se(1)));
    }
}

fn report_rho(written: &Found, rho: f64, rows: usize, findings: &mut Findings) {
    findings.estimate("fit.rho", rho, written.span().map(|_| ((1.0 - rho * rho) / rows as f64).sqrt()));
    if written.span().is_some_and(|span| span.stationary().contains(&rho)) {
        findings.warn(format!(
            "`fit.rho` is {}, an end of its range, so the range decides it. Widen the range, or if rho is near 1, let \
             productivity drift in its place.",
            show(rho)
        ));
    }
}

/// Reports the autocorrelation of residuals, and gives it if chance does not explain it.
fn diagnose(years: &[i64], residuals: &[f64], findings: &mut Findings) -> Option<f64> {
    let n = years.len() as f64;
    let neighbours: Vec<f64> = (1..years.len())
        .filter(|row| years[*row] == years[row - 1] + 1)
        .map(|row| residuals[row] * residuals[row - 1])
        .collect();
    let rho = ratio(
        neighbours.iter().sum::<f64>() / (neighbours.len() + 1) as f64,
        residuals.iter().copied().map(square).sum::<f64>() / n,
    );
    findings.number("fit.rho", if neighbours.is_empty() { f64::NAN } else { rho });
    (rho.abs() > 2.0 / n.sqrt()).then_some(rho)
}
