//! Calibrated models that are kept, so that none is fitted twice.

use std::any::Any;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use vol_bs::{Clock, ClockStretch, VarianceCurve};
use vol_fwdvar::{Bergomi, RoughBergomi, RoughParameters};
use vol_heston::Bates;
use vol_smile::Surface;

use crate::fault::Result;
use crate::fitted::FittedChain;
use crate::market_data::Market;
use crate::models::bergomi::BergomiEngine;
use crate::models::engine::SharedEngine;
use crate::models::family::Inputs;
use crate::models::heston::{self, HestonEngine};
use crate::models::local_stochastic::saved::SavedLeverage;
use crate::models::report::Report;

/// The oldest are forgotten past this many.
const MOST_MODELS: usize = 64;

/// A store of the last 64 calibrated models, for valuations to share. Clones share the store.
///
/// A model is found again by the quotes and the keys that it was fitted to, so one store serves any markets and books,
/// and prices have the bits that a fresh fit would give. A local-stochastic model serves each book that ends within
/// its horizon, and its report then covers all of that horizon.
///
/// With the `serde` feature a store can be sent to another process of the same release, in a format that describes
/// itself and keeps every float, such as CBOR.
///
/// ```
/// use volvol::products::{Cliquet, Schedule};
/// use volvol::{Book, FittedChain, Market, ModelCache, ModelKind, Request, Trade};
///
/// let (market, cache) = (Market::from_chain(FittedChain::fit(volvol::sample_chain())?), ModelCache::default());
/// for coupon in [0.06, 0.08] {
///     let mut book = Book::new(market.clone());
///     book.set_model_kind(ModelKind::Heston);
///     book.use_cache(&cache);
///     book.push(Trade::new("napoleon", Cliquet::napoleon(Schedule::regular(0.0..=1.0, 12)?, coupon)));
///     book.value(&Request::default())?;
/// }
/// assert_eq!(cache.models_fitted(), 1);
/// # Ok::<(), volvol::Error>(())
/// ```
#[derive(Clone, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(from = "Store", into = "Store"))]
pub struct ModelCache(Arc<Mutex<Store>>);

#[derive(Clone, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
struct Store {
    entries: Vec<Entry>,
    #[cfg_attr(feature = "serde", serde(skip))]
    made: usize,
}

#[derive(Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
struct Entry {
    /// A hash of all that the fit read, but for the two fields below.
    key: u64,
    horizon: f64,
    is_thorough: bool,
    model: Saved,
    report: Option<Report>,
}

#[derive(Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
enum Saved {
    /// With any models at the bid and the offer of vol of vol.
    Bergomi(Box<Bergomi>, Option<Box<[Saved; 2]>>),
    Rough(VarianceCurve, RoughParameters),
    Heston(Bates),
    Leveraged(Box<SavedLeverage>),
}

/// The clock of the curve that a model is fitted on. A curve is saved without it, which serde would turn into more points.
fn clock(inputs: &Inputs<'_>) -> Clock {
    let given = inputs.lent.curve.as_ref().map(|given| given.curve.clock());
    given.or(inputs.market.chain.as_deref().map(FittedChain::clock)).cloned().unwrap_or_default()
}

impl Saved {
    /// `None` for a model that costs nothing to make, or that could not be restored.
    fn of(engine: &SharedEngine, inputs: &Inputs<'_>) -> Option<Self> {
        let any: &dyn Any = &**engine;
        let bare = |curve: &VarianceCurve| curve.clone().on_clock(Clock::default());
        let bergomi = |BergomiEngine { model, sides }: &BergomiEngine| {
            let sides = match sides {
                Some([bid, offer]) => Some(Box::new([Self::of(bid, inputs)?, Self::of(offer, inputs)?])),
                None => None,
            };
            Some(Self::Bergomi(Box::new(model.with_curve(bare(model.curve()))), sides))
        };
        let rough = |model: &RoughBergomi| Self::Rough(bare(model.curve()), model.parameters());
        let on_curve = any.downcast_ref().and_then(bergomi).or_else(|| any.downcast_ref().map(rough));
        on_curve
            .filter(|_| engine.clock() == clock(inputs))
            .or_else(|| any.downcast_ref().map(|engine: &HestonEngine| Self::Heston(engine.model)))
            .or_else(|| SavedLeverage::of(any).map(|saved| Self::Leveraged(Box::new(saved))))
    }

    fn restored(self, wanted: &Wanted<'_>, inputs: &Inputs<'_>) -> Result<SharedEngine> {
        Ok(match self {
            Self::Bergomi(model, sides) => {
                let sides = match sides.map(|sides| *sides) {
                    Some([bid, offer]) => Some([bid.restored(wanted, inputs)?, offer.restored(wanted, inputs)?]),
                    None => None,
                };
                Arc::new(BergomiEngine {
                    model: model.with_curve(model.curve().clone().on_clock(clock(inputs))),
                    sides,
                })
            }
            Self::Rough(curve, parameters) => Arc::new(RoughBergomi::new(curve.on_clock(clock(inputs)), parameters)?),
            Self::Heston(model) => heston::engine_with_jumps(model),
            Self::Leveraged(saved) => saved.restored(wanted.smiles.cloned(), wanted.may_anchor_swaps, inputs)?,
        })
    }
}

