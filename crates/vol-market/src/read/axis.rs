//! Strikes that are given as a moneyness or a delta.

use vol_bs::OptionKind;
use vol_math::normal;
use vol_math::notice::Notice;

use super::options::{ReadOptions, StrikeAxis};
use super::roles::Role;
use crate::contract::side;
use crate::draft::{Draft, Setting};
use crate::error::{Error, cure, shown};
use crate::parity::median;
use crate::text::{DecimalMark, is_number, key};

/// A typical moneyness above this is in percent.
const PERCENT_MONEYNESS: f64 = 5.0;
/// The forwards give the spot only if the first is this near, in years.
const NEAR_FORWARD: f64 = 0.1;

/// How the cells that place quotes on the smile are read.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Axis {
    pub kind: StrikeAxis,
    /// Whether the file or the user says what the kind is.
    pub is_stated: bool,
    /// What a cell is divided by, and what is then added.
    scale: f64,
    offset: f64,
}

fn is_at_the_money(cell: &str) -> bool {
    matches!(key(cell).as_str(), "atm" | "atmf" | "atmvol" | "dns")
}

/// The size and the side of a label such as `25DP`, `10 Delta Call`, `C25` or ORATS's `vol25`, as a fraction.
fn delta_label(cell: &str) -> Option<(f64, Option<OptionKind>)> {
    let text = cell.to_lowercase();
    let digits: String = text.chars().filter(|c| c.is_ascii_digit() || *c == '.').collect();
    let letters: String = text.chars().filter(|c| c.is_alphabetic()).collect();
    let rest = letters.replace("delta", "").replace("vol", "").replace(['d', 'δ'], "");
    // 30D alone is a number of days.
    let is_label = side(&rest).is_some() || rest.is_empty() && !letters.is_empty() && letters != "d";
    let size = digits.parse::<f64>().ok().filter(|&size| is_label && size <= 100.0)?;
    Some((
        if size < 1.0 { size } else { size / 100.0 },
        side(&rest).or(text.starts_with('-').then_some(OptionKind::Put)),
    ))
}

/// Whether `cell` can head a column of a grid's quotes at one strike.
pub(super) fn is_label(cell: &str) -> bool {
    is_number(cell) || is_at_the_money(cell) || delta_label(cell).is_some_and(|(size, _)| 0.0 < size && size < 1.0)
}

impl Axis {
    pub(super) const PRICE: Self = Self { kind: StrikeAxis::Price, is_stated: false, scale: 1.0, offset: 0.0 };

