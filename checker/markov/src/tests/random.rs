//! Every question and every method on small random chains, against exact arithmetic.
//! `MARKOV_CASES` sets how many.

use budget::Budget;
use fastrand::Rng;

use super::exact::{self, Truth};
use super::{Sample, unlimited};
use crate::method::{Iteration, Method};
use crate::transient::Scheme;
use crate::{Chain, Failure, Solution};

const METHODS: [Option<Method>; 6] = [
    None,
    Some(Method::Elimination { work: 1e9 }),
    Some(Method::Iteration { kind: Iteration::Aggregation, patience: 150 }),
    Some(Method::Iteration { kind: Iteration::Bicgstab, patience: 150 }),
    Some(Method::Iteration { kind: Iteration::Gmres, patience: 200 }),
    Some(Method::Iteration { kind: Iteration::GaussSeidel, patience: 5000 }),
];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    /// All rates are near 1.
    Mild,
    /// Rates span twelve orders of magnitude.
    Stiff,
    /// Rates between blocks of states are tiny.
    NearlyDecomposable,
}

#[derive(Debug)]
struct Case {
    kind: Kind,
    sample: Sample,
    reward: Vec<f64>,
    before: Vec<bool>,
    goal: Vec<bool>,
    time: f64,
}

fn random_rate(kind: Kind, state: usize, target: usize, random: &mut Rng) -> f64 {
    let magnitude = match kind {
        Kind::Stiff => random.i32(-9..=3),
        Kind::NearlyDecomposable if state / 3 != target / 3 => -9,
        Kind::Mild | Kind::NearlyDecomposable => 0,
    };
    (0.5 + random.f64()) * 10f64.powi(magnitude)
}

impl Case {
    fn new(seed: u64) -> Case {
        let random = &mut Rng::with_seed(seed);
        let kind = [Kind::Mild, Kind::Stiff, Kind::NearlyDecomposable][seed as usize % 3];
        let size = random.usize(1..=11);
        // States from each of these on never go back before it, which makes several classes.
        let walls = [0, random.usize(..2 * size), random.usize(..2 * size)];
        let timeless_share = [0.0, 0.3, 0.6][random.usize(..3)];
        let mut sample = Sample { arcs: Vec::new(), is_timeless: Vec::new() };
        for state in 0..size {
            let first = walls.into_iter().filter(|&wall| wall <= state).max().unwrap();
            let next_wall = walls.into_iter().filter(|&wall| wall > state).min();
            let end = next_wall.filter(|_| first > 0).map_or(size, |wall| wall.min(size));
            let count = if random.u8(..14) == 0 { 0 } else { random.usize(2..=4) };
            let arc = |_| {
                let target = random.usize(first..end);
                (target, random_rate(kind, state, target, random))
            };
            sample.arcs.push((0..count).map(arc).collect());
            sample.is_timeless.push(count > 0 && random.f64() < timeless_share);
        }
        let least = if random.bool() { 0.0 } else { -1.0 };
        let reward =
            (0..size).map(|_| f64::from(random.bool()) * (least + 3.0 * random.f64())).collect();
        let before = (0..size).map(|_| random.u8(..7) > 0).collect();
        let goal = (0..size).map(|state| random.usize(..40) < 1 + 2 * state).collect();
        let time = [0.0, 1e-6, 0.7, 30.0, 4e3, 1e9][random.usize(..6)];
        Case { kind, sample, reward, before, goal, time }
    }

    /// Whether the method must answer, and closely. Iteration may stall where rates are far apart.
    fn is_easy_for(&self, method: Option<Method>) -> bool {
        match method {
            Some(Method::Iteration { kind, .. }) => {
                self.kind == Kind::Mild && kind != Iteration::Aggregation
            }
            _ => true,
        }
    }

