//! The trade-off between a high catch and a steady one.

use crate::report::chart::{Chart, Mark, Pen};
use crate::report::digest::Run;
use crate::report::markup::figures;
use maud::Markup;

const MOST_LARGE_POINTS: usize = 80;

pub fn figure(run: &Run) -> Option<Markup> {
    let outcomes = &run.outcomes;
    let count: usize = outcomes.points.values().map(Vec::len).sum();
    if count < 2 {
        return None;
    }
    let spread = run.term("sd_catch").axis().covering(0.0);
    let mut chart = Chart::new("Mean catch against its standard deviation", spread, run.term("mean_catch").axis());
    let frontier = outcomes.frontier.points();

    let mark = if count > MOST_LARGE_POINTS { Mark::Dots } else { Mark::Points };
    for (policy, points) in &outcomes.points {
        chart.named(policy, mark(points.clone(), run.pen(policy).faded(0.8)));
    }
    if frontier.len() > 1 {
        chart.named("Pareto frontier", Mark::Line(frontier.to_vec(), Pen::INK.thin()));
    }
    let sentences = [
        (true, "Up is more catch, and left is a steadier one."),
        (frontier.len() > 1, "The frontier joins the outcomes that no other beats on both."),
        (
            run.manifest.cells > 1,
            "Each point is a policy in one cell. A manager cannot choose between cells that differ in nature.",
        ),
        (outcomes.is_sample(), "The points are a sample of the cells; the frontier is over all of them."),
    ];
    let guide: Vec<&str> = sentences.into_iter().filter_map(|(applies, text)| applies.then_some(text)).collect();
    figures(&guide.join(" "), [chart.render()])
}