    /// The axis of `cells`, which are under `header` and have `role`.
    pub(super) fn of<'a>(
        cells: impl Iterator<Item = &'a str> + Clone,
        (role, header): (Role, &str),
        mark: DecimalMark,
        given: Option<StrikeAxis>,
    ) -> Result<Self, Error> {
        let numbers = || cells.clone().filter_map(|cell| mark.parse(cell));
        let (mut others, in_percent) =
            (cells.clone().filter(|cell| mark.parse(cell).is_none()), cells.clone().any(|cell| cell.contains('%')));
        let has_negative = numbers().any(|number| number < 0.0);
        let has_deltas =
            others.clone().any(|cell| delta_label(cell).is_some()) && numbers().all(|number| number.abs() <= 100.0);
        let of_forward =
            key(header) == "kf" || ["forward", "fwd"].iter().any(|word| header.to_lowercase().contains(word));
        let (kind, is_stated) = match (given, role) {
            (Some(kind), _) => (kind, true),
            (None, Role::Delta) => (StrikeAxis::Delta, true),
            (None, Role::LogMoneyness) => (StrikeAxis::Log, true),
            (None, Role::Moneyness) if of_forward => (StrikeAxis::Forward, true),
            _ if has_deltas && (numbers().next().is_none() || has_negative) => (StrikeAxis::Delta, true),
            _ if role == Role::Moneyness || in_percent || others.any(is_at_the_money) => {
                (StrikeAxis::Spot, key(header) == "ks")
            }
            _ => return Ok(Self::PRICE),
        };
        let size = median(numbers().map(f64::abs)).unwrap_or(1.0);
        let is_ratio = matches!(kind, StrikeAxis::Spot | StrikeAxis::Forward);
        // Without a level of 100 among them, percents are distances from the money, or deltas.
        let is_distance = is_ratio && has_negative;
        let scale = match kind {
            StrikeAxis::Price => 1.0,
            _ if is_distance && !in_percent && given.is_none() => {
                let cause =
                    format!("{} has values under 0, so it is no ratio of the strike to the spot", shown(header));
                return Err(Error::ambiguous(
                    cause,
                    cure!("{strike_axis log|delta}, or {strike_axis spot} for distances from it"),
                ));
            }
            StrikeAxis::Spot | StrikeAxis::Forward if !is_distance => {
                if size > PERCENT_MONEYNESS {
                    100.0
                } else {
                    1.0
                }
            }
            StrikeAxis::Log => {
                if size > PERCENT_MONEYNESS {
                    100.0
                } else {
                    1.0
                }
            }
            StrikeAxis::Spot | StrikeAxis::Forward | StrikeAxis::Delta => {
                if size > 1.0 {
                    100.0
                } else {
                    1.0
                }
            }
        };
        let reaches_money = || numbers().any(|number| number / scale >= 1.0);
        if kind == StrikeAxis::Spot && given.is_none() && !is_distance && role != Role::Moneyness && !reaches_money() {
            let cause = "the strikes are percents that are all under 100, as deltas are";
            return Err(Error::ambiguous(cause, cure!("{strike_axis delta|spot|forward}")));
        }
        Ok(Self { kind, is_stated, scale, offset: if is_distance { 1.0 } else { 0.0 } })
    }

    /// The place that `cell` gives to an `option`: a strike, a ratio, its logarithm, or the delta of a call.
    pub(super) fn place(self, cell: &str, mark: DecimalMark, option: Option<OptionKind>) -> Option<f64> {
        let number = mark.parse(cell).map(|number| number / self.scale + self.offset);
        let at_the_money = |place| is_at_the_money(cell).then_some(place);
        match self.kind {
            StrikeAxis::Price => number.filter(|strike| strike.is_normal() && *strike > 0.0),
            StrikeAxis::Spot | StrikeAxis::Forward => number.or_else(|| at_the_money(1.0)).filter(|ratio| *ratio > 0.0),
            StrikeAxis::Log => number.or_else(|| at_the_money(0.0)),
            StrikeAxis::Delta => {
                let signed = number.map(|delta| (delta.abs(), (delta < 0.0).then_some(OptionKind::Put)));
                let (size, named) =
                    signed.or_else(|| delta_label(cell)).or_else(|| Some((at_the_money(0.5)?, None)))?;
                let delta = if named.or(option) == Some(OptionKind::Put) { 1.0 - size } else { size };
                (0.0 < delta && delta < 1.0).then_some(delta)
            }
        }
    }
}

/// The scale in which the strikes of a file of vols are ratios to the spot, if they surround 1 or 100 and the
/// underlying is far from them all.
fn hidden_ratio(drafts: &[Draft], level: f64) -> Option<f64> {
    let strikes = || drafts.iter().flat_map(|draft| &draft.quotes).map(|quote| quote.strike);
    let (low, high) = (strikes().fold(f64::INFINITY, f64::min), strikes().fold(0.0, f64::max));
    let is_round = |&money: &f64| (0.5 * money..=1.5 * money).contains(&median(strikes()).unwrap_or(0.0));
    [100.0, 1.0]
        .into_iter()
        .filter(is_round)
        .find(|&money| low < money && money < high && !(low..=high).contains(&level))
}

/// The spot that the first two forwards lead back to.
fn spot_of(drafts: &[Draft], forwards: &[Option<f64>]) -> Option<f64> {
    let node = |index: usize| Some((drafts.get(index)?.maturity, forwards[index]?));
    let (first, second) = (node(0).filter(|first| first.0 < NEAR_FORWARD)?, node(1)?);
    Some(first.1 * (first.1 / second.1).powf(first.0 / (second.0 - first.0))).filter(|spot| spot.is_normal())
}

