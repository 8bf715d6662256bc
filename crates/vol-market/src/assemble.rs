//! From quotes grouped by expiry to a chain of European slices.

use vol_bs::Moneyness;
use vol_math::check;
use vol_math::notice::Notices;

use crate::checks::Checks;
use crate::draft::{Draft, FILLER_VOL, Setting};
use crate::error::{cure, listed};
use crate::forwards::{Given, implied_spot};
use crate::underlying::Term;
use crate::valuer::{Breach, Valuer};
use crate::{
    Chain, Counts, Error, Exercise, ExpiryQuotes, Notice, Quote, QuoteUnit, ReadOptions, Rejection, Slice, ZeroCurve,
    ZeroPoint, intrinsic, style, vix,
};

/// The fewest two-sided quotes that make a smile.
const MIN_QUOTES: usize = 3;
/// The most that the logarithm of a strike may be from the forward's.
const MAX_MONEYNESS: f64 = 20.0;
/// The quotes on each side of the forward that are made European though they are in the money, for the VIX's sake.
const AROUND_THE_FORWARD: usize = 4;

impl Chain {
    /// The chain of a user's own quotes, cleaned as those of a file are.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a number out of range, and [`Error::Ambiguous`] or [`Error::Content`] if no expiry has
    /// a forward and three two-sided quotes.
    pub fn new(expiries: impl IntoIterator<Item = ExpiryQuotes>) -> Result<Self, Error> {
        let (mut drafts, mut setting) = (Vec::new(), Setting { forward_is_named: true, ..Setting::default() });
        for ExpiryQuotes { maturity, quotes, forward, discount, root, expiry } in expiries {
            check::maturity("maturity", maturity)?;
            let forward = forward.map(|forward| check::positive("forward", forward)).transpose()?;
            let rate =
                |discount| check::rate("the discount's rate", -check::positive("discount", discount)?.ln() / maturity);
            let rate = discount.map(rate).transpose()?;
            for quote in &quotes {
                check::positive("strike", quote.strike)?;
                check::non_negative("bid", quote.bid)?;
                check::non_negative("ask", quote.ask)?;
            }
            setting.counts.read += quotes.len();
            drafts.push(Draft {
                root,
                expiry,
                maturity,
                forward,
                rate,
                dividend_yield: None,
                quotes,
                unoffered: Vec::new(),
                sources: Vec::new(),
            });
        }
        chain(drafts, setting, &ReadOptions::default())
    }
}

/// `quote`, whose bid and ask are vols, in prices.
fn priced(quote: Quote, slice: &Slice, untyped: bool) -> Quote {
    let moneyness = Moneyness((quote.strike / slice.forward).ln());
    let option = if untyped { moneyness.otm_option() } else { quote.option };
    let price = |vol: f64| match vol > FILLER_VOL {
        true => slice.unit * moneyness.price(option, (vol * slice.maturity.sqrt()).min(100.0)),
        false => 0.0,
    };
    Quote { option, bid: price(quote.bid), ask: price(quote.ask), ..quote }
}

/// `quote` as a European one that a smile can take, or else the bound that it breaks.
fn within_bounds(quote: Quote, slice: &Slice, valuer: &mut Valuer) -> Result<Quote, Breach> {
    let european = if valuer.american.is_some() { valuer.european(&quote)? } else { quote };
    let otm = slice.normalised(&european);
    if otm.ask > 0.0 && otm.ask.is_finite() && 0.5 * (otm.bid + otm.ask) < otm.k.exp().min(1.0) {
        return Ok(european);
    }
    let at_fault = if otm.ask > 0.0 { quote.mid() } else { quote.ask };
    Err(valuer.vol(&quote, at_fault).err().unwrap_or(Rejection::OutOfBounds.into()))
}

/// The slice of `draft`, whose quotes become European prices. Returns those that were out of bounds too.
fn slice(draft: &mut Draft, valuer: &mut Valuer, setting: &mut Setting) -> (Slice, Vec<(Quote, Breach)>) {
    let (Term { maturity, forward, .. }, discount, unit) = (valuer.term, valuer.term.discount(), valuer.unit);
    let mut slice =
        Slice { root: draft.root.clone(), expiry: draft.expiry, maturity, forward, discount, quotes: Vec::new(), unit };
    let one_kind = !setting.untyped && draft.is_one_kind();
    let at_the_money = draft.quotes.partition_point(|quote| quote.strike < forward);
    let (mut kept, mut broken) = (Vec::new(), Vec::new());
    for (index, &quote) in draft.quotes.iter().enumerate() {
        if (quote.strike / forward).ln().abs() >= MAX_MONEYNESS {
            broken.push((quote, Rejection::OutOfBounds.into()));
            continue;
        }
        let quote = if setting.unit == QuoteUnit::Vol { priced(quote, &slice, setting.untyped) } else { quote };
        if !one_kind && valuer.is_in_the_money(&quote) {
            setting.counts.reject(Rejection::InTheMoney, 1);
            let is_converted = valuer.american.is_some() && index.abs_diff(at_the_money) <= AROUND_THE_FORWARD;
            kept.push(if is_converted { valuer.european(&quote).unwrap_or(quote) } else { quote });
            continue;
        }
        match within_bounds(quote, &slice, valuer) {
            Ok(european) => {
                slice.quotes.push(european);
                kept.push(european);
            }
            Err(breach) => broken.push((quote, breach)),
        }
    }
    setting.counts.reject(Rejection::OutOfBounds, broken.len());
    draft.quotes = kept;
    (slice, broken)
}

