//! A family of models: its labels, its keys, and how it is made from them and a market.

use std::fmt::Debug;
use std::sync::Arc;

use vol_bs::{VarianceCurve, VariancePoint};
use vol_mc::Cancel;
use vol_smile::Surface;

use super::engine::{Exposure, SharedEngine};
use super::report::{Report, Source};
use crate::fault::{Fault, Result};
use crate::keys::curves::GivenCurve;
use crate::keys::dates::Dates;
use crate::keys::fields::Fields;
use crate::market_data::Market;

/// The maturities at which a model's surface is read for a curve.
const CURVE_MATURITIES: [f64; 12] =
    [1.0 / 52.0, 1.0 / 12.0, 2.0 / 12.0, 0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 5.0, 10.0];

#[derive(Clone, Copy)]
pub(crate) struct Labels {
    /// In files and flags.
    pub(crate) name: &'static str,
    /// In prose.
    pub(crate) title: &'static str,
    /// Under a bar of a chart.
    pub(crate) short: &'static str,
    /// Whether its calibration reads a VIX chain and vols of vol.
    pub(crate) fits_vol_of_vol: bool,
}

/// A `[model]` table as written, with gaps for a calibration to fill. Its [`Default`] gives no key.
pub(crate) trait Family: Debug + Send + Sync + 'static {
    fn labels() -> Labels
    where
        Self: Sized;

    /// Whether it gives back the prices of a VIX chain.
    fn reprices_vix() -> bool
    where
        Self: Sized,
    {
        false
    }

    fn read(fields: &Fields<'_>, dates: &Dates<'_>) -> Result<Self>
    where
        Self: Sized;

    /// The model, with a report if it has parameters to save.
    fn calibrate(&self, inputs: &Inputs<'_>) -> Result<(SharedEngine, Option<Report>)>;

    /// The model on a moved market, given the `earlier` one; `None` if it is simply calibrated again.
    fn refit(
        &self,
        _inputs: &Inputs<'_>,
        _earlier: Option<&SharedEngine>,
        _how: Refit,
    ) -> Result<Option<SharedEngine>> {
        Ok(None)
    }

    /// Whether it has no one model for the book, and only [variants](Self::variant). Fails if it can have neither.
    fn is_made_by_trade(&self, _inputs: &Inputs<'_>) -> Result<bool> {
        Ok(false)
    }

    /// The model for one trade.
    fn variant(&self, _inputs: &Inputs<'_>, _exposure: Exposure, _maturity: f64) -> Result<Variant> {
        Ok(Variant::Standard(None))
    }

    /// What these keys give every other model of the valuation.
    fn lends(&self) -> Lent {
        Lent::default()
    }
}

/// How a model that is fitted by simulation is fitted once more.
#[derive(Clone, Copy)]
pub(crate) enum Refit {
    /// Not at all, since no vol has moved.
    Kept,
    /// From the start, with at most so many particles, and with any earlier model's dynamics.
    Light { particles: u32 },
    /// On the earlier model's steps and draws.
    SameDraws,
    /// The same with its dynamics, which lose the share `rest` of their time up to `until`.
    Resting { until: f64, rest: f64 },
}

/// Each says what the model was read from, if that depends on the trade.
pub(crate) enum Variant {
    /// That of [`Family::calibrate`].
    Standard(Option<String>),
    /// One that is made once for all the trades that ask for its name.
    Shared {
        name: &'static str,
        make: fn(&Inputs<'_>) -> Result<SharedEngine>,
        basis: Option<String>,
    },
    Own(SharedEngine, String),
}

/// What the user has given beside the market.
#[derive(Default)]
pub(crate) struct Lent {
    /// Wins over the chain's.
    pub(crate) curve: Option<GivenCurve>,
    /// Wins over the chain's.
    pub(crate) surface: Option<Arc<dyn Surface>>,
    /// Stand in for a missing chain.
    pub(crate) own_smiles: Option<Result<Arc<dyn Surface>>>,
    /// The book's model, if that is Heston's and is given in full.
    pub(crate) heston: Option<vol_heston::Heston>,
    /// A flat vol for a fit to start from, where there is nothing else.
    pub(crate) starting_vol: Option<f64>,
}

impl Lent {
    /// The smiles that models are calibrated to: the chain's, or else those of the book's own model.
    pub(crate) fn smiles(&self, market: &Market) -> Option<Result<Arc<dyn Surface>>> {
        let quoted = self.surface.clone().or_else(|| Some(market.chain.as_ref()?.surface()));
        quoted.map(Ok).or_else(|| self.own_smiles.clone())
    }

