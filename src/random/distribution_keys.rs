//! The ways in which a scenario can state a distribution.

use super::{Distribution, Shape};
use crate::keys::{Checked, Invalid, check, quoted_list};
use crate::numeric::{ln, show, square};
use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[schemars(inline)]
enum Dist {
    Normal,
    Lognormal,
    Uniform,
    Gamma,
    Beta,
    Discrete,
    Histogram,
}

/// A probability distribution. `min` and `max` truncate it.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(rename = "distribution")]
pub struct DistributionKeys {
    dist: Dist,
    /// The mean of the value itself, before truncation, also for a lognormal.
    mean: Option<f64>,
    /// The standard deviation of the value itself.
    sd: Option<f64>,
    variance: Option<f64>,
    /// The standard deviation as a share of the mean.
    cv: Option<f64>,
    /// Lognormal: the mean of the logarithm.
    meanlog: Option<f64>,
    /// Lognormal: the median, in place of `meanlog`.
    median: Option<f64>,
    /// Lognormal: the standard deviation of the logarithm.
    sdlog: Option<f64>,
    /// Gamma, with `rate` or `scale`.
    shape: Option<f64>,
    rate: Option<f64>,
    scale: Option<f64>,
    /// Beta: the mean is a/(a + b).
    a: Option<f64>,
    b: Option<f64>,
    /// Discrete: the possible values.
    values: Option<Vec<f64>>,
    /// Histogram: the edges of the bins.
    edges: Option<Vec<f64>>,
    /// One for each value or bin, summing to 1. Equal by default.
    probabilities: Option<Vec<f64>>,
    /// In place of `probabilities`, on any scale.
    weights: Option<Vec<f64>>,
    min: Option<f64>,
    max: Option<f64>,
}

impl DistributionKeys {
    pub fn build(&self) -> Checked<Distribution> {
        self.check_form()?;
        let (min, max) = (self.min.unwrap_or(f64::NEG_INFINITY), self.max.unwrap_or(f64::INFINITY));
        check::that(min < max, "max", max, "above `min`")?;
        let whole = Distribution::new(self.untruncated()?);
        if self.min.is_none() && self.max.is_none() {
            return Ok(whole);
        }
        whole.truncated(min, max).ok_or_else(|| {
            Invalid::new("almost none of the distribution lies from `min` to `max`")
                .help("check their units, or widen them")
        })
    }

    /// Requires the given keys to be exactly one of the ways to state the distribution.
    fn check_form(&self) -> Checked<()> {
        const MOMENTS: [&[&str]; 3] = [&["mean", "sd"], &["mean", "variance"], &["mean", "cv"]];
        let own: &[&[&str]] = match self.dist {
            Dist::Normal => &[],
            Dist::Lognormal => &[&["meanlog", "sdlog"], &["median", "sdlog"]],
            Dist::Uniform => &[&["min", "max"]],
            Dist::Gamma => &[&["shape", "rate"], &["shape", "scale"]],
            Dist::Beta => &[&["a", "b"]],
            Dist::Discrete => &[&["values"], &["values", "probabilities"], &["values", "weights"]],
            Dist::Histogram => &[&["edges", "probabilities"], &["edges", "weights"]],
        };
        let by_moments = matches!(self.dist, Dist::Normal | Dist::Lognormal | Dist::Gamma | Dist::Beta);
        let forms = [own, if by_moments { &MOMENTS } else { &[] }].concat();
        check::spread(self.sd, self.variance)?;
        let given = self.given();
        if forms.contains(&given.as_slice()) {
            return Ok(());
        }
        let name = format!("{:?}", self.dist).to_lowercase();
        let forms_text: Vec<String> = forms.iter().map(|form| quoted_list(form, "and")).collect();
        let fault = |cause: String| Invalid::new(cause).help(format!("give {}", forms_text.join(", or ")));
        Err(match given.iter().find(|key| !forms.iter().any(|form| form.contains(key))) {
            Some(key) => fault(format!("a {name} distribution does not take `{key}`")).at(key),
            None => fault(format!("these keys do not state a {name} distribution")),
        })
    }

