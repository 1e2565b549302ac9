//! From a cell's finished tallies to its summary, its outlook and what they imply.

use super::engine::Engine;
use super::prepare::rows;
use crate::findings::Findings;
use crate::model::World;
use crate::numeric::{show, show_digits};
use crate::objective::Constraint;
use crate::output::{Frame, TableId, Tables};
use crate::scenario::Cell;
use crate::simulate::{Estimate, Metric, Simulator, Tally};
use crate::solve::decision::Payoffs;
use crate::solve::search::{Aim, PRECISION, PRECISION_AT_EDGE};

/// A difference counts when it is this many standard errors: two-sided at 5%.
const SIGNIFICANT: f64 = 1.96;

/// A tally for each hypothesis and policy, the weighted whole first.
pub type Tallies = Vec<Vec<Tally>>;

/// The metrics of each policy that runs.
pub fn metrics<E: Engine>(engine: &E, cell: &Cell, names: &[String]) -> Vec<Vec<Metric>> {
    let own = engine.simulator().metrics();
    names.iter().map(|name| cell.metrics_of(&own, name, names)).collect()
}

pub fn conclude<E: Engine>(engine: &E, cell: &Cell, names: &[String], tallies: &Tallies) -> Tables {
    let (metrics, mut tables) = (metrics(engine, cell, names), Tables::default());
    let hypotheses = [World::ALL].into_iter().chain(cell.backgrounds.iter().map(|(name, _)| name.as_str()));
    for (hypothesis, tallies) in hypotheses.zip(tallies) {
        for ((policy, metrics), tally) in names.iter().zip(&metrics).zip(tallies) {
            let label = |frame: Frame| frame.label("policy", policy.as_str()).label("hypothesis", hypothesis);
            let all = metrics
                .iter()
                .enumerate()
                .map(|(index, metric)| (metric.name.as_str(), tally.estimate(metrics, index)));
            let (versus, own): (Vec<_>, Vec<_>) = all.partition(|(name, _)| name.starts_with("versus."));
            let summary = with_estimates(
                Frame::new(own.len()).texts("metric", own.iter().map(|(name, _)| name)),
                "value",
                own.iter().map(|(_, estimate)| *estimate),
            );
            tables.add(TableId::Summary, label(summary));
            for (event, name) in engine.simulator().events().into_iter().enumerate().filter(|_| cell.keep.details) {
                let years = engine.clock().stamp(Frame::new(engine.clock().len())).label("event", name.as_str());
                tables.add(TableId::Outlook, label(with_estimates(years, "probability", tally.yearly(event))));
            }
            if hypothesis == World::ALL {
                let tuned = engine.entries().iter().find(|entry| entry.name == *policy && entry.is_searched());
                let mut findings =
                    judge(&own, tuned.map(|entry| &entry.aim), cell.findings.value("metrics.confidence"));
                let was_constrained = tuned.is_some_and(|entry| entry.is_constrained());
                findings.extend(&check_constraints(&cell.search.constraints, metrics, tally, was_constrained));
                let precision = if cell.search.constraints.is_empty() { PRECISION } else { PRECISION_AT_EDGE };
                let slight = precision * own[0].1.value.abs();
                versus
                    .into_iter()
                    .for_each(|(name, gain)| compare(&name["versus.".len()..], gain, slight, &mut findings));
                tables.append(rows(&findings, Some(policy), hypothesis));
            }
        }
    }
    if tallies.len() > 1 {
        tables.append(decide(engine, cell, names, &tallies[1..]));
    }
    tables
}

/// The decision analysis over the policies that a manager could follow. `tallies` are by hypothesis.
fn decide<E: Engine>(engine: &E, cell: &Cell, names: &[String], tallies: &[Vec<Tally>]) -> Tables {
    let is_option = |policy: &usize| {
        engine.entries().iter().any(|entry| entry.name == names[*policy] && !engine.knows_truth(&entry.sample))
    };
    let (options, metrics): (Vec<usize>, _) =
        ((0..names.len()).filter(is_option).collect(), engine.simulator().metrics());
    if options.is_empty() {
        return Tables::default();
    }
    let payoffs = Payoffs {
        hypotheses: cell.backgrounds.iter().map(|(name, _)| name.as_str()).zip(engine.simulator().weights()).collect(),
        policies: options.iter().map(|policy| names[*policy].as_str()).collect(),
        values: tallies
            .iter()
            .map(|tallies| options.iter().map(|policy| tallies[*policy].estimate(&metrics, 0).value).collect())
            .collect(),
    };
    let mut tables = rows(&payoffs.overall(), None, World::ALL);
    for (policy, name) in payoffs.policies.iter().enumerate() {
        tables.append(rows(&payoffs.of_policy(policy), Some(name), World::ALL));
        for (hypothesis, (under, _)) in payoffs.hypotheses.iter().enumerate() {
            let mut findings = Findings::default();
            findings.number("decision.regret", payoffs.regret(hypothesis, policy));
            tables.append(rows(&findings, Some(name), under));
        }
    }
    tables
}

