//! The stage model, in which the prerecruits are a second state.

use super::grid::{Fineness, Layout, knots, least_stock, recruit_reach, stretched};
use super::kernel::Kernel;
use super::tail::Tail;
use super::{Context, Future, Problem};
use crate::findings::Failure;
use crate::model::{Harvest, Shock, State, World, reference_point};
use crate::numeric::lanes::{lanes, map_in_lanes};
use crate::numeric::{Axis, Lanes};
use crate::policy::{Seen, Truth};

pub struct Prerecruits;

impl Context for Prerecruits {
    fn axes(&self, problem: &Problem, fineness: Fineness) -> Vec<Axis> {
        let initial = |world: &World| world.model.start(&world.nominal()).recruits[0];
        let reach = |world: &World| recruit_reach(world).max(1.05 * initial(world));
        let top = problem.worlds.iter().map(reach).fold(0.0, f64::max);
        let centre = |world: &World| {
            let smsy = reference_point(&*world.model, "smsy", &world.nominal());
            let typical = world.model.curve().map_or(0.0, |curve| curve.at(&smsy, &world.nominal())[0]);
            if typical > 0.0 { 0.3 * typical } else { 0.1 * top }
        };
        let centre = problem.worlds.iter().map(centre).fold(f64::INFINITY, f64::min);
        let levels = stretched(centre, top, fineness.levels(problem.settings.grid.means.unwrap_or(81)));
        let tail = Tail::new(&levels, least_stock(problem, self.is_costly()));
        vec![tail.under([levels, knots(problem.worlds.iter().map(initial))].concat())]
    }

    fn future(&self, problem: &Problem, layout: &Layout) -> Result<Box<dyn Future>, Failure> {
        let worlds = problem.worlds.iter().filter(|world| world.weight > 0.0);
        let worlds = worlds.map(|world| WorldFuture::new(world, layout)).collect::<Result<_, _>>()?;
        Ok(Box::new(StageFuture { worlds, stocks: layout.stocks.clone() }))
    }

    fn start(&self, _: &[Lanes], state: &State) -> Vec<f64> {
        vec![state.recruits[0]]
    }

    fn columns(&self, point: &[f64]) -> Vec<(String, f64)> {
        vec![("prerecruits".into(), point[0])]
    }

    fn track(&self, seen: &Seen, _: &Truth, _: &mut [Lanes]) -> Vec<Lanes> {
        vec![seen.assessment.survey.recruits]
    }
}

/// Next year under one hypothesis, which sets both stages together.
struct WorldFuture {
    weight: f64,
    /// Next year's prerecruits, from the escapement.
    kernel: Kernel,
    /// Next year's adults, by escapement and then by this year's prerecruits.
    adults: Vec<Vec<f64>>,
}

impl WorldFuture {
    fn new(world: &World, layout: &Layout) -> Result<Self, Failure> {
        let (nominal, floor) = (world.nominal(), layout.floor(&layout.stocks));
        let adults = |spawners: &f64| {
            let harvest = Harvest { spawners: Lanes::splat(*spawners), ..Harvest::NONE };
            map_in_lanes(&layout.context[0], |prerecruits| {
                let mut state = State::new(Lanes::ZERO, *prerecruits, Vec::new());
                world.model.grow(&mut state, &harvest, &nominal, Shock::default());
                lanes!(i => if state.stock[i] > 0.0 { state.stock[i].max(floor) } else { 0.0 })
            })
        };
        Ok(Self {
            weight: world.weight,
            kernel: Kernel::new(std::slice::from_ref(world), None, layout, &layout.context[0])?,
            adults: layout.posts.iter().map(adults).collect(),
        })
    }
}

struct StageFuture {
    worlds: Vec<WorldFuture>,
    stocks: Axis,
}

impl Future for StageFuture {
    fn expect(&self, value: &[f64], expected: &mut [f64]) {
        let stocks = self.stocks.len();
        let mut averaged = vec![0.0; stocks];
        expected.fill(0.0);
        for world in &self.worlds {
            let posts = world.adults.len();
            for (post, (row, adults)) in world.kernel.0.iter().zip(&world.adults).enumerate() {
                averaged.fill(0.0);
                for (level, weight) in row {
                    let values = &value[*level as usize * stocks..];
                    averaged.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
                }
                for (level, adults) in adults.iter().enumerate() {
                    expected[level * posts + post] += world.weight * self.stocks.interpolate(&averaged, *adults);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::tests::{rivals, value};
    use crate::numeric::{assert_close, exp};

    /// Each world's weight, its two survivals, its curve's alpha, and its first prerecruits and adults.
    const WORLDS: [[f64; 6]; 2] = [[0.4, 0.9, 0.8, 0.1, 3.0, 1.0], [0.6, 0.1, 0.05, 0.7, 0.5, 2.0]];

    fn brute_force(young: f64, adults: f64, years: usize) -> f64 {
        let worth = |left: f64| {
            let later = |[weight, maturing, surviving, alpha, ..]: [f64; 6]| {
                weight * brute_force(left / (alpha + 0.3 * left), maturing * young + surviving * left, years - 1)
            };
            (adults - left).sqrt() + exp(-0.1) * WORLDS.map(later).iter().sum::<f64>()
        };
        if years == 1 {
            adults.sqrt()
        } else {
            (0..=60).map(|step| worth(f64::from(step) / 60.0 * adults)).fold(0.0, f64::max)
        }
    }

    #[test]
    fn hypotheses_with_their_own_survival_and_start_equal_brute_force() {
        let models = WORLDS.map(|[weight, maturing, surviving, alpha, young, adults]| {
            let curve = format!("kind = 'stage'; curve = 'beverton_holt'; alpha = {alpha}; beta = 0.3");
            let stages = format!("prerecruit_survival = {maturing}; adult_survival = {surviving}");
            (weight, format!("{curve}; {stages}; initial = {{ prerecruits = {young}, adults = {adults} }}"))
        });
        let problem =
            rivals(&models, "", "kind = 'formula'; reward = 'sqrt(catch)'; discount_rate = 0.1", "horizon = 4");
        let want = WORLDS.iter().map(|world| world[0] * brute_force(world[4], world[5], 4)).sum();
        assert_close(value(&problem.solve(&|_| {}).unwrap()), want, 2e-3);
    }
}
