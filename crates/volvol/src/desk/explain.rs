//! The change in a book's value between two markets, by revaluing it for each cause.

use std::sync::Arc;

use rayon::prelude::*;
use vol_math::notice::Notice;
use vol_mc::Estimate;

use super::between::Between;
use super::explanation::{Attribution, Causes, ExplainRequest, Explanation, TradeAttribution};
use super::marks::Marks;
use super::moved::Moved;
use super::revaluer::{Column, Holding, Revaluer, read_by};
use super::surfaces::{self, Part};
use crate::book::Book;
use crate::contracts::passage::Passage;
use crate::curves::Curves;
use crate::error::Error;
use crate::fault::{Fault, Result};
use crate::market_data::Market;
use crate::notices::{TradeNotices, ranked};
use crate::pricing::closes_before;
use crate::stress::Sticky;
use crate::valuation::TradeError;

/// The least that the mirror image of a rise leaves of the spot.
const LEAST_LEVEL: f64 = 0.05;

impl Book {
    /// The change in the book's value from its own market to the `later` one, by cause.
    ///
    /// The trades are those of the first day, carried through the closes in between: a tenor counts from the first day,
    /// and a trade with no start begins then. The closes are those of `later`, or else the book's.
    ///
    /// ```
    /// use volvol::desk::ExplainRequest;
    /// use volvol::market::{Chain, ReadOptions};
    /// use volvol::{Book, FittedChain, Market};
    ///
    /// let friday = Market::from_chain(FittedChain::fit(volvol::sample_chain())?);
    /// let monday = Chain::read(volvol::sample_next_chain_csv().as_bytes(), &ReadOptions::default())?;
    /// let monday = Market::from_chain(FittedChain::fit(monday)?);
    /// let swap = "[[trade]]\nkind = 'variance_swap'\nstrike = 0.2\nmaturity = '6m'\nvega_notional = 1000";
    /// let change = Book::parse(swap, friday)?.explain(&monday, &ExplainRequest::default())?.total;
    /// // The spot has fallen, which accrues variance, and vols have risen.
    /// assert!(change.parts.realised_variance > 0.0 && change.parts.vol_level > 0.0);
    /// # Ok::<(), volvol::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`value`](Self::value), and [`Error::Input`] unless both markets have a dated chain of one underlying, in
    /// order and at most five years apart. A trade that cannot be priced on both days goes to
    /// [`Explanation::errors`] and stops no other.
    pub fn explain(&self, later: &Market, request: &ExplainRequest) -> Result<Explanation, Error> {
        Ok(explain(self, later, request)?)
    }
}

/// Each market on which the book is revalued, with the later day's fit as the frame of them all.
#[derive(Clone, Copy)]
enum Stage {
    /// The first market, aged: with the spot still, with its real path, and with the mirror image of that.
    Still,
    Real,
    Mirrored,
    /// The same as `Real`, with one cause changed to the later day's.
    Smiles(Part),
    Vix,
    Rates,
    Later,
}

const STAGES: [Stage; 9] = [
    Stage::Still,
    Stage::Real,
    Stage::Mirrored,
    Stage::Smiles(Part::Level),
    Stage::Smiles(Part::Skew),
    Stage::Smiles(Part::Wings),
    Stage::Vix,
    Stage::Rates,
    Stage::Later,
];

impl Stage {
    fn passage(self, real: &Passage) -> Passage {
        match self {
            Self::Still => real.with_levels(|_| 1.0),
            Self::Mirrored => {
                real.with_levels(|level| if level > 2.0 - LEAST_LEVEL { LEAST_LEVEL } else { 2.0 - level })
            }
            Self::Real | Self::Smiles(_) | Self::Vix | Self::Rates | Self::Later => real.clone(),
        }
    }

