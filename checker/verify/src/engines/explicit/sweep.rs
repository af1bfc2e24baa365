//! One pass over all states of a search, stored or new, for the goals of one check.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use budget::{Budget, Stop};
use index_vec::{IndexVec, index_vec};

use super::Search;
use super::batch::{Batch, Counts, Record, Yield};
use super::crew::Crew;
use super::orbits;
use crate::engines::agenda::{Board, Finding, Goal, GoalId};
use crate::outcome::Census;

/// Slots read in one batch, roughly, and the most states in it.
const BATCH_WORK: u64 = 40_000;
const LARGEST_BATCH: usize = 1_024;
/// Batches under way for each hand. They keep it busy while the store's table is made anew.
const BACKLOG: usize = 24;
/// Below so many states, other threads are not worth waking.
const SMALL: usize = 48;
/// CTL is tried on so many states, and then on eight times as many each time.
const FIRST_FOR_CTL: usize = 1 << 10;

pub(super) struct Sweep<'s, 'j> {
    search: &'s mut Search,
    crew: Crew<'j>,
    budget: &'s Budget,
    board: &'s Board<'s>,
    /// The states before this one are done with.
    done: usize,
    /// The batches that follow them, each with its yield once that is in.
    under_way: VecDeque<(Range<usize>, Option<Yield>)>,
    batch_size: usize,
    maxima: IndexVec<GoalId, Option<Record>>,
    counts: Counts,
}

impl<'s, 'j> Sweep<'s, 'j> {
    pub(super) fn new(
        search: &'s mut Search,
        crew: Crew<'j>,
        budget: &'s Budget,
        board: &'s Board<'s>,
    ) -> Self {
        Sweep {
            counts: Counts::new(&search.stepper.interpreter.net),
            search,
            crew,
            budget,
            board,
            done: 0,
            under_way: VecDeque::new(),
            batch_size: 1,
            maxima: index_vec![None; board.agenda.goals.len()],
        }
    }

    /// Goes on until the goals are settled or `work` slots have been read.
    pub(super) fn run(mut self, mut work: u64) -> Result<(), Stop> {
        let agenda = self.board.agenda;
        let mut next_for_ctl = FIRST_FOR_CTL;
        while self.done < self.search.store.len() {
            if work == 0 || !agenda.has(|goal| !matches!(goal, Goal::Ltl(..))) {
                return Ok(());
            }
            self.budget.poll()?;
            let found = self.next_yield();
            work = work.saturating_sub(found.work);
            self.absorb(found)?;
            let represented = orbits::progress(&self.counts.census.markings);
            agenda.markings.store(represented.max(self.search.store.len() as u64), Relaxed);
            self.budget.reserve(0, self.search.bytes())?;
            if let Some(pace) = &mut self.crew.pace {
                pace.adjust_search(self.budget, agenda);
            }
            if self.done >= next_for_ctl && !self.search.is_complete() {
                next_for_ctl = 8 * self.done;
                self.search.decide_ctl(self.done, self.board)?;
            }
        }
        self.conclude()
    }

    /// Some of the states from `first` on. They are all expanded already, or none is.
    fn numbers_from(&self, first: usize) -> Range<usize> {
        let Search { expanded, store, .. } = &*self.search;
        let left = if first < *expanded { *expanded } else { store.len() } - first;
        let fair_part = if self.crew.hands() == 0 {
            left
        } else {
            (left / (2 + 2 * self.crew.hands())).max(SMALL / 4)
        };
        first..first + left.min(fair_part).min(self.batch_size)
    }

    fn batch(&self, numbers: Range<usize>) -> Batch {
        let Search { expanded, store, sleep, .. } = &*self.search;
        let waiting = numbers.start.checked_sub(*expanded);
        Batch {
            packing: store.packing().clone(),
            words: store.words(numbers.clone()).to_vec(),
            expands: waiting.is_some(),
            asleep: waiting.map_or(Vec::new(), |before| sleep.of(before..before + numbers.len())),
            numbers,
        }
    }

    fn work_through(&mut self, batch: &Batch) -> Yield {
        batch.work_through(&mut self.search.stepper, self.search.orbits.as_mut(), self.board.agenda)
    }

