//! A calibration beside its market.

use volvol::{Calibration, FitUnit, JointFit};

use crate::table::{Cell, Table};

pub(crate) fn fits(calibration: &Calibration) -> Table {
    let mut table = Table::new(["quantity", "years", "market", "model", "miss", "target"]);
    for fit in &calibration.fits {
        let cell =
            |value| if fit.unit == FitUnit::IndexPoints { Cell::Number(value, 2) } else { Cell::Percent(value, 2) };
        let values = [fit.market, fit.model, fit.model - fit.market].map(cell);
        let is_target = Cell::text(if fit.is_target { "yes" } else { "no" });
        table.push(
            [Cell::text(&fit.quantity), Cell::Number(fit.maturity, 3)].into_iter().chain(values).chain([is_target]),
        );
    }
    table
}

pub(crate) const BASIS_NOTE: &str =
    "The basis is the listed VIX over the model's own: 1 where the two markets agree on forward variance.\n";

pub(crate) const BEHAVIOUR_NOTE: &str = "\
Skew-stickiness is the move of the at-the-money vol with the spot, over the skew: 0 with vols fixed by moneyness, 1 with
vols fixed by strike. Forward skew is the 95-105 skew of 30-day options that start then. Vol of vol is that of realised vol.
";

pub(crate) fn vix_basis(joint: &JointFit) -> Table {
    let mut table =
        Table::new(["VIX expiry, years", "future", "basis", "smile fitted", "vol miss, rms", "inside", "quotes"]);
    for expiry in &joint.vix {
        table.push([
            Cell::Number(expiry.maturity, 3),
            Cell::Number(expiry.future, 2),
            Cell::Number(expiry.basis, 3),
            Cell::text(if expiry.smile_fitted { "yes" } else { "no" }),
            Cell::percent(expiry.rms_miss),
            Cell::count(expiry.inside),
            Cell::count(expiry.quotes),
        ]);
    }
    table
}

pub(crate) fn behaviour(joint: &JointFit) -> Table {
    let mut table = Table::new(["years", "skew-stickiness", "forward skew", "vol of vol"]);
    for row in &joint.behaviour {
        table.push([
            Cell::Number(row.maturity, 3),
            row.skew_stickiness.map_or(Cell::Empty, |ratio| Cell::Number(ratio.value, 2)),
            Cell::Percent(row.forward_skew.value, 1),
            Cell::Percent(row.vol_of_vol.value, 0),
        ]);
    }
    table
}

/// The tables of a joint fit, each with its note.
pub(crate) fn joint_text(joint: &JointFit) -> String {
    let tables = [(vix_basis(joint), BASIS_NOTE), (behaviour(joint), BEHAVIOUR_NOTE)];
    let filled = tables.iter().filter(|(table, _)| !table.rows().is_empty());
    filled.map(|(table, note)| format!("\n{}{note}", table.text())).collect()
}
