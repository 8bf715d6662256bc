//! Each risk beside the same move made in the chain's file, which is then read, fitted and priced from the start.

use volvol::desk::{BookRisk, RiskRequest, Sensitivities};
use volvol::market::{Closes, ReadOptions};
use volvol::mc::Statistic;
use volvol::{Book, Market, Request, TradeValue};

use super::grid::{Grid, Row};
use super::inputs::{market_of, none_failed, with_vix};
use crate::Outcome;
use crate::market::report::Report;

const BOOK: &str = include_str!("moved_book.toml");
const POINT: f64 = 0.01;
const BASIS_POINT: f64 = 1e-4;
/// The file moves by this much to either side. Two fits from the start differ by their noise, so it is not small.
const SPOT_STEP: f64 = 0.005;
const VOL_STEP: f64 = 0.005;
const SKEW_STEP: f64 = 0.002;
const RATE_STEP: f64 = 0.005;
const VIX_STEP: f64 = 0.05;
/// A figure agrees within this share of itself, or within so many standard errors of the difference.
const SHARE: f64 = 0.03;
const ERRORS: f64 = 3.0;
/// Two figures under this share of their trade's vega are both zero, but for the size of the file's step.
const NEGLIGIBLE: f64 = 1e-3;
/// Expiries nearer than this are left out, so that all are still there on the next business day.
const SHORTEST: f64 = 5.0 / 365.0;
/// The row of the map that is moved alone, and the cell of the ladder that is checked.
const ROW: &str = "1y";
const LADDER_CELL: [f64; 2] = [-0.1, 0.1];

#[derive(Clone)]
struct Files {
    index: Grid,
    vix: Option<Grid>,
}

struct Checker<'a> {
    files: Files,
    closes: &'a Closes,
    risk: BookRisk,
}

impl Files {
    fn market(&self, closes: &Closes) -> Outcome<Market> {
        let market = market_of(&self.index.file(), &ReadOptions::default(), closes)?;
        self.vix.as_ref().map_or(Ok(market.clone()), |vix| with_vix(&market, &vix.file()))
    }

    fn with_index(&self, change: impl Fn(&mut Row)) -> Self {
        Self { index: self.index.moved(change), vix: self.vix.clone() }
    }

    fn with_vix(&self, change: impl Fn(&mut Row)) -> Self {
        Self { index: self.index.clone(), vix: self.vix.as_ref().map(|vix| vix.moved(change)) }
    }

    fn with_spot(&self, factor: f64, strikes_follow: bool) -> Self {
        let mut moved = self.with_index(|row| {
            row.forward *= factor;
            row.strike *= if strikes_follow { factor } else { 1.0 };
        });
        moved.index.spot *= factor;
        moved
    }
}

fn prices(market: Market) -> Outcome<Vec<Statistic>> {
    let valuation = Book::parse(BOOK, market)?.value(&Request::default())?;
    none_failed(&valuation.errors)?;
    let price = |trade: &TradeValue| Statistic { value: trade.value.price, std_error: trade.value.std_error };
    Ok(valuation.trades.iter().map(price).collect())
}

impl<'a> Checker<'a> {
    fn new(files: Files, closes: &'a Closes) -> Outcome<Self> {
        let mut request = RiskRequest::default();
        (request.spots, request.vols) = (vec![LADDER_CELL[0]], vec![LADDER_CELL[1]]);
        let risk = Book::parse(BOOK, files.market(closes)?)?.risk(&request)?;
        none_failed(&risk.errors)?;
        Ok(Self { files, closes, risk })
    }

