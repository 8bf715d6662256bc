mod csv;
mod progress;

use std::path::{Path, PathBuf};

use volvol::market::{self, Closes, ClosesOptions, ZeroCurve};
use volvol::mc::{Shard, Size};
use volvol::{Book, GreekSet, Market, ModelKind, Partial, Preview, Request, Valuation};

use self::progress::Progress;
use crate::failure::Failure;
use crate::fit_args::FitArgs;
use crate::input::{self, MarketArgs, VixArgs};
use crate::output::{self, Form, OutputArgs};
use crate::report::{self, ReportArgs};
use crate::{stderr, views};

/// Price a TOML file of trades, with their Greeks and model risk
///
/// With a chain, what the file leaves out is calibrated to it. A flag wins over the file, and the file over the chain.
/// A trade that cannot be priced is reported by its id, and the rest are still priced. `volvol example` prints a file
/// to start from.
#[derive(clap::Args)]
pub(crate) struct Args {
    /// The trade file
    trades: PathBuf,
    /// An option chain to calibrate to; repeat for a chain in several files
    #[arg(long, value_name = "FILE")]
    chain: Vec<PathBuf>,
    /// Calibrate to the generated chains that are built in
    #[arg(long, conflicts_with = "chain")]
    sample: bool,
    #[command(flatten)]
    vix: VixArgs,
    /// Past closes of the underlying, for trades that have begun
    #[arg(long, value_name = "FILE")]
    closes: Option<PathBuf>,
    /// The column of the closes, by its header or its number from 1 [default: the close]
    #[arg(long, value_name = "COLUMN", requires = "closes")]
    closes_column: Option<String>,
    /// The sheet of the closes, in a workbook of several
    #[arg(long, value_name = "NAME", requires = "closes")]
    closes_sheet: Option<String>,
    /// Price under this model and not the file's
    #[arg(long, value_name = "KIND", value_parser = input::model_kind())]
    model: Option<ModelKind>,
    /// Add each trade's Greeks
    #[arg(long)]
    greeks: bool,
    /// Add each trade's reserve for model risk, its bounds, its price under every model, and its split under Bergomi
    #[arg(long)]
    compare: bool,
    #[command(flatten)]
    fit: FitArgs,
    #[command(flatten)]
    simulation: SimulationArgs,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    report: ReportArgs,
    #[command(flatten)]
    market: MarketArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Simulation")]
struct SimulationArgs {
    /// Paths for each schedule, rounded up to a multiple of 2048 [default: 262144]
    #[arg(long, value_name = "N", value_parser = count, allow_negative_numbers = true)]
    paths: Option<u64>,
    /// Simulate until every price's standard error is at most E per unit notional
    #[arg(long, value_name = "E", conflicts_with = "paths", allow_negative_numbers = true)]
    tolerance: Option<f64>,
    /// Decides every draw; the same seed gives the same bits
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Simulate even where the model has a formula
    #[arg(long)]
    simulate: bool,
    /// Use pseudo-random draws and no control variates, in place of scrambled Sobol points with controls
    #[arg(long)]
    plain: bool,
    /// Do part I of N, counted from 1, and write a partial result for --merge
    #[arg(long, value_name = "I/N", value_parser = shard, conflicts_with_all = ["tolerance", "csv", "report"])]
    shard: Option<Shard>,
    /// Finish a run from all its shards, given the files and flags that they had
    #[arg(long, value_name = "FILE", num_args = 1.., conflicts_with_all = ["tolerance", "shard"])]
    merge: Vec<PathBuf>,
}

fn count(text: &str) -> Result<u64, String> {
    let count = text.replace('_', "").parse::<f64>().ok().filter(|count| count.fract() == 0.0 && *count >= 1.0);
    count.map(|count| count as u64).ok_or_else(|| "write a whole number above 0, such as 100000 or 1e6".into())
}

fn shard(text: &str) -> Result<Shard, String> {
    let parts = text
        .split_once('/')
        .and_then(|(index, count)| Some(Shard { index: index.parse().ok()?, count: count.parse().ok()? }));
    parts
        .filter(|shard| (1..=shard.count).contains(&shard.index))
        .ok_or_else(|| "write I/N with I from 1 to N, such as 3/8".into())
}

fn partial(path: &Path) -> Result<Partial, Failure> {
    serde_json::from_str(&market::decode(&input::read(path)?)).map_err(|error| {
        Failure::bad_input(format!("{} is not what --shard writes ({error}); run that shard again", input::name(path)))
    })
}

impl Args {
    fn market(&self, preview: &Preview) -> Result<Market, Failure> {
        let flags = &self.market;
        let mut market = Market::default();
        if self.sample || !self.chain.is_empty() {
            market = Market::from_chain(
                self.fit.fit(flags.read_with(&self.chain, |files, options| preview.read_chain(files, options))?)?,
            );
        } else {
            self.fit.check_without_chain()?;
        }
        let clock = self.fit.clock();
        (market.calendar, market.holidays) = (clock.calendar, clock.holidays);
        market.dividends = flags.dividend_yield.map(ZeroCurve::flat).transpose()?;
        (market.spot, market.rates) = (flags.spot, flags.zero_curve()?);
        // A chain takes a weekend's date for the Friday before, and so should its trades.
        market.date = flags.date.map(|date| market.today().unwrap_or(date));
        match flags.rate[..] {
            [rate] => market.rates = Some(ZeroCurve::flat(rate)?),
            [_, ..] if self.chain.is_empty() => {
                return Err(Failure::bad_input("a list of rates needs a chain; give one --rate, or --zero-curve"));
            }
            _ => {}
        }
        self.vix.add_to(&mut market, flags)?;
        if self.sample {
            input::add_sample_vix(&mut market, self.model.or(preview.model()))?;
        }
        if let Some(path) = &self.closes {
            let mut options = ClosesOptions::default();
            options.column = self.closes_column.clone();
            options.sheet = self.closes_sheet.clone();
            options.locale = flags.options().locale;
            market.closes = Some(Closes::read(&input::read(path)?, &options).map_err(input::in_file(path))?);
        }
        Ok(market)
    }

