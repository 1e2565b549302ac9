//! Yearly scenarios made at random, as lists of keys that can be reordered, rescaled or left out.

use proptest::prelude::RngExt;
use proptest::test_runner::{RngAlgorithm, TestRng};

#[derive(Clone, Debug)]
pub struct Key {
    pub path: String,
    /// TOML, in which `<x>` is an amount of fish and `</x>` is an amount per fish.
    pub value: String,
    /// Whether the scenario is still valid without it.
    pub is_optional: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Study {
    pub keys: Vec<Key>,
    pub policies: Vec<String>,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Recruits,
    Stages,
    Ages,
    Biomass,
}

struct Maker {
    study: Study,
    dice: TestRng,
    kind: Kind,
}

impl Study {
    /// Successive seeds take each kind of model in turn.
    pub fn new(seed: u8) -> Self {
        let kind = [Kind::Recruits, Kind::Stages, Kind::Ages, Kind::Biomass][usize::from(seed) % 4];
        let mut maker =
            Maker { study: Self::default(), dice: TestRng::from_seed(RngAlgorithm::ChaCha, &[seed; 32]), kind };
        maker.model();
        maker.noise();
        (0..maker.dice.random_range(1..4)).for_each(|number| maker.policy(&format!("p{number}")));
        maker.set("simulation", "{ replicates = 40, years = 12 }");
        let limit = maker.one_of(&["'smsy'", "<0.7>"]);
        maker.maybe(0.7, "metrics.limit", limit);
        maker.maybe(0.5, "metrics.baseline", "'p0'");
        maker.maybe(0.4, "objective.discount_rate", "0.1");
        maker.extras();
        maker.study
    }

    pub fn has(&self, start: &str) -> bool {
        self.keys.iter().any(|key| key.path.starts_with(start))
    }

    /// The scenario, with fish counted so that one becomes `unit`.
    pub fn text(&self, unit: f64) -> String {
        let scaled = |(place, piece): (usize, &str)| match (place % 2, piece.strip_prefix('/')) {
            (0, _) => piece.to_string(),
            (_, Some(per_fish)) => format!("{:e}", per_fish.parse::<f64>().unwrap() / unit),
            (_, None) => format!("{:e}", piece.parse::<f64>().unwrap() * unit),
        };
        let line = |key: &Key| {
            format!("{} = {}\n", key.path, key.value.split(['<', '>']).enumerate().map(scaled).collect::<String>())
        };
        self.keys.iter().map(line).collect()
    }
}

impl Maker {
    fn set(&mut self, path: &str, value: &str) {
        self.study.keys.push(Key { path: path.into(), value: value.into(), is_optional: false });
    }

    fn set_all(&mut self, table: &str, keys: &str) {
        for (key, value) in keys.split("; ").filter_map(|pair| pair.split_once(" = ")) {
            self.set(&format!("{table}.{key}"), value);
        }
    }

    /// Gives whether it set the key.
    fn maybe(&mut self, chance: f64, path: &str, value: &str) -> bool {
        let is_set = self.dice.random_bool(chance);
        self.study.keys.extend(is_set.then(|| Key { path: path.into(), value: value.into(), is_optional: true }));
        is_set
    }

