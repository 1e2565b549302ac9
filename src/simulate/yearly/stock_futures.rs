//! What is random in one block for each of several stocks, beside its parameters.

use crate::model::{Named, Shock, Stock, Stocks, streams_of_stock};
use crate::numeric::Lanes;
use crate::random::{Block, Stream, Streams};
use std::sync::OnceLock;

/// A series has one entry for each year, or none when its source is absent.
pub struct StockFutures {
    streams: Streams,
    block: Block,
    process: Vec<Lanes>,
    chance: Vec<Lanes>,
    /// Each replicate's own reference points, found when first asked for.
    points: OnceLock<Named<Lanes>>,
}

impl StockFutures {
    pub fn draw(stocks: &Stocks, streams: Streams, block: Block, years: usize) -> Vec<Self> {
        let own_streams = |stock: &Stock| streams_of_stock(streams, &stock.world.name);
        // A stock without process noise still has its place among the correlations.
        let normals = |stock: &Stock| own_streams(stock).source("process").draw(block, years, Stream::normal);
        let mut innovations: Vec<Vec<Lanes>> = stocks.each.iter().map(normals).collect();
        stocks.synchrony.impose(&mut innovations, streams, block);
        let one = |(stock, innovations): (&Stock, Vec<Lanes>)| {
            let (world, streams) = (&stock.world, own_streams(stock));
            let process = world.has_process_noise().then(|| world.process_factors(innovations, streams, block));
            let chance = has_lottery(stock).then(|| streams.source("transitions").draw(block, years, Stream::uniform));
            let (process, chance) = (process.unwrap_or_default(), chance.unwrap_or_default());
            Self { streams, block, process, chance, points: OnceLock::new() }
        };
        stocks.each.iter().zip(innovations).map(one).collect()
    }

    /// How many yearly series they draw.
    pub fn series(stocks: &Stocks) -> usize {
        stocks.each.iter().map(|stock| 1 + usize::from(has_lottery(stock))).sum()
    }

    #[inline]
    pub fn shock(&self, year: usize) -> Shock<'_> {
        Shock { factor: self.process.get(year), chance: self.chance.get(year) }
    }

    /// The reference points of the stock that these futures were drawn for, given all the fishery's parameters.
    pub fn points(&self, Stock { world, places, .. }: &Stock, parameters: &[Lanes]) -> &Named<Lanes> {
        let rows = || world.prior.rows_drawn(self.streams, self.block);
        self.points.get_or_init(|| world.reference_points(&parameters[places.clone()], rows()))
    }
}

fn has_lottery(stock: &Stock) -> bool {
    stock.world.model.curve().is_some_and(|curve| curve.lottery().is_some())
}
