//! The broods and the spawners of the years before the start.

use crate::findings::Findings;
use crate::keys::{Checked, Invalid, check};
use crate::numeric::{Lanes, show};

/// Each list is as written, oldest first, and ends with the year before the start. It is empty where it is not given.
pub struct Past {
    /// The recruits of each brood, whenever they return.
    broods: Vec<f64>,
    pub spawners: Vec<f64>,
}

impl Past {
    pub const UNSTATED: &Self = &Self { broods: Vec::new(), spawners: Vec::new() };

    pub fn read(broods: Option<Vec<f64>>, spawners: Option<Vec<f64>>) -> Checked<Self> {
        let checked = |key: &str, given: Option<Vec<f64>>| match given {
            None => Ok(Vec::new()),
            Some(values) if values.is_empty() => {
                Err(Invalid::new(format!("`{key}` is empty")).help("list the last years, oldest first").at(key))
            }
            Some(values) => check::each(key, &values, check::not_negative).map(|()| values),
        };
        Ok(Self { broods: checked("initial", broods)?, spawners: checked("past_spawners", spawners)? })
    }

    /// The broods of that many years, latest first, or none where they are not given.
    pub fn broods(&self, years: usize) -> Vec<Lanes> {
        latest(&self.broods, years)
    }

    /// The same for the spawners.
    pub fn spawners(&self, years: usize) -> Vec<Lanes> {
        latest(&self.spawners, years)
    }

    /// Says how the lists serve a model whose broods return within `ages` years, and whose curve has these `lags`.
    pub fn describe(&self, ages: usize, lags: usize, findings: &mut Findings) {
        for (key, values, needed) in [("initial", &self.broods, ages), ("past_spawners", &self.spawners, lags)] {
            let count = values.len();
            if (1..needed).contains(&count) {
                findings.warn(format!(
                    "`model.{key}` lists {count} of the {needed} years that bear on the start, so its first value, {}, \
                     also stands for the earlier ones.",
                    show(values[0])
                ));
            }
        }
        if self.broods.len() > ages {
            findings.assume(format!(
                "Of the broods in `model.initial`, all but the last {ages} have returned before the start."
            ));
        }
        if lags > 0 && self.spawners.is_empty() {
            findings.assume(
                "The years before the start are taken to have had the first year's spawners. `model.past_spawners` \
                 gives the true ones.",
            );
        }
    }
}

/// The oldest value also stands for the years before it.
fn latest(values: &[f64], years: usize) -> Vec<Lanes> {
    let Some(oldest) = values.first() else { return Vec::new() };
    values.iter().rev().chain(std::iter::repeat(oldest)).take(years).map(|value| Lanes::splat(*value)).collect()
}
