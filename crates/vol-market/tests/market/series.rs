use jiff::civil::date;
use vol_market::{Closes, ClosesOptions, CurveLayout, CurveOptions, Error, RateUnit, ZeroCurve};

fn closes(text: &str) -> Result<Closes, Error> {
    Closes::read(text.as_bytes(), &ClosesOptions::default())
}

fn curve(text: &str) -> Result<ZeroCurve, Error> {
    ZeroCurve::read(text.as_bytes(), &CurveOptions::default())
}

pub(crate) const CLOSES: [&str; 7] = [
    "DATE,OPEN,CLOSE\n03/12/2024,1,1200.5\n03/13/2024,1,1210",
    "2024-03-12\t1200.5\n2024-03-13\t1210",
    "Price,Close,Volume\nTicker,^ABC,^ABC\nDate,,\n2024-03-12 00:00:00-04:00,1200.5,7\n2024-03-13 00:00:00-04:00,1210,8",
    "Date,Close/Last\n\"Mar 13, 2024\",\"$1,210.00\"\n\"Mar 12, 2024\",\"$1,200.50\"\nTotal,2410.5",
    "Kurse\nDatum;Schluss\n13.03.2024;1.210\n12.03.2024;1.200,5",
    "observation_date,ABC\n2024-03-11,.\n2024-03-12,1200.5\n2024-03-13,1210",
    ",date,level\n0,45363,1200.5\n1,45364,1210",
];

pub(crate) const CURVES: [&str; 9] = [
    "date,days,rate\n20240315,365,4\n20240315,730,5",
    "years,zero rate\n2,0.05\n1,0.04",
    "Tenor;Rate\n12M;4,0%\n2Y;5,0%",
    "Pillar;Courbe\n1Y;4\n2Y;5",
    "1Y,4\n2Y,5",
    "Date,1 Yr,2 Yr,3 Yr\n2024-03-15,4,5,5",
    "months,rate (%)\n12,4\n24,5",
    "t,df\n0,1\n1,0.9607894391523232\n2,0.9048374180359595",
    "date,maturity,rate\n2025-03-14,2026-03-14,0.04\n2025-03-14,2027-03-14,0.05",
];

#[test]
fn closes_are_read_in_each_layout() {
    for text in CLOSES {
        let read: Vec<_> = closes(text).expect(text).iter().collect();
        assert_eq!(read, [(date(2024, 3, 12), 1200.5), (date(2024, 3, 13), 1210.0)], "{text}");
    }
    assert!(closes(CLOSES[5]).unwrap().warnings()[0].contains("2024-03-11"));
}

