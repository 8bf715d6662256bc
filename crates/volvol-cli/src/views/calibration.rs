//! A calibration beside its market.

use volvol::{Calibration, FitUnit};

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