    /// Holds each trade's `ours` against the sum of weight times its price on each of `markets`.
    fn compare(&self, name: &str, ours: Vec<Statistic>, markets: Vec<(f64, Market)>, report: &mut Report) -> Outcome {
        let mut theirs = vec![Statistic { value: 0.0, std_error: 0.0 }; ours.len()];
        for (weight, market) in markets {
            for (sum, price) in theirs.iter_mut().zip(prices(market)?) {
                *sum = Statistic {
                    value: sum.value + weight * price.value,
                    std_error: sum.std_error.hypot(weight * price.std_error),
                };
            }
        }
        for ((trade, ours), theirs) in self.risk.trades.iter().zip(ours).zip(theirs) {
            let (gap, error) = ((ours.value - theirs.value).abs(), ours.std_error.hypot(theirs.std_error));
            if ours.value.abs().max(theirs.value.abs()) >= NEGLIGIBLE * trade.risk.value.joint_vega.abs() {
                let found = format!(
                    "{:.0} ± {:.0}, and by the file {:.0} ± {:.0}",
                    ours.value, ours.std_error, theirs.value, theirs.std_error
                );
                report.check(
                    &format!("{name}: {}", trade.id),
                    found,
                    gap <= (SHARE * theirs.value.abs()).max(ERRORS * error),
                );
            }
        }
        Ok(())
    }

    fn figures(&self, figure: impl Fn(&Sensitivities) -> f64) -> Vec<Statistic> {
        let risks = self.risk.trades.iter().map(|trade| &trade.risk);
        risks.map(|risk| Statistic { value: figure(&risk.value), std_error: figure(&risk.std_error) }).collect()
    }

    /// `moved` gives the files after a move of some size, and `figure` is the money for a move of `unit`.
    fn slope(
        &self,
        (name, figure): (&str, impl Fn(&Sensitivities) -> f64),
        [unit, step]: [f64; 2],
        moved: impl Fn(&Files, f64) -> Files,
        report: &mut Report,
    ) -> Outcome {
        let side = |sign: f64| Ok((sign * 0.5 * unit / step, moved(&self.files, sign * step).market(self.closes)?));
        self.compare(name, self.figures(figure), [1.0, -1.0].into_iter().map(side).collect::<Outcome<_>>()?, report)
    }

    fn vega(&self, report: &mut Report) -> Outcome {
        self.slope(
            ("vega", |own| own.vega),
            [POINT, VOL_STEP],
            |files, size| files.with_index(|row| row.add(size)),
            report,
        )
    }

    fn spot(&self, report: &mut Report) -> Outcome {
        let (step, sizes) = (POINT * self.risk.spot, [POINT, SPOT_STEP]);
        let by_strike = |files: &Files, size: f64| files.with_spot(1.0 + size, false);
        self.slope(("delta by strike", |own| step * own.delta.sticky_strike), sizes, by_strike, report)?;
        let by_moneyness = |files: &Files, size: f64| files.with_spot(1.0 + size, true);
        self.slope(("delta by moneyness", |own| step * own.delta.sticky_moneyness), sizes, by_moneyness, report)?;

        let term = |(weight, size)| Ok((weight, by_strike(&self.files, size).market(self.closes)?));
        let terms = [(1.0, POINT), (-2.0, 0.0), (1.0, -POINT)].into_iter().map(term).collect::<Outcome<_>>()?;
        self.compare("gamma by strike", self.figures(|own| step * step * own.gamma.sticky_strike), terms, report)
    }

    fn shapes(&self, report: &mut Report) -> Outcome {
        let skew = |row: &Row| -(0.5 * row.deviations).tanh() / 0.5_f64.tanh();
        // To one side, since the choice of dynamics has a kink where its correlations reach their bound.
        let steeper = self.files.with_index(|row| row.add(SKEW_STEP * skew(row))).market(self.closes)?;
        let markets = vec![(POINT / SKEW_STEP, steeper), (-POINT / SKEW_STEP, self.files.market(self.closes)?)];
        self.compare("skew", self.figures(|own| own.skew), markets, report)?;

        let place = self.risk.expiries.iter().position(|expiry| expiry.label == ROW).ok_or("no such row")?;
        let [foot, peak] = [place - 1, place].map(|place| self.risk.expiries[place].maturity);
        let share = |row: &Row| ((row.maturity - foot) / (peak - foot)).clamp(0.0, 1.0);
        let from_there = |files: &Files, size: f64| files.with_index(|row| row.add(size * share(row)));
        let name = format!("vega from {ROW} on");
        self.slope((&name, |own| own.vega_by_expiry[place..].iter().sum()), [POINT, VOL_STEP], from_there, report)
    }

