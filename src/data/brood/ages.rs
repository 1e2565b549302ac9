//! Which columns hold a brood's ages, and what is in them.

use super::age_header::{AgeHeader, Code, Notation};
use crate::data::Table;
use crate::data::number::Reading;
use crate::data::role::simplify;
use crate::data::roles::CATCH;
use crate::keys::{At, Checked, Invalid, check};
use indexmap::IndexMap;
use std::collections::BTreeMap;

/// Ages agree with a total if they sum to within this share of it, which allows for fish that were not aged.
const NEAR: f64 = 0.1;
/// Rounding parts a sum from its parts by less than this share.
pub const ROUNDING: f64 = 0.01;
/// Hardly any fish spends this many winters in fresh water, so `3-5` is a range unless other headers are European.
const MANY_WINTERS: usize = 3;
const OLDEST_NAMED: usize = 100;

/// A column and the total age of its fish.
pub type AgeColumn = (usize, usize);

/// The columns that `ages` names, by header or else by number.
pub fn named(table: &Table) -> Checked<Vec<AgeColumn>> {
    let mut found: Vec<AgeColumn> = Vec::new();
    for (name, age) in &table.keys.ages {
        let column = column_called(table, name).at(name).at("ages")?;
        if found.iter().any(|(known, _)| *known == column) {
            return Err(Invalid::new("this column is named twice").help("keep one of them").at(name).at("ages"));
        }
        found.push((column, check::count(name, *age, 1, OLDEST_NAMED).at("ages")?));
    }
    Ok(found)
}

/// By its header, or by its number as `column 7`. A bare number will do where it cannot be taken for an age.
fn column_called(table: &Table, name: &str) -> Checked<usize> {
    let invalid = match table.by_name(name) {
        Ok(column) => return Ok(column),
        Err(invalid) => invalid,
    };
    let could_be = |at: &usize| {
        let header = &table.headers[*at];
        simplify(header) == simplify(name) || header.strip_suffix(name).is_some_and(|start| start.ends_with(' '))
    };
    if let several @ [_, _, ..] = &(0..table.headers.len()).filter(could_be).collect::<Vec<_>>()[..] {
        let each: Vec<String> =
            several.iter().map(|at| format!("`\"column {}\"` for {}", at + 1, table.title(*at))).collect();
        return Err(Invalid::new(format!("`{name}` fits several columns of {}", table.name))
            .help(format!("in its place write {}", each.join(", or "))));
    }
    let number = name.strip_prefix("column ").unwrap_or(name).parse::<usize>().ok();
    number.filter(|number| (1..=table.headers.len()).contains(number)).map(|number| number - 1).ok_or(invalid)
}

/// Each row's sum over some columns, where it has a number in any.
pub fn row_sums(table: &Table, columns: impl IntoIterator<Item = usize>) -> Vec<Option<f64>> {
    let mut sums = vec![None; table.rows.len()];
    for column in columns {
        for (sum, value) in sums.iter_mut().zip(table.glance(column)) {
            *sum = value.map(|value| value + sum.unwrap_or(0.0)).or(*sum);
        }
    }
    sums
}

/// Whether two series are near each other in most of the rows that have both.
pub fn mostly_agree(first: &[Option<f64>], second: &[Option<f64>], tolerance: f64) -> bool {
    let pairs = || first.iter().zip(second).filter_map(|(a, b)| a.zip(*b)).filter(|(a, b)| *a > 0.0 && *b > 0.0);
    2 * pairs().filter(|(a, b)| (a - b).abs() <= tolerance * b).count() > pairs().count()
}

/// Whether a column is the sum of those other ages that its header covers, as `Age 4+` may be of `Age 4` and `Age 5`.
/// The numbers alone cannot tell, since one age may be half of every brood.
pub fn is_subtotal(table: &Table, column: usize, ages: &[AgeColumn]) -> bool {
    covered(table, column, ages).is_some_and(|parts| adds_up(table, &parts, column, ROUNDING))
}

fn adds_up(table: &Table, parts: &[AgeColumn], total: usize, tolerance: f64) -> bool {
    mostly_agree(&row_sums(table, parts.iter().map(|(at, _)| *at)), &table.glance(total), tolerance)
}

