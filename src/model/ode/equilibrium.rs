//! Where the rates are zero, and the linear model around that point: d(δx)/dt = A·δx + B·δu.
//!
//! Newton's method runs from the starting state and from points around it. Of the equilibria in which no
//! state has vanished or changed sign, the one nearest to the start is taken.

use super::{Ode, maximum};
use crate::findings::Findings;
use crate::keys::{At, Checked, Invalid, check};
use crate::numeric::eigen::{Complex, eigenvalues};
use crate::numeric::optimize::latin_hypercube;
use crate::numeric::{Matrix, max, pow, square};
use crate::random::Streams;
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

/// The point around which an `ode` model is linearised and regulated.
#[derive(Default, Deserialize, JsonSchema)]
#[schemars(rename = "equilibrium")]
pub struct EquilibriumKeys {
    /// The value of each control that is held fixed.
    #[serde(default)]
    controls: IndexMap<String, f64>,
    /// An output to maximise over the other controls.
    maximize: Option<String>,
}

pub struct Equilibrium {
    /// The states, the controls and the outputs.
    pub values: Vec<f64>,
    /// The usual size of each of those: never zero.
    pub scales: Vec<f64>,
    pub a: Matrix,
    pub b: Matrix,
    /// The derivative of every variable with respect to the states.
    pub c: Matrix,
    /// The states that stop at zero.
    pub is_floored: Vec<bool>,
    pub findings: Findings,
}

/// Finds equilibria of one model under its nominal parameters.
pub(super) struct Finder<'a> {
    pub ode: &'a Ode,
    pub numbers: Vec<f64>,
    pub start: Vec<f64>,
    pub scales: Vec<f64>,
    is_linear: bool,
}

/// Damped Newton steps on `residual`. A step must shrink the next one, which does not depend on the equations' units.
pub(super) fn newton(
    mut x: Vec<f64>,
    scales: &[f64],
    residual: impl Fn(&[f64]) -> Vec<f64>,
    jacobian: impl Fn(&[f64]) -> Matrix,
) -> Option<Vec<f64>> {
    let size = |step: &Matrix, x: &[f64]| {
        step.values()
            .iter()
            .zip(x)
            .zip(scales)
            .map(|((step, x), scale)| square(step / max(x.abs(), *scale)))
            .sum::<f64>()
            .sqrt()
    };
    for _ in 0..60 {
        let (slopes, now) = (jacobian(&x), residual(&x));
        if now.iter().all(|value| *value == 0.0) {
            return Some(x);
        }
        let scaled = Matrix::from_fn(x.len(), x.len(), |i, j| slopes[(i, j)] * scales[j]);
        let correction =
            |residual: &[f64]| scaled.solve(&Matrix::column(residual)).map(|step| &Matrix::diagonal(scales) * &step);
        let step = correction(&now)?;
        let moved = |share: f64| x.iter().zip(step.values()).map(|(x, step)| x - share * step).collect::<Vec<f64>>();
        if size(&step, &x) < 1e-11 {
            return Some(moved(1.0));
        }
        x = (0..12)
            .map(|halvings| moved(pow(0.5, f64::from(halvings))))
            .find(|next| correction(&residual(next)).is_some_and(|next| size(&next, &x) < size(&step, &x)))?;
    }
    None
}

impl<'a> Finder<'a> {
    fn new(ode: &'a Ode) -> Self {
        let (numbers, start) = ode.nominal();
        let scales: Vec<f64> = start.iter().map(|value| if *value == 0.0 { 1.0 } else { value.abs() }).collect();
        let slopes = |factor: f64| {
            let point: Vec<f64> = scales
                .iter()
                .map(|scale| factor * scale)
                .chain(ode.controls.iter().map(|_| factor))
                .chain(numbers.iter().copied())
                .collect();
            ode.jacobian(&point, start.len() + ode.controls.len()).values()
                [..start.len() * (start.len() + ode.controls.len())]
                .to_vec()
        };
        Self { is_linear: slopes(0.7) == slopes(1.9), ode, numbers, start, scales }
    }

    pub fn inputs(&self, states: &[f64], controls: &[f64]) -> Vec<f64> {
        [states, controls, &self.numbers].concat()
    }

