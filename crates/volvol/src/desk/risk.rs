//! From the revaluations to a book's risk.

use std::collections::BTreeMap;

use vol_math::notice::Notice;
use vol_mc::Estimate;

use super::bumps::Bump;
use super::figures::{BookRisk, ListedHedge, StressValue, TradeRisk, VegaExpiry, VixFuture};
use super::hedge::choice::{Choice, choose};
use super::hedge::exposure::Exposures;
use super::map;
use super::plan::{Plan, Task};
use super::request::RiskRequest;
use super::revaluer::{Column, change};
use super::sensitivities::{Lines, Risk, Sensitivities};
use super::shapes::DEVIATIONS;
use super::surfaces::total_vol;
use crate::book::Book;
use crate::error::Error;
use crate::fault::{Fault, Result};
use crate::notices::{TradeNotices, ranked};
use crate::pricing::scaled_to;
use crate::valuation::TradeError;

/// The map and the hedge square sensitivities, so a larger one is refused.
const LARGEST: f64 = 1e100;

impl Book {
    /// Every trade's risk to the same market quotes, with its model fitted again to each moved market; a ladder over
    /// spot and vol; the book's [stresses](Self::push_stress); and a hedge if one is asked for.
    ///
    /// ```
    /// use volvol::bs::OptionKind;
    /// use volvol::desk::RiskRequest;
    /// use volvol::products::European;
    /// use volvol::{Book, FittedChain, Market, Trade};
    ///
    /// let mut book = Book::new(Market::from_chain(FittedChain::fit(volvol::sample_chain())?));
    /// book.push(Trade::new("call", European { option: OptionKind::Call, strike: 5000.0, maturity: 0.25 }));
    /// let total = book.risk(&RiskRequest::default())?.total.value;
    /// // Vols fall as the spot rises, so the model hedges a call with less than Black's delta.
    /// assert!(total.delta.model < total.delta.sticky_strike);
    /// assert!((total.vega_by_expiry.iter().sum::<f64>() / total.vega - 1.0).abs() < 1e-3);
    /// # Ok::<(), volvol::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`value`](Self::value), and [`Error::Input`] for a market with no chain, a shock out of range, over 10,000
    /// trades, or over a million prices of trades in the ladder and the stresses. A trade that cannot be priced or moved
    /// goes to [`BookRisk::errors`] and stops no other.
    pub fn risk(&self, request: &RiskRequest) -> Result<BookRisk, Error> {
        let plan = Plan::new(self, request)?;
        let results = plan.run(&plan.tasks())?;
        Ok(assemble(&plan, results)?)
    }
}

fn bounded(figure: Estimate) -> Result<Estimate> {
    let too_large =
        || Fault::input("risk_overflows", "a sensitivity is too large for a number; check the trade's terms");
    (figure.value().abs() + figure.std_error() <= LARGEST).then_some(figure).ok_or_else(too_large)
}

/// The lines of each holding of `plan`, from the values after each bump of each group.
fn lines_by_holding(plan: &Plan<'_>, bumped: Vec<BTreeMap<Bump, Column>>, spot: f64) -> Vec<Result<Lines>> {
    let mut all = vec![Ok(Lines::new()); plan.holdings.len()];
    for (group, values) in bumped.into_iter().enumerate() {
        let columns = plan.bumps(group).lines(&values, spot);
        for (row, &place) in plan.groups[group].1.iter().enumerate() {
            all[place] = columns.iter().map(|(&line, column)| Ok((line, bounded(column[row].clone()?)?))).collect();
        }
    }
    all
}

/// The risk of a sum of weight times holding.
fn risk_of(plan: &Plan<'_>, terms: &[(f64, &Lines)]) -> Risk {
    let sum = |line| Estimate::combination(terms.iter().filter_map(|(weight, own)| Some((*weight, *own.get(&line)?))));
    let figures =
        |of: fn(&Estimate) -> f64| Sensitivities::new(plan.tenors.len(), plan.futures.len(), |line| of(&sum(line)));
    Risk { value: figures(Estimate::value), std_error: figures(Estimate::std_error) }
}

fn expiries(plan: &Plan<'_>, spot: f64) -> Result<Vec<VegaExpiry>> {
    let expiry = |(&label, &maturity): (&&str, &f64)| {
        let (deviation, carry) =
            (total_vol(&plan.today.surface().smile(maturity)?, 0.0), plan.today.market.carry(maturity));
        let strikes = DEVIATIONS.iter().map(|count| spot * (carry + count * deviation).exp()).collect();
        Ok(VegaExpiry { label: label.into(), maturity, strikes })
    };
    plan.labels.iter().zip(&plan.tenors).map(expiry).collect()
}

fn vix_futures(plan: &Plan<'_>) -> Vec<VixFuture> {
    let future = |&maturity: &f64| {
        let slices = plan.today.market.vix_chain.as_ref()?.slices();
        let slice = &slices.iter().find(|fitted| fitted.slice.maturity == maturity)?.slice;
        let label = slice.expiry.map_or_else(|| format!("{maturity:.4}y"), |day| day.to_string());
        Some(VixFuture { label, maturity, price: slice.forward })
    };
    plan.futures.iter().filter_map(future).collect()
}

