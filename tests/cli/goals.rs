//! Reference points over draws, yield profiles and escapement goals.

use crate::desk::{Desk, RICKER, Run, assert_near, refused, repository, run};
use libm::{exp, log};

const DRAWN: &str = "model = { kind = 'stock_recruit', curve = 'ricker', initial = 1 }\nprior.draws = 'draws.csv'\n";

/// Where a function that is positive at `inside` stops being so on the way to `outside`.
fn root(mut inside: f64, mut outside: f64, function: impl Fn(f64) -> f64) -> f64 {
    for _ in 0..100 {
        let middle = 0.5 * (inside + outside);
        *(if function(middle) > 0.0 { &mut inside } else { &mut outside }) = middle;
    }
    inside
}

/// A Ricker curve's `log_alpha` and `beta`, with its reference points from their own equations.
#[derive(Clone, Copy)]
struct Ricker(f64, f64);

impl Ricker {
    fn surplus(self, spawners: f64) -> f64 {
        spawners * (exp(self.0 - self.1 * spawners) - 1.0)
    }

    fn smsy(self) -> f64 {
        root(0.0, 1.0, |x| (1.0 - x) * exp(self.0 - x) - 1.0) / self.1
    }

    fn is_good(self, spawners: f64, share: f64) -> bool {
        self.0 > 0.0 && self.surplus(spawners) > share * self.surplus(self.smsy())
    }

    fn range(self, share: f64) -> [f64; 2] {
        [0.0, self.0 / self.1].map(|end| root(self.smsy(), end, |at| f64::from(self.is_good(at, share))))
    }
}

/// 301 curves, which fill no whole number of blocks.
fn curves(unit: f64) -> Vec<Ricker> {
    let spread = |row: u32, step: f64| (f64::from(row) * step).fract();
    (0..301).map(|row| Ricker(1.0 + spread(row, 0.618_034), (0.5 + 0.4 * spread(row, 0.414_214)) / unit)).collect()
}

fn review(curves: &[Ricker], more: &str) -> (Run, Desk, String) {
    let desk = Desk::with(&format!("{DRAWN}{more}"));
    let rows: String = curves.iter().map(|curve| format!("{:e},{:e}\n", curve.0, curve.1)).collect();
    desk.write("draws.csv", format!("log_alpha,beta\n{rows}"));
    let said = desk.fishwheel("run s.toml").succeeds().out;
    (desk.results("outputs/s"), desk, said)
}

fn share_of(curves: &[Ricker], holds: impl Fn(Ricker) -> bool) -> f64 {
    curves.iter().filter(|curve| holds(**curve)).count() as f64 / curves.len() as f64
}

#[test]
fn every_row_counts_once_in_any_unit() {
    for unit in [1e-3, 1.0, 1e7] {
        let (curves, listed) = (curves(unit), [0.3, 0.55, 0.8, 1.4, 9.0].map(|at| at * unit));
        let (results, _desk, _) =
            review(&curves, &format!("reference = {{ spawners = {listed:?}, probability = 0.6 }}"));
        let mut smsy: Vec<f64> = curves.iter().map(|curve| curve.smsy()).collect();
        smsy.sort_by(f64::total_cmp);
        for (name, want) in [("q025", 0.5 * (smsy[7] + smsy[8])), ("q50", smsy[150]), ("q95", smsy[285])] {
            assert_near(results.quantity(&format!("model.smsy.{name}")) / want, 1.0, 1e-6);
        }
        for percent in [70, 80, 90] {
            let share = f64::from(percent) / 100.0;
            let good = |at: f64| share_of(&curves, |curve| curve.is_good(at, share));
            let overfished = |at: f64| share_of(&curves, |curve| !curve.is_good(at, share) && at < curve.smsy());
            let written = |name: &str| results.numbers("curves", "y", &format!("curve={name}.{percent}"));
            for ((at, profile), overfishing) in listed.into_iter().zip(written("profile")).zip(written("overfishing")) {
                assert_near(profile, good(at), 1e-12);
                assert_near(overfishing, overfished(at), 1e-12);
            }
            let [lower, upper] = ["lower", "upper"].map(|end| results.quantity(&format!("goal.{percent}.{end}")));
            let [less, more] = [1.0 - 1e-8, 1.0 + 1e-8];
            assert!(good(lower * less) < 0.6 && good(lower * more) >= 0.6);
            assert!(good(upper * less) >= 0.6 && good(upper * more) < 0.6);
        }
    }
}

