//! Which column of a table of broods holds what.

use super::age_header::{AgeHeader, Code, Notation, says_offspring};
use super::ages::{self, AgeColumn, Family};
use crate::data::role::{has_word, is_about_age, is_error};
use crate::data::roles::{AGE, CATCH, RECRUITS, RUN, SPAWNERS, YEAR};
use crate::data::{Role, Table, Yearly, as_key, list_numbers, unit};
use crate::keys::{Checked, Invalid, quoted_list};

pub const ROLES: [Role; 6] = [YEAR, SPAWNERS, RECRUITS, RUN, CATCH, AGE];
/// A sum and its parts differ by less than this share.
const ROUNDING: f64 = 1e-3;

#[derive(Default)]
pub struct Layout {
    pub spawners: usize,
    /// Of recruits, unless it proves to be the run.
    pub total: Option<usize>,
    pub run: Option<usize>,
    pub ages: Vec<AgeColumn>,
    notation: Option<Notation>,
    /// Whether the ages are said to be those of a run.
    pub has_run_ages: bool,
}

impl Layout {
    /// A long table is first given a column for each age.
    pub fn find(table: &mut Table) -> Checked<Self> {
        table.spread_slots(false)?;
        let spawners = table.required(SPAWNERS)?;
        let spread = super::long::spread_ages(table, spawners)?;
        let mut layout = Self { spawners, has_run_ages: spread == Some(RUN.key), ..Self::default() };
        let mut taken = vec![spawners];
        for role in ROLES.into_iter().filter(|role| Some(role.key) != spread && role.key != AGE.key) {
            taken.extend(table.named(role)?);
        }
        layout.ages = ages::named(table)?;
        let mut families =
            if layout.ages.is_empty() { Family::all(table, |at| !taken.contains(&at)) } else { Vec::new() };
        // By itself, `Recruitment (age 1)` is all of the recruits.
        let lone = families.iter().position(|family| matches!(&family.members[..], [(_, only)] if only.names_recruits));
        let lone = lone.map(|at| families.remove(at).members[0].0);
        let is_free = |at: usize| {
            let is_numbered = families.iter().flat_map(|family| &family.members).any(|(column, _)| *column == at);
            !is_numbered && layout.ages.iter().all(|(column, _)| *column != at)
        };
        let find = |role: Role| match spread {
            Some(key) if key == role.key => Ok(table.candidates(role, is_free).first().copied()),
            _ => table.column_among(role, is_free),
        };
        (layout.total, layout.run) = (find(RECRUITS)?.or(lone), find(RUN)?);
        layout.choose_ages(table, &families)?;
        layout.settle_lone_age(table);
        if table.keys.columns.contains_key(CATCH.key) && layout.total.or(layout.run).is_none() {
            // Ages that cannot be recruits share out the run that a named catch makes with the spawners.
            let sums = layout.age_sums(table);
            layout.has_run_ages |= ages::are_shares(&sums) || ages::part_of_run(table, spawners, &sums).is_some();
        }
        layout.warn_of_two_blocks(table);
        layout.warn_of_double_count(table);
        Ok(layout)
    }

    /// By itself, `Return (ages 3-6)` is a total that tells no age, as is `N at age 3` beside a spawning biomass.
    fn settle_lone_age(&mut self, table: &Table) {
        let ([(column, _)], true) = (&self.ages[..], table.keys.ages.is_empty()) else { return };
        let (column, text) = (*column, &table.headers[*column]);
        let Some(header) = AgeHeader::parse(text).filter(|header| header.family.is_empty()) else { return };
        let is_group = header.is_range() || (header.span.is_some() && says_offspring(text));
        let could_be_total = self.total.is_none() && (self.run.is_none() || says_offspring(text));
        if could_be_total && (is_group || unit::is_weight(table, SPAWNERS, self.spawners)) {
            (self.total, self.ages) = (Some(column), Vec::new());
        } else if is_group {
            self.ages.clear();
        }
    }

    fn warn_of_double_count(&self, table: &mut Table) {
        if let Some(column) = ages::counted_twice(table, &self.ages).filter(|_| !table.keys.ages.is_empty()) {
            let title = table.title(column);
            table.findings.warn(format!(
                "{title} is the sum of other columns that `ages` names, so their fish are counted twice. Take it out \
                 of `ages`."
            ));
        }
    }

