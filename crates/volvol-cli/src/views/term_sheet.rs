//! A term sheet as tables.

use volvol::{ByMethod, ExpiryTerms, TermSheet};

use crate::table::{Cell, Table};

pub(crate) const NOTES: &str = "
Swap strikes are annualised vols, for continuous sampling and no jumps. Skew is the vol at 95% of the forward less that
at 105%. Forward variance starts at the expiry before. Extrapolated is the share of the variance from beyond the quotes,
and low and high are the variance swap on the flattest and the steepest plausible wings there.
The gamma swap here weights by the spot over its forward; a trade's weights by the spot over the initial spot.
The vol swap methods agree only if spot and vol are uncorrelated: their spread is model risk. Vol of vol is that of the
lognormal law with the variance swap and that vol swap.
";

pub(crate) const ON_THE_VIX: &str =
    "These are options on the VIX: each forward is a VIX future, and each vol is that future's.\n";

fn label(terms: &ExpiryTerms) -> Cell {
    Cell::expiry(terms.expiry, &terms.root, terms.maturity)
}

/// The variance swaps and the vol swaps.
pub(crate) fn tables(sheet: &TermSheet) -> [Table; 2] {
    let mut swaps = Table::new([
        "\nExpiry",
        "\nYears",
        "\nForward",
        "\nDiscount",
        "ATM\nvol",
        "95-105\nskew",
        "Variance\nswap",
        "\nlow",
        "\nhigh",
        "Forward\nvariance",
        "Gamma\nswap",
        "Extra-\npolated",
        "",
    ]);
    let mut vol_swaps = Table::new([
        "\nExpiry",
        "Variance\nswap",
        "Vol swap:\nATM",
        "zero\nvanna",
        "Carr-\nLee",
        "\nBessel",
        "inver-\nsion",
        "Vol of vol:\nzero vanna",
        "Carr-\nLee",
        "inver-\nsion",
    ]);
    for terms in &sheet.expiries {
        swaps.push([
            label(terms),
            Cell::Number(terms.maturity, 4),
            Cell::price(terms.forward),
            Cell::Number(terms.discount, 5),
            Cell::percent(terms.atm_vol),
            Cell::percent(terms.skew),
            Cell::percent(terms.variance_swap),
            Cell::percent(terms.variance_swap_low),
            Cell::percent(terms.variance_swap_high),
            Cell::percent(terms.forward_variance_swap),
            Cell::percent(terms.gamma_swap),
            Cell::Percent(terms.extrapolated_share, 1),
            Cell::text(if terms.thin_wings { "thin wings" } else { "" }),
        ]);
        let ByMethod { zero_vanna, carr_lee, inversion, .. } = terms.vol_of_vol;
        let strikes = terms.vol_swap.named().map(|(_, strike)| Cell::percent(strike));
        let vols_of_vol =
            [zero_vanna, carr_lee, inversion].map(|vol| vol.map_or(Cell::Empty, |vol| Cell::Percent(vol, 0)));
        vol_swaps
            .push([label(terms), Cell::percent(terms.variance_swap)].into_iter().chain(strikes).chain(vols_of_vol));
    }
    [swaps, vol_swaps]
}
