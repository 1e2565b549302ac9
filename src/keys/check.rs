//! Checks on values that many keys share. Each names the key at fault.

use super::{Checked, Invalid};
use crate::numeric::{show_count, show_digits};

/// Enough for any number. A rounded one could seem to lie inside the range that it is refused by.
const EVERY_DIGIT: usize = 17;

/// Refuses `value` unless `holds`. `need` completes "it must be …".
pub fn that(holds: bool, key: &str, value: f64, need: &str) -> Checked<f64> {
    if holds {
        return Ok(value);
    }
    Err(Invalid::new(format!("`{key}` is {}, but must be {need}", show_digits(value, EVERY_DIGIT)))
        .help(format!("give a value that is {need}"))
        .at(key))
}

pub fn positive(key: &str, value: f64) -> Checked<f64> {
    that(value > 0.0, key, value, "above 0")
}

pub fn not_negative(key: &str, value: f64) -> Checked<f64> {
    that(value >= 0.0, key, value, "0 or more")
}

pub fn share(key: &str, value: f64) -> Checked<f64> {
    that((0.0..=1.0).contains(&value), key, value, "from 0 to 1")
}

pub fn count(key: &str, value: usize, least: usize, most: usize) -> Checked<usize> {
    if (least..=most).contains(&value) {
        return Ok(value);
    }
    that(false, key, value as f64, &format!("from {least} to {}", show_count(most as u64))).map(|_| value)
}

/// Applies one of the checks above to a key that may be absent.
pub fn optional(key: &str, value: Option<f64>, check: fn(&str, f64) -> Checked<f64>) -> Checked<Option<f64>> {
    value.map(|value| check(key, value)).transpose()
}

/// Applies one of the checks above to every item of a list.
pub fn each(key: &str, values: &[f64], check: fn(&str, f64) -> Checked<f64>) -> Checked<()> {
    for (index, value) in values.iter().enumerate() {
        check(key, *value).map_err(|invalid| Invalid { key: vec![key.into(), index.to_string()], ..invalid })?;
    }
    Ok(())
}

pub fn increasing(key: &str, values: &[f64]) -> Checked<()> {
    if values.is_empty() {
        return Err(Invalid::new(format!("`{key}` is empty")).help("list at least one value").at(key));
    }
    match values.windows(2).position(|pair| pair[1] <= pair[0]) {
        None => Ok(()),
        Some(index) => Err(Invalid::new(format!("`{key}` does not rise from one value to the next"))
            .help("list the values from the smallest to the largest, each once")
            .at(index + 1)
            .at(key)),
    }
}

/// Refuses a list that does not have one item for each of `wanted` things, named by `per`.
pub fn length(key: &str, found: usize, wanted: usize, per: &str) -> Checked<()> {
    if found == wanted {
        return Ok(());
    }
    Err(Invalid::new(format!("`{key}` has {found} values, but {wanted} are needed"))
        .help(format!("give one for each {per}"))
        .at(key))
}

/// Shares that must sum to 1. A gap of up to 1% that rounding explains is closed by rescaling.
pub fn shares(key: &str, values: &[f64]) -> Checked<Vec<f64>> {
    each(key, values, not_negative)?;
    let total: f64 = values.iter().sum();
    let last_place =
        if values.iter().all(|value| (value * 100.0 - (value * 100.0).round()).abs() < 1e-9) { 0.01 } else { 0.001 };
    if (total - 1.0).abs() > (0.499 * last_place * values.len() as f64).min(0.0101) {
        return Err(Invalid::new(format!("the values of `{key}` sum to {}, not 1", show_digits(total, 6)))
            .help("correct them, or divide each by that sum")
            .at(key));
    }
    Ok(values.iter().map(|value| value / total).collect())
}

/// A standard deviation given as `sd` or as `variance`.
pub fn spread(sd: Option<f64>, variance: Option<f64>) -> Checked<Option<f64>> {
    match (sd, variance) {
        (Some(_), Some(_)) => Err(Invalid::both("sd", "variance")),
        (None, Some(variance)) => Ok(Some(not_negative("variance", variance)?.sqrt())),
        (sd, None) => optional("sd", sd, not_negative),
    }
}

/// Refuses the first of the keys that is given. Each is a name and whether it is given.
pub fn unused(keys: &[(&str, bool)], reason: &str) -> Checked<()> {
    match keys.iter().find(|(_, given)| *given) {
        None => Ok(()),
        Some((key, _)) => Err(Invalid::new(format!("`{key}` has no effect {reason}")).help("remove it").at(key)),
    }
}
