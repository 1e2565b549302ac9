//! `[[expect]]`: values that a scenario's tables should hold, with their sources.

use crate::keys::{Checked, Invalid, OrList, OrText, check};
use crate::numeric::{interpolate, show_digits};
use crate::output::{Frame, Row, TableId};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

/// A value that `fishwheel verify` checks. It names a `metric`, a `quantity`, or a `table` and `column`.
#[derive(Clone, Deserialize, JsonSchema)]
#[schemars(rename = "expectation")]
pub struct Expectation {
    metric: Option<String>,
    quantity: Option<String>,
    table: Option<String>,
    column: Option<String>,
    policy: Option<String>,
    case: Option<String>,
    /// Default "all".
    hypothesis: Option<String>,
    /// Further columns, or swept keys, that pick the rows.
    #[serde(default, rename = "where")]
    filter: IndexMap<String, OrText<f64>>,
    /// Interpolates along one column, as in `{ stock = 2.0 }`.
    #[serde(default)]
    at: IndexMap<String, f64>,
    /// The value wanted, or a list of one for each row that is picked.
    value: Option<OrList<OrText<f64>>>,
    /// The absolute difference allowed.
    tolerance: Option<f64>,
    /// The difference allowed as a share of the value.
    relative: Option<f64>,
    /// Bounds that every picked row must keep, in place of `value`.
    min: Option<f64>,
    max: Option<f64>,
    /// What kind of evidence the value or the bounds are. `verify` shows it, and counts each kind.
    basis: Option<Basis>,
    /// Where the value or claim is published, or how it was derived.
    pub source: String,
    /// What the source prints, if the equations give something else.
    published: Option<OrList<OrText<f64>>>,
    /// Why `published` differs: a misprint, or a figure that cannot be reproduced.
    pub reason: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[schemars(inline)]
enum Basis {
    /// The source prints it.
    Printed,
    /// A closed form, or a calculation that does not use fishwheel.
    Computed,
    /// A claim in words, read as a number or a bound.
    Reading,
}

pub struct Verdict {
    pub expected: String,
    /// What the source prints, where that differs from what is expected.
    pub published: Option<String>,
    pub ours: String,
    pub holds: bool,
}

fn words(values: &[OrText<f64>]) -> String {
    let word = |value: &OrText<f64>| match value {
        OrText::Value(number) => show_digits(*number, 5),
        OrText::Text(text) => text.clone(),
    };
    values.iter().map(word).collect::<Vec<_>>().join(" ")
}

impl Expectation {
    /// The name and meaning of each [`Basis`], and then of none.
    pub const BASES: [(&str, &str); 4] = [
        ("printed", "printed in the source"),
        ("computed", "computed without fishwheel"),
        ("reading", "a reading of a claim in words"),
        ("unmarked", "no `basis` is given"),
    ];

    pub fn check(&self) -> Checked<()> {
        self.target()?;
        let wants_numbers = self.value.iter().flat_map(OrList::to_vec).any(|value| matches!(value, OrText::Value(_)));
        let (has_bound, has_tolerance) = (self.min.or(self.max).is_some(), self.tolerance.or(self.relative).is_some());
        if self.value.is_some() == has_bound {
            return Err(Invalid::new("an expectation needs either a `value` or bounds")
                .help("give `value` with a tolerance, or `min`, `max` or both"));
        }
        if wants_numbers && !has_tolerance {
            return Err(Invalid::missing("tolerance").help("give `tolerance` (absolute) or `relative`"));
        }
        if self.published.is_some() && self.reason.is_none() {
            return Err(Invalid::missing("reason").help("say why the published value differs"));
        }
        if self.published.is_some() && self.basis == Some(Basis::Printed) {
            return Err(Invalid::new("the value cannot be the printed one, since `published` says that it differs")
                .at("basis")
                .help("write \"computed\" or \"reading\", or remove `published`"));
        }
        check::unused(&[("tolerance", has_tolerance && !wants_numbers)], "without a number under `value`")?;
        check::count("at", self.at.len(), 0, 1)?;
        check::optional("tolerance", self.tolerance, check::not_negative)?;
        check::optional("relative", self.relative, check::not_negative).map(drop)
    }

    /// The table and the column to read.
    pub fn target(&self) -> Checked<(TableId, &str)> {
        let column = self.column.as_deref();
        match (&self.metric, &self.quantity, &self.table) {
            (Some(_), None, None) => Ok((TableId::Summary, column.unwrap_or("value"))),
            (None, Some(_), None) => Ok((TableId::Quantities, column.unwrap_or("value"))),
            (None, None, Some(name)) => Ok((
                TableId::named(name)
                    .ok_or_else(|| Invalid::unknown("table", name, &TableId::ALL.map(TableId::name)).at("table"))?,
                column.ok_or_else(|| Invalid::missing("column"))?,
            )),
            _ => Err(Invalid::new("an expectation must be about one thing")
                .help("give exactly one of `metric`, `quantity` and `table`")),
        }
    }

