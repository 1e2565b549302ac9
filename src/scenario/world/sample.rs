//! A curve's bootstrap or posterior as the prior of a world.

use super::estimates::Fit;
use crate::findings::Findings;
use crate::fit::Sample;
use crate::keys::{Checked, Invalid, Table, quoted_list};
use crate::model::{DrawnNoise, Draws, Parameter, Structure, World};
use crate::numeric::{exp, show_digits, square};
use crate::scenario::files::Files;
use std::sync::Arc;

/// A draw is outsized if its mean recruitment is this many times the median draw's.
const OUTSIZED: f64 = 20.0;
/// Outsized draws may give this share of all recruits. It is as much as rival policies often differ by.
const MOST_FROM_OUTSIZED: f64 = 0.05;

/// Draws the parameters that were `fitted` from the sample, and the noise that the scenario has not `written`.
pub fn join(
    (fit, sample): (&Fit, &Sample),
    fitted: &[&str],
    written: &Table,
    world: &mut World,
    files: &Files,
    findings: &mut Findings,
) -> Checked<()> {
    let source = if fit.keys.is_bayes() { "posterior" } else { "bootstrap" };
    if world.prior.draws.is_some() {
        return Err(Invalid::new(format!(
            "a replicate cannot take a row both from this file and from the fit's {source}"
        ))
        .help("give these parameters distributions of their own, or set `fit.as_prior = false`")
        .under("prior.draws"));
    }
    let is_used = |(name, _): &&(&str, Vec<f64>)| !sample.curves.is_empty() || fitted.contains(name);
    let (used, replaced): (Vec<_>, Vec<_>) = sample.parameters().partition(is_used);
    let names: Vec<&str> = used.iter().map(|(name, _)| *name).collect();
    let places = names.iter().map(|name| Parameter::find(world.model.parameters(), name)).collect::<Checked<_>>()?;
    let made = files.once(format!("sample of {} {names:?}", fit.identity), || {
        let order = spread_order(sample);
        let rows = order.iter().map(|row| used.iter().map(|(_, values)| values[*row]).collect()).collect();
        let [sd, rho] =
            ["sd", "rho"].map(|name| Some(sample.column(name)?).map(|of| order.iter().map(|row| of[*row]).collect()));
        Ok((Arc::<Vec<Vec<f64>>>::new(rows), DrawnNoise { sd, rho }))
    })?;
    let drawn = if sample.curves.is_empty() { quoted_list(&names, "and") } else { "curve".into() };
    findings.assume(format!("Each replicate draws its own {drawn} from the fit's {source}, once."));
    if let Some((name, _)) = replaced.first() {
        let mend =
            format!(" For the data to update a distribution, and the others to agree, move it to `fit.prior.{name}`.");
        findings.warn(format!(
            "The scenario's own `{name}` is paired with draws of {drawn} that were fitted beside other values of it, so \
             the curves may fit no data.{}",
            if fit.keys.is_bayes() { &mend } else { "" }
        ));
    }
    world.prior.draws = Some(Draws { places, rows: made.0.clone() });
    world.prior = std::mem::take(&mut world.prior).with_noise(made.1.clone(), written, findings);
    Ok(())
}

/// A solver takes some dozens of rows at equal steps from the first, which then span the sizes and miss the extreme.
fn spread_order(sample: &Sample) -> Vec<usize> {
    let sizes: Vec<f64> = (0..sample.len()).map(|row| sample.size(row)).collect();
    let mut order: Vec<usize> = (0..sample.len()).collect();
    // By a key that is coarser than rounding, so that equal curves keep their order in any units.
    order.sort_by_key(|row| ((sizes[*row] / sizes[0]) as f32).to_bits());
    order.rotate_left(sample.len() / 100);
    order
}

/// A beta near 0 or a great sd gives a stock whose catches swamp those of all the other futures.
pub fn warn_of_outsized_draws((fit, sample): (&Fit, &Sample), world: &World, findings: &mut Findings) {
    if world.model.max_stock().is_some() {
        return;
    }
    let sds = sample.column("sd").filter(|_| world.prior.noise.sd.is_some() && !world.noise.process.bias_correct);
    let mean_size = |row: usize| sample.size(row) * sds.map_or(1.0, |sds| exp((0.5 * square(sds[row])).min(100.0)));
    let mut sizes: Vec<f64> = (0..sample.len()).map(mean_size).collect();
    let median = *sizes.select_nth_unstable_by(sample.len() / 2, f64::total_cmp).1;
    let outsized: Vec<f64> = sizes.iter().copied().filter(|size| *size > OUTSIZED * median).collect();
    if outsized.iter().sum::<f64>() > MOST_FROM_OUTSIZED * sizes.iter().sum::<f64>() {
        let mends = [
            (true, "Compare quantiles"),
            (fit.keys.is_bayes(), "give `fit.prior.beta` a `min`"),
            (sample.column("rho").is_some(), "narrow `fit.rho`"),
            (world.model.structure() == Structure::Recruits, "cap the stock with `model.max_stock`"),
        ];
        let mends: Vec<&str> = mends.into_iter().filter(|(applies, _)| *applies).map(|(_, mend)| mend).collect();
        findings.warn(format!(
            "In {}% of the fit's draws, weak density dependence or great noise makes the stock over {OUTSIZED} times its \
             usual size. A few such futures can swamp every mean and its standard error. {}.",
            show_digits(100.0 * outsized.len() as f64 / sizes.len() as f64, 2),
 mends.join(", or ")
        ));
    }
}
