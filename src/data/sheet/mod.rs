//! A file as rows of cells, before anything is known of its header.

mod delimited;
mod ods;
mod parquet;
mod workbook;

pub use delimited::words;

use super::text::decode;
use super::{DataKeys, quoted};
use crate::findings::Findings;
use crate::keys::{At, Checked, Invalid, check};

/// What the cells may take in memory, which leaves room within 1 GB for the file and for what is made of them.
const MOST_BYTES: usize = 600 << 20;
/// A line's cells are made before they can be counted.
const LONGEST_LINE: usize = 2 << 20;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Separator {
    Character(u8),
    Spaces,
    /// The file keeps its cells apart.
    Stored,
}

#[derive(Clone)]
pub struct Row {
    /// From 1.
    pub line: usize,
    pub cells: Vec<String>,
}

pub struct Sheet {
    /// None is blank.
    pub rows: Vec<Row>,
    pub separator: Separator,
    pub findings: Findings,
}

impl Sheet {
    pub fn open(keys: &DataKeys) -> Checked<Self> {
        let in_file = |invalid: Invalid| if invalid.key.is_empty() { invalid.at("file") } else { invalid };
        let sheet = Self::read(keys, &keys.archive.bytes(&keys.file).at("file")?).map_err(in_file)?;
        let bytes = |row: &Row| {
            Budget::of_row(row.cells.len()) + row.cells.iter().map(|cell| Budget::of_text(cell)).sum::<usize>()
        };
        keys.archive.count_table(sheet.rows.iter().map(bytes).sum());
        Ok(sheet)
    }

    fn read(keys: &DataKeys, bytes: &[u8]) -> Checked<Self> {
        refuse_foreign(&keys.name(), bytes)?;
        let mut findings = Findings::default();
        let is_workbook = bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0");
        let is_parquet = bytes.starts_with(b"PAR1");
        check::unused(&[("sheet", keys.sheet.is_some() && !is_workbook)], "on a file that is not a workbook")?;
        if is_workbook || is_parquet {
            check::unused(&[("encoding", keys.encoding.is_some())], "on a file that is not text")?;
            let rows = if is_parquet { parquet::rows(bytes)? } else { workbook::rows(bytes, keys, &mut findings)? };
            return Ok(Self { rows, separator: Separator::Stored, findings });
        }
        let (text, guessed) = decode(bytes, keys.encoding.as_deref())?;
        if let Some(encoding) = guessed {
            findings.assume(format!(
                "{} is not Unicode, and was read as {encoding}. Set `encoding` if its names look wrong.",
                keys.name()
            ));
        }
        if text.lines().any(|line| line.len() > LONGEST_LINE) {
            return Err(too_large());
        }
        let (separator, mut rows, mut budget) = (delimited::detect(&text), Vec::new(), Budget::default());
        for mut row in delimited::split(&text, separator).filter(|row| row.cells.iter().any(|cell| !cell.is_empty())) {
            budget.spend_on_row(row.cells.len())?;
            row.cells.iter().try_for_each(|cell| budget.spend_on_text(cell))?;
            row.cells.shrink_to_fit();
            rows.push(row);
        }
        Ok(Self { rows, separator, findings })
    }
}

/// Counts the memory that cells take, since a small file can stand for a vast table.
#[derive(Default)]
struct Budget(usize);

impl Budget {
    /// An allocation takes at least this many bytes, and up to this many more than it holds.
    const ALLOCATION: usize = 32;

    fn spend(&mut self, bytes: usize) -> Checked<()> {
        self.0 = self.0.saturating_add(bytes);
        if self.0 > MOST_BYTES { Err(too_large()) } else { Ok(()) }
    }

    /// The list of rows may have grown to twice its need.
    fn of_row(width: usize) -> usize {
        2 * size_of::<Row>() + Self::ALLOCATION + width * size_of::<String>()
    }

    fn of_text(text: &str) -> usize {
        (text.len() + size_of::<usize>() * usize::from(!text.is_empty())).next_multiple_of(Self::ALLOCATION)
    }

    fn spend_on_row(&mut self, width: usize) -> Checked<()> {
        self.spend(Self::of_row(width))
    }

    fn spend_on_text(&mut self, text: &str) -> Checked<()> {
        self.spend(Self::of_text(text))
    }
}

fn too_large() -> Invalid {
    Invalid::new("the table has too many cells to read within 1 GB")
        .help("keep only the rows and columns that are needed")
}

/// Refuses the formats that hold a table which cannot be read here, with the way to convert each.
fn refuse_foreign(name: &str, bytes: &[u8]) -> Checked<()> {
    let (stem, extension) = name.rsplit_once('.').unwrap_or((name, ""));
    let (from, to) = (quoted(name), quoted(&format!("{stem}.csv")));
    let starts = |marks: &[&[u8]]| marks.iter().any(|mark| bytes.starts_with(mark));
    let is_packed = starts(&[b"\x1f\x8b", b"BZh", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"]);
    let in_r = |table: String| format!("in R, convert it with `write.csv({table}, {to}, row.names = FALSE)`");
    let (kind, help) = match extension.to_lowercase().as_str() {
        "rds" => ("an R object", in_r(format!("as.data.frame(readRDS({from}))"))),
        "rda" | "rdata" => ("an R workspace", in_r(format!("as.data.frame(get(load({from})[1]))"))),
        _ if is_packed => ("compressed", "unpack it first; if R saved it, end its name in .rds or .rda".into()),
        _ if starts(&[b"ARROW1", b"FEA1"]) => ("a Feather file", in_r(format!("arrow::read_feather({from})"))),
        _ => return Ok(()),
    };
    Err(Invalid::new(format!("{name} is {kind}, which cannot be read")).help(help))
}
