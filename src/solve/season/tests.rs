//! The Bayes risk against Monte Carlo and the paper's series, and the scalable methods against the exact ones.

use super::*;
use crate::keys::from_text;
use crate::numeric::{Lanes, assert_close, exp, square};
use crate::random::{Shape, Stream, Streams};

const RICKER: &str = "kind = 'stock_recruit'; curve = 'ricker'; productivity = 4.077; beta = 0.8e-6; initial = 1";

fn wood_river() -> Season {
    Season {
        fractions: vec![0.156, 0.282, 0.348, 0.160, 0.054],
        concentration: None,
        timing_sd: 0.0,
        decisions: vec![
            ("open".into(), Distribution::new(Shape::Beta { a: 0.312, b: 1.248 })),
            ("close".into(), Distribution::new(Shape::fixed(1.0))),
        ],
        forecast: RunSize { shape: 4.0, rate: 2.44e-6 },
        follows_curve: false,
        sampling_fraction: 1e-4,
        samples: Vec::new(),
        taken: Vec::new(),
        escaped: Vec::new(),
        beliefs: None,
    }
}

fn problem(model: &str, season: Season, keys: &str) -> SeasonProblem {
    SeasonProblem {
        worlds: [World::from_text(model, "")].into(),
        season: season.into(),
        settings: from_text(&keys.replace("; ", "\n")).unwrap(),
        is_simulated: false,
    }
}

/// The mean of many draws and its standard error.
fn monte_carlo(count: usize, draw: impl Fn(&mut Stream) -> f64) -> (f64, f64) {
    let mut stream = Streams::new(1976).source("test").stream(0);
    let draws: Vec<f64> = (0..count).map(|_| draw(&mut stream)).collect();
    let mean = draws.iter().sum::<f64>() / count as f64;
    (mean, draws.iter().map(|draw| square(draw - mean)).sum::<f64>().sqrt() / count as f64)
}

fn gamma(stream: &mut Stream, shape: f64) -> f64 {
    stream.sample(&rand_distr::Gamma::new(shape, 1.0).unwrap())
}

#[test]
fn the_risk_matches_monte_carlo() {
    let saturating = "kind = 'stock_recruit'; curve = 'beverton_holt'; alpha = 0.25; beta = 4e-7; initial = 1";
    for (model, shape, concentration, counted) in [
        (RICKER, 4.0, None, 0),
        (RICKER, 0.3, None, 0),
        (RICKER, 1e7, Some(12.0), 0),
        (RICKER, 4.0, Some(5.0), 2),
        (saturating, 0.5, Some(30.0), 1),
    ] {
        let (taken, escaped) = (vec![0, 1, 0, 0, 1], vec![2e5; counted]);
        let problem = problem(
            model,
            Season { forecast: RunSize { shape, rate: shape / 1.64e6 }, concentration, taken, escaped, ..wood_river() },
            "",
        );
        let (season, world, msy) = (&problem.season, &problem.worlds[0], Loss::new(&problem.worlds).msy);
        let nominal = world.nominal();
        let (mean, se) = monte_carlo(200_000, |stream| {
            let amounts: Vec<f64> = season
                .fractions
                .iter()
                .map(|share| concentration.map_or(*share, |total| gamma(stream, total * share)))
                .collect();
            let share =
                (counted..5).map(|k| amounts[k] * season.decisions[season.taken[k]].1.sample(stream)).sum::<f64>()
                    / amounts.iter().sum::<f64>();
            msy - world.model.surplus(
                &Lanes::splat(2e5 * counted as f64 + share * gamma(stream, shape) / season.forecast.rate),
                &nominal,
            )[0]
        });
        let risk = problem.solve(&|_| {}).periods[4].choices[1].risk;
        assert!((risk - mean).abs() < 4.0 * se, "{risk} against {mean} ± {se}");
    }
}

/// Given N the periods are independent, and E[e^(−t·η)] is Kummer's function, here summed with positive terms.
#[test]
fn the_risk_matches_one_integral_of_kummer_functions_to_a_millionth() {
    let kummer = |a: f64, b: f64, t: f64| {
        (0..400)
            .map(f64::from)
            .scan(exp(-t), |term, k| Some(std::mem::replace(term, *term * (b - a + k) / (b + k) * t / (k + 1.0))))
            .sum::<f64>()
    };
    for shape in [0.7, 4.0, 1500.0] {
        let problem = problem(
            RICKER,
            Season { forecast: RunSize { shape, rate: shape / 1.64e6 }, ..wood_river() },
            "all_sequences = true",
        );
        let surplus = |size: f64| {
            let each =
                |a: f64, b: f64| problem.season.fractions.iter().map(move |share| kummer(a, b, 0.8e-6 * size * share));
            let slopes: f64 = each(1.312, 2.56)
                .zip(each(0.312, 1.56))
                .zip(&problem.season.fractions)
                .map(|((slope, value), share)| share * 0.2 * slope / value)
                .sum();
            size * (4.077 * each(0.312, 1.56).product::<f64>() * slopes - 0.2)
        };
        let scores = crate::numeric::linspace(-40.0 / shape - 0.5, 4.5 / shape.sqrt().sqrt(), 3000);
        let density = |u: &f64| exp(shape * (u - libm::expm1(*u)));
        let mean = scores.iter().map(|u| density(u) * surplus(1.64e6 * exp(*u))).sum::<f64>()
            / scores.iter().map(density).sum::<f64>();
        assert_close(problem.solve(&|_| {}).hindsight[0][0], Loss::new(&problem.worlds).msy - mean, 1e-7);
    }
}

