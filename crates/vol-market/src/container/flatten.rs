//! JSON as one table: a row for each record, with the fields of the objects around it.
//!
//! An object inside a record gives columns named by their paths, as `last_quote.bid`. A key that is itself data, such as
//! an expiry, a strike, a symbol or `calls`, becomes a cell of the records under it.

use std::borrow::Cow;
use std::collections::HashMap;

use super::json::{self, Fields, Node};
use crate::contract::{Contract, side};
use crate::error::Error;
use crate::text::limits::{check_shape, check_size};
use crate::text::{Table, is_date, is_number};

/// The keys of a list of headers that stands beside a list of rows.
const HEADER_KEYS: [&str; 6] = ["columns", "column_names", "fields", "headers", "header", "format"];

/// The cells known so far of the rows to come, each with its column. Of two in one column the later stands.
type Cells<'a> = Vec<(usize, &'a str)>;

/// The table in `text`. Each row's line is the one on which its record starts.
pub(super) fn table(text: &str) -> Result<Table, Error> {
    let text = json::standard(text);
    let values = json::parse(&text)?;
    let mut flat = Flattener {
        text: &text,
        mark: (0, 1),
        names: Vec::new(),
        columns: HashMap::new(),
        rows: Table::ragged(),
        outer: Vec::new(),
    };
    match values.as_slice() {
        [value] => flat.visit(value, &[], &mut Cells::new())?,
        lines => flat.list(lines, &[], &mut Cells::new())?,
    }
    let Flattener { names, rows, .. } = flat;
    if names.is_empty() { Ok(rows) } else { rows.under(names.iter().map(String::as_str)) }
}

/// The column for `key` and its cell there, if it is data and not the name of a field.
fn datum(key: &str) -> Option<(&'static str, &str)> {
    // Schwab puts the days to expiry after the date.
    let date = key.split_once(':').filter(|(date, _)| date.len() == "2024-01-19".len()).map_or(key, |(date, _)| date);
    if side(key).is_some() {
        Some(("side key", key))
    } else if !key.contains(|c: char| c.is_ascii_digit()) {
        None
    } else if is_number(key) && key.len() < "20240119".len() || is_number(key) && !is_date(key) {
        Some(("number key", key))
    } else if is_date(date) {
        Some(("date key", date))
    } else {
        Contract::parse(key).map(|_| ("contract key", key))
    }
}

/// Whether `node` is a list of scalars, or an object that numbers or dates its scalars as pandas does a column.
fn is_column(node: &Node<'_>) -> bool {
    match node {
        Node::Scalar(_) => false,
        Node::List(items) => !items.is_empty() && items.iter().all(|item| item.scalar().is_some()),
        Node::Object(fields) => {
            let is_index = |key: &str| datum(key).is_some() && side(key).is_none();
            fields.first().is_some_and(|first| is_index(&first.0))
                && fields.iter().all(|field| field.1.scalar().is_some())
        }
    }
}

/// Whether the value of the field `key` holds records.
fn holds_records(key: &str, node: &Node<'_>) -> bool {
    match node {
        Node::Scalar(_) => false,
        Node::List(items) => items.iter().any(|item| item.scalar().is_none()),
        Node::Object(fields) => {
            datum(key).is_some() && !(side(key).is_some() && is_column(node))
                || fields.iter().filter(|field| is_column(&field.1)).count() > 1
                || fields.iter().any(|(key, value)| holds_records(key, value))
        }
    }
}

struct Flattener<'a> {
    text: &'a str,
    /// A byte of the text and its line.
    mark: (usize, u32),
    names: Vec<String>,
    columns: HashMap<String, usize>,
    rows: Table,
    /// Lists of scalars in the objects around, which are columns of any table of their length.
    outer: Vec<&'a (Cow<'a, str>, Node<'a>)>,
}

impl<'a> Flattener<'a> {
    fn column(&mut self, name: &str) -> Result<usize, Error> {
        if let Some(&column) = self.columns.get(name) {
            return Ok(column);
        }
        check_shape(self.rows.len(), self.names.len() + 1)?;
        check_size((name.len() * (self.names.len() + 1)) as u64)?;
        self.columns.insert(name.into(), self.names.len());
        self.names.push(name.into());
        Ok(self.names.len() - 1)
    }

    /// Moves the mark on to `key`, if that is a slice of the text.
    fn locate(&mut self, key: &str) {
        let at = key.as_ptr().addr().wrapping_sub(self.text.as_ptr().addr());
        if let Some(passed) = self.text.get(self.mark.0..at) {
            self.mark = (at, self.mark.1 + passed.bytes().filter(|&byte| byte == b'\n').count() as u32);
        }
    }

    fn emit(&mut self, cells: &[(usize, &str)]) -> Result<(), Error> {
        let mut row = vec![""; cells.iter().map(|cell| cell.0 + 1).max().unwrap_or(0)];
        cells.iter().for_each(|&(column, cell)| row[column] = cell);
        check_shape(self.rows.len(), self.names.len())?;
        if row.is_empty() { Ok(()) } else { self.rows.push(row.into_iter(), self.mark.1) }
    }

    /// Adds the records in `node`. `headers` are the columns of rows that are lists.
    fn visit(&mut self, node: &'a Node<'a>, headers: &[usize], cells: &mut Cells<'a>) -> Result<(), Error> {
        let known = cells.len();
        match node {
            Node::Scalar(_) => {}
            Node::List(items) => self.list(items, headers, cells)?,
            Node::Object(fields) => self.object(fields, headers, cells)?,
        }
        cells.truncate(known);
        Ok(())
    }

