//! What a table holds, as far as its headers tell.

use super::roles::{AGE, CATCH, DAY, EFFORT, INDEX, RECRUITS, RUN, SPAWNERS, YEAR};
use super::schedules::SCHEDULES;
use super::{Broods, CatchIndex, DataKeys, Role, Table, brood, catch_index, draws};
use crate::keys::{Checked, Invalid, quoted_list};

/// An assessment's estimate of all of the stock, which a production model can follow.
const BIOMASS: Role = Role { key: "index", names: "tsb totalbiomass totalstockbiomass tbiomass biomass stockbiomass" };

#[derive(Clone, Debug, PartialEq)]
pub enum Contents {
    Broods,
    /// With the header of an estimated biomass, where that must stand in for an index.
    Catches(Option<String>),
    /// Of the parameters of this curve, or else of a production model.
    Draws(Option<&'static str>),
    Schedules,
    DailyCounts,
}

impl Contents {
    pub fn of(keys: &DataKeys) -> Checked<Self> {
        let parameters = ["log_alpha", "productivity", "alpha", "beta", "breakpoint", "max_recruits", "r", "k"]
            .map(|name| (name, draws::spellings(name)));
        let parameters = parameters.each_ref().map(|(key, names)| Role { key, names });
        let roles = [&brood::ROLES[..], &[INDEX, EFFORT, DAY], &SCHEDULES, &parameters].concat();
        let table = Table::open(keys, &roles)?;
        let is_named = |role: Role| keys.columns.contains_key(role.key);
        let has = |role: Role| is_named(role) || !table.candidates(role, |_| true).is_empty();
        let is_drawn = |name: &str| {
            let is_headed = |role: &Role| is_named(*role) || !draws::columns_of(&table, *role).is_empty();
            parameters.iter().any(|role| role.key == name && is_headed(role))
                || !draws::columns_in_other_form(&table, name).is_empty()
        };
        let has_slot = |role: Role| {
            table.slots().is_some_and(|[slot, _]| table.distinct(slot).iter().any(|name| role.tier(name).is_some()))
        };
        let is_by_age = has(AGE) && (table.slots().is_some() || SCHEDULES[..2].iter().all(|role| has(*role)));
        let has_index = has(INDEX) || has(EFFORT) || table.headers.iter().any(|header| header.starts_with("obsI"));
        // A yearly table may date its surveys.
        let is_daily = has(DAY) && Broods::read(keys).is_err() && CatchIndex::read(keys).is_err();
        Ok(if keys.index.is_some() || is_named(INDEX) || is_named(EFFORT) {
            Self::Catches(None)
        } else if !has(YEAR) && is_drawn("beta") && ["log_alpha", "productivity", "alpha"].into_iter().any(is_drawn) {
            Self::Draws(Some("ricker"))
        } else if !has(YEAR) && is_drawn("productivity") && ["breakpoint", "max_recruits"].into_iter().any(is_drawn) {
            Self::Draws(Some("hockey_stick"))
        } else if !has(YEAR) && is_drawn("r") && is_drawn("k") {
            Self::Draws(None)
        } else if has(SPAWNERS) && (!is_daily || has(RECRUITS)) {
            let says_broods = [SPAWNERS, RECRUITS, RUN].into_iter().any(is_named) || keys.recruit_scale.is_some();
            let has_only_index = has_index && !has(RECRUITS) && !has(RUN);
            if !says_broods && has(CATCH) && (has_only_index || has_spawning_biomass(&table)) && !gives_curve(keys) {
                Self::catches(&table, has_index)
            } else {
                Self::Broods
            }
        } else if has_slot(SPAWNERS) {
            Self::Broods
        } else if is_by_age {
            Self::Schedules
        } else if is_daily {
            Self::DailyCounts
        } else if has(CATCH) || has_index {
            Self::catches(&table, has_index)
        } else if has(RECRUITS) || has(RUN) {
            Self::Broods
        } else {
            draws::refuse_long(&table, &parameters)?;
            return Err(unknown(&table));
        })
    }

    /// The same table, where the user has asked for a production model.
    pub fn as_catches(keys: &DataKeys) -> Checked<Self> {
        let table = Table::open(keys, &catch_index::ROLES)?;
        let has = |role: Role| keys.columns.contains_key(role.key) || !table.candidates(role, |_| true).is_empty();
        Ok(Self::catches(&table, keys.index.is_some() || has(INDEX) || has(EFFORT)))
    }

    fn catches(table: &Table, has_index: bool) -> Self {
        let biomass =
            [BIOMASS, SPAWNERS].into_iter().find_map(|role| table.candidates(role, |_| true).first().copied());
        Self::Catches(biomass.filter(|_| !has_index).map(|at| table.headers[at].clone()))
    }
}

fn has_spawning_biomass(table: &Table) -> bool {
    matches!(table.column(SPAWNERS), Ok(Some(column)) if super::unit::is_weight(table, SPAWNERS, column))
}

/// Whether there are recruits, in a unit that is the spawners' or can be turned into it.
fn gives_curve(keys: &DataKeys) -> bool {
    Broods::read(keys).is_ok_and(|broods| broods.unit_clash.is_none_or(|clash| clash.factor.is_some()))
}

fn unknown(table: &Table) -> Invalid {
    let mut labels = table.distinct(0);
    labels.retain(|label| [SPAWNERS, RECRUITS, CATCH, INDEX].iter().any(|role| role.tier(label).is_some()));
    if !labels.is_empty() {
        return table
            .fault(format!("it has rows headed {}, and no row for each year", quoted_list(&labels, "and")))
            .help("a fit needs several years: save a table with a row for each, and a column for each quantity");
    }
    let headers = quoted_list(&table.named_headers(), "and");
    table
        .fault(format!("no column is recognised as spawners, catches or draws of a curve; the columns are {headers}"))
        .help(
            "name them, with a row for each year: `columns = { spawners = \"...\", recruits = \"...\" }` or \
         `columns = { catch = \"...\", index = \"...\" }`; with a row for each draw of a Ricker curve: \
         `columns = { log_alpha = \"...\", beta = \"...\" }`, or of a hockey stick: \
         `columns = { productivity = \"...\", breakpoint = \"...\" }`. A curve of numbers against biomass also needs \
         `model.kind = \"age\"`",
        )
}
