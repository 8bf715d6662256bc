//! What a calibration says of itself: each parameter with its source, and the model beside the market.

use std::fmt;

use vol_bs::VarianceCurve;
use vol_market::{Calendar, Date};
use vol_math::notice::Notice;

use super::joint::JointFit;
use crate::fitted::FittedChain;
use crate::keys::saved_clock;
use crate::trading_clock::ClockOptions;

/// Where a parameter's value came from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Source {
    /// The user gave it.
    Given,
    /// The chain of the underlying.
    Chain,
    /// The smiles of the book's own model, which stand in for a chain.
    OwnModel,
    /// The VIX chain, or the vols of vol given.
    VolOfVol,
    /// The cliquets of `[model.match]`.
    Cliquets,
    /// Bergomi's *Smile Dynamics II*; nothing in the market fixed it.
    Paper,
    /// What is typical of the S&P 500; nothing in the market fixed it.
    Typical,
    /// The user's targets for the model's behaviour.
    Targets,
    /// It is a choice, and the user made none.
    Default,
}

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Given => "given",
            Self::Chain => "from the chain",
            Self::OwnModel => "from the smiles of the book's model",
            Self::VolOfVol => "fitted to the vols of vol",
            Self::Cliquets => "matched to the cliquets",
            Self::Paper => "from Bergomi's paper",
            Self::Typical => "typical of the index",
            Self::Targets => "fitted to the targets",
            Self::Default => "by default",
        })
    }
}

/// A parameter's value. It displays as TOML, with all its digits.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(untagged))]
#[non_exhaustive]
pub enum ParameterValue {
    /// A number.
    Number(f64),
    /// A word.
    Word(String),
    /// A list of numbers.
    List(Vec<f64>),
    /// A curve, as pairs of maturity and vol; a table of skews; or a matrix.
    Rows(Vec<Vec<f64>>),
}

impl fmt::Display for ParameterValue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(value) => write!(f, "{value:?}"),
            Self::Word(word) => write!(f, "{word:?}"),
            Self::List(values) => write!(f, "{values:?}"),
            Self::Rows(rows) => {
                write!(f, "[\n{}]", rows.iter().map(|row| format!("    {row:?},\n")).collect::<String>())
            }
        }
    }
}

/// One key of a `[model]` table.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Parameter {
    /// The key.
    pub name: String,
    /// Its value.
    pub value: ParameterValue,
    /// Where that came from.
    pub source: Source,
    /// Whether it is a level of the day's market, such as the variance curve, and no part of the dynamics.
    #[cfg_attr(feature = "serde", serde(default))]
    pub is_level: bool,
}

/// The market beside the model, for one number.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Fit {
    /// What the number is, in words.
    pub quantity: String,
    /// Its maturity in years.
    pub maturity: f64,
    /// The market's value.
    pub market: f64,
    /// The model's.
    pub model: f64,
    /// Whether the calibration aimed at it.
    pub is_target: bool,
    /// The unit of both values.
    #[cfg_attr(feature = "serde", serde(default))]
    pub unit: FitUnit,
}

/// The unit of a [`Fit`].
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum FitUnit {
    /// A vol, or a difference of vols, as a fraction.
    #[default]
    Vol,
    /// Points of the VIX.
    IndexPoints,
}

/// What a [`Fit`] compares.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) enum Quantity {
    Skew,
    AtTheMoneyVol,
    VarianceSwap,
    VolOfVol,
    VixVol,
    VixFuture,
    VixSkew,
}

impl Quantity {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Skew => "95-105 skew",
            Self::AtTheMoneyVol => "at-the-money vol",
            Self::VarianceSwap => "variance swap",
            Self::VolOfVol => "vol of vol",
            Self::VixVol => "at-the-money VIX vol",
            Self::VixFuture => "VIX future",
            Self::VixSkew => "VIX vol at 125% less at the money",
        }
    }

    fn unit(self) -> FitUnit {
        if self == Self::VixFuture { FitUnit::IndexPoints } else { FitUnit::Vol }
    }
}

/// The model's value less the market's, and where.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Miss {
    pub(crate) size: f64,
    pub(crate) maturity: f64,
}

#[derive(Debug, Clone, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Report {
    pub(crate) parameters: Vec<Parameter>,
    pub(crate) fits: Vec<(Quantity, Fit)>,
    /// What the model cannot match, whatever its parameters.
    pub(crate) limits: Vec<String>,
    pub(crate) notices: Vec<Notice>,
    /// What was taken for granted in choosing the model.
    pub(crate) assumptions: Vec<Notice>,
    pub(crate) joint: JointFit,
    /// Whether the model reprices the chain whatever its parameters.
    pub(crate) follows_chain: bool,
    pub(crate) has_curve_on_clock: bool,
}

