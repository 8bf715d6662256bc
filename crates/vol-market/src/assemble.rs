//! From quotes grouped by expiry to a chain: cleaning, discounts, forwards and the spot.

use vol_bs::Moneyness;

use crate::error::listed;
use crate::parity::Pairs;
use crate::{
    Calendar, Chain, Counts, Date, Error, Exercise, Quote, QuoteUnit, ReadOptions, Rejection, Slice, Time, ZeroCurve,
    ZeroPoint, carry, intrinsic, vix,
};

/// The fewest two-sided quotes that make a smile.
const MIN_QUOTES: usize = 3;
/// Vendors write a vol this small where they have none.
const FILLER_VOL: f64 = 1e-3;
/// The most expiries that a chain may have.
const MAX_EXPIRIES: usize = 2_000;

/// One expiry as it was given.
pub(crate) struct Draft {
    pub root: String,
    pub expiry: Option<Date>,
    pub maturity: f64,
    pub forward: Option<f64>,
    pub rate: Option<f64>,
    pub dividend_yield: Option<f64>,
    pub quotes: Vec<Quote>,
    /// The options with no ask, once cleaning has set them aside. They count as zero bids in the VIX's strip.
    pub unoffered: Vec<Quote>,
}

/// What is known of the whole chain before its quotes are looked at.
#[derive(Default)]
pub(crate) struct Setting {
    pub date: Option<Date>,
    pub time: Option<Time>,
    pub symbol: Option<String>,
    /// The spot in the file.
    pub spot: Option<f64>,
    pub exercise: Exercise,
    pub unit: QuoteUnit,
    /// Whether quotes have no side. Such a vol becomes the out-of-the-money option's.
    pub untyped: bool,
    pub is_vix: bool,
    pub on_coin: bool,
    pub counts: Counts,
    pub warnings: Vec<String>,
}

pub(crate) fn label(root: &str, expiry: Option<Date>, maturity: f64) -> String {
    let when = expiry.map_or_else(|| format!("maturity {maturity:.4}"), |expiry| expiry.to_string());
    format!("{root} {when}").trim_start().into()
}

impl Draft {
    pub(crate) fn label(&self) -> String {
        label(&self.root, self.expiry, self.maturity)
    }

    /// Whether there are only calls or only puts.
    pub(crate) fn is_one_kind(&self) -> bool {
        self.quotes.iter().all(|quote| quote.option == self.quotes[0].option)
    }

    /// Leaves one sound quote an option, in order of strike. Returns how many duplicates had other prices.
    fn clean(&mut self, counts: &mut Counts) -> usize {
        self.quotes.retain(|quote| {
            let fault = if quote.bid < 0.0 || quote.ask < 0.0 {
                Rejection::OutOfBounds
            } else if quote.ask == 0.0 {
                self.unoffered.push(Quote { bid: 0.0, ..*quote });
                Rejection::NoAsk
            } else if quote.bid > quote.ask {
                Rejection::Crossed
            } else {
                return true;
            };
            counts.reject(fault, 1);
            false
        });
        let order = |quote: &Quote| {
            (quote.strike.to_bits(), quote.option, (quote.ask - quote.bid).abs().to_bits(), quote.ask.to_bits())
        };
        self.quotes.sort_by_key(order);
        let (before, mut conflicts) = (self.quotes.len(), 0);
        self.quotes.dedup_by(|wider, tighter| {
            let same = (wider.strike, wider.option) == (tighter.strike, tighter.option);
            conflicts += usize::from(same && wider != tighter);
            same
        });
        counts.reject(Rejection::Duplicate, before - self.quotes.len());
        conflicts
    }
}

/// The slice of `draft`, whose quotes become prices if they were vols.
fn slice(draft: &mut Draft, forward: f64, rate: f64, setting: &mut Setting) -> Slice {
    let (maturity, discount) = (draft.maturity, (-rate * draft.maturity).exp());
    let unit = if setting.unit == QuoteUnit::Coin { 1.0 } else { discount * forward };
    let mut slice =
        Slice { root: draft.root.clone(), expiry: draft.expiry, maturity, forward, discount, quotes: Vec::new(), unit };
    let one_kind = !setting.untyped && draft.is_one_kind();
    draft.quotes.retain_mut(|quote| {
        let moneyness = Moneyness((quote.strike / forward).ln());
        let mut sound = moneyness.0.abs() < 20.0;
        if sound && setting.unit == QuoteUnit::Vol {
            quote.option = if setting.untyped { moneyness.otm_option() } else { quote.option };
            let price = |vol: f64| {
                if vol > FILLER_VOL {
                    unit * moneyness.price(quote.option, (vol * maturity.sqrt()).min(100.0))
                } else {
                    0.0
                }
            };
            (quote.bid, quote.ask) = (price(quote.bid), price(quote.ask));
        }
        let otm = slice.normalised(quote);
        if sound && !one_kind && quote.option != moneyness.otm_option() {
            setting.counts.reject(Rejection::InTheMoney, 1);
            return true;
        }
        sound &= otm.ask > 0.0 && otm.ask.is_finite() && 0.5 * (otm.bid + otm.ask) < moneyness.0.exp().min(1.0);
        if sound {
            slice.quotes.push(*quote);
        } else {
            setting.counts.reject(Rejection::OutOfBounds, 1);
        }
        sound
    });
    slice
}

