//! Gzip and zip. What they hold is measured before any of it is kept, since a size that they state may be false.

use std::io::{self, Cursor, Read};

use flate2::read::MultiGzDecoder;
use zip::ZipArchive;

use super::part::damaged;
use crate::error::Error;
use crate::text::MAX_BYTES;

/// The most archives inside each other: a workbook in a zip in a gzip is three.
const MAX_DEPTH: usize = 3;
const TOO_LARGE: Error = Error::TooLarge { limit: MAX_BYTES, unit: "bytes once unpacked" };
const ZIP: &str = "workbook or zip archive";

/// How much has been unpacked, and how deep.
#[derive(Default)]
pub(super) struct Allowance {
    used: u64,
    depth: usize,
}

impl Allowance {
    fn left(&self) -> u64 {
        MAX_BYTES as u64 - self.used
    }

    /// Charges for all of `stream`, without keeping any, and gives its length.
    fn measure(&mut self, stream: impl Read, what: &str) -> Result<usize, Error> {
        let length =
            io::copy(&mut stream.take(self.left() + 1), &mut io::sink()).map_err(|error| damaged(what, error))?;
        if length > self.left() {
            return Err(TOO_LARGE);
        }
        self.used += length;
        Ok(length as usize)
    }

    pub(super) fn descend(&mut self) -> Result<(), Error> {
        if self.depth == MAX_DEPTH {
            return Err(Error::Content(format!("archives are nested over {MAX_DEPTH} deep: unpack the file")));
        }
        self.depth += 1;
        Ok(())
    }

    pub(super) fn ascend(&mut self) {
        self.depth -= 1;
    }

    pub(super) fn gunzip(&mut self, bytes: &[u8]) -> Result<Vec<u8>, Error> {
        let length = self.measure(MultiGzDecoder::new(bytes), "gzip file")?;
        kept(MultiGzDecoder::new(bytes), length, "gzip file")
    }
}

fn kept(mut stream: impl Read, length: usize, what: &str) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::with_capacity(length);
    stream.read_to_end(&mut bytes).map_err(|error| damaged(what, error))?;
    Ok(bytes)
}

/// A zip archive whose members are known to be within the limit.
pub(super) struct Zip<'a> {
    archive: ZipArchive<Cursor<&'a [u8]>>,
    /// The name and the length of each member.
    members: Vec<(String, usize)>,
}

impl<'a> Zip<'a> {
    pub(super) fn open(bytes: &'a [u8], allowance: &mut Allowance) -> Result<Self, Error> {
        let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(|error| damaged(ZIP, error))?;
        if archive.decompressed_size().is_some_and(|stated| stated > allowance.left().into()) {
            return Err(TOO_LARGE);
        }
        let mut members = Vec::new();
        for index in 0..archive.len() {
            let member = archive.by_index(index).map_err(|error| damaged(ZIP, error))?;
            let name = String::from_utf8_lossy(member.name_raw()).replace('\\', "/");
            members.push((name, allowance.measure(member, ZIP)?));
        }
        Ok(Self { archive, members })
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.members.iter().any(|member| member.0.eq_ignore_ascii_case(name))
    }

    /// The index and the name of each member that is not empty, nor one that macOS or Office leaves behind.
    pub(super) fn files(&self) -> Vec<(usize, String)> {
        let is_litter =
            |step: &str| step == "__MACOSX" || step == ".DS_Store" || step.starts_with("._") || step.starts_with("~$");
        let is_file = |(name, length): &(String, usize)| *length > 0 && !name.split('/').any(is_litter);
        let members = self.members.iter().enumerate().filter(|(_, member)| is_file(member));
        members.map(|(index, member)| (index, member.0.clone())).collect()
    }

    pub(super) fn unpack(&mut self, index: usize) -> Result<Vec<u8>, Error> {
        kept(self.archive.by_index(index).map_err(|error| damaged(ZIP, error))?, self.members[index].1, ZIP)
    }
}
