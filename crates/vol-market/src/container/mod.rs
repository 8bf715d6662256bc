//! From a file of any kind to its tables. A container is known by its first bytes, never by its name.

#[cfg(feature = "archive")]
mod archive;
mod choice;
#[cfg(feature = "json")]
mod flatten;
#[cfg(feature = "json")]
mod json;
#[cfg(feature = "parquet")]
mod parquet;
mod part;
mod shown;
#[cfg(feature = "workbook")]
mod workbook;

pub(crate) use choice::{holding, named, only};
pub(crate) use part::Part;
use part::Parts;
pub(crate) use shown::columns;

use crate::error::Error;
use crate::text::limits::check_size;
use crate::text::{Table, decoded, split};

/// Containers that are not read, by their first bytes.
const OTHERS: [(&[u8], &str); 11] = [
    (b"7z\xbc\xaf", "a 7-Zip archive: unpack it"),
    (b"Rar!", "a RAR archive: unpack it"),
    (b"BZh9", "compressed with bzip2: unpack it"),
    (b"\xfd7zXZ", "compressed with xz: unpack it"),
    (b"\x28\xb5\x2f\xfd", "compressed with Zstandard: unpack it"),
    (b"ARROW1", "in Feather format: export it as Parquet or CSV"),
    (b"\x89HDF", "in HDF5 format: export it as Parquet or CSV"),
    (b"\x80\x04\x95", "a Python pickle: export it as Parquet or CSV"),
    (b"\x80\x05\x95", "a Python pickle: export it as Parquet or CSV"),
    (b"SQLite format", "a SQLite database: export the table as CSV"),
    (b"%PDF", "a PDF document: copy its table into a spreadsheet"),
];
/// Where a tar archive has its mark.
const TAR_MARK: std::ops::Range<usize> = 257..262;

/// The tables in `bytes`; at least one.
pub(crate) fn parts(bytes: &[u8]) -> Result<Vec<Part>, Error> {
    check_size(bytes.len() as u64)?;
    let mut opener = Opener::default();
    opener.open(bytes, "")?;
    if opener.parts.found.is_empty() { Err(Error::Content("the file is empty".into())) } else { Ok(opener.parts.found) }
}

#[derive(Default)]
struct Opener {
    parts: Parts,
    #[cfg(feature = "archive")]
    allowance: archive::Allowance,
}

#[cfg(not(all(feature = "json", feature = "parquet", feature = "workbook")))]
fn not_built(what: &str, feature: &str) -> Result<(), Error> {
    Err(Error::Content(format!("the file is {what}: save it as CSV, or build vol-market with its feature `{feature}`")))
}

/// Whether `text` starts as an object or a list does. A header in square brackets does not.
fn is_json(text: &str) -> bool {
    let mut marks = text.chars().filter(|c| !c.is_whitespace());
    matches!((marks.next(), marks.next()), (Some('{'), Some('"' | '}')) | (Some('['), Some('{' | '[' | ']' | '"')))
}

fn is_markup(text: &str) -> bool {
    let start: String = text.trim_start().chars().take(9).collect();
    ["<!doctype", "<html", "<?xml", "<table", "<meta"].iter().any(|tag| start.to_lowercase().starts_with(tag))
}

impl Opener {
    /// Adds the tables of the file called `name`.
    fn open(&mut self, bytes: &[u8], name: &str) -> Result<(), Error> {
        if let Some((_, what)) = OTHERS.iter().find(|(magic, _)| bytes.starts_with(magic)) {
            return Err(Error::Content(format!("the file is {what}")));
        }
        match bytes {
            #[cfg(feature = "archive")]
            [0x1f, 0x8b, ..] => {
                let unpacked = self.allowance.gunzip(bytes)?;
                self.inside(|opener| opener.open(&unpacked, name))
            }
            #[cfg(feature = "archive")]
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => self.open_zip(bytes, name),
            #[cfg(not(feature = "archive"))]
            [0x1f, 0x8b, ..] => not_built("compressed with gzip", "archive"),
            #[cfg(not(feature = "archive"))]
            [b'P', b'K', 3, 4, ..] => not_built("a workbook or a zip archive", "workbook"),
            #[cfg(feature = "workbook")]
            [0xd0, 0xcf, 0x11, 0xe0, ..] => workbook::open(bytes, workbook::Kind::Xls, name, &mut self.parts),
            #[cfg(not(feature = "workbook"))]
            [0xd0, 0xcf, 0x11, 0xe0, ..] => not_built("an Excel workbook", "workbook"),
            #[cfg(feature = "parquet")]
            [b'P', b'A', b'R', b'1', ..] => self.push(parquet::table(bytes)?, name),
            #[cfg(not(feature = "parquet"))]
            [b'P', b'A', b'R', b'1', ..] => not_built("in Parquet format", "parquet"),
            _ if bytes.get(TAR_MARK) == Some(b"ustar") => {
                Err(Error::Content("the file is a tar archive: unpack it".into()))
            }
            _ => self.open_text(&decoded(bytes), name),
        }
    }

    fn open_text(&mut self, text: &str, name: &str) -> Result<(), Error> {
        if is_markup(text) {
            let text =
                "the file is a web page or XML, whatever its name: open it in a spreadsheet and save it from there";
            return Err(Error::Content(text.into()));
        }
        match is_json(text) {
            #[cfg(feature = "json")]
            true => self.push(flatten::table(text)?, name),
            #[cfg(not(feature = "json"))]
            true => not_built("JSON", "json"),
            false => self.push(split(text)?, name),
        }
    }

    fn push(&mut self, table: Table, name: &str) -> Result<(), Error> {
        self.parts.push(Part { name: name.into(), is_sheet: false, is_hidden: false, table })
    }
}

#[cfg(feature = "archive")]
impl Opener {
    /// Runs `open` on what an archive held.
    fn inside(&mut self, open: impl FnOnce(&mut Self) -> Result<(), Error>) -> Result<(), Error> {
        self.allowance.descend()?;
        let opened = open(self);
        self.allowance.ascend();
        opened
    }

    fn open_zip(&mut self, bytes: &[u8], name: &str) -> Result<(), Error> {
        let mut zip = archive::Zip::open(bytes, &mut self.allowance)?;
        #[cfg(feature = "workbook")]
        if let Some(kind) = workbook::Kind::of_zip(|member| zip.has(member)) {
            return workbook::open(bytes, kind, name, &mut self.parts);
        }
        #[cfg(not(feature = "workbook"))]
        if zip.has("[Content_Types].xml") || zip.has("content.xml") {
            return not_built("a workbook", "workbook");
        }
        // A licence or a picture beside the data is no fault, unless there is nothing else.
        let (before, mut fault) = (self.parts.found.len(), None);
        for (index, member) in zip.files() {
            let (unpacked, path) = (zip.unpack(index)?, [name, &member].join("/"));
            match self.inside(|opener| opener.open(&unpacked, path.trim_start_matches('/'))) {
                Err(Error::Content(cause)) => {
                    fault = fault.or(Some(format!("in {}, {cause}", crate::error::shown(&member))))
                }
                opened => opened?,
            }
        }
        fault.filter(|_| self.parts.found.len() == before).map_or(Ok(()), |fault| Err(Error::Content(fault)))
    }
}
