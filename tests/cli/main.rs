//! The product as its users meet it: the real binary, on files in a folder of its own.

mod age_columns;
mod agency_files;
mod bad_input;
mod batches;
mod catch_columns;
mod closed_loop;
mod composition;
mod control;
mod desk;
mod first_hour;
mod fitted_prior;
mod generated;
mod invariance;
mod learning;
mod lost_policies;
mod manager;
mod manual;
mod models;
mod repeats;
mod report;
mod risk;
mod scenarios;
mod season;
mod shards;
mod solver;
mod stored;
mod study;
#[cfg(unix)]
mod submit;
mod tuning;
