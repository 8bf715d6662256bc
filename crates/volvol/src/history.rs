//! What series of closes say of vol and of its vol.

use vol_market::{Calendar, Closes, Date};
use vol_math::notice::Notice;
use vol_qv::{Decay, Envelope, EnvelopeFit, Series, Statistic, TermPoint};

use crate::Error;
use crate::notices::ranked;

/// A one-step move in a price beyond this log return is more often a split or a typing error than a crash.
const SUSPECT_MOVE: f64 = 0.3;

/// What the closes of a series are.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum SeriesKind {
    /// Prices of an index or a stock.
    Price,
    /// Levels of a vol, such as the VIX or one of its futures.
    Vol,
}

/// How a [`History`] is measured.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct HistorySettings {
    /// What all the series are. By default a vol if named like one, or if it is wild and reverts to its mean.
    pub kind: Option<SeriesKind>,
    /// Returns in each rolling realised vol; 21 by default.
    pub window: usize,
    /// Closes in a year. By default 252 for trading days, 365 for all days, 52 for weeks and 12 for months; at
    /// any other spacing each return is annualised by its own span.
    pub steps_per_year: Option<f64>,
    /// The years to settlement of each series, for the envelope. By default, vols named like `VX1` and `VX2` are
    /// monthly futures, on average in the middle of their month.
    pub maturities: Vec<f64>,
}

impl Default for HistorySettings {
    fn default() -> Self {
        Self { kind: None, window: 21, steps_per_year: None, maturities: Vec::new() }
    }
}

/// The realised vols of one series. All are annualised, from log returns with no mean.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct SeriesHistory {
    /// The header of its column.
    pub name: String,
    /// Prices or vols.
    pub kind: SeriesKind,
    /// The date of the first close.
    pub first: Date,
    /// The date of the last close.
    pub last: Date,
    /// The number of closes.
    pub closes: usize,
    /// Closes in a year; their mean number if they are unevenly spaced.
    pub steps_per_year: f64,
    /// Over the whole series.
    pub realised_vol: Statistic,
    /// Over the last month, if the series has five returns in one.
    pub last_month: Option<f64>,
    /// Over the last three months, likewise.
    pub last_quarter: Option<f64>,
    /// Over the last year, likewise.
    pub last_year: Option<f64>,
    /// The realised vol of a vol. For a price, that of its realised vol net of noise, if the series is long enough.
    pub vol_of_vol: Option<Statistic>,
    /// Each date with the realised vol of the window that ends on it.
    #[cfg_attr(feature = "serde", serde(skip_serializing_if = "Vec::is_empty"))]
    pub rolling: Vec<(Date, f64)>,
}

/// Realised vol and vol of vol of some series, and the rate at which the vol of futures fades with maturity.
///
/// ```
/// use volvol::market::{Closes, ClosesOptions};
/// use volvol::{History, HistorySettings};
///
/// let closes = Closes::read(b"date,close\n2024-03-18,100\n2024-03-19,101\n2024-03-20,100", &ClosesOptions::default())?;
/// let history = History::new(&[closes], &HistorySettings::default())?;
/// assert!((history.series[0].realised_vol.value - 1.01_f64.ln() * 252_f64.sqrt()).abs() < 1e-12);
/// # Ok::<(), volvol::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct History {
    /// What was assumed, and what looks wrong in the data.
    pub warnings: Vec<String>,
    /// In the order given.
    pub series: Vec<SeriesHistory>,
    /// The fit of `level exp(-lambda maturity)` to the realised vols, if two series or more have a maturity.
    pub envelope: Option<EnvelopeFit>,
    /// The `warnings` as data, in the same order: what matters most is first.
    #[cfg_attr(feature = "serde", serde(default))]
    pub notices: Vec<Notice>,
}

impl History {
    /// Measures each of `closes`.
    ///
    /// # Errors
    /// [`Error::Input`] for a series of under three closes, or a setting out of range.
    pub fn new(closes: &[Closes], settings: &HistorySettings) -> Result<Self, Error> {
        vol_math::check::within("window", settings.window as f64, 6.0..=1e6)?;
        let mut notices = Vec::new();
        let measure =
            |closes: &Closes| measure(closes, settings, &mut notices).map_err(|error| error.at(closes.name()));
        let series = closes.iter().map(measure).collect::<Result<Vec<_>, _>>()?;
        let point = |series: &SeriesHistory, maturity| TermPoint { maturity, value: series.realised_vol.value };
        let points: Vec<TermPoint> = match settings.maturities.len() {
            0 => series.iter().filter_map(|series| Some(point(series, generic_maturity(series)?))).collect(),
            count if count == series.len() => {
                series.iter().zip(&settings.maturities).map(|(series, &maturity)| point(series, maturity)).collect()
            }
            count => {
                return Err(Error::Input(format!(
                    "{count} maturities were given for {} series; give one for each",
                    series.len()
                )));
            }
        };
        let envelope = (points.len() > 1).then(|| Envelope::fit(Decay::Forward, &points)).transpose()?;
        if envelope.is_some() && settings.maturities.is_empty() {
            let text = "numbered columns are taken as generic monthly futures, on average in the middle of their month";
            let rest = " ({maturity}); the jumps on roll days count as returns, which raises their vols a little";
            notices.push(Notice::info("generic_futures", text).then(rest));
        }
        let (notices, warnings) = ranked(notices);
        Ok(Self { warnings, series, envelope, notices })
    }
}

