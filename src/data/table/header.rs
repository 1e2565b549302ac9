//! Which rows are the header, and what they call each column.

use super::{Table, cell};
use crate::data::brood::could_be_age;
use crate::data::number::{self, Decimal, Reading};
use crate::data::role::{has_word, is_among, simplify};
use crate::data::sheet::{Row, Separator, words};
use crate::data::{Role, date, list_numbers, unit};
use crate::keys::{Checked, OrText};
use indexmap::IndexSet;

/// The header is among this many rows from the top.
const MOST_ROWS_ABOVE: usize = 200;
/// And the data start within this many rows below it, which leaves room for more names and for units.
const MOST_ROWS_BETWEEN: usize = 3;
/// A name's twin is sought among this many columns, since every name is compared with each.
const MOST_COMPARED: usize = 500;
/// Under a heading that spans columns, these mark the one that the heading itself stands for.
const MAIN_COLUMN: &str = "total all sum value estimate est mean median";

/// Whether a header is one that the reader or the scenario is looking for.
type IsNamed<'a> = &'a dyn Fn(&str) -> bool;

fn figures(row: &Row) -> usize {
    row.cells.iter().filter(|cell| number::is_number(cell) || date::is_date(cell)).count()
}

fn is_comment(row: &Row) -> bool {
    row.cells[0].starts_with('#') && number::read(&row.cells[0], Decimal::Point) != Reading::Missing
}

/// A year with no figures yet is a row of data too.
fn is_data(row: &Row) -> bool {
    figures(row) >= 2.min(row.cells.len()) || row.cells.iter().any(|cell| number::is_calendar_year(cell))
}

