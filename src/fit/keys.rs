//! The keys of `[fit]`, and which of them go together.

use super::curve::Goal;
use super::{Recruits, Shape};
use crate::keys::{At, Checked, Invalid, OrTable, OrText, check};
use crate::random::DistributionKeys;
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

/// Larkin's curve has terms for the other three lines of a four-year cycle.
pub const MOST_LAGS: usize = 3;
/// Fewer draws have no 2.5% tail to speak of.
const FEWEST_DRAWS: usize = 100;
const MOST_DRAWS: usize = 1_000_000;

/// How the model is fitted to `[data]`. It fills in what `[model]` and `[noise]` leave out.
#[derive(Clone, Default, Deserialize, JsonSchema)]
#[schemars(rename = "fit")]
pub struct FitKeys {
    /// Carry the fit's uncertainty into `[prior]`. By default only a bootstrap or a Bayesian fit does.
    as_prior: Option<bool>,
    /// Default `least_squares` for a curve, and `observation_error` for a production model.
    pub(super) method: Option<Method>,
    /// With `observation_error`: estimate the first biomass, in place of taking it to be `k`.
    #[serde(default)]
    pub(super) estimate_initial: bool,
    /// For a Ricker curve or a regression: the weight of each year relative to the next. Default 1.
    pub(super) forgetting: Option<f64>,
    /// For a Ricker curve or a regression: the sd of each named parameter's yearly step, or a range in which to find it.
    #[serde(default)]
    pub(super) drift: IndexMap<String, Found>,
    /// For a curve: the correlation of its residuals from one year to the next, or a range in which to find it. Default 0.
    pub(super) rho: Option<Found>,
    /// For a Ricker curve: how many of Larkin's terms to fit, `beta_1` to `beta_3`. Default 0.
    #[serde(default)]
    pub(super) lags: usize,
    /// Start from the data's last broods, and give the manager the data's last years as its history.
    #[serde(default)]
    pub history: bool,
    /// For a curve: how many times to refit it to resampled pairs. The refits become the joint prior.
    pub(super) bootstrap: Option<usize>,
    /// With `bootstrap`: each resample takes whichever of these fits it best. `model.curve` is the nominal one.
    pub curves: Option<Vec<Shape>>,
    /// With `bayes`: the rows of the posterior. By default, enough for an effective 20,000.
    pub(super) draws: Option<usize>,
    /// With `bayes`: priors that the data update, by parameter. `sd` is that of the innovations.
    #[serde(default)]
    pub(super) prior: IndexMap<String, DistributionKeys>,
    /// With `bayes`: the log-scale sd of the error in counts of spawners, or the header of a column of their CVs.
    pub(super) spawner_sd: Option<OrText<f64>>,
}

#[derive(Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[schemars(inline)]
pub enum Method {
    /// For a production model: all error is in the dynamics.
    Regression,
    /// For a production model: all error is in the index.
    ObservationError,
    /// For a curve: on the log scale.
    LeastSquares,
    /// For a Ricker or Beverton-Holt curve: draws from its posterior, which become the joint prior.
    Bayes,
}

/// Where a number is sought.
#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct Span {
    /// The least that it may be.
    pub min: f64,
    /// The most that it may be.
    pub max: f64,
}

/// A number that is given, or is to be found.
pub type Found = OrTable<f64, Span>;

impl Found {
    pub(super) fn span(&self) -> Option<Span> {
        match self {
            Self::Plain(_) => None,
            Self::Table(span) => Some(*span),
        }
    }

    /// `need` completes "it must be …".
    pub(super) fn check(&self, key: &str, holds: impl Fn(f64) -> bool, need: &str) -> Checked<()> {
        match *self {
            Self::Plain(value) => check::that(holds(value), key, value, need).map(drop),
            Self::Table(Span { min, max }) => {
                check::that(holds(min), "min", min, need).at(key)?;
                check::that(holds(max), "max", max, need).at(key)?;
                check::that(max >= min, "max", max, "at least `min`").at(key).map(drop)
            }
        }
    }
}

impl FitKeys {
    /// Whether the fit's uncertainty is simulated.
    pub fn is_prior(&self) -> bool {
        self.as_prior.unwrap_or(self.is_bayes() || self.bootstrap.is_some())
    }

