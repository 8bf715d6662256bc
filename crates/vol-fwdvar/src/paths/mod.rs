//! The model on the fast path.

mod continuous;
mod discrete;
mod factor_steps;
mod fine;
mod layout;

use vol_mc::{PathModel, Sampler, Timeline};

pub(crate) use layout::boundaries;

use crate::{Bergomi, Setting};

impl PathModel for Bergomi {
    fn sampler<'a>(&'a self, timeline: &Timeline) -> Result<Box<dyn Sampler + 'a>, vol_mc::Error> {
        Ok(match self.setting() {
            Setting::Discrete(slices) => Box::new(discrete::Discrete::new(self, slices, timeline)?),
            Setting::Continuous => Box::new(continuous::Continuous::new(self, timeline)?),
        })
    }
}
