//! Simulation against the transforms, and the transforms against simulation.

use vol_heston::OptionKind::{Call, Put};
use vol_heston::mc::{Control, Estimate, Isa, LANES, Lanes, Paths, Payoff, Settings, Simulation};
use vol_heston::{DiscreteSwap, HestonPaths, PathModel, Returns, Smile};

use crate::{BCC, heston};

/// The sum over the periods of a function of the log return and of the annualised integrated variance.
pub(crate) struct Claim {
    fixings: Vec<f64>,
    pays: Box<dyn Fn(f64, f64) -> f64 + Send + Sync>,
    on_variance: bool,
    pub(crate) controls: Vec<Control>,
}

impl Claim {
    pub(crate) fn on_returns(fixings: &[f64], pays: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Self {
        Self {
            fixings: fixings.to_vec(),
            pays: Box::new(move |x, _| pays(x)),
            on_variance: false,
            controls: Vec::new(),
        }
    }

    pub(crate) fn on_variance(fixings: &[f64], pays: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Self {
        Self { fixings: fixings.to_vec(), pays: Box::new(move |_, v| pays(v)), on_variance: true, controls: Vec::new() }
    }
}

impl Payoff for Claim {
    fn fixings(&self) -> &[f64] {
        &self.fixings
    }

    fn value(&self, paths: &Paths<'_>, value: &mut Lanes) {
        for (i, (start, end)) in paths.periods().enumerate() {
            let accrued = [i, i + 1].map(|fixing| paths.integrated_variance(fixing));
            for lane in 0..LANES {
                let variance = (accrued[1][lane] - accrued[0][lane]) / (self.fixings[i + 1] - self.fixings[i]);
                value[lane] += (self.pays)(end[lane] - start[lane], variance);
            }
        }
    }

    fn needs_integrated_variance(&self) -> bool {
        self.on_variance
    }

    fn controls(&self) -> Vec<Control> {
        self.controls.clone()
    }
}

pub(crate) fn run(model: &dyn PathModel, claims: &[&Claim], settings: &Settings) -> Vec<Estimate> {
    let payoffs: Vec<&dyn Payoff> = claims.iter().map(|&claim| claim as _).collect();
    Simulation::new(model, &payoffs).unwrap().run(settings).unwrap()
}

#[track_caller]
fn assert_unbiased(model: &dyn PathModel, book: &[(Claim, f64)], paths: u64) {
    let claims: Vec<&Claim> = book.iter().map(|(claim, _)| claim).collect();
    for (i, (estimate, (_, exact))) in run(model, &claims, &Settings::paths(paths)).iter().zip(book).enumerate() {
        let (value, error) = (estimate.value(), estimate.std_error());
        assert!((value - exact).abs() < 4.0 * error, "claim {i}: {value} ± {error} for {exact}");
    }
}

const MODELS: [[f64; 5]; 5] = [
    BCC,
    [0.02, 3.0, 0.055, 1.3, -0.72],
    [0.04, 0.0, 0.0, 0.3, -1.0],
    [0.3, 12.0, 0.1, 0.8, 0.6],
    [0.09, 2.0, 0.04, 0.0, -0.5],
];

#[test]
fn vanillas_and_forward_starts_match_the_transform_away_from_the_money_too() {
    for model in MODELS.map(heston) {
        let mut book = vec![(Claim::on_returns(&[0.0, 1.0], f64::exp), 1.0)];
        for [start, maturity] in [[0.0, 0.1], [0.0, 1.0], [0.75, 1.0]] {
            let smile = model.forward_smile(start..=maturity).unwrap();
            for (option, deviations) in [(Put, -2.0), (Put, -1.0), (Call, 0.0), (Call, 0.7)] {
                let k = deviations * smile.total_variance(0.0).sqrt();
                let claim = Claim::on_returns(&[start, maturity], move |x| option.payoff(x.exp() - k.exp()));
                book.push((claim, smile.otm_price(k)));
            }
        }
        assert_unbiased(&model, &book, 1 << 16);
    }
}

#[test]
fn integrated_variance_matches_its_law() {
    for model in MODELS[..4].iter().copied().map(heston) {
        let mut book = Vec::new();
        for window in [[0.0, 1.0], [0.5, 0.75]] {
            let law = model.realised_variance(window[0]..=window[1]).unwrap();
            let strike = 1.5 * law.mean();
            book.push((Claim::on_variance(&window, |v| v), law.mean()));
            book.push((Claim::on_variance(&window, f64::sqrt), law.vol_swap()));
            let call = Claim::on_variance(&window, move |v| (v - strike).max(0.0));
            book.push((call, law.variance_option(Call, strike).unwrap()));
        }
        assert_unbiased(&model, &book, 1 << 15);
    }
}

#[test]
fn sampled_variance_matches_its_closed_form() {
    let model = heston([0.04, 11.35, 0.022, 0.618, -0.64]);
    for periods in [4, 252] {
        let fixings: Vec<f64> = (0..=periods).map(|i| i as f64 / periods as f64).collect();
        let swap = DiscreteSwap { maturity: 1.0, periods, carry: 0.0, returns: Returns::Log };
        let book = [(Claim::on_returns(&fixings, |x| x * x), model.discrete_variance_swap(swap).unwrap())];
        assert_unbiased(&model, &book, 1 << 16);
    }
}

#[test]
fn the_models_control_means_are_those_of_its_paths() {
    let (model, fixings) = (heston(MODELS[1]), [0.0, 0.25, 0.5, 0.75]);
    for (mut claim, control) in [
        (
            Claim::on_returns(&fixings, |x| x.exp_m1().clamp(-0.045, 0.045)),
            Control::ClampedReturns { floor: -0.05, cap: 0.05 },
        ),
        (Claim::on_returns(&fixings, |x| x * x), Control::RealisedVariance),
        (Claim::on_variance(&fixings, |v| v.powf(0.9)), Control::IntegratedVariance),
    ] {
        let plain = run(&model, &[&claim], &Settings::paths(1 << 16)).remove(0);
        claim.controls.push(control);
        let controlled = run(&model, &[&claim], &Settings::paths(1 << 16)).remove(0);
        assert!(controlled.std_error() < 0.6 * plain.std_error(), "{control:?}: {controlled:?} against {plain:?}");
        assert!((controlled.value() - plain.value()).abs() < 4.0 * plain.std_error(), "{control:?}");
    }
}

#[test]
fn every_instruction_set_gives_the_same_bits() {
    let (model, claim) = (heston(MODELS[1]), Claim::on_returns(&[0.0, 0.25], f64::abs));
    let mut portable = Settings::paths(2048);
    portable.isa = Isa::portable();
    assert_eq!(run(&model, &[&claim], &portable)[0].value(), run(&model, &[&claim], &Settings::paths(2048))[0].value());
}

#[test]
fn steps_too_coarse_or_too_many_are_refused() {
    assert!(HestonPaths::new(heston(MODELS[1]), 12).unwrap_err().to_string().contains("at least 13"));
    let (model, claim) = (HestonPaths::new(heston(BCC), u32::MAX).unwrap(), Claim::on_returns(&[0.0, 1.0], f64::abs));
    assert!(Simulation::new(&model, &[&claim]).is_err());
}
