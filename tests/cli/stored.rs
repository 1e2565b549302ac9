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
