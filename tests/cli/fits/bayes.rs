//! The posterior of a curve, against closed forms, quadrature and the truth of simulated data.

use super::{Brood, desk, fit, mean, normals, ricker, sd, simulate, table};
use crate::desk::{Run, assert_near};
use libm::{exp, log};

const RHO: &str = "rho = { min = -0.9, max = 0.9 }";

fn spread(run: &Run, name: &str) -> f64 {
    run.one("quantities", "se", &format!("name=fit.{name}"))
}

#[test]
fn under_flat_priors_the_coefficients_are_students_t() {
    let broods = simulate(1, 20, [0.2, 0.0], ricker);
    let ((exact, _desk), (run, _other)) =
        (fit(&broods, "ricker", "fit = {}"), fit(&broods, "ricker", "fit.method = 'bayes'"));
    for name in ["log_alpha", "beta"] {
        // A flat prior on the sd leaves n − 3 degrees of freedom, whose 97.5% point is 2.1098.
        let (centre, scale) = (exact.quantity(&format!("fit.{name}")), spread(&exact, name) * (18.0f64 / 17.0).sqrt());
        for (level, t) in [("q025", -2.1098), ("q50", 0.0), ("q975", 2.1098)] {
            assert_near(run.quantity(&format!("fit.{name}.{level}")), centre + t * scale, 0.08 * scale);
        }
        assert_eq!(run.quantity(&format!("fit.{name}")), run.quantity(&format!("fit.{name}.q50")));
    }
    assert!(run.quantity("fit.ess") >= 20_000.0 && !run.has_note("warning", "bound"));
    assert_eq!(run.numbers("posterior", "beta", "").len() as f64, run.quantity("fit.draws"));
}

/// The posterior means of alpha, beta and rho of a Beverton-Holt curve. The flat sd is integrated out.
fn by_quadrature(broods: &[Brood], log_prior: impl Fn(f64, f64) -> f64) -> [f64; 3] {
    let grid = |low: f64, high: f64| (0..50).map(move |step| low + (high - low) * (f64::from(step) + 0.5) / 50.0);
    let (mut sums, mut total) = ([0.0; 3], 0.0);
    for (alpha, beta) in grid(0.0, 0.5).flat_map(|alpha| grid(0.0, 0.8).map(move |beta| (alpha, beta))) {
        let errors: Vec<f64> = broods.iter().map(|(_, s, r)| log(r / s * (alpha + beta * s))).collect();
        for rho in grid(-0.9, 0.9) {
            let (mut squares, mut density) = (0.0, log_prior(alpha, beta));
            for (row, error) in errors.iter().enumerate() {
                let before = row.saturating_sub(1);
                let phi = if row == 0 { 0.0 } else { libm::pow(rho, (broods[row].0 - broods[before].0) as f64) };
                let (variance, fresh) = ((1.0 - phi * phi) / (1.0 - rho * rho), error - phi * errors[before]);
                (squares, density) = (squares + fresh * fresh / variance, density - 0.5 * log(variance));
            }
            let weight = exp(density - 0.5 * (errors.len() - 1) as f64 * log(squares));
            sums.iter_mut().zip([alpha, beta, rho]).for_each(|(sum, value)| *sum += weight * value);
            total += weight;
        }
    }
    sums.map(|sum| sum / total)
}

#[test]
fn priors_and_gaps_give_what_quadrature_does() {
    let mut broods = simulate(2, 30, [0.3, -0.5], |s| s / (0.2 + 0.3 * s));
    broods.retain(|(year, ..)| year % 5 != 0 && year % 7 != 0);
    let of_beta = "prior.beta = { dist = 'gamma', shape = 40, rate = 100 }";
    let want = by_quadrature(&broods, |alpha, beta| {
        -0.5 * libm::pow(log(alpha / 0.2) / 0.3, 2.0) - log(alpha) + 39.0 * log(beta) - 100.0 * beta
    });
    for of_slope in [
        "alpha = { dist = 'lognormal', median = 0.2, sdlog = 0.3 }",
        "productivity = { dist = 'lognormal', median = 5, sdlog = 0.3 }",
    ] {
        let (run, _desk) =
            fit(&broods, "beverton_holt", &format!("[fit]\nmethod = 'bayes'\n{RHO}\n{of_beta}\nprior.{of_slope}"));
        for (name, want) in ["alpha", "beta", "rho"].into_iter().zip(want) {
            assert_near(mean(&run.numbers("posterior", name, "")), want, 0.03 * spread(&run, name));
        }
    }
}

