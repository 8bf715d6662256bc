use vol_bs::OptionKind;
use vol_math::check;

use crate::pricer::Accuracy;
use crate::share::{Payment, Share};
use crate::{Error, Pricer};

/// Spots in this range keep every price finite.
const SPOTS: std::ops::RangeInclusive<f64> = 1e-100..=1e100;
/// The most dividends before one expiry.
const MAX_DIVIDENDS: usize = 2_000;
/// Dividends must leave at least this share of the forward.
const MIN_LEFT: f64 = 1e-3;

/// A share with a lognormal price, and its carry up to one expiry.
///
/// ```
/// let expiry = vol_american::Expiry::new(50.0, 1.0, 0.0, 0.0)?.with_dividend(0.25, 1.5)?;
/// assert_eq!(expiry.forward(), 48.5);
/// # Ok::<(), vol_american::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Expiry(Share);

impl Expiry {
    /// `maturity` is in years. `rate` and `dividend_yield` are continuously compounded, and the yield includes the cost
    /// of borrowing the share. For an option on a future, give the future as the spot and the rate as the yield.
    ///
    /// # Errors
    /// [`Error::Parameter`] for an input out of range.
    pub fn new(spot: f64, maturity: f64, rate: f64, dividend_yield: f64) -> Result<Self, Error> {
        Ok(Self(Share {
            spot: check::within("spot", spot, SPOTS)?,
            maturity: check::maturity("maturity", maturity)?,
            rate: check::rate("rate", rate)?,
            dividend_yield: check::rate("dividend_yield", dividend_yield)?,
            payments: Vec::new(),
        }))
    }

    /// Adds a cash dividend: the price falls by `amount` in `time` years, or to zero if it is less than that. One after
    /// the maturity changes nothing.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a time that is not above zero, a negative amount, dividends that use up the forward,
    /// or more than 2,000 of them.
    pub fn with_dividend(mut self, time: f64, amount: f64) -> Result<Self, Error> {
        check::maturity("the time of a dividend", time)?;
        let share = &mut self.0;
        if check::non_negative("dividend", amount)? == 0.0 || time > share.maturity {
            return Ok(self);
        }
        match share.payments.binary_search_by(|payment| payment.time.total_cmp(&time)) {
            Ok(index) => share.payments[index].amount += amount,
            Err(index) => share.payments.insert(index, Payment { time, amount }),
        }
        check::within("the number of dividends", share.payments.len() as f64, 0.0..=MAX_DIVIDENDS as f64)?;
        let is_left = share.forward() >= MIN_LEFT * share.spot * share.growth(share.maturity);
        check::require("dividend", amount, is_left, "less, with the other dividends, than the share is worth")?;
        Ok(self)
    }

    /// The forward to the expiry.
    pub fn forward(&self) -> f64 {
        self.0.forward()
    }

    /// The present value of one American option, within about 1e-9 of the strike; or 1e-6 with cash dividends or two
    /// boundaries. A [`pricer`](Self::pricer) is far faster.
    ///
    /// # Errors
    /// Those of [`Pricer::price`].
    pub fn price(&self, option: OptionKind, strike: f64, vol: f64) -> Result<f64, Error> {
        Pricer::new(self.0.clone(), Accuracy::Precise).price(option, strike, vol)
    }

    /// The inverse of [`price`](Self::price).
    ///
    /// # Errors
    /// Those of [`Pricer::implied_vol`].
    pub fn implied_vol(&self, option: OptionKind, strike: f64, price: f64) -> Result<f64, Error> {
        Pricer::new(self.0.clone(), Accuracy::Precise).implied_vol(option, strike, price)
    }

    /// A pricer for the many strikes of a chain.
    pub fn pricer(&self) -> Pricer {
        Pricer::new(self.0.clone(), Accuracy::Quick)
    }
}
