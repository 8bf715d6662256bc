//! The day and the time of a file's quotes.

use std::collections::{BTreeMap, BTreeSet};

use jiff::civil::{Date, Time, Weekday};
use vol_math::notice::Notice;

use super::count_back::count_back;
use super::implied_time::implied_time;
use super::options::ReadOptions;
use super::record::{Origin, Record};
use super::sheet::Sheet;
use crate::Rejection;
use crate::draft::{LeftOut, Setting};
use crate::error::{Error, cure, listed};
use crate::session::Session;
use crate::text::Stamp;

/// The rows of one snapshot are stamped within this many hours of its last, unless nobody quotes them.
const SNAPSHOT_HOURS: i64 = 12;
/// How far from an assumed time the quotes may be, in hours: on an exchange, and on a coin.
const SESSION_HOURS: f64 = 6.5;
const COIN_HOURS: f64 = 16.0;

/// How the chain's date and time were come by.
#[derive(Default)]
pub(super) struct Moment {
    /// Whether the date is a guess from times to expiry that do not agree, and so no check on them.
    pub is_rough: bool,
    /// Whether the file or the user gave the time.
    pub is_timed: bool,
    /// What to say if it matters that the time may be off by so many hours.
    pub doubt: Option<(f64, Notice)>,
    /// The day of the latest trade in the file.
    pub last_trade: Option<Date>,
}

/// Puts all stamps on the exchange's clock. Exactly 00:00 is a date alone, unless something shows it to be a moment.
fn localise(sheet: &mut Sheet, session: Session, setting: &mut Setting, options: &ReadOptions) {
    let zone = session.zone();
    let has_times = sheet.records.iter().any(|record| record.stamp.is_some_and(|stamp| stamp.time.is_some()));
    let dates_have_midnights = sheet.records.iter().any(|record| record.expiry.is_some_and(|stamp| stamp.at_midnight));
    let may_be_moment = has_times || sheet.provenance.is_timed && (session.on_coin() || !dates_have_midnights);
    let is_moment = |stamp: Stamp| {
        let local = stamp.literal().on_clock(zone);
        let is_evening = local.date < stamp.date
            && local.time.is_some_and(|time| session.is_open(local.date) && session.is_overnight(local.date, time));
        may_be_moment
            && (session.on_coin() || has_times && stamp.has_zone() || is_evening && options.date != Some(stamp.date))
    };
    let doubtful = sheet
        .records
        .iter()
        .find_map(|record| Some((record.line, record.stamp.filter(|&stamp| stamp.at_midnight && is_moment(stamp))?)));
    if let Some((line, stamp)) = doubtful.filter(|_| !has_times && !session.on_coin()) {
        let text = format!(
            "the stamp of midnight on {} is taken as a moment, which is the evening before in New York",
            stamp.date
        );
        let notice = Notice::warning("midnight_stamp", text).then("; if it only names the day, pass that as {date}");
        setting.notices.push(notice.at_line(line));
    }
    // A date that was given the exchange's zone is midnight there, when nothing trades or settles.
    let local = |stamp: Stamp| {
        let local = stamp.on_clock(zone);
        if local.time == Some(Time::midnight()) && !session.on_coin() { local.date.into() } else { local }
    };
    for record in &mut sheet.records {
        let literal = |stamp: Stamp| if stamp.at_midnight && is_moment(stamp) { stamp.literal() } else { stamp };
        record.stamp = record.stamp.map(|stamp| local(literal(stamp)));
        record.last_trade = record.last_trade.map(|stamp| stamp.on_clock(zone));
        record.expiry = record.expiry.map(local);
    }
    sheet.facts.stamp = sheet.facts.stamp.map(|stamp| stamp.on_clock(zone));
}

