//! From quotes grouped by expiry to a chain: cleaning, discounts, forwards and the spot.

use vol_bs::Moneyness;
use vol_math::check;

use crate::error::listed;
use crate::parity::{Estimate, Pairs, median, pooled_rate};
use crate::{
    Chain, Counts, Date, Error, Exercise, MAX_EXPIRIES, Quote, QuoteUnit, ReadOptions, Rejection, Slice, Time,
    ZeroCurve, ZeroPoint, vix,
};

/// The fewest two-sided quotes that make a smile.
const MIN_QUOTES: usize = 3;
/// A spot further than this from the one that the forwards imply is not of the same moment as the quotes.
const STALE_SPOT: f64 = 0.002;
/// The most that carry nobody knows of, such as a dividend, may add to that in a year.
const UNKNOWN_CARRY: f64 = 0.04;

/// One expiry as it was given.
pub(crate) struct Draft {
    pub root: String,
    pub expiry: Option<Date>,
    pub maturity: f64,
    pub forward: Option<f64>,
    pub rate: Option<f64>,
    pub quotes: Vec<Quote>,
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
    /// Whether calls and puts are told apart. A vol with no side becomes the out-of-the-money option's.
    pub untyped: bool,
    pub is_vix: bool,
    pub counts: Counts,
    pub warnings: Vec<String>,
}

pub(crate) fn label(root: &str, expiry: Option<Date>, maturity: f64) -> String {
    let when = expiry.map_or_else(|| format!("maturity {maturity:.4}"), |expiry| expiry.to_string());
    format!("{root} {when}").trim_start().into()
}

/// The value at `time` on the exponential through two points of time and value.
pub(crate) fn log_linear([start, end]: [(f64, f64); 2], time: f64) -> f64 {
    if time == end.0 { end.1 } else { start.1 * (end.1 / start.1).powf((time - start.0) / (end.0 - start.0)) }
}

impl Draft {
    fn label(&self) -> String {
        label(&self.root, self.expiry, self.maturity)
    }

