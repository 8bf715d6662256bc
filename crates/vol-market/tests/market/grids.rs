//! Vols by moneyness and by delta, in matrices and in long tables.

use vol_bs::Moneyness;
use vol_market::{Chain, ReadOptions, StrikeAxis};
use vol_math::normal;

use crate::fixture::*;

const PERCENTS: [f64; 5] = [80.0, 90.0, 100.0, 110.0, 120.0];
const CALL_DELTAS: [f64; 5] = [0.9, 0.75, 0.5, 0.25, 0.1];

fn expiries() -> Vec<Line> {
    lines().chunk_by(|a, b| a.expiry == b.expiry).map(|lines| lines[0]).collect()
}

fn smile(line: &Line, strike: f64) -> f64 {
    0.2 - 0.15 * (strike / line.forward).ln()
}

/// The strike at which a call has `delta`, by bisection on its definition.
fn strike_at(line: &Line, delta: f64) -> f64 {
    let (mut low, mut high) = (0.3 * SPOT, 2.0 * SPOT);
    for _ in 0..80 {
        let strike = 0.5 * (low + high);
        let total_vol = smile(line, strike) * line.maturity.sqrt();
        let is_low = normal::cdf((line.forward / strike).ln() / total_vol + 0.5 * total_vol) > delta;
        (low, high) = if is_low { (strike, high) } else { (low, strike) };
    }
    low
}

/// A row for each expiry: the cells of `first`, and the vols at `strikes`.
fn matrix(header: &str, first: impl Fn(&Line) -> String, strikes: impl Fn(&Line) -> [f64; 5]) -> String {
    let row = |line: &Line| {
        format!("{},{}\n", first(line), strikes(line).map(|strike| smile(line, strike).to_string()).join(","))
    };
    format!("{header}\n{}", expiries().iter().map(row).collect::<String>())
}

fn assert_has_the_smile(chain: &Chain, strikes: impl Fn(&Line) -> [f64; 5]) {
    assert_counts_add_up(chain);
    assert_eq!(chain.slices().len(), EXPIRIES.len());
    for (slice, line) in chain.slices().iter().zip(expiries()) {
        assert!((slice.forward / line.forward - 1.0).abs() < 1e-9 && slice.quotes.len() == 5);
        for (quote, strike) in slice.quotes.iter().zip(strikes(&line)) {
            let otm = slice.normalised(quote);
            let vol = Moneyness(otm.k).implied_total_vol(otm.ask).unwrap() / line.maturity.sqrt();
            assert!(
                (quote.strike / strike - 1.0).abs() < 1e-6 && (vol - smile(&line, strike)).abs() < 1e-8,
                "{quote:?}"
            );
        }
    }
}

fn of_spot(_: &Line) -> [f64; 5] {
    PERCENTS.map(|percent| percent * SPOT / 100.0)
}

fn of_forward(line: &Line) -> [f64; 5] {
    PERCENTS.map(|percent| percent * line.forward / 100.0)
}

fn by_delta(line: &Line) -> [f64; 5] {
    CALL_DELTAS.map(|delta| strike_at(line, delta))
}

fn carried() -> ReadOptions {
    with!(
        ReadOptions::default(),
        date = Some(TODAY),
        spot = Some(SPOT),
        rate = vec![RATE],
        dividend_yield = Some(YIELD)
    )
}

pub(crate) fn grids() -> Vec<(&'static str, String)> {
    let first = |line: &Line| format!("{},{},{}", line.expiry, line.maturity, line.forward);
    vec![
        ("percents", matrix("date,timeToMaturity,forward,80,90,100,110,120", first, of_spot)),
        ("deltas", matrix("Expiry,T,Fwd,10DP,25DP,ATM,25DC,10DC", first, by_delta)),
    ]
}