    /// An answer must hold the truth. With a `precision`, there must be one, and that close.
    #[track_caller]
    fn check(&self, answer: Result<Solution, Failure>, truth: &Truth, precision: Option<f64>) {
        let context = || format!("{answer:?} for {:e} in {self:?}", truth.approximate());
        let Ok(solution) = answer else {
            assert!(precision.is_none(), "{}", context());
            return;
        };
        assert!(solution.is_bound, "{}", context());
        if truth.is_infinite() {
            assert_eq!((solution.value, solution.error), (f64::INFINITY, 0.0), "{}", context());
            return;
        }
        assert!(truth.is_in(solution), "{}", context());
        let can_cancel = self.reward.iter().any(|&reward| reward < 0.0);
        if let Some(precision) = precision {
            let allowed = precision * solution.value.abs() * if can_cancel { 1e3 } else { 1.0 };
            assert!(solution.error <= allowed + 1e-26 * (1.0 + 1e3 * self.time), "{}", context());
        }
    }

    /// Asks one question with each method in turn.
    #[track_caller]
    fn check_methods(
        &self,
        truth: &Truth,
        budget: &Budget,
        ask: impl Fn(&mut Chain) -> Result<Solution, Failure>,
    ) {
        for method in METHODS {
            let mut chain = self.sample.chain(budget).unwrap();
            chain.method = method;
            let precision = if method.is_none() { 1e-13 } else { 1e-9 };
            self.check(ask(&mut chain), truth, self.is_easy_for(method).then_some(precision));
        }
    }

    #[track_caller]
    fn check_schemes(
        &self,
        truth: &Truth,
        budget: &Budget,
        ask: impl Fn(&mut Chain) -> Result<Solution, Failure>,
    ) {
        let is_long = self.time * self.sample.rates().into_iter().fold(0.0, f64::max) > 1e5;
        for scheme in [None, Some(Scheme::Squaring), Some(Scheme::Uniformisation)] {
            if scheme == Some(Scheme::Uniformisation) && is_long && self.kind != Kind::Mild {
                continue;
            }
            let mut chain = self.sample.chain(budget).unwrap();
            chain.scheme = scheme;
            let precision = if is_long { 1e-3 } else { 1e-7 };
            let is_close = !is_long || scheme.is_none();
            self.check(ask(&mut chain), truth, is_close.then_some(precision));
        }
    }
}

fn all_cases() -> impl Iterator<Item = Case> {
    let count = std::env::var("MARKOV_CASES").map_or(120, |count| count.parse().unwrap());
    (0..count).map(Case::new)
}

/// Those without a trap.
fn cases() -> impl Iterator<Item = Case> {
    let budget = unlimited();
    all_cases().filter(move |case| case.sample.chain(&budget).is_ok())
}

#[test]
fn long_runs() {
    let budget = &unlimited();
    for case in cases() {
        let truth = exact::long_run(&case.sample, &case.reward);
        case.check_methods(&truth, budget, |chain| chain.long_run(&case.reward, budget));
    }
}

/// The other tests let aggregation decline, since most of their chains are one block.
#[test]
fn aggregation_solves_chains_that_fall_into_blocks() {
    let budget = &unlimited();
    let method = Method::Iteration { kind: Iteration::Aggregation, patience: 150 };
    for mut case in all_cases().filter(|case| case.kind == Kind::NearlyDecomposable) {
        // Every state leads to all of its block, and the blocks form a ring.
        let size = case.sample.len() / 3 * 3;
        if size < 6 {
            continue;
        }
        let random = &mut Rng::with_seed(case.sample.rates().len() as u64);
        let arcs = |state: usize| {
            let first = state / 3 * 3;
            let targets = (first..first + 3).chain([(first + 3 + random.usize(..3)) % size]);
            targets.map(|target| (target, random_rate(case.kind, state, target, random))).collect()
        };
        case.sample = Sample::lasting((0..size).map(arcs).collect());
        case.reward = (0..size).map(|_| random.f64()).collect();
        let mut chain = case.sample.chain(budget).unwrap();
        chain.method = Some(method);
        let answer = chain.long_run(&case.reward, budget);
        assert_eq!(answer.as_ref().map(|solution| solution.method), Ok(method.name()));
        case.check(answer, &exact::long_run(&case.sample, &case.reward), Some(1e-9));
        let goal: Vec<bool> = (0..size).map(|state| state >= 6).collect();
        case.check(chain.time_to(&goal, budget), &exact::time_to(&case.sample, &goal), Some(1e-9));
    }
}

