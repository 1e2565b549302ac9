//! The sentences that open the report.

use crate::keys::quoted_list;
use crate::numeric::{show, show_digits};

/// A difference counts when it is this many standard errors: two-sided at 5%.
const SIGNIFICANT: f64 = 1.96;
const OPTIMUM: &str = "the optimum";
const POSSIBLE: &str = "what is possible";
const BEST_FOUND: &str = "the best policy found";

/// With a policy at this share of its bound, the two say what is possible. A looser bound says little.
const NEAR_BOUND: f64 = 0.9;

/// How a policy stands with the objective's constraints, from best to worst.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Compliance {
    Unconstrained,
    Keeps,
    /// It misses by no more than sampling error, as half of the rules that are tuned to a bound do.
    Borderline,
    Breaks,
}

/// How one policy did in the simulation.
#[derive(Clone, Copy)]
pub struct Standing<'a> {
    pub name: &'a str,
    /// Whether a solver found it.
    pub is_solved: bool,
    /// Whether it was sought as the best in the world that is simulated.
    pub is_sought: bool,
    /// The objective that no policy with its powers can exceed.
    pub bound: Option<f64>,
    /// Whether the solver's problem was the simulated one, with nothing left out.
    pub is_optimal: bool,
    /// Whether it leaves fish for years that are not simulated.
    pub plans_beyond: bool,
    pub compliance: Compliance,
    /// Such a policy is a bound, which no manager can follow.
    pub knows_truth: bool,
    pub objective: f64,
    pub se: Option<f64>,
    pub mean_catch: Option<f64>,
    pub sd_catch: Option<f64>,
}

/// Ranks the policies that a manager could follow, and then says what knowing the truth would add.
pub fn headline(standings: &[Standing], unit: Option<&str>) -> Option<String> {
    let (bounds, options): (Vec<Standing>, Vec<Standing>) = standings.iter().partition(|policy| policy.knows_truth);
    let (bounds, options) = if options.is_empty() { (options, bounds) } else { (bounds, options) };
    let mut text = within_constraints(&options, |policies| ranking(policies, unit))?;
    if let Some((bound, leader)) = best(bounds.iter()).zip(best(admissible(&options).iter())) {
        text += &format!(" Knowing the truth, {}", compare(bound, leader, &format!("`{}`", leader.name)));
        if bound.compliance == Compliance::Breaks {
            text += " But it breaks the constraints, so not all of that is the worth of knowing.";
        }
    }
    Some(text)
}

/// Those that do not clearly break the constraints, or all if each does.
fn admissible<'a>(policies: &[Standing<'a>]) -> Vec<Standing<'a>> {
    let kept: Vec<Standing> =
        policies.iter().copied().filter(|policy| policy.compliance != Compliance::Breaks).collect();
    if kept.is_empty() { policies.to_vec() } else { kept }
}

/// Names the best policy that keeps the constraints, has `rank` compare those that may, and names those that do not.
pub fn within_constraints(policies: &[Standing], rank: impl Fn(&[Standing]) -> Option<String>) -> Option<String> {
    let that = |compliance: Compliance| policies.iter().filter(move |policy| policy.compliance == compliance);
    let ranking = rank(&admissible(policies))?;
    let verdict = match (best(that(Compliance::Keeps)), best(that(Compliance::Borderline))) {
        _ if that(Compliance::Unconstrained).next().is_some() => return Some(ranking),
        (None, None) => return Some(format!("No policy keeps the constraints. {ranking}")),
        (None, Some(near)) => {
            format!("`{}` is the best policy that keeps the constraints to within sampling error.", near.name)
        }
        (Some(keeper), Some(near)) if near.objective > keeper.objective => format!(
            "`{}` is the best policy that keeps the constraints, and `{}` misses them only by sampling error.",
            keeper.name, near.name
        ),
        (Some(keeper), _) => format!("`{}` is the best policy that keeps the constraints.", keeper.name),
    };
    let breakers: Vec<&str> = that(Compliance::Breaks).map(|policy| policy.name).collect();
    let broken = match breakers.len() {
        0 => String::new(),
        1 => format!(" `{}` breaks them, and is not ranked.", breakers[0]),
        _ => format!(" {} break them, and are not ranked.", quoted_list(&breakers, "and")),
    };
    Some(format!("{verdict}{broken} {ranking}"))
}