impl ModelCache {
    /// How many models have been fitted into it since it was made or deserialised.
    pub fn models_fitted(&self) -> usize {
        self.store().made
    }

    fn store(&self) -> MutexGuard<'_, Store> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl std::fmt::Debug for ModelCache {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("ModelCache").field("models", &self.store().entries.len()).finish()
    }
}

#[cfg(feature = "serde")]
impl From<Store> for ModelCache {
    fn from(store: Store) -> Self {
        Self(Arc::new(Mutex::new(store)))
    }
}

#[cfg(feature = "serde")]
impl From<ModelCache> for Store {
    fn from(cache: ModelCache) -> Self {
        cache.store().clone()
    }
}

/// The model that a valuation asks for.
#[derive(Default)]
pub(crate) struct Wanted<'a> {
    /// Tells it from every other on the same market.
    pub(crate) name: String,
    /// Whether a model with a longer horizon will not do, since its misfit will be read.
    pub(crate) needs_own_horizon: bool,
    /// Whether it is a kind's standard model, which anchors capped swaps where it is the default.
    pub(crate) may_anchor_swaps: bool,
    /// What it is fitted to in place of the market.
    pub(crate) smiles: Option<&'a Arc<dyn Surface>>,
}

/// A store, opened for one pair of chains. Risk moves a chain's surface and not its quotes, so no other chain may use it.
#[derive(Debug, Clone)]
pub(crate) struct Shelf {
    cache: ModelCache,
    chains: [Option<Arc<FittedChain>>; 2],
    digest: u64,
}

fn hash_chain(fitted: &FittedChain, hasher: &mut DefaultHasher) {
    let (chain, curve) = (fitted.chain(), fitted.variance_curve());
    format!("{:?}", (chain.date(), chain.calendar(), chain.is_vix(), chain.is_single_stock(), fitted.options()))
        .hash(hasher);
    format!("{:?}", (&curve, stretches(curve.clock()))).hash(hasher);
    for slice in chain.slices() {
        (slice.expiry, &slice.root, [slice.maturity, slice.forward, slice.discount].map(f64::to_bits)).hash(hasher);
        for quote in &slice.quotes {
            (quote.option, [quote.strike, quote.bid, quote.ask].map(f64::to_bits)).hash(hasher);
        }
    }
}

/// A clock's own `Debug` gives only their number.
fn stretches(clock: &Clock) -> Vec<ClockStretch> {
    clock.clone().into()
}

impl Shelf {
    pub(crate) fn new(cache: &ModelCache, market: &Market) -> Self {
        let (chains, mut hasher) = ([market.chain.clone(), market.vix_chain.clone()], DefaultHasher::new());
        chains.iter().flatten().for_each(|fitted| hash_chain(fitted, &mut hasher));
        Self { cache: cache.clone(), chains, digest: hasher.finish() }
    }

    fn key(&self, wanted: &Wanted<'_>, inputs: &Inputs<'_>) -> Option<u64> {
        let market = inputs.market;
        let address = |chain: &Option<Arc<FittedChain>>| chain.as_ref().map(Arc::as_ptr);
        let is_own = [&market.chain, &market.vix_chain].map(address) == self.chains.each_ref().map(address);
        let curve = inputs.lent.curve.as_ref().map(|given| (given, stretches(given.curve.clock())));
        let mut hasher = DefaultHasher::new();
        (self.digest, &wanted.name, format!("{curve:?} {:?}", market.vol_of_vol)).hash(&mut hasher);
        is_own.then(|| hasher.finish())
    }

    /// The model that is `wanted`: from the store, or else from `make`.
    pub(crate) fn get_or_fit(
        &self,
        wanted: &Wanted<'_>,
        inputs: &Inputs<'_>,
        make: impl FnOnce() -> Result<(SharedEngine, Option<Report>)>,
    ) -> Result<(SharedEngine, Option<Report>)> {
        let Some(key) = self.key(wanted, inputs) else { return make() };
        let Inputs { horizon, is_thorough, .. } = *inputs;
        let serves = |entry: &&Entry| {
            let reaches = if wanted.needs_own_horizon { entry.horizon == horizon } else { entry.horizon >= horizon };
            let has_horizon = matches!(entry.model, Saved::Leveraged(_));
            entry.key == key && (!has_horizon || reaches && (entry.is_thorough || !is_thorough))
        };
        let nearest = |a: &&Entry, b: &&Entry| a.horizon.total_cmp(&b.horizon);
        let found = self.cache.store().entries.iter().filter(serves).min_by(nearest).cloned();
        if let Some(Entry { model, report, .. }) = found {
            return Ok((model.restored(wanted, inputs)?, report));
        }
        let (engine, report) = make()?;
        // A report that was cut short must not outlive its run.
        inputs.cancel.check()?;
        if let Some(model) = Saved::of(&engine, inputs) {
            let mut store = self.cache.store();
            if store.entries.len() == MOST_MODELS {
                store.entries.remove(0);
            }
            store.entries.push(Entry { key, horizon, is_thorough, model, report: report.clone() });
            store.made += 1;
        }
        Ok((engine, report))
    }
}
