use volvol::{ByMethod, ExpiryTerms, TermSheet};

use crate::failure::Failure;
use crate::input::{ChainArgs, FitArgs};
use crate::output::{self, Form, OutputArgs};
use crate::report::{self, ReportArgs};
use crate::table::{Cell, Table};

const EXAMPLES: &str = "\
Examples:
  volvol quote --sample --report sample.html
  volvol quote spx_quotedata.csv --json
  volvol quote yfinance.csv --date 2026-01-30
  volvol quote near.dat next.dat --minutes 35924,46394 --rate 0.000305,0.000286";

pub(crate) const NOTES: &str = "
Swap strikes are annualised vols, for continuous sampling and no jumps. Skew is the vol at 95% of the forward less that
at 105%. Forward variance starts at the expiry before. Extrapolated is the share of the variance from beyond the quotes.
The vol swap methods agree only if spot and vol are uncorrelated: their spread is model risk. Vol of vol is that of the
lognormal law with the variance swap and that vol swap.
";

pub(crate) const ON_THE_VIX: &str =
    "These are options on the VIX: each forward is a VIX future, and each vol is that future's.\n";

/// A term sheet from an option chain: forwards, variance, gamma and vol swaps, and the VIX
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    #[command(flatten)]
    fit: FitArgs,
    #[command(flatten)]
    chain: ChainArgs,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    report: ReportArgs,
}

impl Args {
    pub(crate) fn run(self) -> Result<(), Failure> {
        self.report.check()?;
        let fitted = self.fit.fit(self.chain.chain()?)?;
        let sheet = TermSheet::new(&fitted);
        output::warn(&sheet.warnings);
        let reported = self.report.write(self.chain.sample, || report::quote(&fitted, &sheet));
        let written = self.output.write(&match self.output.form() {
            Form::Json => output::json(&sheet)?,
            Form::Csv => csv(&sheet),
            Form::Text if fitted.chain().is_vix() => output::heading(fitted.chain()) + &text(&sheet) + ON_THE_VIX,
            Form::Text => output::heading(fitted.chain()) + &text(&sheet),
        });
        reported.and(written)
    }
}

fn label(terms: &ExpiryTerms) -> Cell {
    Cell::expiry(terms.expiry, &terms.root, terms.maturity)
}

fn text(sheet: &TermSheet) -> String {
    let index = match (sheet.vix, sheet.symbol.as_deref()) {
        (Some(vix), Some("SPX")) => format!("VIX by Cboe's method: {vix:.4}"),
        (Some(vix), _) => format!("30-day index by Cboe's VIX method: {vix:.4}"),
        (None, _) => "VIX: none from this chain (see the warning)".into(),
    };
    let [swaps, vol_swaps] = tables(sheet);
    format!("{index}\n\n{}\n{}{NOTES}", swaps.text(), vol_swaps.text())
}

/// The variance swaps and the vol swaps.
pub(crate) fn tables(sheet: &TermSheet) -> [Table; 2] {
    let mut swaps = Table::new([
        "\nExpiry",
        "\nYears",
        "\nForward",
        "\nDiscount",
        "ATM\nvol",
        "95-105\nskew",
        "Variance\nswap",
        "Forward\nvariance",
        "Gamma\nswap",
        "Extra-\npolated",
        "",
    ]);
    let mut vol_swaps = Table::new([
        "\nExpiry",
        "Variance\nswap",
        "Vol swap:\nATM",
        "zero\nvanna",
        "Carr-\nLee",
        "\nBessel",
        "inver-\nsion",
        "Vol of vol:\nzero vanna",
        "Carr-\nLee",
        "inver-\nsion",
    ]);
    for terms in &sheet.expiries {
        swaps.push([
            label(terms),
            Cell::Number(terms.maturity, 4),
            Cell::price(terms.forward),
            Cell::Number(terms.discount, 5),
            Cell::percent(terms.atm_vol),
            Cell::percent(terms.skew),
            Cell::percent(terms.variance_swap),
            Cell::percent(terms.forward_variance_swap),
            Cell::percent(terms.gamma_swap),
            Cell::Percent(terms.extrapolated_share, 1),
            Cell::text(if terms.thin_wings { "thin wings" } else { "" }),
        ]);
        let ByMethod { zero_vanna, carr_lee, inversion, .. } = terms.vol_of_vol;
        let strikes = terms.vol_swap.named().map(|(_, strike)| Cell::percent(strike));
        let vols_of_vol =
            [zero_vanna, carr_lee, inversion].map(|vol| vol.map_or(Cell::Empty, |vol| Cell::Percent(vol, 0)));
        vol_swaps
            .push([label(terms), Cell::percent(terms.variance_swap)].into_iter().chain(strikes).chain(vols_of_vol));
    }
    [swaps, vol_swaps]
}

fn csv(sheet: &TermSheet) -> String {
    let fields = |terms: &ExpiryTerms| {
        let numbers = [
            ("t", Some(terms.maturity)),
            ("forward", Some(terms.forward)),
            ("discount", Some(terms.discount)),
            ("atm_vol", Some(terms.atm_vol)),
            ("skew", Some(terms.skew)),
            ("variance_swap", Some(terms.variance_swap)),
            ("extrapolated_share", Some(terms.extrapolated_share)),
            ("forward_variance_swap", terms.forward_variance_swap),
            ("gamma_swap", terms.gamma_swap),
        ];
        let by_method = |group: &str, figures: ByMethod| {
            figures.named().map(|(method, value)| (format!("{group}_{method}"), value))
        };
        let methods =
            by_method("vol_swap", terms.vol_swap).into_iter().chain(by_method("vol_of_vol", terms.vol_of_vol));
        numbers.map(|(name, value)| (name.to_owned(), value)).into_iter().chain(methods)
    };
    let names = sheet.expiries.iter().take(1).flat_map(fields).map(|(name, _)| name);
    let mut table = Table::new(["expiry".to_owned(), "root".to_owned()].into_iter().chain(names));
    for terms in &sheet.expiries {
        let labels = [terms.expiry.map_or(Cell::Empty, Cell::text), Cell::text(&terms.root)];
        table.push(labels.into_iter().chain(fields(terms).map(|(_, value)| Cell::percent(value))));
    }
    table.csv()
}
