//! One combination of a case and swept values, validated and typed. Nothing later checks it again.

use super::continuous::{ContinuousSystem, is_continuous};
use super::entry::Entry;
use super::files::Files;
use super::nature::Hypothesis;
use super::reference::Reference;
use super::settings::{Extent, Keep, MetricKeys, OutputKeys, SECTIONS, SimulationKeys};
use super::tree::{self, read_section};
use super::world::Background;
use super::yearly::YearlySystem;
use crate::findings::Findings;
use crate::keys::{At, Checked, Invalid, Table, check, refuse_unknown};
use crate::simulate::{Estimator, Metric};
use crate::solve::search::{SearchKeys, Settings};

pub struct Cell {
    pub seed: u64,
    /// One for each hypothesis.
    pub backgrounds: Vec<(String, Background)>,
    pub findings: Findings,
    pub system: System,
    /// `None` without `[simulation]`.
    pub replicates: Option<usize>,
    pub baseline: Option<String>,
    /// Pairs of a richer and a simpler policy.
    pub comparisons: Vec<[String; 2]>,
    pub search: Settings,
    pub keep: Keep,
    pub(super) tree: Table,
}

pub enum System {
    Yearly(YearlySystem),
    Continuous(ContinuousSystem),
}

impl Cell {
    /// `cells` is the number in the whole run, which sets how much detail each keeps.
    pub(super) fn build(tree: Table, cells: usize, files: &Files) -> Checked<Self> {
        refuse_unknown(&tree, &[&["seed"], &SECTIONS])?;
        if !["model", "hypotheses", "stocks"].iter().any(|key| tree.contains_key(*key)) {
            return Err(Invalid::new("the scenario has no `[model]`")
                .help("add one; `fishwheel init` writes a scenario to start from"));
        }
        let simulation: Option<SimulationKeys> = read_section(&tree, "simulation")?;
        let metrics: MetricKeys = read_section(&tree, "metrics")?.unwrap_or_default();
        // A fault in this table is the scenario's, so it is found before any hypothesis can be blamed.
        let reference = Reference::read(&tree)?;
        let (hypotheses, mut findings) = (Hypothesis::all_of(&tree)?, Findings::default());
        let (outline, system, backgrounds) = if is_continuous(&hypotheses) {
            check::unused(&[("reference", reference.is_written)], "on an `ode` model, which takes `[equilibrium]`")?;
            ContinuousSystem::build(&tree, &hypotheses, files, &mut findings)
                .map(|(system, backgrounds)| (system.outline(), System::Continuous(system), backgrounds))?
        } else {
            YearlySystem::build(&tree, &hypotheses, files, &mut findings)
                .map(|(system, backgrounds)| (system.outline(), System::Yearly(system), backgrounds))?
        };

        let replicates =
            simulation.map(|keys| keys.replicates(outline.default_replicates)).transpose().at("simulation")?;
        let tuned = outline.policies.iter().find(|(_, tuned)| *tuned > 0);
        match (replicates, tuned) {
            (Some(_), _) if outline.policies.is_empty() => {
                return Err(Invalid::new("there is no policy to simulate")
                    .help("add one under `[policies]`, or remove `[simulation]`")
                    .at("simulation"));
            }
            (None, Some((name, _))) => {
                return Err(Invalid::new("tuning needs simulated futures")
                    .help("add `[simulation]`, or give numbers in place of ranges")
                    .at(name)
                    .at("policies"));
            }
            (None, None) if tree.contains_key("metrics") => {
                findings.warn("`[metrics]` has no effect without `[simulation]`.")
            }
            _ => {}
        }
        let is_sought = matches!(&system, System::Yearly(yearly) if yearly.policies.iter().any(Entry::is_searched));
        if tuned.is_none() && !is_sought && tree.contains_key("search") {
            findings.warn("`[search]` has no effect, as no policy has a range to tune.");
        }
        if tuned.is_none() && is_sought && tree::get(&tree, &["search", "repeats"]).is_some() {
            findings.warn("`search.repeats` has no effect on `optimum`. To repeat its search, sweep `seed`.");
        }
        metrics.baseline.iter().try_for_each(|name| outline.require_policy(name)).under("metrics.baseline")?;
        outline.check_constraints()?;
        let extent = Extent {
            cells,
            plays: outline.policies.len() * hypotheses.len(),
            replicates: replicates.unwrap_or(0),
            times: outline.times,
        };
        Ok(Self {
            seed: read_section(&tree, "seed")?.unwrap_or(0),
            backgrounds: hypotheses.into_iter().map(|hypothesis| hypothesis.name).zip(backgrounds).collect(),
            baseline: metrics.baseline,
            comparisons: outline.comparisons(metrics.compare).under("metrics.compare")?,
            search: read_section::<SearchKeys>(&tree, "search")?
                .unwrap_or_default()
                .build(replicates.unwrap_or(1), outline.constraints)
                .at("search")?,
            keep: read_section::<OutputKeys>(&tree, "output")?.unwrap_or_default().keep(extent).at("output")?,
            findings,
            system,
            replicates,
            tree,
        })
    }

    /// The name of a comparison with a policy that has failed. It gives no row, but keeps its place, since tallies
    /// that were made before the failure hold their metrics by place.
    pub const VACANT: &str = ".vacant";

    /// The metrics of one policy among those that run: the simulator's, then those that compare it with others.
    /// A comparison is named `versus.OTHER`.
    pub fn metrics_of(&self, own: &[Metric], policy: &str, running: &[String]) -> Vec<Metric> {
        let against = |other: &String, name: &str, estimator: fn(usize) -> Estimator| match running
            .iter()
            .position(|known| known == other)
        {
            Some(place) => Metric::new(name, estimator(place)),
            None => Metric::new(Self::VACANT, Estimator::Mean(0)),
        };
        let mut metrics = own.to_vec();
        if let Some(baseline) = &self.baseline {
            metrics.push(against(baseline, "gain", |over| Estimator::Gain { over }));
            metrics.push(against(baseline, "share", |of| Estimator::Share { of }));
        }
        for [_, simpler] in self.comparisons.iter().filter(|[richer, _]| richer == policy) {
            metrics.push(against(simpler, &format!("versus.{simpler}"), |over| Estimator::Gain { over }));
        }
        metrics
    }
}
