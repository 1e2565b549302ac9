//! A key that a variable or `--set` fixes is fixed in every case and along every sweep.

use super::sweep::{HYPERCUBE, ZIP};
use super::tree;
use crate::keys::{Table, Value};

pub struct Pin {
    pub path: Vec<String>,
    pub value: Value,
}

impl Pin {
    pub fn apply(&self, scenario: &mut Table) {
        let mut is_swept = false;
        if let Some(Value::Table(axes)) = scenario.get_mut("sweep").filter(|_| self.path[0] != "sweep") {
            let had_axes = !axes.is_empty();
            axes.retain(|key, values| match (key, values) {
                (ZIP, Value::Array(groups)) => {
                    groups.retain_mut(|group| self.leaves_group(group));
                    !groups.is_empty()
                }
                (ZIP | HYPERCUBE, group) => self.leaves_group(group),
                (key, values) => match self.fix(key, values) {
                    Fixed::No => true,
                    Fixed::Superseded => false,
                    Fixed::At(value) => {
                        is_swept |= tree::split_path(key) == self.path;
                        *values = vec![value].into();
                        true
                    }
                },
            });
            if had_axes && axes.is_empty() {
                scenario.remove("sweep");
            }
        }
        let over = tree::single(scenario, &self.path, self.value.clone());
        let cases = scenario.get_mut("cases").and_then(Value::as_table_mut).into_iter().flat_map(Table::iter_mut);
        // No case may set a key that is still swept.
        for case in cases.filter_map(|(_, case)| case.as_table_mut()).filter(|_| !is_swept) {
            if case.contains_key(&self.path[0]) {
                tree::overlay("", case, &over);
            }
        }
    }

    /// Takes the keys that are fixed out of a zipped or sampled group. Gives whether it still sweeps anything.
    fn leaves_group(&self, group: &mut Value) -> bool {
        let Some(keys) = group.as_table_mut() else { return true };
        let before = keys.len();
        keys.retain(|key, values| matches!(self.fix(key, values), Fixed::No));
        keys.len() == before || keys.keys().any(|key| key != "samples")
    }

    /// What becomes of one swept key. Where whole tables are swept, the pinned key is set in each of them.
    fn fix(&self, key: &str, values: &mut Value) -> Fixed {
        let (swept, nothing) = (tree::split_path(key), Table::new());
        let pinned = |value: &Value| {
            let mut tree = tree::single(&nothing, &swept, value.clone());
            let over = tree::single(&tree, &self.path, self.value.clone());
            tree::overlay("", &mut tree, &over);
            tree::get(&tree, &swept).cloned()
        };
        if self.path.len() > swept.len() && self.path.starts_with(&swept) {
            for value in values.as_array_mut().into_iter().flatten() {
                *value = pinned(value).unwrap_or(value.clone());
            }
            return Fixed::No;
        }
        // No scenario holds this text, so it survives only if the pin leaves the key alone.
        let probe = Value::from("\0");
        match pinned(&probe) {
            None => Fixed::Superseded,
            Some(value) if value == probe => Fixed::No,
            Some(value) => Fixed::At(value),
        }
    }
}

enum Fixed {
    No,
    At(Value),
    /// The pin says the same thing under another name.
    Superseded,
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sweep_after(sweep: &str, key: &str, value: f64) -> String {
        let mut scenario: Table = format!("sweep = {sweep}").parse().unwrap();
        Pin { path: tree::split_path(key), value: value.into() }.apply(&mut scenario);
        scenario.get("sweep").map_or("none".into(), |sweep| sweep.to_string().replace('"', "'"))
    }

    #[test]
    fn a_pin_wins_over_every_kind_of_sweep() {
        assert_eq!(sweep_after("{ 'a.x' = [1, 2], 'a.y' = [3] }", "a.x", 0.5), "{ 'a.x' = [0.5], 'a.y' = [3] }");
        assert_eq!(sweep_after("{ zip = { 'a.x' = [1], 'a.y' = [3] } }", "a.x", 0.5), "{ zip = { 'a.y' = [3] } }");
        assert_eq!(
            sweep_after("{ latin_hypercube = { samples = 3, 'a.x' = { min = 0, max = 1 } } }", "a.x", 0.5),
            "none"
        );
        assert_eq!(sweep_after("{ 'noise.process.sd' = [1, 2] }", "noise.process.variance", 0.5), "none");
        assert_eq!(
            sweep_after("{ a = [{ x = 1 }, { y = 2 }] }", "a.x", 0.5),
            "{ a = [{ x = 0.5 }, { y = 2, x = 0.5 }] }"
        );
    }
}
