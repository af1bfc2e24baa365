//! What a measure gives: a number, its error, and how it was found.

use index_vec::IndexVec;
use net::{PlaceId, TransitionId};

/// A number with its error.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Figure {
    /// Infinite for a time that may never end.
    pub value: f64,
    /// How far the true value may lie to either side.
    pub error: f64,
    pub assurance: Assurance,
}

/// What kind of promise an error is. Each is weaker than the one before.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Assurance {
    Bound,
    /// Judged from how a numerical method behaved.
    Estimate,
    /// Half the width of a confidence interval from simulation, at [`Assurance::CONFIDENCE`].
    Confidence,
}

/// The value of a `measure`, and how it was found.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Measurement {
    /// For a condition, the side of its first comparison that is not a constant.
    pub figure: Figure,
    /// As in "Gauss-Seidel", each once.
    pub methods: Vec<&'static str>,
    /// Nothing where it was simulated.
    pub chain: Option<ChainSize>,
    /// Whether the graph of an earlier check was used again.
    pub is_reused: bool,
}

/// How large a Markov chain is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ChainSize {
    /// The markings in which time passes.
    pub lasting: u64,
    pub timeless: u64,
    pub arcs: u64,
}

/// The long-run figures of all places and transitions.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct LongRun {
    /// The mean number of tokens.
    pub means: IndexVec<PlaceId, Figure>,
    pub throughputs: IndexVec<TransitionId, Figure>,
}

impl Assurance {
    /// The share of such intervals that hold the true value.
    pub const CONFIDENCE: f64 = 0.99;
}

impl Figure {
    /// More digits than this would show the rounding of doubles.
    const MOST_DIGITS: i32 = 12;
    /// With fewer sure digits than this, a number is not shown without its error.
    const FEWEST_DIGITS: i32 = 3;

    /// A number without error.
    pub fn exact(value: f64) -> Figure {
        Figure { value, error: 0.0, assurance: Assurance::Bound }
    }

    /// Whether its digits would mislead without its error beside them.
    pub fn is_rough(&self) -> bool {
        if !self.value.is_finite() || self.error == 0.0 {
            return false;
        }
        let sure_digits = first_place(self.value) - self.last_sure_place() + 1;
        self.assurance == Assurance::Confidence || sure_digits < Figure::FEWEST_DIGITS
    }

    /// The value without its error, as in "0.99547511", "2.18897e-6" or "inf". The last digit is
    /// off by at most one, or if the figure is rough it stands where the error's first does.
    pub fn digits(&self) -> String {
        if !self.value.is_finite() {
            return self.value.to_string();
        }
        let place = self.last_place();
        let shown = rounded(self.value, place);
        // Zeros at the end tell that 1.000 need not be 1. They go if nothing tells the two apart.
        let noise = self.error + 4.0 * f64::EPSILON * self.value.abs();
        let is_sharp = self.last_sure_place() < place && (shown - self.value).abs() <= noise;
        if shown == 0.0 || is_sharp || (self.is_rough() && place > 0) {
            return shortest(shown);
        }
        if PLAIN.contains(&shown.abs()) && place <= 0 {
            let decimals = place.unsigned_abs() as usize;
            return format!("{shown:.decimals$}");
        }
        let decimals = (first_place(shown) - place).max(0) as usize;
        format!("{shown:.decimals$e}")
    }

    /// How far the true value may lie from [`Figure::digits`]: the error and the rounding
    /// together, rounded up to one digit.
    pub fn margin(&self) -> String {
        if !self.value.is_finite() {
            return "0".into();
        }
        let margin = self.error + (rounded(self.value, self.last_place()) - self.value).abs();
        if !margin.is_finite() {
            return "inf".into();
        }
        let place = first_place(margin).max(LOWEST_PLACE);
        let nearest = rounded(margin, place);
        let upper = if nearest < margin { nearest + 10f64.powi(place) } else { nearest };
        shortest(rounded(upper, place))
    }

