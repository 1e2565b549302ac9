//! A file of joint draws, such as a posterior as JAGS or Stan writes it.

use super::role::{is_among, simplify};
use super::table::cell;
use super::{DataKeys, Role, Table, number};
use crate::findings::Findings;
use crate::keys::{Checked, quoted_list};
use crate::numeric::{show, square};
use std::collections::BTreeMap;
use std::sync::Arc;

/// Other names of parameters, as `spelling` gives them.
const OTHER_NAMES: [(&str, &str); 2] = [("log_alpha", "lnalpha lalpha loga lna"), ("natural_mortality", "m")];
const STOCKS: &str = "stock stockid stockname river population pop cu cuname system species site stream";
/// These tell apart draws of one posterior.
const CHAINS: &str = "chain chains iteration iter draw sample rep replicate";
/// Groups whose means account for over this share of a parameter's variance are not draws of one thing.
const MOST_BETWEEN: f64 = 0.5;

/// Joint draws of named parameters.
pub struct Samples {
    pub names: Vec<String>,
    pub rows: Arc<Vec<Vec<f64>>>,
    pub means: Vec<f64>,
    /// The lowest and highest draw of each.
    pub extremes: Vec<(f64, f64)>,
    pub findings: Findings,
}

/// The letters and digits of a name, so that `ln(alpha)` and `ln_alpha` are one.
fn spelling(header: &str) -> String {
    header.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// A header without the index of JAGS's `beta[1]` or Stan's `beta.1`.
fn without_index(header: &str) -> &str {
    let stem = header.trim_end_matches([']', '.']).trim_end_matches(|c: char| c.is_ascii_digit());
    stem.strip_suffix(['[', '.']).filter(|_| stem.len() < header.len()).unwrap_or(header)
}

/// The spellings of a parameter, in tiers as a `Role` has them.
pub fn spellings(name: &str) -> String {
    let others = OTHER_NAMES.iter().find(|(known, _)| *known == name).map_or("", |(_, others)| others);
    format!("{} | {others}", spelling(name))
}

/// The columns that could be a parameter's: by its name, or else by that name with an index.
pub fn columns_of(table: &Table, role: Role) -> Vec<usize> {
    let rank = |at: usize| {
        let header = &table.headers[at];
        let tier = |text: &str| role.names.split('|').position(|tier| is_among(&spelling(text), tier));
        // `k` and `K` may be two parameters.
        let is_exact = header == role.key;
        Some((
            !is_exact,
            tier(header).or_else(|| role.tier(header)).or_else(|| Some(20 + tier(without_index(header))?))?,
        ))
    };
    let ranked: Vec<_> = (0..table.headers.len()).filter_map(|at| Some((rank(at)?, at))).collect();
    let ranked: Vec<_> = ranked.into_iter().filter(|(_, at)| table.has_numbers(*at)).collect();
    let best = ranked.iter().map(|(rank, _)| *rank).min();
    ranked.iter().filter(|(rank, _)| Some(*rank) == best).map(|(_, at)| *at).collect()
}

impl Samples {
    /// Reads the columns that `columns` names, and those headed by one of the `sought` parameters. Of each group of
    /// `rivals`, which say one thing in different ways, only the first that is found is read.
    pub fn read(keys: &DataKeys, sought: &[&str], rivals: &[Vec<&str>]) -> Checked<Self> {
        keys.refuse_all_but(&[], "on a file of draws")?;
        let unnamed = sought.iter().copied().filter(|name| !keys.columns.contains_key(*name));
        let names: Vec<(&str, String)> =
            keys.columns.keys().map(String::as_str).chain(unnamed).map(|name| (name, spellings(name))).collect();
        let roles: Vec<Role> = names.iter().map(|(key, names)| Role { key, names }).collect();
        let mut table = Table::open(keys, &roles)?;
        let found = find_columns(&table, &roles, rivals)?;
        let places: Vec<usize> = found.iter().map(|(_, column)| *column).collect();
        table.drop_notes(&places);
        let columns = places.iter().map(|column| table.complete(*column)).collect::<Checked<Vec<_>>>()?;
        let Some(count) = columns.first().map(Vec::len).filter(|count| *count > 0) else {
            let headers = quoted_list(&table.named_headers(), "and");
            return Err(table.fault(format!("no column is headed by a parameter; the columns are {headers}")).help(
                "write `draws` as a table with its `file`, and name each, as in `columns = { log_alpha = \"...\" }`",
            ));
        };
        check_one_stock(&mut table, &places, &columns)?;
        let sources: Vec<String> = found.iter().map(|(name, at)| format!("{name} from {}", table.title(*at))).collect();
        table.findings.find(format!("Used {count} joint draws from {}: {}.", table.name, sources.join(", ")));
        note_namesakes(&mut table, &found);
        let extremes = |column: &Vec<f64>| {
            column
                .iter()
                .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(*value), high.max(*value)))
        };
        Ok(Self {
            names: found.iter().map(|(name, _)| name.to_string()).collect(),
            rows: Arc::new((0..count).map(|row| columns.iter().map(|column| column[row]).collect()).collect()),
            means: columns.iter().map(|column| column.iter().sum::<f64>() / count as f64).collect(),
            extremes: columns.iter().map(extremes).collect(),
            findings: table.findings,
        })
    }
}

