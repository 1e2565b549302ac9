//! The names that a scenario's data files have among its results, wherever the originals lie.

use super::layers::visit_paths;
use crate::keys::{Table, Value};
use indexmap::{IndexMap, IndexSet};
use std::path::{Component, Path};

/// The name of each file's copy, by the file's path.
///
/// A copy keeps the file's name, since notes quote it. Namesakes also keep the folders that tell them apart. So the
/// copies of copies have the same names, and a repeated run has the same tables.
pub fn names(tree: &Table) -> IndexMap<String, String> {
    let mut paths = IndexSet::new();
    visit_paths(&mut tree.clone(), &mut |file| paths.extend([file.clone()]));
    // Some file systems ignore case.
    let mut namesakes: IndexMap<String, Vec<(String, Vec<String>)>> = IndexMap::new();
    for path in paths {
        let parts = parts(&path);
        namesakes
            .entry(parts.last().map_or(String::new(), |name| name.to_lowercase()))
            .or_default()
            .push((path, parts));
    }
    let mut names = IndexMap::new();
    for files in namesakes.values() {
        let first = &files[0].1;
        let is_shared =
            |depth: &usize| files.iter().all(|(_, parts)| depth + 1 < parts.len() && parts[*depth] == first[*depth]);
        let shared = (0..).take_while(is_shared).count();
        names.extend(files.iter().map(|(path, parts)| (path.clone(), parts[shared..].join("/"))));
    }
    names
}

/// The tables show a swept file by its copy's name, so an expectation that picks one by its path is given that name.
pub fn rename_in_expectations(tree: &mut Table, names: &IndexMap<String, String>) {
    let expectations = tree.get_mut("expect").and_then(Value::as_array_mut).into_iter().flatten();
    let filters = expectations.filter_map(|expectation| expectation.get_mut("where")?.as_table_mut());
    for (_, wanted) in filters.flat_map(Table::iter_mut) {
        if let Some(name) = wanted.as_str().and_then(|path| names.get(path)) {
            *wanted = name.as_str().into();
        }
    }
}

/// The parts of a path that can be names inside a folder.
fn parts(path: &str) -> Vec<String> {
    let name = |part: Component| match part {
        Component::Normal(name) => Some(name.to_string_lossy().into()),
        Component::Prefix(drive) => Some(drive.as_os_str().to_string_lossy().replace(['\\', '?', ':'], "")),
        _ => None,
    };
    Path::new(path).components().filter_map(name).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn namesakes_keep_the_folders_that_tell_them_apart_and_copies_keep_their_names() {
        let named = |paths: &[String]| {
            let tree = Table::from_iter([("file".into(), paths.to_vec().into())]);
            names(&tree).into_values().collect::<Vec<_>>()
        };
        let first = named(&["/p/d.csv", "/p/old/d.csv", "/p/new/D.csv", "/q/r/e.csv"].map(String::from));
        assert_eq!(first, ["d.csv", "old/d.csv", "new/D.csv", "e.csv"]);
        assert_eq!(named(&first.iter().map(|name| format!("/moved/{name}")).collect::<Vec<_>>()), first);
    }
}
