//! The rows of a Parquet file, under a row of its columns' names.
//!
//! Pages are unpacked here, since the library's own zstd needs a C compiler, and it sets no limit on a page's size.

use super::{Budget, Row};
use crate::data::date::Date;
use crate::data::number::exact_text;
use crate::keys::{Checked, Invalid};
use bytes::Bytes;
use parquet::basic::{Compression, ConvertedType, Encoding, LogicalType, TimeUnit};
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl, get_column_reader};
use parquet::data_type::DataType;
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::{ColumnChunkMetaData, ParquetMetaDataReader};
use parquet::file::serialized_reader::SerializedPageReader;
use parquet::schema::types::ColumnDescriptor;
use std::cell::Cell;
use std::fmt::Display;
use std::io::Read;
use std::panic::{AssertUnwindSafe, catch_unwind, set_hook, take_hook};
use std::sync::{Arc, Once};

/// Writers aim at 1 MB.
const LARGEST_PAGE: usize = 128 << 20;
const ROWS_AT_ONCE: usize = 1024;
const SECONDS_PER_DAY: i64 = 86_400;

fn damaged(error: impl Display) -> Invalid {
    Invalid::new(format!("cannot read the Parquet file: {error}")).help("write it again, or save it as CSV")
}

pub fn rows(bytes: &[u8]) -> Checked<Vec<Row>> {
    // The library's decoders assert what only a damaged file can break.
    catch_quietly(|| read(Bytes::copy_from_slice(bytes))).unwrap_or_else(|| Err(damaged("it is damaged")))
}

/// `None` if the work panics, which prints nothing. Every other panic is still reported.
fn catch_quietly<T>(work: impl FnOnce() -> T) -> Option<T> {
    thread_local!(static IS_QUIET: Cell<bool> = const { Cell::new(false) });
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let report = take_hook();
        set_hook(Box::new(move |panic| {
            if !IS_QUIET.get() {
                report(panic);
            }
        }));
    });
    IS_QUIET.set(true);
    let result = catch_unwind(AssertUnwindSafe(work));
    IS_QUIET.set(false);
    result.ok()
}

fn read(file: Bytes) -> Checked<Vec<Row>> {
    let metadata = ParquetMetaDataReader::new().parse_and_finish(&file).map_err(damaged)?;
    let (schema, file) = (metadata.file_metadata().schema_descr(), Arc::new(file));
    // A column of lists or of records has no one value for a row.
    let is_flat = |column: &ColumnDescriptor| column.max_rep_level() == 0 && column.path().parts().len() == 1;
    let flat: Vec<usize> = (0..schema.num_columns()).filter(|at| is_flat(&schema.column(*at))).collect();
    if flat.is_empty() {
        return Ok(Vec::new());
    }
    let names = flat.iter().map(|at| schema.column(*at).name().trim().to_string());
    let (mut rows, mut budget) = (vec![Row { line: 1, cells: names.collect() }], Budget::default());
    for group in metadata.row_groups() {
        let (first, count) = (rows.len(), usize::try_from(group.num_rows()).map_err(damaged)?);
        (0..count).try_for_each(|_| budget.spend_on_row(flat.len()))?;
        rows.extend((1..=count).map(|row| Row { line: first + row, cells: Vec::with_capacity(flat.len()) }));
        for at in &flat {
            let pages = Unpacked::new(&file, group.column(*at), count)?;
            let mut unfilled = rows[first..].iter_mut();
            read_column(&schema.column(*at), get_column_reader(schema.column(*at), Box::new(pages)), &mut |text| {
                budget.spend_on_text(&text)?;
                unfilled.next().map(|row| row.cells.push(text)).ok_or_else(|| damaged("a column is too long"))
            })?;
            if unfilled.next().is_some() {
                return Err(damaged("a column is too short"));
            }
        }
    }
    Ok(rows)
}

type Put<'a> = &'a mut dyn FnMut(String) -> Checked<()>;

