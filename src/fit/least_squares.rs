//! Linear least squares, with columns scaled so that their units do not matter.

use crate::numeric::Matrix;

/// (XᵀX)⁻¹, or `None` if the columns of X are not independent.
pub fn unscaled_covariance(design: &Matrix) -> Option<Matrix> {
    scaled_inverse(&(&design.transposed() * design))
}

/// The inverse of a symmetric matrix, or `None` if it is singular in any units.
pub fn scaled_inverse(gram: &Matrix) -> Option<Matrix> {
    let size: Vec<f64> = (0..gram.rows).map(|i| gram[(i, i)].sqrt()).collect();
    let rescale = |matrix: &Matrix| Matrix::from_fn(gram.rows, gram.rows, |i, j| matrix[(i, j)] / (size[i] * size[j]));
    rescale(gram).inverse().filter(|inverse| inverse.largest() < 1e12).map(|inverse| rescale(&inverse))
}

/// The coefficients that best give `response`, improved by one round of refinement.
pub fn solve(design: &Matrix, response: &[f64]) -> Option<Vec<f64>> {
    let projection = &unscaled_covariance(design)? * &design.transposed();
    let first = projection.apply(response);
    let residuals: Vec<f64> = response.iter().zip(design.apply(&first)).map(|(y, fitted)| y - fitted).collect();
    Some(first.iter().zip(projection.apply(&residuals)).map(|(first, correction)| first + correction).collect())
}

/// The residual sd, with one degree of freedom lost for each parameter.
pub fn residual_sd(residuals: &[f64], parameters: usize) -> f64 {
    (residuals.iter().map(|residual| residual * residual).sum::<f64>() / (residuals.len() - parameters) as f64).sqrt()
}
