//! Recruitment's luck z, the logarithm of its process factor, as far as the survey shows it.
//!
//! With z′ = rho·z + ε, where ε has variance q, and a survey whose error has variance r, the posterior of z′ has the
//! variance P = q·r/(q + r). Its mean e′ is normal about rho·z with variance q − P, and the stock's posterior mean is
//! the curve's times exp(e′ + P/2). Under autocorrelation, e is an axis of V, and z the same axis of W.

use super::super::chooser::Branch;
use super::super::grid::{Fineness, Layout, split};
use super::super::kernel::Kernel;
use super::super::{Context, Future, Problem};
use crate::findings::Failure;
use crate::model::{Noise, State, World};
use crate::numeric::lanes::map_in_lanes;
use crate::numeric::quadrature::{self, Node};
use crate::numeric::special::normal_density;
use crate::numeric::{Axis, Lanes, exp, linspace, ratio, square};
use rayon::prelude::*;

/// The levels of luck, alone and beside the last decision, and how many sds they reach.
const LEVELS: usize = 25;
const LEVELS_BESIDE_LAYERS: usize = 13;
const AXIS_REACH: f64 = 3.5;

/// The value may jump at a limit, so a normal is many even nodes and not a Gauss rule. They reach this many sds.
const NODES: usize = 201;
const NODE_REACH: f64 = 5.0;

/// The values that stand for the luck before the first year.
const FIRST_VALUES: usize = 7;

pub struct Luck {
    world: World,
    levels: usize,
    knots: Vec<f64>,
}

impl Luck {
    pub fn new(world: &World, has_layers: bool, knots: Vec<f64>) -> Self {
        Self { world: world.clone(), levels: if has_layers { LEVELS_BESIDE_LAYERS } else { LEVELS }, knots }
    }

    pub fn has_axis(noise: &Noise) -> bool {
        noise.process.sd > 0.0 && noise.process.rho != 0.0
    }

    pub fn needs_filter(noise: &Noise) -> bool {
        Self::has_axis(noise) || noise.observation.sd > 0.0
    }

    /// q, the variance of what is new in a year's luck.
    pub fn novelty(noise: &Noise) -> f64 {
        square(noise.process.sd) * (1.0 - square(noise.process.rho))
    }

    /// P, the variance of the log stock after the survey.
    pub fn doubt(noise: &Noise) -> f64 {
        let (novelty, error) = (Self::novelty(noise), square(noise.observation.sd));
        ratio(novelty * error, novelty + error)
    }

    /// From each state as it is believed, with luck on these `axes`, the probability of each that may be the true one.
    pub fn truths(doubt: f64, axes: &[Axis], stocks: &Axis) -> Kernel {
        let nodes = normal(doubt.sqrt());
        let row = |(luck, stock): (f64, f64)| {
            let truths = nodes.iter().map(|(error, chance)| (luck + error, stock * exp(error - 0.5 * doubt), *chance));
            on_grid(axes, stocks, truths)
        };
        Kernel(pairs(axes, stocks).into_par_iter().map(row).collect())
    }
}

fn normal(sd: f64) -> Vec<Node> {
    let scores = if sd > 0.0 { linspace(-NODE_REACH, NODE_REACH, NODES) } else { vec![0.0] };
    scores.into_iter().map(|score| (sd * score, normal_density(score))).collect()
}

/// Each level of luck, if it has an axis, with each of the values.
fn pairs(axes: &[Axis], values: &[f64]) -> Vec<(f64, f64)> {
    let lucks = axes.first().map_or(&[0.0][..], |axis| axis);
    lucks.iter().flat_map(|luck| values.iter().map(|value| (*luck, *value))).collect()
}

/// A kernel's row, from points of luck and stock with their weights. No living stock is taken for a lost one.
fn on_grid(axes: &[Axis], stocks: &Axis, points: impl Iterator<Item = (f64, f64, f64)>) -> Vec<(u32, f64)> {
    let (mut entries, mut corners) = (Vec::new(), Vec::new());
    for (luck, stock, weight) in points {
        corners.push((0, weight));
        axes.iter().for_each(|axis| split(&mut corners, axis, luck));
        split(&mut corners, stocks, if stock > 0.0 { stock.max(stocks[1]) } else { 0.0 });
        entries.append(&mut corners);
    }
    Kernel::row(entries)
}

impl Context for Luck {
    fn axes(&self, _: &Problem, fineness: Fineness) -> Vec<Axis> {
        let reach = AXIS_REACH * self.world.noise.process.sd;
        let axis = || Axis::new(linspace(-reach, reach, fineness.levels(self.levels)));
        Self::has_axis(&self.world.noise).then(axis).into_iter().collect()
    }

    fn knots(&self) -> Vec<f64> {
        self.knots.clone()
    }

    fn future(&self, _: &Problem, layout: &Layout) -> Result<Box<dyn Future>, Failure> {
        let World { model, noise, .. } = &self.world;
        let parameters: Vec<f64> = model.parameters().iter().map(|parameter| parameter.value).collect();
        let floor = model.curve().map_or(0.0, |curve| curve.extinct_below());
        let mut recruits = Kernel::recruits(&self.world, &parameters, &layout.posts)?;
        recruits
            .iter_mut()
            .zip(layout.posts.iter())
            .filter(|(_, post)| **post < floor)
            .for_each(|(none, _)| *none = 0.0);
        let (doubt, cap) = (Self::doubt(noise), model.max_stock().unwrap_or(f64::INFINITY));
        let nodes = normal((Self::novelty(noise) - doubt).max(0.0).sqrt());
        let row = |(luck, recruits): (f64, f64)| {
            let next = |(news, chance): &Node| {
                let luck = noise.process.rho * luck + news;
                (luck, cap.min(recruits * exp(noise.process.log_mean() + luck + 0.5 * doubt)), *chance)
            };
            on_grid(&layout.context, &layout.stocks, nodes.iter().map(next))
        };
        Ok(Box::new(Kernel(pairs(&layout.context, &recruits).into_par_iter().map(row).collect())))
    }

    fn branches(&self, layout: &Layout) -> Vec<Vec<Branch>> {
        let nominal = self.world.nominal();
        let carried = map_in_lanes(&layout.stocks, |stocks| self.world.model.carry(stocks, &nominal));
        carried
            .into_iter()
            .map(|carry| vec![Branch { carry: carry.max(0.0), probability: 1.0, expectation: 0 }])
            .collect()
    }

    fn starts(&self, _: &[Lanes], _: &State) -> Vec<(Vec<f64>, f64)> {
        let noise = &self.world.noise;
        let values = quadrature::normal(if Self::has_axis(noise) { FIRST_VALUES } else { 1 });
        values.into_iter().map(|(score, chance)| (vec![noise.process.sd * score], chance)).collect()
    }
}