#[test]
fn percents_of_the_spot_are_found_and_announced() {
    for header in [
        "Expiry,80,90,100,110,120",
        ",80%,90%,100%,110%,120%",
        "T\\K,0.8,0.9,ATM,1.1,1.2",
        "Expiry,-20%,-10%,0%,10%,20%",
    ] {
        let chain =
            Chain::read(matrix(header, |line| line.expiry.to_string(), of_spot).as_bytes(), &carried()).expect(header);
        assert_has_the_smile(&chain, of_spot);
        assert!(has_notice(&chain, "strikes_from_moneyness"));
    }
    // The column called date is of expiries, and the forwards lead back to the spot.
    let chain = read(&grids()[0].1).unwrap();
    assert_has_the_smile(&chain, of_spot);
    assert_eq!(chain.date(), Some(TODAY));
}

#[test]
fn percents_of_the_forward_are_named() {
    let text = matrix("Expiry,80,90,100,110,120", |line| line.expiry.to_string(), of_forward);
    let chain = Chain::read(text.as_bytes(), &with!(carried(), strike_axis = Some(StrikeAxis::Forward))).unwrap();
    assert_has_the_smile(&chain, of_forward);
    assert!(!has_notice(&chain, "strikes_from_moneyness"));
    for (header, place) in [("K/F", (|ratio| ratio) as fn(f64) -> f64), ("log moneyness", f64::ln)] {
        let row = |line: Line| {
            of_forward(&line)
                .map(|strike| format!("{},{},{}\n", line.maturity, place(strike / line.forward), smile(&line, strike)))
        };
        let text = format!("t,{header},iv\n{}", expiries().into_iter().flat_map(row).collect::<String>());
        assert_has_the_smile(&Chain::read(text.as_bytes(), &carried()).unwrap(), of_forward);
    }
}

#[test]
fn deltas_give_the_strikes_that_have_them() {
    assert_has_the_smile(&read(&grids()[1].1).unwrap(), by_delta);
    assert_has_the_smile(&read(&grids()[1].1.replace(',', ";").replace('.', ",")).unwrap(), by_delta);
    for header in
        ["Expiry,10 Delta Put,25 Delta Put,ATM,25 Delta Call,10 Delta Call", "expirDate,vol90,vol75,vol50,vol25,vol10"]
    {
        let text = matrix(header, |line| line.expiry.to_string(), by_delta);
        assert_has_the_smile(&Chain::read(text.as_bytes(), &carried()).expect(header), by_delta);
    }
    let bare = matrix("Expiry,90%,75%,50%,25%,10%", |line| line.expiry.to_string(), by_delta);
    assert!(Chain::read(bare.as_bytes(), &carried()).unwrap_err().to_string().contains("--strike-axis"));
    assert_has_the_smile(
        &Chain::read(bare.as_bytes(), &with!(carried(), strike_axis = Some(StrikeAxis::Delta))).unwrap(),
        by_delta,
    );

    let row = |line: Line| {
        let signed = [(-10, 'P'), (-25, 'P'), (50, 'C'), (25, 'C'), (10, 'C')].into_iter().zip(by_delta(&line));
        signed.map(move |((delta, side), strike)| format!("{},{delta},{},{side}\n", line.days(), smile(&line, strike)))
    };
    let text =
        format!("days,delta,impl_volatility,cp_flag\n{}", expiries().into_iter().flat_map(row).collect::<String>());
    assert_has_the_smile(&Chain::read(text.as_bytes(), &carried()).unwrap(), by_delta);
}

#[test]
fn strikes_around_a_spot_near_100_stay_strikes() {
    let text = "Tenor,80,90,100,110,120\n1Y,0.24,0.22,0.2,0.19,0.18";
    let chain =
        Chain::read(text.as_bytes(), &with!(ReadOptions::default(), spot = Some(104.0), rate = vec![0.0])).unwrap();
    assert_eq!(chain.slices()[0].quotes.iter().map(|quote| quote.strike).collect::<Vec<_>>(), PERCENTS);
}
