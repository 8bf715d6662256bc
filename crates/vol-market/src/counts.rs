//! What became of the quotes that were read.

use std::collections::BTreeMap;
use std::fmt;

/// Why a quote is not in a [`Chain`](crate::Chain).
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Rejection {
    /// In the money. It served for put-call parity; the other option at its strike says the same more sharply.
    InTheMoney,
    /// Nobody offers it.
    NoAsk,
    /// It has settled.
    Expired,
    /// The bid is above the ask.
    Crossed,
    /// A price is negative, no vol gives it, or the expiry is over 100 years away.
    OutOfBounds,
    /// Another row quotes the same option later or tighter.
    Duplicate,
    /// A cell of its row cannot be read.
    Unreadable,
    /// It is of another day than the one chosen, or later than the time.
    OtherDate,
    /// It is on another underlying than the one chosen, or is an adjusted contract.
    OtherSymbol,
    /// Its expiry has no forward.
    NoForward,
    /// Its expiry has fewer than three two-sided quotes.
    ThinExpiry,
    /// [`Chain::filtered`](crate::Chain::filtered) left it out.
    Filtered,
    /// Its only price is that of a trade on an earlier day.
    Untraded,
}

impl fmt::Display for Rejection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::InTheMoney => "in the money",
            Self::NoAsk => "with no ask",
            Self::Expired => "expired",
            Self::Crossed => "crossed",
            Self::OutOfBounds => "out of bounds",
            Self::Duplicate => "duplicate",
            Self::Unreadable => "unreadable",
            Self::OtherDate => "of another date",
            Self::OtherSymbol => "of another symbol",
            Self::NoForward => "with no forward",
            Self::ThinExpiry => "in too thin an expiry",
            Self::Filtered => "filtered out",
            Self::Untraded => "not traded that day",
        })
    }
}

/// What became of each quote: `read` is `used` plus all of `rejected`. A row with a call and a put is two quotes.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Counts {
    /// Quotes in the input.
    pub read: usize,
    /// Quotes in the slices.
    pub used: usize,
    /// The others, by reason.
    pub rejected: BTreeMap<Rejection, usize>,
}

impl Counts {
    pub(crate) fn reject(&mut self, reason: Rejection, count: usize) {
        if count > 0 {
            *self.rejected.entry(reason).or_default() += count;
        }
    }
}

/// Reads as `40 of 55 quotes used; left out: 12 in the money, 3 expired`.
impl fmt::Display for Counts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} of {} quotes used", self.used, self.read)?;
        for (index, (reason, count)) in self.rejected.iter().enumerate() {
            write!(f, "{} {count} {reason}", if index == 0 { "; left out:" } else { "," })?;
        }
        Ok(())
    }
}
