//! A Ricker curve on which earlier years' spawners also crowd a brood (Larkin's model of cycles):
//!
//! ```text
//! R = S·exp(log_alpha − beta·S − beta_1·S1 − beta_2·S2 − beta_3·S3)
//! ```

use super::{Context, Curve, MOST_LAGS};
use crate::keys::{Checked, Invalid};
use crate::model::Parameter;
use crate::numeric::lanes::{each_lane, lanes};
use crate::numeric::{Lanes, exp, ln, show};

pub const TERMS: [&str; MOST_LAGS] = ["beta_1", "beta_2", "beta_3"];

struct Larkin {
    /// The slope at the origin, `beta`, and the terms that are given.
    parameters: Vec<Parameter>,
    /// For each of those terms, how many years back it looks.
    lags: Vec<usize>,
    takes_productivity: bool,
}

pub fn read(
    slope: Parameter,
    beta: f64,
    terms: [Option<f64>; MOST_LAGS],
    context: &Context,
) -> Checked<Box<dyn Curve>> {
    let total = beta + terms.iter().flatten().sum::<f64>();
    let given: Vec<(usize, f64)> = (1..).zip(terms).filter_map(|(lag, term)| Some((lag, term?))).collect();
    if total <= 0.0 && !context.is_capped {
        return Err(Invalid::new(format!("the betas sum to {}, so nothing bounds the stock", show(total)))
            .help("make their sum positive, or set `max_stock`")
            .at(TERMS[given[0].0 - 1]));
    }
    let takes_productivity = slope.name == "productivity";
    let mut parameters = vec![slope, Parameter::not_negative("beta", beta)?];
    parameters.extend(given.iter().map(|(lag, term)| Parameter::free(TERMS[lag - 1], *term)));
    Ok(Box::new(Larkin { parameters, lags: given.iter().map(|(lag, _)| *lag).collect(), takes_productivity }))
}

impl Larkin {
    /// `before` gives the spawners of that many years ago.
    fn brood<'a>(
        &self,
        s: &Lanes,
        before: impl Fn(usize) -> &'a Lanes,
        p: &[Lanes],
        factor: &Lanes,
        recruits: &mut Lanes,
    ) {
        let (slope, beta) = (&p[0], &p[1]);
        let log_alpha = if self.takes_productivity { &lanes!(i => ln(slope[i])) } else { slope };
        each_lane!(recruits; i => recruits[i] = log_alpha[i] - beta[i] * s[i]);
        for (lag, term) in self.lags.iter().zip(&p[2..]) {
            let earlier = before(*lag);
            each_lane!(recruits; i => recruits[i] -= term[i] * earlier[i]);
        }
        each_lane!(recruits; i => recruits[i] = factor[i] * s[i] * exp(recruits[i]));
    }
}

impl Curve for Larkin {
    fn parameters(&self) -> Vec<Parameter> {
        self.parameters.clone()
    }

    fn recruits(&self, spawners: &Lanes, p: &[Lanes], factor: &Lanes, recruits: &mut Lanes) {
        self.brood(spawners, |_| spawners, p, factor, recruits);
    }

    fn lags(&self) -> usize {
        self.lags[self.lags.len() - 1]
    }

    fn recruits_after(&self, spawners: &Lanes, earlier: &[Lanes], p: &[Lanes], factor: &Lanes, recruits: &mut Lanes) {
        self.brood(spawners, |lag| &earlier[lag - 1], p, factor, recruits);
    }
}
