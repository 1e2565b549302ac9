//! A file of joint draws, such as a posterior as JAGS or Stan writes it.

mod groups;

use super::role::is_among;
use super::{DataKeys, Role, Table};
use crate::findings::Findings;
use crate::keys::{Checked, quoted_list};
use crate::numeric::show;
use std::sync::Arc;

/// Other names of parameters, as `spelling` gives them.
const OTHER_NAMES: [(&str, &str); 2] = [("log_alpha", "lnalpha lalpha loga lna"), ("natural_mortality", "m")];
/// A parameter, the spellings of a function of it, and the way back in words and in numbers.
type Form = (&'static str, &'static str, &'static str, fn(f64) -> f64);
const FORMS: [Form; 5] = [
    ("beta", "lnbeta logbeta lbeta lnb logb", "the exponential of", libm::exp),
    ("beta", "smax", "1 over", f64::recip),
    ("beta", "lnsmax logsmax", "1 over the exponential of", |log| libm::exp(-log)),
    ("r", "lnr logr", "the exponential of", libm::exp),
    ("k", "lnk logk", "the exponential of", libm::exp),
];
/// JABBA's `m` and SPiCT's `n`, which are 2 for Schaefer's model.
const SHAPES: &str = "m n shape";
/// SPiCT's `logm` is of the MSY, and so is not among these.
const LOG_SHAPES: &str = "logn lnn logshape lnshape";
/// A column beyond this is something else, such as a row's number.
const SHAPE_RANGE: std::ops::Range<f64> = 0.01..10.0;

/// Joint draws of named parameters.
pub struct Samples {
    pub names: Vec<String>,
    pub rows: Arc<Vec<Vec<f64>>>,
    pub means: Vec<f64>,
    /// The lowest and highest draw of each.
    pub extremes: Vec<(f64, f64)>,
    /// The title and the mean of a column that is not read, and could be the shape of a production model.
    pub shape: Option<(String, f64)>,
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
        if !places.iter().any(|at| table.has_numbers(*at)) {
            refuse_long(&table, &roles)?;
        }
        table.drop_notes(&places);
        groups::refuse_summary(&table, &places)?;
        let mut columns = places.iter().map(|column| table.complete(*column)).collect::<Checked<Vec<_>>>()?;
        let Some(count) = columns.first().map(Vec::len).filter(|count| *count > 0) else {
            let headers = quoted_list(&table.named_headers(), "and");
            return Err(table.fault(format!("no column is headed by a parameter; the columns are {headers}")).help(
                "write `draws` as a table with its `file`, and name each, as in `columns = { log_alpha = \"...\" }`",
            ));
        };
        let mut sources = Vec::new();
        for ((name, at), values) in found.iter().zip(&mut columns) {
            let mut source = table.title(*at);
            if let Some((.., words, undo)) = form_of(name, &table.headers[*at]).filter(|_| has_forms(&roles, name)) {
                values.iter_mut().for_each(|value| *value = undo(*value));
                source = format!("{words} {source}");
            }
            if let Some(row) = values.iter().position(|value| !value.is_finite()) {
                let invalid = table.fault_in(&table.rows[row], format!("{source} is too large to work with"));
                return Err(invalid.help("correct it, or remove the row"));
            }
            sources.push(format!("{name} from {source}"));
        }
        groups::check_one_stock(&mut table, &places, &columns)?;
        table.findings.find(format!("Used {count} joint draws from {}: {}.", table.name, sources.join(", ")));
        note_namesakes(&mut table, &found);
        warn_of_unused_lags(&mut table, &places);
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
            shape: unused_shape(&table, &places),
            findings: table.findings,
        })
    }
}

/// A `beta` that was fitted beside Larkin's terms is far too small without them.
fn warn_of_unused_lags(table: &mut Table, used: &[usize]) {
    let is_lag =
        |at: &usize| !used.contains(at) && ["beta_1", "beta_2", "beta_3"].contains(&table.headers[*at].as_str());
    let unused: Vec<usize> = (0..table.headers.len()).filter(is_lag).collect();
    if let Some(first) = unused.first().map(|at| table.headers[*at].clone()) {
        let (name, titles) = (table.name.clone(), table.titles(&unused));
        table.findings.warn(format!(
            "{name} also has {titles}, which the model does not use. If these are Larkin's terms, the stock is much \
             smaller than it seems: name each, as in `columns = {{ {first} = \"{first}\" }}`."
        ));
    }
}

