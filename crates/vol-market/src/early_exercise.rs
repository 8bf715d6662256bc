//! The carry of American options: the one at which their European values obey put-call parity.
//!
//! The early exercise premium depends on the rate, the forward and the spot, and they are read from prices that have
//! it taken off. So all are solved together. Each round linearises parity's residuals in the forward and the
//! rate, and writes them as European pairs, so that the robust European fit takes a step of Newton's method.

use crate::carry::Carry;
use crate::forwards::{Given, implied_spot, later_term};
use crate::parity::{ANY_RATE, Estimate, Pair, Pairs, couples, thinned};
use crate::underlying::Term;
use crate::valuer::Valuer;
use crate::{Error, Exercise, Notice, Quote, QuoteUnit};

const MAX_ROUNDS: usize = 25;
/// The relative change in every forward and discount factor under which the iteration has settled.
const TOLERANCE: f64 = 1e-5;
/// The same, above which one that has run out of rounds is reported.
const UNSETTLED: f64 = 1e-3;
/// The fewest and the most strikes of an expiry that are converted in each round.
const FEW_STRIKES: usize = 4;
const MANY_STRIKES: usize = 16;
/// A strike is left out once its cheaper option is under this share of the one at the money.
const NEAR_THE_MONEY: f64 = 0.1;
/// So it is if the dearer one's value over exercise is under this share of the cheaper: it shows the spot, not the rate.
const NEAR_EXERCISE: f64 = 0.2;
/// The change in the rate, and in the forward's growth, that measures the residuals' slopes.
const BUMP: f64 = 0.002;
/// The slopes are measured anew while the carry changes by more than this.
const STALE_SLOPES: f64 = 5e-4;
/// A pair is taken to show at least this share of an error in the forward. The premium absorbs the rest.
const MIN_SHOWN: f64 = 0.1;
/// The most that one round changes a rate by.
const MAX_RATE_STEP: f64 = 0.03;
/// Steps are halved whenever a round's change is over this share of the one before.
const SLOW_PROGRESS: f64 = 0.9;
/// The share by which a premium may be off, since vols are not flat and dividends not all known.
const MODEL_ERROR: f64 = 0.15;
/// The yield of a share before its quotes are seen; and the same beside dividends that are known.
const ANY_YIELD: Estimate = Estimate { value: 0.01, error: 0.015 };
const ANY_BORROW: Estimate = Estimate { value: 0.0, error: 0.01 };
/// The relative error of a spot.
const SPOT_ERROR: f64 = 0.002;
/// Parity at an expiry nearer than this, in years, gives the spot better than a file does.
const SHORT_EXPIRY: f64 = 0.1;

/// A call and a put of one strike.
pub(crate) type Couple = [Quote; 2];

/// `couple` as European options. Both premiums are at the vol of the cheaper, which tells it more sharply.
pub(crate) fn european_pair(valuer: &mut Valuer, couple: &Couple) -> Option<Pair> {
    let outer = &couple[usize::from(couple[1].mid() < couple[0].mid())];
    let vol = valuer.vol(outer, outer.mid()).ok()?;
    let ([of_call, of_put], pair) = (couple.map(|quote| valuer.premium(&quote, vol)), Pair::new(couple));
    let slack = pair.slack.hypot(MODEL_ERROR * (of_call + of_put));
    Some(Pair { difference: pair.difference - of_call + of_put, slack, ..pair })
}

/// How a pair's miss of parity moves with the carry, told against a European pair's.
#[derive(Clone, Copy)]
struct Slopes {
    /// The share of a change in the forward that it shows.
    shown: f64,
    /// The forward less the strike of the European pair that moves with the rate as it does, over `shown`.
    lever: f64,
}

/// The strikes that show the carry best: near the money, and far from exercise at `spot`.
fn telling(quotes: &[Quote], spot: f64) -> Vec<Couple> {
    let cheaper = |couple: &Couple| couple[0].mid().min(couple[1].mid());
    let dearer = |couple: &Couple| couple[0].mid().max(couple[1].mid());
    let mut all: Vec<Couple> = couples(quotes).collect();
    all.sort_by(|a, b| dearer(a).total_cmp(&dearer(b)));
    let least = all.first().map_or(0.0, |couple| NEAR_THE_MONEY * cheaper(couple));
    let tells = |couple: &Couple| {
        let over_exercise = dearer(couple) - (spot - couple[0].strike).abs();
        cheaper(couple) >= least && over_exercise >= NEAR_EXERCISE * cheaper(couple)
    };
    let ranked = all.iter().enumerate().filter(|(rank, couple)| *rank < FEW_STRIKES || tells(couple));
    let mut kept: Vec<Couple> = ranked.map(|(_, couple)| *couple).collect();
    kept.sort_by(|a, b| a[0].strike.total_cmp(&b[0].strike));
    thinned(&kept, MANY_STRIKES)
}

