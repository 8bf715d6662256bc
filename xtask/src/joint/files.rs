//! The option chains in some folders.

use std::path::PathBuf;

use volvol::market::{self, Chain, Date, ReadOptions};

use crate::Outcome;

/// A file of many days ends when it has no quotes for this many.
const LONGEST_GAP: usize = 10;

pub(super) struct File {
    pub path: PathBuf,
    /// A chain for each day, at least one.
    pub days: Vec<Chain>,
}

fn days(bytes: &[u8]) -> Vec<Chain> {
    let on = |date: Option<Date>| {
        let mut options = ReadOptions::default();
        options.date = date;
        Chain::read(bytes, &options)
    };
    let (cause, cure) = match on(None) {
        Err(market::Error::Ambiguous { cause, flag }) if flag.starts_with("--date ") => (cause, flag),
        other => return other.into_iter().collect(),
    };
    let Some(first) = cause.split([' ', ',', ')']).find_map(|word| word.parse::<Date>().ok()) else {
        return Vec::new();
    };
    if !cure.contains("one of") {
        return on(Some(first)).into_iter().collect();
    }
    let (mut chains, mut gap) = (Vec::new(), 0);
    for date in std::iter::successors(Some(first), |date| date.tomorrow().ok()) {
        let before = chains.len();
        chains.extend(on(Some(date)));
        gap = if chains.len() > before { 0 } else { gap + 1 };
        if gap > LONGEST_GAP {
            break;
        }
    }
    chains
}

/// Files that hold no chain, or need a flag, are named and left out: `cargo xtask market` checks the reading.
pub(super) fn read(folders: &[PathBuf]) -> Outcome<Vec<File>> {
    let mut files = Vec::new();
    for folder in folders {
        let entries = folder.read_dir().map_err(|error| format!("cannot read {}: {error}", folder.display()))?;
        let mut paths = entries.map(|entry| entry.map(|entry| entry.path())).collect::<Result<Vec<_>, _>>()?;
        paths.sort();
        for path in paths.into_iter().filter(|path| path.is_file() && !path.ends_with("README.md")) {
            match days(&market::load(&path)?) {
                days if days.is_empty() => println!("no dated chain in {}", path.display()),
                days => files.push(File { path, days }),
            }
        }
    }
    Ok(files)
}
