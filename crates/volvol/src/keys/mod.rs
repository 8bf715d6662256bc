//! Reading the keys of a trade file. Each model and each contract reads its own with these.

pub(crate) mod calendar_checks;
pub(crate) mod curves;
pub(crate) mod dates;
pub(crate) mod fields;
pub(crate) mod past;
pub(crate) mod realised;
pub(crate) mod saved_clock;
pub(crate) mod trade;
pub(crate) mod when;
pub(crate) mod words;
