//! What each release offered still works: its flags, JSON fields, CSV columns, example files and saved models.
//!
//! `xtask/record_release.py` writes a release's folder from its own binary. A record is never edited.

use std::collections::BTreeSet;
use std::path::PathBuf;

use super::*;

/// Each release's folder, with its record.
fn releases() -> Vec<(PathBuf, Value)> {
    let folders = std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/releases")).unwrap();
    let record = |folder: PathBuf| {
        let record = serde_json::from_slice(&std::fs::read(folder.join("record.json")).unwrap()).unwrap();
        (folder, record)
    };
    let releases: Vec<_> = folders.map(|entry| record(entry.unwrap().path())).collect();
    assert!(!releases.is_empty());
    releases
}

fn entries(value: &Value) -> impl Iterator<Item = (&String, &Value)> {
    value.as_object().unwrap().iter()
}

fn fields(value: &Value, path: &str, found: &mut BTreeSet<String>) {
    match value {
        Value::Object(map) => map.iter().for_each(|(key, item)| fields(item, &format!("{path}/{key}"), found)),
        Value::Array(list) => list.iter().for_each(|item| fields(item, &format!("{path}/*"), found)),
        Value::Bool(_) => _ = found.insert(format!("{path} boolean")),
        Value::String(_) => _ = found.insert(format!("{path} string")),
        Value::Number(_) => _ = found.insert(format!("{path} number")),
        Value::Null => {}
    }
}

#[test]
fn every_flag_is_still_there() {
    for (_, record) in releases() {
        for (command, flags) in entries(&record["flags"]) {
            let help = run(&format!("{command} -h"), "").succeeded().stdout;
            let heads = help.lines().flat_map(|line| line.split([' ', ',']).filter(|word| !word.is_empty()).take(2));
            let offered: BTreeSet<&str> = heads.collect();
            items(flags).iter().for_each(|flag| assert!(offered.contains(flag.as_str().unwrap()), "{command} {flag}"));
        }
    }
}

#[test]
fn every_json_field_keeps_its_type() {
    for (folder, record) in releases() {
        for (command, output) in entries(&record["outputs"]) {
            let (document, mut found) = (run_in(&folder, &format!("{command} --json"), "").json(), BTreeSet::new());
            fields(&document, "", &mut found);
            // A list of remarks may have nothing to say today.
            let is_empty_list = |field: &str| {
                field.strip_suffix("/* string").and_then(|list| document.pointer(list)).is_some_and(Value::is_array)
            };
            for field in items(&output["json"]).iter().map(|field| field.as_str().unwrap()) {
                assert!(found.contains(field) || is_empty_list(field), "{command}: {field}");
            }
        }
    }
}

#[test]
fn every_csv_column_keeps_its_place() {
    for (folder, record) in releases() {
        for (command, output) in entries(&record["outputs"]) {
            let csv = run_in(&folder, &format!("{command} --csv"), "").succeeded().stdout;
            let (header, released) = (csv.lines().next().unwrap(), output["csv"].as_str().unwrap());
            assert!(format!("{header},").starts_with(&format!("{released},")), "{command}: {header}");
        }
    }
}

#[test]
fn example_files_and_saved_models_keep_their_prices() {
    for (folder, record) in releases() {
        for (file, released) in entries(&record["prices"]) {
            let document = run_in(&folder, &format!("price trades/{file} --json"), "").json();
            assert_eq!(items(&document["trades"]).len(), items(released).len(), "{file}");
            for (trade, released) in items(&document["trades"]).iter().zip(items(released)) {
                let (price, error) = (number(&released[0]), number(&released[1]));
                // Another system's maths library moves the last digits, and with them a path or two.
                let bound = 0.1 * error + 1e-9 * price.abs();
                assert!((number(&trade["price"]) - price).abs() <= bound, "{file}: {} against {price}", trade["price"]);
            }
        }
    }
}
