//! The named numbers of a model that priors, yearly noise and drift can act on.

use crate::findings::Findings;
use crate::keys::{Checked, Invalid, check};
use crate::numeric::{Lanes, show_digits};
use crate::random::Distribution;

#[derive(Clone, Debug)]
pub struct Parameter {
    /// Its key under `[model]`.
    pub name: String,
    /// The nominal value.
    pub value: f64,
    /// The range in which the equations make sense. Draws are kept inside it.
    pub min: f64,
    pub max: f64,
    /// Whether it is part of the starting state, and so is used only once.
    pub is_initial: bool,
}

impl Parameter {
    pub fn free(name: &str, value: f64) -> Self {
        Self { name: name.into(), value, min: f64::NEG_INFINITY, max: f64::INFINITY, is_initial: false }
    }

    pub fn positive(name: &str, value: f64) -> Checked<Self> {
        Ok(Self { min: f64::MIN_POSITIVE, ..Self::free(name, check::positive(name, value)?) })
    }

    pub fn not_negative(name: &str, value: f64) -> Checked<Self> {
        Ok(Self { min: 0.0, ..Self::free(name, check::not_negative(name, value)?) })
    }

    pub fn share(name: &str, value: f64) -> Checked<Self> {
        Ok(Self { min: 0.0, max: 1.0, ..Self::free(name, check::share(name, value)?) })
    }

    pub fn initial(name: &str, value: f64) -> Checked<Self> {
        Ok(Self { is_initial: true, ..Self::not_negative(name, value)? })
    }

    pub fn range_in_words(&self) -> String {
        match (self.min, self.max) {
            (f64::MIN_POSITIVE, f64::INFINITY) => "above 0".into(),
            (min, f64::INFINITY) => format!("at or above {min}"),
            (min, max) => format!("from {min} to {max}"),
        }
    }

    /// The place of the parameter with that name.
    pub fn find(parameters: &[Self], name: &str) -> Checked<usize> {
        parameters.iter().position(|parameter| parameter.name == name).ok_or_else(|| {
            Invalid::unknown("parameter", name, &parameters.iter().map(|known| &known.name).collect::<Vec<_>>())
        })
    }
}

/// The nominal values, in every lane.
pub fn nominal(parameters: &[Parameter]) -> Vec<Lanes> {
    parameters.iter().map(|parameter| Lanes::splat(parameter.value)).collect()
}

/// Ties a distribution to the parameter it is for, cutting off values that the equations cannot take.
pub fn uncertain(
    parameters: &[Parameter],
    name: &str,
    distribution: &Distribution,
    findings: &mut Findings,
) -> Checked<(usize, Distribution)> {
    let index = Parameter::find(parameters, name)?;
    let range = parameters[index].range_in_words();
    let kept = distribution.truncated(parameters[index].min, parameters[index].max);
    let Some(kept) = kept.filter(|kept| kept.kept() > 0.4 * distribution.kept()) else {
        return Err(Invalid::new(format!("`{name}` must be {range}, and most of this distribution is not"))
            .help("check its units, or truncate it yourself with `min` and `max`"));
    };
    let lost = 1.0 - kept.kept() / distribution.kept();
    let text = format!(
        "`{name}` must be {range}, so its distribution is truncated there, which removes {}% of it.",
        show_digits(100.0 * lost, 2)
    );
    match lost {
        0.01.. => findings.warn(text),
        1e-9.. => findings.assume(text),
        _ => {}
    }
    Ok((index, kept))
}
