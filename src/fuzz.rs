//! Mutated formulas, tables and scenarios must be accepted or refused, and never cause a panic.
//!
//! `FUZZ_ROUNDS=100000 cargo test --lib fuzz` runs a longer search. A failure prints its input.

use crate::data::{Broods, CatchIndex, Contents, DataKeys, RunTiming, Samples, Schedules};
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

fn rounds() -> usize {
    std::env::var("FUZZ_ROUNDS").map_or(300, |rounds| rounds.parse().unwrap())
}

/// `attempt` says whether a mutation was accepted.
fn fuzz(seeds: &[&str], attempt: impl Fn(&[u8]) -> bool) {
    let rounds = rounds();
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
        "River,Brood,Escapement,Recruits,,,\n,Year,(fish),42,52,Age 6+,Total\nA,1990,5,1,2,3,6\n,1991,6,2,3,0,5\n,1992,7,4,-,-,4\n",
        "year,age,spawners,recruits\n2001,4,66,50\n2001,5,66,110\n2002,4,152,79\n2002,5,,131\n2003,4,147,62\n",
        "Year,R(age 1),SSB (t),Catch,RecruitmentAge,UnitOfRecruitment\n2001,78,75,3,1,NE3\n2002,72,77,5,1,NE3\n2003,98,15,83,1,NE3\n",
        "by,fw_age,ocean_age,S,R\n2000,1,2,9,5\n2000,1,3,9,6\n2000,2,2,9,7\n2001,1,2,8,4\n2001,1,3,8,NA\n",
        "obsC,timeC,obsI1,timeI1,obsI2,timeI2\n5,2000,1,2000.5,30,2001.25\n6,2001,2,2001.5,40,2002.25\n7,2002,NA,NA,NA,NA\n",
        "date,count\n6/30/2017,3\n7/1/2017,4\n30-Jun-18,5\n2018-07-01,6\n20190630,7\nJuly 1 2019 8:00,8\n",
        "year,month,day,count\n2017,6,30,3\n2017,,1,4\n2018,Jun,30,5\n2019,7,1,6\n",
        "slot,age,year,iter,data\nssb,all,2000,1,9\nrec,1,2000,1,9\nm,1,2000,1,0.2\nm,2,2000,1,0.1\nmat,1,2000,1,0\nmat,2,2000,1,1\n",
        "# Stan\nmodel,lnalpha,beta.1,lnalpha.c\n# 1, 2\nA,1.4,0.1,1.5\nA,1.5,0.3,1.6\nB,1.3,0.2,1.4\nB,1.6,0.3,1.7\n",
    ];
    let folder = tempfile::tempdir().unwrap();
    fuzz(&seeds, |input| is_read_somehow(&folder.path().join("table"), input));
}

/// Gives the file to every reader, and checks what any of them accepts.
fn is_read_somehow(path: &std::path::Path, input: &[u8]) -> bool {
    let keys = DataKeys { file: path.to_string_lossy().into(), ..DataKeys::default() };
    std::fs::write(path, input).unwrap();
    let broods = Broods::read(&keys).inspect(|broods| {
        assert!(broods.spawners.iter().chain(&broods.recruits).all(|value| *value > 0.0 && value.is_finite()));
        assert!(broods.return_ages.values().all(|share| (0.0..=1.0 + 1e-9).contains(share)));
    });
    let catches = CatchIndex::read(&keys).inspect(|data| {
        assert!(data.indices.iter().all(|index| index.len() == data.years.len()));
    });
    drop(Contents::of(&keys));
    broods.is_ok()
        | catches.is_ok()
        | RunTiming::read(&keys, 2, None).is_ok()
        | Schedules::read(&keys, |_| true).is_ok()
        | Samples::read(&keys, &["log_alpha", "beta"], &[]).is_ok()
}

#[test]
fn parquet() {
    let (folder, seed) = (tempfile::tempdir().unwrap(), include_bytes!("../tests/data/simulated-broods.parquet"));
    let accepted = (0..rounds()).filter(|round| {
        let (mut stream, mut input) = (Streams::new(0).source("fuzz").stream(*round), seed.to_vec());
        for _ in 0..=stream.index(3) {
            input[stream.index(seed.len())] = stream.index(256) as u8;
        }
        is_read_somehow(&folder.path().join("table"), &input)
    });
    assert!((1..rounds()).contains(&accepted.count()));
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
