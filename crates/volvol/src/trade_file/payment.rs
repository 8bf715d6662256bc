//! The key `payment_lag`, and a trade that has fixed and waits for its payment.

use jiff::SignedDuration;
use vol_bs::VarianceCurve;
use vol_market::Date;
use vol_math::notice::Notice;

use crate::contracts::product::Product;
use crate::contracts::receivable;
use crate::curves::Curves;
use crate::fault::Result;
use crate::keys::dates::in_years;
use crate::keys::fields::Fields;
use crate::keys::past::past_closes;
use crate::keys::trade::TradeKeys;
use crate::keys::when::When;
use crate::market_data::Market;
use crate::models::black_scholes;

const MOST_DAYS: usize = 260;
const BUSINESS_DAYS_A_YEAR: f64 = 252.0;

/// The business days from a fixing to its payment.
pub(super) fn lag(fields: &Fields<'_>) -> Result<usize> {
    match fields.count("payment_lag")?.unwrap_or(0) {
        days if days > MOST_DAYS => {
            Err(fields.fault("payment_lag", format_args!("must be at most {MOST_DAYS} business days")))
        }
        days => Ok(days),
    }
}

/// The days of a dated trade's last fixing and of its payment, `lag` business days on.
pub(super) fn last_days(keys: &TradeKeys<'_>, lag: usize) -> Option<[Date; 2]> {
    let (fields, dates) = (keys.fields, &keys.dates);
    let start = fields.has("start").then(|| fields.when("start").ok()).flatten().flatten();
    let end = dates.end(fields).ok()?;
    start.and_then(When::date).or(end.date())?;
    let fixing = end
        .date()
        .map(|date| dates.on_or_after(date))
        .or_else(|| Some(dates.dated(fields, start, end).ok()?.maturity))?;
    Some([fixing, payment_day(keys, fixing, lag)])
}

pub(super) fn years_between([from, to]: [Date; 2]) -> f64 {
    in_years(from.duration_until(to))
}

/// The `lag` of a trade with no dates.
pub(super) fn undated_years(lag: usize) -> f64 {
    lag as f64 / BUSINESS_DAYS_A_YEAR
}

/// The warning for a cliquet with a coupon that fixed before today, and whose payment `lag` business days on is still to come.
pub(super) fn unpaid_coupon(keys: &TradeKeys<'_>, product: &Product, lag: usize) -> Option<Notice> {
    let Product::Cliquet(terms, _) = product else { return None };
    let is_unpaid = |years_ago: f64| match keys.market.today() {
        Some(today) => {
            let fixing = today.saturating_sub(SignedDuration::from_hours(24 * (365.0 * years_ago).round() as i64));
            today <= payment_day(keys, fixing, lag)
        }
        None => years_ago <= undated_years(lag),
    };
    let ends = terms.coupon_periods().ok()?.into_iter().map(|periods| terms.schedule.times()[periods.end]);
    let latest = ends.take_while(|&end| end < 0.0).last().filter(|_| lag > 0)?;
    let text = "a coupon has fixed and is not paid yet, and the price leaves it out; to count it, add a copy of the trade \
                that ends at that coupon";
    is_unpaid(-latest).then(|| Notice::warning("coupon_unpaid", text))
}

fn payment_day(keys: &TradeKeys<'_>, fixing: Date, lag: usize) -> Date {
    (0..lag).fold(fixing, |day, _| keys.dates.calendar.next(day))
}

/// What the trade came to on the past day of its last `fixing`, which is found by reading it as on that day.
pub(super) fn receivable(
    keys: &mut TradeKeys<'_>,
    read_product: fn(&mut TradeKeys<'_>) -> Result<Product>,
    fixing: Date,
) -> Result<Product> {
    let spot = past_closes(&[fixing], keys.market)?[0];
    let calendar = keys.market.calendar.or(keys.market.chain.as_ref().map(|chain| chain.chain().calendar()));
    let then =
        Market { date: Some(fixing), spot: Some(spot), calendar, chain: None, vix_chain: None, ..keys.market.clone() };
    let mut keys_then = TradeKeys::new(keys.fields, &then);
    let contract = read_product(&mut keys_then)?.contract(false);
    (keys.notional, keys.is_sold, keys.notices) = (keys_then.notional, keys_then.is_sold, keys_then.notices);
    // Nothing is left to chance, so any model gives the payoff.
    let priced = contract.formula(&*black_scholes::engine(VarianceCurve::flat(1.0)?), &Curves::new(&then))?;
    let unknown =
        || keys.fields.fault("maturity", "has passed, and the closes do not give what it paid; remove the trade");
    Ok(receivable::product(priced.ok_or_else(unknown)?.estimate.value()))
}
