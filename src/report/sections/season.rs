//! Decisions within a season: the belief about the run, the risk of each choice, and the counts that change it.

use super::MOST_OPEN;
use super::policy_tables::policy_name;
use crate::numeric::{show, show_count};
use crate::output::{Row, TableId};
use crate::report::chart::{Axis, Chart, Mark, Pen};
use crate::report::digest::{Cell, MOST_LISTED, Run, at, grouped, points};
use crate::report::markup::{Line, counted, estimate, folded, joined, panels, table};
use maud::{Markup, html};

const GUIDE: &str = "The band is the 90% interval of the run, from the samples before each period. Risk is the \
    expected loss of yield against the best escapement, and the decision is the choice with the least. Periods beyond the \
    last sample show the plan as it stands. Several counts in one period belong to different earlier decisions.";
/// A season of more periods has its table folded away.
const MOST_OPEN_PERIODS: usize = 10;
const MOST_THRESHOLDS: usize = 100;

/// What the policy with the least risk expects, and what the samples have shown.
pub fn headline(run: &Run, cell: &Cell) -> Option<String> {
    let policies = grouped(cell.rows(TableId::Season), "policy");
    let (policy, rows) = policies.iter().min_by(|a, b| at(a.1[0], "risk").total_cmp(&at(b.1[0], "risk")))?;
    let (first, last, unit) = (rows[0], latest(rows), run.unit_after_number());
    let text = |row, column| show(at(row, column));
    let mut sentences = format!(
        "With a forecast of {}{unit}, `{policy}` starts with `{}` and expects to lose {}{unit} of yield.",
        text(first, "run_mean"),
        first.text("decision"),
        text(first, "risk")
    );
    if is_sampled(rows) {
        sentences += &format!(
            " By period {}, the samples put the run at {} (90% interval {} to {}), and it chooses `{}`.",
            text(last, "period"),
            text(last, "run_mean"),
            text(last, "run_low"),
            text(last, "run_high"),
            last.text("decision")
        );
    }
    Some(sentences)
}

/// The first period that knows all of the samples.
fn latest<'a>(periods: &[Row<'a>]) -> Row<'a> {
    let changed = periods.windows(2).rfind(|pair| pair[0].number("run_sd") != pair[1].number("run_sd"));
    changed.map_or(periods[0], |pair| pair[1])
}

/// The decisions of every cell in which samples were taken.
pub fn across_cells(run: &Run) -> Option<Markup> {
    let (columns, mut lines) = (["run_mean", "risk"], Vec::new());
    for cell in run.cells.iter().filter(|_| (2..=MOST_LISTED).contains(&run.manifest.cells)) {
        for (policy, periods) in grouped(cell.rows(TableId::Season), "policy").iter().filter(|own| is_sampled(own.1)) {
            let taken: Vec<&str> = periods.iter().map(|row| row.text("decision")).collect();
            lines.push(Line {
                names: vec![
                    html! { (cell.index) ": " (cell.label) },
                    policy_name(run, None, policy),
                    html! { (taken.join(", ")) },
                ],
                values: columns.map(|name| estimate(latest(periods).number(name), None, false)).into(),
            });
        }
    }
    let listed = table(&["Cell", "Policy", "Decisions"], &columns.map(|name| run.term(name).header()), &lines)?;
    Some(html! { p.aside { "The run and the risk are as they stand after the last sample." } (listed) })
}

fn is_sampled(periods: &[Row]) -> bool {
    periods.iter().any(|row| row.number("run_sd") != periods[0].number("run_sd"))
}

pub fn section(run: &Run, cell: &Cell) -> Option<Markup> {
    let decisions: Vec<&str> = cell.columns(TableId::Season).filter_map(|name| name.strip_prefix("risk_")).collect();
    let policies = grouped(cell.rows(TableId::Season), "policy");
    let each = joined(policies.iter().take(MOST_OPEN).map(|(policy, periods)| {
        let limits: Vec<Row> = cell.rows_where(TableId::SeasonThresholds, "policy", policy).collect();
        let charts = [
            run_size(run, policy, periods).filter(|_| is_sampled(periods)),
            choices(run, policy, periods, &decisions).filter(|_| periods.len() > 1),
            risks(run, periods, &decisions).filter(|_| periods.len() > 1),
            thresholds(periods, &limits, &decisions),
        ];
        let listed = period_table(run, periods, &decisions);
        joined([
            Some(html! { h4 { (policy_name(run, None, policy)) } }),
            panels("", charts),
            if periods.len() > MOST_OPEN_PERIODS { folded("Each period", listed) } else { listed },
            folded("Decisions by the total sample so far", threshold_table(&limits)),
        ])
    }))?;
    Some(html! { p.aside { (GUIDE) } (each) })
}

