//! Long tables, in which one column names what another holds, spread into a column for each name.

use super::{Table, cell};
use crate::data::role::{is_among, simplify};
use crate::data::roles::{AGE, BROOD_YEARS, RECRUITS, YEAR};
use crate::data::sheet::Row;
use crate::keys::Checked;
use indexmap::{IndexMap, IndexSet};
use std::collections::BTreeSet;

/// Spreading must not make a vast table of a sparse one.
const MOST_CELLS: usize = 4_000_000;

impl Table<'_> {
    /// Leaves one row for each combination under `keys`, and adds a column for each text under `names`, headed as
    /// `header` says. Other columns keep their places and their first values. `names` and `values` are emptied.
    pub fn spread(
        &mut self,
        keys: &[usize],
        [names, values]: [usize; 2],
        header: impl Fn(&str) -> String,
    ) -> Checked<()> {
        let key_of = |row: &Row| keys.iter().map(|at| cell(row, *at).to_string()).collect::<Vec<_>>();
        let new: IndexSet<String> = self.distinct(names).into_iter().map(String::from).collect();
        let (width, mut seen) = (self.headers.len(), BTreeSet::new());
        let mut groups: IndexMap<Vec<String>, Row> = IndexMap::new();
        for row in &self.rows {
            let Some(place) = new.get_index_of(cell(row, names)) else { continue };
            if (groups.len() + 1) * (width + new.len()) > MOST_CELLS {
                let cause = format!("it has too many values under {} to give each a column", self.title(names));
                return Err(self.fault(cause).help("keep only the rows that are needed, or choose them with `where`"));
            }
            let entry = groups.entry(key_of(row));
            if !seen.insert((entry.index(), place)) {
                return Err(self.several_series(&[keys, &[names]].concat()).unwrap_or_else(|| {
                    let cause = format!("`{}` comes twice for {}", cell(row, names), key_of(row).join(", "));
                    self.fault_in(row, cause).help("remove one of the rows")
                }));
            }
            let cells = &mut entry
                .or_insert_with(|| Row { line: row.line, cells: vec![String::new(); width + new.len()] })
                .cells;
            for at in (0..width).filter(|at| ![names, values].contains(at)) {
                if cells[at].is_empty() || cells[at] == "NA" {
                    cells[at] = cell(row, at).into();
                }
            }
            cells[width + place] = cell(row, values).into();
        }
        let (of_values, of_names) = (self.title(values), self.title(names));
        self.findings
            .assume(format!("{} is a long table: {of_values} is read as a column for each {of_names}.", self.name));
        self.rows = groups.into_values().collect();
        [names, values].into_iter().for_each(|at| self.headers[at].clear());
        self.headers.extend(new.iter().map(|name| header(name)));
        Ok(())
    }

    /// The columns of names and of values in a table that FLR's `as.data.frame` wrote.
    pub fn slots(&self) -> Option<[usize; 2]> {
        let find = |names: &str| self.headers.iter().position(|header| is_among(&simplify(header), names));
        Some([find("slot qname")?, find("data")?])
    }

    /// Where rows go by calendar year, a column of cohorts beside one of those is not their year.
    pub fn pass_over_cohorts(&mut self) {
        let years = (0..self.headers.len()).filter(|at| YEAR.tier(&self.headers[*at]).is_some());
        let (cohorts, others): (Vec<usize>, Vec<usize>) =
            years.partition(|at| is_among(&simplify(&self.headers[*at]), BROOD_YEARS));
        if others.is_empty() || self.keys.columns.contains_key(YEAR.key) {
            return;
        }
        for column in cohorts {
            self.headers[column].clear();
            self.rows.iter_mut().filter_map(|row| row.cells.get_mut(column)).for_each(String::clear);
        }
    }

    /// Spreads FLR's table. Its slots are either those that have several ages, or those that have one.
    pub fn spread_slots(&mut self, by_age: bool) -> Checked<()> {
        let Some([slot, data]) = self.slots() else { return Ok(()) };
        self.pass_over_cohorts();
        let (year, age) = (self.required(YEAR)?, self.headers.iter().position(|header| AGE.tier(header).is_some()));
        let mut ages: IndexMap<String, IndexSet<String>> = IndexMap::new();
        for row in &self.rows {
            ages.entry(cell(row, slot).into()).or_default().insert(age.map_or("", |at| cell(row, at)).into());
        }
        self.rows.retain(|row| (ages[cell(row, slot)].len() > 1) == by_age);
        let header = |name: &str| match ages[name][0].parse::<u8>() {
            Ok(age) if !by_age && RECRUITS.tier(name).is_some() => format!("{name} (age {age})"),
            _ => name.into(),
        };
        let keys: Vec<usize> = [year].into_iter().chain(age.filter(|_| by_age)).collect();
        self.spread(&keys, [slot, data], header)
    }
}
