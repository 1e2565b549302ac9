//! How the catch and the stock are distributed over years and futures.

use super::{MOST_OPEN, MOST_PANELS};
use crate::output::{Row, TableId};
use crate::report::chart::{Axis, Chart, Mark, extent};
use crate::report::digest::{Cell, Run, at, grouped};
use crate::report::markup::{self, folded, joined, panels};
use maud::Markup;

const VARIABLES: [&str; 2] = ["catch", "stock"];

/// Each policy's bins, as `[lower, upper, share]`, and the highest edge of any.
struct Histograms<'a> {
    variable: &'a str,
    policies: Vec<(&'a str, Vec<[f64; 3]>)>,
    top: f64,
}

pub fn figures(run: &Run, cell: &Cell) -> Option<Markup> {
    let all: Vec<Histograms> = VARIABLES.into_iter().filter_map(|name| Histograms::new(cell, name)).collect();
    let overlaid = markup::figures(
        "The share of simulated years, after burn-in, in which the catch or the stock is above each level.",
        all.iter().map(|histograms| histograms.exceedance(run)),
    );
    let guide = "The same years as histograms, without the rare highest values. Each has its own vertical scale.";
    let each =
        joined(all.iter().enumerate().map(|(place, own)| panels(if place == 0 { guide } else { "" }, own.each(run))));
    let is_long = all.first()?.policies.len() > MOST_OPEN;
    joined([overlaid, if is_long { folded("Histograms for each policy", each) } else { each }])
}

/// Leaves out the last bin where it holds the tail, and so has a width of its own.
fn even_bins(rows: &[Row]) -> Vec<[f64; 3]> {
    let mut bins: Vec<[f64; 3]> =
        rows.iter().map(|row| ["lower", "upper", "share"].map(|name| at(*row, name))).collect();
    let width = bins.first().map_or(0.0, |bin| bin[1] - bin[0]);
    bins.pop_if(|last| (last[1] - last[0] - width).abs() > 1e-6 * width);
    bins
}

impl<'a> Histograms<'a> {
    fn new(cell: &'a Cell, variable: &'a str) -> Option<Self> {
        let policies = grouped(cell.rows_where(TableId::Distributions, "variable", variable), "policy");
        let policies: Vec<_> = policies.into_iter().map(|(policy, rows)| (policy, even_bins(&rows))).collect();
        let top = extent(policies.iter().flat_map(|(_, bins)| bins).map(|bin| bin[1]))?.1;
        Some(Self { variable, policies, top })
    }

    fn axis(&self, run: &Run) -> Axis {
        run.term(self.variable).axis().covering(0.0).ending(self.top)
    }

    fn exceedance(&self, run: &Run) -> Option<Markup> {
        let title = format!("How often the {} exceeds a level", self.variable);
        let mut chart = Chart::new(title, self.axis(run), Axis::percent("Share of years").covering(0.0));
        for (policy, bins) in &self.policies {
            let above = bins.iter().scan(1.0, |left: &mut f64, [_, upper, share]| {
                *left = (*left - share).max(0.0);
                Some((*upper, *left))
            });
            chart.named(policy, Mark::Line([(0.0, 1.0)].into_iter().chain(above).collect(), run.pen(policy)));
        }
        chart.render()
    }

    fn each(&self, run: &Run) -> impl Iterator<Item = Option<Markup>> {
        self.policies.iter().take(MOST_PANELS).map(|(policy, bins)| {
            let title = format!("{} under {policy}", run.term(self.variable).words);
            let mut chart = Chart::new(title, self.axis(run), Axis::percent("Share of years")).short();
            chart.add(Mark::Bars(bins.clone(), run.pen(policy).faded(0.8)));
            chart.render()
        })
    }
}