/// Compares the best other policy, and the one with the steadiest catch, with the solver's or else the best.
fn ranking(standings: &[Standing], unit: Option<&str>) -> Option<String> {
    // A search that only matches a proven optimum does not take its place.
    let is_matched = |policy: &Standing| {
        let mut proven = standings.iter().filter(|other| other.is_optimal && !other.is_sought);
        !policy.is_optimal && proven.any(|other| policy.objective <= other.objective || is_level(policy, other))
    };
    let sought = best(standings.iter().filter(|policy| policy.is_sought && !is_matched(policy)));
    let solved = sought.or(best(standings.iter().filter(|policy| policy.is_solved && !policy.is_sought)));
    let leader = solved.or(best(standings.iter()))?;
    let has_rules = standings.iter().any(|policy| !policy.is_solved);
    let others = || standings.iter().filter(|policy| policy.name != leader.name && policy.is_solved != has_rules);
    let Some(rival) = best(others()) else { return Some(alone(leader, unit)) };
    // A policy that catches next to nothing is steady, but is no alternative.
    let is_steady = |policy: &&Standing| {
        let is_below = |other: &Standing| policy.sd_catch.zip(other.sd_catch).is_some_and(|(own, sd)| own < 0.9 * sd);
        is_below(leader) && is_below(rival) && policy.mean_catch >= leader.mean_catch.map(|catch| 0.5 * catch)
    };
    let steady = best(others().filter(is_steady));
    // Beside the optimum, the papers' solver shows what it costs to ignore error.
    let naive = best(standings.iter().filter(|policy| policy.is_solved && !policy.is_sought))
        .filter(|naive| leader.is_sought && naive.name != rival.name);
    let beats = |policy: &Standing| policy.objective > leader.objective && !is_level(policy, leader);
    let is_beaten = beats(rival) || naive.is_some_and(beats);
    let is_optimum = leader.is_optimal && leader.compliance <= Compliance::Keeps && !is_beaten;
    let is_found = leader.is_sought && leader.compliance != Compliance::Breaks && !is_beaten;
    let title = match (is_optimum, is_found) {
        (true, _) => OPTIMUM.into(),
        (_, true) if leader.bound.is_some_and(|bound| bound > 0.0 && leader.objective >= NEAR_BOUND * bound) => {
            POSSIBLE.into()
        }
        (_, true) => BEST_FOUND.into(),
        _ => format!("`{}`", leader.name),
    };
    let mut sentences: Vec<String> =
        [rival].into_iter().chain(steady).chain(naive).map(|policy| compare(policy, leader, &title)).collect();
    match (leader.is_solved, is_beaten) {
        (false, _) if leader.compliance == Compliance::Unconstrained => {
            sentences.insert(0, format!("No policy scores higher than `{}`.", leader.name))
        }
        (false, _) => {}
        (true, true) => {
            sentences.push(format!("The solver's policy, {title}, is thus not the best in this simulation."))
        }
        (true, false) if is_optimum => {
            let span = if leader.plans_beyond { ", for a fishery that goes on after the simulated years" } else { "" };
            sentences.push(format!("The optimum is `{}`{span}.", leader.name))
        }
        (true, false) if is_found => sentences.push(best_found(leader)),
        (true, false) if leader.is_optimal || leader.is_sought => {}
        (true, false) => sentences.push(format!(
            "The solver's policy, {title}, rests on assumptions that this simulation does not keep, so a better one may exist."
        )),
    }
    Some(sentences.join(" "))
}

/// Names the best policy that was found, and says how much better one could be.
fn best_found(leader: &Standing) -> String {
    let room = match leader.bound.map(|bound| bound - leader.objective) {
        None => "a better one may exist".into(),
        Some(gap) if gap <= SIGNIFICANT * leader.se.unwrap_or(0.0) => {
            "it reaches its bound to within sampling error".into()
        }
        Some(gap) if leader.objective > 0.0 => {
            format!("none with its powers can earn over {}% more", show_digits(100.0 * gap / leader.objective, 2))
        }
        Some(gap) => format!("none with its powers can score over {} more", show_digits(gap, 2)),
    };
    format!("The best policy found is `{}`, and {room}.", leader.name)
}

