//! Races variable orders and forms of diagram. The first to complete the state space answers the goals.
//!
//! One lane stays with the most promising order, and one builds a hierarchical diagram. In the third
//! the other orders take turns, and after each round the half that has found the fewest markings
//! drops out.

use std::cmp::Reverse;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use budget::{Budget, Stop};
use net::{Hints, Net};

use super::Space;
use super::order_tuning::{applies, tune};
use crate::engines::agenda::{Agenda, Board, Finding, Goal, Setback};
use crate::engines::job::{HANDICAP, Job};
use crate::lower::order::{self, Order};
use crate::lower::reduce::Reduction;
use crate::lower::{Interpreter, Lowered};

const FIRST_TURN: Duration = Duration::from_millis(15);
const LONGEST_FIRST_TURN: Duration = Duration::from_millis(200);

const FAVOURITES_FIRST_TURN: Duration = Duration::from_millis(60);

/// How far an exploration has come, which the other engines are told too.
fn progress(space: &Space, agenda: &Agenda) -> u32 {
    let magnitude = space.forest.progress();
    agenda.markings_in_a_diagram.fetch_max(magnitude.exp2() as u64, Relaxed);
    (magnitude * 16.0) as u32
}

/// What the lanes share while they build the state space of one net.
pub(crate) struct OrderRace<'c> {
    net: &'c Arc<Net>,
    pub hints: &'c Hints,
    pub lowered: Arc<Lowered>,
    /// If `lowered` is reduced for counting. Then only the census is answered.
    reduction: Option<Reduction>,
    orders: OnceLock<Result<Vec<Order>, Stop>>,
    /// The budgets of the lanes' searches; nothing once one has won.
    searches: Mutex<Option<Vec<Budget>>>,
    /// From an earlier check, until a lane takes it.
    known: Mutex<Option<Space>>,
    winner: Mutex<Option<Space>>,
    /// The progress of the best challenger. A favourite that is behind it gives way.
    lead: AtomicU32,
}

impl<'c> OrderRace<'c> {
    /// With a `known` space, there is nothing to race for.
    pub(crate) fn new(
        net: &'c Arc<Net>,
        hints: &'c Hints,
        lowered: Arc<Lowered>,
        known: Option<Space>,
    ) -> Self {
        let searches = Mutex::new(known.is_none().then(Vec::new));
        let known = Mutex::new(known);
        OrderRace {
            net,
            hints,
            lowered,
            reduction: None,
            orders: OnceLock::new(),
            searches,
            known,
            winner: Mutex::new(None),
            lead: 0.into(),
        }
    }

    pub(crate) fn counting(net: &'c Arc<Net>, hints: &'c Hints, reduction: Reduction) -> Self {
        let lowered = reduction.lowered.clone();
        OrderRace { reduction: Some(reduction), ..OrderRace::new(net, hints, lowered, None) }
    }

    pub(crate) fn take_winner(&self) -> Option<Space> {
        [&self.winner, &self.known]
            .into_iter()
            .find_map(|space| space.lock().unwrap_or_else(PoisonError::into_inner).take())
    }

    /// A part of the lane that ends when another wins.
    fn enter(&self, lane: &Budget) -> Option<Budget> {
        let mut searches = self.searches.lock().unwrap_or_else(PoisonError::into_inner);
        Some(searches.as_mut()?.push_mut(lane.slice(Duration::MAX)).clone())
    }

    pub(crate) fn orders(&self, budget: &Budget) -> Result<&[Order], Stop> {
        let propose = || order::candidates(self.net, self.hints, &self.lowered, budget);
        self.orders.get_or_init(propose).as_deref().map_err(|stop| *stop)
    }

    pub(crate) fn space(&self, order: Order, budget: &Budget) -> Result<Space, Stop> {
        Space::new(Interpreter::new(self.net.clone(), self.lowered.clone(), budget.clone())?, order)
    }

    /// Runs a search in a lane, and answers with its space if that is the first. Losing is no setback.
    pub(crate) fn compete(
        &self,
        lane: &Budget,
        board: &Board,
        search: impl FnOnce(&Budget) -> Result<Option<Space>, Setback>,
    ) -> Result<(), Setback> {
        let known = self.known.lock().unwrap_or_else(PoisonError::into_inner).take();
        if let Some(space) = known {
            return self.answer(space, lane, board);
        }
        let space = match self.enter(lane).map(|budget| search(&budget)) {
            Some(Ok(Some(space))) => space,
            Some(Err(setback)) if setback.stop != Stop::Cancelled => return Err(setback),
            _ => return Ok(()),
        };
        let Some(searches) = self.searches.lock().unwrap_or_else(PoisonError::into_inner).take()
        else {
            return Ok(());
        };
        for search in &searches {
            search.cancel();
        }
        self.answer(space, lane, board)
    }