/// Turns the places of the quotes in `drafts`, which are in order of maturity, into strikes.
pub(super) fn to_strikes(
    drafts: &mut [Draft],
    mut axis: Axis,
    is_vol: bool,
    setting: &mut Setting,
    options: &ReadOptions,
) -> Result<(), Error> {
    let nth = |values: &[f64], index: usize| values.get(if values.len() == 1 { 0 } else { index }).copied();
    let stated = |index: usize| options.forward.get(index).copied().or(drafts[index].forward);
    let stated: Vec<Option<f64>> = (0..drafts.len()).map(stated).collect();
    let spot = options.spot.or(setting.spot);
    let mut divisor = 1.0;
    if axis.kind == StrikeAxis::Price {
        let level = spot.or(stated.iter().copied().flatten().next());
        let may_be_ratio = is_vol && !axis.is_stated && options.strike_scale.is_none();
        let Some(scale) = level.filter(|_| may_be_ratio).and_then(|level| hidden_ratio(drafts, level)) else {
            return Ok(());
        };
        (axis.kind, divisor) = (StrikeAxis::Spot, scale);
    }
    if axis.kind == StrikeAxis::Delta && !is_vol {
        return Err(Error::ambiguous(
            "a delta gives a strike only beside an implied vol",
            cure!("{column vol=HEADER} or {unit vol}"),
        ));
    }
    let spot = spot.or_else(|| spot_of(drafts, &stated));
    for (index, draft) in drafts.iter_mut().enumerate() {
        let rate = nth(&options.rate, index)
            .or(options.zero_curve.as_ref().map(|curve| curve.rate(draft.maturity)))
            .or(draft.rate);
        let carry = rate.map(|rate| rate - options.dividend_yield.or(draft.dividend_yield).unwrap_or(0.0));
        let grown = spot
            .zip(if setting.on_future { Some(0.0) } else { carry })
            .map(|(spot, carry)| spot * (carry * draft.maturity).exp());
        let level = if axis.kind == StrikeAxis::Spot {
            let cause = "the strikes are given against the spot, and the file has none";
            spot.ok_or_else(|| {
                Error::ambiguous(cause, cure!("{spot}, or {strike_axis forward} if they are against the forward"))
            })?
        } else {
            let cause = "the strikes are given against the forward, and the file has none";
            stated[index].or(grown).ok_or_else(|| Error::ambiguous(cause, cure!("{forward}, or {spot} and {rate}")))?
        };
        let root_time = draft.maturity.sqrt();
        for quote in draft.quotes.iter_mut().chain(draft.sources.iter_mut().map(|source| &mut source.quote)) {
            let total_vol = root_time * if quote.is_two_sided() { quote.mid() } else { quote.ask };
            let ratio = match axis.kind {
                StrikeAxis::Price | StrikeAxis::Spot | StrikeAxis::Forward => quote.strike / divisor,
                StrikeAxis::Log => quote.strike.exp(),
                StrikeAxis::Delta => (total_vol * (0.5 * total_vol - normal::quantile(quote.strike))).exp(),
            };
            quote.strike = (level * ratio).clamp(f64::MIN_POSITIVE, f64::MAX);
        }
    }
    if axis.kind == StrikeAxis::Delta {
        let text = "deltas are taken as Black's, on the forward and undiscounted; one with no sign or side is a call's, and \
                    at the money is 50";
        setting.notices.push(Notice::info("strikes_from_deltas", text));
    } else if let Some(spot) = spot.filter(|_| !axis.is_stated) {
        let notice =
            Notice::warning("strikes_from_moneyness", format!("the strikes are read as shares of the spot, {spot:.2}"));
        let cure =
            "; pass {strike_axis spot} to confirm that, or {strike_axis forward} if they are shares of each forward";
        setting.notices.push(notice.then(cure).with_figure("spot", spot));
    }
    Ok(())
}