#[test]
fn draws_without_an_smsy_are_counted_and_can_put_a_goal_out_of_reach() {
    let curves = [[Ricker(1.5, 1.0); 3].as_slice(), &[Ricker(-0.2, 1.0)]].concat();
    let (results, _desk, said) = review(&curves, "");
    assert_eq!(results.quantity("reference.draws_without_smsy"), 1.0);
    assert!(results.has_note("warning", "1 of the 4 draws have no Smsy: the stock cannot replace itself"));
    assert_near(results.quantity("model.smsy.q025"), curves[0].smsy(), 1e-7);
    assert!(results.quantity("goal.90.lower").is_nan() && results.quantity("goal.90.upper").is_nan());
    assert!(said.contains("no goal range for 90% of MSY: its chance peaks at 75%, short of 90%"), "{said}");
}

#[test]
fn a_review_opens_with_smsy_its_interval_and_the_goal() {
    let (results, desk, said) = review(&curves(1.0), "reference.probability = 0.7");
    let shown = |name: &str| format!("{:.3e}", results.quantity(name)).parse::<f64>().unwrap();
    let [median, low, high] = ["q50", "q025", "q975"].map(|level| shown(&format!("model.smsy.{level}")));
    let page = desk.read("outputs/s/report.html");
    for opening in [said.lines().nth(2).unwrap(), page.split("<table").next().unwrap()] {
        assert!(opening.contains(&format!("Smsy is {median}, with a 95% interval of {low} to {high}.")), "{said}");
        assert!(opening.contains(&format!("range is {} to {}", shown("goal.90.lower"), shown("goal.90.upper"))));
    }
    ["Overfishing profile", "Goal range", "90% of draws"].iter().for_each(|words| assert!(page.contains(words)));
}

#[test]
fn a_distribution_gives_the_quantiles_of_its_closed_form() {
    let (results, _desk) = run(&format!("{RICKER}[prior]\nbeta = {{ dist = 'uniform', min = 0.2, max = 1.2 }}\n"));
    for (name, level) in [("q05", 0.05), ("q50", 0.5), ("q975", 0.975)] {
        let want = Ricker(1.3, 1.2 - level).smsy();
        assert_near(results.quantity(&format!("model.smsy.{name}")) / want, 1.0, 0.015);
    }
}

/// Each model under a steady factor of e^0.18 is the same model with other parameters.
#[test]
fn the_basis_scales_every_kind_of_model() {
    let (factor, gain) = (exp(0.18), 1.0 - exp(-0.18));
    let ages =
        "kind = 'age', weight = [1, 2, 3], maturity = [0, 1, 1], selectivity = [0.5, 1, 1], natural_mortality = 0.3";
    let stages = "kind = 'stage', prerecruit_survival = 0.5, adult_survival = 0.6, initial = 1";
    let ricker = |log_alpha: f64| format!("curve = 'ricker', log_alpha = {log_alpha}, beta = 0.5");
    let mut pairs = [ages, stages, "kind = 'stock_recruit', initial = 1"]
        .map(|model| [1.0, factor].map(|factor| format!("{model}, {}", ricker(1.0 + log(factor)))))
        .to_vec();
    let production = |form: &str, r: f64, k: f64| format!("kind = 'production', form = '{form}', r = {r}, k = {k}");
    pairs.push([production("schaefer", 0.5, 9.0), production("schaefer", 0.5 + gain, 18.0 * (0.5 + gain))]);
    pairs.push([production("fox", 0.5, 9.0), production("fox", 0.5, 9.0 * exp(2.0 * gain))]);
    for [median, mean] in pairs {
        let (results, _desk) = run(&format!(
            "[cases.median]\nmodel = {{ {median} }}
             [cases.mean]\nmodel = {{ {mean} }}
             [cases.to_mean]\nmodel = {{ {median} }}\nnoise.process = {{ sd = 0.6, bias_correct = false }}\nreference.basis = 'mean'
             [cases.as_written]\nmodel = {{ {median} }}\nnoise.process = {{ sd = 0.6 }}\nreference.basis = 'mean'"
        ));
        for name in ["smsy", "msy", "umsy", "unfished_spawners"] {
            let of = |case: &str| results.quantity(&format!("model.{name} case={case}"));
            assert_near(of("to_mean") / of("mean"), 1.0, 1e-6);
            assert_eq!(of("as_written"), of("median"));
        }
        let top = |case: &str| results.numbers("curves", "y", &format!("curve=yield case={case}"))[40];
        assert_near(top("to_mean") / top("mean"), 1.0, 1e-9);
    }
}

#[test]
fn a_limit_is_on_the_basis_of_the_reference_points() {
    let (results, _desk) = run(&format!(
        "reference.basis = 'median'\nnoise.process.sd = 0.6\nmetrics.limit = 'smsy'\nsimulation.replicates = 2
         policies.half = {{ family = 'harvest_rate', rate = 0.5 }}\n{RICKER}"
    ));
    let median = Ricker(1.3 - 0.18, 0.65);
    assert_near(results.quantity("model.smsy"), median.smsy(), 1e-7);
    assert_eq!(results.quantity("metrics.limit"), results.quantity("model.smsy"));
    assert_near(results.quantity("goal.90.upper"), median.range(0.9)[1], 1e-9);
    assert!(results.has_note("assumption", "Reference points are for median recruitment"));
}

