//! Numbers of about 32 digits, each the sum of two doubles.

use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub};

/// The largest relative error of one operation on doubles.
pub(crate) const ROUNDING: f64 = f64::EPSILON / 2.0;

/// Bounds the error of one operation on [`Double`]s, relative to the size of the product or
/// quotient, or to the sizes of the two terms of a sum.
pub(crate) const FINE_ROUNDING: f64 = 8.0 * ROUNDING * ROUNDING;

/// Below this a double may have lost digits to underflow.
pub(crate) const TINY: f64 = 1e-290;

/// The number `high + low`, where `high` is the nearest double.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Double {
    pub(crate) high: f64,
    low: f64,
}

impl Double {
    /// Exact, by Knuth's two-sum.
    fn sum(a: f64, b: f64) -> Double {
        let high = a + b;
        let b_part = high - a;
        Double { high, low: (a - (high - b_part)) + (b - b_part) }
    }

    /// Exact.
    pub(crate) fn product(a: f64, b: f64) -> Double {
        let high = a * b;
        Double { high, low: a.mul_add(b, -high) }
    }

    /// Exact if `small` is no larger than `large`.
    fn ordered_sum(large: f64, small: f64) -> Double {
        let high = large + small;
        Double { high, low: small - (high - large) }
    }
}

/// The sum of terms of one sign, with little more than one rounding however many they are.
pub(crate) fn total(terms: impl IntoIterator<Item = f64>) -> f64 {
    let mut high = 0.0;
    let mut low = 0.0;
    for term in terms {
        let sum = Double::sum(high, term);
        high = sum.high;
        low += sum.low;
    }
    high + low
}

impl From<f64> for Double {
    fn from(high: f64) -> Double {
        Double { high, low: 0.0 }
    }
}

impl Add for Double {
    type Output = Double;
    fn add(self, other: Double) -> Double {
        let sum = Double::sum(self.high, other.high);
        Double::sum(sum.high, sum.low + (self.low + other.low))
    }
}

impl AddAssign for Double {
    fn add_assign(&mut self, other: Double) {
        *self = *self + other;
    }
}

impl Neg for Double {
    type Output = Double;
    fn neg(self) -> Double {
        Double { high: -self.high, low: -self.low }
    }
}

impl Sub for Double {
    type Output = Double;
    fn sub(self, other: Double) -> Double {
        self + -other
    }
}

impl Mul<f64> for Double {
    type Output = Double;
    fn mul(self, factor: f64) -> Double {
        let product = Double::product(self.high, factor);
        Double::ordered_sum(product.high, product.low + self.low * factor)
    }
}

impl Mul for Double {
    type Output = Double;
    fn mul(self, other: Double) -> Double {
        let product = Double::product(self.high, other.high);
        let cross = self.high * other.low + self.low * other.high;
        Double::ordered_sum(product.high, product.low + cross)
    }
}

impl Div<f64> for Double {
    type Output = Double;
    fn div(self, divisor: f64) -> Double {
        let first = self.high / divisor;
        let remainder = self - Double::product(first, divisor);
        Double::ordered_sum(first, remainder.high / divisor)
    }
}
