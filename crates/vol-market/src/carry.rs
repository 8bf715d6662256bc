//! The rates, the forwards and the spot of a chain, from what was given and what its quotes imply.

use vol_math::check;

use crate::draft::{Draft, Setting};
use crate::error::{cure, listed};
use crate::parity::{Estimate, Pairs, log_linear, median, pooled_rate};
use crate::{Error, Exercise, Notice, QuoteUnit, ReadOptions, Slice};

/// A spot further than this from the one that the forwards imply is not of the same moment as the quotes.
const STALE_SPOT: f64 = 0.002;
/// The most that carry nobody knows of, such as a dividend, may add to that in a year.
const UNKNOWN_CARRY: f64 = 0.04;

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
pub(crate) fn rates(
    drafts: &[Draft],
    pairs: &[Pairs],
    setting: &mut Setting,
    options: &ReadOptions,
) -> Result<Vec<f64>, Error> {
    let discounts: Vec<(f64, Estimate)> =
        drafts.iter().zip(pairs).filter_map(|(draft, pairs)| Some((draft.maturity, pairs.discount()?))).collect();
    let slope = median(discounts.iter().filter(|found| found.1.error < 0.1).map(|found| found.1.value)).unwrap_or(1.0);
    if slope < 0.0 {
        let cause = "calls get dearer with the strike and puts cheaper, so their columns seem swapped";
        return Err(Error::ambiguous(
            cause,
            cure!("{column call_bid=NAME}, and likewise call_ask, put_bid and put_ask"),
        ));
    } else if !(0.15..3.0).contains(&slope) {
        let cause = format!(
            "call less put falls by {slope:.3e} a unit of strike, not by about 1, so prices and strikes are in \
             different units"
        );
        return Err(Error::ambiguous(cause, cure!("{strike_scale FACTOR}, or {unit vol|coin}")));
    }
    let as_rate = |&(maturity, Estimate { value, error }): &(f64, Estimate)| {
        let rate = Estimate { value: -value.ln() / maturity, error: error / value / maturity };
        (rate.value.abs() < 1.0 && rate.error.is_finite()).then_some((maturity, rate))
    };
    let estimates: Vec<(f64, Estimate)> = discounts.iter().filter_map(as_rate).collect();
    let flags = each_expiry(&options.rate, drafts.len(), true, cure!("{rate} with one value, or one for each expiry"))?;
    let is_one_kind = setting.unit == QuoteUnit::Price && drafts.iter().all(Draft::is_one_kind);
    let (mut rates, mut vague, mut apart) = (Vec::new(), false, None);
    for (draft, flag) in drafts.iter().zip(flags) {
        let implied = pooled_rate(&estimates, draft.maturity);
        let given = flag.or(options.zero_curve.as_ref().map(|curve| curve.rate(draft.maturity))).or(draft.rate);
        let has_forward = draft.forward.is_some() || !options.forward.is_empty();
        if given.is_none() && has_forward && is_one_kind {
            let cause = "there are only calls or only puts, so parity gives no interest rate, and the options in the \
                         money cannot be read without one";
            return Err(Error::ambiguous(cause, cure!("{rate} or {zero_curve}")));
        }
        vague |= given.is_none() && implied.error > 0.01 && implied.error * draft.maturity > 0.001;
        if let Some(given) = given.filter(|given| (given - implied.value).abs() > 0.01 + 4.0 * implied.error) {
            apart = Some((given, implied.value, draft.label()));
        }
        rates.push(given.unwrap_or(implied.value.clamp(-0.5, 1.0)));
    }
    if let Some((given, implied, label)) = apart.filter(|_| setting.exercise == Exercise::European) {
        let text = format!(
            "the rate given is {:.2}%, but put-call parity implies {:.2}% for {label}; rates are fractions \
             (0.05 for 5%)",
            100.0 * given,
            100.0 * implied
        );
        let notice = Notice::warning("rate_against_parity", text).at_expiry(label);
        setting.notices.push(notice.with_figure("given", given).with_figure("implied", implied));
    } else if let Some(rate) = rates.iter().find(|rate| rate.abs() > 0.25) {
        let text = format!("the rate is {:.0}%; rates are fractions (0.05 for 5%), not percents", 100.0 * rate);
        setting.notices.push(Notice::warning("implausible_rate", text).with_figure("rate", *rate));
    }
    if vague && setting.unit != QuoteUnit::Coin {
        let effect = if setting.unit == QuoteUnit::Vol {
            "vols do not depend on it, but present values do"
        } else {
            "present values, and less so vols, depend on it"
        };
        let taken = if estimates.is_empty() { "so it is taken as 0" } else { "to within 1%" };
        let text = format!("the quotes do not give the interest rate, {taken}: {effect}");
        setting.notices.push(Notice::warning("unknown_rate", text).then("; pass {rate} or {zero_curve}"));
    }
    Ok(rates)
}

