//! LTL on the fly: a depth-first search of the product with the automaton that stops at the first
//! accepting component (Couvreur). The automaton's state is one more slot.
//!
//! The search's own lasso is long, so a short one is then sought among the states that it stored and
//! those near the start. That second stage also settles strong fairness where the first cannot.

use budget::Stop;
use fixedbitset::FixedBitSet;

use super::graph::{Explored, Steps};
use super::store::Store;
use crate::logic::automaton::Automaton;
use crate::logic::{Compiled, Decision, Graph, Markings, Walk, cycles};
use crate::lower::{Condition, Moves, SlotId, Stepper};

/// Slots read in looking round the start for a short lasso, and in looking for any after a bad prefix.
const SHORTENING: usize = 1_000_000;

/// The net and the automaton in step, as far as they are explored.
pub(crate) struct Product<'a> {
    stepper: &'a mut Stepper,
    formula: &'a Compiled,
    automaton: &'a Automaton,
    store: Store,
    phase: SlotId,
    /// Of the current state: its moves, and the automaton's edges whose guards hold.
    moves: Moves,
    edges: Vec<usize>,
    /// The labels that every step from it earns, and after them the strong assumptions that it triggers.
    standing: FixedBitSet,
    changes: Vec<(SlotId, u32)>,
    /// Slots that may still be read.
    work: u64,
}

/// The first state of a component that is still open.
struct Root {
    state: u32,
    entered_by: FixedBitSet,
    inside: FixedBitSet,
}

/// How the depth-first search ended.
#[derive(PartialEq)]
enum End {
    Exhausted,
    Violation,
    OutOfWork,
}

impl<'a> Product<'a> {
    pub(crate) fn new(
        stepper: &'a mut Stepper,
        formula: &'a Compiled,
        automaton: &'a Automaton,
        work: u64,
    ) -> Self {
        let mut initial = stepper.interpreter.lowered.initial.clone();
        let phase = initial.push(0);
        let standing = FixedBitSet::with_capacity(2 * formula.fairness.len() + automaton.marks);
        Product {
            stepper,
            formula,
            automaton,
            store: Store::new(&initial),
            phase,
            moves: Moves::default(),
            edges: Vec::new(),
            standing,
            changes: Vec::new(),
            work,
        }
    }

    fn labels(&self) -> usize {
        self.formula.fairness.len() + self.automaton.marks
    }

    /// Makes a state the current one, and gives its number of steps.
    fn visit(&mut self, number: u32) -> Result<usize, Stop> {
        self.stepper.interpreter.budget.poll()?;
        self.store.visit(number);
        let state = &self.store.current;
        let labels = self.labels();
        self.stepper.moves(state, &mut self.moves)?;
        self.edges.clear();
        for (at, edge) in self.automaton.edges[state[self.phase] as usize].iter().enumerate() {
            if self.stepper.interpreter.holds(&edge.guard, state, &self.moves)? {
                self.edges.push(at);
            }
        }
        for (label, action) in self.formula.fairness.iter().enumerate() {
            let is_enabled = self.stepper.interpreter.holds(&action.enabled, state, &self.moves)?;
            if action.is_strong {
                self.standing.set(labels + label, is_enabled);
            } else {
                self.standing.set(label, !is_enabled);
            }
        }
        let steps = self.edges.len() * self.choices();
        self.work = self.work.saturating_sub((state.len() + steps * (2 + state.len() / 32)) as u64);
        Ok(steps)
    }

    /// A dead marking has one move, which changes nothing.
    fn choices(&self) -> usize {
        self.moves.len().max(usize::from(self.moves.is_dead()))
    }

    /// The automaton's edge and the move of a step. `turn` rotates the moves.
    fn parts(
        &self,
        step: usize,
        turn: usize,
    ) -> (&'a crate::logic::automaton::Edge, Option<usize>) {
        let edge = &self.automaton.edges[self.store.current[self.phase] as usize]
            [self.edges[step / self.choices()]];
        (edge, (!self.moves.is_empty()).then(|| (step + turn) % self.moves.len()))
    }

    /// The number of a step's target, and whether it is new. It is stored only if `stores`.
    fn target(
        &mut self,
        step: usize,
        turn: usize,
        stores: bool,
    ) -> Result<Option<(u32, bool)>, Stop> {
        let (edge, choice) = self.parts(step, turn);
        self.changes.clear();
        self.changes.extend(choice.map_or(&[][..], |at| self.moves.get(at).1));
        self.changes.push((self.phase, edge.target as u32));
        if !stores {
            return Ok(self.store.find(&self.changes).map(|number| (number, false)));
        }
        let mut found = None;
        self.store.insert(
            || std::iter::once(&self.changes[..]),
            &self.stepper.interpreter.budget,
            |number, is_new| found = Some((number, is_new)),
        )?;
        Ok(found)
    }

    /// The labels of a step, added to `labels`.
    fn label(
        &mut self,
        step: usize,
        turn: usize,
        mut labels: FixedBitSet,
    ) -> Result<FixedBitSet, Stop> {
        let (edge, choice) = self.parts(step, turn);
        let fairness = &self.formula.fairness;
        labels.extend(edge.marks.ones().map(|mark| fairness.len() + mark));
        for (label, action) in fairness.iter().enumerate() {
            if let Some(at) = choice
                && self.stepper.is_action(action, &self.store.current, self.moves.get(at))?
            {
                labels.insert(label);
            }
        }
        Ok(labels)
    }

    fn is_accepting(&self, inside: &FixedBitSet) -> bool {
        let is_spared = |label: usize| {
            self.formula.fairness.get(label).is_some_and(|action| action.is_strong)
                && !inside.contains(self.labels() + label)
        };
        (0..self.labels()).all(|label| inside.contains(label) || is_spared(label))
    }

