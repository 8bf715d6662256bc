//! Each model's parameters, its fit, and what it gives by itself.

use rayon::prelude::*;
use volvol::{Calibration, Fit, FitUnit, Profile};

use super::curves::{self, by_maturity, tenor};
use super::joint;
use super::page::Page;
use crate::plot::{Axis, Figure};
use crate::table::{Cell, Table};
use crate::text::distinct;
use crate::views::calibration::fits;
use crate::views::valuation::parameter_text;

const MATURITIES: [f64; 6] = [1.0 / 12.0, 0.25, 0.5, 1.0, 2.0, 3.0];
/// Those whose curves are drawn.
const DRAWN: [f64; 3] = [1.0 / 12.0, 0.25, 1.0];

fn fit_figure(model: &Calibration, quantity: &str) -> Figure {
    let fits = || model.fits.iter().filter(|fit| fit.quantity == quantity);
    let series = |value: fn(&Fit) -> f64| fits().map(move |fit| (fit.maturity, value(fit)));
    let title = format!("{}: {quantity}", model.kind.title());
    let figure = if fits().any(|fit| fit.unit == FitUnit::IndexPoints) {
        Figure::new(title, Axis::new("Years to expiry"), Axis::new("Index points"))
    } else {
        by_maturity(&title, "Vol")
    };
    let figure =
        figure.note(if fits().any(|fit| fit.is_target) { "A target of the fit" } else { "Not a target of the fit" });
    match fits().count() {
        1 => figure.points("Model", series(|fit| fit.model)),
        _ => figure.line("Model", series(|fit| fit.model)),
    }
    .points("Market", series(|fit| fit.market))
}

pub(super) fn parameters(page: &mut Page, models: &[Calibration]) {
    if !models.is_empty() {
        page.section("Models");
    }
    for model in models {
        page.heading(model.kind.title());
        for source in distinct(model.parameters.iter().map(|parameter| parameter.source)) {
            let of_source = model.parameters.iter().filter(|parameter| parameter.source == source);
            let pairs: Vec<String> =
                of_source.map(|one| format!("{}\u{a0}=\u{a0}{}", one.name, parameter_text(one))).collect();
            page.entry(&format!("{source}:"), &pairs.join(", "));
        }
        if !model.limits.is_empty() {
            page.text(&model.limits.join(" "));
        }
        if let Some(fit) = &model.joint {
            joint::sections(page, fit);
            page.folded("The fit in numbers", &fits(model));
            continue;
        }
        // What the model matches exactly needs no plot.
        let differing = model.fits.iter().filter(|fit| (fit.model - fit.market).abs() > 1e-4);
        page.figures(distinct(differing.map(|fit| &fit.quantity)).into_iter().map(|name| fit_figure(model, name)));
        page.folded("The fit in numbers", &fits(model));
    }
}

pub(super) fn own_curves(page: &mut Page, calibration: &Calibration) {
    let (Some(model), name) = (&calibration.model, calibration.kind.title()) else { return };
    let mut profiles = Vec::new();
    for (years, result) in
        MATURITIES.par_iter().map(|&years| (years, Profile::of_model(model, years))).collect::<Vec<_>>()
    {
        match result {
            Ok(profile) => profiles.push(profile),
            Err(error) => page.caveats(&[format!("no curves of {name} at {}: {error}", tenor(years))]),
        }
    }
    let mut table = Table::new(["maturity", "variance swap", "vol swap", "vol of vol"]);
    for profile in &profiles {
        let vols = [Some(profile.variance_swap), profile.vol_swap].map(Cell::percent);
        let vol_of_vol = profile.vol_of_vol().map_or(Cell::Empty, |vol| Cell::Percent(vol, 0));
        table.push([Cell::text(tenor(profile.maturity))].into_iter().chain(vols).chain([vol_of_vol]));
    }
    let series = |value: fn(&Profile) -> Option<f64>| {
        profiles.iter().filter_map(move |profile| Some((profile.maturity, value(profile)?)))
    };
    let swaps = by_maturity("Variance and vol swaps", "Fair strike")
        .line("Variance swap", series(|profile| Some(profile.variance_swap)))
        .dashed("Vol swap", series(|profile| profile.vol_swap));
    let vol_of_vol = by_maturity("Vol of vol", "Annualised vol of vol").note(curves::VOL_OF_VOL);
    let vol_of_vol = profiles
        .iter()
        .any(|profile| profile.vol_of_vol() > Some(0.0))
        .then(|| vol_of_vol.line("", series(Profile::vol_of_vol)));
    let drawn: Vec<Profile> = profiles.iter().filter(|profile| DRAWN.contains(&profile.maturity)).cloned().collect();

    page.section(&format!("What {name} gives"));
    let how = if profiles.iter().any(|profile| profile.is_simulated) {
        " They are simulated, so the last digit is noise."
    } else {
        ""
    };
    page.text(&format!(
        "These come from the model's parameters, not from quotes, and are for continuous sampling.{how}"
    ));
    let figures =
        [curves::smiles(&drawn), curves::densities(&drawn), Some(swaps), vol_of_vol, curves::laws(&drawn, "")];
    page.figures(figures.into_iter().flatten());
    page.table("", &table);
}
