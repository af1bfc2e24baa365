//! Chains too large for exact arithmetic, whose answers have a closed form.

use std::time::Duration;

use budget::Stop;

use super::{Sample, unlimited};
use crate::method::{Iteration, Method};
use crate::transient::Scheme;
use crate::{Failure, Solution};

#[track_caller]
fn assert_close(answer: Result<Solution, Failure>, truth: f64, precision: f64) {
    let solution = answer.unwrap();
    // The closed form is itself rounded.
    let allowed = solution.error + 1e-13 * truth.abs();
    assert!((solution.value - truth).abs() <= allowed, "{solution:?} for {truth:e}");
    assert!(solution.is_bound && solution.is_within(precision), "{solution:?} for {truth:e}");
}

/// A queue with room for `size - 1`.
fn queue(size: usize, arrival: f64, service: f64) -> Sample {
    let arcs = |state: usize| {
        vec![((state + 1).min(size - 1), arrival), (state.saturating_sub(1), service)]
    };
    Sample::lasting((0..size).map(arcs).collect())
}

/// Independent machines. A state has a bit set for each that is down.
fn machines(count: usize, failure: f64, repair: f64) -> Sample {
    let arcs = |state: usize| {
        let flip = |machine: usize| {
            (state ^ 1 << machine, if state >> machine & 1 == 0 { failure } else { repair })
        };
        (0..count).map(flip).collect()
    };
    Sample::lasting((0..1 << count).map(arcs).collect())
}

/// The mean time until `down` of the machines are down, from the birth-death chain of their number.
fn time_to_failures(count: usize, failure: f64, repair: f64, down: usize) -> f64 {
    let mut step = 0.0;
    let mut sum = 0.0;
    for broken in 0..down {
        step = (1.0 + broken as f64 * repair * step) / ((count - broken) as f64 * failure);
        sum += step;
    }
    sum
}

fn for_states<T>(sample: &Sample, entry: impl Fn(usize) -> T) -> Vec<T> {
    (0..sample.len()).map(entry).collect()
}

#[test]
fn every_iterative_method_finds_a_small_mean() {
    let budget = &unlimited();
    let sample = machines(12, 0.01, 0.99);
    let reward = for_states(&sample, |state| f64::from(state & 31 == 31));
    for kind in [Iteration::Bicgstab, Iteration::Gmres, Iteration::GaussSeidel] {
        let mut chain = sample.chain(budget).unwrap();
        chain.method = Some(Method::Iteration { kind, patience: 5000 });
        assert_close(chain.long_run(&reward, budget), 1e-10, 1e-9);
        let shares = chain.distribution(budget).unwrap().shares;
        assert!((shares[0] / 0.99f64.powi(12) - 1.0).abs() < 1e-9, "{kind:?}");
    }
}

#[test]
fn times_to_a_rare_failure() {
    let budget = &unlimited();
    for (count, down, failure) in [(13, 7, 1e-2), (13, 5, 1e-4), (13, 7, 1e-3), (8, 8, 1e-6)] {
        let sample = machines(count, failure, 1.0);
        let goal = for_states(&sample, |state| state.count_ones() as usize >= down);
        let answer = sample.chain(budget).unwrap().time_to(&goal, budget);
        assert_close(answer, time_to_failures(count, failure, 1.0, down), 1e-7);
    }
}

#[test]
fn aggregation_sees_arcs_that_doubles_would_lose() {
    let budget = &unlimited();
    for slowness in [1e-3, 1e-8, 1e-14] {
        // The first four machines are slow.
        let mut sample = machines(11, 1.0, 3.0);
        for (_, rate) in sample.arcs.iter_mut().flat_map(|arcs| &mut arcs[..4]) {
            *rate *= slowness;
        }
        let mut chain = sample.chain(budget).unwrap();
        chain.method = Some(Method::Iteration { kind: Iteration::Aggregation, patience: 10 });
        let reward = for_states(&sample, |state| f64::from(state & 31 == 31));
        assert_close(chain.long_run(&reward, budget), 0.25f64.powi(5), 1e-9);
        let shares = chain.distribution(budget).unwrap().shares;
        assert!((shares[0] / 0.75f64.powi(11) - 1.0).abs() < 1e-8);
        let goal = for_states(&sample, |state| state & 15 == 15);
        assert_close(
            chain.time_to(&goal, budget),
            time_to_failures(4, 1.0, 3.0, 4) / slowness,
            1e-9,
        );
    }
}

#[test]
fn shares_may_span_more_than_the_range_of_a_double() {
    let budget = &unlimited();
    for (arrival, service, likeliest) in [(1.0, 4.0, 0), (4.0, 1.0, 4999)] {
        let sample = queue(5000, arrival, service);
        let reward = for_states(&sample, |state| state.abs_diff(likeliest) as f64);
        for method in [None, Some(Method::Elimination { work: 1e9 })] {
            let mut chain = sample.chain(budget).unwrap();
            chain.method = method;
            assert_close(chain.long_run(&reward, budget), 1.0 / 3.0, 1e-9);
            assert!((chain.distribution(budget).unwrap().shares[likeliest] - 0.75).abs() < 1e-9);
        }
    }
}

#[test]
fn a_long_fair_walk() {
    let budget = &unlimited();
    let sample = queue(20_001, 1.0, 1.0);
    let mut chain = sample.chain(budget).unwrap();
    assert_close(chain.long_run(&for_states(&sample, |state| state as f64), budget), 1e4, 1e-9);
    let goal = for_states(&sample, |state| state == 20_000);
    assert_close(chain.time_to(&goal, budget), 20_000.0 * 20_001.0 / 2.0, 1e-9);
}

