//! Whose offspring a row's total counts.

use super::Pairing;
use super::age_header::RecruitAge;
use super::ages::{ROUNDING, row_sums};
use super::layout::Layout;
use crate::data::role::{is_among, simplify};
use crate::data::roles::{BROOD_YEARS, CATCH, RECRUITS, RUN, SPAWNERS, YEAR};
use crate::data::{Table, Yearly, unit};
use crate::keys::{Checked, Invalid, check};

const RETURN_YEARS: &str = "returnyear runyear returnyr runyr retyear retyr ry yearofreturn";
const CALENDAR_YEARS: &str = "calendaryear calendaryr calyear calyr";
pub(super) const CATCHES: [&str; 5] = ["catch", "harvest", "landing", "removal", "kill"];
/// An escapement goal review gives recruits less spawners under these names, which add up without being a catch.
const SURPLUSES: [&str; 2] = ["yield", "surplus"];
/// A run may also hold a few fish that are in no column. Recruits scatter far more widely about their year's run.
const UNLISTED: f64 = 0.05;
/// Sums that agree to this share in half of the rows are no chance either.
const EXACT: f64 = 1e-4;
/// A few rows may be mistyped, but this share of them cannot agree by chance.
const MOST_ROWS: f64 = 0.8;
const FEWEST_ROWS: usize = 3;
const LONGEST_LAG: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Meaning {
    /// Those of its own spawners.
    Brood,
    /// Those of the spawners this many years before.
    Lagged(usize),
    /// Those of several broods, which returned in its year.
    Run,
    /// The same, where the numbers at age are known to be all of that run.
    RunAtAge,
}

/// The scenario's keys decide, then the headers, and then the numbers.
pub fn of(series: &mut Yearly, layout: &Layout) -> Checked<(Meaning, Pairing)> {
    let keys = series.table.keys;
    let year_header = series.year_column.map_or(String::new(), |at| simplify(&series.table.headers[at]));
    let is_by_brood = is_among(&year_header, BROOD_YEARS);
    let is_by_return = is_among(&year_header, RETURN_YEARS) || keys.columns.contains_key(RUN.key);
    if let Some(lag) = keys.recruit_lag {
        if keys.return_age.is_some() {
            return Err(Invalid::both("return_age", "recruit_lag"));
        }
        if layout.total.is_none() && (layout.run.is_some() || layout.ages.is_empty()) {
            let mend =
                format!("write `return_age = {}` in its place, or name the recruits under `columns`", lag.max(1));
            return Err(Invalid::new("`recruit_lag` needs a column of recruits").help(mend).at("recruit_lag"));
        }
        if is_by_brood && lag > 0 {
            series.table.findings.warn("`recruit_lag` is applied, although the years are headed as brood years.");
        }
        return Ok((lagged(check::count("recruit_lag", lag, 0, LONGEST_LAG)?), Pairing::Sure));
    }
    let has_only_run = layout.total.is_none() && (layout.run.is_some() || (layout.has_run_ages && !is_by_brood));
    if keys.return_age.is_some() || has_only_run || (is_by_return && !keys.columns.contains_key(RECRUITS.key)) {
        return Ok((Meaning::Run, Pairing::Sure));
    }
    let table = &mut series.table;
    let (has_ages, run) =
        (layout.ages.len() > 1, if layout.total.is_some() { Meaning::Run } else { Meaning::RunAtAge });
    let Some(total) = layout.total.or(layout.ages.first().map(|(column, _)| *column)) else {
        return Ok((Meaning::Brood, Pairing::Sure));
    };
    if let Some(catches) = catches_that_add_up(table, layout, total) {
        let catches: Vec<String> = catches.iter().map(|at| table.title(*at)).collect();
        let fact = format!(
            "{} matches each row's {} plus {}, so it is the run of that year",
            layout.total_in_words(table),
            catches.join(" plus "),
            table.title(layout.spawners)
        );
        if has_ages && !is_by_brood {
            table
                .findings
                .assume(format!("In {}, {fact}. `recruit_lag = 0` would take it as the brood's recruits.", table.name));
            return Ok((run, Pairing::Sure));
        }
        return Err(table.fault(format!("{fact}, and not the recruits of its spawners")).help(
            "give the age at which the fish return, as in `return_age = 4`; if they are that brood's recruits after \
             all, say so with `recruit_lag = 0`",
        ));
    }
    if is_by_brood {
        series.year_column.into_iter().for_each(|brood| warn_of_second_year(table, brood));
        return Ok((Meaning::Brood, Pairing::Sure));
    }
    if has_ages && is_among(&year_header, CALENDAR_YEARS) && !keys.columns.contains_key(RECRUITS.key) {
        let note = format!(
            "The years of {} are headed as calendar years, so each row's ages are taken as that year's run. \
             `recruit_lag = 0` takes them as its brood's recruits.",
            table.name
        );
        let says_brood = ["rec", "brood"].iter().any(|word| simplify(&table.headers[total]).contains(word));
        if says_brood {
            table.findings.warn(note)
        } else {
            table.findings.assume(note)
        }
        return Ok((Meaning::Run, Pairing::Sure));
    }
    if series.year_column.is_some() && !keys.columns.contains_key(RECRUITS.key) {
        warn_of_possible_run(table, layout, total);
    }
    if has_ages && layout.total.is_none() {
        return Ok((Meaning::Brood, Pairing::Sure));
    }
    by_stated_age(table, layout, total)
}

