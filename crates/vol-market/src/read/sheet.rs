//! One file's rows as records, with what its title and its headers say of them all.

use std::collections::HashMap;

use jiff::civil::time;

use vol_math::notice::Notices;

use super::columns::{Layout, Role};
use super::grid;
use super::record::{Reader, Record};
use crate::error::cure;
use crate::listing::Contract;
use crate::text::{Row, Stamp, Table, is_missing, key, tenor};
use crate::{Date, DateOrder, DecimalMark, Error, OptionKind, QuoteUnit, ReadOptions, Time};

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
    /// The day of the latest trade that it reports.
    pub last_trade: Option<Date>,
    pub unit: QuoteUnit,
    /// Whether it names no quote's side.
    pub untyped: bool,
    /// Whether it is a matrix of strikes against expiries.
    pub is_grid: bool,
    /// Whether the options trade around the clock and settle at 08:00 UTC.
    pub on_coin: bool,
    /// Whether the layout is that of a vendor of stock options.
    pub of_stocks: bool,
    pub notices: Notices,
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

/// A column called expiry or maturity may hold years or tenors in place of dates, and one called T may hold days.
fn settle_time_columns<'a>(
    layout: &mut Layout,
    rows: impl Iterator<Item = Row<'a>> + Clone,
    marks: &[DecimalMark],
    options: &ReadOptions,
) -> Result<(), Error> {
    for role in [Role::Years, Role::Expiry] {
        let Some(column) = layout.column(role) else { continue };
        let cells = rows.clone().map(|row| row.cell(column)).filter(|cell| !is_missing(cell));
        let small = |cell: &str| marks[column].parse(cell).filter(|&number| number < 10_000.0);
        let is_stated = layout.key(role).contains("year")
            || role == Role::Years && options.columns.iter().any(|column| column.role() == role);
        if role == Role::Expiry
            && (cells.clone().next().is_none()
                || !cells.clone().all(|cell| small(cell).or_else(|| tenor(cell)).is_some()))
        {
            continue;
        }

        // The longest time that fills several rows, so that one bad cell does not decide.
        let mut sorted: Vec<f64> = cells.filter_map(small).collect();
        sorted.sort_by(f64::total_cmp);
        let longest = sorted.windows(3).rfind(|run| run[0] == run[2]).map_or(0.0, |run| run[0]);
        if !is_stated && (longest > 30.0 || longest > 5.0 && sorted.iter().all(|number| number.fract() == 0.0)) {
            if role == Role::Years
                && layout.column(Role::Expiry).is_some()
                && (layout.column(Role::Date).is_some() || options.date.is_some())
            {
                layout.forget(role);
                continue;
            }
            let cause = format!("times to expiry such as {longest} may be in days or in years");
            return Err(Error::ambiguous(cause, cure!("{column days=HEADER} or {column maturity=HEADER}")));
        }
        layout.reassign(role, Role::Years);
    }
    Ok(())
}

impl Sheet {
    /// Reads `bytes`, the file with index `file` among those of a chain.
    pub(super) fn read(bytes: &[u8], file: usize, options: &ReadOptions) -> Result<Self, Error> {
        let table = Table::parse(bytes)?;
        match Layout::find(&table, &options.columns) {
            Ok(layout) => Self::default().fill(&table, layout, file, options),
            Err(error) => {
                let long = grid::melt(&table)?.ok_or(error)?;
                Self { is_grid: true, ..Self::default() }.fill(
                    &long,
                    Layout::find(&long, &options.columns)?,
                    file,
                    options,
                )
            }
        }
    }

    fn fill(mut self, table: &Table, mut layout: Layout, file: usize, options: &ReadOptions) -> Result<Self, Error> {
        // Notes, and the header again where files were joined, have no digit where a row of quotes has its strike.
        let first_leg = layout.legs[0];
        let identity = layout.column(Role::Strike).or(first_leg.contract).unwrap_or(0);
        let is_data = |row: &Row<'_>| {
            let is_quote = row.cell(identity).contains(|c: char| c.is_ascii_digit())
                || row.cell(first_leg.ask).parse::<f64>().is_ok();
            is_quote && row.filled() > 1 && !row.is_total()
        };
        let data: Vec<Row<'_>> = table.rows(layout.first).filter(is_data).collect();
        if data.is_empty() {
            return Err(Error::Content("the file has a header and no quotes".into()));
        }
        let rows = data.iter().copied();