    /// Stocks may stand side by side under the same headers.
    fn warn_of_two_blocks(&self, table: &mut Table) {
        let Some((key, column)) = self.total.map(|at| (RECRUITS.key, at)).or(self.run.map(|at| (RUN.key, at))) else {
            return;
        };
        if let Some(own) = table.partner(self.spawners, &table.namesakes(column)).filter(|own| *own != column) {
            table.findings.warn(format!(
                "{} and {} are in different blocks of columns of {}, and may be of different stocks. `{}` keeps to one.",
                table.title(self.spawners),
                table.title(column),
                table.name,
                table.columns_key(key, &[own])
            ));
        }
    }

    fn choose_ages(&mut self, table: &Table, families: &[Family]) -> Checked<()> {
        let whole = self.total.or(self.run);
        let Some(family) = families.iter().find(|family| family.is_credible(table, whole)) else { return Ok(()) };
        (self.ages, self.notation) = (family.ages(), Some(family.notation()));
        self.has_run_ages |= has_word(&family.words, "run");
        let members = &family.members;
        let first_with = |code: Code| members.iter().find(|(_, header)| header.code == code).map_or(0, |(at, _)| *at);
        let twins: Vec<[usize; 2]> = members
            .iter()
            .map(|(at, header)| [first_with(header.code), *at])
            .filter(|[first, at]| first != at)
            .collect();
        let rival = families
            .iter()
            .filter(|_| !family.words.is_empty())
            .find(|other| other.words != family.words && other.is_credible(table, whole));
        let doubt = twins.first().copied().or(rival.map(|other| [members[0].0, other.members[0].0]));
        if let Some([first, second]) = doubt.filter(|_| whole.is_none()) {
            // Of two whole sets, the returns are the greater. A lone twin, such as `Age 5+`, is one more age.
            if 2 * twins.len() >= members.len() {
                let fish = |side: usize| {
                    ages::row_sums(table, twins.iter().map(|pair| pair[side])).into_iter().flatten().sum::<f64>()
                };
                let lesser = usize::from(fish(1) <= fish(0));
                self.ages.retain(|(column, _)| twins.iter().all(|pair| pair[lesser] != *column));
            }
            return Err(table
                .fault(format!("both {} and {} could start the ages to sum", table.title(first), table.title(second)))
                .help(format!("name all that make up a brood, as in `{}`", self.ages_key(table))));
        }
        Ok(())
    }

    /// The key that would name the ages as they are now read.
    fn ages_key(&self, table: &Table) -> String {
        let entry = |(column, age): &AgeColumn| {
            let reference = table.reference(*column);
            let name = if reference.starts_with('"') {
                as_key(&table.headers[*column])
            } else {
                format!("\"column {reference}\"")
            };
            format!("{name} = {age}")
        };
        format!("ages = {{ {} }}", self.ages.iter().map(entry).collect::<Vec<_>>().join(", "))
    }

    /// Each row's total: as stated, or else the sum of its ages.
    pub fn totals(&self, table: &Table) -> Vec<Option<f64>> {
        self.total.map_or_else(|| self.age_sums(table), |column| table.glance(column))
    }

    pub fn total_in_words(&self, table: &Table) -> String {
        self.total.map_or("the sum of the ages".into(), |column| table.title(column))
    }

    fn age_sums(&self, table: &Table) -> Vec<Option<f64>> {
        ages::row_sums(table, self.ages.iter().map(|(column, _)| *column))
    }

    pub fn ages_in_words(&self, table: &Table) -> String {
        let (first, last) = (self.ages[0].0, self.ages[self.ages.len() - 1].0);
        let notation = self.notation.map_or("", Notation::in_words);
        if first == last {
            return format!("one age column ({}{notation})", table.title(first));
        }
        format!("{} age columns ({} to {}{notation})", self.ages.len(), table.title(first), table.title(last))
    }

