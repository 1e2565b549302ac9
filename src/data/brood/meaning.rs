//! Whose offspring a row's total counts.

use super::Pairing;
use super::ages::row_sums;
use super::layout::Layout;
use crate::data::role::{is_among, simplify};
use crate::data::roles::{CATCH, RECRUITS, RUN, YEAR};
use crate::data::{Table, Yearly};
use crate::keys::{Checked, Invalid, check};

const BROOD_YEARS: &str = "broodyear broodyr by brood yearclass cohort";
const RETURN_YEARS: &str = "returnyear runyear";
const AGE_OF_RECRUITS: &str =
    "recruitmentage recruitage recruitsage recage ageatrecruitment ageofrecruitment ageofrecruits";
const CATCHES: [&str; 5] = ["catch", "harvest", "landing", "removal", "kill"];
/// An escapement goal review gives recruits less spawners under these names, which add up without being a catch.
const SURPLUSES: [&str; 2] = ["yield", "surplus"];
/// Rounding parts a total from its sum by less than this share.
const ROUNDING: f64 = 0.01;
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
}

/// The scenario's keys decide, then the headers, and then the numbers.
pub fn of(series: &mut Yearly, layout: &Layout) -> Checked<(Meaning, Pairing)> {
    let keys = series.table.keys;
    let year_header = series.year_column.map_or(String::new(), |at| simplify(&series.table.headers[at]));
    let is_by_brood = is_among(&year_header, BROOD_YEARS);
    let is_by_return = is_among(&year_header, RETURN_YEARS) || keys.columns.contains_key(RUN.key);
    let lagged = |lag: usize| if lag == 0 { Meaning::Brood } else { Meaning::Lagged(lag) };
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
    let Some(total) = layout.total else { return Ok((Meaning::Brood, Pairing::Sure)) };
    let table = &mut series.table;
    if let Some(catches) = catches_that_add_up(table, layout, total) {
        let catches: Vec<String> = catches.iter().map(|at| table.title(*at)).collect();
        let fact = format!(
            "{} is each row's {} plus {}, so it is the run of that year",
            table.title(total),
            catches.join(" plus "),
            table.title(layout.spawners)
        );
        if layout.ages.len() > 1 && !is_by_brood {
            table
                .findings
                .assume(format!("In {}, {fact}. `recruit_lag = 0` would take it as the brood's recruits.", table.name));
            return Ok((Meaning::Run, Pairing::Sure));
        }
        return Err(table.fault(format!("{fact}, and not the recruits of its spawners")).help(
            "give the age at which the fish return, as in `return_age = 4`; if they are that brood's recruits after \
             all, say so with `recruit_lag = 0`",
        ));
    }
    if is_by_brood {
        return Ok((Meaning::Brood, Pairing::Sure));
    }
    let Some((age, source)) = stated_age(table, layout, total)? else {
        return Ok((Meaning::Brood, if layout.ages.len() > 1 { Pairing::Sure } else { Pairing::SameRow }));
    };
    table.findings.assume(format!(
        "The recruits in {} are aged {age}, as {source} says, and are taken as listed in the year in which they reach \
         that age. `recruit_lag` sets another lag, or 0 for rows by brood year.",
        table.name
    ));
    Ok((lagged(age), Pairing::AtStatedAge(age)))
}

/// The age of the recruits, from a column of it or from their header, and the title of that column.
fn stated_age(table: &Table, layout: &Layout, total: usize) -> Checked<Option<(usize, String)>> {
    for column in (0..table.headers.len()).filter(|at| is_among(&simplify(&table.headers[*at]), AGE_OF_RECRUITS)) {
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
    Ok(layout.age_in_header.map(|age| (age, table.title(total))))
}

/// The columns that with the spawners make up the total: one catch, all catches, all before the total, or all.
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
    let (totals, spawners) = (table.glance(total), table.glance(layout.spawners));
    let adds_up = |columns: &Vec<usize>| {
        let (mut rows, mut agreeing) = (0, 0);
        for (row, catch) in row_sums(table, columns.iter().copied()).into_iter().enumerate() {
            if let (Some(catch @ f64::MIN_POSITIVE..), Some(total), Some(spawners)) =
                (catch, totals[row], spawners[row])
            {
                rows += 1;
                agreeing += usize::from((catch + spawners - total).abs() <= ROUNDING * total);
            }
        }
        agreeing >= FEWEST_ROWS && agreeing as f64 >= MOST_ROWS * f64::from(rows)
    };
    catches.iter().map(|at| vec![*at]).chain([catches.clone(), before]).chain(several).find(adds_up)
}
