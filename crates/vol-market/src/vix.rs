//! The VIX as Cboe's white paper defines it.

use jiff::civil::Weekday;
use vol_bs::Moneyness;
use vol_math::normal;

use vol_math::notice::Notice;

use crate::calendar::{add_days, days_in};
use crate::{Calendar, Date, Error, OptionKind, Quote, Slice};

const DAY: f64 = 1.0 / 365.0;
const TARGET_DAYS: f64 = 30.0;
const TARGET: f64 = TARGET_DAYS * DAY;
/// The share of the variance that may lie past the last strikes before the index gets a warning.
const NOTABLE_SHORTFALL: f64 = 0.03;
/// The share past which there is no index. It would be 5% too low or more.
const MAX_SHORTFALL: f64 = 0.1;
const MIN_STRIKES: usize = 5;

/// One expiry's part in the VIX.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct VixTerm {
    /// The expiry date, if known.
    pub expiry: Option<Date>,
    /// Years to the settlement.
    pub maturity: f64,
    /// The forward from the one strike at which the call and the put are closest.
    pub forward: f64,
    /// The annualised variance of the strip.
    pub variance: f64,
    /// How many strikes are in the strip.
    pub strikes: usize,
    /// The share of the variance that the strip misses, if vols were flat past its ends. Real wings hold more.
    pub shortfall: f64,
}

/// The 30-day volatility index of a chain.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Vix {
    /// In index points: 20 is a vol of 20%.
    pub value: f64,
    /// The near and the next term; one alone if it is at 30 days.
    pub terms: Vec<VixTerm>,
    /// Where the chain falls short of what the published index uses.
    pub warnings: Vec<String>,
    /// The same as data.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub notices: Vec<Notice>,
}

/// The call and the put at one strike.
struct Line {
    strike: f64,
    call: Option<Quote>,
    put: Option<Quote>,
}

/// The variance, not annualised, in the options beyond `k` if they all had the vol of the one at `k`.
fn flat_tail(k: f64, otm_price: f64) -> f64 {
    let Some(total_vol) = Moneyness(k).implied_total_vol(otm_price).filter(|&vol| vol > 0.0) else { return 0.0 };
    let (side, d2) = (Moneyness(k).otm_option().sign(), Moneyness(k).d2(total_vol));
    let log_option = total_vol * (normal::pdf(d2) + side * d2 * normal::cdf(side * d2));
    2.0 * side * (otm_price * (-k).exp() - log_option)
}

