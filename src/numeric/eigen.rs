//! Eigenvalues of a real matrix: balancing, reduction to Hessenberg form, then shifted QR steps in complex numbers.

use super::Matrix;
use std::ops::{Add, Mul, Sub};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Complex {
    pub re: f64,
    pub im: f64,
}

impl Complex {
    pub fn size(self) -> f64 {
        libm::hypot(self.re, self.im)
    }

    fn scaled(self, factor: f64) -> Self {
        Self { re: factor * self.re, im: factor * self.im }
    }

    fn conjugate(self) -> Self {
        Self { im: -self.im, ..self }
    }

    fn root(self) -> Self {
        let part = |sign: f64| (0.5 * (self.size() + sign * self.re)).max(0.0).sqrt();
        Self { re: part(1.0), im: part(-1.0).copysign(self.im) }
    }
}

impl Add for Complex {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl Sub for Complex {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + other.scaled(-1.0)
    }
}

impl Mul for Complex {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self { re: self.re * other.re - self.im * other.im, im: self.re * other.im + self.im * other.re }
    }
}

type Rows = Vec<Vec<Complex>>;

/// From the highest real part down, or `None` if the iteration does not converge.
pub fn eigenvalues(matrix: &Matrix) -> Option<Vec<Complex>> {
    let (balanced, n) = (balance(matrix.clone()), matrix.rows);
    let mut h: Rows = (0..n).map(|i| balanced.row(i).iter().map(|re| Complex { re: *re, im: 0.0 }).collect()).collect();
    for column in 0..n {
        for row in (column + 2..n).rev() {
            let turn = Rotation::zeroing(h[row - 1][column], h[row][column]);
            turn.rows(&mut h, row - 1);
            turn.columns(&mut h, row - 1);
        }
    }
    let (mut found, mut attempts, floor) = (Vec::new(), 0, 1e-18 * balanced.largest());
    while let Some(last) = h.len().checked_sub(1) {
        if last == 0
            || h[last][last - 1].size()
                <= floor.max(f64::EPSILON * (h[last][last].size() + h[last - 1][last - 1].size()))
        {
            found.push(h.pop()?[last]);
            attempts = 0;
            continue;
        }
        attempts += 1;
        if attempts > 500 {
            return None;
        }
        qr_step(&mut h, attempts);
    }
    // A real eigenvalue comes out with a trace of an imaginary part, and a repeated one with more.
    let real_if_near = |value: Complex| {
        if value.im.abs() <= 1e-7 * value.size() + 1e3 * floor { Complex { im: 0.0, ..value } } else { value }
    };
    let mut values: Vec<Complex> = found.into_iter().map(real_if_near).collect();
    values.sort_by(|a, b| b.re.total_cmp(&a.re));
    for pair in values
        .chunk_by_mut(|a, b| a.im * b.im < 0.0 && (*a - b.conjugate()).size() <= 1e-6 * a.size())
        .filter(|pair| pair.len() == 2)
    {
        pair[0].im = pair[0].im.abs();
        pair[1] = pair[0].conjugate();
    }
    Some(values)
}

fn qr_step(h: &mut Rows, attempt: usize) {
    let last = h.len() - 1;
    let (half_gap, corner) = ((h[last - 1][last - 1] - h[last][last]).scaled(0.5), h[last][last]);
    let root = (half_gap * half_gap + h[last - 1][last] * h[last][last - 1]).root();
    let nearer = if (half_gap + root).size() < (half_gap - root).size() { half_gap + root } else { half_gap - root };
    // Wilkinson's shift can cycle, as on a Leslie matrix, so now and then it is knocked aside.
    let shift = corner
        + if attempt.is_multiple_of(8) {
            Complex { re: 0.7, im: 0.4 }.scaled(h[last][last - 1].size())
        } else {
            nearer
        };
    (0..=last).for_each(|k| h[k][k] = h[k][k] - shift);
    let eliminate = |k: usize| {
        let turn = Rotation::zeroing(h[k][k], h[k + 1][k]);
        turn.rows(h, k);
        turn
    };
    let turns: Vec<Rotation> = (0..last).map(eliminate).collect();
    turns.iter().enumerate().for_each(|(k, turn)| turn.columns(h, k));
    (0..=last).for_each(|k| h[k][k] = h[k][k] + shift);
}

