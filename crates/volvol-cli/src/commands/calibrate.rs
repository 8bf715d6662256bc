use volvol::fwdvar::VolOfVolTarget;
use volvol::{Calibration, CalibrationOptions, ModelKind, parse_tenor};

use crate::failure::Failure;
use crate::fit_args::FitArgs;
use crate::host::Host;
use crate::input::{self, ChainArgs, VixArgs};
use crate::output::{self, Form, OutputArgs};
use crate::report::{self, ReportArgs};
use crate::views::calibration::{fits, joint_text};
use crate::views::chain::heading;

/// Fit a model to a chain, and print its [model] table with the misfit
///
/// The output is TOML: paste it into a trade file, and `price` gives what it would by calibrating on the spot. A model
/// takes its levels and spot correlations from the chain, and its vol of vol from --vix-chain or --vol-of-vol.
#[derive(clap::Args)]
#[expect(rustdoc::broken_intra_doc_links, reason = "the comment is the help text")]
pub(crate) struct Args {
    /// The model; local_stochastic reprices both the index and the VIX
    #[arg(long, value_name = "KIND", value_parser = input::model_kind())]
    model: ModelKind,
    /// How variance moves under local_stochastic: bergomi, rough_bergomi or heston [default: bergomi]
    #[arg(long, value_name = "KIND")]
    dynamics: Option<String>,
    /// Fit the convexity of Bergomi's slices to the at-the-money vol of one period; --set convexity=0.3 holds it
    #[arg(long)]
    convexity: bool,
    /// Any key of the model's table: a parameter to hold, a target, or the quotes to fit; such as rho=-0.7,
    /// skew_stickiness=1.5 or fit_quotes=all. Repeat for each
    #[arg(long, value_name = "KEY=VALUE", value_parser = key_and_value)]
    set: Vec<String>,
    /// Leave the day's levels, such as the variance curve, out of the table, so that the saved model follows each chain
    #[arg(long)]
    dynamics_only: bool,
    #[command(flatten)]
    vix: VixArgs,
    /// Vols of variance swap vols for Bergomi to fit, by the swap's tenor, such as 1m=1.2,1y=0.45,5y=0.25
    #[arg(long, value_name = "TENOR=VOL,...", value_delimiter = ',', value_parser = tenor_and_vol)]
    vol_of_vol: Vec<(f64, f64)>,
    /// The time over which those vols are measured
    #[arg(long, value_name = "TENOR", default_value = "1m", value_parser = parse_tenor)]
    horizon: f64,
    #[command(flatten)]
    fit: FitArgs,
    #[command(flatten)]
    chain: ChainArgs,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    report: ReportArgs,
}

/// A line of TOML, where a word or a tenor needs no quotes.
fn key_and_value(text: &str) -> Result<String, String> {
    let (key, value) = text.split_once('=').ok_or("write a key and its value, such as rho=-0.7")?;
    let value = value.trim();
    let is_toml = value.parse::<f64>().is_ok() || value.starts_with(['[', '{', '"', '\'']);
    Ok(if is_toml { format!("{key} = {value}") } else { format!("{key} = {value:?}") })
}

fn tenor_and_vol(text: &str) -> Result<(f64, f64), String> {
    let (tenor, vol) = text.split_once('=').ok_or("write a tenor and a vol, such as 1y=0.45")?;
    Ok((parse_tenor(tenor).map_err(|error| error.to_string())?, input::fraction(vol)?))
}

impl Args {
    pub(crate) fn run(self, host: &dyn Host) -> Result<(), Failure> {
        self.report.check(host)?;
        let chain = self.fit.fit(host, self.chain.chain(host)?)?;
        if chain.chain().is_vix() {
            return Err(Failure::bad_input(
                "the chain holds VIX options; give the index's chain, and this one as --vix-chain",
            ));
        }
        let heading = heading(chain.chain());
        let mut market = input::market_of(chain);
        self.vix.add_to(host, &mut market, &self.chain.market)?;
        let horizon = self.horizon;
        market.vol_of_vol =
            self.vol_of_vol.iter().map(|&(tenor, vol)| VolOfVolTarget::VarianceSwap { horizon, tenor, vol }).collect();
        if !self.model.fits_vol_of_vol() && (market.vix_chain.is_some() || !market.vol_of_vol.is_empty()) {
            let fitted: Vec<&str> =
                ModelKind::ALL.iter().filter(|kind| kind.fits_vol_of_vol()).map(|kind| kind.name()).collect();
            return Err(Failure::bad_input(format!(
                "{} is not fitted to --vix-chain or --vol-of-vol; drop them, or use --model {}",
                self.model,
                fitted.join(" or ")
            )));
        }
        if self.chain.sample && self.model.fits_vol_of_vol() {
            input::add_sample_vix(host, &mut market, Some(self.model))?;
        }
        let dynamics = self.dynamics.iter().map(|name| format!("dynamics = {name:?}"));
        let convexity = self.convexity.then(|| "convexity = \"fit\"".to_owned());
        let keys: Vec<String> = dynamics.chain(convexity).chain(self.set.iter().cloned()).collect();
        let mut options = CalibrationOptions::default();
        (options.keys, options.cancel) = (keys.join("\n"), host.cancel());
        let calibration = host.calibrate(&market, self.model, options)?;
        host.tell(&calibration.notices);
        let reported = self.report.write(host, self.chain.sample, || report::calibration(&market, &calibration));
        let calibration = if self.dynamics_only { calibration.dynamics_only() } else { calibration };
        let written = self.output.write(host, |form| {
            Ok(match form {
                Form::Json => output::json(&Document { model: calibration.to_toml(), calibration: &calibration })?,
                Form::Csv => fits(&calibration).csv(),
                Form::Text => {
                    let fits = if calibration.fits.is_empty() { String::new() } else { fits(&calibration).text() };
                    let limits: String = calibration.limits.iter().map(|limit| format!("- {limit}\n")).collect();
                    let joint = calibration.joint.as_ref().map(joint_text).unwrap_or_default();
                    let notes = format!("{heading}\n{fits}{joint}\nWhat the model cannot match:\n{limits}");
                    let comments: String =
                        notes.lines().map(|line| format!("# {line}").trim_end().to_owned() + "\n").collect();
                    format!("{}\n{comments}", calibration.to_toml())
                }
            })
        });
        reported.and(written)
    }
}

#[derive(serde::Serialize)]
struct Document<'a> {
    /// The table, as TOML.
    model: String,
    #[serde(flatten)]
    calibration: &'a Calibration,
}