/// The names of vols, without a number or what follows it. Many funds' tickers only begin or end like them.
const VOL_NAMES: &str = "VIX VVIX VX UX VXN VXO VXD VXV VXST VXMT VXEEM VXTLT RVX OVX GVZ EVZ VSTOXX VDAX VFTSE VHSI \
                         DVOL IV IVOL VOL VOLATILITY ATMVOL IMPVOL IMPLIEDVOL REALISEDVOL REALIZEDVOL";

fn is_named_like_vol(name: &str) -> bool {
    let name = name.to_uppercase();
    let words = || name.split(|c: char| !c.is_ascii_alphanumeric());
    let is_vol = |word: &str| {
        let stem = word.split(|c: char| c.is_ascii_digit()).next().unwrap_or(word);
        // A future such as VXH24 has its month's letter before its year.
        let dated = stem.strip_suffix(|c| "FGHJKMNQUVXZ".contains(c)).filter(|_| stem.len() < word.len());
        let plain = ["CLS", "CLOSE"].iter().find_map(|end| stem.strip_suffix(end)).unwrap_or(stem);
        word == "V2X" || matches!(dated, Some("VX" | "UX")) || VOL_NAMES.split(' ').any(|known| known == plain)
    };
    // A low-volatility index is a price.
    words().any(is_vol) && !words().any(|word| matches!(word, "LOW" | "MIN") && name.contains("VOL"))
}

fn generic_maturity(series: &SeriesHistory) -> Option<f64> {
    let number: u8 =
        series.name.trim_start_matches(|c: char| !c.is_ascii_digit()).trim_end_matches(" Index").parse().ok()?;
    let is_generic = series.kind == SeriesKind::Vol && (1..=12).contains(&number) && !series.name.starts_with("column");
    is_generic.then(|| (f64::from(number) - 0.5) / 12.0)
}

/// A price as wild as a vol index wanders far in a few years. A vol comes back.
fn behaves_like_vol(closes: &[f64], realised_vol: f64, steps_per_year: f64) -> bool {
    let lag = (0.5 * steps_per_year).ceil() as usize;
    let squares = closes.iter().zip(closes.iter().skip(lag)).map(|(before, after)| (after / before).ln().powi(2));
    closes.len() > 2 * lag
        && realised_vol > 0.6
        && squares.sum::<f64>() / ((closes.len() - lag) as f64) < 0.25 * 0.5 * realised_vol.powi(2)
}

/// The days from each close to the next.
fn gaps(dates: &[Date]) -> impl Iterator<Item = i64> {
    dates.windows(2).map(|pair| pair[0].duration_until(pair[1]).as_secs() / 86_400)
}

/// The years from each close to the next, in trading days unless the series has weekends; and such days in a year.
fn spans(dates: &[Date]) -> (Vec<f64>, f64) {
    let weekends = dates.iter().filter(|&&date| !Calendar::Weekdays.is_business_day(date)).count();
    let (calendar, year) =
        if 5 * weekends > dates.len() { (Calendar::EveryDay, 365.0) } else { (Calendar::UsExchange, 252.0) };
    let span = |pair: &[Date]| calendar.count(calendar.next(pair[0])..=pair[1]).max(1) as f64 / year;
    (dates.windows(2).map(span).collect(), year)
}

/// The closes in a year of a daily, weekly or monthly series with few of them missing.
fn usual_steps(spans: &[f64], days_a_year: f64) -> Option<f64> {
    let mut sorted = spans.to_vec();
    sorted.sort_by(f64::total_cmp);
    let Some(median) = sorted.get(sorted.len() / 2) else { return Some(days_a_year) };
    let (count, years) = (spans.len() as f64, spans.iter().sum::<f64>());
    let fits = |steps: &f64| (median * steps - 1.0).abs() < 0.25 && (years * steps - count).abs() < 1.5 + 0.05 * count;
    [days_a_year, 52.0, 12.0].into_iter().find(fits)
}