    /// `growth` is the log of what the spot's move does to the moneyness of a vol.
    fn market(self, aged: &Moved, later: &Moved, growth: f64) -> Result<Moved> {
        let surface = surfaces::by_strike(&aged.surface(), move |_| growth);
        let surface = match self {
            Self::Later => return Ok(later.clone()),
            Self::Smiles(part) => surfaces::towards(&surface, later.surface(), part),
            Self::Still | Self::Real | Self::Mirrored | Self::Vix | Self::Rates => surface,
        };
        let mut moved = later.with_surface(surface)?;
        // Vols that are typed in the trade file are the same on both days.
        moved.market.curve.clone_from(&later.market.curve);
        if !matches!(self, Self::Rates) {
            moved = moved.with_curves_of(&aged.market);
        }
        match aged.market.vix_chain.as_ref().zip(later.market.vix_chain.as_ref()) {
            Some((first, frame)) if !matches!(self, Self::Vix) => {
                let chain = frame.on_surface(first.surface(), 0.0)?.with_futures(|maturity| first.forward(maturity));
                Ok(moved.with_vix_chain(Some(Arc::new(chain))))
            }
            _ => Ok(moved),
        }
    }
}

/// One trade's values, each with the cash that it has paid.
struct Values {
    from: Estimate,
    to: Estimate,
    cash: f64,
    /// With fewer paths.
    stages: [f64; STAGES.len()],
}

fn attribution(trades: &[&Values]) -> Attribution {
    let sum = |of: &dyn Fn(&Values) -> f64| trades.iter().fold(0.0, |sum, values| sum + of(values));
    let gain = Estimate::combination(trades.iter().flat_map(|values| [(1.0, values.to), (-1.0, values.from)]));
    let (from, cash) = (sum(&|values| values.from.value()), sum(&|values| values.cash));
    let [still, real, mirrored, level, skew, wings, vix, rates, later] =
        std::array::from_fn(|stage| sum(&|values| values.stages[stage]));
    let alone = [level, skew, wings, vix, rates].map(|value| value - real);
    let [vol_level, skew, wings, vix, rates] = alone;
    let parts = Causes {
        time: gain.value() - (later - still),
        realised_variance: 0.5 * (real + mirrored) - still,
        spot: 0.5 * (real - mirrored),
        vol_level,
        skew,
        wings,
        vix,
        rates,
        cash_paid: 0.0 - cash,
    };
    let (pnl, unexplained) = (gain.value() - cash, later - real - alone.iter().sum::<f64>());
    Attribution {
        from,
        to: sum(&|values| values.to.value() - values.cash),
        pnl,
        std_error: gain.std_error(),
        parts,
        unexplained,
    }
}

/// What the two markets do not say of a trade on the VIX.
fn vix_doubt(holding: &Holding, passage: &Passage) -> Option<Notice> {
    let contract = holding.contract.as_ref().ok().filter(|_| holding.is_on_vix())?;
    if contract.with_quoted_future(&|future| future).is_some() {
        let text = "its future is typed in the trade, and so is the same on both days; remove it to follow the market";
        return Some(Notice::warning("future_is_set", text));
    }
    let text = "it has settled, and the later day's VIX stands in for its settlement value";
    (holding.maturity() <= passage.years).then(|| Notice::warning("settlement_unknown", text))
}

/// The prices of `holdings` on the `later` day as `price` has them, and a light revaluer on that day's fit.
fn later_marks<'a>(
    marks: &Marks<'a>,
    later: &Moved,
    holdings: &[Holding],
    notices: &mut Vec<Notice>,
) -> Result<(Column, Revaluer<'a>)> {
    let horizon = holdings.iter().map(Holding::maturity).fold(0.0, f64::max);
    let full = Revaluer { horizon, closes: closes_before(&later.market, horizon), ..marks.revaluer() };
    let mut models = full.models(later, None);
    let values = full.value_under(&mut models, later, holdings, false);
    let frames = full.frames.iter().map(|frame| models.standard(frame.kind())).collect::<Result<_>>()?;
    let of_models = models.into_reports().0.into_iter().flat_map(|(_, report)| report.notices);
    notices.extend(later.market.notices().into_iter().chain(of_models).map(|notice| notice.prefixed("later day: ")));
    Ok((values, Revaluer { frames, ..full }.with_fewer_paths().with_light_frames(later, holdings)?))
}