pub(crate) fn no_forwards() -> Error {
    Error::ambiguous(
        "the forwards are missing or far from all strikes",
        cure!("{spot}, {forward} or {strike_scale} in the strikes' unit"),
    )
}

fn too_few(counts: &Counts) -> Error {
    match counts.read {
        0 => Error::Content("there are no quotes".into()),
        _ if counts.rejected.contains_key(&Rejection::NoForward) => no_forwards(),
        _ => Error::Content(format!("no expiry has {MIN_QUOTES} usable quotes: {counts}")),
    }
}

/// The expiries that have been made slices, and what was seen on the way.
#[derive(Default)]
struct Assembly {
    slices: Vec<Slice>,
    terms: Vec<Term>,
    /// Of each slice, all the offered quotes and all the others.
    all_quotes: Vec<(Vec<Quote>, Vec<Quote>)>,
    dropped: Vec<String>,
    contradicted: Vec<String>,
    checks: Checks,
}

impl Assembly {
    fn add(&mut self, mut draft: Draft, valuer: Option<Valuer>, setting: &mut Setting) {
        let Some(mut valuer) = valuer else {
            setting.counts.reject(Rejection::NoForward, draft.quotes.len());
            return self.dropped.push(draft.label());
        };
        self.checks.compare_vols(&draft, &mut valuer);
        if setting.unit == QuoteUnit::Price && intrinsic::contradicts(&draft, &mut valuer) {
            self.contradicted.push(draft.label());
        }
        let (slice, broken) = slice(&mut draft, &mut valuer, setting);
        // Fillers in a file of vols are holes in it, not broken prices.
        for (quote, breach) in broken.into_iter().filter(|_| setting.unit != QuoteUnit::Vol) {
            self.checks.note_breach(&draft, quote, breach);
        }
        if slice.quotes.iter().filter(|quote| slice.normalised(quote).bid > 0.0).count() < MIN_QUOTES {
            setting.counts.reject(Rejection::ThinExpiry, slice.quotes.len());
            return self.dropped.push(draft.label());
        }
        setting.counts.used += slice.quotes.len();
        self.slices.push(slice);
        self.terms.push(valuer.term);
        self.all_quotes.push((draft.quotes, draft.unoffered));
    }

    fn notices(&self, used: usize) -> Notices {
        let mut notices: Notices = intrinsic::notice(&self.contradicted).into_iter().collect();
        if let Some(first) = self.dropped.first() {
            let text = format!(
                "left out, with no forward or fewer than {MIN_QUOTES} two-sided quotes: {}",
                listed(&self.dropped)
            );
            let notice = Notice::info("expiries_left_out", text).with_figure("expiries", self.dropped.len() as f64);
            notices.push(notice.at_expiry(first));
        }
        notices.extend(self.checks.notices(used));
        notices
    }
}

pub(crate) fn chain(mut drafts: Vec<Draft>, mut setting: Setting, options: &ReadOptions) -> Result<Chain, Error> {
    let (carry, payments) =
        style::settle(&mut drafts, &mut setting, options)?.ok_or_else(|| too_few(&setting.counts))?;
    let mut assembly = Assembly::default();
    for (draft, term) in drafts.into_iter().zip(&carry.terms) {
        let valuer = term.map(|term| carry.valuer(term, setting.unit, &payments)).transpose()?;
        assembly.add(draft, valuer, &mut setting);
    }
    let mut found = assembly.notices(setting.counts.used);
    let Assembly { slices, terms, all_quotes, .. } = assembly;
    let first = terms.first().ok_or_else(|| too_few(&setting.counts))?;
    let given = Given { drafts: &[], setting: &setting, options, payments: &payments };
    let spot = given.spot(carry.spot.unwrap_or_else(|| implied_spot(&terms, &payments)), first, &mut found)?;
    setting.notices.extend(found);

    let mut points: Vec<ZeroPoint> =
        terms.iter().map(|term| ZeroPoint { maturity: term.maturity, rate: term.rate }).collect();
    points.dedup_by_key(|point| point.maturity);
    let rates = options.zero_curve.clone().map_or_else(|| ZeroCurve::new(points), Ok)?;
    let vix = vix::index(&slices, &all_quotes, setting.date);
    let calendar = setting.calendar;
    let dividends = options.dividends.clone();
    let may_be_stock = (setting.is_stock || setting.symbol.is_none()) && !setting.on_future && !setting.on_coin;
    let is_single_stock = may_be_stock && (setting.exercise == Exercise::American || !dividends.is_empty());
    let Setting { date, time, symbol, exercise, is_vix, counts, notices, .. } = setting;
    Ok(Chain {
        date,
        time,
        symbol,
        spot,
        exercise,
        dividends,
        is_single_stock,
        is_vix,
        calendar,
        slices,
        rates,
        vix,
        counts,
        notices,
    })
}
