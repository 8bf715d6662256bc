//! The market beside a calibrated Bergomi model, and what the model cannot match.

use vol_fwdvar::{Bergomi, VolOfVolTarget};
use vol_mc::Settings;
use vol_smile::Surface;

use super::Calibration;
use crate::{Error, FittedSlice};

/// Misses above these, in vol, get a warning.
const LARGE_SKEW_MISS: f64 = 0.005;
const LARGE_ATM_MISS: f64 = 0.01;
const LARGE_VOL_OF_VOL_MISS: f64 = 0.05;

/// The fit of `quantity` that is furthest from the market.
fn worst(report: &Calibration, quantity: &str) -> Option<(f64, f64)> {
    let misses =
        report.fits.iter().filter(|fit| fit.quantity == quantity).map(|fit| (fit.model - fit.market, fit.maturity));
    misses.max_by(|a, b| a.0.abs().total_cmp(&b.0.abs()))
}

pub(super) fn compare_smiles(
    report: &mut Calibration,
    model: &Bergomi,
    surface: &dyn Surface,
    maturities: &[f64],
    fitted: bool,
) -> Result<(), Error> {
    // Other draws than the fit's, so that its noise is not hidden.
    let settings = Settings::paths(1 << 16).with_seed(1);
    for &maturity in maturities {
        let (market, vols) =
            (surface.smile(maturity)?, model.smile(0.0..=maturity, &[0.95_f64.ln(), 0.0, 1.05_f64.ln()], &settings)?);
        report.compare("95-105 skew", maturity, [market.skew(), vols[0].value() - vols[2].value()], fitted);
        report.compare("at-the-money vol", maturity, [market.vol(0.0), vols[1].value()], false);
        report.compare(
            "variance swap",
            maturity,
            [vol_smile::variance_swap(&market)?.vol(), model.curve().vol(maturity)],
            true,
        );
    }
    report.fits.sort_by(|a, b| a.quantity.cmp(&b.quantity));
    let cure = if fitted { "no correlations do better at this vol of vol" } else { "its correlations were not fitted" };
    for (quantity, limit, consequence) in [
        ("95-105 skew", LARGE_SKEW_MISS, cure),
        ("at-the-money vol", LARGE_ATM_MISS, "vol swaps, vanillas and cliquets inherit the gap, which --compare shows"),
    ] {
        if let Some((miss, maturity)) = worst(report, quantity).filter(|worst| worst.0.abs() > limit) {
            let miss = 100.0 * miss;
            report.warnings.push(format!(
                "Bergomi's {quantity} is {miss:+.1} points from the market's at {maturity:.2} years; {consequence}"
            ));
        }
    }
    Ok(())
}

pub(super) fn compare_vols_of_vol(
    report: &mut Calibration,
    model: &Bergomi,
    targets: &[VolOfVolTarget],
    expiries: &[&FittedSlice],
    fitted: bool,
) -> Result<(), Error> {
    for target in targets {
        let (quantity, maturity) = match *target {
            VolOfVolTarget::Vix { maturity, .. } => ("at-the-money VIX vol", maturity),
            VolOfVolTarget::VarianceSwap { tenor, .. } => ("vol of vol", tenor),
            _ => continue,
        };
        report.compare(quantity, maturity, [target.vol(), target.in_model(model)?], fitted);
    }
    for FittedSlice { slice, .. } in expiries {
        report.compare("VIX future", slice.maturity, [slice.forward, model.vix(slice.maturity)?.future()], false);
    }
    for FittedSlice { slice, smile, .. } in expiries {
        let vix = model.vix(slice.maturity)?;
        let rise = vix.vol(1.25 * vix.future())? - vix.vol(vix.future())?;
        report.compare(
            "VIX vol at 125% less at the money",
            slice.maturity,
            [smile.vol(1.25_f64.ln()) - smile.vol(0.0), rise],
            false,
        );
    }
    for quantity in ["at-the-money VIX vol", "vol of vol"] {
        if let Some((miss, maturity)) = worst(report, quantity).filter(|worst| worst.0.abs() > LARGE_VOL_OF_VOL_MISS) {
            report.warnings.push(format!(
                "Bergomi's {quantity} is {:+.1} points from the market's at {maturity:.2} years",
                100.0 * miss
            ));
        }
    }
    Ok(())
}

pub(super) fn state_limits(report: &mut Calibration, model: &Bergomi) {
    let gap = |quantity: &str, unit: f64| {
        worst(report, quantity)
            .map(|(miss, maturity)| format!(" The widest gap is {:+.1} points, at {maturity:.2} years.", unit * miss))
            .unwrap_or_default()
    };
    let mut limits = vec![
        format!(
            "Its VIX smile is nearly flat, so VIX calls far above the future come out too cheap.{}",
            gap("VIX vol at 125% less at the money", 100.0)
        ),
        format!(
            "Its VIX futures follow from the index's forward variance, and listed ones trade at a basis to that.{}",
            gap("VIX future", 1.0)
        ),
    ];
    if model.slices().is_some() {
        limits.push(format!(
            "Its slices have no convexity of their own, so with the variance swaps and the skew matched, at-the-money vols are not.{}",
            gap("at-the-money vol", 100.0)
        ));
    }
    report.limits = limits;
}
