//! LTL on the fly: a depth-first search of the product with the automaton that stops at the first
//! accepting component (Couvreur). The automaton's state is one more slot.
//!
//! The search's own lasso is long, so a short one is then sought among the states that it stored and
//! those near the start. That second stage also settles strong fairness where the first cannot.

use budget::Stop;
use fixedbitset::FixedBitSet;

use super::ample::Ample;
use super::graph::Explored;
use super::labels::{Labeller, Labels};
use super::steps::Steps;
use super::store::Store;
use crate::logic::automaton::{Automaton, Edge};
use crate::logic::{Compiled, Decision, Graph, Markings, Walk, cycles};
use crate::lower::{Condition, Moves, SlotId, Stepper};

/// Slots read in looking round the start for a short lasso, and in looking for any after a bad prefix.
const SHORTENING: usize = 1_000_000;

/// The net and the automaton in step, as far as they are explored.
///
/// The labels of a step are those of the assumptions and then the automaton's marks. In the
/// depth-first search, the strong assumptions that are enabled at its source come after those.
pub(crate) struct Product<'a> {
    stepper: &'a mut Stepper,
    formula: &'a Compiled,
    automaton: &'a Automaton,
    /// For each state of the automaton, the edges that were not known to be useless at the start.
    useful: Vec<Vec<usize>>,
    ample: Option<Ample>,
    labeller: Labeller<'a>,
    weak: FixedBitSet,
    strong: Vec<usize>,
    store: Store,
    phase: SlotId,
    /// From the current state.
    ways: Ways,
    changes: Vec<(SlotId, u32)>,
    /// Slots that may still be read.
    work: u64,
}

/// All that it takes to tell the steps from one state.
#[derive(Default)]
struct Ways {
    moves: Moves,
    /// The automaton's edges whose guards hold.
    edges: Vec<usize>,
    labels: Labels,
}

/// A state on the path of the depth-first search.
struct Frame {
    state: u32,
    /// Nothing until the state has been looked at.
    rest: Option<Rest>,
    /// How often it has been left for a new state.
    departures: u32,
    /// Kept once the search has come back to it a few times, so that many steps cost no more than their number.
    ways: Option<Box<Ways>>,
}

/// The steps from a state that are still to be taken.
#[derive(Clone, Copy)]
struct Rest {
    next: u32,
    end: u32,
    /// Which of the first few have been taken out of turn.
    taken: u32,
}

impl Rest {
    /// Moves on to the next step that is left, and says whether there is one.
    fn has_more(&mut self) -> bool {
        while self.next < u32::BITS && self.taken >> self.next & 1 == 1 {
            self.next += 1;
        }
        self.next < self.end
    }
}

/// The first state of a component that is still open.
#[derive(Default)]
struct Root {
    state: u32,
    entered_by: FixedBitSet,
    inside: FixedBitSet,
}

/// A stack of roots that keeps the memory of those that it has dropped.
#[derive(Default)]
struct Roots {
    all: Vec<Root>,
    len: usize,
}

impl Roots {
    fn push(&mut self, state: u32, entered_by: &FixedBitSet) {
        self.len += 1;
        self.all.resize_with(self.all.len().max(self.len), Root::default);
        let root = &mut self.all[self.len - 1];
        root.state = state;
        root.entered_by.clone_from(entered_by);
        root.inside.clear();
    }

    fn top(&mut self) -> &mut Root {
        &mut self.all[self.len - 1]
    }

    /// Joins the components on the cycle that a step back to `target` closes, and gives the labels inside.
    fn merge(&mut self, target: u32, labels: &mut FixedBitSet) -> &FixedBitSet {
        while self.top().state > target {
            labels.union_with(&self.top().inside);
            labels.union_with(&self.top().entered_by);
            self.len -= 1;
        }
        let inside = &mut self.top().inside;
        inside.union_with(labels);
        inside
    }
}

/// How the depth-first search ended.
#[derive(PartialEq)]
enum End {
    Exhausted,
    Violation,
    OutOfWork,
}

