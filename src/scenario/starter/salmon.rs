//! The studies of a brood table: the review of one stock's goal, or the fishery of several.

use super::{Found, Starter, mend, text};
use crate::data::{Broods, DataKeys};
use crate::keys::{Invalid, OrList, OrText, Table, Value};
use crate::numeric::round_to_digits;
use crate::scenario::tree;
use std::collections::BTreeMap;
use std::path::Path;

/// Years, and of them the burn-in, for broods that take several to return.
const LONGER_RUN: [i64; 2] = [120, 30];
/// A review caps the stock at this many times the largest brood, which leaves the likely curves alone.
const CAP: f64 = 10.0;
/// Keys under `fit` that only a Bayesian fit takes, and those that choose another kind of fit.
const OF_BAYES: [&str; 3] = ["prior", "spawner_sd", "draws"];
const OF_OTHER_FITS: [&str; 5] = ["method", "bootstrap", "curves", "drift", "forgetting"];

/// What a file of broods holds.
#[derive(Clone)]
pub enum BroodTable {
    /// With the most recruits of any brood.
    One {
        largest: f64,
    },
    /// Several stocks, which this column names, and the user has not said what to do with them.
    Unsorted {
        column: String,
    },
    Stocks {
        by: String,
        names: Vec<String>,
    },
}

impl Starter {
    /// A fault in the table shows when the scenario is checked, with its place.
    pub(super) fn choose_for_broods(&mut self, keys: &DataKeys) {
        let has_own_ages = self.model_key("return_ages").is_some();
        if self.has_lags() {
            self.set("fit.history", true, "");
        }
        if let Some(by) = &keys.by {
            let names = keys.groups(by).unwrap_or_default();
            let of_stock = |name: &String| {
                let mut own = DataKeys { by: None, ..keys.clone() };
                own.filter.insert(by.clone(), OrList::One(OrText::Text(name.clone())));
                let ages = return_ages(&Broods::read(&own).ok()?.return_ages)?;
                Some((name.clone(), tree::single(&Table::new(), &["model", "return_ages"], ages.into()).into()))
            };
            let stocks: Table = names.iter().filter_map(of_stock).collect();
            if !has_own_ages && !stocks.is_empty() {
                self.set_ages("stocks", stocks);
            }
            self.template = include_str!("mixed.toml");
            self.broods = Some(BroodTable::Stocks { by: by.clone(), names });
        } else if let Ok(broods) = Broods::read(keys) {
            if let Some(ages) = return_ages(&broods.return_ages).filter(|_| !has_own_ages) {
                self.set_ages("model.return_ages", ages);
            } else if self.has_lags() && !has_own_ages {
                let remark = "the data give no ages, so each brood returns in the next year, and the simulation lacks \
                              the stock's cycle; give them, as in { 4 = 1.0 }";
                self.remarks.push(("model.return_ages", remark.into()));
            }
            self.broods = Some(BroodTable::One { largest: broods.recruits.iter().copied().fold(0.0, f64::max) });
        } else {
            self.broods = keys.column_of_stocks().map(|column| BroodTable::Unsorted { column });
        }
    }

    fn set_ages(&mut self, key: &'static str, ages: Table) {
        self.set(key, ages, "the mean share of a brood at each age in the data");
        self.set("simulation.years", LONGER_RUN[0], "");
        self.set("simulation.burn_in", LONGER_RUN[1], "");
        if self.is_fitted {
            self.set("fit.history", true, "");
        }
    }

    /// The same study from an even start, for data whose last broods have gaps.
    pub(super) fn without_history(&self) -> Option<Self> {
        let mut other = self.clone();
        other.chosen.get_mut("fit")?.as_table_mut()?.remove("history")?;
        Some(other)
    }

    /// The options that get past a fault, with those that a file of several stocks adds.
    pub(super) fn options(&self, invalid: &Invalid, path: &Path) -> String {
        let usual = mend::as_options(invalid, self.holder);
        match &self.broods {
            Some(BroodTable::Unsorted { column }) => {
                let option = mend::option(&format!("data.by = {}", Value::from(column.as_str())));
                format!("{usual}\n      or, for all of them as the stocks of one fishery,\n        {option}")
            }
            Some(BroodTable::Stocks { by, names }) => {
                let fitted: Vec<&str> =
                    names.iter().map(String::as_str).filter(|name| self.is_valid_for(by, name, path)).collect();
                if fitted.is_empty() || fitted.len() == names.len() {
                    return usual;
                }
                let option = mend::option(&format!("data.where.{} = {}", text::as_key(by), Value::from(fitted)));
                format!("nothing is written; to leave out the stocks that cannot be fitted, add\n        {option}")
            }
            _ => usual,
        }
    }

    fn is_valid_for(&self, by: &str, stock: &str, path: &Path) -> bool {
        let mut alone = self.without_history().unwrap_or_else(|| self.clone());
        let filter = tree::single(&alone.chosen, &["data", "where", by], stock.into());
        tree::overlay("", &mut alone.chosen, &filter);
        for tree in [&mut alone.chosen, &mut alone.given] {
            if let Some(Value::Table(stocks)) = tree.get_mut("stocks") {
                stocks.retain(|name, _| name == stock);
            }
        }
        alone.text(Found::NOT_YET).and_then(|text| super::first_cell(text, path, |_| String::new())).is_ok()
    }

    fn fit_key(&self, key: &str) -> Option<&Value> {
        tree::get(&self.given, &["fit", key])
    }

    fn has_lags(&self) -> bool {
        self.is_fitted && self.fit_key("lags").and_then(Value::as_integer).is_some_and(|lags| lags > 0)
    }

    pub(super) fn asks_for_bayes(&self) -> bool {
        self.fit_key("method").and_then(Value::as_str) == Some("bayes")
            || OF_BAYES.iter().any(|key| self.fit_key(key).is_some())
    }

    /// The same study with a Bayesian fit and a goal range, unless the user has chosen another fit.
    pub(super) fn as_review(&self) -> Option<Self> {
        let (Some(BroodTable::One { largest }), true) = (&self.broods, self.is_fitted) else { return None };
        if !self.asks_for_bayes() && OF_OTHER_FITS.iter().any(|key| self.fit_key(key).is_some()) {
            return None;
        }
        let mut review = Self { template: include_str!("review.toml"), ..self.clone() };
        let remark = "ten times the largest brood, to bound the few futures that draw almost no density dependence";
        review.set("model.max_stock", round_to_digits(CAP * largest, 2), remark);
        Some(review)
    }
}

/// To three decimals, with what rounding loses given to the commonest age. `None` if all return in one step.
fn return_ages(shares: &BTreeMap<usize, f64>) -> Option<Table> {
    let mut parts: Vec<(usize, f64)> = shares.iter().map(|(age, share)| (*age, (1000.0 * share).round())).collect();
    parts.retain(|(_, part)| *part > 0.0);
    let lost = 1000.0 - parts.iter().map(|(_, part)| part).sum::<f64>();
    parts.iter_mut().max_by(|a, b| a.1.total_cmp(&b.1)).into_iter().for_each(|(_, part)| *part += lost);
    let by_age = parts.iter().map(|(age, part)| (age.to_string(), (part / 1000.0).into()));
    parts.iter().any(|(age, _)| *age > 1).then(|| by_age.collect())
}