    pub fn solve_from(&self, guess: Vec<f64>, controls: &[f64]) -> Option<Vec<f64>> {
        let n = guess.len();
        let found = newton(
            guess,
            &self.scales,
            |x| self.ode.evaluate(&self.inputs(x, controls))[..n].to_vec(),
            |x| self.ode.jacobian(&self.inputs(x, controls), n),
        )?;
        Some(
            found
                .into_iter()
                .zip(&self.scales)
                .map(|(x, scale)| if x.abs() < 1e-10 * scale { 0.0 } else { x })
                .collect(),
        )
    }

    /// The least sign of any state relative to its start: 1 if all keep theirs, 0 if one vanishes, −1 if one changes.
    pub fn kinship(&self, states: &[f64]) -> i8 {
        let watched = states
            .iter()
            .zip(&self.start)
            .zip(&self.ode.is_signed)
            .filter(|((_, start), is_signed)| **start > 0.0 && !**is_signed && !self.is_linear);
        watched.map(|((x, _), _)| i8::from(*x > 0.0) - i8::from(*x < 0.0)).min().unwrap_or(1)
    }

    /// The squared distance between two states, each in units of its usual size.
    pub fn distance(&self, a: &[f64], b: &[f64]) -> f64 {
        a.iter().zip(b).zip(&self.scales).map(|((a, b), scale)| square((a - b) / scale)).sum()
    }

    /// The distinct equilibria that keep their signs or vanish, the preferred one first.
    fn all(&self, controls: &[f64]) -> Vec<Vec<f64>> {
        let mut stream = Streams::new(0).source("equilibrium").stream(0);
        let around = |reach: f64, point: Vec<f64>| {
            point
                .iter()
                .zip(&self.scales)
                .zip(&self.start)
                .map(|((share, scale), start)| scale.copysign(*start) * pow(reach, 2.0 * share - 1.0))
                .collect()
        };
        let mut guesses: Vec<Vec<f64>> = vec![self.start.clone()];
        for reach in [1.5, 10.0, 1e4] {
            guesses.extend(
                latin_hypercube(16, self.start.len(), &mut || stream.uniform())
                    .into_iter()
                    .map(|point| around(reach, point)),
            );
        }
        let distance = |a: &[f64], b: &[f64]| self.distance(a, b);
        let mut found: Vec<Vec<f64>> = guesses
            .into_iter()
            .filter_map(|guess| self.solve_from(guess, controls))
            .filter(|x| self.kinship(x) >= 0)
            .collect();
        found.sort_by(|a, b| {
            self.kinship(b).cmp(&self.kinship(a)).then(distance(a, &self.start).total_cmp(&distance(b, &self.start)))
        });
        found.dedup_by(|a, b| distance(a, b) < 1e-12 * (1.0 + distance(b, &self.start)));
        found
    }
}

impl EquilibriumKeys {
    pub fn solve(&self, ode: &Ode) -> Checked<Equilibrium> {
        let (finder, mut findings, names) = (Finder::new(ode), Findings::default(), ode.variables());
        let controls = &names[ode.states.len()..][..ode.controls.len()];
        if let Some(name) = self.controls.keys().find(|name| !controls.contains(&name.as_str())) {
            return Err(Invalid::unknown("control", name, controls).at(name).at("controls"));
        }
        let within = |control: &super::Control| {
            self.controls.get(&control.name).map(|value| {
                check::that(
                    (control.min..=control.max).contains(value),
                    &control.name,
                    *value,
                    "within the control's bounds",
                )
            })
        };
        let given = ode
            .controls
            .iter()
            .map(|control| within(control).transpose())
            .collect::<Checked<Vec<Option<f64>>>>()
            .at("controls")?;
        let (states, controls) = match (&self.maximize, given.iter().position(Option::is_none)) {
            (Some(output), Some(_)) => {
                let output = ode
                    .outputs
                    .iter()
                    .position(|name| name == output)
                    .ok_or_else(|| Invalid::unknown("output", output, &ode.outputs))
                    .at("maximize")?;
                maximum::find(&finder, &given, output, &mut findings).at("maximize")?
            }
            (Some(_), None) => {
                return Err(Invalid::new("every control is fixed, so there is nothing to maximise over")
                    .help("remove one from `controls`")
                    .at("maximize"));
            }
            (None, Some(free)) => {
                let help = format!(
                    "under `[equilibrium]`, give `controls = {{ {} = ... }}`, or `maximize` an output",
                    controls[free]
                );
                return Err(
                    Invalid::new(format!("the control `{}` has no value at equilibrium", controls[free])).help(help)
                );
            }
            (None, None) => {
                at_controls(&finder, given.into_iter().flatten().collect(), &mut findings).at("controls")?
            }
        };
        Equilibrium::at(&finder, &states, &controls, findings)
    }
}