fn chart(title: &str, up: Axis) -> Chart {
    Chart::new(title, Axis::years("Period").covering(0.5), up)
}

fn run_size(run: &Run, policy: &str, periods: &[Row]) -> Option<Markup> {
    let (mut chart, pen) = (chart("Belief about the run", run.term("run_mean").axis().covering(0.0)), run.pen(policy));
    let band = periods.iter().map(|row| ["period", "run_low", "run_high"].map(|name| at(*row, name)));
    chart.add(Mark::Band(band.collect(), pen.faded(0.25)));
    chart.add(Mark::Line(points(periods, "period", "run_mean"), pen.solid()));
    chart.render()
}

fn choices(run: &Run, policy: &str, periods: &[Row], decisions: &[&str]) -> Option<Markup> {
    let mut chart = chart("Decisions", Axis::names("", decisions.iter().map(|name| name.to_string()).collect()));
    let taken =
        |row: &Row| Some((at(*row, "period"), decisions.iter().position(|name| *name == row.text("decision"))? as f64));
    let taken: Vec<_> = periods.iter().filter_map(taken).collect();
    chart.add(Mark::Line(taken.clone(), Pen::INK.thin().faded(0.3)));
    chart.add(Mark::Points(taken, run.pen(policy)));
    chart.render()
}

fn risks(run: &Run, periods: &[Row], decisions: &[&str]) -> Option<Markup> {
    let mut chart = chart("Risk of each choice", run.term("risk").axis().covering(0.0));
    for (place, name) in decisions.iter().enumerate() {
        let pen = Pen::ordered(place, decisions.len());
        chart.named(name, Mark::Line(points(periods, "period", &format!("risk_{name}")), pen));
    }
    chart.render()
}

fn thresholds(periods: &[Row], limits: &[Row], decisions: &[&str]) -> Option<Markup> {
    let changes = grouped(limits.iter().copied().filter(|row| at(*row, "from_count") > 0.0), "decision");
    changes.first()?;
    let mut chart = chart("Counts that change the decision", Axis::linear("Total sample so far").covering(0.0));
    if is_sampled(periods) {
        let last = at(*limits.last()?, "period");
        let counts = points(periods, "period", "count").into_iter().filter(|point| point.0 <= last);
        chart.named("Sampled", Mark::Line(counts.collect(), Pen::INK.thin()));
    }
    for (place, name) in decisions.iter().enumerate() {
        let own = points(changes.get(name).map_or(&[][..], Vec::as_slice), "period", "from_count");
        chart
            .named(&format!("{name} from here up"), Mark::Points(own, Pen::ordered(place, decisions.len()).faded(0.8)));
    }
    chart.render()
}

fn period_table(run: &Run, periods: &[Row], decisions: &[&str]) -> Option<Markup> {
    let own = ["count", "run_mean", "run_low", "run_high"];
    let risks = decisions.iter().map(|name| html! { "Risk if " (name) });
    let headers: Vec<Markup> = own.iter().map(|name| run.term(name).header()).chain(risks).collect();
    let columns: Vec<String> =
        own.map(String::from).into_iter().chain(decisions.iter().map(|name| format!("risk_{name}"))).collect();
    let line = |row: &Row| Line {
        names: vec![html! { (at(*row, "period")) }, html! { (row.text("decision")) }],
        values: columns.iter().map(|name| estimate(row.number(name), None, false)).collect(),
    };
    table(&["Period", "Decision"], &headers, &periods.iter().map(line).collect::<Vec<_>>())
}

fn threshold_table(limits: &[Row]) -> Option<Markup> {
    let line = |row: &Row| Line {
        names: vec![html! { (at(*row, "period")) }, html! { (row.text("history")) }, html! { (row.text("decision")) }],
        values: vec![html! { (show_count(at(*row, "from_count") as u64)) }],
    };
    let lines: Vec<Line> = limits.iter().take(MOST_THRESHOLDS).map(line).collect();
    let first = table(&["Period", "Earlier decisions", "Decision"], &[html! { "From a total sample of" }], &lines)?;
    Some(html! {
        (first)
        @if limits.len() > lines.len() {
            p { code { "season_thresholds.parquet" } " has " (counted(limits.len() - lines.len(), "further row")) "." }
        }
    })
}
