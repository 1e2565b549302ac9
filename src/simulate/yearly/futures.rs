//! All the random numbers of one block, drawn once and shared by every policy.

use super::stock_futures::StockFutures;
use crate::model::{Factor, Named, Points, Shock, SurveyError, World};
use crate::numeric::Lanes;
use crate::random::{Block, Stream, Streams};
use std::sync::OnceLock;

/// A series has one entry for each year, or none when its source is absent.
pub struct Futures {
    pub streams: Streams,
    pub block: Block,
    /// Every parameter, as drawn from the prior.
    pub parameters: Vec<Lanes>,
    /// Parameters that are redrawn, drift or follow a path, by place.
    pub(super) varying: Vec<(usize, Vec<Lanes>)>,
    pub(super) implementation: Vec<Lanes>,
    /// One for each of several stocks.
    pub(super) stocks: Vec<StockFutures>,
    /// The years whose schedules hold, for the fish and for the fishery.
    schedules: [Vec<Lanes>; 2],
    process: Vec<Lanes>,
    chance: Vec<Lanes>,
    observation: Vec<Lanes>,
    /// For each year, the error on each part.
    part_observation: Vec<Vec<Lanes>>,
    /// Drawn when first asked for, since few policies look at the count of spawners.
    spawner_observation: OnceLock<Vec<Lanes>>,
    /// Each replicate's own reference points, found when first asked for.
    points: OnceLock<Named<Lanes>>,
    years: usize,
}

impl Futures {
    pub fn draw(world: &World, streams: Streams, block: Block, years: usize) -> Self {
        let World { model, noise, prior, .. } = world;
        let series = |name: &str, factor: &Factor| {
            if factor.is_none() { Vec::new() } else { factor.draw(&streams.source(name), block, years) }
        };
        let source = |kind: &str, place: usize| streams.source(&format!("{kind}.{}", model.parameters()[place].name));
        let parameters = prior.draw(model.parameters(), streams, block);
        let redrawn = noise.redrawn.iter().map(|(place, distribution)| {
            (*place, source("parameters", *place).draw(block, years, |stream| distribution.sample(stream)))
        });
        let drifting = noise
            .drift
            .iter()
            .map(|(place, drift)| (*place, drift.walk(&parameters[*place], &source("drift", *place), block, years)));
        let mut varying: Vec<(usize, Vec<Lanes>)> = redrawn.chain(drifting).collect();
        for (place, path) in &noise.paths {
            let row = varying.iter().position(|(other, _)| other == place).unwrap_or_else(|| {
                varying.push((*place, vec![parameters[*place]; years]));
                varying.len() - 1
            });
            varying[row].1.iter_mut().enumerate().for_each(|(year, value)| *value = path.at(year, value));
        }
        let resampled = |name: &str| match model.resampled_years() {
            0 => Vec::new(),
            count => streams.source(name).draw(block, years, |stream| stream.index(count) as f64),
        };
        let parts: Vec<Vec<Lanes>> = noise.part_observation.iter().map(|(name, factor)| series(name, factor)).collect();
        let of_year = |year: usize| parts.iter().map(|part| part.get(year).copied().unwrap_or(Lanes::ONE)).collect();
        let has_lottery = model.curve().is_some_and(|curve| curve.lottery().is_some());
        Self {
            varying,
            stocks: model.stocks().map_or(Vec::new(), |stocks| StockFutures::draw(stocks, streams, block, years)),
            schedules: ["schedules.biology", "schedules.fishery"].map(resampled),
            implementation: series("implementation", &noise.implementation),
            process: if world.has_process_noise() {
                world.process_factors(streams.source("process").draw(block, years, Stream::normal), streams, block)
            } else {
                Vec::new()
            },
            chance: if has_lottery {
                streams.source("transitions").draw(block, years, Stream::uniform)
            } else {
                Vec::new()
            },
            observation: series("observation", &noise.observation),
            part_observation: if parts.iter().all(Vec::is_empty) {
                Vec::new()
            } else {
                (0..years).map(of_year).collect()
            },
            spawner_observation: OnceLock::new(),
            points: OnceLock::new(),
            years,
            streams,
            block,
            parameters,
        }
    }

    /// How many yearly series a world draws at the outset.
    pub fn series(World { noise, model, .. }: &World) -> usize {
        let factors =
            [noise.process, noise.observation, noise.implementation].iter().filter(|factor| !factor.is_none()).count();
        let varying = noise.redrawn.len() + noise.drift.len() + noise.paths.len();
        let schedules = if model.resampled_years() > 0 { 2 } else { 0 };
        let stocks = model.stocks().map_or(0, StockFutures::series);
        (factors + varying + schedules + stocks + noise.part_observation.len()).max(1)
    }

    /// Sets the parameters that change to their values in a year.
    #[inline]
    pub fn vary(&self, year: usize, parameters: &mut [Lanes]) {
        self.varying.iter().for_each(|(place, path)| parameters[*place] = path[year]);
    }

    #[inline]
    pub fn drawn_years(&self, year: usize) -> Option<[&Lanes; 2]> {
        Some([self.schedules[0].get(year)?, self.schedules[1].get(year)?])
    }

    #[inline]
    pub fn shock(&self, year: usize) -> Shock<'_> {
        Shock { factor: self.process.get(year), chance: self.chance.get(year) }
    }

    /// The factor on a year's count of spawners, in the world that these futures were drawn for.
    pub fn count_error(&self, world: &World, year: usize) -> &Lanes {
        let factor = &world.noise.spawner_observation;
        if factor.is_none() {
            return &Lanes::ONE;
        }
        let draw = || factor.draw(&self.streams.source("spawner_observation"), self.block, self.years);
        &self.spawner_observation.get_or_init(draw)[year]
    }

    /// The reference points of the parameters that each replicate drew, in the world that these futures were drawn for.
    pub fn points(&self, points: &Points, world: usize) -> &Named<Lanes> {
        self.points.get_or_init(|| points.drawn(world, &self.parameters, self.streams, self.block))
    }

    #[inline]
    pub fn survey_error(&self, year: usize) -> SurveyError<'_> {
        let parts = self.part_observation.get(year).map_or(&[][..], Vec::as_slice);
        SurveyError { whole: self.observation.get(year).unwrap_or(&Lanes::ONE), parts }
    }
}
