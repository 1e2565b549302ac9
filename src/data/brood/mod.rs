//! Spawners and the recruits that they gave, from a list of pairs, a brood table, a run table or an assessment.

mod age_header;
mod ages;
mod layout;
mod long;
mod meaning;
mod runs;
mod unfinished;

pub use age_header::could_be_age;
pub use ages::{ROUNDING, mostly_agree, row_sums};
pub use layout::ROLES;

use super::roles::{RECRUITS, SPAWNERS};
use super::{Assessed, DataKeys, Table, UnitClash, Yearly, unit};
use crate::findings::Findings;
use crate::keys::{Checked, Invalid, check};
use ages::AtAge;
use layout::Layout;
use meaning::Meaning;
use std::collections::{BTreeMap, BTreeSet};
use unfinished::Record;

#[derive(Debug, Default)]
pub struct Broods {
    pub years: Vec<i64>,
    pub spawners: Vec<f64>,
    pub recruits: Vec<f64>,
    /// Every wanted year, whether or not it can be fitted.
    pub record: BTreeMap<i64, Brood>,
    pub pairing: Pairing,
    /// The mean share of a brood at each total age, where the table tells it.
    pub return_ages: BTreeMap<usize, f64>,
    /// Unless `recruit_scale` has settled it.
    pub unit_clash: Option<UnitClash>,
    /// Short of a clash, a reason to suspect one.
    pub unit_doubt: Option<String>,
    pub findings: Findings,
}

/// One year as the table gives it, after scaling.
#[derive(Clone, Copy, Debug, Default)]
pub struct Brood {
    pub spawners: Option<f64>,
    pub recruits: Option<f64>,
    /// Of the count of spawners.
    pub cv: Option<f64>,
}

/// How surely the recruits are those of the spawners that they are paired with.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Pairing {
    #[default]
    Sure,
    /// They are lagged by this age, which the file states.
    AtStatedAge(usize),
    /// They share a row, whose year may be theirs or their parents'.
    SameRow,
}

impl Broods {
    pub fn read(keys: &DataKeys) -> Checked<Self> {
        Self::read_with_cvs(keys, None)
    }

    /// `cvs` is the header of the counts' CVs. A fault in that column is placed at `spawner_sd`.
    pub fn read_with_cvs(keys: &DataKeys, cvs: Option<&str>) -> Checked<Self> {
        let is_assessed = || cvs.is_none() && Assessed::is_in(keys);
        Self::by_year(keys, cvs).or_else(|invalid| if is_assessed() { Assessed::broods(keys) } else { Err(invalid) })
    }

