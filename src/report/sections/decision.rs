//! The decision table: policies by metrics.

use super::MOST_OWN;
use super::headline::{Compliance, Standing, headline, of_costs, within_constraints};
use super::policy_tables::{estimates, metric_table, policy_name};
use crate::keys::quoted_list;
use crate::numeric::show;
use crate::output::{Row, TableId};
use crate::report::digest::{ALL, Cell, Run, at, grouped};
use crate::report::markup::{Line, counted, folded, joined, prose, table};
use crate::report::vocabulary::{SOLVED_VALUES, is_users};
use maud::{Markup, html};

/// The columns of the main table. The other metrics are folded away below it.
const MAIN: [&str; 12] = [
    "objective",
    "cost",
    "share",
    "recovery_time",
    "p_recovered",
    "p_collapsed",
    "mean_catch",
    "sd_catch",
    "aav",
    "p_closed",
    "mean_stock",
    "risk3",
];

/// The first cell that has policies.
fn lead<'a>(run: &'a Run) -> Option<&'a Cell> {
    run.cells.iter().find(|cell| cell.rows(TableId::Policies).next().is_some())
}

pub fn opening(run: &Run) -> Option<Markup> {
    let Some(cell) = lead(run) else {
        // The section above has then said what there is to say.
        let has_goal = run.cells.first().is_some_and(|cell| cell.quantity("model.smsy", ALL).is_some());
        return (run.manifest.failed_cells == 0 && !has_goal)
            .then(|| html! { p.headline { "This run describes the stock, and compares no policies." } });
    };
    Some(html! {
        @if run.manifest.cells > 1 {
            p {
                "The run has " (counted(run.manifest.cells, "cell")) ". This summary is of one of them. "
                strong { (cell.title()) }
            }
        }
        (comparison(run, cell)?)
    })
}

pub fn of_later_cell(run: &Run, cell: &Cell) -> Option<Markup> {
    (lead(run)?.index != cell.index).then(|| comparison(run, cell))?
}

fn comparison(run: &Run, cell: &Cell) -> Option<Markup> {
    let hypotheses = grouped(cell.rows(TableId::Summary), "hypothesis");
    let Some(whole) = hypotheses.get(ALL) else { return unsimulated(run, cell) };
    let metrics = grouped(whole.iter().copied().filter(|row| row.number("value").is_some()), "metric");
    let has_cost = is_cost(whole);
    let is_shown = |name: &&str| metrics.contains_key(name) && !(has_cost && *name == "objective");
    let own = metrics.keys().copied().filter(|name| metrics.contains_key("mean_catch") && is_users(name));
    let main: Vec<&str> = MAIN.into_iter().filter(is_shown).chain(own.take(MOST_OWN)).collect();
    let further: Vec<&str> =
        metrics.keys().copied().filter(|name| !MAIN.contains(name) && !main.contains(name)).collect();
    let sentence = sentences(run, cell, whole);
    let each_hypothesis = hypotheses
        .iter()
        .filter(|(name, _)| **name != ALL)
        .map(|(name, rows)| folded(&format!("If `{name}` is true"), metric_table(run, None, rows, &main)));
    let parts = [
        sentence.map(|sentence| html! { p.headline { (prose(&sentence)) } }),
        metric_table(run, Some(cell), whole, &main),
        Some(html! { p.aside { (prose(&guide(run, cell, whole, hypotheses.len() > 1))) } }),
        folded("More measures", metric_table(run, None, whole, &further)),
    ];
    joined(parts.into_iter().chain(each_hypothesis))
}

/// Whether the objective is only the negative of a cost.
fn is_cost(rows: &[Row]) -> bool {
    let of =
        |metric: &'static str| rows.iter().filter(move |row| row.text("metric") == metric).map(|row| at(*row, "value"));
    of("cost").next().is_some()
        && of("cost").zip(of("objective")).all(|(cost, gain)| (cost + gain).abs() <= 1e-9 * cost)
}

fn sentences(run: &Run, cell: &Cell, rows: &[Row]) -> Option<String> {
    let standings = standings(cell, rows);
    let ranking = if is_cost(rows) {
        within_constraints(&standings, of_costs)
    } else {
        headline(&standings, run.manifest.unit.as_deref())
    }?;
    let collapses = rows.iter().filter(|row| row.text("metric") == "p_collapsed" && at(**row, "value") >= 0.5);
    let collapses: Vec<&str> = collapses.map(|row| row.text("policy")).collect();
    Some(match collapses.is_empty() {
        true => ranking,
        false => format!("{ranking} The stock collapses in most futures under {}.", quoted_list(&collapses, "and")),
    })
}