#[test]
fn chances_and_times_of_reaching_a_goal() {
    let budget = &unlimited();
    for case in cases() {
        let Case { sample, before, goal, .. } = &case;
        let truth = exact::probability(sample, before, goal, None);
        case.check_methods(&truth, budget, |chain| chain.probability(before, goal, None, budget));
        let truth = exact::time_to(sample, goal);
        case.check_methods(&truth, budget, |chain| chain.time_to(goal, budget));
    }
}

#[test]
fn questions_with_a_time() {
    let budget = &unlimited();
    for case in cases() {
        let Case { sample, reward, before, goal, time, .. } = &case;
        let (at, up_to) = exact::timed(sample, reward, *time);
        case.check_schemes(&at, budget, |chain| chain.at(*time, reward, budget));
        case.check_schemes(&up_to, budget, |chain| chain.accumulated(*time, reward, budget));
        let within = Some(*time);
        let truth = exact::probability(sample, before, goal, within);
        case.check_schemes(&truth, budget, |chain| chain.probability(before, goal, within, budget));
    }
}

#[test]
fn distributions_give_the_long_run_means() {
    let budget = &unlimited();
    for case in cases() {
        let truth = exact::long_run(&case.sample, &case.reward).approximate();
        for method in METHODS {
            let mut chain = case.sample.chain(budget).unwrap();
            chain.method = method;
            let Ok(distribution) = chain.distribution(budget) else {
                assert!(!case.is_easy_for(method), "{method:?} {case:?}");
                continue;
            };
            let shares = &distribution.shares;
            let mean: f64 = shares.iter().zip(&case.reward).map(|(a, b)| a * b).sum();
            let allowed = 1e-7 * shares.iter().sum::<f64>();
            assert!(
                (mean - truth).abs() <= allowed,
                "{method:?} {distribution:?} {truth} {case:?}"
            );
        }
    }
}

#[test]
fn answers_follow_a_change_of_rates() {
    let budget = &unlimited();
    let random = &mut Rng::with_seed(1);
    for (mut case, method) in cases().zip(METHODS.into_iter().cycle()) {
        let mut chain = case.sample.chain(budget).unwrap();
        chain.method = method;
        let precision = case.is_easy_for(method).then_some(1e-9);
        for _ in 0..2 {
            let Case { sample, reward, goal, .. } = &case;
            case.check(chain.long_run(reward, budget), &exact::long_run(sample, reward), precision);
            case.check(chain.time_to(goal, budget), &exact::time_to(sample, goal), precision);
            for (_, rate) in case.sample.arcs.iter_mut().flatten() {
                *rate *= 1.0 + 0.1 * random.f64();
            }
            chain.set_rates(case.sample.rates(), budget).unwrap();
        }
    }
}

#[test]
fn traps_are_the_closed_classes_of_timeless_states() {
    let budget = &unlimited();
    for Case { sample, .. } in all_cases() {
        let reached = |from: usize| {
            let mut states = vec![from];
            for _ in 0..sample.len() {
                let arcs = states.iter().flat_map(|&state| &sample.arcs[state]);
                states.extend(arcs.map(|&(target, _)| target).collect::<Vec<_>>());
                states.sort_unstable();
                states.dedup();
            }
            states
        };
        let is_trapped = |state: usize| {
            let returns =
                |other: usize| sample.is_timeless[other] && reached(other).contains(&state);
            reached(state).into_iter().all(returns)
        };
        let first = (0..sample.len()).find(|&state| is_trapped(state));
        assert_eq!(sample.chain(budget).err(), first.map(|state| Failure::Trap(state as u32)));
    }
}
