//! The threads that work through batches for a search.
//!
//! Only the search itself stores states, and takes the yields in the order of their batches. So the
//! states, their numbers and the traces are the same with any number of threads. It never waits long
//! for a batch, but does it again, so a hand may lose its processor or give up at any time.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use budget::{Budget, Stop};

use super::batch::{Batch, Yield};
use super::pace::Pace;
use crate::engines::agenda::Board;
use crate::engines::job::Work;
use crate::lower::symmetry::{Orbits, Symmetry};
use crate::lower::{Interpreter, Stepper};

/// How long the search waits for a yield, and a hand for a batch before it lets others have its turn.
const PATIENCE: Duration = Duration::from_millis(2);

#[derive(Default)]
struct Queue {
    batches: Mutex<VecDeque<Batch>>,
    is_filled: Condvar,
    is_closed: AtomicBool,
}

/// The search's side.
pub(super) struct Crew<'j> {
    /// A way to send its work to each job that is waiting to be a hand.
    idle: Vec<Sender<Work<'j>>>,
    hands: usize,
    pub(super) pace: Option<Pace>,
    queue: Arc<Queue>,
    sender: Sender<Yield>,
    yields: Receiver<Yield>,
}

impl Queue {
    fn lock(&self) -> MutexGuard<'_, VecDeque<Batch>> {
        self.batches.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn wait(&self) -> Option<Batch> {
        let waited = self.is_filled.wait_timeout_while(self.lock(), PATIENCE, |all| {
            all.is_empty() && !self.is_closed.load(Relaxed)
        });
        waited.unwrap_or_else(PoisonError::into_inner).0.pop_front()
    }
}

impl<'j> Crew<'j> {
    /// With a `pace`, the search and its hands adjust their shares of the processors.
    pub(super) fn new(idle: Vec<Sender<Work<'j>>>, pace: Option<Pace>) -> Self {
        let (sender, yields) = channel();
        Crew { idle, hands: 0, pace, queue: Arc::default(), sender, yields }
    }

    /// The search works alone.
    pub(super) fn none() -> Self {
        Crew::new(Vec::new(), None)
    }

    /// The threads at work beside the search's own.
    pub(super) fn hands(&self) -> usize {
        self.hands
    }

    /// Sets the idle jobs to work.
    pub(super) fn muster(&mut self, interpreter: &Interpreter, orbits: Option<&Orbits>) {
        for job in self.idle.drain(..) {
            let hand =
                Hand { queue: self.queue.clone(), yields: self.sender.clone(), pace: self.pace };
            let fork = interpreter.fork();
            let symmetry = orbits.map(|orbits| orbits.symmetry.clone());
            let work: Work = Box::new(move |lane, board| {
                // The search will meet whatever stops a hand, if that is its business too.
                _ = hand.work(fork, symmetry, lane, board);
                Ok(())
            });
            self.hands += usize::from(job.send(work).is_ok());
        }
    }

    pub(super) fn post(&self, batch: Batch) {
        self.queue.lock().push_back(batch);
        self.queue.is_filled.notify_one();
    }

    /// The oldest batch that no hand has begun.
    pub(super) fn take_back(&self) -> Option<Batch> {
        self.queue.lock().pop_front()
    }

    pub(super) fn withdraw_all(&self) {
        self.queue.lock().clear();
    }

    /// The yields that have come in.
    pub(super) fn arrivals(&self) -> impl Iterator<Item = Yield> {
        self.yields.try_iter()
    }

    /// The next yield, if it comes soon.
    pub(super) fn wait(&self) -> Option<Yield> {
        self.yields.recv_timeout(PATIENCE).ok()
    }
}

impl Drop for Crew<'_> {
    fn drop(&mut self) {
        self.queue.is_closed.store(true, Relaxed);
        self.withdraw_all();
        self.queue.is_filled.notify_all();
    }
}

struct Hand {
    queue: Arc<Queue>,
    yields: Sender<Yield>,
    pace: Option<Pace>,
}

impl Hand {
    fn work(
        mut self,
        mut interpreter: Interpreter,
        symmetry: Option<Arc<Symmetry>>,
        lane: &Budget,
        board: &Board,
    ) -> Result<(), Stop> {
        interpreter.budget = lane.clone();
        let mut orbits =
            symmetry.map(|symmetry| Orbits::new(symmetry, &interpreter)).transpose()?;
        let mut stepper = Stepper::new(interpreter);
        while !self.queue.is_closed.load(Relaxed) {
            lane.poll()?;
            if let Some(pace) = &mut self.pace {
                pace.adjust_hand(lane, board.agenda);
            }
            let Some(batch) = self.queue.wait() else {
                lane.defer(PATIENCE);
                continue;
            };
            let found = batch.work_through(&mut stepper, orbits.as_mut(), board.agenda);
            found.stop.map_or(Ok(()), Err)?;
            _ = self.yields.send(found);
        }
        Ok(())
    }
}
