//! Designing regulators and filters for the linearised model (Palm 1975).
//!
//! A gain K is the change in a control for a unit change in a state, so the closed loop is A + B·K. The
//! optimal one is K = −R⁻¹·Bᵀ·P. A filter is the same problem with A and the measurements transposed.

use super::gains::{least_cost, least_cost_within, with_time_constant};
use super::sampled::growth_per_review;
use crate::findings::Findings;
use crate::formula::Scope;
use crate::keys::{At, Checked, Invalid, Table, check};
use crate::model::ode::{Equilibrium, report_roots};
use crate::numeric::{Matrix, ln, show, square};
use crate::policy::continuous::{
    self, Amount, Amounts, Family, FeedbackKeys, Filter, FilterKeys, FormulaKeys, Law, Regulator, Review, WeightKeys,
};
use crate::simulate::continuous::OdeWorld;
use indexmap::IndexMap;
use std::sync::Arc;

#[derive(Clone)]
pub struct Design {
    pub regulator: Arc<Regulator>,
    pub findings: Findings,
    /// The weight of each state and control, if the policy states any.
    pub weights: Option<Vec<f64>>,
    pub is_optimal: bool,
}

/// Designs for one world, whatever the true one may be.
pub struct Designer<'a> {
    world: &'a OdeWorld,
    at: &'a Equilibrium,
    /// The states and then the controls.
    names: Vec<&'a str>,
    states: usize,
}

impl<'a> Designer<'a> {
    pub fn new(world: &'a OdeWorld) -> Self {
        let states = world.ode.states.len();
        Self {
            world,
            at: &world.equilibrium,
            names: world.ode.variables()[..states + world.ode.controls.len()].to_vec(),
            states,
        }
    }

    pub fn design(&self, table: &Table) -> Checked<Design> {
        super::family::refuse_yearly(table)?;
        let ((family, common), mut findings, mut weights) = (continuous::read(table)?, Findings::default(), None);
        let (n, m) = (self.states, self.names.len() - self.states);
        let linear = |gains: Matrix| Law::Linear { base: self.at.values[n..n + m].to_vec(), gains };
        let (law, mut words) = match &family {
            Family::Lqr(keys) => (
                linear(self.optimal(weights.insert(self.weights(&keys.weights())?), keys.horizon, &mut findings)?),
                keys.horizon
                    .map_or("The linear-quadratic optimum: ".into(), |time| format!("Looking {} ahead: ", show(time))),
            ),
            Family::Feedback(keys) => {
                weights = (!keys.max_deviation.is_empty())
                    .then(|| {
                        self.weights(&WeightKeys { max_deviation: keys.max_deviation.clone(), ..WeightKeys::default() })
                    })
                    .transpose()?;
                (linear(self.feedback(keys)?), String::new())
            }
            Family::Constant(keys) => {
                let idle = [("review", common.review.is_some()), ("bang_bang", !common.bang_bang.is_empty())];
                check::unused(&idle, "on constant controls")?;
                (
                    Law::Linear { base: self.held(&keys.controls).at("controls")?, gains: Matrix::zeros(m, n) },
                    String::new(),
                )
            }
            Family::Formula(keys) => self.formula(keys)?,
        };
        if let Law::Linear { base, gains } = &law {
            words += &self.in_words(base, gains);
            if !matches!(family, Family::Constant(_)) {
                self.report(gains, &mut findings)?;
                common.review.into_iter().for_each(|review| self.report_review(gains, review, &mut findings));
            }
        }
        let filter = common.filter.map(|keys| self.filter(&keys, &mut findings)).transpose().at("filter")?;
        let is_smoothed = filter.is_some() || common.review.is_some_and(|review| review.average > 0.0);
        if !is_smoothed
            && !matches!(family, Family::Constant(_))
            && self.world.noise.observation.iter().any(Option::is_some)
        {
            findings.warn(
                "It acts on white measurement noise at an instant, whose size grows with `simulation.steps`, and so \
                 does its cost. Give it a `filter`, or a `review` with an `average`; over 1, the error is the stated sd.",
            );
        }
        let handover = self.handover(&common.bang_bang).at("bang_bang")?;
        words.extend(common.review.map(|review| {
            format!(
                " Reset every {}, from a mean over {} that is {} old.",
                show(review.every),
                show(review.average),
                show(review.delay)
            )
        }));
        words.extend(
            filter
                .as_ref()
                .map(|_| " The states are estimated.")
                .into_iter()
                .chain((!handover.is_empty()).then_some(" Bang-bang far from equilibrium.")),
        );
        let regulator = Arc::new(Regulator { law, review: common.review, filter, handover, words });
        Ok(Design {
            regulator,
            findings,
            weights,
            is_optimal: matches!(family, Family::Lqr(keys) if keys.horizon.is_none()),
        })
    }

