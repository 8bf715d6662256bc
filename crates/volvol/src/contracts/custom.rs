//! A user's own payoff.

use std::sync::Arc;

use vol_mc::Payoff;

use super::contract::{Contract, SharedContract, SpotMove};
use crate::curves::Curves;
use crate::fault::Result;
use crate::models::engine::{Engine, Exposure, Priced};

pub(super) struct OwnPayoff(pub(super) Arc<dyn Payoff>);

impl Contract for OwnPayoff {
    fn family(&self) -> &'static str {
        "a custom payoff"
    }

    fn exposure(&self) -> Exposure {
        Exposure::Returns
    }

    fn start(&self) -> f64 {
        0.0
    }

    fn maturity(&self) -> f64 {
        self.0.fixings().last().copied().unwrap_or_default()
    }

    fn payoff(&self, _: &Curves<'_>) -> Result<Option<Arc<dyn Payoff>>> {
        Ok(Some(self.0.clone()))
    }

    fn formula(&self, _: &dyn Engine, _: &Curves<'_>) -> Result<Option<Priced>> {
        Ok(None)
    }

    fn with_spot_times(&self, _: f64) -> SpotMove {
        SpotMove::Unknown
    }

    fn aged(&self, _: f64) -> Result<Option<SharedContract>> {
        Ok(None)
    }
}
