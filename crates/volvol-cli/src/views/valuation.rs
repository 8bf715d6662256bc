//! A valuation as tables, for the terminal and the report.

use std::collections::HashSet;

use volvol::{
    Calibration, Greeks, ModelKind, Notice, Parameter, ParameterValue, Price, Severity, Source, Split, Statistic,
    TradeValue, Valuation,
};

use crate::table::{Cell, Table};
use crate::text::{distinct, inert};

pub(crate) const GREEK_UNITS: &str = "per 1.0 of each input (a vol point is 0.01); theta is per year";
pub(crate) const PRICE_DIGITS: f64 = 7.0;
const RISK_DIGITS: f64 = 4.0;
/// A part of the vega below this share of the largest is the rounding of a difference.
const ROUNDING: f64 = 1e-9;
const NAMED_TRADES: usize = 5;

pub(crate) fn greeks_by_name(greeks: &Greeks) -> [(&'static str, Option<Statistic>); 9] {
    [
        ("delta", greeks.delta),
        ("gamma", greeks.gamma),
        ("vega", greeks.vega),
        ("vanna", greeks.vanna),
        ("volga", greeks.volga),
        ("theta", greeks.theta),
        ("vol_of_vol", greeks.vol_of_vol),
        ("forward_skew", greeks.forward_skew),
        ("correlation", greeks.correlation),
    ]
}

pub(crate) fn parts_by_name(split: &Split) -> [(&'static str, Statistic); 4] {
    [
        ("black_scholes", split.black_scholes),
        ("forward_skew", split.forward_skew),
        ("vol_of_vol", split.vol_of_vol),
        ("cross", split.cross),
    ]
}

/// The decimals that show `digits` digits of `value`.
fn decimals(value: f64, digits: f64) -> usize {
    if value.abs() < 1e-12 { 0 } else { (digits - 1.0 - value.abs().log10().floor()).clamp(0.0, 12.0) as usize }
}

pub(crate) fn amount(value: f64) -> Cell {
    Cell::Number(value, decimals(value, RISK_DIGITS))
}

/// A value to at most `digits` digits and no further than the second digit of its error, and the error.
fn with_error(value: f64, error: f64, digits: f64) -> [Cell; 2] {
    // A large price is an amount of money.
    let most = decimals(value, digits).max(if digits == PRICE_DIGITS && value != 0.0 { 2 } else { 0 });
    if error > 0.0 {
        let known = decimals(error, 2.0);
        [Cell::Number(value, known.min(most)), Cell::Number(error, known)]
    } else {
        [Cell::Number(value, most), Cell::Empty]
    }
}

pub(crate) fn figure(figure: Statistic, digits: f64) -> [Cell; 2] {
    with_error(figure.value, figure.std_error, digits)
}

fn price_cells(trade: &TradeValue, price: &Price) -> Vec<Cell> {
    // Only swaps have a sampling, and their strikes are vols.
    let strike = |strike| if trade.sampling.is_some() { Cell::Percent(strike, 3) } else { Cell::Number(strike, 3) };
    let fair_strike = price.fair_strike.map_or(Cell::Empty, strike);
    let cells = with_error(price.price, price.std_error, PRICE_DIGITS);
    cells.into_iter().chain([fair_strike, Cell::text(&price.method)]).collect()
}

/// Rows that name their trade only the first time.
fn push_rows(table: &mut Table, id: &str, rows: impl IntoIterator<Item = Vec<Cell>>) {
    for (index, row) in rows.into_iter().enumerate() {
        table.push([Cell::text(if index == 0 { id } else { "" })].into_iter().chain(row));
    }
}

/// A row a trade and a column a name, with the standard errors on a row below.
fn across<'a>(trades: &[&'a TradeValue], named: impl Fn(&'a TradeValue) -> Vec<(&'a str, Option<Statistic>)>) -> Table {
    let rows: Vec<_> = trades.iter().map(|trade| (trade, named(trade))).filter(|row| !row.1.is_empty()).collect();
    let all = || rows.iter().flat_map(|row| &row.1);
    let mut names = distinct(all().map(|pair| pair.0));
    names.retain(|name| all().any(|pair| pair.0 == *name && pair.1.is_some()));
    let header = names.iter().map(|name| name.replace("black_s", "Black-S").replace('_', " "));
    let mut table = Table::new(["trade".to_owned()].into_iter().chain(header));
    for (trade, row) in rows.iter().filter(|_| !names.is_empty()) {
        let cells = |name: &&str| {
            let found = row.iter().find(|pair| pair.0 == *name).and_then(|pair| pair.1);
            found.map_or([Cell::Empty, Cell::Empty], |found| figure(found, RISK_DIGITS)).into()
        };
        let (values, errors): (Vec<Cell>, Vec<Cell>) = names.iter().map(cells).unzip();
        push_rows(&mut table, &trade.id, [values]);
        if errors.iter().any(|error| !matches!(error, Cell::Empty)) {
            push_rows(&mut table, "  std error", [errors]);
        }
    }
    table
}

