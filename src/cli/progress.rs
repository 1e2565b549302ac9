//! The progress bar, which shows only on a terminal, and news that must not wait for the end.

use super::terminal::complain;
use crate::run::Watcher;
use indicatif::{HumanDuration, ProgressBar, ProgressState, ProgressStyle};
use std::collections::BTreeSet;
use std::fmt::Write;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::Duration;

const MOST_FAILURES_SHOWN: usize = 20;
const BAR_STEPS: f64 = 1e9;
/// Before this long, the pace says too little about the time that is left.
const SETTLING: Duration = Duration::from_secs(1);

pub struct Progress {
    bar: ProgressBar,
    /// The share that was done before this process began.
    start: Arc<OnceLock<f64>>,
    /// Each failed cell that has been reported, with its policy.
    reported: Mutex<BTreeSet<(usize, String)>>,
}

impl Progress {
    pub fn new(name: &str) -> Self {
        let start = Arc::new(OnceLock::new());
        let began = Arc::clone(&start);
        let left = move |state: &ProgressState, text: &mut dyn Write| {
            let (start, share) = (began.get().copied().unwrap_or(0.0), state.pos() as f64 / BAR_STEPS);
            if let Some(left) = time_left(start, share, state.elapsed()) {
                write!(text, " (about {:#} left)", HumanDuration(left)).ok();
            }
        };
        let style = ProgressStyle::with_template("{prefix} {wide_bar} {percent:>3}% {elapsed}{left}")
            .map(|style| style.with_key("left", left));
        let bar = ProgressBar::new(BAR_STEPS as u64)
            .with_prefix(name.to_string())
            .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
        if !bar.is_hidden() {
            bar.enable_steady_tick(Duration::from_millis(200));
        }
        Self { bar, start, reported: Mutex::default() }
    }

    pub fn has_reported_failures(&self) -> bool {
        !self.reported.lock().unwrap_or_else(PoisonError::into_inner).is_empty()
    }
}

/// At the mean pace so far, which is steadier than the recent one when a solver reports in bursts.
fn time_left(start: f64, share: f64, elapsed: Duration) -> Option<Duration> {
    let seconds = elapsed.as_secs_f64() * (1.0 - share) / (share - start);
    Duration::try_from_secs_f64(seconds.ceil()).ok().filter(|left| elapsed >= SETTLING && !left.is_zero())
}

impl Watcher for Progress {
    fn reach(&self, share: f64) {
        self.start.get_or_init(|| share);
        self.bar.set_position((share * BAR_STEPS) as u64);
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_time_left_ignores_saved_work_and_is_unknown_until_some_is_done() {
        let seconds = Duration::from_secs;
        assert_eq!(time_left(0.5, 0.625, seconds(10)), Some(seconds(30)));
        assert_eq!(time_left(0.5, 0.5, seconds(10)), None);
        assert_eq!(time_left(0.0, 0.1, SETTLING / 2), None);
    }
}
