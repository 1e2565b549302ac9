//! A tree of keys as TOML that reads back in the same order.
//!
//! The order of swept keys numbers the cells, and that of decisions or states their columns. In a whole file the
//! `toml` crate writes plain values before tables, so its text can be another scenario.

use crate::keys::{Table, Value};

/// A whole file. A table gets a header only if no plain value follows it, since a header ends its parent's keys.
pub fn document(tree: &Table) -> String {
    let mut text = String::new();
    write_table(&mut text, "", tree);
    text
}

fn write_table(text: &mut String, prefix: &str, table: &Table) {
    let plain = plain_entries(table);
    for entry in table.iter().take(plain) {
        *text += &(assignment(entry) + "\n");
    }
    for (key, value) in table.iter().skip(plain) {
        let path = format!("{prefix}{}", quoted(key));
        for inner in under_headers(value) {
            if value.is_array() {
                *text += &format!("\n[[{path}]]\n");
            } else if inner.is_empty() || plain_entries(inner) > 0 {
                *text += &format!("\n[{path}]\n");
            }
            write_table(text, &format!("{path}."), inner);
        }
    }
}

/// How many of the first entries must be written as `key = value`.
fn plain_entries(table: &Table) -> usize {
    table.len() - table.values().rev().take_while(|value| !under_headers(value).is_empty()).count()
}

/// The tables of a value that could be written under headers, or none.
fn under_headers(value: &Value) -> Vec<&Table> {
    let items = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
    items.iter().map(Value::as_table).collect::<Option<_>>().unwrap_or_default()
}

fn assignment((key, value): (&String, &Value)) -> String {
    format!("{} = {value}", quoted(key))
}

fn quoted(key: &str) -> String {
    if !key.is_empty() && key.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c)) {
        return key.into();
    }
    let escape = |c: char| match c {
        '"' | '\\' => format!("\\{c}"),
        _ if c.is_control() => format!("\\u{:04X}", u32::from(c)),
        _ => c.to_string(),
    };
    format!("\"{}\"", key.chars().map(escape).collect::<String>())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::seeded;
    use crate::scenario::layers::visit_paths;
    use crate::scenario::{Scenario, Template};
    use proptest::prelude::*;

    fn table_of(value: impl Strategy<Value = Value>) -> impl Strategy<Value = Table> {
        prop::collection::vec(("[a-c.\"'\\\\ é\n\u{7f}]{0,2}", value), 0..5).prop_map(Table::from_iter)
    }

    fn any_value() -> impl Strategy<Value = Value> {
        let plain = prop_oneof![
            any::<i64>().prop_map(Value::from),
            any::<f64>().prop_map(Value::from),
            "[a\"'\\\\\r\n\0]{0,4}".prop_map(Value::from),
        ];
        plain.prop_recursive(4, 40, 4, |inner| {
            prop_oneof![
                prop::collection::vec(inner.clone(), 0..3).prop_map(Value::Array),
                table_of(inner).prop_map(Value::Table)
            ]
        })
    }

    // Tables are equal in any order, so the tests compare their debugging text.
    proptest! {
        #![proptest_config(seeded(500))]

        #[test]
        fn any_tree_reads_back_in_its_order(tree in table_of(any_value())) {
            prop_assert_eq!(format!("{:?}", document(&tree).parse::<Table>().unwrap()), format!("{tree:?}"));
        }
    }

    #[test]
    fn every_shipped_scenario_is_saved_as_the_same_ordered_tree() {
        let folder = tempfile::tempdir().unwrap();
        let saved = folder.path().join("scenario.toml");
        for Template { group, file, .. } in Template::all() {
            let shipped = Scenario::load(format!("{}/scenarios/{group}/{file}", env!("CARGO_MANIFEST_DIR")), &[]);
            let shipped = shipped.unwrap();
            std::fs::write(&saved, shipped.resolved()).unwrap();
            let again = Scenario::load_resolved(&saved).unwrap();
            let ordered = |scenario: &Scenario, key: &String| {
                let mut section = Table::from_iter([(key.clone(), scenario.tree[key].clone())]);
                visit_paths(&mut section, &mut |file| *file = scenario.copy_names[&*file].clone());
                format!("{section:?}")
            };
            assert_eq!(again.tree.len(), shipped.tree.len(), "{file}");
            shipped.tree.keys().for_each(|key| assert_eq!(ordered(&again, key), ordered(&shipped, key), "{file}"));
        }
    }
}
