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
mod fits;
mod fitted_prior;
mod generated;
mod goals;
mod invariance;
mod larkin;
mod learning;
mod lost_policies;
mod manager;
mod manual;
mod models;
mod optimum;
mod repeats;
mod report;
mod risk;
mod scenarios;
mod season;
mod shards;
mod solver;
mod stocks;
mod stored;
mod study;
#[cfg(unix)]
mod submit;
mod tuning;
