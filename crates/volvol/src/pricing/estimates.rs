//! Arithmetic on prices that carry their errors.

use vol_mc::Estimate;

/// A sum this small, against the sizes of its terms, is their rounding.
const ROUNDING: f64 = 8.0 * f64::EPSILON;

/// A value for each trade, or why it has none.
pub(crate) type Column<Gap> = Vec<Result<Estimate, Gap>>;

/// The sum of weight times column over `terms`, which is not empty.
pub(crate) fn combined<Gap: Clone>(terms: &[(f64, &Column<Gap>)]) -> Column<Gap> {
    let sum = |row: usize| {
        let terms = terms.iter().map(|(weight, column)| Ok((*weight, column[row].clone()?)));
        let terms: Vec<(f64, Estimate)> = terms.collect::<Result<_, Gap>>()?;
        let size: f64 = terms.iter().map(|(weight, term)| (weight * term.value()).abs()).sum();
        let sum = Estimate::combination(terms);
        Ok(if sum.value().abs() <= ROUNDING * size { Estimate::exact(0.0) } else { sum })
    };
    (0..terms[0].1.len()).map(sum).collect()
}

/// Zero, with the error of `estimate`.
pub(crate) fn noise(estimate: Estimate) -> Estimate {
    Estimate::combination([(1.0, estimate), (-1.0, Estimate::exact(estimate.value()))])
}

/// `estimate` with its error multiplied by `factor`.
pub(crate) fn widened(estimate: Estimate, factor: f64) -> Estimate {
    Estimate::combination([(1.0, estimate), (factor - 1.0, noise(estimate))])
}
