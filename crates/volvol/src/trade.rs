use std::fmt;
use std::sync::Arc;

use vol_bs::OptionKind;
use vol_math::check;
use vol_mc::{Estimate, Payoff};
use vol_products::{Cliquet, European, ForwardStart, Past, Sampling, Schedule, VarianceClaim, VarianceContract};

use crate::{Error, Market, ModelKind};

/// What a trade pays, per unit notional.
#[derive(Clone)]
#[non_exhaustive]
pub enum Product {
    /// A call or a put on the spot.
    European(European),
    /// An option struck later.
    ForwardStart(ForwardStart),
    /// A cliquet, with what has fixed.
    Cliquet(Cliquet, Past),
    /// A swap or an option on realised variance or vol, with what has fixed.
    Variance(VarianceContract, Past),
    /// Gains the VIX future less the strike. It is margined daily, so it is not discounted.
    VixFuture {
        /// Years to settlement.
        maturity: f64,
        /// The price at which it was traded, in index points.
        strike: f64,
    },
    /// A call or a put on the VIX.
    VixOption {
        /// Call or put.
        option: OptionKind,
        /// In index points.
        strike: f64,
        /// Years to expiry.
        maturity: f64,
    },
    /// A user's own payoff, which does its own discounting. It gets every Greek but those in spot and time.
    Custom(Arc<dyn Payoff>),
}

impl fmt::Debug for Product {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Product({} to {})", self.family(), self.maturity())
    }
}

impl From<European> for Product {
    fn from(option: European) -> Self {
        Self::European(option)
    }
}

impl From<ForwardStart> for Product {
    fn from(option: ForwardStart) -> Self {
        Self::ForwardStart(option)
    }
}

impl From<Cliquet> for Product {
    fn from(cliquet: Cliquet) -> Self {
        Self::Cliquet(cliquet, Past::default())
    }
}

impl From<VarianceContract> for Product {
    fn from(contract: VarianceContract) -> Self {
        Self::Variance(contract, Past::default())
    }
}

impl Product {
    /// Years to the last fixing.
    pub fn maturity(&self) -> f64 {
        match self {
            Self::European(European { maturity, .. })
            | Self::ForwardStart(ForwardStart { maturity, .. })
            | Self::VixFuture { maturity, .. }
            | Self::VixOption { maturity, .. } => *maturity,
            Self::Cliquet(Cliquet { schedule, .. }, _) | Self::Variance(VarianceContract { schedule, .. }, _) => {
                schedule.maturity()
            }
            Self::Custom(payoff) => payoff.fixings().last().copied().unwrap_or_default(),
        }
    }

    /// Years until it starts; zero if it has.
    pub(crate) fn start(&self) -> f64 {
        match self {
            Self::ForwardStart(option) => option.start,
            _ => self.schedule().map_or(0.0, |schedule| schedule.start().max(0.0)),
        }
    }

    pub(crate) fn schedule(&self) -> Option<&Schedule> {
        match self {
            Self::Cliquet(Cliquet { schedule, .. }, _) | Self::Variance(VarianceContract { schedule, .. }, _) => {
                Some(schedule)
            }
            _ => None,
        }
    }

    pub(crate) fn family(&self) -> &'static str {
        match self {
            Self::European(_) => "a European option",
            Self::ForwardStart(_) => "a forward-start option",
            Self::Cliquet(..) => "a cliquet",
            Self::Variance(..) if self.is_plain_variance_swap() => "a variance swap",
            Self::Variance(..) => "a claim on the law of variance",
            Self::VixFuture { .. } | Self::VixOption { .. } => "a VIX derivative",
            Self::Custom(_) => "a custom payoff",
        }
    }

    pub(crate) fn is_plain_variance_swap(&self) -> bool {
        matches!(self, Self::Variance(VarianceContract { claim: VarianceClaim::VarianceSwap { cap: None, .. }, .. }, _))
    }

    pub(crate) fn is_on_vix(&self) -> bool {
        matches!(self, Self::VixFuture { .. } | Self::VixOption { .. })
    }

    /// The payoff on paths, which also checks the terms; `None` for the VIX, which is not on the spot's path.
    pub(crate) fn payoff(&self, market: &Market) -> Result<Option<Arc<dyn Payoff>>, Error> {
        let discount = |time| market.discount(time);
        Ok(Some(match self {
            Self::European(option) => Arc::new(option.payoff(market.known_spot()?, discount)?),
            Self::ForwardStart(option) => Arc::new(option.payoff(self.unit(market)?, discount)?),
            Self::Cliquet(cliquet, past) => Arc::new(cliquet.payoff(past, discount)?),
            Self::Variance(contract, past) => Arc::new(contract.payoff(past, discount)?),
            Self::Custom(payoff) => payoff.clone(),
            Self::VixFuture { maturity, strike } | Self::VixOption { maturity, strike, .. } => {
                check::time("maturity", *maturity)?;
                check::within("strike", *strike, 0.0..=1e4)?;
                return Ok(None);
            }
        }))
    }

    /// The spot for an option that pays in currency, and 1 for anything else.
    pub(crate) fn unit(&self, market: &Market) -> Result<f64, Error> {
        match self {
            Self::European(_) | Self::ForwardStart(ForwardStart { payout: vol_products::Payout::Currency, .. }) => {
                market.known_spot()
            }
            _ => Ok(1.0),
        }
    }

    /// The strike at which a swap or a future of this `value` would be worth nothing, with any cap where it is.
    pub(crate) fn fair_strike(&self, value: Estimate, market: &Market) -> Option<Estimate> {
        let discount = market.discount(self.maturity());
        match *self {
            Self::VixFuture { strike, .. } => Some(value.map(|value| value + strike)),
            Self::Variance(VarianceContract { claim: VarianceClaim::VolSwap { strike, .. }, .. }, _) => {
                Some(value.map(|value| value / discount + strike))
            }
            Self::Variance(VarianceContract { claim: VarianceClaim::VarianceSwap { strike, .. }, .. }, _) => {
                Some(value.map(|value| (value / discount + strike * strike).max(0.0).sqrt()))
            }
            _ => None,
        }
    }

    /// How the contract measures variance, in words.
    pub(crate) fn sampling(&self) -> Option<String> {
        let Self::Variance(contract, _) = self else { return None };
        Some(match contract.sampling {
            Sampling::Discrete { annualisation, expected_returns } => {
                format!(
                    "discrete: {expected_returns} log returns, annualised by {}",
                    (1e3 * annualisation).round() / 1e3
                )
            }
            _ => "continuous, annualised".into(),
        })
    }
}

/// A position in a product.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Trade {
    /// Names it in results and errors.
    pub id: String,
    /// What it pays.
    pub product: Product,
    /// Multiplies the product's payoff; negative for a short position.
    pub notional: f64,
    /// The model for this trade, in place of the book's.
    pub model: Option<ModelKind>,
    /// Whether the last past return ends at today's spot, and not at a close. Delta then moves that return too.
    pub fixes_at_spot: bool,
}

impl Trade {
    /// A long position of notional 1.
    pub fn new(id: impl Into<String>, product: impl Into<Product>) -> Self {
        Self { id: id.into(), product: product.into(), notional: 1.0, model: None, fixes_at_spot: false }
    }
}