    /// The size of each named deviation, in the variable's own units.
    fn deviations(&self, amounts: &Amounts, names: &[&str]) -> Checked<Vec<Option<f64>>> {
        let size = |(place, amount): (usize, Option<Amount>)| match amount
            .map(|amount| amount.of(self.at.values[place]))
        {
            Some(0.0) => {
                Err(Invalid::new(format!("`{}` is 0 at equilibrium, so a percentage of it is nothing", names[place]))
                    .help("give a number")
                    .at(names[place]))
            }
            size => Ok(size),
        };
        Amount::by_name(amounts, names, check::positive)?.into_iter().enumerate().map(size).collect()
    }

    /// The weight of each state and control.
    pub fn weights(&self, keys: &WeightKeys) -> Checked<Vec<f64>> {
        let given: Amounts =
            keys.weights.iter().map(|(name, weight)| (name.clone(), crate::keys::OrText::Value(*weight))).collect();
        let given = Amount::by_name(&given, &self.names, |key, weight| {
            check::that(weight >= 0.0, key, weight, "positive, or 0 for a state")
        })
        .at("weights")?;
        let weight = |((name, given), deviation): ((&&str, Option<Amount>), Option<f64>)| match (given, deviation) {
            (Some(_), Some(_)) => Err(Invalid::new(format!("`{name}` has both a weight and a `max_deviation`"))
                .help("keep one of them")
                .at(name)
                .at("weights")),
            _ => Ok(given
                .map(|weight| weight.value)
                .or(deviation.map(|deviation| 1.0 / square(deviation)))
                .unwrap_or(0.0)),
        };
        self.names
            .iter()
            .zip(given)
            .zip(self.deviations(&keys.max_deviation, &self.names).at("max_deviation")?)
            .map(weight)
            .collect()
    }

    fn optimal(&self, weights: &[f64], horizon: Option<f64>, findings: &mut Findings) -> Checked<Matrix> {
        let (q, r) = weights.split_at(self.states);
        if let Some(free) = r.iter().position(|weight| *weight <= 0.0) {
            let name = self.names[self.states + free];
            return Err(Invalid::new(format!("the weight of the control `{name}` must be positive"))
                .help("give it a weight above 0, or a `max_deviation`")
                .at(name)
                .at("weights"));
        }
        if r.is_empty() || q.iter().all(|weight| *weight == 0.0) {
            return Err(Invalid::new("a regulator needs a control, and a state with a positive weight")
                .help("give `weights` or `max_deviation` for both")
                .at("weights"));
        }
        let (a, b, scales) = (&self.at.a, &self.at.b, &self.at.scales[..self.states]);
        if let Some(horizon) = check::optional("horizon", horizon, check::positive)? {
            let too_long = || Invalid::new("the horizon is too long to integrate").help("leave it out").at("horizon");
            return least_cost_within(a, b, (q, r), horizon).ok_or_else(too_long);
        }
        let (gains, solved) = least_cost(a, b, q, r).ok_or_else(|| match least_cost(a, b, &scales.iter().map(|scale| 1.0 / square(*scale)).collect::<Vec<_>>(), &self.control_prices()) {
            None => cannot_stabilise().at("family"),
            Some(_) => Invalid::new("no gain is both optimal and stabilising: the weights do not see a motion that never dies out by itself").help("give every state a positive weight").at("weights"),
        })?;
        findings.number("riccati.residual", solved.residual);
        for (i, j) in (0..self.states).flat_map(|i| (i..self.states).map(move |j| (i, j))) {
            findings.number(format!("riccati.P.{}.{}", self.names[i], self.names[j]), solved.p[(i, j)]);
        }
        findings
            .assume("The gains are optimal for the linearised model, with controls that are continuous and unbounded.");
        Ok(gains)
    }

    /// Weights that make a change of each control by its usual size cost the same.
    fn control_prices(&self) -> Vec<f64> {
        self.at.scales[self.states..self.names.len()].iter().map(|scale| 1.0 / square(*scale)).collect()
    }

