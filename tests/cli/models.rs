//! Spawning time, starts, steepness, paths, floors and resampled schedules, against closed forms.

use crate::desk::{Desk, RICKER, Run, assert_near, refused, run};

const WEIGHT: [f64; 3] = [0.3, 0.8, 1.2];
const MATURITY: [f64; 3] = [0.0, 0.6, 1.0];
const SELECTIVITY: [f64; 3] = [0.4, 0.9, 1.0];
const AGES: &str = "[model]\nkind = 'age'\nweight = [0.3, 0.8, 1.2]\nmaturity = [0, 0.6, 1]\n\
                    selectivity = [0.4, 0.9, 1]\nnatural_mortality = 0.3\n";
const CURVE: &str = "curve = 'beverton_holt'\nalpha = 0.3\nbeta = 0.01\n";
const LATE: &str = "f_before_spawning = 0.7\nm_before_spawning = 0.4\n";

fn exp(x: f64) -> f64 {
    libm::exp(x)
}

fn policy(keys: &str, years: usize) -> String {
    format!("[policies]\np = {{ {keys} }}\n[simulation]\nreplicates = 1\nyears = {years}\n")
}

fn path(run: &Run, column: &str) -> Vec<f64> {
    run.numbers("trajectories", column, "policy=p replicate=0")
}

/// The shares of an age that are caught, that spawn and that survive, under `LATE`.
fn fate(age: usize, f: f64, is_pulse: bool) -> [f64; 3] {
    let fishing = SELECTIVITY[age] * f;
    if is_pulse {
        return [fishing, exp(-0.4 * 0.3) - 0.7 * fishing, exp(-0.3) - fishing];
    }
    let deaths = 0.3 + fishing;
    [fishing / deaths * (1.0 - exp(-deaths)), exp(-0.4 * 0.3 - 0.7 * fishing), exp(-deaths)]
}

#[test]
fn spawners_are_those_that_this_years_f_leaves() {
    for (first_age, equation) in [(0, "baranov"), (1, "baranov"), (0, "pulse"), (1, "pulse")] {
        let keys = format!("first_age = {first_age}\ncatch_equation = '{equation}'\ninitial = [90, 50, 80]\n");
        let rule = policy("family = 'formula', quota = '10 + 3 * year + 1000 * residual'", 5);
        let (run, _desk) = run(&[AGES, CURVE, LATE, &keys, &rule].concat());
        let (catches, escapements) = (path(&run, "catch"), path(&run, "escapement"));
        let mut numbers = [90.0, 50.0, 80.0];
        for (year, f) in path(&run, "f").into_iter().enumerate() {
            let fates = [0, 1, 2].map(|age| fate(age, f, equation == "pulse"));
            let spawners: f64 = (0..3).map(|age| numbers[age] * MATURITY[age] * WEIGHT[age] * fates[age][1]).sum();
            let brood = spawners / (0.3 + 0.01 * spawners);
            if first_age == 0 && year > 0 {
                numbers[0] = brood;
            }
            let landed: f64 = (0..3).map(|age| numbers[age] * WEIGHT[age] * fates[age][0]).sum();
            assert_near(escapements[year], spawners, 1e-9);
            assert_near(catches[year], landed, 1e-9);
            // Without noise the residual is 0, however F changes.
            assert_near(landed, 10.0 + 3.0 * year as f64, 1e-9);
            numbers = [brood, numbers[0] * fates[0][2], numbers[1] * fates[1][2] + numbers[2] * fates[2][2]];
        }
    }
}

#[test]
fn reference_points_and_starts_count_spawners_at_spawning_time() {
    for is_pulse in [false, true] {
        let equilibrium = |f: f64| {
            let fates = [0, 1, 2].map(|age| fate(age, f, is_pulse));
            let numbers = [1.0, fates[0][2], fates[0][2] * fates[1][2] / (1.0 - fates[2][2])];
            let per_recruit: f64 = (0..3).map(|age| numbers[age] * MATURITY[age] * WEIGHT[age] * fates[age][1]).sum();
            let landed: f64 = (0..3).map(|age| numbers[age] * WEIGHT[age] * fates[age][0]).sum();
            let spawners = (per_recruit - 0.3) / 0.01;
            (spawners, landed * spawners / per_recruit)
        };
        let model = [AGES, CURVE, LATE, if is_pulse { "catch_equation = 'pulse'\n" } else { "" }].concat();
        let depletion = equilibrium(0.2).0 / equilibrium(0.0).0;
        for start in ["f = 0.2".into(), format!("depletion = {depletion}")] {
            let rule = policy("family = 'fishing_mortality', f = 0.2", 4);
            let (run, _desk) = run(&format!("{model}initial = {{ {start} }}\n{rule}"));
            path(&run, "escapement").into_iter().for_each(|spawners| assert_near(spawners, equilibrium(0.2).0, 1e-9));
            let msy = (0..6000).map(|step| equilibrium(f64::from(step) / 1e4).1).fold(0.0, f64::max);
            assert_near(run.quantity("model.msy"), msy, 1e-5);
            assert_near(run.quantity("model.smsy"), equilibrium(run.quantity("model.fmsy")).0, 1e-9);
        }
    }
}

