//! The table `[history]`: what the manager saw before the first year.

use super::Background;
use super::nature::Hypothesis;
use super::tree::{self, read_section};
use super::yearly::YearlySystem;
use crate::findings::Findings;
use crate::keys::{At, Checked, Invalid, Table, check};
use crate::model::{Structure, World};
use crate::policy::{Input, Limits};
use crate::simulate::yearly::History;
use crate::solve::family::Plan;
use schemars::JsonSchema;
use serde::Deserialize;

/// A year from this on is taken for a date.
pub const EARLIEST_DATE: i64 = 1900;

/// The latest value is suspect if it is further from the first year's stock than this factor.
const FAR: f64 = 10.0;

/// What the manager saw before the first year, latest last. It feeds `past`, `mean`, `trend` and a `lag`.
#[derive(Default, Deserialize, JsonSchema)]
#[schemars(rename = "history")]
pub struct HistoryKeys {
    /// The index: q times the stock.
    index: Option<Vec<f64>>,
    /// The stock, in place of `index`.
    stock: Option<Vec<f64>>,
    /// The spawners. By default `model.past_spawners`, or else they keep the first year's proportion to the stock.
    spawners: Option<Vec<f64>>,
}

/// One for each world. What the table leaves out may come from the world's fit.
pub fn read(
    cell: &Table,
    worlds: &[World],
    backgrounds: &[Background],
    findings: &mut Findings,
) -> Checked<Vec<History>> {
    let keys: HistoryKeys = read_section(cell, "history")?.unwrap_or_default();
    if keys.index.is_some() && keys.stock.is_some() {
        return Err(Invalid::both("index", "stock").at("history"));
    }
    for (key, values) in [("index", &keys.index), ("stock", &keys.stock), ("spawners", &keys.spawners)] {
        let Some(values) = values else { continue };
        if values.is_empty() {
            return Err(Invalid::new(format!("`{key}` is empty"))
                .help("list its values, or remove it")
                .at(key)
                .at("history"));
        }
        check::each(key, values, check::not_negative).at("history")?;
    }
    let of_world = |(world, background): (&World, &Background)| {
        let q = world.model.catchability();
        let from_index = keys.index.as_ref().map(|index| index.iter().map(|value| value / q).collect());
        History {
            stock: keys.stock.clone().or(from_index).unwrap_or_else(|| background.history.clone()),
            spawners: keys.spawners.clone().unwrap_or_else(|| world.model.past().spawners.clone()),
            counts_late: !matches!(world.model.structure(), Structure::Ages(_)),
        }
    };
    let histories: Vec<History> = worlds.iter().zip(backgrounds).map(of_world).collect();
    if let Some(key) = stock_key(cell) {
        warn_of_another_unit(key, worlds, &histories, findings);
    }
    Ok(histories)
}

/// The key that gives the history of the stock, if the scenario lists it.
fn stock_key(cell: &Table) -> Option<&'static str> {
    ["index", "stock"].into_iter().find(|key| is_written(cell, key))
}

fn is_written(cell: &Table, key: &str) -> bool {
    cell.get("history").is_some_and(|history| history.get(key).is_some())
}

fn warn_of_another_unit(key: &str, worlds: &[World], histories: &[History], findings: &mut Findings) {
    let is_far = |(world, history): (&World, &History)| {
        let highest = history.stock.iter().copied().fold(0.0, f64::max);
        let lowest = history.stock.iter().copied().fold(f64::INFINITY, f64::min);
        !(lowest / FAR..=highest * FAR).contains(&world.initial_stock())
    };
    if worlds.iter().zip(histories).any(is_far) {
        findings.warn(format!(
            "`history.{key}` differs from the first simulated year by more than a factor of {FAR}, so a rule sees a \
             jump. Check its unit: an index is `model.q` times the stock, and q is 1 unless it is given."
        ));
    }
}

/// Warns where the scenario starts from one year's stock and labels it as another's, which shifts every window.
pub fn warn_of_other_dates(
    hypotheses: &[Hypothesis],
    backgrounds: &[Background],
    first_year: i64,
    findings: &mut Findings,
) {
    let start = |(hypothesis, background): (&Hypothesis, &Background)| {
        let written = |key: &[&str]| tree::get(&hypothesis.tree, key);
        let of_numbers = written(&["model", "initial", "year"]).and_then(|year| crate::keys::read::<i64>(year).ok());
        let fitted = background.fitted.as_ref().filter(|fitted| fitted.posterior.is_some());
        let of_fit =
            fitted.filter(|_| written(&["model", "initial"]).is_none()).and_then(|fit| fit.observations.last());
        of_numbers.or(of_fit.map(|last| last.year + 1)).filter(|start| *start >= EARLIEST_DATE)
    };
    let mut starts = hypotheses.iter().zip(backgrounds).filter_map(start);
    if let Some(start) = starts.find(|start| first_year >= EARLIEST_DATE && *start != first_year) {
        findings.warn(format!(
            "The first simulated year has the stock of {start}, but `simulation.first_year` calls it {first_year}. Set \
             that to {start}, and give the catches of the years between in `first_catches`."
        ));
    }
}

