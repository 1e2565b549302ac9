//! How much of its work a process has done, in the units of the plan.

use super::Watcher;
use crate::findings::Progress;
use crate::numeric::ratio;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

pub struct Meter<'a> {
    pub watcher: &'a dyn Watcher,
    done: Counter,
    total: Counter,
}

/// A sum that every thread adds to without waiting for a lock.
struct Counter(AtomicU64);

impl Counter {
    fn new(value: f64) -> Self {
        Self(AtomicU64::new(value.to_bits()))
    }

    fn add(&self, more: f64) {
        self.0.fetch_update(Relaxed, Relaxed, |bits| Some((f64::from_bits(bits) + more).to_bits())).ok();
    }

    fn get(&self) -> f64 {
        f64::from_bits(self.0.load(Relaxed))
    }
}

impl<'a> Meter<'a> {
    pub fn new(watcher: &'a dyn Watcher, done: f64, total: f64) -> Self {
        watcher.reach(ratio(done, total));
        Self { watcher, done: Counter::new(done), total: Counter::new(total) }
    }

    pub fn advance(&self, work: f64) {
        self.done.add(work);
        self.watcher.reach(ratio(self.done.get(), self.total.get()).min(1.0));
    }

    /// Corrects the total. The plan counts a solve once, but each shard or resumed run that needs it does it.
    pub fn expect_more(&self, work: f64) {
        self.total.add(work);
    }

    /// Does `work` by a solver, which is given a function to call with the share that it has done.
    pub fn track<T>(&self, work: f64, solver: impl FnOnce(Progress) -> T) -> T {
        let reached = Mutex::new(0.0);
        let reach = |share: f64| {
            let mut reached = reached.lock().unwrap_or_else(PoisonError::into_inner);
            if share > *reached {
                self.advance(work * (share - *reached));
                *reached = share;
            }
        };
        let solved = solver(&reach);
        reach(1.0);
        solved
    }
}

#[cfg(test)]
mod tests {
    use crate::run::{Job, Shard, Watcher};
    use crate::{RunOptions, Scenario};
    use std::sync::Mutex;

    impl Watcher for Mutex<Vec<f64>> {
        fn reach(&self, share: f64) {
            self.lock().unwrap().push(share);
        }
    }

    #[test]
    fn the_share_moves_in_small_steps_through_a_search_and_ends_at_1() {
        let folder = tempfile::tempdir().unwrap();
        let text = "model = { kind = 'stock_recruit', curve = 'ricker', log_alpha = 1.5, beta = 0.5, initial = 2 }
            policies.goal = { family = 'escapement', target = { min = 0, max = 2 } }
            simulation = { replicates = 200, years = 200 }";
        std::fs::write(folder.path().join("s.toml"), text).unwrap();
        let scenario = Scenario::load(folder.path().join("s.toml"), &[]).unwrap();
        let (options, shares) = (RunOptions::default().out(folder.path().join("out")).threads(1), Mutex::default());
        options.in_pool(|| Job::new(&scenario, &options)?.run_shard(Shard { number: 1, count: 1 }, &shares)).unwrap();
        let shares: Vec<f64> = shares.into_inner().unwrap();
        assert!(
            shares.is_sorted() && shares.iter().filter(|share| (0.01..0.9).contains(*share)).count() >= 3,
            "{shares:?}"
        );
        crate::numeric::assert_close(shares[shares.len() - 1], 1.0, 1e-9);
    }
}
