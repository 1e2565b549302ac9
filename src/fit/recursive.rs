//! A linear fit made year by year, so that a change in the parameters shows.

use super::keys::{Found, Span};
use super::{FitKeys, drift};
use crate::belief::Regression;
use crate::findings::Findings;
use crate::keys::{At, Checked, Invalid, check};
use crate::numeric::{Matrix, pow, show};

/// A filter whose sd is further than this share from that of the noise gets a warning.
const MOST_MISWEIGHT: f64 = 0.1;

/// The estimates and their covariance after one row, where the rows so far determine them.
pub type Step = Option<(Vec<f64>, Matrix)>;

/// A regression whose rows are in order of year.
#[derive(Clone, Copy)]
pub struct Series<'a> {
    pub years: &'a [i64],
    pub design: &'a Matrix,
    pub response: &'a [f64],
}

/// How the coefficients change. Forgetting and drift count the years between rows.
pub struct Change {
    /// The weight of each year relative to the next.
    forgetting: Option<f64>,
    /// The sd of each coefficient's yearly step.
    pub steps: Vec<f64>,
    /// Of the noise around the changing coefficients.
    pub sd: f64,
    /// What the filter weighs the steps against. Where all are plain numbers, it is the constant fit's sd, as in
    /// Walters and Hilborn (1975, eq. 16).
    filter_sd: f64,
    /// The place and name of each coefficient under `drift`, and the range in which its step was sought.
    named: Vec<(usize, String, Option<Span>)>,
}

impl Change {
    /// `names` are the coefficients', or empty for one that cannot drift. `constant_sd` is that of the batch fit.
    pub fn find(keys: &FitKeys, names: &[&str], series: Series, constant_sd: f64) -> Checked<Self> {
        let kept = keys.forgetting.unwrap_or(1.0);
        check::that(kept > 0.0 && kept <= 1.0, "forgetting", kept, "above 0 and at most 1")?;
        let mut change = Self {
            forgetting: keys.forgetting,
            steps: vec![0.0; names.len()],
            sd: constant_sd,
            filter_sd: constant_sd,
            named: Vec::new(),
        };
        for (name, step) in &keys.drift {
            change.add(name, step, names).at("drift")?;
        }
        let sought = change.sought();
        if constant_sd > 0.0 && (sought.is_some() || change.drifts()) {
            change.sd = drift::estimate(series, &mut change.steps, sought, constant_sd);
        }
        if change.named.iter().any(|(.., span)| span.is_some()) {
            change.filter_sd = change.sd;
        }
        Ok(change)
    }

    fn add(&mut self, name: &str, step: &Found, names: &[&str]) -> Checked<()> {
        let place = names.iter().position(|known| *known == name && !name.is_empty()).ok_or_else(|| {
            let known: Vec<&str> = names.iter().copied().filter(|name| !name.is_empty()).collect();
            Invalid::unknown("parameter that can drift:", name, &known).at(name)
        })?;
        step.check(name, |sd| sd >= 0.0, "0 or more")?;
        if step.span().is_some_and(|span| span.max > span.min) && self.sought().is_some() {
            return Err(Invalid::new("one series cannot tell the sizes of two drifts apart")
                .help("give a range for one parameter, and a number for the others")
                .at(name));
        }
        self.steps[place] = match step {
            Found::Plain(sd) => *sd,
            Found::Table(span) => span.min,
        };
        self.named.push((place, name.into(), step.span()));
        Ok(())
    }

    /// The place of the coefficient whose step is to be found, and its range.
    fn sought(&self) -> Option<(usize, Span)> {
        self.named.iter().find_map(|(place, _, span)| Some((*place, span.filter(|span| span.max > span.min)?)))
    }

    pub fn drifts(&self) -> bool {
        self.steps.iter().any(|step| *step > 0.0)
    }

    /// The estimates from the data up to each row.
    pub fn path(&self, series: Series) -> Vec<Step> {
        match self.steps.len() {
            2 => self.path_of::<2>(series),
            3 => self.path_of::<3>(series),
            4 => self.path_of::<4>(series),
            _ => self.path_of::<5>(series),
        }
    }

    fn path_of<const N: usize>(&self, Series { years, design, response }: Series) -> Vec<Step> {
        let mut belief = Regression::<N>::DIFFUSE;
        let step = |row: usize| {
            let passed = (years[row] - years[row.saturating_sub(1)]) as f64;
            belief.drift(std::array::from_fn(|k| self.steps[k] * passed.sqrt()));
            belief.forget(pow(self.forgetting.unwrap_or(1.0), passed));
            belief.observe(std::array::from_fn(|k| design[(row, k)]), response[row], self.filter_sd.max(1e-100));
            let covariance = belief.covariance();
            belief.is_determined().then(|| (belief.mean().to_vec(), Matrix::from_fn(N, N, |i, j| covariance[i][j])))
        };
        (0..years.len()).map(step).collect()
    }

    /// The estimates for each row from all of the data, where there is a drift and nothing is forgotten.
    pub fn smoothed(&self, series: Series) -> Vec<Step> {
        let is_smoothed = !self.named.is_empty() && self.forgetting.is_none_or(|kept| kept == 1.0) && self.sd > 0.0;
        if is_smoothed { drift::smooth(series, &self.steps, self.filter_sd) } else { Vec::new() }
    }

    pub fn report(&self, findings: &mut Findings) {
        if !self.named.is_empty() {
            findings.assume("The fit lets the parameters drift, and the model takes the last year's estimates. `fit.sd` is the noise that the drift leaves, by restricted likelihood.");
        } else if self.forgetting.is_some() {
            findings.assume("The fit lets the parameters change, and the model takes the last year's estimates. `fit.sd` is still that of the fit to all years alike.");
        }
        for (place, name, span) in &self.named {
            let step = self.steps[*place];
            findings.number(format!("fit.drift.{name}"), step);
            match span {
                None if step > 0.0 && (self.filter_sd / self.sd - 1.0).abs() > MOST_MISWEIGHT => findings.warn(format!(
                    "The drift of `{name}` is weighed against the constant fit's sd of {}, but the noise that it leaves has \
                     an sd of {}. So the estimates are smoothed too {}. `fit.drift.{name} = {{ min = {step:?}, max = {step:?} }}` \
                     weighs it against that noise, and a wider range estimates the drift too.",
                    show(self.filter_sd),
                    show(self.sd),
                    if self.filter_sd > self.sd { "much" } else { "little" }
                )),
                Some(Span { min, max }) if min == max => {}
                Some(_) if step == 0.0 => findings.find(format!("The data show no drift in `{name}`.")),
                Some(Span { min, max }) if step == *min || step == *max => findings.warn(format!(
                    "The drift of `{name}` is {}, an end of its range, so the range decides it. Widen `fit.drift.{name}`.",
                    show(step)
                )),
                _ => {}
            }
        }
    }
}
