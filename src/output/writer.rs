//! Writing files: tables as Parquet, a row group at a time, and small files all at once.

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
use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

const ROWS_PER_GROUP: usize = 1 << 19;

pub struct TableWriter {
    path: PathBuf,
    columns: IndexMap<String, ColumnType>,
    schema: Arc<Schema>,
    writer: ArrowWriter<File>,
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
        let writer = ArrowWriter::try_new(File::create(&path).on("create", &path)?, schema.clone(), Some(properties))
            .on("write", &path)?;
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

    /// Gives the file's checksum. With `durable`, it first waits until the file is on the disk.
    pub fn finish(self, durable: bool) -> Result<u32, Error> {
        let file = self.writer.into_inner().on("write", &self.path)?;
        if durable {
            file.sync_all().on("write", &self.path)?;
        }
        checksum(&self.path).on("read", &self.path)
    }
}

pub fn checksum(path: &Path) -> std::io::Result<u32> {
    let (mut file, mut hasher, mut buffer) = (File::open(path)?, crc32fast::Hasher::new(), vec![0; 1 << 16]);
    loop {
        match file.read(&mut buffer)? {
            0 => return Ok(hasher.finalize()),
            count => hasher.update(&buffer[..count]),
        }
    }
}

pub fn write_atomically(path: &Path, bytes: &[u8]) -> Result<(), Error> {
    write_through_draft(path, |file| file.write_all(bytes).on("write", path))
}

/// Writes under another name and then renames, so that the file is never seen half written.
pub fn write_through_draft(path: &Path, write: impl FnOnce(&mut File) -> Result<(), Error>) -> Result<(), Error> {
    // The name is random, since processes on different machines may share a number.
    let mut builder = tempfile::Builder::new();
    let folder = path.parent().unwrap_or(Path::new("."));
    let mut draft = builder.suffix(".draft").make_in(folder, |draft| File::create_new(draft)).on("write", path)?;
    write(draft.as_file_mut())?;
    draft.persist(path).map(drop).map_err(|failure| failure.error).on("write", path)
}
