//! The forwards and the spot of a chain, from what was given and what its quotes imply.

use vol_math::check;
use vol_math::notice::Notices;

use crate::draft::{Draft, Setting, each_expiry};
use crate::error::{cure, listed};
use crate::parity::{Pairs, log_linear, median};
use crate::underlying::{Payments, Term};
use crate::{Error, Notice, QuoteUnit, ReadOptions};

/// A spot further than this from the one that the forwards imply is not of the same moment as the quotes.
const STALE_SPOT: f64 = 0.002;
/// The most that carry nobody knows of, such as a dividend, may add to that in a year.
const UNKNOWN_CARRY: f64 = 0.04;
/// The pairs that must agree on a forward for it to be firm.
const MIN_ACCORD: usize = 3;
/// A given forward nearer than this to parity's is not in conflict with it, however tight the quotes.
const SAME_FORWARD: f64 = 0.001;

/// All that is known of a chain before its forwards are.
#[derive(Clone, Copy)]
pub(crate) struct Given<'a> {
    pub drafts: &'a [Draft],
    pub setting: &'a Setting,
    pub options: &'a ReadOptions,
    pub payments: &'a Payments,
}

#[derive(Clone, Copy)]
struct Found {
    forward: f64,
    /// Whether enough quotes stand behind it.
    is_firm: bool,
}

/// The spot that `terms`, in order of maturity, run back to.
pub(crate) fn implied_spot(terms: &[Term], payments: &Payments) -> f64 {
    let point = |term: &Term| (term.maturity, term.forward + payments.carried(term.maturity, term.rate));
    let first = &terms[0];
    later_term(terms).map_or(point(first).1 * first.discount(), |later| log_linear([point(later), point(first)], 0.0))
}

/// The first term far enough from the very first for the two to show the carry.
pub(crate) fn later_term(terms: &[Term]) -> Option<&Term> {
    terms.iter().find(|term| term.maturity >= 2.0 * terms[0].maturity + 0.1)
}

