//! Process noise whose size and memory are uncertain, and come with each row of a prior's joint draws.

use super::{Factor, Prior, World};
use crate::findings::Findings;
use crate::keys::{Table, Value, quoted_list};
use crate::numeric::{LANES, Lanes};
use crate::random::{Block, Streams};
use std::sync::Arc;

/// A value for each row of the prior's draws, or none where the nominal one holds.
#[derive(Clone, Debug, Default)]
pub struct DrawnNoise {
    /// Marginal, on the log scale.
    pub sd: Option<Arc<[f64]>>,
    pub rho: Option<Arc<[f64]>>,
}

impl DrawnNoise {
    pub fn is_none(&self) -> bool {
        self.sd.is_none() && self.rho.is_none()
    }
}

impl Prior {
    /// Gives each row of the draws its own process noise, except for the keys that the scenario has `written` in its
    /// own `[noise]` table.
    pub fn with_noise(mut self, drawn: DrawnNoise, written: &Table, findings: &mut Findings) -> Self {
        let rows = self.draws.as_ref().map_or(0, |draws| draws.rows.len());
        assert!([&drawn.sd, &drawn.rho].into_iter().flatten().all(|column| column.len() == rows));
        let process = written.get("process").and_then(Value::as_table);
        let has = |key: &str| process.is_some_and(|process| process.contains_key(key));
        self.noise = DrawnNoise {
            sd: drawn.sd.filter(|_| !has("sd") && !has("variance")),
            rho: drawn.rho.filter(|_| !has("rho")),
        };
        let names: Vec<&str> = [self.noise.sd.as_ref().map(|_| "sd"), self.noise.rho.as_ref().map(|_| "rho")]
            .into_iter()
            .flatten()
            .collect();
        if !names.is_empty() {
            findings.assume(format!(
                "Each replicate takes the process noise's {} from the same draw as its parameters. Solvers and Bayes' \
                 rule use the nominal noise.",
                quoted_list(&names, "and")
            ));
        }
        self
    }
}

impl World {
    /// The process noise that goes with a row of the prior's draws.
    pub fn process_of_row(&self, row: usize) -> Factor {
        let (DrawnNoise { sd, rho }, nominal) = (&self.prior.noise, self.noise.process);
        Factor {
            sd: sd.as_ref().map_or(nominal.sd, |sd| sd[row]),
            rho: rho.as_ref().map_or(nominal.rho, |rho| rho[row]),
            ..nominal
        }
    }

    pub fn has_process_noise(&self) -> bool {
        !self.noise.process.is_none() || self.prior.noise.sd.is_some()
    }

    /// The process factor in each year, from that year's standard normal innovations.
    pub fn process_factors(&self, innovations: Vec<Lanes>, streams: Streams, block: Block) -> Vec<Lanes> {
        let rows = self.prior.rows_drawn(streams, block).filter(|_| !self.prior.noise.is_none());
        match rows {
            Some(rows) => Factor::series(rows.map(|row| self.process_of_row(row)), innovations),
            None => Factor::series([self.noise.process; LANES], innovations),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Draws;
    use crate::random::Stream;

    #[test]
    fn a_replicate_has_the_noise_of_its_own_row_unless_the_scenario_gives_it() {
        let model = "kind = 'stock_recruit'; curve = 'ricker'; log_alpha = 1; beta = 1; initial = 1";
        let (streams, block) = (Streams::new(4), Block::new(0, LANES));
        let source = streams.source("process");
        for (written, rhos) in [("", [0.0, 0.8]), ("process.rho = 0.3", [0.3, 0.3])] {
            let mut world = World::from_text(model, "process = { sd = 0.5, rho = 0.3 }");
            world.prior.draws = Some(Draws { places: vec![0], rows: Arc::new(vec![vec![0.0], vec![1.0]]) });
            let drawn = DrawnNoise { sd: Some([0.2, 0.9].into()), rho: Some([0.0, 0.8].into()) };
            world.prior = world.prior.with_noise(drawn, &written.parse().unwrap(), &mut Findings::default());
            let rows = world.prior.draw(world.model.parameters(), streams, block)[0];
            let factors = world.process_factors(source.draw(block, 3, Stream::normal), streams, block);
            for lane in 0..LANES {
                let row = rows[lane] as usize;
                let own = Factor { sd: [0.2, 0.9][row], rho: rhos[row], ..Factor::NONE };
                assert_eq!(factors[2][lane], own.draw(&source, block, 3)[2][lane]);
            }
        }
    }
}
