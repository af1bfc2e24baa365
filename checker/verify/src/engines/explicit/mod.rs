//! Breadth-first search over single states. The first state that meets a goal is a nearest one.
//!
//! States are numbered as they are found, so the store is also the queue: those before `expanded`
//! have all their successors stored. Only when that is true of every state is a target called
//! unreachable, a census given, or a maximum settled that no proven ceiling confirms.

mod ample;
mod batch;
mod components;
mod conflicts;
mod crew;
pub(crate) mod declaration;
mod graph;
mod labels;
mod local;
mod ltl;
mod orbits;
mod pace;
mod packing;
mod sleep;
mod steps;
mod store;
mod stubborn;
mod sweep;
mod temporal;

use budget::{Budget, Stop};
use index_vec::index_vec;
use rustc_hash::FxHashSet;

use crate::engines::agenda::{Agenda, Board, Finding, Goal, Message};
use crate::engines::blow_up;
use crate::logic::Walk;
use crate::lower::symmetry::Orbits;
use crate::lower::{Interpreter, SlotId, Stepper};
use crate::trace::Path;
use batch::Yield;
use crew::Crew;
pub(crate) use local::decide_locally;
use sleep::Sleep;
pub(crate) use store::Store;
pub(crate) use stubborn::Stubborn;
use sweep::Sweep;
pub(crate) use temporal::{decide_ltl, decide_ltl_stubbornly};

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
    /// If there are any, each stored state stands for its orbit.
    orbits: Option<Orbits>,
}

impl Search {
    pub(crate) fn new(interpreter: Interpreter) -> Search {
        Search {
            store: Store::new(&interpreter.lowered.initial),
            sleep: Sleep::new(&interpreter.lowered),
            stepper: Stepper::new(interpreter),
            parents: vec![0],
            expanded: 0,
            orbits: None,
        }
    }

    pub(crate) fn interpreter(&mut self) -> &mut Interpreter {
        &mut self.stepper.interpreter
    }

    pub(crate) fn is_complete(&self) -> bool {
        self.expanded == self.store.len()
    }

    pub(crate) fn is_worth_keeping(&self) -> bool {
        self.store.is_intact() && (self.is_complete() || self.bytes() <= MOST_KEPT_BYTES)
    }

    fn bytes(&self) -> usize {
        self.store.bytes() + size_of_val(&self.parents[..]) + self.stepper.interpreter.bytes()
    }

    /// Looks at every state, stored or new, until the goals are settled or `work` slots have been read.
    fn run(&mut self, crew: Crew, budget: &Budget, board: &Board, work: u64) -> Result<(), Stop> {
        self.stepper.interpreter.budget = budget.clone();
        Sweep::new(self, crew, budget, board).run(work)
    }

    /// Stores the successors of the states that are next in the queue.
    fn extend(&mut self, found: &Yield, budget: &Budget) -> Result<(), Stop> {
        let mut steps = found.steps.iter();
        self.store.admit(&found.successors, budget, |_, is_new| {
            let Some(&(source, event)) = steps.next() else { return };
            if is_new {
                self.parents.push(source);
            }
            self.sleep.fired(source as usize, event, is_new);
        })?;
        self.expanded = found.numbers.end;
        self.sleep.advance_to(self.expanded);
        Ok(())
    }

    /// Visits each value that a slot has in the states of a search that reads so many slots, or that the budget allows.
    pub(crate) fn sample(mut self, work: u64, visit: &mut dyn FnMut(&Interpreter, SlotId, u32)) {
        let budget = self.stepper.interpreter.budget.clone();
        let agenda = &Agenda::new(index_vec![Goal::Census(Default::default())], false);
        let board = &Board { agenda, sender: std::sync::mpsc::channel().0, engine: "" };
        // Whatever was stored until the budget stopped is of use.
        _ = self.run(Crew::none(), &budget, board, work);
        let mut seen = FxHashSet::default();
        for number in 0..self.store.len() {
            self.store.visit(number as u32);
            for (slot, value) in self.store.current.iter_enumerated() {
                if seen.insert((slot, *value)) {
                    visit(&self.stepper.interpreter, slot, *value);
                }
            }
        }
    }

    fn path(&mut self, end: u32, board: &Board) -> Result<Option<Path>, Stop> {
        self.audit(end, board.agenda)?;
        let path = || match self.orbits {
            Some(_) => self.path_through_orbits(end),
            None => path_to(end, &self.parents, &self.store, &mut self.stepper),
        };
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
        _ => Search::new(stepper.interpreter).run(Crew::none(), &budget, board, u64::MAX)?,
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