        let contract = rows.clone().take(20).find_map(|row| Contract::parse(row.cell(first_leg.contract?)));
        let coin = contract.as_ref().filter(|contract| contract.on_coin);
        self.on_coin = coin.is_some() || options.unit == Some(QuoteUnit::Coin);
        // A coin option margined in dollars is named like BTC_USDC, and is priced in dollars.
        if coin.is_some_and(|contract| !contract.root.contains('_')) {
            self.unit = QuoteUnit::Coin;
        }
        if self.on_coin {
            // Deribit's underlying is the future of the option's expiry.
            layout.adopt("underlyingprice", Role::Forward);
        }
        layout.adopt("underlyingbideod", Role::Spot);
        let mut marks = vec![DecimalMark::Point; layout.keys.len()];
        for column in layout.numeric() {
            marks[column] = DecimalMark::of_column(rows.clone(), column, table.delimiter, options.locale.decimal)?;
        }
        settle_time_columns(&mut layout, rows.clone(), &marks, options)?;
        let has_expiry =
            [Role::Expiry, Role::Years, Role::Days, Role::Minutes].iter().any(|&role| layout.column(role).is_some());
        if !has_expiry && contract.is_none() && options.expiry.is_empty() && options.maturity.is_empty() {
            let flag = cure!(
                "{expiry YYYY-MM-DD}, {maturity YEARS} or {minutes N}, one for each file, or {column expiry=HEADER}"
            );
            return Err(Error::ambiguous("the file does not say when its options expire", flag));
        }

        self.untyped = first_leg.option.or(options.option).is_none()
            && layout.column(Role::Option).is_none()
            && contract.is_none();
        self.of_stocks = layout.keys.iter().any(|key| key == "quotereadtime");
        self.time = layout.keys[first_leg.bid].ends_with("1545").then(|| time(15, 45, 0, 0));
        self.read_title(table.rows(0).take(layout.first.saturating_sub(1)), marks[first_leg.ask], options);
        let order = options.locale.date_order.map_or_else(|| date_order(rows.clone(), &layout), Ok)?;
        if let Some(column) = layout.keys.iter().position(|key| key == "lasttradedate") {
            self.last_trade =
                rows.filter_map(|row| Some(Stamp::parse(row.cell(column), order)?.on_clock(false).date)).max();
        }
        let reader = Reader {
            layout: &layout,
            file,
            marks,
            order,
            utc: self.on_coin,
            option: options.option.or(self.untyped.then_some(OptionKind::Call)),
            expiry: options.expiry.get(file).map(|&date| date.into()),
            maturity: options.maturity.get(file).copied(),
            stamps: HashMap::new(),
            tickers: HashMap::new(),
        };
        self.read_rows(&data, reader)?;
        self.settle_units(&layout, options)?;
        Ok(self)
    }

    fn read_rows<'a>(&mut self, rows: &[Row<'a>], mut reader: Reader<'a>) -> Result<(), Error> {
        // A download that broke off ends in a short row, whose last number may be cut too.
        let is_broken = rows
            .split_last()
            .is_some_and(|(last, rest)| !rest.is_empty() && rest.iter().all(|row| row.len() > last.len()));
        for (index, &row) in rows.iter().enumerate() {
            for &leg in &reader.layout.legs {
                let is_cut = is_broken && index + 1 == rows.len() && row.len() <= leg.bid.max(leg.ask) + 1;
                match if is_cut { Err("it is cut short".into()) } else { reader.record(row, leg) } {
                    Ok(record) => self.records.push(record),
                    Err(fault) => {
                        self.unreadable += 1;
                        self.fault.get_or_insert_with(|| format!("line {}: {fault}", row.line));
                    }
                }
            }
        }
        match self.fault.as_ref().filter(|_| self.unreadable > self.records.len()) {
            Some(fault) => Err(Error::Content(format!("most rows cannot be read; the first is {fault}"))),
            None => Ok(()),
        }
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
}
