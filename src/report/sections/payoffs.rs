//! Policies under rival hypotheses (Walters and Hilborn 1975, Tables 1-3 and Figure 6).

use super::policy_tables::{estimates, metric_table, policy_name};
use crate::numeric::{linspace, show_digits};
use crate::output::{Row, TableId};
use crate::report::chart::{Axis, Chart, Mark};
use crate::report::digest::{ALL, Cell, Run, at, grouped};
use crate::report::markup::{Line, figures, joined, table};
use maud::{Markup, html};

const CRITERIA: [&str; 4] = ["decision.expected_value", "decision.regret", "decision.max_regret", "decision.efficient"];
const CONFIDENCE: [&str; 3] = ["years_to_confidence", "p_confident", "p_misled"];

/// A policy that a manager could follow.
struct Choice<'a> {
    policy: &'a str,
    /// Its objective under each hypothesis.
    payoffs: Vec<Row<'a>>,
    quantities: Vec<Row<'a>>,
}

pub fn section(run: &Run, cell: &Cell) -> Option<Markup> {
    let weights = cell.rows_where(TableId::Quantities, "name", "weight").filter(|row| row.text("policy").is_empty());
    let weights: Vec<(&str, f64)> = weights.map(|row| (row.text("hypothesis"), at(row, "value"))).collect();
    let choice = |(policy, rows): (_, Vec<_>)| {
        let own = cell.rows_where(TableId::Quantities, "policy", policy).filter(|row| row.text("hypothesis") == ALL);
        let quantities: Vec<Row> = own.filter(|row| CRITERIA.contains(&row.text("name"))).collect();
        (!quantities.is_empty()).then_some(Choice { policy, payoffs: rows, quantities })
    };
    let payoffs = cell.rows_where(TableId::Summary, "metric", "objective").filter(|row| row.text("hypothesis") != ALL);
    let choices: Vec<Choice> = grouped(payoffs, "policy").into_iter().filter_map(choice).collect();
    joined([payoff_table(run, &weights, &choices), against_weight(run, &weights, &choices), confidence(run, cell)])
}

fn payoff_table(run: &Run, weights: &[(&str, f64)], choices: &[Choice]) -> Option<Markup> {
    let truths = weights.iter().map(|(name, weight)| {
        html! { "If " (name) small { "weight " (show_digits(100.0 * weight, 3)) "%" } }
    });
    let headers: Vec<Markup> = truths.chain(CRITERIA.map(|name| run.term(name).header())).collect();
    let line = |choice: &Choice| {
        let payoffs = choice.payoffs.iter().flat_map(|row| estimates(run, &[*row], "metric", &["objective"]));
        Line {
            names: vec![policy_name(run, None, choice.policy)],
            values: payoffs.chain(estimates(run, &choice.quantities, "name", &CRITERIA)).collect(),
        }
    };
    let payoffs = table(&["Policy"], &headers, &choices.iter().map(line).collect::<Vec<_>>())?;
    Some(html! {
        p.aside { "The objective under each hypothesis. Regret is what a policy loses against the best one for the truth." }
        (payoffs)
    })
}

fn against_weight(run: &Run, weights: &[(&str, f64)], choices: &[Choice]) -> Option<Markup> {
    let [(first, weight), _] = *weights else { return None };
    let expected = |choice: &Choice, weight: f64| {
        choice.payoffs.iter().zip([weight, 1.0 - weight]).map(|(row, weight)| weight * at(*row, "value")).sum::<f64>()
    };
    let best = |weight: f64| choices.iter().map(|choice| expected(choice, weight)).fold(f64::MIN, f64::max);
    let chart = |title: &str, value: &dyn Fn(&Choice, f64) -> f64| {
        let mut chart = Chart::new(title, Axis::percent(format!("Weight of {first}")), Axis::linear(title));
        chart.add(Mark::Upright(weight, "Given"));
        for choice in choices {
            let points = linspace(0.0, 1.0, 101).into_iter().map(|weight| (weight, value(choice, weight)));
            chart.named(choice.policy, Mark::Line(points.collect(), run.pen(choice.policy)));
        }
        chart.render()
    };
    let shortfall = |choice: &Choice, weight: f64| best(weight) - expected(choice, weight);
    figures(
        "How the choice depends on the weights. A policy is the best where its shortfall is zero. Each policy stays \
         as it was prepared for the given weights.",
        [chart("Expected objective", &expected), chart("Shortfall from the best", &shortfall)],
    )
}

fn confidence(run: &Run, cell: &Cell) -> Option<Markup> {
    let whole = cell.rows_where(TableId::Summary, "hypothesis", ALL);
    let rows: Vec<Row> = whole.filter(|row| CONFIDENCE.contains(&row.text("metric"))).collect();
    let years = metric_table(run, None, &rows, &CONFIDENCE)?;
    Some(html! {
        p.aside { "How soon each policy reveals the truth. The years are a mean over the futures in which it does." }
        (years)
    })
}
