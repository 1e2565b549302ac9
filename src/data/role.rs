//! What a column is for, and the headers by which it is usually known.

use super::unit;

/// `names` are without case, spaces or punctuation, in tiers separated by `|`: a match in an earlier tier wins.
#[derive(Clone, Copy)]
pub struct Role<'a> {
    /// Its key under `columns`.
    pub key: &'a str,
    pub names: &'a str,
}

pub mod roles {
    use super::Role;

    pub const BROOD_YEARS: &str = "broodyear broodyr by brood yearclass cohort";
    pub const YEAR: Role = Role {
        key: "year",
        names: "broodyear broodyr by brood yearclass cohort | year yr años año année annee jahr år returnyear runyear calendaryear | time timec | timei | returnyr runyr retyear retyr ry yearofreturn calendaryr calyear calyr",
    };
    pub const SPAWNERS: Role = Role {
        key: "spawners",
        names: "spawners spawner escapement escapements esc ssb spawningstock spawningbiomass spawningstockbiomass totalspawners totalescapement spawningoutput spawnbio | s spawn parents stocksize",
    };
    pub const RECRUITS: Role = Role {
        key: "recruits",
        names: "recruits recruit recruitment rec return returns totalreturn totalreturns totalrecruits observedrecruitment broodreturn totalrecruitment | r total",
    };
    pub const RUN: Role = Role { key: "run", names: "run totalrun runsize | n" };
    pub const CATCH: Role = Role { key: "catch", names: "catch catches totalcatch harvest | landings yield | c obsc" };
    pub const INDEX: Role =
        Role { key: "index", names: "index cpue abundanceindex catchperuniteffort | survey i obsi" };
    pub const EFFORT: Role = Role { key: "effort", names: "effort fishingeffort" };
    pub const AGE: Role = Role {
        key: "age",
        names: "age ages totalage ageclass agegroup ageatreturn returnage agetotal totage ageatmaturity europeanage euroage agecode",
    };
    pub const DAY: Role =
        Role { key: "day", names: "day dayofyear doy jdate julianday juliandate yday | date countdate sampledate" };
}

/// A header without case, spaces, punctuation or a unit in brackets.
pub fn simplify(header: &str) -> String {
    let name = header.split(['(', '[']).next().filter(|name| !name.trim().is_empty()).unwrap_or(header);
    // A slash stays, or `R/S` would pass for something else.
    name.chars().filter(|c| c.is_alphanumeric() || *c == '/').flat_map(char::to_lowercase).collect()
}

/// The runs of letters and digits in a header, in lower case.
pub fn words_of(header: &str) -> Vec<String> {
    header.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).map(str::to_lowercase).collect()
}

/// Whether a header has one of these words, which are separated by spaces.
pub fn has_word(header: &str, words: &str) -> bool {
    words_of(header).iter().any(|word| is_among(word, words))
}

pub fn is_among(word: &str, words: &str) -> bool {
    words.split_whitespace().any(|known| known == word)
}

/// Whether a header is that of some kind of age, such as `fw_age` or `OceanAge`, and not of the fish at one.
pub fn is_about_age(header: &str) -> bool {
    let says_age = has_word(header, "age ages") || header.ends_with("Age") || roles::AGE.tier(header).is_some();
    says_age && !header.contains(|c: char| c.is_ascii_digit())
}

/// Whether a header is that of another column's error or bounds.
pub fn is_error(header: &str) -> bool {
    has_word(header, "cv se sd var variance stdev low high lower upper lo hi lcl ucl")
}

impl Role<'_> {
    /// The tier in which a header is among the names. One that adds a unit, as in `catch_t`, comes after them all.
    pub fn tier(&self, header: &str) -> Option<usize> {
        let find = |simple: &str| self.names.split('|').position(|tier| is_among(simple, tier));
        find(&simplify(header)).or_else(|| Some(10 + find(&simplify(unit::without_unit(header)?))?))
    }
}
