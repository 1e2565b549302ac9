//! The rows of one sheet of a workbook.

use super::{Budget, Row, ods, too_large};
use crate::data::{DataKeys, number, quoted};
use crate::findings::Findings;
use crate::keys::{Checked, Invalid, OrText, check, quoted_list};
use calamine::{Data, Dimensions, Reader, SheetType, SheetVisible, Sheets};
use std::collections::BTreeMap;
use std::fmt::Display;
use std::io::{Cursor, Read};

/// Unpacked. The sheets of an xlsx are read as a stream, and every other part is held whole.
const MOST_SHEET_BYTES: u64 = 400 << 20;
const MOST_OTHER_BYTES: u64 = 100 << 20;

type Book<'a> = Sheets<Cursor<&'a [u8]>>;

fn damaged(error: impl Display) -> Invalid {
    Invalid::new(format!("cannot read the workbook: {error}")).help("save it again, as xlsx or CSV")
}

/// The sheet that `sheet` names, or else the only one with a table. Hidden ones count only if no other has one.
pub fn rows(bytes: &[u8], keys: &DataKeys, findings: &mut Findings) -> Checked<Vec<Row>> {
    if bytes.starts_with(b"PK") {
        check_unpacked_size(bytes)?;
    }
    let mut book = calamine::open_workbook_auto_from_rs(Cursor::new(bytes)).map_err(damaged)?;
    let (sheets, names) = (book.sheets_metadata().to_vec(), book.sheet_names());
    let is_hidden = |at: usize| sheets[at].visible != SheetVisible::Visible;
    let chosen = match &keys.sheet {
        Some(OrText::Value(number)) => check::count("sheet", *number, 1, names.len())? - 1,
        Some(OrText::Text(name)) => {
            let found = names.iter().position(|known| known.trim().to_lowercase() == name.trim().to_lowercase());
            found.ok_or_else(|| Invalid::unknown("sheet", name, &names).at("sheet"))?
        }
        None => {
            let mut tables = Vec::new();
            for at in (0..sheets.len()).filter(|at| sheets[*at].typ == SheetType::WorkSheet) {
                tables.extend(holds_table(&read_sheet(&mut book, &names[at])?.0).then_some(at));
            }
            let (hidden, shown): (Vec<usize>, Vec<usize>) = tables.iter().partition(|at| is_hidden(**at));
            let list = |places: &[usize]| quoted_list(&places.iter().map(|at| &names[*at]).collect::<Vec<_>>(), "and");
            if !hidden.is_empty() && !shown.is_empty() {
                findings.assume(format!("Hidden sheets of {} are passed over: {}.", keys.name(), list(&hidden)));
            }
            match if shown.is_empty() { &hidden[..] } else { &shown[..] } {
                [] => return Ok(Vec::new()),
                [only] => *only,
                several => {
                    return Err(Invalid::new(format!("the workbook has tables on several sheets: {}", list(several)))
                        .help(format!("choose one with `sheet = {}`", quoted(&names[several[0]]))));
                }
            }
        }
    };
    if is_hidden(chosen) {
        findings.warn(format!(
            "The sheet `{}` of {} is hidden, and is the one that is read.",
            names[chosen],
            keys.name()
        ));
    }
    let (rows, has_merged) = read_sheet(&mut book, &names[chosen])?;
    if has_merged {
        findings.assume(format!("In {}, a name or a year that is merged over rows stands in each.", keys.name()));
    }
    Ok(rows)
}

fn holds_table(rows: &[Row]) -> bool {
    let has_numbers = |row: &&Row| row.cells.iter().filter(|cell| number::is_number(cell)).nth(1).is_some();
    rows.iter().filter(has_numbers).nth(1).is_some()
}

/// A part's stated size may be false, so each is unpacked and counted.
fn check_unpacked_size(bytes: &[u8]) -> Checked<()> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let (mut sheets_left, mut others_left) = (MOST_SHEET_BYTES, MOST_OTHER_BYTES);
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(damaged)?;
        let name = String::from_utf8_lossy(part.name_raw()).to_lowercase();
        let left = if name.contains("worksheets") { &mut sheets_left } else { &mut others_left };
        let mut limited = part.take(*left + 1);
        let size = if name == "content.xml" {
            let mut content = Vec::new();
            limited.read_to_end(&mut content).map_err(damaged)?;
            ods::check_extent(&String::from_utf8_lossy(&content))?;
            content.len() as u64
        } else {
            std::io::copy(&mut limited, &mut std::io::sink()).map_err(damaged)?
        };
        *left = left.checked_sub(size).ok_or_else(too_large)?;
    }
    Ok(())
}

