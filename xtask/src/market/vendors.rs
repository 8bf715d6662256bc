//! Files in the layouts and containers of many vendors, and small made-up ones, against values found independently
//! from parity and Black's formula. Each is read with options only for what it does not hold.

use std::path::Path;

use volvol::FittedChain;
use volvol::market::{self, Chain, CurveOptions, Date, ReadOptions, Time, ZeroCurve};

use super::report::Report;
use crate::Outcome;

/// How far a vol may be from the value found independently, and a forward as a share of it.
const VOL_TOLERANCE: f64 = 0.003;
const FORWARD_TOLERANCE: f64 = 0.003;
/// The minutes that move a vol of 42% by its tolerance, half a day from expiry.
const MINUTES_TOLERANCE: f64 = 10.0;

/// What must come out of a file.
enum Wanted {
    /// The expiry nearest so many days has this forward, if one is known, and this vol there.
    AtTheMoney { days: f64, forward: Option<f64>, vol: f64 },
    /// Its quote at this strike has this vol.
    AtStrike { days: f64, strike: f64, vol: f64 },
    /// The time of the quotes.
    Time(Time),
    /// The 30-day index, to two places.
    Index(f64),
    /// A zero rate at a maturity in years.
    Rate { maturity: f64, rate: f64 },
}

struct Case {
    /// The path from the folder that holds the market's.
    file: &'static str,
    date: Option<Date>,
    expiry: Option<Date>,
    symbol: Option<&'static str>,
    dividend: Option<&'static str>,
    wanted: Wanted,
}

const fn case(file: &'static str, wanted: Wanted) -> Case {
    Case { file, date: None, expiry: None, symbol: None, dividend: None, wanted }
}

const fn at_the_money(file: &'static str, days: f64, forward: f64, vol: f64) -> Case {
    case(file, Wanted::AtTheMoney { days, forward: Some(forward), vol })
}

const fn vol_alone(file: &'static str, days: f64, vol: f64) -> Case {
    case(file, Wanted::AtTheMoney { days, forward: None, vol })
}

const fn day(year: i16, month: i8, day: i8) -> Option<Date> {
    Some(Date::constant(year, month, day))
}

const CASES: [Case; 19] = [
    at_the_money("vendors/alphavantage_aapl.csv", 43.0, 197.56, 0.3874),
    Case { date: day(2023, 10, 2), ..at_the_money("vendors/aapl.parquet", 165.0, 176.92, 0.2585) },
    // Its put at the money is bid at 40% and offered at 47%, which fixes no vol to within the tolerance. What reading
    // can get wrong is the time of day, which the file does not state.
    Case { date: day(2026, 3, 6), ..case("vendors/deribit_web.csv", Wanted::Time(Time::constant(19, 50, 0, 0))) },
    vol_alone("vendors/deribit_api.json", 41.5, 0.5105),
    // The file has puts only, and not the dividend that went ex two days later. Its own vol, 22.92%, does not give this
    // put's price of 6.85 in the 32 days that were left: with the dividend that takes 23.40%, and without it 24.34%.
    Case {
        dividend: Some("2021-05-19=0.56"),
        ..case("vendors/schwab_msft.json", Wanted::AtStrike { days: 32.0, strike: 245.0, vol: 0.2340 })
    },
    at_the_money("vendors/barchart_spx.csv", 31.0, 4156.85, 0.1520),
    // These are the settlements' forward and vol. Overnight trades, made while the future moved by 15 points, are
    // mixed in with them, and the one on the put at 3850 gives 23.95% at a forward of 3854.
    Case { expiry: day(2022, 9, 16), ..at_the_money("vendors/barchart_es.csv", 72.0, 3848.25, 0.2438) },
    Case {
        date: day(2024, 4, 24),
        expiry: day(2024, 5, 30),
        ..at_the_money("vendors/nse_chain.csv", 36.0, 22532.6, 0.1152)
    },
    Case { symbol: Some("NIFTY"), ..at_the_money("vendors/nse_bhavcopy.csv.zip", 24.0, 23445.0, 0.1361) },
    Case { date: day(2011, 1, 3), ..at_the_money("vendors/ivolatility_spx.zip", 46.0, 1267.3, 0.1603) },
    at_the_money("vendors/cac_moneyness.xlsx", 91.0, 8199.35, 0.1390),
    at_the_money("vendors/etf50.xlsx", 30.0, 2.89, 0.1945),
    // Its prices are not convex, so no fit passes through this one: the next strike's vol is 20.0%.
    case("vendors/dax_2001.csv", Wanted::AtStrike { days: 44.0, strike: 5600.0, vol: 0.212 }),
    case("vendors/curve_pillar.csv", Wanted::Rate { maturity: 1.0, rate: 0.019_196_608_44 }),
    at_the_money("cases/deribit_midnight.csv", 0.3, 60_000.0, 0.6),
    Case { symbol: Some("BTC_USDC"), ..at_the_money("cases/deribit_mixed.csv", 0.3, 60_000.0, 0.6) },
    vol_alone("cases/adjusted_contracts.csv", 46.0, 0.3),
    case("cases/vix_wednesday.csv", Wanted::Index(17.80)),
    case("cases/old_roots.csv", Wanted::Index(22.22)),
];