#[test]
fn the_numerical_loss_equals_the_closed_form() {
    let (closed, numerical) = (
        Loss::new(&[World::from_text(RICKER, "")]),
        Loss::new(&[World::from_text(&format!("{RICKER}; max_stock = 1.8e6"), "")]),
    );
    assert!(closed.has_closed_form() && !numerical.has_closed_form());
    for shape in [0.05, 4.0, 1e9] {
        // So few escape that the cap is never reached.
        let at = |loss: &Loss| loss.at_shares(RunSize { shape, rate: shape / 1e3 }, 3e5, &[0.4])[0] - loss.msy;
        assert_close(at(&numerical), at(&closed), 1e-9);
    }
}

/// The mean loss when a season is really played by a planner.
fn played(problem: &SeasonProblem, count: usize) -> (f64, f64) {
    let (season, loss) = (&problem.season, Loss::new(&problem.worlds));
    let origin = Origin { period: 0, run: season.forecast, counted: 0.0, highest_count: 0.0 };
    let planner = Feedback::new(
        season,
        &loss,
        origin,
        Accuracy { nodes: problem.is_exact().then_some(12), most_counts: if problem.is_exact() { 5000 } else { 800 } },
        &|_| {},
    );
    monte_carlo(count, |stream| {
        let (size, mut run, mut decisions, mut share) =
            (gamma(stream, 4.0) / 2.44e-6, season.forecast, Vec::new(), 0.0);
        for (period, fraction) in season.fractions.iter().enumerate() {
            let choices = planner.choices(&Position { decisions: &decisions, run, counted_periods: 0, counted: 0.0 });
            decisions.push(least(&choices.iter().map(|choice| choice.risk).collect::<Vec<_>>()));
            share += fraction
                * season.decisions.iter().map(|(_, share)| share.sample(stream)).collect::<Vec<_>>()[decisions[period]];
            run = run.after(stream.sample(&rand_distr::Poisson::new(1e-4 * fraction * size).unwrap()), 1e-4 * fraction);
        }
        loss.msy + size * share * (1.0 - 4.077 * exp(-0.8e-6 * size * share))
    })
}

fn expected_risk(problem: &SeasonProblem) -> f64 {
    problem.solve(&|_| {}).findings.value("expected_risk").unwrap()
}

#[test]
fn feedback_earns_its_expected_risk_and_samples_lower_it() {
    let exact = problem(RICKER, wood_river(), "planning = 'feedback'");
    let (mean, se) = played(&exact, 100_000);
    assert!((expected_risk(&exact) - mean).abs() < 3.5 * se, "{mean} ± {se}");
    let risks = [0.0, 1e-5, 1e-4, 1e-3, 0.1].map(|sampling_fraction| {
        expected_risk(&problem(RICKER, Season { sampling_fraction, ..wood_river() }, "planning = 'feedback'"))
    });
    assert_close(risks[0], problem(RICKER, wood_river(), "").solve(&|_| {}).periods[0].choices[0].risk, 1e-9);
    assert!(risks.is_sorted_by(|a, b| a > b), "{risks:?}");
}

fn longer(periods: usize) -> Season {
    let bell: Vec<f64> =
        (0..periods).map(|period| exp(-square(4.0 * (period as f64 + 0.5) / periods as f64 - 1.8))).collect();
    let mut season =
        Season { fractions: bell.iter().map(|height| height / bell.iter().sum::<f64>()).collect(), ..wood_river() };
    season.decisions.push(("half".into(), Distribution::new(Shape::Beta { a: 6.0, b: 4.0 })));
    season
}

#[test]
fn the_approximate_methods_are_close_to_the_exact_on_short_seasons() {
    let seasons: [fn() -> Season; 3] = [wood_river, || longer(6), || Season { concentration: Some(20.0), ..longer(4) }];
    for season in seasons {
        let feedback = |method: &str| problem(RICKER, season(), &format!("planning = 'feedback'; method = '{method}'"));
        assert_close(expected_risk(&feedback("approximate")), expected_risk(&feedback("exact")), 0.02);
        let sampled = || Season { samples: vec![30.0, 55.0, 70.0], ..season() };
        let approximate = problem(RICKER, sampled(), "method = 'approximate'").solve(&|_| {}).periods;
        let exact = problem(
            RICKER,
            Season { taken: approximate.iter().map(|period| period.decision).collect(), ..sampled() },
            "",
        )
        .solve(&|_| {})
        .periods;
        for period in exact {
            let best = period.choices.iter().map(|choice| choice.risk).fold(f64::INFINITY, f64::min);
            assert_close(period.choices[period.decision].risk, best, 0.02);
        }
    }
}

#[test]
fn a_daily_season_earns_about_its_expected_risk() {
    let daily = problem(RICKER, longer(30), "planning = 'feedback'");
    let ((mean, se), risk) = (played(&daily, 30_000), expected_risk(&daily));
    assert!((risk - mean).abs() < 3.0 * se + 0.02 * risk, "{risk} against {mean} ± {se}");
}