/// `book` holds the trades, and `listed` the lines of each candidate.
fn hedge(plan: &Plan<'_>, book: &[(f64, &Lines)], listed: &[Result<Lines>], most: usize) -> Result<ListedHedge> {
    let listed = listed.iter().map(|lines| lines.as_ref().map_err(|fault| fault.clone().at("the hedge")));
    let listed: Vec<&Lines> = listed.collect::<Result<_>>()?;
    let units: Vec<Sensitivities> = listed.iter().map(|&lines| risk_of(plan, &[(1.0, lines)]).value).collect();
    let exposures = Exposures::new(&plan.today, &plan.tenors, &plan.futures)?;
    let Choice { quantities, daily_risks: [daily_risk_before, daily_risk_after] } =
        choose(&exposures, &risk_of(plan, book).value, (&plan.candidates, &units), most);

    let legs =
        quantities.iter().zip(1..).map(|(&(place, quantity), count)| plan.candidates[place].leg(count, quantity));
    let legs: Vec<_> = legs.collect();
    let hedged = [book.to_vec(), quantities.iter().map(|&(place, quantity)| (quantity, listed[place])).collect()];
    let (cost, residual) = (legs.iter().map(|leg| leg.cost).sum(), risk_of(plan, &hedged.concat()));
    Ok(ListedHedge { legs, cost, residual, daily_risk_before, daily_risk_after })
}

/// `results` are those of all the plan's tasks.
pub(super) fn assemble(plan: &Plan<'_>, results: Vec<Vec<Column>>) -> Result<BookRisk> {
    let (marks, spot) = (&plan.marks, plan.today.market.known_spot()?);
    let (mut bumped, mut unstressed, mut stressed) = (vec![BTreeMap::new(); plan.groups.len()], Vec::new(), Vec::new());
    for (task, columns) in plan.tasks().into_iter().zip(results) {
        match task {
            Task::Bump(group, bump) => _ = bumped[group].insert(bump, columns.concat()),
            Task::Unstressed => unstressed = columns.concat(),
            Task::Row(row) => stressed.extend(plan.rows[row].0.iter().zip(columns)),
        }
    }
    let mut lines = lines_by_holding(plan, bumped, spot);
    let complete = |lines: &mut Result<Lines>| map::complete(lines.as_mut().ok()?, plan.tenors.len());
    let mut rough_maps: Vec<Option<Notice>> = lines.iter_mut().map(complete).collect();
    let (own, listed) = lines.split_at(marks.ids.len());

    let (mut kept, mut errors, mut notices) = (Vec::new(), marks.errors.clone(), TradeNotices::default());
    for (place, (lines, id)) in own.iter().zip(&marks.ids).enumerate() {
        match lines {
            Ok(lines) => kept.push((place, lines)),
            Err(fault) => errors.push(TradeError::new(id, fault.clone().at("it has a price, but no risk"))),
        }
        let remarks =
            [marks.deaf_to_quotes(place), marks.drifts(place), rough_maps[place].take(), unstruck(plan, place)];
        remarks.into_iter().flatten().for_each(|notice| notices.add(id, notice));
    }
    let mut values = Vec::new();
    for (stress, column) in stressed {
        let gains = change(&unstressed, &column, 1.0);
        let mut gain = |&(place, _): &(usize, _)| {
            let warn = |fault| notices.add(marks.ids[place], no_price_in_stress(fault));
            gains[place].clone().map_err(warn).ok()
        };
        values.push(StressValue::new(stress, &kept.iter().map(&mut gain).collect::<Vec<_>>()));
    }
    let stresses = values.split_off(values.len() - marks.book.stresses.len());

    let trade = |&(place, lines): &(usize, &Lines)| TradeRisk {
        id: marks.ids[place].into(),
        model: marks.holdings[place].kind,
        price: marks.values[place].value(),
        risk: risk_of(plan, &[(1.0, lines)]),
    };
    let book: Vec<(f64, &Lines)> = kept.iter().map(|&(_, lines)| (1.0, lines)).collect();
    let (notices, warnings) = ranked(marks.notices.iter().cloned().chain(notices.into_notices()));
    Ok(BookRisk {
        date: plan.today.market.today(),
        spot,
        price: scaled_to(Estimate::combination(kept.iter().map(|&(place, _)| (1.0, marks.values[place]))), 1.0),
        trades: kept.iter().map(trade).collect(),
        total: risk_of(plan, &book),
        expiries: expiries(plan, spot)?,
        deviations: DEVIATIONS.to_vec(),
        vix_futures: vix_futures(plan),
        ladder: values,
        stresses,
        hedge: plan.request.hedge_legs.map(|most| hedge(plan, &book, listed, most)).transpose()?,
        errors,
        warnings,
        notices,
    })
}

fn no_price_in_stress(fault: Fault) -> Notice {
    fault.into_warning("it has no price in some stress, which is left blank: ")
}

/// The note for the trade at `place`, if it does not see the spot's moves.
fn unstruck(plan: &Plan<'_>, place: usize) -> Option<Notice> {
    let text = "it starts today, so the sticky deltas and gammas and each stress strike it at the moved spot, while the \
                model's and a hedge take it as struck";
    (!plan.request.struck && plan.holdings[place].starts_today())
        .then(|| Notice::info("struck_at_moved_spot", text).then("; with {struck} all take it so"))
}
