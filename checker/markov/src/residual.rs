//! What an approximate solution proves.
//!
//! Give each state a value, and call its *residual* the rate at which reward plus value is expected
//! to change there. Whatever the values are, the long-run mean of the reward is that of the
//! residuals, and so lies between the least and the greatest. Likewise the reward until a region is
//! left is the initial value plus the residuals collected on the way, which the mean stay bounds.
//!
//! A constant, the *gain*, is taken off every residual. In a closed class it is the answer. In a
//! region that is seldom left it is the small rate that doubles would lose among the large ones.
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

/// What is wanted of a region.
#[derive(Clone, Copy)]
pub(crate) enum Sought {
    /// The long-run mean of the reward in a closed class.
    Gain,
    /// The mean time until the region is left. Nothing is earned, so the gain uses up the initial
    /// value in just that time.
    Stay,
    /// The reward until the region is left, given the mean stay if that could be found.
    Outcome { stay: Option<Solution> },
}

/// An approximate solution.
#[derive(Clone, Default)]
pub(crate) struct Iterate {
    /// For each state of a region, the reward to come. In a closed class only differences count.
    pub(crate) values: Vec<Double>,
    /// The reward per unit of time that the values leave out.
    pub(crate) gain: Double,
}

/// The residuals of an iterate, less its gain.
pub(crate) struct Residual {
    /// After forward substitution, so those of lasting states include the timeless ones.
    pub(crate) sides: Vec<f64>,
    /// Bounds the residual of every lasting state, rounding included.
    pub(crate) size: f64,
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
        let computed = largest(&sides[lasting.clone()]);
        let floor = largest(&noise[lasting]);
        let mut initial = 0.0;
        if !reduced.region.is_closed {
            initial = reduced.before_time_passes(&sides).abs() + reduced.before_time_passes(&noise);
        }
        let is_settled = computed <= floor && floor.is_finite();
        Residual { sides, size: computed + floor, initial, is_settled }
    }

    /// The answer and its bound, unless these residuals prove none.
    pub(crate) fn solution(
        &self,
        reduced: &Reduced,
        iterate: &Iterate,
        sought: Sought,
        method: &'static str,
    ) -> Option<Solution> {
        let gain = iterate.gain.high;
        let start = || iterate.values[reduced.region.position(0)].high;
        let widest = self.size + ROUNDING * gain.abs();
        let (value, error) = match sought {
            Sought::Gain => (gain, widest),
            Sought::Stay if widest < -0.9 * gain => {
                let longest = (start().abs() + self.initial) / (-gain - widest);
                let value = start() / -gain;
                (value, (self.initial + widest * longest) / -gain + 2.0 * ROUNDING * value.abs())
            }
            Sought::Outcome { stay: Some(stay) } => {
                let earned = gain * stay.value;
                let collected = self.initial + widest * (stay.value + stay.error);
                let rounding = 2.0 * ROUNDING * (start().abs() + earned.abs());
                (start() + earned, collected + gain.abs() * stay.error + rounding)
            }
            Sought::Stay | Sought::Outcome { stay: None } => return None,
        };
        let error = error * (1.0 + 32.0 * ROUNDING);
        Some(Solution { value, error, is_bound: !reduced.removal.underflows, method })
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
