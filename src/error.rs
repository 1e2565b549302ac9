//! The error that leaves the library.

use std::fmt::Display;
use std::path::Path;

/// Bad input, or work that could not be done. Its text names the place, the cause and the mend.
#[derive(Clone, Debug)]
pub struct Error {
    is_bad_input: bool,
    message: String,
}

impl Error {
    pub(crate) fn input(message: impl Display) -> Self {
        Self { is_bad_input: true, message: message.to_string() }
    }

    pub(crate) fn failed(message: impl Display) -> Self {
        Self { is_bad_input: false, message: message.to_string() }
    }

    pub(crate) fn help(self, help: impl Display) -> Self {
        Self { message: format!("{}\n  help: {help}", self.message), ..self }
    }

    /// Whether the fault lies in what was asked for (exit code 2) and not in carrying it out (exit code 1).
    pub fn is_bad_input(&self) -> bool {
        self.is_bad_input
    }
}

impl Display for Error {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

/// Names the file in an error from reading or writing it.
pub trait OnFile<T> {
    /// `verb` completes "cannot …".
    fn on(self, verb: &str, path: &Path) -> Result<T, Error>;
}

impl<T, E: Display> OnFile<T> for Result<T, E> {
    fn on(self, verb: &str, path: &Path) -> Result<T, Error> {
        self.map_err(|error| Error::failed(format!("cannot {verb} {}: {error}", path.display())))
    }
}