struct Solver<'a> {
    given: Given<'a>,
    samples: Vec<Vec<Couple>>,
    /// For each of the samples.
    slopes: Vec<Vec<Option<Slopes>>>,
}

fn known_terms(carry: &Carry) -> Vec<Term> {
    carry.terms.iter().flatten().copied().collect()
}

/// The price at which the options are exercised today; `None` for futures, and if there is no forward.
fn exercise_spot(given: Given<'_>, carry: &Carry) -> Result<Option<f64>, Error> {
    let Some(index) = carry.terms.iter().position(Option::is_some).filter(|_| !given.setting.on_future) else {
        return Ok(None);
    };
    let (terms, quotes) = (known_terms(carry), &given.drafts[index].quotes);
    let mut implied = implied_spot(&terms, given.payments);
    if later_term(&terms).is_none() {
        // One expiry shows no yield, but no option is offered for less than its exercise brings.
        let bounds = couples(quotes).map(|[call, put]| (put.strike - put.ask, call.strike + call.ask));
        let (low, high) =
            bounds.fold((0.0, f64::INFINITY), |all: (f64, f64), one| (all.0.max(one.0), all.1.min(one.1)));
        implied = if low <= high { implied.clamp(low, high) } else { implied };
    }
    let is_sharp = terms[0].maturity < SHORT_EXPIRY && couples(quotes).count() >= FEW_STRIKES;
    let usual = given.spot(implied, &terms[0], &mut Default::default())?;
    Ok(Some(if is_sharp && given.options.spot.is_none() { implied } else { usual }))
}

impl Solver<'_> {
    /// What the growth of the forwards says of the rate, since yields are small.
    fn rate_by_growth(&self, carry: &Carry) -> Option<Estimate> {
        let Given { setting, options, payments, drafts } = self.given;
        let terms = known_terms(carry);
        let (spot, last) = (carry.spot?, *terms.last()?);
        if options.spot.or(setting.spot).is_none() {
            later_term(&terms)?;
        }
        let usual = match options.dividend_yield.or(drafts.last()?.dividend_yield) {
            Some(value) => Estimate { value, ..ANY_BORROW },
            None if payments.is_empty() => ANY_YIELD,
            None => ANY_BORROW,
        };
        let surprise = payments.implied_yield(spot, last) - usual.value;
        // A share that is hard to borrow breaks the rule, so the more the quotes disagree, the less it counts.
        let error = usual.error.hypot(SPOT_ERROR / last.maturity).hypot(0.5 * surprise);
        (error < ANY_RATE.error).then_some(Estimate { value: last.rate - surprise, error })
    }

    /// The samples of expiry `index` as European pairs, each with its miss of parity at `term` for its difference.
    fn misses(&self, carry: &Carry, index: usize, term: Term) -> Result<Vec<Option<Pair>>, Error> {
        let mut valuer = carry.valuer(term, QuoteUnit::Price, self.given.payments)?;
        let miss =
            |pair: Pair| Pair { difference: pair.difference - term.discount() * (term.forward - pair.strike), ..pair };
        Ok(self.samples[index].iter().map(|couple| european_pair(&mut valuer, couple).map(miss)).collect())
    }

    /// The European pairs that miss parity near `carry` as the American ones of expiry `index` do.
    fn linearised(&mut self, carry: &Carry, index: usize, measure: bool) -> Result<Pairs, Error> {
        let Some(term) = carry.terms[index] else { return Ok(Pairs::new(&[])) };
        let (misses, discount) = (self.misses(carry, index, term)?, term.discount());
        if measure {
            // Towards the middle of the range of rates, so as to stay inside it.
            let rate_bump = BUMP.copysign(0.25 - term.rate);
            let forward_bump = BUMP * term.maturity * term.forward;
            let by_forward = self.misses(carry, index, Term { forward: term.forward + forward_bump, ..term })?;
            let by_rate = self.misses(carry, index, Term { rate: term.rate + rate_bump, ..term })?;
            let slopes = |sample: usize| {
                let gain = |bumped: &[Option<Pair>]| Some(bumped[sample]?.difference - misses[sample]?.difference);
                let shown = (-gain(&by_forward)? / (forward_bump * discount)).max(MIN_SHOWN);
                let lever = gain(&by_rate)? / (rate_bump * term.maturity * discount * shown);
                Some(Slopes { shown, lever })
            };
            self.slopes[index] = (0..misses.len()).map(slopes).collect();
        }
        let pair = |(slopes, miss): (&Option<Slopes>, Option<Pair>)| {
            let (Slopes { shown, lever }, miss) = ((*slopes)?, miss?);
            let difference = miss.difference / shown + discount * lever;
            Some(Pair { strike: term.forward - lever, difference, slack: miss.slack / shown, ..miss })
        };
        Ok(Pairs::of(self.slopes[index].iter().zip(misses).filter_map(pair).collect()))
    }

    fn settled(&self, pairs: &[Pairs], discounts: &[Option<Estimate>], prior: Estimate) -> Result<Carry, Error> {
        let carry = Carry::of_pairs(self.given, pairs, discounts, prior)?;
        Ok(Carry { exercise: Exercise::American, spot: exercise_spot(self.given, &carry)?, ..carry })
    }

    fn round(&mut self, carry: &Carry, measure: bool) -> Result<Carry, Error> {
        let pairs = (0..self.samples.len()).map(|index| self.linearised(carry, index, measure));
        let pairs: Vec<Pairs> = pairs.collect::<Result<_, _>>()?;
        let discounts: Vec<Option<Estimate>> = pairs.iter().map(Pairs::discount).collect();
        let prior = self.rate_by_growth(carry).filter(|_| discounts.iter().any(Option::is_some));
        self.settled(&pairs, &discounts, prior.unwrap_or(ANY_RATE))
    }
}