/// `closes` as they would be at equal steps: each return is scaled from its own span to their mean.
fn evened(closes: &[f64], spans: &[f64], steps_per_year: f64) -> Vec<f64> {
    let mut level = closes[0];
    let next = |(pair, span): (&[f64], &f64)| {
        level *= (pair[1] / pair[0]).powf((span * steps_per_year).sqrt().recip());
        level
    };
    std::iter::once(closes[0]).chain(closes.windows(2).zip(spans).map(next)).collect()
}

fn measure(closes: &Closes, settings: &HistorySettings, notices: &mut Vec<Notice>) -> Result<SeriesHistory, Error> {
    let (name, dates, values) = (closes.name(), closes.dates(), closes.values());
    let (spans, days_a_year) = spans(dates);
    let usual = settings.steps_per_year.or_else(|| usual_steps(&spans, days_a_year));
    let steps_per_year = usual.unwrap_or_else(|| spans.len() as f64 / spans.iter().sum::<f64>());
    let series = match usual {
        Some(_) => Series::new(values, steps_per_year)?,
        None => {
            let text = format!(
                "{name} is not daily, weekly or monthly throughout, so each return is annualised by the days that it spans"
            );
            notices
                .push(Notice::info("uneven_closes", text).then("; to take the steps as equal, pass {steps_per_year}"));
            Series::new(&evened(values, &spans, steps_per_year), steps_per_year)?
        }
    };
    let realised_vol = series.realised_vol();
    notices.extend_from_slice(closes.notices());
    let kind = settings.kind.unwrap_or_else(|| {
        let by_behaviour = !is_named_like_vol(name) && behaves_like_vol(values, realised_vol.value, steps_per_year);
        if by_behaviour {
            let text = format!("{name} is wild and reverts to its mean, so it is taken as a vol");
            notices.push(Notice::warning("taken_as_vol", text).then("; if it is a price, pass {kind price}"));
        }
        if by_behaviour || is_named_like_vol(name) { SeriesKind::Vol } else { SeriesKind::Price }
    });
    if let Some((days, date)) =
        gaps(dates).zip(dates).max().filter(|gap| usual.is_some() && gap.0 as f64 > 7.0 + 2.0 * 365.0 / steps_per_year)
    {
        let text = format!(
            "{name} has no close for {days} days after {date}; a gap counts as one return, which raises the vol"
        );
        notices.push(Notice::warning("gap_in_closes", text).with_figure("days", days as f64));
    }
    let moves = values.windows(2).map(|pair| pair[1] / pair[0]).zip(&dates[1..]);
    let suspect =
        SUSPECT_MOVE * (252.0 / steps_per_year).max(1.0).powf(0.25) * if kind == SeriesKind::Vol { 4.0 } else { 1.0 };
    if let Some((ratio, date)) =
        moves.max_by(|a, b| a.0.ln().abs().total_cmp(&b.0.ln().abs())).filter(|found| found.0.ln().abs() > suspect)
    {
        let percent = 100.0 * (ratio - 1.0);
        let text =
            format!("{name} moves by {percent:+.0}% on {date}; if that is a split or an error, the vol is too high");
        notices.push(Notice::warning("suspect_move", text).with_figure("return", ratio - 1.0));
    }
    let vol_of_vol = match kind {
        SeriesKind::Vol => Some(realised_vol),
        SeriesKind::Price => {
            let blank = |error| notices.push(Notice::warning("blank_figure", format!("{name}: {error}")));
            series.vol_of_vol(settings.window).map_err(blank).ok()
        }
    };
    let trailing = |years: f64| {
        let mut left = years + 0.5 / days_a_year;
        let is_within = |span: &&f64| {
            left -= *span;
            left >= 0.0
        };
        let returns = match usual {
            Some(steps) => (years * steps).round() as usize,
            None if spans.iter().sum::<f64>() < years => return None,
            None => spans.iter().rev().take_while(is_within).count(),
        };
        series.rolling_vol(returns).ok().filter(|_| returns >= 5)?.pop()
    };
    let rolling =
        dates.iter().copied().skip(settings.window).zip(series.rolling_vol(settings.window).unwrap_or_default());
    Ok(SeriesHistory {
        name: name.into(),
        kind,
        first: dates[0],
        last: dates[dates.len() - 1],
        closes: dates.len(),
        steps_per_year,
        realised_vol,
        last_month: trailing(1.0 / 12.0),
        last_quarter: trailing(0.25),
        last_year: trailing(1.0),
        vol_of_vol,
        rolling: rolling.collect(),
    })
}
