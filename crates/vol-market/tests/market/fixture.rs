//! A market with a known smile, and the means to write it in any layout.

use jiff::civil::date;
use vol_bs::Black;
use vol_market::{Chain, Date, Error, OptionKind, ReadOptions};

pub(crate) const TODAY: Date = date(2024, 3, 15);
pub(crate) const SPOT: f64 = 5000.0;
pub(crate) const RATE: f64 = 0.05;
pub(crate) const YIELD: f64 = 0.015;
/// Fridays 28, 35 and 371 days away.
pub(crate) const EXPIRIES: [Date; 3] = [date(2024, 4, 12), date(2024, 4, 19), date(2025, 3, 21)];

/// One strike of one expiry.
#[derive(Clone, Copy)]
pub(crate) struct Line {
    pub expiry: Date,
    pub maturity: f64,
    pub forward: f64,
    pub strike: f64,
    pub vol: f64,
}

impl Line {
    pub(crate) fn price(&self, option: OptionKind) -> f64 {
        let Self { forward, strike, maturity, .. } = *self;
        Black { option, forward, strike, maturity, discount: (-RATE * maturity).exp() }.price(self.vol).unwrap()
    }

    pub(crate) fn days(&self) -> f64 {
        (365.0 * self.maturity).round()
    }

    pub(crate) fn bid_ask(&self, option: OptionKind) -> [String; 2] {
        let price = self.price(option);
        [(0.998 * price - 0.05).max(0.0), 1.002 * price + 0.05].map(|price| format!("{price:.2}"))
    }

    /// The bid and the ask, with a comma between them.
    pub(crate) fn market(&self, option: OptionKind) -> String {
        self.bid_ask(option).join(",")
    }

    pub(crate) fn both_markets(&self) -> String {
        format!("{},{}", self.market(OptionKind::Call), self.market(OptionKind::Put))
    }

    pub(crate) fn symbol(&self, root: &str, option: OptionKind) -> String {
        format!("{root}{}{}{:08.0}", self.expiry.strftime("%y%m%d"), letter(option), 1000.0 * self.strike)
    }
}

pub(crate) fn letter(option: OptionKind) -> char {
    if option == OptionKind::Call { 'C' } else { 'P' }
}

pub(crate) fn lines() -> Vec<Line> {
    let of = |expiry: Date| {
        let maturity = TODAY.duration_until(expiry).as_secs_f64() / (365.0 * 86_400.0);
        let forward = SPOT * ((RATE - YIELD) * maturity).exp();
        (76..=124).map(|step| 50.0 * f64::from(step)).map(move |strike| Line {
            expiry,
            maturity,
            forward,
            strike,
            vol: 0.2 - 0.15 * (strike / forward).ln(),
        })
    };
    EXPIRIES.into_iter().flat_map(of).collect()
}

/// A file with a row for each strike.
pub(crate) fn wide(header: &str, row: impl Fn(&Line) -> String) -> String {
    lines().iter().fold(format!("{header}\n"), |text, line| text + &row(line) + "\n")
}

/// A file with a row for each option.
pub(crate) fn long(header: &str, row: impl Fn(&Line, OptionKind) -> String) -> String {
    wide(header, |line| format!("{}\n{}", row(line, OptionKind::Call), row(line, OptionKind::Put)))
}

pub(crate) fn plain() -> String {
    long("date,expiry,type,strike,bid,ask", |line, option| {
        format!("{TODAY},{},{},{},{}", line.expiry, letter(option), line.strike, line.market(option))
    })
}

/// The current Cboe download, under a stamp of the caller's.
pub(crate) fn cboe(stamp: &str, root: &str) -> String {
    let names = "Last Sale,Net,Bid,Ask,Volume,IV,Delta,Gamma,Open Interest";
    let header = format!(
        "\nAn Index,Last: {SPOT},Change:  1.5\n\"Date: {stamp}\",Bid: 1,Ask: 2,Size: 1*1,Volume: 0\nExpiration Date,Calls,{names},Strike,Puts,{names}"
    );
    wide(&header, |line| {
        let [call, put] = [OptionKind::Call, OptionKind::Put]
            .map(|option| format!("{},7,0,{},0,0.02,0,0,0", line.symbol(root, option), line.market(option)));
        format!("{},{call},{:.2},{put}", line.expiry.strftime("%a %b %d %Y"), line.strike)
    })
}

pub(crate) fn read(text: &str) -> Result<Chain, Error> {
    Chain::read(text.as_bytes(), &ReadOptions::default())
}

pub(crate) fn assert_counts_add_up(chain: &Chain) {
    let counts = chain.counts();
    assert_eq!(counts.used, chain.slices().iter().map(|slice| slice.quotes.len()).sum::<usize>());
    assert_eq!(counts.read, counts.used + counts.rejected.values().sum::<usize>());
}

/// Checks each maturity to half a day, and the forwards, the rate and the prices against the generating model.
pub(crate) fn assert_is_the_market(chain: &Chain) {
    assert_counts_add_up(chain);
    assert_eq!(chain.slices().len(), EXPIRIES.len());
    for (slice, lines) in chain.slices().iter().zip(lines().chunk_by(|a, b| a.expiry == b.expiry)) {
        assert!((slice.maturity - lines[0].maturity).abs() < 0.5 / 365.0, "{}", slice.maturity);
        assert!((slice.forward / lines[0].forward - 1.0).abs() < 2e-5, "{}", slice.forward);
        assert!((slice.discount - (-RATE * lines[0].maturity).exp()).abs() < 1e-4, "{}", slice.discount);
        assert_eq!(slice.quotes.len(), lines.len());
        for (quote, line) in slice.quotes.iter().zip(lines) {
            let price = line.price(quote.option);
            assert!(quote.strike == line.strike && quote.bid - 0.01 <= price && price <= quote.ask + 0.01, "{quote:?}");
        }
    }
}

pub(crate) fn has_notice(chain: &Chain, code: &str) -> bool {
    chain.notices().iter().any(|notice| notice.code == code)
}

pub(crate) fn warns(chain: &Chain, words: &str) -> bool {
    chain.warnings().iter().any(|warning| warning.contains(words))
}