/// Where each row is stamped with its own last change, gives those of one snapshot the stamp of its last.
fn gather_snapshot(sheet: &mut Sheet, setting: &mut Setting, options: &ReadOptions) {
    let stamps = || sheet.records.iter().filter_map(|record| record.stamp);
    let Some(last) = stamps().max_by_key(|stamp| stamp.moment()).filter(|last| last.time.is_some()) else { return };
    let is_fresh = |stamp: Stamp| {
        stamp.date == last.date || stamp.moment().duration_until(last.moment()).as_hours() < SNAPSHOT_HOURS
    };
    let mut days = BTreeMap::new();
    let mut is_once = |record: &Record| {
        let day = record.stamp.map(|stamp| stamp.date);
        *days.entry((record.series(), record.root.clone())).or_insert(day) == day
    };
    let is_snapshot = stamps().any(|stamp| stamp.date != last.date)
        && options.date.is_none_or(|date| date == last.date)
        && 2 * stamps().filter(|&stamp| is_fresh(stamp)).count() > stamps().count()
        && sheet.records.iter().all(&mut is_once);
    if is_snapshot {
        sheet.keep(&mut setting.counts, Rejection::OtherDate, |record| record.stamp.is_none_or(is_fresh));
        sheet
            .records
            .iter_mut()
            .flat_map(|record| &mut record.stamp)
            .filter(|stamp| stamp.date != last.date)
            .for_each(|stamp| *stamp = last);
    }
}

/// Keeps the rows of one day, up to the time asked for, and gives that day if rows have one.
fn choose_day(sheet: &mut Sheet, setting: &mut Setting, options: &ReadOptions) -> Result<Option<Date>, Error> {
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
    let day = options.date.filter(|_| !days.is_empty()).or(days.first().copied());
    sheet.keep(&mut setting.counts, Rejection::OtherDate, |record| {
        record.stamp.is_none_or(|stamp| Some(stamp.date) == day)
    });
    let Some(until) = options.time else { return Ok(day) };
    let is_early = |record: &Record| record.stamp.and_then(|stamp| stamp.time).is_none_or(|time| time <= until);
    if sheet.records.iter().any(is_early) {
        sheet.keep(&mut setting.counts, Rejection::OtherDate, is_early);
    } else {
        let text = format!(
            "every row is stamped later than {}, which is taken as the time of the quotes all the same",
            until.strftime("%H:%M")
        );
        setting.notices.push(Notice::info("time_given", text));
        sheet
            .records
            .iter_mut()
            .flat_map(|record| &mut record.stamp)
            .for_each(|stamp| stamp.time = stamp.time.map(|_| until));
    }
    Ok(day)
}

/// The day that the times to expiry lead back to, if the market was open on it.
fn counted_day(sheet: &Sheet, session: Session, moment: &mut Moment, setting: &mut Setting) -> Option<Date> {
    let counted = count_back(&sheet.records, session)?;
    moment.is_rough = !counted.is_agreed;
    // After a Saturday's download the next quotes are two days off, so they can only be Friday's.
    if session.is_open(counted.date) || counted.date.weekday() == Weekday::Saturday && session.exchange.is_some() {
        if !counted.is_agreed && !sheet.has_tenors {
            let text = format!(
                "the times to expiry lead back to different days; they are used as they are, and the quotes are dated {} by the first",
                counted.date
            );
            setting
                .notices
                .push(Notice::warning("times_disagree", text).then("; to take time from the dates, pass {date}"));
        }
        return Some(counted.date);
    }
    let text = format!(
        "the file has no quote date, and its times to expiry lead back to {}, when the market was closed; they are used as they are",
        counted.date.strftime("%A %F")
    );
    setting.notices.push(Notice::warning("no_quote_date", text).then("; pass {date}"));
    None
}

/// Warns if the `date` that the user gave is not that of the file's stamp or of its latest trade.
fn check_date(date: Date, stamp: Option<Date>, last_trade: Option<Date>, session: Session, setting: &mut Setting) {
    let calendar = session.calendar();
    // A download before the open has the quotes of the day before its stamp.
    let is_near = |&known: &Date| {
        calendar.on_or_before(known) == calendar.on_or_before(date)
            || stamp.is_some() && calendar.previous(known) == date
    };
    if let Some(known) = stamp.or(last_trade).filter(|known| !is_near(known)) {
        let what = if stamp.is_some() { "stamp" } else { "latest trade" };
        let text = format!(
            "the date given is {date}, but the file's {what} is of {known}; a wrong date makes every short vol wrong"
        );
        setting.notices.push(Notice::warning("date_against_file", text));
    }
}

