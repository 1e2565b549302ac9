//! The first scenario for an assessment's table of numbers at age: ICES reference points.

use super::Starter;
use crate::data::{Assessed, DataKeys};
use crate::keys::{At, Checked, Table, Value, read};
use crate::scenario::tree;

/// ICES takes the schedules from this many of the last years.
const RECENT_YEARS: usize = 10;

impl Starter {
    pub(super) fn choose_for_assessment(&mut self, keys: &DataKeys, data: Table) -> Checked<()> {
        let assessed = Assessed::read(keys, keys.years).at("data")?;
        let recent = &assessed.years[assessed.years.len().saturating_sub(RECENT_YEARS)..];
        let (Some(&first), Some(&last)) = (recent.first(), recent.last()) else { return Ok(()) };
        let mut schedules = data.clone();
        schedules.retain(|key, _| !["scale", "recruit_lag", "exclude_years"].contains(&key));
        schedules.insert("years".into(), vec![first, last].into());
        schedules.insert("resample".into(), true.into());
        (self.template, self.holder, self.is_fitted) = (include_str!("assessment.toml"), "data", true);
        self.set("data", data, "");
        self.set("model.schedules", schedules, "");
        if tree::get(&self.given, &["metrics", "limit"]).is_none() {
            let remark = "Blim and the trigger are guesses from the fit, so put in the stock's own";
            self.remarks.push(("metrics.limit", remark.into()));
        }
        let given: Option<[usize; 2]> = self.model_key("f_ages").and_then(|ages| read(ages).ok());
        let ages = given.or(assessed.fished_ages(RECENT_YEARS));
        if let Some(ages) = ages {
            let remark =
                "every F is a mean over these ages; they are a guess from the catch, so put in the assessment's own";
            self.set("model.f_ages", ages.map(|age| age as i64).to_vec(), remark);
        }
        if self.model_key("initial").is_none() {
            self.set("model.initial", Table::from_iter([("year".to_string(), Value::from(last))]), "");
            keys.scale.into_iter().for_each(|scale| self.set("model.initial_scale", scale, ""));
        }
        Ok(())
    }
}
