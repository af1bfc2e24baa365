//! CTL on the fly: depth-first searches that look only at the states that the answer needs.
//!
//! Each search has an allowance, a part of that of the search round it. One that runs out gives no
//! value, which the formula may do without. Fairness is left to the other engines.

use budget::Stop;
use fastrand::Rng;
use rustc_hash::FxHashMap;

use super::store::Store;
use crate::engines::agenda::{Board, Finding, Goal};
use crate::engines::distance::{SAMPLE, distance_after, scatter};
use crate::logic::claims::{Claim, Quest, quest};
use crate::logic::{Compiled, Decision};
use crate::lower::{Condition, Moves, Stepper};

/// States that an outermost search may visit in the first round. Each round has thrice as many.
const FIRST_ALLOWANCE: u64 = 300;
const ROUNDS: u32 = 11;

const STYLES: [Style; 3] = [Style::Guided, Style::Uniform, Style::Biased];

/// Which successor is tried first.
#[derive(Clone, Copy)]
enum Style {
    Uniform,
    /// Each search likes some events much more than others.
    Biased,
    /// The nearest to what the search is after.
    Guided,
}

struct Local<'l> {
    stepper: &'l mut Stepper,
    formula: &'l Compiled,
    store: Store,
    moves: Moves,
    random: Rng,
    /// For each part, its value if that is the same in all reachable states.
    constants: Vec<Option<bool>>,
    /// For each part with a quest, the states from which it is known to succeed or fail.
    known: Vec<FxHashMap<u32, bool>>,
    /// For each part, the markings in which it is likely to be false and to be true.
    aims: Vec<[Condition; 2]>,
    style: Style,
    work: u64,
    /// By how much the allowance shrinks with each nested search.
    shrinking: u64,
}

/// A state on the path of a search.
struct Frame {
    untried: Vec<u32>,
    /// Its position among the open states, and the least position that it is known to reach.
    position: usize,
    lowest: usize,
}

/// Tries each open CTL goal without fairness, in each style of search, round after round.
pub(crate) fn decide_locally(stepper: &mut Stepper, board: &Board) -> Result<(), Stop> {
    let mut decided = Vec::new();
    for round in 0..ROUNDS {
        for (style, (id, goal)) in STYLES
            .into_iter()
            .flat_map(|style| board.agenda.open_goals().map(move |open| (style, open)))
        {
            let Goal::Ctl(formula) = goal else { continue };
            if formula.fairness.is_empty()
                && !decided.contains(&id)
                && let Some(holds) = Local::new(stepper, formula, round, style).value(
                    (0, true),
                    0,
                    FIRST_ALLOWANCE * 3u64.pow(round),
                )?
            {
                decided.push(id);
                board.offer(id, Finding::Decided(Decision::bare(holds)));
            }
        }
    }
    Ok(())
}

/// "And" if `unit` is true, or else "or", where a value may be missing.
fn combine<E>(
    values: impl Iterator<Item = Result<Option<bool>, E>>,
    unit: bool,
) -> Result<Option<bool>, E> {
    let mut result = Some(unit);
    for value in values {
        match value? {
            Some(value) if value != unit => return Ok(Some(value)),
            value => result = result.and(value),
        }
    }
    Ok(result)
}

impl<'l> Local<'l> {
    fn new(stepper: &'l mut Stepper, formula: &'l Compiled, round: u32, style: Style) -> Self {
        Local {
            store: Store::new(&stepper.interpreter.lowered.initial),
            stepper,
            formula,
            moves: Moves::default(),
            random: Rng::with_seed(round.into()),
            constants: formula.constants(),
            aims: formula.aims(),
            style,
            known: vec![FxHashMap::default(); formula.parts.len()],
            work: 0,
            shrinking: if round.is_multiple_of(2) { 2 } else { 24 },
        }
    }

    fn value(
        &mut self,
        (at, wanted): Claim,
        state: u32,
        allowance: u64,
    ) -> Result<Option<bool>, Stop> {
        let part = &self.formula.parts[at];
        if let Some(constant) = self.constants[at] {
            Ok(Some(constant == wanted))
        } else if let Some(condition) = &part.condition {
            self.store.visit(state);
            if part.needs_moves {
                self.stepper.moves(&self.store.current, &mut self.moves)?;
            }
            Ok(Some(
                self.stepper.interpreter.holds(condition, &self.store.current, &self.moves)?
                    == wanted,
            ))
        } else if let Some(quest) = quest(part.kind, &part.children) {
            let succeeds = match self.known[at].get(&state) {
                Some(known) => Some(*known),
                None if quest.is_step => self.step(at, &quest, state, allowance)?,
                None => self.search(at, &quest, state, allowance)?,
            };
            Ok(succeeds.map(|succeeds| (succeeds != quest.is_negated) == wanted))
        } else {
            let mut ways = self.formula.alternatives((at, wanted));
            ways.sort_by_key(|claims| {
                claims.iter().any(|(part, _)| self.formula.parts[*part].condition.is_none())
            });
            combine(ways.iter().map(|claims| self.all(claims, state, allowance)), false)
        }
    }

