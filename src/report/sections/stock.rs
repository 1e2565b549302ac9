//! The data, the curves of the model and its reference points.

use crate::numeric::interpolate;
use crate::output::TableId;
use crate::report::chart::{Axis, Chart, Mark, Pen, Point, extent};
use crate::report::digest::{ALL, Cell, Run, grouped, points};
use crate::report::markup::{joined, panels};
use indexmap::IndexSet;
use maud::Markup;

pub fn section(run: &Run, cell: &Cell) -> Option<Markup> {
    let charts = [recruitment(run, cell), fitted_index(cell), residuals(cell), sustained_yield(run, cell)];
    joined([panels("", charts), super::quantities::of_model(run, cell)])
}

/// The curve of that name under each hypothesis.
pub fn curves<'a>(cell: &'a Cell, name: &'a str) -> Vec<(&'a str, Vec<Point>)> {
    let hypotheses = grouped(cell.rows_where(TableId::Curves, "curve", name), "hypothesis");
    hypotheses.into_iter().map(|(hypothesis, rows)| (hypothesis, points(&rows, "x", "y"))).collect()
}

/// The data of each hypothesis, or one set called `all` where they share it.
fn observed<'a>(cell: &'a Cell, x: &str, y: &str) -> Vec<(&'a str, Vec<Point>)> {
    let hypotheses = grouped(cell.rows(TableId::Data), "hypothesis");
    let mut sets: Vec<_> = hypotheses.into_iter().map(|(name, rows)| (name, points(&rows, x, y))).collect();
    sets.dedup_by(|later, earlier| later.1 == earlier.1);
    if let [(name, _)] = &mut sets[..] {
        *name = ALL;
    }
    sets
}

/// Hypotheses keep out of the policies' colours.
fn pens(cell: &Cell) -> impl Fn(&str) -> Pen + '_ {
    let hypotheses: IndexSet<&str> = cell.rows(TableId::Curves).map(|row| row.text("hypothesis")).collect();
    move |name| hypotheses.get_index_of(name).map_or(Pen::INK, |place| Pen::ordered(place, hypotheses.len()))
}

fn recruitment(run: &Run, cell: &Cell) -> Option<Markup> {
    let (curves, data) = (curves(cell, "recruits"), observed(cell, "spawners", "recruits"));
    let pen = pens(cell);
    let unfished = grouped(cell.rows_where(TableId::Quantities, "name", "model.unfished_spawners"), "hypothesis");
    // Where recruits do not become spawners one for one, as in an age model, the two axes have different units.
    let is_one_for_one = curves.iter().all(|(hypothesis, curve)| {
        let (xs, ys): (Vec<f64>, Vec<f64>) = curve.iter().copied().unzip();
        let level = unfished.get(hypothesis).and_then(|rows| rows[0].number("value"));
        let unfished = level.filter(|level| *level > 0.0 && xs.len() > 1);
        unfished.is_none_or(|level| (interpolate(&xs, &ys, level) / level - 1.0).abs() < 0.05)
    });
    let mut spawners = run.term("spawners").axis().covering(0.0);
    let last = |sets: &[(&str, Vec<Point>)]| extent(sets.iter().flat_map(|set| &set.1).map(|point| point.0));
    // A curve that runs far beyond the data would squeeze them into a corner.
    if let Some(((_, seen), _)) = last(&data).zip(last(&curves)).filter(|(seen, drawn)| drawn.1 > 2.0 * seen.1) {
        spawners = spawners.ending(1.5 * seen);
    }
    let recruits = if is_one_for_one { run.term("recruits").axis() } else { Axis::linear("Recruits") };
    let mut chart = Chart::new("Spawners and recruits", spawners, recruits.covering(0.0));
    let all = || curves.iter().chain(&data).flat_map(|(_, points)| points);
    let reach = extent(all().map(|point| point.0))?.1.min(extent(all().map(|point| point.1))?.1);
    if is_one_for_one {
        chart.named("Replacement", Mark::Line(vec![(0.0, 0.0), (reach, reach)], Pen::GUIDE));
    }
    let own_name = if data.is_empty() { "Model" } else { "Fitted curve" };
    for (hypothesis, points) in data {
        let name = if hypothesis == ALL { "Observed".into() } else { format!("Observed, {hypothesis}") };
        let pen = if hypothesis == ALL { Pen::INK } else { pen(hypothesis) };
        chart.named(&name, Mark::Points(points, pen.faded(0.5)));
    }
    for (hypothesis, curve) in curves {
        chart.named(if hypothesis == ALL { own_name } else { hypothesis }, Mark::Line(curve, pen(hypothesis)));
    }
    chart.render()
}

fn fitted_index(cell: &Cell) -> Option<Markup> {
    cell.rows(TableId::Data).find_map(|row| row.number("index"))?;
    let mut chart = Chart::new("The index and its fit", Axis::years("Year"), Axis::linear("Index").covering(0.0));
    let pen = pens(cell);
    for (_, points) in observed(cell, "year", "index") {
        chart.named("Observed", Mark::Points(points, Pen::INK.faded(0.5)));
    }
    for (hypothesis, points) in observed(cell, "year", "fitted") {
        chart.named(if hypothesis == ALL { "Fitted" } else { hypothesis }, Mark::Line(points, pen(hypothesis)));
    }
    chart.render()
}

fn residuals(cell: &Cell) -> Option<Markup> {
    let mut chart =
        Chart::new("Departures from the fit", Axis::years("Year"), Axis::linear("Log of observed over fitted"));
    let pen = pens(cell);
    chart.add(Mark::Level(0.0, ""));
    for (hypothesis, points) in observed(cell, "year", "residual") {
        match hypothesis {
            ALL => {
                chart.add(Mark::Bars(points.iter().map(|&(year, y)| [year - 0.4, year + 0.4, y]).collect(), Pen::GUIDE))
            }
            _ => chart.named(hypothesis, Mark::Points(points, pen(hypothesis).faded(0.7))),
        }
    }
    chart.render()
}

fn sustained_yield(run: &Run, cell: &Cell) -> Option<Markup> {
    let (spawners, sustained) = (run.term("spawners").axis().covering(0.0), run.term("yield").axis().covering(0.0));
    let mut chart = Chart::new("Yield at equilibrium, without noise", spawners, sustained);
    let pen = pens(cell);
    for (hypothesis, curve) in curves(cell, "yield") {
        let line = Mark::Line(curve, pen(hypothesis));
        if hypothesis == ALL { chart.add(line) } else { chart.named(hypothesis, line) }
    }
    for (name, label) in [("model.sgen", "Sgen"), ("model.smsy", "Smsy")] {
        cell.quantity(name, ALL).into_iter().for_each(|level| chart.add(Mark::Upright(level, label)));
    }
    chart.render()
}
