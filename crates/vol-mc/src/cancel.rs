use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::Error;

/// Stops a long run from another thread. Clones share one switch, which cannot be turned back.
///
/// ```
/// use vol_mc::{Error, Settings};
///
/// let settings = Settings::default();
/// let switch = settings.cancel.clone();
/// std::thread::spawn(move || switch.cancel()).join().unwrap();
/// assert_eq!(settings.cancel.check(), Err(Error::Cancelled));
/// ```
#[derive(Debug, Clone, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    /// Makes every run that holds this switch end soon with [`Error::Cancelled`].
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// For long work to call between its steps.
    ///
    /// # Errors
    /// [`Error::Cancelled`] once [`cancel`](Self::cancel) has been called.
    pub fn check(&self) -> Result<(), Error> {
        if self.0.load(Ordering::Relaxed) { Err(Error::Cancelled) } else { Ok(()) }
    }
}
