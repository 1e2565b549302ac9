//! The distinct notes of a run, with the cells that they come from.

use super::ALL;
use crate::output::Frame;
use indexmap::IndexMap;

const MOST_OF_A_KIND: usize = 40;

pub struct Note {
    pub first_cell: usize,
    last_cell: usize,
    pub cells: usize,
}

#[derive(Default)]
pub struct Listed {
    /// By their text, which starts with the policy and the hypothesis.
    pub notes: IndexMap<String, Note>,
    /// Rows for which the list had no room.
    pub left_out: usize,
}

#[derive(Default)]
pub struct Notes(IndexMap<String, Listed>);

impl Notes {
    pub fn add(&mut self, frame: &Frame) {
        let mut text = String::new();
        for row in frame.rows() {
            let kind = row.text("kind");
            let place =
                self.0.get_index_of(kind).unwrap_or_else(|| self.0.insert_full(kind.into(), Listed::default()).0);
            let (listed, cell) = (&mut self.0[place], row.cell());
            text.clear();
            match (row.text("policy"), row.text("hypothesis")) {
                ("", "" | ALL) => {}
                ("", hypothesis) => text.extend(["Under `", hypothesis, "`: "]),
                (policy, "" | ALL) => text.extend(["`", policy, "`: "]),
                (policy, hypothesis) => text.extend(["`", policy, "` under `", hypothesis, "`: "]),
            }
            text += row.text("text");
            if let Some(note) = listed.notes.get_mut(&text) {
                note.cells += usize::from(note.last_cell != cell);
                note.last_cell = cell;
            } else if listed.notes.len() < MOST_OF_A_KIND {
                listed.notes.insert(text.clone(), Note { first_cell: cell, last_cell: cell, cells: 1 });
            } else {
                listed.left_out += 1;
            }
        }
    }

    pub fn of_kind(&self, kind: &str) -> Option<&Listed> {
        self.0.get(kind)
    }
}
