//! Writers of the containers that are read.

use std::io::{Cursor, Write};
use std::sync::Arc;

use flate2::Compression;
use flate2::write::GzEncoder;
use parquet::data_type::{ByteArray, ByteArrayType, DoubleType, Int64Type};
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;
use vol_market::Date;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

pub(crate) fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packer = GzEncoder::new(Vec::new(), Compression::default());
    packer.write_all(bytes).unwrap();
    packer.finish().unwrap()
}

pub(crate) fn zip(members: &[(impl AsRef<str>, impl AsRef<[u8]>)]) -> Vec<u8> {
    let mut packer = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in members {
        let options = SimpleFileOptions::default().compression_method(CompressionMethod::Deflated);
        packer.start_file(name.as_ref(), options).unwrap();
        packer.write_all(bytes.as_ref()).unwrap();
    }
    packer.finish().unwrap().into_inner()
}

fn days_from(epoch: Date, cell: &str) -> Option<i64> {
    Some(epoch.duration_until(cell.parse().ok().filter(|_| cell.len() == 10)?).as_hours() / 24)
}

/// A worksheet with the cells of `text`, in which numbers and dates are typed as a spreadsheet types them.
fn worksheet(text: &str) -> String {
    let cell = |place: String, cell: &str| match (days_from(Date::constant(1899, 12, 30), cell), cell.parse::<f64>()) {
        (Some(day), _) => format!(r#"<c r="{place}" s="1"><v>{day}</v></c>"#),
        (_, Ok(number)) => format!(r#"<c r="{place}"><v>{number}</v></c>"#),
        _ if cell.is_empty() => String::new(),
        _ => format!(r#"<c r="{place}" t="inlineStr"><is><t>{}</t></is></c>"#, cell.replace('<', "&lt;")),
    };
    let row = |(line, number): (&str, u32)| {
        let cells: String =
            line.split(',').zip('A'..='Z').map(|(text, letter)| cell(format!("{letter}{number}"), text)).collect();
        format!(r#"<row r="{number}">{cells}</row>"#)
    };
    format!("<worksheet><sheetData>{}</sheetData></worksheet>", text.lines().zip(1..).map(row).collect::<String>())
}

/// The members of a workbook with these names and texts for sheets. A name that starts with `_` is hidden.
pub(crate) fn workbook_members(sheets: &[(&str, &str)]) -> Vec<(String, String)> {
    const KINDS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let numbered = || sheets.iter().zip(1..);
    let entry = |((name, _), id): (&(&str, &str), u32)| {
        let state = if name.starts_with('_') { "hidden" } else { "visible" };
        format!(r#"<sheet name="{name}" sheetId="{id}" state="{state}" r:id="s{id}"/>"#)
    };
    let link =
        |(_, id)| format!(r#"<Relationship Id="s{id}" Type="{KINDS}/worksheet" Target="worksheets/sheet{id}.xml"/>"#);
    let root = format!(r#"<Relationship Id="w" Type="{KINDS}/officeDocument" Target="xl/workbook.xml"/>"#);
    let fixed = [
        ("_rels/.rels", format!("<Relationships>{root}</Relationships>")),
        (
            "xl/workbook.xml",
            format!(
                r#"<workbook xmlns:r="{KINDS}"><sheets>{}</sheets></workbook>"#,
                numbered().map(entry).collect::<String>()
            ),
        ),
        (
            "xl/_rels/workbook.xml.rels",
            format!("<Relationships>{}</Relationships>", numbered().map(link).collect::<String>()),
        ),
        (
            "xl/styles.xml",
            r#"<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="14"/></cellXfs></styleSheet>"#.into(),
        ),
    ];
    let sheets = numbered().map(|((_, text), id)| (format!("xl/worksheets/sheet{id}.xml"), worksheet(text)));
    fixed.into_iter().map(|(name, text)| (name.into(), text)).chain(sheets).collect()
}

pub(crate) fn workbook(sheets: &[(&str, &str)]) -> Vec<u8> {
    zip(&workbook_members(sheets))
}

/// The table in `text` as pandas would write it: dates as nanoseconds, and empty cells as nulls.
pub(crate) fn parquet(text: &str, compression: parquet::basic::Compression) -> Vec<u8> {
    let rows: Vec<Vec<&str>> = text.lines().map(|line| line.split(',').collect()).collect();
    let nanoseconds = |cell: &str| days_from(Date::constant(1970, 1, 1), cell).map(|day| day * 86_400_000_000_000);
    let field = |(name, cell): (&&str, &&str)| match (nanoseconds(cell), cell.parse::<f64>()) {
        (Some(_), _) => format!("optional int64 {name} (TIMESTAMP(NANOS,false));"),
        (_, Ok(_)) => format!("optional double {name};"),
        _ => format!("optional binary {name} (STRING);"),
    };
    let schema = format!("message table {{ {} }}", rows[0].iter().zip(&rows[1]).map(field).collect::<String>());
    let properties = WriterProperties::builder().set_compression(compression).build();
    let mut file =
        SerializedFileWriter::new(Vec::new(), Arc::new(parse_message_type(&schema).unwrap()), Arc::new(properties))
            .unwrap();
    for rows in rows[1..].chunks(280) {
        let mut group = file.next_row_group().unwrap();
        for index in 0..rows[0].len() {
            let mut column = group.next_column().unwrap().unwrap();
            let levels: Vec<i16> = rows.iter().map(|row| (!row[index].is_empty()).into()).collect();
            let cells = || rows.iter().map(|row| row[index]).filter(|cell| !cell.is_empty());
            let written = if let Some(values) = cells().map(nanoseconds).collect::<Option<Vec<_>>>() {
                column.typed::<Int64Type>().write_batch(&values, Some(&levels), None)
            } else if let Ok(values) = cells().map(str::parse).collect::<Result<Vec<f64>, _>>() {
                column.typed::<DoubleType>().write_batch(&values, Some(&levels), None)
            } else {
                column.typed::<ByteArrayType>().write_batch(
                    &cells().map(ByteArray::from).collect::<Vec<_>>(),
                    Some(&levels),
                    None,
                )
            };
            written.unwrap();
            column.close().unwrap();
        }
        group.close().unwrap();
    }
    file.into_inner().unwrap()
}
