//! From bytes to cells, numbers and dates, however the file was saved.

mod bytes;
mod delimited;
mod header;
pub(crate) mod limits;
mod number;
mod stamp;
mod table;
mod tenor;
mod zone;

pub(crate) use bytes::decoded;
pub use bytes::{decode, load, load_from};
pub(crate) use delimited::{split, unstacked};
pub(crate) use header::{key, position, words};
pub use limits::{MAX_BYTES, MAX_ROWS};
pub use number::DecimalMark;
pub(crate) use number::{is_missing, is_number, without_settlement_mark};
pub use stamp::DateOrder;
pub(crate) use stamp::{Stamp, is_date, month_number};
pub(crate) use table::{Row, Table};
pub use tenor::Tenor;
pub(crate) use tenor::tenor;
pub(crate) use zone::Zone;

/// How a file spells dates and numbers. What is left out is found from the content, or is an error if it cannot be.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Locale {
    /// Whether 01/02/2024 is in January or February.
    pub date_order: Option<DateOrder>,
    /// Whether 1,234 is above one thousand or below two.
    pub decimal: Option<DecimalMark>,
}