    fn given(&self) -> Vec<&'static str> {
        macro_rules! present {
            ($($key:ident)*) => { [$((stringify!($key), self.$key.is_some())),*] };
        }
        let keys =
            present!(mean sd variance cv meanlog median sdlog shape rate scale a b values edges probabilities weights);
        let bounds = present!(min max).map(|(key, given)| (key, given && self.dist == Dist::Uniform));
        keys.into_iter().chain(bounds).filter_map(|(key, given)| given.then_some(key)).collect()
    }

    fn untruncated(&self) -> Checked<Shape> {
        if let Some(mean) = self.mean {
            let from_cv = check::optional("cv", self.cv, check::not_negative)?.map(|cv| cv * mean.abs());
            return self.with_moments(mean, check::spread(self.sd, self.variance)?.or(from_cv).unwrap_or(0.0));
        }
        // `check_form` has seen to it that each key used below is given.
        let positive = |key: &str, value: Option<f64>| check::positive(key, value.unwrap_or(0.0));
        Ok(match self.dist {
            Dist::Normal | Dist::Lognormal => Shape::Lognormal {
                meanlog: self.meanlog.map_or_else(|| positive("median", self.median).map(ln), Ok)?,
                sdlog: positive("sdlog", self.sdlog)?,
            },
            Dist::Uniform => {
                Shape::Histogram { edges: self.min.into_iter().chain(self.max).collect(), cumulative: vec![0.0, 1.0] }
            }
            Dist::Gamma => Shape::Gamma {
                shape: positive("shape", self.shape)?,
                rate: if self.rate.is_some() {
                    positive("rate", self.rate)?
                } else {
                    1.0 / positive("scale", self.scale)?
                },
            },
            Dist::Beta => Shape::Beta { a: positive("a", self.a)?, b: positive("b", self.b)? },
            Dist::Discrete => {
                let values = self.values.clone().unwrap_or_default();
                if values.is_empty() {
                    return Err(Invalid::new("`values` is empty").help("list at least one value").at("values"));
                }
                let mut atoms: Vec<(f64, f64)> =
                    values.iter().copied().zip(self.shares(values.len(), "value")?).collect();
                atoms.sort_by(|a, b| a.0.total_cmp(&b.0));
                atoms.dedup_by(|later, earlier| (later.0 == earlier.0).then(|| earlier.1 += later.1).is_some());
                let (values, shares): (Vec<f64>, Vec<f64>) = atoms.into_iter().unzip();
                Shape::Discrete { values, cumulative: accumulate(&shares)[1..].to_vec() }
            }
            Dist::Histogram => {
                let edges = self.edges.clone().unwrap_or_default();
                check::increasing("edges", &edges)?;
                Shape::Histogram {
                    cumulative: accumulate(&self.shares(edges.len() - 1, "bin between two edges")?),
                    edges,
                }
            }
        })
    }

    fn with_moments(&self, mean: f64, sd: f64) -> Checked<Shape> {
        if sd == 0.0 {
            return Ok(Shape::fixed(mean));
        }
        if self.dist == Dist::Normal {
            return Ok(Shape::Normal { mean, sd });
        }
        let squared_cv = square(sd / check::positive("mean", mean)?);
        match self.dist {
            Dist::Gamma => Ok(Shape::Gamma { shape: 1.0 / squared_cv, rate: 1.0 / (squared_cv * mean) }),
            Dist::Beta => {
                check::that(mean < 1.0, "mean", mean, "below 1")?;
                let size = mean * (1.0 - mean) / (sd * sd) - 1.0;
                if size <= 0.0 {
                    let most = show((mean * (1.0 - mean)).sqrt());
                    return Err(Invalid::new(format!(
                        "no beta distribution has a mean of {mean} and an sd of {}",
                        show(sd)
                    ))
                    .help(format!("with that mean, `sd` must be below {most}"))
                    .at(self.given()[1]));
                }
                Ok(Shape::Beta { a: mean * size, b: (1.0 - mean) * size })
            }
            _ => {
                let variance = libm::log1p(squared_cv);
                Ok(Shape::Lognormal { meanlog: ln(mean) - 0.5 * variance, sdlog: variance.sqrt() })
            }
        }
    }

    fn shares(&self, count: usize, per: &str) -> Checked<Vec<f64>> {
        if let Some(probabilities) = &self.probabilities {
            check::length("probabilities", probabilities.len(), count, per)?;
            return check::shares("probabilities", probabilities);
        }
        let weights = self.weights.clone().unwrap_or_else(|| vec![1.0; count]);
        check::length("weights", weights.len(), count, per)?;
        check::each("weights", &weights, check::not_negative)?;
        let total = check::positive("weights", weights.iter().sum())?;
        Ok(weights.iter().map(|weight| weight / total).collect())
    }
}

/// Running totals from exactly 0 to exactly 1.
fn accumulate(shares: &[f64]) -> Vec<f64> {
    let mut totals = vec![0.0];
    shares.iter().for_each(|share| totals.push(totals[totals.len() - 1] + share));
    totals.iter().map(|total| total / totals[shares.len()]).collect()
}
