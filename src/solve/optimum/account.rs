//! What is said of the optimum: its value and bound, how it was found, and how it differs from a simple rule.

use super::bound::{Bound, objective_per_value};
use super::network::{Network, SIMPLE};
use super::pilot::{Habit, Pilot};
use super::trials::Trials;
use super::{Found, Method};
use crate::findings::{Failure, Findings};
use crate::model::Control;
use crate::numeric::{interpolate, show, show_count, show_digits};
use crate::objective::Reward;
use crate::simulate::Estimate;
use crate::simulate::yearly::{Situation, control_law};
use crate::solve::dynamic::{Charge, Span};

/// A policy is level with its bound within this share of it, and two standard errors.
const LEVEL: f64 = 0.003;
/// A grid is coarse if its value changes by this share when the spacing is doubled.
const COARSE: f64 = 0.03;

/// Two harvest rates are about the same if they differ by less than this, and by less than this share.
const SAME_RATE: (f64, f64) = (0.03, 0.1);

/// A policy fishes in pulses if it closes in this share of years more than the simple rule does.
const PULSING: f64 = 0.2;

/// "a", "a and b" or "a, b and c", without repeats.
pub fn listed(items: &[&str]) -> String {
    let items: Vec<&str> = items.iter().copied().collect::<indexmap::IndexSet<_>>().into_iter().collect();
    match items.split_last() {
        Some((last, [])) => last.to_string(),
        Some((last, others)) => format!("{} and {last}", others.join(", ")),
        None => String::new(),
    }
}

/// `obstacle` is why the grid was not used or not kept, if it was not.
pub fn describe(
    trials: &Trials,
    method: Method,
    simple: Option<&Network>,
    bound: Option<Bound>,
    obstacle: Option<String>,
) -> Result<Found, Failure> {
    let (simulator, policy, mut findings) = (trials.simulator, method.policy(trials), Findings::default());
    let rival = simple.map(|simple| trials.policy(simple.clone()));
    let [objective, gain] = trials.fresh().compare(&policy, rival.as_ref().unwrap_or(&policy))?;
    report_value(trials, &method, objective, bound.as_ref(), &mut findings);
    report_method(trials, &method, obstacle, &mut findings);
    let is_quota = trials.limits.control(Control::Rate) == Control::Quota;
    let pilot = Pilot::play_steadily(simulator, &policy, trials.streams)?;
    let habits = pilot.habits(is_quota);
    let Some((simple, rival)) = simple.zip(rival) else {
        findings.find("No simple rule was found that keeps the constraints.");
        return Ok(Found { method, findings, habits });
    };
    let rivals = Pilot::play_steadily(simulator, &rival, trials.streams)?;
    let stocks: Vec<f64> = habits.iter().map(|habit| habit.stock).collect();
    // Where a decision also rests on the last one, only the years that the rule meets show what it does.
    let shares: Vec<f64> =
        if trials.limits.change.is_some() || trials.limits.review > 1 || !trials.limits.first_catches.is_empty() {
            let (own, shares): (Vec<f64>, Vec<f64>) =
                rivals.habits(is_quota).iter().map(|habit| (habit.stock, habit.shares[1][0])).unzip();
            stocks.iter().filter(|_| !own.is_empty()).map(|stock| interpolate(&own, &shares, *stock)).collect()
        } else {
            let (law, bias) = (
                control_law(&simulator.worlds, &rival, Situation::default(), &stocks)?,
                simulator.worlds[0].noise.implementation.bias,
            );
            law.iter().zip(&stocks).map(|((catch, _), stock)| bias * catch / stock).collect()
        };
    findings.estimate("gain_over_simple", gain.value, Some(gain.se));
    findings.find(match &method {
        Method::Search { weights, .. } if weights.len() == SIMPLE => {
            "No richer rule was found that does better than the best simple one.".into()
        }
        _ => format!(
            "The best simple rule {}. {}{}",
            simple.linear_in_words(),
            contrast(&habits, &shares),
            earnings(&method.heeds(), objective, gain)
        ),
    });
    if simulator.has_ages() && pilot.closed() > rivals.closed() + PULSING {
        let cause = if matches!(simulator.objective.reward, Reward::Catch) {
            "That is the best for ages when only the total catch counts"
        } else {
            "The reward hardly favours a steady catch"
        };
        findings.warn(format!(
            "It fishes in pulses: it is closed in {}% of years, to let the fish grow. {cause}. For a steadier fishery, \
             use a concave `objective.kind` such as `power`, or a constraint on `aav`.",
            show_digits(100.0 * pilot.closed(), 2)
        ));
    }
    Ok(Found { method, findings, habits })
}

