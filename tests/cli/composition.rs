//! Every pair of parts runs, or is refused before any work with its reason. docs/composition.md is the record.

use crate::desk::Desk;
use crate::generated::assert_current;
use rayon::prelude::*;

/// A kind, the parameter that other parts vary, and its keys. That parameter is 1 in each.
const MODELS: [(&str, &str, &str); 5] = [
    ("stock_recruit", "log_alpha", "curve = 'ricker', log_alpha = 1.0, beta = 0.5, initial = 2, max_stock = 9"),
    (
        "stage",
        "log_alpha",
        "curve = 'ricker', log_alpha = 1.0, beta = 0.5, prerecruit_survival = 0.8, adult_survival = 0.3, initial = { prerecruits = 1, adults = 2 }",
    ),
    (
        "age",
        "log_alpha",
        "curve = 'ricker', log_alpha = 1.0, beta = 0.5, weight = [0.5, 1, 2], maturity = [0, 1, 1], natural_mortality = 0.4, selectivity = [0.2, 1, 1]",
    ),
    ("production", "r", "r = 1.0, k = 4, q = 0.1, initial = 2"),
    (
        "ode",
        "r",
        "parameters = { r = 1.0 }, states = { stock = 2 }, controls = { f = { min = 0 } }, rates = { stock = 'r*stock*(1 - stock/4) - f*stock' }",
    ),
];

const GRID: &str = "horizon = 3, grid = { stock = 12, decisions = 12, outcomes = 3";

/// Each family with keys that suit all the models.
const FAMILIES: [(&str, &str); 21] = [
    ("harvest_rate", "rate = 0.3"),
    ("rate_table", "stock = [1, 3], rate = [0, 0.4]"),
    ("fishing_mortality", "f = 0.3"),
    ("effort", "effort = 2"),
    ("adaptive_effort", "fraction = 1"),
    ("escapement", "target = 1"),
    ("constant_catch", "quota = 0.2"),
    ("linear_quota", "threshold = 1, slope = 0.5"),
    ("power_quota", "threshold = 1, slope = 0.5, power = 0.8"),
    ("saturating_quota", "threshold = 1, max_quota = 1, half_saturation = 1"),
    ("formula", "f = '0.1*stock'"),
    ("experiment", "escapement = 1.5, years = 2"),
    ("dynamic_program", "GRID }"),
    ("dynamic_program, passive", "learning = 'passive', GRID, means = 5 }"),
    ("dynamic_program, active", "learning = 'active', GRID, means = 5 }"),
    ("dynamic_program, clairvoyant", "learning = 'clairvoyant', GRID }"),
    ("optimum", ""),
    ("in_season", "planning = 'open_loop'"),
    ("lqr", "weights = { stock = 1, f = 1 }"),
    ("linear_feedback", "time_constant = 1"),
    ("constant", ""),
];

const SEASON: &str = "season = { run_fractions = [0.5, 0.5], forecast = { cv = 0.3 }, sampling_fraction = 0.5, decisions = { open = { mean = 0.3, sd = 0.1 }, closed = 1.0 } }";

/// Each further part, for a yearly model and, where it differs, for an `ode`. `P` is the parameter.
const PARTS: [(&str, &str, &str); 13] = [
    ("process", "noise.process.sd = 0.2", "noise.process.stock = 0.1"),
    ("observation", "noise.observation = { sd = 0.2, rho = 0.3, lag = 1 }", "noise.observation.stock = 0.1"),
    ("implementation", "noise.implementation.sd = 0.2", ""),
    ("parameters", "noise.parameters.P = { dist = 'normal', mean = 1, sd = 0.1 }", ""),
    ("drift", "noise.drift.P.sd = 0.02", ""),
    ("prior", "prior.P = { dist = 'normal', mean = 1, sd = 0.1 }", ""),
    ("draws", "prior.draws = 'draws.csv'", ""),
    ("hypotheses", "hypotheses = { a = {}, b.model.P = 1.2 }", "hypotheses = { a = {}, b.model.parameters.P = 1.2 }"),
    ("stocks", "stocks = { a = {}, b.model.P = 1.2 }", ""),
    ("reviews", "cases.a.policies.p = { sets = 'quota', review.every = 2 }", ""),
    ("define", "metrics.define.own = { formula = 'catch / msy', quantile = 0.2 }", ""),
    ("sweep", "sweep.'model.P' = [0.9, 1.1]", "sweep.'model.parameters.P' = [0.9, 1.1]"),
    ("cases", "cases = { a = {}, b.model.P = 1.2 }", "cases = { a = {}, b.model.parameters.P = 1.2 }"),
];

