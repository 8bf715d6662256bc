//! The local-stochastic model as a book's model.

use std::sync::Arc;

use volvol::bs::VIX_TENOR;
use volvol::mc::{LANES, Lanes, Paths, Payoff, Shard};
use volvol::smile::forward_variance;
use volvol::{Calibration, FittedChain, GreekSet, ModelKind, Product, Source, Trade, sample_chain, sample_vix_chain};

use super::on_chain::{on, sample};
use super::*;

const JOINT: &str = "[model]\nkind = 'local_stochastic'\nparticles = 65536\n";
const VOL_SWAP: &str = "kind = 'volatility_swap'; maturity = '3m'";

pub(super) fn both_markets() -> Market {
    let mut market = sample();
    market.vix_chain = Some(FittedChain::fit(sample_vix_chain()).unwrap().into());
    market
}

#[test]
fn one_option_has_one_price_whatever_it_is_called() {
    let trades = [
        "kind = 'european'; option = 'call'; strike = 5250; maturity = 2025-09-19",
        "kind = 'forward_start'; option = 'call'; strike = 1.05; start = 2025-06-06; maturity = 2025-09-19",
        "kind = 'cliquet'; resets = [2025-06-06, 2025-09-19]; floor = 0.05; coupon = -0.05; notional = 5000",
        // An hour before it starts, it is as good as started.
        "kind = 'forward_start'; option = 'call'; strike = 1.05; start = 1e-4; maturity = 0.286900685",
    ];
    let trades = on(sample(), &[], &trades, &request()).trades;
    assert_eq!(trades[1].value.model, ModelKind::LocalStochastic);
    // A twentieth of a vol point.
    let slack = 5e-4 * 0.4 * 5000.0 * trades[0].maturity.sqrt();
    trades[1..].iter().for_each(|trade| assert_agree(&trades[0].value, &trade.value, slack));
}

#[test]
fn a_cap_never_raises_a_swap() {
    let swap = "kind = 'variance_swap'; strike = 0.2; maturity = '2m'";
    let trades = ["", "; cap = 9", "; cap = 1.5", "; cap_multiple = 2.5", "; cap_multiple = 1.2"]
        .map(|cap| format!("{swap}{cap}"));
    let trades = on(sample(), &[], &trades.each_ref().map(String::as_str), &request()).trades;
    let prices: Vec<f64> = trades.iter().map(|trade| trade.value.price).collect();
    assert!(prices.is_sorted_by(|wider, tighter| wider >= tighter) && prices[0] == prices[1], "{prices:?}");
}

#[test]
fn its_own_vix_reprices_the_chain() {
    let trades =
        ["vix_future'", "vix_option'; option = 'call'; strike = 20", "vix_option'; option = 'call'; strike = 35"]
            .map(|kind| format!("kind = '{kind}; maturity = '2025-08'"));
    let trades = trades.each_ref().map(String::as_str);
    let (listed, own) =
        (on(both_markets(), &[], &trades, &request()), on(both_markets(), &[JOINT], &trades, &request()));
    for (listed, own) in listed.trades.iter().zip(&own.trades) {
        assert!(listed.value.paths == 0 && own.value.paths > 0);
        // The least half spread of the sample.
        assert_agree(&listed.value, &own.value, 0.02);
    }
}

struct VixSquared([f64; 1]);

impl Payoff for VixSquared {
    fn fixings(&self) -> &[f64] {
        &self.0
    }

    fn needs_vix(&self) -> bool {
        true
    }

    fn value(&self, paths: &Paths<'_>, value: &mut Lanes) {
        for lane in 0..LANES {
            value[lane] = (0.01 * paths.vix(0)[lane]).powi(2);
        }
    }
}

#[test]
fn a_users_payoff_sees_a_vix_whose_mean_square_is_forward_variance_times_the_basis() {
    let market = both_markets();
    let maturity = market.vix_chain.as_ref().unwrap().slices()[1].slice.maturity;
    let [near, far] =
        [0.0, VIX_TENOR].map(|later| market.chain.as_ref().unwrap().surface().smile(maturity + later).unwrap());
    let mut book = Book::new(market);
    book.push(Trade::new("square", Product::Custom(Arc::new(VixSquared([maturity])))));
    let valuation = book.value(&request()).unwrap();
    let (square, basis) = (&valuation.trades[0].value, valuation.models[0].joint.as_ref().unwrap().vix[1].basis);
    let expected = basis * basis * forward_variance([&near, &far]).unwrap().variance;
    // A tenth of a vol point, as for any variance swap of this model.
    assert!(
        (square.price - expected).abs() < 4.0 * square.std_error + 2e-3 * expected.sqrt(),
        "{square:?} against {expected}"
    );
}

