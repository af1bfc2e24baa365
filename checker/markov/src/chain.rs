//! The questions that a chain answers, each put as a region and a reward.

use std::sync::Arc;

use budget::Budget;

use crate::double::{ROUNDING, total};
use crate::guesses::{Guesses, Question};
use crate::matrix::reserve_vectors;
use crate::method::Method;
use crate::reach::{Classes, prospects};
use crate::region::{Model, Reduced, Region, Timeless};
use crate::residual::Rewards;
use crate::solver::Solver;
use crate::transient::{self, Scheme, Span};
use crate::visits::Times;
use crate::{Distribution, Failure, Graph, Solution};

/// The solver of a closed class is kept for the next reward if the class has this many states.
const WORTH_KEEPING: usize = 64;

/// A Markov chain, with what earlier questions have found out about it.
///
/// A reward or a set of states has an entry for each state. A reward is of either sign, and is
/// earned per unit of time in a lasting state and per visit of a timeless one.
pub struct Chain {
    model: Model,
    classes: Option<Arc<Classes>>,
    /// For the present rates, by closed class.
    solvers: Vec<Option<Box<Solver>>>,
    guesses: Guesses,
    /// For tests: the only method to use on equations.
    pub(crate) method: Option<Method>,
    /// For tests: the only method to use on questions with a time.
    pub(crate) scheme: Option<Scheme>,
}

impl Chain {
    /// Takes a positive finite rate for each arc, which out of a timeless state is a weight. Fails
    /// with [`Failure::Trap`] if timeless states form a closed class.
    pub fn new(graph: Arc<Graph>, rates: Vec<f64>, budget: &Budget) -> Result<Chain, Failure> {
        let is_well_formed = graph.len() > 0
            && graph.len() < u32::MAX as usize
            && graph.starts.len() == graph.len() + 1
            && graph.starts.is_sorted()
            && graph.starts.last() == Some(&graph.targets.len())
            && graph.targets.iter().all(|&target| (target as usize) < graph.len());
        require(is_well_formed, "the arcs of the chain do not fit its states")?;
        check_rates(&graph, &rates)?;
        let timeless = Arc::new(Timeless::new(&graph, budget)?);
        Ok(Chain {
            model: Model { graph, timeless, rates: Arc::new(rates) },
            classes: None,
            solvers: Vec::new(),
            guesses: Guesses::default(),
            method: None,
            scheme: None,
        })
    }

    /// Changes the rates. The closed classes stay known, and the latest solutions are first guesses.
    pub fn set_rates(&mut self, rates: Vec<f64>, budget: &Budget) -> Result<(), Failure> {
        budget.poll()?;
        check_rates(&self.model.graph, &rates)?;
        self.model.rates = Arc::new(rates);
        self.solvers.clear();
        self.guesses.age();
        Ok(())
    }

    /// The mean reward per unit of time in the long run.
    pub fn long_run(&mut self, reward: &[f64], budget: &Budget) -> Result<Solution, Failure> {
        self.check_reward(reward)?;
        let classes = self.classes(budget)?;
        let question = Question::new("long run", reward.iter().copied());
        let varied = classes.closed.iter().filter(|class| class.len() > 1).count();
        let mut guesses = self.guesses.of(question, varied + 2).iter_mut();
        let mut gains = Vec::with_capacity(classes.closed.len());
        for (class, kept) in classes.closed.iter().zip(&mut self.solvers) {
            let guess = if class.len() > 1 { guesses.next() } else { None };
            gains.push(match (constant(&self.model.graph, class, reward), guess) {
                (None, Some(guess)) => {
                    let rewards = Rewards { inside: &|state| reward[state], outside: &|_| 0.0 };
                    let work = |solver: &mut Solver| solver.gain(rewards, guess, budget);
                    with_solver(&self.model, class, kept, self.method, budget, work)?
                }
                _ => Solution::exact(reward[class.states[class.len() - 1] as usize]),
            });
        }
        let widest = *gains.iter().max_by(|a, b| a.error.total_cmp(&b.error)).unwrap_or(&gains[0]);
        let is_bound = gains.iter().all(|gain| gain.is_bound);
        let is_uniform = gains.iter().all(|gain| gain.value == widest.value);
        let (Some(passing), [guess, stay], false) =
            (&classes.passing, guesses.into_slice(), is_uniform)
        else {
            return Ok(Solution { is_bound, ..widest });
        };

        let mut worth = vec![0.0; reward.len()];
        for (class, gain) in classes.closed.iter().zip(&gains) {
            for &state in &class.states {
                worth[state as usize] = gain.value;
            }
        }
        let mut solver = Solver::new(&self.model, passing.clone(), self.method, budget)?;
        let mean = solver.outcome(&|state| worth[state], guess, stay, budget)?;
        let error = (mean.error + inherited_error(&gains, mean)) * (1.0 + 8.0 * ROUNDING);
        let method = if widest.error > 0.0 { widest.method } else { mean.method };
        Ok(Solution { value: mean.value, error, is_bound: is_bound && mean.is_bound, method })
    }