    fn list(&mut self, items: &'a [Node<'a>], headers: &[usize], cells: &mut Cells<'a>) -> Result<(), Error> {
        if items.iter().any(|item| item.scalar().is_none()) {
            return items.iter().try_for_each(|item| self.visit(item, headers, cells));
        }
        let values = items.iter().filter_map(Node::scalar);
        if items.is_empty() {
            Ok(())
        } else if !headers.is_empty() {
            cells.extend(headers.iter().copied().zip(values));
            self.emit(cells)
        } else if self.names.is_empty() {
            // Lists alone are rows as they stand, and the first may be a header.
            self.rows.push(values, self.rows.len() as u32 + 1)
        } else {
            Ok(())
        }
    }

    /// Adds the scalars of `node` to `cells`, each named by its path from `name` on.
    fn gather(&mut self, name: &str, node: &'a Node<'a>, cells: &mut Cells<'a>) -> Result<(), Error> {
        match node {
            Node::Scalar(text) => cells.push((self.column(name)?, text)),
            Node::List(_) => {}
            Node::Object(fields) => {
                for (key, value) in fields {
                    self.gather(&format!("{name}.{key}"), value, cells)?;
                }
            }
        }
        Ok(())
    }

    fn object(&mut self, fields: &'a Fields<'a>, headers: &[usize], cells: &mut Cells<'a>) -> Result<(), Error> {
        fields.iter().take(1).for_each(|first| self.locate(&first.0));
        let scalars = fields.iter().filter(|field| field.1.scalar().is_some()).count();
        // A record may list a few things of its own, such as what it delivers. They are fewer than its fields.
        let is_table = |(key, value): &&(Cow<'a, str>, Node<'a>)| {
            holds_records(key, value) && (datum(key).is_some() || value.outnumbers(scalars))
        };
        let (tables, others): (Vec<_>, Vec<_>) = fields.iter().partition(is_table);
        let (series, plain): (Vec<_>, Vec<_>) = others.into_iter().partition(|field| is_column(&field.1));
        for (key, value) in plain {
            self.gather(key, value, cells)?;
        }
        check_shape(1, cells.len() / 2)?;
        if tables.is_empty() {
            let is_columnar =
                series.len() > 1 && series.iter().any(|field| field.1.outnumbers(2.max(scalars / series.len())));
            return if is_columnar { self.columns(&series, cells) } else { self.emit(cells) };
        }
        let listed = series.iter().find(|field| HEADER_KEYS.contains(&&*field.0)).and_then(|field| field.1.items());
        let own = listed.into_iter().flatten().filter_map(Node::scalar).map(|name| self.column(name));
        let own = own.collect::<Result<Vec<_>, _>>()?;
        let (around, before) = (self.outer.len(), self.rows.len());
        self.outer.extend(series.iter().filter(|field| field.1.items().is_some()));
        let is_numbered = tables[0].0 == "0";
        for (key, value) in tables {
            let known = cells.len();
            if let Some((name, cell)) = datum(key).filter(|_| !is_numbered) {
                cells.push((self.column(name)?, cell));
            }
            self.visit(value, if own.is_empty() { headers } else { &own }, cells)?;
            cells.truncate(known);
        }
        self.outer.truncate(around);
        // What it listed, such as the levels of an order book, gave no rows, so it is a record after all.
        if self.rows.len() == before { self.emit(cells) } else { Ok(()) }
    }

    /// Adds the rows of a table that is kept a column at a time.
    fn columns(&mut self, series: &[&'a (Cow<'a, str>, Node<'a>)], cells: &mut Cells<'a>) -> Result<(), Error> {
        let length = |node: &Node<'_>| node.items().map(<[_]>::len).or(node.fields().map(<[_]>::len)).unwrap_or(0);
        let rows = length(&series[0].1);
        let labels = series[0].1.fields();
        let outer = self.outer.iter().filter(|field| labels.is_none() && length(&field.1) == rows);
        let series: Vec<_> = series.iter().chain(outer).copied().collect();
        let columns = series.iter().map(|field| self.column(&field.0)).collect::<Result<Vec<_>, _>>()?;
        let label = |node: &'a Node<'a>, row: usize| node.fields().map(|fields| &fields[row].0);
        let is_aligned =
            |node| length(node) == rows && (0..rows).all(|row| label(node, row) == label(&series[0].1, row));
        if let Some(odd) = series.iter().find(|field| !is_aligned(&field.1)) {
            let [odd, first] = [odd, &series[0]].map(|field| crate::error::shown(&field.0));
            return Err(Error::Content(format!("the JSON columns {first} and {odd} do not have the same rows")));
        }
        let known = cells.len();
        for row in 0..rows {
            let index = labels.filter(|labels| labels[0].0 != "0").and_then(|labels| datum(&labels[row].0));
            if let Some((name, cell)) = index {
                cells.push((self.column(name)?, cell));
            }
            let value =
                |node: &'a Node<'a>| node.items().map(|items| &items[row]).or(node.fields().map(|all| &all[row].1));
            let values = series.iter().map(|field| value(&field.1).and_then(Node::scalar).unwrap_or(""));
            cells.extend(columns.iter().copied().zip(values));
            self.emit(cells)?;
            cells.truncate(known);
        }
        Ok(())
    }
}
