//! The sections of the report, in order. Each gives `None` when it has nothing to show.

mod across;
mod continuous;
mod decision;
mod distributions;
mod estimates;
mod frontier;
mod futures;
mod goal;
mod headline;
mod isopleths;
mod laws;
mod mixed;
mod notes;
mod payoffs;
mod policy_tables;
mod quantities;
mod season;
mod status;
mod stock;
mod sweep;
mod tuning;

pub use goal::goal_in_words;

use super::digest::{Cell, Run};
use maud::Markup;

/// The most policies that get a figure each.
const MOST_PANELS: usize = 24;
/// With more policies, their own figures are folded away.
const MOST_OPEN: usize = 6;

/// The most of the user's own metrics that join a main table.
const MOST_OWN: usize = 4;

pub type CellPart = (&'static str, fn(&Run, &Cell) -> Option<Markup>);

pub enum Section {
    Run(fn(&Run) -> Option<Markup>),
    /// Repeated for each cell that is shown in detail. In a run of one cell, they are sections of the page.
    Cells(&'static [CellPart]),
}

pub const SECTIONS: &[(&str, Section)] = &[
    ("", Section::Run(notes::failures)),
    ("", Section::Run(goal::opening)),
    ("", Section::Run(tuning::opening)),
    ("", Section::Run(decision::opening)),
    ("", Section::Run(notes::warnings)),
    ("Findings", Section::Run(notes::findings)),
    ("All cells", Section::Run(across::table)),
    ("The season in each cell", Section::Run(season::across_cells)),
    ("Catch against its variation", Section::Run(frontier::figure)),
    ("Across the sweep", Section::Run(sweep::figures)),
    ("Control laws across cells", Section::Run(laws::across_cells)),
    (
        "Cells in detail",
        Section::Cells(&[
            ("The policies compared", decision::of_later_cell),
            ("The stocks in the fishery", mixed::section),
            ("Along the tuned number", tuning::figures),
            ("If each hypothesis is true", payoffs::section),
            ("Within the season", season::section),
            ("Responses", continuous::responses),
            ("Phase plane", continuous::phase_planes),
            ("What each policy does", laws::of_cell),
            ("Decisions and beliefs", isopleths::figures),
            ("The stock", stock::section),
            ("Estimates year by year", estimates::figures),
            ("Against the reference points", status::section),
            ("Stock by stock", mixed::each_stock),
            ("Good years and bad", distributions::figures),
            ("Year by year", futures::bands),
            ("Outlook", futures::outlook),
            ("Solver and search", quantities::of_policies),
        ]),
    ),
    ("Assumptions", Section::Run(notes::assumptions)),
    ("", Section::Run(notes::cut_short)),
];
