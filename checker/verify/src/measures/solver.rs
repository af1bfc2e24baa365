//! Puts rates on a graph, and turns each quantity into a question for the `markov` crate.

use std::sync::Arc;

use budget::Budget;
use index_vec::index_vec;
use markov::{Chain, Failure};
use net::{Expr, Net, Quantity, Reward, Selector};

use super::graph::Graph;
use super::identity::Identity;
use super::labels::Selection;
use super::lottery::Rates;
use super::{Finding, Obstacle};
use crate::measurement::{Assurance, Figure, LongRun};

const TRAP: &str = "timeless transitions fire for ever from here, so time stands still";

/// A graph, with the chain of the net that was asked about last.
pub(super) struct Solver {
    pub graph: Graph,
    /// [`Identity::graph`] of the nets that it serves.
    pub serves: u128,
    rates: Rates,
    /// With its [`Identity::chain`].
    chain: Option<(u128, Chain)>,
}

impl Solver {
    pub(super) fn new(graph: Graph, identity: &Identity) -> Solver {
        Solver { graph, serves: identity.graph, rates: Rates::default(), chain: None }
    }

    /// Goes on with the rates of `net`, which must be one that it serves.
    pub(super) fn adopt(
        &mut self,
        net: &Arc<Net>,
        identity: &Identity,
        budget: &Budget,
    ) -> Result<(), Obstacle> {
        let interpreter = &mut self.graph.stepper.interpreter;
        interpreter.budget = budget.clone();
        interpreter.replace_net(net.clone());
        // The functions that only rates call may have other ids now.
        self.rates = Rates::default();
        if self.chain.as_ref().is_some_and(|(own, _)| *own == identity.chain) {
            return Ok(());
        }
        let mut rates = Vec::with_capacity(self.graph.arc_labels.len());
        for state in 0..self.graph.store.len() {
            budget.poll()?;
            self.rates_from(state, &mut rates)?;
        }
        let chain = match self.chain.take() {
            Some((_, mut chain)) => chain.set_rates(rates, budget).map(|()| chain),
            None => Chain::new(self.graph.arcs.clone(), rates, budget),
        };
        self.chain = Some((identity.chain, chain.map_err(|failure| self.obstacle(failure))?));
        Ok(())
    }

    fn labels_from(&self, state: usize) -> &[u32] {
        let starts = &self.graph.arcs.starts;
        &self.graph.arc_labels[starts[state]..starts[state + 1]]
    }

    /// Appends the rate or weight of each arc from a state.
    #[inline]
    fn rates_from(&mut self, state: usize, rates: &mut Vec<f64>) -> Result<(), Obstacle> {
        let graph = &mut self.graph;
        for arc in graph.arcs.starts[state]..graph.arcs.starts[state + 1] {
            let label = graph.arc_labels[arc];
            if let Some(rate) = self.rates.constant(label).filter(|rate| *rate > 0.0) {
                rates.push(rate);
                continue;
            }
            graph.store.visit(state as u32);
            let interpreter = &mut graph.stepper.interpreter;
            let rate = self.rates.of(interpreter, &graph.labels, label, &graph.store.current);
            rates.push(rate.map_err(|obstacle| graph.at(state as u32, obstacle))?);
        }
        Ok(())
    }

    /// Overwrites `frequencies` with how often each arc from a state fires: in a unit of time, or
    /// for each visit if the state is timeless.
    fn frequencies(&mut self, state: usize, frequencies: &mut Vec<f64>) -> Result<(), Obstacle> {
        self.graph.stepper.interpreter.budget.poll()?;
        frequencies.clear();
        self.rates_from(state, frequencies)?;
        if self.graph.arcs.is_timeless[state] {
            let total: f64 = frequencies.iter().sum();
            for weight in frequencies {
                *weight /= total;
            }
        }
        Ok(())
    }

    fn obstacle(&mut self, failure: Failure) -> Obstacle {
        match failure {
            Failure::Stopped(stop) => stop.into(),
            Failure::Trap(state) => self.graph.at(state, Obstacle::Error(TRAP.into(), None)),
            Failure::Stalled(reason) => Obstacle::Unsolved(reason),
        }
    }

    fn ask<T>(
        &mut self,
        question: impl FnOnce(&mut Chain, &Budget) -> Result<T, Failure>,
    ) -> Result<T, Obstacle> {
        let unrated = || Obstacle::Unsolved("the chain has no rates".into());
        let (_, chain) = self.chain.as_mut().ok_or_else(unrated)?;
        question(chain, &self.graph.stepper.interpreter.budget)
            .map_err(|failure| self.obstacle(failure))
    }