/// Keeps one kind of last price: settlements, which are of one moment, if most are; and never a trade of an earlier day.
fn choose_prices(sheet: &mut Sheet, date: Option<Date>, setting: &mut Setting) -> Result<bool, Error> {
    let are_settlements =
        2 * sheet.records.iter().filter(|record| record.origin == Origin::Settlement).count() >= sheet.records.len();
    if are_settlements {
        let before = sheet.records.len();
        sheet.keep(&mut setting.counts, Rejection::OtherDate, |record| record.origin == Origin::Settlement);
        let text = format!(
            "most prices are settlements at the last close; the {} trades since then are left out",
            before - sheet.records.len()
        );
        setting.notices.extend((sheet.records.len() < before).then(|| Notice::info("settlement_prices", text)));
        return Ok(true);
    }
    let is_last = sheet.is_last;
    let is_old =
        |record: &Record| is_last && record.last_trade.zip(date).is_some_and(|(trade, date)| trade.date < date);
    let is_fresh = |record: &Record| record.origin == Origin::Market && !is_old(record);
    let left_out =
        |record: &Record| LeftOut { source: record.source(), expiry: record.when().ok(), reason: Rejection::Untraded };
    setting.left_out.extend(sheet.records.iter().filter(|record| !is_fresh(record)).map(left_out));
    sheet.keep(&mut setting.counts, Rejection::Untraded, is_fresh);
    if sheet.records.is_empty() {
        let cause = "the file has last prices only, and no option traded on the day";
        return Err(Error::ambiguous(
            cause,
            cure!("{column price=HEADER} to read them all the same, or {column vol=HEADER}"),
        ));
    }
    Ok(false)
}

/// A time of day with where it is from.
#[derive(Clone, Copy, PartialEq)]
enum Clock {
    Given(Time),
    /// The rows' own, and whether they name their zone.
    Stamped(Time, bool),
    /// When the file was fetched. Outside trading hours its quotes are older.
    Fetched(Time),
    Unknown,
}

/// The last moment at or before `clock` on `date` at which the market was open.
fn last_open(
    date: Date,
    clock: Clock,
    are_settlements: bool,
    session: Session,
    moment: &mut Moment,
    setting: &mut Setting,
) -> (Date, Option<Time>) {
    let (open, close) = (session.open(), session.close(date));
    let hhmm = |time: Time| time.strftime("%H:%M").to_string();
    let is_early = match clock {
        Clock::Fetched(time) => time < if are_settlements { close } else { open },
        Clock::Stamped(time, has_zone) => {
            has_zone && time < open && !session.is_overnight(date, time) && !setting.on_future
        }
        Clock::Given(_) | Clock::Unknown => false,
    };
    if is_early || !session.is_open(date) {
        let last = session.calendar().previous(date);
        let text = format!(
            "the market was closed at the stamp of {date}, so the quotes are taken as those of the close of {last}"
        );
        setting.notices.push(Notice::info("market_closed", text));
        if let (Clock::Fetched(time), true) = (clock, is_early && !are_settlements) {
            let text = format!(
                "the stamp of {} is before the open, but it may be another zone's or of trading overnight",
                hhmm(time)
            );
            moment.doubt = Some((
                24.0 - SESSION_HOURS,
                Notice::warning("assumed_time", text).then("; if so, pass {date} and {time}"),
            ));
        }
        return (last, if let Clock::Given(time) = clock { Some(time) } else { None });
    }
    let time = match clock {
        Clock::Unknown => return (date, None),
        Clock::Given(time) => return (date, Some(time)),
        Clock::Stamped(time, _) | Clock::Fetched(time) => time,
    };
    let may_be_live = time > close && (session.is_overnight(date, time) || setting.on_future);
    let is_live = may_be_live && matches!(clock, Clock::Stamped(..));
    if may_be_live {
        let (taken, other) = if is_live { (time, close) } else { (close, time) };
        let text = format!(
            "the stamp is after the close, when trading goes on; the quotes are taken as of {}, not {}",
            hhmm(taken),
            hhmm(other)
        );
        let hours = close.duration_until(time).as_secs_f64() / 3600.0;
        moment.doubt = Some((hours, Notice::warning("assumed_time", text).then("; {time} sets it")));
    }
    (date, Some(if is_live { time } else { time.min(close) }))
}

