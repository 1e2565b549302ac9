//! Schedules by age, from a table with a row for each age, or for each year and age.

use super::roles::{AGE, YEAR};
use super::{DataKeys, Role, Table, Yearly};
use crate::findings::Findings;
use crate::keys::Checked;
use std::collections::BTreeMap;

/// Beyond the life of any fish.
const OLDEST: f64 = 1000.0;
const LANDED: Role = Role { key: "landed_numbers", names: "landingsn landednumbers" };
const CAUGHT: Role = Role { key: "caught_numbers", names: "catchn caughtnumbers" };

/// Each is named by its key under `[model]`.
pub const SCHEDULES: [Role; 8] = [
    Role { key: "weight", names: "weight stockwt stockweight | wt w" },
    Role { key: "maturity", names: "maturity mat mature" },
    Role { key: "natural_mortality", names: "naturalmortality m" },
    Role { key: "selectivity", names: "selectivity sel selection | harvest f" },
    Role { key: "retention", names: "retention retained" },
    Role { key: "catch_weight", names: "landingswt landedweight | catchweight catchwt" },
    Role { key: "discard_weight", names: "discardswt discardwt discardweight" },
    Role { key: "initial", names: "initial" },
];

pub struct Schedules {
    pub first_age: usize,
    pub by_key: Vec<(&'static str, Vec<f64>)>,
    pub findings: Findings,
}

impl Schedules {
    /// Reads the schedules for which `is_wanted` holds. Each is the mean over the chosen years.
    pub fn read(keys: &DataKeys, is_wanted: impl Fn(&str) -> bool) -> Checked<Self> {
        keys.refuse_all_but(&["years", "exclude_years"], "on schedules")?;
        let mut table = Table::open(keys, &[&[YEAR, AGE, LANDED, CAUGHT][..], &SCHEDULES].concat())?;
        table.spread_slots(true)?;
        let (age_column, mut years) = (table.required(AGE)?, String::new());
        table.rows.iter_mut().filter_map(|row| row.cells.get_mut(age_column)).for_each(|age| age.retain(|c| c != '+'));
        table.drop_notes(&[age_column]);
        if table.column(YEAR)?.is_some() || keys.years.is_some() || !keys.exclude_years.is_empty() {
            let mut series = Yearly::new(table, &[age_column])?;
            series.keep_wanted()?;
            series.years.dedup();
            (years, table) = (format!(", as means over {}", super::list_numbers(&series.years)), series.table);
        }
        let ages = table.complete(age_column)?;
        if let Some(invalid) = table.column(YEAR)?.and_then(|year| table.several_series(&[year, age_column])) {
            table.findings.warn(format!("Several series are averaged. In {invalid}."));
        }
        if let Some(row) = ages.iter().position(|age| *age > OLDEST) {
            let cause = format!("the age is above {OLDEST}");
            return Err(table
                .fault_in(&table.rows[row], cause)
                .help("correct it, or name the ages with `columns.age`"));
        }
        let mut rows_by_age: BTreeMap<i64, Vec<usize>> = BTreeMap::new();
        ages.iter().enumerate().for_each(|(row, age)| rows_by_age.entry(*age as i64).or_default().push(row));
        let first_age = rows_by_age.keys().next().copied().unwrap_or(-1);
        let is_regular = rows_by_age
            .iter()
            .zip(first_age..)
            .all(|((age, rows), expected)| *age == expected && (rows.len() == 1 || !years.is_empty()));
        if first_age < 0 || !is_regular || ages.iter().any(|age| age.fract() != 0.0) {
            return Err(table
                .fault("the ages are not successive whole numbers, each given once")
                .help("give one row for each age, or pick the rows with `where`"));
        }
        let mean_by_age = |values: Vec<f64>| {
            rows_by_age
                .values()
                .map(|rows| rows.iter().map(|row| values[*row]).sum::<f64>() / rows.len() as f64)
                .collect()
        };
        let (mut by_key, mut sources) = (Vec::new(), Vec::new());
        for role in SCHEDULES.into_iter().filter(|role| is_wanted(role.key)) {
            let (values, source) =
                match (table.column(role)?, role.key, table.column(LANDED)?.zip(table.column(CAUGHT)?)) {
                    (Some(column), ..) => (table.complete(column)?, format!("`{}`", table.headers[column])),
                    (None, "retention", Some((landed, caught))) => {
                        let shares = table
                            .complete(landed)?
                            .into_iter()
                            .zip(table.complete(caught)?)
                            .map(|(landed, caught)| if caught > 0.0 { (landed / caught).min(1.0) } else { 1.0 });
                        (shares.collect(), format!("`{}` over `{}`", table.headers[landed], table.headers[caught]))
                    }
                    _ => continue,
                };
            sources.push(format!("{} from {source}", role.key));
            by_key.push((role.key, mean_by_age(values)));
        }
        table.findings.find(format!("Used {} rows of {}{years}: {}.", ages.len(), table.name, sources.join(", ")));
        Ok(Self { first_age: first_age as usize, by_key, findings: table.findings })
    }
}