    pub fn basis_name(&self) -> &'static str {
        let [printed, computed, reading, unmarked] = Self::BASES.map(|(name, _)| name);
        match self.basis {
            Some(Basis::Printed) => printed,
            Some(Basis::Computed) => computed,
            Some(Basis::Reading) => reading,
            None => unmarked,
        }
    }

    /// What is being checked, in a few words.
    pub fn label(&self) -> String {
        let names = [&self.case, &self.policy, &self.hypothesis, &self.metric, &self.quantity, &self.column]
            .into_iter()
            .flatten()
            .cloned();
        let filters = self.filter.iter().map(|(key, value)| format!("{key}={}", words(std::slice::from_ref(value))));
        names
            .chain(filters)
            .chain(self.at.iter().map(|(key, value)| format!("at {key}={value}")))
            .collect::<Vec<_>>()
            .join(" ")
    }

    fn picks(&self, row: Row) -> bool {
        let named =
            [("metric", &self.metric), ("name", &self.quantity), ("policy", &self.policy), ("case", &self.case)];
        let hypothesis = row.text("hypothesis");
        named.iter().all(|(column, wanted)| wanted.as_ref().is_none_or(|wanted| row.text(column) == wanted))
            && (hypothesis.is_empty() || hypothesis == self.hypothesis.as_deref().unwrap_or("all"))
            && self.filter.iter().all(|(key, wanted)| match wanted {
                OrText::Value(wanted) => row
                    .number(&key.replace('.', "_"))
                    .is_some_and(|found| (found - wanted).abs() <= 1e-9 * wanted.abs()),
                OrText::Text(wanted) => row.display(&key.replace('.', "_")).as_ref() == Some(wanted),
            })
    }

    pub fn judge(&self, table: &Frame, column: &str) -> Verdict {
        let rows = table.rows().filter(|row| self.picks(*row));
        let found: Vec<OrText<f64>> = match self.at.first() {
            None => rows
                .map(|row| {
                    row.number(column)
                        .map_or_else(|| OrText::Text(row.display(column).unwrap_or("null".into())), OrText::Value)
                })
                .collect(),
            Some((along, at)) => {
                let points: Vec<(f64, f64)> =
                    rows.filter_map(|row| row.number(along).zip(row.number(column))).collect();
                // Each run along the column, such as each cell's control law, gives one value.
                let runs =
                    points.chunk_by(|a, b| a.0 < b.0).filter(|run| (run[0].0..=run[run.len() - 1].0).contains(at));
                runs.map(|run| run.iter().copied().unzip())
                    .map(|(xs, ys): (Vec<f64>, Vec<f64>)| OrText::Value(interpolate(&xs, &ys, *at)))
                    .collect()
            }
        };
        let (expected, holds) = match self.value.as_ref().map(OrList::to_vec) {
            Some(values) => {
                let agrees = |value: (&OrText<f64>, &OrText<f64>)| match value {
                    (OrText::Value(want), OrText::Value(got)) => {
                        (got - want).abs()
                            <= self.tolerance.unwrap_or(0.0).max(self.relative.unwrap_or(0.0) * want.abs())
                    }
                    (OrText::Text(want), OrText::Text(got)) => want == got,
                    _ => false,
                };
                let wanted = if values.len() == 1 { vec![values[0].clone(); found.len()] } else { values.clone() };
                (words(&values), wanted.len() == found.len() && wanted.iter().zip(&found).all(agrees))
            }
            None => {
                let (min, max) = (self.min.unwrap_or(f64::NEG_INFINITY), self.max.unwrap_or(f64::INFINITY));
                let bounds = [(">=", self.min), ("<=", self.max)]
                    .into_iter()
                    .filter_map(|(sign, bound)| Some(format!("{sign} {}", show_digits(bound?, 5))));
                (
                    bounds.collect::<Vec<_>>().join(", "),
                    found.iter().all(|got| matches!(got, OrText::Value(got) if (min..=max).contains(got))),
                )
            }
        };
        Verdict {
            expected,
            published: self.published.as_ref().map(|published| words(&published.to_vec())),
            ours: if found.is_empty() { "no such row".into() } else { words(&found) },
            holds: holds && !found.is_empty(),
        }
    }
}
