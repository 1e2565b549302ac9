//! The units that a table states, in a header or in a column of units.

use super::role::{has_word, is_among, simplify, words_of};
use super::{Role, Table};
use crate::numeric::{round_to_digits, show_digits};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Measure {
    Weight,
    Number,
    Eggs,
}

/// Each with its size in tonnes, fish or eggs. `mt` may be a metric tonne or a million of them.
const MEASURES: [(&str, Measure, Option<f64>); 8] = [
    ("t tonnes tonne tons ton", Measure::Weight, Some(1.0)),
    ("kt kilotonnes kilotons", Measure::Weight, Some(1e3)),
    ("kg kgs kilograms", Measure::Weight, Some(1e-3)),
    ("lb lbs pounds", Measure::Weight, Some(0.000_453_592_37)),
    ("mt weight", Measure::Weight, None),
    ("fish individuals numbers", Measure::Number, Some(1.0)),
    ("n no nos number", Measure::Number, None),
    ("eggs", Measure::Eggs, Some(1.0)),
];
/// `NE3` and its kin are ICES's codes.
const MULTIPLES: [(&str, f64); 3] = [
    ("thousand thousands 000 000s 1000 1000s x1000 1e3 ne3", 1e3),
    ("million millions 1000000 1e6 ne6", 1e6),
    ("billion billions 1e9 ne9", 1e9),
];
const LINKS: &str = "in of x s metric";
/// Names that are weights, whatever their unit.
const WEIGHTS: [&str; 3] = ["ssb", "biomass", "output"];
/// An assessment's names for spawning biomass, which a count of salmon may also bear.
const STOCK_NAMES: &str = "stocksize spawningstock";
/// Few fish that spawn once leave this many spawners each in a usual year.
const MOST_RECRUITS_PER_SPAWNER: f64 = 30.0;
/// These are too short to be sought within a word.
const SHORT_WEIGHTS: &str = "sb tsb tb spb fsb biom";

fn names_weight(text: &str) -> bool {
    let is_short = |word: &String| {
        let word = word.trim_end_matches(|c: char| c.is_ascii_digit());
        is_among(word, SHORT_WEIGHTS) || word.ends_with("bio")
    };
    WEIGHTS.iter().any(|word| text.to_lowercase().contains(word)) || words_of(text).iter().any(is_short)
}

/// Whether a header counts years from `t`, as `R_t+3` does.
pub fn has_time_offset(header: &str) -> bool {
    let text = header.to_lowercase().replace(" +", "+").replace("+ ", "+");
    let is_offset = |at: usize| {
        !text[..at].ends_with(char::is_alphabetic) && text[at + 2..].starts_with(|c: char| c.is_ascii_digit())
    };
    text.match_indices("t+").chain(text.match_indices("t-")).any(|(at, _)| is_offset(at))
}

/// Whether a header's `t` is time and not tonnes: it is a symbol's subscript, as in `S_t` or `S(t)`, or some header
/// counts years from it.
pub(super) fn is_t_time(table: &Table, column: usize) -> bool {
    let header = &table.headers[column];
    let is_subscript = matches!(&words_of(header)[..], [symbol, t, ..] if symbol.len() == 1 && t == "t")
        && header.chars().nth(1) != Some(' ');
    has_word(header, "t") && (is_subscript || table.headers.iter().any(|header| has_time_offset(header)))
}

fn is_unit_word(word: &str) -> bool {
    MEASURES.iter().any(|(words, ..)| is_among(word, words)) || MULTIPLES.iter().any(|(words, _)| is_among(word, words))
}

fn unit_words(text: &str) -> Vec<String> {
    let powers = [("10^", "1e"), ("10³", "1e3"), ("10⁶", "1e6"), ("10⁹", "1e9"), (",000", "000"), ("x1e", "1e")];
    words_of(&powers.iter().fold(text.to_string(), |text, (from, to)| text.replace(from, to)))
}

/// Whether a cell holds a unit and nothing else.
pub fn is_unit(text: &str) -> bool {
    (text.starts_with(['(', '[']) && text.ends_with([')', ']'])) || is_known_unit(text)
}

/// As [`is_unit`], where brackets alone do not make one.
pub fn is_known_unit(text: &str) -> bool {
    let words = unit_words(text);
    words.iter().any(|word| is_unit_word(word)) && words.iter().all(|word| is_unit_word(word) || is_among(word, LINKS))
}

/// The header without the unit that ends it, as in `catch_t` or `Recruits in thousands`.
pub fn without_unit(header: &str) -> Option<&str> {
    let mut ends = header.match_indices(['_', ' ', '.', ',']).map(|(at, _)| at);
    ends.find(|at| *at > 0 && is_unit(&header[at + 1..])).map(|at| &header[..at])
}

#[derive(Clone, Debug)]
struct Unit {
    measure: Measure,
    size: Option<f64>,
}