    /// Where the chain is in the long run. One call gives every mean, but with no bound.
    pub fn distribution(&mut self, budget: &Budget) -> Result<Distribution, Failure> {
        let classes = self.classes(budget)?;
        let model = &self.model;
        reserve_vectors(2, model.graph.len(), budget)?;
        // The chance of each state being the first in a closed class.
        let mut arrivals = vec![0.0; model.graph.len()];
        let mut passing_error = 0.0;
        if let Some(passing) = &classes.passing {
            let mut solver = Solver::new(model, passing.clone(), self.method, budget)?;
            let Times { times, error } = Times::new(&mut solver, budget)?;
            for (&state, time) in passing.states.iter().zip(times) {
                for (target, rate) in model.arcs(state as usize) {
                    arrivals[target] += time * rate;
                }
            }
            passing_error = error;
        } else {
            arrivals[classes.closed[0].states[0] as usize] = 1.0;
        }
        let mut shares = vec![0.0; model.graph.len()];
        let mut class_error = 0.0f64;
        let mut all_chances = Vec::new();
        for (class, kept) in classes.closed.iter().zip(&mut self.solvers) {
            let chance = total(class.states.iter().map(|&state| arrivals[state as usize]));
            all_chances.push(chance);
            if let [state] = class.states[..] {
                shares[state as usize] = chance;
                continue;
            }
            let work = |solver: &mut Solver| Times::new(solver, budget);
            let Times { times, error } =
                with_solver(model, class, kept, self.method, budget, work)?;
            for (state, time) in class.states.iter().map(|&state| state as usize).zip(times) {
                let weight = || total(model.arcs(state).map(|(_, weight)| weight));
                let visits = if model.graph.is_timeless[state] { weight() } else { 1.0 };
                shares[state] = chance * time * visits;
            }
            class_error = class_error.max(error);
        }
        let lost = (total(all_chances) - 1.0).abs();
        Ok(Distribution { shares, error: passing_error + lost + class_error })
    }

    /// The mean reward of the state at `time`. The entries of timeless states are ignored.
    pub fn at(&mut self, time: f64, reward: &[f64], budget: &Budget) -> Result<Solution, Failure> {
        self.timed(Span::At, time, reward, budget)
    }

    /// The mean reward earned up to `time`. Timeless visits count, those at time 0 too.
    pub fn accumulated(
        &mut self,
        time: f64,
        reward: &[f64],
        budget: &Budget,
    ) -> Result<Solution, Failure> {
        self.timed(Span::UpTo, time, reward, budget)
    }

    /// The chance of reaching `goal` through states of `before`, ever or within a time. Timeless
    /// states count as visited. It is exactly 0 or 1 where the graph alone shows that.
    pub fn probability(
        &mut self,
        before: &[bool],
        goal: &[bool],
        within: Option<f64>,
        budget: &Budget,
    ) -> Result<Solution, Failure> {
        self.check_set(before)?;
        self.check_set(goal)?;
        within.map_or(Ok(()), check_time)?;
        let graph = &self.model.graph;
        let prospects = prospects(graph, |state| before[state], goal, budget)?;
        let is_hopeful =
            |state: usize| prospects[state].is_on_the_way && prospects[state].may_succeed;
        let takes_time =
            (0..graph.len()).any(|state| is_hopeful(state) && !graph.is_timeless[state]);
        let within = within.filter(|_| takes_time);
        if !prospects[0].may_succeed || (!prospects[0].may_fail && within.is_none()) {
            return Ok(Solution::exact(f64::from(prospects[0].may_succeed)));
        }
        let solution = if let Some(time) = within {
            let region = Arc::new(Region::open(&self.model, is_hopeful));
            let reduced = Reduced::new(&self.model, region, budget)?;
            let rewards = Rewards { inside: &|_| 0.0, outside: &|state| f64::from(goal[state]) };
            transient::solve(&reduced, rewards, Span::UpTo, time, self.scheme, budget)?
        } else {
            let is_open = |state: usize| is_hopeful(state) && prospects[state].may_fail;
            let worth = |state: usize| f64::from(!prospects[state].may_fail);
            let region = Arc::new(Region::open(&self.model, is_open));
            let mut solver = Solver::new(&self.model, region, self.method, budget)?;
            let marks = (0..graph.len()).map(|state| f64::from(is_open(state)));
            let stay = Question::new("stay", marks);
            let mut stay_guess = std::mem::take(&mut self.guesses.of(stay, 1)[0]);
            let marks =
                (0..graph.len()).map(|state| f64::from(is_open(state)) + 2.0 * worth(state));
            let guess = &mut self.guesses.of(Question::new("chance", marks), 1)[0];
            let solution = solver.outcome(&worth, guess, &mut stay_guess, budget);
            self.guesses.of(stay, 1)[0] = stay_guess;
            solution?
        };
        Ok(Solution { value: solution.value.clamp(0.0, 1.0), ..solution })
    }

