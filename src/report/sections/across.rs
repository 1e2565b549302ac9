//! One table of every cell, for runs of a few dozen.

use super::MOST_OWN;
use super::policy_tables::{estimates, policy_name};
use crate::numeric::show;
use crate::output::{Row, TableId};
use crate::report::digest::{ALL, MOST_LISTED, Run, grouped};
use crate::report::markup::{self, Line, counted, folded};
use crate::report::vocabulary::is_users;
use indexmap::IndexSet;
use maud::{Markup, html};

const METRICS: [&str; 8] = ["objective", "cost", "share", "mean_catch", "sd_catch", "p_closed", "mean_stock", "risk3"];
const MOST_QUANTITIES: usize = 8;
const MOST_OPEN_LINES: usize = 40;

pub fn table(run: &Run) -> Option<Markup> {
    if !(2..=MOST_LISTED).contains(&run.manifest.cells) {
        return None;
    }
    let rows = |table: TableId| run.cells.iter().flat_map(move |cell| cell.rows_where(table, "hypothesis", ALL));
    let is_defined =
        |name: &&str| rows(TableId::Summary).any(|row| row.text("metric") == *name && row.number("value").is_some());
    let mut metrics: Vec<&str> = METRICS.into_iter().filter(is_defined).collect();
    if metrics.contains(&"mean_catch") {
        let own: IndexSet<&str> =
            rows(TableId::Summary).map(|row| row.text("metric")).filter(|name| is_users(name)).collect();
        metrics.extend(own.into_iter().take(MOST_OWN));
    }
    if !metrics.is_empty() {
        return listing(run, TableId::Summary, "metric", &metrics);
    }
    let varies = |name: &&str| {
        let mut values =
            rows(TableId::Quantities).filter(|row| row.text("name") == *name).map(|row| row.number("value").map(show));
        values.next().is_some_and(|first| values.any(|value| value != first))
    };
    let names = |of_policy: bool| {
        let own = rows(TableId::Quantities).filter(|row| row.text("policy").is_empty() != of_policy);
        own.map(|row| row.text("name"))
            .collect::<IndexSet<_>>()
            .into_iter()
            .filter(varies)
            .take(MOST_QUANTITIES)
            .collect::<Vec<_>>()
    };
    markup::joined([true, false].map(|of_policy| listing(run, TableId::Quantities, "name", &names(of_policy))))
}

fn listing(run: &Run, table: TableId, column: &str, names: &[&str]) -> Option<Markup> {
    let (mut lines, mut has_policies) = (Vec::new(), false);
    for cell in &run.cells {
        let wanted = cell.rows_where(table, "hypothesis", ALL).filter(|row: &Row| names.contains(&row.text(column)));
        for (place, (policy, rows)) in grouped(wanted, "policy").into_iter().enumerate() {
            has_policies |= !policy.is_empty();
            let about = html! { @if place == 0 { (cell.index) ": " (cell.label) } };
            let policy = (!policy.is_empty()).then(|| policy_name(run, None, policy));
            lines.push(Line {
                names: [about].into_iter().chain(policy).collect(),
                values: estimates(run, &rows, column, names),
            });
        }
    }
    let headers: Vec<Markup> = names.iter().map(|name| run.term(name).header()).collect();
    let whole = markup::table(if has_policies { &["Cell", "Policy"] } else { &["Cell"] }, &headers, &lines);
    if lines.len() > MOST_OPEN_LINES {
        folded(&format!("A table of {}", counted(lines.len(), "row")), whole)
    } else {
        whole
    }
}