    fn answer(&self, mut space: Space, lane: &Budget, board: &Board) -> Result<(), Setback> {
        let Some(reduction) = &self.reduction else {
            let result = space.run(lane, board);
            *self.winner.lock().unwrap_or_else(PoisonError::into_inner) =
                Some(space).filter(|_| result != Err(Stop::Memory));
            return Ok(result?);
        };
        space.resume(lane);
        for (id, goal) in board.agenda.open_goals() {
            if let Goal::Census(detail) = goal {
                board.settle(
                    id,
                    Finding::Census(Box::new(space.census_through(reduction, *detail)?)),
                );
            }
        }
        Ok(())
    }

    fn favourite(&self, lane: &Budget, board: &Board) -> Result<(), Setback> {
        self.compete(lane, board, |budget| {
            let order = tune(&self.lowered, self.orders(budget)?, budget);
            self.pursue(
                self.space(order, budget)?,
                FAVOURITES_FIRST_TURN,
                budget,
                board.agenda,
                |progress, turn| {
                    if progress < self.lead.load(Relaxed) {
                        lane.defer(turn.saturating_mul(4));
                    }
                },
            )
        })
    }

    /// Explores in ever longer turns. In between it sifts what it has found, and begins anew if that
    /// gives a much better order. `review` is told of the best progress so far after each turn.
    fn pursue(
        &self,
        mut space: Space,
        mut turn: Duration,
        budget: &Budget,
        agenda: &Agenda,
        review: impl Fn(u32, Duration),
    ) -> Result<Option<Space>, Setback> {
        // With many tokens, levels are too wide to sift, and tuning has done as much.
        let may_sift =
            self.hints.orders.is_empty() && !applies(&self.lowered, self.orders(budget)?);
        let mut best = 0;
        let mut failures = 0;
        loop {
            match space.explore(&budget.slice(turn)) {
                Ok(()) => return Ok(Some(space)),
                Err(Stop::Time) if budget.poll().is_ok() => {
                    best = best.max(progress(&space, agenda))
                }
                Err(stop) => return Err(space.setback(stop)),
            }
            review(best, turn);
            if may_sift
                && let Some(order) = space.better_order(&budget.slice(turn / (1 << failures)))
            {
                space = self.space(order, budget)?;
                failures = 0;
            } else {
                failures = (failures + 1).min(3);
            }
            turn += turn / 2;
        }
    }

    /// Whether the state space is still to be built.
    pub(crate) fn is_open(&self) -> bool {
        self.known.lock().unwrap_or_else(PoisonError::into_inner).is_none()
    }

    /// The jobs for flat diagrams, which report under the given name.
    pub(crate) fn jobs(&self, engine: &'static str) -> Vec<Job<'_>> {
        vec![
            Job::new(engine, 4.0, |budget, board| self.favourite(budget, board)),
            Job::new(engine, 4.0, |budget, board| self.challengers(budget, board))
                .after(2 * HANDICAP),
        ]
    }

    fn challengers(&self, lane: &Budget, board: &Board) -> Result<(), Setback> {
        self.compete(lane, board, |budget| self.tournament(budget, board.agenda))
    }

    fn tournament(&self, budget: &Budget, agenda: &Agenda) -> Result<Option<Space>, Setback> {
        budget.poll()?;
        let mut field = Vec::new();
        let mut turn = FIRST_TURN;
        let orders = self.orders(budget)?;
        // Tuning may lead the favourite astray, so the order that it began with takes part.
        let mut entrants = orders.iter().skip(usize::from(!applies(&self.lowered, orders)));
        let mut waiting = Vec::new();
        let mut failure = Ok(None);
        loop {
            let mut space = if let Some(order) = entrants.next() {
                let started = Instant::now();
                let space = self.space(order.clone(), budget)?;
                // A turn is worth its set-up only if it lasts as long.
                turn = turn.max(started.elapsed().min(LONGEST_FIRST_TURN));
                space
            } else if let Some(space) = waiting.pop() {
                space
            } else if field.is_empty() {
                return failure;
            } else {
                field.sort_by_cached_key(|space| Reverse(progress(space, agenda)));
                self.lead.store(progress(&field[0], agenda), Relaxed);
                field.truncate(field.len().div_ceil(2));
                if field.len() == 1 {
                    return self.pursue(field.remove(0), turn, budget, agenda, |progress, _| {
                        self.lead.store(progress, Relaxed)
                    });
                }
                turn = turn.saturating_mul(2);
                waiting.extend(field.drain(..).rev());
                continue;
            };
            match space.explore(&budget.slice(turn)) {
                Ok(()) => return Ok(Some(space)),
                Err(Stop::Time) => field.push(space),
                Err(stop) => failure = Err(stop.into()),
            }
            budget.poll()?;
        }
    }
}