fn with_estimates(frame: Frame, column: &str, estimates: impl Iterator<Item = Estimate>) -> Frame {
    let (values, errors): (Vec<f64>, Vec<f64>) = estimates.map(|estimate| (estimate.value, estimate.se)).unzip();
    frame.numbers(column, values).numbers("se", errors)
}

/// How a policy did on the fresh futures, against its search.
fn judge(estimates: &[(&str, Estimate)], aim: Option<&Aim>, confidence: Option<f64>) -> Findings {
    let mut findings = Findings::default();
    if let Some(aim) = aim {
        let (_, aimed) =
            estimates.iter().find(|(name, _)| aim.metric.as_deref() == Some(name)).unwrap_or(&estimates[0]);
        findings.estimate("search.out_of_sample", aimed.value, Some(aimed.se));
    }
    if let Some(((_, misled), level)) = estimates.iter().find(|(name, _)| *name == "p_misled").zip(confidence)
        && misled.value - SIGNIFICANT * misled.se > 1.0 - level
    {
        findings.warn(format!(
            "Its `p_misled` of {} is more than `metrics.confidence` allows, so Bayes' rule is overconfident here, and \
             `p_confident` and `years_to_confidence` flatter it.",
            show_digits(misled.value, 2)
        ));
    }
    if estimates.iter().any(|(name, estimate)| *name == "p_collapsed" && estimate.value > 0.0) {
        findings.warn("A state falls to zero and stops there. Outputs are still worked out as written, so a catch that does not depend on the stock goes on.");
    }
    findings
}

/// Whether a policy keeps the constraints on the fresh futures, and how sure that is.
fn check_constraints(constraints: &[Constraint], metrics: &[Metric], tally: &Tally, is_tuned: bool) -> Findings {
    let (mut findings, mut keeps_all, mut breaks_any) = (Findings::default(), true, false);
    for bound in constraints {
        let Some(index) = metrics.iter().position(|metric| metric.name == bound.metric) else { continue };
        let (shown, Estimate { value, se }) =
            (tally.estimate(metrics, index).value, tally.fair_estimate(metrics, index));
        let (keeps, seems_to_keep) = (bound.violation(value) == 0.0, bound.violation(shown) == 0.0);
        keeps_all &= keeps;
        let may_be_bias = bound.bound < shown && shown - tally.most_bias(metrics, index) <= bound.bound;
        if keeps != seems_to_keep || (!keeps && may_be_bias) {
            let text = format!(
                "Its `{}` of {} is the highest of many noisy yearly estimates, and so is biased upward. With years of like \
                 risk pooled it is {}, so it is taken {}to meet {bound}. More `simulation.replicates` lessen the bias.",
                bound.metric,
                show(shown),
                show(value),
                if keeps { "" } else { "not " }
            );
            // A tuned rule that keeps the bound has done so on two independent samples.
            if is_tuned && keeps { findings.find(text) } else { findings.warn(text) }
        }
        if keeps {
            continue;
        }
        let text = format!("It does not meet {bound} in the simulation, where that is {}", show(shown));
        // A tuned rule also carries the error of the search's own sample.
        let is_near = (value - bound.bound).abs() <= if is_tuned { 2.0 } else { 1.0 } * SIGNIFICANT * se;
        breaks_any |= !is_near;
        match (is_tuned, is_near) {
            (true, false) => findings.warn(format!(
                "{text}, although it did in the search. Raise `search.replicates`, or tighten the bound."
            )),
            (true, true) => findings.find(format!(
                "{text}. It was tuned to the bound on other futures, and the gap is within sampling error."
            )),
            (false, _) => findings.find(format!("{text}.")),
        }
    }
    if !constraints.is_empty() {
        findings.number("meets_constraints", f64::from(keeps_all));
        findings.number("breaks_constraints", f64::from(breaks_any));
    }
    findings
}

/// `slight` is how far two tunings of one rule may differ. Paired errors can be far smaller.
fn compare(simpler: &str, Estimate { value, se }: Estimate, slight: f64, findings: &mut Findings) {
    let is_slight = value.abs() <= slight;
    let is_better = value > SIGNIFICANT * se && !is_slight;
    findings.estimate(format!("versus.{simpler}.gain"), value, Some(se));
    findings.number(format!("versus.{simpler}.significant"), if se.is_nan() { f64::NAN } else { f64::from(is_better) });
    let difference = format!("the paired difference in the objective is {}", show(value));
    findings.find(match se.is_nan() {
        true => format!("Against `{simpler}`, {difference}. One replicate cannot test it."),
        false => format!(
            "It is {}significantly better than `{simpler}`: {difference} (standard error {}){}.",
            if is_better { "" } else { "not " },
            show_digits(se, 2),
            if is_slight { ", which is within the precision of tuning" } else { "" }
        ),
    });
}
