//! The implied vol of every quote in a file.

use vol_bs::OptionKind;

use crate::checks::Checks;
use crate::draft::{FILLER_VOL, Source};
use crate::valuer::{Breach, NoVol, Valuer};
use crate::{
    Chain, Date, Error, Exercise, Notice, Quote, QuoteUnit, ReadOptions, Rejection, assemble, intrinsic, style,
};

/// One quote of a file with its implied vol, or the reason why it has none.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct QuoteVol {
    /// The line of the file, from 1.
    pub line: usize,
    /// The strike.
    pub strike: f64,
    /// Call or put.
    pub side: OptionKind,
    /// The vol of the mid, as a fraction: Black's on the forward, or for an American option that of the share.
    pub vol: Option<f64>,
    /// Why there is no `vol`.
    pub reason: Option<NoVol>,
    /// The price that is the bound in `reason`.
    pub bound: Option<f64>,
    /// The bid, as it was read.
    pub bid: f64,
    /// The ask, as it was read.
    pub ask: f64,
    /// The vol of the bid.
    pub bid_vol: Option<f64>,
    /// The vol of the ask.
    pub ask_vol: Option<f64>,
    /// What early exercise adds to an American option at `vol`.
    pub premium: Option<f64>,
    /// The expiry date, if known.
    pub expiry: Option<Date>,
    /// Years to expiry; `None` for a quote that reading left out.
    pub maturity: Option<f64>,
    /// The forward to the expiry.
    pub forward: Option<f64>,
    /// The discount factor to the expiry.
    pub discount: Option<f64>,
    /// The index of its file among those read, from 0.
    pub file: usize,
}

/// The implied vols of all the quotes of one underlying at one moment. One quote is enough.
///
/// ```
/// use vol_market::{NoVol, QuoteVols, ReadOptions};
///
/// let mut options = ReadOptions::default();
/// (options.spot, options.rate) = (Some(100.0), vec![0.0]);
/// let file = "strike,maturity,type,price\n80,1,call,15\n100,1,call,7.9656\n";
/// let quotes = QuoteVols::read(&[file], &options)?.quotes;
/// assert_eq!((quotes[0].line, quotes[0].reason, quotes[0].bound), (2, Some(NoVol::BelowIntrinsic), Some(20.0)));
/// assert!((quotes[1].vol.unwrap() - 0.2).abs() < 1e-5);
/// # Ok::<(), vol_market::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct QuoteVols {
    /// The underlying, if known.
    pub symbol: Option<String>,
    /// The day of the quotes, if known.
    pub date: Option<Date>,
    /// The style that the vols are for: as stated, or as the quotes show.
    pub exercise: Exercise,
    /// In the order of the files and their lines.
    pub quotes: Vec<QuoteVol>,
    /// What was assumed, and what is in doubt, with what matters most first.
    pub notices: Vec<Notice>,
    /// The message of each notice.
    pub warnings: Vec<String>,
}

impl QuoteVol {
    fn new(source: &Source, expiry: Option<Date>, maturity: Option<f64>) -> Self {
        let Source { quote: Quote { strike, option: side, bid, ask }, file, line, .. } = *source;
        let [vol, bound, bid_vol, ask_vol, premium, forward, discount] = [None; 7];
        let reason = None;
        Self {
            line,
            strike,
            side,
            vol,
            reason,
            bound,
            bid,
            ask,
            bid_vol,
            ask_vol,
            premium,
            expiry,
            maturity,
            forward,
            discount,
            file,
        }
    }

    fn without_vol(self, breach: Breach) -> Self {
        Self { reason: Some(breach.reason), bound: breach.bound, ..self }
    }

