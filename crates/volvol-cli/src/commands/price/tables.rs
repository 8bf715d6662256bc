//! A valuation as text and as CSV.

use std::fmt::Write;

use volvol::{Calibration, Figure, Greeks, ModelKind, ParameterValue, Price, Source, Split, TradeValue, Valuation};

use crate::output::inert;
use crate::table::{Cell, Table};

fn greeks_by_name(greeks: &Greeks) -> [(&'static str, Option<Figure>); 9] {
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

fn parts_by_name(split: &Split) -> [(&'static str, Figure); 4] {
    [
        ("black_scholes", split.black_scholes),
        ("forward_skew", split.forward_skew),
        ("vol_of_vol", split.vol_of_vol),
        ("cross", split.cross),
    ]
}

/// A value down to the second digit of its error, and the error; seven digits if there is none.
fn with_error(value: f64, error: f64) -> [Cell; 2] {
    let place = |size: f64, digits: f64| (digits - 1.0 - size.abs().log10().floor()).clamp(0.0, 12.0) as usize;
    let most = if value == 0.0 { 0 } else { place(value, 7.0) };
    if error > 0.0 {
        let decimals = place(error, 2.0);
        [Cell::Number(value, decimals), Cell::Number(error, decimals)]
    } else {
        [Cell::Number(value, most), Cell::Empty]
    }
}

fn figure(figure: Figure) -> [Cell; 2] {
    with_error(figure.value, figure.std_error)
}

fn price_cells(trade: &TradeValue, price: &Price) -> Vec<Cell> {
    // Only swaps have a sampling, and their strikes are vols.
    let strike = |strike| if trade.sampling.is_some() { Cell::Percent(strike, 3) } else { Cell::Number(strike, 3) };
    let fair_strike = price.fair_strike.map_or(Cell::Empty, strike);
    with_error(price.price, price.std_error).into_iter().chain([fair_strike, Cell::text(&price.method)]).collect()
}

/// Rows that name their trade only the first time.
fn push_rows(table: &mut Table, id: &str, rows: impl IntoIterator<Item = Vec<Cell>>) {
    for (index, row) in rows.into_iter().enumerate() {
        table.push([Cell::text(if index == 0 { id } else { "" })].into_iter().chain(row));
    }
}

fn named(name: impl ToString, cells: [Cell; 2]) -> Vec<Cell> {
    [Cell::text(name)].into_iter().chain(cells).collect()
}

fn greeks_section(trades: &[TradeValue]) -> Option<String> {
    let mut table = Table::new(["trade", "Greek", "value", "std error"]);
    for (trade, greeks) in trades.iter().filter_map(|trade| Some((trade, trade.greeks.as_ref()?))) {
        let main = greeks_by_name(greeks)
            .into_iter()
            .filter_map(|(name, value)| Some(named(name.replace('_', " "), figure(value?))));
        let by_expiry = greeks.vega_by_expiry.iter().filter(|part| part.vega.value != 0.0);
        push_rows(
            &mut table,
            &trade.id,
            main.chain(by_expiry.map(|part| named(format!("vega {}", part.expiry), figure(part.vega)))),
        );
    }
    trades
        .first()?
        .greeks
        .as_ref()
        .map(|_| format!("Greeks, per 1.0 of each input (a vol point is 0.01); theta is per year\n{}", table.text()))
}

fn comparison_section(trades: &[TradeValue]) -> Option<String> {
    let mut prices = Table::new(["trade", "price", "std error", "fair strike", "method"]);
    let (mut parts, mut refusals) = (Table::new(["trade", "part", "value", "std error", "held fixed"]), Vec::new());
    for (trade, comparison) in trades.iter().filter_map(|trade| Some((trade, trade.comparison.as_ref()?))) {
        let [low, high] = [comparison.low, comparison.high].map(|price| Cell::price(price).shown());
        let range = vec![
            Cell::price(comparison.high - comparison.low),
            Cell::Empty,
            Cell::Empty,
            Cell::text(format!("range, from {low} to {high}")),
        ];
        push_rows(
            &mut prices,
            &trade.id,
            comparison.prices.iter().map(|price| price_cells(trade, price)).chain([range]),
        );
        if let Some(split) = &comparison.split {
            let rows = parts_by_name(split)
                .map(|(name, value)| named(name.replace("black_s", "Black-S").replace('_', " "), figure(value)));
            let held = |(index, row): (usize, Vec<Cell>)| {
                row.into_iter().chain((index == 0).then(|| Cell::text(&split.held))).collect()
            };
            push_rows(&mut parts, &trade.id, rows.into_iter().enumerate().map(held));
        }
        for refusal in &comparison.refusals {
            if !refusals.contains(&&refusal.reason) {
                refusals.push(&refusal.reason);
            }
        }
    }
    trades.first()?.comparison.as_ref()?;
    let mut text = format!("Model risk\n{}", prices.text());
    refusals.iter().for_each(|reason| _ = writeln!(text, "Left out: {}", inert(reason)));
    if trades.iter().any(|trade| trade.comparison.as_ref().is_some_and(|comparison| comparison.split.is_some())) {
        text += &format!("\nThe price under Bergomi, in parts\n{}", parts.text());
    }
    Some(text)
}

fn scenario_section(trades: &[TradeValue]) -> Option<String> {
    let mut table = Table::new(["trade", "future smile", "value"]);
    let valued: Vec<_> = trades.iter().filter_map(|trade| Some((trade, trade.scenarios.as_ref()?))).collect();
    for (trade, prices) in &valued {
        let each = prices.each.iter().enumerate().map(|(index, &value)| (format!("scenario {}", index + 1), value));
        let summary = [("mean of the scenarios".into(), prices.mean), ("the mean smile".into(), prices.on_mean_smile)];
        push_rows(
            &mut table,
            &trade.id,
            each.chain(summary).map(|(name, value)| vec![Cell::text(name), Cell::price(value)]),
        );
    }
    (!valued.is_empty()).then(|| format!("Scenarios\n{}", table.text()))
}

/// The parameters, a line for each source.
fn model_lines(model: &Calibration) -> String {
    let mut lines: Vec<(Source, Vec<String>)> = Vec::new();
    for parameter in &model.parameters {
        let shown = match &parameter.value {
            ParameterValue::Number(value) => format!("{} {}", parameter.name, (1e4 * value).round() / 1e4),
            ParameterValue::Rows(rows) if parameter.name == "curve" && rows.len() == 1 => {
                format!("flat vol {:.4}", rows[0][1])
            }
            ParameterValue::Rows(rows) => format!("{} of {} rows", parameter.name, rows.len()),
            other => format!("{} {other}", parameter.name),
        };
        match lines.iter_mut().find(|line| line.0 == parameter.source) {
            Some(line) => line.1.push(shown),
            None => lines.push((parameter.source, vec![shown])),
        }
    }
    lines.iter().map(|(source, values)| format!("{}, {source}: {}\n", model.kind, values.join(", "))).collect()
}

pub(super) fn text(valuation: &Valuation) -> String {
    let trades = &valuation.trades;
    let has_sampling = trades.iter().any(|trade| trade.sampling.is_some());
    let mut table = Table::new(
        ["trade", "price", "std error", "fair strike", "method"].into_iter().chain(has_sampling.then_some("sampling")),
    );
    for trade in trades {
        let sampling = has_sampling.then(|| Cell::text(trade.sampling.as_deref().unwrap_or_default()));
        push_rows(&mut table, &trade.id, [price_cells(trade, &trade.value).into_iter().chain(sampling).collect()]);
    }
    if trades.len() > 1 && valuation.errors.is_empty() {
        table.push(named("total", figure(valuation.total)));
    }
    let date = valuation.date.map(|date| format!(" on {date}")).unwrap_or_default();
    let basis = valuation
        .models
        .iter()
        .map(model_lines)
        .chain(valuation.assumptions.iter().map(|line| format!("{line}\n")))
        .collect();
    let sections = [
        (!trades.is_empty()).then(|| format!("Present values{date}\n{}", table.text())),
        greeks_section(trades),
        comparison_section(trades),
        scenario_section(trades),
        Some(basis),
    ];
    sections.into_iter().flatten().collect::<Vec<String>>().join("\n")
}

/// One row a trade. The columns that options add are the same for every book.
pub(super) fn csv(valuation: &Valuation) -> String {
    let number = |value: Option<f64>| value.map_or(Cell::Empty, |value| Cell::Number(value, 0));
    let row = |trade: &TradeValue| {
        let Price { price, std_error, fair_strike, ref method, .. } = trade.value;
        let mut cells = vec![
            ("id".into(), Cell::text(&trade.id)),
            ("price".into(), number(Some(price))),
            ("std_error".into(), number(Some(std_error))),
        ];
        cells.extend([("fair_strike".to_string(), number(fair_strike)), ("method".into(), Cell::text(method))]);
        let mut add = |name: &str, value: Option<(f64, f64)>| {
            cells.extend([
                (name.into(), number(value.map(|value| value.0))),
                (format!("{name}_std_error"), number(value.map(|value| value.1))),
            ]);
        };
        let pair = |figure: Figure| (figure.value, figure.std_error);
        trade.greeks.iter().flat_map(greeks_by_name).for_each(|(name, value)| add(name, value.map(pair)));
        if let Some(comparison) = &trade.comparison {
            for &kind in ModelKind::ALL {
                add(
                    kind.name(),
                    comparison
                        .prices
                        .iter()
                        .find(|price| price.model == kind)
                        .map(|price| (price.price, price.std_error)),
                );
            }
            let parts = comparison.split.as_ref().map(parts_by_name);
            for (index, name) in ["black_scholes", "forward_skew", "vol_of_vol", "cross"].iter().enumerate() {
                add(&format!("split_{name}"), parts.map(|parts| pair(parts[index].1)));
            }
        }
        cells
    };
    let rows: Vec<Vec<(String, Cell)>> = valuation.trades.iter().map(row).collect();
    let names: Vec<&str> = rows.first().map_or(vec!["id", "price", "std_error", "fair_strike", "method"], |row| {
        row.iter().map(|cell| &*cell.0).collect()
    });
    let mut table = Table::new(names);
    rows.iter().for_each(|row| table.push(row.iter().map(|cell| cell.1.clone())));
    table.csv()
}
