//! Warnings and errors as data, and stopping a run.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use volvol::{FittedChain, Severity, sample_chain};

use super::*;

const NAPOLEON: &str = "kind = 'napoleon'; maturity = 2; period = '1m'; coupon = 0.08";

#[test]
fn a_trades_error_has_a_code_a_line_and_the_value() {
    let trades = [
        "id = 'typo'; kind = 'european'; option = 'call'; strike = 1; maturity = 1; notionl = 2",
        "kind = 'volatility_swap'; maturity = 1; strike = 20",
    ];
    let errors = try_value(&[MARKET], &trades, &request()).unwrap().errors;
    let [typo, percent] = [0, 1].map(|index| errors[index].notice.clone().unwrap());
    assert_eq!(
        (&*typo.code, typo.place.line, &*typo.place.trades),
        ("unknown_key", Some(12), &["typo".to_owned()][..])
    );
    assert_eq!((typo.message(), typo.severity), (&*errors[0].error.to_string(), Severity::Error));
    assert_eq!((&*percent.code, percent.figures["strike"]), ("out_of_range", 20.0));
}

#[test]
fn a_front_end_words_the_cure_in_its_own_terms() {
    let error = try_value(&[], &[NAPOLEON], &request()).unwrap_err();
    assert!(matches!(&error, Error::Input(text) if text.contains("--chain FILE, --sample")));
    let worded = error.notice().worded(|setting| format!("{}=", setting.name));
    assert_eq!(worded, "there is nothing to price with; give chain=, sample=, or a [model] table");
}

#[test]
fn the_largest_misfit_leads_and_a_comparison_adds_no_warning() {
    let market = Market::from_chain(FittedChain::fit(sample_chain()).unwrap());
    let trades = ["kind = 'variance_swap'; maturity = 1", "kind = 'volatility_swap'; maturity = 1"];
    let book = Book::parse(&file(&[BERGOMI], &trades), market).unwrap();
    let mut request = Request::default();
    (request.settings, request.compare) = (Settings::paths(2048), true);
    let valuation = book.value(&request).unwrap();
    let first = &valuation.notices[0];
    assert_eq!((&*first.code, first.place.model.as_deref()), ("misfit", Some("bergomi")));
    assert!(first.effect.is_some_and(|effect| effect > 0.01 && effect == first.figures["miss"].abs()));
    let mut warnings = valuation.notices.iter().filter(|notice| notice.severity == Severity::Warning);
    assert!(warnings.all(|notice| notice.place.model.as_deref().is_none_or(|model| model == "bergomi")));
    let messages: Vec<&str> = valuation.notices.iter().map(|notice| notice.message()).collect();
    assert_eq!(messages, [valuation.warnings, valuation.assumptions].concat());
    assert_eq!(messages.iter().filter(|text| text.contains("leaves out the noise of sampling")).count(), 1);
}

#[test]
fn a_run_that_is_cancelled_stops_early_with_no_result() {
    let (mut request, done) = (Request::default(), Arc::new(AtomicU64::new(0)));
    request.settings = Settings::paths(1 << 33);
    let (cancel, seen) = (request.settings.cancel.clone(), done.clone());
    request.settings.progress = Some(Arc::new(move |progress| {
        seen.fetch_max(progress.done, Ordering::Relaxed);
        cancel.cancel();
    }));
    assert_eq!(try_value(&[MARKET, BERGOMI], &[NAPOLEON], &request).unwrap_err(), Error::Cancelled);
    assert!(done.load(Ordering::Relaxed) < 1 << 24);
}
