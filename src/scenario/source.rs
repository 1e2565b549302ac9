//! Where a key was written, and messages that point there.

use crate::Error;
use crate::keys::Invalid;
use std::ops::Range;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

/// The text of one layer: a file, a variable or a `--set`.
#[derive(Clone, Debug)]
pub struct Source {
    pub label: String,
    pub text: String,
    pub is_file: bool,
}

/// The deepest key along a path that a source has.
pub struct Place {
    /// How many dotted parts of the path were found.
    pub depth: usize,
    key: Range<usize>,
    value: Range<usize>,
}

/// A path with its keys split at dots, since `"a.b"` and `a.b` mean the same in a sweep.
pub fn dotted<S: AsRef<str>>(path: &[S]) -> Vec<&str> {
    path.iter().flat_map(|key| key.as_ref().split('.')).collect()
}

impl Source {
    pub fn find(&self, path: &[&str]) -> Option<Place> {
        let table = DeTable::parse(&self.text).ok()?;
        descend(&Spanned::new(table.span(), DeValue::Table(table.into_inner())), path, 0)
    }

    /// A message that shows the key at `place`, or the character at fault in its formula.
    pub fn explain(&self, place: Option<&Place>, invalid: &Invalid, context: &str) -> Error {
        let span = place.map(|place| {
            let raw = &self.text[place.value.clone()];
            let quotes =
                ["\"\"\"\n", "'''\n", "\"\"\"", "'''", "\"", "'"].into_iter().find(|quotes| raw.starts_with(quotes));
            match (&invalid.span, quotes.filter(|_| !raw.contains('\\'))) {
                (Some(span), Some(quotes)) => {
                    place.value.start + quotes.len() + span.start..place.value.start + quotes.len() + span.end
                }
                _ => place.key.clone(),
            }
        });
        self.show(span, invalid, context)
    }

    pub fn show(&self, span: Option<Range<usize>>, invalid: &Invalid, context: &str) -> Error {
        let mut message = format!("{}\n  --> {}", invalid.cause, self.label);
        if let Some(span) = span.filter(|span| self.text.is_char_boundary(span.start)) {
            let line_start = self.text[..span.start].rfind('\n').map_or(0, |at| at + 1);
            let line = self.text[line_start..].lines().next().unwrap_or("");
            let (number, column) =
                (self.text[..span.start].matches('\n').count() + 1, self.text[line_start..span.start].chars().count());
            // A very long line is shown around the fault.
            let skipped = column.saturating_sub(80);
            let shown: String =
                line.chars().skip(skipped).take(160).map(|c| if c.is_control() { ' ' } else { c }).collect();
            let length =
                self.text.get(span).map_or(1, |text| text.lines().next().unwrap_or("").chars().count()).clamp(1, 80);
            let (margin, carets) =
                (" ".repeat(number.to_string().len() + 1), " ".repeat(column - skipped) + &"^".repeat(length));
            if self.is_file {
                message += &format!(":{number}:{}", column + 1);
            }
            message += &format!("\n{margin} |\n {number} | {shown}\n{margin} | {carets}");
        }
        if !invalid.key.is_empty() {
            message += &format!("\n  key: {}", invalid.key.join("."));
        }
        if !context.is_empty() {
            message += &format!("\n  in: {context}");
        }
        invalid.help.iter().fold(Error::input(message), Error::help)
    }
}

fn descend(value: &Spanned<DeValue>, path: &[&str], depth: usize) -> Option<Place> {
    let enter = |key: Range<usize>, inner: &Spanned<DeValue>, taken: usize| {
        descend(inner, &path[taken..], depth + taken).unwrap_or(Place {
            depth: depth + taken,
            key,
            value: inner.span(),
        })
    };
    match value.get_ref() {
        DeValue::Table(table) if !path.is_empty() => {
            let matches = table.iter().filter_map(|(key, inner)| {
                let parts: Vec<&str> = key.get_ref().split('.').collect();
                parts
                    .iter()
                    .zip(path)
                    .all(|(part, wanted)| part == wanted)
                    .then(|| enter(key.span(), inner, parts.len().min(path.len())))
            });
            matches.max_by_key(|place| place.depth)
        }
        DeValue::Array(items) => {
            items.get(path.first()?.parse::<usize>().ok()?).map(|item| enter(item.span(), item, 1))
        }
        _ => None,
    }
}
