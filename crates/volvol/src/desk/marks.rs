//! A book's prices today, from which every move starts.

use vol_math::notice::Notice;
use vol_mc::{Estimate, Settings};

use super::revaluer::{Holding, Revaluer};
use crate::book::{Book, Request};
use crate::fault::Result;
use crate::model::Model;
use crate::pricing::{Runner, closes_before};
use crate::valuation::TradeError;
use crate::valuer::{self, Outcome};

/// Each list has an entry for each trade that has a price.
pub(super) struct Marks<'a> {
    pub(super) book: &'a Book,
    settings: &'a Settings,
    pub(super) ids: Vec<&'a str>,
    pub(super) holdings: Vec<Holding>,
    pub(super) models: Vec<Model>,
    /// In money.
    pub(super) values: Vec<Estimate>,
    pub(super) errors: Vec<TradeError>,
    pub(super) notices: Vec<Notice>,
}

impl<'a> Marks<'a> {
    pub(super) fn new(book: &'a Book, settings: &'a Settings) -> Result<Self> {
        let request = Request { settings: settings.clone(), ..Request::default() };
        let (valuation, outcomes) = valuer::value_with_outcomes(book, &request, &Runner::Whole)?;
        let holding = |Outcome { trade, job, priced }: &Outcome<'_>| Holding {
            payment_lag: trade.payment_lag,
            quote_scale: trade.quote_scale,
            is_simulated: priced.estimate.paths() > 0,
            reads_quotes: job.model.engine.is_fitted_by_search(),
            rests: job.model.engine.fit_paths().is_some() && priced.estimate.paths() > 0,
            ..Holding::new(trade.contract(), trade.notional, job.model.kind())
        };
        let value = |own: &Outcome<'_>| Estimate::combination([(own.trade.notional, own.priced.estimate)]);
        Ok(Self {
            book,
            settings,
            ids: outcomes.iter().map(|own| own.trade.id.as_str()).collect(),
            holdings: outcomes.iter().map(holding).collect(),
            models: outcomes.iter().map(|own| own.job.model.clone()).collect(),
            values: outcomes.iter().map(value).collect(),
            errors: valuation.errors,
            notices: valuation.notices,
        })
    }

    /// With the settings of the prices, and their fitted models as its frames.
    pub(super) fn revaluer(&self) -> Revaluer<'a> {
        let horizon = self.holdings.iter().map(Holding::maturity).fold(0.0, f64::max);
        let fitted = self.models.iter().find(|model| model.engine.fit_paths().is_some());
        Revaluer {
            choice: &self.book.choice,
            settings: self.settings.clone(),
            horizon,
            // A hedge can expire after the book does.
            closes: closes_before(&self.book.market, horizon + 1.0),
            frames: fitted.into_iter().cloned().collect(),
        }
    }

    /// The warning for the trade at `place`, if its model's vols are given and not fitted to the chain.
    pub(super) fn deaf_to_quotes(&self, place: usize) -> Option<Notice> {
        let is_deaf =
            self.book.choice.gives_vols_to(self.models[place].kind()) && self.holdings[place].maturity() > 0.0;
        let text = "its model's vols are given, so the chain's vols do not move it and it shows no risk to them; \
                    leave those parameters out, so that they are fitted";
        is_deaf.then(|| Notice::warning("not_fitted_to_quotes", text))
    }

    /// The warning for the trade at `place`, if its model has no term structure of its own to keep through the day.
    pub(super) fn drifts(&self, place: usize) -> Option<Notice> {
        let (model, is_live) = (&self.models[place], self.holdings[place].maturity() > 0.0);
        let is_fitted = !self.book.choice.gives_vols_to(model.kind());
        let text = "its theta holds the drift of its model's parameters when they are fitted to tomorrow's quotes, which can \
                    be most of it; take theta under another model, or the model's own from price with ";
        (is_live && is_fitted && model.engine.own_smiles().is_some())
            .then(|| Notice::warning("theta_holds_drift", text).then("{greeks}"))
    }
}
