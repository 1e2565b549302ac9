//! Files that are generated from the code must be current. `UPDATE=1 cargo test` rewrites them.

use crate::desk::{Desk, repository};
use serde_json::Value;

pub fn assert_current(file: &str, text: &str) {
    let path = repository().join(file);
    if std::env::var_os("UPDATE").is_some() {
        std::fs::write(&path, text).unwrap();
    }
    assert!(
        std::fs::read_to_string(path).unwrap().replace("\r\n", "\n") == text,
        "{file} is stale: run `UPDATE=1 cargo test`"
    );
}

#[test]
fn the_schema_and_the_page_of_keys_are_current() {
    let text = Desk::new().fishwheel("schema").succeeds().out;
    assert_current("schemas/scenario.schema.json", &text);
    let schema: Value = serde_json::from_str(&text).unwrap();
    let mut page = "# Scenario keys\n\nEvery key, generated from `fishwheel schema`. [scenarios.md](scenarios.md) says how files, cases and sweeps combine.\n".to_string();
    page += &section("Top level", &schema);
    for (name, definition) in
        schema["definitions"].as_object().unwrap().iter().filter(|(_, definition)| definition["properties"].is_object())
    {
        page += &section(name, definition);
    }
    assert_current("docs/keys.md", &page);
}

fn section(title: &str, table: &Value) -> String {
    let mut text = format!(
        "\n## {title}\n\n{}| Key | Value | Meaning |\n|---|---|---|\n",
        meaning(table).map_or(String::new(), |words| words + "\n\n")
    );
    for (key, form) in table["properties"].as_object().unwrap() {
        let forms =
            form["anyOf"].as_array().filter(|_| form["description"].is_null()).cloned().unwrap_or(vec![form.clone()]);
        let mut shapes: Vec<String> = Vec::new();
        shapes_of(form, &mut shapes);
        text += &format!(
            "| `{key}` | {} | {} |\n",
            shapes.join(", "),
            forms.iter().filter_map(meaning).collect::<Vec<_>>().join("<br>")
        );
    }
    text
}

fn meaning(form: &Value) -> Option<String> {
    let choices = form["oneOf"].as_array().into_iter().flatten().filter_map(meaning);
    let own = form["description"].as_str().map(|words| {
        form["const"].as_str().map_or(String::new(), |name| format!("`{name}`: ")) + &words.replace('\n', " ")
    });
    Some(own.into_iter().chain(choices).collect::<Vec<_>>().join("<br>")).filter(|words| !words.is_empty())
}

fn shapes_of(form: &Value, shapes: &mut Vec<String>) {
    let within = |inner: &Value| {
        let mut shapes = Vec::new();
        shapes_of(inner, &mut shapes);
        shapes.join(" or ")
    };
    if let Some(forms) = ["anyOf", "oneOf", "allOf"].iter().find_map(|key| form[*key].as_array()) {
        return forms.iter().for_each(|form| shapes_of(form, shapes));
    }
    let shape = match (form["$ref"].as_str().and_then(|target| target.rsplit('/').next()), form["type"].as_str()) {
        (Some("swept"), _) => "list or range".into(),
        (Some(name), _) => format!("[{name}](#{})", name.to_lowercase()),
        _ if form["const"].is_string() => format!("`{}`", form["const"]),
        _ if form["enum"].is_array() => {
            form["enum"].as_array().unwrap().iter().map(|choice| format!("`{choice}`")).collect::<Vec<_>>().join(", ")
        }
        (_, Some("array")) if form["items"].is_object() => format!("list of {}", within(&form["items"])),
        (_, Some("object")) if form["additionalProperties"].is_object() => {
            format!("names, each with {}", within(&form["additionalProperties"]))
        }
        (_, kind) => {
            kind.unwrap_or("any").replace("object", "table").replace("string", "text").replace("array", "list")
        }
    };
    if !shapes.contains(&shape) {
        shapes.push(shape);
    }
}
