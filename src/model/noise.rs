//! Year-to-year randomness: lognormal factors, redrawn parameters, drift and paths.
//!
//! A factor is bias·exp(z − sd²/2), without the last term when it is not bias-corrected, where
//! z′ = rho·z + sd·√(1 − rho²)·ε starts from its stationary distribution.

use super::path::Path;
use super::{Model, Parameter, Structure, SynchronyKeys, uncertain};
use crate::findings::Findings;
use crate::keys::{At, Checked, Invalid, OrList, check};
use crate::numeric::lanes::each_lane;
use crate::numeric::quadrature::Node;
use crate::numeric::{LANES, Lanes, exp, max, min, show};
use crate::random::{Block, Distribution, DistributionKeys, Source, Stream};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

/// What is random from year to year.
#[derive(Default, Deserialize, JsonSchema)]
#[schemars(rename = "noise")]
pub struct NoiseKeys {
    /// Multiplies recruitment.
    process: Option<FactorKeys>,
    /// Multiplies the stock that the manager sees.
    observation: Option<FactorKeys>,
    /// Multiplies the rate or quota that the manager sets.
    implementation: Option<FactorKeys>,
    /// Stage model: multiplies the prerecruits that the manager sees. Like `observation` by default.
    prerecruit_observation: Option<FactorKeys>,
    /// Stock-recruit and stage models: multiplies the count of spawners. By default an independent error like `observation`.
    spawner_observation: Option<FactorKeys>,
    /// Age model: multiplies each age that the manager sees, independently. The spread may be a list by age.
    age_observation: Option<FactorKeys>,
    /// Model parameters that are drawn afresh every year.
    #[serde(default)]
    pub parameters: IndexMap<String, DistributionKeys>,
    /// Model parameters that wander.
    #[serde(default)]
    drift: IndexMap<String, DriftKeys>,
    /// Model parameters that follow a formula in `year`, counted from 0, and their own value.
    #[serde(default)]
    path: IndexMap<String, String>,
}

/// A lognormal factor.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "factor")]
struct FactorKeys {
    /// The marginal standard deviation on the log scale.
    sd: Option<OrList<f64>>,
    /// In place of `sd`.
    variance: Option<OrList<f64>>,
    /// The correlation from one year to the next. Default 0.
    rho: Option<f64>,
    /// Whether the factor has mean 1 (the default) or median 1.
    bias_correct: Option<bool>,
    /// Not for `process`: a multiplier, so 1.2 overestimates, or overshoots the decision, by 20%. Default 1.
    bias: Option<f64>,
    /// `observation` only: how many years old the manager's information is. Default 0.
    lag: Option<usize>,
    /// `process` only: the correlation between several stocks' innovations, as a number or a matrix. By default that of
    /// their fits' residuals, or else 0.
    correlation: Option<SynchronyKeys>,
}

/// A random walk.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "drift")]
struct DriftKeys {
    /// The standard deviation of each year's step.
    sd: Option<f64>,
    /// In place of `sd`.
    variance: Option<f64>,
    /// The mean of each year's step. Default 0.
    trend: Option<f64>,
    /// Bounds at which the walk stops.
    min: Option<f64>,
    max: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Factor {
    pub sd: f64,
    pub rho: f64,
    pub bias_correct: bool,
    pub bias: f64,
}

#[derive(Clone, Debug)]
pub struct Drift {
    pub sd: f64,
    pub trend: f64,
    min: f64,
    max: f64,
}

#[derive(Clone, Debug)]
pub struct Noise {
    pub process: Factor,
    pub observation: Factor,
    pub implementation: Factor,
    /// Errors on the parts of the stock that are measured separately, by the name of their stream.
    pub part_observation: Vec<(String, Factor)>,
    /// The error on spawners that are counted after the catch. Were it the stock's own, the catch would reveal it.
    pub spawner_observation: Factor,
    pub lag: usize,
    /// By the place of the parameter.
    pub redrawn: Vec<(usize, Distribution)>,
    pub drift: Vec<(usize, Drift)>,
    pub paths: Vec<(usize, Path)>,
}

impl NoiseKeys {
    /// The errors of a manager, as against the noise of nature.
    pub const OF_MANAGER: [&str; 5] =
        ["observation", "prerecruit_observation", "spawner_observation", "age_observation", "implementation"];

