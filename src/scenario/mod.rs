//! From text to validated, typed cells. A fault anywhere below comes back here to be given its file and line.

mod cell;
mod continuous;
mod copies;
mod defined;
mod entry;
mod expect;
mod files;
mod history;
mod idle;
mod layers;
mod nature;
mod outline;
mod pin;
mod reference;
mod samples;
mod schema;
mod season;
mod settings;
mod solve_key;
mod source;
mod starter;
mod stocks;
mod stored;
mod sweep;
mod templates;
mod text;
mod thresholds;
mod tree;
mod world;
mod yearly;

pub use cell::{Cell, System};
pub use continuous::ContinuousSystem;
pub use entry::Entry;
pub use expect::Expectation;
pub use history::{EARLIEST_DATE, looks_back};
pub use reference::Reference;
pub use schema::schema;
pub use solve_key::SolveKey;
pub use starter::Starter;
pub use stocks::{StockBackground, of_each};
pub use stored::doubt_labels;
pub use sweep::Sweep;
pub use templates::Template;
pub use world::Background;
pub use yearly::YearlySystem;

use crate::Error;
use crate::keys::{At, Checked, Invalid, Table, Value, check, fields, read_known, refuse_unknown};
use crate::output::COPIES;
use files::Files;
use indexmap::IndexMap;
use layers::Layers;
use settings::{FORMAT, Heading, SECTIONS};
use source::{Source, dotted};
use std::path::Path;
use std::sync::Arc;
use sweep::Swept;

const ABOUT_CELLS: [&str; 3] = ["sweep", "cases", "expect"];

/// A scenario file with its layers merged and its sweep laid out. Its cells are validated when it is run.
pub struct Scenario {
    pub(crate) heading: Heading,
    pub(crate) sweep: Sweep,
    pub(crate) expectations: Vec<Expectation>,
    pub(crate) warnings: Vec<String>,
    tree: Table,
    sources: Vec<Source>,
    files: Files,
    /// The name of each data file's copy, by the file's path.
    copy_names: IndexMap<String, String>,
}

/// A data file, as it was when it was first read.
pub struct DataFile {
    pub path: String,
    /// Where its copy lies inside a folder of results.
    pub copy: String,
    pub bytes: Arc<[u8]>,
}

impl Scenario {
    /// Reads a file and those that it extends, then applies `FISHWHEEL_*` variables and each `KEY=VALUE` of `settings`.
    pub fn load(path: impl AsRef<Path>, settings: &[&str]) -> Result<Self, Error> {
        let mut layers = Layers::from_file(path.as_ref())?;
        layers.add_environment(&[fields::<Heading>(), &SECTIONS, &ABOUT_CELLS].concat())?;
        settings.iter().try_for_each(|setting| layers.add_assignment(setting))?;
        let mut scenario = Self::from_layers(layers, path.as_ref())?;
        scenario.warnings.extend(scenario.doubts_about_stored());
        Ok(scenario)
    }

    /// Reads a resolved scenario exactly as it is written.
    pub(crate) fn load_resolved(path: &Path) -> Result<Self, Error> {
        Self::from_layers(Layers::from_file(path)?, path)
    }

    fn from_layers(layers: Layers, path: &Path) -> Result<Self, Error> {
        let mut tree = layers.merged()?;
        tree.entry("name")
            .or_insert(path.file_stem().unwrap_or_default().to_string_lossy().trim_start_matches('.').into());
        tree.entry("format").or_insert(Value::Integer(FORMAT as i64));
        tree.entry("seed").or_insert(0.into());
        let copy_names = copies::names(&tree);
        copies::rename_in_expectations(&mut tree, &copy_names);
        let read = || -> Checked<_> {
            // The format is judged before any other key, since a later one may have keys that are unknown here.
            let format =
                Table::from_iter(tree.get_key_value("format").map(|(key, value)| (key.clone(), value.clone())));
            check::count("format", read_known::<Heading>(&format)?.format.unwrap_or(FORMAT), 1, FORMAT).map_err(
                |invalid| {
                    invalid.help(format!("this program reads format {FORMAT}; a later one needs a newer fishwheel"))
                },
            )?;
            refuse_unknown(&tree, &[fields::<Heading>(), &["extends"], &SECTIONS, &ABOUT_CELLS])?;
            let heading: Heading = read_known(&tree)?;
            settings::check_name(heading.name.as_deref().unwrap_or_default())?;
            let expectations: Vec<Expectation> = tree::read_section(&tree, "expect")?.unwrap_or_default();
            expectations
                .iter()
                .enumerate()
                .try_for_each(|(index, expectation)| expectation.check().at(index))
                .at("expect")?;
            Ok((Sweep::new(&tree, heading.seed)?, heading, expectations))
        };
        let (sweep, heading, expectations) = read().map_err(|invalid| explain(&layers.sources, &[], &invalid, ""))?;
        Ok(Self {
            heading,
            sweep,
            expectations,
            copy_names,
            tree,
            warnings: layers.warnings,
            sources: layers.sources,
            files: Files::default(),
        })
    }

