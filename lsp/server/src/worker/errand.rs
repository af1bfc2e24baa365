//! Work beside the checks, on a thread of its own: weighing and tuning hints, and the analyses.

use std::io;
use std::sync::mpsc::{Receiver, Sender, channel};

use budget::{Budget, Limits};

use super::Event;

/// It is cancelled when it is dropped.
pub(super) struct Errand<T> {
    budget: Budget,
    result: Receiver<T>,
}

impl<T: Send + 'static> Errand<T> {
    pub(super) fn start(
        limits: Limits,
        events: Sender<Event>,
        job: impl FnOnce(&Budget) -> T + Send + 'static,
    ) -> io::Result<Self> {
        let budget = Budget::new(limits);
        let (sender, result) = channel();
        let own = budget.clone();
        std::thread::Builder::new().stack_size(net::Evaluator::STACK_BYTES).spawn(move || {
            // Nobody listens to an errand that was dropped.
            if sender.send(job(&own)).is_ok() {
                _ = events.send(Event::News);
            }
        })?;
        Ok(Errand { budget, result })
    }

    /// The result, once.
    pub(super) fn take(&self) -> Option<T> {
        self.result.try_recv().ok()
    }
}

impl<T> Drop for Errand<T> {
    fn drop(&mut self) {
        self.budget.cancel();
    }
}
