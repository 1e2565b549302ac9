//! What a part of the engine has to tell the user: named numbers, sentences, and how far it has come.

use serde::{Deserialize, Serialize};
use std::fmt::Display;

/// Why valid input could not be worked through. It fails one cell and leaves the others alone.
pub type Failure = String;

/// Is told the share of a piece of work that is done: from 0 to 1, and never falling.
pub type Progress<'a> = &'a (dyn Fn(f64) + Sync);

/// The progress of piece number `index`, out of `count` equal pieces that are done in turn.
pub fn piece_of(progress: Progress, index: usize, count: usize) -> impl Fn(f64) + Sync {
    move |share| progress((index as f64 + share) / count as f64)
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Quantity {
    pub name: String,
    /// Not finite where undefined.
    pub value: f64,
    pub se: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum NoteKind {
    /// A reason to doubt a result.
    Warning,
    /// Something that a result takes for granted.
    Assumption,
    /// A result in words.
    Finding,
}

impl NoteKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Warning => "warning",
            Self::Assumption => "assumption",
            Self::Finding => "finding",
        }
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Findings {
    pub quantities: Vec<Quantity>,
    pub notes: Vec<(NoteKind, String)>,
}

impl Findings {
    pub fn number(&mut self, name: impl Display, value: f64) {
        self.estimate(name, value, None);
    }

    pub fn estimate(&mut self, name: impl Display, value: f64, se: Option<f64>) {
        self.quantities.push(Quantity { name: name.to_string(), value, se });
    }

    pub fn warn(&mut self, text: impl Display) {
        self.notes.push((NoteKind::Warning, text.to_string()));
    }

    pub fn assume(&mut self, text: impl Display) {
        self.notes.push((NoteKind::Assumption, text.to_string()));
    }

    pub fn find(&mut self, text: impl Display) {
        self.notes.push((NoteKind::Finding, text.to_string()));
    }

    pub fn extend(&mut self, other: &Self) {
        self.quantities.extend_from_slice(&other.quantities);
        self.notes.extend_from_slice(&other.notes);
    }

    pub fn value(&self, name: &str) -> Option<f64> {
        self.quantities.iter().find(|quantity| quantity.name == name).map(|quantity| quantity.value)
    }
}