    /// Whether a column holds numbers that could be fish, and has no part in the reading.
    fn is_unexplained(&self, table: &Table, column: usize) -> bool {
        let header = &table.headers[column];
        let is_derived =
            header.contains('/') || has_word(header, "per ln log rps id") || is_error(header) || is_about_age(header);
        let has_role =
            |role: &Role| role.tier(header).is_some() || table.named(*role).is_ok_and(|named| named.contains(&column));
        let is_read = self.total == Some(column) || self.ages.iter().any(|(at, _)| *at == column);
        !is_derived && !is_read && table.has_numbers(column) && !ROLES.iter().any(has_role)
    }

    /// Warns where the last totals lack parts whose ages are not known, since they may be unfinished.
    pub fn warn_of_unknown_parts(&self, series: &mut Yearly, totals: &[Option<f64>]) {
        let table = &series.table;
        let unknown: Vec<usize> = (0..table.headers.len()).filter(|at| self.is_unexplained(table, *at)).collect();
        let parts = unknown.iter().copied().chain(self.ages.iter().map(|(column, _)| *column));
        if unknown.is_empty() || !ages::mostly_agree(&ages::row_sums(table, parts), totals, ROUNDING) {
            return;
        }
        let last_with_fish =
            |at: &usize| table.glance(*at).iter().rposition(|value| value.is_some_and(|value| value > 0.0));
        let Some((last, column)) = unknown.iter().filter_map(|at| Some((last_with_fish(at)?, *at))).min() else {
            return;
        };
        let short: Vec<i64> =
            (last + 1..totals.len()).filter(|row| totals[*row].is_some()).map(|row| series.years[row]).collect();
        if !short.is_empty() {
            let title = table.title(column);
            series.table.findings.warn(format!(
                "The broods of {} may be unfinished: they have no fish under {title}, which is a part of the total. Give \
                 the parts their ages, as in `ages = {{ \"...\" = 5 }}`, or leave those years out with `exclude_years`.",
                list_numbers(&short)
            ));
        }
    }

    /// Warns of columns of numbers among the ages or next to them that are not summed. Where `ages` names the sum,
    /// only those count that are headed like its columns.
    pub fn warn_of_strays(&self, table: &mut Table) {
        let places = || self.ages.iter().map(|(column, _)| *column);
        let (Some(first), Some(last)) = (places().min(), places().max()) else { return };
        let sums = self.age_sums(table);
        let is_stray =
            |at: &usize| self.is_unexplained(table, *at) && !ages::mostly_agree(&table.glance(*at), &sums, ROUNDING);
        let mut strays: Vec<usize> = (0..first).rev().take_while(is_stray).collect();
        strays.extend((first..last).filter(is_stray).chain((last + 1..table.headers.len()).take_while(is_stray)));
        strays.retain(|at| !ages::is_subtotal(table, *at, &self.ages));
        let is_named = !table.keys.ages.is_empty();
        if is_named {
            let family = |at: usize| AgeHeader::parse(&table.headers[at]).map(|header| header.family);
            let is_twin = |at: usize| places().any(|own| table.headers[own] == table.headers[at]);
            strays
                .retain(|at| family(*at).is_some() && places().any(|own| family(own) == family(*at)) && !is_twin(*at));
        }
        if !strays.is_empty() {
            table.findings.warn(format!(
                "Left out of the sum of ages in {}: {}. If they are fish of the brood, add each with its total age to \
                 `{}`{}.",
                table.name,
                table.titles(&strays),
                self.ages_key(table),
                if is_named { "" } else { "; that key also ends this warning" }
            ));
        }
    }
}

/// The fault of a table that has spawners, and nothing to give their recruits.
pub fn no_recruits(table: &Table) -> Invalid {
    let mut mends =
        "name them with `columns = { recruits = \"...\" }`, or the columns of their ages with `ages = { \"...\" = 4 }`"
            .to_string();
    if table.headers.iter().any(|header| RECRUITS.tier(header).is_some()) {
        return table.absent(RECRUITS);
    }
    if matches!(table.column(CATCH), Ok(Some(_))) {
        mends = format!(
            "if the catch and the spawners make up the run, give the age at return, as in `return_age = 4`; else {mends}"
        );
    }
    let headers = quoted_list(&table.named_headers(), "and");
    table.fault(format!("no column is recognised as the recruits; the columns are {headers}")).help(mends)
}
