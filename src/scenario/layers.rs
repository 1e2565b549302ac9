//! From files, variables and `--set` to one tree of keys.
//!
//! Weakest first: the files that are extended, the file, `FISHWHEEL_*` variables, `--set`.

use super::pin::Pin;
use super::source::Source;
use super::{sweep, tree};
use crate::Error;
use crate::keys::{Invalid, OrList, Table, Value, read};
use figment::providers::Env;
use std::path::{Path, PathBuf};

const MOST_MEGABYTES: u64 = 16;
const DEEPEST_EXTENDS: usize = 32;
const MOST_FILES: usize = 256;
const DEEPEST_PATH: usize = 32;

/// What describes one file's own results, and so is not handed down by `extends`.
const NOT_INHERITED: [&str; 3] = ["name", "description", "expect"];

#[derive(Default)]
pub struct Layers {
    /// Weakest first.
    pub sources: Vec<Source>,
    tables: Vec<Table>,
    /// The keys that variables and `--set` fix.
    pinned: Vec<Pin>,
    pub warnings: Vec<String>,
}

impl Layers {
    pub fn from_file(path: &Path) -> Result<Self, Error> {
        let text = crate::data::read_text(path, MOST_MEGABYTES)
            .map_err(|invalid| invalid.help.iter().fold(Error::input(&invalid.cause), Error::help))?;
        Self::from_text(path, text)
    }

    /// As if `text` stood at `path`.
    pub fn from_text(path: &Path, text: String) -> Result<Self, Error> {
        let mut layers = Self::default();
        layers.add_file(path, text, &mut Vec::new())?;
        Ok(layers)
    }

    /// `chain` holds the files that extend this one.
    fn add_file(&mut self, path: &Path, text: String, chain: &mut Vec<PathBuf>) -> Result<(), Error> {
        let source = Source { label: path.display().to_string(), text, is_file: true };
        let mut table = parse(&source)?;
        let at_extends = |invalid: Invalid| source.explain(source.find(&["extends"]).as_ref(), &invalid, "");
        let folder = path.parent().unwrap_or(Path::new(""));
        let parents =
            table.remove("extends").map(|value| read::<OrList<String>>(&value)).transpose().map_err(at_extends)?;
        chain.push(path.canonicalize().unwrap_or(path.into()));
        for parent in parents.iter().flat_map(OrList::to_vec) {
            let parent = resolve(folder, &parent);
            if let Some(start) = chain.iter().position(|file| parent.canonicalize().is_ok_and(|parent| parent == *file))
            {
                let names: Vec<_> = chain[start..]
                    .iter()
                    .chain([&chain[start]])
                    .map(|file| file.file_name().unwrap_or_default().to_string_lossy())
                    .collect();
                return Err(at_extends(
                    Invalid::new(format!("`extends` goes round in a cycle: {}", names.join(" -> ")))
                        .help("remove one of these `extends`"),
                ));
            }
            if chain.len() >= DEEPEST_EXTENDS || self.sources.len() >= MOST_FILES {
                let cause = format!(
                    "`extends` is nested more than {DEEPEST_EXTENDS} deep, or reaches more than {MOST_FILES} files"
                );
                return Err(at_extends(Invalid::new(cause).help("fold some of the files together")));
            }
            self.add_file(&parent, crate::data::read_text(&parent, MOST_MEGABYTES).map_err(at_extends)?, chain)?;
        }
        chain.pop();
        table.retain(|key, _| chain.is_empty() || !NOT_INHERITED.contains(&key));
        self.push(source, table, folder);
        Ok(())
    }

    fn push(&mut self, source: Source, mut table: Table, folder: &Path) {
        if let Some(Value::Table(keys)) = table.get_mut("sweep") {
            *keys = sweep::flatten(keys);
        }
        visit_paths(&mut table, &mut |file| {
            let path = resolve(folder, file);
            *file =
                path.canonicalize().or_else(|_| std::path::absolute(&path)).unwrap_or(path).to_string_lossy().into();
        });
        self.sources.push(source);
        self.tables.push(table);
    }

    /// Adds each `FISHWHEEL_SECTION__KEY` variable.
    pub fn add_environment(&mut self, top_level_keys: &[&str]) -> Result<(), Error> {
        let mut variables: Vec<(String, String)> =
            Env::prefixed("FISHWHEEL_").split("__").iter().map(|(key, value)| (key.to_string(), value)).collect();
        variables.sort();
        for (key, value) in variables {
            let name = format!("FISHWHEEL_{}", key.to_uppercase().replace('.', "__"));
            if top_level_keys.contains(&key.split('.').next().unwrap_or("")) {
                self.add_setting(&name, &self.respell(&key)?, &value)?;
            } else {
                self.warnings.push(format!("The variable {name} names no scenario key and has no effect. Nested keys are joined by two underscores."));
            }
        }
        Ok(())
    }

