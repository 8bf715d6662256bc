//! What a chain says.

use rayon::prelude::*;
use volvol::{ExpiryTerms, FittedChain, Profile, SurfaceQuote, SurfaceSheet, TermSheet};

use super::curves::{self, by_maturity, tenor};
use super::page::{Page, Tone, number};
use crate::plot::{Axis, Figure};
use crate::table::Cell;
use crate::text::distinct;
use crate::views::chain::{self, heading};
use crate::views::term_sheet;

const SMILES: usize = 6;
const MONTH: f64 = 1.0 / 12.0;
/// More quotes than this in one plot cannot be told apart.
const MOST_QUOTES: usize = 400;

/// The place of the expiry nearest to `years`, by ratio.
fn nearest(fitted: &FittedChain, years: f64) -> usize {
    let distance = |index: &usize| (fitted.slices()[*index].slice.maturity / years).ln().abs();
    (0..fitted.slices().len()).min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(0)
}

/// Up to `count` expiries: the nearest to `tenors`, then others evenly through the chain.
fn chosen(fitted: &FittedChain, tenors: &[f64], count: usize) -> Vec<usize> {
    let last = fitted.slices().len() - 1;
    let even = (0..count).map(|step| last * step / (count - 1));
    let mut places = distinct(tenors.iter().map(|&years| nearest(fitted, years)).chain(even));
    places.truncate(count);
    places.sort_unstable();
    places
}

pub(super) fn summary(page: &mut Page, fitted: &FittedChain, sheet: &TermSheet) {
    page.subtitle(&heading(fitted.chain()).trim().replace('\n', "; "));
    let date = sheet.date.map(|date| date.to_string()).unwrap_or_default();
    page.tile(sheet.symbol.as_deref().unwrap_or("Spot"), &number(&Cell::price(sheet.spot)), &date);
    if let Some(vix) = sheet.vix {
        let name = if sheet.symbol.as_deref() == Some("SPX") { "VIX" } else { "30-day index" };
        page.tile(name, &format!("{vix:.2}"), "by Cboe's method");
    }
}

pub(super) fn swap_tiles(page: &mut Page, fitted: &FittedChain, sheet: &TermSheet) {
    let percent = |value: f64| number(&Cell::percent(value));
    for place in distinct([MONTH, 1.0].map(|years| nearest(fitted, years))) {
        let terms = &sheet.expiries[place];
        let label = |name: &str| format!("{} {name}", tenor(terms.maturity));
        let at_the_money = format!("ATM vol {}", percent(terms.atm_vol));
        if fitted.chain().is_vix() {
            page.tile(&label("future"), &number(&Cell::price(terms.forward)), &at_the_money);
            continue;
        }
        let note = |text| if terms.thin_wings { "an estimate: thin wings" } else { text };
        page.tile(&label("variance swap"), &percent(terms.variance_swap), note(&at_the_money));
        if let Some(strike) = terms.vol_swap.zero_vanna {
            page.tile(&label("vol swap"), &percent(strike), note("by zero vanna"));
        }
    }
}

fn term_structures(fitted: &FittedChain, sheet: &TermSheet) -> Vec<Figure> {
    let series = |value: fn(&ExpiryTerms) -> Option<f64>| {
        sheet.expiries.iter().map(move |terms| (terms.maturity, value(terms).unwrap_or(f64::NAN)))
    };
    // A line through one point is invisible.
    let draw = |figure: Figure, name: &str, value| match sheet.expiries.len() {
        ..=3 => figure.points(name, series(value)).line("", series(value)).same_colour(),
        _ => figure.line(name, series(value)),
    };
    let vol_swaps = |figure| {
        let figure = draw(figure, "Zero vanna", |terms| terms.vol_swap.zero_vanna);
        draw(draw(figure, "Carr-Lee", |terms| terms.vol_swap.carr_lee), "Inversion", |terms| terms.vol_swap.inversion)
    };
    let swaps = vol_swaps(
        by_maturity("Variance and vol swaps", "Fair strike")
            .note("The vol swap by three methods, and the variance swap"),
    );
    let swaps = draw(swaps, "Variance swap", |terms| Some(terms.variance_swap));
    let thin = sheet.expiries.iter().any(|terms| terms.thin_wings);
    let swaps = swaps
        .points(if thin { "Thin wings" } else { "" }, series(|terms| terms.thin_wings.then_some(terms.variance_swap)));
    if fitted.chain().is_vix() {
        let futures = Figure::new("VIX futures", Axis::new("Years to expiry"), Axis::new("Index points"));
        let vols = by_maturity("Vol of vol", "Implied vol").note("The at-the-money vol of each future");
        return vec![draw(futures, "", |terms| Some(terms.forward)), draw(vols, "", |terms| Some(terms.atm_vol))];
    }
    let vols = by_maturity("Vol of vol", "Annualised vol of vol").note(curves::VOL_OF_VOL);
    let vols = draw(vols, "Zero vanna", |terms| terms.vol_of_vol.zero_vanna);
    let vols = draw(vols, "Carr-Lee", |terms| terms.vol_of_vol.carr_lee);
    vec![swaps, draw(vols, "Inversion", |terms| terms.vol_of_vol.inversion)]
}