/// The strip of `slice`, from all its offered quotes, in the money too, and the listed options that nobody offers.
fn term(slice: &Slice, (offered, unoffered): &(Vec<Quote>, Vec<Quote>)) -> Result<VixTerm, Error> {
    let thin = |what: String| Error::TooThin(format!("{} {what}", slice.label()));
    // The undiscounted mid, in the strike's unit.
    let value = |quote: Quote| quote.mid() / slice.unit * slice.forward;
    let one_kind = offered.iter().all(|quote| quote.option == offered[0].option);
    let mut quotes = offered.clone();
    quotes.extend(unoffered.iter().filter(|quote| !one_kind || quote.option == offered[0].option));
    quotes.sort_by(|a, b| a.strike.total_cmp(&b.strike));
    let side = |group: &[Quote], option| group.iter().copied().find(|quote| quote.option == option);
    let line = |group: &[Quote]| Line {
        strike: group[0].strike,
        call: side(group, OptionKind::Call),
        put: side(group, OptionKind::Put),
    };
    let lines: Vec<Line> = quotes.chunk_by(|a, b| a.strike == b.strike).map(line).collect();

    // A stale pair can be the closest by chance, so its forward must be within its spreads of the chain's.
    let parity = |line: &Line| {
        let (call, put) = (line.call.filter(Quote::is_two_sided)?, line.put.filter(Quote::is_two_sided)?);
        let slack = (call.ask - call.bid + put.ask - put.bid) / slice.unit + 1e-3;
        let difference = value(call) - value(put);
        (((line.strike + difference) / slice.forward - 1.0).abs() <= slack)
            .then_some((difference.abs(), line.strike + difference))
    };
    let forward =
        lines.iter().filter_map(parity).min_by(|a, b| a.0.total_cmp(&b.0)).map_or(slice.forward, |best| best.1);

    // Where a file has one option of a strike alone, parity gives the other.
    let price = |line: &Line, option: OptionKind, by_parity: bool| {
        let (own, other) = if option == OptionKind::Call { (line.call, line.put) } else { (line.put, line.call) };
        let shift = option.sign() * (forward - line.strike);
        let implied = |other: Quote| (other.bid / slice.unit * slice.forward + shift > 0.0, value(other) + shift);
        let twin = other.filter(|other| by_parity && other.ask > 0.0).map(implied);
        own.filter(|own| own.ask > 0.0 || twin.is_none()).map(|own| (own.is_two_sided(), value(own))).or(twin)
    };
    let centre = lines
        .iter()
        .rposition(|line| line.strike <= forward && [line.call, line.put].iter().flatten().any(|quote| quote.ask > 0.0))
        .ok_or_else(|| thin("has no strike below its forward".into()))?;
    let wing = |lines: &mut dyn Iterator<Item = &Line>, option| {
        let (mut strip, mut zero_bids) = (Vec::new(), 0);
        for (strike, (is_bid, mid)) in lines.filter_map(|line| Some((line.strike, price(line, option, one_kind)?))) {
            zero_bids = if is_bid { 0 } else { zero_bids + 1 };
            match zero_bids {
                0 => strip.push((strike, mid)),
                1 => {}
                _ => break,
            }
        }
        strip
    };
    let mut strip = wing(&mut lines[..centre].iter().rev(), OptionKind::Put);
    strip.reverse();
    let mid = |option| price(&lines[centre], option, true).map_or(0.0, |price| price.1);
    strip.push((lines[centre].strike, 0.5 * (mid(OptionKind::Call) + mid(OptionKind::Put))));
    let (puts, calls) = (strip.len() - 1, wing(&mut lines[centre + 1..].iter(), OptionKind::Call));
    strip.extend(&calls);
    if puts == 0 || calls.is_empty() || strip.len() < MIN_STRIKES {
        return Err(thin(format!("has bids on only {puts} puts and {} calls out of the money", calls.len())));
    }

    let last = strip.len() - 1;
    let contribution = |index: usize| {
        let (below, above) = (index.saturating_sub(1), last.min(index + 1));
        (strip[above].0 - strip[below].0) / (above - below) as f64 / strip[index].0.powi(2) * strip[index].1
    };
    let total = 2.0 * (0..=last).map(contribution).sum::<f64>() - (forward / lines[centre].strike - 1.0).powi(2);
    let tails: f64 = [strip[0], strip[last]].iter().map(|end| flat_tail((end.0 / forward).ln(), end.1 / forward)).sum();
    let shortfall = tails / (total + tails);
    if !(total > 0.0 && total.is_finite() && shortfall.is_finite()) {
        return Err(thin("has strikes too far apart to give a variance".into()));
    }
    if shortfall > MAX_SHORTFALL {
        return Err(thin(format!(
            "has bids only from strike {} to {}, and at least {:.0}% of its variance lies beyond them, so the sum would \
             be far too low; download all strikes",
            strip[0].0,
            strip[last].0,
            100.0 * shortfall
        )));
    }
    let (expiry, maturity) = (slice.expiry, slice.maturity);
    Ok(VixTerm { expiry, maturity, forward, variance: total / maturity, strikes: strip.len(), shortfall })
}

/// Whether `expiry` ends its week: a Friday, the Saturday of old listings, or the day before a Friday holiday.
fn ends_week(expiry: Date) -> bool {
    match expiry.weekday() {
        Weekday::Friday | Weekday::Saturday => true,
        Weekday::Thursday => !Calendar::UsExchange.is_business_day(add_days(expiry, 1)),
        _ => false,
    }
}

