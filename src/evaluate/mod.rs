//! What one cell computes: prepare its policies, simulate them, and conclude. How that work is cut up and saved is
//! the business of `run`.

pub mod advice;
pub mod conclude;
mod continuous;
mod curves;
pub mod engine;
pub mod prepare;
mod review;
pub mod simulation;
pub mod standings;
mod stocks;
mod world;
mod yearly;
