//! Calendar dates, in the ways that people and spreadsheets write them.

use super::Table;
use super::table::cell;
use crate::keys::Checked;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
const LONGEST: [i64; 12] = [31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
/// A year of two digits below this is in the 2000s.
const CENTURY_TURN: i64 = 50;
/// No date is written at greater length, and most cells can be passed over by that.
const LONGEST_TEXT: usize = 40;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Date {
    pub year: Option<i64>,
    pub month: i64,
    pub day: i64,
}

#[derive(Clone, Copy, PartialEq)]
enum Order {
    MonthFirst,
    DayFirst,
}

/// Days since 1 January 1970, in the Gregorian calendar. Counting from March puts the leap day last.
fn days_since_epoch(year: i64, month: i64, day: i64) -> i64 {
    let (year, month) = if month > 2 { (year, month - 3) } else { (year - 1, month + 9) };
    let leap_days = year.div_euclid(4) - year.div_euclid(100) + year.div_euclid(400);
    365 * year + leap_days + (153 * month + 2) / 5 + day - 719_469
}

impl Date {
    /// The date that many days after 1 January 1970.
    pub fn after_epoch(days: i64) -> Self {
        let days = days.clamp(-1 << 32, 1 << 32);
        let near = 1970 + (days as f64 / 365.2425) as i64;
        let year = (near - 2..=near + 1).rfind(|year| days_since_epoch(*year, 1, 1) <= days).unwrap_or(near);
        let month = (1..=12).rfind(|month| days_since_epoch(year, *month, 1) <= days).unwrap_or(1);
        Self { year: Some(year), month, day: days - days_since_epoch(year, month, 1) + 1 }
    }

    /// With 1 January of `year` as day 1. A date without a year is in that one.
    pub fn day_counted_from(self, year: i64) -> i64 {
        days_since_epoch(self.year.unwrap_or(year), self.month, self.day) - days_since_epoch(year, 1, 1) + 1
    }
}

impl std::fmt::Display for Date {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.year.iter().try_for_each(|year| write!(f, "{year}-"))?;
        write!(f, "{:02}-{:02}", self.month, self.day)
    }
}

/// The runs of digits and of letters before any time of day.
fn parts(text: &str) -> Vec<&str> {
    let before_time = text
        .split_once(':')
        .map_or(text, |(before, _)| before.trim_end_matches(|c: char| c.is_ascii_digit()).trim_end_matches('T'));
    let runs = before_time.as_bytes().chunk_by(|a, b| {
        (a.is_ascii_digit(), a.is_ascii_alphabetic()) == (b.is_ascii_digit(), b.is_ascii_alphabetic())
    });
    runs.filter(|run| run[0].is_ascii_alphanumeric()).filter_map(|run| str::from_utf8(run).ok()).collect()
}

fn parse(text: &str, order: Order) -> Option<Date> {
    let is_packed = text.len() == 8 && text.starts_with(['1', '2']) && text.bytes().all(|byte| byte.is_ascii_digit());
    let is_number = text.parse::<f64>().is_ok() || super::number::is_number(text);
    if text.len() > LONGEST_TEXT || (is_number && !is_packed) {
        return None;
    }
    let (mut numbers, mut named_month) = (Vec::new(), None);
    for part in if is_packed { vec![&text[..4], &text[4..6], &text[6..]] } else { parts(text) } {
        let word = part.to_lowercase();
        let abbreviates = |name: &&str| word.len() >= 3 && name.starts_with(&word);
        if let Ok(number) = part.parse::<i64>() {
            numbers.push((number, part.len()));
        } else if let Some(month) = MONTHS.iter().position(abbreviates) {
            named_month = Some(month as i64 + 1);
        } else if !WEEKDAYS.iter().any(abbreviates) && !["st", "nd", "rd", "th"].contains(&word.as_str()) {
            return None;
        }
    }
    let in_order = |first: i64, second: i64| if order == Order::MonthFirst { (first, second) } else { (second, first) };
    let (year, (month, day)) = match (named_month, &numbers[..]) {
        (Some(month), [(day, ..=2)]) => (None, (month, *day)),
        (Some(month), [year @ (_, 4), (day, _)] | [(day, _), year]) => (Some(*year), (month, *day)),
        (None, [year @ (_, 4), (month, _), (day, _)]) => (Some(*year), (*month, *day)),
        (None, [(first, _), (second, _), year]) => (Some(*year), in_order(*first, *second)),
        (None, [(first, _), (second, _)]) => (None, in_order(*first, *second)),
        _ => return None,
    };
    let year = match year {
        None => None,
        Some((year, 2)) => Some(year + if year < CENTURY_TURN { 2000 } else { 1900 }),
        Some((year @ 1800..2200, _)) => Some(year),
        Some(_) => return None,
    };
    ((1..=12).contains(&month) && (1..=LONGEST[month as usize - 1]).contains(&day)).then_some(Date { year, month, day })
}

pub fn is_date(text: &str) -> bool {
    parse(text, Order::MonthFirst).or_else(|| parse(text, Order::DayFirst)).is_some()
}

pub fn year_of(text: &str) -> Option<i64> {
    parse(text, Order::MonthFirst).or_else(|| parse(text, Order::DayFirst))?.year
}

