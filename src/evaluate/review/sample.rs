//! The draws of a world's parameters that a review is taken over.
//!
//! Their streams do not follow the scenario's seed, since a review describes the model.

use crate::fit::Fitted;
use crate::model::{Prior, Structure, World, uncertain};
use crate::numeric::{LANES, Lanes};
use crate::random::{Block, Streams};
use crate::scenario::Background;
use rayon::prelude::*;

/// Draws from distributions. They give a profile a standard error of at most 0.35 points.
const DRAWS: usize = 160 * LANES;
/// Each equilibrium of an age model takes a search over fishing mortality, so it has fewer, for 1.6 points. So has a
/// fit that is only pictured.
const FEWER_DRAWS: usize = 8 * LANES;
/// For the bands of a figure.
const FIGURE_DRAWS: usize = 16 * LANES;
const FIGURE_DRAWS_WITH_AGES: usize = 2 * LANES;

#[derive(Clone, Copy, PartialEq)]
pub enum Source {
    Prior,
    /// The normal approximation to a fit that the scenario takes as true.
    Fit,
    /// Nothing is uncertain, so there is one draw.
    Nominal,
}

pub struct Sample<'a> {
    pub world: &'a World,
    pub source: Source,
    pub count: usize,
    prior: Prior,
    /// How many draws these stand for, at equal steps.
    whole: usize,
}

/// A draw in each lane, of which the first `live` count.
pub struct Drawn {
    pub p: Vec<Lanes>,
    /// What the process factor is held at.
    pub factor: Lanes,
    pub live: usize,
}

impl<'a> Sample<'a> {
    pub fn new(world: &'a World, Background { fitted, reference, .. }: &Background) -> Self {
        let (source, prior) = if world.is_uncertain() || !world.prior.noise.is_none() {
            (Source::Prior, world.prior.clone())
        } else {
            let approximation = fitted.as_ref().and_then(|fitted| approximation(world, fitted));
            approximation.map_or((Source::Nominal, Prior::default()), |prior| (Source::Fit, prior))
        };
        let is_lasting = |(place, _): &(usize, _)| !world.model.parameters()[*place].is_initial;
        let is_pictured = source == Source::Fit && !reference.is_main;
        let wanted = match (prior.marginals.iter().any(is_lasting), has_ages(world) || is_pictured) {
            (false, _) => 1,
            (true, false) => DRAWS,
            (true, true) => FEWER_DRAWS,
        };
        // Every row of joint draws is used equally often: once, unless distributions stand beside them.
        let count = wanted.next_multiple_of(prior.draws.as_ref().map_or(1, |draws| draws.rows.len()));
        Self { world, source, count, prior, whole: count }
    }

    /// Enough of the draws for a figure.
    pub fn thinned(&self) -> Self {
        let most = if has_ages(self.world) { FIGURE_DRAWS_WITH_AGES } else { FIGURE_DRAWS };
        Self { count: self.count.min(most), prior: self.prior.clone(), ..*self }
    }

    /// What `work` makes of each block of draws, in order.
    pub fn map<T: Send>(&self, work: impl Fn(&Drawn) -> T + Sync) -> Vec<T> {
        (0..self.count.div_ceil(LANES)).into_par_iter().map(|index| work(&self.block(index))).collect()
    }

    fn block(&self, index: usize) -> Drawn {
        let block = Block::new(index, self.count);
        let mut p = self.prior.draw(self.world.model.parameters(), Streams::new(0), block);
        let mut rows = None;
        if let Some(draws) = &self.prior.draws {
            let draw = |lane: usize| (block.first + lane.min(block.live - 1)) * self.whole / self.count;
            let own: [usize; LANES] = std::array::from_fn(|lane| draw(lane) % draws.rows.len());
            for (column, place) in draws.places.iter().enumerate() {
                p[*place] = Lanes(own.map(|row| draws.rows[row][column]));
            }
            rows = Some(own);
        }
        Drawn { p, factor: self.world.steady_factor(rows), live: block.live }
    }
}

fn has_ages(world: &World) -> bool {
    matches!(world.model.structure(), Structure::Ages(_))
}

/// The uncertainty of the estimates that the model uses, if there is any.
fn approximation(world: &World, fitted: &Fitted) -> Option<Prior> {
    let parameters = world.model.parameters();
    let is_used = |index: &usize| {
        let (name, value) = fitted.estimates[*index];
        parameters.iter().any(|parameter| parameter.name == name && parameter.value == value)
    };
    let (marginals, correlations) =
        fitted.joint_normal(&(0..fitted.estimates.len()).filter(is_used).collect::<Vec<_>>());
    let placed = marginals.iter().map(|(name, of)| uncertain(parameters, name, of, &mut Default::default()).ok());
    let prior = Prior::new(parameters, placed.collect::<Option<_>>()?, &correlations, None).ok()?;
    (!prior.marginals.is_empty()).then_some(prior)
}
