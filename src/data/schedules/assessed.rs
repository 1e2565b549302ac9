//! What an assessment's table of numbers by year and age implies: spawners, recruits and fishing mortality.

use super::{NUMBERS, Rows, SCHEDULES, distinct};
use crate::data::{Brood, Broods, DataKeys, Pairing, Role, list_numbers};
use crate::findings::Findings;
use crate::keys::{Checked, check};
use crate::numeric::exp;

const F: Role = Role { key: "selectivity", names: "harvest f" };

/// The ages that an F is a mean over leave out about this share of the catch at either end.
const TAIL: f64 = 0.1;

pub struct Assessed {
    pub first_age: usize,
    pub years: Vec<i64>,
    /// For each year.
    spawners: Vec<f64>,
    recruits: Vec<f64>,
    /// For each year and age. They are empty if the table has no F.
    f: Vec<Vec<f64>>,
    /// Numbers times weight times F, which is about the catch.
    exposed: Vec<Vec<f64>>,
    /// How the spawners were worked out.
    method: String,
    findings: Findings,
}

impl Assessed {
    /// Whether the table has numbers by year and age.
    pub fn is_in(keys: &DataKeys) -> bool {
        let keys = plain(keys, None);
        Rows::read(&keys, None)
            .is_ok_and(|rows| !rows.years.is_empty() && matches!(rows.table.column(NUMBERS), Ok(Some(_))))
    }

    /// Of the years from the first to the last that are given, or else of all.
    pub fn read(keys: &DataKeys, span: Option<[i64; 2]>) -> Checked<Self> {
        Self::read_whole(keys, span).map_err(|invalid| match invalid.help.clone() {
            Some(help) if help.contains("remove the row") => {
                invalid.help("fill it in, or leave that year out with `years = [first, last]`")
            }
            _ => invalid,
        })
    }

    /// Every year needs every age, so that a row cannot simply be removed.
    fn read_whole(keys: &DataKeys, span: Option<[i64; 2]>) -> Checked<Self> {
        let keys = plain(keys, span);
        let mut rows = Rows::read(&keys, None)?;
        let years = distinct(&rows.years);
        let places = rows.places(&years)?;
        let counts = rows.table.required(NUMBERS)?;
        let numbers = rows.table.complete(counts)?;
        let ((weight, weight_title), (maturity, maturity_title)) =
            (rows.required("weight")?, rows.required("maturity")?);
        let mut method =
            format!("the sum over ages of {} × {weight_title} × {maturity_title}", rows.table.title(counts));
        let mut before_spawning = vec![0.0; numbers.len()];
        for (share_key, rate_key) in [("f_before_spawning", "selectivity"), ("m_before_spawning", "natural_mortality")]
        {
            let Some((share, share_title)) = rows.optional(share_key)? else { continue };
            if share.iter().any(|share| *share > 0.0) {
                let (rate, rate_title) = rows.required(rate_key)?;
                before_spawning
                    .iter_mut()
                    .zip(share.iter().zip(rate))
                    .for_each(|(sum, (share, rate))| *sum += share * rate);
                method += &format!(" × exp(−{share_title} × {rate_title})");
            }
        }
        let spawning = |row: &usize| numbers[*row] * weight[*row] * maturity[*row] * exp(-before_spawning[*row]);
        // The pairs do not need F, so a gap in it is no fault.
        let f = rows.optional("selectivity").ok().flatten().filter(|_| rows.has_f()).map(|(f, _)| f);
        let by_year = |of: &dyn Fn(f64, usize) -> f64| match &f {
            Some(f) => places.iter().map(|ages| ages.iter().map(|row| of(f[*row], *row)).collect()).collect(),
            None => Vec::new(),
        };
        Ok(Self {
            first_age: rows.first_age,
            spawners: places.iter().map(|ages| ages.iter().map(spawning).sum()).collect(),
            recruits: places.iter().map(|ages| numbers[ages[0]]).collect(),
            f: by_year(&|f, _| f),
            exposed: by_year(&|f, row| f * numbers[row] * weight[row]),
            findings: rows.table.findings,
            years,
            method,
        })
    }

