//! A result as one HTML page, with no script and no outside resource.

mod book;
mod curves;
mod explain;
mod file;
mod joint;
mod market;
mod models;
mod page;
mod risk;

use volvol::{Calibration, FittedChain, Market, Request, TermSheet, Valuation};

pub(crate) use self::explain::explain;
pub(crate) use self::file::{ReportArgs, check_own_file};
use self::page::{Page, Tone};
pub(crate) use self::risk::risk;
use crate::views::valuation::beside_assumptions;

/// Beside a book or a model, a longer term sheet is folded.
const OPEN_EXPIRIES: usize = 16;

fn title(fitted: &FittedChain, subject: &str) -> String {
    let chain = fitted.chain();
    let date = chain.date().map(|date| format!(" on {date}")).unwrap_or_default();
    format!("{} {subject}{date}", chain.symbol().unwrap_or(if chain.is_vix() { "VIX" } else { "Implied" }))
}

/// The page of a term sheet.
pub(crate) fn quote(fitted: &FittedChain, sheet: &TermSheet) -> Page {
    let mut page = Page::new(title(fitted, "volatility"));
    page.tell(&sheet.notices);
    market::summary(&mut page, fitted, sheet);
    market::swap_tiles(&mut page, fitted, sheet);
    market::sections(&mut page, fitted, sheet, usize::MAX);
    page
}

/// The page of a calibrated model.
pub(crate) fn calibration(market: &Market, calibration: &Calibration) -> Page {
    let subject = format!("under {}", calibration.kind.title());
    let mut page = Page::new(market.chain.as_ref().map_or(subject.clone(), |fitted| title(fitted, &subject)));
    page.tell(&calibration.notices);
    models::parameters(&mut page, std::slice::from_ref(calibration));
    models::own_curves(&mut page, calibration);
    chains(&mut page, market, std::slice::from_ref(calibration));
    page
}

/// The page of a valued book, read from the file called `source`.
pub(crate) fn price(source: &str, market: &Market, request: &Request, valuation: &Valuation) -> Page {
    let mut page =
        Page::new(match (market.chain.as_ref().and_then(|fitted| fitted.chain().symbol()), valuation.date) {
            (Some(symbol), Some(date)) => format!("{symbol} book on {date}"),
            (None, Some(date)) => format!("Book on {date}"),
            (_, None) => "Book valuation".into(),
        });
    page.tell(beside_assumptions(valuation));
    book::summary(&mut page, source, request, valuation);
    book::sections(&mut page, valuation);
    models::parameters(&mut page, &valuation.models);
    // The book's own model comes first. If it was fitted to nothing, no chain shows what it believes.
    if let Some(own) = valuation.models.first().filter(|own| market.chain.is_none() || own.fits.is_empty()) {
        models::own_curves(&mut page, own);
    }
    chains(&mut page, market, &valuation.models);
    page.remarks(Tone::Plain, "Assumptions", &valuation.assumptions);
    page
}

/// The VIX's smiles are left out if one of the `models` has drawn them beside its own.
fn chains(page: &mut Page, market: &Market, models: &[Calibration]) {
    if let Some(fitted) = market.chain.as_ref().or(market.vix_chain.as_ref()) {
        let mut sheet = TermSheet::new(fitted);
        sheet.warnings.retain(|warning| !fitted.warnings().contains(warning));
        page.caveats(&sheet.warnings);
        market::summary(page, fitted, &sheet);
        market::sections(page, fitted, &sheet, OPEN_EXPIRIES);
    }
    let is_drawn = models.iter().flat_map(|model| &model.joint).any(|joint| !joint.vix_smiles.is_empty());
    if let Some(vix) = market.vix_chain.as_ref().filter(|_| market.chain.is_some() && !is_drawn) {
        page.section("VIX smiles");
        market::smiles(page, vix);
    }
}
