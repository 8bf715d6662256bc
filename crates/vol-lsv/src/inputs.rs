//! What a fit takes in.

use std::sync::Arc;

use vol_bs::VIX_TENOR;
use vol_math::check;
use vol_mc::{Cancel, Isa};
use vol_smile::{Smile, SmileQuote, Surface};

use crate::Error;

/// The longest horizon, which leaves room for the VIX's window after it.
const MAX_HORIZON: f64 = 99.0;
const MAX_VIX_EXPIRIES: usize = 100;
const MAX_PARTICLES: u32 = 1 << 22;
/// Two times closer than this, in years (three seconds), are one.
pub(crate) const SAME_TIME: f64 = 1e-7;
/// VIX points to a vol of 1.
pub(crate) const POINTS: f64 = 100.0;

/// The market in one VIX expiry.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct VixExpiry {
    /// The future, in index points.
    pub future: f64,
    /// The smile to fit, in log-moneyness to the future. Its maturity is the expiry's.
    pub smile: Arc<dyn Smile>,
    /// The quotes behind it, if any. They say at which strikes and how closely to fit, and the report counts them.
    pub quotes: Vec<SmileQuote>,
    /// Whether to fit the smile as well as the future. Set it for the monthly expiries only: one within 20 days after
    /// a fitted expiry cannot be fitted too.
    pub fit_smile: bool,
}

impl VixExpiry {
    /// An expiry whose smile is to be fitted, with no quotes.
    pub fn new(future: f64, smile: Arc<dyn Smile>) -> Self {
        Self { future, smile, quotes: Vec::new(), fit_smile: true }
    }

    pub(crate) fn maturity(&self) -> f64 {
        self.smile.maturity()
    }

    fn check(&self) -> Result<(), Error> {
        check::within("maturity of a VIX expiry", self.maturity(), 1e-6..=MAX_HORIZON)?;
        let allowed = "in index points, from 1 to 1000 (write 18 for a vol of 18%)";
        check::require("VIX future", self.future, (1.0..=1000.0).contains(&self.future), allowed)?;
        check::within("at-the-money vol of the VIX", self.smile.vol(0.0), 1e-3..=check::MAX_VOL)?;
        for quote in &self.quotes {
            check::within("k", quote.k, -20.0..=20.0)?;
            check::non_negative("bid", quote.bid)?;
            check::require("ask", quote.ask, quote.ask >= quote.bid, format_args!("at least the bid, {}", quote.bid))?;
        }
        Ok(())
    }
}

/// The prices that a model must give back.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Markets {
    /// The index's options.
    pub surface: Arc<dyn Surface>,
    /// The last fixing or VIX expiry that will be priced, in years, up to 99. A longer horizon only adds steps: it
    /// changes none before the shorter one.
    pub horizon: f64,
    /// The VIX's options, in any order. Those that cannot bear on a price up to the horizon are left out.
    pub vix: Vec<VixExpiry>,
}

impl Markets {
    /// The index alone.
    pub fn new(surface: Arc<dyn Surface>, horizon: f64) -> Self {
        Self { surface, horizon, vix: Vec::new() }
    }

    /// The same with VIX expiries.
    pub fn with_vix(self, vix: Vec<VixExpiry>) -> Self {
        Self { vix, ..self }
    }

    /// The same with the VIX expiries in order.
    pub(crate) fn checked(&self) -> Result<Self, Error> {
        check::within("horizon", self.horizon, 0.0..=MAX_HORIZON)?;
        check::within("number of VIX expiries", self.vix.len() as f64, 0.0..=MAX_VIX_EXPIRIES as f64)?;
        self.vix.iter().try_for_each(VixExpiry::check)?;
        let mut sorted = self.clone();
        sorted.vix.sort_by(|a, b| a.maturity().total_cmp(&b.maturity()));
        for pair in sorted.vix.windows(2) {
            let (before, maturity) = (pair[0].maturity(), pair[1].maturity());
            let apart = maturity - before > 10.0 * SAME_TIME;
            check::require("maturity of a VIX expiry", maturity, apart, "different for each expiry")?;
        }
        Ok(sorted)
    }

    /// The VIX expiries that the horizon calls for, of sorted markets.
    pub(crate) fn vix_in_reach(&self) -> &[VixExpiry] {
        let before = self.vix.partition_point(|expiry| expiry.maturity() < self.horizon - SAME_TIME);
        let in_window = self.vix.partition_point(|expiry| expiry.maturity() < self.horizon + VIX_TENOR);
        &self.vix[..self.vix.len().min(in_window.max(before + 1))]
    }
}

/// How much work a fit does. Its noise falls as the root of the particles, and its time grows with both numbers.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(default))]
#[non_exhaustive]
pub struct Effort {
    /// The simulated paths of the fit, rounded up to a multiple of 4096; at most 4,194,304. The default is 262,144.
    pub particles: u32,
    /// From 12 to 4032; the default is 252. Steps are shorter in the first month and longer after three years.
    pub steps_a_year: u32,
    /// Decides the fit's draws, which no simulation shares.
    pub seed: u64,
    /// The instruction set. It changes the speed and not the result.
    #[cfg_attr(feature = "serde", serde(skip, default = "Isa::detect"))]
    pub isa: Isa,
    /// Stops the fit from another thread, within a step. The model keeps it, to stop the regressions that it runs later
    /// for the VIX at dates with no fitted smile.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub cancel: Cancel,
}

impl Default for Effort {
    fn default() -> Self {
        Self { particles: 1 << 18, steps_a_year: 252, seed: 0, isa: Isa::detect(), cancel: Cancel::default() }
    }
}

impl Effort {
    /// The default with another number of particles.
    pub fn particles(particles: u32) -> Self {
        Self { particles, ..Self::default() }
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        check::within("particles", self.particles.into(), 1.0..=MAX_PARTICLES.into())?;
        check::within("steps_a_year", self.steps_a_year.into(), 12.0..=4032.0)?;
        Ok(())
    }
}
