//! What a policy's formulas can see: each series that they use, as far back as any of them asks.

use super::{Expression, Input};
use crate::numeric::Lanes;

pub struct Record {
    /// A ring for each series.
    series: Vec<(Input, Vec<Lanes>)>,
    /// The years that have been entered.
    years: usize,
}

impl Record {
    pub fn for_all<'a>(expressions: impl Iterator<Item = &'a Expression>) -> Self {
        let mut series: Vec<(Input, Vec<Lanes>)> = Vec::new();
        for (input, years_back) in expressions.flat_map(Expression::inputs) {
            match series.iter_mut().find(|(known, _)| *known == input) {
                Some((_, ring)) => ring.resize(ring.len().max(years_back + 1), Lanes::ZERO),
                None => series.push((input, vec![Lanes::ZERO; years_back + 1])),
            }
        }
        Self { series, years: 0 }
    }

    /// Adds a year. `write` gives an input that many years back, and is asked for earlier years only the first time.
    #[inline]
    pub fn enter(&mut self, write: impl Fn(Input, usize, &mut Lanes)) {
        self.years += 1;
        for (input, ring) in &mut self.series {
            for years_back in 0..if self.years == 1 { ring.len() } else { 1 } {
                let slot = slot(self.years, years_back, ring.len());
                write(*input, years_back, &mut ring[slot]);
            }
        }
    }

    /// Only what the expressions that it was made for ask is kept.
    #[inline]
    pub fn get(&self, input: Input, years_back: usize) -> &Lanes {
        let ring = self.series.iter().find(|(known, _)| *known == input);
        ring.map_or(&Lanes::ZERO, |(_, ring)| &ring[slot(self.years, years_back, ring.len())])
    }
}

#[inline]
fn slot(years: usize, years_back: usize, length: usize) -> usize {
    if length == 1 { 0 } else { (years + length - years_back) % length }
}
