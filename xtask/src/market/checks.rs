//! What the surface of any chain must deliver.

use std::fmt::Display;
use std::time::Instant;

use volvol::market::{self, Chain, Rejection, Slice};
use volvol::smile::{Smile, check_butterflies, check_calendars, variance_swap_by_d2};
use volvol::{FittedChain, SurfaceKind, TermSheet};

use super::report::Report;
use super::{published, steadiness};
use crate::Outcome;

/// The shares inside the bid-ask that a Cboe download of S&P 500 options must reach, in and out of sample.
const INSIDE: f64 = 0.99;
const INSIDE_LEFT_OUT: f64 = 0.97;
/// Down to this, a share under the target for strikes left out is a known shortfall.
const LEAST_LEFT_OUT: f64 = 0.96;
/// The strikes of an expiry in a near-the-money download.
const CUT: usize = 16;
/// A full download has strikes under this share of the spot, beyond a year.
const FAR_STRIKE: f64 = 0.3;

/// Two-sided quotes inside the bid-ask, out of all of them.
#[derive(Clone, Copy)]
struct Tally {
    inside: usize,
    all: usize,
}

impl Tally {
    /// Prices the quotes of `chain` whose index is `counted` on the surface of `fitted`.
    fn of(chain: &Chain, fitted: &FittedChain, counted: impl Fn(usize) -> bool) -> Outcome<Self> {
        let mut tally = Self { inside: 0, all: 0 };
        for slice in chain.slices() {
            let smile = fitted.surface().smile(slice.maturity)?;
            for (_, quote) in slice.quotes.iter().enumerate().filter(|(i, quote)| counted(*i) && quote.is_two_sided()) {
                let fit = slice.quoted_price(quote, smile.otm_price(slice.normalised(quote).k));
                tally.inside += usize::from((quote.bid..=quote.ask).contains(&fit));
                tally.all += 1;
            }
        }
        Ok(tally)
    }

    fn share(self) -> f64 {
        self.inside as f64 / self.all as f64
    }
}

impl Display for Tally {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:.2}% of {}", 100.0 * self.share(), self.all)
    }
}

/// `read` reads the chain again, for the timing. `is_cboe` says that it is a download of Cboe's.
pub(crate) fn check_chain(
    chain: Chain,
    is_cboe: bool,
    read: impl Fn() -> Result<Chain, market::Error>,
    report: &mut Report,
) -> Outcome {
    let fitted = FittedChain::fit(chain)?;
    let (chain, sheet) = (fitted.chain(), TermSheet::new(&fitted));
    let date = chain.date().map_or_else(|| "no date".into(), |date| date.to_string());
    println!("  {}, {date}, {} expiries", chain.symbol().unwrap_or("no symbol"), chain.slices().len());
    let is_spx = chain.symbol() == Some("SPX");

    check_fit(&fitted, is_spx, report)?;
    check_arbitrage(&fitted, report)?;
    let mut gap = 0.0_f64;
    for slice in fitted.slices() {
        gap = gap.max((variance_swap_by_d2(&slice.smile)?.variance - slice.variance_swap.variance).abs());
    }
    report.check("log strip against d2 integral", format!("{gap:.0e} apart at most"), gap <= 1e-8);
    check_cut(&fitted, is_spx, report)?;
    let reaches_far = |slice: &Slice| slice.maturity > 1.0 && slice.quotes[0].strike < FAR_STRIKE * chain.spot();
    if !chain.is_vix() {
        steadiness::check(&fitted, is_spx && is_cboe && chain.slices().iter().any(reaches_far), report)?;
    }
    published::check_terms(&sheet, report);

    let seconds = fastest(|| Ok(TermSheet::new(&FittedChain::fit(read()?)?)))?;
    // Times are shown and never checked, as a busy machine would fail them.
    report.figure("read, fit and quote", format!("{seconds:.3} s"));
    if chain.slices().len() >= 40 {
        let quarter: Vec<&Slice> = chain.slices().iter().step_by(4).collect();
        let fewer = chain.filtered(|slice, _| quarter.iter().any(|kept| kept.maturity == slice.maturity))?;
        let each = |chain: &Chain| Ok(fastest(|| Ok(FittedChain::fit(chain.clone())?))? / chain.slices().len() as f64);
        let (all, few): (Outcome<f64>, _) = (each(chain), each(&fewer));
        // Linear growth gives 1 and quadratic growth 4.
        let ratio = all? / few?;
        report.figure("time an expiry, at 4 times as many", format!("{ratio:.2} times"));
    }
    Ok(())
}

fn fastest<T>(job: impl Fn() -> Outcome<T>) -> Outcome<f64> {
    (0..3).try_fold(f64::MAX, |least, _| {
        let start = Instant::now();
        job().map(|_| least.min(start.elapsed().as_secs_f64()))
    })
}