    /// Joins the components on the cycle that a step back to `target` closes, and says if that accepts.
    fn merge(&self, roots: &mut Vec<Root>, target: u32, mut labels: FixedBitSet) -> bool {
        while let Some(root) = roots.pop_if(|root| root.state > target) {
            labels.union_with(&root.inside);
            labels.union_with(&root.entered_by);
        }
        roots.last_mut().is_some_and(|root| {
            root.inside.union_with(&labels);
            self.is_accepting(&root.inside)
        })
    }

    /// `seed` varies the order of the moves. With `insists`, a bad prefix is followed for a while to a loop.
    fn search(&mut self, seed: u64, insists: bool) -> Result<End, Stop> {
        let none = FixedBitSet::with_capacity(self.standing.len());
        let mut roots = vec![Root { state: 0, entered_by: none.clone(), inside: none.clone() }];
        let mut stack = vec![(0u32, 0)];
        let mut open = vec![0];
        let mut closed = FixedBitSet::new();
        let mut is_doomed = false;
        'states: while let Some((state, taken)) = stack.pop() {
            let steps = self.visit(state)?;
            let turn =
                ((u64::from(state) + 1).wrapping_mul(seed).wrapping_mul(0x9e37_79b9_7f4a_7c15)
                    >> 40) as usize;
            if Some(self.store.current[self.phase] as usize) == self.automaton.doomed && !is_doomed
            {
                is_doomed = true;
                self.work = if insists { SHORTENING as u64 } else { 0 };
            }
            if self.work == 0 {
                return Ok(if is_doomed { End::Violation } else { End::OutOfWork });
            }
            // Steps back are looked at before any step down, since they may end the search.
            for (step, stores) in (0..if taken == 0 { steps } else { 0 })
                .map(|step| (step, false))
                .chain((taken..steps).map(|step| (step, true)))
            {
                let Some((target, is_new)) = self
                    .target(step, turn, stores)?
                    .filter(|(target, _)| !closed.contains(*target as usize))
                else {
                    continue;
                };
                let labels = self.label(step, turn, self.standing.clone())?;
                if is_new {
                    roots.push(Root { state: target, entered_by: labels, inside: none.clone() });
                    open.push(target);
                    stack.extend([(state, step + 1), (target, 0)]);
                    continue 'states;
                } else if self.merge(&mut roots, target, labels) {
                    return Ok(End::Violation);
                }
            }
            if roots.pop_if(|root| root.state == state).is_some() {
                while let Some(member) = open.pop_if(|member| *member >= state) {
                    closed.grow_and_insert(member as usize);
                }
            }
        }
        Ok(if is_doomed { End::Violation } else { End::Exhausted })
    }

    /// Stores the states nearest to the start.
    fn widen(&mut self) -> Result<(), Stop> {
        self.work = SHORTENING as u64;
        let mut near = indexmap::IndexSet::from([0]);
        for at in 0.. {
            let Some(state) = near.get_index(at).copied().filter(|_| self.work > 0) else { break };
            for step in 0..self.visit(state)? {
                near.extend(self.target(step, 0, true)?.map(|(number, _)| number));
            }
        }
        Ok(())
    }

    fn steps(&mut self) -> Result<Steps, Stop> {
        let mut all = Steps::new(self.store.len(), self.labels());
        let none = FixedBitSet::with_capacity(self.labels());
        for state in 0..self.store.len() as u32 {
            let steps = self.visit(state)?;
            all.begin(self.moves.is_empty());
            for step in 0..steps {
                let target = self.target(step, 0, false)?.map(|(number, _)| number);
                all.add(target, self.label(step, 0, none.clone())?.ones());
            }
        }
        Ok(all.finish())
    }

    /// Whether the formula holds, unless the work runs out first. `violated` is called as soon as
    /// that is known, before a path is sought.
    pub(crate) fn decide(
        mut self,
        seed: u64,
        wants_path: bool,
        violated: impl FnOnce(),
    ) -> Result<Option<Decision>, Stop> {
        let end = self.search(seed, wants_path)?;
        match end {
            End::OutOfWork => return Ok(None),
            End::Exhausted if !self.formula.has_strong_fairness() => {
                return Ok(Some(Decision::bare(true)));
            }
            End::Violation if !wants_path => return Ok(Some(Decision::bare(false))),
            End::Violation => {
                violated();
                self.widen()?;
            }
            End::Exhausted => {}
        }
        let steps = self.steps()?;
        let fairness = &self.formula.fairness;
        let labels = self.labels();
        let graph = &mut Explored {
            stepper: self.stepper,
            store: &mut self.store,
            steps: &steps,
            fairness,
        };
        let all = graph.all();
        let mut walk = Walk::from(0);
        let duties = cycles::duties(graph, fairness, fairness.len()..labels, &all)?;
        match (cycles::core(graph, &duties, &all)?, self.automaton.doomed) {
            (core, _) if !core.is_clear() => cycles::lasso(graph, &duties, &mut walk, &all, &core)?,
            (_, Some(doomed)) if end == End::Violation => {
                let doomed = graph
                    .select(&all, &Condition::range(self.phase, doomed as u32, doomed as u32))?;
                graph.walk(&mut walk, &doomed, &all)?;
                // The automaton takes the last step only to read the marking before it.
                walk.points.truncate(walk.steps().max(1));
            }
            _ => return Ok(Some(Decision::bare(end == End::Exhausted))),
        }
        Ok(Some(Decision { path: Some(graph.path(&walk)?), ..Decision::bare(false) }))
    }
}
