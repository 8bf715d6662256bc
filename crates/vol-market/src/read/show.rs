//! How a file's columns are read, for a user to check.

use super::header::likeliest_header;
use super::layout::Layout;
use super::options::ReadOptions;
use super::plan::Plan;
use super::source;
use crate::Chain;
use crate::closes::Closes;
use crate::closes_file::ClosesOptions;
use crate::container::{self, Part};
use crate::curve_columns::CurveLayout;
use crate::error::Error;
use crate::zero_curve::ZeroCurve;

fn of_plan(mut plan: Plan<'_>, options: &ReadOptions) -> String {
    // Some roles are settled only by reading the rows.
    let fault = plan.read(0, options).err();
    let (what, mut roles) = match &plan.melted {
        Some(melted) => ("a grid of strikes and expiries", melted.roles.clone()),
        None => ("an option chain", plan.layout.roles()),
    };
    if let Some(melted) = &plan.melted {
        // The long form has the same first columns, in order, and knows more of them.
        let settled = plan.layout.roles();
        for (role, index) in roles.iter_mut().zip(0..melted.table.row(0).len() - 2) {
            role.1 = settled.iter().find(|found| found.0 == index).map_or("-".into(), |found| found.1.clone());
        }
    }
    let text = container::columns(plan.part, what, plan.header(), &roles);
    fault.iter().fold(text, |text, fault| format!("{text}It cannot be read as it stands: {fault}\n"))
}

fn of_no_chain(part: &Part, options: &ReadOptions) -> String {
    let header = likeliest_header(&part.table);
    container::columns(
        part,
        "no chain that can be read",
        Some(header),
        &Layout::partial(&part.table, header, &options.columns),
    )
}

impl Chain {
    /// A table for people to read of each column in `bytes` and the role that [`Chain::read`] gives it. A file that
    /// holds no chain is shown as the zero curve or the closes that it is, or else as far as it was understood.
    ///
    /// ```
    /// let text = vol_market::Chain::show_columns(b"K,T,Call,Put,Note\n100,1,8,6,new", &Default::default())?;
    /// assert!(text.lines().any(|line| line.contains("\"Put\"") && line.ends_with("put_price")));
    /// # Ok::<(), vol_market::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Content`] or [`Error::TooLarge`] if the file holds no table, and [`Error::Ambiguous`] if it has no sheet
    /// of the name asked for.
    pub fn show_columns(bytes: &[u8], options: &ReadOptions) -> Result<String, Error> {
        let parts = container::parts(bytes)?;
        let named = options.sheet.iter().map(|name| container::named(&parts, name)).collect::<Result<Vec<_>, _>>()?;
        let fault = match source::plans(&parts, options) {
            Ok(plans) => {
                return Ok(plans.into_iter().map(|plan| of_plan(plan, options)).collect::<Vec<_>>().join("\n"));
            }
            Err(fault) => fault,
        };
        let shown = if named.is_empty() { parts.iter().collect() } else { named };
        let has_quotes = |part: &&Part| {
            let roles = Layout::partial(&part.table, likeliest_header(&part.table), &options.columns);
            roles
                .iter()
                .any(|(_, role)| ["strike", "bid", "ask", "option", "contract"].iter().any(|name| role.ends_with(name)))
        };
        let sheet = options.sheet.first().cloned();
        let curve = || ZeroCurve::show_columns(bytes, &CurveLayout { sheet: sheet.clone(), ..CurveLayout::default() });
        let closes = || {
            Closes::show_columns(
                bytes,
                &ClosesOptions { sheet: sheet.clone(), locale: options.locale, ..ClosesOptions::default() },
            )
        };
        if let Some(text) = (!shown.iter().any(has_quotes)).then(|| curve().or_else(|_| closes()).ok()).flatten() {
            return Ok(text);
        }
        let tables: Vec<String> = shown.into_iter().map(|part| of_no_chain(part, options)).collect();
        Ok(format!("{}It cannot be read as it stands: {fault}\n", tables.join("\n")))
    }
}
