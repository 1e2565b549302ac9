//! A scenario written out in the order and with the comments of a template.
//!
//! A template's blocks are parted by blank lines. Each but the first holds one section, whose header may be a comment.
//! A comment of the form `# key = value` is a hint, which goes once that key is set.

use crate::keys::{Table, Value};

/// A dotted key and the comment on its line.
pub type Remark = (&'static str, String);

/// `defaults` is the template as it parses. Its lines stand wherever `scenario` has the same value.
pub fn write(template: &str, defaults: &Table, scenario: &Table, remarks: &[Remark]) -> String {
    let (mut sections, mut top) = (scenario.clone(), scenario.clone());
    sections.retain(|_, value| value.is_table());
    top.retain(|_, value| !value.is_table());
    let mut blocks = Vec::new();
    for block in template.replace("\r\n", "\n").trim_end().split("\n\n") {
        let Some(name) = block.lines().find_map(header) else {
            blocks.push(edit(block, "", &top, defaults, remarks));
            continue;
        };
        match (sections.remove(name), defaults.get(name).and_then(Value::as_table)) {
            (Some(Value::Table(keys)), before) => {
                blocks.push(edit(block, name, &keys, before.unwrap_or(&Table::new()), remarks))
            }
            (_, None) => blocks.push(block.into()),
            (_, Some(_)) => {}
        }
    }
    for (name, keys) in scenario.iter().filter(|(name, _)| sections.contains_key(*name)) {
        let block = format!("[{}]", as_key(name));
        blocks.extend(keys.as_table().map(|keys| edit(&block, name, keys, &Table::new(), remarks)));
    }
    blocks.join("\n\n") + "\n"
}

fn header(line: &str) -> Option<&str> {
    line.trim_start_matches("# ").strip_prefix('[')?.strip_suffix(']')
}

pub fn as_key(name: &str) -> String {
    let is_bare = !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    if is_bare { name.into() } else { Value::from(name).to_string() }
}

fn edit(block: &str, section: &str, keys: &Table, before: &Table, remarks: &[Remark]) -> String {
    let line_of = |(key, value): (&String, &Value)| {
        let remark = remarks.iter().find(|(path, _)| *path == format!("{section}.{key}"));
        format!("{} = {value}{}", as_key(key), remark.map_or(String::new(), |(_, remark)| format!(" # {remark}")))
    };
    let (mut lines, mut written) = (Vec::new(), Vec::new());
    for line in block.lines() {
        let key = line.trim_start_matches("# ").split_once(" = ").map_or("", |(key, _)| key);
        match keys.get_key_value(key) {
            None if header(line).is_some() => lines.push(line.trim_start_matches("# ").into()),
            None if line.starts_with('#') => lines.push(line.into()),
            None => {}
            Some(entry) => {
                lines.push(if before.get(key) == Some(entry.1) { line.into() } else { line_of(entry) });
                written.push(key);
            }
        }
    }
    lines.extend(keys.iter().filter(|(key, _)| !written.contains(&key.as_str())).map(line_of));
    lines.join("\n")
}