fn read_column(column: &ColumnDescriptor, reader: ColumnReader, put: Put) -> Checked<()> {
    let is_decimal = column.converted_type() == ConvertedType::DECIMAL;
    let per_day = match (column.logical_type_ref(), column.converted_type()) {
        (_, ConvertedType::DATE) => Some(1),
        (_, ConvertedType::TIMESTAMP_MILLIS) => Some(SECONDS_PER_DAY * 1000),
        (_, ConvertedType::TIMESTAMP_MICROS) => Some(SECONDS_PER_DAY * 1_000_000),
        (Some(LogicalType::Timestamp(stamp)), _) => Some(match stamp.unit {
            TimeUnit::MILLIS => SECONDS_PER_DAY * 1000,
            TimeUnit::MICROS => SECONDS_PER_DAY * 1_000_000,
            TimeUnit::NANOS => SECONDS_PER_DAY * 1_000_000_000,
        }),
        _ => None,
    };
    let scaled = |whole: i128| exact_text(format!("{whole}e{}", -column.type_scale()).parse().unwrap_or(f64::NAN));
    let whole = |value: i64| match per_day {
        Some(per_day) => Date::after_epoch(value.div_euclid(per_day)).to_string(),
        None if is_decimal => scaled(value.into()),
        None => value.to_string(),
    };
    let of_bytes = |bytes: &[u8]| match bytes.first() {
        Some(first) if is_decimal => {
            scaled(bytes[1..].iter().fold(i128::from(first.cast_signed()), |sum, byte| sum << 8 | i128::from(*byte)))
        }
        _ => String::from_utf8_lossy(bytes).trim().into(),
    };
    let is_optional = column.max_def_level() > 0;
    match reader {
        ColumnReader::BoolColumnReader(reader) => each(reader, is_optional, bool::to_string, put),
        ColumnReader::Int32ColumnReader(reader) => each(reader, is_optional, |value| whole((*value).into()), put),
        ColumnReader::Int64ColumnReader(reader) => each(reader, is_optional, |value| whole(*value), put),
        ColumnReader::Int96ColumnReader(reader) => {
            let date = |seconds: i64| Date::after_epoch(seconds.div_euclid(SECONDS_PER_DAY)).to_string();
            each(reader, is_optional, |value| date(value.to_seconds()), put)
        }
        ColumnReader::FloatColumnReader(reader) => each(reader, is_optional, |value| exact_text(value), put),
        ColumnReader::DoubleColumnReader(reader) => each(reader, is_optional, |value| exact_text(value), put),
        ColumnReader::ByteArrayColumnReader(reader) => each(reader, is_optional, |value| of_bytes(value.data()), put),
        ColumnReader::FixedLenByteArrayColumnReader(reader) => {
            each(reader, is_optional, |value| of_bytes(value.data()), put)
        }
    }
}

/// Puts the text of every value, with NA for a null.
fn each<T: DataType>(
    mut reader: ColumnReaderImpl<T>,
    is_optional: bool,
    text: impl Fn(&T::T) -> String,
    put: Put,
) -> Checked<()> {
    loop {
        let (mut levels, mut values) = (Vec::new(), Vec::new());
        let (rows, ..) = reader.read_records(ROWS_AT_ONCE, Some(&mut levels), None, &mut values).map_err(damaged)?;
        if rows == 0 {
            return Ok(());
        }
        let mut values = values.iter();
        for row in 0..rows {
            let is_null = is_optional && levels.get(row) == Some(&0);
            put(if is_null { None } else { values.next() }.map_or("NA".into(), &text))?;
        }
    }
}

/// The pages of one column in one group of rows.
struct Unpacked {
    packed: SerializedPageReader<Bytes>,
    compression: Compression,
    has_dictionary: bool,
}

