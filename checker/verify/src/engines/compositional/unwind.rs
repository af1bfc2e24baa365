//! Leads a run of the last quotient back to one of the net.
//!
//! Each piece stands in one of its full states. To take a step of its quotient, it takes inert steps
//! until it can, and has its halves take their parts of each.

use std::collections::VecDeque;

use budget::Budget;
use rustc_hash::FxHashMap;

use super::pieces::{Assembly, Cause};
use crate::lower::EventId;
use crate::trace::{Hop, Path};

const LONGEST_RUN: usize = 200_000;

struct Unwinder<'u> {
    assembly: &'u Assembly<'u>,
    budget: &'u Budget,
    states: Vec<u32>,
    run: Vec<EventId>,
}

impl Assembly<'_> {
    /// Also gives the length of the run after each number of steps of the given one.
    pub(super) fn unwind(
        &self,
        path: &Path,
        ends_dead: bool,
        budget: &Budget,
    ) -> Option<(Path, Vec<usize>)> {
        let mut unwinder = Unwinder {
            assembly: self,
            budget,
            states: vec![0; self.pieces.len()],
            run: Vec::new(),
        };
        let whole = self.pieces.len() - 1;
        let steps = Vec::from_iter(path.hops.iter().map(|hop| hop.transition.index()));
        let mut ends = vec![0];
        let mut rounds = FxHashMap::default();
        let (stem, cycle) = steps.split_at(path.loop_start.unwrap_or(steps.len()));
        let mut follow = |unwinder: &mut Unwinder, steps: &[usize]| {
            for step in steps {
                unwinder.fire(whole, *step)?;
                ends.push(unwinder.run.len());
            }
            Some(())
        };
        follow(&mut unwinder, stem)?;
        let loop_start = if cycle.is_empty() {
            if ends_dead || path.loop_start.is_some() {
                unwinder.come_to_rest(whole)?;
            }
            path.loop_start.map(|_| unwinder.run.len())
        } else {
            // A round of the quotient's loop need not close one of the net, but some number of them does.
            while !rounds.contains_key(&unwinder.states) {
                rounds.insert(unwinder.states.clone(), unwinder.run.len());
                follow(&mut unwinder, cycle)?;
            }
            rounds.get(&unwinder.states).copied()
        };
        let events = unwinder.run.iter().map(|event| &self.lowered.events[*event]);
        let hops = Vec::from_iter(events.map(|event| Hop {
            transition: event.transition,
            fixed: event.binding.clone(),
            after: Vec::new(),
        }));
        Some((Path { start: None, shortest: hops.is_empty(), hops, loop_start }, ends))
    }
}

impl Unwinder<'_> {
    fn fire(&mut self, piece: usize, step: usize) -> Option<()> {
        let event = self.prepare(piece, step)?;
        self.run.push(event);
        Some(())
    }

    /// Takes a step of a piece's quotient, and gives the event of the net that is its last. Those before
    /// it are added to the run.
    fn prepare(&mut self, piece: usize, step: usize) -> Option<EventId> {
        let own = &self.assembly.pieces[piece];
        let wanted = own.reduced.steps[step];
        let mut queue = VecDeque::from([self.states[piece]]);
        let mut ways = FxHashMap::default();
        let leads = |at: &usize, event, block| {
            (own.full.steps[*at].event, own.blocks[own.full.steps[*at].to as usize])
                == (event, block)
        };
        let last = loop {
            let state = queue
                .pop_front()
                .filter(|_| self.budget.poll().is_ok() && self.run.len() < LONGEST_RUN)?;
            if let Some(last) = own.full.from(state).find(|at| leads(at, wanted.event, wanted.to)) {
                break last;
            }
            for at in own.full.from(state).filter(|at| leads(at, None, wanted.from)) {
                ways.entry(own.full.steps[at].to).or_insert_with_key(|next| {
                    queue.push_back(*next);
                    at
                });
            }
        };
        let before = |at: &usize| {
            Some(own.full.steps[*at].from)
                .filter(|from| *from != self.states[piece])
                .map(|from| ways[&from])
        };
        for at in Vec::from_iter(std::iter::successors(before(&last), before)).into_iter().rev() {
            let event = self.take(piece, at)?;
            self.run.push(event);
        }
        self.take(piece, last)
    }

    /// The same for a step of the full piece.
    fn take(&mut self, piece: usize, at: usize) -> Option<EventId> {
        let own = &self.assembly.pieces[piece];
        self.states[piece] = own.full.steps[at].to;
        match own.causes[at] {
            Cause::Event(event) => Some(event),
            Cause::Steps(steps) => {
                let mut taking = own
                    .halves?
                    .into_iter()
                    .zip(steps)
                    .filter_map(|(half, step)| Some((half, step? as usize)));
                taking.try_fold(None, |_, (half, step)| self.prepare(half, step).map(Some))?
            }
        }
    }

    /// Takes the inert steps that are left in a piece that cannot diverge.
    fn come_to_rest(&mut self, piece: usize) -> Option<()> {
        let own = &self.assembly.pieces[piece];
        while let Some(at) =
            own.full.from(self.states[piece]).find(|at| own.full.steps[*at].event.is_none())
        {
            let event = self.take(piece, at).filter(|_| self.run.len() < LONGEST_RUN)?;
            self.run.push(event);
        }
        for half in own.halves.iter().flatten() {
            self.come_to_rest(*half)?;
        }
        Some(())
    }
}