fn guide(run: &Run, cell: &Cell, rows: &[Row], is_weighted: bool) -> String {
    let of = |metric: &'static str| rows.iter().filter(move |row| row.text("metric") == metric);
    let baseline = of("gain").filter(|row| row.number("value") == Some(0.0)).map(|row| row.text("policy"));
    let baseline: Vec<&str> = baseline.collect();
    let unit = run.unit_after_number();
    let sentences = [
        Some("Every policy faces the same futures.".into()),
        of("cost").next().map(|_| {
            "The cost adds up weighted squares of the departures from the equilibrium; lower is better.".into()
        }),
        of("objective")
            .next()
            .filter(|_| !is_cost(rows))
            .map(|_| "The objective is the sum of yearly rewards, after any discount; higher is better.".into()),
        of("sd_catch").next().map(|_| "Variation is the standard deviation over years and futures.".into()),
        rows.iter().any(|row| row.number("se").is_some()).then(|| "± is one standard error of the simulation.".into()),
        baseline.first().filter(|_| baseline.len() == 1).map(|name| format!("The baseline is `{name}`.")),
        cell.limit().map(|limit| format!("Risk is the chance that spawners are below {}{unit}.", show(limit))),
        (of("risk3").next().is_some() && cell.limit().is_none()).then(|| match cell.stocks.is_empty() {
            true => "Risk is the chance that spawners are below the limit of the hypothesis that holds.".into(),
            false => "Risk is that of the worst stock, against its own limit.".into(),
        }),
        is_weighted.then(|| "The hypotheses count by their weights.".into()),
    ];
    sentences.into_iter().flatten().collect::<Vec<String>>().join(" ")
}

fn standings<'a>(cell: &'a Cell, rows: &[Row<'a>]) -> Vec<Standing<'a>> {
    let standing = |(name, rows): (&'a str, Vec<Row>)| {
        let of = |metric: &str, column: &str| rows.iter().find(|row| row.text("metric") == metric)?.number(column);
        let about = cell.rows_where(TableId::Policies, "policy", name).next()?;
        let quantity = |quantity: &str| {
            let mut own = cell.rows_where(TableId::Quantities, "policy", name);
            own.find(|row| row.text("name") == quantity)?.number("value")
        };
        let flag = |name: &str| quantity(name).map(|value| value == 1.0);
        let compliance = match (flag("meets_constraints"), flag("breaks_constraints")) {
            (None, _) => Compliance::Unconstrained,
            (Some(true), _) => Compliance::Keeps,
            (Some(false), Some(false)) => Compliance::Borderline,
            (Some(false), _) => Compliance::Breaks,
        };
        Some(Standing {
            is_optimal: flag("optimal") == Some(true),
            plans_beyond: flag("plans_beyond") == Some(true),
            compliance,
            name,
            is_solved: ["dynamic_program", "optimum"].contains(&about.text("family")),
            is_sought: about.text("family") == "optimum",
            bound: quantity("bound.objective"),
            knows_truth: about.display("knows_truth").is_some_and(|flag| flag == "true"),
            objective: of("objective", "value")?,
            se: of("objective", "se"),
            mean_catch: of("mean_catch", "value"),
            sd_catch: of("sd_catch", "value"),
        })
    };
    grouped(rows.iter().copied(), "policy").into_iter().filter_map(standing).collect()
}

fn unsimulated(run: &Run, cell: &Cell) -> Option<Markup> {
    let values: Vec<Row> = cell.rows(TableId::Quantities).collect();
    let is_given = |name: &&str| values.iter().any(|row| row.text("name") == *name);
    let names: Vec<&str> = SOLVED_VALUES.into_iter().filter(is_given).collect();
    let line = |about: Row| {
        let own: Vec<Row> = values.iter().copied().filter(|row| row.text("policy") == about.text("policy")).collect();
        Line {
            names: vec![policy_name(run, Some(cell), about.text("policy"))],
            values: estimates(run, &own, "name", &names),
        }
    };
    let headers: Vec<Markup> = names.iter().map(|name| run.term(name).header()).collect();
    let policies = table(&["Policy"], &headers, &cell.rows(TableId::Policies).map(line).collect::<Vec<_>>())?;
    let sentence = super::season::headline(run, cell)
        .unwrap_or_else(|| "There are no simulated results, so the policies are described but not compared.".into());
    Some(html! { p.headline { (prose(&sentence)) } (policies) })
}
