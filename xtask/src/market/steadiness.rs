//! How well the wings and the clock fill in what a chain leaves out, and how little noise moves them.

use std::ops::RangeInclusive;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;
use volvol::market::{Chain, OtmQuote, Slice};
use volvol::smile::{MarketSettings, MarketSurface, SmileQuote, SmileQuotes, Surface, variance_swap};
use volvol::{FittedChain, FittedSlice};

use super::report::Report;
use crate::Outcome;

const POINTS: f64 = 100.0;
/// One month to two years.
const MATURITIES: RangeInclusive<f64> = 30.0 / 365.0..=2.0;
/// How far from the spot a cut chain reaches, as a share, and the error in points that it may leave.
const CUTS: [(f64, f64); 2] = [(0.2, 0.6), (0.35, 0.3)];
/// The share of expiries whose range must hold the whole chain's swap, and its greatest median width in points.
const HELD: f64 = 0.9;
const WIDEST_RANGE: f64 = 3.0;
/// The share of its spread by which a quote is moved at most, the seeds, and the points that a swap may range over.
const NOISE: f64 = 0.25;
const SEEDS: u64 = 12;
const MOST_UNSTEADY: f64 = 0.5;
/// The range in version 0.1. Up to it, a wider range than the target is a known shortfall.
const FIRST_RELEASE_UNSTEADY: f64 = 1.3;
/// The error in points that a swap to a Monday may have.
const MONDAY: f64 = 0.6;

/// These are checks on a `full` download of Cboe's, and elsewhere only figures.
pub(super) fn check(whole: &FittedChain, full: bool, report: &mut Report) -> Outcome {
    for (reach, allowed) in CUTS {
        check_cut(whole, reach, allowed, full, report)?;
    }
    if full {
        check_noise(whole, report)?;
    }
    check_mondays(whole, full, report)
}

fn check_cut(whole: &FittedChain, reach: f64, allowed: f64, full: bool, report: &mut Report) -> Outcome {
    let chain = whole.chain();
    let Ok(cut) = chain.filtered(|slice, index| (slice.quotes[index].strike / chain.spot() - 1.0).abs() <= reach)
    else {
        return Ok(());
    };
    let cut = FittedChain::fit(cut)?;
    let uncut = |maturity: f64| {
        whole.slices().iter().find(|fitted| fitted.slice.maturity == maturity).map(|fitted| fitted.variance_swap.vol())
    };
    let counted = cut.slices().iter().filter(|cut| MATURITIES.contains(&cut.slice.maturity));
    let pairs: Vec<(&FittedSlice, f64)> = counted.filter_map(|cut| Some((cut, uncut(cut.slice.maturity)?))).collect();
    if pairs.is_empty() {
        return Ok(());
    }
    let count = pairs.len() as f64;
    let squares: f64 = pairs.iter().map(|(cut, whole)| (cut.variance_swap.vol() - whole).powi(2)).sum();
    let error = POINTS * (squares / count).sqrt();
    let name = format!("cut to {:.0}% to {:.0}%", 100.0 * (1.0 - reach), 100.0 * (1.0 + reach));
    report.check_if(full, &name, format!("{error:.2} points rms, of {allowed}"), error <= allowed);

    let holds = |(cut, whole): &&(&FittedSlice, f64)| (cut.variance_swap_low..=cut.variance_swap_high).contains(whole);
    let held = pairs.iter().filter(holds).count() as f64 / count;
    let mut widths: Vec<f64> = pairs.iter().map(|(cut, _)| cut.variance_swap_high - cut.variance_swap_low).collect();
    widths.sort_by(f64::total_cmp);
    let width = POINTS * widths[widths.len() / 2];
    let found = format!("holds {:.0}% of {count} expiries, median width {width:.2} points", 100.0 * held);
    report.check_if(full, "  its low-high range", found, held >= HELD && width < WIDEST_RANGE);
    Ok(())
}

/// Each bid and its ask moved together. Forwards stay as they are, and a quote with no bid keeps none.
fn shaken(chain: &Chain, seed: u64) -> Vec<SmileQuotes> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let expiry = |slice: &Slice| {
        let moved = |OtmQuote { k, bid, ask, .. }| {
            let shift = rng.random_range(-NOISE..NOISE) * (ask - bid);
            SmileQuote { k, bid: if bid > 0.0 { (bid + shift).max(0.0) } else { 0.0 }, ask: ask + shift }
        };
        let quotes = slice.quotes.iter().map(|quote| slice.normalised(quote)).map(moved).collect();
        SmileQuotes { maturity: slice.maturity, quotes }
    };
    chain.slices().iter().map(expiry).collect()
}

fn check_noise(whole: &FittedChain, report: &mut Report) -> Outcome {
    let slices = whole.chain().slices();
    let mut settings = MarketSettings::default();
    settings.clock = whole.clock().clone();
    let swaps = |seed| {
        let surface = MarketSurface::flexible(&shaken(whole.chain(), seed), &settings)?;
        slices.iter().map(|slice| Ok(variance_swap(&surface.smile(slice.maturity)?)?.vol())).collect()
    };
    let runs: Vec<Vec<f64>> = (0..SEEDS).into_par_iter().map(swaps).collect::<Result<_, volvol::Error>>()?;
    let range = |index: usize| {
        let vols = || runs.iter().map(|run| run[index]);
        POINTS * (vols().fold(0.0, f64::max) - vols().fold(f64::MAX, f64::min))
    };
    let worst = |counted: &dyn Fn(f64) -> bool| {
        let ranges = slices.iter().enumerate().filter(|(_, slice)| counted(slice.maturity));
        let (range, slice) = ranges.map(|(index, slice)| (range(index), slice)).max_by(|a, b| a.0.total_cmp(&b.0))?;
        Some((range, format!("{range:.2} points at most in {SEEDS} seeds, at {}", slice.label())))
    };
    if let Some((range, found)) = worst(&|maturity| MATURITIES.contains(&maturity)) {
        let target = format!("{MOST_UNSTEADY} points");
        let name = "quotes moved by a quarter spread";
        report.aim(name, found, &target, range <= MOST_UNSTEADY, range <= FIRST_RELEASE_UNSTEADY);
    }
    if let Some((_, found)) = worst(&|maturity| maturity > *MATURITIES.end()) {
        report.figure("  beyond two years", found);
    }
    Ok(())
}

/// Both the curve and the surface of the chain without its Monday expiries are held against each Monday's own strip.
fn check_mondays(whole: &FittedChain, full: bool, report: &mut Report) -> Outcome {
    let is_monday = |slice: &Slice| slice.expiry.is_some_and(|day| day.weekday().to_monday_zero_offset() == 0);
    let mondays: Vec<&FittedSlice> = whole.slices().iter().filter(|fitted| is_monday(&fitted.slice)).collect();
    if mondays.is_empty() || mondays.len() == whole.slices().len() {
        return Ok(());
    }
    let others = FittedChain::fit(whole.chain().filtered(|slice, _| !is_monday(slice))?)?;
    let mut worst = 0.0_f64;
    for monday in &mondays {
        let maturity = monday.slice.maturity;
        for vol in [others.variance_curve().vol(maturity), variance_swap(&others.surface().smile(maturity)?)?.vol()] {
            worst = worst.max(POINTS * (vol - monday.variance_swap.vol()).abs());
        }
    }
    let found = format!("{worst:.2} points at most, at {} of them", mondays.len());
    report.check_if(full, "Mondays left out", found, worst <= MONDAY);
    Ok(())
}
