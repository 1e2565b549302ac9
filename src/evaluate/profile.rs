//! Yield profiles: for each escapement S, P(Y(S; θ) ≥ share · max Y(·; θ)), where Y is the yield at equilibrium.
//!
//! θ is drawn from the prior, or else from the normal approximation to the fit. The streams do not follow the
//! scenario's seed, since the profile describes the model.

use super::curves::curve;
use crate::fit::Fitted;
use crate::model::{Parameter, Prior, Structure, World, uncertain};
use crate::numeric::lanes::lanes;
use crate::numeric::{LANES, Lanes, max, pow};
use crate::output::Frame;
use crate::random::{Block, Streams};

/// Of MSY.
const PERCENTS: [u8; 2] = [80, 90];
const BLOCKS: usize = 1024 / LANES;
/// Each equilibrium of an age model takes a search over fishing mortality.
const BLOCKS_WITH_AGES: usize = 256 / LANES;
/// A draw may peak beyond the last escapement. Its MSY is sought there in this many steps of a quarter.
const STEPS_BEYOND: u8 = 16;

/// The curves `profile.80` and `profile.90`, or no rows where the yield is certain. `escapements` rise.
pub fn yield_profiles(world: &World, fitted: Option<&Fitted>, escapements: &[f64]) -> Frame {
    let (model, mut frame) = (&*world.model, Frame::default());
    let prior = if world.is_uncertain() { Some(world.prior.clone()) } else { of_fit(model.parameters(), fitted) };
    let (Some(prior), Some(last)) = (prior, escapements.last()) else { return frame };
    let beyond = (1..=STEPS_BEYOND).map(|step| last * pow(1.25, step.into()));
    let tried: Vec<f64> = escapements.iter().copied().chain(beyond).collect();
    let blocks = if matches!(model.structure(), Structure::Ages(_)) { BLOCKS_WITH_AGES } else { BLOCKS };
    let (mut counts, mut is_certain) = (PERCENTS.map(|_| vec![0; escapements.len()]), true);
    for block in 0..blocks {
        let drawn = prior.draw(model.parameters(), Streams::new(0), Block::new(block, blocks * LANES));
        let yields: Vec<Lanes> = tried.iter().map(|at| model.surplus(&Lanes::splat(*at), &drawn)).collect();
        let msy = yields.iter().fold(Lanes::ZERO, |best, next| lanes!(i => max(next[i], best[i])));
        is_certain &= msy.iter().all(|own| *own == msy[0]);
        for (percent, counts) in PERCENTS.into_iter().zip(&mut counts) {
            let share = f64::from(percent) / 100.0;
            for (count, sustained) in counts.iter_mut().zip(&yields) {
                *count += (0..LANES).filter(|i| msy[*i] > 0.0 && sustained[*i] >= share * msy[*i]).count();
            }
        }
    }
    for (percent, counts) in PERCENTS.into_iter().zip(counts).filter(|_| !is_certain) {
        let chances = counts.into_iter().map(|count| count as f64 / (blocks * LANES) as f64);
        frame.append(curve(
            &format!("profile.{percent}"),
            &escapements.iter().copied().zip(chances).collect::<Vec<_>>(),
        ));
    }
    frame
}

/// The uncertainty of the estimates that the model uses.
fn of_fit(parameters: &[Parameter], fitted: Option<&Fitted>) -> Option<Prior> {
    let fitted = fitted?;
    let is_used = |index: &usize| {
        let (name, value) = fitted.estimates[*index];
        parameters.iter().any(|parameter| parameter.name == name && parameter.value == value)
    };
    let (marginals, correlations) =
        fitted.joint_normal(&(0..fitted.estimates.len()).filter(is_used).collect::<Vec<_>>());
    let placed = marginals.iter().map(|(name, of)| uncertain(parameters, name, of, &mut Default::default()).ok());
    Prior::new(parameters, placed.collect::<Option<_>>()?, &correlations, None).ok()
}
