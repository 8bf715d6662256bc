//! JSON as a tree that keeps the order of keys and borrows its text.

use std::borrow::Cow;
use std::cell::Cell;
use std::fmt;

use serde::de::{self, DeserializeSeed, MapAccess, SeqAccess, Visitor};

use super::part::spelled;
use crate::error::Error;

/// The most values in a file. Each takes some tens of bytes in memory, and as few as two in the file.
const MAX_VALUES: usize = 20_000_000;
/// No market data is nested deeper.
const MAX_DEPTH: usize = 32;

pub(super) type Fields<'a> = [(Cow<'a, str>, Node<'a>)];

pub(super) enum Node<'a> {
    /// A string, a number or a truth value as a cell; empty for null.
    Scalar(Cow<'a, str>),
    List(Box<[Node<'a>]>),
    Object(Box<Fields<'a>>),
}

impl<'a> Node<'a> {
    pub(super) fn scalar(&self) -> Option<&str> {
        if let Self::Scalar(text) = self { Some(text) } else { None }
    }

    pub(super) fn items(&self) -> Option<&[Self]> {
        if let Self::List(items) = self { Some(items) } else { None }
    }

    pub(super) fn fields(&self) -> Option<&Fields<'a>> {
        if let Self::Object(fields) = self { Some(fields) } else { None }
    }

    /// Whether it holds more than `count` scalars, at any depth.
    pub(super) fn outnumbers(&self, mut count: usize) -> bool {
        self.exhausts(&mut count)
    }

    fn exhausts(&self, left: &mut usize) -> bool {
        match self {
            Self::Scalar(_) => left.checked_sub(1).map(|fewer| *left = fewer).is_none(),
            Self::List(items) => items.iter().any(|item| item.exhausts(left)),
            Self::Object(fields) => fields.iter().any(|field| field.1.exhausts(left)),
        }
    }
}

/// `text` with null in place of the `NaN` and `Infinity` that Python writes, which are not JSON.
pub(super) fn standard(text: &str) -> Cow<'_, str> {
    const WORDS: [&str; 3] = ["NaN", "-Infinity", "Infinity"];
    if !WORDS.iter().any(|word| text.contains(word)) {
        return text.into();
    }
    let (mut mended, mut copied, mut in_string, mut escaped) = (String::new(), 0, false, false);
    for (at, byte) in text.bytes().enumerate() {
        if in_string {
            (in_string, escaped) = (escaped || byte != b'"', !escaped && byte == b'\\');
        } else if byte == b'"' {
            in_string = true;
        } else if let Some(word) =
            WORDS.iter().find(|word| at >= copied && text.as_bytes()[at..].starts_with(word.as_bytes()))
        {
            mended.extend([&text[copied..at], "null"]);
            copied = at + word.len();
        }
    }
    (mended + &text[copied..]).into()
}

/// The values in `text`: one, or one a line as in JSON Lines.
pub(super) fn parse(text: &str) -> Result<Vec<Node<'_>>, Error> {
    let (mut reader, count, mut values) = (serde_json::Deserializer::from_str(text), Cell::new(0), Vec::new());
    while reader.end().is_err() {
        values.push(Seed { depth: 0, count: &count }.deserialize(&mut reader).map_err(|error| match count.get() {
            ..=MAX_VALUES => Error::Content(format!("the JSON cannot be read: {error}")),
            _ => Error::TooLarge { limit: MAX_VALUES, unit: "JSON values" },
        })?);
    }
    Ok(values)
}

#[derive(Clone, Copy)]
struct Seed<'a> {
    depth: usize,
    /// The values read so far.
    count: &'a Cell<usize>,
}

impl<'de> DeserializeSeed<'de> for Seed<'_> {
    type Value = Node<'de>;

    fn deserialize<D: de::Deserializer<'de>>(self, reader: D) -> Result<Node<'de>, D::Error> {
        self.count.set(self.count.get() + 1);
        if self.depth > MAX_DEPTH {
            Err(de::Error::custom(format_args!("it is nested over {MAX_DEPTH} deep")))
        } else if self.count.get() > MAX_VALUES {
            Err(de::Error::custom("it is too large"))
        } else {
            reader.deserialize_any(Self { depth: self.depth + 1, ..self })
        }
    }
}

impl<'de> Visitor<'de> for Seed<'_> {
    type Value = Node<'de>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("any value")
    }

    fn visit_unit<E>(self) -> Result<Node<'de>, E> {
        Ok(Node::Scalar("".into()))
    }

    fn visit_bool<E>(self, value: bool) -> Result<Node<'de>, E> {
        Ok(Node::Scalar(if value { "true" } else { "false" }.into()))
    }

    fn visit_i64<E>(self, value: i64) -> Result<Node<'de>, E> {
        Ok(Node::Scalar(value.to_string().into()))
    }

    fn visit_u64<E>(self, value: u64) -> Result<Node<'de>, E> {
        Ok(Node::Scalar(value.to_string().into()))
    }

    fn visit_f64<E>(self, value: f64) -> Result<Node<'de>, E> {
        // Written out in full, a huge or a tiny number would take hundreds of digits.
        let is_plain = value == 0.0 || (1e-12..1e20).contains(&value.abs());
        Ok(Node::Scalar(if is_plain { spelled(value) } else { format!("{value:e}") }.into()))
    }

    fn visit_borrowed_str<E>(self, value: &'de str) -> Result<Node<'de>, E> {
        Ok(Node::Scalar(value.into()))
    }

    fn visit_str<E>(self, value: &str) -> Result<Node<'de>, E> {
        Ok(Node::Scalar(value.to_owned().into()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Node<'de>, A::Error> {
        let mut items = Vec::new();
        while let Some(item) = list.next_element_seed(self)? {
            items.push(item);
        }
        Ok(Node::List(items.into()))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<Node<'de>, A::Error> {
        let mut fields = Vec::new();
        while let Some((name, value)) = object.next_entry_seed(self, self)? {
            // A name is counted with its value.
            self.count.set(self.count.get() - 1);
            if let Node::Scalar(name) = name {
                fields.push((name, value));
            }
        }
        Ok(Node::Object(fields.into()))
    }
}