#[test]
fn steepness_means_the_same_in_every_model_and_under_a_prior_on_mortality() {
    let stage = "[model]\nkind = 'stage'\nprerecruit_survival = 0.6\nadult_survival = 0.7\ninitial = 9\n";
    let ages = [AGES, LATE].concat();
    let per_recruit = exp(-0.12) * (0.48 * exp(-0.3) + 1.2 * exp(-0.6) / (1.0 - exp(-0.3)));
    for (model, per_recruit) in
        [("[model]\nkind = 'stock_recruit'\ninitial = 9\n", 1.0), (stage, 2.0), (&ages, per_recruit)]
    {
        for curve in ["ricker", "beverton_holt"] {
            let (run, _desk) = run(&format!("{model}curve = '{curve}'\nsteepness = 0.7\nunfished_recruits = 50"));
            assert_near(run.quantity("model.unfished_spawners"), 50.0 * per_recruit, 1e-9);
            // The curve is drawn in steps of 1% of the unfished spawners.
            assert_near(run.numbers("curves", "y", "curve=recruits")[20], 0.7 * 50.0, 1e-9);
        }
    }
    // With only the recruits selected, the stock counts them.
    let model = AGES.replace("[0.4, 0.9, 1]", "[1, 0, 0]");
    let (run, _desk) = run(&format!(
        "{model}curve = 'ricker'\nsteepness = 0.7\nunfished_recruits = 50\n\
         [prior]\nnatural_mortality = {{ dist = 'uniform', min = 0.1, max = 0.5 }}\n{}",
        policy("family = 'fishing_mortality', f = 0", 6).replace("replicates = 1", "replicates = 9")
    ));
    run.numbers("trajectories", "stock", "policy=p").into_iter().for_each(|stock| assert_near(stock, 15.0, 1e-9));
}

#[test]
fn a_layer_may_respell_the_curve_or_the_start() {
    let cases = "initial = { f = 0.4 }\n[cases]\nold = {}\n\
                 new.model = { steepness = 0.7, unfished_recruits = 50, initial = { depletion = 0.5 } }";
    let (run, _desk) = run(&[AGES, CURVE, cases].concat());
    let per_recruit = run.quantity("model.unfished_spawners_per_recruit case=new");
    assert_near(run.quantity("model.unfished_spawners case=new"), 50.0 * per_recruit, 1e-9);
}

#[test]
fn a_path_an_overage_and_a_floor_act_in_their_years_and_the_solver_owns_up() {
    let keys = "extinct_below = 0.5\n[noise]\nimplementation.bias = 1.25\n\
                path.log_alpha = 'log_alpha - 0.3 * year'\n";
    let rules = policy("family = 'harvest_rate', rate = 0.4", 8).replace("p = ", "dp.family = 'dynamic_program'\np = ");
    let (run, _desk) = run(&[RICKER, keys, &rules].concat());
    let mut stock = 2.0;
    for (year, found) in path(&run, "stock").into_iter().enumerate() {
        assert_near(found, stock, 1e-12);
        let spawners = 0.5 * stock;
        stock = if spawners < 0.5 { 0.0 } else { spawners * exp(1.3 - 0.3 * year as f64 - 0.65 * spawners) };
    }
    assert_eq!(stock, 0.0);
    assert_eq!(run.quantity("optimal policy=dp"), 0.0);
    assert!(run.has_note("assumption", "implementation error, the paths of the parameters, the extinction floor"));
}

#[test]
fn a_path_moves_a_drifting_parameter_and_is_kept_in_its_range() {
    let rule = policy("family = 'harvest_rate', rate = 0.4", 8);
    let betas =
        |more: &str| path(&run(&format!("{RICKER}[noise]\ndrift.beta.sd = 0.01\n{more}\n{rule}")).0, "true_beta");
    for (year, (plain, moved)) in betas("").into_iter().zip(betas("path.beta = 'beta + year'")).enumerate() {
        assert_near(moved, plain + year as f64, 1e-12);
    }
    let desk = Desk::with(&format!("{RICKER}[noise]\npath.beta = 'beta - 0.2 * year'\n{rule}"));
    desk.fishwheel("run s.toml").fails(1, &["year 4", "`noise.path.beta` gives -0.15"]);
    let (run, _desk) = run(&format!("{RICKER}[noise]\npath.beta = 'if(year < 2030, beta, 1)'\n{rule}"));
    assert!(run.has_note("warning", "counts from 0"));
}

/// Simulated. 2000 serves only as a start.
const FILE: &str = "year,age,stock_n,stock_wt,mat,m,harvest,harvest_spwn,m_spwn\n\
                    2000,1,70,9,0,0.9,0.5,0,0\n2000,2,30,9,1,0.9,0.5,0,0\n\
                    2001,1,1,1,0,0.2,0.1,0.5,0.25\n2001,2,1,2,1,0.2,0.2,0.5,0.25\n\
                    2002,1,1,3,0,0.4,0.6,0.5,0.25\n2002,2,1,5,0.8,0.4,0.6,0.5,0.25\n";

