//! Failed cells, warnings, findings and assumptions.

use crate::report::digest::Run;
use crate::report::markup::{counted, folded, prose};
use maud::{Markup, html};

/// Further notes are folded away.
const MOST_OPEN: usize = 8;

pub fn failures(run: &Run) -> Option<Markup> {
    let (failed, cells) = (run.manifest.failed_cells, run.manifest.cells);
    (failed > 0).then(|| {
        html! {
            div.alert.failed {
                p {
                    strong {
                        @if cells == 1 { "Part of the run failed." }
                        @else { (counted(failed, "cell")) " of " (cells) " failed." }
                    }
                    " What failed is missing from the tables and figures below."
                }
                ul { @for (title, message) in &run.failures { li { @if cells > 1 { (title) ". " } (prose(message)) } } }
                @if failed > run.failures.len() { p { code { "cells.parquet" } " lists the others." } }
            }
        }
    })
}

pub fn warnings(run: &Run) -> Option<Markup> {
    list(run, "warning").map(|list| html! { div.alert { p { strong { "Warnings" } } (list) } })
}

pub fn findings(run: &Run) -> Option<Markup> {
    list(run, "finding")
}

pub fn assumptions(run: &Run) -> Option<Markup> {
    list(run, "assumption")
}

pub fn cut_short(run: &Run) -> Option<Markup> {
    let files: Vec<String> = run.cut_short.iter().map(|table| format!("`{}`", table.file())).collect();
    let text =
        format!("Some figures are incomplete or missing: only the first rows of {} fit in a report.", files.join(", "));
    (!files.is_empty()).then(|| html! { div.alert { p { (prose(&text)) } } })
}

fn list(run: &Run, kind: &str) -> Option<Markup> {
    let listed = run.notes.of_kind(kind)?;
    let mut items = listed.notes.iter().map(|(text, note)| {
        html! {
            li {
                (prose(text))
                @if note.cells == 1 && run.manifest.cells > 1 {
                    " " small { "(cell " (note.first_cell) ")" }
                } @else if note.cells < run.manifest.cells {
                    " " small { "(" (counted(note.cells, "cell")) ", first in cell " (note.first_cell) ")" }
                }
            }
        }
    });
    let first = html! { ul { @for item in items.by_ref().take(MOST_OPEN) { (item) } } };
    let rest = (listed.notes.len() > MOST_OPEN).then(|| {
        html! {
            ul { @for item in items { (item) } }
            @if listed.left_out > 0 {
                p { code { "notes.parquet" } " has " (counted(listed.left_out, "further row")) " of this kind." }
            }
        }
    });
    Some(html! { (first) (folded(&format!("More {kind}s"), rest).unwrap_or_default()) })
}
