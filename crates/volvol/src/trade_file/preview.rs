//! What a trade file says that is needed before its chain is read.

use toml::de::DeTable;
use vol_market::{Chain, ReadOptions};

use super::market;
use crate::keys::fields::{Fields, Lines};
use crate::market_data::Market;
use crate::models::ModelKind;

/// A first look at a trade file, with which to read its chain. What is faulty is left out, for
/// [`Book::parse`](crate::Book::parse) to report.
///
/// ```
/// use volvol::{Preview, market::ReadOptions};
///
/// let preview = Preview::of("[market]\nspot = 100\nrate = 0.05");
/// let vols = "strike,days,iv\n90,365,0.22\n100,365,0.2\n110,365,0.19\n";
/// let chain = preview.read_chain(&[vols], &ReadOptions::default())?;
/// assert!((chain.forward(1.0) - 100.0 * 0.05_f64.exp()).abs() < 1e-9);
/// # Ok::<(), volvol::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct Preview {
    market: Market,
    model: Option<ModelKind>,
}

impl Preview {
    /// From the text of a trade file.
    pub fn of(text: &str) -> Self {
        let text = vol_market::decode(text.as_bytes());
        let (Ok(document), lines) = (DeTable::parse(&text), Lines::new(&text)) else { return Self::default() };
        let root = Fields::new(document.get_ref(), 0, &lines);
        let mut market = Market::default();
        if let Ok(Some(fields)) = root.table("market") {
            _ = market::read_levels(&fields, &mut market);
        }
        let model =
            root.table("model").ok().flatten().and_then(|fields| fields.choice("kind", &ModelKind::choices()).ok()?);
        Self { market, model }
    }

    /// The `kind` of its `[model]`.
    pub fn model(&self) -> Option<ModelKind> {
        self.model
    }

    /// The chain for this file's trades, as [`Chain::read_parts`] gives it, with two differences.
    ///
    /// The spot, whether of `options` or of the file, is the price now, and so is the chain's own only if it has none.
    /// And a chain that lacks a date, rates or a dividend yield takes those of the file's `[market]`.
    ///
    /// # Errors
    /// As [`Chain::read_parts`].
    pub fn read_chain(&self, files: &[impl AsRef<[u8]>], options: &ReadOptions) -> Result<Chain, vol_market::Error> {
        let mut given = options.clone();
        given.fallback_spot = given.spot.take().or(self.market.spot);
        let lacks_rate = |chain: &Chain| chain.notices().iter().any(|notice| notice.code == "unknown_rate");
        let mut read = Chain::read_parts(files, &given);
        // Each in turn, since a chain refuses what it has no use for.
        let fills: [fn(&Market, &mut ReadOptions); 3] = [fill_date, fill_rates, fill_dividend_yield];
        for wanted in [&fills[..1], &fills[1..2], &fills[..2], &fills[1..], &fills[..]] {
            let mut filled = given.clone();
            wanted.iter().for_each(|fill| fill(&self.market, &mut filled));
            let grows_from_spot =
                |chain: &Chain| chain.notices().iter().any(|notice| notice.code == "forwards_from_spot");
            let is_wanting = |chain: &Chain| {
                lacks_rate(chain) || grows_from_spot(chain) && filled.dividend_yield != given.dividend_yield
            };
            if filled != given && read.as_ref().map_or(true, is_wanting) {
                read = Chain::read_parts(files, &filled).or(read);
            }
        }
        read
    }
}

fn fill_date(market: &Market, options: &mut ReadOptions) {
    options.date = options.date.or(market.date);
}

fn fill_rates(market: &Market, options: &mut ReadOptions) {
    if options.rate.is_empty() && options.zero_curve.is_none() {
        options.zero_curve = market.rates.clone();
    }
}

fn fill_dividend_yield(market: &Market, options: &mut ReadOptions) {
    options.dividend_yield = options.dividend_yield.or(market.dividends.as_ref().map(|yields| yields.rate(1.0)));
}
