//! The page around the sections.

use super::digest::{Cell, Run};
use super::markup::{counted, prose};
use super::sections::{SECTIONS, Section};
use maud::{DOCTYPE, Markup, PreEscaped, html};

pub fn page(run: &Run) -> Markup {
    let manifest = run.manifest;
    html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                // An empty icon keeps a browser from asking a server for one.
                link rel="icon" href="data:,";
                title { (manifest.name) }
                style { (PreEscaped(include_str!("style.css"))) }
            }
            body {
                header {
                    h1 { (manifest.name) }
                    @if let Some(description) = &manifest.description { p.description { (prose(description)) } }
                }
                main { (body(run)) }
                footer {
                    (manifest.program.name) " " (manifest.program.version) " · " (counted(manifest.cells, "cell"))
                    " · seed " (manifest.seed) " · scenario "
                    code { (manifest.scenario_hash.get(..12).unwrap_or_default()) }
                    ". The Parquet tables beside this file hold the numbers in full, and "
                    code { "scenario.toml" } " repeats the run."
                }
            }
        }
    }
}

fn body(run: &Run) -> Markup {
    let only = run.cells.first().filter(|_| run.manifest.cells == 1);
    html! {
        @for (title, section) in SECTIONS {
            @match section {
                Section::Run(make) => (titled(title, make(run))),
                Section::Cells(parts) => @if let Some(cell) = only {
                    @for (title, make) in *parts { (titled(title, make(run, cell))) }
                } @else {
                    (titled(title, each_cell(run, parts)))
                },
            }
        }
    }
}

fn titled(title: &str, content: Option<Markup>) -> Markup {
    html! { @if let Some(content) = content { section { @if !title.is_empty() { h2 { (title) } } (content) } } }
}

fn each_cell(run: &Run, parts: &[super::sections::CellPart]) -> Option<Markup> {
    let content = |cell: &Cell| {
        html! { @for (title, make) in parts { @if let Some(part) = make(run, cell) { h3 { (title) } (part) } } }
    };
    let cells: Vec<_> =
        run.detailed().iter().map(|cell| (cell, content(cell))).filter(|(_, content)| !content.0.is_empty()).collect();
    (!cells.is_empty()).then(|| {
        html! {
            @if cells.len() < run.manifest.cells {
                p {
                    "This shows " (cells.len()) " of the " (counted(run.manifest.cells, "cell"))
                    ", from the start of the run."
                }
            }
            @for (place, (cell, content)) in cells.iter().enumerate() {
                details.cell open[place == 0] { summary { (cell.title()) } (content) }
            }
        }
    })
}