/// The total, unless it would leave out a trade.
pub(crate) fn total(valuation: &Valuation) -> Option<Statistic> {
    (valuation.trades.len() > 1 && valuation.errors.is_empty()).then_some(valuation.total)
}

pub(crate) fn prices(trades: &[&TradeValue], total: Option<Statistic>) -> Table {
    let has_sampling = trades.iter().any(|trade| trade.sampling.is_some());
    let mut table = Table::new(
        ["trade", "price", "std error", "fair strike", "method"].into_iter().chain(has_sampling.then_some("sampling")),
    );
    for trade in trades {
        let sampling = has_sampling.then(|| Cell::text(trade.sampling.as_deref().unwrap_or_default()));
        push_rows(&mut table, &trade.id, [price_cells(trade, &trade.value).into_iter().chain(sampling).collect()]);
    }
    push_rows(&mut table, "total", total.map(|total| figure(total, PRICE_DIGITS).into()));
    table
}

/// The plain variance swap on each claim's terms, with the lowest and the highest wings.
pub(crate) fn wing_ranges(trades: &[&TradeValue]) -> Table {
    let mut table = Table::new(["trade", "variance swap, low", "high"]);
    for trade in trades {
        let range = trade.variance_swap_low.zip(trade.variance_swap_high);
        push_rows(&mut table, &trade.id, range.map(|(low, high)| vec![Cell::percent(low), Cell::percent(high)]));
    }
    table
}

/// Each trade at the bid and at the offer of vol of vol.
pub(crate) fn vol_of_vol_sides(trades: &[&TradeValue]) -> Table {
    let mut table = Table::new(["trade", "vol of vol", "price", "std error", "fair strike", "method"]);
    for (trade, sides) in trades.iter().filter_map(|trade| Some((trade, trade.vol_of_vol_sides.as_ref()?))) {
        let row = |(side, price)| [Cell::text(side)].into_iter().chain(price_cells(trade, price)).collect();
        push_rows(&mut table, &trade.id, [("bid", &sides.bid), ("offer", &sides.offer)].map(row));
    }
    table
}

pub(crate) fn greeks(trades: &[&TradeValue]) -> Table {
    across(trades, |trade| trade.greeks.iter().flat_map(greeks_by_name).collect())
}

pub(crate) fn vega_by_expiry(trades: &[&TradeValue]) -> Table {
    across(trades, |trade| {
        let parts = trade.greeks.iter().flat_map(|greeks| &greeks.vega_by_expiry);
        let least = ROUNDING * parts.clone().map(|part| part.vega.value.abs()).fold(0.0, f64::max);
        parts.map(|part| (&*part.expiry, Some(part.vega).filter(|vega| vega.value.abs() > least))).collect()
    })
}

pub(crate) const RESERVE_NOTE: &str = "\
The reserve is the range over dynamics that all reprice the same quotes. The bounds need no model, and assume no jumps.
Jumps is what Bates's model adds to a diffusion with the same smiles.";

/// Each trade's reserve, inside its bounds.
pub(crate) fn reserves(trades: &[&TradeValue]) -> Table {
    let mut table = Table::new([
        "trade",
        "price",
        "low",
        "high",
        "reserve",
        "lowest",
        "highest",
        "low bound",
        "high bound",
        "jumps",
    ]);
    for (trade, comparison) in trades.iter().filter_map(|trade| Some((trade, trade.comparison.as_ref()?))) {
        let (reserve, bounds) = (comparison.reserve.as_ref(), comparison.bounds);
        let Some([low, high]) =
            reserve.map(|reserve| [reserve.low, reserve.high]).or(bounds.map(|bounds| [bounds.low, bounds.high]))
        else {
            continue;
        };
        let number = |value: Option<f64>| value.map_or(Cell::Empty, |value| Cell::Number(value, places(low, high)));
        let member = |end: f64| {
            let mut members = reserve.filter(|_| high > low).into_iter().flat_map(|reserve| &reserve.members);
            members.find(|member| member.price == end).map_or(Cell::Empty, |member| Cell::text(&member.name))
        };
        let range = [low, high, high - low].map(|value| number(reserve.map(|_| value)));
        let beside = [
            bounds.map(|bounds| bounds.low),
            bounds.map(|bounds| bounds.high),
            comparison.jumps.map(|jumps| jumps.value),
        ];
        let row = [number(Some(trade.value.price))].into_iter().chain(range).chain([low, high].map(member));
        push_rows(&mut table, &trade.id, [row.chain(beside.map(number)).collect()]);
    }
    table
}

