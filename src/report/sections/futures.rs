//! Figures against the year: bands with single futures over them, and the yearly outlook.

use super::{MOST_OPEN, MOST_PANELS};
use crate::numeric::show;
use crate::output::{Row, TableId};
use crate::report::chart::{Axis, Chart, Mark, Pen, extent};
use crate::report::digest::{ALL, Cell, Run, at, grouped, points};
use crate::report::markup::{counted, figures, folded, joined, panels};
use indexmap::IndexMap;
use maud::Markup;

/// A single future is a blur over more years than this, so a longer run shows its start.
const MOST_YEARS: usize = 120;
const FIRST_YEARS: usize = 60;
/// A single future is cut off at this multiple of the top of the bands, so that one spike does not flatten them.
const HEADROOM: f64 = 1.6;
const OPEN_VARIABLES: [&str; 2] = ["stock", "catch"];

type ByPolicy<'a> = IndexMap<&'a str, Vec<Row<'a>>>;

pub fn bands(run: &Run, cell: &Cell) -> Option<Markup> {
    let first = cell.rows(TableId::Bands).next().filter(|row| row.number("year").is_some())?;
    let variables = grouped(cell.rows(TableId::Bands), "variable");
    let variables: IndexMap<&str, ByPolicy> =
        variables.into_iter().map(|(name, rows)| (name, grouped(rows, "policy"))).collect();
    let (policies, times) = variables.values().next().map(|all| (all.len(), all.values().map(Vec::len).max()))?;
    let is_long = times? > MOST_YEARS;
    let shown = if is_long { FIRST_YEARS } else { usize::MAX };
    // Under several hypotheses, a single future belongs to one of them and not to the whole.
    let hypothesis = cell.rows(TableId::Trajectories).next().map(|row| row.text("hypothesis"));
    let futures = grouped(cell.rows_where(TableId::Trajectories, "hypothesis", hypothesis.unwrap_or("")), "policy");
    let mut guide = format!(
        "The heavy line is the median of {}. The dark band holds half of them, and the light band nine in ten.",
        counted(at(first, "sample") as usize, "future")
    );
    match hypothesis {
        Some(ALL) => guide += " Thin lines are single futures, the same under every policy.",
        Some(name) => guide += &format!(" Thin lines are single futures in which `{name}` is true."),
        None => {}
    }
    if is_long {
        guide += &format!(" These are the first {FIRST_YEARS} of {}.", counted(times?, "year"));
    }
    if policies > MOST_PANELS {
        guide += &format!(" Only the first {MOST_PANELS} policies are shown.");
    }
    let has_main = OPEN_VARIABLES.iter().any(|name| variables.contains_key(name));
    let (main, further): (Vec<_>, Vec<_>) =
        variables.iter().partition(|(name, _)| !has_main || OPEN_VARIABLES.contains(name));
    let fans = |chosen: &[(&&str, &ByPolicy)], guide: &str| {
        joined(chosen.iter().enumerate().map(|(place, (variable, policies))| {
            let level = cell.limit().filter(|_| **variable == "escapement");
            panels(if place == 0 { guide } else { "" }, fans(run, variable, policies, &futures, shown, level))
        }))
    };
    let medians = || figures("", main.iter().map(|(variable, policies)| medians(run, variable, policies)));
    if policies > MOST_OPEN {
        return joined([medians(), folded("Bands for each policy", fans(&main, &guide))]);
    }
    let whole_run = is_long.then(medians).flatten();
    joined([
        fans(&main, &guide),
        folded("Other variables", fans(&further, "")),
        folded("Medians over all the years", whole_run),
    ])
}

/// One figure for each policy, all on the same scale.
fn fans(
    run: &Run,
    variable: &str,
    policies: &ByPolicy,
    futures: &ByPolicy,
    shown: usize,
    limit: Option<f64>,
) -> Vec<Option<Markup>> {
    let single = |policy: &str| {
        let own = futures.get(policy).map_or(&[][..], Vec::as_slice);
        own.chunk_by(|a, b| at(*a, "replicate") == at(*b, "replicate")).map(move |rows| &rows[..rows.len().min(shown)])
    };
    let rows = policies.values().flat_map(|rows| rows.iter().take(shown));
    let banded = extent(rows.flat_map(|row| [at(*row, "q05"), at(*row, "q95")]).chain(limit)).unwrap_or_default();
    let singles = policies.keys().flat_map(|policy| single(policy).flatten()).map(|row| at(*row, variable));
    let (low, high) = extent(singles.chain([banded.0, banded.1])).unwrap_or_default();
    let (term, cut) = (run.term(variable), HEADROOM * banded.1);
    let figures = policies.iter().take(MOST_PANELS).map(|(policy, rows)| {
        let (rows, pen) = (&rows[..rows.len().min(shown)], run.pen(policy));
        let band = |low, high| rows.iter().map(|row| ["year", low, high].map(|name| at(*row, name))).collect();
        let axis = term.axis().covering(0.0).covering(low).covering(high);
        let axis = if high > cut { axis.ending(cut) } else { axis };
        let mut chart = Chart::new(format!("{} under {policy}", term.words), Axis::years("Year"), axis).short();
        chart.add(Mark::Band(band("q05", "q95"), pen.faded(0.18)));
        chart.add(Mark::Band(band("q25", "q75"), pen.faded(0.3)));
        single(policy)
            .for_each(|rows| chart.add(Mark::Line(points(rows, "year", variable), Pen::INK.thin().faded(0.4))));
        chart.add(Mark::Line(points(rows, "year", "q50"), pen.solid()));
        limit.into_iter().for_each(|limit| chart.add(Mark::Level(limit, "Limit")));
        chart.render()
    });
    figures.collect()
}

fn overlay(run: &Run, title: String, axis: Axis, policies: &ByPolicy, column: &str) -> Option<Markup> {
    let mut chart = Chart::new(title, Axis::years("Year"), axis.covering(0.0));
    for (policy, rows) in policies {
        chart.named(policy, Mark::Line(points(rows, "year", column), run.pen(policy)));
    }
    chart.render()
}

fn medians(run: &Run, variable: &str, policies: &ByPolicy) -> Option<Markup> {
    let term = run.term(variable);
    overlay(run, format!("{}: median of the futures", term.words), term.axis(), policies, "q50")
}

pub fn outlook(run: &Run, cell: &Cell) -> Option<Markup> {
    let charts = grouped(cell.rows(TableId::Outlook), "event").into_iter().map(|(event, rows)| {
        let axis = Axis::percent("Share of futures").covering(0.01);
        let level = cell.rows_where(TableId::Quantities, "name", "metrics.catch_limit").next();
        let title = match level.filter(|_| event == "low_catch") {
            Some(level) => format!("Catch below {}{}", show(at(level, "value")), run.unit_after_number()),
            None => run.term(event).words.into(),
        };
        overlay(run, title, axis, &grouped(rows, "policy"), "probability")
    });
    figures("The chance of each event in each year, burn-in included.", charts)
}