    /// A variable's name has no case, so each part of its key is spelt as in the scenario, where it is there.
    fn respell(&self, key: &str) -> Result<String, Error> {
        let (so_far, mut path) = (tree::merge_layers(&self.tables).map_err(Error::input)?, Vec::new());
        for part in key.split('.') {
            let known = tree::get(&so_far, &path).and_then(Value::as_table).filter(|table| !table.contains_key(part));
            let spelt = known.and_then(|table| table.keys().find(|key| key.eq_ignore_ascii_case(part)));
            path.push(spelt.map_or(part, String::as_str));
        }
        Ok(path.join("."))
    }

    /// Adds one `KEY=VALUE`.
    pub fn add_assignment(&mut self, assignment: &str) -> Result<(), Error> {
        let (key, value) = assignment.split_once('=').ok_or_else(|| {
            Error::input(format!("`--set {assignment}` has no value"))
                .help("write KEY=VALUE, as in `--set simulation.replicates=100`")
        })?;
        self.add_setting("--set", key.trim(), value.trim())
    }

    fn add_setting(&mut self, label: &str, key: &str, text: &str) -> Result<(), Error> {
        let path = tree::split_path(key);
        if path.iter().any(String::is_empty) || path.len() > DEEPEST_PATH || path[0] == "extends" {
            return Err(Error::input(format!("{label} cannot set `{key}`"))
                .help("give a dotted key such as `simulation.replicates`; `extends` belongs in a file"));
        }
        // The shell strips quotes, so what is not TOML is taken as text.
        let value = text.parse::<Value>().ok().filter(|value| !value.is_datetime()).unwrap_or_else(|| text.into());
        let key = path.iter().map(|key| {
            if key.chars().all(|c| c.is_ascii_alphanumeric() || c == '_') {
                key.clone()
            } else {
                Value::from(&**key).to_string()
            }
        });
        let source = Source {
            label: label.into(),
            text: format!("{} = {value}", key.collect::<Vec<_>>().join(".")),
            is_file: false,
        };
        let so_far = tree::merge_layers(&self.tables).map_err(Error::input)?;
        self.push(source, tree::single(&so_far, &path, value), Path::new(""));
        self.pinned.extend(
            self.tables
                .last()
                .and_then(|table| tree::get(table, &path))
                .map(|value| Pin { path: path.clone(), value: value.clone() }),
        );
        Ok(())
    }

    pub fn merged(&self) -> Result<Table, Error> {
        let mut merged = tree::merge_layers(&self.tables).map_err(Error::input)?;
        self.pinned.iter().for_each(|pin| pin.apply(&mut merged));
        Ok(merged)
    }
}

fn parse(source: &Source) -> Result<Table, Error> {
    source.text.parse().map_err(|error: toml::de::Error| {
        let start = error.span().map_or(0, |span| span.start).min(source.text.len());
        let line = source.text.lines().nth(source.text.as_bytes()[..start].iter().filter(|byte| **byte == b'\n').count()).unwrap_or("");
        let help = if line.contains(['“', '”', '‘', '’']) {
            "replace the curly quotes with straight ones"
        } else if line.contains(['\u{a0}', '\u{202f}', '\u{200b}']) {
            "this line holds a non-breaking or invisible space; type its spaces again"
        } else if line.contains('\\') {
            "write a Windows path in single quotes, or with forward slashes"
        } else if error.message().contains("duplicate") {
            "keep one of the two"
        } else {
            "a scenario is TOML: `key = value`, with text in quotes, `true` and `false` in lower case, and numbers such as 0.5 or 1e6"
        };
        source.show(error.span(), &Invalid::new(error.message().trim()).help(help), "")
    })
}

/// A path as written in a file in `folder`. One written on Windows works everywhere.
fn resolve(folder: &Path, written: &str) -> PathBuf {
    let path = folder.join(written);
    if path.exists() { path } else { folder.join(written.replace('\\', "/")) }
}

/// Calls `visit` on the name of every data file, swept ones included.
pub fn visit_paths(table: &mut Table, visit: &mut dyn FnMut(&mut String)) {
    fn within(value: &mut Value, is_path: bool, visit: &mut dyn FnMut(&mut String)) {
        match value {
            Value::String(file) if is_path => visit(file),
            Value::Array(items) => items.iter_mut().for_each(|item| within(item, is_path, visit)),
            Value::Table(inner) => visit_paths(inner, visit),
            _ => {}
        }
    }
    for (key, value) in table.iter_mut() {
        // A swept key is a whole dotted path.
        if !key.split('.').any(|part| ["where", "columns", "expect"].contains(&part)) {
            within(value, matches!(key.rsplit('.').next(), Some("file" | "draws")), visit);
        }
    }
}
