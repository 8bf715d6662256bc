use super::*;

const CALL: &str = "id = 'good'; kind = 'european'; option = 'call'; strike = 100; maturity = 1";

#[test]
fn a_fault_outside_the_trades_stops_the_book_and_is_named() {
    for (tables, words) in [
        (
            "[model]\nkind = 'bergomi'\nvol = 0.2\nomgea = 2\n",
            "line 4: the key omgea is not known here; did you mean omega?",
        ),
        (
            "[model]\nkind = 'bergomi'\nvol = 0.2\nrho_sx = -0.9\nrho_sy = -0.9\n",
            "rho_sx = -0.9 and rho_sy = -0.9 form no valid",
        ),
        ("[model]\nkind = 'bergomi'\nvol = 0.2\nrho_sy = -0.3\nchi = 0\n", "chi = 0 cannot stand beside rho_sy"),
        ("[model]\nkind = 'bergomi'\nmatch = { maturity = 3, atm_vol = 0.2 }\n", "atm_vol is not known"),
        (&HESTON.replace("v0 = 0.04", "v0 = -0.04"), "v0 = -0.04"),
        ("[model]\nkind = 'heston'\nv0 = 0.04\n", "kappa, theta, eta, rho"),
        ("[model]\nkind = 'hestn'\n", "did you mean heston?"),
        ("[market]\nvol = 20\n", "not a percent"),
        ("[market]\nvol = 0.2\nrate = -0.62\n", "not a percent"),
        ("[market]\nvol = [[1, 0.3], [2, 0.2]]\n", "forward variance is not positive"),
        ("[market]\nvol = 0,2\n", "decimal point"),
        ("[markt]\nvol = 0.2\n", "did you mean market?"),
        ("format = 2\n", "upgrade"),
        ("", "nothing to price with"),
    ] {
        let error = try_value(&[tables], &[CALL], &request()).unwrap_err();
        assert!(error.is_bad_input() && error.to_string().contains(words), "{error}");
    }
}

#[test]
fn a_bad_trade_is_reported_by_id_and_the_rest_are_priced() {
    for (keys, words) in [
        (
            "kind = 'accumulator'; period = '1m'; maturity = 1; floor = 0.02; cap = 0.01",
            "floor = 0.02 is not allowed: it must be at most cap = 0.01",
        ),
        ("kind = 'european'; option = 'call'; strke = 100; maturity = 1", "did you mean strike?"),
        ("kind = 'napoleon'; perod = '1m'; maturity = 1; coupon = 0.1", "did you mean period?"),
        ("kind = 'napoleon'; period = '1m'; maturity = 1; copon = 0.1", "did you mean coupon?"),
        ("kind = 'napoleon'; period = '1m'; maturity = 1; coupon = 0.1; floor = 0", "floor is not known here"),
        ("kind = 'napoleon'; period = '1m'; maturity = 1", "coupon is missing"),
        ("kind = 'napoleon'; period = 1e-9; maturity = 1; coupon = 0.1", "number of periods"),
        ("kind = 'variance_swap'; strike = 20; maturity = 1", "not a percent"),
        ("kind = 'variance_swap'; strike = 0.2; maturity = 1000", "100 years"),
        ("kind = 'variance_swap'; strike = 0.2; maturity = 2030-01-18", "valuation date"),
        ("kind = 'variance_swap'; strike = 0.2; maturity = 1; start = -0.5", "accrued_vol is missing"),
        ("kind = 'variance_swap'; strike = 0.2; maturity = 'soon'", "maturity = \"soon\" must be"),
        ("kind = 'vix_option'; option = 'call'; strike = 0.2; maturity = 1", "index points"),
        ("kind = 'vol_swap'; maturity = 1", "volatility_swap"),
    ] {
        let valuation = try_value(&[MARKET, BERGOMI], &[&format!("id = 'bad'; {keys}"), CALL], &request()).unwrap();
        assert!(valuation.trades.len() == 1 && valuation.trades[0].id == "good", "{keys}");
        assert!(
            valuation.errors[0].id == "bad" && valuation.errors[0].error.to_string().contains(words),
            "{:?}",
            valuation.errors
        );
    }
}

#[test]
fn spellings_of_one_trade_give_one_price() {
    let plain = price(BLACK_SCHOLES, "kind = 'variance_swap'; strike = 0.18; maturity = 1.5");
    assert_eq!(
        price(BLACK_SCHOLES, "kind = 'Variance Swap'; strike = '18%'; maturity = '1Y6M'; sampling = 'Daily'"),
        plain
    );
    let windows = format!(
        "\u{feff}{}",
        file(&[MARKET], &["kind = 'variance_swap'; strike = '0.18'; maturity = '18m'"]).replace('\n', "\r\n")
    );
    assert_eq!(Book::parse(&windows, Market::default()).unwrap().value(&request()).unwrap().trades[0].value, plain);
}