    fn valued(mut self, quote: &Quote, valuer: Option<&mut Valuer>, unit: QuoteUnit) -> Self {
        self.forward = valuer.as_ref().map(|valuer| valuer.term.forward);
        self.discount = valuer.as_ref().map(|valuer| valuer.term.discount());
        let valuer = match (quote.fault(), valuer) {
            (Some(fault), _) => return self.without_vol(fault.into()),
            (None, None) => return self.without_vol(Rejection::NoForward.into()),
            (None, Some(valuer)) => valuer,
        };
        let mut vol_of = |value: f64| match unit {
            QuoteUnit::Vol if value > FILLER_VOL => Ok(value),
            QuoteUnit::Vol => Err(Rejection::OutOfBounds.into()),
            QuoteUnit::Price | QuoteUnit::Coin => valuer.vol(quote, value),
        };
        let at_ask = vol_of(quote.ask);
        let (at_bid, at_mid) = match quote.is_two_sided() {
            false => (None, at_ask.and(Err(Breach { reason: NoVol::NoBid, bound: None }))),
            true if quote.bid == quote.ask => (at_ask.ok(), at_ask),
            true => (vol_of(quote.bid).ok(), vol_of(quote.mid())),
        };
        (self.bid_vol, self.ask_vol) = (at_bid, at_ask.ok());
        match at_mid {
            Ok(vol) => {
                let premium = valuer.american.is_some().then(|| valuer.premium(quote, vol));
                Self { vol: Some(vol), premium, ..self }
            }
            Err(breach) => self.without_vol(breach),
        }
    }
}

impl QuoteVols {
    /// Reads `files` as [`Chain::read_parts`] does, with the same forwards and rates, and inverts every quote.
    ///
    /// # Errors
    /// Those of [`Chain::read`], except that no number of quotes is too few. A quote with no vol is not an error.
    pub fn read(files: &[impl AsRef<[u8]>], options: &ReadOptions) -> Result<Self, Error> {
        let (mut drafts, mut setting) = Chain::drafts(files, options)?;
        let settled = style::settle(&mut drafts, &mut setting, options)?;
        if settled.as_ref().is_some_and(|(carry, _)| carry.terms.iter().all(Option::is_none)) {
            return Err(assemble::no_forwards());
        }
        let (mut quotes, mut checks, mut contradicted) = (Vec::new(), Checks::default(), Vec::new());
        for (index, draft) in drafts.iter().enumerate() {
            let valuer = settled
                .as_ref()
                .and_then(|(carry, payments)| Some(carry.valuer(carry.terms[index]?, setting.unit, payments)));
            let mut valuer = valuer.transpose()?;
            for source in &draft.sources {
                let mut quote = source.quote;
                if let Some(valuer) = valuer.as_ref().filter(|valuer| setting.untyped && valuer.is_in_the_money(&quote))
                {
                    quote.option = if quote.strike < valuer.term.forward { OptionKind::Put } else { OptionKind::Call };
                }
                let bare = QuoteVol::new(&Source { quote, ..*source }, draft.expiry, Some(draft.maturity));
                quotes.push(bare.valued(&quote, valuer.as_mut(), setting.unit));
            }
            if let Some(valuer) = &mut valuer {
                checks.compare_vols(draft, valuer);
                if setting.unit == QuoteUnit::Price && intrinsic::contradicts(draft, valuer) {
                    contradicted.push(draft.label());
                }
            }
        }
        let left_out = setting.left_out.iter();
        quotes.extend(left_out.map(|out| QuoteVol::new(&out.source, out.expiry, None).without_vol(out.reason.into())));
        quotes.sort_by_key(|quote| (quote.file, quote.line));
        let mut notices: Vec<Notice> = setting.notices.into_iter().collect();
        notices.extend(intrinsic::notice(&contradicted).into_iter().chain(checks.notices(quotes.len())));
        Notice::rank(&mut notices);
        let warnings = notices.iter().map(Notice::to_string).collect();
        let (symbol, date, exercise) = (setting.symbol, setting.date, setting.exercise);
        Ok(Self { symbol, date, exercise, quotes, notices, warnings })
    }
}
