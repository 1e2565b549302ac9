//! The fit's estimates as the years of data came in.

use super::status::titled;
use crate::output::{Row, TableId};
use crate::report::chart::{Axis, Chart, Mark, Pen, extent};
use crate::report::digest::{ALL, Cell, Run, at, grouped, points};
use crate::report::markup::{joined, panels};
use maud::Markup;

const SMOOTHED_GUIDE: &str = "The smoothed path uses all the years, and is the better account of the past; its band is \
    two standard errors either way. The filtered path uses the data up to each year, as a manager then could have. \
    They meet in the last year, whose value the model takes.";
const FILTERED_GUIDE: &str = "Each estimate uses the data up to its year. The band is two standard errors either way, \
    cut off where the first few years say next to nothing. Once it is narrow, a trend suggests a change in the stock.";

pub fn figures(_: &Run, cell: &Cell) -> Option<Markup> {
    let hypotheses = grouped(cell.rows(TableId::Data), "hypothesis");
    let names = || cell.columns(TableId::Data).filter_map(|column| column.strip_prefix("estimate_"));
    let (mut drifting, mut steady) = (Vec::new(), Vec::new());
    for (hypothesis, rows) in &hypotheses {
        for name in names() {
            match through_time(name, hypothesis, rows) {
                None => steady.push(path(name, hypothesis, rows)),
                figure => drifting.push(figure),
            }
        }
    }
    joined([crate::report::markup::figures(SMOOTHED_GUIDE, drifting), panels(FILTERED_GUIDE, steady)])
}

/// Two standard errors either way, in each year.
fn band(rows: &[Row], estimate: &str, se: &str) -> Vec<[f64; 3]> {
    let bounds = |row: &Row| {
        let (value, error) = (row.number(estimate)?, at(*row, se));
        Some([at(*row, "year"), value - 2.0 * error, value + 2.0 * error])
    };
    rows.iter().filter_map(bounds).collect()
}

/// `None` for a parameter that the fit holds steady.
fn through_time(name: &str, hypothesis: &str, rows: &[Row]) -> Option<Markup> {
    /// A smoothed path that moves by less than this share of its band's height moves by rounding alone.
    const FLAT: f64 = 1e-4;
    let column = format!("smoothed_{name}");
    let (smoothed, band) = (points(rows, "year", &column), band(rows, &column, &format!("smoothed_se_{name}")));
    let filtered = points(rows, "year", &format!("estimate_{name}"));
    let settled = filtered[filtered.len() / 4..].iter().map(|point| point.1);
    let (low, high) = extent(band.iter().flat_map(|row| [row[1], row[2]]).chain(settled))?;
    extent(smoothed.iter().map(|point| point.1)).filter(|(least, most)| most - least > FLAT * (high - low))?;
    let title = format!("{} through time", if name == "log_alpha" { "Productivity" } else { name });
    let mut chart = Chart::new(titled(&title, hypothesis), Axis::years("Year"), Axis::linear(name).within(low, high));
    chart.add(Mark::Band(band, Pen::INK.faded(0.15)));
    chart.named("Smoothed", Mark::Line(smoothed, Pen::INK));
    chart.named("Filtered", Mark::Line(filtered, Pen::ordered(1, 3)));
    chart.render()
}

fn path(name: &str, hypothesis: &str, rows: &[Row]) -> Option<Markup> {
    let estimate = format!("estimate_{name}");
    let band = band(rows, &estimate, &format!("se_{name}"));
    let (low, high) = extent(band[band.len() / 4..].iter().flat_map(|row| [row[1], row[2]]))?;
    let title =
        if hypothesis == ALL { format!("Estimate of {name}") } else { format!("{name} if {hypothesis} is true") };
    let mut chart = Chart::new(title, Axis::years("Last year of data"), Axis::linear(name).within(low, high));
    chart.add(Mark::Band(band, Pen::INK.faded(0.15)));
    chart.add(Mark::Line(points(rows, "year", &estimate), Pen::INK));
    chart.render()
}
