//! Which parameters to look for in a file of joint draws.

use super::files::Files;
use super::tree::{self, MODEL_RIVALS};
use crate::data::{DataKeys, Samples};
use crate::keys::{Checked, Invalid, Table, Value};
use crate::numeric::{round_to_digits, show};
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

/// The warning for draws of a production model whose shape is not the scenario's, since `r` then means something else.
pub fn other_shape(draws: &Samples, nature: &Table) -> Option<String> {
    /// A shape this near moves Bmsy by about 1% at most.
    const NEAR: f64 = 0.02;
    let text = |key: &str| tree::get(nature, &["model", key]).and_then(Value::as_str);
    let (title, shape) = draws.shape.as_ref().filter(|_| text("kind") == Some("production"))?;
    let own = match text("form") {
        Some("fox") => 0.0,
        Some("pella_tomlinson") => {
            tree::get(nature, &["model", "p"]).and_then(|p| p.as_float().or(p.as_integer().map(|p| p as f64)))?
        }
        _ => 1.0,
    };
    let p = round_to_digits(shape - 1.0, 3);
    let mend = match p.abs() < NEAR {
        true => "`model.form = \"fox\"`".into(),
        false => format!("`model.form = \"pella_tomlinson\"` and `model.p = {p:?}`"),
    };
    ((p - own).abs() > NEAR).then(|| {
        format!(
            "The draws also have {title}, with mean {}, which is not used. If it is the shape, as in JABBA or SPiCT, they \
             are of another model than this one: set {mend}.",
            show(*shape)
        )
    })
}
