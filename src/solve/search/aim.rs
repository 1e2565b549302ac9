//! What a policy is tuned for.

use crate::keys::{Checked, Invalid, check};
use crate::objective::number_or_percent;
use schemars::JsonSchema;
use serde::Deserialize;

/// What a policy's ranges are tuned for. By default, the highest objective.
#[derive(Deserialize, JsonSchema)]
#[schemars(rename = "tune")]
pub struct TuneKeys {
    /// The metric to maximise in place of the objective.
    maximize: Option<String>,
    /// For one number: also find `KEY.lower` and `KEY.upper`, between which the metric keeps this share of its peak.
    within: Option<f64>,
    /// For one number: find where a metric has a value, as in "risk1 == 0.05".
    solve: Option<String>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Aim {
    /// `None` is the objective.
    pub metric: Option<String>,
    /// The share of the peak whose edges are wanted.
    pub within: Option<f64>,
    /// The value that the metric is to have. Without one it is maximised.
    pub target: Option<f64>,
}

impl Aim {
    /// The key under `tune` that names the metric.
    pub fn key(&self) -> &'static str {
        if self.target.is_some() { "solve" } else { "maximize" }
    }
}

impl TuneKeys {
    /// For a policy with this many ranges.
    pub fn build(self, ranges: usize) -> Checked<Aim> {
        if ranges == 0 {
            return Err(Invalid::new("this policy has no number to tune")
                .help("write `{ min = ..., max = ... }` in place of one, or remove `tune`"));
        }
        for (key, is_given) in [("within", self.within.is_some()), ("solve", self.solve.is_some())] {
            if is_given && ranges > 1 {
                return Err(Invalid::new(format!("`{key}` is for one number, and this policy tunes {ranges}"))
                    .help("fix the others, or vary them under `[sweep]`")
                    .at(key));
            }
        }
        let Some(equation) = self.solve else {
            let share = |key: &str, share: f64| check::that(share > 0.0 && share < 1.0, key, share, "between 0 and 1");
            return Ok(Aim {
                metric: self.maximize,
                within: check::optional("within", self.within, share)?,
                target: None,
            });
        };
        check::unused(&[("maximize", self.maximize.is_some()), ("within", self.within.is_some())], "beside `solve`")?;
        let sides = equation.split_once("==").or_else(|| equation.split_once('='));
        let sides = sides.filter(|(metric, _)| !metric.ends_with(['<', '>', '!']));
        let Some((metric, target)) = sides.and_then(|(metric, value)| Some((metric, number_or_percent(value)?))) else {
            return Err(Invalid::new(format!("cannot read the equation `{equation}`"))
                .help("write a metric, `==` and a number, as in \"risk1 == 0.05\"; a bound belongs in `objective.constraints`")
                .at("solve"));
        };
        Ok(Aim { metric: Some(metric.trim().into()), within: None, target: Some(target) })
    }
}
