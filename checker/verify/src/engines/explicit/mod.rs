//! Breadth-first search over single states. The first state that meets a goal is a nearest one.
//!
//! States are numbered as they are found, so the store is also the queue: those before `expanded`
//! have all their successors stored. Only when that is true of every state is a target called
//! unreachable, a census given, or a maximum settled that no proven ceiling confirms.

pub(crate) mod declaration;
mod graph;
mod local;
mod ltl;
mod sleep;
mod store;
mod stubborn;
mod temporal;

use std::sync::atomic::Ordering::Relaxed;

use budget::{Budget, Stop};
use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashSet;

use crate::engines::agenda::{Agenda, Board, Finding, Goal, GoalId, Message};
use crate::engines::blow_up;
use crate::logic::Walk;
use crate::lower::{Interpreter, Moves, SlotId, State, Stepper};
use crate::outcome::{Census, Detail};
use crate::trace::Path;
pub(crate) use local::decide_locally;
use sleep::Sleep;
use store::Store;
pub(crate) use stubborn::Stubborn;
pub(crate) use temporal::decide_ltl;

/// An unfinished search that is larger than this is not kept for the next check.
const MOST_KEPT_BYTES: usize = 16 << 20;

/// The states found so far. A later check can go on from them.
pub(crate) struct Search {
    stepper: Stepper,
    store: Store,
    /// The state from which each was first reached.
    parents: Vec<u32>,
    /// The states before this one have had their successors stored.
    expanded: usize,
    sleep: Sleep,
}

/// What the goals have gathered from the states seen so far.
struct Tally {
    /// The greatest value of a quantity, and the first state that has it.
    maxima: IndexVec<GoalId, Option<(i64, u32)>>,
    census: Census,
    arcs: u64,
}

impl Search {
    pub(crate) fn new(interpreter: Interpreter) -> Search {
        Search {
            store: Store::new(&interpreter.lowered.initial),
            sleep: Sleep::new(&interpreter.lowered),
            stepper: Stepper::new(interpreter),
            parents: vec![0],
            expanded: 0,
        }
    }

    pub(crate) fn interpreter(&mut self) -> &mut Interpreter {
        &mut self.stepper.interpreter
    }

    pub(crate) fn is_complete(&self) -> bool {
        self.expanded == self.store.len()
    }

    pub(crate) fn is_worth_keeping(&self) -> bool {
        self.is_complete() || self.store.bytes() <= MOST_KEPT_BYTES
    }

    /// Looks at every state, stored or new, until the goals are settled or `work` slots have been read.
    pub(crate) fn run(
        &mut self,
        budget: &Budget,
        board: &Board,
        mut work: u64,
    ) -> Result<(), Stop> {
        self.stepper.interpreter.budget = budget.clone();
        let net = self.stepper.interpreter.net.clone();
        let agenda = board.agenda;
        let census = Census {
            bounds: index_vec![0; net.places.len()],
            fires: index_vec![false; net.transitions.len()],
            ..Census::default()
        };
        let mut tally = Tally { maxima: index_vec![None; agenda.goals.len()], census, arcs: 0 };
        let mut moves = Moves::default();
        let mut open = Vec::from_iter(agenda.open_goals());
        let mut number = 0;
        open.retain(|(_, goal)| !matches!(goal, Goal::Ltl(..)));
        let needs_moves = open.iter().any(|(_, goal)| goal.needs_moves());
        while number < self.store.len() {
            budget.poll()?;
            self.store.visit(number as u32);
            if needs_moves || number == self.expanded {
                self.stepper.moves(&self.store.current, &mut moves)?;
            }
            if number == self.expanded {
                self.expand(&moves, budget)?;
            }
            open.retain(|(id, _)| agenda.is_open(*id));
            for (id, goal) in &open {
                self.examine(number as u32, &moves, (*id, goal), &mut tally, board)?;
            }
            let slots = self.store.current.len();
            work = work.saturating_sub((slots + moves.len() * (1 + slots / 32)) as u64);
            number += 1;
            if open.is_empty() || (work == 0 && number < self.store.len()) {
                return Ok(());
            }
            if number % 1024 == 0 {
                agenda.markings.store(self.store.len() as u64, Relaxed);
                budget.reserve(0, self.store.bytes())?;
                if number.is_power_of_two() && number.ilog2() % 3 == 1 && !self.is_complete() {
                    self.decide_ctl(number, board)?;
                }
            }
        }
        self.conclude(tally, board)
    }