impl<'a> Product<'a> {
    pub(super) fn new(
        stepper: &'a mut Stepper,
        formula: &'a Compiled,
        automaton: &'a Automaton,
        ample: Option<Ample>,
        work: u64,
    ) -> Self {
        let mut initial = stepper.interpreter.lowered.initial.clone();
        let phase = initial.push(0);
        let fairness = &formula.fairness;
        let (strong, weak): (Vec<_>, Vec<_>) =
            (0..fairness.len()).partition(|at| fairness[*at].is_strong);
        let useful =
            |edges: &Vec<Edge>| (0..edges.len()).filter(|at| !edges[*at].is_useless()).collect();
        Product {
            useful: automaton.edges.iter().map(useful).collect(),
            ample,
            labeller: Labeller::new(&stepper.interpreter.lowered, fairness),
            stepper,
            formula,
            automaton,
            weak: weak.into_iter().collect(),
            strong,
            store: Store::new(&initial),
            phase,
            ways: Ways::default(),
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
        let Ways { moves, edges, labels } = &mut self.ways;
        self.stepper.moves(state, moves)?;
        edges.clear();
        let phase = state[self.phase] as usize;
        for at in &self.useful[phase] {
            if self.stepper.interpreter.holds(
                &self.automaton.edges[phase][*at].guard,
                state,
                moves,
            )? {
                edges.push(*at);
            }
        }
        if let Some(ample) = self.ample.as_mut().filter(|_| !edges.is_empty()) {
            ample.narrow(state, moves);
        }
        self.labeller.label(self.stepper, state, moves, labels)?;
        let steps = self.steps_from_here();
        self.work = self.work.saturating_sub((state.len() + steps * (2 + state.len() / 32)) as u64);
        Ok(steps)
    }

    fn steps_from_here(&self) -> usize {
        self.ways.edges.len() * self.choices()
    }

    /// A dead marking has one move, which changes nothing.
    fn choices(&self) -> usize {
        self.ways.moves.len().max(usize::from(self.ways.moves.is_dead()))
    }

    /// The automaton's edge and the move of a step. `turn` rotates the moves.
    fn parts(&self, step: usize, turn: usize) -> (&'a Edge, Option<usize>) {
        let Ways { moves, edges, .. } = &self.ways;
        let edge = &self.automaton.edges[self.store.current[self.phase] as usize]
            [edges[step / self.choices()]];
        (edge, (!moves.is_empty()).then(|| (step + turn) % moves.len()))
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
        self.changes.extend(choice.map_or(&[][..], |at| self.ways.moves.get(at).1));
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

    /// Adds the labels of a step to a set.
    fn label(&self, step: usize, turn: usize, labels: &mut FixedBitSet) {
        let (edge, choice) = self.parts(step, turn);
        labels.extend(edge.marks.ones().map(|mark| self.formula.fairness.len() + mark));
        if let Some(at) = choice {
            self.ways.labels.add_move(at, labels);
        }
    }

    /// Overwrites a set with the labels of a step for the depth-first search.
    fn label_with_standing(&self, step: usize, turn: usize, labels: &mut FixedBitSet) {
        let enabled = &self.ways.labels.enabled;
        labels.clear();
        // A weak assumption is met wherever it is not enabled.
        labels.union_with(&self.weak);
        labels.difference_with(enabled);
        for label in self.strong.iter().filter(|label| enabled.contains(**label)) {
            labels.insert(self.labels() + label);
        }
        self.label(step, turn, labels);
    }

    fn is_accepting(&self, inside: &FixedBitSet) -> bool {
        let assumptions = self.formula.fairness.len();
        let is_met =
            |label: &usize| inside.contains(*label) || !inside.contains(self.labels() + label);
        (assumptions..self.labels()).all(|mark| inside.contains(mark))
            && self.weak.is_subset(inside)
            && self.strong.iter().all(is_met)
    }

    /// `seed` varies the order of the moves. With `insists`, a bad prefix is followed for a while to a loop.
    fn search(&mut self, seed: u64, insists: bool) -> Result<End, Stop> {
        let mut labels = FixedBitSet::with_capacity(self.labels() + self.formula.fairness.len());
        let mut roots = Roots::default();
        roots.push(0, &labels);
        let mut path = vec![Frame { state: 0, rest: None, departures: 0, ways: None }];
        let mut open = vec![0];
        let mut closed = FixedBitSet::new();
        let mut is_doomed = false;
        'states: while let Some(Frame { state, rest, departures, ways }) = path.pop() {
            let is_finished = rest.is_some_and(|mut rest| !rest.has_more());
            match ways {
                _ if is_finished => {}
                Some(ways) => {
                    self.store.visit(state);
                    self.ways = *ways;
                }
                None => _ = self.visit(state)?,
            }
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
            let end = self.steps_from_here() as u32;
            let mut back = 0..if rest.is_none() { end } else { 0 };
            let mut rest = rest.unwrap_or(Rest { next: 0, end, taken: 0 });
            loop {
                let (step, stores) = match back.next() {
                    Some(step) => (step, false),
                    None if rest.has_more() => (rest.next, true),
                    None => break,
                };
                rest.next += u32::from(stores);
                let Some((target, is_new)) = self.target(step as usize, turn, stores)? else {
                    continue;
                };
                rest.taken |= 1u32.unbounded_shl(step);
                if closed.contains(target as usize) {
                    continue;
                }
                self.label_with_standing(step as usize, turn, &mut labels);
                if is_new {
                    roots.push(target, &labels);
                    open.push(target);
                    let ways = (departures >= 2 && rest.has_more())
                        .then(|| Box::new(std::mem::take(&mut self.ways)));
                    path.push(Frame { state, rest: Some(rest), departures: departures + 1, ways });
                    path.push(Frame { state: target, rest: None, departures: 0, ways: None });
                    continue 'states;
                }
                if self.is_accepting(roots.merge(target, &mut labels)) {
                    return Ok(End::Violation);
                }
            }
            if roots.top().state == state {
                roots.len -= 1;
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
        let mut all = Steps::new(self.store.len());
        let mut labels = FixedBitSet::with_capacity(self.labels());
        for state in 0..self.store.len() as u32 {
            let steps = self.visit(state)?;
            all.begin(self.ways.moves.is_empty(), &self.ways.labels.enabled);
            for step in 0..steps {
                let target = self.target(step, 0, false)?.map(|(number, _)| number);
                labels.clear();
                self.label(step, 0, &mut labels);
                all.add(target, &labels);
            }
        }
        all.finish(&self.stepper.interpreter.budget)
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