    /// Leaves one sound quote an option, in order of strike. Returns how many duplicates had other prices.
    fn clean(&mut self, counts: &mut Counts) -> usize {
        self.quotes.retain(|quote| {
            let fault = if quote.bid < 0.0 || quote.ask < 0.0 {
                Rejection::OutOfBounds
            } else if quote.ask == 0.0 {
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

/// One value for each of `count` expiries, from an option that gives none or that many, or one for all if `shared`.
fn each_expiry(values: &[f64], count: usize, shared: bool, flag: &'static str) -> Result<Vec<Option<f64>>, Error> {
    match values {
        [] => Ok(vec![None; count]),
        &[value] if shared => Ok(vec![Some(value); count]),
        _ if values.len() == count => Ok(values.iter().copied().map(Some).collect()),
        _ => Err(Error::ambiguous(format!("{} values were given for {count} live expiries", values.len()), flag)),
    }
}

/// Each expiry's zero rate: as given, or else from parity.
fn rates(drafts: &[Draft], pairs: &[Pairs], setting: &mut Setting, options: &ReadOptions) -> Result<Vec<f64>, Error> {
    let discounts: Vec<(f64, Estimate)> =
        drafts.iter().zip(pairs).filter_map(|(draft, pairs)| Some((draft.maturity, pairs.discount()?))).collect();
    let slope = median(discounts.iter().filter(|found| found.1.error < 0.1).map(|found| found.1.value)).unwrap_or(1.0);
    if slope < 0.0 {
        let cause = "calls get dearer with the strike and puts cheaper, so their columns seem swapped";
        return Err(Error::ambiguous(cause, "--column call_bid=NAME, and likewise call_ask, put_bid and put_ask"));
    } else if !(0.15..3.0).contains(&slope) {
        let cause = format!(
            "call less put falls by {slope:.3e} a unit of strike, not by about 1, so prices and strikes are in different units"
        );
        return Err(Error::ambiguous(cause, "--strike-scale FACTOR, or --unit vol|coin"));
    }
    let as_rate = |&(maturity, Estimate { value, error }): &(f64, Estimate)| {
        let rate = Estimate { value: -value.ln() / maturity, error: error / value / maturity };
        (rate.value.abs() < 1.0 && rate.error.is_finite()).then_some((maturity, rate))
    };
    let estimates: Vec<(f64, Estimate)> = discounts.iter().filter_map(as_rate).collect();
    let flags = each_expiry(&options.rate, drafts.len(), true, "--rate with one value, or one for each expiry")?;
    let (mut rates, mut vague, mut apart) = (Vec::new(), false, None);
    for (draft, flag) in drafts.iter().zip(flags) {
        let implied = pooled_rate(&estimates, draft.maturity);
        let given = flag.or(options.zero_curve.as_ref().map(|curve| curve.rate(draft.maturity))).or(draft.rate);
        vague |= given.is_none() && implied.error > 0.01 && implied.error * draft.maturity > 0.001;
        if let Some(given) = given.filter(|given| (given - implied.value).abs() > 0.01 + 4.0 * implied.error) {
            apart = Some((given, implied.value, draft.label()));
        }
        rates.push(given.unwrap_or(implied.value.clamp(-0.5, 1.0)));
    }
    if let Some((given, implied, label)) = apart.filter(|_| setting.exercise == Exercise::European) {
        setting.warnings.push(format!(
            "the rate given is {:.2}%, but put-call parity implies {:.2}% for {label}; rates are fractions (0.05 for 5%)",
            100.0 * given, 100.0 * implied
        ));
    } else if let Some(rate) = rates.iter().find(|rate| rate.abs() > 0.25) {
        setting
            .warnings
            .push(format!("the rate is {:.0}%; rates are fractions (0.05 for 5%), not percents", 100.0 * rate));
    }
    if vague && setting.unit != QuoteUnit::Coin {
        let effect = if setting.unit == QuoteUnit::Vol {
            "vols do not depend on it, but present values do"
        } else {
            "present values, and less so vols, depend on it"
        };
        let taken = if estimates.is_empty() { "so it is taken as 0" } else { "to within 1%" };
        setting
            .warnings
            .push(format!("the quotes do not give the interest rate, {taken}: {effect}; pass --rate or --zero-curve"));
    }
    Ok(rates)
}

/// Each expiry's forward: as given, from parity, between its neighbours', or from the spot and the rate.
fn forwards(
    drafts: &[Draft],
    pairs: &[Pairs],
    rates: &[f64],
    setting: &mut Setting,
    options: &ReadOptions,
) -> Result<Vec<Option<f64>>, Error> {
    let flags = each_expiry(&options.forward, drafts.len(), false, "--forward with one value for each expiry")?;
    // Each forward, and whether enough quotes stand behind it.
    let found = |index: usize| {
        let draft = &drafts[index];
        let parity = || match setting.unit {
            QuoteUnit::Coin => {
                let near = Pairs::new(&draft.quotes, false);
                median(near.near().iter().map(|pair| pair.strike / (1.0 - pair.difference)))
                    .map(|forward| (forward, true))
            }
            _ => pairs[index]
                .forward((-rates[index] * draft.maturity).exp())
                .map(|(forward, accord)| (forward, accord >= 3)),
        };
        flags[index].or(draft.forward).map(|forward| (forward, true)).or_else(parity).filter(|found| found.0 > 0.0)
    };
    let found: Vec<Option<(f64, bool)>> = (0..drafts.len()).map(found).collect();
    if found.iter().all(Option::is_none) {
        let has_rate =
            !options.rate.is_empty() || options.zero_curve.is_some() || drafts.iter().all(|draft| draft.rate.is_some());
        let cause = match setting.unit {
            QuoteUnit::Vol => "the file has vols and no forwards",
            _ => {
                "no strike has a bid on both its call and its put (calls only, or puts only?), so put-call parity gives no forward"
            }
        };
        let Some(spot) = options.spot.or(setting.spot).filter(|_| has_rate && !setting.is_vix) else {
            return Err(Error::ambiguous(cause, "--spot and --rate (with --dividend-yield), or --forward"));
        };
        let dividend_yield = options.dividend_yield.unwrap_or(0.0);
        setting.warnings.push(format!(
            "{cause}: forwards grow from the spot {spot} at the rate less a dividend yield of {:.2}% (--dividend-yield); \
             a wrong forward tilts the smile and shifts every variance",
            100.0 * dividend_yield
        ));
        return Ok(drafts
            .iter()
            .zip(rates)
            .map(|(draft, rate)| Some(spot * ((rate - dividend_yield) * draft.maturity).exp()))
            .collect());
    }
    let firm = |index: usize| found[index].filter(|found| found.1).map(|found| (drafts[index].maturity, found.0));
    let mut borrowed = Vec::new();
    let settle = |index: usize| {
        let own = found[index].map(|found| found.0);
        let neighbours = (0..index).rev().find_map(firm).zip((index + 1..drafts.len()).find_map(firm));
        let Some((before, after)) = neighbours.filter(|_| firm(index).is_none() && !setting.is_vix) else { return own };
        let between = log_linear([before, after], drafts[index].maturity);
        own.filter(|own| (own / between - 1.0).abs() < STALE_SPOT + 0.01 * (after.0 - before.0)).or_else(|| {
            borrowed.push(drafts[index].label());
            Some(between)
        })
    };
    let forwards = (0..drafts.len()).map(settle).collect();
    if !borrowed.is_empty() {
        setting
            .warnings
            .push(format!("put-call parity gives no sound forward for {}; it is interpolated", listed(borrowed)));
    }
    Ok(forwards)
}

/// The slice of `draft`, whose quotes become prices if they were vols.
fn slice(draft: &mut Draft, forward: f64, rate: f64, setting: &mut Setting) -> Slice {
    let (maturity, discount) = (draft.maturity, (-rate * draft.maturity).exp());
    let unit = if setting.unit == QuoteUnit::Coin { 1.0 } else { discount * forward };
    let mut slice =
        Slice { root: draft.root.clone(), expiry: draft.expiry, maturity, forward, discount, quotes: Vec::new(), unit };
    let one_kind = !setting.untyped && draft.quotes.iter().all(|quote| quote.option == draft.quotes[0].option);
    draft.quotes.retain_mut(|quote| {
        let moneyness = Moneyness((quote.strike / forward).ln());
        let mut sound = moneyness.0.abs() < 20.0;
        if sound && setting.unit == QuoteUnit::Vol {
            quote.option = if setting.untyped { moneyness.otm_option() } else { quote.option };
            let price = |vol: f64| {
                if vol > 0.0 { unit * moneyness.price(quote.option, (vol * maturity.sqrt()).min(100.0)) } else { 0.0 }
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

/// The spot to use, given what the first forwards imply.
fn spot(slices: &[Slice], setting: &mut Setting, options: &ReadOptions) -> f64 {
    let first = &slices[0];
    if setting.is_vix {
        return options.spot.or(setting.spot).unwrap_or(first.forward);
    }
    let later = slices.iter().find(|slice| slice.maturity >= 2.0 * first.maturity + 0.1);
    let carried =
        later.map(|later| log_linear([(later.maturity, later.forward), (first.maturity, first.forward)], 0.0));
    let implied = carried.unwrap_or(first.forward * first.discount);
    let Some(given) = options.spot.or(setting.spot) else { return implied };
    let gap = given / implied - 1.0;
    if gap.abs() <= STALE_SPOT + UNKNOWN_CARRY * first.maturity {
        return given;
    }
    let (whose, taken, spot) = if options.spot.is_some() {
        ("given", "forwards stay as quoted", given)
    } else {
        ("in the file", "that is used instead", implied)
    };
    setting.warnings.push(format!(
        "the spot {whose}, {given}, is {:+.2}% from the {implied:.2} that the forwards imply; {taken}",
        100.0 * gap
    ));
    spot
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
        read => {
            Error::Content(format!("no expiry has {MIN_QUOTES} usable quotes; of {read} read: {}", counts.reasons()))
        }
    };
    if drafts.iter().all(|draft| draft.quotes.is_empty()) {
        return Err(nothing(&setting.counts));
    }
    let american = setting.exercise == Exercise::American;
    let in_cash =
        |draft: &Draft| Pairs::new(if setting.unit == QuoteUnit::Price { &draft.quotes } else { &[] }, american);
    let pairs: Vec<Pairs> = drafts.iter().map(in_cash).collect();
    let rates = rates(&drafts, &pairs, &mut setting, options)?;
    let forwards = forwards(&drafts, &pairs, &rates, &mut setting, options)?;

    let (mut slices, mut all_quotes, mut points, mut dropped) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for ((mut draft, forward), rate) in drafts.into_iter().zip(forwards).zip(rates) {
        let slice =
            forward.filter(|forward| forward.is_normal()).map(|forward| slice(&mut draft, forward, rate, &mut setting));
        let two_sided = |slice: &Slice| slice.quotes.iter().filter(|quote| slice.normalised(quote).bid > 0.0).count();
        match slice {
            Some(slice) if two_sided(&slice) >= MIN_QUOTES => {
                setting.counts.used += slice.quotes.len();
                points.push(ZeroPoint { maturity: slice.maturity, rate });
                slices.push(slice);
                all_quotes.push(draft.quotes);
                continue;
            }
            Some(slice) => setting.counts.reject(Rejection::ThinExpiry, slice.quotes.len()),
            None => setting.counts.reject(Rejection::NoForward, draft.quotes.len()),
        }
        dropped.push(draft.label());
    }
    if slices.is_empty() {
        return Err(nothing(&setting.counts));
    }
    if !dropped.is_empty() {
        setting.warnings.push(format!(
            "left out, with no forward or fewer than {MIN_QUOTES} two-sided quotes: {}",
            listed(dropped)
        ));
    }
    if american {
        setting.warnings.push(
            "the options are taken to be American (--exercise) and are used as if European: the early exercise premium, \
             small out of the money, raises vols and variance swaps and biases forwards, more so at long expiries, high \
             rates and before dividends"
                .into(),
        );
    }
    points.dedup_by_key(|point| point.maturity);
    let rates = options.zero_curve.clone().map_or_else(|| ZeroCurve::new(points), Ok)?;
    let spot = check::positive("spot", spot(&slices, &mut setting, options))?;
    let vix = vix::index(&slices, &all_quotes);
    let Setting { date, time, symbol, exercise, is_vix, counts, warnings, .. } = setting;
    Ok(Chain { date, time, symbol, spot, exercise, is_vix, slices, rates, vix, counts, warnings })
}
