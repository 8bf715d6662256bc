//! The `volvol` command.

mod commands;
mod failure;
mod fit_args;
mod input;
mod output;
#[allow(dead_code, reason = "the figures of the docs use the rest")]
mod plot;
mod report;
mod stderr;
mod table;
mod text;
mod views;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::failure::Failure;

const AFTER_HELP: &str = "\
Start with:
  volvol quote --sample
  volvol example on_chain | volvol price - --sample

Files and JSON hold fractions (0.2 is 20%) and years; the VIX is in index points. A file named - is standard input.
Results go to standard output, warnings to standard error.
Exit status: 0 on success, 2 for bad input, 1 for a computation that failed.";

/// Prices, risk and model risk of volatility derivatives, from an option chain and a trade file.
#[derive(Parser)]
#[command(name = "volvol", version, after_help = AFTER_HELP, max_term_width = 120)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Worker threads; results do not depend on the number [default: one for each core]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024), display_order = 900)]
    threads: Option<u16>,
}

#[derive(Subcommand)]
enum Command {
    Quote(commands::quote::Args),
    Price(commands::price::Args),
    Surface(commands::surface::Args),
    Iv(commands::iv::Args),
    Variance(commands::variance::Args),
    Calibrate(commands::calibrate::Args),
    Hedge(commands::hedge::Args),
    History(commands::history::Args),
    Example(commands::example::Args),
    Completions(commands::completions::Args),
}

fn run(cli: Cli) -> Result<(), Failure> {
    if let Some(threads) = cli.threads {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.into()).build_global();
        pool.map_err(|error| Failure::failed(format!("cannot start {threads} threads: {error}")))?;
    }
    match cli.command {
        Command::Quote(args) => args.run(),
        Command::Price(args) => args.run(),
        Command::Surface(args) => args.run(),
        Command::Iv(args) => args.run(),
        Command::Variance(args) => args.run(),
        Command::Calibrate(args) => args.run(),
        Command::Hedge(args) => args.run(),
        Command::History(args) => args.run(),
        Command::Example(args) => args.run(),
        Command::Completions(args) => args.run(),
    }
}

fn main() -> ExitCode {
    run(Cli::parse()).map_or_else(Failure::report, |()| ExitCode::SUCCESS)
}
