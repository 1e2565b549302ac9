//! Reading a finished run.

use super::{Column, Frame, Manifest, TableId, checksum};
use crate::Error;
use crate::error::OnFile;
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

/// A folder that holds a finished run.
#[derive(Clone, Debug)]
pub struct Results {
    folder: PathBuf,
    pub(crate) manifest: Manifest,
}

impl Results {
    /// Opens a folder that a run has written.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self, Error> {
        Ok(Self::new(folder.as_ref(), Manifest::read(folder.as_ref())?))
    }

    pub(crate) fn new(folder: &Path, manifest: Manifest) -> Self {
        Self { folder: folder.into(), manifest }
    }

    /// Where the tables and the report are.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// How many cells failed. The `cells` table says why.
    pub fn failed_cells(&self) -> usize {
        self.manifest.failed_cells
    }

    /// Reads a whole table, such as `summary`, into memory. One that the run did not need is empty, and one
    /// that fails its checksum is an error.
    pub fn table(&self, name: &str) -> Result<Table, Error> {
        let names = TableId::ALL.map(TableId::name);
        let table =
            TableId::named(name).ok_or_else(|| Error::input(crate::keys::Invalid::unknown("table", name, &names)))?;
        self.verify_table(table)?;
        self.read(table, usize::MAX).map(Table)
    }

    /// Refuses a run that has a damaged table. One that was deleted, as to save space, fails only when it is read.
    pub(crate) fn verify(&self) -> Result<(), Error> {
        let mut present = TableId::ALL.into_iter().filter(|table| self.folder.join(table.file()).exists());
        present.try_for_each(|table| self.verify_table(table))
    }

    fn verify_table(&self, table: TableId) -> Result<(), Error> {
        let Some(written) = self.manifest.tables.get(&table.file()) else { return Ok(()) };
        let path = self.folder.join(table.file());
        if checksum(&path).on("read", &path)? == *written {
            return Ok(());
        }
        Err(Error::failed(format!("{} is damaged or edited: its checksum is not the manifest's", path.display()))
            .help("copy it again, or run the `scenario.toml` beside it"))
    }

    /// Hands a table to `take` a batch at a time, until it breaks off. The caller has verified it.
    pub(crate) fn scan(
        &self,
        table: TableId,
        mut take: impl FnMut(Frame) -> Result<ControlFlow<()>, Error>,
    ) -> Result<(), Error> {
        if !self.manifest.tables.contains_key(&table.file()) {
            return Ok(());
        }
        let path = self.folder.join(table.file());
        let builder = ParquetRecordBatchReaderBuilder::try_new(std::fs::File::open(&path).on("read", &path)?)
            .on("read", &path)?;
        let schema = builder.schema().clone();
        let batches = builder.with_batch_size(1 << 15).build().on("read", &path)?;
        // An empty batch comes first, so that a table without rows still has its columns.
        for batch in [Ok(arrow::record_batch::RecordBatch::new_empty(schema.clone()))].into_iter().chain(batches) {
            let batch = batch.on("read", &path)?;
            let columns = schema
                .fields()
                .iter()
                .zip(batch.columns())
                .filter_map(|(field, array)| Some((field.name(), Column::from_arrow(array)?)));
            if take(columns.fold(Frame::new(batch.num_rows()), |frame, (name, column)| frame.with(name, column)))?
                .is_break()
            {
                break;
            }
        }
        Ok(())
    }

    /// A table's first rows: all of them, or a batch beyond `most`.
    pub(crate) fn read(&self, table: TableId, most: usize) -> Result<Frame, Error> {
        let mut whole = Frame::default();
        self.scan(table, |frame| {
            whole.append(frame);
            Ok(if whole.len() >= most { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
        })?;
        Ok(whole)
    }
}

/// A result table in memory.
#[derive(Clone, Debug)]
pub struct Table(Frame);

impl Table {
    /// The number of rows.
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The names of the columns, in order.
    pub fn columns(&self) -> impl Iterator<Item = &str> {
        self.0.columns.keys().map(String::as_str)
    }

    /// A number, or `None` for a null, for text, or outside the table.
    pub fn number(&self, row: usize, column: &str) -> Option<f64> {
        self.0.columns.get(column)?.number(row)
    }

    /// A text, or `None` for a null, for a number, or outside the table.
    pub fn text(&self, row: usize, column: &str) -> Option<&str> {
        self.0.columns.get(column)?.text(row)
    }
}
