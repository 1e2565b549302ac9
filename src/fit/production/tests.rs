use super::*;
use crate::keys::from_text;
use crate::numeric::{assert_close, exp, linspace, square};
use crate::random::Streams;

const YEARS: usize = 24;

/// A stock with r = 0.4 and k = 100 units that is fished down and recovers, seen with this error.
fn simulated(growth: Growth, unit: f64, depletion: f64, sd: f64) -> CatchIndex {
    let catch: Vec<f64> = (0..YEARS).map(|year| unit * if (4..13).contains(&year) { 15.0 } else { 4.0 }).collect();
    let mut stream = Streams::new(4).source("index").stream(0);
    let biomass = project(growth, &catch, depletion * 100.0 * unit, 0.4, 100.0 * unit);
    let index = biomass[..YEARS].iter().map(|biomass| Some(0.02 * biomass / unit * exp(sd * stream.normal())));
    CatchIndex {
        years: (0..YEARS as i64).collect(),
        indices: vec![index.collect()],
        catch,
        findings: Default::default(),
    }
}

fn fitted(data: &CatchIndex, keys: &str, growth: Growth) -> Fitted {
    fit(data.clone(), &from_text(keys).unwrap(), growth).unwrap()
}

fn draws(data: &CatchIndex, keys: &str, growth: Growth, held: Held) -> Vec<[f64; 4]> {
    fitted(data, keys, growth).posterior.unwrap().draws(&[held]).remove(0)
}

/// Asserts that the logarithm of each column has the mean and sd of the weighted rows.
#[track_caller]
fn assert_same_spread(draws: &[[f64; 4]], exact: &[([f64; 4], f64)], columns: &[usize]) {
    let moments = |rows: &[([f64; 4], f64)], column: usize| {
        let total: f64 = rows.iter().map(|(_, weight)| weight).sum();
        let centre = rows.iter().map(|(row, weight)| weight * ln(row[column])).sum::<f64>() / total;
        let squares: f64 = rows.iter().map(|(row, weight)| weight * square(ln(row[column]) - centre)).sum();
        (centre, (squares / total).sqrt())
    };
    let drawn: Vec<_> = draws.iter().map(|row| (*row, 1.0)).collect();
    for column in columns {
        let (got, want) = (moments(&drawn, *column), moments(exact, *column));
        assert!((got.0 - want.0).abs() < 0.1 * want.1, "column {column}: {got:?}, {want:?}");
        assert_close(got.1, want.1, 0.1);
    }
}

fn log_grid(from: f64, to: f64, count: usize) -> Vec<f64> {
    linspace(ln(from), ln(to), count).into_iter().map(exp).collect()
}

#[test]
fn both_methods_recover_exact_data_in_any_units() {
    for (unit, keys, depletion) in [
        (1.0, "method = 'regression'", 0.8),
        (1e6, "method = 'regression'", 0.8),
        (1.0, "", 1.0),
        (1e6, "estimate_initial = true", 0.7),
    ] {
        let fitted = fitted(&simulated(Growth::SCHAEFER, unit, depletion, 0.0), keys, Growth::SCHAEFER);
        for ((_, got), want) in fitted.estimates.iter().zip([0.4, 100.0 * unit, 0.02 / unit]) {
            assert_close(*got, want, 1e-6);
        }
    }
}

#[test]
fn each_index_has_its_own_q() {
    let mut data = simulated(Growth::SCHAEFER, 1.0, 1.0, 0.0);
    let later = data.indices[0].iter().enumerate().map(|(year, index)| index.filter(|_| year >= 10).map(|i| 50.0 * i));
    data.indices.push(later.collect());
    data.indices[0][14..].fill(None);
    let fitted = fitted(&data, "", Growth::SCHAEFER);
    for (name, want) in [("fit.r", 0.4), ("fit.q", 0.02), ("fit.q_2", 1.0), ("fit.n", 28.0)] {
        assert_close(fitted.findings.value(name).unwrap(), want, 1e-6);
    }
}

#[test]
fn a_stock_that_was_already_fished_is_warned_of() {
    for (depletion, warnings) in [(1.0, 0), (0.6, 1)] {
        let notes = fitted(&simulated(Growth::SCHAEFER, 1.0, depletion, 0.03), "", Growth::SCHAEFER).findings.notes;
        assert_eq!(notes.iter().filter(|(_, note)| note.contains("estimate_initial")).count(), 1 + warnings);
    }
}

