//! From bytes to cells, numbers and dates, however the file was saved.

mod number;
mod stamp;
mod table;

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

pub use number::DecimalMark;
pub(crate) use number::{is_missing, is_number, tenor};
pub use stamp::DateOrder;
pub(crate) use stamp::{Stamp, is_date, month_number};
pub(crate) use table::{Row, Table, key, words};

use crate::Error;

/// The largest file that is read, in bytes.
pub const MAX_BYTES: usize = 512 << 20;
/// The most rows that a file may have.
pub const MAX_ROWS: usize = 5_000_000;

/// How a file spells dates and numbers. What is left out is found from the content, or is an error if it cannot be.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Locale {
    /// Whether 01/02/2024 is in January or February.
    pub date_order: Option<DateOrder>,
    /// Whether 1,234 is above one thousand or below two.
    pub decimal: Option<DecimalMark>,
}

/// The bytes of the file at `path`.
///
/// # Errors
/// [`Error::Io`], or [`Error::TooLarge`] past [`MAX_BYTES`].
pub fn load(path: impl AsRef<Path>) -> Result<Vec<u8>, Error> {
    let name = path.as_ref().display().to_string();
    let file = File::open(path).map_err(|error| Error::Io { name: name.clone(), cause: error.to_string() })?;
    check_size(file.metadata().map_or(0, |metadata| metadata.len()))?;
    load_from(file, &name)
}

/// The bytes of a stream, which errors call `name`.
///
/// # Errors
/// [`Error::Io`], or [`Error::TooLarge`] past [`MAX_BYTES`].
pub fn load_from(stream: impl Read, name: &str) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    let read = stream.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes);
    check_size(read.map_err(|error| Error::Io { name: name.into(), cause: error.to_string() })? as u64)?;
    Ok(bytes)
}

fn check_size(bytes: u64) -> Result<(), Error> {
    if bytes > MAX_BYTES as u64 { Err(Error::TooLarge { limit: MAX_BYTES, unit: "bytes" }) } else { Ok(()) }
}

/// The text of a file in UTF-8, UTF-16 or a legacy code page, with no byte-order mark and `\n` at each line end.
///
/// A file that is not Unicode is taken as Windows-1252. Digits and the ASCII letters are the same in other code pages.
///
/// ```
/// assert_eq!(vol_market::decode(b"\xff\xfea\0\r\0\n\0"), "a\n");
/// assert_eq!(vol_market::decode(b"caf\xe9\r"), "café\n");
/// ```
pub fn decode(bytes: &[u8]) -> String {
    let head = &bytes[..bytes.len().min(512)];
    let mostly_zero = |offset| 4 * head.iter().skip(offset).step_by(2).filter(|&&byte| byte == 0).count() > head.len();
    let text = match Encoding::for_bom(bytes) {
        Some((encoding, length)) => encoding.decode_without_bom_handling(&bytes[length..]).0,
        None if mostly_zero(1) => UTF_16LE.decode_without_bom_handling(bytes).0,
        None if mostly_zero(0) => UTF_16BE.decode_without_bom_handling(bytes).0,
        None => {
            std::str::from_utf8(bytes).map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(bytes).0, Into::into)
        }
    };
    // Joined files have marks in the middle, and DOS tools end a file with Ctrl-Z.
    let mut text = text.trim_end_matches(['\x1a', '\0']).replace('\u{feff}', "");
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n");
    }
    text
}
