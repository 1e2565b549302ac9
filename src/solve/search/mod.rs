//! Tuning a rule's numbers (Myers 1990, section 3).
//!
//! The random draws are fixed, so the mean objective is a deterministic function of the numbers. A global
//! stage finds the right hill, scanning evenly and also near 0, and a local one finds its top. The draws are the search's own, so the simulation
//! that follows scores the result out of sample.

mod aim;
mod chart;
mod climb;
mod cost;
mod crossing;
mod line;
mod range;
mod sample;

pub use aim::{Aim, TuneKeys};
pub use climb::{PRECISION, PRECISION_AT_EDGE};
pub use cost::Cost;
pub use line::Profile;
pub use range::Range;

use crate::findings::{Failure, Findings, Progress, piece_of};
use crate::keys::{Checked, check};
use crate::numeric::{show, show_digits, square};
use crate::objective::Constraint;
use crate::random::Streams;
use crate::simulate::{Estimate, Simulator};
use climb::Top;
use line::Line;
use sample::{Best, Sample};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// By default the search has no more futures than this, beyond which the tuned objective hardly gains.
const MOST_USUAL_REPLICATES: usize = 50_000;

/// `risk3` rests on one year, so by default enough futures are used for this many to be below the limit in a year
/// that is at the bound. That gives the risk to 7% of itself. A very low bound gets no more than the second number.
const FUTURES_AT_RISK: f64 = 200.0;
const MOST_FOR_RISK: f64 = 10_000.0;

/// With fewer, the risk is not known to 20% of itself.
const FEWEST_AT_RISK: f64 = 25.0;

/// A value is at a bound if it is within this share of its span: a few times the search's tolerance.
const AT_BOUND: f64 = 2e-3;

/// Independent searches disagree if their sd is more than this share of the span.
const DISAGREEMENT: f64 = 0.05;

/// How policies with ranges are tuned.
#[derive(Clone, Default, Deserialize, JsonSchema)]
#[schemars(rename = "search")]
pub struct SearchKeys {
    /// The futures that the search uses. By default as many as the simulation, up to 50,000, and enough for a bound on `risk3`: 4,000 for 5%.
    replicates: Option<usize>,
    /// Tune on this many independent samples, to show whether one is large enough. Default 1.
    repeats: Option<usize>,
    /// Megabytes of random draws to store. The rest are drawn again for each trial, with the same result. Default 150.
    memory: Option<usize>,
}

#[derive(Clone, Debug)]
pub struct Settings {
    pub replicates: usize,
    pub repeats: usize,
    pub memory_bytes: usize,
    pub constraints: Vec<Constraint>,
}

impl SearchKeys {
    pub fn build(self, simulated_replicates: usize, constraints: Vec<Constraint>) -> Checked<Settings> {
        let risks = risk_bounds(&constraints);
        let for_risk = risks.map(|bound| (FUTURES_AT_RISK / bound.bound).min(MOST_FOR_RISK).round() as usize);
        let usual = for_risk.fold(simulated_replicates.min(MOST_USUAL_REPLICATES), usize::max);
        Ok(Settings {
            replicates: check::count("replicates", self.replicates.unwrap_or(usual), 1, 10_000_000)?,
            repeats: check::count("repeats", self.repeats.unwrap_or(1), 1, 1000)?,
            memory_bytes: check::count("memory", self.memory.unwrap_or(150), 0, 1_000_000)? << 20,
            constraints,
        })
    }
}

impl Settings {
    /// One unlucky future then decides the worst year, and the rule is tuned to it.
    fn warn_of_few_futures(&self, findings: &mut Findings) {
        for bound in risk_bounds(&self.constraints) {
            let at_risk = self.replicates as f64 * bound.bound;
            if at_risk < FEWEST_AT_RISK {
                findings.warn(format!(
                    "The search has too few futures for {bound}: only about {} may be below the limit in a year. The \
                     tuned rule can be far too cautious. Raise `search.replicates` to about {}.",
                    show_digits(at_risk, 2),
                    (FUTURES_AT_RISK / bound.bound).round()
                ));
            }
        }
    }
}

