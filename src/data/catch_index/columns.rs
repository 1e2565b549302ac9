//! Which columns are the catches, the indices and their years, and which look like them but go unused.

use super::meaning::{is_bound, is_constant, is_label, is_logarithm, is_not_catch, refuse_versions};
use crate::data::brood::{ROUNDING, mostly_agree, row_sums};
use crate::data::number;
use crate::data::role::{has_word, is_among, is_error, simplify};
use crate::data::roles::{CATCH, EFFORT, INDEX, YEAR};
use crate::data::table::{Table, cell};
use crate::keys::{At, Checked, check};

const OF_CATCHES: [&str; 6] = ["catch", "landing", "discard", "harvest", "yield", "removal"];
const OF_INDICES: [&str; 4] = ["cpue", "lpue", "index", "survey"];
/// A column with one of these words is worked out from the data.
const DERIVED: &str = "per rate ratio pct percent ln log pred predicted fit fitted residual resid catchability";
/// Subtotals are sought among this many fleets, since each is compared with each.
const MOST_FLEETS: usize = 100;

/// All columns of numbers but the years, the rows' own numbers and errors. JABBA's files hold nothing else.
fn all_series(table: &Table) -> Checked<Vec<usize>> {
    let year = table.required(YEAR)?;
    let is_series = |at: &usize| {
        let header = &table.headers[*at];
        *at > year
            && !header.is_empty()
            && !is_error(header)
            && !table.is_filtered(*at)
            && table.has_numbers(*at)
            && !is_years(table, *at)
    };
    Ok((0..table.headers.len()).filter(is_series).collect())
}

/// The columns to sum. In a table of catches alone, a column for each fleet needs no naming.
pub fn catch_columns(table: &mut Table) -> Checked<Vec<usize>> {
    let named = table.named(CATCH)?;
    if let Some((total, parts)) = subtotal(table, &named) {
        let (total, parts) = (table.title(total), table.titles(&parts));
        table.findings.warn(format!("{total} is the sum of {parts}, so `columns.catch` counts those fish twice."));
    }
    if !named.is_empty() {
        return Ok(named);
    }
    if let Some(column) = table.column(CATCH)? {
        warn_of_other_catches(table, column);
        return Ok(vec![column]);
    }
    let fleets = if table.keys.index.is_some() { guess_fleets(table)? } else { Vec::new() };
    if fleets.is_empty() { Err(table.absent(CATCH)) } else { Ok(fleets) }
}

/// The parts of the catch, in a table of catches in which no header is recognised.
fn guess_fleets(table: &mut Table) -> Checked<Vec<usize>> {
    let (others, mut fleets): (Vec<usize>, Vec<usize>) =
        all_series(table)?.into_iter().partition(|at| is_not_catch(&table.headers[*at]));
    let is_total = |at: &usize| simplify(&table.headers[*at]).contains("total");
    if fleets.iter().any(is_total) {
        fleets.retain(is_total);
    }
    while let Some((total, parts)) = subtotal(table, &fleets) {
        fleets.retain(|fleet| !parts.contains(fleet));
        let (total, parts) = (table.title(total), table.titles(&parts));
        table.findings.assume(format!("{total} is the sum of {parts}, and is read in their place."));
    }
    refuse_versions(table, &fleets)?;
    if fleets.len() > 1 || !others.is_empty() {
        let guess = format!(
            "The catch in {} is taken to be {}{}{}. `{}` confirms this, or chooses others.",
            table.name,
            if fleets.len() > 1 { "the sum of " } else { "" },
            table.titles(&fleets),
            without(table, &others),
            table.columns_key(CATCH.key, &fleets)
        );
        table.findings.warn(guess);
    }
    Ok(fleets)
}

fn without(table: &Table, others: &[usize]) -> String {
    if others.is_empty() { String::new() } else { format!(", without {}", table.titles(others)) }
}

/// The `series` that could be indices. Each doubt gives way where it would leave none.
fn likely_indices(table: &Table, mut series: Vec<usize>) -> Vec<usize> {
    let doubts: [&dyn Fn(usize) -> bool; 4] = [
        &|at| is_label(&table.headers[at]) || is_bound(&table.headers[at]),
        &|at| is_sample_size(&table.headers[at]),
        &|at| is_constant(table, at),
        &|at| is_logarithm(&table.headers[at]),
    ];
    for is_doubted in doubts {
        if !series.iter().all(|at| is_doubted(*at)) {
            series.retain(|at| !is_doubted(*at));
        }
    }
    series
}

