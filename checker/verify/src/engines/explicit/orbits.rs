//! A search that stores one state for each orbit of a [`Symmetry`].
//!
//! All states of an orbit are equally far from the start, and mean the same for the goals that the
//! symmetry was found for. So targets, maxima and the lengths of shortest traces are those of the
//! whole state space, and a census counts each stored state as often as its orbit has states.
//!
//! For other goals such a search means nothing. It has no steps for CTL, and it is never kept.
//!
//! A wrong symmetry would give a false proof, which has no trace to replay. So before anything is
//! settled some states are permuted, and must behave alike. If one does not, the search is void.

use std::hash::BuildHasher;
use std::sync::Arc;

use budget::{Budget, Stop};
use fastrand::Rng;
use net::TransitionId;
use num_bigint::BigUint;
use rustc_hash::FxBuildHasher;

use super::Search;
use super::sleep::Sleep;
use crate::engines::agenda::{Agenda, Goal};
use crate::engines::situation::Subject;
use crate::lower::symmetry::{Member, Orbits, Symmetry};
use crate::lower::{Moves, State, Stepper};
use crate::trace::Path;

/// How a search stops whose symmetry turns out to be none.
pub(super) const ASYMMETRIC: Stop = Stop::Limit("the net is not as symmetric as it looks");

/// With fewer permutations, to find representatives costs more than it saves.
const LEAST_ORDER: u32 = 4;
/// The same for a net of counters alone, whose moves are cheap and mostly asleep.
const LEAST_PLAIN_ORDER: u32 = 24;
/// One state in so many is audited, but no fewer and no more than the two bounds say.
const AUDITED_SHARE: usize = 32;
const AUDITED: [usize; 2] = [8, 200];
/// Progress is counted up to here, so that a diagram can always be far ahead.
const MOST_PROGRESS: u64 = 1 << 60;

/// All that a search sees of one state.
#[derive(PartialEq)]
struct Behaviour {
    /// The hash of each, since wide states with many successors would fill the memory.
    successors: Vec<(TransitionId, u64)>,
    failing: Vec<TransitionId>,
    /// For each goal that is asked about.
    values: Vec<Option<i64>>,
}

/// A symmetry that preserves the open goals of a search, if there is one that pays.
pub(super) fn symmetry(subject: Subject, agenda: &Agenda, budget: &Budget) -> Option<Symmetry> {
    let Subject { net, lowered, .. } = subject;
    let sources = agenda.sources.as_ref()?;
    let mut claims = Vec::new();
    for (id, goal) in agenda.open_goals() {
        match goal {
            Goal::Ctl(_) => return None,
            Goal::Ltl(..) => {}
            _ => claims.extend(&sources.claims[id]),
        }
    }
    let least = if lowered.is_plain() { LEAST_PLAIN_ORDER } else { LEAST_ORDER };
    Symmetry::find(net, lowered, &claims, sources.opening, budget)
        .filter(|symmetry| symmetry.order >= least.into())
}

/// A number of markings as it is told to the race.
pub(super) fn progress(markings: &BigUint) -> u64 {
    u64::try_from(markings).unwrap_or(u64::MAX).min(MOST_PROGRESS)
}

impl Search {
    /// Makes a new search one of orbits.
    pub(super) fn reduced_by(mut self, symmetry: Symmetry) -> Result<Search, Stop> {
        self.orbits = Some(Orbits::new(Arc::new(symmetry), &self.stepper.interpreter)?);
        self.sleep = Sleep::none();
        Ok(self)
    }

    /// A real run to some state of a stored one's orbit: it takes a move into each orbit on the way.
    pub(super) fn path_through_orbits(&mut self, end: u32) -> Result<Path, Stop> {
        let Search { stepper, store, parents, orbits, .. } = self;
        let orbits = orbits.as_mut().ok_or(ASYMMETRIC)?;
        let back = std::iter::successors(Some(end), |number| Some(parents[*number as usize]));
        let numbers = Vec::from_iter(back.take_while(|number| *number > 0));
        let mut state = store.state(0);
        let mut moves = Moves::default();
        let mut hops = Vec::new();
        'steps: for number in numbers.into_iter().rev() {
            let wanted = store.state(number);
            stepper.moves(&state, &mut moves)?;
            orbits.enter(&state)?;
            for (event, changes) in moves.iter() {
                if *orbits.representative(&state, changes)? == wanted {
                    for (slot, value) in changes {
                        state[*slot] = *value;
                    }
                    hops.push(stepper.describe(event, &state));
                    continue 'steps;
                }
            }
            return Err(ASYMMETRIC);
        }
        Ok(Path { hops, shortest: true, ..Path::default() })
    }

    /// Audits the symmetry, if there is one, on states from all over the store.
    pub(super) fn audit_a_sample(&mut self, agenda: &Agenda) -> Result<(), Stop> {
        let len = self.store.len();
        let size = (len / AUDITED_SHARE).clamp(AUDITED[0], AUDITED[1]);
        for number in (0..len).rev().step_by(len.div_ceil(size)) {
            self.audit(number as u32, agenda)?;
        }
        Ok(())
    }

    /// Fails unless a random permutation of a stored state behaves like it, and is represented by it.
    pub(super) fn audit(&mut self, number: u32, agenda: &Agenda) -> Result<(), Stop> {
        // The first state is an orbit of its own.
        let Some(orbits) = self.orbits.as_mut().filter(|_| number > 0) else { return Ok(()) };
        let shuffle = shuffle(&orbits.symmetry, &mut Rng::with_seed(number.into()));
        let mut permute =
            |state: &mut State| shuffle.iter().try_for_each(|pair| orbits.swap(state, *pair));
        let goals = Vec::from_iter(agenda.open_goals().map(|(_, goal)| goal));
        let stored = self.store.state(number);
        let expected = behaviour(&mut self.stepper, &stored, &goals, &mut permute)?;
        let mut image = stored.clone();
        permute(&mut image)?;
        let found = behaviour(&mut self.stepper, &image, &goals, &mut |_| Ok(()))?;
        orbits.enter(&image)?;
        let is_alike = found == expected && *orbits.representative(&image, &[])? == stored;
        if is_alike { Ok(()) } else { Err(ASYMMETRIC) }
    }
}

