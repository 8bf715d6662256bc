//! A chain and its fit, in brief.

use volvol::FittedChain;
use volvol::bs::OptionKind;
use volvol::market::Chain;

use crate::table::{Cell, Table};
use crate::text::inert;

/// Strikes over the forward at which the summary shows the vol.
const SUMMARY_STRIKES: [f64; 7] = [0.7, 0.9, 0.95, 1.0, 1.05, 1.1, 1.3];

/// Two lines that say which market a result is of.
pub(crate) fn heading(chain: &Chain) -> String {
    let moment = chain.date().zip(chain.time()).map(|(date, time)| format!(" on {date} at {}", time.strftime("%H:%M")));
    let counts = chain.counts();
    format!(
        "{}{}, spot {}\n{counts}\n",
        inert(chain.symbol().unwrap_or("Options")),
        moment.unwrap_or_default(),
        Cell::price(chain.spot()).shown()
    )
}

pub(crate) fn side(option: OptionKind) -> Cell {
    Cell::text(if option == OptionKind::Call { "call" } else { "put" })
}

pub(crate) fn summary(fitted: &FittedChain) -> Table {
    let vols = SUMMARY_STRIKES.map(|strike| format!("Vol {:.0}%", 100.0 * strike));
    let mut table = Table::new(["Expiry", "Years", "Quotes", "Inside"].map(String::from).into_iter().chain(vols));
    for fitted in fitted.slices() {
        let slice = &fitted.slice;
        let quoted = fitted.smile.quoted_range();
        let vol =
            |k: f64| Cell::percent(quoted.as_ref().is_none_or(|range| range.contains(&k)).then(|| fitted.smile.vol(k)));
        let terms = [
            Cell::expiry(slice.expiry, &slice.root, slice.maturity),
            Cell::Number(slice.maturity, 4),
            Cell::count(slice.quotes.iter().filter(|quote| quote.is_two_sided()).count()),
            Cell::Percent(fitted.inside_share(), 1),
        ];
        table.push(terms.into_iter().chain(SUMMARY_STRIKES.map(f64::ln).map(vol)));
    }
    table
}
