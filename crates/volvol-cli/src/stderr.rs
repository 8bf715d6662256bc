//! What the user is told beside a result.

use std::io::{self, Write};

use volvol::{Notice, Severity};

use crate::text::inert_lines;

/// Writes a line such as `error: ...` to standard error.
pub(crate) fn note(label: &str, message: &str) {
    // With standard error closed there is nobody left to tell.
    let _ = writeln!(io::stderr(), "{label}: {}", inert_lines(message));
}

/// Writes each of `notices`, in the order given.
pub(crate) fn tell<'a>(notices: impl IntoIterator<Item = &'a Notice>) {
    for notice in notices {
        note(if notice.severity == Severity::Info { "note" } else { "warning" }, notice.message());
    }
}