/// The indices, in a table of nothing else in which no header is recognised.
fn guess_indices(table: &mut Table) -> Checked<Vec<usize>> {
    let mut others = all_series(table)?;
    let indices = likely_indices(table, others.clone());
    others.retain(|at| !indices.contains(at));
    let guess = format!(
        "In {}, {}{} is taken as an index{}. `{}` under `index` confirms this, or chooses others.",
        table.name,
        if indices.len() > 1 { "each of " } else { "" },
        table.titles(&indices),
        without(table, &others),
        table.columns_key(INDEX.key, &indices)
    );
    if indices.len() > 1 {
        table.findings.warn(guess)
    } else {
        table.findings.assume(guess)
    }
    Ok(indices)
}

/// The columns of the indices, or of an effort, and whether they are that. `is_alone` says that there are no catches.
pub fn index_columns(table: &mut Table, is_alone: bool) -> Checked<(Vec<usize>, bool)> {
    let (named, effort) = (table.named(INDEX)?, table.named(EFFORT)?);
    check::unused(&[(EFFORT.key, !named.is_empty() && !effort.is_empty())], "beside `index`").at("columns")?;
    if !named.is_empty() {
        return Ok((named, false));
    }
    let starting = |starts: &[&str]| -> Vec<usize> {
        let is_like =
            |header: &str| starts.iter().any(|start| simplify(header).starts_with(start)) && !is_error(header);
        (0..table.headers.len()).filter(|at| is_like(&table.headers[*at]) && table.has_numbers(*at)).collect()
    };
    // Stock Synthesis heads the fleet's number `index`.
    let likely = if is_alone { likely_indices(table, all_series(table).unwrap_or_default()) } else { Vec::new() };
    let has_varying = likely.iter().any(|at| !is_constant(table, *at));
    let usual = table.candidates(INDEX, |at| !(has_varying && is_constant(table, at)));
    let of_spict = starting(&["obsi"]);
    if let Some(column) = if effort.is_empty() && !usual.is_empty() { None } else { table.column(EFFORT)? } {
        return Ok((vec![column], true));
    }
    if !of_spict.is_empty() {
        return Ok((of_spict, false));
    }
    if let [only] = usual[..] {
        warn_of_other_indices(table, only, is_alone);
        return Ok((usual, false));
    }
    if is_alone && !all_series(table)?.is_empty() {
        return Ok((guess_indices(table)?, false));
    }
    let mut likely = if usual.is_empty() { starting(&["cpue", "index", "survey"]) } else { usual };
    likely.retain(|at| !is_years(table, *at));
    if likely.is_empty() && table.column(YEAR)?.is_some() {
        likely = all_series(table)?;
        likely.retain(|at| {
            CATCH.tier(&table.headers[*at]).is_none() && !table.named(CATCH).is_ok_and(|named| named.contains(at))
        });
    }
    if likely.is_empty() {
        let elsewhere =
            "name it with `columns = { index = \"...\" }`, or its own file with `index = { file = \"...\" }`";
        return Err(table.absent(INDEX).help(elsewhere));
    }
    let references: Vec<String> = likely.iter().map(|at| table.reference(*at)).collect();
    Err(table.fault("it is not clear which columns are indices of abundance").help(format!(
        "keep those that are in `columns = {{ index = [{}] }}`, or name their own file with `index = {{ file = \"...\" }}`",
        references.join(", ")
    )))
}

fn mentions(header: &str, words: &[&str]) -> bool {
    words.iter().any(|word| header.to_lowercase().contains(word))
}

fn is_sample_size(header: &str) -> bool {
    is_among(&simplify(header), "n nobs nsamp nsamples samplesize ess")
        || has_word(header, "sample samples tows hauls sets stations trips") && !mentions(header, &OF_INDICES)
}

/// Whether a column is headed as years, and holds years that do not repeat.
fn is_years(table: &Table, column: usize) -> bool {
    let header = &table.headers[column];
    let texts = || table.rows.iter().map(|row| cell(row, column)).filter(|text| number::is_number(text));
    let is_headed = YEAR.tier(header).is_some() || mentions(header, &["year", "yr"]);
    is_headed && texts().all(number::is_calendar_year) && (2..=table.distinct(column).len()).contains(&texts().count())
}

/// The years that a column has to itself, where tables stand side by side: the nearest to its left, if another series
/// parts them from the table's. Years that end the table belong to the column before them, if they are headed as an
/// index's or the table's own follow their series too.
pub fn own_years(table: &Table, column: usize) -> Option<usize> {
    // SPiCT's columns are paired by name, in any order.
    let main = table.column(YEAR).ok()?.filter(|_| !simplify(&table.headers[column]).starts_with("obs"))?;
    let is_series = |at: usize| !is_years(table, at) && table.has_numbers(at);
    let is_apart = |own: &usize| (*own.min(&main) + 1..*own.max(&main)).any(is_series);
    let before = (0..column).rfind(|at| *at == main || is_years(table, *at)).filter(is_apart);
    let after = Some(column + 1).filter(|at| *at + 1 == table.headers.len() && *at != main && is_years(table, *at));
    let do_years_follow = main < column && (0..main).any(|at| !table.headers[at].is_empty() && is_series(at));
    let own = before.or(after.filter(|at| do_years_follow || mentions(&table.headers[*at], &OF_INDICES)))?;
    (table.glance(own) != table.glance(main)).then_some(own)
}

