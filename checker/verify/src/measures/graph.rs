//! The reachable markings with an arc for each enabled binding, found breadth first.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use net::{Binding, Expr};

use super::Obstacle;
use super::labels::{Labels, Needs};
use super::lottery::is_timeless;
use crate::engines::explicit::Store;
use crate::logic::Walk;
use crate::lower::{EventId, Interpreter, Moves, Reading, SlotId, State, Stepper};
use crate::measurement::ChainSize;
use crate::trace::Trace;

/// About what solving takes beside the graph, in bytes.
const BYTES_PER_ARC: usize = 24;
const BYTES_PER_STATE: usize = 120;
/// Memory is asked for, and progress told, after so many states.
const STRIDE: usize = 1 << 12;
/// A pump is looked for after so many states, and then after twice as many each time.
const FIRST_FOR_PUMPS: usize = 1 << 14;
const LONGEST_PUMP: usize = 24;
/// A chain in which a pump goes round this often is not worth building.
const ENDLESS_ROUNDS: usize = 1 << 21;

pub(super) struct Graph {
    pub stepper: Stepper,
    pub store: Store,
    pub arcs: Arc<markov::Graph>,
    pub labels: Labels,
    /// For each arc.
    pub arc_labels: Vec<u32>,
    /// The state from which each was first reached.
    parents: Vec<u32>,
}

/// Makes a move.
#[inline]
pub(super) fn apply(state: &mut State, changes: &[(SlotId, u32)]) {
    for (slot, value) in changes {
        state[*slot] = *value;
    }
}

impl Graph {
    /// Goes no further from a state in which `end` holds. `progress` is kept at the number of states.
    pub(super) fn explore(
        interpreter: Interpreter,
        needs: Needs,
        end: Option<&Expr>,
        progress: &AtomicU64,
    ) -> Result<Graph, Obstacle> {
        let budget = interpreter.budget.clone();
        let end = end.map(|end| Reading::new(&interpreter, end, &Binding::default()));
        let mut end = end.transpose()?;
        let no_arcs = || markov::Graph { starts: vec![0], targets: vec![], is_timeless: vec![] };
        let mut arcs = no_arcs();
        let mut graph = Graph {
            store: Store::new(&interpreter.lowered.initial),
            labels: Labels::new(interpreter.lowered.clone(), needs),
            stepper: Stepper::new(interpreter),
            arcs: Arc::new(no_arcs()),
            arc_labels: Vec::new(),
            parents: vec![0],
        };
        let mut moves = Moves::default();
        let mut number = 0;
        while number < graph.store.len() {
            budget.poll()?;
            graph
                .expand(number as u32, end.as_mut(), &mut moves, &mut arcs)
                .map_err(|obstacle| graph.at(number as u32, obstacle))?;
            number += 1;
            if number % STRIDE == 0 {
                progress.store(graph.store.len() as u64, Relaxed);
                let needed = BYTES_PER_ARC * arcs.targets.len() + BYTES_PER_STATE * number;
                budget.reserve(needed, needed)?;
            }
            if number >= FIRST_FOR_PUMPS && number.is_power_of_two() && graph.has_pump(&mut end)? {
                return Err(Obstacle::Unsolved("the markings grow without end in sight".into()));
            }
        }
        graph.arcs = Arc::new(arcs);
        Ok(graph)
    }

    #[inline]
    fn expand(
        &mut self,
        number: u32,
        end: Option<&mut Reading>,
        moves: &mut Moves,
        arcs: &mut markov::Graph,
    ) -> Result<(), Obstacle> {
        self.store.visit(number);
        self.stepper.moves(&self.store.current, moves)?;
        let interpreter = &mut self.stepper.interpreter;
        let state = &self.store.current;
        let mut goes_on = !moves.is_empty();
        if let Some(end) = end {
            goes_on &= end.at(interpreter, state, moves)? == 0.0;
        }
        if moves.fails() {
            return Err(Obstacle::Spoilt);
        }
        let first_transition = || interpreter.lowered.events[moves.get(0).0].transition;
        arcs.is_timeless.push(goes_on && is_timeless(&interpreter.net, first_transition()));
        if goes_on {
            self.labels.label(interpreter, state, moves, &mut self.arc_labels)?;
            let successors = || moves.iter().map(|(_, changes)| changes);
            self.store.insert(successors, &interpreter.budget, |target, is_new| {
                arcs.targets.push(target);
                if is_new {
                    self.parents.push(number);
                }
            })?;
        }
        arcs.starts.push(arcs.targets.len());
        Ok(())
    }

    pub(super) fn size(&self) -> ChainSize {
        let timeless = self.arcs.is_timeless.iter().filter(|is_timeless| **is_timeless).count();
        ChainSize {
            lasting: (self.store.len() - timeless) as u64,
            timeless: timeless as u64,
            arcs: self.arcs.targets.len() as u64,
        }
    }

