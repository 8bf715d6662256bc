use vol_math::simd;

use crate::{LANES, Lanes, Paths, ReturnPut, Sampler};

/// A cap on a return above this counts as none. The mean under a cap is the cap less a put, which cancels to rounding.
const LARGEST_CAP: f64 = 1e3;

fn is_binding(cap: f64) -> bool {
    cap <= LARGEST_CAP
}

/// A statistic of the path, from a payoff's first fixing to its last, whose mean a model may know exactly.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Control {
    /// The spot at the last fixing. Its mean is the forward, in every model.
    FinalSpot,
    /// The sum of the period returns, each floored and capped. Either bound may be infinite, and a cap above 1,000 is
    /// taken as that.
    ClampedReturns {
        /// The least that a return counts for.
        floor: f64,
        /// The most that a return counts for.
        cap: f64,
    },
    /// The log contract, hedged at each fixing: within a third-order term of the sum of squared log returns.
    RealisedVariance,
    /// The variance accrued in continuous time, with the squares of any jumps.
    IntegratedVariance,
}

impl Control {
    /// The exact mean on the fixings at `rows` of a timeline with `carry`, the log of forward over spot at each time.
    pub(crate) fn mean(self, sampler: &dyn Sampler, rows: &[usize], carry: &[f64]) -> Option<f64> {
        let (first, last) = (rows[0], rows[rows.len() - 1]);
        match self {
            Self::FinalSpot => Some(carry[last].exp()),
            Self::RealisedVariance => sampler.log_contract_variance(first..last),
            Self::IntegratedVariance => sampler.total_variance(first..last),
            Self::ClampedReturns { floor, cap } => {
                let periods =
                    || rows.windows(2).map(|pair| (pair[0]..pair[1], (carry[pair[1]] - carry[pair[0]]).exp()));
                // The sum of max(level - return, 0). Periods of equal carry share one call, and so the model's work.
                let shortfall = |level: f64| -> Option<f64> {
                    if level <= -1.0 {
                        return Some(0.0);
                    }
                    let periods: Vec<_> = periods().collect();
                    let run_value = |run: &[(std::ops::Range<usize>, f64)]| {
                        let (growth, strike) = (run[0].1, (1.0 + level) / run[0].1);
                        let puts: Vec<_> =
                            run.iter().map(|(steps, _)| ReturnPut { steps: steps.clone(), strike }).collect();
                        Some(growth * sampler.return_puts(&puts)?)
                    };
                    periods.chunk_by(|a, b| (a.1 - b.1).abs() < 1e-13).map(run_value).sum()
                };
                let capped = if is_binding(cap) {
                    cap * (rows.len() - 1) as f64 - shortfall(cap)?
                } else {
                    periods().map(|(_, growth)| growth - 1.0).sum()
                };
                Some(capped + shortfall(floor)?)
            }
        }
        .filter(|mean| mean.is_finite())
    }

    #[inline(always)]
    pub(crate) fn evaluate(self, paths: &Paths<'_>, carry: &[f64], value: &mut Lanes) {
        let last = paths.rows.len() - 1;
        match self {
            Self::FinalSpot => {
                let log_spot = paths.log_spot(last);
                for lane in 0..LANES {
                    value[lane] = simd::exp(log_spot[lane]);
                }
            }
            Self::ClampedReturns { floor, cap } => {
                *value = paths.sum_of_clamped_returns(floor..=if is_binding(cap) { cap } else { f64::INFINITY });
            }
            Self::RealisedVariance => {
                let mut sum = Lanes::splat(0.0_f32);
                for ((start, end), pair) in paths.periods().zip(paths.rows.windows(2)) {
                    let drift = carry[pair[1]] - carry[pair[0]];
                    let mut log_return = Lanes::splat(0.0_f32);
                    for lane in 0..LANES {
                        log_return[lane] = (end[lane] - start[lane] - drift) as f32;
                    }
                    for lane in 0..LANES {
                        sum[lane] += simd::exp_m1_f32(log_return[lane]) - log_return[lane];
                    }
                }
                for lane in 0..LANES {
                    value[lane] = 2.0 * f64::from(sum[lane]);
                }
            }
            Self::IntegratedVariance => {
                let (start, end) = (paths.integrated_variance(0), paths.integrated_variance(last));
                for lane in 0..LANES {
                    value[lane] = end[lane] - start[lane];
                }
            }
        }
    }
}