    /// The claims that need no search come first.
    fn all(&mut self, claims: &[Claim], state: u32, allowance: u64) -> Result<Option<bool>, Stop> {
        let parts = &self.formula.parts;
        let those = |is_temporal| {
            claims.iter().filter(move |(part, _)| parts[*part].condition.is_none() == is_temporal)
        };
        combine(
            those(false).chain(those(true)).map(|claim| self.value(*claim, state, allowance)),
            true,
        )
    }

    /// The one to try first comes last. `seed` says which events are liked.
    fn successors(&mut self, state: u32, quest: &Quest, seed: u64) -> Result<Vec<u32>, Stop> {
        let budget = self.stepper.interpreter.budget.clone();
        let mut all = Vec::new();
        budget.poll()?;
        budget.reserve(0, self.store.bytes())?;
        self.work += 1;
        self.store.visit(state);
        self.stepper.moves(&self.store.current, &mut self.moves)?;
        self.store.insert(
            || self.moves.iter().map(|(_, changes)| changes),
            &budget,
            |next, _| all.push((0, next)),
        )?;
        let claims = if quest.goal.is_empty() { quest.hold.as_slice() } else { &quest.goal };
        let mut sample = SAMPLE;
        let first = self.random.usize(..all.len().max(1));
        for at in (first..all.len()).chain(0..first) {
            let (event, changes) = self.moves.get(at);
            let dislike = match self.style {
                Style::Uniform => 0,
                Style::Biased => scatter(seed ^ u64::from(event.raw())) >> 60,
                Style::Guided if sample == 0 => u64::from(u32::MAX),
                Style::Guided => {
                    sample -= 1;
                    let aims =
                        claims.iter().map(|(part, wanted)| &self.aims[*part][usize::from(*wanted)]);
                    aims.map(|aim| distance_after(aim, &mut self.store.current, changes))
                        .fold(0, u64::saturating_add)
                }
            };
            all[at].0 = dislike.min(1 << 40) << 16 | self.random.u64(..1 << 17);
        }
        all.sort_unstable_by(|a, b| b.cmp(a));
        Ok(all.into_iter().map(|(_, next)| next).collect())
    }

    fn step(
        &mut self,
        at: usize,
        quest: &Quest,
        state: u32,
        allowance: u64,
    ) -> Result<Option<bool>, Stop> {
        let deadline = self.work + allowance;
        let all = self.successors(state, quest, 0)?;
        let each = all.into_iter().rev().map(|next| {
            if self.work > deadline { Ok(None) } else { self.all(&quest.goal, next, allowance / 2) }
        });
        let value = combine(each, false)?;
        self.known[at].extend(value.map(|value| (state, value)));
        Ok(value)
    }

    /// Tarjan's algorithm. Every open state reaches the path, so all succeed together; a component
    /// that is closed has failed, unless some value was missing.
    fn search(
        &mut self,
        at: usize,
        quest: &Quest,
        start: u32,
        allowance: u64,
    ) -> Result<Option<bool>, Stop> {
        let deadline = self.work + allowance;
        let inner = allowance / self.shrinking;
        let seed = self.random.u64(..);
        let mut path = vec![Frame { untried: vec![start], position: usize::MAX, lowest: 0 }];
        // The position of each state that was met, while it is open.
        let mut open = Vec::new();
        let mut positions = FxHashMap::<u32, Option<usize>>::default();
        let mut is_certain = true;
        while let Some(frame) = path.last_mut() {
            let Some(state) = frame.untried.pop() else {
                let Frame { position, lowest, .. } = *frame;
                path.pop();
                if let Some(parent) = path.last_mut() {
                    parent.lowest = parent.lowest.min(lowest);
                }
                for closed in open.drain(if lowest == position { position } else { open.len() }..) {
                    positions.insert(closed, None);
                    if is_certain {
                        self.known[at].insert(closed, false);
                    }
                }
                continue;
            };
            let succeeds = match (self.known[at].get(&state), positions.get(&state)) {
                (Some(known), _) => *known,
                (_, Some(position)) => {
                    frame.lowest = frame.lowest.min(position.unwrap_or(usize::MAX));
                    quest.may_last && position.is_some()
                }
                _ if self.work > deadline => return Ok(None),
                _ => {
                    let ends = if quest.goal.is_empty() {
                        Some(false)
                    } else {
                        self.all(&quest.goal, state, inner)?
                    };
                    let holds = if ends == Some(true) {
                        Some(false)
                    } else {
                        self.all(quest.hold.as_slice(), state, inner)?
                    };
                    is_certain &= ends.is_some() && holds.is_some();
                    let goes_on = holds == Some(true);
                    let untried =
                        if goes_on { self.successors(state, quest, seed)? } else { Vec::new() };
                    let is_last = goes_on && untried.is_empty();
                    positions.insert(state, Some(open.len()));
                    path.push(Frame { untried, position: open.len(), lowest: open.len() });
                    open.push(state);
                    ends == Some(true) || (is_last && quest.may_last)
                }
            };
            if succeeds {
                self.known[at].extend(open.into_iter().map(|state| (state, true)));
                return Ok(Some(true));
            }
        }
        Ok(is_certain.then_some(false))
    }
}
