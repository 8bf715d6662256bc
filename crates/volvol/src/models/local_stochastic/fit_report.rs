//! The fitted model beside both markets, and how it makes them move.

use vol_bs::Moneyness;
use vol_lsv::{LocalStochastic, Markets, VixExpiry, VixFit};
use vol_mc::{Estimate, Settings, Statistic};
use vol_smile::{Smile, SmileQuote};

use crate::fault::Result;
use crate::models::engine::Misfit;
use crate::models::joint::{Behaviour, SmileFit, SmilePoint, VixBasis};
use crate::models::report::{Quantity, Report};

const MATURITIES: [f64; 7] = [1.0 / 52.0, 1.0 / 12.0, 0.25, 0.5, 1.0, 2.0, 3.0];
/// The behaviour of a shorter maturity is mostly that of the days of the week.
const SHORTEST_BEHAVIOUR: f64 = 1.0 / 12.0;
/// The strikes of a VIX smile that are drawn, over the future.
const VIX_STRIKES: std::ops::RangeInclusive<f64> = 0.75..=3.0;

pub(super) fn misfit(model: &LocalStochastic) -> Misfit {
    let index = model.index_misfits().iter().filter(|misfit| misfit.maturity >= MATURITIES[0]);
    let vix = model.vix_fits().iter().filter(|fit| fit.smile_fitted);
    Misfit {
        index: index.map(|misfit| misfit.rms.max(misfit.variance_swap.abs())).fold(0.0, f64::max),
        vix: vix.map(|fit| fit.rms_miss).fold(0.0, f64::max),
    }
}

fn figure(estimate: Estimate) -> Statistic {
    Statistic { value: estimate.value(), std_error: estimate.std_error() }
}

pub(super) fn add_index(report: &mut Report, model: &LocalStochastic, settings: &Settings) -> Result<()> {
    let maturities: Vec<f64> = MATURITIES.into_iter().filter(|&maturity| maturity <= model.horizon()).collect();
    let mut misses = Vec::new();
    for smile in model.index_smiles(&maturities, settings)? {
        let (maturity, swap) = (smile.maturity, smile.variance_swap);
        let at_the_money = smile.vols.iter().min_by(|a, b| a.0.abs().total_cmp(&b.0.abs()));
        at_the_money.iter().for_each(|(_, vol)| {
            report.compare(Quantity::AtTheMoneyVol, maturity, [vol.market, vol.model.value()], true)
        });
        report.compare(Quantity::VarianceSwap, maturity, [swap.market, swap.model.value()], true);
        misses.extend(smile.vols.iter().map(|(_, vol)| vol.miss()));
        let point = |(k, vol): &(f64, vol_lsv::Repriced)| SmilePoint {
            strike: k.exp(),
            market: vol.market,
            model: vol.model.value(),
            bid: None,
            ask: None,
        };
        report.joint.index_smiles.push(SmileFit { maturity, points: smile.vols.iter().map(point).collect() });
    }
    if !misses.is_empty() {
        let rms = (misses.iter().map(|miss| miss * miss).sum::<f64>() / misses.len() as f64).sqrt();
        report.limits.push(format!(
            "On fresh draws, with their noise, it misses the index's smiles by {:.2} vol points rms.",
            100.0 * rms
        ));
    }
    let maturities: Vec<f64> = maturities.into_iter().filter(|&maturity| maturity >= SHORTEST_BEHAVIOUR).collect();
    let row = |row: vol_lsv::Behaviour| Behaviour {
        maturity: row.maturity,
        skew_stickiness: row.skew_stickiness.map(figure),
        forward_skew: figure(row.forward_skew),
        vol_of_vol: figure(row.vol_of_vol),
    };
    report.joint.behaviour = model.behaviour(&maturities, settings)?.into_iter().map(row).collect();
    Ok(())
}

fn vix_smile(expiry: &VixExpiry, fit: &VixFit) -> SmileFit {
    let vol = |k: f64, price: f64| Some(Moneyness(k).implied_total_vol(price)? / fit.maturity.sqrt());
    let point = |&SmileQuote { k, bid, ask }: &SmileQuote| SmilePoint {
        strike: k.exp(),
        market: expiry.smile.vol(k),
        model: fit.law.vol(k),
        bid: vol(k, bid),
        ask: vol(k, ask),
    };
    let drawn = expiry.quotes.iter().filter(|quote| quote.bid > 0.0 && VIX_STRIKES.contains(&quote.k.exp()));
    SmileFit { maturity: fit.maturity, points: drawn.map(point).collect() }
}

pub(super) fn add_vix(report: &mut Report, model: &LocalStochastic, markets: &Markets) {
    for fit in model.vix_fits() {
        let VixFit { maturity, future, basis, smile_fitted, rms_miss, quotes, inside, .. } = *fit;
        let Some(expiry) = markets.vix.iter().find(|expiry| expiry.smile.maturity() == maturity) else { continue };
        report.compare(Quantity::VixFuture, maturity, [future, fit.law.future().value()], true);
        report.compare(Quantity::VixVol, maturity, [expiry.smile.vol(0.0), fit.law.vol(0.0)], smile_fitted);
        report.joint.vix.push(VixBasis { maturity, future, basis, smile_fitted, rms_miss, quotes, inside });
        report.joint.vix_smiles.extend(smile_fitted.then(|| vix_smile(expiry, fit)));
    }
    let fitted = || report.joint.vix.iter().filter(|expiry| expiry.smile_fitted);
    let [inside, quotes] =
        fitted().fold([0, 0], |[inside, quotes], expiry| [inside + expiry.inside, quotes + expiry.quotes]);
    if quotes > 0 {
        report.limits.push(format!(
            "It prices {inside} of {quotes} monthly VIX options inside the bid-ask, from 75% to 300% of the future. \
             Weekly VIX smiles are not fitted."
        ));
    }
}
