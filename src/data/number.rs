//! Numbers as spreadsheets write them.

use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[schemars(inline)]
pub enum Decimal {
    #[serde(rename = ".")]
    Point,
    #[serde(rename = ",")]
    Comma,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reading {
    Number(f64),
    Blank,
    /// Marked as not available.
    Missing,
    Text,
}

impl Reading {
    pub fn number(self) -> Option<f64> {
        if let Self::Number(value) = self { Some(value) } else { None }
    }
}

const MISSING: [&str; 16] =
    ["na", "n/a", "n.a.", "#n/a", "#n/v", "#nv", "nan", "null", "none", "nd", "n.d.", ".", "..", "?", "<na>", "\\n"];

pub fn read(cell: &str, decimal: Decimal) -> Reading {
    let cell = cell.trim().trim_start_matches('\'');
    let cell = cell.strip_prefix("=\"").and_then(|inner| inner.strip_suffix('"')).unwrap_or(cell);
    if cell.is_empty() {
        return Reading::Blank;
    }
    // Most cells are plain, and long tables are read several times over.
    let is_plain = cell.bytes().all(|byte| byte.is_ascii_digit() || (byte == b'.' && decimal == Decimal::Point));
    if let Some(value) = is_plain.then(|| cell.parse::<f64>().ok()).flatten().filter(|value| value.is_finite()) {
        return Reading::Number(value);
    }
    if MISSING.iter().any(|word| word.eq_ignore_ascii_case(cell))
        || (cell.starts_with('#') && cell.ends_with(['!', '?']))
    {
        return Reading::Missing;
    }
    // The accounting format writes zero as a dash, and a negative number in brackets.
    if matches!(cell, "-" | "--" | "–" | "—") {
        return Reading::Number(0.0);
    }
    let bracketed = cell.strip_prefix('(').and_then(|inner| inner.strip_suffix(')'));
    let (sign, digits) = bracketed.or(cell.strip_prefix(['-', '−'])).map_or((1.0, cell), |digits| (-1.0, digits));
    let (unit, digits) = digits.strip_suffix('%').map_or((1.0, digits), |digits| (100.0, digits.trim_end()));
    unsigned(digits.strip_prefix('+').unwrap_or(digits), decimal)
        .map_or(Reading::Text, |value| Reading::Number(sign * value / unit))
}

fn unsigned(text: &str, decimal: Decimal) -> Option<f64> {
    let (mark, other) = if decimal == Decimal::Point { ('.', ',') } else { (',', '.') };
    let (whole, rest) = text.split_once(mark).map_or((text, None), |(whole, rest)| (whole, Some(rest)));
    let groups: Vec<&str> = whole.split([other, ' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’']).collect();
    if let [first, middle @ .., last] = &groups[..] {
        let is_digits = |group: &str, lengths: &[usize]| {
            lengths.contains(&group.len()) && group.bytes().all(|byte| byte.is_ascii_digit())
        };
        // Groups of two are the Indian way: 12,34,567.
        let is_grouped = is_digits(first, &[1, 2, 3])
            && middle.iter().all(|group| is_digits(group, &[2, 3]))
            && is_digits(last, &[3]);
        if !is_grouped || first.starts_with('0') {
            return None;
        }
    }
    let plain = rest.map_or(groups.concat(), |rest| format!("{}.{rest}", groups.concat()));
    plain
        .parse()
        .ok()
        .filter(|value: &f64| value.is_finite() && plain.starts_with(|c: char| c.is_ascii_digit() || c == '.'))
}

pub fn is_number(cell: &str) -> bool {
    [Decimal::Point, Decimal::Comma].into_iter().any(|decimal| matches!(read(cell, decimal), Reading::Number(_)))
}

/// The decimal mark, if the cell is a number under one mark only.
pub fn evidence(cell: &str) -> Option<Decimal> {
    match (read(cell, Decimal::Point), read(cell, Decimal::Comma)) {
        (Reading::Number(_), Reading::Text) => Some(Decimal::Point),
        (Reading::Text, Reading::Number(_)) => Some(Decimal::Comma),
        _ => None,
    }
}

/// Whether the cell is a different number under each mark.
pub fn is_ambiguous(cell: &str) -> bool {
    matches!((read(cell, Decimal::Point), read(cell, Decimal::Comma)), (Reading::Number(a), Reading::Number(b)) if a != b)
}

/// A number from a file that stores numbers, as text that can be read in only one way.
pub fn exact_text(value: impl ToString) -> String {
    let text = value.to_string();
    // A fourth decimal keeps a true 1.234 from looking like a grouped 1234.
    if is_ambiguous(&text) { text + "0" } else { text }
}

/// Whether the cell is a number that is written in digits. A dash reads as zero, but a row of units may have one too.
pub fn is_figure(cell: &str) -> bool {
    cell.contains(|c: char| c.is_ascii_digit()) && is_number(cell)
}

/// Whether the cell is a year of the calendar, and so hardly a count or an age.
pub fn is_calendar_year(cell: &str) -> bool {
    year(cell).is_some_and(|year| (1800..2200).contains(&year))
}

/// A year, also as "1,994", "1994.0", "1994*", the season "1994/95" or the date "1994-01-01".
pub fn year(cell: &str) -> Option<i64> {
    let cell = cell.trim();
    let whole = |decimal| match read(cell, decimal) {
        Reading::Number(value)
            if value.fract() == 0.0 && value.abs() < 1e6 && cell.contains(|c: char| c.is_ascii_digit()) =>
        {
            Some(value as i64)
        }
        _ => None,
    };
    if let Some(year) = whole(Decimal::Point).max(whole(Decimal::Comma)) {
        return Some(year);
    }
    let (year, rest) = (cell.get(..4)?.parse::<i64>().ok()?, &cell[4..]);
    let is_footnote = !rest.contains(|c: char| c.is_ascii_digit())
        && (rest.chars().count() <= 2 || rest.trim_start().starts_with('('));
    let later = rest.strip_prefix(['/', '-', '–']).unwrap_or("");
    let is_season = later.parse::<i64>().is_ok_and(|next| next == year + 1 || next == (year + 1) % 100);
    let is_date = later.len() >= 5 && later.as_bytes()[2] == b'-';
    (is_footnote || is_season || is_date).then_some(year)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spreadsheet_numbers_are_read() {
        for (cell, decimal, want) in [
            (" 71,291 ", Decimal::Point, Reading::Number(71291.0)),
            ("1.234.567,5", Decimal::Comma, Reading::Number(1_234_567.5)),
            ("1\u{a0}234", Decimal::Point, Reading::Number(1234.0)),
            ("5.00E-101", Decimal::Point, Reading::Number(5e-101)),
            (" -   ", Decimal::Point, Reading::Number(0.0)),
            ("(12)", Decimal::Point, Reading::Number(-12.0)),
            ("#N/A", Decimal::Point, Reading::Missing),
            ("1,5", Decimal::Point, Reading::Text),
            ("0,123", Decimal::Point, Reading::Text),
            ("inf", Decimal::Point, Reading::Text),
        ] {
            assert_eq!(read(cell, decimal), want, "{cell}");
        }
    }

    #[test]
    fn a_span_of_years_is_not_a_year() {
        assert_eq!(["1994", "1,994", "1994.0", "1994*", "1994/95", "1994-07-01"].map(year), [Some(1994); 6]);
        assert_eq!(["1990-2019", "Mean", "-", "1994 to date"].map(year), [None; 4]);
    }
}
