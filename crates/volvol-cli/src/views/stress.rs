//! The ladder and the named stresses as tables.

use volvol::desk::{BookRisk, RiskRequest, Sticky, StressValue};

use super::risk::decimals_for;
use super::section::Section;
use crate::table::{Cell, Table};

/// A fraction in hundredths, with its sign.
fn signed(fraction: f64) -> String {
    if fraction == 0.0 { "0".into() } else { format!("{:+}", (1e8 * fraction).round() / 1e6) }
}

pub(crate) fn spot_name(spot: f64) -> String {
    signed(spot) + "%"
}

pub(crate) fn vol_name(vol: f64) -> String {
    signed(vol)
}

pub(crate) fn rule(sticky: Sticky) -> &'static str {
    if sticky == Sticky::Strike { "strike" } else { "moneyness" }
}

/// The ladder's cells for each vol.
pub(crate) fn rows<'a>(
    request: &RiskRequest,
    risk: &'a BookRisk,
) -> impl DoubleEndedIterator<Item = &'a [StressValue]> {
    risk.ladder.chunks(request.spots.len().max(1))
}

pub(crate) fn sections(request: &RiskRequest, risk: &BookRisk) -> Vec<Section> {
    let decimals = decimals_for(risk.ladder.iter().chain(&risk.stresses).filter_map(|value| value.pnl));
    let money = |amount: Option<f64>| amount.map_or(Cell::Empty, |amount| Cell::Number(amount, decimals));
    let spots = request.spots.iter().map(|&spot| spot_name(spot));
    let mut ladder = Table::new(["vol points".into()].into_iter().chain(spots));
    for row in rows(request, risk) {
        ladder.push([Cell::text(vol_name(row[0].vol))].into_iter().chain(row.iter().map(|value| money(value.pnl))));
    }
    let mut stresses = Table::new(["stress", "spot", "3m vol", "gain", "std error"]);
    for value in &risk.stresses {
        let shocks = [value.spot, value.vol].map(|shock| Cell::Percent(shock, 1));
        let gain = [value.pnl, value.std_error.filter(|&error| error > 0.0)].map(money);
        stresses.push([Cell::text(&value.name)].into_iter().chain(shocks).chain(gain));
    }
    let worst_error = risk.ladder.iter().filter_map(|value| value.std_error).fold(0.0, f64::max);
    let errors =
        if worst_error > 0.0 { format!("; standard errors up to {worst_error:.decimals$}") } else { String::new() };
    let note =
        format!("the book's gain as the spot and all vols move, with smiles fixed by {}{errors}", rule(request.sticky));
    vec![Section::new("Ladder", note, ladder), Section::new("Named stresses", "the book's gain", stresses)]
}

/// A row for each cell and each stress, with a column for each trade.
pub(crate) fn csv(risk: &BookRisk) -> String {
    let names = ["name", "spot", "vol", "pnl", "std_error"].map(String::from);
    let mut table = Table::new(names.into_iter().chain(risk.trades.iter().map(|trade| format!("pnl_{}", trade.id))));
    for value in risk.ladder.iter().chain(&risk.stresses) {
        let numbers = [Some(value.spot), Some(value.vol), value.pnl, value.std_error]
            .into_iter()
            .chain(value.trades.iter().copied());
        table.push(
            [Cell::text(&value.name)].into_iter().chain(numbers.map(|number| number.map_or(Cell::Empty, Cell::price))),
        );
    }
    table.csv()
}
