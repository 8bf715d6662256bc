//! What the user may set beside the smile: a law of jumps, and prices that imply a vol of vol.

use volvol::bs::OptionKind;
use volvol::qv::{BidAsk, LevyJumps, MertonJumps};

const LAWS: &str = "write merton=INTENSITY,MEAN,DEVIATION, vg=SIGMA,NU,THETA, nig=ALPHA,BETA,DELTA or cgmy=C,G,M,Y";

/// The price of an option on annualised variance, whose strike is a vol.
#[derive(Clone, Copy)]
pub(super) struct OptionQuote {
    pub(super) option: OptionKind,
    pub(super) strike: f64,
    pub(super) price: f64,
}

/// Finite numbers parted by commas, where a percent sign is understood.
fn numbers(text: &str) -> Option<Vec<f64>> {
    let number = |word: &str| {
        let (digits, unit) = word.strip_suffix('%').map_or((word, 1.0), |digits| (digits, 100.0));
        Some(digits.parse::<f64>().ok()? / unit).filter(|number| number.is_finite())
    };
    text.split(',').map(str::trim).map(number).collect()
}

pub(super) fn jumps(text: &str) -> Result<LevyJumps, &'static str> {
    let (name, values) = text.split_once('=').ok_or(LAWS)?;
    match (&*name.to_ascii_lowercase(), &numbers(values).ok_or(LAWS)?[..]) {
        ("merton", &[intensity, mean, deviation]) => Ok(LevyJumps::Merton(MertonJumps { intensity, mean, deviation })),
        ("vg" | "variance_gamma", &[sigma, nu, theta]) => Ok(LevyJumps::VarianceGamma { sigma, nu, theta }),
        ("nig", &[alpha, beta, delta]) => Ok(LevyJumps::NormalInverseGaussian { alpha, beta, delta }),
        ("cgmy", &[c, g, m, y]) => Ok(LevyJumps::Cgmy { c, g, m, y }),
        _ => Err(LAWS),
    }
}

pub(super) fn bid_ask(text: &str) -> Result<BidAsk, &'static str> {
    match numbers(text).as_deref() {
        Some(&[bid, ask]) => Ok(BidAsk { bid, ask }),
        _ => Err("write the bid and the ask, as in 0.8%,1.5%"),
    }
}

pub(super) fn option(text: &str) -> Result<OptionQuote, &'static str> {
    const FORM: &str = "write call or put, the strike as a vol and the price, as in call=20%,0.011";
    let (side, values) = text.split_once('=').ok_or(FORM)?;
    match (&*side.to_ascii_lowercase(), &numbers(values).ok_or(FORM)?[..]) {
        ("call", &[strike, price]) if strike > 0.0 => Ok(OptionQuote { option: OptionKind::Call, strike, price }),
        ("put", &[strike, price]) if strike > 0.0 => Ok(OptionQuote { option: OptionKind::Put, strike, price }),
        _ => Err(FORM),
    }
}
