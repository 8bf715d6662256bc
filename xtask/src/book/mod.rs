//! `cargo xtask book`: marks and model risk of trades on the SPX and VIX chains of 2023-08-18, and Bergomi's
//! convexity on five days.

mod convexity;

use std::path::{Path, PathBuf};

use volvol::market::{self, Chain, Closes, ClosesOptions, ReadOptions};
use volvol::{Book, Calibration, FittedChain, Market, ModelKind, Request, TradeValue, Valuation};

use crate::Outcome;
use crate::desk::inputs::text;
use crate::market::report::Report;

const POINTS: f64 = 100.0;
const MATURITIES: [f64; 2] = [0.25, 1.0];
/// The most that the reserve may be, in vol points.
const SWAP_RESERVE: f64 = 0.2;
const VANILLA_RESERVE: f64 = 0.15;
const OPEN_TRADES: &str = include_str!("../../../crates/volvol-cli/src/examples/on_chain_risk.toml");

/// Price trades on a real chain, and check their marks, their reserves and their bounds.
#[derive(clap::Args)]
pub(crate) struct Args {
    /// Holds the folders `market` and `cases`.
    #[arg(default_value = "../shared")]
    folder: PathBuf,
    /// Print the reserves of five trades, with and without the VIX chain, and check nothing.
    #[arg(long)]
    table: bool,
    /// Check only Bergomi's convexity.
    #[arg(long, conflicts_with = "table")]
    convexity: bool,
}

fn value(text: &str, market: &Market, request: &Request) -> Outcome<Valuation> {
    let valuation = Book::parse(text, market.clone())?.value(request)?;
    valuation.errors.first().map_or(Ok(()), |failed| Err(format!("trade {}: {}", failed.id, failed.error)))?;
    Ok(valuation)
}

fn compared() -> Request {
    let mut request = Request::default();
    request.compare = true;
    request
}

/// `market` with the VIX chain of the same day at `path`.
fn with_vix(market: &Market, path: &Path) -> Outcome<Market> {
    let (index, mut options) = (market.chain.as_ref().ok_or("no chain")?.chain(), ReadOptions::default());
    (options.date, options.symbol, options.zero_curve) =
        (index.date(), Some("VIX".into()), Some(index.zero_curve().clone()));
    let mut both = market.clone();
    both.vix_chain = Some(FittedChain::fit(Chain::read(&market::load(path)?, &options)?)?.into());
    Ok(both)
}

impl Args {
    pub(crate) fn run(&self) -> Outcome {
        let files = self.folder.join("market");
        let index = Chain::read(&market::load(files.join("cboecsv_spx_2023-08-18.csv"))?, &ReadOptions::default())?;
        let mut alone = Market::from_chain(FittedChain::fit(index)?);
        alone.closes = Some(Closes::open(files.join("history_spx_1927-2026.csv"), &ClosesOptions::default())?);
        let both = with_vix(&alone, &files.join("ivgrid_vix_2023-08-18.csv"))?;
        if self.table {
            return print_table(&alone, &both);
        }

        let mut report = Report::default();
        convexity::check(&files, &mut report)?;
        if !self.convexity {
            check_marks(&self.folder.join("cases"), &alone, &mut report)?;
            check_heston_fit(&self.folder.join("cases"), &mut report)?;
            for (name, market) in [("the index alone", &alone), ("the index and the VIX", &both)] {
                println!("\nModel risk with {name}");
                check_swap_reserves(market, &mut report)?;
                check_reserves_on_bare_paths(market, &mut report)?;
            }
        }
        println!("\n{} checks, {} missed", report.checks, report.misses);
        if report.misses == 0 { Ok(()) } else { Err(format!("{} checks missed", report.misses).into()) }
    }
}

fn check_marks(cases: &Path, market: &Market, report: &mut Report) -> Outcome {
    println!("\nMarks");
    let price = |name: &str| value(&text(&cases.join(name))?, market, &Request::default());
    let same = price("same_option.toml")?.trades;
    let of = |id: &str| same.iter().find(|trade| trade.id == id).map_or(f64::NAN, |trade| trade.value.price);
    for (name, listed) in [("fs", "eur"), ("cliq1", "eur"), ("fs110", "eur110")] {
        report.within(&format!("{name} over {listed}"), of(name) / of(listed), 0.9995..=1.0005);
    }
    // The bid and the ask of that call.
    price("morning.toml")?
        .trades
        .iter()
        .for_each(|trade| report.within("a call to the open", trade.value.price, 69.3..=70.0));
    let first = price("stale_model.toml")?.notices.remove(0);
    report.check("a stale model's first warning", &first, first.code == "stale_model");
    Ok(())
}

/// Sepp's case, whose least sum of squares is 177.2.
fn check_heston_fit(cases: &Path, report: &mut Report) -> Outcome {
    let mut options = ReadOptions::default();
    options.spot = Some(4468.17);
    let market = Market::from_chain(FittedChain::fit(Chain::read(
        &market::load(cases.join("dax_all_expiries.csv"))?,
        &options,
    )?)?);
    let fit = Calibration::with_keys(&market, ModelKind::Heston, "fit_quotes = 'all'")?;
    let heston = *fit.model.as_ref().and_then(|model| model.heston()).ok_or("no Heston model")?;
    let mut squares = 0.0;
    for slice in market.chain.iter().flat_map(|fitted| fitted.chain().slices()) {
        let smile = heston.smile(slice.maturity)?;
        for quote in slice.quotes.iter().map(|quote| slice.normalised(quote)) {
            let vol = volvol::bs::Moneyness(quote.k).implied_total_vol(quote.ask).ok_or("a quote has no vol")?
                / slice.maturity.sqrt();
            squares += (POINTS * (volvol::smile::Smile::vol(&smile, quote.k) - vol)).powi(2);
        }
    }
    report.within("Heston on all DAX quotes", squares, 176.2..=178.2);
    Ok(())
}