struct Rotation(Complex, Complex);

impl Rotation {
    /// Turns (a, b) into (r, 0).
    fn zeroing(a: Complex, b: Complex) -> Self {
        let radius = libm::hypot(a.size(), b.size());
        if b.size() == 0.0 {
            Self(Complex { re: 1.0, im: 0.0 }, b)
        } else {
            Self(a.scaled(1.0 / radius), b.scaled(1.0 / radius))
        }
    }

    fn rows(&self, h: &mut Rows, k: usize) {
        let (above, below) = h.split_at_mut(k + 1);
        for (x, y) in above[k].iter_mut().zip(&mut below[0]) {
            (*x, *y) = (self.0.conjugate() * *x + self.1.conjugate() * *y, self.0 * *y - self.1 * *x);
        }
    }

    fn columns(&self, h: &mut Rows, k: usize) {
        for row in h {
            (row[k], row[k + 1]) =
                (row[k] * self.0 + row[k + 1] * self.1, row[k + 1] * self.0.conjugate() - row[k] * self.1.conjugate());
        }
    }
}

/// A similar matrix in which each row is about as large as its column, so that units do not matter.
fn balance(mut a: Matrix) -> Matrix {
    for i in (0..a.rows).cycle().take(20 * a.rows) {
        let others =
            |entry: &dyn Fn(usize) -> f64| (0..a.rows).filter(|j| *j != i).map(|j| entry(j).abs()).sum::<f64>();
        let (row, column) = (others(&|j| a[(i, j)]), others(&|j| a[(j, i)]));
        // A state that affects no other, or that no other affects, has an eigenvalue of its own on the diagonal.
        let (down, up) =
            if row > 0.0 && column > 0.0 { ((column / row).sqrt(), (row / column).sqrt()) } else { (0.0, 0.0) };
        for j in (0..a.rows).filter(|j| *j != i) {
            a[(i, j)] *= down;
            a[(j, i)] *= up;
        }
    }
    a
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::{assert_close, pow, seeded};
    use proptest::prelude::*;

    #[test]
    fn a_semelparous_leslie_matrix_has_roots_on_a_circle() {
        let values =
            eigenvalues(&Matrix::from_fn(4, 4, |i, j| if (i, j) == (0, 3) { 16.0 } else { f64::from(i == j + 1) }))
                .unwrap();
        for (got, (re, im)) in values.iter().zip([(2.0, 0.0), (0.0, 2.0), (0.0, -2.0), (-2.0, 0.0)]) {
            assert!((*got - Complex { re, im }).size() < 1e-13, "{values:?}");
        }
    }

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn powers_of_the_eigenvalues_sum_to_traces_in_any_units(n in 1..7usize, entries in prop::collection::vec(-1.0..1.0f64, 36)) {
            let plain = Matrix::from_fn(n, n, |i, j| entries[6 * i + j]);
            let values = eigenvalues(&Matrix::from_fn(n, n, |i, j| plain[(i, j)] * pow(1e3, i as f64 - j as f64))).unwrap();
            let (mut power, mut powers) = (plain.clone(), values.clone());
            for _ in 0..n {
                assert_close(powers.iter().map(|value| value.re).sum::<f64>() - (0..n).map(|i| power[(i, i)]).sum::<f64>(), 0.0, 1e-10);
                (power, powers) = (&power * &plain, powers.iter().zip(&values).map(|(a, b)| *a * *b).collect());
            }
        }
    }
}