/// With a calendar year beside the brood's, the spawners may be those of either.
fn warn_of_second_year(table: &mut Table, brood: usize) {
    let lag_of = |other: usize| {
        let pairs = table.glance(other).into_iter().zip(table.glance(brood));
        let lags: Vec<f64> = pairs.filter_map(|(year, brood)| Some(year? - brood?)).collect();
        lags.first().copied().filter(|lag| *lag > 0.0 && lags.iter().all(|other| other == lag))
    };
    let mut years = (0..table.headers.len()).filter(|at| YEAR.tier(&table.headers[*at]).is_some());
    if let Some((other, lag)) = years.find_map(|at| Some((at, lag_of(at)?))) {
        table.findings.warn(format!(
            "Each row's spawners in {} are taken as those of its {}. If they are those of its {}, set `{}` and \
             `recruit_lag = {lag}`; `recruit_lag = 0` ends this warning.",
            table.name,
            table.title(brood),
            table.title(other),
            table.columns_key(YEAR.key, &[other])
        ));
    }
}

/// A run is never less than its own spawners, and is known as soon as they are. No header here speaks of broods.
fn warn_of_possible_run(table: &mut Table, layout: &Layout, total: usize) {
    let name = simplify(&table.headers[total]);
    let is_symbol = name.starts_with('r') && !name.starts_with("ret");
    let rows = table.glance(layout.spawners).into_iter().zip(layout.totals(table));
    let mut rows = rows.filter_map(|(spawners, total)| Some((spawners?, total)));
    let could_be_run = rows.all(|(spawners, total)| total.is_some_and(|total| total >= spawners));
    if is_symbol || name.contains("rec") || name.contains("brood") || !could_be_run {
        return;
    }
    let mend = match (layout.total, layout.ages.len() > 1) {
        (Some(column), true) => format!("set `{}`", table.columns_key(RUN.key, &[column])),
        (None, true) => "head the years `Return Year`".into(),
        (_, false) => "give the age at return, as in `return_age = 4`".into(),
    };
    table.findings.warn(format!(
        "In {}, {} is taken as the recruits of the same row's spawners, but it could be that year's run. If it is, \
         {mend}; `recruit_lag = 0` ends this warning.",
        table.name,
        layout.total_in_words(table)
    ));
}

fn lagged(lag: usize) -> Meaning {
    if lag == 0 { Meaning::Brood } else { Meaning::Lagged(lag) }
}

/// A column of the recruits' age settles the lag. Their header has two signs to give: that it states one age, and that
/// the spawners are a weight, as in an assessment. Either gives the lag, and only both give it without a warning.
fn by_stated_age(table: &mut Table, layout: &Layout, total: usize) -> Checked<(Meaning, Pairing)> {
    let is_assessment = unit::is_weight(table, SPAWNERS, layout.spawners);
    let (age, source, is_sure) = match (age_in_column(table)?, RecruitAge::parse(&table.headers[total])) {
        (Some((age, source)), _) => (age, source, true),
        (None, Some(RecruitAge { age, is_plain })) if is_plain || is_assessment || age == 0 => {
            (age, table.title(total), (is_plain && is_assessment) || age == 0)
        }
        (None, Some(RecruitAge { age, .. })) => {
            table.findings.warn(format!(
                "{} in {} is taken as the recruits of the same row's spawners. If they are listed in the year in which \
                 they reach age {age}, set `recruit_lag = {age}`; `recruit_lag = 0` ends this warning.",
                table.title(total),
                table.name
            ));
            return Ok((Meaning::Brood, Pairing::Sure));
        }
        (None, None) => {
            return Ok((Meaning::Brood, if layout.ages.is_empty() { Pairing::SameRow } else { Pairing::Sure }));
        }
    };
    let note = format!(
        "The recruits in {} are aged {age}, as {source} says, and are taken as listed in the year in which they reach \
         that age. `recruit_lag = {age}` confirms it, and `recruit_lag = 0` is for rows by brood year.",
        table.name
    );
    if is_sure {
        table.findings.assume(note)
    } else {
        table.findings.warn(note)
    }
    Ok((lagged(age), Pairing::AtStatedAge(age)))
}