impl Unit {
    /// `text` says the unit of the quantity that `name` names.
    fn read(name: &str, text: &str) -> Option<Self> {
        let words = unit_words(text);
        let has = |known: &str| words.iter().any(|word| is_among(word, known));
        let multiple = MULTIPLES.iter().find(|(words, _)| has(words)).map(|(_, size)| *size);
        let is_weight = names_weight(&format!("{name} {text}"));
        match MEASURES.iter().find(|(words, ..)| has(words)) {
            Some((_, Measure::Number, size)) => Some(Self { measure: Measure::Number, size: multiple.or(*size) }),
            Some((_, measure, size)) => {
                Some(Self { measure: *measure, size: size.map(|size| size * multiple.unwrap_or(1.0)) })
            }
            None if is_weight => Some(Self { measure: Measure::Weight, size: None }),
            None => multiple.map(|size| Self { measure: Measure::Number, size: Some(size) }),
        }
    }
}

/// A column's unit, and the words in which the file gives it.
fn stated(table: &Table, role: Role, column: usize) -> Option<(Unit, String)> {
    let header = &table.headers[column];
    for mark in ["units", "unit", "description"] {
        let is_about = |at: &usize| {
            let other = simplify(&table.headers[*at]);
            let subject = other.replace(&format!("{mark}of"), "").replace(mark, "");
            other != subject && (subject == simplify(header) || role.tier(&subject).is_some())
        };
        for at in (0..table.headers.len()).filter(is_about) {
            if let Some((unit, text)) =
                table.distinct(at).iter().find_map(|text| Some((Unit::read(header, text)?, text)))
            {
                return Some((unit, format!("in {text}, as {} says", table.title(at))));
            }
        }
    }
    // A lone `N` or `t` is a name.
    let text = if words_of(header).len() > 1 || has_word(header, "eggs") { header } else { "" };
    let timeless = || unit_words(text).into_iter().filter(|word| word != "t").collect::<Vec<_>>().join(" ");
    let unit = if is_t_time(table, column) { Unit::read(header, &timeless()) } else { Unit::read(header, text) }?;
    let kind = match unit.measure {
        Measure::Weight => "a weight",
        Measure::Number => "a number of fish",
        Measure::Eggs => "a number of eggs",
    };
    Some((unit, format!("{kind}, headed {}", table.title(column))))
}

/// Spawners and recruits that cannot be set against each other one for one.
#[derive(Clone, Debug)]
pub struct UnitClash {
    /// Quotes both units.
    pub cause: String,
    /// What turns the recruits' unit into the spawners', where they measure the same thing.
    pub factor: Option<f64>,
}

impl UnitClash {
    /// A side that states no unit is taken to count fish, in the other's multiple or singly, as their sizes suggest.
    pub(super) fn between(table: &Table, spawners: (Role, usize), recruits: (Role, usize)) -> Option<Self> {
        let ratio = usual_ratio(table, spawners.1, recruits.1);
        let [(of_spawners, spawner_words), (of_recruits, recruit_words)] =
            [spawners, recruits].map(|(role, column)| {
                let unstated = format!("taken as a number of fish, since {} has no unit", table.title(column));
                stated(table, role, column).unwrap_or((Unit { measure: Measure::Number, size: None }, unstated))
            });
        let factor = match (of_spawners.size, of_recruits.size) {
            _ if of_spawners.measure != of_recruits.measure => None,
            (Some(spawner), Some(recruit)) if spawner != recruit => Some(round_to_digits(recruit / spawner, 9)),
            _ if of_spawners.measure != Measure::Number => return None,
            (Some(spawner), None) if spawner > 1.0 && ratio > spawner.sqrt() => Some(1.0 / spawner),
            (None, Some(recruit)) if recruit > 1.0 && ratio < 1.0 / recruit.sqrt() => Some(recruit),
            _ => return None,
        };
        let others = if recruits.0.key == "catch" { "catches" } else { "recruits" };
        let cause = format!("in {} the spawners are {spawner_words}, but the {others} are {recruit_words}", table.name);
        Some(Self { cause, factor })
    }
}

/// The median over the rows, or NaN.
fn usual_ratio(table: &Table, under: usize, over: usize) -> f64 {
    let pairs = table.glance(under).into_iter().zip(table.glance(over));
    let mut ratios: Vec<f64> =
        pairs.filter_map(|(under, over)| Some(over? / under?)).filter(|r| r.is_normal()).collect();
    ratios.sort_by(f64::total_cmp);
    ratios.get(ratios.len() / 2).copied().unwrap_or(f64::NAN)
}

/// A reason to suspect that one recruit is not one spawner, where no stated units clash.
pub(super) fn doubt(table: &Table, spawners: (Role, usize), recruits: usize) -> Option<String> {
    let (header, title) = (&table.headers[spawners.1], table.title(spawners.1));
    let (ratio, is_female) =
        (usual_ratio(table, spawners.1, recruits), |header: &str| has_word(header, "female females"));
    if is_among(&simplify(header), STOCK_NAMES) && stated(table, spawners.0, spawners.1).is_none() {
        Some(format!("{title} states no unit, and in an assessment it is a weight"))
    } else if is_female(header) && !is_female(&table.headers[recruits]) {
        Some(format!("{title} counts one sex"))
    } else {
        (ratio > MOST_RECRUITS_PER_SPAWNER)
            .then(|| format!("{} is usually {} times {title}", table.title(recruits), show_digits(ratio, 2)))
    }
}

pub(super) fn is_weight(table: &Table, role: Role, column: usize) -> bool {
    stated(table, role, column).is_some_and(|(unit, _)| unit.measure == Measure::Weight)
}