fn risk_bounds(constraints: &[Constraint]) -> impl Iterator<Item = &Constraint> {
    constraints.iter().filter(|bound| bound.metric == "risk3" && bound.bound > 0.0)
}

#[derive(Serialize, Deserialize)]
pub struct Tuned {
    pub values: Vec<f64>,
    pub findings: Findings,
    /// For one number that is tuned by `tune`.
    pub profile: Option<Profile>,
}

pub struct Search<'a, S: Simulator> {
    pub simulator: &'a S,
    pub settings: &'a Settings,
    pub ranges: &'a [Range],
    pub aim: &'a Aim,
    /// The policy with these values, or `None` if they make no policy.
    pub build: &'a (dyn Fn(&[f64]) -> Option<S::Policy> + Sync),
    pub streams: Streams,
}

impl<S: Simulator> Search<'_, S> {
    pub fn run(&self, progress: Progress) -> Result<Tuned, Failure> {
        let tuned = match self.aim.target {
            Some(target) => self.solve(target, progress),
            None => self.maximize(progress),
        };
        progress(1.0);
        tuned
    }

    fn sample(&self, repeat: usize) -> Sample<'_, S> {
        Sample::new(self, self.streams.for_search(repeat))
    }

    fn solve(&self, target: f64, progress: Progress) -> Result<Tuned, Failure> {
        let (range, mut findings) = (&self.ranges[0], Findings::default());
        let on_sample = |repeat: usize, findings: &mut Findings| {
            let sample = self.sample(repeat);
            let mut line = Line::scan(self, &sample, [range.min, range.max])?;
            progress((repeat as f64 + 0.8) / self.settings.repeats as f64);
            let found = line.solve(target, findings)?;
            sample.warn_of_faults(findings);
            Ok::<_, Failure>((found, line.profile, line.trials))
        };
        let ([found, level], profile, trials) = on_sample(0, &mut findings)?;
        let mut values = vec![found.value];
        for repeat in 1..self.settings.repeats {
            values.push(on_sample(repeat, &mut Findings::default())?.0[0].value);
        }
        report_value(&range.name, range.width(), &values, Some(found.se), &mut findings);
        self.report_effort(level, trials, true, &mut findings);
        Ok(Tuned { values: vec![found.value], findings, profile: Some(profile) })
    }

    fn maximize(&self, progress: Progress) -> Result<Tuned, Failure> {
        let (repeats, first) = (self.settings.repeats, self.sample(0));
        let best = first.best(&piece_of(progress, 0, repeats))?;
        self.refuse_infeasible(&best.top.values, &best.estimates[1..])?;
        if best.estimates[0].value.is_nan() {
            return Err(format!("`{}` is undefined at all the values that were tried", first.metrics[0].name));
        }
        let mut findings = Findings::default();
        let line =
            (self.ranges.len() == 1 && *self.aim != Aim::default()).then(|| self.trace(&first, &best, &mut findings));
        let (profile, traced) = line.transpose()?.map_or((None, 0), |line| (Some(line.profile), line.trials));
        first.warn_of_faults(&mut findings);
        drop(first);
        let mut found = vec![best];
        for repeat in 1..repeats {
            found.push(self.sample(repeat).best(&piece_of(progress, repeat, repeats))?);
        }
        let Best { top: Top { values, spans, is_idle, converged }, estimates, trials } = &found[0];
        for (index, range) in self.ranges.iter().enumerate() {
            let values: Vec<f64> = found.iter().map(|best| best.top.values[index]).collect();
            warn_of_bound(range, spans[index], values[0], &mut findings);
            report_value(&range.name, spans[index], &values, None, &mut findings);
            if is_idle[index] {
                findings.warn(format!(
                    "Moving `{}` from its tuned value changes nothing, so that value is arbitrary. Either it does not \
                     bind, or its range is far from the useful values.",
                    range.name
                ));
            }
        }
        for (bound, estimate) in self.settings.constraints.iter().zip(&estimates[1..]) {
            if findings.value(&format!("search.{}", bound.metric)).is_none() {
                findings.estimate(format!("search.{}", bound.metric), estimate.value, Some(estimate.se));
            }
        }
        if estimates[0].se > 0.0 {
            self.settings.warn_of_few_futures(&mut findings);
        }
        self.report_effort(estimates[0], trials + traced, *converged, &mut findings);
        Ok(Tuned { values: values.clone(), findings, profile })
    }

    /// Follows the only number on either side of its best value.
    fn trace<'s>(
        &'s self,
        sample: &'s Sample<'s, S>,
        best: &Best,
        findings: &mut Findings,
    ) -> Result<Line<'s, S>, Failure> {
        let (peak, span) = (best.top.values[0], best.top.spans[0]);
        let mut line = Line::scan(self, sample, [peak - span, peak + span])?;
        if let Some(share) = self.aim.within {
            line.edges(peak, &best.estimates, share, findings)?;
        }
        Ok(line)
    }

    fn report_effort(&self, reached: Estimate, trials: usize, converged: bool, findings: &mut Findings) {
        findings.estimate("search.in_sample", reached.value, Some(reached.se));
        findings.number("search.replicates", self.settings.replicates as f64);
        findings.number("search.trials", trials as f64);
        findings.number("search.converged", f64::from(converged));
        if !converged {
            findings.warn(format!("The search did not converge in {trials} trials, so better values may exist. Narrow the ranges, or tune fewer numbers."));
        }
    }

    fn refuse_infeasible(&self, values: &[f64], estimates: &[Estimate]) -> Result<(), Failure> {
        let mut broken: Vec<_> = self.settings.constraints.iter().zip(estimates).collect();
        broken.retain(|(bound, estimate)| bound.violation(estimate.value) > 0.0);
        if broken.is_empty() {
            return Ok(());
        }
        let is_close = broken.iter().all(|(bound, estimate)| (estimate.value - bound.bound).abs() <= 2.0 * estimate.se);
        let nearest: Vec<String> =
            self.ranges.iter().zip(values).map(|(range, value)| format!("{} = {}", range.name, show(*value))).collect();
        let broken: Vec<String> =
            broken.iter().map(|(bound, estimate)| format!("{bound} (it is {})", show(estimate.value))).collect();
        Err(format!(
            "no parameters in the ranges satisfy the constraints. The nearest, {}, break {}; widen the ranges or relax the constraints{}",
            nearest.join(", "),
            broken.join(" and "),
            if is_close { ". The gap is within sampling error, so more `search.replicates` may close it" } else { "" }
        ))
    }
}

