//! The correlation between the innovations of several stocks' process noise.

use crate::keys::{At, Checked, Invalid, OrList, check};
use crate::numeric::lanes::each_lane;
use crate::numeric::{Lanes, Matrix, Spectrum, show_digits};
use crate::random::{Block, Stream, Streams};

/// An eigenvalue may be this far below 0 by rounding alone.
const ROUNDING: f64 = 1e-9;

/// A number for every pair, or the rows of a matrix.
pub type SynchronyKeys = OrList<OrList<f64>>;

#[derive(Clone, Debug)]
pub enum Synchrony {
    /// The same correlation between every two stocks.
    Same(f64),
    /// The symmetric square root of the correlation matrix. Unlike a triangular one it does not depend on the order
    /// of the stocks, and exists when there are more stocks than years of data.
    Root(Matrix),
}

impl Synchrony {
    const KEY: &str = "correlation";

    pub fn read(keys: &SynchronyKeys, stocks: usize) -> Checked<Self> {
        match keys {
            OrList::One(value) => {
                let (value, least) = (value.to_vec()[0], -1.0 / (stocks.max(2) - 1) as f64);
                let need = format!("from {} to 1 between {stocks} stocks", show_digits(least, 4));
                check::that((least..=1.0).contains(&value), Self::KEY, value, &need).map(Self::Same)
            }
            OrList::List(rows) => {
                let spectrum = Spectrum::of(&matrix(rows, stocks).at(Self::KEY)?);
                if !is_valid(&spectrum) {
                    return Err(Invalid::new("no joint distribution has all of these correlations")
                        .help("check their signs, give more digits, or move them towards 0")
                        .at(Self::KEY));
                }
                Ok(Self::from_spectrum(&spectrum))
            }
        }
    }

    /// From estimates, which may contradict each other. Also gives the most that any had to be moved.
    pub fn near(estimates: &Matrix) -> (Self, f64) {
        let spectrum = Spectrum::of(estimates);
        if is_valid(&spectrum) {
            return (Self::from_spectrum(&spectrum), 0.0);
        }
        let (clipped, size) = (spectrum.map(|value| value.max(0.0)), spectrum.values.len());
        let valid = Matrix::from_fn(size, size, |i, j| clipped[(i, j)] / (clipped[(i, i)] * clipped[(j, j)]).sqrt());
        let moves = valid.values().iter().zip(estimates.values()).map(|(new, old)| (new - old).abs());
        (Self::from_spectrum(&Spectrum::of(&valid)), moves.fold(0.0, f64::max))
    }

    fn from_spectrum(spectrum: &Spectrum) -> Self {
        Self::Root(spectrum.map(|value| value.max(0.0).sqrt()))
    }

    /// Correlates independent standard normals, which are by stock and then by year.
    pub fn impose(&self, innovations: &mut [Vec<Lanes>], streams: Streams, block: Block) {
        let (count, years) = (innovations.len() as f64, innovations[0].len());
        match self {
            Self::Same(0.0) => {}
            // A shared term of its own leaves each stock's draws the same whatever the other stocks are.
            Self::Same(correlation @ 0.0..) => {
                let shared = streams.source("process shared").draw(block, years, Stream::normal);
                blend(innovations, (1.0 - correlation).sqrt(), &shared, correlation.sqrt());
            }
            Self::Same(correlation) => {
                let mut sums = vec![Lanes::ZERO; years];
                for (sum, own) in innovations.iter().flat_map(|own| own.iter().enumerate()) {
                    let sum = &mut sums[sum];
                    each_lane!(sum; i => sum[i] += own[i]);
                }
                let (apart, together) =
                    ((1.0 - correlation).sqrt(), (1.0 + (count - 1.0) * correlation).max(0.0).sqrt());
                blend(innovations, apart, &sums, (together - apart) / count);
            }
            Self::Root(root) => (0..years).for_each(|year| multiply(root, innovations, year)),
        }
    }
}

