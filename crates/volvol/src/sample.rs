//! A generated option chain that looks like the S&P 500's.

use std::fmt::Write;

use jiff::civil::{Date, DateTime, date};
use vol_bs::{Moneyness, OptionKind, VIX_TENOR};
use vol_heston::{Heston, HestonParameters};
use vol_market::{Chain, ReadOptions, vix_settlement};
use vol_smile::Smile;

use crate::Error;
use crate::keys::dates::in_years;

const DIVIDEND_YIELD: f64 = 0.014;

#[derive(Clone, Copy)]
struct Day {
    date: Date,
    spot: f64,
    /// Multiplies each regime's variance today.
    unrest: f64,
}

const FIRST_DAY: Day = Day { date: date(2025, 6, 6), spot: 5000.0, unrest: 1.0 };
const NEXT_DAY: Day = Day { date: date(2025, 6, 9), spot: 4925.0, unrest: 1.3 };

/// A calm world and a stressed one, each with its probability. One Heston model alone has too thin a put wing at
/// short expiries.
const REGIMES: [(f64, HestonParameters); 2] = [
    (0.85, HestonParameters { v0: 0.02, kappa: 2.0, theta: 0.042, eta: 0.7, rho: -0.78 }),
    (0.15, HestonParameters { v0: 0.07, kappa: 3.0, theta: 0.1, eta: 3.0, rho: -0.85 }),
];

const VIX_MONTHS: std::ops::RangeInclusive<i8> = 6..=12;
const VIX_BASIS: f64 = 1.02;
/// The least that the VIX can be, over its future.
const VIX_FLOOR: f64 = 0.6;
/// What a fast and a slow factor add in the end to the variance of the log of the rest, and how fast.
const VIX_FACTORS: [(f64, f64); 2] = [(0.5, 14.0), (0.9, 1.5)];

/// `SPX` settles at the open and `SPXW` at the close.
const EXPIRIES: [(&str, Date); 14] = [
    ("SPXW", date(2025, 6, 13)),
    ("SPX", date(2025, 6, 20)),
    ("SPXW", date(2025, 6, 27)),
    ("SPXW", date(2025, 7, 2)),
    ("SPXW", date(2025, 7, 11)),
    ("SPX", date(2025, 7, 18)),
    ("SPX", date(2025, 8, 15)),
    ("SPX", date(2025, 9, 19)),
    ("SPX", date(2025, 12, 19)),
    ("SPX", date(2026, 3, 20)),
    ("SPX", date(2026, 6, 18)),
    ("SPX", date(2026, 12, 18)),
    ("SPX", date(2027, 6, 17)),
    ("SPX", date(2028, 6, 16)),
];

/// A generated chain like the S&P 500's, with 14 expiries from a week to three years. It is not market data.
///
/// Its prices are those of a mixture of two Heston models, with spreads around them rounded outwards to the tick.
///
/// ```
/// let chain = volvol::sample_chain();
/// assert_eq!((chain.spot(), chain.slices().len()), (5000.0, 14));
/// ```
pub fn sample_chain() -> Chain {
    Chain::read(sample_chain_csv().as_bytes(), &ReadOptions::default()).expect("the sample is a valid chain")
}

/// The file that [`sample_chain`] reads, in the layout of Cboe's download. Trades, volumes and Greeks are zero.
pub fn sample_chain_csv() -> String {
    chain_csv(FIRST_DAY)
}

/// The file of [`sample_chain_csv`] on the next business day, when the spot has fallen by 1.5% and vols have risen. It is
/// for trying [`Book::explain`](crate::Book::explain).
pub fn sample_next_chain_csv() -> String {
    chain_csv(NEXT_DAY)
}

fn chain_csv(day @ Day { spot, .. }: Day) -> String {
    let side = "Last Sale,Net,Bid,Ask,Volume,IV,Delta,Gamma,Open Interest";
    let mut text = format!(
        "\nGenerated sample (not market data),Last: {spot},Change:  0\n\
         \"Date: {} at 4:15 PM EDT\",Bid: {spot},Ask: {spot},Size: 1*1,Volume: 0\n\
         Expiration Date,Calls,{side},Strike,Puts,{side}\n",
        day.date.strftime("%B %-d, %Y")
    );
    for (root, expiry) in EXPIRIES {
        write_expiry(&mut text, day, root, expiry).expect("the sample's parameters are valid");
    }
    text
}

/// A generated chain of monthly VIX options, of the same moment as [`sample_chain`]. It is not market data.
///
/// Each expiry's VIX is lognormal above a floor, and its root mean square is 2% above the index's forward vol.
///
/// ```
/// assert!(volvol::sample_vix_chain().is_vix());
/// ```
pub fn sample_vix_chain() -> Chain {
    let mut options = ReadOptions::default();
    options.zero_curve = Some(sample_chain().zero_curve().clone());
    Chain::read(sample_vix_chain_csv().as_bytes(), &options).expect("the sample is a valid chain")
}

/// The file that [`sample_vix_chain`] reads.
pub fn sample_vix_chain_csv() -> String {
    let mut text = String::from("symbol,date,time,expiry,strike,option,bid,ask\n");
    for expiry in VIX_MONTHS.filter_map(|month| vix_settlement(FIRST_DAY.date.year(), month)) {
        write_vix_expiry(&mut text, expiry).expect("the sample's parameters are valid");
    }
    text
}

