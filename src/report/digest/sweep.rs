//! The main results of every cell, reduced to what a figure across the sweep can show.

use super::dimension::{Dimension, Survey};
use super::{ALL, MOST_LISTED, is_sampled};
use crate::output::{Frame, Manifest, Row};
use crate::report::vocabulary::{SOLVED_VALUES, is_listed, is_users};

const METRICS: [&str; 7] = ["objective", "cost", "mean_catch", "sd_catch", "aav", "mean_stock", "risk3"];
const REFERENCE_POINTS: [&str; 3] = ["model.smsy", "model.msy", "model.umsy"];
const DIAGNOSTICS: [&str; 5] = ["search.", "versus.", "riccati.", "root.", "filter.root."];
const LINE_BINS: usize = 200;
const HEAT_BINS: usize = 40;
const MOST_SCATTERED_CELLS: usize = 300;
const MOST_SCATTERED_KEYS: usize = 6;
const MOST_CASES: usize = 4;
const MOST_SERIES: usize = 400;

pub enum Layout {
    Lines(Box<Dimension>),
    /// Across, then up.
    Heat(Box<[Dimension; 2]>),
    /// For keys that move together, which fill no grid.
    Scatter(Vec<Dimension>),
}

/// One measure of one policy in one case.
pub struct Series {
    pub case: usize,
    pub policy: String,
    pub measure: String,
    /// The sum and the count in each bin.
    totals: Vec<(f64, f64)>,
    /// In a scatter, each sampled cell's position on every dimension, and its value.
    pub sample: Vec<(Vec<f64>, f64)>,
}

impl Series {
    /// NaN for a bin without a value.
    pub fn means(&self) -> impl Iterator<Item = f64> + '_ {
        self.totals.iter().map(|(sum, count)| sum / count)
    }
}

pub struct Sweep {
    /// `None` where nothing is swept.
    pub layout: Option<Layout>,
    /// The cases that get figures of their own. Averaging over cases would mix unlike things.
    pub cases: Vec<String>,
    pub series: Vec<Series>,
    /// Sentences on what was averaged or left out.
    pub caveats: Vec<String>,
    pub is_full: bool,
    cells: usize,
    /// The series of the last row. Each cell lists them in the same order, so a search starts here.
    cursor: usize,
}

impl Sweep {
    pub fn new(Survey { cases, mut keys }: Survey, manifest: &Manifest) -> Self {
        keys.retain(|key| key.distinct() > 1);
        let (mut caveats, mut cells) = (Vec::new(), manifest.cells);
        let mut shown: Vec<String> = Vec::new();
        if keys.is_empty() {
            keys.extend((cells > MOST_LISTED && cases.is_named()).then_some(cases));
        } else {
            shown.extend(cases.names().iter().take(MOST_CASES).cloned());
            cells /= cases.distinct().max(1);
            caveats.extend(
                (cases.distinct() > MOST_CASES).then(|| format!("Only the first {MOST_CASES} cases are shown.")),
            );
        }
        let layout = choose_layout(keys, cells, &mut caveats);
        Self { layout, cases: shown, series: Vec::new(), caveats, is_full: false, cells, cursor: 0 }
    }

    pub fn add_metrics(&mut self, summary: &Frame) {
        // Every yearly model has a mean catch, which comes before any metric of the user's.
        let is_yearly = self.series.iter().any(|series| series.measure == "mean_catch")
            || summary.rows().take(METRICS.len()).any(|row| row.text("metric") == "mean_catch");
        self.add(summary, "metric", |_, name| METRICS.contains(&name) || (is_yearly && is_users(name)));
    }

    /// Tuned values, and without a simulation also the solver's value and the reference points.
    pub fn add_quantities(&mut self, quantities: &Frame, is_simulated: bool) {
        self.add(quantities, "name", |row, name| match row.text("policy") {
            "" => !is_simulated && REFERENCE_POINTS.contains(&name),
            _ if SOLVED_VALUES.contains(&name) => !is_simulated,
            _ => !DIAGNOSTICS.iter().any(|start| name.starts_with(start)) && !is_listed(name),
        });
    }

