use std::sync::Arc;

use vol_bs::VarianceCurve;
use vol_fwdvar::VolOfVolTarget;
use vol_market::{Calendar, Chain, Closes, Date, ZeroCurve};

use crate::{Error, FittedChain};

/// What is known of today's market. Every field is optional, and one that is set wins over the chain.
///
/// ```
/// use volvol::{Market, market::ZeroCurve};
///
/// let mut market = Market::default();
/// market.spot = Some(100.0);
/// market.rates = Some(ZeroCurve::flat(0.04)?);
/// assert!((market.discount(1.0) - (-0.04_f64).exp()).abs() < 1e-15);
/// # Ok::<(), volvol::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Market {
    /// The valuation date, which dates in trades count from.
    pub date: Option<Date>,
    /// The underlying's price.
    pub spot: Option<f64>,
    /// Interest rates; zero if there is no chain either.
    pub rates: Option<ZeroCurve>,
    /// Dividend yields, repo included. If set, forwards come from the two curves and not from the chain.
    pub dividends: Option<ZeroCurve>,
    /// Variance swap vols.
    pub curve: Option<VarianceCurve>,
    /// Options on the underlying.
    pub chain: Option<Arc<FittedChain>>,
    /// Options on the VIX.
    pub vix_chain: Option<Arc<FittedChain>>,
    /// Vols of vol for Bergomi's factors to fit, beside any from the VIX chain.
    pub vol_of_vol: Vec<VolOfVolTarget>,
    /// Past closes, for trades that have begun.
    pub closes: Option<Closes>,
    /// The days on which dated trades fix; by default the chain's, or the US exchange's.
    pub calendar: Option<Calendar>,
}

impl Market {
    /// The market of one fitted chain, of the underlying or of the VIX.
    pub fn from_chain(chain: FittedChain) -> Self {
        if chain.chain().is_vix() {
            Self { vix_chain: Some(Arc::new(chain)), ..Self::default() }
        } else {
            Self { chain: Some(Arc::new(chain)), ..Self::default() }
        }
    }

    fn quotes(&self) -> Option<&Chain> {
        self.chain.as_deref().map(FittedChain::chain)
    }

    fn any_quotes(&self) -> Option<&Chain> {
        self.quotes().or(self.vix_chain.as_deref().map(FittedChain::chain))
    }

    /// The valuation date: the one set, or the chain's.
    pub fn today(&self) -> Option<Date> {
        self.date.or_else(|| self.any_quotes()?.date())
    }

    /// Today's value of 1 paid at `maturity`, in years.
    pub fn discount(&self, maturity: f64) -> f64 {
        self.rates.as_ref().or(self.any_quotes().map(Chain::zero_curve)).map_or(1.0, |rates| rates.discount(maturity))
    }

    /// The log of the forward to `maturity`, in years, over the spot.
    pub fn carry(&self, maturity: f64) -> f64 {
        match (&self.dividends, self.quotes()) {
            (None, Some(chain)) => (chain.forward(maturity) / chain.spot()).ln(),
            (dividends, _) => {
                (dividends.as_ref().map_or(1.0, |curve| curve.discount(maturity)) / self.discount(maturity)).ln()
            }
        }
    }

    /// The spot: the one set, the chain's, or today's close.
    pub(crate) fn known_spot(&self) -> Result<f64, Error> {
        let spot = self.spot.or(self.quotes().map(Chain::spot)).or_else(|| self.closes.as_ref()?.get(self.today()?));
        let spot = spot
            .ok_or_else(|| Error::Input("the spot is not known; give spot under [market], --spot or --chain".into()))?;
        Ok(vol_math::check::within("spot", spot, 1e-12..=1e12)?)
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        if self.spot.is_some() {
            self.known_spot()?;
        }
        if self.quotes().is_some_and(Chain::is_vix) {
            return Err(Error::Input(
                "the chain holds VIX options; give it as --vix-chain, beside the index's chain".into(),
            ));
        }
        match self.vix_chain.as_deref().map(FittedChain::chain) {
            Some(chain) if !chain.is_vix() => {
                Err(Error::Input("the VIX chain does not hold VIX options; check the file".into()))
            }
            _ => Ok(()),
        }
    }

    /// Where the market's numbers come from.
    pub(crate) fn assumptions(&self) -> Vec<String> {
        let rates = match (&self.rates, self.any_quotes()) {
            (Some(_), _) => "Discounting is at the rates given.",
            (None, Some(_)) => "Discounting is at the chain's rates.",
            (None, None) => "No rate is given, so rates are zero.",
        };
        let forwards = match (&self.dividends, self.quotes()) {
            (Some(_), _) => "Forwards come from rates and the dividend yield given.",
            (None, Some(_)) => "Forwards grow as the chain's do.",
            (None, None) => "No dividend yield is given, so it is zero.",
        };
        vec![format!("{rates} {forwards}")]
    }

    pub(crate) fn warnings(&self) -> Vec<String> {
        let mut warnings: Vec<String> = self.chain.iter().flat_map(|chain| chain.warnings()).cloned().collect();
        warnings.extend(
            self.vix_chain.iter().flat_map(|chain| chain.warnings()).map(|warning| format!("VIX chain: {warning}")),
        );
        warnings.extend(self.closes.iter().flat_map(Closes::warnings).map(|warning| format!("closes: {warning}")));
        for (name, chain) in [("chain", &self.chain), ("VIX chain", &self.vix_chain)] {
            if let Some((quoted, today)) = chain.as_ref().and_then(|chain| chain.chain().date()).zip(self.today())
                && quoted != today
            {
                warnings.push(format!(
                    "the {name} is of {quoted} and the valuation date is {today}; its maturities are used as they stood"
                ));
            }
        }
        if let Some((spot, chain)) =
            self.spot.zip(self.quotes()).filter(|(spot, chain)| (spot / chain.spot() - 1.0).abs() > 0.01)
        {
            warnings.push(format!(
                "the spot given, {spot}, is used and not the chain's {:.2}; the smile moves with it",
                chain.spot()
            ));
        }
        if self.curve.is_some() && self.chain.is_some() {
            warnings.push("vol under [market] is read by black_scholes, bergomi and lognormal; the other models, and European options by default, read the chain".into());
        }
        if let Some((rates, chain)) = self.rates.as_ref().zip(self.quotes()).filter(|_| self.dividends.is_none())
            && (rates.rate(1.0) - chain.zero_curve().rate(1.0)).abs() > 0.005
        {
            let implied = chain.zero_curve().rate(1.0);
            warnings.push(format!("the rate given discounts, and forwards stay those of the chain, whose own one-year rate is {implied:.4}"));
        }
        for (name, curve) in [("rate", &self.rates), ("dividend yield", &self.dividends)] {
            if let Some(point) = curve.iter().flat_map(ZeroCurve::points).find(|point| point.rate.abs() > 0.2) {
                warnings.push(format!("the {name} {} is a fraction, so it means {}%", point.rate, 100.0 * point.rate));
            }
        }
        warnings
    }
}
