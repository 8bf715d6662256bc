//! One file's rows as records, each a quote with all that its row says of it.

use std::collections::HashMap;
use std::rc::Rc;

use jiff::civil::time;

use super::columns::{Layout, Leg, Role};
use crate::error::shown;
use crate::listing::{Contract, side, ticker};
use crate::parity::median;
use crate::text::{Row, Stamp, Table, is_missing, key, tenor};
use crate::{DateOrder, DecimalMark, Error, Exercise, OptionKind, Quote, QuoteUnit, ReadOptions, Settlement, Time};

/// A median vol above this is in percent.
const PERCENT_VOL: f64 = 3.0;

pub(super) struct Record {
    pub quote: Quote,
    pub root: Rc<str>,
    pub symbol: Rc<str>,
    pub stamp: Option<Stamp>,
    pub expiry: Option<Stamp>,
    /// The time to expiry, if given in years or minutes.
    pub maturity: Option<f64>,
    /// The same if given in days, which are too coarse to overrule the dates.
    pub days: Option<f64>,
    pub settlement: Option<Settlement>,
    pub spot: Option<f64>,
    pub forward: Option<f64>,
    pub rate: Option<f64>,
    pub exercise: Option<Exercise>,
}

#[derive(Default)]
pub(super) struct Sheet {
    pub records: Vec<Record>,
    pub unreadable: usize,
    /// What is wrong with the first unreadable row.
    pub fault: Option<String>,
    /// When the file was downloaded, by its title rows.
    pub download: Option<Stamp>,
    /// The spot in its title rows.
    pub spot: Option<f64>,
    /// The time of day that its headers name.
    pub time: Option<Time>,
    pub unit: QuoteUnit,
    pub untyped: bool,
    /// Whether the options trade around the clock and settle at 08:00 UTC.
    pub on_coin: bool,
    /// Whether the layout is that of a vendor of stock options.
    pub of_stocks: bool,
    pub warnings: Vec<String>,
}

struct Reader<'a> {
    layout: Layout,
    options: &'a ReadOptions,
    file: usize,
    decimal: DecimalMark,
    order: DateOrder,
    on_coin: bool,
    untyped: bool,
    stamps: HashMap<&'a str, Option<Stamp>>,
    tickers: HashMap<String, Rc<str>>,
}

impl<'a> Reader<'a> {
    fn number(&self, cell: &str, what: &str) -> Result<Option<f64>, String> {
        match self.decimal.parse(cell) {
            None if !is_missing(cell) => Err(format!("the {what} {} is not a number", shown(cell))),
            number => Ok(number),
        }
    }

    fn stamp(&mut self, cell: &'a str) -> Option<Stamp> {
        *self
            .stamps
            .entry(cell)
            .or_insert_with(|| Stamp::parse(cell, self.order).map(|stamp| stamp.on_clock(self.on_coin)))
    }

    fn ticker(&mut self, cell: &str) -> Rc<str> {
        self.tickers
            .get(cell)
            .cloned()
            .unwrap_or_else(|| self.tickers.entry(cell.into()).or_insert(ticker(cell).into()).clone())
    }