#[test]
fn a_time_beyond_all_doubles_is_no_answer() {
    let budget = &unlimited();
    let sample = queue(200, 1e-3, 1.0);
    let goal = for_states(&sample, |state| state == 199);
    let answer = sample.chain(budget).unwrap().time_to(&goal, budget);
    assert!(matches!(answer, Err(Failure::Stalled(_))), "{answer:?}");
}

#[test]
fn a_large_loop_of_timeless_states() {
    let budget = &unlimited();
    let mut sample = queue(1001, 1.0, 1.0);
    sample.is_timeless[..1000].fill(true);
    sample.arcs[1000] = vec![(0, 2.0)];
    let visits = for_states(&sample, |state| f64::from(state < 1000));
    let mut chain = sample.chain(budget).unwrap();
    assert_close(chain.long_run(&visits, budget), 2.0 * 1_001_000.0, 1e-9);
    assert_close(chain.accumulated(3.0, &visits, budget), 7.0 * 1_001_000.0, 1e-7);
}

#[test]
fn uniformisation_ends_early_once_the_chain_has_mixed() {
    let budget = &unlimited();
    let sample = machines(11, 1.0, 3.0);
    let reward = for_states(&sample, |state| f64::from(state.count_ones()));
    let mut chain = sample.chain(budget).unwrap();
    for time in [0.5, 1e3, 1e12] {
        let risen = -f64::exp_m1(-4.0 * time);
        assert_close(chain.at(time, &reward, budget), 2.75 * risen, 1e-9);
        assert_close(chain.accumulated(time, &reward, budget), 2.75 * (time - risen / 4.0), 1e-9);
    }
}

#[test]
fn uniformisation_shares_a_million_rates_among_threads() {
    let budget = &unlimited();
    let sample = machines(16, 1.0, 3.0);
    let reward = for_states(&sample, |state| f64::from(state.count_ones()));
    let answer = sample.chain(budget).unwrap().at(0.01, &reward, budget);
    assert_close(answer, -4.0 * f64::exp_m1(-0.04), 1e-9);
}

#[test]
fn uniformisation_ends_early_while_the_chain_drains() {
    let budget = &unlimited();
    let mut sample = machines(11, 1e-4, 1.0);
    let goal = for_states(&sample, |state| state.count_ones() >= 4);
    let anywhere = vec![true; sample.len()];
    let mut chain = sample.chain(budget).unwrap();
    chain.scheme = Some(Scheme::Uniformisation);
    let answer = chain.probability(&anywhere, &goal, Some(1e7), budget);
    let arcs = |down: usize| {
        vec![(down + 1, (11 - down) as f64 * 1e-4), (down.max(1) - 1, down.max(1) as f64)]
    };
    sample = Sample::lasting((0..4).map(arcs).chain([Vec::new()]).collect());
    let goal = for_states(&sample, |state| state == 4);
    let lumped = sample.chain(budget).unwrap().probability(&[true; 5], &goal, Some(1e7), budget);
    assert_close(answer, lumped.unwrap().value, 1e-6);
}

#[test]
fn a_solution_is_the_next_first_guess() {
    let budget = &unlimited();
    let sample = machines(10, 1.0, 3.0);
    let rewards = [1.0, 5.0].map(|scale| for_states(&sample, |state| scale * (state & 1) as f64));
    let mut chain = sample.chain(budget).unwrap();
    for reward in &rewards {
        chain.long_run(reward, budget).unwrap();
    }
    chain.set_rates(machines(10, 1.0 + 1e-6, 3.0).rates(), budget).unwrap();
    // With no patience, only the guess can give an answer.
    chain.method = Some(Method::Iteration { kind: Iteration::GaussSeidel, patience: 0 });
    for (reward, scale) in rewards.iter().zip([1.0, 5.0]) {
        assert_close(chain.long_run(reward, budget), scale * (1.0 + 1e-6) / (4.0 + 1e-6), 1e-5);
    }
}

#[test]
fn a_spent_budget_stops_a_question_and_spoils_nothing() {
    let budget = &unlimited();
    let sample = machines(10, 1.0, 3.0);
    let reward = for_states(&sample, |state| (state & 1) as f64);
    let mut chain = sample.chain(budget).unwrap();
    let spent = &budget.slice(Duration::ZERO);
    assert_eq!(chain.long_run(&reward, spent), Err(Failure::Stopped(Stop::Time)));
    assert_eq!(chain.at(1.0, &reward, spent), Err(Failure::Stopped(Stop::Time)));
    assert_close(chain.long_run(&reward, budget), 0.25, 1e-9);
}

#[test]
fn bad_input_is_refused() {
    let budget = &unlimited();
    for arc in [(2, 1.0), (1, 0.0), (1, f64::NAN)] {
        assert!(Sample::lasting(vec![vec![arc], vec![]]).chain(budget).is_err());
    }
    let mut chain = queue(2, 1.0, 1.0).chain(budget).unwrap();
    assert!(chain.long_run(&[1.0], budget).is_err());
    assert!(chain.long_run(&[1.0, f64::INFINITY], budget).is_err());
    assert!(chain.at(-1.0, &[1.0, 0.0], budget).is_err());
    assert!(chain.set_rates(vec![1.0], budget).is_err());
}
