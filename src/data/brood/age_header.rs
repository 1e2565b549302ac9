//! Headers that stand for ages: `Age 4`, `rec4`, `Age 6+`, the European `1.3` and the Gilbert-Rich `42`.

use crate::data::role::{has_word, is_among, words_of};
use crate::data::unit;
use std::ops::RangeInclusive;

/// These words say that the number is an age.
const OF_AGE: &str = "age ages a r old olds yo";
const OF_RECRUITS: &str = "rec recs recruit recruits recruitment";
const OF_RETURNS: &str = "ret return returns";
/// These say nothing either way. R puts `X` before a header that starts with a digit.
const FILLERS: &str = "x n num count abundance brood total at by of class year years yr yrs y plus and or older over more jack jacks adults";
const OF_SHARES: &str = "p prop props proportion pct percent percentage share frac fraction";
/// Numbered columns of these are not the recruits at each age.
const OF_OTHERS: &str = "v var col column unnamed ocean sea fw sw lag cv se sd w wt weight len length m mat f sel c catch h \
                         harvest e esc escapement s spawner spawners index cpue site area region fleet";
const OPEN_ENDED: &str = "plus older over more";
const OLDEST: usize = 30;

/// The digits in a header.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Code {
    /// With whether it was written with two digits.
    Whole(usize, bool),
    /// Two digits with a mark between.
    Pair(usize, usize),
}

#[derive(Clone, Debug)]
pub struct AgeHeader {
    pub code: Code,
    /// Its other words, which columns of one kind share. Empty for plain ages, and `share` for proportions.
    pub family: String,
    /// Whether the header itself says that it is an age.
    pub is_sure: bool,
    /// Whether it has the form of `Recruitment (age 1)`, in which an assessment lists recruits by calendar year.
    pub names_recruits: bool,
    /// The ages that it covers, if it could be a group such as `3+`, `<5` or `3-5`.
    pub span: Option<RangeInclusive<usize>>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Notation {
    Total,
    /// Winters in fresh water and at sea, so that `1.3` is 5.
    European,
    /// The total age and the year of going to sea, so that `42` is 4.
    GilbertRich,
}

impl AgeHeader {
    pub fn parse(header: &str) -> Option<Self> {
        let plain_digit =
            |c: char| "₀₁₂₃₄₅₆₇₈₉".chars().position(|low| low == c).map_or(c, |at| (b'0' + at as u8) as char);
        let text: String = header.to_lowercase().chars().map(plain_digit).collect();
        let text = without_aside(&text).replace("sub", "_");
        let (first, last) = (text.find(|c: char| c.is_ascii_digit())?, text.rfind(|c: char| c.is_ascii_digit())?);
        let digit = |byte: u8| usize::from(byte - b'0');
        let (code, is_dotted) = match text.as_bytes()[first..=last] {
            [only] if text[..first].trim_end().ends_with('>') => (Code::Whole(digit(only) + 1, false), false),
            [only @ b'1'..=b'9'] if text[..first].trim_end().ends_with('<') => {
                (Code::Whole(digit(only) - 1, false), false)
            }
            [only] => (Code::Whole(digit(only), false), false),
            [tens, units] => (Code::Whole(10 * digit(tens) + digit(units), true), false),
            // Too many winters in fresh water to be anything but a range.
            [from @ b'4'..=b'9', b'-', to] if to > from => (Code::Whole(digit(from), false), false),
            [a, mark @ (b'.' | b',' | b'_' | b'-' | b'(' | b' '), b] => {
                (Code::Pair(digit(a), digit(b)), b".,_".contains(&mark))
            }
            _ => return None,
        };
        let mut words = Vec::new();
        for word in words_of(&format!("{} {}", &text[..first], &text[last + 1..]).replace('%', " pct ")) {
            let known = [OF_AGE, OF_RECRUITS, OF_RETURNS, FILLERS, OF_SHARES];
            match word.strip_suffix("age").filter(|start| known.iter().any(|words| is_among(start, words))) {
                Some(start) if word != "percentage" => words.extend([start.to_string(), "age".into()]),
                _ => words.push(word),
            }
        }
        let has = |known: &str| words.iter().any(|word| is_among(word, known));
        let is_plain = |word: &&String| {
            [OF_AGE, OF_RECRUITS, OF_RETURNS, FILLERS].iter().any(|known| is_among(word, known)) || unit::is_unit(word)
        };
        let others = words.iter().filter(|word| !is_plain(word));
        let family: Vec<&str> = others.map(|word| if is_among(word, OF_SHARES) { "share" } else { word }).collect();
        let span = match (code, &text.as_bytes()[first..=last]) {
            (_, &[from, b'-', to]) if to > from => Some(digit(from)..=digit(to)),
            (Code::Whole(age, _), _) if text.contains(['<', '≤']) => Some(0..=age),
            (Code::Whole(age, _), _) if text.contains(['+', '>', '≥']) || has(OPEN_ENDED) => Some(age..=OLDEST),
            _ => None,
        };
        (!has(OF_OTHERS)).then(|| Self {
            code,
            span,
            family: family.join(" "),
            is_sure: is_dotted || has(OF_AGE) || has(OF_RECRUITS) || has(OF_RETURNS),
            names_recruits: family.is_empty() && has("age") && (has(OF_RECRUITS) || has("r")),
        })
    }

