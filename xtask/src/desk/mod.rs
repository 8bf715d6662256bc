//! `cargo xtask desk`: market risk, hedges and the causes of a day's change, on real chains.

pub(crate) mod backtest;
mod grid;
pub(crate) mod inputs;
mod moved_file;

use std::path::{Path, PathBuf};

use volvol::desk::{BookRisk, ExplainRequest, RiskRequest};
use volvol::market::{Closes, ReadOptions};
use volvol::{Book, Market, Request};

use self::inputs::{market_of, none_failed, text, with_vix};
use crate::Outcome;
use crate::market::report::Report;

const EVERY_CONTRACT: &str = include_str!("every_contract.toml");
/// The most that a replicated swap keeps of its vega, and a hedged one of its risk to a joint move.
const MOST_LEFT: f64 = 0.15;
/// The most of its vega by which what a replicated swap keeps may differ from its vega in the wings.
const MOST_OUTSIDE_WINGS: f64 = 0.02;
const MOST_UNEXPLAINED: f64 = 0.05;
/// Derman's rule gives this for the swap of `skew_delta.toml`, in units of the underlying.
const SKEW_DELTA: f64 = -9872.0;

/// Check the risk of trades against moving real chains, and explain a real day.
#[derive(clap::Args)]
pub(crate) struct Args {
    /// Holds the folders `market`, `days` and `cases`.
    #[arg(default_value = "../shared")]
    folder: PathBuf,
}

fn risk(path: &Path, market: &Market) -> Outcome<BookRisk> {
    let mut request = RiskRequest::default();
    (request.spots, request.vols) = (vec![0.0], vec![0.05]);
    let risk = Book::parse(&text(path)?, market.clone())?.risk(&request)?;
    none_failed(&risk.errors)?;
    Ok(risk)
}

impl Args {
    pub(crate) fn run(&self) -> Outcome {
        let (closes, mut report) = (inputs::closes(&self.folder)?, Report::default());
        let alone = self.market("market/cboecsv_spx_2023-08-18.csv", &closes)?;
        let both = with_vix(&alone, &text(&self.folder.join("market/ivgrid_vix_2023-08-18.csv"))?)?;
        println!("Risks that add up");
        self.check_replication(&alone, &mut report)?;
        self.check_vix_hedge(&both, &mut report)?;
        self.check_skew_delta(&closes, &mut report)?;
        moved_file::check(&both, &closes, &mut report)?;
        println!("\nFrom 2023-04-14 to 2023-04-17");
        self.check_explanation(&closes, &mut report)?;
        println!("\n{} checks, {} missed", report.checks, report.misses);
        if report.misses == 0 { Ok(()) } else { Err(format!("{} checks missed", report.misses).into()) }
    }

    fn market(&self, file: &str, closes: &Closes) -> Outcome<Market> {
        market_of(&text(&self.folder.join(file))?, &ReadOptions::default(), closes)
    }

    fn check_replication(&self, market: &Market, report: &mut Report) -> Outcome {
        let risk = risk(&self.folder.join("cases/replicated.toml"), market)?;
        let (swap, total) = (&risk.trades[0].risk.value, &risk.total.value);
        report.within("a swap less its strip, over its vega", total.vega / swap.vega, -MOST_LEFT..=MOST_LEFT);
        let outside = (total.vega - total.wing_vega) / swap.vega;
        report.within("the same, less the unlisted wings", outside, -MOST_OUTSIDE_WINGS..=MOST_OUTSIDE_WINGS);
        Ok(())
    }

    /// The file's short future is the hedge of its swap. Its call is a further position.
    fn check_vix_hedge(&self, market: &Market, report: &mut Report) -> Outcome {
        let risk = risk(&self.folder.join("cases/vix_hedge.toml"), market)?;
        let [swap, future, call] = [0, 1, 2].map(|place| &risk.trades[place].risk.value);
        let left = (swap.joint_vega + future.joint_vega) / swap.joint_vega;
        report.figure(
            "joint vegas",
            format_args!("swap {:.0}, future {:.0}, call {:.0}", swap.joint_vega, future.joint_vega, call.joint_vega),
        );
        report.within("a swap less its future, joint vega", left, -MOST_LEFT..=MOST_LEFT);
        let gains: Vec<f64> = risk.ladder[0].trades.iter().map(|gain| gain.unwrap_or(f64::NAN)).collect();
        report.figure("the same, five points up", format_args!("{:.5}", (gains[0] + gains[1]) / gains[0]));
        Ok(())
    }

    fn check_skew_delta(&self, closes: &Closes, report: &mut Report) -> Outcome {
        let mut options = ReadOptions::default();
        (options.spot, options.rate) = (Some(100.0), vec![0.05]);
        let market = market_of(&text(&self.folder.join("cases/skew_delta_smile.csv"))?, &options, closes)?;
        let delta = risk(&self.folder.join("cases/skew_delta.toml"), &market)?.total.value.delta;
        report.within("a swap's delta by strike, over -9872", delta.sticky_strike / SKEW_DELTA, 0.97..=1.03);
        Ok(())
    }

    fn check_explanation(&self, closes: &Closes, report: &mut Report) -> Outcome {
        let [from, to] = ["14", "17"].map(|day| self.market(&format!("days/cboecsv_spx_2023-04-{day}.csv"), closes));
        let (book, to) = (Book::parse(EVERY_CONTRACT, from?)?, to?);
        let explanation = book.explain(&to, &ExplainRequest::default())?;
        none_failed(&explanation.errors)?;
        let changes = || explanation.trades.iter().map(|trade| &trade.change);
        let gross: f64 = changes().map(|change| (change.pnl - change.parts.cash_paid).abs()).sum();
        let unexplained: f64 = changes().map(|change| change.unexplained.abs()).sum();
        report.within("unexplained over gross", unexplained / gross, 0.0..=MOST_UNEXPLAINED);

        // Reading the file again on the later day is a second way to carry each trade there.
        let later = Book::parse(EVERY_CONTRACT, to)?.value(&Request::default())?;
        none_failed(&later.errors)?;
        for (trade, read) in explanation.trades.iter().zip(&later.trades) {
            let (carried, price) = (trade.change.to, &read.value);
            let found = format!("{carried:.0}, and read again {:.0} ± {:.0}", price.price, price.std_error);
            let allowed = (4.0 * price.std_error).max(1e-4 * price.price.abs());
            report.check(&format!("later value: {}", trade.id), found, (carried - price.price).abs() <= allowed);
        }
        Ok(())
    }
}
