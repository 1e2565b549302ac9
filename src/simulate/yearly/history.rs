//! What the manager saw before the first year.

use crate::model::Survey;
use crate::numeric::lanes::lanes;
use crate::numeric::{Lanes, ratio};

/// Each series has its latest last, and is empty if it is not known.
#[derive(Clone, Debug, Default)]
pub struct History {
    pub stock: Vec<f64>,
    pub spawners: Vec<f64>,
    /// Whether spawners are counted after the catch, so that a year's survey holds those of the year before.
    pub counts_late: bool,
}

impl History {
    pub fn is_empty(&self) -> bool {
        self.stock.is_empty() && self.spawners.is_empty()
    }

    /// Whether the spawners are all that is known, in a model where they tell the size of the stock.
    pub fn stock_follows_spawners(&self) -> bool {
        self.stock.is_empty() && !self.spawners.is_empty() && !self.counts_late
    }

    /// The survey of that many years before the first. What is not known is as in a `later` one, except that the stock
    /// and its spawners keep their proportion.
    pub fn survey(&self, years_before: usize, later: &Survey) -> Survey {
        let value = |series: &[f64], back: usize| series.get(series.len().saturating_sub(back)).copied();
        let mut survey = later.clone();
        if let Some(stock) = value(&self.stock, years_before) {
            survey.stock.fill(stock);
            survey.spawners = lanes!(i => stock * ratio(later.spawners[i], later.stock[i]));
        }
        if let Some(spawners) = value(&self.spawners, years_before + usize::from(self.counts_late)) {
            survey.spawners = Lanes::splat(spawners);
            if self.stock_follows_spawners() {
                survey.stock = lanes!(i => spawners * ratio(later.stock[i], later.spawners[i]));
            }
        }
        survey
    }
}