    pub fn build(&self, model: &dyn Model, findings: &mut Findings) -> Checked<Noise> {
        for (key, factor, takes_bias) in [
            ("process", &self.process, false),
            ("implementation", &self.implementation, true),
            ("prerecruit_observation", &self.prerecruit_observation, true),
            ("spawner_observation", &self.spawner_observation, true),
            ("age_observation", &self.age_observation, true),
        ] {
            let Some(FactorKeys { bias, lag, .. }) = factor else { continue };
            check::unused(&[("bias", bias.is_some() && !takes_bias)], "outside observation and implementation")
                .at(key)?;
            check::unused(&[("lag", lag.is_some())], "outside `noise.observation`").at(key)?;
        }
        let single = |key: &str, keys: &Option<FactorKeys>| match keys {
            Some(keys) => keys.build(1).map(|factors| factors[0]).at(key),
            None => Ok(Factor::NONE),
        };
        let observation = single("observation", &self.observation)?;
        let part_observation = match (model.structure(), &self.prerecruit_observation, &self.age_observation) {
            (Structure::Stages, None, None) => vec![("prerecruit_observation".into(), observation)],
            (Structure::Stages, keys, None) => {
                vec![("prerecruit_observation".into(), single("prerecruit_observation", keys)?)]
            }
            (Structure::Ages(count), None, Some(keys)) => {
                let factors = keys.build(count).at("age_observation")?.into_iter().enumerate();
                factors.map(|(age, factor)| (format!("age_observation.{age}"), factor)).collect()
            }
            (structure, prerecruits, ages) => {
                let misplaced = prerecruits.is_some() && structure != Structure::Stages;
                check::unused(&[("prerecruit_observation", misplaced)], "outside a `stage` model")?;
                check::unused(&[("age_observation", ages.is_some())], "outside an `age` model")?;
                Vec::new()
            }
        };
        let counts_spawners =
            matches!(model.structure(), Structure::Recruits | Structure::Stages | Structure::Stocks(_));
        check::unused(
            &[("spawner_observation", self.spawner_observation.is_some() && !counts_spawners)],
            "outside a `stock_recruit` or `stage` model",
        )?;
        let spawner_observation = match &self.spawner_observation {
            None if counts_spawners => observation,
            keys => single("spawner_observation", keys)?,
        };
        let lag = self.observation.as_ref().and_then(|keys| keys.lag).unwrap_or(0);
        let mut noise = Noise {
            process: single("process", &self.process)?,
            observation,
            implementation: single("implementation", &self.implementation)?,
            part_observation,
            spawner_observation,
            lag: check::count("lag", lag, 0, 100).at("observation")?,
            redrawn: Vec::new(),
            drift: Vec::new(),
            paths: Vec::new(),
        };
        for (name, keys) in &self.parameters {
            let redrawn =
                yearly(model, name).and_then(|_| uncertain(model.parameters(), name, &keys.build()?, findings));
            noise.redrawn.push(redrawn.at(name).at("parameters")?);
        }
        for (name, keys) in &self.drift {
            check::unused(&[(name, self.parameters.contains_key(name))], "as it is redrawn every year").at("drift")?;
            let drift = yearly(model, name).and_then(|index| Ok((index, keys.build(&model.parameters()[index])?)));
            noise.drift.push(drift.at(name).at("drift")?);
        }
        for (name, formula) in &self.path {
            let is_random = self.parameters.contains_key(name) || self.drift.contains_key(name);
            let path = yearly(model, name)
                .and_then(|index| Ok((index, Path::read(formula, &model.parameters()[index], is_random, findings)?)));
            noise.paths.push(path.at(name).at("path")?);
        }
        noise.describe(model, findings);
        Ok(noise)
    }
}

/// The place of a parameter that is used every year.
fn yearly(model: &dyn Model, name: &str) -> Checked<usize> {
    let index = Parameter::find(model.parameters(), name)?;
    if model.parameters()[index].is_initial {
        return Err(Invalid::new(format!("`{name}` is used only in the first year"))
            .help("give its distribution under `[prior]`"));
    }
    Ok(index)
}

impl FactorKeys {
    fn build(&self, count: usize) -> Checked<Vec<Factor>> {
        check::unused(&[("correlation", self.correlation.is_some())], "outside the `noise.process` of several stocks")?;
        let (key, given) = match (&self.sd, &self.variance) {
            (Some(_), Some(_)) => return Err(Invalid::both("sd", "variance")),
            (None, None) if self.bias.is_none() && self.lag.is_none() => {
                return Err(Invalid::missing("sd").help("give `sd` or `variance`, on the log scale"));
            }
            (None, Some(variance)) => ("variance", variance),
            (sd, None) => ("sd", sd.as_ref().unwrap_or(&OrList::One(0.0))),
        };
        let rho = self.rho.unwrap_or(0.0);
        check::that(rho.abs() <= 1.0, "rho", rho, "from -1 to 1")?;
        let bias = check::positive("bias", self.bias.unwrap_or(1.0))?;
        let factor = |value: f64| {
            let sd =
                if key == "sd" { check::not_negative(key, value)? } else { check::not_negative(key, value)?.sqrt() };
            check::that(sd <= 5.0, key, value, "a spread on the log scale, with an sd of at most 5")?;
            Ok(Factor { sd, rho, bias_correct: self.bias_correct.unwrap_or(true), bias })
        };
        given.spread_over(key, count, if count == 1 { "factor" } else { "age" })?.into_iter().map(factor).collect()
    }
}

impl DriftKeys {
    fn build(&self, parameter: &Parameter) -> Checked<Drift> {
        let sd = check::spread(self.sd, self.variance)?;
        if sd.is_none() && self.trend.is_none() {
            return Err(Invalid::missing("sd").help("give the `sd` of each year's step, its `trend`, or both"));
        }
        let low = self.min.unwrap_or(parameter.min).max(parameter.min);
        let high = self.max.unwrap_or(parameter.max).min(parameter.max);
        check::that(low <= parameter.value, "min", low, "at most the parameter's value")?;
        check::that(high >= parameter.value, "max", high, "at least the parameter's value")?;
        Ok(Drift { sd: sd.unwrap_or(0.0), trend: self.trend.unwrap_or(0.0), min: low, max: high })
    }
}

impl Factor {
    pub const NONE: Self = Self { sd: 0.0, rho: 0.0, bias_correct: true, bias: 1.0 };

