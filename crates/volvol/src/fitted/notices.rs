//! What a user should know of a fit.

use vol_bs::VariancePoint;
use vol_market::Chain;
use vol_math::notice::{Notice, Notices};
use vol_smile::{PutWing, Surface, check_calendars, variance_swap};

use super::options::{FitOptions, SurfaceKind};
use super::slice::FittedSlice;

/// The share of an expiry's quotes that a fit may miss without a warning.
const MOST_MISSED: f64 = 0.1;
/// How near in vol a variance swap must be to its quote to be matched.
const MATCHED: f64 = 2e-4;
/// Such a quote speaks for expiries up to this many times its maturity.
const VOUCHED: f64 = 1.1;

/// A warning about `slices`, placed at the one of worst `score`; `None` if there are none. `text` is given their names,
/// worst first, each with its score as a percent.
fn about_worst<'a>(
    code: &str,
    slices: impl Iterator<Item = &'a FittedSlice>,
    score: impl Fn(&FittedSlice) -> f64,
    text: impl FnOnce(&str) -> String,
) -> Option<Notice> {
    const NAMED: usize = 3;
    let mut slices: Vec<&FittedSlice> = slices.collect();
    slices.sort_by(|a, b| score(b).total_cmp(&score(a)));
    let worst = slices.first()?;
    let name = |fitted: &&FittedSlice| format!("{} ({:.0}%)", fitted.slice.label(), 100.0 * score(fitted));
    let mut names = slices.iter().take(NAMED).map(name).collect::<Vec<_>>().join(", ");
    if slices.len() > NAMED {
        names += &format!(" and {} more", slices.len() - NAMED);
    }
    let notice = Notice::warning(code, text(&names)).at_expiry(worst.slice.label());
    Some(notice.with_figure("share", score(worst)).with_figure("expiries", slices.len() as f64))
}

/// The chain's notices, then those of its fit.
pub(super) fn of(chain: &Chain, surface: &dyn Surface, slices: &[FittedSlice], options: &FitOptions) -> Notices {
    let kind = options.surface.unwrap_or_default();
    let mut notices: Notices = chain.notices().iter().cloned().collect();
    let swaps = if let Some(PutWing::Matched(swaps)) = &options.put_wing { &swaps[..] } else { &[] };
    // Up to the last of them, the quotes of variance swaps stand in for the missing strikes.
    let vouched = swaps.last().map_or(0.0, |last| VOUCHED * last.maturity);
    notices.extend(thin_wings(&slices[slices.partition_point(|fitted| fitted.slice.maturity < vouched)..]));
    notices.extend(unmatched(surface, swaps));
    let missed = |fitted: &FittedSlice| 1.0 - fitted.inside_share();
    let outside = slices.iter().filter(|fitted| missed(fitted) > MOST_MISSED);
    notices.extend(about_worst("outside_bid_ask", outside, missed, |names| {
        let cause = match kind {
            SurfaceKind::Flexible => "they contradict other strikes or expiries, as stale quotes or a wrong forward do",
            SurfaceKind::Svi | SurfaceKind::Ssvi => "so few parameters cannot follow them, and the flexible fit can",
        };
        format!("the fit is outside the bid-ask for many quotes of {names}: {cause}")
    }));
    if kind == SurfaceKind::Svi && !chain.is_vix() {
        let smiles: Vec<_> = slices.iter().map(|fitted| &fitted.smile).collect();
        let crossing = |error| Notice::warning("smiles_cross", format!("the SVI smiles cross: {error}"));
        notices.extend(check_calendars(&smiles).err().map(crossing));
    }
    notices
}

fn thin_wings(slices: &[FittedSlice]) -> Option<Notice> {
    let thin = || slices.iter().filter(|fitted| fitted.is_thin());
    let open = |fitted: &FittedSlice| {
        let vol = fitted.variance_swap.vol();
        (vol - fitted.variance_swap_low).max(fitted.variance_swap_high - vol)
    };
    let effect = thin().map(open).fold(0.0, f64::max);
    let text = |names: &str| {
        format!(
            "thin wings: much of the variance swap is extrapolated from beyond the last quotes for {names}; that leaves \
             it, and all that rests on it, open by up to {:.2} vol points",
            100.0 * effect
        )
    };
    let notice = about_worst("thin_wings", thin(), |fitted| fitted.variance_swap.extrapolated_share, text)?;
    Some(notice.then("; use a chain with more strikes, or give {variance_swap TENOR=VOL}").with_effect(effect))
}

/// A warning about the one of `swaps` that `surface` is furthest from, unless all are matched.
fn unmatched(surface: &dyn Surface, swaps: &[VariancePoint]) -> Option<Notice> {
    let fitted = |swap: &VariancePoint| Some((*swap, variance_swap(&surface.smile(swap.maturity).ok()?).ok()?.vol()));
    let miss = |(swap, vol): &(VariancePoint, f64)| (vol - swap.vol).abs();
    let worst = swaps.iter().filter_map(fitted).max_by(|a, b| miss(a).total_cmp(&miss(b)));
    let (VariancePoint { maturity, vol: quote }, vol) = worst.filter(|worst| miss(worst) > MATCHED)?;
    let text = format!(
        "the variance swap of {maturity:.4} years is fitted at {:.2}%, not at its quote of {:.2}%: no put wing beyond \
         the listed strikes gives that quote together with the options and the other quotes",
        100.0 * vol,
        100.0 * quote
    );
    let notice = Notice::warning("variance_swap_unmatched", text).with_effect(vol - quote);
    Some(notice.with_figure("maturity", maturity).with_figure("quote", quote).with_figure("fit", vol))
}