    fn curves(&self, report: &mut Report) -> Outcome {
        let sizes = [BASIS_POINT, RATE_STEP];
        let rates = |files: &Files, size: f64| {
            files.with_index(|row| {
                row.forward *= (size * row.maturity).exp();
                row.discount /= (size * row.maturity).exp();
            })
        };
        self.slope(("rate", |own| own.rate), sizes, rates, report)?;
        let dividends = |files: &Files, size: f64| files.with_index(|row| row.forward /= (size * row.maturity).exp());
        self.slope(("dividend", |own| own.dividend), sizes, dividends, report)
    }

    /// The next day's file has the same spot and forward rates, and the same vols in trading time.
    fn theta(&self, report: &mut Report) -> Outcome {
        let (today, date) = (self.files.market(self.closes)?, self.files.index.date);
        let chain = today.chain.as_ref().ok_or("no chain")?;
        let next = chain.chain().calendar().next(date);
        let (years, clock) = (date.duration_until(next).as_secs_f64() / (365.0 * 86_400.0), chain.clock());
        let mut later = self.files.with_index(|row| {
            let left = 1.0 - clock.variance_time(years) / clock.variance_time(row.maturity);
            row.vols = row.vols.map(|vol| vol * (left * row.maturity / (row.maturity - years)).sqrt());
            row.maturity -= years;
            row.forward /= today.carry(years).exp();
            row.discount /= today.discount(years);
        });
        later.index.date = next;
        let closes = Closes::new(self.closes.iter().filter(|close| close.0 < date))?;
        let known = Closes::new(closes.iter().chain([(date, later.index.spot)]))?;
        let markets = vec![(1.0, later.market(&known)?), (-1.0, self.files.market(&known)?)];
        self.compare("theta", self.figures(|own| own.theta), markets, report)
    }

    fn ladder(&self, report: &mut Report) -> Outcome {
        let ([spot, vol], cell) = (LADDER_CELL, &self.risk.ladder[0]);
        let moved = self.files.with_spot(1.0 + spot, true).with_index(|row| row.add(vol));
        let gain = |gain: &Option<f64>| Statistic { value: gain.unwrap_or(f64::NAN), std_error: 0.0 };
        let markets = vec![(1.0, moved.market(self.closes)?), (-1.0, self.files.market(self.closes)?)];
        self.compare("spot -10%, vol +10", cell.trades.iter().map(gain).collect(), markets, report)
    }

    fn vix(&self, report: &mut Report) -> Outcome {
        let futures = |files: &Files, size: f64| {
            files.with_vix(|row| {
                row.strike *= 1.0 + size / row.forward;
                row.forward += size;
            })
        };
        self.slope(("VIX delta", |own| own.vix_delta), [1.0, 0.5], futures, report)?;
        let vols = |files: &Files, size: f64| files.with_vix(|row| row.add(size));
        self.slope(("VIX vega", |own| own.vix_vega), [POINT, VIX_STEP], vols, report)
    }
}

/// `market` has both chains.
pub(super) fn check(market: &Market, closes: &Closes, report: &mut Report) -> Outcome {
    let grid =
        |chain: &Option<_>| chain.as_deref().and_then(|chain| Grid::of(chain, SHORTEST)).ok_or("a chain has no dates");
    let (index, vix) = (grid(&market.chain.clone())?, grid(&market.vix_chain.clone())?);
    // Today's close is the spot, so that a move of the spot is a return from it.
    let earlier = closes.iter().filter(|close| close.0 < index.date);
    let closes = Closes::new(earlier.chain([(index.date, index.spot)]))?;

    println!("\nAgainst moving the file, with the index alone");
    let alone = Checker::new(Files { index: index.clone(), vix: None }, &closes)?;
    for check in [Checker::spot, Checker::vega, Checker::shapes, Checker::curves, Checker::theta, Checker::ladder] {
        check(&alone, report)?;
    }
    println!("\nAgainst moving the files, with the VIX");
    let both = Checker::new(Files { index, vix: Some(vix) }, &closes)?;
    both.vega(report)?;
    both.vix(report)?;
    let rough =
        [alone, both].iter().flat_map(|own| &own.risk.notices).filter(|notice| notice.code == "rough_vega_map").count();
    report.check("maps that miss their vega", rough, rough == 0);
    Ok(())
}