#[test]
fn hypotheses_are_pooled_by_their_weights() {
    let (results, _desk) = run(&format!(
        "hypotheses = {{ small = {{ weight = 0.7, model.beta = 0.8 }}, large = {{}} }}
         [cases]\nboth.reference.probability = 0.9\neither.reference.probability = 0.3\n{RICKER}"
    ));
    let (small, large) = (Ricker(1.3, 0.8), Ricker(1.3, 0.65));
    for (name, want) in [
        ("goal.90.lower case=both", large.range(0.9)[0]),
        ("goal.90.upper case=both", small.range(0.9)[1]),
        ("goal.90.lower case=either", small.range(0.9)[0]),
        ("goal.90.upper case=either", large.range(0.9)[1]),
        ("goal.90.upper case=both hypothesis=large", large.range(0.9)[1]),
        ("model.smsy.q50 case=both", small.smsy()),
        ("model.smsy.q95 case=both", large.smsy()),
    ] {
        assert_near(results.quantity(name), want, 1e-7);
    }
}

#[test]
fn a_yield_with_two_peaks_has_a_gap_in_its_profile() {
    let (results, _desk) = run("
        model = { kind = 'stock_recruit', curve = 'table', spawners = [1, 2, 3, 4], recruits = [3, 3, 5.1, 4], initial = 1 }
        reference.spawners = [1, 2, 3]");
    assert_eq!(results.numbers("curves", "y", "curve=profile.90"), [1.0, 0.0, 1.0]);
    assert_eq!(results.numbers("curves", "y", "curve=overfishing.90"), [0.0, 1.0, 0.0]);
    assert_near(results.quantity("goal.90.lower"), 0.945, 1e-7);
    assert!(results.has_note("warning", "several peaks"));
}

#[test]
fn the_goal_of_an_age_model_yields_its_share_of_msy() {
    let (results, _desk) = run("
        reference = {}
        [model]
        kind = 'age'\ncurve = 'beverton_holt'\nsteepness = 0.7\nunfished_recruits = 1000\nnatural_mortality = 0.3
        weight = [1, 2, 3]\nmaturity = [0, 1, 1]\nselectivity = [0.5, 1, 1]");
    let [spawners, yields] = ["x", "y"].map(|column| results.numbers("curves", column, "curve=yield"));
    for end in ["lower", "upper"].map(|end| results.quantity(&format!("goal.90.{end}"))) {
        let after = spawners.partition_point(|at| *at < end);
        let slope = (yields[after] - yields[after - 1]) / spawners[1];
        assert_near((yields[after] - slope * (spawners[after] - end)) / results.quantity("model.msy"), 0.9, 1e-3);
    }
}

#[test]
fn keys_that_are_wrong_or_idle_are_reported() {
    let with = |keys: &str| format!("{RICKER}[reference]\n{keys}");
    refused(&with("basis = 'mode'"), &["s.toml:8", "`median`"]);
    refused(&with("probability = 90"), &["s.toml:8", "at most 1"]);
    refused(&with("spawners = [-1, 2]"), &["s.toml:8", "spawners"]);
    refused(&with("spawners = []"), &["s.toml:8", "spawners"]);
    let (results, _desk) = run(&with("basis = 'mean'\nprobability = 0.8"));
    assert!(results.has_note("warning", "`reference.basis` has no effect"));
    assert!(results.has_note("warning", "`reference.probability` has no effect"));
}

#[test]
fn each_draw_of_a_posterior_is_on_the_mean_curve_of_its_own_noise() {
    let data = repository().join("scenarios/salmon/simulated-broods.csv");
    let (results, _desk) = run(&format!(
        "data.file = {data:?}\nmodel = {{ kind = 'stock_recruit', curve = 'ricker' }}\nreference.basis = 'mean'
         fit = {{ method = 'bayes', rho = {{ min = -0.9, max = 0.9 }}, draws = 1001 }}"
    ));
    let [log_alpha, beta, sd] = ["log_alpha", "beta", "sd"].map(|name| results.numbers("posterior", name, ""));
    let mean_curve = |row: usize| Ricker(log_alpha[row] + 0.5 * sd[row] * sd[row], beta[row]);
    let mut msy: Vec<f64> = (0..1001).map(mean_curve).map(|curve| curve.surplus(curve.smsy())).collect();
    msy.sort_by(f64::total_cmp);
    for (name, place) in [("q025", 25), ("q50", 500), ("q975", 975)] {
        assert_near(results.quantity(&format!("model.msy.{name}")) / msy[place], 1.0, 1e-9);
    }
}