/// Each series has a truth of its own that is drawn from the fit's priors, so that intervals must cover as they say.
#[test]
fn intervals_of_90_percent_cover_90_percent() {
    for (curve, lags, count_sd, count) in
        [("ricker", 0, 0.0, 400), ("ricker", 1, 0.25, 100), ("beverton_holt", 0, 0.25, 100)]
    {
        let is_ricker = curve == "ricker";
        let slope = if is_ricker { ("log_alpha", 1.8) } else { ("alpha", 0.1) };
        let medians = [slope, ("beta", 0.4), ("sd", 0.4), ("beta_1", 0.2)];
        let mut keys = format!("[fit]\nmethod = 'bayes'\ndraws = 200\nlags = {lags}\nspawner_sd = {count_sd:?}\n");
        keys += "prior.rho = { dist = 'normal', mean = 0.3, sd = 0.15 }\n";
        for (name, median) in &medians[..3 + lags] {
            keys += &format!("prior.{name} = {{ dist = 'lognormal', median = {median}, sdlog = 0.4 }}\n");
        }
        let files: Vec<String> = (0..count).map(|series| format!("{series}.csv")).collect();
        let desk = desk(&[], curve, &format!("output.details = false\nsweep.'data.file' = {files:?}\n{keys}"));
        let (mut normal, mut truths) = (normals(7), Vec::new());
        for (series, file) in files.iter().enumerate() {
            let [slope, beta, innovation, lagged] = medians.map(|(_, median)| median * exp(0.4 * normal()));
            let rho = 0.3 + 0.15 * normal();
            let sd = innovation / (1.0 - rho * rho).sqrt();
            let curve = |s: f64| if is_ricker { s * exp(slope - beta * s) } else { s / (slope + beta * s) };
            let mut broods = simulate(100 + series as u64, 30, [sd, rho], curve);
            (1..30).for_each(|row| broods[row].2 *= exp(-(lags as f64) * lagged * broods[row - 1].1));
            broods.iter_mut().for_each(|brood| brood.1 *= exp(count_sd * normal()));
            broods.remove(12);
            desk.write(file, table(&broods));
            truths.push([slope, beta, sd, rho, lagged]);
        }
        desk.fishwheel("run s.toml").succeeds();
        let (run, mut shares) = (desk.results("outputs/s"), Vec::new());
        for (place, name) in [slope.0, "beta", "sd", "rho", "beta_1"][..4 + lags].iter().enumerate() {
            let [low, high] =
                ["q05", "q95"].map(|end| run.numbers("quantities", "value", &format!("name=fit.{name}.{end}")));
            let covered = (0..count).filter(|series| (low[*series]..high[*series]).contains(&truths[*series][place]));
            shares.push(covered.count() as f64 / count as f64);
        }
        // Three standard errors, of each share and of their mean.
        let allowed = 3.0 * (0.9 * 0.1 / count as f64).sqrt();
        assert!(shares.iter().all(|share| (share - 0.9).abs() < allowed), "{curve} {lags}: {shares:?}");
        assert!((mean(&shares) - 0.9).abs() < allowed / (shares.len() as f64).sqrt(), "{curve} {lags}: {shares:?}");
    }
}

#[test]
fn the_posterior_is_the_same_in_any_units_and_on_any_threads() {
    let broods = simulate(3, 25, [0.5, 0.4], ricker);
    let keys = format!("fit = {{ method = 'bayes', draws = 500, spawner_sd = 0.2, {RHO} }}");
    let ((run, desk), (in_fish, _other)) =
        (fit(&broods, "ricker", &keys), fit(&broods, "ricker", &format!("data.scale = 1e6\n{keys}")));
    for (name, factor) in [("log_alpha", 1.0), ("beta", 1e6), ("sd", 1.0), ("rho", 1.0)] {
        let pairs = run.numbers("posterior", name, "").into_iter().zip(in_fish.numbers("posterior", name, ""));
        pairs.for_each(|(own, other)| assert_near(other * factor, own, 1e-7));
    }
    desk.fishwheel("run s.toml --threads 1 --no-simd --out one").succeeds();
    desk.assert_same_tables("outputs/s", "one");
    assert!(run.has_note("warning", "effective sample size of only"));
}

