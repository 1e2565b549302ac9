//! The age model against closed forms and its own dynamics.

use crate::model::{self, Control, Harvest, Model, Order, Shock, State, nominal, reference_point};
use crate::numeric::{Lanes, assert_close, exp, ln, seeded};
use proptest::prelude::*;
use std::sync::Arc;

fn stock(keys: &str) -> Arc<dyn Model> {
    model::from_text(&format!(
        "kind = 'age'; curve = 'beverton_holt'; alpha = 0.5; beta = 1e-6; natural_mortality = 0.2; weight = [0.2, 0.6, 1.1, 1.5];\
         \nmaturity = [0, 0.5, 1, 1]; selectivity = [0.1, 0.6, 1, 0.8]; retention = [0.2, 0.7, 1, 1]; {keys}"
    ).replace(";\n", "\n"))
}

fn fish(model: &dyn Model, state: &mut State, control: Control, amount: f64) -> Harvest {
    let (p, mut harvest) = (nominal(model.parameters()), Harvest::NONE);
    model.harvest(state, &Order { control, amount: &Lanes::splat(amount), max_harvest_rate: None }, &p, &mut harvest);
    model.grow(state, &harvest, &p, Shock::default());
    harvest
}

#[test]
fn fishing_at_fmsy_settles_at_msy_whatever_the_equation_and_first_age() {
    for keys in ["first_age = 0", "first_age = 1", "first_age = 3; catch_equation = 'pulse'"] {
        let model = stock(keys);
        let p = nominal(model.parameters());
        let point = |name| reference_point(&*model, name, &p)[0];
        let settled = |f: f64| {
            let mut state = model.start(&p);
            (0..600).map(|_| fish(&*model, &mut state, Control::FishingMortality, f)).last().unwrap()
        };
        assert_close(settled(0.0).spawners[0], point("unfished_spawners"), 1e-12);
        assert_close(settled(point("fmsy")).spawners[0], point("smsy"), 1e-9);
        assert_close(settled(point("fmsy")).catch[0], point("msy"), 1e-9);
        assert_close(model.surplus(&Lanes::splat(point("smsy")), &p)[0], point("msy"), 1e-9);
        assert!([0.99, 1.01].iter().all(|factor| settled(factor * point("fmsy")).catch[0] < point("msy")));
    }
}

/// With all ages alike, yield per recruit is F/Z and spawners per recruit 1/(1 − e^−Z).
#[test]
fn per_recruit_points_match_closed_forms() {
    let model = model::from_text(
        "kind = 'age'; curve = 'beverton_holt'; alpha = 0.5; beta = 1; natural_mortality = 0.2; weight = [1, 1, 1]; maturity = 1; selectivity = 1",
    );
    let point = |name| reference_point(&*model, name, &nominal(model.parameters()))[0];
    assert_close(point("f01"), 0.2 * (10f64.sqrt() - 1.0), 1e-5);
    assert_close(1.0 - exp(-0.2 - point("f40")), (1.0 - exp(-0.2)) / 0.4, 1e-12);
    assert!(point("fmax").is_nan());
}

#[test]
fn the_pulse_catch_follows_equation_30() {
    let model = stock("catch_equation = 'pulse'; initial = [400, 300, 200, 100]");
    let mut state = model.start(&nominal(model.parameters()));
    let harvest = fish(&*model, &mut state, Control::Quota, 100.0);
    let effort = 100.0 / (400.0 * 0.1 * 0.2 * 0.2 + 300.0 * 0.6 * 0.7 * 0.6 + 200.0 * 1.1 + 100.0 * 0.8 * 1.5);
    assert_close(state.parts[3][0], 300.0 * exp(-0.2) - effort * (200.0 + 80.0), 1e-13);
    assert_close(harvest.discards[0], effort * (400.0 * 0.1 * 0.8 * 0.2 + 300.0 * 0.6 * 0.3 * 0.6), 1e-13);
}

#[test]
fn msy_is_found_at_a_very_high_f_and_is_undefined_without_a_peak() {
    let schedules = "kind = 'age'; natural_mortality = 0.2; weight = [0.2, 0.6, 1.2, 1.9, 2.5]";
    let point = |keys: &str, name: &str| {
        let model = model::from_text(&format!("{schedules}; {keys}"));
        reference_point(&*model, name, &nominal(model.parameters()))[0]
    };
    // At equilibrium a Ricker curve gives S = (log_alpha + ln φ)/beta, for φ spawners per recruit.
    let yield_at = |f: f64| {
        let (mut alive, mut spawners, mut landed) = (1.0, 0.0, 0.0);
        for (weight, mature, selected) in
            [(0.2, 0.0, 0.3), (0.6, 0.1, 0.8), (1.2, 0.5, 1.0), (1.9, 0.9, 1.0), (2.5, 1.0, 1.0)]
        {
            let deaths = 0.2 + selected * f;
            let numbers = if weight == 2.5 { alive / (1.0 - exp(-deaths)) } else { alive };
            spawners += numbers * weight * mature;
            landed += numbers * weight * selected * f / deaths * (1.0 - exp(-deaths));
            alive *= exp(-deaths);
        }
        (6.5 + ln(spawners)) / 1e-3 / spawners * landed
    };
    let productive = "curve = 'ricker'; log_alpha = 6.5; beta = 1e-3; maturity = [0, 0.1, 0.5, 0.9, 1]; selectivity = [0.3, 0.8, 1, 1, 1]";
    assert!(point(productive, "fmsy") > 7.0);
    assert_close(point(productive, "msy"), (0..15_000).map(|k| yield_at(f64::from(k) / 1e3)).fold(0.0, f64::max), 1e-7);
    // Only the oldest are fished, long after they have spawned, and a higher F always lands more.
    let safe = "curve = 'hockey_stick'; productivity = 9; breakpoint = 1; maturity = 1; selectivity = [0, 0, 0, 0, 1]";
    assert!(["msy", "smsy", "umsy", "fmsy"].iter().all(|name| point(safe, name).is_nan()));
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn a_quota_is_taken_exactly_and_numbers_stay_positive(share in 0.0..3.0f64, is_pulse: bool, numbers in prop::array::uniform4(0.0..1e6f64)) {
        let model = stock(&format!("catch_equation = '{}'; initial = {numbers:?}", if is_pulse { "pulse" } else { "baranov" }));
        let mut state = model.start(&nominal(model.parameters()));
        let quota = share * state.stock[0];
        let catch = fish(&*model, &mut state, Control::Quota, quota).catch[0];
        prop_assert!(catch <= quota * (1.0 + 1e-12) && state.parts.iter().all(|numbers| numbers[0] >= 0.0));
        prop_assert!(share > 0.5 || (catch - quota).abs() <= 1e-12 * quota, "{catch} of {quota}");
    }
}
