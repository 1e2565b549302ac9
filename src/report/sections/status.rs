//! The stock against its reference points: profiles, goal ranges and the Kobe plot.

use super::stock::{curve_of, curves};
use super::{MOST_OPEN, MOST_PANELS};
use crate::output::{Row, TableId};
use crate::report::chart::{Axis, Chart, Mark, Pen, Point, extent};
use crate::report::digest::{ALL, Cell, Run, at, grouped};
use crate::report::markup::{Line, figures, joined, table};
use maud::{Markup, html};

const PROFILE_GUIDE: &str = "The yield profile is the chance that an escapement, held for ever, yields over that share \
    of MSY. The overfishing profile is the chance that it yields less for want of spawners. Both count the uncertainty \
    of the prior, or else of the fit. ";
const KOBE_GUIDE: &str = "In the Kobe plot, large symbols are each policy's means and small ones are single years. \
    Left of 1 the stock is overfished, and above 1 it is being overfished, by the nominal model without noise.";
/// The shares of MSY that have profiles.
const PERCENTS: [u8; 3] = [90, 80, 70];
/// How many of a future's last years are marked.
const MOST_YEARS: usize = 50;

pub fn section(run: &Run, cell: &Cell) -> Option<Markup> {
    let hypotheses = grouped(cell.rows_where(TableId::Quantities, "name", "model.smsy"), "hypothesis");
    let mut reviewed: Vec<&str> = curves(cell, "profile.90").into_iter().map(|(name, _)| name).collect();
    reviewed.sort_by_key(|name| *name != ALL);
    reviewed.truncate(MOST_PANELS);
    let both = |name: &&str| {
        [("Yield profile", "profile"), ("Overfishing profile", "overfishing")]
            .map(|kind| profile(run, cell, kind, name))
    };
    let profiles: Vec<_> = reviewed.iter().flat_map(both).flatten().collect();
    let plots: Vec<_> = hypotheses.keys().take(MOST_PANELS).filter_map(|name| kobe(run, cell, name)).collect();
    let guide = [(&profiles, PROFILE_GUIDE), (&plots, KOBE_GUIDE)].into_iter().filter(|(own, _)| !own.is_empty());
    let mut guide: String = guide.map(|(_, text)| text).collect();
    if hypotheses.len() > MOST_PANELS {
        guide += &format!(" Only the first {MOST_PANELS} hypotheses are shown.");
    }
    joined([figures(&guide, profiles.into_iter().chain(plots).map(Some)), goal_ranges(run, cell)])
}

pub fn titled(title: &str, hypothesis: &str) -> String {
    if hypothesis == ALL { title.into() } else { format!("{title} if {hypothesis} is true") }
}

fn profile(run: &Run, cell: &Cell, (title, curve): (&str, &str), hypothesis: &str) -> Option<Markup> {
    let chance = Axis::percent("Probability").covering(0.0).covering(1.0);
    let mut chart = Chart::new(titled(title, hypothesis), run.term("escapement").axis(), chance);
    let quantity = |name| cell.quantity(name, hypothesis);
    let lines = PERCENTS.map(|percent| curve_of(cell, &format!("{curve}.{percent}"), hypothesis));
    lines[0].first()?;
    if let Some(probability) = quantity("reference.probability") {
        if let Some((lower, upper)) = quantity("goal.90.lower").zip(quantity("goal.90.upper")) {
            chart.named("Goal range", Mark::Band(vec![[lower, 0.0, 1.0], [upper, 0.0, 1.0]], Pen::INK.faded(0.1)));
        }
        if curve == "profile" {
            chart.add(Mark::Level(probability, ""));
        }
    }
    for (place, (percent, line)) in PERCENTS.into_iter().zip(lines).enumerate() {
        chart.named(&format!("{percent}% of MSY"), Mark::Line(line, Pen::ordered(place, 4)));
    }
    let smsy = quantity("model.smsy.q50").or(quantity("model.smsy"));
    smsy.into_iter().for_each(|smsy| chart.add(Mark::Upright(smsy, "Smsy")));
    chart.render()
}

