//! The Heston workloads.

use volvol::heston::{
    Bates, Error, Heston, HestonParameters, HestonPaths, LognormalJumps, OptionKind, Smile, VolQuote,
};
use volvol::mc::{Estimate, LANES, Lanes, Paths, Payoff, Settings, Simulation};

/// Bakshi, Cao and Chen's parameters.
pub const BCC: HestonParameters = HestonParameters { v0: 0.04, kappa: 1.15, theta: 0.04, eta: 0.39, rho: -0.64 };
/// Parameters like those of an equity index, which the calibration has to find.
pub const INDEX: HestonParameters = HestonParameters { v0: 0.025, kappa: 2.5, theta: 0.05, eta: 0.8, rho: -0.7 };
/// The expiries of the surface and of the quotes, in days of a 365-day year.
pub const DAYS: [u32; 10] = [7, 14, 30, 61, 91, 182, 365, 730, 1095, 1825];
/// The steps of a one-year path.
pub const PATH_STEPS: u32 = 252;

/// The strikes of one expiry.
#[derive(Debug, Clone)]
pub struct Expiry {
    /// Years to expiry.
    pub maturity: f64,
    /// The log-moneyness of each strike.
    pub ks: Vec<f64>,
}

/// At each of [`DAYS`], `strikes` strikes evenly spread over `deviations` of a 20% vol.
fn expiries(strikes: u32, deviations: [f64; 2]) -> Vec<Expiry> {
    let expiry = |days: u32| {
        let maturity = f64::from(days) / 365.0;
        let deviation = |i| deviations[0] + (deviations[1] - deviations[0]) * f64::from(i) / f64::from(strikes - 1);
        Expiry { maturity, ks: (0..strikes).map(|i| 0.2 * maturity.sqrt() * deviation(i)).collect() }
    };
    DAYS.map(expiry).to_vec()
}

/// Ten expiries by 100 strikes, out to four deviations.
pub fn surface() -> Vec<Expiry> {
    expiries(100, [-4.0, 4.0])
}

/// The calls of `surface` on a spot of 100, from the parameters on.
pub fn price_surface(parameters: HestonParameters, surface: &[Expiry]) -> Result<Vec<f64>, Error> {
    price_bates_surface(Bates::new(Heston::new(parameters)?, LognormalJumps::NONE), surface)
}

/// The calls of `surface` on a spot of 100.
pub fn price_bates_surface(bates: Bates, surface: &[Expiry]) -> Result<Vec<f64>, Error> {
    let mut calls = Vec::new();
    for Expiry { maturity, ks } in surface {
        calls.extend(bates.smile(*maturity)?.prices(OptionKind::Call, ks)?.iter().map(|call| 100.0 * call));
    }
    Ok(calls)
}

/// Ten expiries by 20 strikes of the implied vols of [`INDEX`].
pub fn quotes() -> Result<Vec<VolQuote>, Error> {
    let (heston, mut quotes) = (Heston::new(INDEX)?, Vec::new());
    for Expiry { maturity, ks } in expiries(20, [-2.5, 1.5]) {
        let smile = heston.smile(maturity)?;
        quotes.extend(ks.iter().map(|&k| VolQuote { maturity, k, vol: smile.vol(k), weight: 1.0 }));
    }
    Ok(quotes)
}

/// The variances 0.01, 0.015 and so on to 0.11.
pub fn variance_strikes() -> Vec<f64> {
    (2..=22).map(|i| 0.005 * f64::from(i)).collect()
}

/// One-year calls on the variance of [`BCC`], from the parameters on.
pub fn price_variance_calls(strikes: &[f64]) -> Result<Vec<f64>, Error> {
    Heston::new(BCC)?.realised_variance(0.0..=1.0)?.variance_options(OptionKind::Call, strikes)
}

/// A call that looks at every step, so that each takes two draws and stores the spot, as a peer's does.
struct DailyCall(Vec<f64>);

impl Payoff for DailyCall {
    fn fixings(&self) -> &[f64] {
        &self.0
    }

    fn value(&self, paths: &Paths<'_>, value: &mut Lanes) {
        let log_spot = paths.log_spot(self.0.len() - 1);
        for lane in 0..LANES {
            value[lane] = 100.0 * log_spot[lane].exp_m1().max(0.0);
        }
    }
}

/// The one-year at-the-money call of [`BCC`] on a spot of 100, by plain Monte Carlo with [`PATH_STEPS`] steps.
pub fn simulate_call(paths: u64) -> Result<Estimate, volvol::Error> {
    let model = HestonPaths::new(Heston::new(BCC)?, PATH_STEPS)?;
    let call = DailyCall((0..=PATH_STEPS).map(|day| f64::from(day) / f64::from(PATH_STEPS)).collect());
    Ok(Simulation::new(&model, &[&call])?.run(&Settings::paths(paths).plain())?[0])
}