/// Where a cost is minimised, and the objective is its negative: the cheapest policy, the next and the dearest.
pub fn of_costs(standings: &[Standing]) -> Option<String> {
    let mut ranked = standings.to_vec();
    ranked.sort_by(|a, b| b.objective.total_cmp(&a.objective));
    let (leader, others) = ranked.split_first()?;
    let least = -leader.objective;
    let against = |policy: &Standing| {
        let excess = match -policy.objective / least {
            _ if is_level(leader, policy) => "the same to within the error".into(),
            _ if least <= 0.0 => format!("{} more", show(leader.objective - policy.objective)),
            ratio @ ..2.0 => format!("{}% more", show_digits(100.0 * (ratio - 1.0), 2)),
            ratio => format!("{} times as much", show_digits(ratio, 2)),
        };
        format!(" `{}` costs {excess}.", policy.name)
    };
    let rivals: String = others.first().into_iter().chain(others.iter().skip(1).next_back()).map(against).collect();
    let rank = if others.is_empty() { "a cost of" } else { "the lowest cost," };
    Some(format!("`{}` has {rank} {}.{rivals}", leader.name, show(least)))
}

/// The first of those with the highest objective.
fn best<'a>(policies: impl Iterator<Item = &'a Standing<'a>>) -> Option<&'a Standing<'a>> {
    policies.reduce(|best, policy| if policy.objective > best.objective { policy } else { best })
}

fn alone(policy: &Standing, unit: Option<&str>) -> String {
    let unit = unit.map_or(String::new(), |unit| format!(" {unit}"));
    match policy.mean_catch.zip(policy.sd_catch) {
        Some((mean, sd)) => format!(
            "`{}` gives a mean catch of {}{unit} a year, with a standard deviation of {}.",
            policy.name,
            show(mean),
            show(sd)
        ),
        None => format!("`{}` scores {}.", policy.name, show(policy.objective)),
    }
}

/// Whether two objectives agree to the digits shown, or the first is higher by no more than chance allows.
fn is_level(policy: &Standing, leader: &Standing) -> bool {
    let gain = policy.objective - leader.objective;
    let error = policy.se.zip(leader.se).map_or(0.0, |(a, b)| libm::hypot(a, b));
    gain.abs() <= 5e-5 * leader.objective.abs() || (0.0..=SIGNIFICANT * error).contains(&gain)
}

fn compare(policy: &Standing, leader: &Standing, title: &str) -> String {
    let (own, other) = (policy.objective, leader.objective);
    let bound = leader.bound.filter(|_| title == POSSIBLE && own >= 0.0);
    let title = if title == POSSIBLE && bound.is_none() { BEST_FOUND } else { title };
    let score = if let Some(bound) = bound {
        format!("earns {} of {title}", percent_range(own / bound.max(other).max(own), own / other.max(own)))
    } else if is_level(policy, leader) {
        format!("matches {title}{}", if show(own) == show(other) { "" } else { " to within sampling error" })
    } else if other > 0.0 && own > other {
        format!("earns {}% more than {title}", show_digits(100.0 * (own / other - 1.0), 2))
    } else if other > 0.0 && own >= 0.0 {
        format!(
            "earns {} {} {title}",
            percent(own / other),
            if [OPTIMUM, BEST_FOUND].contains(&title) { "of" } else { "as much as" }
        )
    } else {
        format!("scores {} {} than {title}", show(f64::abs(own - other)), if own > other { "more" } else { "less" })
    };
    format!("`{}` {score}{}.", policy.name, variation(policy, leader).unwrap_or_default())
}

/// A share below 1, which is never rounded up to 100%.
fn percent(share: f64) -> String {
    match 100.0 * share {
        99.9.. => "over 99.9%".into(),
        percent @ 99.0.. => format!("{percent:.1}%"),
        percent => format!("{percent:.0}%"),
    }
}

/// Two shares of at most 1, as one number if they round alike.
fn percent_range(low: f64, high: f64) -> String {
    let digits = usize::from(high >= 0.99 && low >= 0.985);
    match [low, high].map(|share| format!("{:.digits$}", 100.0 * share)) {
        [low, high] if low != high => format!("{low} to {}%", high.replace("100.0", "100")),
        _ => percent(low),
    }
}

