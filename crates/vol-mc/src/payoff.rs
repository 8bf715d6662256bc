use crate::{BatchPayoff, Control, Lanes, Paths};

/// A function of the path. It knows no model.
pub trait Payoff: Send + Sync {
    /// The times at which it reads the spot, in years from today: at least one, increasing. 0 is today's spot.
    fn fixings(&self) -> &[f64];

    /// Writes its value on each path, discounted by the payoff itself. For full speed, loop over the lanes inside
    /// `paths.isa().run(..)`.
    fn value(&self, paths: &Paths<'_>, value: &mut Lanes);

    /// Whether it calls [`Paths::integrated_variance`], which costs some models finer steps.
    fn needs_integrated_variance(&self) -> bool {
        false
    }

    /// Whether it calls [`Paths::vix`]. Only a model that [carries the VIX](crate::PathModel::carries_vix) can run it.
    fn needs_vix(&self) -> bool {
        false
    }

    /// Up to four statistics of the path that move with its value. Those whose mean the model knows reduce the error.
    fn controls(&self) -> Vec<Control> {
        Vec::new()
    }

    /// Itself, if a simulation should hand it thousands of paths at a time in place of calling [`value`](Self::value).
    #[doc(hidden)]
    fn in_batches(&self) -> Option<&dyn BatchPayoff> {
        None
    }
}