    fn feedback(&self, keys: &FeedbackKeys) -> Checked<Matrix> {
        let ((states, controls), b) = (self.names.split_at(self.states), &self.at.b);
        match (keys.gains.is_empty(), keys.time_constant, keys.max_deviation.is_empty()) {
            (false, None, true) => {
                let mut gains = Matrix::zeros(controls.len(), states.len());
                for (control, row) in &keys.gains {
                    let i = place(controls, "control", control).at("gains")?;
                    row.iter()
                        .try_for_each(|(state, gain)| place(states, "state", state).map(|j| gains[(i, j)] = *gain))
                        .at(control)
                        .at("gains")?;
                }
                Ok(gains)
            }
            (true, Some(time_constant), true) => {
                with_time_constant(&self.at.a, b, &self.control_prices(), time_constant, cannot_stabilise)
            }
            (true, None, false) => {
                let sizes = self.deviations(&keys.max_deviation, &self.names).at("max_deviation")?;
                let gain = |i: usize, j: usize| {
                    sizes[self.states + i]
                        .zip(sizes[j])
                        .filter(|_| b[(j, i)] != 0.0)
                        .map_or(0.0, |(control, state)| -(control / state).copysign(b[(j, i)]))
                };
                let is_idle = |at: &usize| {
                    sizes[*at].is_some()
                        && (0..controls.len())
                            .flat_map(|i| (0..states.len()).map(move |j| (i, j)))
                            .all(|(i, j)| gain(i, j) == 0.0 || (j != *at && self.states + i != *at))
                };
                match (0..sizes.len()).find(is_idle).map(|at| self.names[at]) {
                    Some(name) => Err(Invalid::new(format!(
                        "`{name}` is in no pair of a state and a control that acts on it directly"
                    ))
                    .help("name both of such a pair, or use `lqr`")
                    .at(name)
                    .at("max_deviation")),
                    None => Ok(Matrix::from_fn(controls.len(), states.len(), gain)),
                }
            }
            _ => Err(Invalid::new("linear feedback needs exactly one of `gains`, `time_constant` and `max_deviation`")
                .help("give one of them")),
        }
    }

    fn held(&self, given: &IndexMap<String, f64>) -> Checked<Vec<f64>> {
        let mut values = self.at.values[self.states..self.names.len()].to_vec();
        for (name, value) in given {
            let at = place(&self.names[self.states..], "control", name)?;
            let control = &self.world.ode.controls[at];
            values[at] =
                check::that((control.min..=control.max).contains(value), name, *value, "within the control's bounds")?;
        }
        Ok(values)
    }

    fn formula(&self, keys: &FormulaKeys) -> Checked<(Law, String)> {
        let (states, controls) = self.names.split_at(self.states);
        let at_equilibrium = self
            .world
            .ode
            .variables()
            .into_iter()
            .map(|name| format!("{name}_eq"))
            .zip(self.at.values.iter().copied())
            .filter(|(name, _)| !states.contains(&name.as_str()));
        let mut scope = Scope::new(&[states, &["time"]].concat())
            .with_constants(&at_equilibrium.collect())?
            .with_constants(&keys.parameters)?;
        keys.controls.keys().try_for_each(|name| place(controls, "control", name).map(drop)).at("controls")?;
        for control in controls {
            scope.output(keys.controls.get(*control).unwrap_or(&format!("{control}_eq"))).at(control).at("controls")?;
        }
        scope.refuse_unused(keys.parameters.keys())?;
        let parts = keys
            .controls
            .iter()
            .map(|(name, text)| format!("`{name} = {text}`"))
            .chain(keys.parameters.iter().map(|(name, value)| format!("{name} = {}", show(*value))));
        Ok((Law::Formula(scope.finish()), parts.collect::<Vec<_>>().join(", ") + "."))
    }

    fn in_words(&self, base: &[f64], gains: &Matrix) -> String {
        let of_control = |i: usize| {
            let terms = (0..self.states).filter(|j| gains[(i, *j)] != 0.0).map(|j| {
                format!(
                    " {} {}·Δ{}",
                    if gains[(i, j)] < 0.0 { '−' } else { '+' },
                    show(gains[(i, j)].abs()),
                    self.names[j]
                )
            });
            format!("{} = {}{}", self.names[self.states + i], show(base[i]), terms.collect::<String>())
        };
        (0..base.len()).map(of_control).collect::<Vec<_>>().join("; ") + "."
    }

    fn report(&self, gains: &Matrix, findings: &mut Findings) -> Checked<()> {
        for (i, j) in (0..gains.rows).flat_map(|i| (0..gains.columns).map(move |j| (i, j))) {
            findings.number(format!("gain.{}.{}", self.names[self.states + i], self.names[j]), gains[(i, j)]);
        }
        if !report_roots(&(&self.at.a + &(&self.at.b * gains)), "", "root", findings)? {
            findings.warn("These gains do not stabilise the linearised system. A gain is the change in a control for a unit rise in a state; check its sign.");
        }
        Ok(())
    }