    pub fn is_none(&self) -> bool {
        self.sd == 0.0 && self.bias == 1.0
    }

    /// The mean of the factor's logarithm, apart from `bias`.
    pub fn log_mean(&self) -> f64 {
        if self.bias_correct { -0.5 * self.sd * self.sd } else { 0.0 }
    }

    /// The factor in each year.
    pub fn draw(&self, source: &Source, block: Block, years: usize) -> Vec<Lanes> {
        Self::series([*self; LANES], source.draw(block, years, Stream::normal))
    }

    /// Turns each year's standard normal innovations into factors, with a kind of factor for each lane.
    pub fn series(kinds: [Self; LANES], mut factors: Vec<Lanes>) -> Vec<Lanes> {
        let field = |of: fn(&Self) -> f64| Lanes(kinds.each_ref().map(of));
        let (rho, bias, log_mean) = (field(|kind| kind.rho), field(|kind| kind.bias), field(Self::log_mean));
        let (sd, later) = (field(|kind| kind.sd), field(|kind| kind.sd * (1.0 - kind.rho * kind.rho).sqrt()));
        let z = &mut Lanes::splat(0.0);
        for (year, factor) in factors.iter_mut().enumerate() {
            let step = if year == 0 { &sd } else { &later };
            each_lane!(z, factor; i => {
                z[i] = rho[i] * z[i] + step[i] * factor[i];
                factor[i] = bias[i] * exp(z[i] + log_mean[i]);
            });
        }
        factors
    }

    /// One year's factor at the nodes of a rule for a standard normal.
    pub fn at_scores(&self, rule: Vec<Node>) -> Vec<Node> {
        let rule = if self.sd > 0.0 { rule } else { vec![(0.0, 1.0)] };
        rule.into_iter().map(|(z, weight)| (self.bias * exp(self.sd * z + self.log_mean()), weight)).collect()
    }

