//! Races variable orders. The first order to complete the state space answers the goals.
//!
//! One lane stays with the most promising order. In the other, the rest take turns, and after each
//! round the half that has found the fewest markings drops out.

use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use budget::{Budget, Stop};

use super::Space;
use super::rehearsal::{rehearse, scale};
use crate::goal::{Board, Setback};
use crate::lower::Interpreter;
use crate::order::Order;

const FIRST_TURN: Duration = Duration::from_millis(15);
const LONGEST_FIRST_TURN: Duration = Duration::from_millis(200);

pub(crate) struct Contest<'c> {
    interpreter: &'c (dyn Fn(&Budget) -> Result<Interpreter, Stop> + Sync),
    propose: &'c (dyn Fn(&Budget) -> Result<Vec<Order>, Stop> + Sync),
    orders: OnceLock<Result<Vec<Order>, Stop>>,
    /// The budgets of the lanes' searches; nothing once one has won.
    searches: Mutex<Option<Vec<Budget>>>,
    winner: Mutex<Option<Space>>,
}

impl<'c> Contest<'c> {
    /// With a `known` space, there is nothing to race for.
    pub(crate) fn new(
        interpreter: &'c (dyn Fn(&Budget) -> Result<Interpreter, Stop> + Sync),
        propose: &'c (dyn Fn(&Budget) -> Result<Vec<Order>, Stop> + Sync),
        known: Option<Space>,
    ) -> Self {
        let searches = Mutex::new(known.is_none().then(Vec::new));
        Contest {
            interpreter,
            propose,
            orders: OnceLock::new(),
            searches,
            winner: Mutex::new(known),
        }
    }

    pub(crate) fn into_winner(self) -> Option<Space> {
        self.winner.into_inner().unwrap_or_else(PoisonError::into_inner)
    }

    /// A part of the lane that ends when another wins.
    fn enter(&self, lane: &Budget) -> Option<Budget> {
        let mut searches = self.searches.lock().unwrap_or_else(PoisonError::into_inner);
        Some(searches.as_mut()?.push_mut(lane.slice(Duration::MAX)).clone())
    }

    fn orders(&self, budget: &Budget) -> Result<&[Order], Stop> {
        self.orders.get_or_init(|| (self.propose)(budget)).as_deref().map_err(|stop| *stop)
    }

    fn claim(&self, space: Space, lane: &Budget, board: &Board) -> Result<(), Setback> {
        let Some(searches) = self.searches.lock().unwrap_or_else(PoisonError::into_inner).take()
        else {
            return Ok(());
        };
        searches.iter().for_each(Budget::cancel);
        self.answer(space, lane, board)
    }

    fn answer(&self, mut space: Space, lane: &Budget, board: &Board) -> Result<(), Setback> {
        let result = space.run(lane, board);
        *self.winner.lock().unwrap_or_else(PoisonError::into_inner) =
            Some(space).filter(|_| result != Err(Stop::Memory));
        Ok(result?)
    }

    /// Losing is no setback.
    fn unless_beaten(result: Result<(), Setback>) -> Result<(), Setback> {
        result
            .or_else(|setback| if setback.stop == Stop::Cancelled { Ok(()) } else { Err(setback) })
    }

    pub(crate) fn favourite(&self, lane: &Budget, board: &Board) -> Result<(), Setback> {
        let Some(budget) = self.enter(lane) else {
            let known = self.winner.lock().unwrap_or_else(PoisonError::into_inner).take();
            return known.map_or(Ok(()), |space| self.answer(space, lane, board));
        };
        let search = || {
            let interpreter = (self.interpreter)(&budget)?;
            let order = rehearse(&interpreter.lowered, self.orders(&budget)?, &budget);
            let mut space = Space::new(interpreter, order)?;
            space.explore(&budget).map_err(|stop| space.setback(stop))?;
            self.claim(space, lane, board)
        };
        Contest::unless_beaten(search())
    }

    pub(crate) fn challengers(&self, lane: &Budget, board: &Board) -> Result<(), Setback> {
        let Some(budget) = self.enter(lane) else { return Ok(()) };
        Contest::unless_beaten(
            self.tournament(&budget)
                .and_then(|space| space.map_or(Ok(()), |space| self.claim(space, lane, board))),
        )
    }

    fn tournament(&self, budget: &Budget) -> Result<Option<Space>, Setback> {
        budget.poll()?;
        let (mut field, mut turn, orders) = (Vec::new(), FIRST_TURN, self.orders(budget)?);
        // A rehearsal may lead the favourite astray, so the order that it began with takes part.
        let is_rehearsed =
            orders.len() > 1 && scale(&(self.interpreter)(budget)?.lowered).is_some();
        let mut entrants = orders.iter().skip(usize::from(!is_rehearsed));
        let mut waiting = Vec::new();
        loop {
            let mut space = if let Some(order) = entrants.next() {
                let started = Instant::now();
                let space = Space::new((self.interpreter)(budget)?, order.clone())?;
                // A turn is worth its set-up only if it lasts as long.
                turn = turn.max(started.elapsed().min(LONGEST_FIRST_TURN));
                space
            } else if let Some(space) = waiting.pop() {
                space
            } else if field.is_empty() {
                return Ok(None);
            } else {
                field.sort_by_cached_key(|space: &Space| -(space.forest.progress() * 16.0) as i64);
                field.truncate(field.len().div_ceil(2));
                turn = if field.len() == 1 { Duration::MAX } else { turn.saturating_mul(3) };
                waiting.extend(field.drain(..).rev());
                continue;
            };
            match space.explore(&budget.slice(turn)) {
                Ok(()) => return Ok(Some(space)),
                Err(Stop::Time) => field.push(space),
                Err(_) => {}
            }
            budget.poll()?;
        }
    }
}
