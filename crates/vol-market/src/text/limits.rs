//! How large an input may be.

use crate::error::Error;

/// The largest file that is read, in bytes, both as it is stored and once it is unpacked.
pub const MAX_BYTES: usize = 512 << 20;
/// The most rows that a file may have.
pub const MAX_ROWS: usize = 5_000_000;
/// The most cells in a row.
pub(crate) const MAX_COLUMNS: usize = 2_000;

pub(crate) fn check_size(bytes: u64) -> Result<(), Error> {
    if bytes > MAX_BYTES as u64 { Err(Error::TooLarge { limit: MAX_BYTES, unit: "bytes" }) } else { Ok(()) }
}

pub(crate) fn check_shape(rows: usize, columns: usize) -> Result<(), Error> {
    if rows > MAX_ROWS {
        Err(Error::TooLarge { limit: MAX_ROWS, unit: "rows" })
    } else if columns > MAX_COLUMNS {
        Err(Error::TooLarge { limit: MAX_COLUMNS, unit: "columns" })
    } else {
        // As text, each cell would take a separator at the least.
        check_size(rows as u64 * columns as u64)
    }
}
