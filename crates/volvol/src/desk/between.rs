//! What happened between two markets.

use jiff::civil::DateTime;
use vol_market::Date;
use vol_math::notice::Notice;

use crate::contracts::passage::{Close, Passage};
use crate::fault::{Fault, Result};
use crate::keys::dates::{Dates, days_after, in_years};
use crate::market_data::Market;

/// In years. Beyond a few days the causes mostly act together, and beyond this nothing is learnt.
const LONGEST: f64 = 5.0;
/// A larger return of the spot is more likely a chain of another underlying.
const SUSPECT_RATIO: f64 = 2.0;

pub(super) struct Between {
    pub(super) dates: [Date; 2],
    pub(super) spots: [f64; 2],
    /// The level of a close that is missing is NaN, so that a trade that reads it fails.
    pub(super) passage: Passage,
    pub(super) missing: Option<Date>,
    pub(super) notices: Vec<Notice>,
}

/// When the quotes of `market` were taken.
fn moment(market: &Market, which: &str) -> Result<DateTime> {
    let undated = || Fault::input("no_date", format!("the {which} chain has no date; add a column of dates to it"));
    let (date, chain) = (market.today().ok_or_else(undated)?, market.chain.as_ref().map(|fitted| fitted.chain()));
    if let Some(quoted) = chain.and_then(|chain| chain.date()).filter(|&quoted| quoted != date) {
        let text = format!("the {which} chain is of {quoted}, and the valuation date is set to {date}");
        return Err(Fault::input("date_is_set", format!("{text}; remove date from [market]")));
    }
    Ok(date.to_datetime(chain.and_then(|chain| chain.time()).unwrap_or(Dates::new(market).close())))
}

fn check_alike(from: &Market, to: &Market) -> Result<()> {
    if from.spot.is_some() && from.spot == to.spot {
        let text =
            "the spot is set, and so is the same on both days; remove spot from [market], and each chain gives its own";
        return Err(Fault::input("spot_is_set", text));
    }
    if from.vix_chain.is_some() != to.vix_chain.is_some() {
        let fault = Fault::input("one_vix_chain", "only one of the two days has a VIX chain");
        return Err(fault.then("; give both {from_vix} and {to_vix}, or neither"));
    }
    let symbols = [from, to].map(|market| market.chain.as_ref().and_then(|fitted| fitted.chain().symbol()));
    match symbols {
        [Some(first), Some(later)] if first != later => {
            Err(Fault::input("two_underlyings", format!("the chains are of {first} and of {later}; give two of one")))
        }
        _ => Ok(()),
    }
}

impl Between {
    pub(super) fn new(from: &Market, to: &Market) -> Result<Self> {
        let [start, end] = [moment(from, "first")?, moment(to, "later")?];
        let years = in_years(start.duration_until(end));
        if !(0.0..=LONGEST).contains(&years) {
            let text = format!(
                "the chains are of {start} and of {end}; the second must be up to {LONGEST} years after the first"
            );
            return Err(Fault::input("days_out_of_order", text));
        }
        check_alike(from, to)?;
        let (dates, spots) = ([start.date(), end.date()], [from.known_spot()?, to.known_spot()?]);

        let (calendar, known) = (Dates::new(from), to.closes.as_ref().or(from.closes.as_ref()));
        let close = |day: Date| {
            let stand_in = dates.iter().zip(spots).find(|(date, _)| **date == day).map(|(_, spot)| spot);
            known.and_then(|closes| closes.get(day)).or(stand_in)
        };
        let later = calendar.fixings_after(dates[0]).take_while(|&day| day <= dates[1]).zip(calendar.closes());
        let days: Vec<(Date, f64)> = [(dates[0], 0.0)].into_iter().chain(later).collect();
        let level = |&(day, time): &(Date, f64)| Close { time, level: close(day).unwrap_or(f64::NAN) / spots[0] };
        let passage = Passage { years, closes: days.iter().map(level).collect(), spot: spots[1] / spots[0] };

        let mut notices = Vec::new();
        if passage.spot.max(passage.spot.recip()) > SUSPECT_RATIO {
            let text =
                format!("the spot goes from {} to {}; check that the chains are of one underlying", spots[0], spots[1]);
            notices.push(Notice::warning("spot_far_from_fixing", text));
        }
        let goes_ex =
            |day: &Date| known.and_then(|closes| closes.dividend_factor(*day)).is_some_and(|factor| factor != 1.0);
        if let Some(day) = days_after(dates[0]).take_while(|&day| day <= dates[1]).find(goes_ex) {
            let text = format!(
                "the drop by the dividend of {day} counts as a return here, and price takes it out of variance"
            );
            notices.push(Notice::warning("dividend_between", text));
        }
        let missing = days.iter().map(|day| day.0).find(|&day| close(day).is_none());
        Ok(Self { dates, spots, passage, missing, notices })
    }
}
