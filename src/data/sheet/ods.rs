//! The size of an OpenDocument workbook. Its reader lays out every cell up to the farthest, so that is found first.

use crate::keys::{Checked, Invalid};

/// Of all sheets. Each cell takes about 100 bytes in the reader.
const MOST_CELLS: usize = 4_000_000;

/// How many times an element is repeated, from the rest of its opening tag.
fn repeats(tag: &str) -> usize {
    let count = tag.split_once("-repeated=").map(|(_, rest)| rest.trim_start_matches(['"', '\'']));
    count.and_then(|count| count.split(['"', '\'']).next()?.parse().ok()).unwrap_or(1)
}

/// Refuses a `content.xml` whose sheets, each as a rectangle around its values, have too many cells.
pub fn check_extent(content: &str) -> Checked<()> {
    let (mut earlier, mut row, mut column, mut extent) = (0_usize, 0_usize, 0_usize, [0, 0]);
    for tag in content.split('<').filter_map(|tag| tag.split('>').next()?.strip_prefix("table:")) {
        match tag.split([' ', '\n', '\t', '\r', '/']).next() {
            Some("table") => (earlier, row, extent) = (earlier + extent[0] * extent[1], 0, [0, 0]),
            Some("table-row") => (row, column) = (row.saturating_add(repeats(tag)), 0),
            Some("table-cell" | "covered-table-cell") => {
                column = column.saturating_add(repeats(tag));
                if tag.contains("value") || tag.contains("formula") {
                    extent = [row, column.max(extent[1])];
                }
            }
            _ => {}
        }
        if extent[0].saturating_mul(extent[1]) > MOST_CELLS - earlier {
            let [row, column] = extent;
            return Err(Invalid::new(format!(
                "a sheet reaches row {row} and column {column}, which is too large to read"
            ))
            .help("delete any stray cell far from the table, or save the workbook as xlsx or CSV"));
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::check_extent;

    #[test]
    fn only_cells_with_values_count() {
        let sheet = |last: &str| {
            format!(
                "<table:table table:name='a'><table:table-row><table:table-cell office:value='1'/></table:table-row>
                 <table:table-row table:number-rows-repeated=\"5998\"><table:table-cell/></table:table-row>
                 <table:table-row><table:table-cell table:number-columns-repeated=\"16383\"/><table:table-cell{last}/>"
            )
        };
        assert!(check_extent(&sheet("")).is_ok());
        assert!(check_extent(&sheet(" office:value='2'")).unwrap_err().cause.contains("row 6000 and column 16384"));
    }
}
