//! The causes of a change in value, as tables.

use volvol::desk::{Attribution, Explanation, TradeAttribution};

use super::risk::{amounts, decimals_for};
use super::section::Section;
use crate::table::{Cell, Table};

/// Each cause by its name in JSON, and then the unexplained.
pub(crate) fn causes(change: &Attribution) -> Vec<(&'static str, f64)> {
    change.parts.named().chain([("unexplained", change.unexplained)]).collect()
}

pub(crate) fn in_prose(name: &str) -> String {
    name.replace("vix", "VIX").replace('_', " ")
}

/// The unexplained over the gross: the sizes of each trade's own, over those of each trade's gain.
pub(crate) fn unexplained_share(explanation: &Explanation) -> Option<f64> {
    let sum = |of: fn(&Attribution) -> f64| explanation.trades.iter().map(|trade| of(&trade.change).abs()).sum::<f64>();
    Some(sum(|change| change.unexplained) / sum(|change| change.pnl - change.parts.cash_paid))
        .filter(|share| share.is_finite())
}

pub(crate) fn headline(Explanation { dates: [from, to], spots: [before, after], .. }: &Explanation) -> String {
    format!(
        "From {from} to {to}, the spot went from {before:.2} to {after:.2} ({:+.2}%)",
        100.0 * (after / before - 1.0)
    )
}

/// For the `trades` that are shown, and the total.
pub(crate) fn sections(explanation: &Explanation, trades: &[&TradeAttribution]) -> Vec<Section> {
    let mut values = Table::new(["trade", "from", "to", "change", "std error"]);
    let names = causes(&explanation.total).into_iter().map(|(name, _)| in_prose(name));
    let on_two_lines = |name: String| if name.contains(' ') { name.replace(' ', "\n") } else { format!("\n{name}") };
    let mut parts = Table::new(["trade".into()].into_iter().chain(names).chain(["change".into()]).map(on_two_lines));
    let total = (explanation.trades.len() > 1).then_some(("total", &explanation.total));
    for (place, (id, change)) in trades.iter().map(|trade| (trade.id.as_str(), &trade.change)).chain(total).enumerate()
    {
        if place == trades.len() {
            values.start_total();
            parts.start_total();
        }
        let decimals = decimals_for([change.pnl]);
        let figures = [change.from, change.to, change.pnl].map(|value| Cell::Number(value, decimals));
        let error = if change.std_error > 0.0 { Cell::Number(change.std_error, decimals) } else { Cell::Empty };
        values.push([Cell::text(id)].into_iter().chain(figures).chain([error]));
        let money: Vec<f64> = causes(change).into_iter().map(|cause| cause.1).chain([change.pnl]).collect();
        parts.push([Cell::text(id)].into_iter().chain(amounts(&money)));
    }
    let share =
        unexplained_share(explanation).map(|share| format!("; the unexplained is {:.1}% of the gross", 100.0 * share));
    vec![
        Section::new("Values", "present values on the two days", values),
        Section::new("Causes", format!("money{}", share.unwrap_or_default()), parts),
    ]
}

pub(crate) fn text(explanation: &Explanation) -> String {
    let sections = sections(explanation, &explanation.trades.iter().collect::<Vec<_>>());
    let sections: Vec<String> = sections.iter().filter_map(Section::text).collect();
    format!("{}\n\n{}", headline(explanation), sections.join("\n"))
}

pub(crate) fn csv(explanation: &Explanation) -> String {
    let names = causes(&explanation.total).into_iter().map(|cause| cause.0);
    let mut table = Table::new(["id", "from", "to", "pnl", "std_error"].into_iter().chain(names));
    let trades = explanation.trades.iter().map(|trade| (trade.id.as_str(), &trade.change));
    for (id, change) in trades.chain([("total", &explanation.total)]) {
        let money = [change.from, change.to, change.pnl, change.std_error].into_iter();
        let money = money.chain(causes(change).into_iter().map(|cause| cause.1));
        table.push([Cell::text(id)].into_iter().chain(money.map(Cell::price)));
    }
    table.csv()
}
