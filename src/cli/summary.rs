//! What a finished run prints: its main table, its findings and its warnings.

use super::terminal::{complain, print, table};
use crate::numeric::{show, show_count, show_digits};
use crate::output::{REPORT, Row, TableId};
use crate::{Error, Results};
use indexmap::{IndexMap, IndexSet};

const MOST_ROWS: usize = 40;
const MOST_NOTES: usize = 12;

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
    let main = [summary, season, quantities]
        .into_iter()
        .map(|make| make(results, &labels))
        .find(|made| made.as_ref().map_or(true, |(_, rows)| !rows.is_empty()));
    if let Some((header, rows)) = main.transpose()? {
        text += &table(&header, &rows[..rows.len().min(MOST_ROWS)]);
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

/// A row that names a cell and a policy, and the text of each of their metrics.
type Line<'a> = (Row<'a>, IndexMap<&'a str, String>);

/// One row for each cell and policy, with the metrics across.
fn summary(results: &Results, labels: &[String]) -> Result<Grid, Error> {
    let (frame, keys) = (results.read(TableId::Summary, 4000)?, [labels, &["policy".into()]].concat());
    let mut lines: IndexMap<(usize, &str), Line> = IndexMap::new();
    for row in
        frame.rows().take(4000).filter(|row| row.text("hypothesis") == "all" && !LEFT_OUT.contains(&row.text("metric")))
    {
        let error = row.number("se").filter(|se| *se > 0.0 && ["objective", "cost"].contains(&row.text("metric")));
        let text = cell_text(row, "value") + &error.map_or(String::new(), |se| format!(" ± {}", show_digits(se, 2)));
        lines
            .entry((row.cell(), row.text("policy")))
            .or_insert((row, IndexMap::new()))
            .1
            .insert(row.text("metric"), text);
    }
    let metrics: IndexSet<&str> = lines.values().flat_map(|(_, values)| values.keys().copied()).collect();
    let line = |(row, values): &Line| {
        keys.iter()
            .map(|key| cell_text(*row, key))
            .chain(metrics.iter().map(|metric| values.get(metric).cloned().unwrap_or_default()))
            .collect()
    };
    Ok((
        keys.iter().cloned().chain(metrics.iter().map(|metric| metric.to_string())).collect(),
        lines.values().map(line).collect(),
    ))
}

fn plain(results: &Results, table: TableId, labels: &[String], columns: &[&str]) -> Result<Grid, Error> {
    let (frame, header): (_, Vec<String>) = (
        results.read(table, MOST_ROWS + 1)?,
        labels.iter().cloned().chain(columns.iter().map(|name| name.to_string())).collect(),
    );
    let rows = frame
        .rows()
        .take(MOST_ROWS + 1)
        .map(|row| header.iter().map(|column| cell_text(row, column)).collect())
        .collect();
    Ok((header, rows))
}

fn season(results: &Results, labels: &[String]) -> Result<Grid, Error> {
    plain(results, TableId::Season, labels, &["policy", "period", "decision", "risk", "run_mean", "run_sd"])
}

fn quantities(results: &Results, labels: &[String]) -> Result<Grid, Error> {
    plain(results, TableId::Quantities, labels, &["hypothesis", "policy", "name", "value", "se"])
}
