//! What a finished run prints: its main table, its findings and its warnings.

use super::terminal::{complain, print, table};
use crate::numeric::{show, show_count, show_digits};
use crate::output::{Frame, REPORT, Row, TableId};
use crate::report::{StockNames, goal_in_words, split_quantile};
use crate::{Error, Results};
use indexmap::{IndexMap, IndexSet};

const MOST_ROWS: usize = 40;
const MOST_NOTES: usize = 12;
/// A run of more cells has its goals in the report and the tables alone.
const MOST_GOALS: usize = 6;
/// Enough for the first cells, even with a hundred stocks.
const MOST_READ: usize = 30_000;
/// The quantiles that stand beside a quantity's value.
const QUANTILES: [&str; 3] = ["q025", "q50", "q975"];

/// The metrics that the terminal has no room for.
const LEFT_OUT: [&str; 10] = [
    "mean_reward",
    "sd_stock",
    "mean_escapement",
    "mean_harvest_rate",
    "p_closed",
    "risk1",
    "risk2",
    "gain",
    "mean_discards",
    "p_low_catch",
];

/// `repeat_failures` is for when the failures were not reported as they happened.
pub fn print_results(results: &Results, repeat_failures: bool) -> Result<(), Error> {
    let manifest = &results.manifest;
    let labels: Vec<String> =
        ["case".to_string()].into_iter().chain(manifest.sweep.iter().map(|swept| swept.column.clone())).collect();
    let mut text = format!(
        "{}: {} cell{}\n\n",
        manifest.name,
        show_count(manifest.cells as u64),
        if manifest.cells == 1 { "" } else { "s" }
    );
    let (numbers, metrics) =
        (results.read(TableId::Quantities, MOST_READ)?, results.read(TableId::Summary, MOST_READ)?);
    let stocks = StockNames::of(numbers.rows());
    text += &goals(results, &numbers, &labels)?;
    let main = [summary(&metrics, &stocks, &labels), season(results, &labels)?, quantities(&numbers, &stocks, &labels)];
    let each_stock = [risks(&metrics, &stocks, &labels), points_of_stocks(&numbers, &stocks, &labels)];
    let is_filled = |(_, rows): &&Grid| !rows.is_empty();
    for (header, rows) in main.iter().find(is_filled).into_iter().chain(each_stock.iter().find(is_filled)) {
        text += &table(header, &rows[..rows.len().min(MOST_ROWS)]);
        text += if rows.len() > MOST_ROWS { "... and more in the Parquet tables.\n\n" } else { "\n" };
    }
    if manifest.cells == 1 {
        let policies = results.read(TableId::Policies, MOST_ROWS)?;
        policies
            .rows()
            .filter(|row| row.text("preparation") == "tuned")
            .for_each(|row| text += &format!("{}, tuned: {}\n", row.text("policy"), row.text("description")));
    }
    let notes = results.read(TableId::Notes, 100_000)?;
    let of_kind = |kind: &str| {
        let sentence = |row: Row| {
            let about = [row.text("case"), row.text("hypothesis"), row.text("policy")]
                .into_iter()
                .filter(|name| !["", "all"].contains(name));
            about.chain([row.text("text")]).collect::<Vec<_>>().join(": ")
        };
        let mut said: IndexMap<String, Vec<Row>> = IndexMap::new();
        notes
            .rows()
            .filter(|row| row.text("kind") == kind)
            .for_each(|row| said.entry(sentence(row)).or_default().push(row));
        // Each sentence names the swept values that all its cells share.
        let placed = |(sentence, rows): (String, Vec<Row>)| {
            let shared = labels[1..].iter().filter_map(|column| {
                let value = cell_text(rows[0], column);
                rows.iter().all(|row| cell_text(*row, column) == value).then(|| format!("{column} = {value}: "))
            });
            shared.chain([sentence]).collect::<String>()
        };
        let more = (said.len() > MOST_NOTES).then(|| format!("... and more {kind}s in notes.parquet."));
        said.into_iter().take(MOST_NOTES).map(placed).chain(more)
    };
    of_kind("finding").for_each(|finding| text += &format!("{finding}\n"));
    print(&format!("{text}Report: {}\n", results.folder().join(REPORT).display()))?;
    of_kind("warning").for_each(|warning| complain(&format!("warning: {warning}")));
    if manifest.failed_cells > 0 {
        let cells = if repeat_failures { results.read(TableId::Cells, 1_000_000)? } else { Default::default() };
        let failed = cells.rows().filter(|row| row.text("status") == "failed").take(MOST_NOTES);
        failed.for_each(|row| complain(&format!("error: cell {} failed: {}", row.cell(), row.text("message"))));
        complain(&format!(
            "error: {} of {} cells failed; cells.parquet says why",
            manifest.failed_cells, manifest.cells
        ));
    }
    Ok(())
}

type Grid = (Vec<String>, Vec<Vec<String>>);

fn cell_text(row: Row, column: &str) -> String {
    match row.display(column) {
        Some(flag) if flag == "true" || flag == "false" => flag,
        text => row
            .number(column)
            .map(show)
            .or(text.filter(|text| column != "hypothesis" || text != "all"))
            .unwrap_or_default(),
    }
}