    /// The roots in [`Self::report`] are those of continuous control, and reviews can slow or unsettle the loop.
    fn report_review(&self, gains: &Matrix, review: Review, findings: &mut Findings) {
        let (states, controls) = self.at.scales[..self.names.len()].split_at(self.states);
        let relative = |matrix: &Matrix, rows: &[f64], columns: &[f64]| {
            Matrix::from_fn(matrix.rows, matrix.columns, |i, j| matrix[(i, j)] * columns[j] / rows[i])
        };
        let (a, b) = (relative(&self.at.a, states, states), relative(&self.at.b, states, controls));
        let Some(growth) = growth_per_review(&a, &b, &relative(gains, controls, states), review) else {
            return findings
                .warn("Its stability under `review` is not worked out. The roots are those of continuous control.");
        };
        findings.number("review.stable", f64::from(growth < 1.0));
        findings.number("review.time_constant", if growth < 1.0 { -review.every / ln(growth) } else { f64::NAN });
        if growth >= 1.0 {
            findings.warn(format!(
                "Under `review`, these gains do not stabilise the linearised system: deviations grow {}-fold with each \
                 one. Review more often, use fresher data, or weaken the gains.",
                show(growth)
            ));
        }
    }

    fn handover(&self, bands: &Amounts) -> Checked<Vec<(usize, f64)>> {
        if let Some(control) =
            self.world.ode.controls.iter().find(|control| !bands.is_empty() && !(control.max - control.min).is_finite())
        {
            return Err(Invalid::new(format!("bang-bang control needs both bounds of `{}`", control.name))
                .help("give it `min` and `max` under `model.controls`"));
        }
        Ok(self
            .deviations(bands, &self.names[..self.states])?
            .into_iter()
            .enumerate()
            .filter_map(|(state, band)| Some((state, band?)))
            .collect())
    }

    fn filter(&self, keys: &FilterKeys, findings: &mut Findings) -> Checked<Filter> {
        let (noise, values, names) = (&self.world.noise, &self.at.values, self.world.ode.variables());
        let measured: Vec<usize> = match &keys.measure {
            Some(list) => {
                list.iter().map(|name| place(&names, "variable", name)).collect::<Checked<_>>().at("measure")?
            }
            None => (0..names.len()).filter(|at| noise.observation[*at].is_some()).collect(),
        };
        if measured.is_empty() || measured.iter().any(|at| (self.states..self.names.len()).contains(at)) {
            return Err(Invalid::new("a filter measures states or outputs")
                .help("list them under `measure`, or give their errors under `noise.observation`")
                .at("measure"));
        }
        let (a, c) =
            (self.at.a.transposed(), Matrix::from_fn(self.states, measured.len(), |i, j| self.at.c[(measured[j], i)]));
        let unseen = || {
            Invalid::new("the system cannot be observed: the measurements miss a motion that does not die out fast enough by itself").help("measure more of the states")
        };
        let variance = |noise: Option<Amount>, at: usize| square(noise.unwrap_or_default().of(values[at]));
        let gains = match keys.time_constant {
            Some(time_constant) => with_time_constant(
                &a,
                &c,
                &measured.iter().map(|at| square(self.at.scales[*at])).collect::<Vec<_>>(),
                time_constant,
                unseen,
            )?,
            None => {
                let (process, errors): (Vec<f64>, Vec<f64>) = (
                    (0..self.states).map(|at| variance(noise.process[at], at)).collect(),
                    measured.iter().map(|at| variance(noise.observation[*at], *at)).collect(),
                );
                if errors.contains(&0.0) || process.iter().all(|variance| *variance == 0.0) {
                    return Err(Invalid::new(
                        "a Kalman-Bucy filter needs process noise, and observation noise on all that it measures",
                    )
                    .help("add them under `[noise]`, or give a `time_constant` for an observer"));
                }
                let (gains, solved) = least_cost(&a, &c, &process, &errors).ok_or_else(unseen)?;
                (0..self.states).for_each(|at| {
                    findings.number(format!("filter.sd.{}", names[at]), solved.p[(at, at)].max(0.0).sqrt())
                });
                gains
            }
        };
        report_roots(&(&a + &(&c * &gains)), "filter.", "root", findings)?;
        let gain = gains.transposed().scaled(-1.0);
        for (i, j) in (0..self.states).flat_map(|i| (0..measured.len()).map(move |j| (i, j))) {
            findings.number(format!("filter.gain.{}.{}", names[i], names[measured[j]]), gain[(i, j)]);
        }
        Ok(Filter { measured, gain })
    }
}

fn place(names: &[&str], what: &str, name: &str) -> Checked<usize> {
    names.iter().position(|known| *known == name).ok_or_else(|| Invalid::unknown(what, name, names).at(name))
}

fn cannot_stabilise() -> Invalid {
    Invalid::new("the system cannot be stabilised: the controls have no effect on a motion that does not die out fast enough by itself").help("add a control that acts on it, or choose another equilibrium")
}