#[test]
fn a_column_of_cvs_is_the_same_as_their_sd() {
    let (broods, keys) = (simulate(4, 15, [0.4, 0.0], ricker), "[fit]\nmethod = 'bayes'\ndraws = 200\nspawner_sd =");
    let (run, _desk) = fit(&broods, "ricker", &format!("{keys} {}", libm::log1p(0.09).sqrt()));
    let desk = desk(&broods, "ricker", &format!("{keys} 'Esc CV'"));
    let with_cvs = |cv: &str| table(&broods).replace('\n', &format!(",{cv}\n")).replacen(cv, "Esc CV", 1);
    desk.write("b.csv", with_cvs("30%"));
    desk.fishwheel("run s.toml").succeeds();
    assert_near(desk.results("outputs/s").quantity("fit.beta"), run.quantity("fit.beta"), 1e-8);
    for (cv, words) in [("30", "too great for a CV"), ("NA", "no CV for 1950-1964")] {
        desk.write("b.csv", with_cvs(cv));
        desk.fishwheel("check s.toml").fails(2, &[words, "fit.spawner_sd"]);
    }
}

#[test]
fn a_bound_that_decides_an_interval_is_warned_of() {
    let keys = "[fit]\nmethod = 'bayes'\ndraws = 2000";
    let uncrowded = simulate(5, 15, [0.5, 0.0], |s| 3.0 * s);
    let closed = "policies.closed = { family = 'harvest_rate', rate = 0 }\nsimulation = { replicates = 2, years = 2 }";
    let (run, _desk) = fit(&uncrowded, "ricker", &format!("{closed}\n{keys}"));
    assert!(
        run.has_note("warning", "`beta` runs up against its prior's bound of 0") && run.has_note("warning", "swamp")
    );
    let (run, _desk) =
        fit(&uncrowded, "ricker", &format!("{keys}\nprior.beta = {{ dist = 'lognormal', median = 0.1, sdlog = 0.5 }}"));
    assert!(!run.has_note("warning", "runs up against"));
    let (run, _desk) = fit(&simulate(5, 15, [0.5, 0.0], |_| 3.0), "beverton_holt", keys);
    assert!(run.has_note("warning", "`log_alpha` runs up against its prior's bound of 10"));
}

#[test]
fn a_replicate_takes_its_curve_and_its_noise_from_one_draw() {
    let broods = simulate(6, 8, [0.4, 0.0], ricker);
    let keys = "fit = { method = 'bayes', draws = 300 }\npolicies.closed = { family = 'harvest_rate', rate = 0 }
        simulation = { replicates = 3000, years = 2 }\noutput.replicates = 'all'";
    let (run, _desk) = fit(&broods, "ricker", keys);
    let [drawn_betas, sds] = ["beta", "sd"].map(|name| run.numbers("posterior", name, ""));
    let [slopes, betas, stocks] = ["log_alpha", "beta", "mean_stock"].map(|name| run.numbers("replicates", name, ""));
    let s = broods[7].2;
    let score = |i: usize| {
        let row = drawn_betas.iter().position(|beta| *beta == betas[i]).unwrap();
        (log(2.0 * stocks[i] / s - 1.0) - slopes[i] + betas[i] * s) / sds[row]
    };
    let scores: Vec<f64> = (0..3000).map(score).collect();
    assert_near(mean(&scores), 0.0, 0.06);
    assert_near(sd(&scores), 1.0, 0.04);
}

#[test]
fn a_high_rho_does_not_let_a_beverton_holt_curve_run_off() {
    let broods = simulate(7, 30, [0.5, 0.6], |s| s / (0.2 + 0.3 * s));
    let keys = "[fit]\nmethod = 'bayes'\ndraws = 2000\nrho = { min = -1, max = 1 }";
    let (run, _desk) = fit(&broods, "beverton_holt", keys);
    assert!((0.1..0.6).contains(&run.quantity("fit.beta")) && run.quantity("fit.sd") < 1.0);
    let absurd =
        desk(&broods, "beverton_holt", &format!("{keys}\nprior.beta = {{ dist = 'uniform', min = 1e9, max = 1e10 }}"));
    absurd.fishwheel("check s.toml").fails(2, &["the priors and not the data"]);
}
