//! Mutated formulas, tables and scenarios must be accepted or refused, and never cause a panic.
//!
//! `FUZZ_ROUNDS=100000 cargo test --lib fuzz` runs a longer search. A failure prints its input.

use crate::data::{Broods, CatchIndex, DataKeys};
use crate::formula::Scope;
use crate::numeric::Lanes;
use crate::random::{Stream, Streams};
use crate::run::Job;
use crate::scenario::Template;
use crate::{RunOptions, Scenario};
use std::panic::{AssertUnwindSafe, catch_unwind};

const NUMBERS: &str =
    "0 1 -1 2 0.5 1e308 -1e308 1e-320 9223372036854775807 -9223372036854775808 nan inf 1000000 0.0 1e18";
const MARKS: &str =
    "( ) , ; ^ - * / < <= \" ' \n \r \t [ ] { } = . # é − \u{feff} \0 [] {} \"\" if( min( NA 1,234 % true";

struct Mutator(Stream);

impl Mutator {
    fn pick(&mut self, words: &'static str) -> &'static [u8] {
        let words: Vec<&str> = words.split(' ').collect();
        words[self.0.index(words.len())].as_bytes()
    }

    /// The run of bytes of one kind that starts at or after `from`.
    fn run(text: &[u8], from: usize, is_in: impl Fn(&u8) -> bool) -> std::ops::Range<usize> {
        let start = from + text[from..].iter().position(&is_in).unwrap_or(text.len() - from);
        let start = start - text[..start].iter().rev().take_while(|byte| is_in(byte)).count();
        start..start + text[start..].iter().take_while(|byte| is_in(byte)).count()
    }

    fn mutate(&mut self, text: &str) -> Vec<u8> {
        let mut text = text.as_bytes().to_vec();
        for _ in 0..=self.0.index(3) {
            let (at, other) = (self.0.index(text.len() + 1), self.0.index(text.len() + 1));
            let line = |at| Self::run(&text, at, |byte| *byte != b'\n');
            let word = |at| Self::run(&text, at, |byte| byte.is_ascii_alphabetic() || *byte == b'_');
            let (place, with) = match self.0.index(10) {
                0..5 => (Self::run(&text, at, |byte| b"0123456789.".contains(byte)), self.pick(NUMBERS).to_vec()),
                5 => (at..text.len().min(at + self.0.index(3)), self.pick(MARKS).to_vec()),
                6 => (line(at), Vec::new()),
                7 => (line(at), text[line(other)].to_vec()),
                8 => (word(at), text[word(other)].to_vec()),
                _ => (at..text.len().min(at + self.0.index(400)), vec![self.0.index(256) as u8]),
            };
            text.splice(place, with);
        }
        text
    }
}

/// `attempt` says whether a mutation was accepted.
fn fuzz(seeds: &[&str], attempt: impl Fn(&[u8]) -> bool) {
    let rounds = std::env::var("FUZZ_ROUNDS").map_or(300, |rounds| rounds.parse().unwrap());
    let (mut accepted, mut panics) = (0, 0);
    for round in 0..rounds {
        let input = Mutator(Streams::new(0).source("fuzz").stream(round)).mutate(seeds[round % seeds.len()]);
        match catch_unwind(AssertUnwindSafe(|| attempt(&input))) {
            Ok(is_accepted) => accepted += usize::from(is_accepted),
            Err(_) => {
                let (input, seed) = (String::from_utf8_lossy(&input), seeds[round % seeds.len()]);
                let changed: Vec<&str> = input.lines().filter(|line| !seed.lines().any(|old| old == *line)).collect();
                eprintln!("round {round} panicked on these changed lines: {changed:?}");
                panics += 1;
            }
        }
    }
    assert_eq!(panics, 0);
    assert!((1..rounds).contains(&accepted), "{accepted} of {rounds} were accepted");
}

#[test]
fn formulas() {
    let seeds = ["if(x < 0.5, 0, min(2.5*(x - y)^2, 1e3))", "clamp(exp(-x) / ln(1 + y), 0, sqrt(x)) - -2^-x", "x >= 1"];
    fuzz(&seeds, |input| {
        let mut scope = Scope::new(&["x", "y"]);
        let is_accepted = scope.output(&String::from_utf8_lossy(input)).is_ok();
        if is_accepted {
            scope.finish().run(&[&Lanes::ONE, &Lanes::ZERO], &mut Lanes::splat(0.0));
        }
        is_accepted
    });
}

#[test]
fn tables() {
    let seeds = [
        "Title\nyear,spawners,recruits\n2001,\"1,200\",3000\n2002,900,NA\n2003,800,2500\nNote",
        "Brood Year;1.2;1.3;Escapement\n1990;10,5;20;7\n1991;-;30;8\n1992;12;;9\n",
        "year Esc Run a1.1 a1.2\n1976 10 30 40 60\n1977 11 31 50 50\n1978 9 35 45 55\n1979 9 28 1 99\n1980 9 28 1 99\n",
        "stock\tyear\tcatch\tcpue\nA\t1965\t93.5\t1.78\nA\t1966\t212\t1.31\nA\t1967\t195\t0.91\n",
    ];
    let folder = tempfile::tempdir().unwrap();
    fuzz(&seeds, |input| {
        let keys = DataKeys { file: folder.path().join("table").to_string_lossy().into(), ..DataKeys::default() };
        std::fs::write(&keys.file, input).unwrap();
        let is_sound = |broods: &Broods| broods.spawners.iter().chain(&broods.recruits).all(|value| *value > 0.0);
        Broods::read(&keys).inspect(|broods| assert!(is_sound(broods))).is_ok() | CatchIndex::read(&keys).is_ok()
    });
}

#[test]
fn scenarios() {
    let (folder, templates) = (tempfile::tempdir().unwrap(), Template::all().collect::<Vec<_>>());
    for (name, text) in templates.iter().flat_map(|template| template.with_companions()) {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    // Comments and expectations would soak up most of the mutations.
    let body = |template: &Template| {
        let lines = template.text.split("[[expect]]").take(1).flat_map(str::lines);
        lines.filter(|line| !line.starts_with('#')).collect::<Vec<_>>().join("\n")
    };
    let (seeds, path) = (templates.iter().map(body).collect::<Vec<_>>(), folder.path().join("mutant.toml"));
    fuzz(&seeds.iter().map(String::as_str).collect::<Vec<_>>(), |input| {
        std::fs::write(&path, input).unwrap();
        let options = RunOptions::default().out(folder.path().join("out"));
        let validate = |scenario: Scenario| match scenario.cells() {
            ..200 => Job::new(&scenario, &options).map(drop),
            _ => scenario.cell(0).map(drop),
        };
        Scenario::load(&path, &[]).and_then(validate).inspect_err(|error| assert!(error.is_bad_input())).is_ok()
    });
}
