//! The expiries of a VIX chain that models are fitted to.

use jiff::ToSpan;
use jiff::civil::Weekday;

use crate::fitted::{FittedChain, FittedSlice};

/// The expiries that settle 30 days before a third Friday, which are the liquid ones; all, if there are few such.
pub(crate) fn monthly_expiries(chain: &FittedChain) -> Vec<&FittedSlice> {
    let is_monthly = |fitted: &&FittedSlice| {
        // A holiday moves the settlement a day earlier.
        let fridays = [30, 31].map(|days| fitted.slice.expiry.and_then(|expiry| expiry.checked_add(days.days()).ok()));
        fridays.iter().flatten().any(|day| day.weekday() == Weekday::Friday && (15..=21).contains(&day.day()))
    };
    let monthly: Vec<&FittedSlice> = chain.slices().iter().filter(is_monthly).collect();
    if monthly.len() >= 3 { monthly } else { chain.slices().iter().collect() }
}
