//! The day and the time of a file's quotes.

use std::collections::BTreeSet;

use jiff::civil::{Weekday, time};

use vol_math::notice::Notice;

use super::record::Record;
use super::sheet::Sheet;
use crate::calendar::add_days;
use crate::draft::Setting;
use crate::error::{cure, listed};
use crate::{Calendar, Date, Error, ReadOptions, Rejection, Time, listing};

/// The day on which an option listed to expire on `expiry` settles. Until 2015 monthly options were listed for the
/// Saturday after.
pub(super) fn settlement_day(expiry: Date, us_listed: bool) -> Date {
    let old_monthly =
        expiry.weekday() == Weekday::Saturday && (16..=22).contains(&expiry.day()) && expiry.year() <= 2015;
    if us_listed || old_monthly { Calendar::UsExchange.on_or_before(expiry) } else { expiry }
}

/// Whether the US calendar applies: to a known index, or to a file with Cboe's stamp.
pub(super) fn is_us_listed(sheet: &Sheet, setting: &Setting) -> bool {
    !sheet.on_coin
        && (sheet.download.is_some_and(|stamp| stamp.time.is_some())
            || setting.symbol.as_deref().is_some_and(listing::is_index))
}

/// Keeps the quotes of one day, and sets the chain's date and time if anything gives them.
pub(super) fn choose_moment(sheet: &mut Sheet, setting: &mut Setting, options: &ReadOptions) -> Result<(), Error> {
    let days: BTreeSet<Date> = sheet.records.iter().filter_map(|record| Some(record.stamp?.date)).collect();
    if options.date.map_or(days.len() > 1, |date| !days.is_empty() && !days.contains(&date)) {
        let lead = options
            .date
            .map_or("the file has several quote dates:".into(), |date| format!("no quote is of {date}; the file has"));
        return Err(Error::ambiguous(
            format!("{lead} {}", listed(&days)),
            cure!("{date YYYY-MM-DD}, with one of them"),
        ));
    }
    sheet.keep(&mut setting.counts, Rejection::OtherDate, |record| {
        record.stamp.is_none_or(|stamp| {
            options.date.is_none_or(|date| date == stamp.date)
                && stamp.time.zip(options.time).is_none_or(|(time, until)| time <= until)
        })
    });
    let stamped = sheet.records.iter().filter_map(|record| record.stamp?.time).max();
    let download = sheet.download.filter(|stamp| days.is_empty() && options.date.is_none_or(|date| date == stamp.date));
    let counted_back = || {
        let day = |record: &Record| {
            let days = record.maturity.map(|years| years * 365.25).or(record.days)?;
            Some((days, add_days(settlement_day(record.expiry?.date, false), -(days.round() as i64))))
        };
        // The shortest maturity depends least on the length of the year that the file used.
        sheet
            .records
            .iter()
            .filter_map(day)
            .filter(|day| day.0 > 0.0)
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map(|day| day.1)
    };
    let Some(mut date) =
        options.date.or(days.first().copied()).or(download.map(|stamp| stamp.date)).or_else(counted_back)
    else {
        return Ok(());
    };
    let known = sheet
        .download
        .map(|stamp| stamp.date)
        .or(sheet.last_trade)
        .filter(|_| options.date.is_some() && days.is_empty());
    // A download before the open has the quotes of the day before its stamp.
    let session = |day| Calendar::UsExchange.on_or_before(day);
    let is_near = |&known: &Date| {
        session(known) == session(date) || sheet.download.is_some() && Calendar::UsExchange.previous(known) == date
    };
    if let Some(known) = known.filter(|known| !is_near(known)) {
        let what = if sheet.download.is_some() { "stamp" } else { "latest trade" };
        let text = format!(
            "the date given is {date}, but the file's {what} is of {known}; a wrong date makes every short vol wrong"
        );
        setting.notices.push(Notice::warning("date_against_file", text));
    }
    let close = |date| listing::close_of(setting.symbol.as_deref(), date);
    let mut clock = stamped.or(options.time).or(download.and_then(|stamp| stamp.time)).or(sheet.time);
    if is_us_listed(sheet, setting) {
        let early = options.time.is_none()
            && options.date.is_none()
            && download.is_some()
            && clock.is_some_and(|clock| clock < listing::OPEN);
        if early || !Calendar::UsExchange.is_business_day(date) {
            let last = Calendar::UsExchange.previous(date);
            let text = format!(
                "the market was closed at the stamp of {date}, so the quotes are taken as those of the close of {last}"
            );
            setting.notices.push(Notice::info("market_closed", text));
            (date, clock) = (last, None);
        }
        clock = clock.map(|clock| if options.time.is_some() { clock } else { clock.min(close(date)) });
    }
    (setting.date, setting.time) =
        (Some(date), Some(clock.unwrap_or(if sheet.on_coin { coin_settlement() } else { close(date) })));
    Ok(())
}

pub(super) fn coin_settlement() -> Time {
    time(8, 0, 0, 0)
}
