//! Every scenario and command in the README and under docs/ works, page by page, from the top.
//!
//! A `toml` or `csv` block names its file in a first-line comment. In an `sh` block, each line that starts
//! with `fishwheel` is run. `.ci/run` covers the others, which build and install.

use crate::desk::{Desk, Said, repository};
use std::path::Path;

/// Splits a line as a shell does, at spaces outside quotes, up to a comment.
fn words(line: &str) -> Vec<String> {
    let (mut words, mut quote) = (vec![String::new()], None);
    for c in line.chars() {
        match (quote, c) {
            (None, '#') => break,
            (None, ' ') => words.push(String::new()),
            (None, '\'' | '"') => quote = Some(c),
            (Some(open), _) if open == c => quote = None,
            _ => words.last_mut().unwrap().push(c),
        }
    }
    words.into_iter().filter(|word| !word.is_empty()).collect()
}

/// Gives how many commands it ran.
fn follow(page: &Path) -> usize {
    let (desk, text) = (Desk::new(), std::fs::read_to_string(page).unwrap().replace("\r\n", "\n"));
    desk.copy_in(&repository().join("scenarios"), "scenarios");
    let mut ran = 0;
    let mut run = |words: &[String]| {
        let said = Said::from(desk.command("").args(words).output().unwrap());
        assert_eq!(said.code, Some(0), "{}: {words:?}\n{}", page.display(), said.err);
        ran += 1;
    };
    for (language, body) in text.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n')) {
        if language == "sh" {
            let commands = body.lines().filter_map(|line| {
                line.strip_prefix("fishwheel ").or_else(|| line.strip_prefix("cargo run --release -- "))
            });
            commands.for_each(|command| run(&words(command)));
        } else if ["toml", "csv"].contains(&language) {
            let name = words(body.lines().next().unwrap().strip_prefix("# ").expect(body)).remove(0);
            desk.write(&name, body);
            if language == "toml" {
                run(&["check".into(), name]);
            }
        }
    }
    for target in text.split("](").skip(1).filter_map(|link| link.split([')', '#']).next()) {
        let is_there = target.contains("://") || page.parent().unwrap().join(target).exists();
        assert!(is_there, "{} links to {target}", page.display());
    }
    ran
}

#[test]
fn every_snippet_runs_and_every_link_leads_somewhere() {
    let docs = std::fs::read_dir(repository().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages = docs.filter(|path| path.extension().is_some_and(|kind| kind == "md"));
    assert!(pages.chain([repository().join("README.md")]).map(|page| follow(&page)).sum::<usize>() > 30);
}