    fn while_lasting(&mut self, expr: &Expr) -> Result<Vec<f64>, Obstacle> {
        let arcs = self.graph.arcs.clone();
        self.graph.read(expr, |state| !arcs.is_timeless[state])
    }

    fn states_where(&mut self, condition: &Expr) -> Result<Vec<bool>, Obstacle> {
        Ok(self.graph.read(condition, |_| true)?.iter().map(|value| *value != 0.0).collect())
    }

    fn firings(&mut self, selectors: &[Selector]) -> Result<Vec<f64>, Obstacle> {
        let mut selection = Selection::new(&self.graph.stepper.interpreter, selectors)?;
        let mut earned = vec![0.0; self.graph.store.len()];
        let mut frequencies = Vec::new();
        for (state, total) in earned.iter_mut().enumerate() {
            self.frequencies(state, &mut frequencies)?;
            for (label, frequency) in self.labels_from(state).iter().zip(&frequencies) {
                if selection.has(&self.graph.labels, *label) {
                    *total += frequency;
                }
            }
        }
        Ok(earned)
    }

    fn earnings(&mut self, reward: &Reward) -> Result<Vec<f64>, Obstacle> {
        match reward {
            Reward::Marking(expr) => self.while_lasting(expr),
            Reward::Firings(selectors) => self.firings(selectors),
        }
    }

    /// The value of a quantity other than a derivative.
    pub(super) fn solve(&mut self, quantity: &Quantity) -> Result<Finding, Obstacle> {
        let solution = match quantity {
            Quantity::LongRun(reward) => {
                let earnings = self.earnings(reward)?;
                self.ask(|chain, budget| chain.long_run(&earnings, budget))
            }
            Quantity::At(time, expr) => {
                let values = self.while_lasting(expr)?;
                self.ask(|chain, budget| chain.at(*time, &values, budget))
            }
            Quantity::Accumulated(time, reward) => {
                let earnings = self.earnings(reward)?;
                self.ask(|chain, budget| chain.accumulated(*time, &earnings, budget))
            }
            Quantity::Probability { before, goal, within } => {
                let goal = self.states_where(goal)?;
                let before = match before {
                    Some(before) => self.states_where(before)?,
                    None => vec![true; goal.len()],
                };
                self.ask(|chain, budget| chain.probability(&before, &goal, *within, budget))
            }
            Quantity::TimeTo(goal) => {
                let goal = self.states_where(goal)?;
                self.ask(|chain, budget| chain.time_to(&goal, budget))
            }
            Quantity::Derivative(_) => unreachable!("the measurer asks these in other terms"),
        }?;
        let assurance = if solution.is_bound { Assurance::Bound } else { Assurance::Estimate };
        Ok(Finding {
            figure: Figure { value: solution.value, error: solution.error, assurance },
            methods: vec![solution.method],
            chain: Some(self.graph.size()),
        })
    }

    /// The means of all places and the throughputs of all transitions, from one solution.
    pub(super) fn long_run(&mut self) -> Result<LongRun, Obstacle> {
        let distribution = self.ask(|chain, budget| chain.distribution(budget))?;
        let net = &self.graph.stepper.interpreter.net;
        let mut means = index_vec![0.0; net.places.len()];
        let mut throughputs = index_vec![0.0; net.transitions.len()];
        let mut frequencies = Vec::new();
        for (state, share) in distribution.shares.iter().enumerate() {
            self.frequencies(state, &mut frequencies)?;
            for (label, frequency) in self.labels_from(state).iter().zip(&frequencies) {
                throughputs[self.graph.labels.firing(*label).0] += share * frequency;
            }
            if self.graph.arcs.is_timeless[state] {
                continue;
            }
            self.graph.store.visit(state as u32);
            let interpreter = &self.graph.stepper.interpreter;
            for (slot, value) in self.graph.store.current.iter_enumerated() {
                if let Some(place) = interpreter.lowered.slots[slot].place() {
                    means[place] += share * interpreter.tokens(slot, *value) as f64;
                }
            }
        }
        let rounding = (distribution.shares.len() as f64).sqrt() * f64::EPSILON;
        let figure = |value: f64| Figure {
            value,
            error: value * (distribution.error + rounding),
            assurance: Assurance::Estimate,
        };
        Ok(LongRun {
            means: means.into_iter().map(figure).collect(),
            throughputs: throughputs.into_iter().map(figure).collect(),
        })
    }
}
