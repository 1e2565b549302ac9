//! The region that one bounded control can reach from the starting state (Walters and Hilborn 1975, Figure 8).
//!
//! Its edge is traced by holding the control at one bound and then at the other. Paths with one switch give
//! the region exactly while the motion turns less than half a circle, and a part of it after that.

use super::Continuous;
use crate::numeric::integrate::Integrator;

const SWITCHES: usize = 24;
const POINTS: usize = 5 * SWITCHES;

/// The states along each path. A path that cannot be integrated ends where it fails.
pub fn reachable(simulator: &Continuous) -> Vec<Vec<Vec<f64>>> {
    let (ode, at) = (&simulator.design.ode, &simulator.design.equilibrium);
    let ((numbers, start), control) = (ode.nominal(), &ode.controls[0]);
    let path = |bounds: [f64; 2], switch: usize| {
        let mut integrator = Integrator::new(
            start.clone(),
            at.scales[..start.len()].iter().map(|scale| 1e-3 * scale).collect(),
            1e-8,
            100_000,
        );
        let point = |point: usize| {
            let (end, value) = (simulator.duration * point as f64 / POINTS as f64, bounds[usize::from(point > switch)]);
            while integrator.time < end {
                integrator
                    .advance(end, &mut |_, states, rates| {
                        ode.evaluate_into(&[states, &[value], &numbers].concat(), rates)
                    })
                    .ok()?;
            }
            Some(integrator.state.clone())
        };
        (0..=POINTS).map_while(point).collect()
    };
    let orders = [[control.min, control.max], [control.max, control.min]];
    orders
        .into_iter()
        .flat_map(|bounds| (1..=SWITCHES).map(move |switch| (bounds, switch * POINTS / SWITCHES)))
        .map(|(bounds, switch)| path(bounds, switch))
        .collect()
}
