//! With b = beta/alpha, ln(S/R) − ln(1 + b·S) = ln(alpha), so only b needs a search.

use super::{Pairs, Shape, Whitening};
use crate::fit::sample::mean;
use crate::keys::{Checked, Invalid};
use crate::numeric::scalar::bisect;
use crate::numeric::{exp, linspace, ln, square};

/// ln(b·S) is scanned this far each way at the mean spawners. Beyond, the curve is a straight or a flat line.
const REACH: f64 = 12.0;
const SCAN: usize = 97;

/// alpha and beta.
pub fn solve(pairs: &Pairs, whitening: &Whitening) -> Checked<Vec<f64>> {
    let (spawners, shape) = (&pairs.spawners[0], Shape::BevertonHolt);
    let log_alpha = |log_b: f64| {
        let b = exp(log_b);
        let each: Vec<f64> = spawners.iter().zip(&pairs.per_spawner).map(|(s, y)| -y - libm::log1p(b * s)).collect();
        whitening.level(&each)
    };
    let scan = linspace(-ln(mean(spawners)) - REACH, -ln(mean(spawners)) + REACH, SCAN);
    let misfits: Vec<f64> = scan.iter().map(|log_b| log_alpha(*log_b).1.into_iter().map(square).sum()).collect();
    let best = (0..SCAN).min_by(|a, b| misfits[*a].total_cmp(&misfits[*b])).unwrap_or(0);
    if best == 0 {
        return Err(shape.no_density_dependence());
    }
    if best + 1 == SCAN {
        return Err(Invalid::new(
            "recruits do not rise with spawners, so the slope of a Beverton-Holt curve has no estimate",
        )
        .help(format!("try `curve = \"ricker\"`, add years with few spawners, {}", shape.by_hand())));
    }
    let is_falling = |log_b: f64| {
        let b = exp(log_b);
        let slopes: Vec<f64> = spawners.iter().map(|s| s / (1.0 + b * s)).collect();
        log_alpha(log_b).1.iter().zip(whitening.values(&slopes)).map(|(error, slope)| error * slope).sum::<f64>() > 0.0
    };
    let log_b = bisect(scan[best - 1], scan[best + 1], is_falling);
    let alpha = exp(log_alpha(log_b).0);
    Ok(vec![alpha, alpha * exp(log_b)])
}