    fn record(&mut self, row: Row<'a>, leg: Leg) -> Result<Record, String> {
        if row.filled() > self.layout.keys.len() {
            return Err("it has more cells than the header".into());
        }
        let [strike, option, expiry, years, days, minutes, date, clock, symbol, root] = [
            Role::Strike,
            Role::Option,
            Role::Expiry,
            Role::Years,
            Role::Days,
            Role::Minutes,
            Role::Date,
            Role::Time,
            Role::Symbol,
            Role::Root,
        ]
        .map(|role| self.layout.cell(row, role));
        let contract = leg.contract.and_then(|column| Contract::parse(row.cell(column)));
        let strike = self.number(strike, "strike")?.or(contract.as_ref().map(|contract| contract.strike));
        let strike = strike.filter(|strike| strike.is_normal() && *strike > 0.0).ok_or("it has no strike above 0")?;
        let flag = || match option.to_ascii_lowercase().as_str() {
            "1" | "true" => Some(OptionKind::Call),
            "0" | "-1" | "false" => Some(OptionKind::Put),
            _ => None,
        };
        let named =
            leg.option.or_else(|| side(option)).or(contract.as_ref().map(|contract| contract.option)).or_else(flag);
        let option = named
            .or(self.options.option)
            .or(self.untyped.then_some(OptionKind::Call))
            .ok_or_else(|| format!("{} is neither call nor put", shown(option)))?;
        let (bid, ask) = (self.number(row.cell(leg.bid), "quote")?, self.number(row.cell(leg.ask), "quote")?);

        let dated = self.stamp(expiry).or(contract.as_ref().map(|contract| contract.expiry.into()));
        let dated = self.options.expiry.get(self.file).map(|&date| date.into()).or(dated);
        let years = tenor(years).map_or_else(|| self.number(years, "maturity"), |years| Ok(Some(years)))?;
        let maturity = self.number(minutes, "time to expiry")?.map(|minutes| minutes / 525_600.0).or(years);
        let maturity = self.options.maturity.get(self.file).copied().or(maturity);
        let days = self.decimal.parse(days);
        if dated.is_none() && maturity.is_none() && days.is_none() {
            return Err(format!("the expiry {} is not a date", shown(expiry)));
        }
        let mut stamp = self.stamp(date);
        match &mut stamp {
            Some(stamp) => stamp.time = stamp.time.or_else(|| Stamp::parse_time(clock)),
            None if !is_missing(date) => return Err(format!("the quote date {} is not a date", shown(date))),
            None => {}
        }

        let root = if root.is_empty() { contract.as_ref().map_or(symbol, |contract| &contract.root) } else { root };
        let (root, symbol) = (self.ticker(root), self.ticker(symbol));
        let cell = |role| self.layout.cell(row, role);
        let positive = |role| self.decimal.parse(cell(role)).filter(|&value| value > 0.0);
        let settlement = match cell(Role::Settlement).to_ascii_lowercase().as_str() {
            "1" | "am" | "true" | "open" => Some(Settlement::Open),
            "0" | "pm" | "false" | "close" => Some(Settlement::Close),
            _ => None,
        };
        let exercise = match cell(Role::Exercise).bytes().next() {
            Some(b'A' | b'a') => Some(Exercise::American),
            Some(b'E' | b'e') => Some(Exercise::European),
            _ => None,
        };
        Ok(Record {
            quote: Quote { strike, option, bid: bid.unwrap_or(0.0), ask: ask.unwrap_or(0.0) },
            root,
            symbol,
            stamp,
            expiry: dated,
            maturity,
            days,
            settlement,
            exercise,
            spot: positive(Role::Spot),
            forward: positive(Role::Forward),
            rate: self.decimal.parse(cell(Role::Rate)),
        })
    }
}

/// The order of day and month in the date columns. The contracts' symbols settle it where the dates do not.
fn date_order<'a>(rows: impl Iterator<Item = Row<'a>> + Clone, layout: &Layout) -> Result<DateOrder, Error> {
    let column = |role| rows.clone().map(move |row| layout.cell(row, role));
    DateOrder::detect(column(Role::Expiry).chain(column(Role::Date))).or_else(|error| {
        let by_symbol = |row: Row<'_>| {
            let expiry = Contract::parse(row.cell(layout.legs[0].contract?))?.expiry;
            let fits = |order: &DateOrder| {
                Stamp::parse(layout.cell(row, Role::Expiry), *order).is_some_and(|stamp| stamp.date == expiry)
            };
            [DateOrder::MonthFirst, DateOrder::DayFirst]
                .into_iter()
                .find(fits)
                .filter(|_| expiry.day() != expiry.month())
        };
        rows.clone().find_map(by_symbol).ok_or(error)
    })
}

impl Sheet {
    /// Reads `bytes`, the file with index `file` among those of a chain.
    pub(super) fn read(bytes: &[u8], file: usize, options: &ReadOptions) -> Result<Self, Error> {
        let table = Table::parse(bytes)?;
        let mut layout = Layout::find(&table, &options.columns)?;
        // Notes, and the header again where files were joined, have no digit where a row of quotes has its strike.
        let identity = layout.column(Role::Strike).or(layout.legs[0].contract).unwrap_or(0);
        let (quoted, has_digit) = (layout.legs[0].ask, |cell: &str| cell.contains(|c: char| c.is_ascii_digit()));
        let is_data = |row: &Row<'_>| {
            row.filled() > 1 && (has_digit(row.cell(identity)) || row.cell(quoted).parse::<f64>().is_ok())
        };
        let rows = table.rows(layout.first).filter(is_data);