    fn add(&mut self, frame: &Frame, column: &str, is_wanted: impl Fn(Row, &str) -> bool) {
        let (Some(layout), Some(names)) =
            (self.layout.take_if(|_| frame.columns.contains_key(column)), frame.columns.get(column))
        else {
            return;
        };
        for row in frame.rows() {
            let measure = names.text(row.index).unwrap_or("");
            if is_wanted(row, measure) && row.text("hypothesis") == ALL {
                self.add_row(&layout, row, measure);
            }
        }
        self.layout = Some(layout);
    }

    fn add_row(&mut self, layout: &Layout, row: Row, measure: &str) -> Option<()> {
        let value = row.number("value")?;
        let (bin, bins) = match layout {
            Layout::Lines(along) => (along.bin_of(row)?, along.bins()),
            Layout::Heat(both) => {
                let [across, up] = &**both;
                (up.bin_of(row)? * across.bins() + across.bin_of(row)?, across.bins() * up.bins())
            }
            Layout::Scatter(keys) => {
                if is_sampled(row.cell(), self.cells, MOST_SCATTERED_CELLS) {
                    let positions = keys.iter().map(|key| key.position_of(row)).collect();
                    self.series_of(row, measure, 0)?.sample.push((positions, value));
                }
                return Some(());
            }
        };
        let total = &mut self.series_of(row, measure, bins)?.totals[bin];
        *total = (total.0 + value, total.1 + 1.0);
        Some(())
    }

    fn series_of(&mut self, row: Row, measure: &str, bins: usize) -> Option<&mut Series> {
        let case =
            if self.cases.is_empty() { 0 } else { self.cases.iter().position(|case| case == row.text("case"))? };
        let (policy, count) = (row.text("policy"), self.series.len());
        let is_own = |series: &Series| series.case == case && series.measure == measure && series.policy == policy;
        self.cursor = match (self.cursor..count).chain(0..self.cursor).find(|place| is_own(&self.series[*place])) {
            Some(place) => place,
            None if count == MOST_SERIES => {
                self.is_full = true;
                return None;
            }
            None => {
                let (policy, measure) = (policy.into(), measure.into());
                self.series.push(Series { case, policy, measure, totals: vec![(0.0, 0.0); bins], sample: Vec::new() });
                count
            }
        };
        self.series.get_mut(self.cursor)
    }
}

fn choose_layout(mut keys: Vec<Dimension>, cells: usize, caveats: &mut Vec<String>) -> Option<Layout> {
    let listed = |keys: Vec<Dimension>| keys.iter().map(|key| format!("`{}`", key.key)).collect::<Vec<_>>().join(", ");
    if keys.windows(2).any(|pair| pair[0].axis == pair[1].axis) {
        if keys.len() > MOST_SCATTERED_KEYS {
            caveats.push(format!("There are no figures against {}.", listed(keys.split_off(MOST_SCATTERED_KEYS))));
        }
        if cells > MOST_SCATTERED_CELLS {
            caveats.push(format!("The points are a sample of about {MOST_SCATTERED_CELLS} cells."));
        }
        return Some(Layout::Scatter(keys.into_iter().map(|key| key.binned(1)).collect()));
    }
    keys.sort_by_key(|key| std::cmp::Reverse(key.distinct()));
    if keys.len() > 2 {
        caveats.push(format!("Values are averaged over {}.", listed(keys.split_off(2))));
    }
    let bins = if keys.len() == 1 { LINE_BINS } else { HEAT_BINS };
    let mut keys = keys.into_iter().map(|key| key.binned(bins)).inspect(|key| caveats.extend(key.caveat()));
    Some(match (keys.next()?, keys.next()) {
        (along, None) => Layout::Lines(Box::new(along)),
        (across, Some(up)) => Layout::Heat(Box::new([across, up])),
    })
}