fn explain(book: &Book, later: &Market, request: &ExplainRequest) -> Result<Explanation> {
    later.check()?;
    let (first, mut later) = (Moved::new(&book.market)?, Moved::new(later)?);
    let Between { dates, spots, passage, missing, mut notices } = Between::new(&book.market, &later.market)?;
    // Contracts move against the first day's spot.
    let own_spot = later.market.spot.replace(spots[0]);
    let (marks, aged, curves) =
        (Marks::new(book, &request.settings)?, first.aged(passage.years)?, Curves::new(&book.market));
    let rolled = |passage: &Passage| marks.holdings.iter().map(|one| one.rolled(passage, &curves)).collect::<Vec<_>>();

    let holdings = rolled(&passage);
    let (prices, revaluer) =
        later_marks(&marks, &later, &holdings, &mut notices).map_err(|fault| fault.at("the later day"))?;
    notices.retain(|notice| notice.code != "spot_against_chain" || own_spot.is_some());
    let later = read_by(&later, &marks.holdings);
    let revalue = |stage: &Stage| {
        let passage = stage.passage(&passage);
        let growth = if request.sticky == Sticky::Strike { passage.spot.ln() } else { 0.0 };
        Ok(revaluer.value(&stage.market(&aged, &later, growth)?, &rolled(&passage)))
    };
    let stages: Vec<Column> = STAGES.par_iter().map(revalue).collect::<Vec<_>>().into_iter().collect::<Result<_>>()?;
    request.settings.cancel.check()?;

    let values_of = |place: usize| {
        let (to, before) = (prices[place].clone()?, &marks.holdings[place]);
        let is_paid_out = passage.is_before_last_day(before.maturity() + before.payment_lag);
        let mut values = [0.0; STAGES.len()];
        for (value, column) in values.iter_mut().zip(&stages) {
            *value = column[place].clone()?.value();
        }
        let cash = if is_paid_out { to.value() } else { holdings[place].paid };
        Ok(Values { from: marks.values[place], to, cash, stages: values })
    };
    let (mut kept, mut errors, mut own_notices) = (Vec::new(), marks.errors.clone(), TradeNotices::default());
    for (place, &id) in marks.ids.iter().enumerate() {
        let is_for_want_of_closes = missing.filter(|_| stages[0][place].is_ok());
        match (values_of(place), is_for_want_of_closes) {
            (Ok(values), _) => kept.push((id, values)),
            (Err::<_, Fault>(fault), None) => errors.push(TradeError::new(id, fault.at("the later day"))),
            (Err(_), Some(day)) => {
                let fault = Fault::input("missing_fixing", format!("the close of {day} is missing"));
                errors.push(TradeError::new(id, fault.then("; give a file of closes that has it ({closes FILE})")));
            }
        }
        let doubts = [marks.deaf_to_quotes(place), vix_doubt(&marks.holdings[place], &passage)];
        doubts.into_iter().flatten().for_each(|notice| own_notices.add(id, notice));
    }

    let of_first = marks.notices.iter().cloned().map(|notice| notice.prefixed("first day: "));
    let (notices, warnings) = ranked(own_notices.into_notices().chain(of_first).chain(notices));
    let trade = |(id, values): &(&str, Values)| TradeAttribution { id: (*id).into(), change: attribution(&[values]) };
    let total = attribution(&kept.iter().map(|(_, values)| values).collect::<Vec<_>>());
    Ok(Explanation { dates, spots, trades: kept.iter().map(trade).collect(), total, errors, warnings, notices })
}