fn years_to(day: Day, settlement: DateTime) -> f64 {
    in_years(day.date.at(16, 15, 0, 0).duration_until(settlement))
}

fn rate(maturity: f64) -> f64 {
    0.038 + 0.006 * (-maturity).exp()
}

fn write_vix_expiry(text: &mut String, expiry: Date) -> Result<(), Error> {
    let maturity = years_to(FIRST_DAY, expiry.at(9, 30, 0, 0));
    let mut forward_variance = 0.0;
    for (probability, parameters) in REGIMES {
        forward_variance += probability * Heston::new(parameters)?.variance_swap(maturity..=maturity + VIX_TENOR)?;
    }
    let log_variance: f64 = VIX_FACTORS.iter().map(|(variance, speed)| variance * -(-speed * maturity).exp_m1()).sum();
    let mean_square = 1.0 + (1.0 - VIX_FLOOR).powi(2) * log_variance.exp_m1();
    let future = 100.0 * VIX_BASIS * (forward_variance / mean_square).sqrt();
    let (above_floor, discount) = ((1.0 - VIX_FLOOR) * future, (-rate(maturity) * maturity).exp());
    let strikes = (12..30).chain((30..=80).step_by(5)).map(f64::from).filter(|&strike| strike > VIX_FLOOR * future);
    for strike in strikes {
        for (option, side) in [(OptionKind::Call, "call"), (OptionKind::Put, "put")] {
            let moneyness = Moneyness(((strike - VIX_FLOOR * future) / above_floor).ln());
            let price = discount * above_floor * moneyness.price(option, log_variance.sqrt());
            let half_spread = 0.015 + 0.012 * price.min(8.0);
            let (bid, ask) = (
                (100.0 * (price - half_spread)).floor().max(0.0) / 100.0,
                (100.0 * (price + half_spread)).ceil() / 100.0,
            );
            let _ = writeln!(text, "VIX,{},16:15,{expiry},{strike},{side},{bid:.2},{ask:.2}", FIRST_DAY.date);
        }
    }
    Ok(())
}

fn write_expiry(text: &mut String, day: Day, root: &str, expiry: Date) -> Result<(), Error> {
    let settlement = if root == "SPX" { expiry.at(9, 30, 0, 0) } else { expiry.at(16, 0, 0, 0) };
    let maturity = years_to(day, settlement);
    let rate = rate(maturity);
    let (forward, discount) = (day.spot * ((rate - DIVIDEND_YIELD) * maturity).exp(), (-rate * maturity).exp());
    let strikes = strikes(maturity);
    let ks: Vec<f64> = strikes.iter().map(|strike| (strike / forward).ln()).collect();
    let mut prices = vec![0.0; ks.len()];
    let mut at_the_money = 0.0;
    for (probability, parameters) in REGIMES {
        let smile = Heston::new(HestonParameters { v0: day.unrest * parameters.v0, ..parameters })?.smile(maturity)?;
        prices.iter_mut().zip(smile.otm_prices(&ks)?).for_each(|(sum, price)| *sum += probability * price);
        at_the_money += probability * forward * smile.otm_price(0.0);
    }
    for ((strike, k), otm_price) in strikes.into_iter().zip(ks).zip(prices) {
        let vol = Moneyness(k).implied_total_vol(otm_price).unwrap_or(0.0) / maturity.sqrt();
        let [call, put] = [(OptionKind::Call, 'C'), (OptionKind::Put, 'P')].map(|(option, letter)| {
            let price = discount * forward * (otm_price + Moneyness(k).intrinsic(option));
            let half_spread = 0.03 + 0.004 * price.min(3.0 * at_the_money) + 0.015 * (price * maturity).sqrt();
            let tick = if price < 3.0 { 0.05 } else { 0.1 };
            let (bid, ask) =
                (((price - half_spread) / tick).floor().max(0.0) * tick, ((price + half_spread) / tick).ceil() * tick);
            format!(
                "{root}{}{letter}{:08.0},0,0,{bid:.2},{ask:.2},0,{vol:.4},0,0,0",
                expiry.strftime("%y%m%d"),
                1000.0 * strike
            )
        });
        let _ = writeln!(text, "{},{call},{strike:.2},{put}", expiry.strftime("%a %b %d %Y"));
    }
    Ok(())
}

/// Listed strikes: close together near the spot and at short expiries, and far down the put wing.
fn strikes(maturity: f64) -> Vec<f64> {
    let deviation = 0.18 * maturity.sqrt();
    let finest = [(0.05, 10), (0.3, 25), (1.1, 50)].iter().find(|step| maturity < step.0).map_or(100, |step| step.1);
    let is_listed = |&strike: &i32| {
        let deviations = (f64::from(strike) / FIRST_DAY.spot).ln() / deviation;
        let step = if deviations.abs() < 2.0 {
            finest
        } else if deviations > -5.0 {
            50.max(2 * finest)
        } else {
            100.max(2 * finest)
        };
        (-16.0..3.0 + 0.05 / deviation).contains(&deviations) && strike % step == 0
    };
    (200..=12_000).filter(is_listed).map(f64::from).collect()
}
