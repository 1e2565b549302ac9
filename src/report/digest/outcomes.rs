//! The mean and the spread of the catch, for every policy in every cell.

use super::{ALL, is_sampled};
use crate::output::Frame;
use crate::report::chart::Point;
use crate::report::pareto::Pareto;
use indexmap::IndexMap;

const MOST_CELLS: usize = 500;
const MOST_POLICIES: usize = 35;

pub struct Outcomes {
    /// Each policy's `(spread, mean)` in a sample of the cells.
    pub points: IndexMap<String, Vec<Point>>,
    /// Over all cells.
    pub frontier: Pareto,
    cells: usize,
    /// A policy's mean comes before its spread in the table, perhaps in an earlier batch.
    mean: Option<f64>,
}

impl Outcomes {
    pub fn new(cells: usize) -> Self {
        Self { points: IndexMap::new(), frontier: Pareto::default(), cells, mean: None }
    }

    pub fn is_sample(&self) -> bool {
        self.cells > MOST_CELLS
    }

    pub fn add(&mut self, summary: &Frame) {
        let Some(metrics) = summary.columns.get("metric") else { return };
        for row in summary.rows() {
            match metrics.text(row.index) {
                Some("mean_catch") => self.mean = row.number("value"),
                Some("sd_catch") if row.text("hypothesis") == ALL => {
                    let Some(point) = row.number("value").zip(self.mean.take()) else { continue };
                    self.frontier.add(point);
                    if is_sampled(row.cell(), self.cells, MOST_CELLS) {
                        self.keep(row.text("policy"), point);
                    }
                }
                _ => {}
            }
        }
    }

    fn keep(&mut self, policy: &str, point: Point) {
        if let Some(points) = self.points.get_mut(policy) {
            points.push(point);
        } else if self.points.len() < MOST_POLICIES {
            self.points.insert(policy.into(), vec![point]);
        }
    }
}
