//! Several stocks in one fishery: what the total yield costs each of them.

use super::policy_tables::{estimates, policy_name};
use super::stock::{curve_of, curves};
use super::{MOST_OPEN, futures, status, stock};
use crate::output::{Row, TableId};
use crate::report::chart::{Axis, Chart, Mark, Pen, Point, extent};
use crate::report::digest::{ALL, Cell, Run, at, grouped};
use crate::report::markup::{Line, counted, figures, folded, joined, table};
use maud::{Markup, html};

/// As many as there are colours.
const MOST_NAMED: usize = 7;
/// Each stock's own figures take some tens of kilobytes.
const MOST_IN_DETAIL: usize = 12;
const MOST_HYPOTHESES: usize = 4;
const POINTS: [&str; 6] = ["model.smsy", "model.msy", "model.umsy", "metrics.limit", "vulnerability", "fit.n"];
const GUIDE: &str = "A stock is overfished when the common rate takes more than its own Umsy, and lost when it can no \
    longer replace itself. Those curves are of equilibria at the nominal parameters. Risks are from the simulation.";

pub fn section(run: &Run, cell: &Cell) -> Option<Markup> {
    cell.stocks.first()?;
    let totals = curves(cell, "rate.yield");
    let equilibria = totals
        .iter()
        .take(MOST_HYPOTHESES)
        .flat_map(|(hypothesis, total)| [trade_off(cell, hypothesis, total), yields(run, cell, hypothesis, total)]);
    joined([
        figures(GUIDE, [risk_and_catch(run, cell)].into_iter().chain(equilibria)),
        by_policy(run, cell, "risk1"),
        folded("Each stock's catch", by_policy(run, cell, "mean_catch")),
        folded("Each stock's escapement", by_policy(run, cell, "mean_escapement")),
        joined(totals.iter().take(MOST_HYPOTHESES).map(|(hypothesis, _)| reference_points(run, cell, hypothesis))),
    ])
}

pub fn each_stock(run: &Run, cell: &Cell) -> Option<Markup> {
    let shown = MOST_IN_DETAIL / run.detailed().len();
    let own = |own: &Cell| {
        let parts = [
            stock::section(run, own),
            super::estimates::figures(run, own),
            status::section(run, own),
            futures::bands(run, own),
            futures::outlook(run, own),
        ];
        joined(parts).map(|parts| html! { details { summary { (own.label) } (parts) } })
    };
    let left_out = (cell.stocks.len() > shown)
        .then(|| html! { p.aside { "These are the first " (shown) " of " (counted(cell.stocks.len(), "stock")) "." } });
    joined([left_out].into_iter().chain(cell.stocks.iter().take(shown).map(own)))
}

fn mark_best_rate(chart: &mut Chart, cell: &Cell, hypothesis: &str) {
    cell.quantity("model.umsy", hypothesis).into_iter().for_each(|rate| chart.add(Mark::Upright(rate, "Best rate")));
}

fn trade_off(cell: &Cell, hypothesis: &str, total: &[Point]) -> Option<Markup> {
    let (rate, share) = (Axis::percent("Common harvest rate"), Axis::percent("Share").covering(0.0).covering(1.0));
    let mut chart = Chart::new(status::titled("Total yield against stocks harmed", hypothesis), rate, share);
    let over = |points: &[Point], whole: f64| points.iter().map(|(rate, value)| (*rate, value / whole)).collect();
    mark_best_rate(&mut chart, cell, hypothesis);
    chart.named("Yield, of the most", Mark::Line(over(total, cell.quantity("model.msy", hypothesis)?), Pen::INK));
    for (place, (name, words)) in
        [("rate.overfished", "Stocks overfished"), ("rate.lost", "Stocks lost")].into_iter().enumerate()
    {
        let shares = over(&curve_of(cell, name, hypothesis), cell.stocks.len() as f64);
        chart.named(words, Mark::Line(shares, Pen::ordered(place + 1, 4)));
    }
    chart.render()
}

fn yields(run: &Run, cell: &Cell, hypothesis: &str, total: &[Point]) -> Option<Markup> {
    let (rate, sustained) = (Axis::percent("Common harvest rate"), run.term("yield").axis().covering(0.0));
    let mut chart = Chart::new(status::titled("Each stock's yield", hypothesis), rate, sustained);
    mark_best_rate(&mut chart, cell, hypothesis);
    chart.named("Total", Mark::Line(total.to_vec(), Pen::INK));
    for (place, stock) in cell.stocks.iter().enumerate() {
        let own = curve_of(stock, "rate.yield", hypothesis);
        match cell.stocks.len() {
            ..=MOST_NAMED => chart.named(&stock.label, Mark::Line(own, Pen::series(place))),
            _ => chart.add(Mark::Line(own, Pen::INK.thin().faded(0.4))),
        }
    }
    chart.render()
}

