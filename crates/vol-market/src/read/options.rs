use vol_math::check;

use super::roles::Column;
use crate::error::cure;
use crate::{Calendar, Date, Dividend, Error, Exercise, Locale, OptionKind, Settlement, Time, ZeroCurve};

/// What the numbers in a file's quote columns are.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum QuoteUnit {
    /// Present values in the strike's currency.
    #[default]
    Price,
    /// Black implied vols.
    Vol,
    /// Prices in units of the underlying, as on Deribit.
    Coin,
}

/// What the numbers that place quotes on the smile are. Ratios and deltas may be fractions or percents.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum StrikeAxis {
    /// Strikes.
    Price,
    /// Strikes over the spot.
    Spot,
    /// Strikes over each expiry's forward.
    Forward,
    /// The logarithms of strikes over each expiry's forward.
    Log,
    /// Black's deltas on the forward, undiscounted: a put's if negative or so marked, and otherwise a call's.
    Delta,
}

/// What a file of quotes may leave open. Each field overrides the file, and is the flag of the same name.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The day of the quotes. In a file with a column of several days, it picks one.
    pub date: Option<Date>,
    /// The time of the quotes on their exchange's clock (UTC for coins); the close by default. Rows stamped later are left out.
    pub time: Option<Time>,
    /// The underlying or the root to keep. In a file with no symbols it names them, which sets settlement times.
    pub symbol: Option<String>,
    /// The underlying's price.
    pub spot: Option<f64>,
    /// One continuously compounded rate, or one for each live expiry in order. By default from put-call parity.
    pub rate: Vec<f64>,
    /// Rates by maturity, in place of `rate`.
    pub zero_curve: Option<ZeroCurve>,
    /// The continuous yield for forwards that must come from the spot, as when only calls are quoted.
    pub dividend_yield: Option<f64>,
    /// One forward for each live expiry, in order.
    pub forward: Vec<f64>,
    /// The expiry date of each file, for files that have none.
    pub expiry: Vec<Date>,
    /// The years to expiry of each file, for files that have none.
    pub maturity: Vec<f64>,
    /// Columns whose headers are not recognised.
    pub columns: Vec<Column>,
    /// The side of all quotes, in a file that does not say.
    pub option: Option<OptionKind>,
    /// What the quotes are.
    pub unit: Option<QuoteUnit>,
    /// What the file's strikes are divided by, such as 1000.
    pub strike_scale: Option<f64>,
    /// The exercise style. By default from the file, or else European for indices and American for other tickers.
    pub exercise: Option<Exercise>,
    /// The settlement of all expiries. By default from each root.
    pub settlement: Option<Settlement>,
    /// The spelling of dates and numbers.
    pub locale: Locale,
    /// The cash dividends of the underlying. Those that go ex before the quotes are passed over.
    pub dividends: Vec<Dividend>,
    /// The sheets of a workbook or the members of an archive to read, by name or by number from 1. By default the one
    /// that holds a chain, or all that hold parts of one.
    pub sheet: Vec<String>,
    /// What the column of sides holds for a call and for a put. By default their prices show which is which.
    pub sides: Option<[String; 2]>,
    /// What the file's strikes are.
    pub strike_axis: Option<StrikeAxis>,
    /// What the file's quotes are divided by, such as a contract's multiplier.
    pub price_scale: Option<f64>,
    /// The exchange, which sets the calendar, the time zone and the hours. By default from the symbols or the layout.
    pub exchange: Option<Calendar>,
    /// Whether the underlying is a future, so that its price is the forward.
    pub futures: bool,
    /// The underlying's price if the file has none, as from a trade file. Unlike `spot`, it gives way to the forwards.
    pub fallback_spot: Option<f64>,
}

impl ReadOptions {
    pub(super) fn check(&self, files: usize) -> Result<(), Error> {
        self.spot.iter().chain(&self.fallback_spot).try_for_each(|&spot| check::positive("spot", spot).map(drop))?;
        self.rate.iter().try_for_each(|&rate| check::rate("rate", rate).map(drop))?;
        self.dividend_yield.iter().try_for_each(|&rate| check::rate("dividend_yield", rate).map(drop))?;
        self.forward.iter().try_for_each(|&forward| check::positive("forward", forward).map(drop))?;
        self.maturity.iter().try_for_each(|&maturity| check::maturity("maturity", maturity).map(drop))?;
        self.strike_scale.iter().try_for_each(|&scale| check::positive("strike_scale", scale).map(drop))?;
        self.price_scale.iter().try_for_each(|&scale| check::positive("price_scale", scale).map(drop))?;
        if self.sides.as_ref().is_some_and(|[call, put]| call.eq_ignore_ascii_case(put)) {
            return Err(Error::ambiguous("calls and puts were given one code", cure!("{sides CALL,PUT} with two")));
        }
        for date in self.date.iter().chain(&self.expiry) {
            check::within("year", date.year().into(), 1800.0..=2300.0)?;
        }
        if !self.rate.is_empty() && self.zero_curve.is_some() {
            return Err(Error::ambiguous(
                "both a rate and a zero curve were given",
                cure!("only one of {rate} and {zero_curve}"),
            ));
        }
        match [self.expiry.len(), self.maturity.len()].into_iter().find(|&count| count != 0 && count != files) {
            Some(count) => Err(Error::ambiguous(
                format!("{count} expiries were given for {files} files"),
                cure!("one {expiry}, {maturity} or {minutes} for each file"),
            )),
            None => Ok(()),
        }
    }
}