impl Report {
    pub(crate) fn set(&mut self, name: &str, value: ParameterValue, source: Source) {
        self.parameters.push(Parameter { name: name.into(), value, source, is_level: false });
    }

    /// Sets a number, which comes from `source` unless the user has `given` it.
    pub(crate) fn set_number(&mut self, name: &str, value: f64, given: Option<f64>, source: Source) {
        self.set(name, ParameterValue::Number(value), given.map_or(source, |_| Source::Given));
    }

    pub(crate) fn set_curve(&mut self, curve: &VarianceCurve, source: Source) {
        let rows = curve.points().iter().map(|point| vec![point.maturity, point.vol]).collect();
        self.set("curve", ParameterValue::Rows(rows), source);
        self.mark_levels(&["curve"]);
        self.has_curve_on_clock = source == Source::Chain && !curve.clock().is_calendar_time();
    }

    /// Adds, if the curve is that of `chain`, the keys from which its clock can be built again.
    pub(crate) fn set_clock(&mut self, chain: &FittedChain) {
        let Some(date) = chain.chain().date().filter(|_| self.has_curve_on_clock) else { return };
        let ClockOptions { calendar, holidays, closed_day_weight, events } = &chain.options().clock;
        let moment = chain.chain().time().map_or_else(|| date.to_string(), |time| date.to_datetime(time).to_string());
        let calendar =
            Some(calendar.unwrap_or(chain.chain().calendar())).filter(|&calendar| calendar != Calendar::UsExchange);
        let offset = |day: Date| (date.duration_until(day).as_hours() / 24) as f64;
        let holidays = (!holidays.is_empty()).then(|| holidays.iter().copied().map(offset).collect());
        let events =
            (!events.is_empty()).then(|| events.iter().map(|event| vec![offset(event.date), event.weight]).collect());
        let keys = [
            (saved_clock::DATE, Some(ParameterValue::Word(moment))),
            (saved_clock::CALENDAR, calendar.map(|calendar| ParameterValue::Word(calendar.to_string()))),
            (saved_clock::CLOSED_DAY_WEIGHT, closed_day_weight.map(ParameterValue::Number)),
            (saved_clock::HOLIDAYS, holidays.map(ParameterValue::List)),
            (saved_clock::EVENTS, events.map(ParameterValue::Rows)),
        ];
        for (name, value) in keys {
            let parameter = |value| Parameter { name: name.into(), value, source: Source::Chain, is_level: true };
            self.parameters.extend(value.map(parameter));
        }
    }

    /// Marks the parameters of these `names` as levels of the day's market.
    pub(crate) fn mark_levels(&mut self, names: &[&str]) {
        self.parameters.iter_mut().for_each(|parameter| parameter.is_level |= names.contains(&&*parameter.name));
    }

    pub(crate) fn compare(&mut self, quantity: Quantity, maturity: f64, [market, model]: [f64; 2], is_target: bool) {
        let fit = Fit { quantity: quantity.name().into(), maturity, market, model, is_target, unit: quantity.unit() };
        self.fits.push((quantity, fit));
    }

    /// Brings the fits of each quantity together.
    pub(crate) fn group_fits(&mut self) {
        self.fits.sort_by_key(|(quantity, _)| quantity.name());
    }

    /// The fit of `quantity` that is furthest from the market.
    pub(crate) fn worst(&self, quantity: Quantity) -> Option<Miss> {
        let fits = self.fits.iter().filter(|fit| fit.0 == quantity);
        let misses = fits.map(|(_, fit)| Miss { size: fit.model - fit.market, maturity: fit.maturity });
        misses.max_by(|a, b| a.size.abs().total_cmp(&b.size.abs()))
    }

    /// A warning if the `quantity` of the model of this `title` is further than `limit` from the market's.
    pub(crate) fn misfit(&self, title: &str, quantity: Quantity, limit: f64) -> Option<Notice> {
        /// About what a point of vol of vol does to a one-year vol swap, in vol points.
        const VOL_PER_VOL_OF_VOL: f64 = 0.1;
        let Miss { size, maturity } = self.worst(quantity).filter(|miss| miss.size.abs() > limit)?;
        let (name, points) = (quantity.name(), 100.0 * size);
        let text = format!("{title}'s {name} is {points:+.1} points from the market's at {maturity:.2} years");
        let effect =
            if matches!(quantity, Quantity::VixVol | Quantity::VolOfVol) { VOL_PER_VOL_OF_VOL * size } else { size };
        Some(
            Notice::warning("misfit", text)
                .with_figure("miss", size)
                .with_figure("maturity", maturity)
                .with_effect(effect),
        )
    }

    /// Whether it, or any of its parameters, comes from the chain.
    pub(crate) fn is_fitted(&self) -> bool {
        self.follows_chain || self.parameters.iter().any(|parameter| parameter.source == Source::Chain)
    }
}
