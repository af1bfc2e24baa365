//! A run of stored states, and what a thread finds when it looks at them: their successors, and what
//! they mean for the goals. It needs nothing of the store.

use std::ops::Range;
use std::sync::Arc;

use budget::Stop;
use index_vec::index_vec;

use super::packing::{Misfit, Packed, Packing};
use super::sleep::Asleep;
use crate::engines::agenda::{Agenda, Goal, GoalId};
use crate::lower::symmetry::Orbits;
use crate::lower::{EventId, Interpreter, Moves, State, Stepper};
use crate::outcome::{Census, Detail};

/// The successors of a state that a yield has room for at first.
const USUAL_MOVES: usize = 6;

pub(super) struct Batch {
    pub numbers: Range<usize>,
    pub packing: Arc<Packing>,
    pub words: Vec<u64>,
    /// Whether the successors are wanted.
    pub expands: bool,
    /// For each state, or empty if no event ever sleeps.
    pub asleep: Vec<Asleep>,
}

/// What a batch has given.
pub(super) struct Yield {
    pub numbers: Range<usize>,
    pub packing: Arc<Packing>,
    pub successors: Packed,
    /// For each successor, the number of its source and the event.
    pub steps: Vec<(u32, EventId)>,
    /// If there are any, the successors are void.
    pub misfits: Vec<Misfit>,
    /// For a goal, the first state that is a target, or that has the greatest value, with that value.
    pub records: Vec<(GoalId, Record)>,
    pub counts: Counts,
    /// Slots read.
    pub work: u64,
    /// Why not all states were looked at.
    pub stop: Option<Stop>,
}

#[derive(Clone, Copy)]
pub(super) struct Record {
    pub value: i64,
    pub state: u32,
}

/// The figures of a census over some states, apart from their number. Only a search of orbits
/// counts the markings and arcs in the `census`: those that the states stand for.
#[derive(Default)]
pub(super) struct Counts {
    pub arcs: u64,
    pub census: Census,
}

impl Counts {
    pub(super) fn new(net: &net::Net) -> Counts {
        let bounds = index_vec![0; net.places.len()];
        let fires = index_vec![false; net.transitions.len()];
        Counts { arcs: 0, census: Census { bounds, fires, ..Census::default() } }
    }

    pub(super) fn add(&mut self, more: &Counts) {
        let Counts { arcs, census } = self;
        *arcs += more.arcs;
        census.markings += &more.census.markings;
        census.arcs += &more.census.arcs;
        census.most_of_a_colour = census.most_of_a_colour.max(more.census.most_of_a_colour);
        census.most_in_a_marking = census.most_in_a_marking.max(more.census.most_in_a_marking);
        for (bound, other) in census.bounds.iter_mut().zip(&more.census.bounds) {
            *bound = (*bound).max(*other);
        }
        for (fires, other) in census.fires.iter_mut().zip(&more.census.fires) {
            *fires |= other;
        }
    }

    #[inline]
    fn count(&mut self, interpreter: &Interpreter, state: &State, moves: &Moves, detail: Detail) {
        let lowered = &interpreter.lowered;
        let census = &mut self.census;
        self.arcs += moves.len() as u64;
        if !lowered.has_folded && detail < Detail::Elements {
            census.most_of_a_colour =
                census.most_of_a_colour.max(state.iter().copied().max().unwrap_or(0).into());
            census.most_in_a_marking =
                census.most_in_a_marking.max(state.iter().copied().map(i64::from).sum());
            return;
        }
        let mut total = 0;
        for (place, bound) in census.bounds.iter_mut_enumerated() {
            let mut tokens = 0;
            for slot in lowered.slots_of(place) {
                let own = interpreter.tokens(slot, state[slot]);
                if own > census.most_of_a_colour {
                    census.most_of_a_colour = census
                        .most_of_a_colour
                        .max(interpreter.most_of_a_colour(slot, state[slot]));
                }
                tokens += own;
            }
            *bound = tokens.max(*bound);
            total += tokens;
        }
        census.most_in_a_marking = census.most_in_a_marking.max(total);
        if detail == Detail::Elements {
            for event in moves.enabled() {
                census.fires[lowered.events[event].transition] = true;
            }
        }
    }
}

/// An open goal, with the best state for it so far.
struct Watch<'g> {
    id: GoalId,
    goal: &'g Goal,
    record: Option<Record>,
}