    /// The mean time until `goal` is first reached, which is infinite if it may never be.
    pub fn time_to(&mut self, goal: &[bool], budget: &Budget) -> Result<Solution, Failure> {
        self.check_set(goal)?;
        let graph = &self.model.graph;
        let prospects = prospects(graph, |_| true, goal, budget)?;
        if prospects[0].may_fail {
            return Ok(Solution::exact(f64::INFINITY));
        }
        let is_on_the_way = |state: usize| prospects[state].is_on_the_way;
        if !(0..graph.len()).any(|state| is_on_the_way(state) && !graph.is_timeless[state]) {
            return Ok(Solution::exact(0.0));
        }
        let region = Arc::new(Region::open(&self.model, is_on_the_way));
        let marks = (0..graph.len()).map(|state| f64::from(is_on_the_way(state)));
        let guess = &mut self.guesses.of(Question::new("stay", marks), 1)[0];
        Solver::new(&self.model, region, self.method, budget)?.stay(guess, budget)
    }

    fn timed(
        &self,
        span: Span,
        time: f64,
        reward: &[f64],
        budget: &Budget,
    ) -> Result<Solution, Failure> {
        self.check_reward(reward)?;
        check_time(time)?;
        let region = Arc::new(Region::open(&self.model, |_| true));
        let reduced = Reduced::new(&self.model, region, budget)?;
        let rewards = Rewards { inside: &|state| reward[state], outside: &|_| 0.0 };
        transient::solve(&reduced, rewards, span, time, self.scheme, budget)
    }

    fn classes(&mut self, budget: &Budget) -> Result<Arc<Classes>, Failure> {
        let classes = match &self.classes {
            Some(classes) => classes.clone(),
            None => self.classes.insert(Arc::new(Classes::new(&self.model, budget)?)).clone(),
        };
        self.solvers.resize_with(classes.closed.len(), || None);
        Ok(classes)
    }

    fn check_reward(&self, reward: &[f64]) -> Result<(), Failure> {
        require(reward.len() == self.model.graph.len(), "a reward needs an entry for each state")?;
        require(reward.iter().all(|reward| reward.is_finite()), "a reward is not finite")
    }

    fn check_set(&self, set: &[bool]) -> Result<(), Failure> {
        require(set.len() == self.model.graph.len(), "a set needs an entry for each state")
    }
}

fn require(condition: bool, complaint: &str) -> Result<(), Failure> {
    if condition { Ok(()) } else { Err(Failure::Stalled(complaint.into())) }
}

fn check_rates(graph: &Graph, rates: &[f64]) -> Result<(), Failure> {
    require(rates.len() == graph.targets.len(), "each arc needs a rate")?;
    let are_valid = rates.iter().all(|&rate| rate > 0.0 && rate.is_finite());
    require(are_valid, "a rate is not a positive finite number")
}

fn check_time(time: f64) -> Result<(), Failure> {
    require(time >= 0.0 && time.is_finite(), "the time is negative or not finite")
}

/// Runs `work` on the solver of a closed class, which is made unless it was `kept`.
fn with_solver<T>(
    model: &Model,
    class: &Arc<Region>,
    kept: &mut Option<Box<Solver>>,
    method: Option<Method>,
    budget: &Budget,
    work: impl FnOnce(&mut Solver) -> Result<T, Failure>,
) -> Result<T, Failure> {
    let mut solver = match kept.take() {
        Some(solver) => solver,
        None => Box::new(Solver::new(model, class.clone(), method, budget)?),
    };
    let result = work(&mut solver);
    if class.len() >= WORTH_KEEPING {
        *kept = Some(solver);
    }
    result
}

/// The reward of a closed class, if it is the same at all times.
fn constant(graph: &Graph, class: &Region, reward: &[f64]) -> Option<f64> {
    let last = reward[*class.states.last()? as usize];
    let expected = |state: usize| if graph.is_timeless[state] { 0.0 } else { last };
    let mut states = class.states.iter().map(|&state| state as usize);
    states.all(|state| reward[state] == expected(state)).then_some(last)
}

/// Bounds what the errors of the classes' gains add to that of their weighted `mean`.
fn inherited_error(gains: &[Solution], mean: Solution) -> f64 {
    let inexact = || gains.iter().filter(|gain| gain.error > 0.0);
    let absolute = inexact().map(|gain| gain.error).fold(0.0, f64::max);
    let has_one_sign =
        gains.iter().all(|gain| gain.value >= 0.0) || gains.iter().all(|gain| gain.value <= 0.0);
    if !has_one_sign {
        return absolute;
    }
    let relative = inexact().map(|gain| gain.error / gain.value.abs()).fold(0.0, f64::max);
    absolute.min(relative * (mean.value.abs() + mean.error))
}
