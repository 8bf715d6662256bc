//! The two forms in which a result carries its notices.

use vol_math::notice::{Notice, Notices};

/// `notices` once each with what matters most first, and the message of each for a result's `warnings`.
pub(crate) fn ranked(notices: impl IntoIterator<Item = Notice>) -> (Vec<Notice>, Vec<String>) {
    let mut notices: Vec<Notice> = notices.into_iter().collect::<Notices>().into_iter().collect();
    Notice::rank(&mut notices);
    let messages = notices.iter().map(Notice::to_string).collect();
    (notices, messages)
}
