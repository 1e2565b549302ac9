//! The fit of a world, and the gaps that it fills.

use crate::data::DataKeys;
use crate::findings::Findings;
use crate::fit::{self, FitKeys, Fitted, Target};
use crate::keys::{At, Checked, Invalid, Table, Value};
use crate::numeric::{show, show_digits};
use crate::scenario::files::Files;
use crate::scenario::nature::Filled;
use crate::scenario::tree::{self, read_section};
use std::sync::Arc;

pub struct Fit {
    pub fitted: Arc<Fitted>,
    pub keys: FitKeys,
    /// All that it depends on.
    pub identity: String,
}

/// The keys of `[model]` that belong to one of `fit.curves`, whichever curve is the nominal one.
pub fn keys_of_other_curves(nature: &Table) -> &'static [&'static str] {
    let curves = tree::get(nature, &["fit", "curves"]).and_then(Value::as_array);
    let has_hockey_stick = curves.into_iter().flatten().any(|curve| curve.as_str() == Some("hockey_stick"));
    if has_hockey_stick { &["breakpoint"] } else { &[] }
}

impl Fit {
    pub fn read(nature: &Table, model: &Table, files: &Files) -> Checked<Option<Self>> {
        let (data, keys) = match (read_section::<DataKeys>(nature, "data")?, read_section::<FitKeys>(nature, "fit")?) {
            (None, None) => return Ok(None),
            (Some(_), None) => {
                return Err(Invalid::new("nothing uses `[data]`")
                    .help("add an empty `[fit]` table to fit the model to it")
                    .at("data"));
            }
            (None, Some(_)) => {
                return Err(Invalid::new("there are no data to fit")
                    .help("add `[data]` with `file = \"...\"`")
                    .at("fit"));
            }
            (Some(data), Some(keys)) => (data, keys),
        };
        let target = Target::of(model).at("model")?;
        let identity = format!("fit {} {} {target:?}", nature["data"], nature["fit"]);
        let fitted = files.once(identity.clone(), || fit::fit(&files.attach(&data), &keys, target))?;
        Ok(Some(Self { fitted, keys, identity }))
    }

    /// Fills in the parameters that the model leaves out. Gives the places of the estimates that were used.
    pub fn fill_model(&self, filled: &mut Filled, findings: &mut Findings) -> Checked<Vec<usize>> {
        let mut used = Vec::new();
        for (index, (name, value)) in self.fitted.estimates.iter().enumerate() {
            if !filled.has(name) {
                filled.fill(name, *value, "fit")?;
                used.push(index);
            } else if self.keys.curves.is_some() {
                return Err(Invalid::new(format!("the scenario gives its own `{name}`, which the other curves lack"))
                    .help("remove it, or remove `curves`")
                    .under("fit.curves"));
            } else {
                findings.assume(format!(
                    "The scenario's own value replaces the fitted `{name}` of {}. The other estimates are as fitted.",
                    show(*value)
                ));
            }
        }
        if used.is_empty() && self.keys.is_prior() {
            let key = self.keys.key_of_prior();
            return Err(Invalid::new(format!("`{key}` has no effect as the scenario replaces every fitted parameter"))
                .help("remove it")
                .at(key)
                .at("fit"));
        }
        Ok(used)
    }

    /// Says that the residuals are autocorrelated, as a warning unless the scenario's `noise` has a rho of its own.
    pub fn report_ignored_rho(&self, noise: &Table, findings: &mut Findings) {
        let Some(rho) = self.fitted.ignored_rho.map(|rho| show_digits(rho, 2)) else { return };
        let doubt = format!("The fit's residuals are autocorrelated ({rho}), so its standard errors are too small.");
        let range = "`fit.rho = { min = -0.98, max = 0.98 }`";
        match tree::get(noise, &["process", "rho"]) {
            Some(_) => findings.assume(format!("{doubt} {range} allows for that.")),
            None => {
                findings.warn(format!("{doubt} `noise.process.rho = {rho}` simulates that, and {range} also fits it."))
            }
        }
    }

    /// Fills in what `[noise]` leaves out of the source that the residuals measure.
    pub fn fill_noise(&self, noise: &mut Table) {
        let (source, sd) = self.fitted.noise;
        let Value::Table(factor) = noise.entry(source).or_insert_with(|| Table::new().into()) else { return };
        if !factor.contains_key("variance") {
            factor.entry("sd").or_insert(sd.into());
        }
        if let Some(rho) = self.fitted.rho {
            factor.entry("rho").or_insert(rho.into());
        }
        // A fit on the log scale gives the median, so the noise around it must have median 1.
        factor.entry("bias_correct").or_insert(false.into());
    }

    /// The fit's sd leaves out the drift, so futures in which nothing drifts are calmer than the past was.
    pub fn warn_of_stopped_drift(&self, noise: &Table, findings: &mut Findings) {
        for name in self.keys.drifting() {
            let step = self.fitted.findings.value(&format!("fit.drift.{name}")).filter(|step| *step > 0.0);
            let goes_on = ["drift", "parameters", "path"].iter().any(|way| tree::get(noise, &[way, &name]).is_some());
            if let Some(step) = step.filter(|_| !goes_on).map(show) {
                findings.warn(format!(
                    "`{name}` drifts in the fit but stays at its last value in the futures, so they vary less than the \
                     data did. `noise.drift.{name}.sd = {step}` lets it drift on, and an sd of 0 ends this warning."
                ));
            }
        }
    }
}
