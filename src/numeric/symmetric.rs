//! Functions of a symmetric matrix, through its eigenvalues, by Jacobi's rotations.

use super::Matrix;

/// Convergence is quadratic, and takes about ten.
const MOST_SWEEPS: usize = 60;
/// An entry this far below the largest is rounding.
const NEGLIGIBLE: f64 = 1e-16;

pub struct Spectrum {
    pub values: Vec<f64>,
    /// The eigenvector of each value.
    vectors: Vec<Vec<f64>>,
}

impl Spectrum {
    pub fn of(symmetric: &Matrix) -> Self {
        let size = symmetric.row(0).len();
        let rows_of = |matrix: &Matrix| (0..size).map(|i| matrix.row(i).to_vec()).collect::<Vec<_>>();
        let (mut a, mut vectors) = (rows_of(symmetric), rows_of(&Matrix::identity(size)));
        let negligible = NEGLIGIBLE * symmetric.largest();
        for _ in 0..MOST_SWEEPS {
            let mut is_diagonal = true;
            for (p, q) in (0..size).flat_map(|q| (0..q).map(move |p| (p, q))) {
                if a[p][q].abs() <= negligible {
                    continue;
                }
                is_diagonal = false;
                let cotangent = (a[q][q] - a[p][p]) / (2.0 * a[p][q]);
                let tangent = cotangent.signum() / (cotangent.abs() + (1.0 + cotangent * cotangent).sqrt());
                let cosine = 1.0 / (1.0 + tangent * tangent).sqrt();
                let turn = |x: f64, y: f64| (cosine * (x - tangent * y), cosine * (y + tangent * x));
                for rows in [&mut a, &mut vectors] {
                    let (before, after) = rows.split_at_mut(q);
                    before[p].iter_mut().zip(&mut after[0]).for_each(|(x, y)| (*x, *y) = turn(*x, *y));
                }
                a.iter_mut().for_each(|row| (row[p], row[q]) = turn(row[p], row[q]));
                (a[p][q], a[q][p]) = (0.0, 0.0);
            }
            if is_diagonal {
                break;
            }
        }
        Self { values: (0..size).map(|i| a[i][i]).collect(), vectors }
    }

    /// The matrix with the same eigenvectors, and this function of each eigenvalue.
    pub fn map(&self, function: impl Fn(f64) -> f64) -> Matrix {
        let values: Vec<f64> = self.values.iter().map(|value| function(*value)).collect();
        let entry = |i: usize, j: usize| values.iter().zip(&self.vectors).map(|(value, v)| value * v[i] * v[j]).sum();
        Matrix::from_fn(values.len(), values.len(), entry)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::seeded;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(seeded(50))]

        #[test]
        fn squaring_the_eigenvalues_squares_the_matrix(size in 1..8usize, x in prop::collection::vec(-2.0..2.0f64, 64)) {
            let matrix = Matrix::from_fn(size, size, |i, j| x[8 * i.min(j) + i.max(j)]);
            let squared = Spectrum::of(&matrix).map(|value| value * value);
            for i in 0..size {
                for (got, want) in squared.row(i).iter().zip(matrix.apply(matrix.row(i))) {
                    prop_assert!((got - want).abs() < 1e-12);
                }
            }
        }
    }
}
