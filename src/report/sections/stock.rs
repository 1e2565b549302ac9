//! The data, the curves of the model and its reference points.

use crate::numeric::interpolate;
use crate::output::TableId;
use crate::report::chart::{Axis, Chart, Mark, Pen, Point, extent};
use crate::report::digest::{ALL, Cell, Run, grouped, points};
use crate::report::markup::{figures, joined, panels};
use indexmap::IndexSet;
use maud::Markup;

const DRAWS_GUIDE: &str = "A band holds the curves of nine in ten draws of the parameters, and each thin line is one \
    draw. They show how well the curve is known, and not how far single years scatter around it.";
/// A band is cut off at this multiple of the highest point of the data and the nominal curves.
const HEADROOM: f64 = 4.0;

pub fn section(run: &Run, cell: &Cell) -> Option<Markup> {
    let charts = [recruitment(run, cell), fitted_index(cell), sustained_yield(run, cell), residuals(cell)];
    let is_uncertain = ["recruits.q50", "yield.q50"].iter().any(|name| !curves(cell, name).is_empty());
    let charts = if is_uncertain { figures(DRAWS_GUIDE, charts) } else { panels("", charts) };
    joined([charts, super::quantities::of_model(run, cell)])
}

/// The curve of that name under each hypothesis.
pub fn curves<'a>(cell: &'a Cell, name: &'a str) -> Vec<(&'a str, Vec<Point>)> {
    let hypotheses = grouped(cell.rows_where(TableId::Curves, "curve", name), "hypothesis");
    hypotheses.into_iter().map(|(hypothesis, rows)| (hypothesis, points(&rows, "x", "y"))).collect()
}

pub fn curve_of(cell: &Cell, name: &str, hypothesis: &str) -> Vec<Point> {
    curves(cell, name).into_iter().find(|(own, _)| *own == hypothesis).map(|(_, points)| points).unwrap_or_default()
}

/// The 90% band of a curve over the draws, under each hypothesis.
fn bands<'a>(cell: &'a Cell, [low, high]: [&'a str; 2]) -> Vec<(&'a str, Vec<[f64; 3]>)> {
    let band = |((hypothesis, low), (_, high)): ((&'a str, Vec<Point>), (_, Vec<Point>))| {
        (hypothesis, low.iter().zip(high).map(|(low, high)| [low.0, low.1, high.1]).collect())
    };
    curves(cell, low).into_iter().zip(curves(cell, high)).map(band).collect()
}

/// Keeps a wide band from flattening the curves and points that it lies behind.
fn with_headroom<'a>(axis: Axis, bands: &[(&str, Vec<[f64; 3]>)], points: impl Iterator<Item = &'a Point>) -> Axis {
    let top = HEADROOM * extent(points.map(|point| point.1)).map_or(f64::INFINITY, |heights| heights.1);
    if bands.iter().flat_map(|(_, band)| band).any(|row| row[2] > top) { axis.ending(top) } else { axis }
}

fn add_bands(chart: &mut Chart, bands: Vec<(&str, Vec<[f64; 3]>)>, pen: impl Fn(&str) -> Pen) {
    for (hypothesis, band) in bands {
        let band = Mark::Band(band, pen(hypothesis).faded(0.13));
        if hypothesis == ALL { chart.named("90% of draws", band) } else { chart.add(band) }
    }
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
    let mut hypotheses: IndexSet<&str> = cell.rows(TableId::Curves).map(|row| row.text("hypothesis")).collect();
    if hypotheses.len() > 1 {
        hypotheses.shift_remove(ALL);
    }
    move |name| hypotheses.get_index_of(name).map_or(Pen::INK, |place| Pen::ordered(place, hypotheses.len()))
}

fn recruitment(run: &Run, cell: &Cell) -> Option<Markup> {
    let (on_basis, bands) = (curves(cell, "recruits.basis"), bands(cell, ["recruits.q05", "recruits.q95"]));
    let (curves, data) = (curves(cell, "recruits"), observed(cell, "spawners", "recruits"));
    let pen = pens(cell);
    let unfished = grouped(cell.rows_where(TableId::Quantities, "name", "model.unfished_spawners"), "hypothesis");
    // Where recruits do not become spawners one for one, as in an age model, the two axes have different units.
    let is_one_for_one = curves.iter().all(|(hypothesis, curve)| {
        let curve = on_basis.iter().find(|(own, _)| own == hypothesis).map_or(curve, |(_, own)| own);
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
    let all = || curves.iter().chain(&on_basis).chain(&data).flat_map(|(_, points)| points);
    let mut chart = Chart::new("Spawners and recruits", spawners, with_headroom(recruits.covering(0.0), &bands, all()));
    let ceiling =
        extent(all().map(|point| point.1).chain(bands.iter().flat_map(|(_, band)| band).map(|row| row[2])))?.1;
    add_bands(&mut chart, bands, &pen);
    let single = cell
        .rows_where(TableId::Curves, "hypothesis", ALL)
        .filter(|row| row.text("curve").starts_with("recruits.draw."));
    for rows in grouped(single, "curve").into_values() {
        // One wild draw must not set the scale.
        let shown = points(&rows, "x", "y").into_iter().map(|(x, y)| (x, if y > ceiling { f64::NAN } else { y }));
        chart.add(Mark::Line(shown.collect(), pen(ALL).thin().faded(0.25)));
    }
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
    for (hypothesis, curve) in on_basis.into_iter().filter(|(hypothesis, _)| *hypothesis == ALL) {
        let is_mean = cell.quantity("reference.is_mean", hypothesis) == Some(1.0);
        chart.named(if is_mean { "Mean curve" } else { "Median curve" }, Mark::Line(curve, Pen::ordered(1, 3)));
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
    let (curves, bands, pen) = (curves(cell, "yield"), bands(cell, ["yield.q05", "yield.q95"]), pens(cell));
    let sustained = with_headroom(sustained, &bands, curves.iter().flat_map(|(_, points)| points));
    let mut chart = Chart::new("Yield at equilibrium, without noise", spawners, sustained);
    add_bands(&mut chart, bands, &pen);
    for (hypothesis, curve) in curves {
        let line = Mark::Line(curve, pen(hypothesis));
        if hypothesis == ALL { chart.add(line) } else { chart.named(hypothesis, line) }
    }
    for (name, label) in [("model.sgen", "Sgen"), ("model.smsy", "Smsy")] {
        cell.quantity(name, ALL).into_iter().for_each(|level| chart.add(Mark::Upright(level, label)));
    }
    chart.render()
}
