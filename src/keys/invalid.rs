//! The error for bad input: a key, a cause and a mend.

use std::fmt::Display;

pub type Checked<T> = Result<T, Invalid>;

#[derive(Clone, Debug, PartialEq)]
pub struct Invalid {
    /// The path to the key at fault, outermost first. A list's items are numbered from 0.
    pub key: Vec<String>,
    pub cause: String,
    pub help: Option<String>,
    /// The bytes at fault inside the key's text, for a formula.
    pub span: Option<std::ops::Range<usize>>,
}

impl Invalid {
    pub fn new(cause: impl Display) -> Self {
        Self { key: Vec::new(), cause: cause.to_string(), help: None, span: None }
    }

    pub fn help(self, help: impl Display) -> Self {
        Self { help: Some(help.to_string()), ..self }
    }

    /// Places the fault inside `key`.
    pub fn at(mut self, key: impl Display) -> Self {
        self.key.insert(0, key.to_string());
        self
    }

    /// Places the fault inside a dotted path of plain keys.
    pub fn under(self, path: &str) -> Self {
        path.rsplit('.').fold(self, Self::at)
    }

    /// A name that is none of the `known` ones. `what` says what kind of name it should be.
    pub fn unknown<S: AsRef<str>>(what: &str, name: &str, known: &[S]) -> Self {
        let help = match (suggest(name, known), known.len()) {
            (Some(near), _) => format!("did you mean `{near}`? The choices are {}", quoted_list(known, "and")),
            (None, 0) => "remove it: there is nothing to choose from here".into(),
            (None, _) => format!("write {}", quoted_list(known, "or")),
        };
        Self::new(format!("unknown {what} `{name}`")).help(help)
    }

    pub fn missing(key: &str) -> Self {
        Self::new(format!("`{key}` is missing")).help(format!("add `{key} = ...`"))
    }

    /// Two keys that say the same thing in different ways.
    pub fn both(first: &str, second: &str) -> Self {
        Self::new(format!("both `{first}` and `{second}` are given")).help("keep one of them").at(second)
    }
}

impl Display for Invalid {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.cause)?;
        self.help.iter().try_for_each(|help| write!(f, "; {help}"))
    }
}

impl std::error::Error for Invalid {}

/// [`Invalid::at`] and [`Invalid::under`] for results.
pub trait At {
    fn at(self, key: impl Display) -> Self;
    fn under(self, path: &str) -> Self;
}

impl<T> At for Checked<T> {
    fn at(self, key: impl Display) -> Self {
        self.map_err(|invalid| invalid.at(key))
    }

    fn under(self, path: &str) -> Self {
        self.map_err(|invalid| invalid.under(path))
    }
}

/// The known name nearest to a mistyped one, if any is near.
pub fn suggest<'a, S: AsRef<str>>(name: &str, known: &'a [S]) -> Option<&'a str> {
    let name: String = name.chars().take(100).flat_map(char::to_lowercase).collect();
    let likeness = |known: &str| {
        let known = known.to_lowercase();
        let contained = name.len().min(known.len()) >= 4 && (known.contains(&name) || name.contains(&known));
        strsim::normalized_damerau_levenshtein(&name, &known) + if contained { 0.3 } else { 0.0 }
    };
    let scored = known.iter().map(|known| (known.as_ref(), likeness(known.as_ref())));
    scored.filter(|(_, score)| *score >= 0.6).max_by(|a, b| a.1.total_cmp(&b.1)).map(|(known, _)| known)
}

/// "`a`, `b` or `c`", cut short when there are very many.
pub fn quoted_list<S: AsRef<str>>(names: &[S], conjunction: &str) -> String {
    const MOST: usize = 30;
    let mut items: Vec<String> = names.iter().take(MOST).map(|name| format!("`{}`", name.as_ref())).collect();
    if names.len() > MOST {
        items.push(format!("{} more", names.len() - MOST));
    }
    match items.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} {conjunction} {last}", rest.join(", ")),
        _ => items.concat(),
    }
}
