//! From a path to bytes, and from bytes to text.

use std::borrow::Cow;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{BIG5, Encoding, GBK, SHIFT_JIS, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::limits::{MAX_BYTES, check_size};
use crate::error::Error;

/// How far into a file its header is looked for, in bytes.
const HEAD_BYTES: usize = 4096;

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

/// The text of a file in UTF-8, UTF-16 or a legacy code page, with no byte-order mark and `\n` at each line end.
///
/// A file that is not Unicode is taken as Windows-1252, unless it has a Chinese or Japanese word for a strike or a
/// close. Digits and the ASCII letters are the same in other code pages.
///
/// ```
/// assert_eq!(vol_market::decode(b"\xff\xfea\0\r\0\n\0"), "a\n");
/// assert_eq!(vol_market::decode(b"caf\xe9\r"), "café\n");
/// ```
pub fn decode(bytes: &[u8]) -> String {
    decoded(bytes).into_owned()
}

/// [`decode`], with no copy of what is such text already.
pub(crate) fn decoded(bytes: &[u8]) -> Cow<'_, str> {
    let head = &bytes[..bytes.len().min(512)];
    let mostly_zero = |offset| 4 * head.iter().skip(offset).step_by(2).filter(|&&byte| byte == 0).count() > head.len();
    let text = match Encoding::for_bom(bytes) {
        Some((encoding, length)) => encoding.decode_without_bom_handling(&bytes[length..]).0,
        None if mostly_zero(1) => UTF_16LE.decode_without_bom_handling(bytes).0,
        None if mostly_zero(0) => UTF_16BE.decode_without_bom_handling(bytes).0,
        None => std::str::from_utf8(bytes)
            .map_or_else(|_| code_page(bytes).decode_without_bom_handling(bytes).0, Into::into),
    };
    // Joined files have marks in the middle, and DOS tools end a file with Ctrl-Z.
    let whole = text.trim_end_matches(['\x1a', '\0']);
    let mut text =
        if whole.len() < text.len() || text.contains('\u{feff}') { whole.replace('\u{feff}', "").into() } else { text };
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n").into();
    }
    text
}

/// The code page of a file that is not Unicode. Nothing marks it, so a word that a header would have must show it.
fn code_page(bytes: &[u8]) -> &'static Encoding {
    let words = [
        (GBK, ["行权", "执行价", "收盘"]),
        (BIG5, ["履約", "行使價", "收盤"]),
        (SHIFT_JIS, ["権利行使", "行使価格", "終値"]),
    ];
    let shows = |(encoding, words): &(&'static Encoding, [&str; 3])| {
        let head = encoding.decode_without_bom_handling(&bytes[..bytes.len().min(HEAD_BYTES)]).0;
        words.iter().any(|word| head.contains(word))
    };
    words.into_iter().find(shows).map_or(WINDOWS_1252, |found| found.0)
}
