use super::*;

/// Over 200 seeds, the 95% interval of a run to a tolerance holds the converged price 90% to 99% of the time.
fn assert_honest(model: &str, trade: &str, tolerance: f64) {
    let mut book = Book::parse(&file(&[MARKET, model], &[trade]), Market::default()).unwrap();
    // Calibrate once, not for each seed.
    book.set_model(book.value(&request()).unwrap().models[0].model.clone().unwrap());
    let run = |settings: Settings| {
        let mut request = request();
        (request.settings, request.simulate) = (settings, true);
        book.value(&request).unwrap().trades.remove(0).value
    };
    let converged = run(Settings::tolerance(tolerance / 12.0).with_seed(1000)).price;
    let runs: Vec<Price> = (0..200).map(|seed| run(Settings::tolerance(tolerance).with_seed(seed))).collect();
    let covered = runs.iter().filter(|run| (run.price - converged).abs() <= 1.96 * run.std_error).count();
    println!("{trade}: {covered} of 200");
    assert!(
        runs.iter().all(|run| run.std_error <= tolerance) && (180..=198).contains(&covered),
        "{trade}: {covered} of 200"
    );
}

#[test]
fn intervals_are_honest_for_cliquets() {
    assert_honest(BERGOMI, "kind = 'reverse_cliquet'; period = '1m'; maturity = 3; coupon = 0.5", 3e-4);
    assert_honest(BERGOMI, "kind = 'napoleon'; period = '1m'; maturity = 3; coupon = 0.08", 2e-4);
    assert_honest(BERGOMI, "kind = 'accumulator'; period = '1m'; maturity = 3; floor = -0.01; cap = 0.01", 1e-4);
}

#[test]
fn intervals_are_honest_for_claims_on_variance() {
    assert_honest(BERGOMI, "kind = 'variance_option'; option = 'call'; strike = 0.22; maturity = 0.25", 2e-5);
    assert_honest(BERGOMI, "kind = 'volatility_swap'; strike = 0.2; maturity = 0.25", 1e-4);
    assert_honest(HESTON, "kind = 'variance_swap'; strike = 0.2; maturity = 0.25; cap_multiple = 1.5", 4e-5);
}

#[test]
fn intervals_are_honest_for_vanillas() {
    assert_honest(BERGOMI, "kind = 'european'; option = 'put'; strike = 90; maturity = 1", 0.02);
    assert_honest(HESTON, "kind = 'forward_start'; option = 'call'; start = 0.25; maturity = 0.5", 0.01);
}
