//! Lists of alternatives, such as curves and policy families, that a key chooses among by name.

use super::{Checked, Invalid, Table, fields, read_known};
use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::de::DeserializeOwned;

/// The keys of one alternative, and how to make it from them in a `Context`.
pub trait Keys<Context, Made>: DeserializeOwned + JsonSchema {
    fn build(self, context: &Context) -> Checked<Made>;
}

/// One entry in a list of alternatives.
pub struct Kind<Context, Made> {
    pub name: &'static str,
    pub keys: fn() -> &'static [&'static str],
    pub schema: fn(&mut SchemaGenerator) -> Schema,
    /// Reads this alternative's keys and leaves any others in the table alone.
    pub build: fn(&Table, &Context) -> Checked<Made>,
}

impl<Context, Made> Kind<Context, Made> {
    pub const fn of<K: Keys<Context, Made>>(name: &'static str) -> Self {
        Self {
            name,
            keys: fields::<K>,
            schema: K::json_schema,
            build: |table, context| read_known::<K>(table)?.build(context),
        }
    }
}

/// The alternative that `table[key]` names.
pub fn choose<'a, C, M>(kinds: &'a [Kind<C, M>], table: &Table, key: &str) -> Checked<&'a Kind<C, M>> {
    choose_name(&names(kinds), table, key).map(|place| &kinds[place])
}

pub fn names<C, M>(kinds: &[Kind<C, M>]) -> Vec<&'static str> {
    kinds.iter().map(|kind| kind.name).collect()
}

/// The place of `table[key]` among the names.
pub fn choose_name(names: &[&str], table: &Table, key: &str) -> Checked<usize> {
    let Some(value) = table.get(key) else {
        return Err(match table.keys().find(|given| super::suggest(given, &[key]).is_some()) {
            Some(typo) => Invalid::unknown("key", typo, &[key]).at(typo),
            None => Invalid::missing(key).help(format!("set `{key}` to {}", super::quoted_list(names, "or"))),
        });
    };
    let name: String = super::read(value).map_err(|invalid| invalid.at(key))?;
    names.iter().position(|known| *known == name).ok_or_else(|| Invalid::unknown(key, &name, names).at(key))
}