    fn in_words(&self) -> String {
        let centre = if self.bias_correct { "mean" } else { "median" };
        let memory =
            if self.rho == 0.0 { "independent years".into() } else { format!("autocorrelation {}", show(self.rho)) };
        format!("a lognormal factor with {centre} {}, log-scale sd {} and {memory}", show(self.bias), show(self.sd))
    }
}

impl Drift {
    /// The parameter in each year, starting from `start`.
    pub fn walk(&self, start: &Lanes, source: &Source, block: Block, years: usize) -> Vec<Lanes> {
        let (mut path, now) = (source.draw(block, years, Stream::normal), &mut start.clone());
        for step in &mut path {
            each_lane!(step, now; i => (step[i], now[i]) = (now[i], min(self.max, max(self.min, now[i] + self.trend + self.sd * step[i]))));
        }
        path
    }
}

impl Noise {
    /// The same noise, without the manager's errors.
    pub fn of_nature_alone(&self) -> Self {
        Self {
            observation: Factor::NONE,
            implementation: Factor::NONE,
            part_observation: Vec::new(),
            spawner_observation: Factor::NONE,
            lag: 0,
            ..self.clone()
        }
    }

    /// The places of the parameters that change from year to year. One that is also on a path comes twice.
    fn varying(&self) -> impl Iterator<Item = usize> {
        let (redrawn, drifting) = (self.redrawn.iter().map(|of| of.0), self.drift.iter().map(|of| of.0));
        redrawn.chain(drifting).chain(self.paths.iter().map(|of| of.0))
    }

    /// Every factor on something that the manager sees.
    pub fn errors_of_observation(&self) -> impl Iterator<Item = Factor> {
        let parts = self.part_observation.iter().map(|(_, factor)| *factor);
        [self.observation, self.spawner_observation].into_iter().chain(parts)
    }

    fn describe(&self, model: &dyn Model, findings: &mut Findings) {
        let parameters = model.parameters();
        for (what, factor) in [
            (if model.curve().is_some() { "Recruitment" } else { "The biomass" }, &self.process),
            ("The stock that the manager sees", &self.observation),
            ("The manager's decision", &self.implementation),
        ] {
            if !factor.is_none() {
                findings.assume(format!("{what} is multiplied by {}.", factor.in_words()));
            }
        }
        if self.observation.bias < 0.5 {
            let percent = show(100.0 * self.observation.bias);
            findings.warn(format!("`bias` is a multiplier, so the manager sees only {percent}% of the stock."));
        }
        if self.implementation.bias < 0.5 {
            let percent = show(100.0 * self.implementation.bias);
            findings.warn(format!("`bias` is a multiplier, so only {percent}% of each decision is carried out."));
        }
        let is_of_survival =
            |place: usize| ["mortality", "survival"].iter().any(|end| parameters[place].name.ends_with(end));
        if parameters.iter().any(|parameter| parameter.name == "unfished_recruits")
            && self.varying().any(is_of_survival)
        {
            findings.warn(
                "`steepness` and `unfished_recruits` hold at each year's own mortality, so a spawner gives more recruits \
                 when mortality is high. For a curve that stays the same, write it in its other spelling.",
            );
        }
        if self.lag > 0 {
            findings.assume(format!("The manager's information is {} year(s) old.", self.lag));
        }
        for (index, _) in &self.redrawn {
            findings.assume(format!("`{}` is drawn afresh every year.", parameters[*index].name));
        }
        for (index, Drift { sd, trend, .. }) in &self.drift {
            let (name, sd, trend) = (&parameters[*index].name, show(*sd), show(*trend));
            findings.assume(format!("`{name}` wanders, in yearly steps with mean {trend} and sd {sd}."));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::ln;
    use crate::random::Streams;

    #[test]
    fn an_autocorrelated_factor_starts_stationary() {
        let factor = Factor { sd: 0.6, rho: 0.7, bias_correct: false, bias: 1.0 };
        let (source, replicates) = (Streams::new(2).source("process"), 400 * LANES);
        let (mut first, mut last, mut lagged) = (0.0, 0.0, 0.0);
        for block in 0..400 {
            let years = factor.draw(&source, Block::new(block, replicates), 6);
            let products = |a: usize, b: usize| (0..LANES).map(|i| ln(years[a][i]) * ln(years[b][i])).sum::<f64>();
            (first, last, lagged) = (first + products(0, 0), last + products(5, 5), lagged + products(5, 4));
        }
        for (sum, want) in [(first, 0.36), (last, 0.36), (lagged, 0.7 * 0.36)] {
            assert!((sum / replicates as f64 - want).abs() < 0.01, "{sum}");
        }
    }
}