        let numeric: Vec<usize> = layout
            .legs
            .iter()
            .flat_map(|leg| [leg.bid, leg.ask])
            .chain(
                [Role::Strike, Role::Years, Role::Forward, Role::Spot]
                    .into_iter()
                    .filter_map(|role| layout.column(role)),
            )
            .collect();
        let numbers = rows.clone().flat_map(|row| numeric.iter().map(move |&column| row.cell(column)));
        let decimal = options.locale.decimal.map_or_else(|| DecimalMark::detect(numbers, table.delimiter), Ok)?;
        let contract = rows.clone().take(20).find_map(|row| Contract::parse(row.cell(layout.legs[0].contract?)));
        // A coin option margined in dollars is named like BTC_USDC, and is priced in dollars.
        let coin_priced = contract.as_ref().is_some_and(|contract| contract.on_coin && !contract.root.contains('_'));
        let on_coin =
            contract.as_ref().is_some_and(|contract| contract.on_coin) || options.unit == Some(QuoteUnit::Coin);
        if on_coin {
            // Deribit's underlying is the future of the option's expiry.
            layout.adopt("underlyingprice", Role::Forward);
        }
        layout.adopt("underlyingbideod", Role::Spot);
        Self::settle_expiry_column(&mut layout, rows.clone(), decimal)?;
        let has_expiry =
            [Role::Expiry, Role::Years, Role::Days, Role::Minutes].iter().any(|&role| layout.column(role).is_some());
        if !has_expiry && contract.is_none() && options.expiry.is_empty() && options.maturity.is_empty() {
            let flag =
                "--expiry YYYY-MM-DD, --maturity YEARS or --minutes N, one for each file, or --column expiry=HEADER";
            return Err(Error::ambiguous("the file does not say when its options expire", flag));
        }

