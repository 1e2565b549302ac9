//! The progress bar, which shows only on a terminal, and news that must not wait for the end.

use super::terminal::complain;
use crate::run::Watcher;
use indicatif::{ProgressBar, ProgressStyle};
use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

const MOST_FAILURES_SHOWN: usize = 20;

pub struct Progress {
    bar: ProgressBar,
    /// Each failed cell that has been reported, with its policy.
    reported: Mutex<BTreeSet<(usize, String)>>,
}

impl Progress {
    pub fn new(name: &str) -> Self {
        let style = ProgressStyle::with_template("{prefix} {wide_bar} {percent:>3}% {elapsed} (about {eta} left)");
        let bar = ProgressBar::new(1)
            .with_prefix(name.to_string())
            .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
        if !bar.is_hidden() {
            bar.enable_steady_tick(Duration::from_millis(200));
        }
        Self { bar, reported: Mutex::default() }
    }

    pub fn has_reported_failures(&self) -> bool {
        !self.reported.lock().unwrap_or_else(PoisonError::into_inner).is_empty()
    }
}

impl Watcher for Progress {
    fn reach(&self, done: f64, total: f64) {
        self.bar.set_length(total as u64);
        self.bar.set_position(done as u64);
    }

    fn advance(&self, work: f64) {
        self.bar.inc(work as u64);
    }

    fn tell(&self, news: &str) {
        self.bar.suspend(|| complain(news));
    }

    fn cell_failed(&self, cell: usize, label: &str, message: &str) {
        let mut reported = self.reported.lock().unwrap_or_else(PoisonError::into_inner);
        if reported.len() > MOST_FAILURES_SHOWN
            || !reported.insert((cell, message.split(':').next().unwrap_or("").into()))
        {
            return;
        }
        let label = if label.is_empty() { String::new() } else { format!(" ({label})") };
        self.tell(&match reported.len() > MOST_FAILURES_SHOWN {
            true => "error: more cells have failed; cells.parquet will list them all".into(),
            false => format!("error: cell {cell}{label} failed: {message}"),
        });
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