fn goal_ranges(run: &Run, cell: &Cell) -> Option<Markup> {
    let (fish, share) = (run.term("escapement"), run.term("reference.probability"));
    let mut lines = Vec::new();
    for row in cell.rows_where(TableId::Quantities, "name", "reference.probability").take(MOST_PANELS) {
        let hypothesis = row.text("hypothesis");
        for percent in PERCENTS {
            let goal = |part: &str| cell.quantity(&format!("goal.{percent}.{part}"), hypothesis);
            lines.push(Line {
                names: vec![html! { (titled(&format!("{percent}% of MSY"), hypothesis)) }],
                values: vec![
                    share.estimate(row.number("value"), None),
                    fish.estimate(goal("lower"), None),
                    fish.estimate(goal("upper"), None),
                    share.estimate(goal("peak"), None),
                ],
            });
        }
    }
    let headers = ["With a chance of", "From", "To", "Best chance"].map(|header| html! { (header) });
    table(&[&format!("{} that yields", fish.label())], &headers, &lines)
}

fn kobe(run: &Run, cell: &Cell, hypothesis: &str) -> Option<Markup> {
    let reference = |name| cell.quantity(name, hypothesis).filter(|level| *level > 0.0);
    let (variable, label, size) = match reference("model.bmsy") {
        Some(bmsy) => ("stock", "Biomass / Bmsy", bmsy),
        None => ("escapement", "Spawners / Smsy", reference("model.smsy")?),
    };
    let umsy = reference("model.umsy")?;
    let relative = |stock: f64, rate: f64| (stock / size, rate / umsy);
    let of = |table| cell.rows_where(table, "hypothesis", hypothesis);
    let mean = |rows: &[Row], variable: &str| {
        let row = rows.iter().find(|row| row.text("metric").strip_prefix("mean_") == Some(variable));
        row.map_or(f64::NAN, |row| at(*row, "value"))
    };
    let means: Vec<(&str, Point)> = grouped(of(TableId::Summary), "policy")
        .into_iter()
        .map(|(policy, rows)| (policy, relative(mean(&rows, variable), mean(&rows, "harvest_rate"))))
        .collect();
    let history: Vec<Point> = of(TableId::Data)
        .filter_map(|row| Some(relative(row.number("biomass")?, row.number("catch")? / row.number("biomass")?)))
        .collect();
    let first_future = of(TableId::Trajectories).filter(|row| means.len() <= MOST_OPEN && at(*row, "replicate") == 0.0);
    let years = grouped(first_future, "policy").into_iter().map(|(policy, rows)| {
        let last = rows.iter().rev().take(MOST_YEARS);
        (policy, last.map(|row| relative(at(*row, variable), at(*row, "harvest_rate"))).collect::<Vec<_>>())
    });
    let all = || means.iter().map(|(_, point)| point).chain(&history);
    let right = (1.2 * extent(all().map(|point| point.0))?.1).max(2.0);
    let top = (1.2 * extent(all().map(|point| point.1))?.1).max(2.0);
    let (across, up) = (Axis::linear(label).ending(right), Axis::linear("Harvest rate / Umsy").ending(top));
    let mut chart = Chart::new(titled("Kobe plot", hypothesis), across, up);
    let (red, amber, green) = (Pen::series(1), Pen::series(4), Pen::series(2));
    for ([from, to], [low, high], pen) in [
        ([0.0, 1.0], [1.0, top], red.faded(0.16)),
        ([0.0, 1.0], [0.0, 1.0], amber.faded(0.08)),
        ([1.0, right], [1.0, top], amber.faded(0.08)),
        ([1.0, right], [0.0, 1.0], green.faded(0.12)),
    ] {
        chart.add(Mark::Band(vec![[from, low, high], [to, low, high]], pen));
    }
    chart.add(Mark::Upright(1.0, ""));
    chart.add(Mark::Level(1.0, ""));
    years.for_each(|(policy, points)| chart.add(Mark::Dots(points, run.pen(policy).faded(0.4))));
    let last = history.last().copied();
    chart.named("Years of data", Mark::Line(history, Pen::INK.thin()));
    chart.named("Last year of data", Mark::Points(last.into_iter().collect(), Pen::INK));
    means.into_iter().for_each(|(policy, point)| chart.named(policy, Mark::Points(vec![point], run.pen(policy))));
    chart.render()
}