fn from_file(file: &str, schedules: &str, start: i64) -> Desk {
    let desk = Desk::with(&format!(
        "[model]\nkind = 'age'\n{CURVE}f_ages = [2, 2]\ninitial = {{ year = {start} }}\n\
         schedules = {{ file = 'ages.csv', {schedules} }}\n{}",
        policy("family = 'fishing_mortality', f = 0.3", 1).replace("replicates = 1", "replicates = 2000")
    ));
    desk.write("ages.csv", file);
    desk
}

#[test]
fn the_fish_and_the_fishery_each_draw_a_year() {
    let desk = from_file(FILE, "years = [2001, 2002], resample = true", 2000);
    desk.fishwheel("run s.toml --set output.replicates=all").succeeds();
    let run = desk.results("outputs/s");
    let [stocks, spawners] = ["mean_stock", "mean_escapement"].map(|name| run.numbers("replicates", name, "policy=p"));
    let mut found = 0;
    for (young, old, mature, mortality) in [(1.0, 2.0, 1.0, 0.2), (3.0, 5.0, 0.8, 0.4)] {
        for selected in [0.5, 1.0] {
            let stock = 70.0 * selected * young + 30.0 * old;
            let rows: Vec<usize> = (0..stocks.len()).filter(|row| (stocks[*row] - stock).abs() < 1e-9).collect();
            assert_near(rows.len() as f64, 500.0, 70.0);
            assert_near(spawners[rows[0]], 30.0 * old * mature * exp(-0.5 * 0.3 - 0.25 * mortality), 1e-9);
            found += rows.len();
        }
    }
    assert_eq!(found, 2000);
    // At the means, with the young selected at 0.75.
    let f = run.quantity("model.f40");
    let per_recruit = |f: f64| 3.5 * 0.9 * exp(-0.3 - 0.75 * f - 0.075 - 0.5 * f) / (1.0 - exp(-0.3 - f));
    assert_near(per_recruit(f), 0.4 * per_recruit(0.0), 1e-9);
}

#[test]
fn bad_keys_are_refused_with_the_mend() {
    let faults: [(&str, &str, i64, &str); 5] = [
        (FILE, "resample = true", 1999, "it has 2000-2002"),
        (FILE, "resample = true, years = [2001, 2001]", 2000, "resampling takes 2"),
        (FILE, "resampel = true", 2000, "`resample`"),
        (&FILE.replace("2001,1,1,1,0,0.2,0.1,0.5,0.25\n", ""), "resample = true", 2000, "no row for age 1 in 2001"),
        (&FILE.replace("0.2,0.2,0.5", "0.2,0,0.5"), "resample = true", 2000, "exclude_years = [2001]"),
    ];
    for (file, keys, start, words) in faults {
        from_file(file, keys, start).fishwheel("run s.toml").fails(2, &[words]);
    }
    for (keys, words) in [
        ("f_before_spawning = 1.5", "f_before_spawning"),
        ("steepness = 0.7", "different spellings"),
        ("initial = { year = 2000 }", "no `schedules`"),
        ("initial = { f = 0.1, depletion = 0.5 }", "exactly one"),
        ("initial = { depletion = 30 }", "at most 1"),
        ("[noise.path]\nalpha = 'beta'", "`beta`"),
        ("[noise.path]\nalpha = '-alpha'", "above 0"),
    ] {
        refused(&[AGES, CURVE, keys].concat(), &[words]);
    }
    let sheltered = AGES.replace("[0.4, 0.9, 1]", "[0, 0, 1]");
    refused(&[&sheltered, CURVE, "initial = { depletion = 0.01 }"].concat(), &["no steady F"]);
}

#[test]
fn a_start_or_a_path_that_is_probably_not_meant_is_named() {
    let unfished = policy("family = 'fishing_mortality', f = 0", 1);
    for (numbers, warns) in [("[90, 60, 150]", false), ("[9e4, 6e4, 15e4]", true), ("[0.09, 0.06, 0.15]", true)] {
        let (run, _desk) = run(&format!("{AGES}{CURVE}initial = {numbers}\n{unfished}"));
        assert_eq!(run.has_note("warning", "`model.initial_scale`"), warns);
    }
    for (formula, warns) in [("0.3 + 1e-4*(year - 2020)", true), ("0.3 + year/2000", false)] {
        let (run, _desk) = run(&format!("{AGES}{CURVE}[noise.path]\nalpha = '{formula}'\n{unfished}"));
        assert_eq!(run.has_note("warning", "calendar year"), warns);
    }
    let prior = "[prior]\ninitial.depletion = { dist = 'uniform', min = 0.2, max = 0.3 }\n";
    for start in ["'unfished'", "{ f = 0.1 }", "[9, 6, 15]"] {
        refused(&format!("{AGES}{CURVE}initial = {start}\n{prior}{unfished}"), &["another start than a depletion"]);
    }
}
