//! When the options of one underlying trade and settle, on their exchange's clock.

use jiff::civil::{Date, Time, Weekday, time};

use crate::calendar::Calendar;
use crate::listing::{self, Settlement};
use crate::text::Zone;

const US_OPEN: Time = time(9, 30, 0, 0);
const US_CLOSE: Time = time(16, 0, 0, 0);
/// When options on coins settle, in UTC.
const COIN_SETTLEMENT: Time = time(8, 0, 0, 0);
/// The indices whose options Cboe also trades through the night.
const OVERNIGHT_INDICES: [&str; 3] = ["SPX", "XSP", "VIX"];
/// When their day's trading ends, and when quoting for the night starts.
const OVERNIGHT_BREAK: std::ops::Range<Time> = time(17, 0, 0, 0)..time(20, 0, 0, 0);

#[derive(Debug, Clone, Copy)]
pub(crate) struct Session {
    /// The exchange, if anything shows it. Without one, New York's hours hold and no date is moved for a holiday.
    pub exchange: Option<Calendar>,
    pub is_index: bool,
    trades_overnight: bool,
    /// When an index outside the US is settled.
    fixing: Option<Time>,
}

/// The hour at which US exchanges close: early before Independence Day and Christmas, and after Thanksgiving.
fn us_closing_hour(day: Date) -> i8 {
    let after_thanksgiving = day.month() == 11 && day.weekday() == Weekday::Friday && (23..=29).contains(&day.day());
    if after_thanksgiving || matches!((day.month(), day.day()), (7, 3) | (12, 24)) { 13 } else { 16 }
}

impl Session {
    /// The session of the options on `symbol`. A known index settles the exchange unless that is `certain`, and only
    /// then does a `likely` one count.
    pub(crate) fn new(symbol: Option<&str>, certain: Option<Calendar>, likely: Option<Calendar>) -> Self {
        let is_us_index = symbol.is_some_and(listing::is_index);
        // Some of these names are also those of US stocks.
        let foreign = symbol.and_then(listing::foreign_index).filter(|_| certain != Some(Calendar::UsExchange));
        let by_symbol = foreign.map(|index| index.0).or(is_us_index.then_some(Calendar::UsExchange));
        Self {
            exchange: certain.or(by_symbol).or(likely),
            is_index: is_us_index || foreign.is_some(),
            trades_overnight: symbol.is_some_and(|symbol| OVERNIGHT_INDICES.contains(&symbol)),
            fixing: foreign.map(|index| index.1),
        }
    }

    pub(crate) fn calendar(self) -> Calendar {
        self.exchange.unwrap_or_default()
    }

    pub(crate) fn on_coin(self) -> bool {
        self.exchange == Some(Calendar::EveryDay)
    }

    fn is_us(self) -> bool {
        self.exchange == Some(Calendar::UsExchange)
    }

    pub(crate) fn zone(self) -> Zone {
        let named = self.calendar().hours().map_or(Zone::NewYork, |hours| Zone::named(hours.time_zone));
        if self.on_coin() { Zone::UTC } else { named }
    }

    /// Whether the options trade on `day`, as far as is known.
    pub(crate) fn is_open(self, day: Date) -> bool {
        self.exchange.unwrap_or(Calendar::Weekdays).is_business_day(day)
    }

    pub(crate) fn open(self) -> Time {
        self.calendar().hours().map_or(US_OPEN, |hours| hours.open)
    }

    /// When the underlying closes on `day`.
    fn bell(self, day: Date) -> Time {
        match self.exchange.and_then(Calendar::hours) {
            _ if self.is_us() => time(us_closing_hour(day), 0, 0, 0),
            Some(hours) => hours.close,
            None if self.on_coin() => COIN_SETTLEMENT,
            None => US_CLOSE,
        }
    }

    /// When trading in the options ends on `day`. Those on US indices trade a quarter of an hour longer than stocks.
    pub(crate) fn close(self, day: Date) -> Time {
        if self.is_us() && self.is_index { time(us_closing_hour(day), 15, 0, 0) } else { self.bell(day) }
    }

    /// Whether the options are quoted at `clock` on the business day `day`, though the regular session is not on.
    pub(crate) fn is_overnight(self, day: Date, clock: Time) -> bool {
        let goes_on = || day.tomorrow().is_ok_and(|next| self.is_open(next));
        self.trades_overnight && (clock < OVERNIGHT_BREAK.start || clock >= OVERNIGHT_BREAK.end && goes_on())
    }

    /// The day on which an option listed to expire on `expiry` settles. Until 2015 monthly options in the US were
    /// listed for the Saturday after.
    pub(crate) fn settlement_day(self, expiry: Date) -> Date {
        let old_monthly =
            expiry.weekday() == Weekday::Saturday && (16..=22).contains(&expiry.day()) && expiry.year() <= 2015;
        // Other exchanges list the day itself, and their calendars are known less far ahead.
        if self.is_us() || old_monthly && self.exchange.is_none() {
            Calendar::UsExchange.on_or_before(expiry)
        } else {
            expiry
        }
    }

    pub(crate) fn time_of(self, settlement: Settlement, day: Date) -> Time {
        match settlement {
            Settlement::Open => self.open(),
            Settlement::Close if self.on_coin() => US_CLOSE,
            Settlement::Close => self.bell(day),
        }
    }

    /// When the options of `root` that settle on `day` do so, if nothing else says.
    pub(crate) fn usual_settlement(self, root: &str, day: Date) -> Time {
        if self.on_coin() {
            COIN_SETTLEMENT
        } else {
            self.fixing.unwrap_or_else(|| self.time_of(listing::settlement(root, day), day))
        }
    }
}
