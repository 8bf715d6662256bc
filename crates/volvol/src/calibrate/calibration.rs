use std::fmt::{self, Write};

use vol_bs::VarianceCurve;

use super::{Choice, Shelf};
use crate::{Error, Market, Model, ModelKind};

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
    /// What the number is. All are fractions but the VIX future, which is in index points.
    pub quantity: String,
    /// Its maturity in years.
    pub maturity: f64,
    /// The market's value.
    pub market: f64,
    /// The model's.
    pub model: f64,
    /// Whether the calibration aimed at it.
    pub is_target: bool,
}

/// A model with the source of each parameter, and how well it fits the market.
///
/// ```
/// use volvol::{Calibration, FittedChain, Market, ModelKind};
///
/// let market = Market::from_chain(FittedChain::fit(volvol::sample_chain())?);
/// let heston = Calibration::new(&market, ModelKind::Heston)?;
/// assert!(heston.to_toml().starts_with("[model]\nkind = \"heston\""));
/// # Ok::<(), volvol::Error>(())
/// ```
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Calibration {
    /// The model's family.
    pub kind: ModelKind,
    /// The model; `None` for a kind that takes what it needs from the chain trade by trade.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub model: Option<Model>,
    /// Its parameters.
    pub parameters: Vec<Parameter>,
    /// The market beside the model.
    pub fits: Vec<Fit>,
    /// What the model cannot match, whatever its parameters.
    pub limits: Vec<String>,
    /// What this calibration missed or assumed.
    pub warnings: Vec<String>,
}

impl Calibration {
    /// The model of `kind` that fits `market`: the very one that a trade file gets when it gives only the kind.
    ///
    /// # Errors
    /// [`Error::Input`] if the market lacks what the model needs, and [`Error::Numerical`] if the fit fails.
    pub fn new(market: &Market, kind: ModelKind) -> Result<Self, Error> {
        market.check()?;
        let choice = Choice { kind: Some(kind), ..Choice::default() };
        let mut calibration = Shelf::new(market, &choice)?.into_used().0.pop().unwrap_or_else(|| {
            let mut bare = Self::of(kind, None);
            bare.limits.push(format!(
                "{kind} has no parameters to save: it reads the chain trade by trade, so price with --chain."
            ));
            bare
        });
        calibration.warnings.splice(0..0, market.warnings());
        Ok(calibration)
    }

    /// The `[model]` table, which gives the same prices when pasted into a trade file.
    pub fn to_toml(&self) -> String {
        let mut text = format!("[model]\nkind = \"{}\"\n", self.kind);
        for Parameter { name, value, source } in &self.parameters {
            let _ = writeln!(text, "{:<32} # {source}", format!("{name} = {value}"));
        }
        text
    }

    pub(super) fn of(kind: ModelKind, model: Option<Model>) -> Self {
        Self { kind, model, parameters: Vec::new(), fits: Vec::new(), limits: Vec::new(), warnings: Vec::new() }
    }

    pub(super) fn set(&mut self, name: &str, value: ParameterValue, source: Source) {
        self.parameters.push(Parameter { name: name.into(), value, source });
    }

    pub(super) fn set_curve(&mut self, curve: &VarianceCurve, source: Source) {
        self.set(
            "curve",
            ParameterValue::Rows(curve.points().iter().map(|point| vec![point.maturity, point.vol]).collect()),
            source,
        );
    }

    pub(super) fn compare(&mut self, quantity: &str, maturity: f64, [market, model]: [f64; 2], is_target: bool) {
        self.fits.push(Fit { quantity: quantity.into(), maturity, market, model, is_target });
    }
}