    /// A state and its ancestors, back to the initial one.
    fn lineage(&self, end: u32) -> impl Iterator<Item = u32> {
        let parent = |number: &u32| (*number > 0).then(|| self.parents[*number as usize]);
        std::iter::successors(Some(end), parent)
    }

    /// A shortest run to a state, if the plain firing rule confirms it.
    fn trace(&mut self, end: u32) -> Option<Box<Trace>> {
        let mut walk = Walk::from(0);
        walk.extend(Vec::from_iter(self.lineage(end)).into_iter().rev().collect());
        let path = self.stepper.run(&walk, |number| self.store.state(*number), &[]).ok()?;
        let Interpreter { net, budget, .. } = &self.stepper.interpreter;
        path.replay(net, &|| budget.poll().is_err()).map(Box::new)
    }

    /// The obstacle with a trace to the state in which it was met.
    #[cold]
    pub(super) fn at(&mut self, number: u32, obstacle: Obstacle) -> Obstacle {
        match obstacle {
            Obstacle::Fault(fault, None) => Obstacle::Fault(fault, self.trace(number)),
            Obstacle::Error(reason, None) => Obstacle::Error(reason, self.trace(number)),
            other => other,
        }
    }

    /// Whether the last firings on the way to the newest state add tokens, and can be repeated very
    /// often. It only saves time, for simulation is right on any net.
    fn has_pump(&mut self, end: &mut Option<Reading>) -> Result<bool, Obstacle> {
        let lineage = self.lineage(self.store.len() as u32 - 1).take(LONGEST_PUMP + 1);
        let states = Vec::from_iter(lineage.map(|number| self.store.state(number)));
        let slots = &self.stepper.interpreter.lowered.slots;
        let is_covered = |earlier: &State| {
            let mut pairs = earlier.iter().zip(&states[0]).zip(slots);
            pairs.all(|((before, now), slot)| before == now || before < now && !slot.is_folded())
        };
        let Some(length) = (1..states.len()).find(|at| is_covered(&states[*at])) else {
            return Ok(false);
        };
        let mut moves = Moves::default();
        let mut pump = Vec::<EventId>::new();
        for pair in states[..=length].windows(2).rev() {
            self.stepper.moves(&pair[1], &mut moves)?;
            let leads_on = |(_, changes): &(EventId, &[_])| {
                let mut next = pair[1].clone();
                apply(&mut next, changes);
                next == pair[0]
            };
            pump.extend(moves.iter().find(leads_on).map(|(event, _)| event));
        }
        self.goes_round(states[0].clone(), &pump, end)
    }

    fn goes_round(
        &mut self,
        mut state: State,
        pump: &[EventId],
        end: &mut Option<Reading>,
    ) -> Result<bool, Obstacle> {
        let mut moves = Moves::default();
        let first = state.clone();
        for event in pump.iter().cycle().take(ENDLESS_ROUNDS * pump.len()) {
            self.stepper.interpreter.budget.poll()?;
            self.stepper.moves(&state, &mut moves)?;
            let interpreter = &mut self.stepper.interpreter;
            if end.as_mut().is_some_and(|end| end.at(interpreter, &state, &moves).ok() != Some(0.0))
            {
                return Ok(false);
            }
            let Some((_, changes)) = moves.iter().find(|(own, _)| own == event) else {
                return Ok(false);
            };
            apply(&mut state, changes);
        }
        Ok(state
            .iter()
            .zip(&first)
            .any(|(now, before)| now.abs_diff(*before) as usize >= ENDLESS_ROUNDS))
    }

    /// The value of an expression in each state, or 0 where it is not `wanted`.
    pub(super) fn read(
        &mut self,
        expr: &Expr,
        wanted: impl Fn(usize) -> bool,
    ) -> Result<Vec<f64>, Obstacle> {
        let mut reading = Reading::new(&self.stepper.interpreter, expr, &Binding::default())?;
        let needs_moves = reading.needs_moves(&self.stepper.interpreter);
        let mut moves = Moves::default();
        let mut values = vec![0.0; self.store.len()];
        for (number, value) in values.iter_mut().enumerate().filter(|(at, _)| wanted(*at)) {
            self.stepper.interpreter.budget.poll()?;
            self.store.visit(number as u32);
            if needs_moves {
                self.stepper.moves(&self.store.current, &mut moves)?;
            }
            *value = reading
                .at(&mut self.stepper.interpreter, &self.store.current, &moves)
                .map_err(|unreadable| self.at(number as u32, unreadable.into()))?;
        }
        Ok(values)
    }
}