pub(crate) fn chain(mut drafts: Vec<Draft>, mut setting: Setting, options: &ReadOptions) -> Result<Chain, Error> {
    if drafts.len() > MAX_EXPIRIES {
        return Err(Error::TooLarge { limit: MAX_EXPIRIES, unit: "expiries" });
    }
    drafts.sort_by(|a, b| a.maturity.total_cmp(&b.maturity).then_with(|| a.root.cmp(&b.root)));
    let conflicts: usize = drafts.iter_mut().map(|draft| draft.clean(&mut setting.counts)).sum();
    if conflicts > 0 {
        setting.warnings.push(format!(
            "{conflicts} options are quoted twice at different prices, and the tighter quote is kept; if the file mixes \
             roots or moments, name that column with --column root=NAME or --column date=NAME"
        ));
    }
    let nothing = |counts: &Counts| match counts.read {
        0 => Error::Content("there are no quotes".into()),
        _ => Error::Content(format!("no expiry has {MIN_QUOTES} usable quotes: {counts}")),
    };
    if drafts.iter().all(|draft| draft.quotes.is_empty()) {
        return Err(nothing(&setting.counts));
    }
    let american = setting.exercise == Exercise::American;
    let in_cash =
        |draft: &Draft| Pairs::new(if setting.unit == QuoteUnit::Price { &draft.quotes } else { &[] }, american);
    let pairs: Vec<Pairs> = drafts.iter().map(in_cash).collect();
    let rates = carry::rates(&drafts, &pairs, &mut setting, options)?;
    let forwards = carry::forwards(&drafts, &pairs, &rates, &mut setting, options)?;
    intrinsic::check_carry(&drafts, &forwards, &rates, &mut setting);

    let (mut slices, mut all_quotes, mut points, mut dropped) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for ((mut draft, forward), rate) in drafts.into_iter().zip(forwards).zip(rates) {
        // A forward far from every strike is in another unit than they are.
        let ends = draft.quotes.first().zip(draft.quotes.last());
        let is_among =
            |forward: &f64| ends.is_some_and(|(low, high)| (0.5 * low.strike..=2.0 * high.strike).contains(forward));
        let slice = forward
            .filter(|forward| forward.is_normal())
            .filter(is_among)
            .map(|forward| slice(&mut draft, forward, rate, &mut setting));
        let two_sided = |slice: &Slice| slice.quotes.iter().filter(|quote| slice.normalised(quote).bid > 0.0).count();
        match slice {
            Some(slice) if two_sided(&slice) >= MIN_QUOTES => {
                setting.counts.used += slice.quotes.len();
                points.push(ZeroPoint { maturity: slice.maturity, rate });
                slices.push(slice);
                all_quotes.push((draft.quotes, draft.unoffered));
                continue;
            }
            Some(slice) => setting.counts.reject(Rejection::ThinExpiry, slice.quotes.len()),
            None => setting.counts.reject(Rejection::NoForward, draft.quotes.len()),
        }
        dropped.push(draft.label());
    }
    if slices.is_empty() {
        return Err(match setting.counts.rejected.contains_key(&Rejection::NoForward) {
            true => Error::ambiguous(
                "the forwards are missing or far from all strikes",
                "--spot, --forward or --strike-scale in the strikes' unit",
            ),
            false => nothing(&setting.counts),
        });
    }
    if !dropped.is_empty() {
        setting.warnings.push(format!(
            "left out, with no forward or fewer than {MIN_QUOTES} two-sided quotes: {}",
            listed(dropped)
        ));
    }
    if american {
        setting.warnings.push(
            "the options are taken to be American (--exercise) and are used as if European: the early exercise \
             premium, small out of the money, raises vols and variance swaps and biases forwards, more so at long \
             expiries, at high rates and before dividends"
                .into(),
        );
    }
    points.dedup_by_key(|point| point.maturity);
    let rates = options.zero_curve.clone().map_or_else(|| ZeroCurve::new(points), Ok)?;
    let spot = carry::spot(&slices, &mut setting, options)?;
    let vix = vix::index(&slices, &all_quotes);
    let calendar = if setting.on_coin { Calendar::EveryDay } else { Calendar::UsExchange };
    let Setting { date, time, symbol, exercise, is_vix, counts, warnings, .. } = setting;
    Ok(Chain { date, time, symbol, spot, exercise, is_vix, calendar, slices, rates, vix, counts, warnings })
}
