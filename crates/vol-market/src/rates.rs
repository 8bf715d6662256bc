//! The zero rates of a chain, from what was given and what its quotes imply.

use std::ops::RangeInclusive;

use vol_math::notice::Notices;

use crate::draft::{Draft, Setting, each_expiry};
use crate::error::cure;
use crate::parity::{Estimate, Pairs, median};
use crate::{Error, Notice, QuoteUnit, ReadOptions};

/// The rates of the large markets in this century, with a margin.
const USUAL_RATES: RangeInclusive<f64> = -0.02..=0.10;

/// Refuses quotes whose calls less puts do not fall with the strike as parity has it.
pub(crate) fn check_slope(discounts: impl Iterator<Item = Estimate>) -> Result<(), Error> {
    let slope = median(discounts.filter(|found| found.error < 0.1).map(|found| found.value)).unwrap_or(1.0);
    if slope < 0.0 {
        let cause = "calls get dearer with the strike and puts cheaper, so their columns seem swapped";
        Err(Error::ambiguous(cause, cure!("{column call_bid=NAME}, and likewise call_ask, put_bid and put_ask")))
    } else if !(0.15..3.0).contains(&slope) {
        let cause = format!(
            "call less put falls by {slope:.3e} a unit of strike, not by about 1, so prices and strikes are in \
             different units"
        );
        Err(Error::ambiguous(cause, cure!("{strike_scale FACTOR}, {price_scale FACTOR}, or {unit vol|coin}")))
    } else {
        Ok(())
    }
}

/// The rate that an expiry's `discount` stands for, if it is within reason.
pub(crate) fn as_rate(discount: Estimate, maturity: f64) -> Option<Estimate> {
    let rate = Estimate { value: -discount.value.ln() / maturity, error: discount.error / discount.value / maturity };
    (rate.value.abs() < 1.0 && rate.error.is_finite()).then_some(rate)
}

/// Each expiry's zero rate: as given, or else as `implied`.
pub(crate) fn settle(
    drafts: &[Draft],
    (pairs, implied): (&[Pairs], &[Estimate]),
    setting: &Setting,
    options: &ReadOptions,
    notices: &mut Notices,
) -> Result<Vec<f64>, Error> {
    let flags = each_expiry(&options.rate, drafts.len(), true, cure!("{rate} with one value, or one for each expiry"))?;
    let is_one_kind = setting.unit == QuoteUnit::Price && drafts.iter().all(Draft::is_one_kind);
    let (mut rates, mut vague, mut apart, mut unusual) = (Vec::new(), false, None, None);
    for ((draft, flag), &implied) in drafts.iter().zip(flags).zip(implied) {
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
        if given.is_none() && !USUAL_RATES.contains(&implied.value) && !draft.quotes.is_empty() {
            unusual = Some((implied, draft));
        }
        rates.push(given.unwrap_or(implied.value.clamp(-0.5, 1.0)));
    }
    if let Some((given, implied, label)) = apart {
        let text = format!(
            "the rate given is {:.2}%, but put-call parity implies {:.2}% for {label}; rates are fractions \
             (0.05 for 5%)",
            100.0 * given,
            100.0 * implied
        );
        let notice = Notice::warning("rate_against_parity", text).at_expiry(label);
        notices.push(notice.with_figure("given", given).with_figure("implied", implied));
    } else if let Some((rate, draft)) = unusual {
        notices.push(unusual_rate(rate, draft));
    } else if let Some(rate) = rates.iter().find(|rate| rate.abs() > 0.25) {
        let text = format!("the rate is {:.0}%; rates are fractions (0.05 for 5%), not percents", 100.0 * rate);
        notices.push(Notice::warning("implausible_rate", text).with_figure("rate", *rate));
    }
    if vague && setting.unit != QuoteUnit::Coin {
        let effect = if setting.unit == QuoteUnit::Vol {
            "vols do not depend on it, but present values do"
        } else {
            "present values, and less so vols, depend on it"
        };
        let is_zero = pairs.iter().all(|pairs| pairs.near().len() < 2);
        let taken = if is_zero { "so it is taken as 0" } else { "to within 1%" };
        let text = format!("the quotes do not give the interest rate, {taken}: {effect}");
        notices.push(Notice::warning("unknown_rate", text).then("; pass {rate} or {zero_curve}"));
    }
    Ok(rates)
}

fn unusual_rate(rate: Estimate, draft: &Draft) -> Notice {
    let text = format!(
        "put-call parity implies a rate of {:.1}% for {}, outside the usual {:.0}% to {:.0}%: stale quotes in the \
         money can do that, and present values depend on it",
        100.0 * rate.value,
        draft.label(),
        100.0 * USUAL_RATES.start(),
        100.0 * USUAL_RATES.end(),
    );
    let notice = Notice::warning("implausible_rate", text).then("; pass {rate} or {zero_curve}");
    notice.at_expiry(draft.label()).with_figure("rate", rate.value).with_figure("error", rate.error)
}