/// The carry that is `share` of the way from `old` to `new`, or less if a rate would leap.
fn towards(old: &Carry, mut new: Carry, share: f64) -> Carry {
    let both = old.terms.iter().zip(&new.terms).filter_map(|(old, new)| old.zip(*new));
    let share = both.map(|(old, new)| MAX_RATE_STEP / (new.rate - old.rate).abs()).fold(share, f64::min);
    let between = |old: f64, new: f64| old + share * (new - old);
    for (old, new) in old.terms.iter().zip(&mut new.terms).filter_map(|(old, new)| old.zip(new.as_mut())) {
        (new.forward, new.rate) = (between(old.forward, new.forward), between(old.rate, new.rate));
    }
    Carry { spot: old.spot.zip(new.spot).map(|(old, new)| between(old, new)).or(new.spot), ..new }
}

/// The largest relative change in a forward or a discount factor.
fn change(old: &Carry, new: &Carry) -> f64 {
    let of = |(old, new): (&Option<Term>, &Option<Term>)| {
        let (old, new) = old.zip(*new)?;
        Some((new.forward / old.forward - 1.0).abs().max((new.rate - old.rate).abs() * old.maturity))
    };
    old.terms.iter().zip(&new.terms).filter_map(of).fold(0.0, f64::max)
}

/// The carry of American options. `european` is theirs if early exercise is ignored.
pub(crate) fn solve(given: Given<'_>, european: &Carry) -> Result<Carry, Error> {
    let spot = exercise_spot(given, european)?;
    let sample = |index: usize| {
        let exercised_at = spot.or(european.terms[index].map(|term| term.forward));
        exercised_at.map_or_else(Vec::new, |spot| telling(&given.drafts[index].quotes, spot))
    };
    let count = given.drafts.len();
    let mut solver = Solver { given, samples: (0..count).map(sample).collect(), slopes: vec![Vec::new(); count] };
    // The premium bends parity's slope far more than its level, so the growth of the forwards is the better start.
    let unconverted: Vec<Pairs> = solver.samples.iter().map(|couples| Pairs::new(couples.as_flattened())).collect();
    let mut carry = solver.settled(&unconverted, &[], ANY_RATE)?;
    if let Some(rate) = solver.rate_by_growth(&carry).filter(|_| solver.samples.iter().any(|sample| sample.len() > 1)) {
        carry = solver.settled(&unconverted, &[], rate)?;
    }
    let (mut moved, mut share) = (f64::INFINITY, 1.0);
    for _ in 0..MAX_ROUNDS {
        let next = solver.round(&carry, moved > STALE_SLOPES)?;
        let before = std::mem::replace(&mut moved, change(&carry, &next));
        share = if moved > SLOW_PROGRESS * before { 0.5 * share } else { f64::min(1.25 * share, 1.0) };
        carry = towards(&carry, next, share);
        if share * moved < TOLERANCE {
            break;
        }
    }
    if moved > UNSETTLED {
        let text = format!(
            "the forwards and rates of these American options do not settle, and may be off by {:.1}% of the forward",
            100.0 * moved
        );
        let notice = Notice::warning("carry_unsettled", text).then("; pass {rate} and {spot}");
        carry.notices.push(notice.with_figure("change", moved));
    }
    Ok(carry)
}