/// Rewrites a column of numbers as dates, if all are dates in one form and could hardly be days of the year.
pub fn unpack_numbers(table: &mut Table, column: usize) {
    let rows: Vec<usize> =
        (0..table.rows.len()).filter(|row| super::number::is_figure(cell(&table.rows[*row], column))).collect();
    let texts: Vec<&str> = rows.iter().map(|row| cell(&table.rows[*row], column)).collect();
    let forms = [
        (from_serial(&texts), "a spreadsheet's serial dates"),
        (from_packed(&texts), "months and days run together"),
        (from_dotted(&texts), "months and days with a dot between"),
    ];
    let is_valid = |dates: &Vec<String>| !dates.is_empty() && dates.iter().all(|date| is_date(date));
    let Some((dates, form)) = forms.into_iter().find_map(|(dates, form)| Some((dates.filter(is_valid)?, form))) else {
        return;
    };
    rows.into_iter().zip(dates).for_each(|(row, date)| table.rows[row].cells[column] = date);
    table.findings.assume(format!("The numbers under {} are read as {form}.", table.title(column)));
}

/// 42906 is 20 June 2017.
fn from_serial(texts: &[&str]) -> Option<Vec<String>> {
    /// The serial number of 1 January 1970.
    const EPOCH: i64 = 25_569;
    /// From 1927 to 2119.
    const SERIALS: std::ops::Range<f64> = 10_000.0..80_000.0;
    let serial = |text: &str| text.parse::<f64>().ok().filter(|serial| SERIALS.contains(serial));
    texts.iter().map(|text| Some(Date::after_epoch(serial(text)? as i64 - EPOCH).to_string())).collect()
}

/// `0620` or `620`.
fn from_packed(texts: &[&str]) -> Option<Vec<String>> {
    let number = |text: &&str| text.parse::<u32>().ok().filter(|_| (3..=4).contains(&text.len()));
    let numbers: Vec<u32> = texts.iter().map(number).collect::<Option<_>>()?;
    let is_no_day = numbers.iter().any(|number| *number > 366) || texts.iter().any(|text| text.len() == 4);
    is_no_day.then(|| numbers.iter().map(|number| format!("{}/{}", number / 100, number % 100)).collect())
}

/// `06.20` or `20.6`. Days with a fraction, such as 1.5 and 2.5, all end alike and have no leading zero.
fn from_dotted(texts: &[&str]) -> Option<Vec<String>> {
    let pairs: Vec<(&str, &str)> = texts.iter().map(|text| text.split_once('.')).collect::<Option<_>>()?;
    let endings = || pairs.iter().map(|(_, second)| *second);
    let is_no_day = endings().any(|end| end != pairs[0].1 || end.starts_with('0'));
    // A spreadsheet shows 6.20 as 6.2.
    let has_lost_zeros = endings().any(|end| end.len() == 2 && end > "12")
        && endings().all(|end| !end.ends_with('0') && (end.len() == 2 || end <= "3"));
    let date = |(first, second): &(&str, &str)| {
        format!("{first}/{second}{}", if has_lost_zeros && second.len() == 1 { "0" } else { "" })
    };
    is_no_day.then(|| pairs.iter().map(date).collect())
}

/// Every row's date. Whether 6/7 is in June is told by the other dates, or else by which way they run day by day.
pub fn read_column(table: &mut Table, column: usize) -> Checked<Vec<Date>> {
    let all = |order| table.rows.iter().map(|row| parse(cell(row, column), order)).collect::<Vec<_>>();
    let (month_first, day_first) = (all(Order::MonthFirst), all(Order::DayFirst));
    let merit = |dates: &[Option<Date>]| {
        let days: Vec<i64> = dates.iter().flatten().map(|date| date.day_counted_from(2000)).collect();
        (days.len(), days.windows(2).filter(|pair| (pair[1] - pair[0]).abs() == 1).count())
    };
    let is_month_first = merit(&month_first) >= merit(&day_first);
    let (dates, others) = if is_month_first { (&month_first, &day_first) } else { (&day_first, &month_first) };
    let mend = "write the dates as 2017-06-29";
    let about = |row: usize| format!("`{}` under {}", cell(&table.rows[row], column), table.title(column));
    if let Some(row) = dates.iter().position(Option::is_none) {
        return Err(table
            .fault_in(&table.rows[row], format!("{} is not a date like the others", about(row)))
            .help(mend));
    }
    if let Some(row) = (0..dates.len()).find(|row| dates[*row] != others[*row]) {
        if merit(dates) == merit(others) {
            let cause = format!("{} could have the month or the day first", about(row));
            return Err(table.fault_in(&table.rows[row], cause).help(mend));
        }
        let first = if is_month_first { "month" } else { "day" };
        table.findings.assume(format!("Dates in {} have the {first} first.", table.name));
    }
    Ok(dates.iter().flatten().copied().collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_gives_the_day_of_the_year() {
        for text in [
            "2017-06-29",
            "2017/6/29",
            "20170629",
            "6/29/2017",
            "6/29/17 0:00",
            "2017-06-29T08:30:00Z",
            "29-Jun-17",
            "29JUN2017",
            "Thursday, June 29th, 2017",
            "Jun 29",
            "6/29",
        ] {
            assert_eq!(parse(text, Order::MonthFirst).map(|date| date.day_counted_from(2017)), Some(180), "{text}");
        }
        assert_eq!(parse("29.06.2020", Order::DayFirst).unwrap().day_counted_from(2020), 181);
        assert!(
            ["180", "6.29", "1,234", "1994/95", "June", "Total 3", "2/30/2017", "5e-10"]
                .iter()
                .all(|text| !is_date(text))
        );
    }

    #[test]
    fn days_and_dates_agree() {
        assert_eq!(Date::after_epoch(0).to_string(), "1970-01-01");
        assert_eq!(Date::after_epoch(11_016).to_string(), "2000-02-29");
        assert!((-40_000..40_000).all(|days| Date::after_epoch(days).day_counted_from(1970) == days + 1));
    }
}