        let order = options.locale.date_order.map_or_else(|| date_order(rows.clone(), &layout), Ok)?;
        let untyped = layout.legs[0].option.is_none()
            && layout.column(Role::Option).is_none()
            && contract.is_none()
            && options.option.is_none();
        let mut sheet = Self {
            untyped,
            on_coin,
            of_stocks: layout.keys.iter().any(|key| key == "quotereadtime"),
            ..Self::default()
        };
        sheet.time = layout.keys[layout.legs[0].bid].ends_with("1545").then(|| time(15, 45, 0, 0));
        sheet.read_title(table.rows(0).take(layout.first.saturating_sub(1)), decimal, options);
        let legs = layout.legs.clone();
        let mut reader = Reader {
            layout,
            options,
            file,
            decimal,
            order,
            on_coin,
            untyped,
            stamps: HashMap::new(),
            tickers: HashMap::new(),
        };
        // A download that broke off ends in a short row, whose last number may be cut too.
        let cut = rows.clone().last().filter(|last| {
            rows.clone().all(|row| row.line == last.line || row.len() > last.len()) && rows.clone().count() > 1
        });
        for row in rows {
            for &leg in &legs {
                let is_cut = cut.is_some_and(|cut| cut.line == row.line && row.len() <= leg.bid.max(leg.ask) + 1);
                match if is_cut { Err("it is cut short".into()) } else { reader.record(row, leg) } {
                    Ok(record) => sheet.records.push(record),
                    Err(fault) => {
                        sheet.unreadable += 1;
                        sheet.fault.get_or_insert_with(|| format!("line {}: {fault}", row.line));
                    }
                }
            }
        }
        if sheet.unreadable > sheet.records.len() {
            return Err(Error::Content(format!(
                "most rows cannot be read; the first is {}",
                sheet.fault.unwrap_or_default()
            )));
        }
        sheet.settle_units(&reader.layout, coin_priced, options)?;
        Ok(sheet)
    }

    /// A column called expiry or maturity may hold years or tenors in place of dates.
    fn settle_expiry_column<'a>(
        layout: &mut Layout,
        rows: impl Iterator<Item = Row<'a>>,
        decimal: DecimalMark,
    ) -> Result<(), Error> {
        let cells: Vec<&str> =
            rows.map(|row| layout.cell(row, Role::Expiry)).filter(|cell| !is_missing(cell)).collect();
        let small = |cell: &str| decimal.parse(cell).filter(|&number| number < 10_000.0);
        if cells.is_empty() || !cells.iter().all(|cell| small(cell).or_else(|| tenor(cell)).is_some()) {
            return Ok(());
        }
        let numbers = || cells.iter().filter_map(|cell| small(cell));
        if numbers().any(|number| number > 30.0)
            || numbers().all(|number| number.fract() == 0.0) && numbers().any(|number| number > 5.0)
        {
            let cause = format!("expiries such as {} may be in days or in years", shown(cells[0]));
            return Err(Error::ambiguous(cause, "--column days=HEADER or --column maturity=HEADER"));
        }
        layout.reassign(Role::Expiry, Role::Years);
        Ok(())
    }

    /// Takes the time of the download and the spot from the rows above the header, as Cboe writes them.
    fn read_title<'a>(&mut self, rows: impl Iterator<Item = Row<'a>>, decimal: DecimalMark, options: &ReadOptions) {
        for row in rows {
            let stamp = |text: &str| {
                let read = |order| Stamp::parse(text, order).filter(|_| text.parse::<f64>().is_err());
                let either = || {
                    read(DateOrder::MonthFirst)
                        .xor(read(DateOrder::DayFirst))
                        .or(read(DateOrder::MonthFirst).filter(|one| Some(*one) == read(DateOrder::DayFirst)))
                };
                options.locale.date_order.map_or_else(either, read)
            };
            // A comma in the stamp splits it if its quotation marks were lost.
            let joined = |cells| row.cells().take(cells).collect::<Vec<_>>().join(" ");
            let is_label =
                ["date", "quotedate", "asof", "tradedate"].iter().any(|label| key(row.cell(0)).starts_with(label));
            let timed = (1..=3).filter_map(|cells| stamp(&joined(cells))).find(|stamp| stamp.time.is_some());
            let found = timed
                .filter(|_| is_label || row.cell(0).contains('@'))
                .or_else(|| (1..=2).find_map(|cells| stamp(&joined(cells).replace(':', " "))).filter(|_| is_label));
            self.download = self.download.or(found.map(|stamp| stamp.on_clock(self.on_coin)));
            let last = row.cells().find_map(|cell| cell.to_lowercase().strip_prefix("last:").map(str::to_owned));
            let last = last.or_else(|| row.cell(0).ends_with(')').then(|| row.cell(1).into()));
            let spot = last.and_then(|cell| decimal.parse(&cell).or_else(|| DecimalMark::Point.parse(&cell)));
            self.spot = self.spot.or(spot.filter(|&spot| spot > 0.0));
        }
    }

    /// Finds what the quotes are, and brings vols, rates and strikes to plain units.
    fn settle_units(&mut self, layout: &Layout, coin_priced: bool, options: &ReadOptions) -> Result<(), Error> {
        let asks = || self.records.iter().map(|record| record.quote.ask).filter(|&ask| ask > 0.0);
        let typical = median(asks()).unwrap_or(0.0);
        // Prices fall to almost nothing in the wings, and vols do not.
        let level = 20 * asks().filter(|&ask| ask < 0.2 * typical).count() <= asks().count();
        self.unit = match options.unit {
            Some(unit) => unit,
            None if matches!(layout.measure, Role::BidVol | Role::Vol) => QuoteUnit::Vol,
            None if self.untyped && level && layout.column(Role::Forward).is_some() => QuoteUnit::Vol,
            None if coin_priced => QuoteUnit::Coin,
            None => QuoteUnit::Price,
        };
        if self.untyped && self.unit != QuoteUnit::Vol && !self.records.is_empty() {
            let flag = "--option call|put, --column option=HEADER, or --unit vol if the quotes are implied vols";
            return Err(Error::ambiguous("the file does not say which quotes are calls and which are puts", flag));
        }
        if self.unit == QuoteUnit::Vol && typical > PERCENT_VOL {
            self.warnings.push(format!("vols such as {typical:.1} are read as percents"));
            self.records
                .iter_mut()
                .for_each(|Record { quote, .. }| (quote.bid, quote.ask) = (quote.bid / 100.0, quote.ask / 100.0));
        }
        if layout.measure == Role::Last {
            self.warnings.push(
                "the file has last trades and no quotes: they are of different moments, so forwards and vols are noisy"
                    .into(),
            );
        }
        if self.records.iter().any(|record| record.rate.is_some_and(|rate| rate.abs() > 0.3)) {
            self.warnings.push("the column of rates is read as percents".into());
            self.records.iter_mut().for_each(|record| record.rate = record.rate.map(|rate| rate / 100.0));
        }
        let thousandths = || {
            layout.key(Role::Strike) == "strikeprice" && self.unit != QuoteUnit::Coin && self.strikes_are_thousandths()
        };
        if let Some(scale) = options.strike_scale.or_else(|| thousandths().then_some(1000.0)) {
            self.records.iter_mut().for_each(|record| record.quote.strike /= scale);
        }
        Ok(())
    }

    /// Whether strikes are a thousand times too large for the prices, as in some OptionMetrics exports.
    fn strikes_are_thousandths(&self) -> bool {
        if let Some(ratio) =
            median(self.records.iter().filter_map(|record| Some(record.quote.strike / record.forward.or(record.spot)?)))
        {
            return ratio > 100.0;
        }
        // In the money a price moves about one for one with the strike.
        let slope = |pair: &[Record]| {
            (pair[0].quote.mid() - pair[1].quote.mid()).abs() / (pair[0].quote.strike - pair[1].quote.strike).abs()
        };
        let is_run =
            |pair: &&[Record]| pair[0].quote.option == pair[1].quote.option && pair[0].expiry == pair[1].expiry;
        let dearest = self.records.iter().map(|record| record.quote.bid).fold(0.0, f64::max);
        self.unit == QuoteUnit::Price
            && self.records.iter().all(|record| record.quote.strike % 10.0 == 0.0)
            && median(self.records.iter().map(|record| record.quote.strike))
                .is_some_and(|strike| strike > 100.0 * dearest)
            && self
                .records
                .windows(2)
                .filter(is_run)
                .map(slope)
                .filter(|slope| slope.is_finite())
                .all(|slope| slope < 0.05)
    }
}
