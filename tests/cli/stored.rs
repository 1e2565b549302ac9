//! Results that a release has stored must open, whole, in every later one. Never regenerate `tests/data/format-*`.

use crate::desk::{Desk, repository};

const ROWS: [(&str, usize); 12] = [
    ("bands", 48),
    ("cells", 2),
    ("control_law", 444),
    ("curves", 444),
    ("distributions", 320),
    ("notes", 6),
    ("outlook", 12),
    ("policies", 4),
    ("quantities", 26),
    ("replicates", 16),
    ("summary", 60),
    ("trajectories", 48),
];

#[test]
fn results_of_format_1_open_report_and_export() {
    let desk = Desk::new();
    desk.copy_in(&repository().join("tests/data/format-1"), "old");
    let stored = desk.results("old");
    assert_eq!(
        stored.numbers("summary", "value", "policy=rate metric=mean_catch"),
        [0.7737170380977715, 1.1047605810341843]
    );
    desk.fishwheel("report old").succeeds();
    assert!(desk.read("old/report.html").contains("stored in format 1"));
    desk.fishwheel("export old --csv").succeeds();
    for (table, rows) in ROWS {
        assert_eq!(
            (stored.table(table).len(), desk.read(&format!("old/{table}.csv")).lines().count()),
            (rows, rows + 1)
        );
    }
    // Its scenario still runs, and faces the same futures.
    desk.fishwheel("run old/scenario.toml --out new").succeeds();
    let again = desk.results("new").metric("rate", "mean_catch cell=0");
    crate::desk::assert_near(again, stored.metric("rate", "mean_catch cell=0"), 1e-12);
}

#[test]
fn a_later_format_asks_for_an_upgrade() {
    let desk = Desk::new();
    desk.write("new/manifest.json", "{ \"format\": 99 }");
    desk.fishwheel("report new").fails(2, &["format 99", "upgrade"]);
}

#[test]
fn a_table_that_fails_its_checksum_is_refused() {
    let desk = Desk::new();
    desk.copy_in(&repository().join("tests/data/format-1"), "old");
    let mut bytes = std::fs::read(desk.path("old/replicates.parquet")).unwrap();
    bytes[200] ^= 8;
    desk.write("old/replicates.parquet", bytes);
    for command in ["report old", "export old --csv", "merge old"] {
        desk.fishwheel(command).fails(1, &["replicates.parquet is damaged"]);
    }
    let results = fishwheel::Results::open(desk.path("old")).unwrap();
    assert!(results.table("replicates").is_err() && results.table("summary").is_ok());
    assert!(!desk.path("old/summary.csv").exists());
}

#[test]
fn an_export_clears_the_draft_of_one_that_was_killed() {
    let desk = Desk::new();
    desk.copy_in(&repository().join("tests/data/format-1"), "old");
    ["old/.tmpAbC123.draft", "old/mine.draft"].into_iter().for_each(|name| desk.write(name, "half"));
    desk.fishwheel("export old --csv").succeeds();
    assert!(!desk.path("old/.tmpAbC123.draft").exists() && desk.path("old/mine.draft").exists());
}
