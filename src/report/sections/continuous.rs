//! Systems in continuous time: responses, the phase plane and the reachable region.

use crate::output::{Row, TableId};
use crate::report::chart::{Axis, Chart, Mark, Pen, Point};
use crate::report::digest::{Cell, Run, at, grouped, points};
use crate::report::markup::{counted, figures, panels};
use maud::Markup;

const MOST_VARIABLES: usize = 12;
const MOST_PLANES: usize = 4;
const REACHABLE_GUIDE: &str = " Grey paths hold the control at one bound and then at the other; they trace the \
    region that it can reach.";

/// The states, then the controls and outputs, each with its value at the equilibrium.
fn equilibrium(cell: &Cell) -> Vec<(&str, f64)> {
    let own = cell.rows(TableId::Quantities).filter(|row| row.text("name").starts_with("equilibrium."));
    let named = grouped(own, "name").into_iter();
    named.filter_map(|(name, rows)| Some((name.strip_prefix("equilibrium.")?, at(rows[0], "value")))).collect()
}

fn has_spread(bands: &[Row]) -> bool {
    bands.iter().any(|row| at(*row, "q95") > at(*row, "q05"))
}

pub fn responses(run: &Run, cell: &Cell) -> Option<Markup> {
    let first = cell.rows(TableId::Bands).next().filter(|row| row.number("time").is_some())?;
    let (levels, mut is_noisy, mut has_errors) = (equilibrium(cell), false, false);
    // An estimate lies almost on its state. Its error is what can be read.
    let shown = cell.rows(TableId::Bands).filter(|row| !row.text("variable").starts_with("estimate_"));
    let chart = |(variable, rows): (&str, Vec<Row>)| {
        let (term, policies) = (run.term(variable), grouped(rows, "policy"));
        let level = levels.iter().find(|(name, _)| *name == variable).map_or(0.0, |(_, level)| *level);
        let mut chart = Chart::new(term.words.clone(), Axis::linear("Time"), term.axis().covering(level));
        has_errors |= variable.starts_with("error_");
        chart.add(Mark::Level(level, ""));
        for (policy, rows) in policies.iter().filter(|(_, rows)| has_spread(rows)) {
            let band = rows.iter().map(|row| ["time", "q05", "q95"].map(|name| at(*row, name)));
            chart.add(Mark::Band(band.collect(), run.pen(policy).faded(0.13)));
            is_noisy = true;
        }
        for (policy, rows) in &policies {
            chart.named(policy, Mark::Line(points(rows, "time", "q50"), run.pen(policy)));
        }
        chart.render()
    };
    let charts: Vec<_> = grouped(shown, "variable").into_iter().take(MOST_VARIABLES).map(chart).collect();
    let mut guide = String::from("The grey dashes mark the equilibrium.");
    if is_noisy {
        let futures = counted(at(first, "sample") as usize, "future");
        guide += &format!(" Each line is the median of {futures}, and its band holds nine in ten.");
    }
    if has_errors {
        guide += " An error is the filter's estimate less the truth.";
    }
    panels(&guide, charts)
}

/// The first state against each of the others, or against the control where it is the only one.
pub fn phase_planes(run: &Run, cell: &Cell) -> Option<Markup> {
    let levels = equilibrium(cell);
    let (across, others) = levels.split_first()?;
    let is_state =
        |name: &str| cell.rows_where(TableId::Quantities, "name", &format!("model.A.{name}.{name}")).next().is_some();
    let count = others.iter().take_while(|(name, _)| is_state(name)).count().clamp(1, MOST_PLANES);
    let paths = grouped(cell.rows(TableId::Curves).filter(|row| row.text("curve").starts_with("reachable.")), "curve");
    let gap = (f64::NAN, f64::NAN);
    let region: Vec<Point> = paths.values().flat_map(|rows| points(rows, "x", "y").into_iter().chain([gap])).collect();
    let planes = others.iter().take(count).enumerate();
    figures(
        &format!(
            "Each line follows a policy from the start; with noise, it is the median, smoothed.{}",
            if region.is_empty() { "" } else { REACHABLE_GUIDE }
        ),
        planes.map(|(place, up)| plane(run, cell, *across, *up, if place == 0 { &region } else { &[] })),
    )
}

/// Means over ever longer spans, which keep the first swing and still the sampling noise about the equilibrium.
fn smoothed(path: &[Point]) -> Vec<Point> {
    let (mut means, mut start) = (Vec::new(), 0);
    while start < path.len() {
        let span = &path[start..path.len().min(start + 1 + start / 2)];
        let mean = |of: fn(&Point) -> f64| span.iter().map(of).sum::<f64>() / span.len() as f64;
        means.push((mean(|point| point.0), mean(|point| point.1)));
        start += span.len();
    }
    means
}

fn plane(run: &Run, cell: &Cell, across: (&str, f64), up: (&str, f64), region: &[Point]) -> Option<Markup> {
    let [xs, ys] = [across.0, up.0].map(|name| grouped(cell.rows_where(TableId::Bands, "variable", name), "policy"));
    if xs.is_empty() && region.is_empty() {
        return None;
    }
    let mut chart =
        Chart::new(format!("{} against {}", up.0, across.0), run.term(across.0).axis(), run.term(up.0).axis());
    chart.named("Reachable", Mark::Line(region.to_vec(), Pen::GUIDE.solid().faded(0.45)));
    let mut starts = Vec::new();
    for ((policy, xs), ys) in xs.iter().zip(ys.values()) {
        let path: Vec<Point> = xs.iter().zip(ys).map(|(x, y)| (at(*x, "q50"), at(*y, "q50"))).collect();
        starts.extend(path.first().copied());
        let path = if has_spread(xs) { smoothed(&path) } else { path };
        chart.named(policy, Mark::Line(path, run.pen(policy)));
    }
    chart.named("Start", Mark::Points(starts, Pen::GUIDE));
    chart.named("Equilibrium", Mark::Points(vec![(across.1, up.1)], Pen::INK));
    chart.render()
}