    /// The smiles, or failing that those without skew of the curve given.
    pub(crate) fn smiles_or_flat(&self, market: &Market) -> Result<Arc<dyn Surface>> {
        let surface = self.smiles(market).and_then(Result::ok).or_else(|| Some(Arc::new(self.curve.clone()?.curve)));
        surface.ok_or_else(|| {
            Fault::input("no_smile", "today's smile is not known").then("; give {chain FILE}, or vol under [market]")
        })
    }
}

/// Why a family is asked for its model.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Role {
    /// The user chose it for the book.
    Chosen,
    /// The user chose another, and this one is named by a trade or compared with it.
    BesideChosen,
    /// The user chose none.
    Default,
}

/// All that one family's calibration may read.
pub(crate) struct Inputs<'a> {
    /// The family's name.
    pub(crate) name: &'static str,
    pub(crate) role: Role,
    /// Whether the user has given the model whole, so that it is not calibrated.
    pub(crate) is_given: bool,
    pub(crate) market: &'a Market,
    pub(crate) lent: &'a Lent,
    /// The last fixing that will be priced, in years.
    pub(crate) horizon: f64,
    /// Whether anyone reads the report. No one does that of a moved market, so its comparisons can be left out.
    pub(crate) is_reported: bool,
    /// Whether the report is the point, and so worth more paths.
    pub(crate) is_thorough: bool,
    pub(crate) cancel: &'a Cancel,
}

impl Inputs<'_> {
    /// The error for a missing input. `what` is a template that may name settings.
    pub(crate) fn needs(&self, what: &str) -> Fault {
        Fault::input("missing_input", format!("{} needs ", self.name)).then(what)
    }

    pub(crate) fn smiles(&self) -> Option<Result<Arc<dyn Surface>>> {
        self.lent.smiles(self.market)
    }

    /// The smiles. Only the book's own model makes do with flat ones.
    pub(crate) fn surface(&self) -> Result<Arc<dyn Surface>> {
        self.smiles().unwrap_or_else(|| {
            let flat = self.lent.smiles_or_flat(self.market).ok().filter(|_| self.role == Role::Chosen);
            flat.ok_or_else(|| self.needs("{chain FILE}"))
        })
    }

    /// The variance swaps, and where they come from.
    pub(crate) fn curve(&self) -> Result<(VarianceCurve, Source)> {
        if let Some(GivenCurve { curve, .. }) = &self.lent.curve {
            return Ok((curve.clone(), Source::Given));
        }
        if let Some(chain) = &self.market.chain {
            return Ok((chain.current_variance_curve()?, Source::Chain));
        }
        if let Some(vol) = self.lent.starting_vol {
            return Ok((VarianceCurve::flat(vol)?, Source::Given));
        }
        let surface = self.lent.smiles_or_flat(self.market);
        let surface = surface.map_err(|_| self.needs("vols: give vol under [market], or {chain FILE}"))?;
        let point =
            |maturity| Ok(VariancePoint { maturity, vol: vol_smile::variance_swap(&surface.smile(maturity)?)?.vol() });
        let points: Vec<VariancePoint> = CURVE_MATURITIES.into_iter().map(point).collect::<Result<_>>()?;
        Ok((VarianceCurve::repaired(points)?, Source::OwnModel))
    }
}
