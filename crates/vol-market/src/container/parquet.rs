//! Parquet files, column by column. Lists are left out, and the fields of a struct are named by their paths.

use bytes::Bytes;
use jiff::SignedDuration;
use jiff::civil::{DateTime, date};
use parquet::basic::{Compression, ConvertedType, LogicalType, TimeUnit};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::schema::types::ColumnDescriptor;

use super::part::{damaged, guarded, spelled};
use crate::error::Error;
use crate::text::Table;
use crate::text::limits::{check_shape, check_size};

const PARQUET: &str = "Parquet file";
/// Rows decoded at a time.
const BATCH: usize = 256;
/// A longer value is no cell of market data. A dictionary lets a small file repeat one without end.
const MAX_CELL_BYTES: usize = 1024;
const EPOCH: DateTime = date(1970, 1, 1).at(0, 0, 0, 0);

/// What a column's whole numbers stand for.
#[derive(Clone, Copy)]
enum Meaning {
    Number,
    /// Units of ten to the minus this.
    Decimal(i32),
    Days,
    /// Units of so many nanoseconds from the start of 1970, and whether that is in UTC.
    Moment(i128, bool),
    /// Units of so many nanoseconds from midnight.
    Time(i128),
}

impl Meaning {
    fn of(column: &ColumnDescriptor) -> Self {
        let nanoseconds = |unit: &TimeUnit| match unit {
            TimeUnit::MILLIS => 1_000_000,
            TimeUnit::MICROS => 1_000,
            TimeUnit::NANOS => 1,
        };
        match (column.logical_type_ref(), column.converted_type()) {
            (Some(LogicalType::Timestamp(kind)), _) => Self::Moment(nanoseconds(&kind.unit), kind.is_adjusted_to_u_t_c),
            (Some(LogicalType::Time(kind)), _) => Self::Time(nanoseconds(&kind.unit)),
            (_, ConvertedType::TIMESTAMP_MILLIS) => Self::Moment(1_000_000, true),
            (_, ConvertedType::TIMESTAMP_MICROS) => Self::Moment(1_000, true),
            (_, ConvertedType::DATE) => Self::Days,
            (_, ConvertedType::DECIMAL) => Self::Decimal(column.type_scale()),
            _ => Self::Number,
        }
    }

    fn whole(self, count: i128) -> String {
        let after = |nanoseconds: i128| {
            let span = SignedDuration::try_from_nanos_i128(count.checked_mul(nanoseconds)?)?;
            EPOCH.checked_add(span).ok()
        };
        let text = match self {
            Self::Number => Some(count.to_string()),
            Self::Decimal(scale) => format!("{count}e-{scale}").parse::<f64>().ok().map(spelled),
            Self::Days => after(86_400_000_000_000).map(|moment| moment.date().to_string()),
            Self::Moment(unit, utc) => after(unit).map(|moment| format!("{moment}{}", if utc { "Z" } else { "" })),
            Self::Time(unit) => after(unit).map(|moment| moment.time().to_string()),
        };
        text.unwrap_or_default()
    }

    fn bytes(self, bytes: &[u8]) -> String {
        match (self, bytes) {
            (Self::Decimal(_), [first, rest @ ..]) if rest.len() < size_of::<i128>() => self
                .whole(rest.iter().fold(first.cast_signed().into(), |high: i128, &byte| high << 8 | i128::from(byte))),
            _ => String::from_utf8_lossy(&bytes[..bytes.len().min(MAX_CELL_BYTES)]).into(),
        }
    }
}

/// The next cells of a column whose values are there at the level `defined`.
fn batch<T: DataType>(
    reader: &mut ColumnReaderImpl<T>,
    defined: i16,
    text: impl Fn(&T::T) -> String,
) -> Result<Vec<String>, Error> {
    let (mut levels, mut values) = (Vec::new(), Vec::new());
    reader.read_records(BATCH, Some(&mut levels), None, &mut values).map_err(|error| damaged(PARQUET, error))?;
    let mut cells = values.iter().map(text);
    if defined == 0 {
        return Ok(cells.collect());
    }
    Ok(levels
        .iter()
        .map(|&level| if level == defined { cells.next().unwrap_or_default() } else { String::new() })
        .collect())
}

