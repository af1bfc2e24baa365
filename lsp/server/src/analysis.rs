//! The thread that owns the server's state. It takes jobs in the order of their arrival, and
//! analyses edited files only when none is waiting.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::time::Duration;

use lsp_types::MessageType;

use crate::outbox::Outbox;
use crate::state::State;

type Job = Box<dyn FnOnce(&mut State) + Send>;

/// A handle through which any thread gives jobs to the analysis thread.
#[derive(Clone)]
pub(crate) struct Analysis(Sender<Job>);

impl Analysis {
    pub(crate) fn start(outbox: Outbox) -> std::io::Result<Analysis> {
        let (sender, jobs) = channel::<Job>();
        let mut state = State::new(outbox, Analysis(sender.clone()));
        std::thread::Builder::new().stack_size(net::Evaluator::STACK_BYTES).spawn(move || {
            loop {
                let job = match jobs.recv_timeout(state.patience()) {
                    Ok(job) => job,
                    Err(RecvTimeoutError::Timeout) => Box::new(State::catch_up),
                    Err(RecvTimeoutError::Disconnected) => return,
                };
                if catch_unwind(AssertUnwindSafe(|| job(&mut state))).is_err() {
                    state.outbox.tell(MessageType::ERROR, "Tessera hit a bug and skipped one action. The server's log has the details.".into());
                }
            }
        })?;
        Ok(Analysis(sender))
    }

    /// Queues a job.
    pub(crate) fn tell(&self, job: impl FnOnce(&mut State) + Send + 'static) {
        // The thread outlives every sender.
        _ = self.0.send(Box::new(job));
    }

    /// Waits until the jobs that are queued now are done, or patience ends.
    pub(crate) fn finish(&self, patience: Duration) {
        let (receipt, done) = channel::<()>();
        self.tell(move |_| drop(receipt));
        _ = done.recv_timeout(patience);
    }
}