    /// The name of the scenario, and of its folder under `outputs/`.
    pub fn name(&self) -> &str {
        self.heading.name.as_deref().unwrap_or_default()
    }

    /// How many combinations of a case and swept values it has.
    pub fn cells(&self) -> usize {
        self.sweep.cells()
    }

    pub(crate) fn cell(&self, index: usize) -> Result<Cell, Error> {
        Cell::build(self.sweep.tree(index), self.cells(), &self.files).map_err(|invalid| self.explain(index, &invalid))
    }

    /// Gives a fault in a cell its place: in the sweep, in the cell's case, or in the scenario itself.
    pub(crate) fn explain(&self, cell: usize, invalid: &Invalid) -> Error {
        let (wanted, mut prefixes) = (dotted(&invalid.key), Vec::new());
        for swept in &self.sweep.keys {
            let path = dotted(&swept.path);
            let is_own = || tree::get(&self.sweep.cases[self.sweep.case_of(cell)].1, &invalid.key).is_some();
            if wanted.starts_with(&path) || (path.starts_with(&wanted) && !is_own()) {
                let origin = dotted(&swept.origin);
                if let Some((source, place)) = self.sources.iter().rev().find_map(|source| {
                    Some((source, source.find(&origin).filter(|place| place.depth == origin.len())?))
                }) {
                    return source.explain(
                        Some(&place),
                        &Invalid { span: None, ..invalid.clone() },
                        &self.sweep.describe(cell),
                    );
                }
            }
        }
        prefixes.extend(self.sweep.cases[self.sweep.case_of(cell)].0.iter().flat_map(|name| ["cases", name]));
        explain(&self.sources, &prefixes, invalid, &self.sweep.describe(cell))
    }

    /// The whole scenario as one file, which gives the same tables wherever it lies with the copies of its data.
    pub(crate) fn resolved(&self) -> String {
        let heading = fields::<Heading>().iter().filter_map(|key| self.tree.get_key_value(*key));
        let mut tree = heading.chain(&self.tree).map(|(key, value)| (key.clone(), value.clone())).collect();
        layers::visit_paths(&mut tree, &mut |file| *file = format!("{COPIES}/{}", self.copy_names[&*file]));
        text::document(&tree)
    }

    /// Every data file that exists. A name that every case or swept value replaces need not.
    pub(crate) fn data_files(&self) -> Vec<DataFile> {
        let read = |(path, name): (&String, &String)| {
            let bytes = self.files.archive.bytes(path).ok()?;
            Some(DataFile { path: path.clone(), copy: format!("{COPIES}/{name}"), bytes })
        };
        self.copy_names.iter().filter_map(read).collect()
    }

    /// The memory that the largest table took while it was read. The cells must have been built.
    pub(crate) fn largest_table_bytes(&self) -> usize {
        self.files.archive.largest_table()
    }

    /// A swept key's values as the tables show them, with each data file under the name of its copy.
    pub(crate) fn labels_of(&self, swept: &Swept) -> Vec<Value> {
        let mut axis = Table::from_iter([(swept.key.clone(), swept.values.clone().into())]);
        layers::visit_paths(&mut axis, &mut |file| {
            self.copy_names.get(&*file).into_iter().for_each(|name| file.clone_from(name))
        });
        match axis.remove(&swept.key) {
            Some(Value::Array(labels)) => labels,
            _ => Vec::new(),
        }
    }
}

/// Points at the deepest part of the fault's key that any source has, under `prefix` or at the top. Stronger layers win ties.
fn explain(sources: &[Source], prefix: &[&str], invalid: &Invalid, context: &str) -> Error {
    let (key, prefix) = (dotted(&invalid.key), dotted(prefix));
    let (files, settings): (Vec<&Source>, Vec<&Source>) = sources.iter().partition(|source| source.is_file);
    let in_case = files.iter().filter(|_| !prefix.is_empty()).map(|source| (*source, &prefix[..]));
    let candidates = files
        .iter()
        .map(|source| (*source, &[][..]))
        .chain(in_case)
        .chain(settings.iter().flat_map(|source| [(*source, &[][..]), (*source, &prefix[..])]));
    let found = candidates.filter_map(|(source, prefix)| {
        let place = source.find(&[prefix, &key].concat())?;
        Some((place.depth.checked_sub(prefix.len()).filter(|depth| *depth > 0)?, source, place))
    });
    // Where the key itself is absent, its table is better shown in a file than in a `--set`.
    match found.max_by_key(|(depth, source, _)| {
        (
            *depth,
            source.is_file || *depth == key.len() && invalid.help.as_ref().is_none_or(|help| !help.starts_with("add")),
        )
    }) {
        Some((_, source, place)) => source.explain(Some(&place), invalid, context),
        None => files.last().map_or_else(|| Error::input(invalid), |source| source.explain(None, invalid, context)),
    }
}
