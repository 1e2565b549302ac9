//! What a manager believes, and how observations change it.

mod counts;
mod hypotheses;
mod log_linear;
mod regression;
mod residuals;
mod run_size;

pub use hypotheses::Evidence;
pub use log_linear::LogLinear;
pub use regression::Regression;
pub use run_size::RunSize;
