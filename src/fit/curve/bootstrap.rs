//! Refits on rows that are drawn with replacement. With several curves, each resample takes the likeliest (Buckland,
//! Burnham and Augustin 1997).

use super::estimate::is_crowded;
use super::{Estimate, Goal, Pairs, Shape, mixture};
use crate::findings::Findings;
use crate::fit::{FitKeys, Sample};
use crate::keys::{Checked, Invalid};
use crate::numeric::{show, show_digits, square};
use crate::random::Streams;

/// When more than this share of the resamples is lost, a 95% interval lacks a whole tail.
const MOST_LOST: f64 = 0.025;

pub fn sample(goal: Goal, pairs: &Pairs, keys: &FitKeys, count: usize, findings: &mut Findings) -> Checked<Sample> {
    let curves = keys.curves.clone().unwrap_or(vec![goal.shape]);
    let (source, n) = (Streams::new(0).source("bootstrap"), pairs.len());
    let refit = |number: usize| {
        let mut stream = source.stream(number);
        let rows: Vec<usize> = (0..n).map(|_| stream.index(n)).collect();
        let fit = |&shape: &Shape| {
            let estimate = Estimate::new(Goal { shape, ..goal }, pairs, &rows, keys.rho.as_ref()).ok()?;
            is_crowded(shape, &estimate.values, pairs).then_some((shape, estimate))
        };
        curves.iter().filter_map(fit).reduce(|best, next| if is_better(&next.1, &best.1) { next } else { best })
    };
    let refits: Vec<(Shape, Estimate)> = (0..count).filter_map(refit).collect();
    report_lost(count - refits.len(), count, findings)?;

    let finds_rho = keys.rho.as_ref().is_some_and(|rho| rho.span().is_some());
    let row = |(shape, estimate): &(Shape, Estimate)| {
        let estimated = Goal { shape: *shape, ..goal }.estimated(pairs).len();
        let mut row = match keys.curves {
            Some(_) => mixture::row(&curves, *shape, &estimate.values).to_vec(),
            None => estimate.values[..estimated].to_vec(),
        };
        // The degrees of freedom are lost twice: from the truth to the data's fit, and from that to the refit.
        row.push((estimate.squares * n as f64 / square((n - estimated) as f64)).sqrt());
        row.extend(finds_rho.then_some(estimate.rho));
        row
    };
    let parameters = if keys.curves.is_some() { &mixture::NAMES } else { goal.estimated(pairs) };
    let names = [parameters, if finds_rho { &["sd", "rho"] } else { &["sd"] }].concat();
    let mut sample = Sample::from_rows(&names, &refits.iter().map(row).collect::<Vec<_>>());
    if keys.curves.is_some() {
        report_shares(&curves, goal.shape, &refits, findings);
        sample.curves = curves;
    }
    Ok(sample)
}

/// Curves that pass through the same few points tie, and rounding must not choose between them.
fn is_better(one: &Estimate, other: &Estimate) -> bool {
    const TIE: f64 = 1e-7;
    const EXACT: f64 = 1e-20;
    one.deviance < other.deviance - TIE && other.squares > EXACT
}

fn report_lost(lost: usize, count: usize, findings: &mut Findings) -> Checked<()> {
    findings.number("fit.failed", lost as f64);
    let text = format!(
        "{lost} of the {count} resamples cannot be fitted, as they show no density dependence or no rise in recruits"
    );
    let mend = "add `hockey_stick`, which fits any resample, to `fit.curves`";
    if 2 * lost > count {
        return Err(Invalid::new(text).help(format!("{mend}, or use `method = \"bayes\"`")).at("bootstrap"));
    }
    if lost as f64 > MOST_LOST * count as f64 {
        findings.warn(format!(
            "{text}. They are left out, so the others understate the uncertainty. To keep them, {mend}."
        ));
    } else if lost > 0 {
        findings.assume(format!("{text}. They are left out."));
    }
    Ok(())
}

fn report_shares(curves: &[Shape], nominal: Shape, refits: &[(Shape, Estimate)], findings: &mut Findings) {
    let share = |curve: Shape| refits.iter().filter(|(shape, _)| *shape == curve).count() as f64 / refits.len() as f64;
    let in_words = |curve: &Shape| format!("`{}` in {}%", curve.name(), show_digits(100.0 * share(*curve), 3));
    curves.iter().for_each(|curve| findings.number(format!("fit.share.{}", curve.name()), share(*curve)));
    findings.find(format!(
        "The curve that fits a resample best is {}. Nominal values are those of `{}`, fitted to all of the data.",
        curves.iter().map(in_words).collect::<Vec<_>>().join(", "),
        nominal.name()
    ));
    let favourite = curves.iter().copied().max_by(|a, b| share(*a).total_cmp(&share(*b))).unwrap_or(nominal);
    if share(favourite) > share(nominal) {
        findings.warn(format!(
            "The nominal reference points rest on `{}`, which only {}% of the resamples choose. \
             `model.curve = \"{}\"` takes the commonest curve.",
            nominal.name(),
            show(100.0 * share(nominal)),
            favourite.name()
        ));
    }
}