#[test]
fn a_saved_model_gives_the_prices_of_the_calibration_and_of_its_shards() {
    let saved = Calibration::with_keys(&both_markets(), ModelKind::LocalStochastic, "particles = 16384").unwrap();
    assert!(saved.parameters.iter().any(|parameter| parameter.source == Source::VolOfVol));
    let fresh = on(both_markets(), &[&JOINT.replace("65536", "16384")], &[VOL_SWAP], &request());
    let book = Book::parse(&file(&[&saved.to_toml()], &[VOL_SWAP]), both_markets()).unwrap();
    let shards = [1, 2].map(|index| book.value_shard(&request(), Shard { index, count: 2 }).unwrap());
    assert_eq!(book.merge(&request(), &shards).unwrap().trades, fresh.trades);
}

#[test]
fn the_error_covers_the_noise_of_the_fit() {
    // The same paths under six fits, so that only the fits part the prices.
    let mut request = request();
    request.settings = Settings::paths(1 << 16);
    let under = |seed| {
        on(sample(), &[&format!("{}fit_seed = {seed}\n", JOINT.replace("65536", "4096"))], &[VOL_SWAP], &request)
    };
    let prices: Vec<Price> = (0..6).map(|seed| under(seed).trades.remove(0).value).collect();
    prices[1..].iter().for_each(|price| assert!(price.price != prices[0].price));
    prices[1..].iter().for_each(|price| assert_agree(price, &prices[0], 0.0));
}

#[test]
fn a_model_reaches_past_the_horizon_of_its_calibration() {
    let keys = "particles = 8192";
    let model = Calibration::with_keys(&sample(), ModelKind::LocalStochastic, keys).unwrap().model;
    let mut book =
        Book::parse(&file(&[], &["kind = 'napoleon'; maturity = 4; period = '3m'; coupon = 0.1"]), sample()).unwrap();
    book.set_model(model.unwrap());
    assert_eq!(book.value(&request()).unwrap().errors, []);
}

#[test]
fn simulated_greeks_are_those_of_the_smile_and_none_is_missing() {
    let mut request = request();
    request.greeks = GreekSet::All;
    let trades = ["kind = 'european'; option = 'put'; strike = 4900; maturity = '3m'", VOL_SWAP];
    let exact = on(sample(), &[], &trades[..1], &request).trades.remove(0).greeks.unwrap();
    request.simulate = true;
    let mut simulated = on(sample(), &[JOINT], &trades, &request).trades.into_iter().map(|trade| trade.greeks.unwrap());
    let (put, swap) = (simulated.next().unwrap(), simulated.next().unwrap());
    for (exact, put) in [(exact.delta, put.delta), (exact.vega, put.vega), (exact.theta, put.theta)] {
        let (exact, put) = (exact.unwrap().value, put.unwrap());
        assert!((put.value - exact).abs() < 4.0 * put.std_error + 0.02 * exact.abs(), "{put:?} against {exact}");
    }
    let all = [
        swap.delta,
        swap.gamma,
        swap.vega,
        swap.vanna,
        swap.volga,
        swap.theta,
        swap.vol_of_vol,
        swap.forward_skew,
        swap.correlation,
    ];
    assert!(all.iter().all(Option::is_some), "{swap:?}");
    let parts: f64 = swap.vega_by_expiry.iter().map(|part| part.vega.value).sum();
    assert!((parts / swap.vega.unwrap().value - 1.0).abs() < 0.02);
}

#[test]
fn a_chain_of_one_expiry_falls_back_with_a_notice() {
    let one = sample_chain().filtered(|slice, _| (0.5..0.6).contains(&slice.maturity)).unwrap();
    let valuation = on(Market::from_chain(FittedChain::fit(one).unwrap()), &[], &[VOL_SWAP], &request());
    assert_eq!(valuation.trades[0].value.model, ModelKind::Bergomi);
    assert!(valuation.notices.iter().any(|notice| notice.code == "default_falls_back"));
}
