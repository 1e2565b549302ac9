//! The result tables, their fixed columns, and what every column means.

use super::ColumnType::{self, Flag, Integer, Number, Text};
use super::Frame;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum TableId {
    Cells,
    Policies,
    Summary,
    Quantities,
    Notes,
    ControlLaw,
    Replicates,
    Trajectories,
    Bands,
    Distributions,
    Outlook,
    Data,
    Curves,
    Season,
    SeasonOptions,
    SeasonThresholds,
    Tuning,
    Posterior,
}

type Fixed = &'static [(&'static str, ColumnType)];

impl TableId {
    pub const ALL: [Self; 18] = {
        use TableId::*;
        [
            Cells,
            Policies,
            Summary,
            Quantities,
            Notes,
            ControlLaw,
            Replicates,
            Trajectories,
            Bands,
            Distributions,
            Outlook,
            Data,
            Curves,
            Season,
            SeasonOptions,
            SeasonThresholds,
            Tuning,
            Posterior,
        ]
    };

    /// The name, whether it is written even when empty, and the columns that it has in every run.
    fn spec(self) -> (&'static str, bool, Fixed) {
        const POLICY: (&str, ColumnType) = ("policy", Text);
        const HYPOTHESIS: (&str, ColumnType) = ("hypothesis", Text);
        match self {
            Self::Cells => ("cells", true, &[("status", Text), ("message", Text)]),
            Self::Policies => (
                "policies",
                true,
                &[
                    POLICY,
                    HYPOTHESIS,
                    ("family", Text),
                    ("preparation", Text),
                    ("knows_truth", Flag),
                    ("description", Text),
                ],
            ),
            Self::Summary => {
                ("summary", true, &[POLICY, HYPOTHESIS, ("metric", Text), ("value", Number), ("se", Number)])
            }
            Self::Quantities => {
                ("quantities", true, &[POLICY, HYPOTHESIS, ("name", Text), ("value", Number), ("se", Number)])
            }
            Self::Notes => ("notes", true, &[POLICY, HYPOTHESIS, ("kind", Text), ("text", Text)]),
            Self::ControlLaw => (
                "control_law",
                true,
                &[
                    POLICY,
                    HYPOTHESIS,
                    ("stock", Number),
                    ("harvest_rate", Number),
                    ("escapement", Number),
                    ("catch", Number),
                    ("value", Number),
                ],
            ),
            Self::Replicates => ("replicates", true, &[POLICY, HYPOTHESIS, ("replicate", Integer)]),
            Self::Trajectories => ("trajectories", true, &[POLICY, HYPOTHESIS, ("replicate", Integer)]),
            Self::Bands => ("bands", true, &[POLICY, HYPOTHESIS, ("variable", Text)]),
            Self::Distributions => (
                "distributions",
                false,
                &[POLICY, HYPOTHESIS, ("variable", Text), ("lower", Number), ("upper", Number), ("share", Number)],
            ),
            Self::Outlook => (
                "outlook",
                true,
                &[POLICY, HYPOTHESIS, ("event", Text), ("year", Integer), ("probability", Number), ("se", Number)],
            ),
            Self::Data => ("data", false, &[HYPOTHESIS, ("year", Integer)]),
            Self::Posterior => ("posterior", false, &[HYPOTHESIS, ("draw", Integer)]),
            Self::Curves => ("curves", false, &[HYPOTHESIS, ("curve", Text), ("x", Number), ("y", Number)]),
            Self::Tuning => (
                "tuning",
                false,
                &[
                    POLICY,
                    HYPOTHESIS,
                    ("name", Text),
                    ("tried", Number),
                    ("aimed", Flag),
                    ("metric", Text),
                    ("value", Number),
                    ("se", Number),
                ],
            ),
            Self::Season => (
                "season",
                false,
                &[
                    POLICY,
                    HYPOTHESIS,
                    ("period", Integer),
                    ("decision", Text),
                    ("risk", Number),
                    ("run_mean", Number),
                    ("run_sd", Number),
                ],
            ),
            Self::SeasonOptions => (
                "season_options",
                false,
                &[POLICY, HYPOTHESIS, ("period", Integer), ("sequence", Text), ("risk", Number)],
            ),
            Self::SeasonThresholds => (
                "season_thresholds",
                false,
                &[
                    POLICY,
                    HYPOTHESIS,
                    ("period", Integer),
                    ("history", Text),
                    ("from_count", Integer),
                    ("decision", Text),
                ],
            ),
        }
    }

    pub fn name(self) -> &'static str {
        self.spec().0
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|table| table.name() == name)
    }

    pub fn file(self) -> String {
        format!("{}.parquet", self.name())
    }

    pub fn is_always_written(self) -> bool {
        self.spec().1
    }

    pub fn fixed_columns(self) -> Fixed {
        self.spec().2
    }

    /// What a column means, for the file's metadata.
    pub fn describe(self, column: &str) -> String {
        let own = format!("{}.{column}", self.name());
        let meaning = |key: &str| MEANINGS.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix(": "));
        let by_prefix = || {
            let at_break = |at: usize| Some(meaning(&format!("{}_*", &column[..at]))?.replace('*', &column[at + 1..]));
            column.rmatch_indices('_').find_map(|(at, _)| at_break(at))
        };
        let general = || meaning(&format!("{}.*", self.name())).unwrap_or("*").replace('*', column);
        meaning(&own).or(meaning(column)).map(String::from).or_else(by_prefix).unwrap_or_else(general)
    }
}

/// `column: meaning`, or `table.column: meaning` where tables differ. A star stands for a name from the scenario.
const MEANINGS: &str = include_str!("columns.txt");

/// Rows for any of the tables.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Tables(pub BTreeMap<TableId, Frame>);

impl Tables {
    pub fn add(&mut self, table: TableId, frame: Frame) {
        if !frame.is_empty() {
            self.0.entry(table).or_default().append(frame);
        }
    }

    pub fn append(&mut self, other: Self) {
        other.0.into_iter().for_each(|(table, frame)| self.add(table, frame));
    }

    /// Changes the rows of every table, as by adding a label.
    pub fn map(self, change: impl Fn(Frame) -> Frame) -> Self {
        Self(self.0.into_iter().map(|(table, frame)| (table, change(frame))).collect())
    }
}