/// Refuses a table that names the parameters down a column, as ggmcmc and tidybayes do.
pub fn refuse_long(table: &Table, parameters: &[Role]) -> Checked<()> {
    let is_parameter = |text: &&str| {
        let name = spelling(without_index(text));
        parameters.iter().any(|role| is_among(&name, role.names) || form_of(role.key, text).is_some())
    };
    for at in 0..table.headers.len() {
        let labels = table.distinct(at);
        // A summary names each parameter once.
        if let Some(name) = labels.iter().copied().find(is_parameter).filter(|_| 2 * labels.len() <= table.rows.len()) {
            return Err(table
                .fault(format!("it is a long table, with parameters such as `{name}` named down column {}", at + 1))
                .help("pivot it to a row for each draw and a column for each parameter, as R's `pivot_wider` does"));
        }
    }
    Ok(())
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
        add_column(table, role.key, &columns_of(table, *role), &mut found)?;
    }
    for role in roles.iter().filter(|role| has_forms(roles, role.key)) {
        let mut same = rivals.iter().filter(|group| group.contains(&role.key)).flatten().chain([&role.key]);
        if !same.any(|rival| found.iter().any(|(name, _)| name == rival)) {
            add_column(table, role.key, &columns_in_other_form(table, role.key), &mut found)?;
        }
    }
    refuse_mixed_indices(table, &found)?;
    Ok(found)
}

/// Takes the one of the `candidates` that there is, or the one of the stock that is already chosen.
fn add_column<'a>(
    table: &Table,
    name: &'a str,
    candidates: &[usize],
    found: &mut Vec<(&'a str, usize)>,
) -> Checked<()> {
    let of_stock = found.iter().find_map(|(_, column)| of_same_stock(table, *column, candidates));
    match (of_stock, candidates) {
        (Some(only), _) | (None, &[only]) if found.iter().all(|(_, column)| *column != only) => {
            found.push((name, only))
        }
        (_, &[first, second, ..]) => {
            return Err(table
                .fault(format!("both {} and {} could be `{name}`", table.title(first), table.title(second)))
                .help(format!("choose with `{}`", table.columns_key(name, &[first]))));
        }
        _ => {}
    }
    Ok(())
}

/// Other models use the same letters in other ways, so the forms hold only for a Ricker curve and a production model.
fn has_forms(roles: &[Role], name: &str) -> bool {
    roles.iter().any(|role| role.key == if name == "beta" { "log_alpha" } else { "r" })
}

fn form_of(name: &str, header: &str) -> Option<Form> {
    FORMS.into_iter().find(|(of, spellings, ..)| *of == name && is_among(&spelling(without_index(header)), spellings))
}

/// The columns that give a function of a parameter, in the first form that the table has.
pub fn columns_in_other_form(table: &Table, name: &str) -> Vec<usize> {
    let spellings = |at: usize| form_of(name, &table.headers[at]).filter(|_| table.has_numbers(at)).map(|form| form.1);
    let first = (0..table.headers.len()).find_map(spellings);
    (0..table.headers.len()).filter(|at| first.is_some() && spellings(*at) == first).collect()
}

/// The title and the mean of an unused column that could be the shape of a production model.
fn unused_shape(table: &Table, places: &[usize]) -> Option<(String, f64)> {
    let shape_in = |column: usize| {
        let (name, title) = (spelling(&table.headers[column]), table.title(column));
        let (title, undo): (String, fn(f64) -> f64) = if is_among(&name, SHAPES) {
            (title, |value| value)
        } else if is_among(&name, LOG_SHAPES) {
            (format!("the exponential of {title}"), libm::exp)
        } else {
            return None;
        };
        let values: Vec<f64> = table.glance(column).into_iter().flatten().map(undo).collect();
        Some((title, values.iter().sum::<f64>() / values.len() as f64)).filter(|(_, mean)| SHAPE_RANGE.contains(mean))
    };
    (0..table.headers.len()).filter(|at| !places.contains(at)).find_map(shape_in)
}

/// The columns that differ from this one only by an index, as `beta[2]` does from `beta[1]`.
fn siblings(table: &Table, column: usize) -> Vec<usize> {
    let stem = without_index(&table.headers[column]);
    let is_sibling = |header: &str| without_index(header) == stem && header != stem;
    (0..table.headers.len()).filter(|at| is_sibling(&table.headers[*at])).collect()
}

/// Where parameters have a column for each stock: the one of the `others` that has this column's index.
fn of_same_stock(table: &Table, column: usize, others: &[usize]) -> Option<usize> {
    let index = |at: usize| spelling(&table.headers[at][without_index(&table.headers[at]).len()..]);
    let is_alike = others.len() > 1 && siblings(table, column).len() == others.len();
    others.iter().copied().find(|other| is_alike && index(*other) == index(column))
}

fn refuse_mixed_indices(table: &Table, found: &[(&str, usize)]) -> Checked<()> {
    for (place, &(name, column)) in found.iter().enumerate() {
        let own = siblings(table, column);
        for &(_, earlier) in
            found[..place].iter().filter(|(_, earlier)| own.contains(&column) && !own.contains(earlier))
        {
            if let Some(same) = of_same_stock(table, earlier, &own).filter(|same| *same != column) {
                return Err(table
                    .fault(format!(
                        "{} and {} are draws of different stocks",
                        table.title(earlier),
                        table.title(column)
                    ))
                    .help(format!("keep to one with `{}`", table.columns_key(name, &[same]))));
            }
        }
    }
    Ok(())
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
