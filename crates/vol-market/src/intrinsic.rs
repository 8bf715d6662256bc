//! What options in the money say of a forward and a rate that put-call parity could not check.

use vol_bs::OptionKind;

use crate::draft::Draft;
use crate::error::listed;
use crate::underlying::Term;
use crate::valuer::{Breach, NoVol, Valuer};
use crate::{Notice, Quote};

/// The share of the forward by which rounding to the tick may move a price.
const ROUNDING: f64 = 1e-4;
/// Fewer impossible quotes than this may only be stale.
const MIN_IMPOSSIBLE: usize = 3;

/// How many European `quotes` in the money are impossible at `term`. Less its intrinsic value such a quote is the
/// opposite option, which must be worth something, and less the further out it is: a put, less for each unit of strike.
fn impossible_europeans(quotes: &[Quote], term: Term) -> usize {
    let (forward, growth) = (term.forward, term.discount().recip());
    let intrinsic = |quote: &Quote| quote.option.payoff(forward - quote.strike);
    let mut outward: Vec<&Quote> = quotes.iter().filter(|quote| intrinsic(quote) > 0.0).collect();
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
    impossible
}

/// How many of `quotes`, all calls or all puts, are impossible for `valuer`, in its style.
pub(crate) fn impossible(quotes: &[Quote], valuer: &mut Valuer) -> usize {
    if valuer.american.is_none() {
        return impossible_europeans(quotes, valuer.term);
    }
    let (mut europeans, mut under_exercise) = (Vec::new(), 0);
    for quote in quotes {
        match valuer.is_in_the_money(quote).then(|| valuer.european(quote)) {
            Some(Ok(european)) => europeans.push(european),
            Some(Err(Breach { reason: NoVol::BelowIntrinsic, bound: Some(bound) })) => {
                under_exercise += usize::from(bound - quote.ask > ROUNDING * valuer.term.forward);
            }
            Some(Err(_)) | None => {}
        }
    }
    under_exercise + impossible_europeans(&europeans, valuer.term)
}

/// Whether `draft` has calls alone, or puts alone, whose prices prove its forward or its rate wrong.
pub(crate) fn contradicts(draft: &Draft, valuer: &mut Valuer) -> bool {
    draft.is_one_kind() && impossible(&draft.quotes, valuer) >= MIN_IMPOSSIBLE
}

/// The warning for the expiries with the labels `wrong`, if there are any.
pub(crate) fn notice(wrong: &[String]) -> Option<Notice> {
    let first = wrong.first()?;
    let text = format!(
        "the forward or the rate is wrong for {}, unless the quotes are stale: options in the money are under their \
         intrinsic value, or too far over it; the variance swaps can be off by several vol points",
        listed(wrong)
    );
    let cure = " until {dividend_yield}, {rate}, {spot} or {forward} is put right";
    Some(Notice::warning("carry_contradicted", text).then(cure).at_expiry(first))
}
