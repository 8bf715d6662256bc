use jiff::civil::date;
use vol_market::{Closes, ClosesOptions, CurveOptions, Error, RateUnit, ZeroCurve};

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

pub(crate) const CURVES: [&str; 6] = [
    "date,days,rate\n20240315,365,4\n20240315,730,5",
    "years,zero rate\n2,0.05\n1,0.04",
    "Tenor;Rate\n12M;4,0%\n2Y;5,0%",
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
