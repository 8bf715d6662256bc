//! From quotes grouped by expiry to a chain: cleaning, discounts, forwards and the spot.

use vol_bs::Moneyness;
use vol_math::check;

use crate::draft::{Draft, Setting};
use crate::error::{cure, listed};
use crate::parity::Pairs;
use crate::{
    Calendar, Chain, Counts, Error, Exercise, ExpiryQuotes, Notice, QuoteUnit, ReadOptions, Rejection, Slice,
    ZeroCurve, ZeroPoint, carry, intrinsic, vix,
};

/// The fewest two-sided quotes that make a smile.
const MIN_QUOTES: usize = 3;
/// Vendors write a vol this small where they have none.
const FILLER_VOL: f64 = 1e-3;
/// The most expiries that a chain may have.
const MAX_EXPIRIES: usize = 2_000;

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
        let text = format!("{conflicts} options are quoted twice at different prices, and the tighter quote is kept");
        let cure =
            "; if the file mixes roots or moments, name that column with {column root=NAME} or {column date=NAME}";
        setting.notices.push(Notice::warning("quoted_twice", text).then(cure).with_figure("options", conflicts as f64));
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
                cure!("{spot}, {forward} or {strike_scale} in the strikes' unit"),
            ),
            false => nothing(&setting.counts),
        });
    }
    if !dropped.is_empty() {
        let text =
            format!("left out, with no forward or fewer than {MIN_QUOTES} two-sided quotes: {}", listed(&dropped));
        let notice = Notice::info("expiries_left_out", text).with_figure("expiries", dropped.len() as f64);
        setting.notices.push(notice.at_expiry(&dropped[0]));
    }
    if american {
        setting.notices.push(Notice::warning("american_as_european", "the options are taken to be American").then(
            " ({exercise}) and are used as if European: the early exercise premium, small out of the money, raises \
             vols and variance swaps and biases forwards, more so at long expiries, at high rates and before dividends",
        ));
    }
    points.dedup_by_key(|point| point.maturity);
    let rates = options.zero_curve.clone().map_or_else(|| ZeroCurve::new(points), Ok)?;
    let spot = carry::spot(&slices, &mut setting, options)?;
    let vix = vix::index(&slices, &all_quotes);
    let calendar = if setting.on_coin { Calendar::EveryDay } else { Calendar::UsExchange };
    let Setting { date, time, symbol, exercise, is_vix, counts, notices, .. } = setting;
    Ok(Chain { date, time, symbol, spot, exercise, is_vix, calendar, slices, rates, vix, counts, notices })
}
