//! Rows that are not all draws of one thing: those of several stocks, and summaries.

use crate::data::number::{self, Decimal, Reading};
use crate::data::role::{is_among, simplify};
use crate::data::table::{Table, cell};
use crate::keys::{Checked, quoted_list};
use crate::numeric::square;
use std::collections::BTreeMap;

const STOCKS: &str =
    "stock stockid stockname stk stkid river population pop popid cu cuid cuname system species site stream";
/// These tell apart draws of one posterior.
const CHAINS: &str = "chain chains iteration iter draw sample rep replicate";
const STATISTICS: &str = "mean median sd se stdev std stddev cv var variance min max lower upper rhat neff";
/// Groups whose means account for over this share of a parameter's variance are not draws of one thing.
const MOST_BETWEEN: f64 = 0.5;
/// Chains that mix differ by less than this share,
const NOTABLE_BETWEEN: f64 = 0.05;
/// or by less than this many times what chance gives independent draws.
const TIMES_CHANCE: f64 = 4.0;

/// Refuses a table in which rows are labelled as statistics.
pub fn refuse_summary(table: &Table, places: &[usize]) -> Checked<()> {
    for at in (0..table.headers.len()).filter(|at| !places.contains(at)) {
        let mut labels = table.distinct(at);
        let is_central = |label: &&str| is_among(&simplify(label), "mean median");
        let has_centre = labels.iter().any(is_central) || (at == 0 && labels.contains(&"50%"));
        labels.retain(|label| is_among(&simplify(label), STATISTICS) || label.ends_with('%'));
        if has_centre && table.distinct(at).len() > 1 {
            return Err(table.fault(format!("the rows {} are summaries, and not draws", quoted_list(&labels, "and"))).help(
                "save the draws alone, one to a row; or, in place of `draws`, give each parameter its `mean` and `sd` \
                 under `[prior]`",
            ));
        }
    }
    Ok(())
}

/// Refuses draws of several stocks, unless `where` has chosen them. Other groups are pooled if they are alike.
pub fn check_one_stock(table: &mut Table, places: &[usize], columns: &[Vec<f64>]) -> Checked<()> {
    for at in (0..table.headers.len()).filter(|at| !places.contains(at)) {
        let (name, groups) = (simplify(&table.headers[at]), table.distinct(at).len());
        if table.is_filtered(at)
            || is_among(&name, CHAINS)
            || name.is_empty()
            || !(2..=table.rows.len() / 2).contains(&groups)
        {
            continue;
        }
        let is_stock = is_among(&name, STOCKS);
        let is_text = number::read(cell(&table.rows[0], at), Decimal::Point) == Reading::Text;
        let between = columns.iter().map(|values| share_between(table, at, values)).fold(0.0, f64::max);
        let chance = (groups - 1) as f64 / (table.rows.len() - 1) as f64;
        let is_notable = between > NOTABLE_BETWEEN.max((TIMES_CHANCE * chance).min(1.0 - NOTABLE_BETWEEN));
        if !(is_stock || is_text || (is_notable && is_label(table, at))) {
            continue;
        }
        if is_stock || between > MOST_BETWEEN {
            let several = table.choose_one(at, "the draws are of several stocks or models");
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

/// Whether numbers label groups, unlike a rounded quantity: each comes equally often, or is whole and fills one block.
fn is_label(table: &Table, column: usize) -> bool {
    let mut sizes: BTreeMap<&str, usize> = BTreeMap::new();
    table.rows.iter().for_each(|row| *sizes.entry(cell(row, column)).or_default() += 1);
    let blocks = table.rows.chunk_by(|a, b| cell(a, column) == cell(b, column)).count();
    let is_whole = table.glance(column).iter().flatten().all(|value| value.fract() == 0.0);
    sizes.values().min() == sizes.values().max() || (is_whole && blocks == sizes.len())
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