impl Case {
    fn chain(&self, bytes: &[u8]) -> Outcome<Chain> {
        let mut options = ReadOptions::default();
        options.date = self.date;
        options.expiry.extend(self.expiry);
        options.symbol = self.symbol.map(String::from);
        options.dividends.extend(self.dividend.map(str::parse::<market::Dividend>).transpose()?);
        Ok(Chain::read(bytes, &options)?)
    }

    /// Checks the quoted vol at `strike`, or the fitted one at the forward, of the expiry nearest `days`, and gives that forward.
    fn check_vol(
        &self,
        bytes: &[u8],
        (days, strike, vol): (f64, Option<f64>, f64),
        report: &mut Report,
    ) -> Outcome<f64> {
        let fitted = FittedChain::fit(self.chain(bytes)?)?;
        let distance = |maturity: f64| (365.0 * maturity - days).abs();
        let nearest =
            fitted.slices().iter().min_by(|a, b| distance(a.slice.maturity).total_cmp(&distance(b.slice.maturity)));
        let nearest = nearest.ok_or("the chain has no expiry")?;
        let (slice, k) = (&nearest.slice, strike.map_or(0.0, |strike| (strike / nearest.slice.forward).ln()));
        let quoted =
            slice.quotes.iter().find(|quote| Some(quote.strike) == strike).map(|quote| slice.normalised(quote));
        let price = quoted.map_or_else(|| nearest.smile.otm_price(k), |otm| 0.5 * (otm.bid + otm.ask));
        let total_vol = volvol::bs::Moneyness(k).implied_total_vol(price).unwrap_or(f64::NAN);
        let name = format!("vol, {}", slice.label());
        report.within(&name, total_vol / slice.maturity.sqrt(), vol - VOL_TOLERANCE..=vol + VOL_TOLERANCE);
        Ok(slice.forward)
    }

    fn check(&self, bytes: &[u8], report: &mut Report) -> Outcome {
        match self.wanted {
            Wanted::AtTheMoney { days, forward, vol } => {
                let found = self.check_vol(bytes, (days, None, vol), report)?;
                if let Some(forward) = forward {
                    report.within(
                        "forward",
                        found,
                        forward * (1.0 - FORWARD_TOLERANCE)..=forward * (1.0 + FORWARD_TOLERANCE),
                    );
                }
            }
            Wanted::AtStrike { days, strike, vol } => drop(self.check_vol(bytes, (days, Some(strike), vol), report)?),
            Wanted::Time(time) => {
                let found = self.chain(bytes)?.time().ok_or("the chain has no time")?;
                let minutes = time.duration_until(found).as_secs_f64() / 60.0;
                report.within(&format!("minutes after {time}"), minutes, -MINUTES_TOLERANCE..=MINUTES_TOLERANCE);
            }
            Wanted::Index(index) => {
                report.within("VIX", self.chain(bytes)?.vix()?.value, index - 0.005..=index + 0.005)
            }
            Wanted::Rate { maturity, rate } => {
                let found = ZeroCurve::read(bytes, &CurveOptions::default())?.rate(maturity);
                report.within("zero rate", found, rate - 1e-12..=rate + 1e-12);
            }
        }
        Ok(())
    }
}

/// Checks the files of `vendors` and `cases`, where those folders are beside `market`.
pub(super) fn check(market: &Path, report: &mut Report) {
    for case in &CASES {
        let path = market.join("..").join(case.file);
        if path.parent().is_some_and(Path::is_dir) {
            println!("\n{}", path.display());
            if let Err(error) = market::load(&path).map_err(Into::into).and_then(|bytes| case.check(&bytes, report)) {
                report.check("read and fitted", error, false);
            }
        }
    }
}