    /// Stores the successors of the current state, which is the next in the queue.
    #[inline]
    fn expand(&mut self, moves: &Moves, budget: &Budget) -> Result<(), Stop> {
        let asleep = self.sleep.next();
        let awake = || moves.iter().filter(|(event, _)| !asleep.has(*event));
        let mut events = awake();
        let mut passed = asleep;
        let found = |_, is_new: bool| {
            if is_new {
                self.parents.push(self.expanded as u32);
            }
            if let Some((event, _)) = events.next() {
                self.sleep.fired(event, is_new, &mut passed);
            }
        };
        self.store.insert(|| awake().map(|(_, changes)| changes), budget, found)?;
        self.sleep.expanded();
        self.expanded += 1;
        Ok(())
    }

    /// Visits each value that a slot has in the first `most` states, or in as many as the budget allows.
    pub(crate) fn sample(&mut self, most: usize, visit: &mut dyn FnMut(&Interpreter, SlotId, u32)) {
        let budget = self.stepper.interpreter.budget.clone();
        let mut moves = Moves::default();
        let mut seen = FxHashSet::default();
        while self.expanded < self.store.len().min(most) && budget.poll().is_ok() {
            self.store.visit(self.expanded as u32);
            let fresh = self
                .store
                .current
                .iter_enumerated()
                .filter(|(slot, value)| seen.insert((*slot, **value)));
            for (slot, value) in fresh {
                visit(&self.stepper.interpreter, slot, *value);
            }
            if self.stepper.moves(&self.store.current, &mut moves).is_err()
                || self.expand(&moves, &budget).is_err()
            {
                break;
            }
        }
    }

    #[inline]
    fn examine(
        &mut self,
        number: u32,
        moves: &Moves,
        (id, goal): (GoalId, &Goal),
        tally: &mut Tally,
        board: &Board,
    ) -> Result<(), Stop> {
        let interpreter = &mut self.stepper.interpreter;
        let state = &self.store.current;
        match goal {
            Goal::Reach(target) => {
                if interpreter.holds(target, state, moves)? {
                    board.settle(id, Finding::Reached(self.path(number, board)?));
                }
            }
            Goal::Maximum(quantity, ceiling) => {
                let value = interpreter.value(quantity, state, moves)?;
                if value > tally.maxima[id].map(|(most, _)| most) {
                    tally.maxima[id] = value.map(|value| (value, number));
                }
                if let Some((most, first)) = tally.maxima[id]
                    .filter(|(most, _)| ceiling.get().is_some_and(|(top, _)| top == most))
                {
                    board.settle(id, Finding::Maximum(most, self.path(first, board)?));
                }
            }
            Goal::Census(Detail::Markings) | Goal::Ctl(_) | Goal::Ltl(..) => {}
            Goal::Census(detail) => {
                tally.arcs += moves.len() as u64;
                count_tokens(interpreter, state, *detail, &mut tally.census);
                if *detail == Detail::Elements {
                    for event in moves.enabled() {
                        tally.census.fires[interpreter.lowered.events[event].transition] = true;
                    }
                }
            }
        }
        Ok(())
    }

