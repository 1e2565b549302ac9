//! The rows that a curve is fitted to.

use super::Shape;
use crate::data::{Broods, list_numbers};
use crate::findings::Findings;
use crate::keys::{Checked, Invalid};
use crate::numeric::{Matrix, ln};

/// One more is needed for each lag.
const FEWEST_ROWS: usize = 5;

#[derive(Default)]
pub struct Pairs {
    pub years: Vec<i64>,
    /// Each row's own spawners, then those of a year earlier, and so on for each lag.
    pub spawners: Vec<Vec<f64>>,
    pub recruits: Vec<f64>,
    /// ln(R/S).
    pub per_spawner: Vec<f64>,
}

impl Pairs {
    /// The broods whose earlier spawners are known too.
    pub fn new(broods: &Broods, lags: usize, shape: Shape, findings: &mut Findings) -> Checked<Self> {
        let (mut pairs, mut lacking) = (Self { spawners: vec![Vec::new(); lags + 1], ..Self::default() }, Vec::new());
        for (row, year) in broods.years.iter().enumerate() {
            let earlier = (1..=lags as i64).map(|lag| broods.record.get(&(year - lag))?.spawners);
            let Some(earlier) = earlier.collect::<Option<Vec<f64>>>() else {
                lacking.push(*year);
                continue;
            };
            let all = [broods.spawners[row]].into_iter().chain(earlier);
            pairs.spawners.iter_mut().zip(all).for_each(|(column, spawners)| column.push(spawners));
            pairs.years.push(*year);
            pairs.recruits.push(broods.recruits[row]);
            pairs.per_spawner.push(ln(broods.recruits[row] / broods.spawners[row]));
        }
        let (n, fewest) = (pairs.len(), FEWEST_ROWS + lags);
        if n < fewest {
            let (usable, fewer) = match lags {
                0 => ("are usable".into(), ""),
                _ => (format!("have counts for the {lags} year(s) before"), "fit fewer `lags`, "),
            };
            return Err(Invalid::new(format!(
                "too few rows to fit a curve: {n} {usable}, and at least {fewest} are needed"
            ))
            .help(format!("{fewer}widen `years` or `where`, add data, {}", shape.by_hand())));
        }
        if !lacking.is_empty() {
            findings.find(format!(
                "The fit leaves out the broods that lack counts for the {lags} year(s) before: {}.",
                list_numbers(&lacking)
            ));
        }
        Ok(pairs)
    }

    pub fn len(&self) -> usize {
        self.years.len()
    }

    /// The first `columns` regressors of a Ricker curve: 1, and then minus the spawners at each lag.
    pub fn line(&self, columns: usize) -> Matrix {
        Matrix::from_fn(self.len(), columns, |row, k| if k == 0 { 1.0 } else { -self.spawners[k - 1][row] })
    }
}
