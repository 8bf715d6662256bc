//! The spot and the cash dividends, and the forwards that they give.

use jiff::civil::time;
use vol_american::{Expiry, Pricer};
use vol_math::roots::brent;

use crate::draft::Setting;
use crate::error::cure;
use crate::{Dividend, Error, ExDate, Time};

const SECONDS_A_YEAR: f64 = 365.0 * 86_400.0;
/// A share first trades without its dividend at the open.
const EX_TIME: Time = time(9, 30, 0, 0);
/// The time of quotes that have none.
const CLOSE: Time = time(16, 0, 0, 0);
/// The yields that options can be priced at.
const YIELDS: [f64; 2] = [-0.5, 1.0];

/// The forward and the zero rate to one maturity.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Term {
    pub maturity: f64,
    pub forward: f64,
    pub rate: f64,
}

impl Term {
    pub(crate) fn discount(&self) -> f64 {
        (-self.rate * self.maturity).exp()
    }
}

/// The dividends still to come, as years from the quotes and amounts.
pub(crate) struct Payments(Vec<(f64, f64)>);

impl Payments {
    pub(crate) fn new(dividends: &[Dividend], setting: &Setting) -> Result<Self, Error> {
        if !dividends.is_empty() && (setting.on_future || setting.on_coin || setting.is_vix) {
            return Err(Error::ambiguous("futures and coins pay no dividends", cure!("no {dividends}")));
        }
        let mut payments = Vec::new();
        for dividend in dividends {
            let years = match (dividend.ex_date(), setting.date) {
                (ExDate::Years(years), _) => years,
                (ExDate::Day(day), Some(today)) if day <= today => continue,
                (ExDate::Day(day), Some(today)) => {
                    let now = today.to_datetime(setting.time.unwrap_or(CLOSE));
                    now.duration_until(day.to_datetime(EX_TIME)).as_secs_f64() / SECONDS_A_YEAR
                }
                (ExDate::Day(_), None) => {
                    let flag = cure!("{date YYYY-MM-DD}, or {dividends YEARS=AMOUNT}");
                    return Err(Error::ambiguous("the dividends have dates and the quotes have none", flag));
                }
            };
            payments.push((years, dividend.amount()));
        }
        Ok(Self(payments))
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    fn until(&self, maturity: f64) -> impl Iterator<Item = (f64, f64)> + '_ {
        self.0.iter().copied().filter(move |payment| payment.0 <= maturity)
    }

    /// What the dividends up to `maturity` take off its forward, if the share grows at the rate `growth`.
    pub(crate) fn carried(&self, maturity: f64, growth: f64) -> f64 {
        self.until(maturity).map(|(years, amount)| amount * (growth * (maturity - years)).exp()).sum()
    }

    pub(crate) fn forward(&self, spot: f64, maturity: f64, growth: f64) -> f64 {
        spot * (growth * maturity).exp() - self.carried(maturity, growth)
    }

    /// The continuous yield, beside the dividends, that takes `spot` to the forward of `term`: mostly the borrow.
    pub(crate) fn implied_yield(&self, spot: f64, term: Term) -> f64 {
        let [low, high] = YIELDS;
        let excess = |paid: f64| self.forward(spot, term.maturity, term.rate - paid) - term.forward;
        brent(excess, low..=high, 1e-13).unwrap_or(if excess(low) < 0.0 { low } else { high })
    }

    /// The pricer of American options that has the forward of `term`. A `spot` of `None` is that of a future.
    pub(crate) fn pricer(&self, spot: Option<f64>, term: Term) -> Result<Pricer, Error> {
        let Term { maturity, forward, rate } = term;
        let dividend_yield = spot.map_or(rate, |spot| self.implied_yield(spot, term));
        // This is the spot again, unless no yield in range explains the forward.
        let growth = rate - dividend_yield;
        let spot = (forward + self.carried(maturity, growth)) * (-growth * maturity).exp();
        let expiry = Expiry::new(spot, maturity, rate, dividend_yield).and_then(|plain| {
            self.until(maturity).try_fold(plain, |expiry, (years, amount)| expiry.with_dividend(years, amount))
        });
        match expiry {
            Ok(expiry) => Ok(expiry.pricer()),
            Err(vol_american::Error::Parameter(error)) => Err(error.into()),
            Err(error) => Err(Error::Content(error.to_string())),
        }
    }
}