/// The swaps that make up a random permutation.
fn shuffle(symmetry: &Symmetry, dice: &mut Rng) -> Vec<[Member; 2]> {
    let mut swaps = Vec::new();
    for class in &symmetry.classes {
        swaps.extend(class.clone().map(|member| [member, dice.usize(member..class.end)]));
    }
    swaps.retain(|[a, b]| a != b);
    swaps
}

/// `permute` is applied to each successor.
fn behaviour(
    stepper: &mut Stepper,
    state: &State,
    goals: &[&Goal],
    permute: &mut dyn FnMut(&mut State) -> Result<(), Stop>,
) -> Result<Behaviour, Stop> {
    let mut moves = Moves::default();
    stepper.moves(state, &mut moves)?;
    let interpreter = &mut stepper.interpreter;
    let mut values = Vec::new();
    for goal in goals {
        values.push(match goal {
            Goal::Reach(target) => Some(interpreter.holds(target, state, &moves)?.into()),
            Goal::Maximum(quantity, _) => interpreter.value(quantity, state, &moves)?,
            Goal::Census(_) | Goal::Ctl(_) | Goal::Ltl(..) => None,
        });
    }
    let events = &interpreter.lowered.events;
    let mut successors = Vec::new();
    for (event, changes) in moves.iter() {
        interpreter.budget.poll()?;
        let mut next = state.clone();
        for (slot, value) in changes {
            next[*slot] = *value;
        }
        permute(&mut next)?;
        successors.push((events[event].transition, FxBuildHasher.hash_one(&next)));
    }
    successors.sort_unstable();
    let mut failing = Vec::from_iter(moves.failing().iter().map(|id| events[*id].transition));
    failing.sort_unstable();
    failing.dedup();
    Ok(Behaviour { successors, failing, values })
}

#[cfg(test)]
mod tests {
    use budget::Limits;
    use index_vec::index_vec;

    use super::*;
    use crate::engines::agenda::Board;
    use crate::engines::explicit::crew::Crew;
    use crate::lower::{Interpreter, Lowered};
    use crate::outcome::Detail;

    fn lower(guard: &str, budget: &Budget) -> (Arc<net::Net>, Arc<Lowered>) {
        let text = format!(
            "colset Proc = index p with 1..4;
            place Idle: Proc = all; place Busy: Proc;
            transition start(x: Proc) {{ take Idle(x); give Busy(x); }}
            transition stop(x: Proc, y: Proc) {{ take Busy(x); read Idle(y); when {guard}; }}"
        );
        let files = vec![("a.tess", &text[..])];
        let program = sema::Workspace::default().program(std::path::Path::new("a.tess"), &files);
        let net = program.build(&Default::default()).net.unwrap();
        let lowered = Lowered::new(&net, &net.hints, budget).unwrap();
        (net, Arc::new(lowered))
    }

    #[test]
    fn the_audit_voids_a_search_under_a_symmetry_that_the_net_lacks() {
        let budget = &Budget::new(Limits::default());
        let (symmetric, its_slots) = lower("x != y", budget);
        for (guard, expected) in [("x != y", Ok(())), ("x < y", Err(ASYMMETRIC))] {
            let symmetry = Symmetry::find(&symmetric, &its_slots, &[], None, budget).unwrap();
            let (net, lowered) = lower(guard, budget);
            let search = Search::new(Interpreter::new(net, lowered, budget.clone()).unwrap());
            let agenda = &Agenda::new(index_vec![Goal::Census(Detail::Markings)], false);
            let board = &Board { agenda, sender: std::sync::mpsc::channel().0, engine: "" };
            let mut search = search.reduced_by(symmetry).unwrap();
            assert_eq!(search.run(Crew::none(), budget, board, u64::MAX), expected);
            assert_eq!(agenda.has(Goal::is_census), expected.is_err());
        }
    }
}
