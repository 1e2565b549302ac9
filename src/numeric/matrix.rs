//! Small dense matrices. Sums run in a fixed order, so results do not depend on the processor.

use std::ops::{Add, Index, IndexMut, Mul, Sub};

#[derive(Clone, Debug, PartialEq)]
pub struct Matrix {
    pub rows: usize,
    pub columns: usize,
    values: Vec<f64>,
}

impl Matrix {
    pub fn from_fn(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        Self { rows, columns, values: (0..rows * columns).map(|k| entry(k / columns, k % columns)).collect() }
    }

    pub fn zeros(rows: usize, columns: usize) -> Self {
        Self::from_fn(rows, columns, |_, _| 0.0)
    }

    pub fn diagonal(entries: &[f64]) -> Self {
        Self::from_fn(entries.len(), entries.len(), |i, j| if i == j { entries[i] } else { 0.0 })
    }

    pub fn identity(size: usize) -> Self {
        Self::diagonal(&vec![1.0; size])
    }

    pub fn column(entries: &[f64]) -> Self {
        Self::from_fn(entries.len(), 1, |i, _| entries[i])
    }

    /// The entries, row by row.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    pub fn row(&self, i: usize) -> &[f64] {
        &self.values[i * self.columns..][..self.columns]
    }

    pub fn transposed(&self) -> Self {
        Self::from_fn(self.columns, self.rows, |i, j| self[(j, i)])
    }

    pub fn scaled(&self, factor: f64) -> Self {
        Self::from_fn(self.rows, self.columns, |i, j| factor * self[(i, j)])
    }

    /// The largest size of any entry.
    pub fn largest(&self) -> f64 {
        self.values.iter().fold(0.0, |largest, value| super::max(largest, value.abs()))
    }

    /// The product with a vector.
    pub fn apply(&self, vector: &[f64]) -> Vec<f64> {
        (0..self.rows).map(|i| self.row(i).iter().zip(vector).map(|(a, x)| a * x).sum()).collect()
    }

    /// The X of `self · X = right`, by elimination with scaled pivoting. `None` if singular.
    pub fn solve(&self, right: &Self) -> Option<Self> {
        let n = self.rows;
        let joined = |i: usize| [self.row(i), right.row(i)].concat();
        let row_size = |i: usize| self.row(i).iter().fold(0.0, |size, value| value.abs().max(size));
        let mut rows: Vec<(f64, Vec<f64>)> = (0..n).map(|i| (row_size(i), joined(i))).collect();
        for k in 0..n {
            let strength = |i: &usize| super::ratio(rows[*i].1[k].abs(), rows[*i].0);
            let best = (k..n).max_by(|a, b| strength(a).total_cmp(&strength(b)))?;
            rows.swap(k, best);
            let (done, below) = rows.split_at_mut(k + 1);
            let pivot = &done[k].1;
            for (_, row) in below {
                let factor = row[k] / pivot[k];
                row.iter_mut().zip(pivot).skip(k).for_each(|(value, pivot)| *value -= factor * pivot);
            }
        }
        let mut solution = Self::zeros(n, right.columns);
        for (i, (_, row)) in rows.iter().enumerate().rev() {
            for j in 0..right.columns {
                let known: f64 = (i + 1..n).map(|k| row[k] * solution[(k, j)]).sum();
                solution[(i, j)] = (row[n + j] - known) / row[i];
            }
        }
        solution.values.iter().all(|value| value.is_finite()).then_some(solution)
    }

    pub fn exponential(&self) -> Self {
        // The series converges quickly for a small part of the matrix, and squaring restores the whole.
        let halvings = libm::log2(4.0 * self.largest() * self.rows as f64).ceil().clamp(0.0, 200.0) as i32;
        let (part, identity) = (self.scaled(libm::scalbn(1.0, -halvings)), Self::identity(self.rows));
        let series =
            (1..=14).rev().fold(identity.clone(), |sum, k| &identity + &(&part * &sum).scaled(1.0 / f64::from(k)));
        (0..halvings).fold(series, |power, _| &power * &power)
    }

    pub fn inverse(&self) -> Option<Self> {
        self.solve(&Self::identity(self.rows))
    }

    /// The lower triangle L of `self = L · Lᵀ`. `None` unless positive definite.
    pub fn cholesky(&self) -> Option<Self> {
        let mut lower = Self::zeros(self.rows, self.rows);
        for i in 0..self.rows {
            for j in 0..=i {
                let rest = self[(i, j)] - (0..j).map(|k| lower[(i, k)] * lower[(j, k)]).sum::<f64>();
                lower[(i, j)] = if i == j { (rest > 0.0).then(|| rest.sqrt())? } else { rest / lower[(j, j)] };
            }
        }
        Some(lower)
    }
}

impl Index<(usize, usize)> for Matrix {
    type Output = f64;

    fn index(&self, (i, j): (usize, usize)) -> &f64 {
        &self.values[i * self.columns + j]
    }
}

impl IndexMut<(usize, usize)> for Matrix {
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut f64 {
        &mut self.values[i * self.columns + j]
    }
}

impl Mul for &Matrix {
    type Output = Matrix;

    fn mul(self, other: Self) -> Matrix {
        Matrix::from_fn(self.rows, other.columns, |i, j| (0..self.columns).map(|k| self[(i, k)] * other[(k, j)]).sum())
    }
}

impl Add for &Matrix {
    type Output = Matrix;

    fn add(self, other: Self) -> Matrix {
        Matrix::from_fn(self.rows, self.columns, |i, j| self[(i, j)] + other[(i, j)])
    }
}

impl Sub for &Matrix {
    type Output = Matrix;

    fn sub(self, other: Self) -> Matrix {
        Matrix::from_fn(self.rows, self.columns, |i, j| self[(i, j)] - other[(i, j)])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::seeded;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(seeded(100))]

        #[test]
        fn factorisations_give_the_matrix_back(entries in prop::collection::vec(-1.0..1.0f64, 16)) {
            let a = Matrix::from_fn(4, 4, |i, j| entries[4 * i + j]);
            let positive = &(&a * &a.transposed()) + &Matrix::identity(4);
            let lower = positive.cholesky().unwrap();
            prop_assert!((&(&lower * &lower.transposed()) - &positive).largest() < 1e-13);
            prop_assert!((&(&positive * &positive.solve(&a).unwrap()) - &a).largest() < 1e-13);
        }
    }

    #[test]
    fn a_singular_matrix_has_no_inverse() {
        let ones = Matrix::from_fn(2, 2, |_, _| 1.0);
        assert!(ones.inverse().is_none() && ones.cholesky().is_none());
    }
}
