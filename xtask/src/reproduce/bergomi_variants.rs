//! Bergomi, Smile Dynamics II: what the paper describes and gives no figures for.

use volvol::fwdvar::{Bergomi, CallSpreadTarget, NFactor, Setting, Skew, TwoFactor, VolOfVolSpread};
use volvol::mc::Settings;

use super::bergomi::{HALVED, MONTH, exotics, flat, uncontrolled};
use super::report::{Report, within};
use crate::Outcome;

fn convexity(report: &mut Report) -> Outcome {
    let fitted = flat(TwoFactor::PAPER, Skew::Constant(0.075))?.fit_convexity(0.17)?;
    let mut slices = fitted.slices().ok_or("the model has no slices")?.clone();
    slices.steps = Some(20);
    let fine = Bergomi::new(fitted.curve().clone(), TwoFactor::PAPER, Setting::Discrete(slices))?;
    let vols = fine.smile(0.0..=MONTH, &[0.95_f64.ln(), 0.0, 1.05_f64.ln()], &uncontrolled(1 << 20))?;
    let [low, middle, high] = [0, 1, 2].map(|strike| 100.0 * vols[strike].value());
    report.reference("3.2: convex slice in fine steps, at-the-money vol", within(17.0, 0.03), middle);
    report.reference("3.2: convex slice in fine steps, skew", within(7.5, 0.03), low - high);
    Ok(())
}

fn vols_by_period(report: &mut Report) -> Outcome {
    let model = flat(NFactor::PAPER.with_omegas(&[3.0, 2.0, 1.0])?, Skew::Constant(0.0))?;
    for (period, omega) in [(1.0, 3.0), (2.0, 2.0), (6.0, 1.0)] {
        let ours = 2.0 * model.vol_of_vol(period * MONTH..=(period + 1.0) * MONTH)?.value();
        report.reference(&format!("2.4: vol of the variance {period} months away"), within(omega, 1e-9), ours);
    }
    Ok(())
}

fn bid_and_offer(report: &mut Report, mid: &Bergomi) -> Outcome {
    let [bid, offer] = mid.at_bid_and_offer(VolOfVolSpread::Share(0.2))?;
    let napoleon = |model| Outcome::Ok(100.0 * exotics(model, &Settings::paths(1 << 16))?[1].value());
    report.below("4.1: Napoleon at the bid of vol of vol, against the offer", napoleon(&offer)?, napoleon(&bid)?);
    let cost = VolOfVolSpread::HedgingCost { spread: 0.005, tenor: 1.0, interval: MONTH };
    let [bid, offer] = mid.at_bid_and_offer(cost)?;
    let vol = |model: &Bergomi| Outcome::Ok(model.variance_option_vol(1.0, 250, &Settings::paths(1 << 14))?.value());
    report.below("5.6: variance option vol at Leland's bid, against mid", vol(mid)?, vol(&bid)?);
    report.below("5.6: the same at mid, against Leland's offer", vol(&offer)?, vol(mid)?);
    Ok(())
}

fn long_cliquets(report: &mut Report, full: &Bergomi) -> Outcome {
    let (halved, unseen) = (full.with_factors(HALVED)?, Settings::paths(1 << 18).with_seed(1));
    let target = |period| {
        Outcome::Ok(CallSpreadTarget::new(period, 3.0, halved.call_spread_cliquet(period, 3.0, &unseen)?.value()))
    };
    let fitted = full.fit_long_cliquets(&[target(0.25)?, target(1.5)?])?;
    let gap = fitted.skew(1.0, &unseen)?.value() - halved.skew(1.0, &unseen)?.value();
    report.reference("4.3: one-year skew from two cliquets, miss in points", within(0.0, 0.03), 100.0 * gap);
    Ok(())
}

pub(super) fn reproduce(report: &mut Report) -> Outcome {
    report.note("What the paper describes without figures, by section:");
    let full = flat(TwoFactor::PAPER, Skew::Constant(0.05))?;
    vols_by_period(report)?;
    convexity(report)?;
    bid_and_offer(report, &full)?;
    long_cliquets(report, &full)
}
