//! Preparing policies: dynamic programming, search, Bayes risk, Riccati equations and decision analysis.

pub mod decision;
pub mod dynamic;
pub mod family;
mod gains;
pub mod optimum;
pub mod regulator;
mod riccati;
mod sampled;
pub mod search;
pub mod season;
