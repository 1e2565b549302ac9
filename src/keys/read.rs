//! A serde reader over the key tree that keeps the file's order and the path to a fault.
//!
//! It refuses unknown keys, NaN and infinities everywhere, and takes `1e4` for a whole number.

use super::{At, Checked, Invalid, Table, Value};
use serde::de::{self, DeserializeOwned, DeserializeSeed, IntoDeserializer, Visitor};
use serde::{Deserialize, Deserializer};
use std::cell::Cell;
use std::fmt::Display;

pub fn read<T: DeserializeOwned>(value: &Value) -> Checked<T> {
    T::deserialize(Reader(value))
}

/// Reads the struct's own keys from a table that other readers share. See [`refuse_unknown`].
pub fn read_known<T: DeserializeOwned>(table: &Table) -> Checked<T> {
    let known = fields::<T>();
    let entries = table.iter().filter(|(key, _)| known.contains(&key.as_str()));
    T::deserialize(de::value::MapAccessDeserializer::new(Entries { entries, pending: None }))
}

/// Refuses a key that is in none of the lists.
pub fn refuse_unknown(table: &Table, known: &[&[&str]]) -> Checked<()> {
    match table.keys().find(|key| !known.iter().any(|list| list.contains(&key.as_str()))) {
        Some(key) => Err(Invalid::unknown("key", key, &known.concat()).at(key)),
        None => Ok(()),
    }
}

/// The keys of a struct.
pub fn fields<T: DeserializeOwned>() -> &'static [&'static str] {
    struct Probe<'a>(&'a mut &'static [&'static str]);

    impl<'de> de::Deserializer<'de> for Probe<'_> {
        type Error = de::value::Error;

        fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Self::Error> {
            Err(de::Error::custom(""))
        }

        fn deserialize_struct<V: Visitor<'de>>(
            self,
            _: &str,
            fields: &'static [&'static str],
            _: V,
        ) -> Result<V::Value, Self::Error> {
            *self.0 = fields;
            Err(de::Error::custom(""))
        }

        serde::forward_to_deserialize_any! {
            bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf option unit
            unit_struct newtype_struct seq tuple tuple_struct map enum identifier ignored_any
        }
    }

    let mut fields: &[&str] = &[];
    // The probe always stops with an error, once it has seen the names.
    T::deserialize(Probe(&mut fields)).ok();
    fields
}

thread_local! {
    /// Serde lets a type pass only text to its reader's error, so the whole fault travels here.
    static NESTED_FAULT: Cell<Option<Invalid>> = const { Cell::new(None) };
}

/// Reads a value in the way that `pick` chooses from its shape.
pub fn by_shape<'de, D: Deserializer<'de>, T>(reader: D, pick: fn(&Value) -> Checked<T>) -> Result<T, D::Error> {
    pick(&Value::deserialize(reader)?).map_err(|invalid| {
        let text = invalid.to_string();
        NESTED_FAULT.set(Some(invalid));
        de::Error::custom(text)
    })
}

struct Reader<'a>(&'a Value);

impl Reader<'_> {
    fn mismatch(&self, wanted: &str) -> Invalid {
        let found = match self.0 {
            Value::Table(_) => "a table".into(),
            Value::Array(_) => "a list".into(),
            Value::String(_) => format!("the text {}", self.0),
            other => other.to_string(),
        };
        let quoted_number = self.0.as_str().is_some_and(|text| text.trim().parse::<f64>().is_ok());
        let help = if quoted_number { "remove the quotes".into() } else { format!("write {wanted}") };
        Invalid::new(format!("expected {wanted}, but found {found}")).help(help)
    }

    fn whole(&self) -> Option<i64> {
        match self.0 {
            Value::Integer(value) => Some(*value),
            Value::Float(value) if value.fract() == 0.0 && value.abs() < 9e18 => Some(*value as i64),
            _ => None,
        }
    }
}

/// Methods that accept only the kinds of value in a pattern, and otherwise say what was wanted.
macro_rules! only {
    ($($method:ident($($argument:ty),*): $pattern:pat => $wanted:literal,)*) => {$(
        fn $method<V: Visitor<'de>>(self, $(_: $argument,)* visitor: V) -> Checked<V::Value> {
            if matches!(self.0, $pattern) { self.deserialize_any(visitor) } else { Err(self.mismatch($wanted)) }
        }
    )*};
}

