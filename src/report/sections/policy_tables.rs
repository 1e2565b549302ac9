//! The pieces of every table that has a line for each policy.

use crate::output::{Row, TableId};
use crate::report::digest::{Cell, Run, grouped};
use crate::report::markup::{Line, prose, table};
use maud::{Markup, html};

/// A policy's line and name, with its description if there is a cell to take it from.
pub fn policy_name(run: &Run, cell: Option<&Cell>, policy: &str) -> Markup {
    let about = cell.and_then(|cell| cell.rows_where(TableId::Policies, "policy", policy).next());
    html! {
        span.policy { (run.pen(policy).key()) (policy) }
        @if let Some(about) = about {
            small {
                (prose(about.text("description"))) @if about.text("preparation") == "tuned" { " Tuned by search." }
            }
        }
    }
}

/// The value and the error of each name, found in the given column.
pub fn estimates(run: &Run, rows: &[Row], column: &str, names: &[&str]) -> Vec<Markup> {
    let estimate = |name: &&str| {
        let row = rows.iter().find(|row| row.text(column) == *name);
        run.term(name).estimate(row.and_then(|row| row.number("value")), row.and_then(|row| row.number("se")))
    };
    names.iter().map(estimate).collect()
}

pub fn metric_table(run: &Run, described: Option<&Cell>, rows: &[Row], metrics: &[&str]) -> Option<Markup> {
    let line = |(policy, rows): (&str, Vec<Row>)| Line {
        names: vec![policy_name(run, described, policy)],
        values: estimates(run, &rows, "metric", metrics),
    };
    let lines: Vec<Line> = grouped(rows.iter().copied(), "policy").into_iter().map(line).collect();
    let headers: Vec<Markup> = metrics.iter().map(|name| run.term(name).header()).collect();
    table(&["Policy"], &headers, &lines).filter(|_| !metrics.is_empty())
}