fn variation(policy: &Standing, leader: &Standing) -> Option<String> {
    let rounding = 1e-9 * leader.mean_catch?;
    let amount = match policy.sd_catch? / leader.sd_catch.filter(|sd| *sd > rounding)? {
        ..0.005 => "next to none of its".into(),
        0.48..0.52 => "half its".into(),
        ratio @ ..0.98 => format!("{} of its", percent(ratio)),
        ..1.02 => "about the same".into(),
        ratio @ ..1.5 => format!("{:.0}% more", 100.0 * (ratio - 1.0)),
        ratio => format!("{} times its", show_digits(ratio, 2)),
    };
    Some(format!(" with {amount} variation in catch"))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The policy called `dp` is the solver's.
    fn standing(&(name, objective, sd): &(&'static str, f64, f64)) -> Standing<'static> {
        Standing {
            name,
            is_solved: name == "dp",
            is_sought: false,
            bound: None,
            is_optimal: name == "dp",
            plans_beyond: false,
            compliance: Compliance::Unconstrained,
            knows_truth: false,
            objective,
            se: Some(0.1),
            mean_catch: Some(1.0),
            sd_catch: Some(sd),
        }
    }

    fn said(policies: &[(&'static str, f64, f64)]) -> String {
        headline(&policies.iter().map(standing).collect::<Vec<_>>(), None).unwrap()
    }

    #[test]
    fn the_best_that_keeps_the_constraints_comes_first_and_one_that_does_not_is_no_optimum() {
        use Compliance::*;
        let said = |each: [Compliance; 3]| {
            let policies = [("dp", 100.0, 0.6), ("a", 90.0, 0.6), ("b", 80.0, 0.6)];
            let standings: Vec<Standing> = policies
                .iter()
                .zip(each)
                .map(|(policy, compliance)| Standing { compliance, ..standing(policy) })
                .collect();
            headline(&standings, None).unwrap()
        };
        for (each, start) in [
            ([Breaks, Breaks, Keeps], "`b` is the best policy that keeps the constraints. `dp` and `a` break them"),
            (
                [Breaks, Borderline, Keeps],
                "`b` is the best policy that keeps the constraints, and `a` misses them only",
            ),
            ([Borderline, Breaks, Breaks], "`dp` is the best policy that keeps the constraints to within sampling"),
            ([Breaks; 3], "No policy keeps the constraints."),
        ] {
            assert!(said(each).starts_with(start) && !said(each).contains("optimum"), "{}", said(each));
        }
        assert!(said([Keeps; 3]).ends_with("The optimum is `dp`."));
    }

    #[test]
    fn a_solver_that_left_something_out_is_no_optimum() {
        let policies = [Standing { is_optimal: false, ..standing(&("dp", 100.0, 0.6)) }, standing(&("a", 90.0, 0.6))];
        let said = headline(&policies, None).unwrap();
        assert!(said.starts_with("`a` earns 90% as much as `dp`") && !said.contains("optimum"), "{said}");
    }

    #[test]
    fn the_best_rule_and_a_steady_one_are_set_against_the_optimum() {
        assert_eq!(
            said(&[("dp", 100.0, 0.6), ("steady", 92.0, 0.3), ("goal", 99.6, 0.6)]),
            "`goal` earns 99.6% of the optimum with about the same variation in catch. \
             `steady` earns 92% of the optimum with half its variation in catch. The optimum is `dp`."
        );
    }

    #[test]
    fn a_policy_that_is_not_proven_best_is_set_against_its_bound_or_called_the_best_found() {
        let said = |bound: Option<f64>| {
            let sought =
                Standing { name: "best", is_sought: true, is_optimal: false, bound, ..standing(&("dp", 100.0, 0.6)) };
            headline(&[sought, standing(&("goal", 98.0, 0.6)), standing(&("dp", 70.0, 0.6))], None).unwrap()
        };
        for (bound, start, end) in [
            (Some(102.0), "`goal` earns 96 to 98% of what is possible", "none with its powers can earn over 2% more."),
            (Some(150.0), "`goal` earns 98% of the best policy found", "none with its powers can earn over 50% more."),
            (None, "`goal` earns 98% of the best policy found", "is `best`, and a better one may exist."),
        ] {
            let said = said(bound);
            assert!(said.starts_with(start) && said.ends_with(end), "{said}");
            assert!(said.contains("`dp` earns") && !said.contains("optimum"), "{said}");
        }
    }

    #[test]
    fn negative_objectives_give_no_share() {
        assert!(said(&[("dp", -20.0, 0.0), ("a", -40.0, 0.3)]).starts_with("`a` scores 20 less than the optimum."));
    }

    #[test]
    fn only_an_unbeaten_solver_is_called_the_optimum() {
        assert!(!said(&[("a", 100.0, 0.6), ("b", 90.0, 0.6)]).contains("optimum"));
        let beaten = said(&[("dp", 100.0, 0.6), ("a", 105.0, 0.6)]);
        assert!(beaten.starts_with("`a` earns 5% more than `dp`") && !beaten.contains("optimum"));
        assert!(
            said(&[("dp", 100.0, 0.6), ("a", 100.2, 0.6)]).contains("matches the optimum to within sampling error")
        );
    }
}
