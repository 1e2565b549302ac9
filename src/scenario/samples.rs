//! A file of joint draws, such as a posterior.

use super::files::Files;
use crate::data::{DataKeys, Role, Table};
use crate::findings::Findings;
use crate::keys::{Checked, Value, check, quoted_list};
use std::sync::Arc;

/// Joint draws of named parameters.
pub struct Samples {
    pub names: Vec<String>,
    pub rows: Arc<Vec<Vec<f64>>>,
    pub means: Vec<f64>,
    /// The lowest and highest draw of each.
    pub extremes: Vec<(f64, f64)>,
    pub findings: Findings,
}

impl Files {
    /// The columns that `columns` names, or else those that are headed by one of the `candidates`.
    pub fn samples(&self, written: &Value, keys: &DataKeys, candidates: &[&str]) -> Checked<Arc<Samples>> {
        self.once(format!("draws {written} {candidates:?}"), || {
            keys.refuse_yearly_keys("on a file of draws")?;
            check::unused(&[("scale", keys.scale.is_some())], "on a file of draws")?;
            let names: Vec<&str> = if keys.columns.is_empty() {
                candidates.to_vec()
            } else {
                keys.columns.keys().map(String::as_str).collect()
            };
            let roles: Vec<Role> = names.iter().map(|name| Role { key: name, names: name }).collect();
            let keys = self.attach(keys);
            let mut table = Table::open(&keys, &roles)?;
            let mut found = Vec::new();
            for role in roles {
                found.extend(table.column(role)?.map(|column| (role.key.to_string(), column)));
            }
            table.drop_notes(&found.iter().map(|(_, column)| *column).collect::<Vec<_>>());
            let columns = found.iter().map(|(_, column)| table.complete(*column)).collect::<Checked<Vec<_>>>()?;
            let Some(count) = columns.first().map(Vec::len).filter(|count| *count > 0) else {
                return Err(table
                    .fault(format!(
                        "no column is headed by a parameter; the columns are {}",
                        quoted_list(&table.headers, "and")
                    ))
                    .help("name them, as in `draws = { file = \"...\", columns = { log_alpha = \"lnalpha\" } }`"));
            };
            let sources: Vec<String> =
                found.iter().map(|(name, column)| format!("{name} from `{}`", table.headers[*column])).collect();
            table.findings.find(format!("Used {count} joint draws from {}: {}.", table.name, sources.join(", ")));
            let extremes = |column: &Vec<f64>| {
                column
                    .iter()
                    .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(*value), high.max(*value)))
            };
            Ok(Samples {
                names: found.into_iter().map(|(name, _)| name).collect(),
                rows: Arc::new((0..count).map(|row| columns.iter().map(|column| column[row]).collect()).collect()),
                means: columns.iter().map(|column| column.iter().sum::<f64>() / count as f64).collect(),
                extremes: columns.iter().map(extremes).collect(),
                findings: table.findings,
            })
        })
    }
}