#[test]
fn growth_that_swings_by_itself_is_refused() {
    let catch: Vec<f64> = (0..20).map(|year| f64::from(2 + year % 5)).collect();
    let index = project(Growth::SCHAEFER, &catch, 100.0, 2.2, 100.0)[..20].iter().copied().map(Some).collect();
    let data = CatchIndex { years: (0..20).collect(), indices: vec![index], catch, findings: Default::default() };
    for keys in ["", "method = 'regression'"] {
        let cause = fit(data.clone(), &from_text(keys).unwrap(), Growth::SCHAEFER).unwrap_err().cause;
        assert!(cause.contains("do not determine `r`"), "{cause}");
    }
}

#[test]
fn draws_with_error_in_the_index_match_a_grid() {
    let fox = Growth::read(&"form = 'fox'".parse().unwrap()).unwrap();
    for (growth, keys, held) in [
        (Growth::SCHAEFER, "", [None; 3]),
        (fox, "", [None; 3]),
        (Growth::SCHAEFER, "estimate_initial = true", [Some(0.35), None, None]),
        (Growth::SCHAEFER, "", [None, None, Some(0.021)]),
    ] {
        let data = simulated(growth, 1.0, 1.0, 0.1);
        let rs = held[0].map_or(log_grid(0.1, 1.5, 300), |r| vec![r]);
        let starts = if keys.is_empty() { vec![1.0] } else { log_grid(0.3, 3.0, 200) };
        let mut exact = Vec::new();
        for (r, start) in rs.iter().flat_map(|r| starts.iter().map(move |start| (*r, *start))) {
            for k in log_grid(30.0, 400.0, 900) {
                let biomass = project(growth, &data.catch, start * k, r, k);
                let logs: Vec<f64> =
                    (0..YEARS).map(|year| ln(data.indices[0][year].unwrap() / biomass[year])).collect();
                let (log_q, freedom) = held[2].map_or((mean(&logs), 23.0), |q| (ln(q), 24.0));
                let squares: f64 = logs.iter().map(|log| square(log - log_q)).sum();
                if biomass[YEARS] > 0.0 {
                    exact.push(([r, k, exp(log_q), biomass[YEARS]], pow(squares, -freedom / 2.0)));
                }
            }
        }
        let rows = draws(&data, keys, growth, held);
        assert_same_spread(&rows, &exact, if held[0].is_some() { &[1, 3] } else { &[0, 1, 3] });
        for [r, k, _, today] in rows.into_iter().filter(|_| keys.is_empty()) {
            assert_eq!(project(growth, &data.catch, k, r, k)[YEARS], today);
        }
    }
}

#[test]
fn draws_from_a_regression_match_a_grid_of_its_coefficients() {
    let mut data = simulated(Growth::SCHAEFER, 1.0, 1.0, 0.0);
    let (mut stream, mut biomass) = (Streams::new(2).source("growth").stream(0), 100.0);
    for year in 0..YEARS {
        data.indices[0][year] = Some(0.02 * biomass);
        biomass = after(Growth::SCHAEFER, biomass, data.catch[year], 0.5, 100.0) * exp(0.02 * stream.normal());
    }
    let index: Vec<f64> = data.indices[0].iter().flatten().copied().collect();
    let mut exact = Vec::new();
    for r in linspace(0.2, 0.8, 80) {
        for crowding in linspace(0.1, 0.4, 120) {
            for q in linspace(0.01, 0.03, 60) {
                let next = |year: usize| index[year] * (1.0 + r - crowding * index[year]) - q * data.catch[year];
                let squares: f64 = (1..YEARS).map(|year| square(index[year] - next(year - 1))).sum();
                exact.push(([r, r / (crowding * q), q, next(YEARS - 1) / q], pow(squares, -23.0 / 2.0)));
            }
        }
    }
    assert_same_spread(&draws(&data, "method = 'regression'", Growth::SCHAEFER, [None; 3]), &exact, &[0, 1, 2, 3]);
}

#[test]
fn draws_are_the_same_in_any_units() {
    for keys in ["estimate_initial = true", "method = 'regression'"] {
        let [small, large] = [1.0, 1e6]
            .map(|unit| draws(&simulated(Growth::SCHAEFER, unit, 1.0, 0.03), keys, Growth::SCHAEFER, [None; 3]));
        for (small, large) in small.iter().zip(large) {
            (0..4).for_each(|column| assert_close(large[column], small[column] * [1.0, 1e6, 1e-6, 1e6][column], 1e-9));
        }
    }
}
