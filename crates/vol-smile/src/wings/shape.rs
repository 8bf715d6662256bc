//! The shape that a wing is presumed to have, and the one number, its steepness, that scales it.
//!
//! Strikes are counted in deviations, `z = |k| / deviation`, where the deviation is the at-the-money total vol. So
//! counted, the wings of all expiries look much alike.

/// The deviations from which a wing is no longer straight in total variance, at the usual deviation.
const BEND: f64 = 3.8;
/// The deviation of an index's options of half a year.
const USUAL_DEVIATION: f64 = 0.15;
/// The bend is nearer in a wider law, by this power of its deviation.
const BEND_POWER: f64 = -0.14;
/// The log-moneyness around which a wing becomes straight again: a strike of a tenth of the forward.
const STRAIGHT_AGAIN: f64 = 2.3;

/// The presumed wing of one expiry.
#[derive(Debug, Clone, Copy)]
pub(super) struct Shape {
    pub deviation: f64,
    bend: f64,
    /// Beyond the bend, the slope from the money grows as this power of the distance.
    power: f64,
}

impl Shape {
    pub(super) fn new(deviation: f64, power: f64) -> Self {
        Self { deviation, bend: BEND * (deviation / USUAL_DEVIATION).powf(BEND_POWER), power }
    }

    /// What is raised to the power: 1 near the money, then `distance = |k|` over that of the bend, and at last constant.
    pub(super) fn bent(&self, distance: f64) -> f64 {
        let z = distance / (self.deviation * (1.0 + (distance / STRAIGHT_AGAIN).powi(2)).sqrt());
        (1.0 + (z / self.bend).powi(3)).cbrt()
    }

    /// The rise in total variance at `distance`, over that at the money, at a steepness of 1.
    pub(super) fn rise(&self, distance: f64) -> f64 {
        distance / self.deviation * self.bent(distance).powf(self.power)
    }

    /// The total variance at `distance`. A negative steepness gives a falling wing, which stays positive.
    pub(super) fn total_variance(&self, distance: f64, steepness: f64) -> f64 {
        let rise = steepness * self.rise(distance);
        self.deviation.powi(2) * if rise >= 0.0 { 1.0 + rise } else { 1.0 / (1.0 - rise) }
    }

    /// The steepness that gives `total_variance` at `distance`, and its derivative in the log of that variance.
    pub(super) fn steepness(&self, distance: f64, total_variance: f64) -> (f64, f64) {
        let (ratio, unit) = (total_variance / self.deviation.powi(2), self.rise(distance));
        if ratio >= 1.0 {
            ((ratio - 1.0) / unit, ratio / unit)
        } else {
            ((1.0 - 1.0 / ratio) / unit, 1.0 / (ratio * unit))
        }
    }

    /// The coordinate in which wings are compared: even in the distance near the money, and its log far out.
    pub(super) fn position(&self, distance: f64) -> f64 {
        (0.5 * distance / self.deviation).asinh()
    }

    /// The distance that has `position`.
    pub(super) fn distance(&self, position: f64) -> f64 {
        2.0 * self.deviation * position.sinh()
    }
}