fn whole<'a>(cell: &'a Cell, metric: &'a str) -> impl Iterator<Item = Row<'a>> {
    cell.rows_where(TableId::Summary, "metric", metric).filter(|row| row.text("hypothesis") == ALL)
}

/// A column of points for each policy, at its total catch. The stocks that are most at risk are named.
fn risk_and_catch(run: &Run, cell: &Cell) -> Option<Markup> {
    let catches = grouped(whole(cell, "mean_catch"), "policy");
    let risks = |stock: &Cell| -> Vec<Point> {
        let point = |row: Row| Some((at(catches.get(row.text("policy"))?[0], "value"), at(row, "value")));
        whole(stock, "risk1").filter_map(point).collect()
    };
    let each: Vec<Vec<Point>> = cell.stocks.iter().map(risks).collect();
    let worst = |place: &usize| extent(each[*place].iter().map(|point| point.1)).map_or(0.0, |risks| risks.1);
    let mut named: Vec<usize> = (0..each.len()).collect();
    named.sort_by(|a, b| worst(b).total_cmp(&worst(a)));
    let others = named.split_off(MOST_NAMED.min(each.len()));
    named.sort_unstable();
    let (least, most) = extent(each.iter().flatten().map(|point| point.0))?;
    // Room for the policies' names, which stand to the right of their lines.
    let margin = 0.08 * (most - least);
    let catch = Axis::linear(format!("Total {}", run.term("mean_catch").label().replacen("Mean", "mean", 1)));
    let catch = catch.covering((least - margin).max(0.0)).covering(most + margin);
    let risk = run.term("risk1").axis().covering(0.0).covering(0.01);
    let mut chart = Chart::new("Each stock's risk against the total catch", catch, risk);
    for (policy, rows) in catches.iter().filter(|_| catches.len() <= 2 * MOST_OPEN) {
        chart.add(Mark::Tag(at(rows[0], "value"), policy.to_string()));
    }
    let rest = others.iter().flat_map(|place| &each[*place]).copied().collect();
    chart.named("Other stocks", Mark::Dots(rest, Pen::INK.faded(0.4)));
    for (pen, place) in named.into_iter().enumerate() {
        chart.named(&cell.stocks[place].label, Mark::Points(each[place].clone(), Pen::series(pen)));
    }
    chart.render()
}

/// One metric of each stock under each policy, below the policy's total catch.
fn by_policy(run: &Run, cell: &Cell, metric: &str) -> Option<Markup> {
    whole(&cell.stocks[0], metric).next()?;
    let policies: Vec<&str> = whole(cell, "mean_catch").map(|row| row.text("policy")).collect();
    let line = |name: Markup, own: &Cell, metric: &str| {
        let rows = grouped(whole(own, metric), "policy");
        let value = |policy: &&str| estimates(run, rows.get(policy).map_or(&[], Vec::as_slice), "metric", &[metric]);
        Line { names: vec![name], values: policies.iter().flat_map(value).collect() }
    };
    let total = line(html! { strong { "All stocks: " (run.term("mean_catch").label()) } }, cell, "mean_catch");
    let each = cell.stocks.iter().map(|stock| line(html! { (stock.label) }, stock, metric));
    let headers: Vec<Markup> = policies.iter().map(|policy| policy_name(run, None, policy)).collect();
    let heading = format!("{}, by stock", run.term(metric).label());
    table(&[&heading], &headers, &[total].into_iter().chain(each).collect::<Vec<_>>())
}

fn reference_points(run: &Run, cell: &Cell, hypothesis: &str) -> Option<Markup> {
    let is_given = |name: &&str| cell.stocks.iter().any(|stock| stock.quantity(name, hypothesis).is_some());
    let names: Vec<&str> = POINTS.into_iter().filter(is_given).collect();
    let line = |stock: &Cell| {
        let rows: Vec<Row> = stock.rows_where(TableId::Quantities, "hypothesis", hypothesis).collect();
        Line { names: vec![html! { (stock.label) }], values: estimates(run, &rows, "name", &names) }
    };
    let headers: Vec<Markup> = names.iter().map(|name| run.term(name).header()).collect();
    table(&[&status::titled("Stock", hypothesis)], &headers, &cell.stocks.iter().map(line).collect::<Vec<_>>())
}