impl Batch {
    pub(super) fn work_through(
        &self,
        stepper: &mut Stepper,
        orbits: Option<&mut Orbits>,
        agenda: &Agenda,
    ) -> Yield {
        let open = agenda.open_goals().filter(|(_, goal)| !goal.is_temporal());
        let mut watches = Vec::from_iter(open.map(|(id, goal)| Watch { id, goal, record: None }));
        let is_counted = watches.iter().any(|watch| watch.goal.is_census());
        let needs_moves = !self.expands && watches.iter().any(|watch| watch.goal.needs_moves());
        let steps = USUAL_MOVES * self.numbers.len();
        let mut found = Yield {
            numbers: self.numbers.clone(),
            packing: self.packing.clone(),
            successors: Packed {
                words: Vec::with_capacity(USUAL_MOVES * self.words.len()),
                hashes: Vec::with_capacity(steps),
            },
            steps: Vec::with_capacity(steps),
            misfits: Vec::new(),
            records: Vec::new(),
            counts: if is_counted {
                Counts::new(&stepper.interpreter.net)
            } else {
                Counts::default()
            },
            work: 0,
            stop: None,
        };
        found.stop =
            self.look_at_each(stepper, orbits, &mut watches, needs_moves, &mut found).err();
        found.records.extend(watches.iter().filter_map(|watch| Some((watch.id, watch.record?))));
        found
    }

    fn look_at_each(
        &self,
        stepper: &mut Stepper,
        mut orbits: Option<&mut Orbits>,
        watches: &mut [Watch],
        needs_moves: bool,
        found: &mut Yield,
    ) -> Result<(), Stop> {
        let mut state = stepper.interpreter.lowered.initial.clone();
        let mut moves = Moves::default();
        let mut before = None;
        for (at, words) in self.words.chunks_exact(self.packing.words()).enumerate() {
            stepper.interpreter.budget.poll()?;
            let number = (self.numbers.start + at) as u32;
            self.packing.unpack(words, before.replace(words), &mut state);
            if needs_moves || self.expands {
                stepper.moves(&state, &mut moves)?;
            }
            for watch in watches.iter_mut() {
                watch.examine(
                    &mut stepper.interpreter,
                    number,
                    (&state, &moves),
                    &mut found.counts,
                )?;
            }
            found.work += (state.len() + moves.len() * (1 + state.len() / 32)) as u64;
            if !self.expands {
                continue;
            }
            if let Some(orbits) = &mut orbits {
                orbits.enter(&state)?;
                let size = if number == 0 { 1u32.into() } else { orbits.size(&state)? };
                found.counts.census.markings += &size;
                found.counts.census.arcs += size * moves.len();
                found.work += (moves.len() * state.len() / 4) as u64;
            }
            let asleep = self.asleep.get(at).copied().unwrap_or_default();
            for (event, changes) in
                moves.iter().filter(|(event, changes)| !changes.is_empty() && !asleep.has(*event))
            {
                let changes = match &mut orbits {
                    Some(orbits) => orbits.redirect(&state, changes)?,
                    None => changes,
                };
                match self.packing.pack_changed(words, changes, &mut found.successors) {
                    Ok(()) => found.steps.push((number, event)),
                    Err(misfit) if found.misfits.last() == Some(&misfit) => {}
                    Err(misfit) => found.misfits.push(misfit),
                }
            }
        }
        Ok(())
    }
}

impl Watch<'_> {
    #[inline]
    fn examine(
        &mut self,
        interpreter: &mut Interpreter,
        number: u32,
        (state, moves): (&State, &Moves),
        counts: &mut Counts,
    ) -> Result<(), Stop> {
        match self.goal {
            Goal::Reach(target) => {
                if self.record.is_none() && interpreter.holds(target, state, moves)? {
                    self.record = Some(Record { value: 0, state: number });
                }
            }
            Goal::Maximum(quantity, _) => {
                let value = interpreter.value(quantity, state, moves)?;
                if value > self.record.map(|record| record.value) {
                    self.record = value.map(|value| Record { value, state: number });
                }
            }
            Goal::Census(Detail::Markings) | Goal::Ctl(_) | Goal::Ltl(..) => {}
            Goal::Census(detail) => counts.count(interpreter, state, moves, *detail),
        }
        Ok(())
    }
}