/// The cells that hold something, by row and column from 0. A far cell costs only its own row.
#[derive(Default)]
struct Cells {
    rows: BTreeMap<u32, Vec<String>>,
    budget: Budget,
}

impl Cells {
    fn put(&mut self, (row, column): (u32, u32), text: String) -> Checked<()> {
        if text.is_empty() {
            return Ok(());
        }
        let (cells, column) = (self.rows.entry(row).or_default(), column as usize);
        if cells.is_empty() {
            self.budget.spend_on_row(0)?;
        }
        if cells.len() <= column {
            self.budget.spend((column + 1 - cells.len()) * size_of::<String>())?;
            cells.reserve_exact(column + 1 - cells.len());
            cells.resize(column + 1, String::new());
        }
        self.budget.spend_on_text(&text)?;
        cells[column] = text;
        Ok(())
    }

    /// Repeats a name or a year down the rows that it is merged over, and says whether there was one.
    /// A merged count is left alone, since it cannot belong to each year in full.
    fn fill_merged(&mut self, regions: &[Dimensions]) -> Checked<bool> {
        let mut has_filled = false;
        for Dimensions { start: (top, column), end: (bottom, _) } in regions.iter().filter(|at| at.start.0 < at.end.0) {
            let Some(text) = self.rows.get(top).and_then(|cells| cells.get(*column as usize)).cloned() else {
                continue;
            };
            if number::is_number(&text) && !number::is_calendar_year(&text) {
                continue;
            }
            for row in self.rows.range(top + 1..=*bottom).map(|(row, _)| *row).collect::<Vec<_>>() {
                has_filled |= self.rows[&row].iter().any(|cell| number::is_number(cell));
                self.put((row, *column), text.clone())?;
            }
        }
        Ok(has_filled)
    }

    /// Columns are numbered from the first that is used.
    fn into_rows(self) -> Vec<Row> {
        let margin = self.rows.values().filter_map(|cells| cells.iter().position(|cell| !cell.is_empty())).min();
        let of_row = |(row, mut cells): (u32, Vec<String>)| {
            cells.drain(..margin.unwrap_or(0));
            // A title's row is as wide as the table in a spreadsheet.
            cells.resize(cells.len().max(2), String::new());
            Row { line: row as usize + 1, cells }
        };
        self.rows.into_iter().map(of_row).collect()
    }
}

/// Also says whether merged cells were repeated.
fn read_sheet(book: &mut Book, name: &str) -> Checked<(Vec<Row>, bool)> {
    let mut cells = Cells::default();
    match book {
        Sheets::Xlsx(book) => {
            let mut reader = book.worksheet_cells_reader(name).map_err(damaged)?;
            while let Some(cell) = reader.next_cell().map_err(damaged)? {
                cells.put(cell.get_position(), cell_text(&cell.get_value().clone().into()))?;
            }
        }
        Sheets::Xlsb(book) => {
            let mut reader = book.worksheet_cells_reader(name).map_err(damaged)?;
            while let Some(cell) = reader.next_cell().map_err(damaged)? {
                cells.put(cell.get_position(), cell_text(&cell.get_value().clone().into()))?;
            }
        }
        _ => {
            let range = book.worksheet_range(name).map_err(damaged)?;
            let (top, left) = range.start().unwrap_or_default();
            for (row, column, value) in range.used_cells() {
                cells.put((top + row as u32, left + column as u32), cell_text(value))?;
            }
        }
    }
    let merged = match book {
        Sheets::Xlsx(book) => book.merge_cells_by_sheet_name(name).map_err(damaged)?,
        Sheets::Xlsb(book) => book.merge_cells_by_sheet_name(name).map_err(damaged)?,
        Sheets::Xls(book) => book.merge_cells_by_sheet_name(name).map_err(damaged)?,
        Sheets::Ods(_) => Vec::new(),
    };
    let has_merged = cells.fill_merged(&merged)?;
    Ok((cells.into_rows(), has_merged))
}

fn cell_text(cell: &Data) -> String {
    match cell {
        Data::Float(value) => number::exact_text(value),
        Data::Error(_) => "#N/A".into(),
        Data::DateTime(date) => {
            let (year, month, day, ..) = date.to_ymd_hms_milli();
            format!("{year}-{month:02}-{day:02}")
        }
        other => other.to_string().trim().into(),
    }
}
