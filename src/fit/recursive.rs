//! A linear fit made year by year, so that a change in the parameters shows.

use super::FitKeys;
use crate::belief::Regression;
use crate::keys::{At, Checked, Invalid, check};
use crate::numeric::{Matrix, pow};

/// The estimates and their covariance after one row, where the rows so far determine them.
pub type Step = Option<(Vec<f64>, Matrix)>;

/// Each row is a year, its regressors and its response. Forgetting and drift count the years between rows.
pub fn path<const N: usize>(
    keys: &FitKeys,
    names: [&str; N],
    rows: &[(i64, [f64; N], f64)],
    sd: f64,
) -> Checked<Vec<Step>> {
    let kept = keys.forgetting.unwrap_or(1.0);
    check::that(kept > 0.0 && kept <= 1.0, "forgetting", kept, "above 0 and at most 1")?;
    for (name, sd) in &keys.drift {
        if !names.contains(&name.as_str()) {
            return Err(Invalid::unknown(
                "parameter that can drift:",
                name,
                &names.into_iter().filter(|name| !name.is_empty()).collect::<Vec<_>>(),
            )
            .at(name)
            .at("drift"));
        }
        check::not_negative(name, *sd).at("drift")?;
    }
    let (drift, mut belief, mut last) =
        (names.map(|name| keys.drift.get(name).copied().unwrap_or(0.0)), Regression::DIFFUSE, rows[0].0);
    let step = |(year, x, y): &(i64, [f64; N], f64)| {
        let years = (year - std::mem::replace(&mut last, *year)) as f64;
        belief.drift(drift.map(|sd| sd * years.sqrt()));
        belief.forget(pow(kept, years));
        belief.observe(*x, *y, sd.max(1e-100));
        belief
            .is_determined()
            .then(|| (belief.mean().to_vec(), Matrix::from_fn(N, N, |i, j| belief.covariance()[i][j])))
    };
    Ok(rows.iter().map(step).collect())
}