    fn book(&self) -> Result<Book, Failure> {
        let text = market::decode(&input::read(&self.trades)?);
        let market = self.market(&Preview::of(&text))?;
        let folder = self.trades.parent().unwrap_or(Path::new(""));
        let mut book = Book::parse_in(&text, folder, market).map_err(input::in_file(&self.trades))?;
        if let Some(kind) = self.model {
            book.set_model_kind(kind);
        }
        Ok(book)
    }

    fn request(&self) -> Request {
        let (mut request, flags) = (Request::default(), &self.simulation);
        let size = flags.paths.map(Size::Paths).or(flags.tolerance.map(Size::Tolerance));
        (request.settings.size, request.settings.seed) = (size.unwrap_or(request.settings.size), flags.seed);
        if flags.plain {
            request.settings = request.settings.plain();
        }
        request.greeks = if self.greeks { GreekSet::All } else { GreekSet::None };
        (request.compare, request.simulate) = (self.compare, flags.simulate);
        request
    }

    pub(crate) fn run(self) -> Result<(), Failure> {
        self.report.check()?;
        let (book, mut request) = (self.book()?, self.request());
        let progress = Progress::attach(&mut request.settings);
        if let Some(shard) = self.simulation.shard {
            let partial = book.value_shard(&request, shard)?;
            drop(progress);
            return self.output.write(&output::json(&partial)?);
        }
        let partials: Vec<Partial> =
            self.simulation.merge.iter().map(|path| partial(path)).collect::<Result<_, _>>()?;
        let valuation = if partials.is_empty() { book.value(&request) } else { book.merge(&request, &partials) }?;
        drop(progress);

        stderr::tell(views::valuation::in_brief(&valuation));
        valuation
            .errors
            .iter()
            .for_each(|failed| stderr::note("error", &format!("trade {}: {}", failed.id, failed.error)));
        let reported = self
            .report
            .write(self.sample, || report::price(&input::name(&self.trades), book.market(), &request, &valuation));
        let written = self.output.write(&match self.output.form() {
            Form::Json => output::json(&valuation)?,
            Form::Csv => csv::csv(&valuation),
            Form::Text => views::valuation::text(&valuation),
        });
        reported.and(verdict(&valuation)).and(written)
    }
}

fn verdict(Valuation { trades, errors, .. }: &Valuation) -> Result<(), Failure> {
    let message = format!("{} of {} trades could not be priced", errors.len(), errors.len() + trades.len());
    match errors.iter().map(|failed| failed.error.is_bad_input()).max() {
        None => Ok(()),
        Some(true) => Err(Failure::bad_input(message)),
        Some(false) => Err(Failure::failed(message)),
    }
}
