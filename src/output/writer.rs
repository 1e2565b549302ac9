//! Writing a table as Parquet, a row group at a time.

use super::draft::SummedFile;
use super::{Column, ColumnType, Frame, TableId};
use crate::Error;
use crate::error::OnFile;
use arrow::datatypes::{Field, Schema};
use arrow::record_batch::RecordBatch;
use indexmap::IndexMap;
use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

const ROWS_PER_GROUP: usize = 1 << 19;

pub struct TableWriter {
    path: PathBuf,
    columns: IndexMap<String, ColumnType>,
    schema: Arc<Schema>,
    writer: ArrowWriter<SummedFile>,
}

impl TableWriter {
    /// Each column comes with its type, and with its description unless the table knows it.
    pub fn create(
        folder: &Path,
        table: TableId,
        columns: IndexMap<String, (ColumnType, Option<String>)>,
    ) -> Result<Self, Error> {
        let path = folder.join(table.file());
        let mut properties = WriterProperties::builder()
            .set_compression(Compression::SNAPPY)
            .set_statistics_enabled(EnabledStatistics::Chunk)
            .set_max_row_group_row_count(Some(ROWS_PER_GROUP));
        let (mut fields, mut descriptions) = (Vec::new(), Vec::new());
        for (name, (kind, description)) in &columns {
            // Measured numbers seldom repeat, so a dictionary of them would only cost time.
            if *kind == ColumnType::Number && description.is_none() {
                properties = properties.set_column_dictionary_enabled(name.as_str().into(), false);
            }
            let description = description.clone().unwrap_or_else(|| table.describe(name));
            descriptions
                .push(parquet::file::metadata::KeyValue::new(format!("description.{name}"), description.clone()));
            fields.push(Field::new(name, kind.arrow(), true).with_metadata([("description".to_string(), description)]));
        }
        let schema = Arc::new(Schema::new(fields));
        let properties = properties.set_key_value_metadata(Some(descriptions)).build();
        let file = SummedFile::new(File::create(&path).on("create", &path)?);
        let writer = ArrowWriter::try_new(file, schema.clone(), Some(properties)).on("write", &path)?;
        Ok(Self { path, columns: columns.into_iter().map(|(name, (kind, _))| (name, kind)).collect(), schema, writer })
    }

    /// A column that the frame lacks is null.
    pub fn write(&mut self, frame: &Frame) -> Result<(), Error> {
        let array = |(name, kind): (&String, &ColumnType)| match frame
            .columns
            .get(name)
            .filter(|column| column.kind() == *kind)
        {
            Some(column) => column.to_arrow(),
            None => Column::nulls(*kind, frame.len()).to_arrow(),
        };
        let batch = RecordBatch::try_new(self.schema.clone(), self.columns.iter().map(array).collect())
            .on("write", &self.path)?;
        self.writer.write(&batch).on("write", &self.path)
    }

    /// Gives the file's checksum, once it is whole on the disk.
    pub fn finish(self) -> Result<u32, Error> {
        self.writer.into_inner().on("write", &self.path)?.close(&self.path).on("write", &self.path)
    }
}