/// How many years before the latest a policy looks at these inputs, if it looks at them.
pub fn looks_back((plan, limits): &(Plan, Limits), inputs: &[Input]) -> Option<usize> {
    let expressions = plan.expression().into_iter().chain(limits.free_when.as_deref());
    let asked = expressions.flat_map(|expression| expression.inputs()).filter(|(input, _)| inputs.contains(input));
    let is_read = inputs.iter().any(|input| plan.reads(*input) || limits.reads(plan.control(), *input));
    asked.map(|(_, years_back)| years_back).max().or(is_read.then_some(0))
}

impl YearlySystem {
    /// Refuses a history that is shorter than a policy needs, and warns of one that none needs.
    pub(super) fn check_history(&self, cell: &Table, findings: &mut Findings) -> Checked<()> {
        let written = stock_key(cell);
        let stock_origin = written.map_or("fit.history".into(), |key| format!("history.{key}"));
        let has_spawners = is_written(cell, "spawners");
        let spawners_origin = if has_spawners { "history.spawners" } else { "model.past_spawners" };
        let (mut uses_stock, mut uses_spawners) = (false, false);
        for (world, history) in self.simulator.worlds.iter().zip(&self.simulator.histories) {
            for entry in &self.policies {
                let (lag, first_review) = (world.noise.lag, entry.sample.1.first_catches.len());
                let needed = |inputs: &[Input], extra: usize| {
                    looks_back(&entry.sample, inputs)
                        .map_or(0, |back| (lag + back + extra).saturating_sub(first_review))
                };
                let of_both = needed(&[Input::Stock, Input::Index, Input::Spawners], 0);
                let (of_stock, of_spawners) = match (history.spawners.is_empty(), history.stock_follows_spawners()) {
                    (true, _) => (of_both, 0),
                    (_, true) => (0, of_both),
                    _ => (
                        needed(&[Input::Stock, Input::Index], 0),
                        needed(&[Input::Spawners], history.counts_late.into()),
                    ),
                };
                require(history.stock.len(), of_stock, &entry.name, lag).under(&stock_origin)?;
                require(history.spawners.len(), of_spawners, &entry.name, lag).under(spawners_origin)?;
                (uses_stock, uses_spawners) = (uses_stock || of_stock > 0, uses_spawners || of_spawners > 0);
            }
        }
        let idle = [
            (&stock_origin[..], written.is_some() && !uses_stock),
            ("history.spawners", has_spawners && !uses_spawners),
        ];
        for (key, _) in idle.into_iter().filter(|(_, is_idle)| *is_idle && self.is_simulated) {
            findings.warn(format!(
                "`{key}` has no effect on the simulation, as no decision looks that far back by `past`, `mean`, `trend` or a `lag`."
            ));
        }
        Ok(())
    }

    /// Says what stands in for the years before the start that a policy's formulas ask for and no history gives.
    pub(super) fn note_stand_ins(&self, policy: &(Plan, Limits), findings: &mut Findings) {
        let first_review = policy.1.first_catches.len();
        let reaches = |inputs: &[Input]| looks_back(policy, inputs).is_some_and(|back| back > first_review);
        let all = |holds: fn(&History) -> bool| self.simulator.histories.iter().all(holds);
        if reaches(&[Input::Stock, Input::Index])
            && !all(|history| !history.stock.is_empty() || history.stock_follows_spawners())
        {
            findings.assume(
                "Without `history.index` or `history.stock`, the first year's value stands in for those before it.",
            );
        }
        let lacks_spawners = !all(|history| !history.spawners.is_empty());
        if lacks_spawners && all(|history| history.counts_late) && self.reads(policy, Input::Spawners) {
            findings.assume(
                "Its `spawners` are the last count. Without `history.spawners`, the stock as it is seen stands in for \
                 those before the start.",
            );
        } else if lacks_spawners && reaches(&[Input::Spawners]) {
            findings.assume(
                "Without `history.spawners`, those before the start keep the first year's proportion to the stock.",
            );
        }
    }
}

fn require(given: usize, needed: usize, policy: &str, lag: usize) -> Checked<()> {
    if given == 0 || given >= needed {
        return Ok(());
    }
    let with_lag = if lag > 0 { format!(", with the lag of {lag},") } else { String::new() };
    Err(Invalid::new(format!(
        "the history is too short: it has {given} of the {needed} years that `{policy}`{with_lag} looks back"
    ))
    .help(format!("add {} earlier to its front, or look back fewer years", needed - given)))
}
