//! Which parameters to look for in a file of joint draws.

use super::files::Files;
use super::tree::{self, MODEL_RIVALS};
use crate::data::{DataKeys, Samples};
use crate::keys::{Checked, Invalid, Table, Value};
use std::sync::Arc;

impl Files {
    /// The columns that `columns` names, and those headed by one of the `candidates`, unless `nature` gives that
    /// parameter a distribution of its own or spells it in another way.
    pub fn samples(
        &self,
        written: &Value,
        keys: &DataKeys,
        candidates: &[&str],
        nature: &Table,
    ) -> Checked<Arc<Samples>> {
        let has = |path: &[&str]| tree::get(nature, path).is_some();
        let has_distribution = |name: &str| has(&["prior", name]) || has(&["noise", "parameters", name]);
        let mut rivals: Vec<Vec<&str>> = Vec::new();
        if has(&["model", "curve"]) {
            rivals.extend(MODEL_RIVALS.iter().map(|ways| ways.concat()));
            // A Ricker curve knows `alpha` only to refuse it, so either of its other spellings comes first.
            rivals.extend(candidates.contains(&"log_alpha").then(|| vec!["log_alpha", "productivity", "alpha"]));
        }
        let is_free = |name: &&str| {
            let mut own_rivals =
                rivals.iter().filter(|group| group.contains(name)).flatten().filter(|rival| *rival != name);
            !has_distribution(name) && !own_rivals.any(|rival| has_distribution(rival) || has(&["model", rival]))
        };
        let sought: Vec<&str> = candidates.iter().copied().filter(is_free).collect();
        let samples = self.once(format!("draws {written} {sought:?} {rivals:?}"), || {
            Samples::read(&self.attach(keys), &sought, &rivals)
        })?;
        if candidates.contains(&"log_alpha") && samples.names.iter().any(|name| name == "alpha") {
            return Err(Invalid::new("the draws' `alpha` is ambiguous for a Ricker curve").help(
                "beside `file`, write `columns = { productivity = \"alpha\" }` if it is recruits per spawner, or \
                 `columns = { log_alpha = \"alpha\" }` if it is their logarithm",
            ));
        }
        Ok(samples)
    }
}
