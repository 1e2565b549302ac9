//! Bad input exits with 2 before any work, and says where, why and how to mend it.

use crate::desk::{Desk, RICKER, refused};

/// Each case is added after the six lines of `RICKER`.
#[test]
fn each_fault_is_named_with_its_line() {
    let cases: &[(&str, &[&str])] = &[
        ("[simulation]\nreplicats = 3", &["s.toml:8:1", "did you mean `replicates`"]),
        ("[simulaton]", &["s.toml:7", "`simulation`"]),
        ("alpha = 4", &["s.toml:7:1", "`productivity`", "`log_alpha`"]),
        ("k = 4", &["s.toml:7:1", "both `beta` and `k`"]),
        ("return_ages = [0.5, 0.4]", &["s.toml:7", "sum to 0.9"]),
        ("max_stock = nan", &["s.toml:7", "finite"]),
        ("max_stock = '4'", &["s.toml:7", "remove the quotes"]),
        ("[noise]\nprocess = { sd = -1 }", &["s.toml:8:13", "0 or more"]),
        ("[noise.process]\nsd = 1\nvariance = 1", &["s.toml:9", "both `sd` and `variance`"]),
        ("[noise.process]\nsd = 1\nlag = 1", &["s.toml:9", "no effect"]),
        (
            "[noise.parameters]\nbeta = { dist = 'discrete', values = [1, 2], probabilities = [0.5, 0.6] }",
            &["s.toml:8", "sum to 1.1"],
        ),
        ("[prior]\nbetta = { dist = 'normal', mean = 1, sd = 1 }", &["s.toml:8", "did you mean `beta`"]),
        ("[prior]\nbeta = { dist = 'gamma', shape = 1, sd = 1 }", &["s.toml:8", "`shape` and `rate`"]),
        ("[data]\nfile = 'absent.csv'\n[fit]", &["s.toml:8", "absent.csv", "relative"]),
        ("[sweep]\n'model.beta' = []", &["s.toml:8", "empty"]),
        ("[sweep]", &["s.toml:7", "empty"]),
        ("[sweep]\n'model.beta' = [1, -1]", &["s.toml:8", "model.beta = -1"]),
        ("[sweep]\n'modle.beta' = [1]", &["s.toml:8", "did you mean `model`"]),
        ("[cases.a]\n[cases.b]\nmodel.beta = 0", &["s.toml:9", "case b"]),
        ("[cases.a]\nmodel.beta = 1\n[sweep]\nmodel.beta = [2]", &["s.toml:8", "also swept"]),
        ("[policies.p]\nfamily = 'escapment'", &["s.toml:8", "did you mean `escapement`"]),
        ("[policies.p]\nfamily = 'escapement'", &["s.toml:7", "`target` is missing"]),
        ("[policies.p]\nfamily = 'rate_table'\nstock = [1, 2]\nrate = [0, 50]", &["s.toml:10:12", "from 0 to 1"]),
        (
            "[policies.p]\nfamily = 'dynamic_program'\ngrid.stock = { from = 0, to = 1, step = 9 }",
            &["s.toml:9", "did you mean `steps`"],
        ),
        ("[objective]\ntarget = 1", &["s.toml:8", "target_catch"]),
        ("[metrics]\nbaseline = 'best'", &["s.toml:8", "unknown policy"]),
        ("[simulation]\nyears = 5\nburn_in = 5", &["s.toml:9", "less than `years`"]),
        ("[simulation]", &["s.toml:7", "no policy"]),
        ("initial = 3", &["s.toml:7", "duplicate"]),
        ("[data]\nfile = \"C:\\users\\d.csv\"", &["s.toml:8", "single quotes"]),
    ];
    for (text, words) in cases {
        refused(&format!("{RICKER}{text}"), &[words, &["help: "][..]].concat());
    }
    refused(&format!("name = '../elsewhere'\n{RICKER}"), &["s.toml:1", "cannot be a folder"]);
    refused(&format!("format = 2\n{RICKER}"), &["s.toml:1", "newer fishwheel"]);
    refused("", &["no `[model]`"]);
}

#[test]
fn a_fault_is_shown_in_the_layer_that_holds_it() {
    let desk = Desk::with("extends = 'b.toml'");
    desk.write("b.toml", "\nextends = 's.toml'");
    desk.fishwheel("check s.toml").fails(2, &["b.toml:2", "s.toml -> b.toml -> s.toml"]);
    desk.write("b.toml", RICKER.replace("0.65", "-1"));
    desk.fishwheel("check s.toml").fails(2, &["b.toml:5"]);
    desk.fishwheel("check s.toml --set model.beta=0").fails(2, &["--> --set", "model.beta = 0"]);
    desk.fishwheel("check absent.toml").fails(2, &["absent.toml"]);
}

#[test]
fn bad_input_touches_no_earlier_result_and_stops_every_file() {
    let desk = Desk::with(RICKER);
    desk.fishwheel("run s.toml").succeeds();
    let before = desk.read("outputs/s/manifest.json");
    desk.write("good.toml", RICKER);
    desk.write("s.toml", format!("{RICKER}[sweep]\n'model.beta' = [1, 2, -3]"));
    desk.fishwheel("run good.toml s.toml").fails(2, &["s.toml:8"]);
    assert_eq!(desk.read("outputs/s/manifest.json"), before);
    assert!(!desk.path("outputs/good").exists());
}