impl<'de> de::Deserializer<'de> for Reader<'_> {
    type Error = Invalid;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Checked<V::Value> {
        match self.0 {
            Value::String(text) => visitor.visit_str(text),
            Value::Integer(value) => visitor.visit_i64(*value),
            Value::Float(value) if value.is_finite() => visitor.visit_f64(*value),
            Value::Float(_) => Err(self.mismatch("a finite number")),
            Value::Boolean(value) => visitor.visit_bool(*value),
            Value::Datetime(_) => Err(self.mismatch("a number or text in quotes")),
            Value::Array(items) => visitor.visit_seq(Items(items.iter().enumerate())),
            Value::Table(table) => visitor.visit_map(Entries { entries: table.iter(), pending: None }),
        }
    }

    only! {
        deserialize_f64(): Value::Integer(_) | Value::Float(_) => "a number",
        deserialize_bool(): Value::Boolean(_) => "true or false",
        deserialize_string(): Value::String(_) => "text in quotes",
        deserialize_seq(): Value::Array(_) => "a list in square brackets",
        deserialize_map(): Value::Table(_) => "a table",
    }

    fn deserialize_i64<V: Visitor<'de>>(self, visitor: V) -> Checked<V::Value> {
        visitor.visit_i64(self.whole().ok_or_else(|| self.mismatch("a whole number"))?)
    }

    fn deserialize_u64<V: Visitor<'de>>(self, visitor: V) -> Checked<V::Value> {
        let value = self.whole().and_then(|value| u64::try_from(value).ok());
        visitor.visit_u64(value.ok_or_else(|| self.mismatch("a whole number that is 0 or more"))?)
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, length: usize, visitor: V) -> Checked<V::Value> {
        match self.0 {
            Value::Array(items) if items.len() == length => self.deserialize_any(visitor),
            _ => Err(self.mismatch(&format!("a list of exactly {length} values"))),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Checked<V::Value> {
        visitor.visit_some(self)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: &str, visitor: V) -> Checked<V::Value> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_struct<V: Visitor<'de>>(self, _: &str, fields: &[&str], visitor: V) -> Checked<V::Value> {
        let wanted = || format!("a table with keys among {}", super::quoted_list(fields, "and"));
        refuse_unknown(self.0.as_table().ok_or_else(|| self.mismatch(&wanted()))?, &[fields])?;
        self.deserialize_any(visitor)
    }

    fn deserialize_enum<V: Visitor<'de>>(self, _: &str, variants: &[&str], visitor: V) -> Checked<V::Value> {
        let wanted = || format!("{} in quotes", super::quoted_list(variants, "or"));
        visitor.visit_enum(self.0.as_str().ok_or_else(|| self.mismatch(&wanted()))?.into_deserializer())
    }

    serde::forward_to_deserialize_any! {
        i8 i16 i32 u8 u16 u32 f32 char str bytes byte_buf unit unit_struct tuple_struct identifier ignored_any
    }
}

struct Items<'a>(std::iter::Enumerate<std::slice::Iter<'a, Value>>);

impl<'de> de::SeqAccess<'de> for Items<'_> {
    type Error = Invalid;

    fn next_element_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Checked<Option<S::Value>> {
        self.0.next().map(|(index, item)| seed.deserialize(Reader(item)).at(index)).transpose()
    }
}

struct Entries<'a, I> {
    entries: I,
    pending: Option<(&'a String, &'a Value)>,
}

impl<'de, 'a, I: Iterator<Item = (&'a String, &'a Value)>> de::MapAccess<'de> for Entries<'a, I> {
    type Error = Invalid;

    fn next_key_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Checked<Option<S::Value>> {
        self.pending = self.entries.next();
        self.pending.map(|(key, _)| seed.deserialize(key.as_str().into_deserializer()).at(key)).transpose()
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Checked<S::Value> {
        let (key, value) = self.pending.take().ok_or_else(|| Invalid::new("a value has no key"))?;
        seed.deserialize(Reader(value)).at(key)
    }
}

impl de::Error for Invalid {
    fn custom<T: Display>(cause: T) -> Self {
        NESTED_FAULT.take().unwrap_or_else(|| Self::new(cause))
    }

    fn unknown_variant(variant: &str, expected: &'static [&'static str]) -> Self {
        Self::unknown("choice", variant, expected)
    }

    fn missing_field(field: &'static str) -> Self {
        Self::missing(field)
    }
}

#[cfg(test)]
mod tests {
    use crate::keys::from_text;

    #[derive(serde::Deserialize, Debug)]
    struct Outer {
        inner: Vec<Inner>,
    }

    #[derive(serde::Deserialize, Debug)]
    struct Inner {
        replicates: usize,
    }

    #[test]
    fn a_whole_float_is_a_count() {
        assert_eq!(from_text::<Outer>("inner = [{ replicates = 1e4 }]").unwrap().inner[0].replicates, 10_000);
    }

    #[test]
    fn a_typo_has_a_path_and_a_suggestion() {
        let invalid = from_text::<Outer>("inner = [{ replicates = 1 }, { replicats = 1 }]").unwrap_err();
        assert_eq!(invalid.key, ["inner", "1", "replicats"]);
        assert!(invalid.help.unwrap().starts_with("did you mean `replicates`?"));
    }
}
