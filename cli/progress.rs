//! What goes on round a long run: the progress line, and Ctrl-C.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, Once, PoisonError};
use std::time::{Duration, Instant};

use budget::{Budget, Limits};
use indicatif::{HumanBytes, ProgressBar, ProgressStyle};
use verify::{Headway, ModelErrors};

/// A quicker run shows no progress.
const QUIET: Duration = Duration::from_millis(500);

static INTERRUPTED: AtomicBool = AtomicBool::new(false);
static RUNNING: Mutex<Option<Budget>> = Mutex::new(None);

/// The first Ctrl-C stops the check, so that what is known gets printed. The second ends the process.
fn on_interrupt() {
    if INTERRUPTED.swap(true, Relaxed) {
        std::process::exit(130);
    }
    let running = RUNNING.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(budget) = running.as_ref() {
        budget.cancel();
    }
}

/// A budget that Ctrl-C cancels.
pub(crate) fn budget(limits: Limits) -> Budget {
    static HANDLER: Once = Once::new();
    // Without the handler Ctrl-C still ends the process.
    HANDLER.call_once(|| _ = ctrlc::set_handler(on_interrupt));
    let budget =
        RUNNING.lock().unwrap_or_else(PoisonError::into_inner).insert(Budget::new(limits)).clone();
    if INTERRUPTED.load(Relaxed) {
        budget.cancel();
    }
    budget
}

/// Whether Ctrl-C has been pressed.
pub(crate) fn is_interrupted() -> bool {
    INTERRUPTED.load(Relaxed)
}

/// Draws on standard error, and only if that is a terminal.
pub(crate) struct Progress {
    budget: Budget,
    /// When the user began to wait.
    started: Instant,
    bar: Option<ProgressBar>,
    /// The latest, once there is one.
    pub headway: Option<Headway>,
    /// The properties that wait only for model errors to be ruled out.
    pub waiting: Vec<String>,
}

impl Progress {
    pub(crate) fn new(budget: &Budget) -> Progress {
        Progress::since(Instant::now(), budget)
    }

    /// For one run of several, the first of which began at `started`.
    pub(crate) fn since(started: Instant, budget: &Budget) -> Progress {
        Progress { budget: budget.clone(), started, bar: None, headway: None, waiting: Vec::new() }
    }

    /// Redraws the line, once the run has lasted long enough to need one.
    pub(crate) fn update(&mut self, doing: &str) {
        let elapsed = self.budget.elapsed();
        if self.started.elapsed() < QUIET {
            return;
        }
        let style = ProgressStyle::with_template("{spinner} {msg}")
            .unwrap_or_else(|_| ProgressStyle::default_spinner());
        let bar = self.bar.get_or_insert_with(|| ProgressBar::new_spinner().with_style(style));
        let headway = self.headway.map_or(String::new(), |headway| format!(" · {headway}"));
        let memory = HumanBytes(budget::resident_bytes() as u64);
        let limit = self.budget.limits().time.as_secs();
        let mut message = format!("{doing}: {} s of {limit}, {memory}{headway}", elapsed.as_secs());
        if let [first, others @ ..] = &self.waiting[..] {
            let too = if others.is_empty() {
                String::new()
            } else {
                format!(", as do {} more", others.len())
            };
            message +=
                &format!("\n  {} {}{too}", crate::human::harmless(first), ModelErrors::AWAITED);
        }
        bar.set_message(message);
        bar.tick();
    }

    /// Takes the line away, until the next update.
    pub(crate) fn clear(&mut self) {
        if let Some(bar) = self.bar.take() {
            bar.finish_and_clear();
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.clear();
    }
}
