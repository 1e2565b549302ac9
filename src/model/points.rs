//! The reference points that formulas name. They are costly, so a cell finds them once, and only if asked.

use super::World;
use crate::numeric::Lanes;
use crate::random::{Block, Streams};
use std::sync::{Arc, OnceLock};

/// Each by name. It is NaN where the stock has none.
pub type Named<T> = Vec<(&'static str, T)>;

pub struct Points {
    worlds: Arc<[World]>,
    nominal: OnceLock<Vec<Named<f64>>>,
}

impl Points {
    pub fn new(worlds: Arc<[World]>) -> Arc<Self> {
        Arc::new(Self { worlds, nominal: OnceLock::new() })
    }

    /// Those of one world, for the parameters that a block of replicates drew.
    pub fn drawn(&self, world: usize, parameters: &[Lanes], streams: Streams, block: Block) -> Named<Lanes> {
        let world = &self.worlds[world];
        world.reference_points(parameters, world.prior.rows_drawn(streams, block))
    }

    pub fn nominal(&self, world: usize) -> &Named<f64> {
        let of_world = |world: &World| {
            world.reference_points(&world.nominal(), None).into_iter().map(|(name, value)| (name, value[0])).collect()
        };
        &self.nominal.get_or_init(|| self.worlds.iter().map(of_world).collect())[world]
    }

    /// The nominal ones that every hypothesis has, weighted over them.
    pub fn weighted(&self) -> Named<f64> {
        let mean = |name: &str| {
            let possible = self.worlds.iter().enumerate().filter(|(_, world)| world.weight > 0.0);
            let term = |(place, world): (usize, &World)| {
                self.nominal(place).iter().find(|(known, _)| *known == name).map(|(_, value)| world.weight * value)
            };
            possible.map(term).sum::<Option<f64>>()
        };
        self.nominal(0).iter().filter_map(|(name, _)| Some((*name, mean(name)?))).collect()
    }
}
