//! How often a quantity is below a level: in each replicate, and in each year.

use crate::numeric::lanes::{each_lane, lanes};
use crate::numeric::{LANES, Lanes};
use crate::random::Block;
use crate::simulate::Occurrence;

pub struct Shortfalls {
    /// Spare lanes have a level that nothing is below.
    level: Lanes,
    /// The scored years below it.
    by_replicate: [u32; LANES],
    pub by_year: Vec<Occurrence>,
}

impl Shortfalls {
    pub fn new(level: &Lanes, block: Block, years: usize) -> Self {
        // Just under the level, or rounding would count an escapement goal that equals it as a breach.
        let mut level = lanes!(i => level[i] * (1.0 - 1e-10));
        level[block.live..].fill(f64::NEG_INFINITY);
        Self { level, by_replicate: [0; LANES], by_year: Vec::with_capacity(years) }
    }

    #[inline]
    pub fn enter(&mut self, value: &Lanes, is_scored: bool) {
        let (level, years, flags) = (&self.level, &mut self.by_replicate, &mut [0u8; LANES]);
        each_lane!(years, flags; i => {
            flags[i] = u8::from(value[i] < level[i]);
            years[i] = years[i].wrapping_add(u32::from(flags[i] & u8::from(is_scored)));
        });
        self.by_year.push(Occurrence::of(flags));
    }

    /// Sets a flag to 0 in each lane in which the value is below the level.
    #[inline]
    pub fn clear_where_short(&self, value: &Lanes, flags: &mut Lanes) {
        each_lane!(flags; i => flags[i] = if value[i] < self.level[i] { 0.0 } else { flags[i] });
    }

    /// Each replicate's share of the scored years.
    pub fn share(&self, years: f64) -> Lanes {
        lanes!(i => f64::from(self.by_replicate[i]) / years)
    }
}