    /// Whether it has both ends, as `3-5` has.
    pub fn is_range(&self) -> bool {
        self.span.as_ref().is_some_and(|span| *span.start() > 0 && *span.end() < OLDEST)
    }
}

/// A number in the header of the recruits, which may be their age.
#[derive(Clone, Copy)]
pub struct RecruitAge {
    pub age: usize,
    /// Whether the header says that they are recruits of one age, unlike `Rec(2)`, `Recruits (age 3+)` or `N at age 3`.
    pub is_plain: bool,
}

impl RecruitAge {
    pub fn parse(header: &str) -> Option<Self> {
        let parsed = AgeHeader::parse(header).filter(|parsed| parsed.family.is_empty())?;
        let Code::Whole(age @ ..=OLDEST, _) = parsed.code else { return None };
        let text = without_aside(&header.to_lowercase()).replace("age", " age ");
        let has_range = text.split(|c: char| !c.is_ascii_digit()).filter(|digits| !digits.is_empty()).count() > 1;
        let letters = text.replace(|c: char| c.is_ascii_digit(), " ");
        let has = |known: &str| has_word(&letters, known);
        let is_open = text.contains(['+', '>', '<', '≥']) || has(OPEN_ENDED);
        let (says_recruits, says_age) = (has(OF_RECRUITS) || has("r"), has("age old olds yo"));
        ((says_recruits || (says_age && !has(OF_RETURNS))) && !has_range && !unit::has_time_offset(header))
            .then_some(Self { age, is_plain: says_recruits && says_age && !is_open })
    }
}

/// Whether a header speaks of recruits or returns.
pub fn says_offspring(header: &str) -> bool {
    let letters = header.replace(|c: char| c.is_ascii_digit(), " ");
    has_word(&letters, OF_RECRUITS) || has_word(&letters, OF_RETURNS)
}

/// Leaves out a unit in brackets, and of `Age 5 (1.3)` keeps the finer age.
fn without_aside(text: &str) -> String {
    match text.split_once(['(', '[']) {
        Some((name, aside)) if unit::is_unit(aside) => name.into(),
        Some((name, aside)) if aside.contains('.') => name.replace(|c: char| c.is_ascii_digit(), "") + aside,
        _ => text.into(),
    }
}

/// Whether a cell in a header's lower row could stand for an age.
pub fn could_be_age(text: &str) -> bool {
    AgeHeader::parse(text).is_some_and(|header| header.family.is_empty())
}

impl Code {
    fn digits(self) -> Option<(usize, usize)> {
        match self {
            Self::Whole(value, true) => Some((value / 10, value % 10)),
            Self::Whole(_, false) => None,
            Self::Pair(first, second) => Some((first, second)),
        }
    }

    /// The total age.
    pub fn age(self, notation: Notation) -> Option<usize> {
        let age = match (notation, self.digits(), self) {
            (Notation::GilbertRich, Some((total, _)), _) => total,
            (Notation::European, Some((fresh, sea)), _) => fresh + sea + 1,
            (_, _, Self::Whole(age, _)) => age,
            (_, _, Self::Pair(total, _)) => total,
        };
        (1..=OLDEST).contains(&age).then_some(age)
    }
}

impl Notation {
    /// The one notation that makes sense of all the codes of a table.
    pub fn of(codes: &[Code]) -> Self {
        let pairs: Vec<(usize, usize)> = codes.iter().filter_map(|code| code.digits()).collect();
        // No fish goes to sea after it returns, and none that returns has spent five winters in fresh water.
        let could_be_gilbert_rich =
            !pairs.is_empty() && pairs.iter().all(|(total, left)| (1..=*total).contains(left) && *total > 1);
        let has_marks = codes.iter().any(|code| matches!(code, Code::Pair(..)));
        let oldest = pairs.iter().map(|(first, _)| *first).max().unwrap_or(0);
        if has_marks {
            let is_decimal = pairs.iter().all(|(_, second)| *second == 0) && oldest > 2;
            match (is_decimal, could_be_gilbert_rich && oldest > 4) {
                (true, _) => Self::Total,
                (_, true) => Self::GilbertRich,
                _ => Self::European,
            }
        } else if could_be_gilbert_rich && oldest > 2 {
            Self::GilbertRich
        } else if pairs.len() == codes.len() && oldest > 0 && codes.len() > 1 && !pairs.contains(&(1, 0)) {
            // Total ages of two digits would run through 10. These have lost their dots: 12, 13, 22, 23.
            Self::European
        } else {
            Self::Total
        }
    }

    pub fn in_words(self) -> &'static str {
        match self {
            Self::Total => "",
            Self::European => ", in European notation",
            Self::GilbertRich => ", in Gilbert-Rich notation",
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ages(headers: &str) -> Vec<usize> {
        let codes: Vec<Code> = headers.split('|').map(|header| AgeHeader::parse(header).expect(header).code).collect();
        codes.iter().filter_map(|code| code.age(Notation::of(&codes))).collect()
    }

    #[test]
    fn every_notation_gives_total_ages() {
        for headers in [
            "Age 4|Age 5|Age 6+",
            "rec4|rec5|rec6plus",
            "X4|X5|X6.",
            "Age 4 Recruits|Age-5 (000s)|6 yr olds",
            "age04|age05|age06",
            "4.0|5.0|6.0",
            "1.2|1.3|2.3",
            "a1_2|a2_2|Age 6",
            "r12|r13|r23",
            "Age 4|Age 5|Age 6-8",
            "Age 4 (1.2)|Age 5 (2.2)|Age 6 (2.3)",
            "42|53|63",
            "4₂|5₂|6₃",
            "4_2|5(2)|6sub3",
            "RecruitsAge4.2|RecruitsAge5.3|RecruitsAge6.3",
        ] {
            assert_eq!(ages(headers), [4, 5, 6], "{headers}");
        }
        assert_eq!(ages("age9|age10|age11"), [9, 10, 11]);
        assert!(["V1", "ocean_2", "1994", "cv4", "R/S", "catch.1"].iter().all(|text| AgeHeader::parse(text).is_none()));
    }
}
