//! Runs each simulation of a valuation whole, or in part, or from its parts.

use std::sync::Mutex;

use vol_mc::{Error, Estimate, Settings, Shard, Simulation, Tally};

#[derive(Default)]
pub(crate) struct Log {
    /// The shard's tallies, one for each simulation in turn; or, in a merge, those of every shard.
    pub(crate) tallies: Vec<Vec<Tally>>,
    pub(crate) simulations: usize,
    pub(crate) first_error: Option<Error>,
}

pub(crate) enum Runner {
    Whole,
    Part(Shard, Mutex<Log>),
    Merge(Mutex<Log>),
}

impl Runner {
    pub(crate) fn run(
        &self,
        simulation: &Simulation<'_>,
        settings: &Settings,
        payoffs: usize,
    ) -> Result<Vec<Estimate>, Error> {
        let (Self::Part(_, log) | Self::Merge(log)) = self else { return simulation.run(settings) };
        let mut log = log.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
        let turn = log.simulations;
        log.simulations += 1;
        let result = if let Self::Part(shard, _) = self {
            // The valuation goes on with stand-ins, and so asks for the simulations that a whole run would.
            simulation.run_shard(settings, *shard).map(|tally| {
                log.tallies.push(vec![tally]);
                vec![Estimate::exact(0.0); payoffs]
            })
        } else {
            simulation.merge(settings, log.tallies.get(turn).map_or(&[], Vec::as_slice))
        };
        result.inspect_err(|error| _ = log.first_error.get_or_insert_with(|| error.clone()))
    }

    pub(crate) fn into_log(self) -> Log {
        match self {
            Self::Whole => Log::default(),
            Self::Part(_, log) | Self::Merge(log) => log.into_inner().unwrap_or_else(|poisoned| poisoned.into_inner()),
        }
    }
}
