//! The harvest rate of a learning policy over the stock and its belief (Walters and Hilborn 1975, Figures 3-4).

use super::MOST_OPEN;
use crate::numeric::{interpolate, show_digits};
use crate::output::{Row, TableId};
use crate::report::chart::{Chart, Heat, Mark};
use crate::report::digest::{Cell, Run, at, grouped};
use crate::report::markup::panels;
use indexmap::IndexMap;
use maud::Markup;

const COLUMNS: usize = 120;
const ROWS: usize = 48;

/// The law along the stock at each value of one belief, with the rest of the belief held still.
type Section<'a> = Vec<&'a [Row<'a>]>;

pub fn figures(run: &Run, cell: &Cell) -> Option<Markup> {
    let mut beliefs: Vec<&str> = cell.columns(TableId::ControlLaw).filter(|name| name.starts_with("belief_")).collect();
    let up = *beliefs.first()?;
    if !up.ends_with("_mean") {
        // The weights of hypotheses sum to 1, so the last follows from the others.
        beliefs.pop();
    }
    let (held, top) = (beliefs.get(1..)?, super::laws::top(cell)?);
    let policies = grouped(cell.rows(TableId::ControlLaw).filter(|row| row.number(up).is_some()), "policy");
    let maps = policies.iter().take(MOST_OPEN).flat_map(|(policy, rows)| {
        sections(rows, held).into_iter().map(move |section| {
            let value = |name: &&str| {
                let value = show_digits(section[0][0].number(name)?, 2);
                Some(format!(", {} {value}", name.trim_start_matches("belief_")))
            };
            map(run, format!("{policy}{}", held.iter().filter_map(value).collect::<String>()), &section, up, top)
        })
    });
    panels(
        "Colour is the first year's harvest rate, and its edges are isopleths. Where they stand upright, the belief \
         does not change the decision. An active policy differs from a passive one where it pays to experiment.",
        maps,
    )
}

/// A middle section at each of the lowest, middle and highest values of the first column that is held.
fn sections<'a>(rows: &'a [Row<'a>], held: &[&str]) -> Vec<Section<'a>> {
    let mut all: IndexMap<Vec<u64>, Section> = IndexMap::new();
    for law in rows.chunk_by(|a, b| at(*a, "stock") < at(*b, "stock")).filter(|law| law.len() > 1) {
        all.entry(held.iter().map(|name| at(law[0], name).to_bits()).collect()).or_default().push(law);
    }
    let level = |section: &Section| held.first().map_or(0.0, |name| at(section[0][0], name));
    let mut all: Vec<Section> = all.into_values().filter(|section| section.len() > 1).collect();
    all.sort_by(|a, b| level(a).total_cmp(&level(b)));
    let levels: Vec<&[Section]> = all.chunk_by(|a, b| level(a) == level(b)).collect();
    let is_shown = |place: usize| [0, levels.len() / 2, levels.len() - 1].contains(&place);
    let shown = levels.iter().enumerate().filter(|(place, _)| is_shown(*place));
    shown.map(|(_, same)| same[same.len() / 2].clone()).collect()
}

fn map(run: &Run, title: String, section: &Section, up: &str, top: f64) -> Option<Markup> {
    let centres = |low: f64, high: f64, count: usize| {
        (0..count).map(move |place| low + (high - low) * (place as f64 + 0.5) / count as f64)
    };
    let mut laws = section.clone();
    laws.sort_by(|a, b| at(a[0], up).total_cmp(&at(b[0], up)));
    laws.dedup_by(|a, b| at(a[0], up) == at(b[0], up));
    let beliefs: Vec<f64> = laws.iter().map(|law| at(law[0], up)).collect();
    let [low, .., high] = beliefs[..] else { return None };
    // The simulator interpolates the catch, and not the rate.
    let rates = |law: &&[Row]| {
        let (stocks, catches): (Vec<f64>, Vec<f64>) =
            law.iter().map(|row| (at(*row, "stock"), at(*row, "catch"))).unzip();
        centres(0.0, top, COLUMNS).map(|stock| interpolate(&stocks, &catches, stock) / stock).collect::<Vec<_>>()
    };
    let rates: Vec<Vec<f64>> = laws.iter().map(rates).collect();
    let columns: Vec<Vec<f64>> = (0..COLUMNS).map(|column| rates.iter().map(|law| law[column]).collect()).collect();
    let mut values = Vec::with_capacity(ROWS * COLUMNS);
    for belief in centres(low, high, ROWS) {
        values.extend(columns.iter().map(|column| interpolate(&beliefs, column, belief)));
    }
    let mut chart = Chart::new(title, run.term("stock").axis().ending(top), run.term(up).axis().within(low, high));
    let corners = [(0.0, low), (top, high)];
    chart.add(Mark::Heat(Heat { columns: COLUMNS, values, corners, range: (0.0, 1.0), is_share: true }));
    chart.render()
}