fn is_valid(spectrum: &Spectrum) -> bool {
    spectrum.values.iter().all(|value| *value > -ROUNDING)
}

fn blend(innovations: &mut [Vec<Lanes>], own_weight: f64, shared: &[Lanes], shared_weight: f64) {
    for (own, shared) in innovations.iter_mut().flat_map(|own| own.iter_mut().zip(shared)) {
        each_lane!(own; i => own[i] = own_weight * own[i] + shared_weight * shared[i]);
    }
}

fn multiply(root: &Matrix, innovations: &mut [Vec<Lanes>], year: usize) {
    let independent: Vec<Lanes> = innovations.iter().map(|own| own[year]).collect();
    for (stock, own) in innovations.iter_mut().enumerate() {
        let sum = &mut own[year];
        *sum = Lanes::ZERO;
        for (weight, term) in root.row(stock).iter().zip(&independent) {
            each_lane!(sum; i => sum[i] += weight * term[i]);
        }
    }
}

fn matrix(rows: &[OrList<f64>], stocks: usize) -> Checked<Matrix> {
    let rows: Vec<Vec<f64>> = rows.iter().map(OrList::to_vec).collect();
    if rows.len() != stocks || rows.iter().any(|row| row.len() != stocks) {
        return Err(Invalid::new(format!("`correlation` must be one number, or {stocks} rows of {stocks} numbers"))
            .help("give a row and a column for each stock, in their order"));
    }
    for (i, j) in (0..stocks).flat_map(|i| (0..stocks).map(move |j| (i, j))) {
        let (cause, help) = match rows[i][j] {
            value if i == j && (value - 1.0).abs() > ROUNDING => {
                ("a stock's correlation with itself is not 1", "write 1")
            }
            value if value.abs() > 1.0 + ROUNDING => ("this is not a correlation", "give a value from -1 to 1"),
            value if (value - rows[j][i]).abs() > ROUNDING => {
                ("the matrix is not symmetric", "give each pair the same value in both of its places")
            }
            _ => continue,
        };
        return Err(Invalid::new(cause).help(help).at(j).at(i));
    }
    Ok(Matrix::from_fn(stocks, stocks, |i, j| rows[i.min(j)][i.max(j)]))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::LANES;

    fn covariances(synchrony: &Synchrony) -> Matrix {
        let (streams, block, years) = (Streams::new(1), Block::new(0, LANES), 1000);
        let mut drawn = ["a", "b", "c"].map(|name| streams.source(name).draw(block, years, Stream::normal));
        synchrony.impose(&mut drawn, streams, block);
        let products = |a: &Lanes, b: &Lanes| (0..LANES).map(|i| a[i] * b[i]).sum::<f64>();
        Matrix::from_fn(3, 3, |a, b| {
            drawn[a].iter().zip(&drawn[b]).map(|(a, b)| products(a, b)).sum::<f64>() / (years * LANES) as f64
        })
    }

    #[test]
    fn innovations_have_their_correlation_and_a_variance_of_one() {
        let same = |value: f64| Matrix::from_fn(3, 3, |i, j| if i == j { 1.0 } else { value });
        let uneven = Matrix::from_fn(3, 3, |i, j| if i == j { 1.0 } else { [0.8, -0.3, 0.1][i + j - 1] });
        let cases = [
            (Synchrony::Same(0.6), same(0.6)),
            (Synchrony::Same(-0.5), same(-0.5)),
            (Synchrony::near(&same(1.0)).0, same(1.0)),
            (Synchrony::near(&same(-0.9)).0, same(-0.5)),
            (Synchrony::near(&uneven).0, uneven.clone()),
        ];
        for (synchrony, want) in cases {
            let got = covariances(&synchrony);
            assert!(got.values().iter().zip(want.values()).all(|(got, want)| (got - want).abs() < 0.015), "{got:?}");
        }
    }
}
