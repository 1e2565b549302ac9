//! Control laws: the decision against the stock.

use crate::output::{Row, TableId};
use crate::report::chart::{Chart, Mark, Pen, extent};
use crate::report::digest::{Cell, MOST_OVERLAID, Run, at, grouped};
use crate::report::markup::{figures, panels};
use indexmap::IndexMap;
use maud::Markup;

const RANGE_GUIDE: &str = " A shaded law depends on more than the stock. For `optimum` the line is its median decision in simulated years, and the shade holds 8 in 10 of them. Otherwise the shade covers all of the solver's other states.";

/// A decision by rising stock.
#[derive(PartialEq)]
struct Law {
    /// `[stock, lowest, highest]`.
    range: Vec<[f64; 3]>,
    /// Where the rows are quantiles of simulated decisions.
    median: Vec<(f64, f64)>,
}

impl Law {
    /// It runs to the first stock beyond `top`. An empty stock has no harvest rate.
    fn new(rows: &[Row], column: &str, top: f64) -> Self {
        let points = rows.iter().filter_map(|row| Some((row.number("stock")?, at(*row, column))));
        let mut points: Vec<_> = points.filter(|point| point.0 > 0.0 || column != "harvest_rate").collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut law: Vec<[f64; 3]> = Vec::new();
        for same in points.chunk_by(|a, b| a.0 == b.0) {
            let (low, high) = extent(same.iter().map(|point| point.1)).unwrap_or((f64::INFINITY, f64::INFINITY));
            law.push([same[0].0, low, high]);
            if same[0].0 >= top {
                break;
            }
        }
        let end = law.last().map_or(0.0, |row| row[0]);
        let medians = rows.iter().filter(|row| row.number("quantile") == Some(0.5) && at(**row, "stock") <= end);
        Self { range: law, median: medians.map(|row| (at(*row, "stock"), at(*row, column))).collect() }
    }

    /// The law of rows that may come from several hypotheses, whose grids of stock need not agree.
    fn each(rows: &[Row], column: &str, top: f64) -> Vec<(String, Self)> {
        let hypotheses = grouped(rows.iter().copied(), "hypothesis");
        let suffix = |name: &str| if hypotheses.len() > 1 { format!(" if {name}") } else { String::new() };
        hypotheses.iter().map(|(name, rows)| (suffix(name), Self::new(rows, column, top))).collect()
    }

    fn is_range(&self) -> bool {
        self.range.iter().any(|[_, low, high]| high > low)
    }

    fn draw(&self, chart: &mut Chart, name: &str, pen: Pen) {
        let edge = |side: usize| self.range.iter().map(|row| (row[0], row[side])).collect();
        if !self.median.is_empty() {
            chart.add(Mark::Band(self.range.clone(), pen.faded(0.13)));
            chart.named(name, Mark::Line(self.median.clone(), pen));
        } else if self.is_range() {
            chart.named(name, Mark::Band(self.range.clone(), pen.faded(0.13)));
            [1, 2].into_iter().for_each(|side| chart.add(Mark::Line(edge(side), pen.thin())));
        } else {
            chart.named(name, Mark::Line(edge(1), pen));
        }
    }
}

/// The highest stock that matters: a little beyond what the simulation meets, or else what the model sustains.
pub fn top(cell: &Cell) -> Option<f64> {
    let highest =
        |rows: &mut dyn Iterator<Item = Row>, column| extent(rows.map(|row| at(row, column))).map(|range| range.1);
    let quantity = |name| highest(&mut cell.rows_where(TableId::Quantities, "name", name), "value").unwrap_or(0.0);
    let sustained = quantity("model.unfished_spawners").max(quantity("model.smsy") + quantity("model.msy"));
    let met = highest(&mut cell.rows_where(TableId::Bands, "variable", "stock"), "q95");
    let wanted = met.map_or(2.0 * sustained, |met| 1.15 * met.max(sustained));
    let last = highest(&mut cell.rows(TableId::ControlLaw), "stock")?;
    Some(if wanted > 0.0 { wanted.min(last) } else { last })
}

fn chart(run: &Run, title: String, column: &str, top: f64) -> Chart {
    Chart::new(title, run.term("stock").axis().covering(0.0).ending(top), run.term(column).axis().covering(0.0))
}

pub fn of_cell(run: &Run, cell: &Cell) -> Option<Markup> {
    let (top, policies) = (top(cell)?, grouped(cell.rows(TableId::ControlLaw), "policy"));
    let mut has_range = false;
    let charts = ["harvest_rate", "escapement", "catch"].map(|column| {
        let mut chart = chart(run, run.term(column).words.into(), column, top);
        for (policy, rows) in &policies {
            for (place, (suffix, law)) in Law::each(rows, column, top).into_iter().enumerate() {
                has_range |= law.is_range();
                let pen = run.pen(policy).faded(1.0 / (1.0 + 0.7 * place as f64));
                law.draw(&mut chart, &format!("{policy}{suffix}"), pen);
            }
        }
        chart.render()
    });
    panels(
        &format!(
            "The decision at each size of stock that the manager sees.{}",
            if has_range { RANGE_GUIDE } else { "" }
        ),
        charts,
    )
}

/// A figure for each policy whose law differs between cells.
pub fn across_cells(run: &Run) -> Option<Markup> {
    if !(2..=MOST_OVERLAID).contains(&run.manifest.cells) {
        return None;
    }
    let top = extent(run.cells.iter().filter_map(top))?.1;
    let mut policies: IndexMap<&str, Vec<(&Cell, Vec<Row>)>> = IndexMap::new();
    for cell in &run.cells {
        for (policy, rows) in grouped(cell.rows(TableId::ControlLaw), "policy") {
            policies.entry(policy).or_default().push((cell, rows));
        }
    }
    // A fixed rule is tabulated on stocks that follow the model, so its words tell best whether it changes.
    let is_same_rule = |policy: &str| {
        let mut about = run.cells.iter().flat_map(|cell| cell.rows_where(TableId::Policies, "policy", policy));
        about.next().is_some_and(|first| {
            first.text("preparation") != "solved"
                && about.all(|row| row.text("description") == first.text("description"))
        })
    };
    let (mut charts, mut has_range) = (Vec::new(), false);
    for (policy, cells) in policies.iter().filter(|(policy, _)| !is_same_rule(policy)).take(super::MOST_PANELS / 4) {
        for column in ["harvest_rate", "escapement"] {
            let laws: Vec<_> = cells.iter().map(|(_, rows)| Law::each(rows, column, top)).collect();
            if laws.windows(2).all(|pair| pair[0] == pair[1]) {
                continue;
            }
            let mut chart = chart(run, format!("{} under {policy}", run.term(column).words), column, top);
            for ((cell, _), laws) in cells.iter().zip(laws) {
                for (suffix, law) in laws {
                    has_range |= law.is_range();
                    law.draw(&mut chart, &format!("{}{suffix}", cell.label), Pen::ordered(cell.index, run.cells.len()));
                }
            }
            charts.push(chart.render());
        }
    }
    figures(
        &format!(
            "Here each line is a cell, for the policies that change between cells.{}",
            if has_range { RANGE_GUIDE } else { "" }
        ),
        charts,
    )
}
