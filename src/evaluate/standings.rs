//! How each policy of a cell stands after some of its blocks.
//!
//! A policy that fails in any replicate, under any hypothesis, is lost to the whole cell: its other replicates are
//! no fair sample. The others keep every number but their comparisons with it.

use super::conclude::{Tallies, conclude};
use super::engine::Engine;
use super::prepare::rows;
use crate::findings::{Failure, Findings};
use crate::model::World;
use crate::output::{Column, TableId, Tables};
use crate::scenario::Cell;
use crate::simulate::Tally;
use serde::{Deserialize, Serialize};

/// The tables that hold simulated rows.
const SIMULATED: [TableId; 4] = [TableId::Replicates, TableId::Trajectories, TableId::Bands, TableId::Distributions];

/// A policy's tally for each hypothesis, the weighted whole first; or else its first failure.
pub type Standing = Result<Vec<Tally>, Failure>;

/// Each policy's name and standing.
#[derive(Serialize, Deserialize)]
pub struct Standings(pub Vec<(String, Standing)>);

impl Standings {
    /// Takes in the blocks that follow these.
    pub fn merge(&mut self, later: Self) {
        for ((_, own), (_, later)) in self.0.iter_mut().zip(later.0) {
            match (own.as_mut(), later) {
                (Ok(tallies), Ok(later)) => {
                    tallies.iter_mut().zip(&later).for_each(|(tally, later)| tally.merge(later))
                }
                (Ok(_), Err(failure)) => *own = Err(failure),
                (Err(_), _) => {}
            }
        }
    }

    /// The policies that failed, and why.
    pub fn lost(&self) -> impl Iterator<Item = (&str, &Failure)> {
        self.0.iter().filter_map(|(name, standing)| Some((name.as_str(), standing.as_ref().err()?)))
    }

    /// The summary of a whole cell, and all that follows from it, for the policies that are left.
    pub fn conclude<E: Engine>(self, engine: &E, cell: &Cell) -> Tables {
        let (mut names, mut tallies): (Vec<String>, Tallies) = Default::default();
        for (name, standing) in self.0 {
            let Ok(own) = standing else { continue };
            names.push(name);
            tallies.resize_with(own.len(), Vec::new);
            tallies.iter_mut().zip(own).for_each(|(all, tally)| all.push(tally));
        }
        if names.is_empty() {
            return Tables::default();
        }
        let mut tables = conclude(engine, cell, &names, &tallies);
        if let Some(summary) = tables.0.remove(&TableId::Summary) {
            tables.add(TableId::Summary, summary.filter(|row| row.text("metric") != Cell::VACANT));
        }
        tables.append(missing_comparisons(cell, &names));
        tables
    }
}

fn missing_comparisons(cell: &Cell, running: &[String]) -> Tables {
    let mut findings = Findings::default();
    if let Some(baseline) = cell.baseline.as_ref().filter(|baseline| !running.contains(baseline)) {
        findings.warn(format!("There is no `gain` or `share`, as the baseline `{baseline}` failed."));
    }
    for [richer, simpler] in &cell.comparisons {
        if let Some(lost) = [richer, simpler].into_iter().find(|name| !running.contains(name)) {
            findings.warn(format!("`{richer}` is not compared with `{simpler}`, as `{lost}` failed."));
        }
    }
    rows(&findings, None, World::ALL)
}

/// Takes the lost policies out of the simulated rows of one cell.
pub fn strike(tables: &mut Tables, lost: &[&str], cell: &Cell) {
    if lost.is_empty() {
        return;
    }
    for table in SIMULATED {
        let Some(frame) = tables.0.remove(&table) else { continue };
        let mut frame = frame.filter(|row| !lost.contains(&row.text("policy")));
        if table == TableId::Replicates
            && cell.baseline.as_deref().is_some_and(|baseline| lost.contains(&baseline))
            && let Some(gain) = frame.columns.get_mut("gain")
        {
            *gain = Column::nulls(gain.kind(), gain.len());
        }
        tables.add(table, frame);
    }
}
