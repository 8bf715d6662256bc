//! Which exercise style the quotes have, and their carry under it.

use crate::carry::Carry;
use crate::draft::{Draft, Setting};
use crate::early_exercise::{self, Couple, european_pair};
use crate::forwards::Given;
use crate::parity::{Pairs, couples, thinned};
use crate::underlying::Payments;
use crate::{Error, Exercise, Notice, QuoteUnit, ReadOptions, intrinsic};

/// The most expiries that a chain may have.
const MAX_EXPIRIES: usize = 2_000;
/// The strikes of an expiry on which a style is tried.
const TRIED_STRIKES: usize = 24;
/// What one impossible quote adds to a style's misfit: as much as a pair that misses parity by seven spreads.
const IMPOSSIBLE: f64 = 4.0;
/// A guess stands unless the other style's misfit is less by this much, and under this share of it.
const DECISIVE: f64 = 10.0;
const DECISIVE_SHARE: f64 = 0.5;
/// Above this yield, and this share of the spot paid by the last expiry, the dates of dividends matter.
const LARGE_YIELD: f64 = 0.02;
const LARGE_DIVIDEND: f64 = 0.005;

/// Cleans and sorts the drafts, and finds their style and their carry. What that has to say goes to `setting`.
pub(crate) fn settle(
    drafts: &mut [Draft],
    setting: &mut Setting,
    options: &ReadOptions,
) -> Result<Option<(Carry, Payments)>, Error> {
    if drafts.len() > MAX_EXPIRIES {
        return Err(Error::TooLarge { limit: MAX_EXPIRIES, unit: "expiries" });
    }
    drafts.sort_by(|a, b| a.maturity.total_cmp(&b.maturity).then_with(|| a.root.cmp(&b.root)));
    let conflicts: usize = drafts.iter_mut().map(|draft| draft.clean(&mut setting.counts)).sum();
    if conflicts > 0 {
        let text = format!("{conflicts} options are quoted twice at different prices, and the tighter quote is kept");
        let cure =
            "; if the file mixes roots or moments, name that column with {column root=NAME} or {column date=NAME}";
        setting.notices.push(Notice::warning("quoted_twice", text).then(cure).with_figure("options", conflicts as f64));
    }
    if drafts.iter().all(|draft| draft.quotes.is_empty()) {
        return Ok(None);
    }
    let payments = Payments::new(&options.dividends, setting)?;
    let given = Given { drafts, setting, options, payments: &payments };
    let mut carry = choose(given)?;
    if carry.exercise == Exercise::American && setting.unit == QuoteUnit::Price {
        carry.notices.extend(of_conversion(given, &carry));
    }
    setting.notices.extend(std::mem::take(&mut carry.notices));
    setting.exercise = carry.exercise;
    Ok(Some((carry, payments)))
}

fn choose(given: Given<'_>) -> Result<Carry, Error> {
    let Setting { exercise: guess, exercise_is_guessed, unit, is_vix, on_coin, .. } = *given.setting;
    let european = Carry::european(given)?;
    let is_open = exercise_is_guessed && !is_vix && !on_coin;
    if unit != QuoteUnit::Price || guess == Exercise::European && !is_open {
        return Ok(Carry { exercise: guess, ..european });
    } else if !is_open {
        return early_exercise::solve(given, &european);
    }
    let european_misfit = misfit(given, &european)?;
    if guess == Exercise::European && european_misfit < DECISIVE {
        return Ok(european);
    }
    let american = match early_exercise::solve(given, &european) {
        Err(_) if guess == Exercise::European => return Ok(european),
        solved => solved?,
    };
    let american_misfit = misfit(given, &american)?;
    let ((guessed, own), (mut other, others)) = match guess {
        Exercise::European => ((european, european_misfit), (american, american_misfit)),
        Exercise::American => ((american, american_misfit), (european, european_misfit)),
    };
    if others > (own - DECISIVE).min(DECISIVE_SHARE * own) {
        return Ok(guessed);
    }
    let (style, cure) = match other.exercise {
        Exercise::European => ("European", "; if they are not, pass {exercise american}"),
        Exercise::American => ("American", "; if they are not, pass {exercise european}"),
    };
    let notice = Notice::info("exercise_detected", format!("the prices in the money are those of {style} options"));
    other.notices.push(notice.then(cure).with_figure("misfit", others).with_figure("other_misfit", own));
    Ok(other)
}

/// How far the quotes are from being of `carry`'s style. As European prices, calls less puts must lie on a line, and
/// calls or puts alone must keep their bounds.
fn misfit(given: Given<'_>, carry: &Carry) -> Result<f64, Error> {
    let mut total = 0.0;
    for (draft, term) in given.drafts.iter().zip(&carry.terms) {
        let Some(term) = *term else { continue };
        let mut valuer = carry.valuer(term, QuoteUnit::Price, given.payments)?;
        let tried: Vec<Couple> = thinned(&couples(&draft.quotes).collect::<Vec<_>>(), TRIED_STRIKES);
        total += match carry.exercise {
            Exercise::European => Pairs::new(tried.as_flattened()).misfit(),
            Exercise::American => {
                Pairs::of(tried.iter().filter_map(|couple| european_pair(&mut valuer, couple)).collect()).misfit()
            }
        };
        if draft.is_one_kind() {
            total += IMPOSSIBLE * intrinsic::impossible(&thinned(&draft.quotes, TRIED_STRIKES), &mut valuer) as f64;
        }
    }
    Ok(total)
}

/// Says at what carry American quotes become European, and whether that lacks dividends that matter.
fn of_conversion(given: Given<'_>, carry: &Carry) -> Vec<Notice> {
    let converted = Notice::info("american_converted", "the options are taken to be American")
        .then(" ({exercise}), and the early exercise premium is taken off their prices");
    let Some((spot, &last)) = carry.spot.zip(carry.terms.iter().flatten().last()) else { return vec![converted] };
    let implied = given.payments.implied_yield(spot, last);
    // Rounded here, so that no zero is shown with a sign.
    let shown = (1e4 * implied).round() / 100.0 + 0.0;
    let text = format!(
        "; to the last expiry the rate is {:.2}%, and the yield with the borrow {shown:.2}%",
        100.0 * last.rate
    );
    let beside = if given.payments.is_empty() { "" } else { " beside the dividends" };
    let converted = converted.then_text(text + beside).with_figure("rate", last.rate).with_figure("yield", implied);
    let lacks_dividends =
        given.payments.is_empty() && implied > LARGE_YIELD && implied * last.maturity > LARGE_DIVIDEND;
    let undated = lacks_dividends.then(|| {
        let text = format!(
            "the yield of {shown:.2}% is taken as paid daily; if it is paid in cash dividends, calls are exercised \
             before them, and vols can be off by half a point"
        );
        Notice::warning("dividends_not_given", text)
            .then("; pass {dividends DATE=AMOUNT}")
            .with_figure("yield", implied)
    });
    [converted].into_iter().chain(undated).collect()
}