impl Unpacked {
    fn new(file: &Arc<Bytes>, chunk: &ColumnChunkMetaData, rows: usize) -> Checked<Self> {
        use Compression::{GZIP, SNAPPY, UNCOMPRESSED, ZSTD};
        let compression = chunk.compression();
        if !matches!(compression, UNCOMPRESSED | SNAPPY | GZIP(_) | ZSTD(_)) {
            let name = compression.to_string().split('(').next().unwrap_or_default().to_lowercase();
            return Err(Invalid::new(format!("the Parquet file is compressed with {name}, which cannot be read"))
                .help("write it again with snappy, zstd or gzip as its compression, or save it as CSV"));
        }
        let start = chunk.dictionary_page_offset().unwrap_or(chunk.data_page_offset());
        if start < 0 || chunk.compressed_size() < 0 {
            return Err(damaged("a column lies outside it"));
        }
        let as_it_is = chunk.clone().into_builder().set_compression(UNCOMPRESSED).build().map_err(damaged)?;
        Ok(Self {
            packed: SerializedPageReader::new(file.clone(), &as_it_is, rows, None).map_err(damaged)?,
            compression,
            has_dictionary: false,
        })
    }

    /// The first `plain` bytes are not compressed.
    fn unpack(&self, page: &mut Bytes, plain: usize) -> Result<()> {
        let fault = |error: &dyn Display| ParquetError::General(error.to_string());
        let (start, packed) = page.split_at_checked(plain).ok_or_else(|| fault(&"a page is cut short"))?;
        let (mut unpacked, most) = (start.to_vec(), LARGEST_PAGE as u64);
        match self.compression {
            _ if packed.is_empty() => {}
            Compression::SNAPPY => {
                if snap::raw::decompress_len(packed).map_err(|error| fault(&error))? >= LARGEST_PAGE {
                    return Err(fault(&"a page is too large"));
                }
                unpacked.extend(snap::raw::Decoder::new().decompress_vec(packed).map_err(|error| fault(&error))?);
            }
            Compression::GZIP(_) => {
                flate2::read::MultiGzDecoder::new(packed).take(most).read_to_end(&mut unpacked)?;
            }
            Compression::ZSTD(_) => {
                let decoder = ruzstd::decoding::StreamingDecoder::new(packed).map_err(|error| fault(&error))?;
                decoder.take(most).read_to_end(&mut unpacked)?;
            }
            _ => return Ok(()),
        }
        if unpacked.len() >= LARGEST_PAGE {
            return Err(fault(&"a page is too large"));
        }
        *page = unpacked.into();
        Ok(())
    }
}

impl PageReader for Unpacked {
    fn get_next_page(&mut self) -> Result<Option<Page>> {
        let mut page = self.packed.get_next_page()?;
        if let Some(page) = &page {
            self.has_dictionary |= page.is_dictionary_page();
            if !self.has_dictionary && matches!(page.encoding(), Encoding::RLE_DICTIONARY | Encoding::PLAIN_DICTIONARY)
            {
                return Err(ParquetError::General("a dictionary is missing".into()));
            }
        }
        match &mut page {
            Some(Page::DataPage { buf, .. }) => self.unpack(buf, 0)?,
            Some(Page::DictionaryPage { buf, num_values, .. }) => {
                self.unpack(buf, 0)?;
                // Room is made for the stated number of values before any is read.
                if *num_values as usize > buf.len() {
                    return Err(ParquetError::General("a dictionary is cut short".into()));
                }
            }
            Some(Page::DataPageV2 { buf, is_compressed: true, def_levels_byte_len, rep_levels_byte_len, .. }) => {
                self.unpack(buf, *def_levels_byte_len as usize + *rep_levels_byte_len as usize)?
            }
            _ => {}
        }
        Ok(page)
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>> {
        self.packed.peek_next_page()
    }

    fn skip_next_page(&mut self) -> Result<()> {
        self.packed.skip_next_page()
    }
}

impl Iterator for Unpacked {
    type Item = Result<Page>;

    fn next(&mut self) -> Option<Self::Item> {
        self.get_next_page().transpose()
    }
}
