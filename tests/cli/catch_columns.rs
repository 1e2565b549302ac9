//! Columns that stand beside catches, indices and draws without being any. All data are simulated.

use crate::desk::{Desk, Run, assert_near};

/// A header, and a row from each year's catch or biomass.
type Layout<'a> = (&'a str, fn(f64) -> String);
const CATCH: Layout = ("Catch", |catch| format!("{catch}"));
const INDEX: Layout = ("CPUE", |biomass| format!("{biomass}"));

/// A stock with r = 0.4 and k = 1000, with its catches and its index in two files.
fn fishery(catches: Layout, index: Layout, keys: &str) -> Desk {
    let (mut of_catch, mut of_index) = (format!("Year,{}\n", catches.0), format!("Year,{}\n", index.0));
    let mut biomass = 1000.0;
    for year in 2000..2020 {
        let catch = if year < 2010 { 130.0 } else { 40.0 };
        of_catch += &format!("{year},{}\n", catches.1(catch));
        of_index += &format!("{year},{}\n", index.1(biomass * if year % 2 == 0 { 1.001 } else { 0.999 }));
        biomass += 0.4 * biomass * (1.0 - biomass / 1000.0) - catch;
    }
    let desk = Desk::new();
    desk.write("c.csv", of_catch);
    desk.write("i.csv", of_index);
    let data = format!("[data]\nfile = 'c.csv'\nindex.file = 'i.csv'\n{keys}");
    desk.write("s.toml", format!("model.kind = 'production'\nfit = {{}}\n{data}"));
    desk
}

fn results(desk: &Desk) -> Run {
    desk.fishwheel("run s.toml --out out").succeeds();
    desk.results("out")
}

#[track_caller]
fn true_fit(desk: &Desk) -> Run {
    let run = results(desk);
    assert!((run.quantity("fit.k") - 1000.0).abs() < 10.0, "{}", run.quantity("fit.k"));
    assert_near(run.quantity("fit.r"), 0.4, 0.01);
    run
}

#[test]
fn a_guessed_sum_leaves_out_quotas_and_effort_and_is_warned_of() {
    let mend = "columns = { catch = [\"A\", \"B\"] }";
    for header in ["A,B,TAC", "A,B,Total effort", "A,B,Quota (t)"] {
        let catches: Layout = (header, |catch| format!("{},{},400", 0.75 * catch, 0.25 * catch));
        assert!(true_fit(&fishery(catches, INDEX, "")).has_note("warning", mend), "{header}");
        assert!(!true_fit(&fishery(catches, INDEX, mend)).has_note("warning", "The catch in"), "{header}");
    }
}

#[test]
fn two_versions_of_a_catch_and_two_units_are_not_added_up() {
    let versions: Layout = ("Official landings,ICES estimate", |catch| format!("{},{catch}", 0.9 * catch));
    let mend = "columns = { catch = \"ICES estimate\" }";
    fishery(versions, INDEX, "").fishwheel("run s.toml").fails(2, &["two versions", mend]);
    true_fit(&fishery(versions, INDEX, mend));
    let halves = |catch: f64| format!("{0},{0}", catch / 2.0);
    for header in ["Trawl (t),Line (kg)", "trawl_mt,line_lbs", "Trawl (t),Line (numbers)"] {
        fishery((header, halves), INDEX, "").fishwheel("run s.toml").fails(2, &["different units"]);
    }
    for header in ["Trawl (t),Line (tonnes)", "Trawl (t),Area N"] {
        true_fit(&fishery((header, halves), INDEX, ""));
    }
}

#[test]
fn labels_bounds_and_constants_are_not_indices() {
    let layouts: [Layout; 3] = [
        ("seas,index,obs,se_log", |biomass| format!("7,3,{biomass},0.2")),
        ("Month,Biomass", |biomass| format!("{},{biomass}", 6.0 + biomass.round() % 3.0)),
        ("Mean,2.5%,97.5%", |biomass| format!("{biomass},{},{}", biomass - 90.0, biomass + 300.0)),
    ];
    for index in layouts {
        assert!(!true_fit(&fishery(CATCH, index, "")).has_note("warning", "as an index"), "{}", index.0);
    }
    let several = fishery(CATCH, ("LL,PS", |biomass| format!("{biomass},{}", biomass / 7.0)), "");
    assert!(true_fit(&several).has_note("warning", "columns = { index = [\"LL\", \"PS\"] }"));
}

#[test]
fn an_index_headed_as_a_logarithm_is_warned_of() {
    for (header, is_warned) in [("CPUE (log)", true), ("lnCPUE", true), ("CPUE (log-normal)", false)] {
        assert_eq!(results(&fishery(CATCH, (header, INDEX.1), "")).has_note("warning", "logarithm"), is_warned);
    }
}

#[test]
fn draws_show_a_logged_shape_and_a_long_table_is_refused() {
    let desk = Desk::new();
    desk.write("s.toml", "model = { kind = 'production', r = 0.4, k = 1000 }\nprior.draws.file = 'd.csv'");
    desk.write("d.csv", "logK,logn,logr\n7,0.18232,-0.9\n6.9,0.18232,-1\n");
    assert!(results(&desk).has_note("warning", "model.p = 0.2"));
    let rows: String = (1..5).map(|draw| format!("{draw},1,r,0.4\n{draw},1,K,1000\n")).collect();
    desk.write("d.csv", format!("Iteration,Chain,Parameter,value\n{rows}"));
    desk.fishwheel("run s.toml --out long").fails(2, &["long table", "a column for each parameter"]);
}
