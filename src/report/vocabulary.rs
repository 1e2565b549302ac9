//! Plain words for the names in the tables. A name that is not listed is shown as it is.

use super::chart::Axis;
use crate::output::Manifest;
use maud::{Markup, html};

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
        ("model.sgen", "Spawners that rebuild to Smsy, Sgen", Fish),
        ("model.unfished_spawners", "Spawners without fishing", Fish),
        ("metrics.limit", "Limit on spawners", Fish),
        ("metrics.catch_limit", "Level of a low catch", Fish),
        ("fit.n", "Years of data", Plain),
        ("fit.log_alpha", "Log of productivity", Plain),
        ("fit.productivity", "Recruits per spawner at low stock", Plain),
        ("fit.beta", "Density dependence", Plain),
        ("fit.sd", "Residual sd, log scale", Plain),
        ("fit.rho", "Autocorrelation of residuals", Plain),
        ("fit.correlation", "Correlation of the estimates", Plain),
        ("value", "Solver's value", Plain),
        ("grid_error", "Change on a coarser grid", Plain),
        ("iterations", "Iterations", Plain),
        ("residual", "Last residual", Plain),
        ("converged", "Solver converged", Flag),
        ("states", "States", Plain),
        ("share_above_grid", "Years above the grid", Share),
        ("meets_constraints", "Meets the constraints", Flag),
        ("search.in_sample", "Objective in the search", Plain),
        ("search.out_of_sample", "Objective on fresh futures", Plain),
        ("search.replicates", "Futures in the search", Plain),
        ("search.trials", "Trials", Plain),
        ("search.converged", "Search converged", Flag),
    ]
};

#[derive(Clone, Copy)]
pub struct Term<'a> {
    pub words: &'a str,
    pub kind: Kind,
    pub unit: Option<&'a str>,
}

pub fn is_listed(name: &str) -> bool {
    TERMS.iter().any(|term| term.0 == name)
}

impl<'a> Term<'a> {
    pub fn of(name: &'a str, manifest: &'a Manifest) -> Self {
        let (words, kind) =
            TERMS.iter().find(|term| term.0 == name).map_or((name, Kind::Plain), |term| (term.1, term.2));
        Self { words, kind, unit: manifest.unit.as_deref().filter(|_| kind == Kind::Fish) }
    }

    pub fn label(self) -> String {
        self.unit.map_or(self.words.into(), |unit| format!("{} ({unit})", self.words))
    }

    pub fn header(self) -> Markup {
        html! { (self.words) @if let Some(unit) = self.unit { small { (unit) } } }
    }

    pub fn axis(self) -> Axis {
        if self.kind == Kind::Share { Axis::percent(self.label()) } else { Axis::linear(self.label()) }
    }

    pub fn estimate(self, value: Option<f64>, se: Option<f64>) -> Markup {
        match (self.kind, value) {
            (Kind::Flag, Some(flag)) => html! { @if flag > 0.0 { "yes" } @else { strong { "no" } } },
            _ => super::markup::estimate(value, se, self.kind == Kind::Share),
        }
    }
}
