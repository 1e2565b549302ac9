//! The worlds, objective and policies of a cell with a yearly model.

use super::entry::Entry;
use super::files::Files;
use super::nature::Hypothesis;
use super::outline::Outline;
use super::settings::{MetricKeys, SimulationKeys};
use super::stocks::{self, StockBackground};
use super::tree::{read_section, section};
use super::world::Background;
use super::{defined, history, season, thresholds};
use crate::findings::Findings;
use crate::keys::{At, Checked, Invalid, Table, Value, check};
use crate::model::World;
use crate::objective::Objective;
use crate::policy::Limits;
use crate::simulate::Simulator;
use crate::simulate::yearly::Yearly;
use crate::solve::family::{self, Plan, Setup};
use crate::solve::season::Season;
use std::sync::Arc;

const MOST_YEARS: usize = 100_000;
const MOST_BLOCK_BYTES: usize = 1 << 30;

pub struct YearlySystem {
    pub simulator: Yearly,
    /// Under each hypothesis, one for each of several stocks. A single stock has none.
    pub stocks: Vec<Vec<StockBackground>>,
    pub first_year: i64,
    pub season: Option<Arc<Season>>,
    pub(super) is_simulated: bool,
    pub policies: Vec<Entry<(Plan, Limits)>>,
}

impl YearlySystem {
    pub(super) fn build(
        cell: &Table,
        hypotheses: &[Hypothesis],
        files: &Files,
        findings: &mut Findings,
    ) -> Checked<(Self, Vec<Background>)> {
        let (worlds, backgrounds) = Hypothesis::build_each(hypotheses, |hypothesis| stocks::build(hypothesis, files))?;
        let (mut backgrounds, stocks): (Vec<Background>, Vec<Vec<StockBackground>>) = backgrounds.into_iter().unzip();
        stocks::refuse_unlike(&worlds)?;
        let worlds: Arc<[World]> = worlds.into();
        Hypothesis::warn_of_replaced(hypotheses, cell, findings);
        let simulation: SimulationKeys = read_section(cell, "simulation")?.unwrap_or_default();
        let years = check::count("years", simulation.years.unwrap_or(100), 1, MOST_YEARS).at("simulation")?;
        let continuous = [
            ("duration", simulation.duration.is_some()),
            ("steps", simulation.steps.is_some()),
            ("reachable", simulation.reachable.is_some()),
        ];
        check::unused(&continuous, "on a yearly model, which takes `years`").at("simulation")?;
        check::unused(&[("equilibrium", cell.contains_key("equilibrium"))], "on a yearly model")?;
        let burn_in = simulation.burn_in.unwrap_or(0);
        check::that(
            burn_in < years,
            "burn_in",
            burn_in as f64,
            &format!("less than `years`, which is {years} and includes it"),
        )
        .at("simulation")?;
        let first_year = simulation.first_year.unwrap_or(0);
        check::that(first_year.unsigned_abs() <= 1_000_000, "first_year", first_year as f64, "a calendar year")
            .at("simulation")?;
        history::warn_of_other_dates(hypotheses, &backgrounds, first_year, findings);
        let metrics: MetricKeys = read_section(cell, "metrics")?.unwrap_or_default();
        let objective = Objective::read(&*section(cell, "objective")?).at("objective")?;
        let mut simulator = Yearly { burn_in, ..Yearly::plain(worlds.clone(), objective, years) };
        simulator.histories = history::read(cell, &worlds, &backgrounds, findings)?;
        simulator.thresholds = thresholds::read(&metrics, &simulator, &mut backgrounds, findings).at("metrics")?;
        simulator.thresholds.stock_limits =
            stocks::limits::read(metrics.limit.as_ref(), &worlds, (&mut backgrounds, &stocks), findings)?;
        simulator.defined = defined::read(&metrics.define, &simulator, first_year, findings).under("metrics.define")?;
        let fits = simulator.futures_bytes() <= MOST_BLOCK_BYTES;
        check::that(
            fits,
            "years",
            years as f64,
            "fewer, since the noise of one block of replicates would take over 1 GB",
        )
        .at("simulation")?;
        check::unused(
            &[("season", cell.contains_key("season") && !stocks[0].is_empty())],
            "on several stocks, as a season plans the run of one",
        )?;
        let season = season::read(cell, &worlds, files, findings).at("season")?;
        let is_simulated = cell.contains_key("simulation");
        let setup = Setup { simulator: simulator.clone(), is_simulated, season: season.clone() };
        let system = Self {
            policies: Entry::read_all(cell, move |table| {
                refuse_unsuited(table, &setup.simulator.worlds)?;
                family::read(table, &setup)
            })?,
            simulator,
            stocks,
            first_year,
            season,
            is_simulated,
        };
        system.check_policies()?;
        system.check_history(cell, findings)?;
        system.warn_of_idle_settings(cell, hypotheses, findings);
        let is_in_season = |entry: &Entry<(Plan, Limits)>| entry.family == "in_season";
        if system.season.is_some() && !system.policies.iter().any(is_in_season) {
            findings.warn("No policy uses `[season]`: that takes `family = \"in_season\"`.");
        }
        if system.is_simulated || !system.policies.iter().all(is_in_season) {
            findings.assume(system.simulator.objective.in_words());
        }
        Ok((system, backgrounds))
    }

    fn check_policies(&self) -> Checked<()> {
        for entry in &self.policies {
            let Some(solver) = entry.sample.0.solver() else { continue };
            if !entry.ranges.is_empty() {
                let invalid = Invalid::new(format!("`{}` is solved, so its settings cannot be tuned", entry.family));
                return Err(entry.fault_in_range(invalid.help("give a number, and vary it under `[sweep]`")));
            }
            solver.check().at(&entry.name).at("policies")?;
        }
        Ok(())
    }

    pub fn outline(&self) -> Outline {
        Outline {
            constraints: self.simulator.objective.constraints.clone(),
            ..Outline::new(&self.simulator, &self.policies, self.simulator.years)
        }
    }
}

/// Refuses the families whose methods cannot hold the state of these worlds.
fn refuse_unsuited(policy: &Table, worlds: &[World]) -> Checked<()> {
    let family = policy.get("family").and_then(Value::as_str).unwrap_or_default();
    if ["dynamic_program", "in_season", "adaptive_effort"].contains(&family) && worlds[0].model.stocks().is_some() {
        return Err(Invalid::new(format!(
            "`{family}` works with the curve of one stock, and the total of several stocks has none"
        ))
        .help("use `family = \"optimum\"`, or tune a rule such as `harvest_rate` with `rate = { min = 0, max = 1 }`")
        .at("family"));
    }
    if ["dynamic_program", "in_season"].contains(&family) && worlds.iter().any(|world| world.model.lags() > 0) {
        return Err(Invalid::new(format!(
            "`{family}` values a year's spawners by their own brood alone, but here they bear on later ones too"
        ))
        .help(
            "use `family = \"optimum\"`, or tune a rule such as `escapement` with `target = { min = ..., max = ... }`",
        )
        .at("family"));
    }
    Ok(())
}
