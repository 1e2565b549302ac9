//! Recursive regression for y = x·θ + noise (Walters and Hilborn 1975, eqs. 6-16).
//!
//! It gives the estimates of eq. 8, but carries R and z with R·θ = z and RᵀR = P⁻¹, updated by rotations.
//! So a diffuse prior is exactly R = 0, and regressors of very different sizes lose no precision.
//! Forgetting divides P by V_d before each observation, and drift adds Q to P (eq. 16).

#[derive(Clone, Copy, Debug)]
pub struct Regression<const N: usize> {
    /// Upper triangular.
    root: [[f64; N]; N],
    target: [f64; N],
}

/// Rotates two equations, each a row and its right side, so that the second's coefficient `b` of some unknown
/// becomes zero. `a` is the first's coefficient, and its new value is returned.
fn rotate<const N: usize>(a: f64, b: f64, first: (&mut [f64; N], &mut f64), second: (&mut [f64; N], &mut f64)) -> f64 {
    if b == 0.0 {
        return a;
    }
    let radius = (a * a + b * b).sqrt();
    let (cos, sin) = (a / radius, b / radius);
    for (x, y) in first.0.iter_mut().zip(second.0).chain([(first.1, second.1)]) {
        (*x, *y) = (cos * *x + sin * *y, cos * *y - sin * *x);
    }
    radius
}

impl<const N: usize> Regression<N> {
    /// Knows nothing at all.
    pub const DIFFUSE: Self = Self { root: [[0.0; N]; N], target: [0.0; N] };

    /// A normal belief. Directions without variance are given a negligible one.
    pub fn from_moments(mean: [f64; N], covariance: [[f64; N]; N]) -> Self {
        // With P = U·Uᵀ for an upper triangular U, R is U⁻¹.
        let mut upper = [[0.0; N]; N];
        for j in (0..N).rev() {
            for i in (0..=j).rev() {
                let rest = covariance[i][j] - (j + 1..N).map(|k| upper[i][k] * upper[j][k]).sum::<f64>();
                upper[i][j] =
                    if i == j { rest.max(1e-14 * covariance[j][j]).max(1e-200).sqrt() } else { rest / upper[j][j] };
            }
        }
        let mut belief = Self { root: inverse(&upper), target: [0.0; N] };
        belief.shift(mean);
        belief
    }

    /// Takes in one observation whose noise has that sd.
    pub fn observe(&mut self, x: [f64; N], y: f64, sd: f64) {
        let (mut x, mut y) = (x.map(|x| x / sd), y / sd);
        for k in 0..N {
            rotate(self.root[k][k], x[k], (&mut self.root[k], &mut self.target[k]), (&mut x, &mut y));
            x[k] = 0.0;
        }
    }

    /// Makes all that is known so far worth `kept` of what it was.
    pub fn forget(&mut self, kept: f64) {
        self.root.iter_mut().flatten().chain(&mut self.target).for_each(|entry| *entry *= kept.sqrt());
    }

    /// Lets each parameter take a random step with that sd.
    pub fn drift(&mut self, sds: [f64; N]) {
        for (j, sd) in sds.into_iter().enumerate().filter(|(_, sd)| *sd > 0.0) {
            // The step is one more unknown, with an equation of its own, which is eliminated from the bottom up.
            let (mut pivot, mut row, mut side) = (1.0 / sd, [0.0; N], 0.0);
            for i in (0..=j).rev() {
                pivot =
                    rotate(pivot, -self.root[i][j], (&mut row, &mut side), (&mut self.root[i], &mut self.target[i]));
            }
        }
    }

    /// Moves the mean by a known amount.
    pub fn shift(&mut self, by: [f64; N]) {
        self.target.iter_mut().zip(&self.root).for_each(|(target, row)| *target += dot(row, &by));
    }

    /// Whether the observations so far determine every parameter.
    pub fn is_determined(&self) -> bool {
        (0..N).all(|k| self.root[k][k].abs() > 1e-7 * (0..=k).map(|i| self.root[i][k].abs()).sum::<f64>())
    }

    pub fn mean(&self) -> [f64; N] {
        inverse(&self.root).map(|row| dot(&row, &self.target))
    }

    pub fn covariance(&self) -> [[f64; N]; N] {
        let upper = inverse(&self.root);
        upper.map(|a| upper.map(|b| dot(&a, &b)))
    }

    /// The mean and sd of the next observation (eq. 11).
    pub fn predict(&self, x: [f64; N], sd: f64) -> (f64, f64) {
        (dot(&x, &self.mean()), (sd * sd + dot(&x, &self.covariance().map(|row| dot(&row, &x)))).sqrt())
    }
}

fn dot<const N: usize>(a: &[f64; N], b: &[f64; N]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The inverse of an upper triangle.
fn inverse<const N: usize>(upper: &[[f64; N]; N]) -> [[f64; N]; N] {
    let mut inverse = [[0.0; N]; N];
    for (i, j) in (0..N).flat_map(|j| (0..=j).rev().map(move |i| (i, j))) {
        inverse[i][j] =
            (f64::from(i == j) - (i + 1..=j).map(|k| upper[i][k] * inverse[k][j]).sum::<f64>()) / upper[i][i];
    }
    inverse
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::{Matrix, assert_close, seeded};
    use proptest::prelude::*;

    #[test]
    fn a_diffuse_start_is_exact_with_spawners_in_the_millions() {
        let mut belief = Regression::DIFFUSE;
        for spawners in [5_000_000.0, 5_000_000.0] {
            belief.observe([1.0, -spawners], 1.9 - 4.4e-7 * spawners, 0.3);
            assert!(!belief.is_determined());
        }
        belief.observe([1.0, -5_001_000.0], 1.9 - 4.4e-7 * 5_001_000.0, 0.3);
        assert_close(belief.mean()[0], 1.9, 1e-10);
        assert_close(belief.mean()[1], 4.4e-7, 1e-10);
    }

    proptest! {
        #![proptest_config(seeded(100))]

        #[test]
        fn it_equals_the_covariance_form_of_the_paper(rows in prop::collection::vec(prop::array::uniform4(-2.0..2.0f64), 1..12), kept in 0.7..1.0f64) {
            let (start, steps) = ([[2.0, 0.5, -0.3], [0.5, 1.0, 0.2], [-0.3, 0.2, 3.0]], [0.1, 0.0, 0.4]);
            let mut belief = Regression::from_moments([1.0, -1.0, 0.5], start);
            let (mut mean, mut p) = (Matrix::column(&[1.0, -1.0, 0.5]), Matrix::from_fn(3, 3, |i, j| start[i][j]));
            for [a, b, c, y] in rows {
                belief.drift(steps);
                belief.forget(kept);
                p = (&p + &Matrix::diagonal(&steps.map(|sd| sd * sd))).scaled(1.0 / kept);
                let x = Matrix::column(&[a, b, c]);
                let (gain, predicted) = (&p * &x, (&x.transposed() * &mean)[(0, 0)]);
                let variance = 0.25 + (&x.transposed() * &gain)[(0, 0)];
                assert_close(belief.predict([a, b, c], 0.5).1, variance.sqrt(), 1e-9);
                belief.observe([a, b, c], y, 0.5);
                mean = &mean + &gain.scaled((y - predicted) / variance);
                p = &p - &(&gain * &gain.transposed()).scaled(1.0 / variance);
            }
            prop_assert!((&Matrix::column(&belief.mean()) - &mean).largest() < 1e-9);
            prop_assert!((&Matrix::from_fn(3, 3, |i, j| belief.covariance()[i][j]) - &p).largest() < 1e-9);
        }
    }
}
