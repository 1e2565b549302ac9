//! The priors of a Bayesian fit, on the scales on which they are stated.

use crate::fit::FitKeys;
use crate::fit::curve::whitening::MOST_RHO;
use crate::fit::curve::{Goal, Pairs, Shape};
use crate::fit::keys::Found;
use crate::fit::sample::mean;
use crate::keys::{At, Checked, Invalid};
use crate::numeric::{exp, ln, show};
use crate::random::{self, Distribution};

/// The width of the default priors on the logarithm of productivity and on the sd, which agencies use.
const WIDTH: f64 = 10.0;
/// A Beverton-Holt curve levels off at no less than this share of the fewest recruits that were seen. A flat prior on its
/// beta grows exponentially on the log scale, so without a bound it would outweigh the data wherever rho is high.
const LOWEST_CEILING: f64 = 0.5;
/// Exact data would drive the sd to 0, where the density has no value.
const LEAST_SD: f64 = 1e-6;

pub struct Prior {
    /// Its key under `fit.prior`.
    pub name: &'static str,
    pub min: f64,
    pub max: f64,
    /// Flat without one.
    pub given: Option<Distribution>,
}

impl Prior {
    /// The scenario's distribution within what is `possible`, or else flat within the `usual` bounds.
    fn read(keys: &FitKeys, name: &'static str, possible: [f64; 2], usual: [f64; 2]) -> Checked<Self> {
        let Some(written) = keys.prior.get(name) else {
            return Ok(Self { name, min: usual[0], max: usual[1], given: None });
        };
        let given = written.build().at(name).at("prior")?;
        let fault = |cause: String, mend: &str| Invalid::new(cause).help(mend).at(name).at("prior");
        if matches!(given.shape, random::Shape::Discrete { .. }) {
            return Err(fault(
                "a prior that the data update must have a density".into(),
                "give a continuous distribution with some spread; a narrow one holds the parameter",
            ));
        }
        let given = given.truncated(possible[0], possible[1]).ok_or_else(|| {
            let cause = format!(
                "`{name}` must lie from {} to {}, and this prior does not",
                show(possible[0]),
                show(possible[1])
            );
            fault(cause, "check its sign and its units")
        })?;
        let [min, max] = given.support();
        Ok(Self { name, min, max, given: Some(given) })
    }

    /// Up to a constant.
    pub fn log_density(&self, value: f64) -> f64 {
        match &self.given {
            _ if !(value > self.min && value < self.max) => f64::NEG_INFINITY,
            None => 0.0,
            Some(given) => given.shape.log_density(value),
        }
    }

    /// The `guess`, or if that is impossible, the value at this `level` of the prior.
    pub fn admit(&self, guess: f64, level: f64) -> f64 {
        match &self.given {
            _ if self.log_density(guess).is_finite() => guess,
            Some(given) => given.quantile(level),
            None => self.min + level * (self.max - self.min),
        }
    }

    fn in_words(&self) -> String {
        match (&self.given, self.max) {
            (Some(_), _) => format!("`{}` as given", self.name),
            (None, f64::INFINITY) => format!("`{}` flat above 0", self.name),
            (None, max) => format!("`{}` flat from {} to {}", self.name, show(self.min), show(max)),
        }
    }
}

pub struct Priors {
    /// On `log_alpha`, which is the logarithm of productivity, on `productivity`, or on its inverse, `alpha`.
    pub slope: Prior,
    /// On `beta`, and on the term of each lag.
    pub betas: Vec<Prior>,
    /// On the sd of the innovations.
    pub sd: Prior,
    pub rho: Option<Prior>,
}

impl Priors {
    /// `one_unit` says that recruits are counted as spawners are, so that their ratio has a natural scale.
    pub fn read(goal: Goal, pairs: &Pairs, keys: &FitKeys, one_unit: bool) -> Checked<Self> {
        let (names, positive) = (goal.estimated(pairs), [0.0, f64::INFINITY]);
        let slopes = &["log_alpha", "productivity", "alpha"][..if goal.shape == Shape::Ricker { 2 } else { 3 }];
        let known = [slopes, &names[1..], &["sd", "rho"]].concat();
        if let Some(name) = keys.prior.keys().find(|name| !known.contains(&name.as_str())) {
            return Err(Invalid::unknown("parameter", name, &known).at(name).at("prior"));
        }
        let written: Vec<&str> = slopes.iter().copied().filter(|name| keys.prior.contains_key(*name)).collect();
        let slope = match written[..] {
            [first, second, ..] => return Err(Invalid::both(first, second).at("prior")),
            [name @ ("productivity" | "alpha")] => Prior::read(keys, name, positive, positive)?,
            _ => {
                let centre = mean(&pairs.per_spawner);
                let usual = if one_unit { [0.0, WIDTH] } else { [centre - WIDTH, centre + WIDTH] };
                Prior::read(keys, "log_alpha", [f64::NEG_INFINITY, f64::INFINITY], usual)?
            }
        };
        let range = match (&keys.rho, keys.prior.contains_key("rho")) {
            (Some(Found::Plain(_)), true) => {
                return Err(Invalid::new("`fit.rho` is a given number, so it has no prior")
                    .help("remove one of the two")
                    .under("prior.rho"));
            }
            (Some(Found::Table(span)), _) => Some(span.stationary()),
            (_, has_prior) => has_prior.then_some([-MOST_RHO, MOST_RHO]),
        };
        let fewest_recruits = pairs.recruits.iter().copied().fold(f64::INFINITY, f64::min);
        let usual =
            if goal.shape == Shape::Ricker { positive } else { [0.0, 1.0 / (LOWEST_CEILING * fewest_recruits)] };
        Ok(Self {
            slope,
            betas: names[1..].iter().map(|name| Prior::read(keys, name, positive, usual)).collect::<Checked<_>>()?,
            sd: Prior::read(keys, "sd", [LEAST_SD, f64::INFINITY], [LEAST_SD, WIDTH])?,
            rho: range.map(|range| Prior::read(keys, "rho", range, range)).transpose()?,
        })
    }

    /// The slope on the scale of its prior, from the logarithm of productivity.
    pub fn slope_at(&self, log_alpha: f64) -> f64 {
        match self.slope.name {
            "productivity" => exp(log_alpha),
            "alpha" => exp(-log_alpha),
            _ => log_alpha,
        }
    }

    /// The inverse of [`Self::slope_at`].
    pub fn log_alpha_at(&self, slope: f64) -> f64 {
        match self.slope.name {
            "productivity" => ln(slope),
            "alpha" => -ln(slope),
            _ => slope,
        }
    }

    /// Of the logarithm of productivity.
    pub fn slope_density(&self, log_alpha: f64) -> f64 {
        let slope = self.slope_at(log_alpha);
        self.slope.log_density(slope) + if self.slope.name == "log_alpha" { 0.0 } else { ln(slope) }
    }

    pub fn in_words(&self) -> String {
        let sd = match self.sd.given {
            Some(_) => self.sd.in_words(),
            None => format!("`sd` flat up to {WIDTH}"),
        };
        let curve = [&self.slope].into_iter().chain(&self.betas).chain(&self.rho).map(Prior::in_words);
        format!("{}, and the innovations' {sd}", curve.collect::<Vec<_>>().join(", "))
    }
}
