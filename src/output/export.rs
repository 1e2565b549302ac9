//! The tables as CSV that is safe to open in a spreadsheet.

use super::{Column, Draft, Results, TableId};
use crate::Error;
use crate::error::OnFile;
use std::io::Write;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

/// Without it, Excel reads UTF-8 as a Windows code page.
const BYTE_ORDER_MARK: &str = "\u{feff}";

/// Text that a spreadsheet would run as a formula gains an apostrophe.
fn inert(text: &str) -> String {
    let is_formula = text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']);
    format!("{}{text}", if is_formula { "'" } else { "" })
}

/// A null is empty, and a number has the digits that read back to the same value.
fn field(column: &Column, row: usize) -> String {
    column.text(row).map(inert).or_else(|| column.display(row)).unwrap_or_default()
}

impl Results {
    /// Writes `<table>.csv` beside each table, and lists them in the manifest so that they leave with the run.
    pub(crate) fn export_csv(&self) -> Result<Vec<PathBuf>, Error> {
        let mut manifest = self.manifest.clone();
        let tables = TableId::ALL.into_iter().filter(|table| manifest.tables.contains_key(&table.file()));
        let files: Vec<(TableId, String)> = tables.map(|table| (table, format!("{}.csv", table.name()))).collect();
        let is_foreign =
            |name: &&String| self.folder().join(name).exists() && !manifest.owns_export(self.folder(), name);
        if let Some(name) = files.iter().map(|(_, name)| name).find(is_foreign) {
            let path = self.folder().join(name);
            return Err(Error::input(format!("{} is not fishwheel's file, or has been edited", path.display()))
                .help("move or rename it, and export again"));
        }
        let export = |(table, name): (TableId, String)| {
            let path = self.folder().join(&name);
            let mut draft = Draft::new(&path)?;
            self.write_csv(table, &mut draft.file, &path)?;
            let sealed = draft.seal()?;
            // Listed first, so that an interruption does not make it look like the user's.
            manifest.exports.insert(name, sealed.checksum);
            manifest.write(self.folder())?;
            sealed.persist().map(|()| path)
        };
        files.into_iter().map(export).collect()
    }

    fn write_csv(&self, table: TableId, mut file: impl Write, path: &Path) -> Result<(), Error> {
        file.write_all(BYTE_ORDER_MARK.as_bytes()).on("write", path)?;
        let (mut writer, mut needs_header) = (csv::Writer::from_writer(file), true);
        self.scan(table, |frame| {
            if std::mem::take(&mut needs_header) {
                writer.write_record(frame.columns.keys().map(|name| inert(name))).on("write", path)?;
            }
            for row in 0..frame.len() {
                writer.write_record(frame.columns.values().map(|column| field(column, row))).on("write", path)?;
            }
            Ok(ControlFlow::Continue(()))
        })?;
        writer.flush().on("write", path)
    }
}
