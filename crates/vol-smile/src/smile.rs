use vol_bs::{Moneyness, OptionKind};

/// One expiry's option prices by strike.
///
/// Strikes are log-moneyness, `k = ln(strike / forward)`. Prices are undiscounted and per unit forward.
pub trait Smile: Send + Sync {
    /// Years to expiry.
    fn maturity(&self) -> f64;

    /// The price of the out-of-the-money option: a put for negative `k`, a call otherwise.
    fn otm_price(&self, k: f64) -> f64;

    /// The price of a call or a put.
    fn price(&self, option: OptionKind, k: f64) -> f64 {
        Moneyness(k).intrinsic(option) + self.otm_price(k)
    }

    /// The square of the implied vol times the maturity; zero where the price underflows.
    fn total_variance(&self, k: f64) -> f64 {
        Moneyness(k).implied_total_vol(self.otm_price(k)).map_or(0.0, |total_vol| total_vol * total_vol)
    }

    /// The annualised implied vol.
    fn vol(&self, k: f64) -> f64 {
        (self.total_variance(k) / self.maturity()).sqrt()
    }
}
