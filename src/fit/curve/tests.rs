use super::*;
use crate::data::Broods;
use crate::numeric::assert_close;

fn fit_of(shape: Shape, broods: Broods, keys: &FitKeys) -> Checked<Fitted> {
    fit(Goal { shape, breakpoint: None, recruits: Recruits::Spawn }, broods, keys)
}

fn broods(spawners: &[f64], curve: impl Fn(f64) -> f64) -> Broods {
    // Each level twice, with opposite errors, so that the least-squares curve is the true one.
    let pairs = spawners.iter().flat_map(|s| [(*s, curve(*s) * exp(0.3)), (*s, curve(*s) * exp(-0.3))]);
    let (spawners, recruits): (Vec<f64>, Vec<f64>) = pairs.unzip();
    Broods { years: (0..spawners.len() as i64).collect(), spawners, recruits, ..Broods::default() }
}

#[test]
fn both_curves_are_recovered_in_any_units() {
    for unit in [1e-3, 1.0, 1e7] {
        let levels = [1.0, 2.0, 3.0].map(|level| level * unit);
        let ricker =
            fit_of(Shape::Ricker, broods(&levels, |s| s * exp(1.5 - 0.4 * s / unit)), &FitKeys::default()).unwrap();
        let sd = 0.3 * (6.0f64 / 4.0).sqrt();
        for (got, want) in
            [(ricker.estimates[0].1, 1.5), (ricker.estimates[1].1, 0.4 / unit), (ricker.se(1), sd / (2.0 * unit))]
        {
            assert_close(got, want, 1e-12);
        }
        let saturating =
            fit_of(Shape::BevertonHolt, broods(&levels, |s| s / (0.2 + 0.3 * s / unit)), &FitKeys::default()).unwrap();
        assert_close(saturating.estimates[0].1, 0.2, 1e-10);
        assert_close(saturating.estimates[1].1, 0.3 / unit, 1e-10);
    }
}

#[test]
fn a_beverton_holt_slope_that_is_hardly_seen_is_warned_of() {
    let nearly_flat = broods(&[1.0, 2.0, 3.0], |s| s / (0.01 + 0.3 * s));
    let notes = fit_of(Shape::BevertonHolt, nearly_flat, &FitKeys::default()).unwrap().findings.notes;
    assert!(notes.iter().any(|(_, note)| note.contains("hardly determine `alpha`") && note.contains("Smsy")));
}

#[test]
fn forgetting_follows_a_change_in_productivity() {
    let mut data = broods(&[1.0, 2.0, 3.0].repeat(10), |s| s * exp(2.0 - 0.4 * s));
    data.recruits[30..].iter_mut().for_each(|recruits| *recruits *= exp(-1.0));
    let fitted = fit_of(Shape::Ricker, data, &crate::keys::from_text("forgetting = 0.85").unwrap()).unwrap();
    let in_year =
        |row: usize| fitted.observations[row].values.iter().find(|(name, _)| name == "estimate_log_alpha").unwrap().1;
    assert!((in_year(29) - 2.0).abs() < 0.05 && (fitted.estimates[0].1 - 1.0).abs() < 0.05, "{fitted:?}");
}

#[test]
fn a_fit_without_biological_sense_is_refused() {
    let cause = |shape, levels: &[f64], curve: fn(f64) -> f64| {
        fit_of(shape, broods(levels, curve), &FitKeys::default()).unwrap_err().cause
    };
    for shape in [Shape::Ricker, Shape::BevertonHolt] {
        assert!(cause(shape, &[1.0, 2.0, 3.0], |s| 2.0 * s * s).contains("no density dependence"));
        assert!(cause(shape, &[1.0, 2.0], |s| s).contains("too few rows"));
        assert!(cause(shape, &[2.0, 2.0, 2.0], |s| s).contains("hardly vary"));
        assert!(cause(shape, &[1.0, 2.0, 3.0], |s| s / (2.0 + s)).contains("cannot replace itself"));
    }
}