/// The indices of the terms. Cboe takes the Fridays on either side of 30 days, and of two on one day the morning's. It
/// counts whole days for this, so all through a Wednesday the near term is the one that expires in 30.
fn choose(slices: &[Slice], today: Option<Date>) -> Option<Vec<usize>> {
    let maturity = |index: usize| slices[index].maturity;
    let is_near = |index: usize| {
        let days = today.zip(slices[index].expiry).map(|(today, expiry)| days_in(today..=expiry));
        maturity(index) <= TARGET || days == Some(TARGET_DAYS) && maturity(index) < TARGET + DAY
    };
    let mut usable: Vec<usize> =
        (0..slices.len()).filter(|&index| (7.0 * DAY..=100.0 * DAY).contains(&maturity(index))).collect();
    usable.dedup_by(|later, earlier| {
        let expiry = slices[*later].expiry;
        expiry.is_some() && expiry == slices[*earlier].expiry || maturity(*later) - maturity(*earlier) < 0.01 * DAY
    });
    let fridays: Vec<usize> =
        usable.iter().copied().filter(|&index| slices[index].expiry.is_some_and(ends_week)).collect();
    let around = |indices: &[usize]| {
        indices.windows(2).find(|pair| is_near(pair[0]) && !is_near(pair[1])).map(<[usize]>::to_vec)
    };
    let weekly = around(&fridays).filter(|pair| maturity(pair[1]) - maturity(pair[0]) < 9.0 * DAY);
    let exact = || usable.iter().find(|&&index| (maturity(index) - TARGET).abs() < 0.5 * DAY).map(|&index| vec![index]);
    // With monthly expiries alone, Cboe extrapolated from the next two once the first was within a week.
    let beyond = || {
        usable
            .first_chunk::<2>()
            .filter(|pair| (TARGET..40.0 * DAY).contains(&maturity(pair[0])))
            .map(|pair| pair.to_vec())
    };
    weekly.or_else(|| around(&usable)).or_else(exact).or_else(beyond)
}

/// The index of `slices`, each with all its quotes in `quotes`, which are of `today`.
pub(crate) fn index(slices: &[Slice], quotes: &[(Vec<Quote>, Vec<Quote>)], today: Option<Date>) -> Result<Vix, Error> {
    let chosen = choose(slices, today)
        .ok_or_else(|| Error::TooThin("it needs an expiry on each side of 30 days, from 7 to 100 days away".into()))?;
    let terms = chosen.iter().map(|&index| term(&slices[index], &quotes[index])).collect::<Result<Vec<_>, _>>()?;
    let (near, next) = (&terms[0], &terms[terms.len() - 1]);
    let variance = if terms.len() == 1 {
        near.variance
    } else {
        let share = (next.maturity - TARGET) / (next.maturity - near.maturity);
        (share * near.maturity * near.variance + (1.0 - share) * next.maturity * next.variance) / TARGET
    };
    if !(variance > 0.0 && variance.is_finite()) {
        return Err(Error::TooThin(
            "the variances of its two expiries extrapolate to less than zero at 30 days".into(),
        ));
    }
    let mut notices = Vec::new();
    if near.maturity < 22.5 * DAY || next.maturity > 38.0 * DAY {
        let text = format!(
            "the 30-day index comes from expiries {:.0} and {:.0} days away; Cboe's uses 23 to 37 days, so the two can \
             differ by a point or more",
            near.maturity / DAY,
            next.maturity / DAY
        );
        let notice = Notice::warning("vix_far_expiries", text).with_figure("near_days", near.maturity / DAY);
        notices.push(notice.with_figure("next_days", next.maturity / DAY));
    }
    let shortfall = near.shortfall.max(next.shortfall);
    if shortfall > NOTABLE_SHORTFALL {
        let text = format!(
            "thin wings: the 30-day index (VIX) is too low, since at least {:.0}% of the variance lies beyond the last \
             strikes with a bid",
            100.0 * shortfall
        );
        let notice = Notice::warning("vix_thin_wings", text).with_figure("shortfall", shortfall);
        notices.push(notice.with_effect(0.5 * shortfall * variance.sqrt()));
    }
    let warnings = notices.iter().map(Notice::to_string).collect();
    Ok(Vix { value: 100.0 * variance.sqrt(), terms, warnings, notices })
}
