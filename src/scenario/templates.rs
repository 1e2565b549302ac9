//! The shipped scenarios, carried inside the program.

use super::layers::visit_paths;
use crate::Error;
use crate::keys::{Invalid, OrList, Table, read};

/// The path under `scenarios/` and the text of every file there. The build script lists them.
const SHIPPED: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/shipped.rs"));

#[derive(Clone, Copy)]
pub struct Template {
    /// The paper's folder.
    pub group: &'static str,
    pub file: &'static str,
    pub text: &'static str,
}

fn shipped() -> impl Iterator<Item = Template> {
    SHIPPED.iter().filter_map(|(path, text)| path.split_once('/').map(|(group, file)| Template { group, file, text }))
}

impl Template {
    pub fn all() -> impl Iterator<Item = Self> {
        shipped().filter(|template| template.file.ends_with(".toml"))
    }

    /// Takes `skeena`, or any longer part of `scenarios/walters-1975/skeena.toml`.
    pub fn named(name: &str) -> Result<Self, Error> {
        let wanted = format!("/{}.toml", name.trim_end_matches(".toml").replace('\\', "/"));
        let path = |template: &Self| format!("/scenarios/{}/{}", template.group, template.file);
        Self::all().find(|template| path(template).ends_with(&wanted)).ok_or_else(|| {
            let names: Vec<&str> = Self::all().map(Self::name).collect();
            Error::input(Invalid::unknown("template", name, &names)).help("`fishwheel init --list` describes them all")
        })
    }

    pub fn name(self) -> &'static str {
        self.file.trim_end_matches(".toml")
    }

    fn tree(self) -> Table {
        self.text.parse().unwrap_or_default()
    }

    pub fn description(self) -> String {
        self.tree().get("description").and_then(|text| text.as_str()).unwrap_or_default().into()
    }

    /// The name and text of this file, and then of those that it extends or reads, made to lie in one folder.
    pub fn with_companions(self) -> Vec<(String, String)> {
        let mut tree = self.tree();
        let parents = tree.get("extends").and_then(|value| read::<OrList<String>>(value).ok());
        let mut paths: Vec<String> = parents.iter().flat_map(OrList::to_vec).collect();
        visit_paths(&mut tree, &mut |file| paths.push(file.clone()));
        let mut files = vec![(self.file.to_string(), self.text.to_string())];
        for path in paths {
            let name = path.rsplit('/').next().unwrap_or_default();
            files[0].1 = files[0].1.replace(&path, name);
            files.extend(shipped().filter(|other| other.file == name).flat_map(Self::with_companions));
        }
        files
    }
}
