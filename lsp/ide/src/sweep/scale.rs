//! Where numbers lie along one side of a plot, and which of them get a label.

/// About so many labels stand along a side.
const TICKS: f64 = 5.0;
/// Positive numbers that lie further apart than this factor get a logarithmic scale.
const WIDEST_LINEAR: f64 = 500.0;

/// From numbers to shares of a side, between 0 and 1.
pub(super) struct Scale {
    /// The ends, or their logarithms.
    low: f64,
    high: f64,
    pub is_logarithmic: bool,
    /// Round numbers between the ends, each with its label.
    pub ticks: Vec<(f64, String)>,
}

fn ends(numbers: &[f64]) -> (f64, f64) {
    let low = numbers.iter().copied().reduce(f64::min).unwrap_or(0.0);
    (low, numbers.iter().copied().fold(low, f64::max))
}

/// Whether the numbers are positive and span several powers of ten.
pub(super) fn is_wide(numbers: &[f64]) -> bool {
    let (low, high) = ends(numbers);
    low > 0.0 && high / low > WIDEST_LINEAR
}

impl Scale {
    /// From one round number to another, with all of these finite numbers between them.
    pub(super) fn linear(numbers: &[f64], is_whole: bool) -> Scale {
        let (mut low, mut high) = ends(numbers);
        if high - low <= 1e-11 * high.abs().max(1e-280) {
            let least_room = if high == 0.0 || is_whole { 1.0 } else { 0.0 };
            let room = (high.abs() / 10.0).max(least_room);
            low -= room;
            high += room;
        }
        let least_step = ((high - low) / TICKS).max(if is_whole { 1.0 } else { 1e-290 });
        let place = least_step.log10().floor();
        let steps = [1.0, 2.0, 5.0, 10.0].map(|factor| factor * 10f64.powf(place));
        let step = steps.into_iter().find(|step| *step >= least_step).unwrap_or(least_step);
        let first = (low / step + 1e-9).floor();
        let last = (high / step - 1e-9).ceil();
        let place = (step.log10() + 1e-9).floor();
        let largest = low.abs().max(high.abs());
        let label = |number: f64| {
            if number == 0.0 {
                return "0".into();
            }
            if (1e-3..1e7).contains(&largest) {
                return format!("{number:.*}", (-place).max(0.0) as usize);
            }
            format!("{number:.*e}", (number.abs().log10().floor() - place).max(0.0) as usize)
        };
        let count = (last - first).min(2.0 * TICKS) as u32;
        let ticks = (0..=count).map(|at| (first + f64::from(at)) * step);
        Scale {
            low: first * step,
            high: last * step,
            is_logarithmic: false,
            ticks: ticks.map(|number| (number, label(number))).collect(),
        }
    }

    /// From one power of ten to another. The numbers must be [wide](is_wide).
    pub(super) fn logarithmic(numbers: &[f64]) -> Scale {
        let (low, high) = ends(numbers);
        let low = low.log10().floor();
        let high = high.log10().ceil();
        let powers = (low as i32..=high as i32).step_by(((high - low) / TICKS).ceil() as usize);
        let tick = |power: i32| match power {
            -3..=4 => {
                let number = 10f64.powi(power);
                (number, format!("{number:.*}", (-power).max(0) as usize))
            }
            _ => (10f64.powi(power), format!("1e{power}")),
        };
        Scale { low, high, is_logarithmic: true, ticks: powers.map(tick).collect() }
    }

    /// With these labels at 0, 1, 2 and so on.
    pub(super) fn of_labels(labels: &[String]) -> Scale {
        let stride = labels.len().div_ceil(2 * TICKS as usize).max(1);
        let ticks = labels.iter().enumerate().map(|(at, label)| (at as f64, label.clone()));
        Scale {
            low: -0.5,
            high: labels.len() as f64 - 0.5,
            is_logarithmic: false,
            ticks: ticks.step_by(stride).collect(),
        }
    }

    /// A number beyond an end lies at that end.
    pub(super) fn share(&self, number: f64) -> f64 {
        let position = if self.is_logarithmic { number.max(0.0).log10() } else { number };
        ((position - self.low) / (self.high - self.low)).clamp(0.0, 1.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(scale: Scale) -> String {
        Vec::from_iter(scale.ticks.into_iter().map(|(_, label)| label)).join(" ")
    }

    #[test]
    fn labels_are_round_and_differ() {
        assert_eq!(labels(Scale::linear(&[2.0, 10.0], true)), "2 4 6 8 10");
        assert_eq!(labels(Scale::linear(&[3.0], true)), "2 3 4");
        assert_eq!(labels(Scale::linear(&[0.9991, 0.9999], false)).split(' ').count(), 6);
        assert_eq!(labels(Scale::linear(&[0.0, 3e-6], false)), "0 1e-6 2e-6 3e-6");
        assert_eq!(labels(Scale::logarithmic(&[0.02, 70.0])), "0.01 0.1 1 10 100");
    }
}
