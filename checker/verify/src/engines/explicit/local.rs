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
use crate::lower::{Condition, Effect, EventId, Interpreter, Moves, Outlook, Stepper};

/// States that an outermost search may visit in the first round. Each round has thrice as many.
const FIRST_ALLOWANCE: u64 = 300;
const ROUNDS: u32 = 11;
/// Successors that are compared. The others are tried after them.
const MOST_RANKED: usize = 64;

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
    /// On a net whose events are fixed effects. There a successor is stored only when it is tried.
    outlook: Option<&'l mut Outlook>,
    /// The work after which the outlook may be consulted again.
    next_look: u64,
    /// By how much the allowance shrinks with each nested search.
    shrinking: u64,
}

/// A state on the path of a search.
struct Frame {
    /// Nothing above the first state.
    state: Option<u32>,
    /// What [`Local::target`] makes states of.
    untried: Vec<u32>,
    /// Its position among the open states, and the least position that it is known to reach.
    position: usize,
    lowest: usize,
}

/// Tries each open CTL goal without fairness, in each style of search, round after round.
pub(crate) fn decide_locally(stepper: &mut Stepper, board: &Board) -> Result<(), Stop> {
    let lowered = stepper.interpreter.lowered.clone();
    let mut outlook = lowered.is_plain().then(|| Outlook::new(&lowered));
    let mut decided = Vec::new();
    for round in 0..ROUNDS {
        for (style, (id, goal)) in STYLES
            .into_iter()
            .flat_map(|style| board.agenda.open_goals().map(move |open| (style, open)))
        {
            let Goal::Ctl(formula) = goal else { continue };
            if formula.fairness.is_empty()
                && !decided.contains(&id)
                && let Some(holds) = Local::new(stepper, outlook.as_mut(), formula, round, style)
                    .value((0, true), 0, FIRST_ALLOWANCE * 3u64.pow(round))?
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
    fn new(
        stepper: &'l mut Stepper,
        outlook: Option<&'l mut Outlook>,
        formula: &'l Compiled,
        round: u32,
        style: Style,
    ) -> Self {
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
            outlook,
            next_look: 0,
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
        if let Some(constant) =
            self.constants[at].or(part.initially.get().copied().filter(|_| state == 0))
        {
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
                None => match self.search(at, &quest, state, allowance)? {
                    None => self.look_ahead(at, state),
                    succeeds => succeeds,
                },
            };
            let value = succeeds.map(|succeeds| succeeds != quest.is_negated);
            if let (0, Some(value)) = (state, value) {
                part.initially.get_or_init(|| value);
            }
            Ok(value.map(|value| value == wanted))
        } else {
            let mut ways = self.formula.alternatives((at, wanted));
            ways.sort_by_key(|claims| {
                claims.iter().any(|(part, _)| self.formula.parts[*part].condition.is_none())
            });
            combine(ways.iter().map(|claims| self.all(claims, state, allowance)), false)
        }
    }

    /// Notes the quests that what can never happen again settles in a state, and gives that of one.
    fn look_ahead(&mut self, at: usize, state: u32) -> Option<bool> {
        let outlook = self.outlook.as_mut().filter(|_| self.work >= self.next_look)?;
        self.next_look = self.work + 16 + outlook.cost / 64 + self.formula.parts.len() as u64;
        self.store.visit(state);
        outlook.look(&self.store.current, None);
        let constants = self.formula.constants_given(&mut |atom| outlook.constant(atom));
        for ((part, known), value) in self.formula.parts.iter().zip(&mut self.known).zip(constants)
        {
            if let (Some(quest), Some(value)) = (quest(part.kind, &part.children), value) {
                known.insert(state, value != quest.is_negated);
            }
        }
        self.known[at].get(&state).copied()
    }

    /// The state that one of the successors of `source` stands for.
    fn target(&mut self, source: u32, successor: u32) -> Result<u32, Stop> {
        if self.outlook.is_none() {
            return Ok(successor);
        }
        self.store.visit(source);
        let Interpreter { lowered, budget, .. } = &self.stepper.interpreter;
        let effects = lowered.events[EventId::from_raw(successor)].effects.iter();
        let after = |effect: &Effect| {
            (effect.slot, self.store.current[effect.slot].wrapping_add_signed(effect.delta))
        };
        let changes = Vec::from_iter(effects.map(after));
        let mut target = source;
        self.store.insert(|| std::iter::once(&changes[..]), budget, |number, _| target = number)?;
        Ok(target)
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
        if self.outlook.is_some() {
            all.extend(self.moves.enabled().map(|event| (0, event.raw())));
        } else {
            let changes = || self.moves.iter().map(|(_, changes)| changes);
            self.store.insert(changes, &budget, |next, _| all.push((0, next)))?;
        }
        let claims = if quest.goal.is_empty() { quest.hold.as_slice() } else { &quest.goal };
        let mut sample = SAMPLE;
        let first = self.random.usize(..all.len().max(1));
        for at in (first..all.len()).chain(0..first).take(MOST_RANKED) {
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
        all.rotate_left(first);
        let ranked = all.len().min(MOST_RANKED);
        all[..ranked].sort_unstable();
        all.reverse();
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
            if self.work > deadline {
                return Ok(None);
            }
            let next = self.target(state, next)?;
            self.all(&quest.goal, next, allowance / 2)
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
        let mut path =
            vec![Frame { state: None, untried: vec![start], position: usize::MAX, lowest: 0 }];
        // The position of each state that was met, while it is open.
        let mut open = Vec::new();
        let mut positions = FxHashMap::<u32, Option<usize>>::default();
        let mut is_certain = true;
        while let Some(frame) = path.last_mut() {
            let Some(next) = frame.untried.pop() else {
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
            let state = frame.state.map_or(Ok(next), |source| self.target(source, next))?;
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
                    path.push(Frame {
                        state: Some(state),
                        untried,
                        position: open.len(),
                        lowest: open.len(),
                    });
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
