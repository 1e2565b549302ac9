//! A mend that is worded for a scenario file, as the options of `init`, which has written none yet.

use crate::data::DataKeys;
use crate::fit::FitKeys;
use crate::keys::{Invalid, fields};
use crate::scenario::settings::SECTIONS;

/// `own` is the key that holds the file which `init` was given. Its keys are set under `data`, wherever they end up.
pub fn as_options(invalid: &Invalid, own: &str) -> String {
    let quoted = invalid.help.iter().flat_map(|help| help.split('`').skip(1).step_by(2));
    let as_option = |assignment: &str| {
        let (key, _) = assignment.split_once(" = ")?;
        Some(option(&format!("{}{assignment}", prefix(key, &invalid.key.join("."), own))))
    };
    match quoted.filter_map(as_option).collect::<Vec<_>>()[..] {
        [] => "nothing is written; `init` takes any key of a scenario, as --set KEY=VALUE".into(),
        ref options => format!("nothing is written; `init` takes such keys as\n        {}", options.join("\n        ")),
    }
}

/// A setting, quoted for a shell.
pub fn option(setting: &str) -> String {
    format!("--set '{}'", setting.replace('\'', r"'\''"))
}

/// The table that a key belongs in, with its dot. `fault` is the dotted key at fault.
fn prefix(key: &str, fault: &str, own: &str) -> String {
    let head = key.split('.').next().unwrap_or(key);
    let table = if SECTIONS.contains(&head) {
        return String::new();
    } else if fields::<DataKeys>().contains(&head) {
        let others = ["data.index", "model.schedules", "prior.draws", "season.counts"];
        others.into_iter().find(|table| *table != own && fault.starts_with(table)).unwrap_or("data")
    } else if fields::<FitKeys>().contains(&head) {
        "fit"
    } else {
        match fault.rsplit_once('.') {
            _ if ["fit", "data"].iter().any(|section| fault.starts_with(section)) => "model",
            Some((table, last)) if last == head || fault.starts_with("model") => table,
            _ => fault,
        }
    };
    format!("{table}.")
}