/// The first of the `fleets` that is the sum of several next to it, and those parts.
fn subtotal(table: &Table, fleets: &[usize]) -> Option<(usize, Vec<usize>)> {
    let values: Vec<Vec<Option<f64>>> = fleets.iter().take(MOST_FLEETS).map(|at| table.glance(*at)).collect();
    for (place, total) in values.iter().enumerate() {
        let sides: [Vec<usize>; 2] = [(0..place).rev().collect(), (place + 1..values.len()).collect()];
        for side in sides {
            let (mut sums, mut parts) = (vec![0.0; total.len()], 0);
            for (count, part) in side.iter().enumerate() {
                sums.iter_mut().zip(&values[*part]).for_each(|(sum, value)| *sum += value.unwrap_or(0.0));
                let pairs = || sums.iter().zip(total).filter(|(sum, _)| **sum > 0.0);
                let agrees = |(sum, total): (&f64, &Option<f64>)| {
                    total.is_some_and(|total| (sum - total).abs() <= ROUNDING * total)
                };
                // A small fleet changes the sum by less than rounding, so the longest run that agrees is taken.
                if count > 0 && pairs().count() > 2 && pairs().all(agrees) {
                    parts = count + 1;
                }
            }
            if parts > 0 {
                return Some((fleets[place], side[..parts].iter().map(|part| fleets[*part]).collect()));
            }
        }
    }
    None
}

/// Names the columns that could be more of the catch: any in a table of catches alone, and else those so headed.
fn warn_of_other_catches(table: &mut Table, used: usize) {
    let (header, own) = (&table.headers[used], table.glance(used));
    let is_whole = CATCH.tier(header).is_some() && mentions(header, &["catch"]);
    let is_unused = |at: &usize| {
        let other = &table.headers[*at];
        let is_like = table.keys.index.is_some() || mentions(other, &OF_CATCHES);
        let is_part = is_whole && mentions(other, &["landing", "discard", "yield"]);
        let has_role = [INDEX, EFFORT]
            .iter()
            .any(|role| role.tier(other).is_some() || table.named(*role).is_ok_and(|named| named.contains(at)));
        let values = table.glance(*at);
        let adds_fish = values.iter().flatten().any(|value| *value > 0.0) && !mostly_agree(&values, &own, ROUNDING);
        *at != used && is_like && !is_part && !has_role && !is_derived(other) && !is_not_catch(other) && adds_fish
    };
    let others: Vec<usize> = all_series(table).unwrap_or_default().into_iter().filter(is_unused).collect();
    if others.is_empty() || has_word(header, "total") || mostly_agree(&row_sums(table, others.clone()), &own, ROUNDING)
    {
        return;
    }
    warn_of_unused(table, CATCH.key, used, &others);
}

fn is_derived(header: &str) -> bool {
    has_word(header, DERIVED) || header.contains(['/', '%']) && !mentions(header, &OF_INDICES)
}

/// Names the columns that could be more indices: any in a table of indices alone, and else those so headed.
fn warn_of_other_indices(table: &mut Table, used: usize, is_alone: bool) {
    let is_unused = |at: &usize| {
        let other = &table.headers[*at];
        let has_role = [CATCH, EFFORT].iter().any(|role| role.tier(other).is_some());
        let is_like = (is_alone || mentions(other, &OF_INDICES)) && !has_word(other, "date month day");
        let is_like = is_like && !is_label(other) && !is_bound(other);
        *at != used && is_like && !has_role && !is_derived(other) && !is_sample_size(other)
    };
    let others: Vec<usize> = all_series(table).unwrap_or_default().into_iter().filter(is_unused).collect();
    if !others.is_empty() {
        warn_of_unused(table, INDEX.key, used, &others);
    }
}

fn warn_of_unused(table: &mut Table, key: &str, used: usize, others: &[usize]) {
    table.findings.warn(format!(
        "The {key} in {} is {} alone, without {}. `{}` takes them all, and `{}` ends this warning.",
        table.name,
        table.title(used),
        table.titles(others),
        table.columns_key(key, &[&[used], others].concat()),
        table.columns_key(key, &[used])
    ));
}
