//! Design fishery harvest policies: find the optimum, and play it against simple rules on the same futures.
//!
//! The library does what `fishwheel run` does: load a scenario, run it, and read the results.
//!
//! ```
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! # let folder = tempfile::tempdir()?;
//! use fishwheel::{RunOptions, Scenario};
//!
//! let scenario = Scenario::load("scenarios/walters-1975/skeena.toml", &["simulation.replicates=100"])?;
//! let results = fishwheel::run(&scenario, &RunOptions::default().out(folder.path()))?;
//! let summary = results.table("summary")?;
//! assert_eq!(summary.text(0, "metric"), Some("objective"));
//! # Ok(())
//! # }
//! ```
#![deny(unsafe_code)]
#![warn(missing_docs)]

// In layers: a module uses only those in later groups. See docs/architecture.md.
mod cli;
#[cfg(test)]
mod fuzz;

mod report;
mod run;

mod evaluate;

mod scenario;

mod solve;

mod output;
mod simulate;

mod fit;
mod policy;

mod belief;
mod model;
mod objective;

mod data;
mod formula;
mod random;

mod error;
mod findings;
mod keys;
mod numeric;

#[doc(hidden)]
pub use cli::main;
pub use error::Error;
pub use output::{Results, Table};
pub use run::{RunOptions, run};
pub use scenario::Scenario;
