//! Bootstrapped, Bayesian and drifting fits of a curve.
