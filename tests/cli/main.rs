//! The product as its users meet it: the real binary, on files in a folder of its own.

mod bad_input;
mod closed_loop;
mod control;
mod desk;
mod generated;
mod learning;
mod report;
mod scenarios;
mod season;
mod tuning;
