//! Walks on any net, by its stepper. Each has a style of its own, and they grow longer.

use budget::Stop;
use fastrand::Rng;
use index_vec::{IndexVec, index_vec};

use super::LONGEST_TRACE;
use super::trail::Trail;
use crate::engines::agenda::{Board, Finding, Goal, GoalId};
use crate::engines::distance::{SAMPLE, distance_after, scatter};
use crate::lower::{Condition, EventId, Moves, State, Stepper};

const SHORTEST_WALK: usize = 64;
const LONGEST_WALK: usize = 1 << 20;

/// Where a goal is met, and for a maximum the ceiling that it has there.
type Target = (GoalId, Condition, Option<i64>);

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
pub(super) struct Walker<'b> {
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
    pub(super) fn new(stepper: Stepper, board: &'b Board, is_alone: bool) -> Self {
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
    pub(super) fn run(&mut self) -> Result<(), Stop> {
        let longest = if self.board.agenda.wants_paths { LONGEST_TRACE } else { LONGEST_WALK };
        for number in 1usize.. {
            let open = self.board.agenda.open_goals();
            let targets = Vec::from_iter(open.filter_map(|(id, goal)| match goal {
                Goal::Reach(target) => Some((id, target.clone(), None)),
                Goal::Maximum(quantity, bounds) => {
                    let ceiling = bounds.ceiling();
                    (ceiling < i64::MAX).then(|| (id, quantity.at_least(ceiling), Some(ceiling)))
                }
                _ => None,
            }));
            let Some((_, guide, _)) = self.random.choice(&targets) else { break };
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

    fn walk(&mut self, targets: &[Target], style: Style, length: usize) -> Result<(), Stop> {
        let mut state = self.stepper.interpreter.lowered.initial.clone();
        let mut trail = Trail::new();
        let mut last = None;
        for _ in 0..length {
            self.stepper.interpreter.budget.poll()?;
            self.stepper.moves(&state, &mut self.moves)?;
            for (id, target, ceiling) in
                targets.iter().filter(|(id, ..)| self.board.agenda.is_open(*id))
            {
                if trail.len() < self.found[*id]
                    && self.stepper.interpreter.holds(target, &state, &self.moves)?
                {
                    self.found[*id] = trail.len();
                    let path = self.board.agenda.wants_paths.then(|| trail.path());
                    let finding = match ceiling {
                        Some(most) => Finding::Maximum(*most, path),
                        None => Finding::Reached(path),
                    };
                    self.board.submit(*id, finding, self.is_alone);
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
