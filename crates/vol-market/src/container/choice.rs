//! Which of a file's tables to read.

use super::part::Part;
use crate::error::{Error, cure, listed, shown};

/// The part that `wanted` names: by its name, the last step of its path, or its number from 1.
pub(crate) fn named<'a>(parts: &'a [Part], wanted: &str) -> Result<&'a Part, Error> {
    if parts.iter().all(|part| part.name.is_empty()) {
        let text = format!("the sheet {} was asked for, but the file is no workbook or zip archive", shown(wanted));
        return Err(Error::Content(text));
    }
    let is_like = |name: &str| name.trim().to_lowercase() == wanted.trim().to_lowercase();
    let by_name = parts.iter().find(|part| is_like(&part.name));
    let by_last_step = || parts.iter().find(|part| part.name.rsplit('/').next().is_some_and(is_like));
    let by_number = || parts.get(wanted.parse::<usize>().ok()?.checked_sub(1)?);
    by_name.or_else(by_last_step).or_else(by_number).ok_or_else(|| {
        let names = listed(parts.iter().map(|part| shown(&part.name)));
        Error::ambiguous(
            format!("no sheet with cells is called {}; there are {names}", shown(wanted)),
            cure!("{sheet NAME}"),
        )
    })
}

/// The parts in which `find` finds `what`, with what it makes of each; at least one. Hidden sheets come last in line.
pub(crate) fn holding<'a, T>(
    parts: &'a [Part],
    what: &str,
    find: impl Fn(&'a Part) -> Result<T, Error>,
) -> Result<Vec<(&'a Part, T)>, Error> {
    let (mut found, mut faults) = (Vec::new(), Vec::new());
    for part in parts {
        match find(part) {
            Ok(value) => found.push((part, value)),
            Err(error) => faults.push((part, error)),
        }
    }
    if found.iter().any(|(part, _)| !part.is_hidden) {
        found.retain(|(part, _)| !part.is_hidden);
    }
    match faults.into_iter().filter(|_| found.is_empty()).max_by_key(|fault| fault.0.table.len()) {
        Some((_, error)) if parts.len() == 1 => Err(error),
        Some((part, error)) => {
            Err(error.reworded(|cause| format!("no sheet holds {what}; in {}, {cause}", shown(&part.name))))
        }
        None => Ok(found),
    }
}

/// What `find` makes of the part called `wanted`, or else of the one part in which it finds `what`. `cure` is the
/// setting that names a part.
pub(crate) fn only<'a, T>(
    parts: &'a [Part],
    wanted: Option<&str>,
    (what, cure): (&str, &'static str),
    find: impl Fn(&'a Part) -> Result<T, Error>,
) -> Result<T, Error> {
    if let Some(wanted) = wanted {
        return find(named(parts, wanted).map_err(|error| error.cured_by(cure))?);
    }
    let mut found = holding(parts, what, find)?;
    let names = listed(found.iter().map(|(part, _)| shown(&part.name)));
    match found.pop() {
        Some((_, value)) if found.is_empty() => Ok(value),
        _ => Err(Error::ambiguous(format!("several sheets hold {what}: {names}"), cure)),
    }
}
