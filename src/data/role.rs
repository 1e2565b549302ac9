//! What a column is for, and the headers by which it is usually known.

/// `names` are without case, spaces or punctuation, in tiers separated by `|`: a match in an earlier tier wins.
#[derive(Clone, Copy)]
pub struct Role<'a> {
    /// Its key under `columns`.
    pub key: &'a str,
    pub names: &'a str,
}

pub mod roles {
    use super::Role;

    pub const YEAR: Role = Role {
        key: "year",
        names: "broodyear broodyr by brood yearclass cohort | year yr años año année annee jahr år returnyear runyear",
    };
    pub const SPAWNERS: Role = Role {
        key: "spawners",
        names: "spawners spawner escapement escapements esc ssb spawningstock spawningbiomass spawningstockbiomass totalspawners totalescapement | s spawn parents stocksize",
    };
    pub const RECRUITS: Role = Role {
        key: "recruits",
        names: "recruits recruit recruitment rec return returns totalreturn totalreturns totalrecruits observedrecruitment broodreturn | r total",
    };
    pub const RUN: Role = Role { key: "run", names: "run totalrun runsize | n" };
    pub const CATCH: Role = Role { key: "catch", names: "catch catches totalcatch harvest | landings yield | c" };
    pub const INDEX: Role = Role { key: "index", names: "index cpue abundanceindex catchperuniteffort | survey i" };
    pub const EFFORT: Role = Role { key: "effort", names: "effort fishingeffort" };
}

/// A header without case, spaces, punctuation or a unit in brackets.
pub fn simplify(header: &str) -> String {
    let name = header.split(['(', '[']).next().filter(|name| !name.trim().is_empty()).unwrap_or(header);
    // A slash stays, or `R/S` would pass for something else.
    name.chars().filter(|c| c.is_alphanumeric() || *c == '/').flat_map(char::to_lowercase).collect()
}

const UNITS: [&str; 12] =
    ["t", "kt", "mt", "kg", "tonnes", "tons", "fish", "n", "numbers", "thousands", "millions", "000s"];

impl Role<'_> {
    /// The tier in which a header is among the names. One that adds a unit, as in `catch_t`, comes after them all.
    pub fn tier(&self, header: &str) -> Option<usize> {
        let find = |simple: &str| {
            self.names.split('|').position(|tier| tier.split_whitespace().any(|name| simplify(name) == simple))
        };
        let without_unit =
            header.rsplit_once(['_', ' ', '.']).filter(|(_, unit)| UNITS.contains(&unit.to_lowercase().as_str()));
        find(&simplify(header)).or_else(|| Some(10 + find(&simplify(without_unit?.0))?))
    }
}

/// The total age that a header stands for: `1.3` or `a1.3` (years in fresh water and at sea, so 5) or `Age 4`.
pub fn age(header: &str) -> Option<usize> {
    let header = header.trim().to_lowercase();
    let digits = header.trim_start_matches(|c: char| c.is_alphabetic() || matches!(c, ' ' | '_' | '-' | '.'));
    let prefix = simplify(&header[..header.len() - digits.len()]);
    let digit = |text: &str| text.parse::<usize>().ok().filter(|_| text.len() == 1);
    match (digits.split_once(['.', ',', '_']), prefix.as_str()) {
        (Some((fresh, sea)), "" | "a" | "r" | "x" | "p" | "age") => Some(digit(fresh)? + digit(sea)? + 1),
        (None, "a" | "r" | "age" | "recruitsage" | "returnage") => {
            digits.parse().ok().filter(|age| (1..=30).contains(age))
        }
        _ => None,
    }
}