    /// Each year's spawners, with the numbers at the first age that they gave.
    pub fn broods(keys: &DataKeys) -> Checked<Broods> {
        keys.refuse_all_but(&["years", "exclude_years", "scale", "recruit_lag"], "on a table of numbers at age")?;
        let scale = check::positive("scale", keys.scale.unwrap_or(1.0))?;
        let first_age = Rows::read(&plain(keys, keys.years), None)?.first_age;
        let lag = check::count("recruit_lag", keys.recruit_lag.unwrap_or(first_age), 0, 100)? as i64;
        let Self { years, spawners, recruits, method, mut findings, .. } =
            Self::read(keys, keys.years.map(|[first, last]| [first, last.saturating_add(lag)]))?;
        let (mut broods, mut empty, name) = (Broods::default(), Vec::new(), keys.name());
        for (year, spawners) in years.iter().zip(spawners).filter(|(year, _)| keys.is_wanted(**year)) {
            let recruits = years.binary_search(&(year + lag)).ok().map(|later| scale * recruits[later]);
            broods.record.insert(*year, Brood { spawners: Some(scale * spawners), recruits, cv: None });
            let Some(pair) = recruits.map(|recruits| [scale * spawners, recruits]) else { continue };
            if pair.iter().all(|amount| amount.is_normal() && *amount > 0.0) {
                broods.years.push(*year);
                broods.spawners.push(pair[0]);
                broods.recruits.push(pair[1]);
            } else {
                empty.push(*year);
            }
        }
        if !empty.is_empty() {
            findings.warn(format!("Left out of {name}, for want of spawners or recruits: {}.", list_numbers(&empty)));
        }
        if let Some(absent) = keys.exclude_years.iter().find(|year| keys.is_in_span(**year) && !years.contains(year)) {
            findings.warn(format!("{absent}, in `exclude_years`, is not a year in {name}."));
        }
        findings.find(format!(
            "Used the broods of {} in {name}. The spawners are {method}. The recruits are the numbers at age {first_age}, {}.",
            list_numbers(&broods.years),
            match lag {
                0 => "in the same year".into(),
                1 => "a year later".into(),
                _ => format!("{lag} years later"),
            }
        ));
        Ok(Broods {
            pairing: if keys.recruit_lag.is_some() { Pairing::Sure } else { Pairing::AtStatedAge(first_age) },
            return_ages: [(lag as usize, 1.0)].into(),
            unit_doubt: Some("the spawners are a biomass and the recruits are numbers".into()),
            findings,
            ..broods
        })
    }

    /// The first and last of the ages that make up most of the catch in the last `years`, short of the plus group.
    pub fn fished_ages(&self, years: usize) -> Option<[usize; 2]> {
        let ages = self.exposed.first()?.len();
        let of_age = |age: usize| self.exposed.iter().rev().take(years).map(|year| year[age]).sum::<f64>();
        let up_to: Vec<f64> = (1..=ages).map(|end| (0..end).map(of_age).sum()).collect();
        let reaching =
            |share: f64| up_to.partition_point(|sum| *sum < share * up_to[ages - 1]).min(ages.saturating_sub(2));
        Some([TAIL, 1.0 - TAIL].map(|share| self.first_age + reaching(share)))
    }

    /// The mean F over these ages in the year before the last.
    pub fn previous_f(&self, [first, last]: [usize; 2]) -> Option<f64> {
        let by_age = self.f.iter().nth_back(1)?;
        let own = by_age.get(first.checked_sub(self.first_age)?..=last.checked_sub(self.first_age)?)?;
        (!own.is_empty()).then(|| own.iter().sum::<f64>() / own.len() as f64)
    }
}

/// The keys that say how to read the table, and no others.
fn plain(keys: &DataKeys, years: Option<[i64; 2]>) -> DataKeys {
    let DataKeys { file, columns, filter, sheet, decimal, encoding, archive, .. } = keys.clone();
    DataKeys { file, columns, filter, sheet, decimal, encoding, archive, years, ..DataKeys::default() }
}

impl Rows<'_> {
    /// Whether the selectivity comes from a column of F, whose level means something.
    fn has_f(&self) -> bool {
        self.table.headers.iter().any(|header| F.tier(header).is_some())
    }

    fn optional(&mut self, key: &str) -> Checked<Option<(Vec<f64>, String)>> {
        SCHEDULES.into_iter().find(|role| role.key == key).map_or(Ok(None), |role| self.values(role))
    }

    fn required(&mut self, key: &str) -> Checked<(Vec<f64>, String)> {
        self.optional(key)?.ok_or_else(|| {
            let fault = self.table.fault(format!("the spawners cannot be worked out without a column for `{key}`"));
            fault.help(format!("name it with `columns = {{ {key} = \"...\" }}`"))
        })
    }

    /// The row of each age in each of these years.
    fn places(&self, years: &[i64]) -> Checked<Vec<Vec<usize>>> {
        let of_year = |year: &i64| {
            let of_age = |(age, rows): (usize, &Vec<usize>)| {
                let from = rows.partition_point(|row| self.years[*row] < *year);
                match rows[from..].iter().take_while(|row| self.years[**row] == *year).count() {
                    1 => Ok(rows[from]),
                    0 => Err(self
                        .table
                        .fault(format!("it has no row for age {age} in {year}"))
                        .help("add it, or choose other `years`")),
                    _ => Err(self
                        .table
                        .fault(format!("it has several rows for age {age} in {year}"))
                        .help("pick one series with `where`")),
                }
            };
            (self.first_age..).zip(&self.by_age).map(of_age).collect()
        };
        years.iter().map(of_year).collect()
    }
}
