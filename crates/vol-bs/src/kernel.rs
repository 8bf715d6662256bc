use implied_vol::{DefaultSpecialFn, ImpliedBlackVolatilityNormalised, PriceBlackScholesNormalised};
use vol_math::normal;

/// Call or put.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "snake_case"))]
pub enum OptionKind {
    /// Pays what the underlying ends above the strike.
    Call,
    /// Pays what the underlying ends below the strike.
    Put,
}

impl OptionKind {
    /// 1 for a call, -1 for a put.
    #[inline]
    pub fn sign(self) -> f64 {
        match self {
            Self::Call => 1.0,
            Self::Put => -1.0,
        }
    }

    /// The payoff when the underlying ends `excess` above the strike.
    #[inline]
    pub fn payoff(self, excess: f64) -> f64 {
        (self.sign() * excess).max(0.0)
    }
}

/// A log-moneyness `k = ln(strike / forward)`, and Black's formula at it.
///
/// Prices are undiscounted and per unit forward; `total_vol` is the vol times the root of the maturity. Nothing is
/// checked, so NaN in gives NaN out: use [`Black`](crate::Black) for inputs from outside.
///
/// ```
/// use vol_bs::Moneyness;
///
/// let far_put = Moneyness(-2.0).otm_price(0.2);
/// assert!((Moneyness(-2.0).implied_total_vol(far_put).unwrap() - 0.2).abs() < 1e-15);
/// ```
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub struct Moneyness(pub f64);

impl Moneyness {
    /// The option that is out of the money: a put below the forward, a call from it on.
    #[inline]
    pub fn otm_option(self) -> OptionKind {
        if self.0 < 0.0 { OptionKind::Put } else { OptionKind::Call }
    }

    /// Minus the size of `k`, which is how `implied-vol` takes it. A subnormal one would trip its assertions.
    #[inline]
    fn distance(self) -> f64 {
        if self.0.abs() < 1e-290 { 0.0 } else { -self.0.abs() }
    }

    /// The intrinsic value of `option`.
    #[inline]
    pub fn intrinsic(self, option: OptionKind) -> f64 {
        option.payoff(-self.0.exp_m1())
    }

    /// The price of the out-of-the-money option, which is the time value of both, to full relative accuracy.
    #[inline]
    pub fn otm_price(self, total_vol: f64) -> f64 {
        let scaled = PriceBlackScholesNormalised::builder()
            .log_moneyness(self.distance())
            .total_volatility(total_vol)
            .build_unchecked()
            .calculate::<DefaultSpecialFn>();
        if scaled == 0.0 { 0.0 } else { scaled * (0.5 * self.0).exp() }
    }

    /// The price of `option`.
    #[inline]
    pub fn price(self, option: OptionKind, total_vol: f64) -> f64 {
        self.intrinsic(option) + self.otm_price(total_vol)
    }

    /// `d2 = -k / total_vol - total_vol / 2`; `d1` is that plus `total_vol`.
    #[inline]
    pub fn d2(self, total_vol: f64) -> f64 {
        -self.0 / total_vol - 0.5 * total_vol
    }

    /// The derivative of either price in `total_vol`.
    #[inline]
    pub fn vega(self, total_vol: f64) -> f64 {
        normal::pdf(self.d2(total_vol) + total_vol)
    }

    /// The inverse of [`otm_price`](Self::otm_price), or `None` for a price outside its bounds.
    #[inline]
    pub fn implied_total_vol(self, otm_price: f64) -> Option<f64> {
        if otm_price == 0.0 {
            return Some(0.0);
        }
        ImpliedBlackVolatilityNormalised::builder()
            .log_moneyness(self.distance())
            .normalised_price(otm_price * (-0.5 * self.0).exp())
            .build()?
            .calculate::<DefaultSpecialFn>()
            .filter(|total_vol| total_vol.is_finite())
    }
}