    /// The power of ten of the last digit that is off by at most one.
    fn last_sure_place(&self) -> i32 {
        let error = if self.error.is_nan() { f64::INFINITY } else { self.error };
        (2.0 * error).log10().ceil().clamp(-400.0, 400.0) as i32
    }

    /// The power of ten of the last digit shown.
    fn last_place(&self) -> i32 {
        let place = if self.is_rough() { first_place(self.error) } else { self.last_sure_place() };
        place.max(first_place(self.value) + 1 - Figure::MOST_DIGITS).max(LOWEST_PLACE)
    }
}

/// The sizes that are written without an exponent.
const PLAIN: std::ops::Range<f64> = 1e-4..1e12;
/// Below this power of ten doubles lose their precision.
const LOWEST_PLACE: i32 = -300;

/// The power of ten of a number's first digit. That of zero is below all others.
fn first_place(number: f64) -> i32 {
    number.abs().log10().floor().clamp(-400.0, 308.0) as i32
}

/// The nearest multiple of a power of ten.
fn rounded(number: f64, place: i32) -> f64 {
    let units = (number / 10f64.powi(place)).round();
    // Parsing gives the double that is nearest to the decimal, which multiplying does not.
    format!("{units}e{place}").parse().unwrap_or(number) + 0.0
}

fn shortest(number: f64) -> String {
    if number == 0.0 || PLAIN.contains(&number.abs()) {
        number.to_string()
    } else {
        format!("{number:e}")
    }
}

/// Its digits, and if it is rough its margin, as in "0.99547511" or "0.523 ± 0.007".
impl std::fmt::Display for Figure {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        if self.is_rough() {
            write!(out, "{} ± {}", self.digits(), self.margin())
        } else {
            write!(out, "{}", self.digits())
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_digits_that_the_error_leaves_are_shown() {
        let cases = [
            (0.995_475_113_122, 2e-9, "0.99547511"),
            (2.188_971_2e-6, 3e-12, "2.18897e-6"),
            (1.0 / 3.0, 0.0, "0.333333333333"),
            (114.999_999_999_999_97, 1e-12, "115"),
            (0.0, 0.0, "0"),
            (-0.0, 0.0, "0"),
            (f64::INFINITY, 0.0, "inf"),
            (0.999_999_9, 1e-6, "1.00000"),
            (1.0 - 1e-13, 1e-16, "1.000000000000"),
            (123_456.0, 30.0, "1.235e5"),
            (1_234.0, 50.0, "1230 ± 60"),
            (0.003, 0.4, "0 ± 0.5"),
            (-1e-17, 1.5e-15, "0 ± 2e-15"),
            (0.7, f64::INFINITY, "0 ± inf"),
        ];
        for (value, error, expected) in cases {
            assert_eq!(Figure { error, ..Figure::exact(value) }.to_string(), expected);
        }
        let simulated = Figure { value: 0.523_41, error: 2e-4, assurance: Assurance::Confidence };
        assert_eq!(simulated.to_string(), "0.5234 ± 0.0003");
    }

    #[test]
    fn what_is_shown_covers_all_that_the_figure_allows() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..5_000 {
            let value = (random.f64() - 0.5) * 10f64.powi(random.i32(-20..20));
            let error = value.abs() * random.f64() * 10f64.powi(random.i32(-14..3));
            let figure = Figure { error, ..Figure::exact(value) };
            let digits = figure.digits();
            let distance = (digits.parse::<f64>().unwrap() - value).abs() + error;
            assert!(distance <= figure.margin().parse().unwrap(), "{figure:?} is {figure}");

            let (mantissa, exponent) = digits.split_once('e').unwrap_or((&digits, "0"));
            let decimals = mantissa.split_once('.').map_or(0, |(_, decimals)| decimals.len());
            let unit = 10f64.powi(exponent.parse::<i32>().unwrap() - decimals as i32);
            assert!(figure.is_rough() || distance <= unit * 1.001, "{figure:?} is {figure}");
        }
    }
}
