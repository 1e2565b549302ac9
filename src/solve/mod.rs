//! Preparing policies: dynamic programming, search, Bayes risk, Riccati equations and decision analysis.

pub mod decision;
pub mod dynamic;
pub mod regulator;
mod riccati;
pub mod search;
pub mod season;