/// The reason for which the combination is refused, if it is.
fn attempt(model: usize, family: usize, part: Option<usize>) -> Option<String> {
    let ((kind, parameter, keys), (name, settings)) = (MODELS[model], FAMILIES[family]);
    let is_part = |names: &[&str]| part.is_some_and(|part| names.contains(&PARTS[part].0));
    let mut extra = String::new();
    // A learner needs noise, and something to learn.
    if kind != "ode" && (settings.contains("learning") || name == "adaptive_effort") {
        extra += if is_part(&["process"]) { "" } else { "noise.process.sd = 0.2\n" };
        extra += match (is_part(&["prior", "draws", "hypotheses"]), kind) {
            (true, _) => "",
            (_, "production") => "prior.k = { dist = 'normal', mean = 4, sd = 0.4 }\n",
            _ => "prior.beta = { dist = 'normal', mean = 0.5, sd = 0.05 }\n",
        };
    }
    extra += if name == "in_season" && kind != "ode" { SEASON } else { "" };
    let line = |part: &usize| {
        let (_, yearly, continuous) = PARTS[*part];
        if kind == "ode" && !continuous.is_empty() { continuous } else { yearly }.replace('P', parameter) + "\n"
    };
    let length = if kind == "ode" { "duration = 2, steps = 10 }\nequilibrium.controls.f = 0.3" } else { "years = 6 }" };
    let settings = if (kind, name) == ("ode", "formula") { "controls.f = '0.1*stock'" } else { settings };
    let scenario = format!(
        "model = {{ kind = '{kind}', {keys} }}\nsimulation = {{ replicates = 3, {length}\n{}{}\npolicies.p = {{ family = '{}', {} }}",
        part.iter().map(line).collect::<String>(),
        extra,
        name.split(',').next().unwrap(),
        settings.replace("GRID", GRID)
    );
    let desk = Desk::with(&scenario);
    desk.write("draws.csv", format!("{parameter},other\n0.9,1\n1.0,2\n1.1,3\n"));
    let said = desk.fishwheel("run s.toml --threads 1");
    if said.code == Some(2) && !desk.path("outputs").exists() {
        return said
            .err
            .lines()
            .find_map(|line| line.strip_prefix("error: "))
            .map(String::from)
            .or_else(|| panic!("{}", said.err));
    }
    assert_eq!(said.code, Some(0), "{scenario}\n{}", said.err);
    let means = desk.results("outputs/s").numbers("summary", "value", "policy=p metric=mean_stock");
    assert!(!means.is_empty() && means.iter().all(|mean| *mean > 0.0), "{scenario}");
    None
}

/// A table of "yes" or the number of a reason, which is added to `reasons`.
fn table(
    rows: &[&str],
    columns: &[&str],
    reasons: &mut Vec<String>,
    at: impl Fn(usize, usize) -> Option<String> + Sync,
) -> String {
    let outcomes: Vec<Vec<_>> =
        (0..rows.len()).into_par_iter().map(|row| (0..columns.len()).map(|column| at(row, column)).collect()).collect();
    let mut text = format!("| | {} |\n|---|{}\n", columns.join(" | "), "---|".repeat(columns.len()));
    for (name, outcomes) in rows.iter().zip(outcomes) {
        text += &format!("| {name} |");
        for outcome in outcomes {
            // The family's name stands at the head of the row, and would only multiply the reasons.
            let family = format!("the family `{}`", name.split(',').next().unwrap());
            text += &outcome.map(|reason| reason.replace(&family, "this family")).map_or(" yes |".into(), |reason| {
                reasons.extend((!reasons.contains(&reason)).then(|| reason.clone()));
                format!(" no ({}) |", 1 + reasons.iter().position(|known| *known == reason).unwrap())
            });
        }
        text += "\n";
    }
    text
}

#[test]
fn every_pair_runs_or_is_refused_as_the_page_says() {
    let (models, families) = (MODELS.map(|model| model.0), FAMILIES.map(|family| family.0));
    let (parts, mut reasons) = (PARTS.map(|part| part.0), Vec::new());
    let home = |family: usize| match families[family] {
        "effort" | "adaptive_effort" => 3,
        "lqr" | "linear_feedback" | "constant" => 4,
        _ => 0,
    };
    let formula = families.iter().position(|family| *family == "formula").unwrap();
    let tables = [
        table(&families, &models, &mut reasons, |family, model| attempt(model, family, None)),
        table(&parts, &models, &mut reasons, |part, model| attempt(model, formula, Some(part))),
        table(&families, &parts, &mut reasons, |family, part| attempt(home(family), family, Some(part))),
    ];
    let reasons: String = reasons.iter().zip(1..).map(|(reason, number)| format!("{number}. {reason}\n")).collect();
    let page = format!(
        "# What combines with what

A test runs each pair and writes this page. \"no\" means that the scenario is refused before any work starts, with exit
code 2 and the numbered [reason](#reasons). Learning policies are tried with process noise and a normal prior.

## Policy families and models

{}
## Further parts and models

The first five rows are the sources under `[noise]`. `draws` is a prior given as a file of samples.
Yearly observation error is tried with `rho` and `lag`. `reviews` is a quota that is held for two years, and `define` a
quantile of the user's own.

{}
## Policy families and further parts

Effort families are tried on a `production` model, regulators on an `ode`, and the others on `stock_recruit`. A solver
may plan for a simpler world than the one that it is played in; the `notes` table then says what it assumed.

{}
## Reasons

{reasons}",
        tables[0], tables[1], tables[2]
    );
    assert_current("docs/composition.md", &page);
}
