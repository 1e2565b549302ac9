//! A temporary folder to run the binary in, and ways to look at what it wrote.

use fishwheel::{Results, Table};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

pub const RICKER: &str =
    "[model]\nkind = 'stock_recruit'\ncurve = 'ricker'\nlog_alpha = 1.3\nbeta = 0.65\ninitial = 2.0\n";

/// A run of several parts that takes a fraction of a second.
pub const BATCH: &str = "
    model = { kind = 'stock_recruit', curve = 'ricker', log_alpha = 1.3, beta = 0.65, initial = 2.0 }
    noise.process.sd = 0.5
    policies = { goal = { family = 'escapement', target = 0.8 }, rate = { family = 'harvest_rate', rate = 0.5 } }
    simulation = { replicates = 4000, years = 100 }
    sweep.'model.beta' = { from = 0.4, to = 0.9, steps = 24 }";

pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

pub struct Desk(tempfile::TempDir);

pub struct Said {
    pub code: Option<i32>,
    pub out: String,
    pub err: String,
}

impl From<Output> for Said {
    fn from(output: Output) -> Self {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self { code: output.status.code(), out: text(&output.stdout), err: text(&output.stderr) }
    }
}

impl Said {
    #[track_caller]
    pub fn succeeds(self) -> Self {
        assert_eq!(self.code, Some(0), "{}{}", self.out, self.err);
        self
    }

    /// Asserts the exit code, and that standard error holds each of the words.
    #[track_caller]
    pub fn fails(self, code: i32, words: &[&str]) {
        assert_eq!(self.code, Some(code), "{}{}", self.out, self.err);
        words.iter().for_each(|word| assert!(self.err.contains(word), "no {word:?} in:\n{}", self.err));
    }
}

impl Desk {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// A desk with `s.toml` on it.
    pub fn with(scenario: &str) -> Self {
        let desk = Self::new();
        desk.write("s.toml", scenario);
        desk
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
    }

    pub fn copy_in(&self, folder: &Path, to: &str) {
        for entry in std::fs::read_dir(folder).unwrap().map(Result::unwrap) {
            let to = format!("{to}/{}", entry.file_name().to_string_lossy());
            match entry.path().is_dir() {
                true => self.copy_in(&entry.path(), &to),
                false => self.write(&to, std::fs::read(entry.path()).unwrap()),
            }
        }
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// The binary with these arguments, which are split at spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_fishwheel"));
        command.current_dir(self.0.path()).args(arguments.split_whitespace());
        command
    }

    pub fn fishwheel(&self, arguments: &str) -> Said {
        self.command(arguments).output().unwrap().into()
    }

    pub fn results(&self, folder: &str) -> Run {
        Run(Results::open(self.path(folder)).unwrap())
    }

    /// The bytes of every table in a folder.
    pub fn tables(&self, folder: &str) -> BTreeMap<String, Vec<u8>> {
        let paths = std::fs::read_dir(self.path(folder)).unwrap().map(|entry| entry.unwrap().path());
        let tables = paths.filter(|path| path.extension().is_some_and(|extension| extension == "parquet"));
        tables.map(|path| (path.file_name().unwrap().to_string_lossy().into(), std::fs::read(path).unwrap())).collect()
    }

    /// The saved parts of the unfinished work in a folder, in order.
    pub fn parts(&self, folder: &str) -> Vec<PathBuf> {
        let within =
            |folder: PathBuf| std::fs::read_dir(folder).into_iter().flatten().map(|entry| entry.unwrap().path());
        let mut parts: Vec<PathBuf> = within(self.path(folder).join(".fishwheel")).flat_map(within).collect();
        parts.retain(|path| path.extension().is_some_and(|extension| extension == "part"));
        parts.sort();
        parts
    }

    #[track_caller]
    pub fn assert_same_tables(&self, first: &str, second: &str) {
        let (first, second) = (self.tables(first), self.tables(second));
        assert!(first.keys().eq(second.keys()) && first.len() > 5);
        first.iter().for_each(|(name, bytes)| assert!(*bytes == second[name], "{name} differs"));
    }
}

/// The tables of a finished run. Rows are picked by `column=text` pairs, and by `hypothesis=all` unless another is named.
pub struct Run(Results);

/// Runs a scenario that must succeed.
#[track_caller]
pub fn run(scenario: &str) -> (Run, Desk) {
    let desk = Desk::with(scenario);
    desk.fishwheel("run s.toml").succeeds();
    (desk.results("outputs/s"), desk)
}

/// Asserts that a scenario is refused as bad input, with these words, and that nothing is written.
#[track_caller]
pub fn refused(scenario: &str, words: &[&str]) {
    let desk = Desk::with(scenario);
    desk.fishwheel("run s.toml").fails(2, words);
    assert!(!desk.path("outputs").exists());
}

#[track_caller]
pub fn assert_near(got: f64, want: f64, tolerance: f64) {
    assert!((got - want).abs() <= tolerance, "got {got}, want {want} within {tolerance}");
}

impl Run {
    pub fn table(&self, name: &str) -> Table {
        self.0.table(name).unwrap()
    }

    fn pick<T>(&self, table: &str, filter: &str, read: impl Fn(&Table, usize) -> T) -> Vec<T> {
        let table = self.table(table);
        let mut pairs: Vec<(&str, &str)> = filter.split_whitespace().filter_map(|pair| pair.split_once('=')).collect();
        if !filter.contains("hypothesis=") && table.columns().any(|column| column == "hypothesis") {
            pairs.push(("hypothesis", "all"));
        }
        let holds = |row: usize, (column, want): &(&str, &str)| {
            table.text(row, column) == Some(want)
                || want.parse().is_ok_and(|want: f64| table.number(row, column) == Some(want))
        };
        (0..table.len()).filter(|row| pairs.iter().all(|pair| holds(*row, pair))).map(|row| read(&table, row)).collect()
    }

    /// NaN stands for null.
    pub fn numbers(&self, table: &str, column: &str, filter: &str) -> Vec<f64> {
        self.pick(table, filter, |table, row| table.number(row, column).unwrap_or(f64::NAN))
    }

    pub fn texts(&self, table: &str, column: &str, filter: &str) -> Vec<String> {
        self.pick(table, filter, |table, row| table.text(row, column).unwrap_or("").into())
    }

    #[track_caller]
    pub fn one(&self, table: &str, column: &str, filter: &str) -> f64 {
        let found = self.numbers(table, column, filter);
        assert_eq!(found.len(), 1, "rows of {table} with {filter}");
        found[0]
    }

    /// `which` is the metric's name, and then any further filter.
    #[track_caller]
    pub fn metric(&self, policy: &str, which: &str) -> f64 {
        self.one("summary", "value", &format!("policy={policy} metric={which}"))
    }

    #[track_caller]
    pub fn se(&self, policy: &str, which: &str) -> f64 {
        self.one("summary", "se", &format!("policy={policy} metric={which}"))
    }

    /// `which` is the quantity's name, and then any further filter.
    #[track_caller]
    pub fn quantity(&self, which: &str) -> f64 {
        self.one("quantities", "value", &format!("name={which}"))
    }

    pub fn has_note(&self, kind: &str, words: &str) -> bool {
        self.texts("notes", "text", &format!("kind={kind}")).iter().any(|note| note.contains(words))
    }
}