    /// From a table that has a column of spawners.
    fn by_year(keys: &DataKeys, cvs: Option<&str>) -> Checked<Self> {
        let taken = ["years", "exclude_years", "scale", "return_age", "recruit_lag", "recruit_scale", "ages"];
        keys.refuse_all_but(&taken, "on a spawner-recruit curve")?;
        let recruit_scale = check::optional("recruit_scale", keys.recruit_scale, check::positive)?;
        let mut table = Table::open(keys, &ROLES)?;
        let layout = Layout::find(&mut table)?;
        let mut series = Yearly::new(table, &[layout.spawners])?;
        let (meaning, pairing) = meaning::of(&mut series, &layout)?;
        let record = Record::of(&series, &layout.ages);
        keep_needed(&mut series, meaning)?;

        let ages = AtAge::read_all(&series.table, &layout.ages)?;
        let spawners = series.table.amounts(layout.spawners)?;
        let (mut recruits, mut source) = match (meaning, layout.total) {
            (Meaning::Run | Meaning::RunAtAge, _) => runs::to_broods(&mut series, &layout, meaning, &spawners, &ages)?,
            (_, Some(column)) => {
                let totals = record.finished_totals(&mut series, column, &ages)?;
                layout.warn_of_unknown_parts(&mut series, &totals);
                (totals, series.table.title(column))
            }
            (_, None) if ages.is_empty() => return Err(layout::no_recruits(&series.table)),
            (_, None) => {
                layout.warn_of_strays(&mut series.table);
                (
                    record.finished_sums(&mut series, &ages)?,
                    format!("the sum of {}", layout.ages_in_words(&series.table)),
                )
            }
        };
        if let Meaning::Lagged(lag) = meaning {
            recruits = series.years.iter().map(|year| recruits[series.row_of(year + lag as i64)?]).collect();
            source += &format!(" {lag} years later");
        }
        if let Some(factor) = recruit_scale {
            recruits.iter_mut().flatten().for_each(|recruits| *recruits *= factor);
            source += &format!(" times {}", crate::numeric::show(factor));
        }

        let mut broods = Self::keep_usable(&mut series, &spawners, &recruits)?;
        let cvs = cvs.map(|header| series.table.amounts(series.table.by_name(header)?)).transpose();
        let cvs = cvs.map_err(|invalid| Invalid { key: vec!["spawner_sd".into()], ..invalid })?;
        for (row, year) in series.years.iter().enumerate().filter(|(_, year)| keys.is_wanted(**year)) {
            let [spawners, recruits] = [spawners[row], recruits[row]].map(|amount| Some(series.scale * amount?));
            broods.record.insert(*year, Brood { spawners, recruits, cv: cvs.as_ref().and_then(|cvs| cvs[row]) });
        }
        broods.pairing = pairing;
        broods.return_ages = match (meaning, keys.return_age) {
            (Meaning::Lagged(age), _) | (_, Some(age)) => [(age, 1.0)].into(),
            _ => ages::mean_shares(&ages, broods.years.iter().filter_map(|year| series.row_of(*year))),
        };
        let counted = layout.total.or(layout.run).or(layout.ages.first().map(|(column, _)| *column));
        broods.unit_clash = counted
            .filter(|_| recruit_scale.is_none())
            .and_then(|column| UnitClash::between(&series.table, (SPAWNERS, layout.spawners), (RECRUITS, column)));
        broods.unit_doubt = counted
            .filter(|_| recruit_scale.is_none() && broods.unit_clash.is_none())
            .and_then(|column| unit::doubt(&series.table, (SPAWNERS, layout.spawners), column));
        if let Some(column) =
            [layout.spawners].into_iter().chain(counted).find(|at| unit::is_t_time(&series.table, *at))
        {
            let title = series.table.title(column);
            series.table.findings.assume(format!("The t in {title} is taken as time, and not as tonnes."));
        }
        let spawner_source = series.table.title(layout.spawners);
        series.report_use(&broods.years, &[(SPAWNERS, spawner_source), (RECRUITS, source)]);
        series.table.findings.notes.rotate_right(1);
        broods.findings = series.table.findings;
        Ok(broods)
    }

    fn keep_usable(series: &mut Yearly, spawners: &[Option<f64>], recruits: &[Option<f64>]) -> Checked<Self> {
        let mut broods = Self::default();
        let (mut unfinished, mut uncounted, mut zeros) = (Vec::new(), Vec::new(), Vec::new());
        for (row, &year) in series.years.iter().enumerate().filter(|(_, year)| series.table.keys.is_wanted(**year)) {
            match (spawners[row], recruits[row]) {
                (None, _) => uncounted.push(year),
                (Some(_), None) => unfinished.push(year),
                (Some(0.0), _) | (_, Some(0.0)) => zeros.push(year),
                (Some(spawners), Some(recruits)) => {
                    let scaled = [spawners, recruits].map(|amount| series.scale * amount);
                    if !scaled.iter().all(|amount| amount.is_normal()) {
                        let table = &series.table;
                        let cause = "this row's numbers are too large or too small to work with";
                        return Err(table.fault_in(&table.rows[row], cause).help("correct them, or change `scale`"));
                    }
                    broods.years.push(year);
                    broods.spawners.push(scaled[0]);
                    broods.recruits.push(scaled[1]);
                }
            }
        }
        series.warn_left_out(&uncounted, "for want of a count of spawners");
        series.warn_left_out(&unfinished, "as their recruits are missing or have not all returned");
        series.warn_left_out(&zeros, "as a zero or a dash has no logarithm");
        Ok(broods)
    }
}

/// Applies `years` and `exclude_years`, but for the later rows in which a brood's recruits may stand.
fn keep_needed(series: &mut Yearly, meaning: Meaning) -> Checked<()> {
    let keys = series.table.keys;
    let repeated: BTreeSet<i64> =
        series.years.windows(2).filter(|pair| pair[0] == pair[1]).map(|pair| pair[0]).collect();
    let has_wanted = series.years.iter().any(|year| keys.is_wanted(*year));
    series
        .keep(|year| keys.is_wanted(year) || (meaning != Meaning::Brood && has_wanted && !repeated.contains(&year)))?;
    series.refuse_repeats()
}