/// The decimals that show the gap from `low` to `high`.
fn places(low: f64, high: f64) -> usize {
    if high > low { decimals(high - low, 3.0).min(decimals(high, PRICE_DIGITS)) } else { decimals(high, RISK_DIGITS) }
}

/// The lowest and the highest of each trade's prices.
pub(crate) fn ranges(trades: &[&TradeValue]) -> Table {
    let mut table = Table::new(["trade", "price", "low", "high", "range", "lowest", "highest"]);
    for (trade, comparison) in trades.iter().filter_map(|trade| Some((trade, trade.comparison.as_ref()?))) {
        let (low, high) = (comparison.low, comparison.high);
        let places = places(low, high);
        let model = |end: f64| {
            comparison
                .prices
                .iter()
                .find(|price| price.price == end)
                .map_or(Cell::Empty, |price| Cell::text(price.model))
        };
        let numbers = [trade.value.price, low, high, high - low].map(|value| Cell::Number(value, places));
        push_rows(&mut table, &trade.id, [numbers.into_iter().chain([low, high].map(model)).collect()]);
    }
    table
}

pub(crate) fn under_each_model(trades: &[&TradeValue]) -> Table {
    let mut table = Table::new(["trade", "price", "std error", "fair strike", "method"]);
    for trade in trades {
        let prices = trade.comparison.iter().flat_map(|comparison| &comparison.prices);
        push_rows(&mut table, &trade.id, prices.map(|price| price_cells(trade, price)));
    }
    table
}

fn split(trade: &TradeValue) -> Option<&Split> {
    trade.comparison.as_ref()?.split.as_ref()
}

pub(crate) fn splits(trades: &[&TradeValue]) -> Table {
    across(trades, |trade| {
        split(trade).into_iter().flat_map(parts_by_name).map(|(name, part)| (name, Some(part))).collect()
    })
}

/// The first few of `ids`.
fn named(ids: Vec<&str>) -> String {
    match ids.len().checked_sub(NAMED_TRADES) {
        None | Some(0) => ids.join(", "),
        Some(more) => format!("{}, and {more} more", ids[..NAMED_TRADES].join(", ")),
    }
}

/// What the splits hold fixed, and for which trades if they differ.
pub(crate) fn held_fixed(trades: &[&TradeValue]) -> Vec<String> {
    let kinds = distinct(trades.iter().filter_map(|trade| Some(&split(trade)?.held)));
    let line = |held: &&String| {
        let holding = trades.iter().filter(|trade| split(trade).is_some_and(|split| split.held == **held));
        let ids = named(holding.map(|trade| &*trade.id).collect());
        if kinds.len() == 1 { format!("Held fixed: {held}") } else { format!("Held fixed for {ids}: {held}") }
    };
    kinds.iter().map(line).collect()
}

/// One line for all the models that can price no such trade, and one for each other reason.
pub(crate) fn refusals(trades: &[TradeValue]) -> Vec<String> {
    let all = || trades.iter().flat_map(|trade| &trade.comparison).flat_map(|comparison| &comparison.refusals);
    let unfit = |&kind: &ModelKind| {
        let is_refused = |trade: &&TradeValue| {
            let mut refusals = trade.comparison.iter().flat_map(|comparison| &comparison.refusals);
            refusals.any(|refusal| refusal.model == kind && refusal.is_inherent())
        };
        let ids: Vec<&str> = trades.iter().filter(is_refused).map(|trade| &*trade.id).collect();
        (!ids.is_empty()).then(|| format!("{kind} for {}", named(ids)))
    };
    let unfit: Vec<String> = ModelKind::ALL.iter().filter_map(unfit).collect();
    let unfit = (!unfit.is_empty()).then(|| format!("models that price no such trade: {}", unfit.join("; ")));
    let mut seen = HashSet::new();
    let others = all().filter(|refusal| !refusal.is_inherent() && seen.insert(&refusal.reason));
    unfit.into_iter().chain(others.map(|refusal| refusal.reason.clone())).collect()
}