impl Table<'_> {
    pub(super) fn take_header(&mut self, roles: &[Role]) -> Checked<()> {
        let keys = self.keys;
        let columns = keys.columns.values().flat_map(|names| names.to_vec());
        let given: Vec<String> = columns
            .filter_map(|name| if let OrText::Text(name) = name { Some(name) } else { None })
            .chain(keys.filter.keys().chain(keys.ages.keys()).cloned())
            .map(|name| simplify(&name))
            .collect();
        let is_named = |cell: &str| {
            !cell.is_empty() && (given.contains(&simplify(cell)) || roles.iter().any(|role| role.tier(cell).is_some()))
        };
        let Some(at) = self.likeliest_header(&is_named) else {
            return Err(self
                .fault("there are no rows of data")
                .help("it needs a header, and a row of numbers for each year"));
        };
        if self.rows[at].cells.iter().all(|cell| number::is_number(cell)) {
            self.headers = (1..=self.rows[at].cells.len()).map(|number| format!("column {number}")).collect();
            self.rows.retain(|row| !is_comment(row));
        } else {
            let places = self.header_rows(at, &is_named);
            let rows: Vec<Row> = places.iter().map(|at| self.rows[*at].clone()).collect();
            self.rows.drain(..=places[places.len() - 1]);
            self.rows.retain(|row| !is_comment(row) && rows.iter().all(|header| header.cells != row.cells));
            let names = rows[1..].iter().fold(rows[0].cells.clone(), |upper, lower| join(&upper, lower, &is_named));
            self.headers = self.align(names);
            if rows.len() > 1 {
                let lines = list_numbers(&rows.iter().map(|row| row.line as i64).collect::<Vec<_>>());
                self.findings.assume(format!("Lines {lines} of {} are read as one header.", self.name));
            }
        }
        if self.separator == Separator::Stored {
            let width = self.data_rows().map(|row| row.cells.len()).fold(self.headers.len(), usize::max);
            self.headers.resize(width, String::new());
        }
        self.check_widths()
    }

    /// The row above the data that names the most columns.
    fn likeliest_header(&self, is_named: IsNamed) -> Option<usize> {
        let score = |at: &usize| {
            let row = &self.rows[*at];
            let count = |cells: &[String]| cells.iter().filter(|cell| is_named(cell)).count();
            let is_tabbed = self.separator == Separator::Character(b'\t');
            let named = count(&row.cells).max(if is_tabbed { count(&words(&row.cells.join(" "))) } else { 0 });
            // A row of data may be labelled `Catch`. A header's numbers are ages or years.
            let is_amount =
                |text: &&String| number::is_number(text) && !could_be_age(text) && !number::is_calendar_year(text);
            let named = if 4 * row.cells.iter().filter(is_amount).count() > row.cells.len() { 0 } else { named };
            let below = || self.rows[at + 1..].iter().take(MOST_ROWS_ABOVE).filter(|row| !is_comment(row));
            let is_above_data = below().take(MOST_ROWS_BETWEEN).any(is_data) && row.cells.len() > 1;
            // The header comes just above the data, so a title that happens to name a column loses a tie.
            let has_gaps = row.cells.iter().any(|text| number::read(text, Decimal::Point) == Reading::Missing);
            let next_to_data =
                !has_gaps && below().next().is_some_and(|next| is_data(next) && figures(row) < figures(next));
            (is_above_data, named, next_to_data && figures(row) == 0, next_to_data, !is_comment(row))
        };
        (0..self.rows.len().min(MOST_ROWS_ABOVE)).rev().max_by_key(score).filter(|at| self.rows.len() > at + 1)
    }

    /// The header's own row, with a row of headings above it and rows of further names or units below.
    fn header_rows(&self, at: usize, is_named: IsNamed) -> Vec<usize> {
        let header = &self.rows[at];
        // A comment or a title may stand anywhere among them.
        let is_in_table = |place: &usize| {
            let row = &self.rows[*place];
            !is_comment(row) && (is_data(row) || row.cells[1..].iter().any(|cell| !cell.is_empty()))
        };
        let could_be_part = |row: &Row| {
            let is_in_line = self.separator != Separator::Spaces || row.cells.len() == header.cells.len();
            is_in_line && row.cells != header.cells
        };
        let is_heading = |place: &usize| {
            let adds = |(upper, lower): (&String, &String)| {
                !upper.is_empty() && (is_named(upper) || is_named(&format!("{upper} {lower}")))
            };
            let above = &self.rows[*place];
            let headings: IndexSet<&String> = above.cells[1..].iter().filter(|cell| !cell.is_empty()).collect();
            let gives_units = !is_data(above) && headings.iter().all(|cell| unit::is_known_unit(cell));
            let has_twins = header.cells.iter().any(|cell| is_repeated(cell, &header.cells));
            let parts_twins = has_twins && above.cells.iter().filter(|cell| !cell.is_empty()).count() > 1;
            let gives_names = parts_twins || above.cells.iter().zip(&header.cells).any(adds);
            could_be_part(above) && (gives_units || (figures(above) == 0 && gives_names))
        };
        let mut places: Vec<usize> = (0..at).rfind(is_in_table).filter(is_heading).into_iter().chain([at]).collect();
        let below: Vec<usize> = (at + 1..self.rows.len()).filter(is_in_table).take(MOST_ROWS_BETWEEN).collect();
        for pair in below.windows(2) {
            let (row, next) = (&self.rows[pair[0]], &self.rows[pair[1]]);
            if !could_be_part(row) || !continues_header(header, row, next) {
                break;
            }
            places.push(pair[0]);
        }
        places
    }

    /// Mends a header that is narrower or wider than its rows for a reason that can be told.
    fn align(&self, mut header: Vec<String>) -> Vec<String> {
        let Some(width) = self.data_rows().next().map(|row| row.cells.len()) else { return header };
        if self.rows.iter().any(|row| row.cells.len() != width && self.holds_data(row)) {
            return header;
        }
        if self.separator == Separator::Spaces {
            header.retain(|cell| cell != "#");
        }
        if header.len() < width && words(&header.join(" ")).len() == width {
            return words(&header.join(" "));
        }
        // R writes row names without a header of their own.
        if header.len() + 1 == width
            && self.data_rows().zip(1..).all(|(row, number)| row.cells[0] == number.to_string())
        {
            header.insert(0, String::new());
        }
        while self.separator == Separator::Spaces && header.len() > width {
            let starts_a_name = |at: &usize| {
                ["brood", "total", "return", "age"].contains(&header[*at].to_lowercase().as_str())
                    || header[at + 1].starts_with('(')
            };
            let Some(at) =
                (0..header.len() - 1).find(|at| starts_a_name(at) && !header[at + 1].eq_ignore_ascii_case("age"))
            else {
                break;
            };
            header[at] = format!("{} {}", header[at], header[at + 1]);
            header.remove(at + 1);
        }
        header
    }

    fn check_widths(&self) -> Checked<()> {
        let width = self.headers.len();
        let is_misaligned = |row: &&Row| match self.separator {
            Separator::Spaces => row.cells.len() != width,
            _ => row.cells.iter().skip(width).any(|cell| number::is_number(cell)),
        };
        match self.rows.iter().filter(is_misaligned).find(|row| self.holds_data(row)) {
            None => Ok(()),
            Some(row) => Err(self
                .fault_in(row, format!("this row has {} cells, but the header has {width}", row.cells.len()))
                .help(match self.separator {
                    Separator::Spaces => "write NA for a missing value, and put quotes around a name that has a space",
                    _ => "put quotes around numbers that hold the separator, or name every column",
                })),
        }
    }
}

