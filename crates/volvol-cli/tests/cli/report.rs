use std::fs;
use std::path::Path;

use crate::{Run, items, number, run_in};

const HESTON: &str = "[market]\nspot = 100\n\
    [model]\nkind = \"heston\"\nv0 = 0.04\nkappa = 2\ntheta = 0.04\neta = 0.3\nrho = -0.5\n";

fn swap(id: &str, strike: f64) -> String {
    format!(
        "[[trade]]\nid = '{id}'\nkind = \"variance_swap\"\nstrike = {strike}\nmaturity = \"3m\"\nsampling = \"continuous\"\n"
    )
}

/// The run and its page, which is checked to be whole and self-contained.
fn report(folder: &Path, arguments: &str, input: &str) -> (Run, String) {
    let run = run_in(folder, &format!("{arguments} --report page.html"), input);
    let page = fs::read_to_string(folder.join("page.html")).unwrap_or_else(|_| panic!("{}", run.stderr));
    assert!(page.starts_with("<!doctype html>") && page.ends_with("</html>\n"));
    for banned in ["<script", "<link", "<img", " src=", "url(", "@import", "NaN"] {
        assert!(!page.contains(banned), "{banned}");
    }
    assert_eq!(page.matches("href=").count(), page.matches("href=\"#").count());
    (run, page)
}

#[track_caller]
fn shows(page: &str, texts: &[&str]) {
    texts.iter().for_each(|text| assert!(page.contains(text), "{text}"));
}

#[test]
fn a_term_sheet_has_its_plots_and_the_numbers_of_the_usual_output() {
    let (run, page) = report(tempfile::tempdir().unwrap().path(), "quote --sample --json", "");
    shows(
        &page,
        &[
            "not a real market",
            "Bid to ask",
            "densities",
            "Variance and vol swaps",
            "law of realised variance",
            "Vol of vol",
        ],
    );
    for expiry in items(&run.json()["expiries"]) {
        shows(&page, &[&format!("<td>{:.2}%</td>", 100.0 * number(&expiry["variance_swap"]))]);
    }
}

#[test]
fn a_book_without_a_chain_shows_its_model_and_its_failures() {
    let book = [HESTON, &swap("good", 0.1), &swap("bad", -1.0)].concat();
    let (run, page) = report(tempfile::tempdir().unwrap().path(), "price - --greeks --compare --paths 2048", &book);
    assert!(run.status == Some(2) && run.stdout.contains("good"));
    // 0.04 - 0.1², and no total that leaves a trade out.
    shows(&page, &["<td>0.03000", "No total", "trade bad:", "Greeks", "Model risk", "What Heston gives", "Smiles"]);
}

#[test]
fn names_from_files_stay_text() {
    let (folder, name) = (tempfile::tempdir().unwrap(), "<i>&\"");
    let book = [HESTON, &swap(name, 0.1), &swap("other", 0.3), &swap("</li><i>", -1.0)].concat();
    let file = if cfg!(unix) { "<i>.toml" } else { "book.toml" };
    fs::write(folder.path().join(file), book).unwrap();
    let (_, page) = report(folder.path(), &format!("price {file} --greeks --compare --paths 2048"), "");
    shows(&page, &["&lt;i&gt;&amp;&quot;</td>", "&lt;/li&gt;&lt;i&gt;"]);
    assert!(!page.contains("<i>") && page.split("<svg").nth(1).unwrap().contains("&lt;i&gt;&amp;"));

    let rows = (80..=120).step_by(5).map(|strike| format!("<i>,<i>r,0.25,{strike},100,1,0.2\n"));
    let chain = "symbol,root,maturity,strike,forward,discount,iv\n".to_owned() + &rows.collect::<String>();
    let (run, page) = report(folder.path(), "quote -", &chain);
    run.succeeded();
    let page = page.to_lowercase();
    assert!(!page.contains("<i>") && page.contains("<h1>&lt;i&gt;"));
}

#[test]
fn a_report_replaces_no_input_and_a_bad_path_stops_the_run_first() {
    let folder = tempfile::tempdir().unwrap();
    let run = |arguments: &str| run_in(folder.path(), arguments, "");
    let book = [HESTON, &swap("a", 0.1)].concat();
    ["book.html", "closes.csv"].iter().for_each(|name| fs::write(folder.path().join(name), &book).unwrap());
    run("price book.html --report ./book.html").refused("also reads or writes");
    run("price missing.toml --chain=book.html --report book.html").refused("also reads or writes");
    run("quote --sample -o same.html --report same.html").refused("also reads or writes");
    run("price book.html --report closes.csv").refused("not a web page");
    run("price missing.toml --report nowhere/page.html").refused("cannot write the report");
    run("quote missing.csv --report .").refused("folder");
    run("quote --sample --report -").refused("standard output");
    for entry in fs::read_dir(folder.path()).unwrap() {
        assert_eq!(fs::read_to_string(entry.unwrap().path()).unwrap(), book);
    }
}

#[test]
fn a_large_book_gives_a_page_of_modest_size() {
    let book: String = (0..2000).map(|place| swap(&format!("swap-{place}"), 0.1 + 1e-4 * f64::from(place))).collect();
    let (run, page) = report(tempfile::tempdir().unwrap().path(), "price - --greeks", &(HESTON.to_owned() + &book));
    run.succeeded();
    assert!(page.len() < 600_000 && page.contains(">swap-1000<"), "{}", page.len());
}
