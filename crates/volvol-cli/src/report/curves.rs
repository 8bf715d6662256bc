//! The plots that a market and a model share.

use volvol::Profile;

use crate::plot::{Axis, Figure};

pub(super) const VOL_OF_VOL: &str = "Of the lognormal law with the same variance swap and vol swap";

/// A maturity in the unit that a trader would use.
pub(super) fn tenor(years: f64) -> String {
    let months = 12.0 * years;
    let (count, unit) = match years {
        ..0.01 => ((3650.0 * years).round() / 10.0, "d"),
        0.08..0.96 if (months - months.round()).abs() < 0.03 => (months.round(), "m"),
        ..0.96 => ((365.0 * years).round(), "d"),
        _ => ((10.0 * years).round() / 10.0, "y"),
    };
    format!("{count}{unit}")
}

/// A figure of percents against maturity.
pub(super) fn by_maturity(title: &str, label: &str) -> Figure {
    Figure::new(title, Axis::new("Years to expiry").log(), Axis::new(label).percent())
}

fn family(figure: Figure, profiles: &[Profile], curve: impl Fn(&Profile) -> &[(f64, f64)]) -> Option<Figure> {
    let line =
        |figure: Figure, profile: &Profile| figure.line(&tenor(profile.maturity), curve(profile).iter().copied());
    profiles.iter().any(|profile| !curve(profile).is_empty()).then(|| profiles.iter().fold(figure, line))
}

pub(super) fn smiles(profiles: &[Profile]) -> Option<Figure> {
    let figure = Figure::new("Smiles", Axis::new("Strike over forward").percent(), Axis::new("Implied vol").percent());
    family(figure, profiles, |profile| &profile.smile)
}

pub(super) fn densities(profiles: &[Profile]) -> Option<Figure> {
    let x = Axis::new("Price at expiry over forward").percent();
    family(Figure::new("Risk-neutral densities", x, Axis::new("Density")), profiles, |profile| &profile.density)
}

pub(super) fn laws(profiles: &[Profile], note: &str) -> Option<Figure> {
    let x = Axis::new("Root of annualised realised variance").percent();
    let figure = Figure::new("The law of realised variance", x, Axis::new("Density")).note(note);
    family(figure, profiles, |profile| &profile.realised_vol)
}
