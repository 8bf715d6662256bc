//! Sets aside the quotes that contradict their neighbours, so that they cannot bend them.

use crate::band::Band;
use crate::expiry::Expiry;
use crate::threads;

/// How many expiries on each side have a vote.
const VOTERS: usize = 3;

/// One expiry's bid and ask at some strike, in total variance.
#[derive(Clone, Copy)]
struct Vote {
    maturity: f64,
    low: f64,
    high: f64,
}

impl Vote {
    fn mid(&self) -> f64 {
        0.5 * (self.low + self.high)
    }

    fn contradicts(&self, other: &Self) -> bool {
        if self.maturity < other.maturity { self.low > other.high } else { other.low > self.high }
    }
}

/// Whether `band` is in a calendar arbitrage and is the likelier culprit.
fn outvoted(expiries: &[Expiry], index: usize, band: &Band) -> bool {
    let own = Vote { maturity: expiries[index].maturity, low: band.low, high: band.high };
    let vote = |other: &Expiry| other.spread_at(band.k).map(|(low, high)| Vote { maturity: other.maturity, low, high });
    let earlier = expiries[..index].iter().rev().take(2 * VOTERS).filter_map(vote).take(VOTERS);
    let later = expiries[index + 1..].iter().take(2 * VOTERS).filter_map(vote).take(VOTERS);
    let votes: Vec<Vote> = earlier.chain(later).chain([own]).collect();
    let conflicts = |vote: &Vote| votes.iter().filter(|other| vote.contradicts(other)).count();
    let Some(rival) = votes.iter().filter(|other| own.contradicts(other)).max_by_key(|other| conflicts(other)) else {
        return false;
    };
    if conflicts(&own) != conflicts(rival) {
        return conflicts(&own) > conflicts(rival);
    }
    // A tie goes against the one further from the line through the undisputed expiries around them.
    let undisputed = || votes.iter().filter(|vote| conflicts(vote) == 0);
    let by_maturity = |a: &&Vote, b: &&Vote| a.maturity.total_cmp(&b.maturity);
    let before = undisputed().filter(|vote| vote.maturity < own.maturity).max_by(by_maturity);
    let after = undisputed().filter(|vote| vote.maturity > own.maturity).min_by(by_maturity);
    let (start, level, end) = match (before, after) {
        (Some(before), Some(after)) => (before.maturity, before.mid(), after),
        (Some(only), None) | (None, Some(only)) => (0.0, 0.0, only),
        (None, None) => return own.maturity > rival.maturity,
    };
    let line = |maturity: f64| level + (end.mid() - level) * (maturity - start) / (end.maturity - start);
    let distance = |vote: &Vote| (vote.mid() / line(vote.maturity)).ln().abs();
    distance(&own) > distance(rival)
}

/// The expiries without their outvoted quotes.
///
/// One that is outvoted on most of its quotes near the money is left out first, and whole. That is where a bad expiry
/// stands out, and it should have no vote in the wings.
pub(crate) fn consistent(expiries: &[Expiry], threads: usize) -> Vec<Expiry> {
    let if_sound = |&(index, expiry): &(usize, &Expiry)| {
        let deviation = expiry.typical_variance(0.0).sqrt();
        let central = || expiry.bands.iter().filter(|band| band.k.abs() < 0.5 * deviation);
        (2 * central().filter(|band| outvoted(expiries, index, band)).count() <= central().count())
            .then(|| expiry.clone())
    };
    let numbered: Vec<_> = expiries.iter().enumerate().collect();
    let voters: Vec<Expiry> = threads::map(&numbered, threads, if_sound).into_iter().flatten().collect();
    let screened = |&(index, expiry): &(usize, &Expiry)| {
        let bands: Vec<Band> = expiry.bands.iter().filter(|band| !outvoted(&voters, index, band)).copied().collect();
        let offers = expiry.offers.clone();
        (2 * bands.len() >= expiry.bands.len()).then_some(Expiry { maturity: expiry.maturity, bands, offers })
    };
    let numbered: Vec<_> = voters.iter().enumerate().collect();
    let kept: Vec<Expiry> = threads::map(&numbered, threads, screened).into_iter().flatten().collect();
    if kept.is_empty() { expiries.to_vec() } else { kept }
}