fn warn_of_bound(Range { name, min, max, .. }: &Range, width: f64, value: f64, findings: &mut Findings) {
    let ends = [("lower", min), ("upper", max)];
    if let Some((side, bound)) = ends.into_iter().find(|(_, bound)| (value - **bound).abs() <= AT_BOUND * width) {
        findings.warn(format!(
            "The tuned `{name}` is at its {side} bound of {}. A better value may lie beyond it.",
            show(*bound)
        ));
    }
}

/// Reports one tuned number from its value in each sample. The first sample's is the one that is used, and `se` is
/// its error, if one sample can tell.
fn report_value(name: &str, width: f64, values: &[f64], se: Option<f64>, findings: &mut Findings) {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let spread = (values.len() > 1)
        .then(|| (values.iter().map(|value| square(value - mean)).sum::<f64>() / (count - 1.0)).sqrt());
    findings.estimate(name, values[0], spread.or(se));
    let Some(spread) = spread else { return };
    values.iter().zip(1..).for_each(|(value, sample)| findings.number(format!("search.sample{sample}.{name}"), *value));
    let text = format!(
        "Over {count} independent samples, the tuned `{name}` has an sd of {}, or {}% of the range searched.",
        show_digits(spread, 2),
        show_digits(100.0 * spread / width, 2)
    );
    if spread > DISAGREEMENT * width {
        findings
            .warn(format!("{text} Either `search.replicates` is too small, or the objective hardly depends on it."));
    } else {
        findings.find(text);
    }
}