    /// The key that makes it so.
    pub fn key_of_prior(&self) -> &'static str {
        match (self.as_prior, self.bootstrap) {
            (Some(_), _) => "as_prior",
            (None, Some(_)) => "bootstrap",
            (None, None) => "method",
        }
    }

    pub fn is_bayes(&self) -> bool {
        self.method == Some(Method::Bayes)
    }

    pub fn drifting(&self) -> impl Iterator<Item = &str> {
        self.drift.keys().map(String::as_str)
    }

    pub(super) fn column_of_cvs(&self) -> Option<&str> {
        match &self.spawner_sd {
            Some(OrText::Text(header)) => Some(header),
            _ => None,
        }
    }

    fn of_bayes(&self) -> [(&str, bool); 3] {
        [("draws", self.draws.is_some()), ("prior", !self.prior.is_empty()), ("spawner_sd", self.spawner_sd.is_some())]
    }

    pub(super) fn check_for_production(&self) -> Checked<()> {
        if matches!(self.method, Some(Method::Bayes | Method::LeastSquares)) {
            return Err(Invalid::new("this method is for a spawner-recruit curve")
                .help("remove it; `as_prior = true` draws a production model from its posterior")
                .at("method"));
        }
        let of_curves = [
            ("rho", self.rho.is_some()),
            ("lags", self.lags > 0),
            ("bootstrap", self.bootstrap.is_some()),
            ("curves", self.curves.is_some()),
        ];
        check::unused(&[&of_curves[..], &self.of_bayes()].concat(), "on a production model")
    }

    pub(super) fn check_for_curve(&self, goal: Goal) -> Checked<()> {
        let is_of_production = matches!(self.method, Some(Method::Regression | Method::ObservationError));
        check::unused(
            &[("method", is_of_production), ("estimate_initial", self.estimate_initial)],
            "on a spawner-recruit curve",
        )?;
        self.rho.iter().try_for_each(|rho| match rho.span() {
            Some(span) => {
                rho.check("rho", |rho| rho.abs() <= 1.0, "from -1 to 1")?;
                let [min, max] = span.stationary();
                check::that(max > min, "max", span.max, "above `min`, with room between -1 and 1").at("rho").map(drop)
            }
            None => rho.check("rho", |rho| rho.abs() < 1.0, "between -1 and 1"),
        })?;
        for (key, count) in [("bootstrap", self.bootstrap), ("draws", self.draws)] {
            count.map(|count| check::count(key, count, FEWEST_DRAWS, MOST_DRAWS)).transpose()?;
        }
        self.check_change(goal.shape)?;
        self.check_method(goal.shape)?;
        self.check_curves(goal.shape)?;
        self.check_past(goal)
    }

    fn check_change(&self, shape: Shape) -> Checked<()> {
        let changes = [("forgetting", self.forgetting.is_some()), ("drift", !self.drift.is_empty())];
        if shape != Shape::Ricker {
            return check::unused(&changes, "on a curve that is not linear in its parameters");
        }
        let Some((key, _)) = changes.into_iter().find(|(_, is_given)| *is_given) else { return Ok(()) };
        let (rival, reason) = match self {
            Self { rho: Some(_), .. } => ("rho", "each explains the same runs of good and bad years"),
            Self { bootstrap: Some(_), .. } => ("bootstrap", "resampled years have no order"),
            _ if self.is_bayes() => ("method", "the posterior is that of constant parameters"),
            _ => return Ok(()),
        };
        Err(Invalid::new(format!("`{key}` cannot be used with this `{rival}`, as {reason}"))
            .help("remove one of the two, or compare them in `[cases]`")
            .at(key))
    }

    fn check_method(&self, shape: Shape) -> Checked<()> {
        if !self.is_bayes() {
            return check::unused(&self.of_bayes(), "without `method = \"bayes\"`");
        }
        if shape == Shape::HockeyStick {
            return Err(Invalid::new("a hockey stick has no Bayesian fit")
                .help("write `bootstrap = 1000` in its place, or choose a `ricker` or `beverton_holt` curve")
                .at("method"));
        }
        check::unused(&[("bootstrap", self.bootstrap.is_some())], "on a Bayesian fit, which has draws of its own")
    }

    fn check_curves(&self, nominal: Shape) -> Checked<()> {
        let Some(curves) = &self.curves else { return Ok(()) };
        let fault = |cause: &str, mend: &str| Err(Invalid::new(cause).help(mend).at("curves"));
        if self.bootstrap.is_none() {
            return fault("`curves` are chosen among in each resample, and there are none", "add `bootstrap = 1000`");
        }
        if curves.len() < 2 || (1..curves.len()).any(|at| curves[..at].contains(&curves[at])) {
            return fault("`curves` must list two or more curves, each once", "correct the list, or remove it");
        }
        if !curves.contains(&nominal) {
            let cause = format!("the nominal curve, `{}`, is not among `curves`", nominal.name());
            return fault(&cause, "add it, or set `model.curve` to one of them");
        }
        if self.lags > 0 {
            return fault("only a Ricker curve has lags", "remove `curves` or `lags`");
        }
        check::unused(&[("curves", !self.is_prior())], "with `as_prior = false`")
    }

    fn check_past(&self, goal: Goal) -> Checked<()> {
        check::count("lags", self.lags, 0, MOST_LAGS)?;
        if self.lags > 0 && (goal.shape != Shape::Ricker || goal.recruits != Recruits::Spawn) {
            return Err(Invalid::new("only the Ricker curve of a `stock_recruit` model has lags")
                .help("choose that model and curve, or remove `lags`")
                .at("lags"));
        }
        if self.history && goal.recruits != Recruits::Spawn {
            return Err(Invalid::new("spawners and recruits do not tell what the stock of this model was")
                .help(
                    "remove `history`; give the start as `model.initial`, and what the manager saw as `history.stock`",
                )
                .at("history"));
        }
        Ok(())
    }
}
