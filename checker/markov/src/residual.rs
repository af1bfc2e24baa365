//! What an approximate solution proves.
//!
//! Give each state a value, and call its *residual* the rate at which reward plus value is expected
//! to change there. Whatever the values are, the long-run mean of the reward is that of the
//! residuals, and so lies between the least and the greatest. Likewise the reward until a region is
//! left is the initial value plus the residuals collected on the way, which the mean stay bounds.
//!
//! Residuals are worked out on the original arcs with 32 digits, so that a stiff chain's large
//! values do not drown them, and nothing that the methods do needs to be trusted.

use crate::Solution;
use crate::double::{Double, FINE_ROUNDING, ROUNDING};
use crate::matrix::largest;
use crate::region::Reduced;

/// What a run earns.
#[derive(Clone, Copy)]
pub(crate) struct Rewards<'a> {
    /// Per unit of time in a lasting state of the region, or per visit of a timeless one.
    pub(crate) inside: &'a dyn Fn(usize) -> f64,
    /// Once, on leaving the region for this state.
    pub(crate) outside: &'a dyn Fn(usize) -> f64,
}

impl Rewards<'_> {
    /// The right-hand sides of the equations for the rewards of one sign, as positive numbers.
    /// Each has been rounded at most twice.
    pub(crate) fn sides(&self, reduced: &Reduced, sign: f64) -> Vec<f64> {
        let Reduced { model, region, .. } = reduced;
        let side = |&state: &u32| {
            let state = state as usize;
            let reward = (sign * (self.inside)(state)).max(0.0);
            let is_timeless = model.graph.is_timeless[state];
            let mut side = Double::from(if is_timeless { 0.0 } else { reward });
            for (target, rate) in model.arcs(state) {
                if is_timeless && reward > 0.0 {
                    side += Double::product(rate, reward);
                }
                if region.position(target) == region.len() {
                    side += Double::product(rate, (sign * (self.outside)(target)).max(0.0));
                }
            }
            side.high
        };
        region.states.iter().map(side).collect()
    }
}

/// An approximate solution.
#[derive(Clone, Default)]
pub(crate) struct Iterate {
    /// For each state of a region, the reward to come. In a closed class only differences count.
    pub(crate) values: Vec<Double>,
    /// In a closed class, the long-run mean of the reward.
    pub(crate) gain: Double,
}

/// The residuals of an iterate, less its gain.
pub(crate) struct Residual {
    /// After forward substitution, so those of lasting states include the timeless ones.
    pub(crate) sides: Vec<f64>,
    /// The residual of every lasting state is in this range, rounding included, and so is zero.
    low: f64,
    high: f64,
    /// Bounds the residuals collected before time passes.
    initial: f64,
    /// Whether what is left is mostly rounding, which no method can improve on.
    pub(crate) is_settled: bool,
}

impl Residual {
    pub(crate) fn new(reduced: &Reduced, rewards: Rewards, iterate: &Iterate) -> Residual {
        let (mut sides, mut noise): (Vec<f64>, Vec<f64>) =
            (0..reduced.region.len()).map(|at| residual(reduced, rewards, iterate, at)).unzip();
        reduced.removal.forward(&mut sides);
        reduced.removal.forward(&mut noise);
        let lasting = reduced.timeless()..;
        let size = largest(&sides[lasting.clone()]);
        let floor = largest(&noise[lasting.clone()]);
        let mut low = 0.0f64;
        let mut high = 0.0f64;
        for (side, noise) in sides[lasting.clone()].iter().zip(&noise[lasting]) {
            low = low.min(side - noise);
            high = high.max(side + noise);
        }
        if !(size + floor).is_finite() {
            high = f64::INFINITY;
        }
        let mut initial = 0.0;
        if !reduced.region.is_closed {
            initial = reduced.before_time_passes(&sides).abs() + reduced.before_time_passes(&noise);
        }
        Residual { sides, low, high, initial, is_settled: size <= floor && floor.is_finite() }
    }

    /// How far the equations are from being met.
    pub(crate) fn size(&self) -> f64 {
        self.high - self.low
    }

    /// Bounds the mean stay in the region from the initial value, if the reward is time itself.
    fn stay(&self, start: f64) -> f64 {
        let stay = (start.abs() + self.initial) / (1.0 - self.high) * (1.0 + 8.0 * ROUNDING);
        if self.high < 0.99 { stay } else { f64::INFINITY }
    }

    /// The answer and its bound. Outside a closed class it needs a bound on the mean stay, unless
    /// the reward is time itself.
    pub(crate) fn solution(
        &self,
        reduced: &Reduced,
        iterate: &Iterate,
        stay: Option<f64>,
        method: &'static str,
    ) -> Solution {
        let (value, error) = if reduced.region.is_closed {
            (iterate.gain.high, self.high.max(-self.low))
        } else {
            let start = iterate.values[reduced.region.position(0)];
            let stay = stay.unwrap_or_else(|| self.stay(start.high));
            (start.high, self.initial + stay * self.high.max(-self.low))
        };
        let error = (error + ROUNDING * value.abs()) * (1.0 + 8.0 * ROUNDING);
        let error = if error.is_nan() { f64::INFINITY } else { error };
        Solution { value, error, is_bound: !reduced.removal.underflows, method }
    }
}

/// The residual of one state, and a bound on its error both now and after the substitutions.
fn residual(reduced: &Reduced, rewards: Rewards, iterate: &Iterate, position: usize) -> (f64, f64) {
    let Reduced { model, region, .. } = reduced;
    let state = region.states[position] as usize;
    let reward = (rewards.inside)(state);
    let mut own = iterate.values[position];
    let mut own_size = own.high.abs();
    let mut sum = Double::default();
    let mut size = 0.0;
    if position < reduced.timeless() {
        own = own - reward.into();
        own_size += reward.abs();
    } else {
        sum = Double::from(reward) - iterate.gain;
        size = reward.abs() + iterate.gain.high.abs();
    }
    let arcs = model.arcs(state);
    let operations = arcs.len() + 4;
    for (target, rate) in arcs {
        let inside = iterate.values.get(region.position(target)).copied();
        let next = inside.unwrap_or_else(|| (rewards.outside)(target).into());
        sum += (next - own) * rate;
        size += (next.high.abs() + own_size) * rate;
    }
    let underflow = if size > 0.0 { f64::MIN_POSITIVE } else { 0.0 };
    let rounding = operations as f64 * (FINE_ROUNDING * size + underflow);
    (sum.high, 2.0 * (rounding + (reduced.slack + 2.0 * ROUNDING) * sum.high.abs()))
}