/// Whether the row under a header holds names or units. Unless it names a column of numbers that has no name yet, its
/// only numbers may be ages, under a heading that spans them.
fn continues_header(header: &Row, row: &Row, next: &Row) -> bool {
    let numbers: Vec<usize> = (0..row.cells.len()).filter(|at| number::is_figure(&row.cells[*at])).collect();
    if row.cells.iter().any(|text| number::is_calendar_year(text)) {
        return false;
    }
    let names_column = |at: usize| {
        let is_word = number::read(cell(row, at), Decimal::Point) == Reading::Text && !number::is_figure(cell(row, at));
        is_word && cell(header, at).is_empty() && number::is_figure(cell(next, at))
    };
    if (1..row.cells.len()).any(names_column) {
        return true;
    }
    if numbers.is_empty() {
        let has = |kind: Reading| row.cells.iter().any(|text| number::read(text, Decimal::Point) == kind);
        // A name beside cells of NA starts the data.
        return has(Reading::Text) && !has(Reading::Missing) && !row.cells.iter().any(|text| date::is_date(text));
    }
    let spanned = numbers.iter().filter(|at| cell(header, **at).is_empty()).count();
    numbers[0] > 0 && 2 * spanned >= numbers.len() && numbers.iter().all(|at| could_be_age(&row.cells[*at]))
}

/// One name for each column from two rows. An upper cell spans the blank ones to its right, as if merged.
fn join(upper: &[String], lower: &Row, is_named: IsNamed) -> Vec<String> {
    let width = upper.len().max(lower.cells.len());
    let above = |at: usize| upper.get(at).map_or("", String::as_str);
    let (mut names, mut headings) = (Vec::with_capacity(width), Vec::with_capacity(width));
    while names.len() < width {
        let (start, heading) = (names.len(), above(names.len()));
        let is_spanned = |at: &usize| {
            let has_parts = [start, *at].iter().all(|at| !cell(lower, *at).is_empty());
            has_parts && cell(lower, start) != heading && ["", heading].contains(&above(*at))
        };
        let end = (start + 1..width).find(|at| !is_spanned(at)).unwrap_or(width);
        let parts: Vec<&str> = (start..end).map(|at| cell(lower, at)).collect();
        let has_main = parts.iter().any(|part| is_main(part));
        let others = parts.iter().filter(|part| !could_be_age(part) && !is_main(part)).count();
        names.extend(parts.iter().map(|part| Span { heading, has_main, others }.name_of(part, is_named)));
        headings.resize(end, heading);
    }
    // Columns of one name keep their headings, which may be two rivers.
    let told_apart = |(at, name): (usize, &String)| {
        let needs_heading = !["", name.as_str()].contains(&headings[at]) && name == cell(lower, at);
        if needs_heading && is_repeated(name, &names) { format!("{name} ({})", headings[at]) } else { name.clone() }
    };
    names.iter().enumerate().map(told_apart).collect()
}

fn is_repeated(name: &str, names: &[String]) -> bool {
    !name.is_empty() && names.iter().take(MOST_COMPARED).filter(|other| *other == name).nth(1).is_some()
}

fn is_main(part: &str) -> bool {
    is_among(&simplify(part), MAIN_COLUMN)
}

/// A heading, and what stands under it.
struct Span<'a> {
    heading: &'a str,
    has_main: bool,
    /// How many of its parts are neither ages nor the main one.
    others: usize,
}

impl Span<'_> {
    /// The two together, unless the reader knows the column by one of them.
    fn name_of(&self, part: &str, is_named: IsNamed) -> String {
        let Self { heading, has_main, others } = *self;
        let (whole, turned) = (format!("{heading} {part}"), format!("{part} {heading}"));
        if heading.is_empty() || part.is_empty() || heading == part {
            return if heading.is_empty() { part } else { heading }.into();
        } else if unit::is_unit(part) {
            return format!("{heading} ({})", part.trim_matches(['(', ')', '[', ']']));
        } else if unit::is_known_unit(heading) && !is_named(heading) && !is_named(&whole) {
            return format!("{part} ({})", heading.trim_matches(['(', ')', '[', ']']));
        } else if could_be_age(part) {
            // The heading describes the ages only if it spans nothing else.
            return if others == 0 || has_word(heading, "age ages") { whole } else { part.into() };
        }
        // A name is cut at its first bracket, which must not hide the other half.
        let forms = [
            (whole.as_str(), !heading.contains(['(', '['])),
            (turned.as_str(), !part.contains(['(', '['])),
            (part, !is_main(part)),
            (heading, is_main(part) || (others == 1 && !has_main)),
            // A total beside other things, such as catches by gear, is not the brood's.
            (part, others == 0),
        ];
        match forms.into_iter().find(|(form, is_allowed)| *is_allowed && is_named(form)) {
            Some((form, _)) => form.into(),
            None if heading.contains(['(', '[']) => turned.clone(),
            None => whole.clone(),
        }
    }
}