/// Such as `RecruitmentAge`, `AgeRec` or `age_at_recruitment`.
fn is_age_of_recruits(header: &str) -> bool {
    let name = simplify(header);
    let subject = name.strip_prefix("age").or(name.strip_suffix("age")).unwrap_or_default();
    let subject = subject.trim_start_matches("at").trim_start_matches("of");
    !subject.is_empty() && ["recruitment", "recruits"].iter().any(|word| word.starts_with(subject))
}

/// The age of the recruits, from a column of it, and the title of that column.
fn age_in_column(table: &Table) -> Checked<Option<(usize, String)>> {
    for column in (0..table.headers.len()).filter(|at| is_age_of_recruits(&table.headers[*at])) {
        let ages: Vec<f64> = table.glance(column).into_iter().flatten().collect();
        let Some(&age) = ages.first() else { continue };
        if ages.iter().any(|other| *other != age) || age.fract() != 0.0 || !(0.0..=LONGEST_LAG as f64).contains(&age) {
            let years: Vec<usize> = table.column(YEAR)?.into_iter().collect();
            return Err(table.several_series(&years).unwrap_or_else(|| {
                table
                    .fault(format!("{} does not hold one whole age", table.title(column)))
                    .help("give the years from spawning to recruitment, as in `recruit_lag = 1`")
            }));
        }
        return Ok(Some((age as usize, table.title(column))));
    }
    Ok(None)
}

/// The columns that with the spawners make up the total: one catch, all catches, all before the total, or all.
/// Without a column of totals, the ages are summed, and `total` is the first of them.
fn catches_that_add_up(table: &Table, layout: &Layout, total: usize) -> Option<Vec<usize>> {
    let mentions = |at: usize, words: &[&str]| words.iter().any(|word| simplify(&table.headers[at]).contains(word));
    let is_other = |at: &usize| {
        let is_known = [total, layout.spawners].contains(at) || layout.ages.iter().any(|(column, _)| column == at);
        !is_known && YEAR.tier(&table.headers[*at]).is_none() && !mentions(*at, &SURPLUSES) && table.has_numbers(*at)
    };
    let others: Vec<usize> = (0..table.headers.len()).filter(is_other).collect();
    let named = table.named(CATCH).unwrap_or_default();
    let is_catch =
        |at: &usize| named.contains(at) || mentions(*at, &CATCHES) || is_among(&simplify(&table.headers[*at]), "c h");
    let catches: Vec<usize> = others.iter().copied().filter(is_catch).collect();
    let year = table.column(YEAR).ok().flatten();
    let before: Vec<usize> = others.iter().copied().filter(|at| *at < total && Some(*at) > year).collect();
    // One unnamed column after the total is more likely to be its difference from the spawners.
    let several = Some(others).filter(|others| others.len() > 1);
    let (totals, spawners) = (layout.totals(table), table.glance(layout.spawners));
    // Totals may be rounded to tens, hundreds or more.
    let is_step = |step: &f64| totals.iter().flatten().all(|total| total % step == 0.0);
    let step = [1e6, 1e5, 1e4, 1e3, 1e2, 1e1].into_iter().find(is_step).unwrap_or(0.0);
    let adds_up = |columns: &Vec<usize>| {
        let (mut rows, mut agreeing, mut exact) = (0, 0, 0);
        for (row, catch) in row_sums(table, columns.iter().copied()).into_iter().enumerate() {
            if let (Some(catch @ f64::MIN_POSITIVE..), Some(total), Some(spawners)) =
                (catch, totals[row], spawners[row])
            {
                rows += 1;
                let gap = (catch + spawners - total).abs();
                // A gap as large as a part would not show that the part is in the sum.
                let is_near = gap <= (UNLISTED * total).max(step / 2.0) && 2.0 * gap < spawners.min(catch);
                agreeing += usize::from(gap <= ROUNDING * total || is_near);
                exact += usize::from(gap <= EXACT * total);
            }
        }
        let suffice = |count: usize, share: f64| count >= FEWEST_ROWS && count as f64 >= share * f64::from(rows);
        suffice(agreeing, MOST_ROWS) || suffice(exact, 0.5)
    };
    catches.iter().map(|at| vec![*at]).chain([catches.clone(), before]).chain(several).find(adds_up)
}
