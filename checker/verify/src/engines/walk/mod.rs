//! Random walks. They prove nothing, and find deep markings that no breadth-first search gets to.
//!
//! Each walk has a style of its own, and walks grow longer. The seed is fixed.

pub(crate) mod declaration;

use budget::Stop;
use fastrand::Rng;
use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

use crate::engines::agenda::{Board, Finding, Goal, GoalId};
use crate::engines::distance::{SAMPLE, distance_after, scatter};
use crate::lower::{Condition, EventId, Moves, SlotId, State, Stepper};
use crate::trace::{Hop, Path};

const SHORTEST_WALK: usize = 64;
const LONGEST_WALK: usize = 1 << 20;
/// A trace is replayed and shown, so a longer one is of no use.
const LONGEST_TRACE: usize = 1 << 14;

#[derive(Clone, Copy)]
enum Style<'g> {
    Uniform,
    /// Fires the same event for as long as it can, which moves many tokens at once.
    Stubborn,
    /// Likes some events much more than others. The seed says which.
    Biased(u64),
    Guided(&'g Condition),
}

/// Walks from the initial marking in search of the open goals' targets.
pub(crate) struct Walker<'b> {
    stepper: Stepper,
    board: &'b Board<'b>,
    random: Rng,
    moves: Moves,
    /// For each goal, the length of the shortest trace so far.
    found: IndexVec<GoalId, usize>,
    /// Whether no other engine will look for a shorter trace.
    is_alone: bool,
}

impl<'b> Walker<'b> {
    pub(crate) fn new(stepper: Stepper, board: &'b Board, is_alone: bool) -> Self {
        let found = index_vec![usize::MAX; board.agenda.goals.len()];
        Walker {
            stepper,
            board,
            random: Rng::with_seed(1),
            moves: Moves::default(),
            found,
            is_alone,
        }
    }

    /// Walks until no marking is left to look for.
    pub(crate) fn run(&mut self) -> Result<(), Stop> {
        let longest = if self.board.agenda.wants_paths { LONGEST_TRACE } else { LONGEST_WALK };
        for number in 1usize.. {
            let open = self.board.agenda.open_goals();
            let targets = Vec::from_iter(open.filter_map(|(id, goal)| match goal {
                Goal::Reach(target) => Some((id, target)),
                Goal::Maximum(_, ceiling) => ceiling.get().map(|(_, target)| (id, target)),
                _ => None,
            }));
            let Some((_, guide)) = self.random.choice(&targets) else { break };
            let style = match self.random.u8(..8) {
                0 => Style::Uniform,
                1 => Style::Stubborn,
                2..5 => Style::Biased(self.random.u64(..)),
                _ => Style::Guided(guide),
            };
            // Each length gets about the same share of the time.
            self.walk(&targets, style, (SHORTEST_WALK << number.trailing_zeros()).min(longest))?;
        }
        Ok(())
    }

    fn walk(
        &mut self,
        targets: &[(GoalId, &Condition)],
        style: Style,
        length: usize,
    ) -> Result<(), Stop> {
        let mut state = self.stepper.interpreter.lowered.initial.clone();
        let mut trail = Trail::new();
        let mut last = None;
        for _ in 0..length {
            self.stepper.interpreter.budget.poll()?;
            self.stepper.moves(&state, &mut self.moves)?;
            for (id, target) in targets.iter().filter(|(id, _)| self.board.agenda.is_open(*id)) {
                if trail.hops.len() < self.found[*id]
                    && self.stepper.interpreter.holds(target, &state, &self.moves)?
                {
                    self.found[*id] = trail.hops.len();
                    let path = self.board.agenda.wants_paths.then(|| trail.path());
                    let finding = match &self.board.agenda.goals[*id] {
                        Goal::Maximum(_, ceiling) if let Some((most, _)) = ceiling.get() => {
                            Finding::Maximum(*most, path)
                        }
                        _ => Finding::Reached(path),
                    };
                    if self.is_alone {
                        self.board.settle(*id, finding)
                    } else {
                        self.board.offer(*id, finding)
                    }
                }
            }
            if self.moves.is_empty() {
                break;
            }
            let choice = self.choose(style, last, &mut state);
            let (event, changes) = self.moves.get(choice);
            for (slot, value) in changes {
                trail.change(*slot, std::mem::replace(&mut state[*slot], *value), *value);
            }
            if self.board.agenda.wants_paths {
                trail.add(self.stepper.describe(event, &state));
            }
            last = Some(event);
        }
        Ok(())
    }

    fn choose(&mut self, style: Style, last: Option<EventId>, state: &mut State) -> usize {
        let moves = &self.moves;
        let any = self.random.usize(..moves.len());
        let all = (0..moves.len()).map(|at| (at + any) % moves.len());
        let choice = match style {
            Style::Uniform => None,
            Style::Stubborn => moves
                .iter()
                .position(|(event, _)| Some(event) == last)
                .filter(|_| self.random.u8(..) > 0),
            Style::Biased(seed) => {
                // The seed also says how strong the likings are.
                let liking = |at: &usize| {
                    (scatter(seed ^ moves.get(*at).0.raw() as u64) >> 56 << (seed % 5))
                        + self.random.u64(..512)
                };
                all.max_by_key(liking)
            }
            Style::Guided(_) if self.random.u8(..16) == 0 => None,
            Style::Guided(target) => all.take(SAMPLE).min_by_key(|at| {
                (distance_after(target, state, moves.get(*at).1), self.random.u16(..))
            }),
        };
        choice.unwrap_or(any)
    }
}

/// The way so far without its loops, which are told by a hash of the state. Replay catches a collision.
struct Trail {
    hops: Vec<(Hop, u64)>,
    hash: u64,
    lengths: FxHashMap<u64, usize>,
}

impl Trail {
    fn new() -> Trail {
        Trail { hops: Vec::new(), hash: 0, lengths: FxHashMap::from_iter([(0, 0)]) }
    }

    fn change(&mut self, slot: SlotId, before: u32, after: u32) {
        for value in [before, after] {
            self.hash ^= scatter(u64::from(slot.raw()) << 32 | u64::from(value));
        }
    }

    fn add(&mut self, hop: Hop) {
        let length = *self.lengths.entry(self.hash).or_insert(self.hops.len() + 1);
        if length > self.hops.len() {
            self.hops.push((hop, self.hash));
        } else {
            for (_, hash) in self.hops.drain(length..) {
                self.lengths.remove(&hash);
            }
        }
    }

    fn path(&self) -> Path {
        Path {
            start: None,
            hops: self.hops.iter().map(|(hop, _)| hop.clone()).collect(),
            loop_start: None,
            shortest: self.hops.is_empty(),
        }
    }
}
