//! What a calibration says of itself: each parameter with its source, and the model beside the market.

use std::fmt;

use vol_bs::VarianceCurve;
use vol_math::notice::Notice;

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
pub(crate) struct Report {
    pub(crate) parameters: Vec<Parameter>,
    pub(crate) fits: Vec<(Quantity, Fit)>,
    /// What the model cannot match, whatever its parameters.
    pub(crate) limits: Vec<String>,
    pub(crate) notices: Vec<Notice>,
    /// What was taken for granted in choosing the model.
    pub(crate) assumptions: Vec<Notice>,
}

impl Report {
    pub(crate) fn set(&mut self, name: &str, value: ParameterValue, source: Source) {
        self.parameters.push(Parameter { name: name.into(), value, source });
    }

    /// Sets a number, which comes from `source` unless the user has `given` it.
    pub(crate) fn set_number(&mut self, name: &str, value: f64, given: Option<f64>, source: Source) {
        self.set(name, ParameterValue::Number(value), given.map_or(source, |_| Source::Given));
    }

    pub(crate) fn set_curve(&mut self, curve: &VarianceCurve, source: Source) {
        let rows = curve.points().iter().map(|point| vec![point.maturity, point.vol]).collect();
        self.set("curve", ParameterValue::Rows(rows), source);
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

    /// Whether any parameter comes from the chain.
    pub(crate) fn is_fitted(&self) -> bool {
        self.parameters.iter().any(|parameter| parameter.source == Source::Chain)
    }
}
