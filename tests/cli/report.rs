//! The report: its rebuilding, its numbers, and the figures that each kind of run gets.

use crate::desk::{Desk, RICKER, assert_near, repository, run};

const FISHED: &str = "[policies.half]\nfamily = 'harvest_rate'\nrate = 0.5\n[simulation]\nreplicates = 8\nyears = 5\n";

#[track_caller]
fn assert_shows(scenario: &str, settings: &str, words: &[&str]) {
    let (desk, file) = (Desk::new(), repository().join(format!("scenarios/{scenario}.toml")));
    let output = desk.command(&format!("run --out out {settings}")).arg(file).output().unwrap();
    crate::desk::Said::from(output).succeeds();
    let page = desk.read("out/report.html");
    words.iter().for_each(|word| assert!(page.contains(word), "no {word:?} in the report of {scenario}"));
    assert!(!page.contains("NaN"));
}

#[test]
fn a_rebuilt_report_is_the_same() {
    let (_, desk) = run(&format!("{RICKER}{FISHED}"));
    let first = desk.read("outputs/s/report.html");
    desk.write("outputs/s/report.html", "");
    desk.fishwheel("report outputs/s").succeeds();
    assert!(desk.read("outputs/s/report.html") == first);
    desk.fishwheel("report outputs").fails(2, &["no finished run"]);
}

#[test]
fn a_damaged_table_leaves_the_old_report() {
    let (_, desk) = run(&format!("{RICKER}{FISHED}"));
    let first = desk.read("outputs/s/report.html");
    desk.write("outputs/s/summary.parquet", "damaged");
    desk.fishwheel("report outputs/s").fails(1, &["summary.parquet"]);
    assert!(desk.read("outputs/s/report.html") == first);
}

#[test]
fn the_yield_profile_matches_an_integral_over_the_prior() {
    let (results, _desk) = run(&format!("{RICKER}[prior]\nbeta = {{ dist = 'uniform', min = 0.2, max = 1.1 }}\n"));
    // With x = beta·S, the yield is gain(x)/beta, so its share of MSY depends on x alone.
    let gain = |x: f64| x * (libm::exp(1.3 - x) - 1.0);
    let most = (0..2000).map(|step| gain(f64::from(step) / 1000.0)).fold(0.0, f64::max);
    for (curve, share) in [("curve=profile.80", 0.8), ("curve=profile.90", 0.9)] {
        let [escapements, chances] = ["x", "y"].map(|column| results.numbers("curves", column, curve));
        assert_eq!(escapements.len(), 101);
        for (escapement, chance) in escapements.into_iter().zip(chances) {
            let betas = (0..900).map(|step| 0.2 + (f64::from(step) + 0.5) / 1000.0);
            let hits = betas.filter(|beta| gain(beta * escapement) >= share * most).count();
            assert_near(chance, hits as f64 / 900.0, 0.05);
        }
    }
}

#[test]
fn a_known_model_has_no_profile() {
    assert!(run(RICKER).0.numbers("curves", "y", "curve=profile.90").is_empty());
}

#[test]
fn a_fit_gets_its_estimates_profile_and_status() {
    let words = ["The index and its fit", "Estimate of r", "Yield profile", "Biomass / Bmsy", "Last year of data"];
    assert_shows("walters-hilborn-1975/schaefer", "--set simulation.replicates=8", &words);
}

#[test]
fn hypotheses_get_payoffs_and_isopleths_and_the_clairvoyant_is_no_optimum() {
    let words = ["Worst regret", "Weight of ricker", "Years to confidence", "isopleths", "Knowing the truth, <code>"];
    assert_shows("walters-hilborn-1975/bayesian-experiments", "--set simulation.replicates=8", &words);
}

#[test]
fn a_season_gets_its_belief_and_decisions() {
    let words = ["the samples put the run at 1,638,000", "Belief about the run", "open, open, close, open, open"];
    assert_shows("lord-1976/wood-river", "", &words);
}

#[test]
fn continuous_time_gets_costs_responses_and_the_phase_plane() {
    let words = ["<code>regulated</code> has the lowest cost", "Responses", "fleet against stock", "Reachable"];
    assert_shows("walters-hilborn-1975/stock-and-fleet", "", &words);
}

#[test]
fn drifting_productivity_is_drawn_filtered_and_smoothed() {
    let words = ["Productivity through time", "Smoothed", "Filtered", "Estimate of beta"];
    assert_shows("salmon/changing-productivity", "--set simulation.replicates=8", &words);
}

#[test]
fn several_stocks_get_their_risks_and_their_own_figures() {
    let words =
        ["risk against the total catch", "Stocks overfished", "<summary>Cold Creek</summary>", "of which it loses 2"];
    assert_shows("salmon/mixed-stocks", "--set simulation.replicates=8", &words);
}
