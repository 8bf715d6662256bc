//! Headers without what varies in their spelling.

/// The letter under an accent.
fn unaccented(c: char) -> char {
    match c {
        'à'..='å' => 'a',
        'ç' => 'c',
        'è'..='ë' => 'e',
        'ì'..='ï' => 'i',
        'ñ' => 'n',
        'ò'..='ö' => 'o',
        'ù'..='ü' => 'u',
        _ => c,
    }
}

/// The lower-case words of a header, without pandas's `.1` on a repeated name or a unit in brackets after it.
pub(crate) fn words(header: &str) -> Vec<String> {
    let header = header.strip_suffix(".1").unwrap_or(header);
    let header = header.split_once('(').map_or(header, |(name, _)| name);
    let plain = |word: &str| word.to_lowercase().chars().map(unaccented).collect();
    header.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).map(plain).collect()
}

/// A header without case, accents, spaces or punctuation.
pub(crate) fn key(header: &str) -> String {
    words(header).concat()
}

/// The column among `names` that a user means by `wanted`: its header, or its number from 1.
pub(crate) fn position(names: &[&str], wanted: &str) -> Option<usize> {
    let plain = key(wanted);
    let exact = names.iter().position(|name| *name == wanted);
    let named = exact.or_else(|| names.iter().position(|name| !plain.is_empty() && key(name) == plain));
    named.or_else(|| wanted.parse::<usize>().ok()?.checked_sub(1).filter(|&column| column < names.len()))
}
