//! Words from a user, matched to those that are known.

use crate::fault::{Fault, Result};

pub(crate) fn clipped(text: &str) -> String {
    text.char_indices().nth(80).map_or_else(|| text.into(), |(end, _)| format!("{}...", &text[..end]))
}

pub(super) fn nearest<'a>(word: &str, known: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let word = clipped(word).to_lowercase();
    let distances = known.map(|name| (strsim::damerau_levenshtein(&word, name), name));
    distances.filter(|&(distance, name)| distance <= name.len().div_ceil(4)).min().map(|(_, name)| name)
}

/// The choice that `word` names, in any letter case and with hyphens or spaces for underscores.
pub(crate) fn choose<T: Copy>(what: &str, word: &str, choices: &[(&str, T)]) -> Result<T> {
    let plain = word.trim().to_lowercase().replace(['-', ' '], "_");
    choices.iter().find(|choice| choice.0 == plain).map(|choice| choice.1).ok_or_else(|| {
        let names: Vec<&str> = choices.iter().map(|choice| choice.0).collect();
        let guess =
            nearest(&plain, names.iter().copied()).map(|name| format!("did you mean {name}? ")).unwrap_or_default();
        Fault::input(
            "unknown_choice",
            format!("{what} = {:?} is not known; {guess}the choices are {}", clipped(word), names.join(", ")),
        )
    })
}