/// Each expiry's forward: as given, from parity, between its neighbours', or from the spot and the rate.
pub(crate) fn forwards(
    drafts: &[Draft],
    pairs: &[Pairs],
    rates: &[f64],
    setting: &mut Setting,
    options: &ReadOptions,
) -> Result<Vec<Option<f64>>, Error> {
    let flags = each_expiry(&options.forward, drafts.len(), false, cure!("{forward} with one value for each expiry"))?;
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
            _ => "no strike has both a call and a put bid (calls only, or puts only?), so parity gives no forward",
        };
        let Some(spot) = options.spot.or(setting.spot).filter(|_| has_rate && !setting.is_vix) else {
            let flag = match options.spot.or(setting.spot) {
                _ if setting.is_vix => cure!("{forward} with each expiry's future"),
                Some(_) => cure!("{rate} (with {dividend_yield}) to grow them from the spot ({spot}), or {forward}"),
                None => cure!("{spot} and {rate} (with {dividend_yield}), or {forward}"),
            };
            return Err(Error::ambiguous(cause, flag));
        };
        let dividend_yield = |draft: &Draft| options.dividend_yield.or(draft.dividend_yield).unwrap_or(0.0);
        let last_yield = drafts.last().map_or(0.0, dividend_yield);
        let text = format!(
            "{cause}: forwards grow from the spot {spot} at the rate less a dividend yield of {:.2}%",
            100.0 * last_yield
        );
        let cure = " ({dividend_yield}); a yield that is off by half a point can move variance swaps by vol points";
        let notice = Notice::warning("forwards_from_spot", text).then(cure);
        setting.notices.push(notice.with_figure("spot", spot).with_figure("dividend_yield", last_yield));
        return Ok(drafts
            .iter()
            .zip(rates)
            .map(|(draft, rate)| Some(spot * ((rate - dividend_yield(draft)) * draft.maturity).exp()))
            .collect());
    }
    let firm = |index: usize| found[index].filter(|found| found.1).map(|found| (drafts[index].maturity, found.0));
    let mut borrowed = Vec::new();
    let settle = |index: usize| {
        let own = found[index].map(|found| found.0);
        let neighbours = (0..index).rev().find_map(firm).zip((index + 1..drafts.len()).find_map(firm));
        let Some((before, after)) =
            neighbours.filter(|_| firm(index).is_none() && !setting.is_vix && !drafts[index].quotes.is_empty())
        else {
            return own;
        };
        let between = log_linear([before, after], drafts[index].maturity);
        own.filter(|own| (own / between - 1.0).abs() < STALE_SPOT + 0.01 * (after.0 - before.0)).or_else(|| {
            borrowed.push(drafts[index].label());
            Some(between)
        })
    };
    let forwards = (0..drafts.len()).map(settle).collect();
    if !borrowed.is_empty() {
        let text = format!("put-call parity gives no sound forward for {}; it is interpolated", listed(&borrowed));
        setting.notices.push(Notice::info("forward_interpolated", text).at_expiry(&borrowed[0]));
    }
    Ok(forwards)
}

/// The spot to use, given what the first forwards imply.
pub(crate) fn spot(slices: &[Slice], setting: &mut Setting, options: &ReadOptions) -> Result<f64, Error> {
    let first = &slices[0];
    let later = slices.iter().find(|slice| slice.maturity >= 2.0 * first.maturity + 0.1);
    let carried =
        later.map(|later| log_linear([(later.maturity, later.forward), (first.maturity, first.forward)], 0.0));
    let implied = if setting.is_vix { first.forward } else { carried.unwrap_or(first.forward * first.discount) };
    let Some(given) = options.spot.or(setting.spot) else { return Ok(check::positive("implied spot", implied)?) };
    let is_plausible = (0.2..5.0).contains(&(given / implied));
    if options.spot.is_some() {
        check::require("spot", given, is_plausible, format_args!("near the {implied:.2} that the forwards imply"))?;
    }
    let gap = given / implied - 1.0;
    // No carry ties the VIX to its futures.
    if is_plausible && (setting.is_vix || gap.abs() <= STALE_SPOT + UNKNOWN_CARRY * first.maturity) {
        return Ok(given);
    }
    let (whose, taken) = match options.spot {
        Some(_) => ("given", "forwards stay as quoted"),
        None => ("in the file", "that is used instead"),
    };
    let text = format!(
        "the spot {whose}, {given}, is {:+.2}% from the {implied:.2} that the forwards imply; {taken}",
        100.0 * gap
    );
    // A file's spot is often a day old, and the forwards put it right.
    let say = if options.spot.is_some() { Notice::warning } else { Notice::info };
    setting.notices.push(say("spot_against_forwards", text).with_figure("spot", given).with_figure("implied", implied));
    Ok(check::positive("implied spot", options.spot.unwrap_or(implied))?)
}
