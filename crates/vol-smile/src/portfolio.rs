use vol_bs::OptionKind;
use vol_math::check;

use crate::{Error, Smile};

/// A holding of one listed option.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Position {
    /// A put below the forward, a call from it on.
    pub option: OptionKind,
    /// The strike, in the forward's unit.
    pub strike: f64,
    /// Options held, each on one unit of the underlying; negative if sold.
    pub quantity: f64,
}

/// A static hedge of a [`Claim`](crate::Claim), all of which settles at the claim's expiry.
///
/// ```
/// use vol_smile::{Claim, OptionKind};
///
/// let hedge = Claim::new(100.0, |spot: f64| (spot - 110.0).abs())?.portfolio(&[90.0, 100.0, 110.0, 120.0])?;
/// assert_eq!((hedge.cash, hedge.forwards, hedge.options.len()), (10.0, -1.0, 1));
/// assert_eq!((hedge.options[0].option, hedge.options[0].quantity), (OptionKind::Call, 2.0));
/// # Ok::<(), vol_smile::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Portfolio {
    /// The forward price.
    pub forward: f64,
    /// Cash received at expiry.
    pub cash: f64,
    /// Forward contracts held, struck at the forward price.
    pub forwards: f64,
    /// The options held, by ascending strike.
    pub options: Vec<Position>,
}

impl Portfolio {
    pub(crate) fn matching(payoff: impl Fn(f64) -> f64, forward: f64, strikes: &[f64]) -> Result<Self, Error> {
        let mut spots = strikes.iter().map(|&x| check::positive("strike", x)).collect::<Result<Vec<_>, _>>()?;
        spots.sort_by(f64::total_cmp);
        spots.dedup();
        let count = spots.len();
        check::require("number of distinct strikes", count as f64, count >= 2, "at least 2")?;
        spots.push(2.0 * spots[count - 1] - spots[count - 2]);
        spots.insert(0, (2.0 * spots[0] - spots[1]).max(0.5 * spots[0]));
        let payoffs = spots.iter().map(|&x| check::finite("payoff", payoff(x))).collect::<Result<Vec<_>, _>>()?;
        let slope = |i: usize| (payoffs[i + 1] - payoffs[i]) / (spots[i + 1] - spots[i]);
        let mut options = Vec::new();
        for (i, &strike) in spots.iter().enumerate().skip(1).take(count) {
            let quantity = check::finite("quantity", slope(i) - slope(i - 1))?;
            if quantity.abs() > 1e-12 * slope(i).abs() {
                let option = if strike < forward { OptionKind::Put } else { OptionKind::Call };
                options.push(Position { option, strike, quantity });
            }
        }
        let below = spots[1..=count].partition_point(|&strike| strike < forward);
        let cash = check::finite("cash", payoffs[below] + slope(below) * (forward - spots[below]))?;
        Ok(Self { forward, cash, forwards: slope(below), options })
    }

    /// What the portfolio pays if the underlying ends at `spot`.
    pub fn payoff(&self, spot: f64) -> f64 {
        let options: f64 = self.options.iter().map(|held| held.quantity * held.option.payoff(spot - held.strike)).sum();
        self.cash + self.forwards * (spot - self.forward) + options
    }

    /// The undiscounted value on `smile`.
    pub fn value(&self, smile: &dyn Smile) -> f64 {
        let worth = |held: &Position| held.quantity * smile.price(held.option, (held.strike / self.forward).ln());
        self.cash + self.forward * self.options.iter().map(worth).sum::<f64>()
    }
}