pub(super) fn smiles(page: &mut Page, fitted: &FittedChain) {
    let Ok(sheet) = SurfaceSheet::new(fitted, 3).inspect_err(|error| page.caveats(&[format!("no smiles: {error}")]))
    else {
        return;
    };
    let places = chosen(fitted, &[MONTH, 0.25, 1.0, 0.02, 0.5, 2.0], SMILES);
    if places.len() < sheet.expiries.len() {
        page.text(&format!(
            "{} of the {} expiries. Quotes with no bid are not drawn.",
            places.len(),
            sheet.expiries.len()
        ));
    }
    page.figures(places.into_iter().map(|place| {
        let (expiry, slice) = (&sheet.expiries[place], &fitted.slices()[place]);
        let quotes: Vec<&SurfaceQuote> = expiry.quotes.iter().filter(|quote| quote.bid_vol.is_some()).collect();
        let drawn = || quotes.iter().step_by(quotes.len().div_ceil(MOST_QUOTES).max(1));
        let spread = |quote: &&SurfaceQuote| Some([quote.strike, quote.bid_vol?, quote.ask_vol?]);
        let outside = || drawn().filter(|quote| !quote.inside);
        let name = Cell::expiry(expiry.expiry, &expiry.root, expiry.maturity).shown();
        let (forward, inside) = (number(&Cell::price(expiry.forward)), Cell::Percent(slice.inside_share(), 1).shown());
        Figure::new(
            format!("{name} ({})", tenor(expiry.maturity)),
            Axis::new("Strike"),
            Axis::new("Implied vol").percent(),
        )
        .note(format!("Forward {forward}; the fit is inside {inside} of {} quotes", quotes.len()))
        .line("Fit", drawn().map(|quote| (quote.strike, quote.fit_vol)))
        .ranges("Bid to ask", drawn().filter(|quote| quote.inside).filter_map(spread))
        // Skips green, which would read as good.
        .line("", [])
        .ranges(outside().next().map_or("", |_| "Missed by the fit"), outside().filter_map(spread))
    }));
    page.folded("The fit and the vols of every expiry", &chain::summary(fitted));
}

/// Tables of more than `open_rows` rows are folded.
pub(super) fn sections(page: &mut Page, fitted: &FittedChain, sheet: &TermSheet, open_rows: usize) {
    let is_vix = fitted.chain().is_vix();
    page.section("Term structure");
    if is_vix {
        page.text(term_sheet::ON_THE_VIX);
    }
    page.figures(term_structures(fitted, sheet));

    let places = chosen(fitted, &[MONTH, 0.25, 1.0], 3);
    let results: Vec<_> = places.par_iter().map(|&place| Profile::of_smile(&fitted.slices()[place].smile)).collect();
    let mut profiles = Vec::new();
    for (place, result) in places.into_iter().zip(results) {
        let doubts = result.as_ref().map_or_else(|error| vec![error.to_string()], |profile| profile.warnings.clone());
        let label = fitted.slices()[place].slice.label();
        page.caveats(
            &doubts.iter().filter(|_| !is_vix).map(|doubt| format!("the law of {label}: {doubt}")).collect::<Vec<_>>(),
        );
        profiles.extend(result);
    }
    let law = curves::laws(&profiles, "Inverted from each smile, which only partly determines it").filter(|_| !is_vix);
    page.figures(curves::densities(&profiles).into_iter().chain(law));

    page.section("Smiles");
    smiles(page, fitted);
    page.section("Term sheet");
    let [swaps, vol_swaps] = term_sheet::tables(sheet);
    page.table_up_to(open_rows, "Forwards and variance swaps", &swaps);
    page.table_up_to(open_rows, "Vol swaps and vol of vol", &vol_swaps);
    let notes = term_sheet::NOTES.trim().replace('\n', " ");
    page.remarks(Tone::Plain, "Reading the market tables", &notes.split_inclusive(". ").collect::<Vec<_>>());
}
