//! What options in the money say of a forward and a rate that put-call parity could not check.

use vol_bs::OptionKind;

use crate::draft::{Draft, Setting};
use crate::error::listed;
use crate::{Notice, Quote, QuoteUnit};

/// The share of the forward by which rounding to the tick may move a price.
const ROUNDING: f64 = 1e-4;
/// Fewer impossible quotes than this may only be stale.
const MIN_IMPOSSIBLE: usize = 3;

/// Whether quotes in the money are impossible at `forward` and `rate`. Less its intrinsic value such a quote is the
/// opposite option, which must be worth something, and less the further out it is: a put, less for each unit of strike.
fn contradicts(draft: &Draft, forward: f64, rate: f64) -> bool {
    let growth = (rate * draft.maturity).exp();
    let intrinsic = |quote: &Quote| quote.option.payoff(forward - quote.strike);
    let mut outward: Vec<&Quote> = draft.quotes.iter().filter(|quote| intrinsic(quote) > 0.0).collect();
    outward.sort_by(|a, b| intrinsic(a).total_cmp(&intrinsic(b)));
    let (mut ceiling, mut impossible) = (f64::INFINITY, 0);
    for quote in &outward {
        let unit = if quote.option == OptionKind::Call { quote.strike } else { 1.0 };
        let bid = (growth * quote.bid - intrinsic(quote) - ROUNDING * forward) / unit;
        let ask = (growth * quote.ask - intrinsic(quote) + ROUNDING * forward) / unit;
        impossible += usize::from(ask < 0.0 || bid > ceiling);
        // A quote under its intrinsic value must not condemn all those beyond it.
        ceiling = if ask < 0.0 { ceiling } else { ceiling.min(ask) };
    }
    impossible >= MIN_IMPOSSIBLE
}

/// Warns of the expiries of calls alone, or puts alone, whose prices prove their forward or their rate wrong.
pub(crate) fn check_carry(drafts: &[Draft], forwards: &[Option<f64>], rates: &[f64], setting: &mut Setting) {
    let is_wrong = |&index: &usize| {
        drafts[index].is_one_kind()
            && forwards[index].is_some_and(|forward| contradicts(&drafts[index], forward, rates[index]))
    };
    let wrong: Vec<String> = (0..drafts.len()).filter(is_wrong).map(|index| drafts[index].label()).collect();
    if setting.unit == QuoteUnit::Price && !wrong.is_empty() {
        let text = format!(
            "the forward or the rate is wrong for {}, unless the quotes are stale: options in the money are under \
             their intrinsic value, or too far over it; the variance swaps can be off by several vol points",
            listed(&wrong)
        );
        let cure = " until {dividend_yield}, {rate}, {spot} or {forward} is put right";
        setting.notices.push(Notice::warning("carry_contradicted", text).then(cure).at_expiry(&wrong[0]));
    }
}
