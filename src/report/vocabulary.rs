//! Plain words for the names in the tables. A name that is not listed is shown as it is.

use super::chart::Axis;
use crate::output::Manifest;
use maud::{Markup, html};
use std::borrow::Cow;

/// What a solver expects of its policy, which stands in for a simulation.
pub const SOLVED_VALUES: [&str; 3] = ["value", "expected_risk", "preseason_risk"];

/// The endings of the quantities that summarise draws, and their headings.
pub const QUANTILES: [(&str, &str); 5] =
    [("q025", "2.5%"), ("q05", "5%"), ("q50", "Median"), ("q95", "95%"), ("q975", "97.5%")];

/// The name of a quantity and the ending, if this names one of its quantiles.
pub fn split_quantile(name: &str) -> Option<(&str, &str)> {
    name.rsplit_once('.').filter(|(_, ending)| QUANTILES.iter().any(|(known, _)| known == ending))
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// In the scenario's unit.
    Fish,
    /// Shown as a percentage.
    Share,
    /// 1 or 0, shown as yes or no.
    Flag,
    Plain,
}

const TERMS: &[(&str, &str, Kind)] = {
    use Kind::*;
    &[
        ("objective", "Objective", Plain),
        ("cost", "Cost", Plain),
        ("share", "Share of baseline", Share),
        ("gain", "Gain over baseline", Plain),
        ("mean_reward", "Mean yearly reward", Plain),
        ("mean_catch", "Mean catch", Fish),
        ("sd_catch", "Variation in catch", Fish),
        ("mean_stock", "Mean stock", Fish),
        ("sd_stock", "Variation in stock", Fish),
        ("mean_escapement", "Mean escapement", Fish),
        ("mean_harvest_rate", "Mean harvest rate", Share),
        ("mean_discards", "Mean discards", Fish),
        ("aav", "Yearly change in catch", Share),
        ("p_closed", "Years closed", Share),
        ("p_low_catch", "Years of low catch", Share),
        ("risk1", "Years below the limit", Share),
        ("risk2", "Risk of ever being below the limit", Share),
        ("risk3", "Risk in the worst year", Share),
        ("years_to_confidence", "Years to confidence, if reached", Plain),
        ("p_confident", "Confident of the truth first", Share),
        ("p_misled", "Confident of a false hypothesis first", Share),
        ("recovery_time", "Time to recover, if it does", Plain),
        ("p_recovered", "Futures that recover", Share),
        ("p_collapsed", "Futures that collapse", Share),
        ("effort", "Effort", Plain),
        ("count", "Total sample so far", Plain),
        ("run_mean", "Run", Fish),
        ("run_low", "Run, 5% quantile", Fish),
        ("run_high", "Run, 95% quantile", Fish),
        ("risk", "Risk", Fish),
        ("expected_risk", "Expected loss with feedback", Fish),
        ("preseason_risk", "Expected loss of the pre-season plan", Fish),
        ("decision.expected_value", "Expected objective", Plain),
        ("decision.regret", "Expected regret", Plain),
        ("decision.max_regret", "Worst regret", Plain),
        ("decision.efficient", "Best at some weights", Flag),
        ("decision.evpi", "Value of perfect information", Plain),
        ("stock", "Stock", Fish),
        ("catch", "Catch", Fish),
        ("escapement", "Escapement", Fish),
        ("spawners", "Spawners", Fish),
        ("recruits", "Recruits", Fish),
        ("yield", "Sustained yield", Fish),
        ("harvest_rate", "Harvest rate", Share),
        ("below_limit", "Spawners below the limit", Share),
        ("low_catch", "Low catch", Share),
        ("confident", "Confident of the true hypothesis", Share),
        ("weight", "Weight of the hypothesis", Share),
        ("model.smsy", "Spawners at MSY, Smsy", Fish),
        ("model.msy", "Maximum sustained yield", Fish),
        ("model.umsy", "Harvest rate at MSY, Umsy", Share),
        ("model.bmsy", "Biomass at MSY, Bmsy", Fish),
        ("model.emsy", "Effort at MSY", Plain),
        ("model.fmsy", "Fishing mortality at MSY, Fmsy", Plain),
        ("model.fmax", "Fishing mortality at the highest yield per recruit", Plain),
        ("model.f01", "F0.1", Plain),
        ("model.f30", "Fishing mortality that leaves 30% of spawners per recruit", Plain),
        ("model.f40", "Fishing mortality that leaves 40% of spawners per recruit", Plain),
        ("model.stable", "Stable without control", Flag),
        ("model.time_constant", "Time constant without control", Plain),
        ("stable", "Stable under control", Flag),
        ("filter.stable", "Filter is stable", Flag),
        ("reachable.distance", "Closest approach to the equilibrium", Plain),
        ("metrics.confidence", "Weight that counts as confident", Share),
        ("model.sgen", "Spawners that rebuild to Smsy, Sgen", Fish),
        ("model.unfished_spawners", "Spawners without fishing", Fish),
        ("model.separate_msy", "Total MSY if each stock were fished by itself", Fish),
        ("model.overfished", "Stocks overfished at the best common rate", Plain),
        ("model.lost", "Stocks lost at the best common rate", Plain),
        ("vulnerability", "Vulnerability", Plain),
        ("p_any_below", "Years with any stock below its limit", Share),
        ("reference.is_mean", "Reference points are for the mean curve", Flag),
        ("reference.draws", "Draws of the parameters", Plain),
        ("reference.draws_without_smsy", "Draws that have no Smsy", Plain),
        ("reference.probability", "Probability that sets the goal range", Share),
        ("metrics.limit", "Limit on spawners", Fish),
        ("metrics.catch_limit", "Level of a low catch", Fish),
        ("fit.n", "Years of data", Plain),
        ("fit.log_alpha", "Log of productivity", Plain),
        ("fit.productivity", "Recruits per spawner at low stock", Plain),
        ("fit.beta", "Density dependence", Plain),
        ("fit.r", "Intrinsic growth rate", Plain),
        ("fit.k", "Unfished stock", Fish),
        ("fit.q", "Catchability", Plain),
        ("fit.sd", "Residual sd, log scale", Plain),
        ("fit.rho", "Autocorrelation of residuals", Plain),
        ("fit.drift.log_alpha", "Yearly step in log productivity, sd", Plain),
        ("fit.draws", "Draws of the fit", Plain),
        ("fit.ess", "Effective sample size", Plain),
        ("fit.correlation", "Correlation of the estimates", Plain),
        ("value", "Solver's value", Plain),
        ("grid_error", "Change on a coarser grid", Plain),
        ("iterations", "Iterations", Plain),
        ("residual", "Last residual", Plain),
        ("converged", "Solver converged", Flag),
        ("states", "States", Plain),
        ("share_above_grid", "Years above the grid", Share),
        ("meets_constraints", "Meets the constraints", Flag),
        ("breaks_constraints", "Breaks them by more than sampling error", Flag),
        ("plans_beyond", "Plans beyond the simulated years", Flag),
        ("optimal", "Solved with nothing left out", Flag),
        ("bound", "What no policy can exceed", Plain),
        ("bound.objective", "The bound, as an objective", Plain),
        ("price", "Price that keeps the constraints", Plain),
        ("gain_over_simple", "Gain over the best simple rule", Plain),
        ("search.in_sample", "Objective in the search", Plain),
        ("search.out_of_sample", "Objective on fresh futures", Plain),
        ("search.replicates", "Futures in the search", Plain),
        ("search.trials", "Trials", Plain),
        ("search.converged", "Search converged", Flag),
    ]
};