    /// The yield of the states that come next.
    fn next_yield(&mut self) -> Yield {
        if self.done >= SMALL {
            self.crew.muster(&self.search.stepper.interpreter, self.search.orbits.as_ref());
        }
        self.hand_out();
        loop {
            for found in Vec::from_iter(self.crew.arrivals()) {
                self.file(found);
            }
            let numbers = match self.under_way.front_mut() {
                None => return self.work_through(&self.batch(self.numbers_from(self.done))),
                Some((numbers, found)) => match found.take() {
                    Some(found) => {
                        self.under_way.pop_front();
                        return found;
                    }
                    None => numbers.clone(),
                },
            };
            let found = match self.crew.take_back() {
                Some(batch) => self.work_through(&batch),
                None => self.crew.wait().unwrap_or_else(|| self.work_through(&self.batch(numbers))),
            };
            self.file(found);
        }
    }

    fn hand_out(&mut self) {
        while self.under_way.len() < BACKLOG * self.crew.hands() {
            let first = self.under_way.back().map_or(self.done, |(numbers, _)| numbers.end);
            if self.search.store.len() - first < SMALL / 4 {
                break;
            }
            let numbers = self.numbers_from(first);
            self.crew.post(self.batch(numbers.clone()));
            self.under_way.push_back((numbers, None));
        }
    }

    /// Keeps a yield for its turn, unless that has passed or the states have been packed anew.
    fn file(&mut self, found: Yield) {
        let waiting = self.under_way.iter_mut().find(|(numbers, _)| *numbers == found.numbers);
        if let Some((_, room)) =
            waiting.filter(|_| Arc::ptr_eq(&found.packing, self.search.store.packing()))
        {
            room.get_or_insert(found);
        }
    }

    fn absorb(&mut self, found: Yield) -> Result<(), Stop> {
        for (id, record) in &found.records {
            self.consider(*id, *record)?;
        }
        found.stop.map_or(Ok(()), Err)?;
        if !found.misfits.is_empty() {
            self.crew.withdraw_all();
            self.under_way.clear();
            return self.search.store.widen(&found.misfits, self.budget);
        }
        if self.done == self.search.expanded {
            self.search.extend(&found, self.budget)?;
        }
        self.counts.add(&found.counts);
        self.done = found.numbers.end;
        let fitting = BATCH_WORK * found.numbers.len() as u64 / found.work.max(1);
        self.batch_size = (fitting as usize).clamp(1, LARGEST_BATCH.min(2 * self.batch_size));
        Ok(())
    }

    /// Settles a goal if the record of a batch does that.
    fn consider(&mut self, id: GoalId, record: Record) -> Result<(), Stop> {
        let board = self.board;
        match &board.agenda.goals[id] {
            _ if !board.agenda.is_open(id) => {}
            Goal::Maximum(_, bounds) => {
                let best =
                    self.maxima[id].filter(|best| best.value >= record.value).unwrap_or(record);
                self.maxima[id] = Some(best);
                if bounds.ceiling() == best.value && best.value < i64::MAX {
                    board.settle(
                        id,
                        Finding::Maximum(best.value, self.search.path(best.state, board)?),
                    );
                }
            }
            _ => board.settle(id, Finding::Reached(self.search.path(record.state, board)?)),
        }
        Ok(())
    }

    /// Settles the goals that needed every state.
    fn conclude(self) -> Result<(), Stop> {
        let Sweep { search, crew, board, maxima, counts, .. } = self;
        drop(crew);
        search.audit_a_sample(board.agenda)?;
        let mut census = counts.census;
        if search.orbits.is_none() {
            census.markings = search.store.len().into();
            census.arcs = counts.arcs.into();
        }
        for (id, goal) in board.agenda.open_goals() {
            match (goal, maxima[id]) {
                (Goal::Reach(_), _) => board.settle(id, Finding::Unreachable),
                (Goal::Maximum(..), Some(best)) => {
                    board.settle(id, Finding::Maximum(best.value, search.path(best.state, board)?))
                }
                (Goal::Maximum(..), None) => board.agenda.close(id),
                (Goal::Ctl(_) | Goal::Ltl(..), _) => {}
                (Goal::Census(detail), _) => board.settle(
                    id,
                    Finding::Census(Box::new(Census { detail: *detail, ..census.clone() })),
                ),
            }
        }
        search.decide_ctl(search.store.len(), board)
    }
}