/// The time of quotes that come with none.
fn assume_time(
    sheet: &Sheet,
    date: Date,
    is_end_of_day: bool,
    session: Session,
    moment: &mut Moment,
    setting: &mut Setting,
) -> Time {
    if let Some(time) = session.on_coin().then(|| implied_time(&sheet.records, date, sheet.unit, session)).flatten() {
        let text = format!(
            "the file has no time of day; its own vols give its prices at {} UTC, which is used",
            time.strftime("%H:%M")
        );
        setting.notices.push(Notice::warning("implied_time", text).then("; {time} sets it"));
        return time;
    }
    let time = session.close(date);
    let text = format!(
        "the file has no time of day, and {}{} is assumed",
        time.strftime("%H:%M"),
        if session.on_coin() { " UTC" } else { "" }
    );
    // A table with a column of dates is most often of closing quotes.
    let say = if is_end_of_day && !session.on_coin() { Notice::info } else { Notice::warning };
    let hours = if session.on_coin() { COIN_HOURS } else { SESSION_HOURS };
    moment.doubt = moment.doubt.take().or(Some((hours, say("assumed_time", text).then("; {time} sets it"))));
    time
}

/// Keeps the quotes of one moment, and sets the chain's date and time if anything gives them.
pub(super) fn choose(
    sheet: &mut Sheet,
    session: Session,
    setting: &mut Setting,
    options: &ReadOptions,
) -> Result<Moment, Error> {
    localise(sheet, session, setting, options);
    gather_snapshot(sheet, setting, options);
    let day = choose_day(sheet, setting, options)?;
    let last_trade = sheet.records.iter().filter_map(|record| record.last_trade).max_by_key(|stamp| stamp.moment());
    let mut moment = Moment { last_trade: last_trade.map(|stamp| stamp.date), ..Moment::default() };
    // Coins trade so often that the latest trade on any option is as good as a stamp.
    let stamp = sheet.facts.stamp.or(last_trade.filter(|_| session.on_coin())).filter(|_| day.is_none());
    let fetched = stamp.filter(|stamp| options.date.is_none_or(|date| date == stamp.date));
    let stated = options.date.or(day).or(fetched.map(|stamp| stamp.date));
    let Some(date) = stated.or_else(|| counted_day(sheet, session, &mut moment, setting)) else {
        choose_prices(sheet, None, setting)?;
        return Ok(moment);
    };
    if options.date.is_some() && day.is_none() {
        check_date(date, sheet.facts.stamp.map(|stamp| stamp.date), moment.last_trade, session, setting);
    }
    let traded_on = moment.last_trade.map(|latest| latest.min(date));
    let are_settlements = choose_prices(sheet, traded_on, setting)?;

    let latest = sheet
        .records
        .iter()
        .filter_map(|record| record.stamp)
        .filter(|stamp| stamp.time.is_some())
        .max_by_key(|stamp| stamp.time);
    let clock = match (latest.and_then(|stamp| stamp.time), options.time, fetched.and_then(|stamp| stamp.time)) {
        (Some(time), Some(_), _) | (None, Some(time), _) => Clock::Given(time),
        (Some(time), None, _) => Clock::Stamped(time, latest.is_some_and(Stamp::has_zone)),
        // The user's date is the day of the quotes, whatever the hour of the download.
        (None, None, Some(time)) if options.date.is_some() && time < session.open() && !session.on_coin() => {
            Clock::Given(time)
        }
        (None, None, Some(time)) => Clock::Fetched(time),
        (None, None, None) => sheet.provenance.time.map_or(Clock::Unknown, Clock::Fetched),
    };
    let (open_day, time) = match clock {
        _ if session.exchange.is_some() && !session.on_coin() => {
            last_open(date, clock, are_settlements, session, &mut moment, setting)
        }
        Clock::Given(time) | Clock::Stamped(time, _) | Clock::Fetched(time) => (date, Some(time)),
        Clock::Unknown => (date, None),
    };
    if !session.is_open(open_day) && options.date.is_none() {
        let text = format!("the quotes are dated {}, when few exchanges trade", open_day.strftime("%A %F"));
        setting.notices.push(
            Notice::warning("weekend_date", text)
                .then("; if they are of the last close, name the exchange with {exchange NAME}"),
        );
    }
    moment.is_timed = time.is_some();
    let time = match time {
        Some(time) => time,
        None if open_day != date => session.close(open_day),
        None => assume_time(sheet, date, options.date.is_none() || day.is_some(), session, &mut moment, setting),
    };
    (setting.date, setting.time) = (Some(open_day), Some(time));
    Ok(moment)
}
