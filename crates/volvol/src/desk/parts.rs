//! A book's risk in parts, which other machines can do.

use vol_math::notice::Notice;
use vol_mc::{Estimate, Shard};

use super::figures::BookRisk;
use super::plan::{Plan, Task};
use super::request::RiskRequest;
use super::revaluer::Column;
use super::risk::assemble;
use crate::book::Book;
use crate::error::Error;
use crate::fault::Fault;
use crate::shards::{check_each_once, foreign};

/// One shard's share of the moved markets of a book's risk, for [`Book::merge_risk`] in the same release.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct RiskPartial {
    shard: Shard,
    /// The trade file, the request and the prices, which all shards must share.
    inputs: String,
    /// By task, column and trade.
    values: Vec<Vec<Vec<Saved>>>,
}

/// A failure says whether the input is at fault.
type Saved = Result<Estimate, (bool, Box<Notice>)>;

fn read(column: &[Saved]) -> Column {
    column.iter().map(|value| value.clone().map_err(Fault::from_parts)).collect()
}

fn inputs(plan: &Plan<'_>) -> String {
    let prices = plan.marks.values.iter().fold(0_u64, |hash, price| hash.rotate_left(7) ^ price.value().to_bits());
    format!("{} {prices:x} {:?}", plan.marks.book.source, plan.request)
}

impl Book {
    /// One shard of the work of [`risk`](Self::risk): every so many of its bumps and of its ladder's rows.
    ///
    /// # Errors
    /// As [`risk`](Self::risk), and [`Error::Input`] for a shard that is not among its count.
    pub fn risk_shard(&self, request: &RiskRequest, shard: Shard) -> Result<RiskPartial, Error> {
        vol_math::check::within("shard", shard.index.into(), 1.0..=shard.count.into())?;
        let plan = Plan::new(self, request)?;
        let tasks: Vec<_> =
            plan.tasks().into_iter().skip(shard.index as usize - 1).step_by(shard.count as usize).collect();
        let saved = |column: Column| column.into_iter().map(|value| value.map_err(Fault::into_parts)).collect();
        let values = plan.run(&tasks)?.into_iter().map(|columns| columns.into_iter().map(saved).collect()).collect();
        Ok(RiskPartial { shard, inputs: inputs(&plan), values })
    }

    /// The very bits that [`risk`](Self::risk) gives, from all the shards in any order.
    ///
    /// # Errors
    /// [`Error::Input`] if a shard is missing or repeated, or comes from another book, market or request.
    pub fn merge_risk(&self, request: &RiskRequest, partials: &[RiskPartial]) -> Result<BookRisk, Error> {
        check_each_once(partials.iter().map(|partial| partial.shard).collect())?;
        let mut partials: Vec<&RiskPartial> = partials.iter().collect();
        partials.sort_by_key(|partial| partial.shard.index);
        let plan = Plan::new(self, request)?;
        let (own_inputs, tasks) = (inputs(&plan), plan.tasks());
        let result = |(turn, &task): (usize, &Task)| {
            let partial = partials[turn % partials.len()];
            let columns = partial.values.get(turn / partials.len()).filter(|_| partial.inputs == own_inputs)?;
            let [count, length] = plan.shape(task);
            let fits = columns.len() == count && columns.iter().all(|column| column.len() == length);
            fits.then(|| columns.iter().map(|column| read(column)).collect())
        };
        let results: Option<Vec<Vec<Column>>> = tasks.iter().enumerate().map(result).collect();
        Ok(assemble(&plan, results.ok_or_else(foreign)?)?)
    }
}
