//! The rate and the forward of each expiry, under one exercise style.

use vol_math::notice::Notices;

use crate::draft::Draft;
use crate::forwards::Given;
use crate::parity::{ANY_RATE, Estimate, Pairs, pooled_rate};
use crate::underlying::{Payments, Term};
use crate::valuer::Valuer;
use crate::{Error, Exercise, QuoteUnit, rates};

/// What it costs to carry the underlying to each expiry.
pub(crate) struct Carry {
    pub exercise: Exercise,
    /// `None` where an expiry has no forward among its strikes.
    pub terms: Vec<Option<Term>>,
    /// The price at which American options on a share are exercised today.
    pub spot: Option<f64>,
    pub notices: Notices,
}

impl Carry {
    /// The carry of European `pairs`, which show `discounts`, if the rate was thought to be `prior`.
    pub(crate) fn of_pairs(
        given: Given<'_>,
        pairs: &[Pairs],
        discounts: &[Option<Estimate>],
        prior: Estimate,
    ) -> Result<Self, Error> {
        let as_rate = |(draft, discount): (&Draft, &Option<Estimate>)| {
            Some((draft.maturity, rates::as_rate((*discount)?, draft.maturity)?))
        };
        let estimates: Vec<(f64, Estimate)> = given.drafts.iter().zip(discounts).filter_map(as_rate).collect();
        let implied: Vec<Estimate> =
            given.drafts.iter().map(|draft| pooled_rate(&estimates, draft.maturity, prior)).collect();
        let mut notices = Notices::default();
        let rates = rates::settle(given.drafts, (pairs, &implied), given.setting, given.options, &mut notices)?;
        let forwards = given.forwards(pairs, &rates, &mut notices)?;
        let term = |index: usize| {
            let (draft, forward) = (&given.drafts[index], forwards[index].filter(|forward| forward.is_normal())?);
            // A forward far from every strike is in another unit than they are. One or two strikes prove nothing.
            let (low, high) = (draft.quotes.first()?.strike, draft.quotes.last()?.strike);
            let reach = if draft.quotes.len() < 3 { 20.0 } else { 2.0 };
            let term = Term { maturity: draft.maturity, forward, rate: rates[index] };
            (low / reach..=high * reach).contains(&forward).then_some(term)
        };
        let terms = (0..rates.len()).map(term).collect();
        Ok(Self { exercise: Exercise::European, terms, spot: None, notices })
    }

    /// The carry of European options.
    pub(crate) fn european(given: Given<'_>) -> Result<Self, Error> {
        let Given { drafts, setting, .. } = given;
        let in_cash = setting.unit == QuoteUnit::Price;
        let pairs: Vec<Pairs> =
            drafts.iter().map(|draft| Pairs::new(if in_cash { &draft.quotes } else { &[] })).collect();
        let discounts: Vec<Option<Estimate>> = pairs.iter().map(Pairs::discount).collect();
        rates::check_slope(discounts.iter().flatten().copied())?;
        Self::of_pairs(given, &pairs, &discounts, ANY_RATE)
    }

    /// The valuer of quotes in `unit` that expire at `term`.
    pub(crate) fn valuer(&self, term: Term, unit: QuoteUnit, payments: &Payments) -> Result<Valuer, Error> {
        // A vendor's vols have no early exercise left in them, and options on coins never had any.
        let is_converted = self.exercise == Exercise::American && unit == QuoteUnit::Price;
        Ok(Valuer {
            term,
            unit: if unit == QuoteUnit::Coin { 1.0 } else { term.discount() * term.forward },
            american: is_converted.then(|| payments.pricer(self.spot, term)).transpose()?,
        })
    }
}
