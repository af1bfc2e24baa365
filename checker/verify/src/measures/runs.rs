//! Random runs that follow the rates, and what one of them earns or reaches.

use fastrand::Rng;
use net::{Binding, Expr, Quantity, Reward};

use super::Obstacle;
use super::graph::apply;
use super::labels::{Needs, Selection};
use super::lottery::{Draw, Lottery};
use crate::lower::{Interpreter, Moves, Reading, State, Stepper};

/// So many timeless firings in a row are taken for a loop that has no way out.
const MOST_TIMELESS: u64 = 10_000_000;
/// After so many firings a run that has neither reached nor missed its goal is left undecided.
const PATIENCE: u64 = 100_000;

/// One run, which can be continued.
pub(super) struct Run {
    state: State,
    random: Rng,
    pub steps: u64,
    pub is_dead: bool,
}

/// One thread's means of making runs for one quantity.
pub(super) struct Runner {
    stepper: Stepper,
    lottery: Lottery,
    moves: Moves,
    /// What is earned in a marking, or else the goal.
    reading: Option<Reading>,
    /// What must hold until the goal does.
    before: Option<Reading>,
    selection: Option<Selection>,
    timeless_in_a_row: u64,
}

/// How a run towards a goal ends.
pub(super) enum Ending {
    /// At this time.
    Reached(f64),
    Missed,
    Undecided,
}

impl Runner {
    pub(super) fn new(interpreter: Interpreter, quantity: &Quantity) -> Result<Runner, Obstacle> {
        let read = |expr: &Expr| Reading::new(&interpreter, expr, &Binding::default()).map(Some);
        let mut reading = None;
        let mut before = None;
        let mut selection = None;
        match quantity {
            Quantity::LongRun(reward) | Quantity::Accumulated(_, reward) => match reward {
                Reward::Marking(expr) => reading = read(expr)?,
                Reward::Firings(all) => selection = Some(Selection::new(&interpreter, all)?),
            },
            Quantity::At(_, expr) | Quantity::TimeTo(expr) => reading = read(expr)?,
            Quantity::Probability { before: condition, goal, .. } => {
                reading = read(goal)?;
                before = condition.as_ref().map_or(Ok(None), read)?;
            }
            Quantity::Derivative(_) => {}
        }
        let mut needs = Needs::of_timing(&interpreter.net);
        needs.add_quantity(quantity);
        Ok(Runner {
            lottery: Lottery::telling_apart(&interpreter, needs),
            stepper: Stepper::new(interpreter),
            moves: Moves::default(),
            reading,
            before,
            selection,
            timeless_in_a_row: 0,
        })
    }

    /// The same number gives the same run.
    pub(super) fn start(&self, number: u64) -> Run {
        Run {
            state: self.stepper.interpreter.lowered.initial.clone(),
            random: Rng::with_seed(number).fork(),
            steps: 0,
            is_dead: false,
        }
    }

    /// The next firing, which is not made yet. Nothing in a dead marking.
    #[inline]
    fn draw(&mut self, run: &mut Run) -> Result<Option<Draw>, Obstacle> {
        self.stepper.interpreter.budget.poll()?;
        self.stepper.moves(&run.state, &mut self.moves)?;
        if self.moves.fails() {
            return Err(Obstacle::Spoilt);
        }
        let interpreter = &mut self.stepper.interpreter;
        let draw = self.lottery.draw(interpreter, (&run.state, &self.moves), &mut run.random)?;
        run.is_dead = draw.is_none();
        let is_timeless = draw.as_ref().is_some_and(|draw| draw.delay.is_none());
        self.timeless_in_a_row = if is_timeless { self.timeless_in_a_row + 1 } else { 0 };
        if self.timeless_in_a_row > MOST_TIMELESS {
            let reason = "in a simulated run, timeless transitions seem to fire for ever";
            return Err(Obstacle::Unknown(reason.into()));
        }
        Ok(draw)
    }

    #[inline]
    fn fire(&self, run: &mut Run, draw: &Draw) {
        apply(&mut run.state, self.moves.get(draw.at).1);
        run.steps += 1;
    }

    /// In the marking of the last draw.
    #[inline]
    fn read(&mut self, run: &Run) -> Result<f64, Obstacle> {
        let Some(reading) = &mut self.reading else { return Ok(0.0) };
        Ok(reading.at(&mut self.stepper.interpreter, &run.state, &self.moves)?)
    }

    /// Lets time pass, and gives all that is earned meanwhile. Delays have no memory, so the one
    /// that is cut off can be drawn again.
    pub(super) fn earn(&mut self, run: &mut Run, mut time: f64) -> Result<f64, Obstacle> {
        let mut earned = 0.0;
        loop {
            let Some(draw) = self.draw(run)? else { return Ok(earned + time * self.read(run)?) };
            if let Some(delay) = draw.delay {
                earned += delay.min(time) * self.read(run)?;
                if delay >= time {
                    return Ok(earned);
                }
                time -= delay;
            }
            if let Some(selection) = &mut self.selection {
                earned += f64::from(selection.has(&self.lottery.labels, draw.label));
            }
            self.fire(run, &draw);
        }
    }

    /// The reading after some time.
    pub(super) fn value_at(&mut self, run: &mut Run, time: f64) -> Result<f64, Obstacle> {
        self.earn(run, time)?;
        self.read(run)
    }

    /// Goes on until the goal is reached, or can no longer be reached in time.
    pub(super) fn pursue(
        &mut self,
        run: &mut Run,
        within: Option<f64>,
    ) -> Result<Ending, Obstacle> {
        let mut time = 0.0;
        while within.is_some() || run.steps < PATIENCE {
            let draw = self.draw(run)?;
            if self.read(run)? != 0.0 {
                return Ok(Ending::Reached(time));
            }
            if let Some(before) = &mut self.before
                && before.at(&mut self.stepper.interpreter, &run.state, &self.moves)? == 0.0
            {
                return Ok(Ending::Missed);
            }
            let Some(draw) = draw else { return Ok(Ending::Missed) };
            time += draw.delay.unwrap_or(0.0);
            if within.is_some_and(|limit| time > limit) {
                return Ok(Ending::Missed);
            }
            self.fire(run, &draw);
        }
        Ok(Ending::Undecided)
    }

    /// The time until the next firing that takes any, in a run of its own.
    pub(super) fn first_delay(&mut self) -> Result<Option<f64>, Obstacle> {
        let mut run = self.start(u64::MAX);
        while let Some(draw) = self.draw(&mut run)? {
            if draw.delay.is_some() {
                return Ok(draw.delay);
            }
            self.fire(&mut run, &draw);
        }
        Ok(None)
    }
}