/// For names that hold one from the scenario: their start, their end, and the words that go before the rest.
const PATTERNS: [(&str, &str, &str); 5] = [
    ("belief_", "_mean", "Estimate of"),
    ("belief_", "_sd", "Uncertainty (sd) of"),
    ("belief_", "", "Belief:"),
    ("error_", "", "Error in"),
    ("mean_", "", "Mean"),
];

pub struct Term<'a> {
    pub words: Cow<'a, str>,
    pub kind: Kind,
    pub unit: Option<&'a str>,
}

pub fn is_listed(name: &str) -> bool {
    TERMS.iter().any(|term| term.0 == name)
}

/// Whether a yearly model's metric is one that the user wrote, under `metrics.define`.
pub fn is_users(metric: &str) -> bool {
    !is_listed(metric) && !metric.contains('.')
}

impl<'a> Term<'a> {
    pub fn of(name: &'a str, manifest: &'a Manifest) -> Self {
        let by_pattern = |(start, end, words): (&str, &str, &str)| {
            Some(format!("{words} {}", name.strip_prefix(start)?.strip_suffix(end)?).into())
        };
        let (words, kind) = match TERMS.iter().find(|term| term.0 == name) {
            Some(term) => (term.1.into(), term.2),
            None => (PATTERNS.into_iter().find_map(by_pattern).unwrap_or(name.into()), Kind::Plain),
        };
        Self { words, kind, unit: manifest.unit.as_deref().filter(|_| kind == Kind::Fish) }
    }

    pub fn label(&self) -> String {
        self.unit.map_or(self.words.to_string(), |unit| format!("{} ({unit})", self.words))
    }

    pub fn header(&self) -> Markup {
        html! { (self.words) @if let Some(unit) = self.unit { small { (unit) } } }
    }

    pub fn axis(&self) -> Axis {
        if self.kind == Kind::Share { Axis::percent(self.label()) } else { Axis::linear(self.label()) }
    }

    pub fn estimate(&self, value: Option<f64>, se: Option<f64>) -> Markup {
        match (self.kind, value) {
            (Kind::Flag, Some(flag)) => html! { @if flag > 0.0 { "yes" } @else { strong { "no" } } },
            _ => super::markup::estimate(value, se, self.kind == Kind::Share),
        }
    }
}
