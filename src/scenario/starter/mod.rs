//! A first scenario for a data file: the fit, the optimum and two tuned rules.

use super::layers::Layers;
use super::{Scenario, System, YearlySystem, tree};
use crate::Error;
use crate::data::{self, DataKeys, roles};
use crate::keys::{Table, Value, read};
use crate::model::reference_point;
use crate::numeric::round_to_digits;
use std::path::Path;

/// Stands in for the unfished stock until the fit has shown it.
const UNKNOWN_SIZE: f64 = 1.0;

pub struct Starter {
    template: &'static str,
    /// The keys of `[data]`.
    data: Table,
}

impl Starter {
    /// `assignments` are `data.KEY=VALUE`, for a file that cannot be read without them.
    pub fn new(file: &Path, assignments: &[String]) -> Result<Self, Error> {
        let name =
            file.to_str().ok_or_else(|| Error::input("the data file's name is not Unicode").help("rename it"))?;
        let mut layers = Layers::default();
        assignments.iter().try_for_each(|assignment| layers.add_assignment(assignment))?;
        let mut given = layers.merged()?;
        let mut data = Table::from_iter([("file".to_string(), Value::from(name))]);
        data.extend(given.remove("data").as_ref().and_then(Value::as_table).cloned().unwrap_or_default());
        if let Some(section) = given.keys().next() {
            return Err(Error::input(format!("`init` takes only keys under `data`, not `{section}`"))
                .help("edit the scenario once it is written"));
        }
        let keys: DataKeys = read(&Value::Table(data.clone())).map_err(Error::input)?;
        let table =
            data::Table::open(&keys, &[roles::YEAR, roles::SPAWNERS, roles::CATCH, roles::INDEX, roles::EFFORT]);
        let has = |role| table.as_ref().is_ok_and(|table| !matches!(table.column(role), Ok(None)));
        let is_catches = !has(roles::SPAWNERS) && (has(roles::CATCH) || has(roles::INDEX) || has(roles::EFFORT));
        Ok(Self { template: if is_catches { include_str!("catches.toml") } else { include_str!("broods.toml") }, data })
    }

    fn text(&self, unfished: f64) -> String {
        let data: String = self.data.iter().map(|(key, value)| format!("{key} = {value}\n")).collect();
        let file = tree::get(&self.data, &["file"]).and_then(Value::as_str).unwrap_or_default();
        let name = Path::new(file).file_name().unwrap_or_default().to_string_lossy().replace(char::is_control, " ");
        let (head, tail) = self.template.split_once("@DATA@").unwrap_or_default();
        let share = |share: f64| format!("{:?}", round_to_digits(share * unfished, 2));
        // No goal above the unfished stock can be best.
        let tail = tail.replace("@LARGEST@", &share(1.0)).replace("@LIMIT@", &share(0.2)).replace("@CAP@", &share(4.0));
        [head.replace("@NAME@", &name), data, tail].concat()
    }

    /// The text of the scenario, which is valid as it stands. `path` is where it will be written.
    pub fn write_up(&self, path: &Path) -> Result<String, Error> {
        let draft = Scenario::from_layers(Layers::from_text(path, self.text(UNKNOWN_SIZE))?, path)?;
        let size = match draft.cell(0)?.system {
            System::Yearly(YearlySystem { simulator, .. }) => {
                let world = &simulator.worlds[0];
                reference_point(&*world.model, "unfished_spawners", &world.nominal())[0]
            }
            System::Continuous(_) => UNKNOWN_SIZE,
        };
        Ok(self.text(size))
    }
}