fn at_controls(finder: &Finder, controls: Vec<f64>, findings: &mut Findings) -> Checked<(Vec<f64>, Vec<f64>)> {
    let mut found = finder.all(&controls);
    if found.is_empty() {
        return Err(Invalid::new("no equilibrium is found with these controls and no negative state")
            .help("the harvest may exceed what the stock can sustain; lower it, `maximize` an output, or start the states nearer to an equilibrium"));
    }
    match found.iter().filter(|states| finder.kinship(states) > 0).count() {
        0 => findings
            .warn("There is no equilibrium at which every state stays above zero. The one reported is a collapse."),
        1 => {}
        count => findings.assume(format!(
            "There are at least {count} equilibria with these controls. The one nearest to the starting state is used."
        )),
    }
    Ok((found.swap_remove(0), controls))
}

impl Equilibrium {
    fn at(finder: &Finder, states: &[f64], controls: &[f64], mut findings: Findings) -> Checked<Self> {
        let (ode, inputs, n, m) = (finder.ode, finder.inputs(states, controls), states.len(), controls.len());
        let (slopes, values, names) =
            (ode.jacobian(&inputs, n + m), [states, controls, &ode.evaluate(&inputs)[n..]].concat(), ode.variables());
        if slopes.values().iter().chain(&values).any(|value| !value.is_finite()) {
            return Err(Invalid::new("the model or its derivative is not a finite number at the equilibrium")
                .help("choose other controls, away from a state of zero"));
        }
        names.iter().zip(&values).for_each(|(name, value)| findings.number(format!("equilibrium.{name}"), *value));
        for (i, j) in (0..n).flat_map(|i| (0..n + m).map(move |j| (i, j))) {
            findings
                .number(format!("model.{}.{}.{}", if j < n { "A" } else { "B" }, names[i], names[j]), slopes[(i, j)]);
        }
        let a = Matrix::from_fn(n, n, |i, j| slopes[(i, j)]);
        if !report_roots(&a, "model.", "eigenvalue", &mut findings)? {
            findings.find("The equilibrium is not stable under constant controls.");
        }
        let span = |at: usize| {
            at.checked_sub(n)
                .and_then(|at| ode.controls.get(at))
                .map(|control| control.max - control.min)
                .filter(|span| span.is_finite())
        };
        let scale = |(at, value): (usize, &f64)| {
            if *value != 0.0 { value.abs() } else { finder.scales.get(at).copied().or(span(at)).unwrap_or(1.0) }
        };
        Ok(Self {
            scales: values.iter().enumerate().map(scale).collect(),
            b: Matrix::from_fn(n, m, |i, j| slopes[(i, n + j)]),
            c: Matrix::from_fn(values.len(), n, |i, j| if i < n + m { f64::from(i == j) } else { slopes[(i - m, j)] }),
            is_floored: (0..n)
                .map(|i| !finder.is_linear && !ode.is_signed[i] && finder.start[i] > 0.0 && states[i] > 0.0)
                .collect(),
            a,
            values,
            findings,
        })
    }

    /// The roots of a matrix, or a fault if they cannot be found.
    pub fn roots(matrix: &Matrix) -> Checked<Vec<Complex>> {
        eigenvalues(matrix).ok_or_else(|| {
            Invalid::new("the eigenvalues of the linearised model did not converge")
                .help("check for rates of vastly different speeds")
        })
    }
}

/// Whether every root decays, by more than rounding could explain. `roots` start with the highest real part.
pub fn is_stable(roots: &[Complex]) -> bool {
    roots[0].re < -1e-10 * roots.iter().map(|root| root.size()).fold(0.0, f64::max)
}

/// Reports a matrix's roots, whether it is stable, and its dominant time constant. Gives the second of these.
pub fn report_roots(matrix: &Matrix, prefix: &str, noun: &str, findings: &mut Findings) -> Checked<bool> {
    let roots = Equilibrium::roots(matrix)?;
    findings.number(format!("{prefix}time_constant"), if is_stable(&roots) { -1.0 / roots[0].re } else { f64::NAN });
    findings.number(format!("{prefix}stable"), f64::from(is_stable(&roots)));
    for (root, number) in roots.iter().zip(1..) {
        findings.number(format!("{prefix}{noun}.{number}.re"), root.re);
        findings.number(format!("{prefix}{noun}.{number}.im"), root.im);
    }
    Ok(is_stable(&roots))
}
