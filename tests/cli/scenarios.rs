//! The shipped scenarios are the regression suite.

use crate::desk::{Desk, RICKER, Said, repository};

#[test]
fn every_shipped_scenario_meets_its_expectations() {
    let said =
        Said::from(Desk::new().command("verify").arg(repository().join("scenarios")).output().unwrap()).succeeds();
    assert!(said.out.ends_with(" passed, 0 failed\n") && !said.out.contains("no expectations"), "{}", said.out);
}

#[test]
fn a_wrong_or_absent_value_fails_verification() {
    let expect = |name: &str, value: f64| {
        format!("[[expect]]\nquantity = '{name}'\nvalue = {value}\ntolerance = 0.01\nsource = 'by hand'\n")
    };
    let desk = Desk::with(
        &[
            RICKER.into(),
            expect("model.unfished_spawners", 2.0),
            expect("model.unfished_spawners", 2.1),
            expect("model.nothing", 0.0),
        ]
        .concat(),
    );
    let said = desk.fishwheel("verify .");
    assert!(
        said.code == Some(1) && said.out.contains("no such row") && said.out.ends_with("1 passed, 2 failed\n"),
        "{}",
        said.out
    );
}
