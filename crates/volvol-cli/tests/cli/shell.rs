//! Exit statuses, pipes, files and terminals.

use crate::{command, run, run_in};

const CLOSES: &str = "date,close\n2024-03-13,100\n2024-03-14,101\n2024-03-15,100";

#[test]
fn bad_input_exits_with_2_and_names_its_cause() {
    for (arguments, input, words) in [
        ("quote", "", "CHAIN"),
        ("quote absent.csv", "", "absent.csv"),
        ("quote .", "", "cannot read"),
        ("quote -", "", "standard input: the file is empty"),
        ("quote - -", "", "only one file"),
        ("quote --sample --rate -0.62", "", "not a percent"),
        ("quote --sample --spot -1", "", "spot"),
        ("quote --sample --date 2031-01-01", "", "expired"),
        ("quote --sample --date 06/06/2025", "", "YYYY-MM-DD"),
        ("quote --sample --json --csv", "", "--csv"),
        ("quote --sample --threads 0", "", "--threads"),
        ("quote --sample --column strik=K", "", "strike"),
        ("quote --sample --spot 50", "", "the forwards imply"),
        ("surface --sample --json --points 1", "", "points"),
        ("hedge --sample --notional nan", "", "notional"),
        ("history - --steps-per-year inf", CLOSES, "steps_per_year"),
        ("history - --window 0", CLOSES, "window"),
        ("history - --maturity 1,2", CLOSES, "one for each"),
    ] {
        run(arguments, input).refused(words);
    }
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let mut child = command(&std::env::temp_dir(), "surface --sample --json").spawn().unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
}

#[test]
fn an_output_file_is_replaced_whole_or_not_at_all() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out.csv");
    std::fs::write(&path, "old").unwrap();
    run_in(folder.path(), "quote - --csv -o out.csv", "no chain").refused("option chain");
    assert_eq!(std::fs::read_to_string(&path).unwrap(), "old");
    assert!(run_in(folder.path(), "quote --sample --csv -o out.csv", "").succeeded().stdout.is_empty());
    assert!(std::fs::read_to_string(&path).unwrap().starts_with("expiry,root,t,"));
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
    run_in(folder.path(), "quote --sample -o absent/out.csv", "").refused("cannot write");
}

#[test]
fn names_from_files_are_neither_formulas_nor_terminal_codes() {
    let text = "date,=A1\x1b[31m\n2024-03-13,100\n2024-03-14,101\n2024-03-15,100";
    for form in ["", "--csv", "--json"] {
        let run = run(&format!("history - {form}"), text).succeeded();
        assert!(!run.stdout.contains('\x1b') && !run.stderr.contains('\x1b'));
        assert_eq!(run.stdout.contains("\n'=A1"), form == "--csv");
    }
}

#[test]
fn help_and_completions_cover_the_commands() {
    let (help, script) = (run("--help", "").succeeded().stdout, run("completions bash", "").succeeded().stdout);
    for name in ["quote", "surface", "hedge", "history"] {
        assert!(help.contains(name) && script.contains(name));
        assert!(run(&format!("{name} --help"), "").succeeded().stdout.contains("Examples:"));
    }
}
