//! The schedules of an age model: as written, and in each year that is resampled.

use super::class::Schedule;
use super::keys::AgeKeys;
use crate::keys::{Checked, Invalid, OrList, check};
use indexmap::IndexMap;
use serde::Deserialize;

const MOST_AGES: usize = 200;

/// One year of the file of schedules, as the scenario passes it on for resampling.
#[derive(Clone, Deserialize)]
pub struct Year {
    year: i64,
    /// The schedules that come from the file.
    by_key: IndexMap<String, Vec<f64>>,
}

impl AgeKeys {
    /// The mean schedules by age, and then those of each year that is resampled.
    pub(super) fn schedules(&self, first_age: usize) -> Checked<(Vec<Schedule>, Vec<Vec<Schedule>>)> {
        let mut means = self.by_age(first_age, &IndexMap::new())?;
        let of_year = |Year { year, by_key }: &Year| {
            self.by_age(first_age, by_key).map_err(|invalid| {
                Invalid::new(format!("in {year}, {}", invalid.cause))
                    .help(format!("correct the file, or leave the year out with `exclude_years = [{year}]`"))
                    .at("schedules")
            })
        };
        let years: Vec<Vec<Schedule>> = self.schedules.iter().flatten().map(of_year).collect::<Checked<_>>()?;
        if !years.is_empty() {
            // Each year is scaled by itself, so that one of heavy fishing counts for no more than another.
            for (age, mean) in means.iter_mut().enumerate() {
                mean.selectivity = years.iter().map(|year| year[age].selectivity).sum::<f64>() / years.len() as f64;
            }
        }
        Ok((means, years))
    }

    /// The schedules in `replaced` stand in for those that are written.
    fn by_age(&self, first_age: usize, replaced: &IndexMap<String, Vec<f64>>) -> Checked<Vec<Schedule>> {
        let ages = check::count("weight", self.weight.len(), 2, MOST_AGES)
            .map_err(|invalid| invalid.help("give a list with a weight for each age"))?;
        let schedule = |key: &str, given: &OrList<f64>, test: fn(&str, f64) -> Checked<f64>| {
            let given = replaced.get(key).map_or_else(|| given.clone(), |values| OrList::List(values.clone()));
            let values = given.spread_over(key, ages, "age in `weight`")?;
            check::each(key, &values, test).map(|()| values)
        };
        let weight = schedule("weight", &OrList::List(self.weight.clone()), check::not_negative)?;
        let weight_of = |key: &str, given: &Option<OrList<f64>>| {
            schedule(key, given.as_ref().unwrap_or(&OrList::List(weight.clone())), check::not_negative)
        };
        let share_of = |key: &str, given: &Option<OrList<f64>>, default: f64| {
            schedule(key, given.as_ref().unwrap_or(&OrList::One(default)), check::share)
        };
        let maturity = schedule("maturity", &self.maturity, check::share)?;
        let mortality = schedule("natural_mortality", &self.natural_mortality, check::not_negative)?;
        let selectivity = schedule("selectivity", &self.selectivity, check::not_negative)?;
        let retention = share_of("retention", &self.retention, 1.0)?;
        let catch_weight = weight_of("catch_weight", &self.catch_weight)?;
        let discard_weight = weight_of("discard_weight", &self.discard_weight)?;
        let f_before_spawning = share_of("f_before_spawning", &self.f_before_spawning, 0.0)?;
        let m_before_spawning = share_of("m_before_spawning", &self.m_before_spawning, 0.0)?;
        check::that(mortality[ages - 1] > 0.0, "natural_mortality", 0.0, "above 0 in the plus group")?;
        check::that(
            first_age > 0 || maturity[0] == 0.0,
            "maturity",
            maturity[0],
            "0 at age 0, since those fish are this year's recruits",
        )?;
        let mut unit = 1.0;
        if let Some([first, last]) = self.f_ages {
            let oldest = first_age + ages - 1;
            check::count("f_ages", last, check::count("f_ages", first, first_age, oldest)?, oldest)?;
            unit = selectivity[first - first_age..=last - first_age].iter().sum::<f64>() / (last - first + 1) as f64;
        }
        let landed: f64 =
            (0..ages).map(|age| selectivity[age] * retention[age] * catch_weight[age] * weight[age]).sum();
        check::that(landed * unit > 0.0, "selectivity", 0.0, "above 0 at some age that is landed")?;
        let mortality_unit = if let OrList::One(rate) = self.natural_mortality { rate } else { 1.0 };
        let at = |age: usize| Schedule {
            weight: weight[age],
            maturity: maturity[age],
            mortality: mortality[age] / mortality_unit,
            catch_weight: catch_weight[age],
            discard_weight: discard_weight[age],
            f_before_spawning: f_before_spawning[age],
            m_before_spawning: m_before_spawning[age],
            selectivity: selectivity[age] / unit,
            retention: retention[age],
        };
        Ok((0..ages).map(at).collect())
    }
}
