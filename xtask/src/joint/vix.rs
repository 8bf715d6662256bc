//! The monthly VIX futures and options on fresh draws, and by nested simulation.

use std::ops::RangeInclusive;

use vol_lsv::{LocalStochastic, NestedVix, VixExpiry, VixLaw};
use volvol::bs::Moneyness;
use volvol::mc::Settings;
use volvol::smile::{Smile, SmileQuote};

use super::tally::{POINTS, Tally, note, rms, worst};
use crate::Outcome;

const PATHS: u64 = 1 << 21;
/// Outer paths, and inner ones for each.
const NESTED: [u32; 2] = [1 << 14, 512];
/// Over the future.
const STRIKES: RangeInclusive<f64> = 0.75..=3.0;
const MOST_FUTURE_MISS: f64 = 0.02;
const LEAST_INSIDE: f64 = 0.9;
/// In vol points.
const MOST_NESTED_RMS: f64 = 1.0;

/// The out-of-the-money option on the VIX of `law` at the market's strike `k`, per unit of the market's future.
fn price(law: &VixLaw, expiry: &VixExpiry, k: f64) -> f64 {
    let ratio = law.future().value() / expiry.future;
    ratio * law.price(Moneyness(k).otm_option(), k - ratio.ln())
}

/// How much more `payoff` is worth on the nested VIX than on the regressed one, on the same outer paths. The noise of
/// the inner paths adds twice as much to each half as to the whole, and so is taken out.
fn nested_excess(paths: &[NestedVix], payoff: impl Fn(f64) -> f64) -> f64 {
    let excess = |path: &NestedVix| {
        2.0 * payoff(path.nested()) - 0.5 * (payoff(path.halves[0]) + payoff(path.halves[1])) - payoff(path.regressed)
    };
    paths.iter().map(excess).sum::<f64>() / paths.len() as f64
}

/// The nested future less the market's, and for each quote the nested vol less the market's.
fn nested_misses(
    model: &LocalStochastic,
    expiry: &VixExpiry,
    law: &VixLaw,
    quotes: &[&SmileQuote],
) -> Outcome<(f64, Vec<f64>)> {
    let paths = model.nested_vix(law.maturity(), NESTED, &Settings::default())?;
    let future = law.future().value() + nested_excess(&paths, |vix| vix);
    let miss = |quote: &&SmileQuote| {
        let strike = expiry.future * quote.k.exp();
        let moneyness = Moneyness((strike / future).ln());
        let (option, own) = (moneyness.otm_option(), law.future().value());
        let regressed = own * law.price(option, (strike / own).ln());
        let nested = regressed + nested_excess(&paths, |vix| option.payoff(vix - strike));
        let total_vol = moneyness.implied_total_vol(nested / future).unwrap_or(f64::NAN);
        POINTS * (total_vol / law.maturity().sqrt() - expiry.smile.vol(quote.k))
    };
    Ok((future - expiry.future, quotes.iter().map(miss).collect()))
}

pub(super) fn check(model: &LocalStochastic, expiries: &[VixExpiry], tally: &mut Tally) -> Outcome {
    let monthly: Vec<&VixExpiry> = expiries.iter().filter(|expiry| expiry.fit_smile).collect();
    let maturities: Vec<f64> = monthly.iter().map(|expiry| expiry.smile.maturity()).collect();
    let (mut futures, mut nested, mut inside, mut quoted) = (Vec::new(), Vec::new(), 0, 0);
    for (expiry, law) in monthly.iter().zip(model.vix_laws(&maturities, &Settings::paths(PATHS))?) {
        let is_judged = |quote: &&SmileQuote| quote.bid > 0.0 && STRIKES.contains(&quote.k.exp());
        let quotes: Vec<&SmileQuote> = expiry.quotes.iter().filter(is_judged).collect();
        let within =
            quotes.iter().filter(|quote| (quote.bid..=quote.ask).contains(&price(&law, expiry, quote.k))).count();
        let misses: Vec<f64> =
            quotes.iter().map(|quote| POINTS * (law.vol(quote.k) - expiry.smile.vol(quote.k))).collect();
        let (future, (nested_future, nested_vols)) =
            (law.future().value() - expiry.future, nested_misses(model, expiry, &law, &quotes)?);
        note(
            &format!("VIX at {:.3}, basis {:.3}", law.maturity(), model.vix_basis(law.maturity())),
            format_args!(
                "future {future:+.3}, {within} of {} inside, rms {:.2}; nested: future {nested_future:+.3}, rms {:.2}",
                quotes.len(),
                rms(&misses),
                rms(&nested_vols)
            ),
        );
        futures.push(future);
        nested.push(rms(&nested_vols));
        (inside, quoted) = (inside + within, quoted + quotes.len());
    }
    tally.at_most("monthly futures, worst", worst(&futures), MOST_FUTURE_MISS);
    let share = inside as f64 / quoted as f64;
    tally.check(
        "monthly options inside the bid-ask",
        format_args!("{inside} of {quoted}, {:.1}%", POINTS * share),
        share >= LEAST_INSIDE,
    );
    tally.at_most("nested smiles, worst expiry's rms", worst(&nested), MOST_NESTED_RMS);
    Ok(())
}