/// The notices for a terminal, where each model gets no more than its first note.
pub(crate) fn in_brief(notices: &[Notice]) -> impl Iterator<Item = &Notice> {
    let mut noted = HashSet::new();
    notices.iter().filter(move |notice| {
        let is_model_note = notice.severity == Severity::Info && notice.place.trades.is_empty();
        notice.place.model.as_ref().filter(|_| is_model_note).is_none_or(|model| noted.insert(model))
    })
}

/// The notices but the assumptions, which come last and are shown with the models.
pub(crate) fn beside_assumptions(valuation: &Valuation) -> &[Notice] {
    &valuation.notices[..valuation.warnings.len()]
}

pub(crate) fn scenarios(trades: &[&TradeValue]) -> Table {
    let mut table = Table::new(["trade", "future smile", "value"]);
    for (trade, prices) in trades.iter().filter_map(|trade| Some((trade, trade.scenarios.as_ref()?))) {
        let each = prices.each.iter().enumerate().map(|(index, &value)| (format!("scenario {}", index + 1), value));
        let summary = [("mean of the scenarios".into(), prices.mean), ("the mean smile".into(), prices.on_mean_smile)];
        let places = decimals(prices.each.iter().fold(0.0, |most, value| value.abs().max(most)), 5.0);
        let rows = each.chain(summary).map(|(name, value)| vec![Cell::text(name), Cell::Number(value, places)]);
        push_rows(&mut table, &trade.id, rows);
    }
    table
}

pub(crate) fn parameter_text(parameter: &Parameter) -> String {
    let short = |value: &f64| amount(*value).shown().parse().unwrap_or(*value).to_string();
    match &parameter.value {
        ParameterValue::Number(value) => short(value),
        ParameterValue::Word(word) => word.clone(),
        ParameterValue::List(values) => format!("[{}]", values.iter().map(short).collect::<Vec<_>>().join(", ")),
        ParameterValue::Rows(rows) if parameter.name == "curve" && rows.len() == 1 => {
            format!("flat at {}", short(&rows[0][1]))
        }
        ParameterValue::Rows(rows) => format!("({} rows)", rows.len()),
        other => other.to_string(),
    }
}

/// The parameters, a line for each source.
fn model_lines(model: &Calibration) -> String {
    let mut lines: Vec<(Source, Vec<String>)> = Vec::new();
    for parameter in &model.parameters {
        let shown = format!("{} {}", parameter.name, parameter_text(parameter));
        match lines.iter_mut().find(|line| line.0 == parameter.source) {
            Some(line) => line.1.push(shown),
            None => lines.push((parameter.source, vec![shown])),
        }
    }
    lines.iter().map(|(source, values)| format!("{}, {source}: {}\n", model.kind, values.join(", "))).collect()
}

pub(crate) fn text(valuation: &Valuation) -> String {
    let trades: &[&TradeValue] = &valuation.trades.iter().collect::<Vec<_>>();
    let section = |title: &str, table: Table, notes: Vec<String>| {
        let notes: String = notes.iter().map(|note| inert(note) + "\n").collect();
        (!table.rows().is_empty()).then(|| format!("{title}\n{}{notes}", table.text()))
    };
    let date = valuation.date.map(|date| format!(" on {date}")).unwrap_or_default();
    let left_out = refusals(&valuation.trades).iter().map(|reason| format!("Left out: {reason}")).collect();
    let assumptions = valuation.assumptions.iter().map(|line| format!("{line}\n"));
    let basis: String = valuation.models.iter().map(model_lines).chain(assumptions).collect();
    let sections = [
        section(&format!("Present values{date}"), prices(trades, total(valuation)), Vec::new()),
        section("What the unquoted wings leave open", wing_ranges(trades), Vec::new()),
        section("At the bid and the offer of vol of vol", vol_of_vol_sides(trades), Vec::new()),
        section(&format!("Greeks, {GREEK_UNITS}"), greeks(trades), Vec::new()),
        section("Vega by expiry", vega_by_expiry(trades), Vec::new()),
        section("Model risk: the reserve", reserves(trades), RESERVE_NOTE.lines().map(String::from).collect()),
        section("Model risk: every model, whether it fits the market or not", ranges(trades), Vec::new()),
        section("The price under each model", under_each_model(trades), left_out),
        section("The price under Bergomi, in parts", splits(trades), held_fixed(trades)),
        section("Scenarios", scenarios(trades), Vec::new()),
        Some(format!("Models and assumptions\n{basis}")),
    ];
    sections.into_iter().flatten().collect::<Vec<String>>().join("\n")
}
