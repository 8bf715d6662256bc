use std::path::PathBuf;

use volvol::desk::{BookRisk, RiskPartial, RiskRequest, Sticky};

use crate::book_args::{self, BookArgs, QuoteFiles, STICKY, ShardArgs, SimulationArgs};
use crate::failure::Failure;
use crate::fit_args::FitArgs;
use crate::host::Host;
use crate::input::{self, MarketArgs, choice, fraction};
use crate::output::{self, Form, OutputArgs};
use crate::report::{self, ReportArgs};
use crate::views;

const USUAL_LEGS: usize = 8;

#[derive(Clone, Copy, PartialEq)]
enum CsvTable {
    Sensitivities,
    Vega,
    Ladder,
    Hedge,
}

const TABLES: [(&str, CsvTable); 4] = [
    ("sensitivities", CsvTable::Sensitivities),
    ("vega", CsvTable::Vega),
    ("ladder", CsvTable::Ladder),
    ("hedge", CsvTable::Hedge),
];

/// A book's risk to market quotes, a stress ladder, and listed hedges
///
/// Every trade is moved by the same quotes, and its model is fitted again to them, so the figures add up. Each moved
/// market gets a sixteenth of --paths. The trade file's [[stress]] tables are valued beside the ladder.
#[derive(clap::Args)]
#[allow(rustdoc::broken_intra_doc_links, reason = "the help names a TOML table")]
pub(crate) struct Args {
    #[command(flatten)]
    quotes: QuoteFiles,
    #[command(flatten)]
    book: BookArgs,
    /// Add a few listed options, VIX futures and the underlying that take out the risk
    #[arg(long)]
    hedge: bool,
    /// The most options and futures of the hedge, which this turns on [default: 8]
    #[arg(long, value_name = "N")]
    legs: Option<usize>,
    /// Write the hedge, which this turns on, as a trade file
    #[arg(long, value_name = "FILE", conflicts_with = "shard")]
    hedge_file: Option<PathBuf>,
    /// The ladder's moves of the spot [default: -20%,-10%,-5%,0,5%,10%,20%]
    #[arg(long, value_name = "RETURN,...", value_delimiter = ',', value_parser = fraction, allow_hyphen_values = true)]
    spots: Vec<f64>,
    /// The ladder's moves of every implied vol [default: -5%,0,5%,10%,20%]
    #[arg(long, value_name = "VOL,...", value_delimiter = ',', value_parser = fraction, allow_hyphen_values = true)]
    vols: Vec<f64>,
    /// What keeps its vol as the ladder moves the spot [default: moneyness]
    #[arg(long, value_name = "RULE", value_parser = choice(&STICKY))]
    sticky: Option<Sticky>,
    /// Take trades that start today as struck already in the sticky deltas, the ladder and the stresses too
    #[arg(long)]
    struck: bool,
    /// Leave the ladder out
    #[arg(long, conflicts_with_all = ["spots", "vols", "sticky"])]
    no_ladder: bool,
    #[command(flatten)]
    fit: FitArgs,
    #[command(flatten)]
    simulation: SimulationArgs,
    #[command(flatten)]
    parts: ShardArgs,
    #[command(flatten)]
    output: OutputArgs,
    /// Which table --csv prints [default: sensitivities]
    #[arg(long, value_name = "NAME", value_parser = choice(&TABLES), requires = "csv", help_heading = "Output")]
    table: Option<CsvTable>,
    #[command(flatten)]
    report: ReportArgs,
    #[command(flatten)]
    market: MarketArgs,
}

impl Args {
    fn request(&self, host: &dyn Host) -> RiskRequest {
        let mut request = RiskRequest::default();
        (request.settings, request.sticky) = (self.simulation.settings(host), self.sticky.unwrap_or_default());
        for (rungs, given) in [(&mut request.spots, &self.spots), (&mut request.vols, &self.vols)] {
            if self.no_ladder || !given.is_empty() {
                rungs.clone_from(given);
            }
        }
        request.struck = self.struck;
        let wants_hedge = self.hedge || self.hedge_file.is_some() || self.table == Some(CsvTable::Hedge);
        request.hedge_legs = self.legs.or(wants_hedge.then_some(USUAL_LEGS));
        request
    }

    fn csv(&self, risk: &BookRisk) -> String {
        match self.table.unwrap_or(CsvTable::Sensitivities) {
            CsvTable::Sensitivities => views::risk::csv(risk),
            CsvTable::Vega => views::risk::vega_csv(risk),
            CsvTable::Ladder => views::stress::csv(risk),
            CsvTable::Hedge => risk.hedge.iter().map(views::hedge::csv).collect(),
        }
    }

    pub(crate) fn run(self, host: &dyn Host) -> Result<(), Failure> {
        self.report.check(host)?;
        self.hedge_file.iter().try_for_each(|path| report::check_own_file(host, path, "the hedge"))?;
        let book = self.book.open(host, &self.quotes, &self.fit, &self.market)?;
        let request = self.request(host);
        if let Some(shard) = self.parts.shard {
            let partial = book.risk_shard(&request, shard)?;
            return self.output.write(host, |_| output::json(&partial));
        }
        let partials: Vec<RiskPartial> = self.parts.partials(host)?;
        let risk = if partials.is_empty() { book.risk(&request) } else { book.merge_risk(&request, &partials) }?;

        host.tell(views::valuation::in_brief(&risk.notices));
        let verdict = book_args::tell_failures(host, &risk.errors, risk.trades.len());
        let mut hedge = self.hedge_file.iter().zip(&risk.hedge);
        let saved = hedge.try_for_each(|(path, hedge)| output::write_file(path, &hedge.to_toml()));
        let page = || report::risk(&input::name(&self.book.trades), book.market(), &request, &risk);
        let reported = self.report.write(host, self.quotes.sample, page);
        let written = self.output.write(host, |form| match form {
            Form::Json => output::json(&risk),
            Form::Csv => Ok(self.csv(&risk)),
            Form::Text => Ok(text(&request, &risk)),
        });
        saved.and(reported).and(verdict).and(written)
    }
}

fn text(request: &RiskRequest, risk: &BookRisk) -> String {
    let trades: Vec<_> = risk.trades.iter().collect();
    let hedge = risk.hedge.iter().flat_map(|hedge| views::hedge::sections(risk, hedge));
    let sections = views::risk::sections(risk, &trades).into_iter().chain(views::stress::sections(request, risk));
    let sections: Vec<String> = sections.chain(hedge).filter_map(|section| section.text()).collect();
    format!("{}\n\n{}", views::risk::headline(risk), sections.join("\n"))
}
