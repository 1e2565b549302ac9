//! Where the rates are zero, and the linear model around that point: d(δx)/dt = A·δx + B·δu.

use super::roots::Finder;
use super::{Ode, maximum};
use crate::findings::Findings;
use crate::keys::{At, Checked, Invalid, check};
use crate::numeric::Matrix;
use crate::numeric::eigen::{Complex, eigenvalues};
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