/// `objective` is the policy's on futures that it was not fitted to.
fn report_value(trials: &Trials, method: &Method, objective: Estimate, bound: Option<&Bound>, findings: &mut Findings) {
    let (per_value, plan) = (objective_per_value(trials.simulator), method.plan());
    let is_fine = bound.is_none_or(|bound| bound.grid_error <= COARSE * bound.objective.abs());
    let reaches = |bound: &Bound| {
        objective.value >= bound.objective - LEVEL * bound.objective.abs() - bound.grid_error - 2.0 * objective.se
    };
    let is_optimal = plan.zip(bound).is_some_and(|(plan, bound)| {
        // A bound for the simulated years is out of reach of a policy that leaves fish for later ones.
        let is_proven = if bound.is_endless { reaches(bound) } else { plan.whole.charge == Charge::None };
        plan.whole.sees_stock() && plan.span == Span::Endless && is_fine && is_proven
    });
    match (plan, bound) {
        (Some(plan), Some(bound)) if is_optimal && bound.is_endless && plan.whole.charge == Charge::None => {
            findings.number("value", plan.value)
        }
        _ => {
            // An estimate that chance has put above the bound is brought down to it.
            let is_near = |bound: &&Bound| objective.value <= bound.objective + 3.0 * objective.se;
            let value = bound.filter(is_near).map_or(objective.value, |bound| bound.objective.min(objective.value));
            findings.estimate("value", value / per_value, Some(objective.se / per_value));
        }
    }
    findings.number("bound", bound.map_or(f64::NAN, |bound| bound.objective / per_value));
    findings.number("optimal", f64::from(is_optimal));
    if plan.is_some() {
        findings.number("plans_beyond", 1.0);
    }
    let Some(Bound { objective, grid_error, is_endless, eased }) = bound else { return };
    findings.number("bound.objective", *objective);
    findings.number("grid_error", grid_error / per_value);
    let mut eased = eased.clone();
    eased.extend((!is_endless).then_some("no years after the simulated ones"));
    if !eased.is_empty() {
        findings.assume(format!("Its `bound` is the optimum of an easier problem, with {}.", listed(&eased)));
    }
    if !is_fine {
        findings.warn(format!(
            "Its `bound` of {} is rough: it changes by {} when the grid's spacing is doubled.",
            show(objective / per_value),
            show_digits(grid_error / per_value, 2)
        ));
    }
}

fn report_method(trials: &Trials, method: &Method, obstacle: Option<String>, findings: &mut Findings) {
    let Some(plan) = method.plan() else {
        findings.number("search.replicates", trials.settings.replicates as f64);
        findings.assume(format!(
            "It was found by a search on {} futures of its own, since {}. A better policy may exist.",
            show_count(trials.settings.replicates as u64),
            obstacle.unwrap_or_default()
        ));
        return;
    };
    findings.number("states", plan.states() as f64);
    findings.assume(match plan.span {
        Span::Endless => "It plans for years beyond the simulated ones, and leaves fish for them.".into(),
        Span::Years(years) => format!(
            "Any policy that fishes may lose this stock in the end, so the long-run mean says nothing. It plans for the \
             simulated years: each decision looks {years} years ahead, which is about the mean of those to come."
        ),
    });
    let (price, what) = match plan.whole.charge {
        Charge::None => return,
        Charge::Risk { price, .. } => (price, "a year below the limit"),
        Charge::Change { price, .. } => (price, "each unit of change in the catch"),
    };
    findings.number("price", price);
    findings
        .find(format!("It keeps the constraints by counting {what} as a loss of {} in reward.", show_digits(price, 2)));
}

/// How the policy's usual harvest compares with a rule's `shares` at the same stocks.
fn contrast(habits: &[Habit], shares: &[f64]) -> String {
    if shares.len() < 3 {
        return "This policy".into();
    }
    let sizes = [
        (shares.len() / 10, "a small stock"),
        (shares.len() / 2, "a usual one"),
        (shares.len() * 9 / 10, "a large one"),
    ];
    let clause = |(place, size): (usize, &str)| {
        let (own, other) = (habits[place].shares[1][0], shares[place]);
        if (own - other).abs() <= SAME_RATE.0.min(SAME_RATE.1 * other.max(SAME_RATE.0)) {
            return None;
        }
        let (way, stock) = (if own > other { "more" } else { "less" }, show_digits(habits[place].stock, 2));
        Some(format!("{way} of {size} ({:.0}% against {:.0}% at {stock})", 100.0 * own, 100.0 * other))
    };
    let clauses: Vec<String> = sizes.into_iter().filter_map(clause).collect();
    match clauses.first() {
        None => "This policy usually takes about the same. It".into(),
        Some(first) => {
            let first = first.replace(" one ", " stock ");
            let all: Vec<&str> = [first.as_str()].into_iter().chain(clauses[1..].iter().map(String::as_str)).collect();
            format!("This policy usually takes {}. It", listed(&all))
        }
    }
}

/// The rest of a sentence about the policy.
fn earnings(heeds: &[&str], objective: Estimate, gain: Estimate) -> String {
    let simple = objective.value - gain.value;
    let earned = if gain.value <= (2.0 * gain.se).max(1e-4 * simple.abs()) {
        "earns about the same".into()
    } else if simple > 0.0 {
        format!("earns {}% more", show_digits(100.0 * gain.value / simple, 2))
    } else {
        format!("scores {} more", show_digits(gain.value, 2))
    };
    if heeds.is_empty() { format!(" {earned}.") } else { format!(" {earned}, and it also heeds {}.", listed(heeds)) }
}
