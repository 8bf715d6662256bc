//! A user's own paths as a book's model.

use volvol::bs::VarianceCurve;
use volvol::mc::Lognormal;
use volvol::{GreekSet, Model, ModelKind, Profile};

use super::*;

const CALL: &str = "kind = 'european'; option = 'call'; strike = 105; maturity = 0.75";

fn under(model: Option<Model>) -> volvol::TradeValue {
    let mut book = Book::parse(&file(&[MARKET], &[CALL]), Market::default()).unwrap();
    model.into_iter().for_each(|model| book.set_model(model));
    let mut request = request();
    (request.greeks, request.compare) = (GreekSet::All, true);
    book.value(&request).unwrap().trades.remove(0)
}

#[test]
fn own_paths_get_the_greeks_of_the_formula() {
    let on_curve = Model::custom_on_curve(VarianceCurve::flat(0.2).unwrap(), |curve| {
        let curve = curve.clone();
        Ok(Lognormal::new(move |time| curve.total_variance(time)))
    });
    let (exact, own) = (under(None), under(Some(on_curve.unwrap())));
    assert_agree(&exact.value, &own.value, 0.0);
    let (exact, own) = (exact.greeks.unwrap(), own.greeks.unwrap());
    for (exact, own) in
        [(exact.delta, own.delta), (exact.gamma, own.gamma), (exact.vega, own.vega), (exact.theta, own.theta)]
    {
        let (exact, own) = (exact.unwrap(), own.unwrap());
        assert!((exact.value - own.value).abs() < 4.0 * own.std_error, "{exact:?} against {own:?}");
    }
}

#[test]
fn paths_with_no_curve_have_no_vega_and_join_the_comparison() {
    let model = Model::custom(Lognormal::new(|time| 0.09 * time));
    assert!((Profile::of_model(&model, 0.5).unwrap().variance_swap - 0.3).abs() < 1e-6);
    let own = under(Some(model));
    assert!(own.greeks.is_some_and(|greeks| greeks.delta.is_some() && greeks.vega.is_none()));
    let comparison = own.comparison.unwrap();
    assert_eq!((comparison.prices.last().unwrap().model, comparison.high), (ModelKind::Custom, own.value.price));
}