/// The other columns whose ages a header covers. `Age 5` covers `1.3` and `2.2`.
fn covered(table: &Table, column: usize, ages: &[AgeColumn]) -> Option<Vec<AgeColumn>> {
    let header = AgeHeader::parse(&table.headers[column])?;
    let covers = |&(at, age): &AgeColumn| {
        let other = AgeHeader::parse(&table.headers[at]);
        let is_open = |header: &AgeHeader| header.span.is_some() && !header.is_range();
        match &header.span {
            // In `1+`, `2+` and `3+`, the sign is for a summer's growth.
            Some(span) if is_open(&header) && other.as_ref().is_some_and(is_open) => {
                span.contains(&age) && ages.iter().any(|(own, age)| *own != column && age == span.start())
            }
            Some(span) => span.contains(&age),
            None => header.code == Code::Whole(age, false) && other.is_some_and(|other| other.code != header.code),
        }
    };
    Some(ages.iter().copied().filter(|other| other.0 != column && covers(other)).collect())
}

/// A column that `ages` names beside its own parts.
pub fn counted_twice(table: &Table, ages: &[AgeColumn]) -> Option<usize> {
    let is_total = |column: usize| {
        let others: Vec<AgeColumn> = ages.iter().copied().filter(|(at, _)| *at != column).collect();
        let is_sum = |parts: &[AgeColumn]| adds_up(table, parts, column, ROUNDING);
        AgeHeader::parse(&table.headers[column]).is_none()
            && (2..=others.len()).any(|count| others.windows(count).any(is_sum))
    };
    ages.iter().map(|(column, _)| *column).find(|column| is_subtotal(table, *column, ages) || is_total(*column))
}

/// The catches that `columns` names, or else those that are headed so.
pub fn catches(table: &Table) -> Vec<usize> {
    let named = table.named(CATCH).unwrap_or_default();
    if named.is_empty() { table.candidates(CATCH, |_| true) } else { named }
}

/// The columns, of catch or of spawners, that the ages add up to. Such ages divide a part of one year's run.
pub fn part_of_run(table: &Table, spawners: usize, sums: &[Option<f64>]) -> Option<Vec<usize>> {
    let catches = catches(table);
    let mut parts = catches.iter().map(|at| vec![*at]).chain([catches.clone(), vec![spawners]]);
    parts.find(|columns| mostly_agree(sums, &row_sums(table, columns.iter().copied()), ROUNDING))
}

/// Whether sums over ages are mostly 1, or mostly 100.
pub fn are_shares(sums: &[Option<f64>]) -> bool {
    [1.0, 100.0].into_iter().any(|whole| mostly_agree(sums, &vec![Some(whole); sums.len()], NEAR))
}

/// Free columns whose headers differ only by a number that could be an age.
pub struct Family {
    pub words: String,
    pub members: Vec<(usize, AgeHeader)>,
}

impl Family {
    /// Plain ages come first, and then shares.
    pub fn all(table: &Table, is_free: impl Fn(usize) -> bool) -> Vec<Self> {
        let mut families: IndexMap<String, Vec<(usize, AgeHeader)>> = IndexMap::new();
        for (column, header) in table.headers.iter().enumerate().filter(|(at, _)| is_free(*at)) {
            if let Some(header) = AgeHeader::parse(header).filter(|_| table.has_numbers(column)) {
                families.entry(header.family.clone()).or_default().push((column, header));
            }
        }
        families.sort_by_cached_key(|words, _| (!words.is_empty(), words != "share"));
        let mut all: Vec<Self> = families.into_iter().map(|(words, members)| Self { words, members }).collect();
        for family in &mut all {
            family.settle_ranges();
            family.drop_coarse_ages(table);
            family.drop_subtotals(table);
        }
        all
    }

    /// `2-3` is European among others of its kind. By itself it is a range, which counts as its first age.
    fn settle_ranges(&mut self) {
        let headers = self.members.iter_mut().map(|(_, header)| header);
        let pairs: Vec<&mut AgeHeader> = headers.filter(|header| matches!(header.code, Code::Pair(..))).collect();
        let starts: Option<Vec<usize>> = pairs.iter().map(|header| Some(*header.span.as_ref()?.start())).collect();
        let is_alone = pairs.len() == 1;
        let starts =
            starts.filter(|starts| starts.iter().all(|start| *start >= MANY_WINTERS || (is_alone && *start > 0)));
        for (at, header) in pairs.into_iter().enumerate() {
            match &starts {
                Some(starts) => header.code = Code::Whole(starts[at], false),
                None => header.span = None,
            }
        }
    }