#[test]
fn doubtful_closes_are_refused_with_the_cure() {
    for (text, words) in [
        ("date,close\n01/02/2024,1\n01/03/2024,2", "--date-order"),
        ("date,a,b\n2024-03-12,1,2", "--column"),
        ("date,ticker,close\n2024-03-12,A,2\n2024-03-12,B,3", "--symbol"),
        ("date,close\n2024-03-12,1\n2024-03-12,2", "two closes"),
        ("date,close\n2024-03-12,-1", "above 0"),
        ("date,close\n2024-03-12,1,200.5", "more cells"),
        ("date,close\n2024-03-12,1\n2024-02-30,1\n2024-03-14,1", "line 3"),
        ("date,close\n2024-03-12,1\n\n2024-03-13,about 2", "line 4"),
    ] {
        let message = closes(text).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
    let options = with!(ClosesOptions::default(), column = Some("B".into()));
    assert_eq!(Closes::read(b"date,a,b\n2024-03-12,1,2", &options).unwrap().values(), [2.0]);
}

#[test]
fn splits_are_undone_and_dividends_are_not() {
    // A dividend of 1% on the second day, and five shares for four on the third.
    let text = "Date,Close,Adj Close\n2024-03-11,100,79.2\n2024-03-12,100,80\n2024-03-13,82,82";
    let read = closes(text).unwrap();
    assert!(read.values().iter().zip([80.0, 80.0, 82.0]).all(|(found, expected)| (found - expected).abs() < 1e-12));
    assert!(read.warnings()[0].contains("2024-03-13"));
    let options = with!(ClosesOptions::default(), column = Some("Close".into()));
    assert_eq!(Closes::read(text.as_bytes(), &options).unwrap().values(), [100.0, 100.0, 82.0]);
    assert_eq!(closes("Date,Px,Vol\n2024-03-11,100,1500000").unwrap().name(), "Px");
}

#[test]
fn curves_are_read_in_each_layout_with_flat_forward_rates() {
    for text in CURVES {
        let curve = curve(text).expect(text);
        for (maturity, integral) in [(0.0, 0.0), (0.5, 0.02), (1.5, 0.07), (3.0, 0.15_f64)] {
            assert!((curve.discount(maturity) - (-integral).exp()).abs() < 1e-14, "{text}");
        }
    }
}

#[test]
fn doubtful_curves_are_refused_with_the_cure() {
    let text = "date,days,rate\n20201201,30,0.1\n20201202,30,0.12";
    let mut options = CurveOptions::default();
    let read = |options: &CurveOptions| ZeroCurve::read(text.as_bytes(), options);
    assert!(read(&options).unwrap_err().to_string().contains("--date"));
    options.date = Some(date(2020, 12, 2));
    assert!(read(&options).unwrap_err().to_string().contains("--rate-unit"));
    options.rate_unit = Some(RateUnit::Percent);
    assert_eq!(read(&options).unwrap().rate(1.0), 0.0012);
}

#[test]
fn a_point_with_no_rate_is_left_out_with_a_warning() {
    for blank in ["", "n/a"] {
        let curve = curve(&format!("tenor,rate\n1Y,4\n18M,{blank}\n2Y,5")).unwrap();
        let [notice] = curve.notices() else { panic!("{:?}", curve.notices()) };
        assert!(curve.points().len() == 2 && notice.place.line == Some(3) && notice.message().contains("18M"));
        let options = with!(vol_market::ReadOptions::default(), zero_curve = Some(curve.clone()));
        assert!(
            vol_market::Chain::read(crate::fixture::plain().as_bytes(), &options).unwrap().notices().contains(notice)
        );
    }
}

#[test]
fn the_columns_of_a_curve_can_be_named() {
    let text = "Jours;Swap;ZC\n365;3,5;4\n730;4,5;5";
    assert!(curve(text).unwrap_err().to_string().contains("--curve-column"));
    let layout =
        with!(CurveLayout::default(), columns = vec!["days=Jours".parse().unwrap(), "rate=3".parse().unwrap()]);
    assert_eq!(ZeroCurve::read_with(text.as_bytes(), &CurveOptions::default(), &layout).unwrap().rate(2.0), 0.05);
}

#[test]
fn a_symbol_picks_closes_or_is_said_to_be_missing() {
    let of = |text: &str| Closes::read(text.as_bytes(), &with!(ClosesOptions::default(), symbol = Some("XYZ".into())));
    for text in [
        "date,ABC,XYZ\n2024-03-12,1,2",
        "Price,Close,Close\nTicker,ABC,XYZ\nDate,,\n2024-03-12,1,2",
        "date,name,close\n2024-03-12,ABC,1\n2024-03-12,XYZ,2",
    ] {
        assert_eq!(of(text).expect(text).values(), [2.0], "{text}");
    }
    assert!(of("date,ABC,DEF\n2024-03-12,1,2").is_err());
    assert_eq!(of("date,close\n2024-03-12,1").unwrap().notices()[0].code, "symbol_not_in_file");
}

#[test]
fn midnights_in_tokyo_written_in_utc_keep_their_days() {
    let read = closes("date,close\n2024-03-14T15:00:00Z,1\n2024-03-17T15:00:00Z,2").unwrap();
    assert_eq!(read.dates(), [date(2024, 3, 15), date(2024, 3, 18)]);
}

#[test]
fn dividends_come_from_adjusted_closes_or_their_own_column_and_rounding_is_none() {
    let factors = |text: &str| {
        [12, 13]
            .map(|day| closes(text).unwrap().dividend_factor(date(2024, 3, day)).map(|factor| (1e3 * factor).round()))
    };
    assert_eq!(
        factors("Date,Close,Adj Close\n2024-03-11,10.11,9.81\n2024-03-12,10.00,9.70\n2024-03-13,9.75,9.75"),
        [Some(1000.0), Some(970.0)]
    );
    assert_eq!(
        factors("Date,Close,Dividends\n2024-03-11,10.11,0\n2024-03-12,10.00,0\n2024-03-13,9.75,0.3"),
        [Some(1000.0), Some(970.0)]
    );
    assert_eq!(factors(CLOSES[0]), [None, None]);
}
