//! Holds the pages of docs/ as doctests, and nothing else.

#[cfg(doctest)]
include!(concat!(env!("OUT_DIR"), "/pages.rs"));