    /// Settles the goals that needed every state.
    fn conclude(&mut self, tally: Tally, board: &Board) -> Result<(), Stop> {
        let census =
            Census { markings: self.store.len().into(), arcs: tally.arcs.into(), ..tally.census };
        for (id, goal) in board.agenda.open_goals() {
            match (goal, tally.maxima[id]) {
                (Goal::Reach(_), _) => board.settle(id, Finding::Unreachable),
                (Goal::Maximum(..), Some((most, number))) => {
                    board.settle(id, Finding::Maximum(most, self.path(number, board)?))
                }
                (Goal::Maximum(..), None) => board.agenda.close(id),
                (Goal::Ctl(_) | Goal::Ltl(..), _) => {}
                (Goal::Census(detail), _) => board.settle(
                    id,
                    Finding::Census(Box::new(Census { detail: *detail, ..census.clone() })),
                ),
            }
        }
        self.decide_ctl(self.store.len(), board)
    }

    fn path(&mut self, end: u32, board: &Board) -> Result<Option<Path>, Stop> {
        let path = || path_to(end, &self.parents, &self.store, &mut self.stepper);
        board.agenda.wants_paths.then(path).transpose()
    }

    /// A remark on what makes the state space large, from a sample of the latest states.
    pub(crate) fn growth(&self) -> Option<String> {
        let mut greatest = self.store.current.clone();
        let len = self.store.len();
        for number in (0..len).rev().step_by(len / 2000 + 1).take(500) {
            for (most, value) in greatest.iter_mut().zip(self.store.state(number as u32)) {
                *most = value.max(*most);
            }
        }
        blow_up::remark(&self.stepper.interpreter, &greatest)
    }
}

/// Decides one goal on a small net, apart from any race.
pub(crate) fn decide_alone(
    mut stepper: Stepper,
    goal: Goal,
    wants_path: bool,
) -> Result<Option<Finding>, Stop> {
    let budget = stepper.interpreter.budget.clone();
    let (sender, receiver) = std::sync::mpsc::channel();
    let board = &Board { agenda: &Agenda::new(index_vec![goal], wants_path), sender, engine: "" };
    match board.agenda.goals[0] {
        Goal::Ltl(..) => decide_ltl(&mut stepper, &budget, board, 3..4)?,
        _ => Search::new(stepper.interpreter).run(&budget, board, u64::MAX)?,
    }
    let findings = receiver.try_iter().filter_map(|message| match message {
        Message::Found { finding, .. } => Some(finding),
        Message::GaveUp(_) => None,
    });
    Ok(findings.last())
}

/// `parents` has the state from which each was first reached.
fn path_to(end: u32, parents: &[u32], store: &Store, stepper: &mut Stepper) -> Result<Path, Stop> {
    let back =
        std::iter::successors(Some(end), |number| (*number > 0).then(|| parents[*number as usize]));
    let mut walk = Walk::from(0);
    walk.extend(Vec::from_iter(back).into_iter().rev().collect());
    stepper.run(&walk, |number| store.state(*number), &[])
}

fn count_tokens(interpreter: &Interpreter, state: &State, detail: Detail, census: &mut Census) {
    let lowered = &interpreter.lowered;
    if !lowered.has_folded && detail < Detail::Elements {
        census.most_of_a_colour =
            census.most_of_a_colour.max(state.iter().copied().max().unwrap_or(0).into());
        census.most_in_a_marking =
            census.most_in_a_marking.max(state.iter().copied().map(i64::from).sum());
        return;
    }
    let mut total = 0;
    for (place, bound) in census.bounds.iter_mut_enumerated() {
        let tokens = lowered.slots_of(place).map(|slot| {
            census.most_of_a_colour =
                census.most_of_a_colour.max(interpreter.most_of_a_colour(slot, state[slot]));
            interpreter.tokens(slot, state[slot])
        });
        let tokens: i64 = tokens.sum();
        *bound = tokens.max(*bound);
        total += tokens;
    }
    census.most_in_a_marking = census.most_in_a_marking.max(total);
}