    /// A group that starts at a listed age may also hold a few fish that were not aged.
    fn drop_subtotals(&mut self, table: &Table) {
        loop {
            let ages = self.ages();
            let is_sum = |&&(column, age): &&AgeColumn| {
                let parts = covered(table, column, &ages).unwrap_or_default();
                let overlaps = parts.len() > 1 && parts.iter().any(|(_, other)| *other == age);
                adds_up(table, &parts, column, if overlaps { NEAR } else { ROUNDING })
            };
            let Some((column, _)) = ages.iter().find(is_sum) else { return };
            self.members.retain(|(at, _)| at != column);
        }
    }

    /// A table may give `1.3` and `2.2`, and also their sum as `Age 5`.
    fn drop_coarse_ages(&mut self, table: &Table) {
        let is_fine = |header: &AgeHeader| !matches!(header.code, Code::Whole(_, false));
        let sums = |fine: bool| {
            row_sums(table, self.members.iter().filter(|(_, header)| is_fine(header) == fine).map(|(at, _)| *at))
        };
        let is_mixed = self.members.iter().any(|(_, header)| is_fine(header) != is_fine(&self.members[0].1));
        if is_mixed && mostly_agree(&sums(true), &sums(false), ROUNDING) {
            self.members.retain(|(_, header)| is_fine(header));
        }
    }

    pub fn notation(&self) -> Notation {
        Notation::of(&self.members.iter().map(|(_, header)| header.code).collect::<Vec<_>>())
    }

    pub fn ages(&self) -> Vec<AgeColumn> {
        let notation = self.notation();
        self.members.iter().filter_map(|(column, header)| Some((*column, header.code.age(notation)?))).collect()
    }

    /// Whether these are the ages. Headers that do not say so need support: beside a `total` they must add up to it or
    /// be shares of it, and without one they must start beyond 1, unlike columns that are merely numbered.
    pub fn is_credible(&self, table: &Table, total: Option<usize>) -> bool {
        let (ages, is_usual) = (self.ages(), ["", "share"].contains(&self.words.as_str()));
        if !ages.is_empty() && is_usual && self.members.iter().any(|(_, header)| header.is_sure) {
            return true;
        }
        let sums = row_sums(table, ages.iter().map(|(column, _)| *column));
        ages.len() > 1
            && match total {
                Some(total) => mostly_agree(&sums, &table.glance(total), NEAR) || are_shares(&sums),
                None => ages.iter().all(|(_, age)| *age > 1),
            }
    }
}

/// One column of a table by age.
pub struct AtAge {
    pub column: usize,
    pub age: i64,
    pub readings: Vec<Reading>,
    /// Over all rows.
    pub total: f64,
}

impl AtAge {
    /// Those that have a number in some row.
    pub fn read_all(table: &Table, columns: &[AgeColumn]) -> Checked<Vec<Self>> {
        let mut all = Vec::new();
        for &(column, age) in columns {
            let mut at_age = Self { column, age: age as i64, readings: table.readings(column)?, total: 0.0 };
            let values = (0..table.rows.len()).filter_map(|row| at_age.value(row));
            if let Some(total) = values.reduce(|sum, value| sum + value) {
                at_age.total = total;
                all.push(at_age);
            }
        }
        Ok(all)
    }

    /// A reconstruction can leave an age a little below 0.
    pub fn value(&self, row: usize) -> Option<f64> {
        self.readings[row].number().map(|value| value.max(0.0))
    }
}

/// The mean share at each total age, over those of the rows that were aged.
pub fn mean_shares(ages: &[AtAge], rows: impl Iterator<Item = usize>) -> BTreeMap<usize, f64> {
    let (mut shares, mut count) = (BTreeMap::new(), 0.0);
    for row in rows {
        let sum: f64 = ages.iter().filter_map(|column| column.value(row)).sum();
        if sum.is_normal() {
            count += 1.0;
            for column in ages {
                *shares.entry(column.age as usize).or_insert(0.0) += column.value(row).unwrap_or(0.0) / sum;
            }
        }
    }
    shares.values_mut().for_each(|share| *share /= count);
    shares
}