/// The paragraphs on Smsy and the goal range, each followed by a blank line.
fn goals(results: &Results, numbers: &Frame, labels: &[String]) -> Result<String, Error> {
    let (manifest, mut text) = (&results.manifest, String::new());
    if manifest.cells > MOST_GOALS {
        return Ok(text);
    }
    let (policies, rows) = (results.read(TableId::Policies, MOST_READ)?, numbers.rows().collect::<Vec<_>>());
    for rows in rows.chunk_by(|a, b| a.cell() == b.cell()) {
        let is_managed = policies.rows().any(|row| row.cell() == rows[0].cell());
        let label = |column: &String| match (column.as_str(), cell_text(rows[0], column)) {
            (_, value) if value.is_empty() => value,
            ("case", name) => format!("{name}: "),
            (_, value) => format!("{column} = {value}: "),
        };
        let place: String = labels.iter().map(label).collect();
        for paragraph in goal_in_words(rows, is_managed, manifest.unit.as_deref()) {
            text += &format!("{place}{paragraph}\n\n");
        }
    }
    Ok(text)
}

/// A row that names a line's cell, and the text in each of the line's columns.
type Line<'a> = (Row<'a>, IndexMap<&'a str, String>);

/// One number of a table whose columns come from its rows.
struct Entry<'a> {
    row: Row<'a>,
    /// What its line is about, beyond the row's cell.
    line: Vec<String>,
    column: &'a str,
    text: String,
}

/// `keys` head the parts of each entry's `line`. The `leading` columns come first, and others as they appear.
fn pivot<'a>(entries: impl Iterator<Item = Entry<'a>>, labels: &[String], keys: &[&str], leading: &[&'a str]) -> Grid {
    let mut lines: IndexMap<(usize, Vec<String>), Line> = IndexMap::new();
    let mut columns: IndexSet<&str> = leading.iter().copied().collect();
    for Entry { row, line, column, text } in entries {
        let is_full = lines.len() > MOST_ROWS;
        let place = lines.entry((row.cell(), line));
        if !is_full || matches!(place, indexmap::map::Entry::Occupied(_)) {
            place.or_insert((row, IndexMap::new())).1.insert(column, text);
            columns.insert(column);
        }
    }
    let mut rows = Vec::new();
    for ((_, line), (row, values)) in lines {
        let numbers = columns.iter().map(|column| values.get(column).cloned().unwrap_or_default());
        rows.push(labels.iter().map(|label| cell_text(row, label)).chain(line).chain(numbers).collect());
    }
    (labels.iter().cloned().chain(keys.iter().chain(&columns).map(|name| name.to_string())).collect(), rows)
}

/// One row for each cell and policy, with the metrics across.
fn summary(metrics: &Frame, stocks: &StockNames, labels: &[String]) -> Grid {
    let is_shown = |metric: &str| !LEFT_OUT.contains(&metric) && stocks.split(metric).is_none();
    let entries =
        metrics.rows().filter(|row| row.text("hypothesis") == "all" && is_shown(row.text("metric"))).map(|row| {
            let error = row.number("se").filter(|se| *se > 0.0 && ["objective", "cost"].contains(&row.text("metric")));
            let text =
                cell_text(row, "value") + &error.map_or(String::new(), |se| format!(" ± {}", show_digits(se, 2)));
            Entry { row, line: vec![row.text("policy").into()], column: row.text("metric"), text }
        });
    pivot(entries, labels, &["policy"], &[])
}

/// One row for each stock, with its risk under each policy.
fn risks(metrics: &Frame, stocks: &StockNames, labels: &[String]) -> Grid {
    let entries = metrics.rows().filter(|row| row.text("hypothesis") == "all").filter_map(|row| {
        let (_, stock) = stocks.split(row.text("metric")).filter(|(metric, _)| *metric == "risk1")?;
        Some(Entry { row, line: vec![stock.into()], column: row.text("policy"), text: cell_text(row, "value") })
    });
    pivot(entries, labels, &["risk1 of"], &[])
}

fn points_of_stocks(numbers: &Frame, stocks: &StockNames, labels: &[String]) -> Grid {
    const SHOWN: [&str; 7] = [
        "model.smsy",
        "model.smsy.q025",
        "model.smsy.q975",
        "goal.90.lower",
        "goal.90.upper",
        "model.msy",
        "model.umsy",
    ];
    let entries = numbers.rows().filter_map(|row| {
        let (column, stock) = stocks.split(row.text("name")).filter(|(name, _)| SHOWN.contains(name))?;
        let line = vec![cell_text(row, "hypothesis"), stock.into()];
        Some(Entry { row, line, column, text: cell_text(row, "value") })
    });
    pivot(entries, labels, &["hypothesis", "stock"], &SHOWN)
}

/// One row for each quantity, with its quantiles beside its value.
fn quantities(numbers: &Frame, stocks: &StockNames, labels: &[String]) -> Grid {
    let mut entries = Vec::new();
    for row in numbers.rows().filter(|row| stocks.split(row.text("name")).is_none()) {
        let entry = |name: &str, column, source: &str| {
            let line = vec![cell_text(row, "hypothesis"), cell_text(row, "policy"), name.into()];
            Entry { row, line, column, text: cell_text(row, source) }
        };
        match split_quantile(row.text("name")) {
            Some((name, ending)) if QUANTILES.contains(&ending) => entries.push(entry(name, ending, "value")),
            Some(_) => {}
            None => entries.extend(["value", "se"].map(|column| entry(row.text("name"), column, column))),
        }
    }
    pivot(entries.into_iter(), labels, &["hypothesis", "policy", "name"], &["value", "se"])
}

fn season(results: &Results, labels: &[String]) -> Result<Grid, Error> {
    let columns = ["policy", "period", "decision", "risk", "run_mean", "run_sd"];
    let header: Vec<String> = labels.iter().cloned().chain(columns.map(String::from)).collect();
    let frame = results.read(TableId::Season, MOST_ROWS + 1)?;
    let line = |row: Row| header.iter().map(|column| cell_text(row, column)).collect();
    let rows = frame.rows().take(MOST_ROWS + 1).map(line).collect();
    Ok((header, rows))
}