/// Each parameter that the table has, with its column. Those that `columns` names come first among the `roles`.
fn find_columns<'a>(table: &Table, roles: &[Role<'a>], rivals: &[Vec<&str>]) -> Checked<Vec<(&'a str, usize)>> {
    let mut found: Vec<(&str, usize)> = Vec::new();
    for role in roles {
        if table.keys.columns.contains_key(role.key) {
            found.push((role.key, table.required(*role)?));
            continue;
        }
        let mut own_rivals = rivals.iter().filter(|group| group.contains(&role.key)).flatten();
        if own_rivals.any(|rival| found.iter().any(|(name, _)| name == rival)) {
            continue;
        }
        match columns_of(table, *role)[..] {
            [only] if found.iter().all(|(_, column)| *column != only) => found.push((role.key, only)),
            [first, second, ..] => {
                return Err(table
                    .fault(format!("both {} and {} could be `{}`", table.title(first), table.title(second), role.key))
                    .help(format!(
                        "choose with `columns = {{ {} = {} }}`, and take the same stock for each parameter",
                        super::as_key(role.key),
                        table.reference(first)
                    )));
            }
            _ => {}
        }
    }
    Ok(found)
}

/// Refuses draws of several stocks, unless `where` has chosen them. Other groups are pooled if they are alike.
fn check_one_stock(table: &mut Table, places: &[usize], columns: &[Vec<f64>]) -> Checked<()> {
    for at in (0..table.headers.len()).filter(|at| !places.contains(at)) {
        let name = simplify(&table.headers[at]);
        let is_stock = is_among(&name, STOCKS);
        let is_text = table
            .rows
            .iter()
            .take(1)
            .any(|row| number::read(cell(row, at), number::Decimal::Point) == number::Reading::Text);
        let is_chosen = table.keys.filter.keys().any(|name| table.by_name(name) == Ok(at));
        if is_chosen || name.is_empty() || is_among(&name, CHAINS) || !(is_stock || is_text) {
            continue;
        }
        if !(2..=table.rows.len() / 2).contains(&table.distinct(at).len()) {
            continue;
        }
        let several = table.choose_one(at, "the draws are of several stocks or models");
        if is_stock || columns.iter().any(|values| share_between(table, at, values) > MOST_BETWEEN) {
            let help = format!("{}, or list there all that are to be pooled", several.help.clone().unwrap_or_default());
            return Err(several.help(help));
        }
        let title = table.title(at);
        table
            .findings
            .warn(format!("The draws of every {title} in {} are pooled. `where` chooses among them.", table.name));
    }
    Ok(())
}

/// The share of the variance of `values` that lies between the groups of a column.
fn share_between(table: &Table, column: usize, values: &[f64]) -> f64 {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    let mut groups: BTreeMap<&str, (f64, f64)> = BTreeMap::new();
    for (row, value) in table.rows.iter().zip(values) {
        let (sum, count) = groups.entry(cell(row, column)).or_default();
        (*sum, *count) = (*sum + value - mean, *count + 1.0);
    }
    let between: f64 = groups.values().map(|(sum, count)| sum * sum / count).sum();
    between / values.iter().map(|value| square(value - mean)).sum::<f64>()
}

/// A file may also hold a parameter rescaled or corrected for bias, as `beta1` or `lnalpha.c`.
fn note_namesakes(table: &mut Table, found: &[(&str, usize)]) {
    const LONGEST_ENDING: usize = 2;
    /// Rounding in the file parts one row's ratio from another's by less than this share.
    const ROUNDING: f64 = 1e-3;
    let keys = table.keys;
    for &(name, used) in found.iter().filter(|(name, _)| !keys.columns.contains_key(*name)) {
        let stem = spelling(&table.headers[used]);
        let is_namesake = |at: &usize| {
            let is_longer =
                spelling(&table.headers[*at]).strip_prefix(&stem).is_some_and(|end| end.len() <= LONGEST_ENDING);
            is_longer && stem.len() > 1 && found.iter().all(|(_, column)| column != at)
        };
        let Some(other) = (0..table.headers.len()).find(is_namesake) else { continue };
        let pairs = table.glance(other).into_iter().zip(table.glance(used));
        let ratios: Vec<f64> = pairs.filter_map(|(other, used)| Some(other? / used?)).collect();
        let is_constant = |first: &&f64| ratios.iter().all(|ratio| (ratio / **first - 1.0).abs() < ROUNDING);
        let about = format!("{} also has {}", table.name, table.title(other));
        let mend = format!("`columns = {{ {} = {} }}` takes that column", super::as_key(name), table.reference(other));
        match ratios.first().filter(is_constant).filter(|ratio| (**ratio - 1.0).abs() > ROUNDING) {
            Some(ratio) => table.findings.warn(format!(
                "{about}, which is {} times {}, so one of them is not in the unit of the stock. {mend}.",
                show(*ratio),
                table.title(used)
            )),
            None => {
                table.findings.assume(format!("{about}, which is not used, and may be corrected for bias. {mend}."))
            }
        }
    }
}
