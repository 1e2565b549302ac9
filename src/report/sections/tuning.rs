//! Yield and risk against a tuned number, such as F.

use crate::numeric::{interpolate, show};
use crate::output::{Row, TableId};
use crate::report::chart::{Axis, Chart, Mark, Point, extent};
use crate::report::digest::{Cell, Run, at, grouped, points};
use crate::report::markup::{panels, prose};
use indexmap::{IndexMap, IndexSet};
use maud::{Markup, html};

const GUIDE: &str = "Each line follows one policy as its number changes, on the futures of the search. A large symbol \
    marks the tuned value. Policies that differ only in what they are tuned for share a line.";

/// They are drawn beside the metrics that are tuned for.
const USUAL: [&str; 2] = ["mean_catch", "risk1"];

type Policy<'a> = (&'a str, Vec<Row<'a>>);

/// The tuned values, where they are the answer that a run of one cell was made for.
pub fn opening(run: &Run) -> Option<Markup> {
    let cell = run.cells.first().filter(|_| run.manifest.cells == 1)?;
    let sentence = |(policy, rows): Policy| {
        let name = rows[0].text("name");
        let [lower, upper] = ["lower", "upper"].map(|side| quantity(cell, policy, &format!("{name}.{side}")));
        let range =
            lower.zip(upper).map(|(lower, upper)| format!(", with a range of {} to {}", show(lower), show(upper)));
        Some(format!("`{policy}` has `{name}` = {}{}.", show(quantity(cell, policy, name)?), range.unwrap_or_default()))
    };
    let sentences: Vec<String> =
        grouped(cell.rows(TableId::Tuning), "policy").into_iter().filter_map(sentence).collect();
    (!sentences.is_empty()).then(|| html! { p.headline { (prose(&sentences.join(" "))) } })
}

fn quantity(cell: &Cell, policy: &str, name: &str) -> Option<f64> {
    cell.rows_where(TableId::Quantities, "policy", policy).find(|row| row.text("name") == name)?.number("value")
}

pub fn figures(run: &Run, cell: &Cell) -> Option<Markup> {
    // Numbers with the same range are taken to be of one kind, and share an axis.
    let mut alike: IndexMap<_, Vec<Policy>> = IndexMap::new();
    for (policy, rows) in grouped(cell.rows(TableId::Tuning), "policy") {
        let range = extent(rows.iter().map(|row| at(*row, "tried"))).map(|(low, high)| [low, high].map(f64::to_bits));
        alike.entry(range).or_default().push((policy, rows));
    }
    let of_group = |policies: &Vec<Policy>| {
        let rows = policies.iter().flat_map(|(_, rows)| rows);
        let aimed = rows.filter(|row| row.display("aimed").is_some_and(|flag| flag == "true"));
        let metrics: IndexSet<&str> = aimed.map(|row| row.text("metric")).chain(USUAL).collect();
        metrics.into_iter().map(|metric| figure(run, cell, policies, metric)).collect::<Vec<_>>()
    };
    panels(GUIDE, alike.values().flat_map(of_group))
}

fn figure(run: &Run, cell: &Cell, policies: &[Policy], metric: &str) -> Option<Markup> {
    let names: IndexSet<&str> = policies.iter().map(|(_, rows)| rows[0].text("name")).collect();
    let (term, label) = (run.term(metric), names.into_iter().collect::<Vec<_>>().join(", or "));
    let mut chart = Chart::new(term.words.clone(), Axis::linear(label), term.axis());
    let mut tuned = Vec::new();
    for (policy, rows) in policies {
        let own: Vec<Row> = rows.iter().copied().filter(|row| row.text("metric") == metric).collect();
        let (line, name): (Vec<Point>, _) = (points(&own, "tried", "value"), rows[0].text("name"));
        let quantity = |name: &str| quantity(cell, policy, name);
        let (tried, values): (Vec<f64>, Vec<f64>) = line.iter().copied().unzip();
        let mark = quantity(name).filter(|_| line.len() > 1).map(|x| (x, interpolate(&tried, &values, x)));
        tuned.push((policy, Mark::Points(mark.into_iter().collect(), run.pen(policy))));
        for side in ["lower", "upper"] {
            quantity(&format!("{name}.{side}")).into_iter().for_each(|edge| chart.add(Mark::Upright(edge, side)));
        }
        chart.add(Mark::Line(line, run.pen(policy)));
    }
    tuned.into_iter().for_each(|(policy, mark)| chart.named(policy, mark));
    chart.render()
}
