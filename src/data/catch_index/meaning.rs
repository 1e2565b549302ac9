//! What a header or its values say against taking a column as a catch or an index.

use crate::data::role::{has_word, is_among, simplify, words_of};
use crate::data::roles::CATCH;
use crate::data::table::Table;
use crate::data::unit::{UnitClash, is_known_unit};
use crate::keys::Checked;

/// Whole headers that say when or where a row was taken.
const LABELS: &str = "month mon mo day date week season seas quarter qtr timing fleet flt area gear id";
const NOT_CATCHES: &str = "tac tacs quota quotas allowable advice advised abc acl ofl limit effort days hours \
                           price value revenue cpue lpue index ssb biomass";
/// These make a part of the catch of such a header, as in `Non-quota`.
const OF_FLEETS: &str = "non over fleet fishery";
/// The catch as it was declared, and as scientists judge it to have been.
const VERSIONS: [&str; 2] = ["official reported nominal", "estimate estimates estimated ices wg assessment"];
/// An estimate of these adds to what was declared.
const ADDITIONS: &str =
    "discard discards discarded unreported unallocated misreported iuu illegal recreational bycatch";

pub fn is_label(header: &str) -> bool {
    is_among(&simplify(header), LABELS)
}

pub fn is_not_catch(header: &str) -> bool {
    is_label(header) || has_word(header, NOT_CATCHES) && !has_word(header, OF_FLEETS)
}

/// Whether a header is that of an interval's end: `2.5%`, R's `X97.5.`, `q05` or `L95`.
pub fn is_bound(header: &str) -> bool {
    let name = simplify(header);
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
    let level = &name[stem.len()..];
    let is_percent = stem.is_empty() && header.contains('%') && !level.is_empty() && level != "50";
    let is_tail = is_among(stem, "x q p l u ci") && is_among(level, "025 05 25 75 90 95 975");
    is_percent || is_tail || has_word(header, "ci lci uci lwr upr min max stderr")
}

/// Whether a header says that its values are logarithms. A log-normal model's index and a log book's are not.
pub fn is_logarithm(header: &str) -> bool {
    let is_joined =
        |start: &&str| simplify(header).strip_prefix(start).is_some_and(|rest| is_among(rest, "cpue index"));
    (has_word(header, "log ln log10 logged") || ["log", "ln"].iter().any(is_joined))
        && !has_word(header, "normal linear book books")
}

pub fn is_constant(table: &Table, column: usize) -> bool {
    let values: Vec<f64> = table.glance(column).into_iter().flatten().collect();
    values.len() > 1 && values.iter().all(|value| *value == values[0])
}

/// Refuses to add an estimate of the catch to the declared one.
pub fn refuse_versions(table: &Table, parts: &[usize]) -> Checked<()> {
    let find = |words: &str, but: Option<usize>| {
        let is_version = |header: &str| has_word(header, words) && !has_word(header, ADDITIONS);
        parts.iter().copied().find(|at| Some(*at) != but && is_version(&table.headers[*at]))
    };
    let declared = find(VERSIONS[0], None);
    let Some((declared, estimated)) = declared.zip(find(VERSIONS[1], declared)) else { return Ok(()) };
    let cause = format!("{} and {} look like two versions of one catch", table.title(declared), table.title(estimated));
    let choice = table.columns_key(CATCH.key, &[estimated]);
    Err(table.fault(cause).help(format!("choose with `{choice}`, or list there the columns to add up")))
}

/// The unit that ends a header. A bare `N` may be the north.
fn unit_of(header: &str) -> Option<&str> {
    let mut ends = header.match_indices(['_', ' ', '.', ',', '(', '[']).map(|(at, _)| &header[at..]);
    ends.find(|end| is_known_unit(end) && (end.contains(['(', '[']) || words_of(end) != ["n"]))
}

/// Refuses to add up columns whose headers state different units.
pub fn refuse_mixed_units(table: &Table, parts: &[usize]) -> Checked<()> {
    let mut stated = parts.iter().filter_map(|at| Some((*at, unit_of(&table.headers[*at])?)));
    let Some((first, unit)) = stated.next() else { return Ok(()) };
    // `mt` has no sure size, but is never as small as these.
    let is_smaller = |a: &str, b: &str| has_word(a, "kg kgs kilograms lb lbs pounds") && has_word(b, "mt");
    let differs = |(at, other): &(usize, &str)| {
        UnitClash::between(table, (CATCH, first), (CATCH, *at)).is_some()
            || is_smaller(unit, other)
            || is_smaller(other, unit)
    };
    let Some((other, _)) = stated.find(differs) else { return Ok(()) };
    let cause =
        format!("{} and {} are in different units, and cannot be added up", table.title(first), table.title(other));
    Err(table.fault(cause).help("convert the catches to one unit in the file, and head them with it"))
}
