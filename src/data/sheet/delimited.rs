//! Text split into cells, by a separator that is found from the text.

use super::{Row, Separator};
use crate::data::number;

/// The separator that turns the most cells into numbers and leaves the fewest half-split.
pub fn detect(text: &str) -> Separator {
    let score = |separator: &Separator| {
        let rows =
            split(text, *separator).take(300).filter(|row| row.cells.len() > 1 || *separator == Separator::Spaces);
        let of_cell = |cell: &String| {
            if number::is_number(cell) {
                1
            } else {
                -2 * i64::from(cell.contains(['\t', ';', '|']) || cell.ends_with(','))
            }
        };
        // Only rows that are mostly numbers count, so that prose does not vote for spaces.
        let of_row = |row: Row| (row.cells.iter().map(of_cell).sum::<i64>(), row.cells.len() as i64);
        rows.map(of_row)
            .filter(|(sum, width)| *separator != Separator::Spaces || 2 * sum >= *width)
            .map(|(sum, _)| sum)
            .sum::<i64>()
    };
    let marks = [b'\t', b';', b',', b'|'].map(Separator::Character);
    let best = marks.into_iter().rev().max_by_key(score).unwrap_or(Separator::Spaces);
    let first_two_columns_hold = |separator| {
        split(text, separator)
            .take(300)
            .filter(|row| row.cells.iter().filter(|cell| number::is_number(cell)).count() >= 2)
            .count()
    };
    // Spaces also group thousands, so they must do clearly better than a real mark.
    let is_spaced = score(&Separator::Spaces) > score(&best)
        && 2 * first_two_columns_hold(best) <= first_two_columns_hold(Separator::Spaces);
    let splits_numbers =
        best == Separator::Character(b',') && split(text, best).take(300).filter(has_spaced_numbers).count() > 2;
    if is_spaced
        || (splits_numbers
            && score(&Separator::Spaces) > 0
            && first_two_columns_hold(Separator::Spaces) >= first_two_columns_hold(best))
    {
        Separator::Spaces
    } else {
        best
    }
}

/// Whether a cell holds several numbers with spaces between, as when commas inside numbers are taken for separators.
fn has_spaced_numbers(row: &Row) -> bool {
    row.cells.iter().any(|cell| {
        !number::is_number(cell)
            && cell.split_whitespace().count() > 1
            && cell.split_whitespace().all(number::is_number)
    })
}

pub fn split(text: &str, separator: Separator) -> Box<dyn Iterator<Item = Row> + '_> {
    let Separator::Character(mark) = separator else {
        return Box::new(text.lines().zip(1..).map(|(text, line)| Row { line, cells: words(text) }));
    };
    let records =
        csv::ReaderBuilder::new().delimiter(mark).has_headers(false).flexible(true).from_reader(text.as_bytes());
    Box::new(records.into_records().filter_map(Result::ok).map(move |record| {
        // A record's position is that of any blank lines before it.
        let (line, byte) = record.position().map_or((0, 0), |at| (at.line() as usize, at.byte() as usize));
        let blank_lines = text.as_bytes()[byte..].iter().take_while(|byte| **byte == b'\n').count();
        Row { line: line + blank_lines, cells: rejoin(record.iter(), mark as char) }
    }))
}

/// Trims cells, and mends quoted ones that were split because a space came before the quote.
fn rejoin<'a>(cells: impl Iterator<Item = &'a str>, mark: char) -> Vec<String> {
    let mut joined: Vec<String> = Vec::new();
    for cell in cells {
        match joined.last_mut().filter(|last| last.trim_start().starts_with('"') && last.matches('"').count() == 1) {
            Some(open) => *open = format!("{open}{mark}{cell}"),
            None => joined.push(cell.into()),
        }
    }
    let unquoted = |cell: &str| {
        cell.strip_prefix('"').and_then(|inner| inner.strip_suffix('"')).unwrap_or(cell).trim().to_string()
    };
    joined
        .iter()
        .map(|cell| unquoted(cell.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}' || c == '\u{200b}')))
        .collect()
}

/// Splits at spaces and tabs that are outside quotes.
pub fn words(line: &str) -> Vec<String> {
    let mut is_quoted = false;
    let parts = line.split(|c: char| {
        is_quoted ^= c == '"';
        !is_quoted && matches!(c, ' ' | '\t')
    });
    parts.filter(|part| !part.is_empty()).map(|part| part.trim_matches('"').trim().into()).collect()
}
