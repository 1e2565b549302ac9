//! Tables of fitted parameters, reference points, tuned values and diagnostics.

use super::policy_tables::{estimates, policy_name};
use super::status::titled;
use crate::output::{Row, TableId};
use crate::report::digest::{ALL, Cell, Run, grouped};
use crate::report::markup::{Line, joined, table};
use crate::report::vocabulary::{QUANTILES, is_listed, split_quantile};
use indexmap::{IndexMap, IndexSet};
use maud::{Markup, html};

/// Wider tables are split, so that they fit a printed page.
const MOST_COLUMNS: usize = 6;

pub fn of_model(run: &Run, cell: &Cell) -> Option<Markup> {
    // The goal has a table of its own, and the basis is told in words.
    let is_elsewhere =
        |name: &str| name.starts_with("goal.") || ["reference.probability", "reference.is_mean"].contains(&name);
    let rows = cell.rows_where(TableId::Quantities, "policy", "").filter(|row| !is_elsewhere(row.text("name")));
    let (quantiles, values): (Vec<Row>, Vec<Row>) = rows.partition(|row| split_quantile(row.text("name")).is_some());
    let hypotheses = grouped(values, "hypothesis");
    let only_all = hypotheses.len() == 1;
    let header =
        |name: &str| html! { @if name != ALL { (name) } @else if only_all { "Value" } @else { "All hypotheses" } };
    let values = side_by_side(run, hypotheses.into_iter().map(|(name, rows)| (header(name), rows)).collect());
    let spreads = grouped(quantiles, "hypothesis").into_iter().map(|(name, rows)| over_draws(run, name, &rows));
    joined(spreads.chain([values]))
}

/// A line for each quantity, with its quantiles across.
fn over_draws(run: &Run, hypothesis: &str, rows: &[Row]) -> Option<Markup> {
    let names: IndexSet<&str> = rows.iter().filter_map(|row| Some(split_quantile(row.text("name"))?.0)).collect();
    let line = |name: &&str| {
        let value = |ending| rows.iter().find(|row| split_quantile(row.text("name")) == Some((name, ending)));
        let shown = |(ending, _)| run.term(name).estimate(value(ending).and_then(|row| row.number("value")), None);
        Line { names: vec![labelled(run, name)], values: QUANTILES.map(shown).into() }
    };
    let headers = QUANTILES.map(|(_, heading)| html! { (heading) });
    table(&[&titled("Over the draws", hypothesis)], &headers, &names.iter().map(line).collect::<Vec<_>>())
}

fn labelled(run: &Run, name: &str) -> Markup {
    html! { @if is_listed(name) { (run.term(name).label()) " " } code { (name) } }
}

/// Solved and tuned policies have different diagnostics, so each kind has its own table.
pub fn of_policies(run: &Run, cell: &Cell) -> Option<Markup> {
    let own = cell
        .rows_where(TableId::Quantities, "hypothesis", ALL)
        .filter(|row| !row.text("policy").is_empty() && !row.text("name").starts_with("decision."));
    let mut kinds: IndexMap<&str, Vec<(Markup, Vec<Row>)>> = IndexMap::new();
    for (policy, rows) in grouped(own, "policy") {
        let kind =
            cell.rows_where(TableId::Policies, "policy", policy).next().map_or("", |row| row.text("preparation"));
        kinds.entry(kind).or_default().push((policy_name(run, None, policy), rows));
    }
    joined(kinds.into_values().map(|columns| side_by_side(run, columns)))
}

/// A line for each quantity, and a column for each group of rows.
fn side_by_side(run: &Run, columns: Vec<(Markup, Vec<Row>)>) -> Option<Markup> {
    joined(columns.chunks(MOST_COLUMNS).map(|columns| {
        let names = grouped(columns.iter().flat_map(|(_, rows)| rows.iter().copied()), "name");
        let line = |name: &&str| Line {
            names: vec![labelled(run, name)],
            values: columns.iter().flat_map(|(_, rows)| estimates(run, rows, "name", &[name])).collect(),
        };
        let headers: Vec<Markup> = columns.iter().map(|(header, _)| header.clone()).collect();
        table(&["Quantity"], &headers, &names.keys().map(line).collect::<Vec<_>>())
    }))
}