    fn one_of<'a>(&mut self, choices: &[&'a str]) -> &'a str {
        choices[self.dice.random_range(0..choices.len())]
    }

    fn model(&mut self) {
        let (keys, doubtful, rivals) = match self.kind {
            Kind::Recruits => {
                self.maybe(0.3, "model.return_ages", "[0.3, 0.7]");
                (
                    "kind = 'stock_recruit'; curve = 'ricker'; log_alpha = 1.4; initial = <2>",
                    "beta",
                    ["</0.6>", "</0.3>", "</1>"],
                )
            }
            Kind::Stages => (
                "kind = 'stage'; curve = 'beverton_holt'; alpha = 0.3; beta = </0.3>; prerecruit_survival = 0.7; initial = <2>",
                "adult_survival",
                ["0.5", "0.2", "0.7"],
            ),
            Kind::Ages => {
                let age = self.one_of(&["0", "2"]);
                self.maybe(0.6, "model.first_age", age);
                self.maybe(0.3, "model.max_f", "0.15");
                self.maybe(0.3, "model.retention", "[0.5, 1, 1]");
                self.maybe(0.3, "model.discard_weight", "0.1");
                (
                    "kind = 'age'; curve = 'beverton_holt'; alpha = 0.3; beta = </1>; weight = [0.3, 0.8, 1.2]; \
                     catch_weight = [0.9, 1.6, 2]; maturity = [0, 0.6, 1]; selectivity = [0.4, 1, 1]",
                    "natural_mortality",
                    ["0.3", "0.2", "0.5"],
                )
            }
            Kind::Biomass => {
                self.maybe(0.4, "prior.q", "{ dist = 'uniform', min = 0.008, max = 0.012 }");
                self.maybe(0.3, "noise.drift.q.trend", "0.0004");
                self.maybe(0.5, "model.initial", "<1.5>");
                ("kind = 'production'; k = <3>; q = 0.01", "r", ["0.5", "0.3", "0.8"])
            }
        };
        self.set_all("model", keys);
        if self.dice.random_bool(0.4) {
            return self.set(&format!("model.{doubtful}"), rivals[0]);
        }
        for (name, (weight, value)) in ["a", "b", "c"].iter().zip([0.5, 0.2, 0.3].iter().zip(rivals)) {
            self.set(&format!("hypotheses.{name}"), &format!("{{ weight = {weight}, model.{doubtful} = {value} }}"));
        }
    }

    /// Keys that few scenarios have.
    fn extras(&mut self) {
        self.maybe(0.25, "noise.implementation.bias", "1.1");
        if self.kind == Kind::Biomass {
            self.maybe(0.3, "noise.path.k", "'k * (1 - 0.02 * year)'");
            return;
        }
        if self.kind != Kind::Recruits && self.dice.random_bool(0.4) {
            self.study.keys.retain(|key| key.path != "model.alpha" && key.path != "model.beta");
            self.set_all("model", "steepness = 0.75; unfished_recruits = <1.5>");
            self.maybe(0.4, "noise.path.steepness", "'steepness - 0.01 * year'");
        }
        match self.kind {
            Kind::Ages => {
                self.maybe(0.5, "model.f_before_spawning", "0.6");
                self.maybe(0.5, "model.m_before_spawning", "[0.2, 0.3, 0.4]");
                self.maybe(0.4, "model.initial", "{ depletion = 0.6 }");
            }
            Kind::Recruits => drop(self.maybe(0.3, "noise.path.log_alpha", "'log_alpha - 0.06 * min(year, 5)'")),
            _ => {}
        }
        self.maybe(0.2, "model.extinct_below", "<0.05>");
    }

    fn noise(&mut self) {
        self.set("noise.process.sd", "0.3");
        self.maybe(0.4, "noise.process.rho", "0.6");
        self.maybe(0.3, "noise.implementation.sd", "0.15");
        self.maybe(0.4, "noise.observation.sd", "0.25");
        self.maybe(0.2, "noise.observation.lag", "1");
        self.maybe(0.2, "noise.observation.bias", "1.2");
        let sources: &[&str] = match self.kind {
            Kind::Recruits => &["spawner"],
            Kind::Stages => &["spawner", "prerecruit"],
            Kind::Ages => &["age"],
            Kind::Biomass => &[],
        };
        for source in sources {
            self.maybe(0.25, &format!("noise.{source}_observation.sd"), "0.1");
        }
    }

    fn policy(&mut self, name: &str) {
        let mut families = vec![
            "family = 'harvest_rate'; rate = 0.3",
            "family = 'fishing_mortality'; f = 0.9",
            "family = 'constant_catch'; quota = <0.25>",
            "family = 'rate_table'; stock = [<0.3>, <4>]; rate = [0, 0.7]",
            "family = 'linear_quota'; threshold = <0.6>; slope = 0.6",
            "family = 'formula'; quota = '0.5 * last_catch + 0.15 * stock'",
        ];
        match self.kind {
            Kind::Biomass => families.extend(["family = 'effort'; effort = 25"; 3]),
            _ => families.push("family = 'linear_quota'; threshold = <0.5>; slope = 0.5; shift = <0.3>"),
        }
        if self.kind != Kind::Ages {
            families.push("family = 'dynamic_program'; grid = { stock = 30, outcomes = 5 }");
        }
        let (table, family) = (format!("policies.{name}"), self.one_of(&families));
        self.set_all(&table, family);
        self.study.policies.push(name.into());
        self.maybe(0.2, &format!("{table}.max_harvest_rate"), "0.35");
        self.maybe(0.2, &format!("{table}.first_catches"), "[<0.2>]");
        self.maybe(0.3, &format!("{table}.previous_catch"), "<0.4>");
        if !family.contains("dynamic_program") {
            self.maybe(0.3, &format!("{table}.max_increase"), "0.2");
        }
    }
}
