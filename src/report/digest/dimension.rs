//! The values that each swept key takes, and their division into bins.

use crate::numeric::{exp, linspace, ln, show_digits};
use crate::output::{Column, Frame, Manifest, Row};
use crate::report::chart::{Axis, extent};
use indexmap::IndexSet;

/// A key with more distinct numbers is binned by value and not by rank.
const MOST_LEVELS: usize = 2048;
const MOST_NAMES: usize = 200;

/// A swept key, or the cases.
#[derive(Clone, Default)]
pub struct Dimension {
    pub key: String,
    pub axis: usize,
    column: String,
    /// The values of a key that is not a number.
    names: IndexSet<String>,
    /// The distinct numbers, rising.
    levels: Vec<f64>,
    range: Option<(f64, f64)>,
    sum: f64,
    count: f64,
    /// The least and the greatest number of each bin.
    bins: Vec<(f64, f64)>,
    /// Whether there were more values than are kept.
    overflows: bool,
}

/// What the `cells` table shows of the sweep.
pub struct Survey {
    pub cases: Dimension,
    pub keys: Vec<Dimension>,
}

impl Survey {
    pub fn new(manifest: &Manifest) -> Self {
        let named = |key: &str, column: &str, axis| Dimension {
            key: key.into(),
            column: column.into(),
            axis,
            ..Dimension::default()
        };
        let keys = manifest.sweep.iter().map(|swept| named(&swept.key, &swept.column, swept.axis));
        Self { cases: named("Case", "case", 0), keys: keys.collect() }
    }

    pub fn add(&mut self, cells: &Frame) {
        self.keys.iter_mut().chain([&mut self.cases]).for_each(|dimension| dimension.add(cells));
    }
}

impl Dimension {
    fn add(&mut self, cells: &Frame) {
        match cells.columns.get(&self.column) {
            Some(Column::Text(names, _)) => {
                for name in names {
                    if self.names.len() < MOST_NAMES {
                        self.names.insert(name.clone());
                    }
                    self.overflows |= !self.names.contains(name);
                }
            }
            Some(Column::Flag(_)) => self.names = ["false", "true"].map(String::from).into(),
            Some(column) => (0..cells.len()).filter_map(|row| column.number(row)).for_each(|at| self.add_number(at)),
            None => {}
        }
    }

    fn add_number(&mut self, value: f64) {
        self.range = Some(self.range.map_or((value, value), |(low, high)| (low.min(value), high.max(value))));
        (self.sum, self.count) = (self.sum + value, self.count + 1.0);
        if !self.overflows {
            let place = self.levels.partition_point(|level| *level < value);
            if self.levels.get(place) != Some(&value) {
                self.levels.insert(place, value);
                self.overflows = self.levels.len() > MOST_LEVELS;
            }
        }
    }

    pub fn names(&self) -> &IndexSet<String> {
        &self.names
    }

    pub fn is_named(&self) -> bool {
        !self.names.is_empty()
    }

    /// The number of distinct values, as far as they are kept.
    pub fn distinct(&self) -> usize {
        self.names.len().max(self.levels.len())
    }

    /// Whether the values crowd at the low end of a wide range, as when they are spaced by a factor.
    fn is_geometric(&self) -> bool {
        self.range.is_some_and(|(low, high)| low > 0.0 && high >= 50.0 * low && self.sum / self.count < 0.4 * high)
    }

    /// Divides numbers into at most `most` bins. Names are never joined.
    pub fn binned(mut self, most: usize) -> Self {
        self.bins = match self.range {
            Some((low, high)) if self.overflows => {
                let mut edges = match self.is_geometric() {
                    true => linspace(ln(low), ln(high), most + 1).into_iter().map(exp).collect(),
                    false => linspace(low, high, most + 1),
                };
                edges[most] = high;
                edges.windows(2).map(|pair| (pair[0], pair[1])).collect()
            }
            _ => {
                let groups = self.levels.chunks(self.levels.len().div_ceil(most).max(1));
                groups.filter_map(|levels| extent(levels.iter().copied())).collect()
            }
        };
        self
    }

    pub fn bins(&self) -> usize {
        self.names.len().max(self.bins.len())
    }

    /// What a reader must be told of the bins, if anything.
    pub fn caveat(&self) -> Option<String> {
        match self.is_named() {
            true => self.overflows.then(|| format!("Only the first {MOST_NAMES} values of `{}` are shown.", self.key)),
            false => (self.bins.len() < self.levels.len())
                .then(|| format!("`{}` is averaged within {} bins.", self.key, self.bins.len())),
        }
    }

    pub fn bin_of(&self, row: Row) -> Option<usize> {
        match (self.is_named(), row.number(&self.column)) {
            (true, Some(flag)) => Some(flag as usize),
            (true, None) => self.names.get_index_of(row.text(&self.column)),
            (false, value) => value.map(|value| self.bins.partition_point(|bin| bin.1 < value)),
        }
        .filter(|bin| *bin < self.bins())
    }

    /// A row's place on [`Self::axis`].
    pub fn position_of(&self, row: Row) -> f64 {
        if self.is_named() { self.bin_of(row).map(|bin| bin as f64) } else { row.number(&self.column) }
            .unwrap_or(f64::NAN)
    }

    /// A bin's place on [`Self::axis`].
    pub fn centre(&self, bin: usize) -> f64 {
        self.bins.get(bin).map_or(bin as f64, |(low, high)| 0.5 * (low + high))
    }

    pub fn axis(&self) -> Axis {
        match (self.is_named(), self.is_geometric()) {
            (true, _) => self.axis_of_bins(),
            (false, true) => Axis::log(&self.key),
            (false, false) => Axis::linear(&self.key),
        }
    }

    /// An axis on which every bin has the same width.
    pub fn axis_of_bins(&self) -> Axis {
        let texts = |digits| (0..self.bins.len()).map(|bin| show_digits(self.centre(bin), digits)).collect::<Vec<_>>();
        let fewest = if self.bins.len() < self.levels.len() { 2 } else { 3 };
        let distinct = (fewest..12).map(texts).find(|texts| texts.windows(2).all(|pair| pair[0] != pair[1]));
        Axis::names(&self.key, self.names.iter().cloned().chain(distinct.unwrap_or_else(|| texts(12))).collect())
    }
}
