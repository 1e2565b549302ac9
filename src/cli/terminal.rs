//! Writing to the terminal: plain text and aligned tables.

use crate::Error;
use std::io::{ErrorKind, Write};

/// Control characters in a user's text could otherwise drive the terminal.
fn harmless(text: &str) -> String {
    text.chars().map(|c| if c.is_control() && c != '\n' && c != '\t' { '\u{fffd}' } else { c }).collect()
}

/// Writes to standard output. A reader that has gone away, such as `head`, is no error.
pub fn print(text: &str) -> Result<(), Error> {
    let mut out = std::io::stdout().lock();
    match out.write_all(harmless(text).as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Error::failed(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

/// Writes a line to standard error, where there is nowhere left to report a failure.
pub fn complain(text: &str) {
    writeln!(std::io::stderr().lock(), "{}", harmless(text)).ok();
}

/// A table with a rule under its header. A column that holds only numbers is aligned right.
pub fn table(header: &[String], rows: &[Vec<String>]) -> String {
    let column = |at: usize| rows.iter().map(move |row| row[at].as_str());
    let used: Vec<usize> = (0..header.len()).filter(|at| column(*at).any(|text| !text.is_empty())).collect();
    let width = |at: usize| column(at).chain([header[at].as_str()]).map(|text| text.chars().count()).max().unwrap_or(0);
    let is_numeric = |at: usize| {
        column(at).all(|text| text.is_empty() || text.starts_with(|c: char| c.is_ascii_digit() || c == '-'))
    };
    let layout: Vec<(usize, usize, bool)> = used.into_iter().map(|at| (at, width(at), is_numeric(at))).collect();
    let line = |cell: &dyn Fn(usize, usize) -> String| {
        let padded = layout.iter().map(|&(at, width, right)| {
            if right { format!("{:>width$}", cell(at, width)) } else { format!("{:<width$}", cell(at, width)) }
        });
        padded.collect::<Vec<_>>().join("  ").trim_end().to_string() + "\n"
    };
    let body: String = rows.iter().map(|row| line(&|at, _| row[at].clone())).collect();
    line(&|at, _| header[at].clone()) + &line(&|_, width| "-".repeat(width)) + &body
}