fn check_fit(fitted: &FittedChain, is_spx: bool, report: &mut Report) -> Outcome {
    use Rejection::{Expired, InTheMoney, NoAsk, OtherDate, OtherSymbol};
    let chain = fitted.chain();
    // Whatever the reader dropped for another reason is a miss, though some of it is in the money or one-sided.
    let excused = [Expired, InTheMoney, NoAsk, OtherDate, OtherSymbol];
    let dropped: usize = chain.counts().rejected.iter().filter(|row| !excused.contains(row.0)).map(|row| row.1).sum();
    let kept = Tally::of(chain, fitted, |_| true)?;
    let tally = Tally { all: kept.all + dropped, ..kept };
    let found = format!("{tally}, {dropped} of them dropped");
    report.check_if(is_spx, "inside the bid-ask", found, tally.share() >= INSIDE);
    if let Some(most) = published::missed_by_first_release(chain) {
        let missed = kept.all - kept.inside;
        report.check("  outside it", format!("{missed}, and {most} in version 0.1"), missed <= most);
    }

    // Each strike is left out once.
    let half = |parity: usize| {
        let fitted = FittedChain::fit(chain.filtered(|_, index| index % 2 != parity)?)?;
        Tally::of(chain, &fitted, |index| index % 2 == parity)
    };
    let (odd, even) = (half(1)?, half(0)?);
    let both = Tally { inside: odd.inside + even.inside, all: odd.all + even.all };
    let found = format!("{both} (2nd, 4th, ...: {odd}; 1st, 3rd, ...: {even})");
    let name = "inside when left out of the fit";
    if is_spx {
        let target = format!("{:.0}%", 100.0 * INSIDE_LEFT_OUT);
        report.aim(name, found, &target, both.share() >= INSIDE_LEFT_OUT, both.share() >= LEAST_LEFT_OUT);
    } else {
        report.figure(name, found);
    }

    let compact = |kind| Tally::of(chain, &FittedChain::fit_with(chain.clone(), kind)?, |_| true);
    report.figure(
        "inside by SVI, and by SSVI",
        format!("{}, {}", compact(SurfaceKind::Svi)?, compact(SurfaceKind::Ssvi)?),
    );
    Ok(())
}

/// At each expiry and, for one underlying, at three times in each gap and at several before and after all of them.
fn check_arbitrage(fitted: &FittedChain, report: &mut Report) -> Outcome {
    let (surface, is_vix) = (fitted.surface(), fitted.chain().is_vix());
    let mut times: Vec<f64> = fitted.slices().iter().map(|fitted| fitted.slice.maturity).collect();
    if !is_vix {
        let (first, last) = (times[0], times[times.len() - 1]);
        let gaps =
            times.windows(2).flat_map(|pair| [0.01, 0.5, 0.9].map(|share| pair[0] + share * (pair[1] - pair[0])));
        let beyond = [1e-4 * first, 0.1 * first, 0.5 * first, 1.1 * last, 3.0 * last].map(|time| time.min(100.0));
        times.extend(gaps.chain(beyond).collect::<Vec<_>>());
        times.sort_by(f64::total_cmp);
    }
    let smiles = times.iter().map(|&time| surface.smile(time)).collect::<Result<Vec<_>, _>>()?;
    let butterflies = smiles.iter().try_for_each(|smile| check_butterflies(smile));
    match butterflies.and_then(|()| if is_vix { Ok(()) } else { check_calendars(&smiles) }) {
        Ok(()) => report.check("arbitrage beyond 1e-9", format!("none at {} maturities", times.len()), true),
        Err(error) => report.check("arbitrage beyond 1e-9", error, false),
    }
    let positive = |smile: &dyn Smile| {
        let range = smile.quoted_range().unwrap_or(0.0..=0.0);
        (0..=1000).all(|i| smile.density(range.start() + (range.end() - range.start()) * f64::from(i) / 1000.0) > 0.0)
    };
    let count = fitted.slices().iter().filter(|fitted| positive(&fitted.smile)).count();
    report.check("positive density", format!("at {count} expiries"), count == fitted.slices().len());
    Ok(())
}

/// On a chain cut to the strikes nearest the money, each variance swap must be flagged or be within 2% of the whole
/// chain's.
fn check_cut(whole: &FittedChain, is_spx: bool, report: &mut Report) -> Outcome {
    let near = |slice: &Slice, index: usize| {
        let first = slice.quotes.partition_point(|quote| quote.strike < slice.forward).saturating_sub(CUT / 2);
        (first..first + CUT).contains(&index)
    };
    let cut = FittedChain::fit(whole.chain().filtered(near)?)?;
    let unflagged = || cut.slices().iter().zip(whole.slices()).filter(|(cut, _)| !cut.is_thin());
    let errors = unflagged().map(|(cut, whole)| (cut.variance_swap.vol() / whole.variance_swap.vol() - 1.0).abs());
    let (worst, flagged) = (errors.fold(0.0, f64::max), cut.slices().len() - unflagged().count());
    let warned = cut.warnings().iter().any(|warning| warning.starts_with("thin wings"));
    let found = format!("{flagged} of {} expiries flagged, the rest within {:.1}%", cut.slices().len(), 100.0 * worst);
    report.check_if(is_spx, "cut to 16 strikes", found, warned && worst < 0.02);
    Ok(())
}
