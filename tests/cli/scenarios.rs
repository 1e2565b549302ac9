//! The shipped scenarios are the regression suite.

use crate::desk::{Desk, RICKER, Said, repository};

#[test]
fn every_shipped_scenario_meets_its_expectations_and_gives_their_basis() {
    let said =
        Said::from(Desk::new().command("verify").arg(repository().join("scenarios")).output().unwrap()).succeeds();
    assert!(said.out.ends_with(" passed, 0 failed\n") && !said.out.contains("no expectations"), "{}", said.out);
    assert!(!said.out.contains("unmarked"), "an expectation has no `basis`:\n{}", said.out);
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

/// An expectation of the unfished stock, which is 2.
fn unfished(value: f64, more: &str) -> String {
    format!(
        "[[expect]]\nquantity = 'model.unfished_spawners'\nvalue = {value}\ntolerance = 0.01\nsource = 'x'\n{more}\n"
    )
}

#[track_caller]
fn assert_has_line(said: &Said, start: &str) {
    let squeezed = |line: &str| line.split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(said.out.lines().any(|line| squeezed(line).starts_with(start)), "no {start:?} in:\n{}", said.out);
}

#[test]
fn each_basis_is_shown_and_counted() {
    let expectations = [
        unfished(2.0, "basis = 'printed'"),
        unfished(2.0, "basis = 'computed'"),
        unfished(2.0, "basis = 'computed'\npublished = 3\nreason = 'A misprint.'"),
        unfished(2.5, "basis = 'reading'"),
    ];
    let said = Desk::with(&format!("{RICKER}{}", expectations.concat())).fishwheel("verify s.toml");
    for line in [
        "what basis expected ours verdict published source",
        "model.unfished_spawners printed 2 2 ok x",
        "model.unfished_spawners computed 2 2 ok [1] 3 x",
        "model.unfished_spawners reading 2.5 2 FAILED x",
        "printed 1 0 0",
        "computed 2 0 1",
        "reading 0 1 0",
    ] {
        assert_has_line(&said, line);
    }
    assert!(said.code == Some(1) && said.out.ends_with("\n3 passed, 1 failed\n"), "{}", said.out);
}

#[test]
fn a_value_without_a_basis_is_checked_and_not_called_published() {
    let said = Desk::with(&format!("{RICKER}{}", unfished(2.0, ""))).fishwheel("verify s.toml").succeeds();
    assert_has_line(&said, "unmarked 1 0 0");
    assert!(!said.out.contains("published") && !said.out.contains("printed"), "{}", said.out);
}

#[test]
fn a_basis_that_is_unknown_or_cannot_be_true_is_refused() {
    let verify = |keys: &str| Desk::with(&format!("{RICKER}{}", unfished(2.0, keys))).fishwheel("verify s.toml");
    verify("basis = 'printd'").fails(2, &["s.toml:12", "`printed`"]);
    verify("basis = 'printed'\npublished = 3\nreason = 'A misprint.'").fails(2, &["s.toml:12", "remove `published`"]);
}