impl Given<'_> {
    /// Each expiry's forward: as given, from parity, between its neighbours', or from the spot and the rate.
    pub(crate) fn forwards(
        &self,
        pairs: &[Pairs],
        rates: &[f64],
        notices: &mut Notices,
    ) -> Result<Vec<Option<f64>>, Error> {
        let drafts = self.drafts;
        let cure = cure!("{forward} with one value for each expiry");
        let flags = each_expiry(&self.options.forward, drafts.len(), false, cure)?;
        let given: Vec<Option<f64>> = drafts.iter().zip(flags).map(|(draft, flag)| flag.or(draft.forward)).collect();
        let by_parity: Vec<Option<Found>> =
            (0..drafts.len()).map(|index| self.by_parity(&drafts[index], &pairs[index], rates[index])).collect();
        let is_overruled = self.is_overruled(&given, &by_parity, pairs, notices);
        let choose = |(given, parity): (&Option<f64>, Option<Found>)| {
            let given = given.filter(|_| !(is_overruled && parity.is_some_and(|found| found.is_firm)));
            given
                .map(|forward| Found { forward, is_firm: !is_overruled })
                .or(parity)
                .filter(|found| found.forward > 0.0)
        };
        let found: Vec<Option<Found>> = given.iter().zip(by_parity).map(choose).collect();
        if found.iter().all(Option::is_none) {
            return self.grown_from_spot(rates, notices);
        }
        if let Some(unused) = self.options.dividend_yield {
            let text = format!(
                "the forwards come from the quotes or are given, and the yield of {:.2}% does not move them",
                100.0 * unused
            );
            let notice =
                Notice::warning("yield_not_used", text).then("; leave out {dividend_yield}, or pass {forward}");
            notices.push(notice.with_figure("dividend_yield", unused));
        }
        Ok(self.with_gaps_filled(&found, notices))
    }

    fn by_parity(&self, draft: &Draft, pairs: &Pairs, rate: f64) -> Option<Found> {
        if self.setting.unit == QuoteUnit::Coin {
            let pairs = Pairs::new(&draft.quotes);
            let forward = median(pairs.near().iter().map(|pair| pair.strike / (1.0 - pair.difference)))?;
            return Some(Found { forward, is_firm: true });
        }
        let (forward, accord) = pairs.forward((-rate * draft.maturity).exp())?;
        Some(Found { forward, is_firm: accord >= MIN_ACCORD })
    }

    /// Whether parity replaces a vendor's forwards. If one is outside the spreads, the vendor's method serves for none.
    fn is_overruled(
        &self,
        given: &[Option<f64>],
        by_parity: &[Option<Found>],
        pairs: &[Pairs],
        notices: &mut Notices,
    ) -> bool {
        let conflict = |index: usize| {
            let (given, parity) = (given[index]?, by_parity[index].filter(|found| found.is_firm)?.forward);
            let allowed = pairs[index].usual_slack()?.max(SAME_FORWARD * parity);
            ((given - parity).abs() > allowed).then_some((given / parity - 1.0, given, parity, index))
        };
        let worst = (0..given.len()).filter_map(conflict).max_by(|a, b| a.0.abs().total_cmp(&b.0.abs()));
        let Some((gap, given, parity, index)) = worst else { return false };
        let is_users = self.setting.forward_is_named || !self.options.forward.is_empty();
        let (whose, outcome) = match is_users {
            true => ("given", "; it is kept, so calls and puts disagree on the vol"),
            false => ("in the file", "; parity's forwards are used, unless {column forward=HEADER} names the file's"),
        };
        let label = self.drafts[index].label();
        let text = format!(
            "the forward {whose} for {label}, {given:.2}, is {:+.2}% from the {parity:.2} of put-call parity",
            100.0 * gap
        );
        let notice = Notice::warning("forward_against_parity", text).then(outcome).at_expiry(label);
        notices.push(notice.with_figure("given", given).with_figure("implied", parity));
        !is_users
    }

    fn grown_from_spot(&self, rates: &[f64], notices: &mut Notices) -> Result<Vec<Option<f64>>, Error> {
        let Self { drafts, setting, options, payments } = *self;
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
        let dividend_yield = |draft: &Draft, rate: f64| {
            let unstated = if setting.on_future { rate } else { 0.0 };
            options.dividend_yield.or(draft.dividend_yield).unwrap_or(unstated)
        };
        let last_yield = drafts.last().zip(rates.last()).map_or(0.0, |(draft, &rate)| dividend_yield(draft, rate));
        let text = format!(
            "{cause}: forwards grow from the spot {spot} at the rate less {}a dividend yield of {:.2}%",
            if payments.is_empty() { "" } else { "the dividends given and " },
            100.0 * last_yield
        );
        let cure = " ({dividend_yield}); a yield that is off by half a point can move variance swaps by vol points";
        let notice = Notice::warning("forwards_from_spot", text).then(cure);
        notices.push(notice.with_figure("spot", spot).with_figure("dividend_yield", last_yield));
        let forward = |(draft, &rate): (&Draft, &f64)| {
            let forward = payments.forward(spot, draft.maturity, rate - dividend_yield(draft, rate));
            match forward < 0.0 {
                true => {
                    Err(Error::ambiguous("the dividends are worth more than the share", cure!("smaller {dividends}")))
                }
                false => Ok(Some(forward)),
            }
        };
        drafts.iter().zip(rates).map(forward).collect()
    }

    /// The forwards, with those that are not firm replaced by their neighbours' if they stray from them.
    fn with_gaps_filled(&self, found: &[Option<Found>], notices: &mut Notices) -> Vec<Option<f64>> {
        let drafts = self.drafts;
        let firm = |index: usize| {
            found[index].filter(|found| found.is_firm).map(|found| (drafts[index].maturity, found.forward))
        };
        let mut borrowed = Vec::new();
        let settle = |index: usize| {
            let own = found[index].map(|found| found.forward);
            let neighbours = (0..index).rev().find_map(firm).zip((index + 1..drafts.len()).find_map(firm));
            let Some((before, after)) = neighbours
                .filter(|_| firm(index).is_none() && !self.setting.is_vix && !drafts[index].quotes.is_empty())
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
            notices.push(Notice::info("forward_interpolated", text).at_expiry(&borrowed[0]));
        }
        forwards
    }

    /// The spot to use, given the `implied` one, which the forwards from `first` on run back to.
    pub(crate) fn spot(&self, implied: f64, first: &Term, notices: &mut Notices) -> Result<f64, Error> {
        let Self { setting, options, .. } = *self;
        let implied = if setting.is_vix || setting.on_future { first.forward } else { implied };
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
        notices.push(say("spot_against_forwards", text).with_figure("spot", given).with_figure("implied", implied));
        Ok(check::positive("implied spot", options.spot.unwrap_or(implied))?)
    }
}
