//! The commands in the README and in docs/ run, and their links lead somewhere.

use std::path::PathBuf;

use super::*;

/// `cargo run` stands for the binary under test; other uses of cargo have checks of their own.
const PRELUDE: &str =
    "set -eo pipefail\ncargo() { if [ \"$1\" = run ] && [ \"$3\" = -- ]; then shift 3; volvol \"$@\"; fi; }\n";

fn pages() -> Vec<(PathBuf, String)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let docs = std::fs::read_dir(root.join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let paths =
        docs.filter(|path| path.is_file()).chain([root.join("README.md"), root.join("crates/volvol-cli/README.md")]);
    paths.map(|path| (path.clone(), std::fs::read_to_string(path).unwrap())).collect()
}

#[test]
#[cfg(unix)]
fn the_commands_of_each_page_run_in_an_empty_folder() {
    let binaries = Path::new(env!("CARGO_BIN_EXE_volvol")).parent().unwrap();
    let search_path = format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap());
    let mut blocks = 0;
    for (path, text) in pages() {
        let script: String = text
            .split("```sh\n")
            .skip(1)
            .inspect(|_| blocks += 1)
            .map(|rest| rest.split("```").next().unwrap())
            .collect();
        let folder = tempfile::tempdir().unwrap();
        let output = Command::new("bash")
            .args(["-c", &format!("{PRELUDE}{script}")])
            .current_dir(&folder)
            .env("PATH", &search_path)
            .output()
            .unwrap();
        assert!(output.status.success(), "{}: {}", path.display(), String::from_utf8_lossy(&output.stderr));
    }
    assert!(blocks > 10);
}

#[test]
fn links_lead_to_files() {
    for (path, text) in pages() {
        for target in text
            .split("](")
            .skip(1)
            .map(|rest| rest.split([')', '#']).next().unwrap())
            .filter(|target| !target.contains("://"))
        {
            assert!(path.parent().unwrap().join(target).exists(), "{}: {target}", path.display());
        }
    }
}
