//! How often a quantity is below a level: in each replicate, and in each year.

use crate::numeric::lanes::{each_lane, lanes};
use crate::numeric::{LANES, Lanes};
use crate::random::Block;

pub struct Shortfalls {
    /// Spare lanes have a level that nothing is below.
    level: Lanes,
    /// The years below it so far, and those of them in the burn-in.
    by_replicate: [u32; LANES],
    in_burn_in: [u32; LANES],
    /// The running total after each year.
    totals: Vec<u32>,
}

impl Shortfalls {
    pub fn new(level: f64, block: Block, years: usize) -> Self {
        // Just under the level, or rounding would count an escapement goal that equals it as a breach.
        let mut level = Lanes::splat(level * (1.0 - 1e-10));
        level[block.live..].fill(f64::NEG_INFINITY);
        Self { level, by_replicate: [0; LANES], in_burn_in: [0; LANES], totals: Vec::with_capacity(years) }
    }

    #[inline]
    pub fn enter(&mut self, value: &Lanes, is_scored: bool) {
        let (level, years, total) = (&self.level, &mut self.by_replicate, &mut 0u32);
        each_lane!(years, total; i => {
            years[i] = years[i].wrapping_add(u32::from(value[i] < level[i]));
            *total = total.wrapping_add(years[i]);
        });
        self.totals.push(*total);
        if !is_scored {
            self.in_burn_in = self.by_replicate;
        }
    }

    /// Each replicate's share of the scored years.
    pub fn share(&self, years: f64) -> Lanes {
        lanes!(i => f64::from(self.by_replicate[i] - self.in_burn_in[i]) / years)
    }

    /// How many replicates are below in each year.
    pub fn by_year(&self) -> Vec<f64> {
        let before = [0].iter().chain(&self.totals);
        self.totals.iter().zip(before).map(|(after, before)| f64::from(after - before)).collect()
    }
}