fn cells(reader: &mut ColumnReader, column: &ColumnDescriptor) -> Result<Vec<String>, Error> {
    let (meaning, defined) = (Meaning::of(column), column.max_def_level());
    match reader {
        ColumnReader::BoolColumnReader(reader) => batch(reader, defined, bool::to_string),
        ColumnReader::Int32ColumnReader(reader) => batch(reader, defined, |&count| meaning.whole(count.into())),
        ColumnReader::Int64ColumnReader(reader) => batch(reader, defined, |&count| meaning.whole(count.into())),
        ColumnReader::Int96ColumnReader(reader) => {
            batch(reader, defined, |moment| Meaning::Moment(1, false).whole(moment.to_nanos().into()))
        }
        ColumnReader::FloatColumnReader(reader) => batch(reader, defined, |number| spelled(number)),
        ColumnReader::DoubleColumnReader(reader) => batch(reader, defined, |number| spelled(number)),
        ColumnReader::ByteArrayColumnReader(reader) => batch(reader, defined, |value| meaning.bytes(value.data())),
        ColumnReader::FixedLenByteArrayColumnReader(reader) => {
            batch(reader, defined, |value| meaning.bytes(value.data()))
        }
    }
}

/// The table in a Parquet file, with its header on line 1 and a line for each row.
pub(super) fn table(bytes: &[u8]) -> Result<Table, Error> {
    guarded(PARQUET, || {
        let file = SerializedFileReader::new(Bytes::copy_from_slice(bytes)).map_err(|error| damaged(PARQUET, error))?;
        let (groups, schema) = (file.metadata().row_groups(), file.metadata().file_metadata().schema_descr());
        let total = |counts: &mut dyn Iterator<Item = i64>| counts.map(i64::unsigned_abs).fold(0, u64::saturating_add);
        let rows = total(&mut groups.iter().map(|group| group.num_rows()));
        check_shape(usize::try_from(rows).unwrap_or(usize::MAX), schema.num_columns())?;
        check_size(total(&mut groups.iter().flat_map(|group| group.columns()).map(|chunk| chunk.uncompressed_size())))?;

        let is_placed = |chunk: &ColumnChunkMetaData| {
            chunk.data_page_offset().min(chunk.dictionary_page_offset().unwrap_or(0)).min(chunk.compressed_size()) >= 0
        };
        if !groups.iter().flat_map(|group| group.columns()).all(is_placed) {
            return Err(damaged(PARQUET, "a column is outside it"));
        }
        let is_unread = |codec: Compression| matches!(codec, Compression::BROTLI(_) | Compression::LZO);
        if groups.iter().flat_map(|group| group.columns()).any(|chunk| is_unread(chunk.compression())) {
            let text =
                "the Parquet file is compressed with Brotli or LZO: write it with Snappy, gzip, LZ4 or Zstandard";
            return Err(Error::Content(text.into()));
        }

        let columns: Vec<_> =
            schema.columns().iter().enumerate().filter(|(_, column)| column.max_rep_level() == 0).collect();
        let names: Vec<String> = columns.iter().map(|(_, column)| column.path().string()).collect();
        let mut table = Table::new(b',');
        table.push(names.iter().map(String::as_str), 1)?;
        for group in 0..groups.len() {
            let group = file.get_row_group(group).map_err(|error| damaged(PARQUET, error))?;
            let readers = columns.iter().map(|&(index, _)| group.get_column_reader(index));
            let mut readers = readers.collect::<Result<Vec<_>, _>>().map_err(|error| damaged(PARQUET, error))?;
            loop {
                let batches = readers.iter_mut().zip(&columns).map(|(reader, (_, column))| cells(reader, column));
                let batches = batches.collect::<Result<Vec<_>, _>>()?;
                let rows = batches.first().map_or(0, Vec::len);
                if batches.iter().any(|batch| batch.len() != rows) {
                    return Err(damaged(PARQUET, "its columns differ in length"));
                } else if rows == 0 {
                    break;
                }
                for row in 0..rows {
                    table.push(batches.iter().map(|batch| batch[row].as_str()), table.len() as u32 + 1)?;
                }
            }
        }
        Ok(table)
    })
}
