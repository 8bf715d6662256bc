//! The past of a contract that fixes on a schedule.

use vol_products::{Past, Schedule};

#[derive(Clone)]
pub(crate) struct Fixed {
    pub(crate) past: Past,
    /// Whether the last past return ends at today's spot, and not at a close.
    pub(crate) ends_at_spot: bool,
}

impl Fixed {
    /// The past with the spot multiplied by `factor`; `None` if the contract starts today or later.
    pub(super) fn with_spot_times(&self, factor: f64, schedule: &Schedule) -> Option<Self> {
        (schedule.start() < 0.0).then(|| {
            let mut past = self.past.clone();
            let to_spot = past.returns.last_mut().filter(|_| self.ends_at_spot).unwrap_or(&mut past.open_return);
            *to_spot = (1.0 + *to_spot) * factor - 1.0;
            Self { past, ..*self }
        })
    }
}
