//! The fit's estimates as the years of data came in.

use crate::output::{Row, TableId};
use crate::report::chart::{Axis, Chart, Mark, Pen, extent};
use crate::report::digest::{ALL, Cell, Run, at, grouped, points};
use crate::report::markup::panels;
use maud::Markup;

pub fn figures(_: &Run, cell: &Cell) -> Option<Markup> {
    let hypotheses = grouped(cell.rows(TableId::Data), "hypothesis");
    let names = || cell.columns(TableId::Data).filter_map(|column| column.strip_prefix("estimate_"));
    panels(
        "Each estimate uses the data up to its year. The band is two standard errors either way, cut off where the \
         first few years say next to nothing. Once it is narrow, a trend suggests a change in the stock.",
        hypotheses.iter().flat_map(|(hypothesis, rows)| names().map(|name| path(name, hypothesis, rows))),
    )
}

fn path(name: &str, hypothesis: &str, rows: &[Row]) -> Option<Markup> {
    let (estimate, se) = (format!("estimate_{name}"), format!("se_{name}"));
    let bounds = |row: &Row| {
        let (value, error) = (row.number(&estimate)?, at(*row, &se));
        Some([at(*row, "year"), value - 2.0 * error, value + 2.0 * error])
    };
    let band: Vec<[f64; 3]> = rows.iter().filter_map(bounds).collect();
    let (low, high) = extent(band[band.len() / 4..].iter().flat_map(|row| [row[1], row[2]]))?;
    let title =
        if hypothesis == ALL { format!("Estimate of {name}") } else { format!("{name} if {hypothesis} is true") };
    let mut chart = Chart::new(title, Axis::years("Last year of data"), Axis::linear(name).within(low, high));
    chart.add(Mark::Band(band, Pen::INK.faded(0.15)));
    chart.add(Mark::Line(points(rows, "year", &estimate), Pen::INK));
    chart.render()
}
