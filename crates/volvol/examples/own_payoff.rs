//! A user's own payoff on the fast path, with its risk to vol of vol: a coupon for each month that moves under 3%.

use std::sync::Arc;

use volvol::fwdvar::{Bergomi, Setting, Skew, Slices, TwoFactor, VarianceCurve};
use volvol::mc::{LANES, Lanes, Paths, Payoff};
use volvol::{Book, Error, GreekSet, Market, Product, Request, Trade};

struct QuietMonths {
    fixings: Vec<f64>,
}

impl Payoff for QuietMonths {
    fn fixings(&self) -> &[f64] {
        &self.fixings
    }

    fn value(&self, paths: &Paths<'_>, value: &mut Lanes) {
        for month in paths.simple_returns() {
            for lane in 0..LANES {
                // The coupon fades out over half a point, since a jump would make the Greeks noisy.
                value[lane] += 0.01 * ((0.0325 - month[lane].abs()) / 0.005).clamp(0.0, 1.0);
            }
        }
    }
}

fn main() -> Result<(), Error> {
    let monthly = Setting::Discrete(Slices::new(1.0 / 12.0, Skew::Constant(0.05)));
    let mut book = Book::new(Market::default());
    book.set_model(Bergomi::new(VarianceCurve::flat(0.2)?, TwoFactor::PAPER, monthly)?);
    let payoff = QuietMonths { fixings: (0..=24).map(|month| f64::from(month) / 12.0).collect() };
    book.push(Trade::new("quiet months", Product::Custom(Arc::new(payoff))));

    let mut request = Request::default();
    request.greeks = GreekSet::FirstOrder;
    for trade in book.value(&request)?.trades {
        println!("price {:.5} ± {:.5}", trade.value.price, trade.value.std_error);
        println!("vol of vol {:?}", trade.greeks.and_then(|greeks| greeks.vol_of_vol));
    }
    Ok(())
}
