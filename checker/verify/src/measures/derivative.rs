//! A derivative from values nearby, by Richardson extrapolation of central differences.
//!
//! Its error has three parts: what the last extrapolation changed, what the errors of the values
//! can add up to, and half the gap between the slopes from the left and from the right. So a kink
//! or a jump shows as a large error.

use crate::measurement::{Assurance, Figure};

/// Of the central differences at a whole, a half and a quarter of the step. The first cancels the
/// terms in the second and fourth power of the step, the other only those in the second.
const FINE: [f64; 3] = [1.0 / 45.0, -20.0 / 45.0, 64.0 / 45.0];
const COARSE: [f64; 3] = [0.0, -1.0 / 3.0, 4.0 / 3.0];
/// Of the gaps between the two slopes, which cancels the terms in the first and third power.
const GAP: [f64; 3] = [1.0 / 7.0, -10.0 / 7.0, 16.0 / 7.0];

/// `nearby` has the values at [`net::Derivative::OFFSETS`] times `step`. Nothing unless all are finite.
pub(super) fn slope(here: Figure, nearby: &[Figure], step: f64) -> Option<Figure> {
    let mut fine = 0.0;
    let mut coarse = 0.0;
    let mut gap = 0.0;
    let mut noise = 0.0;
    let uncertainty = |figure: &Figure| figure.error + f64::EPSILON * figure.value.abs();
    for (at, [left, right]) in nearby.as_chunks().0.iter().enumerate() {
        let distance = step * net::Derivative::OFFSETS[2 * at + 1];
        let central = (right.value - left.value) / (2.0 * distance);
        fine += FINE[at] * central;
        coarse += COARSE[at] * central;
        gap += GAP[at] * (right.value - 2.0 * here.value + left.value) / distance;
        noise += FINE[at].abs() * (uncertainty(left) + uncertainty(right)) / (2.0 * distance);
    }
    let error = (fine - coarse).abs() + noise + gap.abs() / 2.0;
    error.is_finite().then_some(Figure { value: fine, error, assurance: Assurance::Estimate })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn slope_of(function: impl Fn(f64) -> f64, at: f64) -> Option<Figure> {
        let step = at / 64.0;
        let nearby =
            net::Derivative::OFFSETS.map(|offset| Figure::exact(function(at + offset * step)));
        slope(Figure::exact(function(at)), &nearby, step)
    }

    #[test]
    fn a_smooth_function_has_a_small_error_that_covers_the_truth() {
        let found = slope_of(|x| 1.0 / x, 2.0).unwrap();
        assert!((found.value + 0.25).abs() <= found.error && found.error < 1e-8, "{found:?}");
    }

    #[test]
    fn at_a_kink_the_error_covers_both_slopes() {
        let found = slope_of(|x| x.min(2.0), 2.0).unwrap();
        assert!(found.value - found.error <= 1e-9 && found.value + found.error >= 1.0, "{found:?}");
    }

    #[test]
    fn an_infinite_measure_has_none() {
        assert_eq!(slope_of(|_| f64::INFINITY, 2.0), None);
    }
}
