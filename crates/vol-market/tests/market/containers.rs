//! A table is the same in every container, and no container gets round the limits.

use parquet::basic::Compression;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use vol_market::{Chain, Closes, ClosesOptions, CurveLayout, CurveOptions, Error, MAX_BYTES, ReadOptions, ZeroCurve};

use crate::brokers::brokers;
use crate::fixture::*;
use crate::fuzz::{assert_sound, damaged, edits, seeded};
use crate::grids::grids;
use crate::packing::{gzip, parquet, workbook, workbook_members, zip};
use crate::services::services;

const CLOSES: &str = "date,close\n2024-03-12,1200.5\n2024-03-13,1210.125";
const CURVE: &str = "tenor,rate\n1Y,4.125\n2Y,5";

fn open(bytes: &[u8]) -> Result<Chain, Error> {
    Chain::read(bytes, &ReadOptions::default())
}

fn on_sheets(bytes: &[u8], names: &[&str]) -> Result<Chain, Error> {
    Chain::read(bytes, &with!(ReadOptions::default(), sheet = names.iter().map(|&name| name.into()).collect()))
}

fn packed(text: &str) -> Vec<Vec<u8>> {
    let codecs = [
        Compression::UNCOMPRESSED,
        Compression::SNAPPY,
        Compression::LZ4_RAW,
        Compression::GZIP(Default::default()),
        Compression::ZSTD(Default::default()),
    ];
    let others = [
        gzip(text.as_bytes()),
        zip(&[("data/a.csv", text), ("__MACOSX/data/._a.csv", "\0\u{5}"), ("notes.pdf", "%PDF-1.4")]),
        workbook(&[("Notes", "Saved from a terminal"), ("Data", text), ("_Old", text)]),
        gzip(&zip(&[("book.xlsx", workbook(&[("Data", text)]))])),
    ];
    codecs.into_iter().map(|codec| parquet(text, codec)).chain(others).collect()
}

#[test]
fn chains_closes_and_curves_are_the_same_in_each_container() {
    let text = plain().replace(",0.00,", ",,");
    let chain = read(&text).unwrap();
    for (index, bytes) in packed(&text).iter().enumerate() {
        let found = open(bytes).unwrap();
        assert_eq!(
            (found.slices(), found.counts(), found.date()),
            (chain.slices(), chain.counts(), chain.date()),
            "{index}"
        );
    }
    for bytes in packed(CLOSES) {
        assert_eq!(
            Closes::read(&bytes, &ClosesOptions::default()),
            Closes::read(CLOSES.as_bytes(), &ClosesOptions::default())
        );
    }
    for bytes in packed(CURVE) {
        assert_eq!(ZeroCurve::read(&bytes, &CurveOptions::default()).unwrap().rate(1.0), 0.04125);
    }
}

#[test]
fn brokers_layouts_are_read_from_workbooks() {
    for (name, text) in brokers().into_iter().filter(|(_, text)| !text.contains('"')) {
        assert_is_the_market(&open(&workbook(&[("Sheet1", &text)])).expect(name));
    }
}

#[test]
fn resaved_text_is_read_inside_archives_and_as_json() {
    let utf16 = |text: &str| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>();
    let (text, json) = (plain(), &services()[0].1);
    let windows = |text: &str| format!("\u{feff}{}\r\n", text.replace('\n', "\r\n")).into_bytes();
    for bytes in
        [utf16(&text), windows(&text), text.replace(',', ";").replace('.', ",").into(), utf16(json), windows(json)]
    {
        for bytes in [gzip(&bytes), zip(&[("chain", &bytes)]), bytes] {
            assert_is_the_market(&open(&bytes).unwrap());
        }
    }
}

#[test]
fn sheets_are_joined_if_they_are_parts_and_chosen_if_they_are_rivals() {
    let side = |letter: &str| {
        let rows: String =
            plain().lines().filter(|row| row.contains(letter)).map(|row| row.replace(letter, ",") + "\n").collect();
        format!("date,expiry,strike,bid,ask\n{rows}")
    };
    assert_is_the_market(&open(&workbook(&[("Calls", &side(",C,")), ("all_puts", &side(",P,"))])).unwrap());

    let rivals = workbook(&[
        ("Before", &plain().replace(",5000,", ",5001,")),
        ("After", &plain()),
        ("Rates", CURVE),
        ("Old rates", CURVE),
    ]);
    let message = open(&rivals).unwrap_err().to_string();
    assert!(message.contains("\"Before\", \"After\"") && message.contains("--sheet"), "{message}");
    assert_is_the_market(&on_sheets(&rivals, &["after"]).unwrap());
    assert_is_the_market(&on_sheets(&rivals, &["2"]).unwrap());
    assert!(on_sheets(&rivals, &["Later"]).unwrap_err().to_string().contains("\"Rates\""));

    let curve = |sheet: Option<&str>| {
        ZeroCurve::read_with(
            &rivals,
            &CurveOptions::default(),
            &with!(CurveLayout::default(), sheet = sheet.map(Into::into)),
        )
    };
    assert!(curve(None).unwrap_err().to_string().contains("--curve-sheet") && curve(Some("Rates")).is_ok());
}