fn trade(kind: &str, maturity: f64, keys: &str) -> String {
    format!(
        "[[trade]]\nid = '{kind} {maturity} {keys}'\nkind = '{kind}'\nmaturity = {maturity}\n{}\n",
        keys.replace("; ", "\n")
    )
}

/// The width of a reserve in vol points, and its text.
fn width([low, high]: [f64; 2], members: usize) -> (f64, String) {
    let points = POINTS * (high - low);
    (points, format!("reserve of {points:.3} vol points over {members} members"))
}

/// Daily swaps as `--compare` gives them. The surface's continuous swap is a control, so the members differ by sampling.
fn check_swap_reserves(market: &Market, report: &mut Report) -> Outcome {
    let chain = market.chain.as_ref().ok_or("no chain")?.chain();
    let book = MATURITIES.map(|maturity| trade("variance_swap", maturity, "")).concat();
    for trade in value(&book, market, &compared())?.trades {
        let reserve = trade.comparison.and_then(|comparison| comparison.reserve).ok_or("no reserve")?;
        let vols = [reserve.low, reserve.high].map(|price| (price / chain.discount(trade.maturity)).sqrt());
        let (points, found) = width(vols, reserve.members.len());
        report.check(&trade.id, found, points < SWAP_RESERVE);
    }
    Ok(())
}

/// By formula the vanillas would be the surface's under every member, so they are simulated, with no controls.
fn check_reserves_on_bare_paths(market: &Market, report: &mut Report) -> Outcome {
    let chain = market.chain.as_ref().ok_or("no chain")?.chain();
    let continuous = "sampling = \"continuous\"";
    let mut book = String::new();
    for maturity in MATURITIES {
        book += &trade("variance_swap", maturity, "");
        for share in [0.9, 1.0] {
            book += &trade(
                "european",
                maturity,
                &format!("option = \"put\"; strike = {:.0}", share * chain.forward(maturity)),
            );
        }
        book += &trade("volatility_swap", maturity, continuous);
        book += &trade("variance_option", maturity, &format!("option = \"call\"; strike = 0.22; {continuous}"));
    }
    let mut request = compared();
    (request.simulate, request.settings.controls) = (true, false);
    let valuation = value(&book, market, &request)?;
    for (trade, terms) in valuation.trades.iter().zip(Book::parse(&book, market.clone())?.trades()) {
        let comparison = trade.comparison.as_ref().ok_or("no comparison")?;
        let reserve = comparison.reserve.as_ref().ok_or("no reserve")?;
        let (name, discount) = (trade.id.split(';').next_back().unwrap_or_default(), chain.discount(trade.maturity));
        let name = format!("{} {}", trade.maturity, name.trim());
        let ends = [reserve.low, reserve.high];
        match (&terms.product, comparison.bounds) {
            (_, Some(bounds)) => {
                let found =
                    format!("{:.5} to {:.5} in {:.5} to {:.5}", reserve.low, reserve.high, bounds.low, bounds.high);
                report.check(&trade.id, found, bounds.low <= reserve.low && reserve.high <= bounds.high);
            }
            (volvol::Product::European(put), _) => {
                let (option, strike, maturity) = (put.option, put.strike, put.maturity);
                let black = volvol::bs::Black { option, forward: chain.forward(maturity), strike, maturity, discount };
                let vols = [black.implied_vol(ends[0])?, black.implied_vol(ends[1])?];
                let (points, found) = width(vols, reserve.members.len());
                report.check(&name, found, points < VANILLA_RESERVE);
            }
            (_, None) => {
                let (_, found) = width(ends.map(|price| (price / discount).sqrt()), reserve.members.len());
                report.figure(&format!("{name}, no controls"), found);
            }
        }
    }
    valuation
        .notices
        .iter()
        .filter(|notice| notice.code == "left_out_of_reserve")
        .for_each(|notice| report.figure("", notice));
    Ok(())
}

fn print_table(alone: &Market, both: &Market) -> Outcome {
    let [alone, both] = [value(OPEN_TRADES, alone, &compared())?, value(OPEN_TRADES, both, &compared())?];
    let range = |trade: &TradeValue| {
        let reserve = trade.comparison.as_ref().and_then(|comparison| comparison.reserve.as_ref());
        reserve.map(|reserve| format!("{:.2} to {:.2}", reserve.low, reserve.high)).unwrap_or_default()
    };
    println!(
        "| Trade | Price | Reserve, index alone | Reserve, with the VIX | Bounds | Jumps |\n|---|---|---|---|---|---|"
    );
    for (alone, both) in alone.trades.iter().zip(&both.trades) {
        let comparison = both.comparison.as_ref().ok_or("no comparison")?;
        let bounds =
            comparison.bounds.map(|bounds| format!("{:.2} to {:.2}", bounds.low, bounds.high)).unwrap_or_default();
        let jumps = comparison.jumps.map(|jumps| format!("{:+.2}", jumps.value)).unwrap_or_default();
        println!("| {} | {:.2} | {} | {} | {bounds} | {jumps} |", both.id, both.value.price, range(alone), range(both));
    }
    both.notices.iter().filter(|notice| notice.code == "left_out_of_reserve").for_each(|notice| println!("{notice}"));
    Ok(())
}