#[test]
fn a_sheet_of_inputs_gives_the_day_and_the_spot() {
    let inputs = format!("Valo Date,Index Spot,Rate\n{TODAY},{},0.05", SPOT + 1.0);
    let chain = open(&workbook(&[("Data", &inputs), ("Surface", &grids()[0].1)])).unwrap();
    assert_eq!((chain.date(), chain.slices()[0].quotes[2].strike), (Some(TODAY), SPOT + 1.0));
}

#[test]
fn small_archives_that_unpack_past_the_limit_are_refused() {
    const MEBIBYTE: usize = 1 << 20;
    // Gzip files may be joined end to end, and none of these states the size of the whole.
    let bomb = gzip(&vec![b'0'; MEBIBYTE]).repeat(MAX_BYTES / MEBIBYTE + 1);
    let nested = zip(&[("inner.gz", &bomb)]);
    assert!(nested.len() < 10_000 && matches!(open(&nested), Err(Error::TooLarge { .. })));

    // The directory at the end of a zip archive states each size 24 bytes into its entry.
    let mut stated = zip(&[("a.csv", plain())]);
    let entry = stated.windows(4).rposition(|mark| mark == b"PK\x01\x02").unwrap();
    stated[entry + 24..entry + 28].copy_from_slice(&(MAX_BYTES as u32 + 1).to_le_bytes());
    assert!(matches!(open(&stated), Err(Error::TooLarge { .. })));

    let deep = (0..5).fold(plain().into_bytes(), |bytes, _| gzip(&bytes));
    assert!(open(&deep).unwrap_err().to_string().contains("nested"));
}

#[test]
fn notes_beside_a_table_are_passed_over() {
    let text = plain().replacen("\n2024", ",,Checked\n2024", 9).replacen(",,Checked", "", 1);
    assert_is_the_market(&open(&workbook(&[("Data", &text)])).unwrap());
}

#[test]
fn a_cell_in_a_far_corner_costs_nothing() {
    let mut members = workbook_members(&[("Data", &plain())]);
    let sheet = &mut members.last_mut().unwrap().1;
    *sheet = sheet.replace("</sheetData>", r#"<row r="1048576"><c r="BXX1048576"><v>1</v></c></row></sheetData>"#);
    assert_is_the_market(&open(&zip(&members)).unwrap());
}

fn read_as_anything(bytes: &[u8]) {
    open(bytes).iter().for_each(assert_sound);
    let _ = (Closes::read_all(bytes, &ClosesOptions::default()), ZeroCurve::read(bytes, &CurveOptions::default()));
}

/// The first rows of the plain chain.
fn short() -> String {
    plain().lines().take(1).chain(plain().lines().skip(41).take(20)).collect::<Vec<_>>().join("\n")
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn damaged_containers(bytes in select(packed(&short())), hits in prop::collection::vec((any::<Index>(), any::<u8>()), 1..4), cut in prop::option::weighted(0.1, any::<Index>())) {
        let mut bytes = bytes;
        hits.iter().for_each(|(place, byte)| *place.get_mut(&mut bytes) = *byte);
        bytes.truncate(cut.map_or(usize::MAX, |cut| cut.index(bytes.len())));
        read_as_anything(&bytes);
    }

    #[test]
    fn damaged_workbook_members(member in any::<Index>(), edits in edits()) {
        let mut members: Vec<(String, Vec<u8>)> = workbook_members(&[("Data", &short())]).into_iter().map(|(name, text)| (name, text.into())).collect();
        let member = &mut member.get_mut(&mut members).1;
        *member = damaged(&String::from_utf8_lossy(member), &edits);
        read_as_anything(&zip(&members));
    }

    #[test]
    fn damaged_json(service in select(services()), edits in edits()) {
        read_as_anything(&damaged(&service.1, &edits));
    }
}
