//! Decides what it can of a large coloured net while that is being lowered.
//!
//! One thread lowers, one walks on the folded net, and one puts questions to its abstractions, each
//! of which has a checker of its own. The prelude ends once the net is lowered and verdicts have
//! ceased to come. If the lowering fails, it has all the time.

use std::sync::Arc;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::thread::{Scope, ScopedJoinHandle};
use std::time::Duration;

use budget::{Budget, Stop};
use net::{Evaluator, Hints, Origin, Property, Question};
use rustc_hash::FxHashSet;

use super::checker::Checker;
use super::options::Options;
use crate::folded::abstraction::Abstraction;
use crate::folded::goal::Goal;
use crate::folded::outline::{self, Outline};
use crate::folded::tour;
use crate::lower::Lowered;
use crate::outcome::{News, Outcome, Verdict};

/// A net with fewer bindings is lowered in no time.
pub(super) const LARGE: u128 = 30_000;
/// About what the engines need for each binding before they are of use.
const TIME_FOR_A_BINDING: Duration = Duration::from_micros(3);
/// For each abstraction, the size of the largest colour sets that it does not merge.
const KEPT: [u128; 2] = [1, 8];
const FIRST_ROUND: Duration = Duration::from_millis(60);
const TICK: Duration = Duration::from_millis(3);

/// One run of the prelude.
pub(super) struct Prelude<'a> {
    pub outline: &'a Outline<'a>,
    pub goals: &'a [Goal<'a>],
    pub wants_traces: bool,
    /// Whether the check needs the engines even if all goals are closed.
    pub has_more_to_do: bool,
    /// Those to lower the net with. Nothing if it is not to be lowered here.
    pub hints: Option<&'a Hints>,
    /// Whether there are engines to make way for even so.
    pub is_lowered: bool,
    pub budget: &'a Budget,
}

fn spawn<'s, T: Send + 's>(
    scope: &'s Scope<'s, '_>,
    work: impl FnOnce() -> T + Send + 's,
) -> Option<ScopedJoinHandle<'s, T>> {
    std::thread::Builder::new().stack_size(Evaluator::STACK_BYTES).spawn_scoped(scope, work).ok()
}

/// A lane that is given up even if its thread panics or never starts.
struct Lane(Budget);

impl Drop for Lane {
    fn drop(&mut self) {
        self.0.retire();
    }
}

impl Prelude<'_> {
    /// Gives the lowered net or why there is none, if it has tried for one to the end.
    pub(super) fn run(
        &self,
        decided: &mut dyn FnMut(usize, Outcome),
        crashed: &dyn Fn(String),
    ) -> Option<Result<Arc<Lowered>, Stop>> {
        let Prelude { outline, goals, wants_traces, budget, .. } = *self;
        let started = budget.elapsed();
        let longest = budget.limits().time.saturating_sub(started) / 4 * 3;
        let bindings = u32::try_from(outline::bindings(outline.net)).unwrap_or(u32::MAX);
        let patience = TIME_FOR_A_BINDING * bindings;
        if outline.terminates() {
            // That would prove a deadlock, and show no way to it.
            for goal in goals.iter().filter(|goal| !wants_traces || goal.is_ctl()) {
                goal.assume_termination();
            }
        }
        let own = &budget.slice(Duration::MAX);
        let for_lowering = &budget.slice(Duration::MAX);
        let (sender, receiver) = channel();
        let found = &move |goal: &Goal, outcome: Outcome| {
            if goal.close() {
                _ = sender.send((goal.at, outcome));
            }
        };
        std::thread::scope(|scope| {
            let mut lowering = self.hints.and_then(|hints| {
                spawn(scope, move || {
                    let lane = Lane(for_lowering.lane(if patience > longest { 0.2 } else { 4.0 }));
                    Lowered::new(outline.net, hints, &lane.0).map(Arc::new)
                })
            });
            let walks = spawn(scope, || {
                let lane = Lane(own.lane(8.0));
                tour::run(outline, goals, wants_traces, &|| lane.0.poll().is_err(), found);
            });
            let abstractions = spawn(scope, || self.ask_abstractions(own, found));
            let mut lowered = None;
            let mut open = goals.len();
            let mut last_verdict = Duration::ZERO;
            while open > 0 && budget.poll().is_ok() {
                let spent = budget.elapsed() - started;
                match receiver.recv_timeout(TICK) {
                    Ok((at, outcome)) => {
                        decided(at, outcome);
                        open -= 1;
                        last_verdict = spent;
                    }
                    Err(RecvTimeoutError::Timeout | RecvTimeoutError::Disconnected) => {}
                }
                if let Some(thread) = lowering.take_if(|thread| thread.is_finished()) {
                    lowered = thread.join().ok();
                }
                let can_hand_over = self.is_lowered || matches!(lowered, Some(Ok(_)));
                if can_hand_over && spent > patience.max(2 * last_verdict).min(longest) {
                    break;
                }
            }
            own.cancel();
            let is_needed = open > 0 || self.has_more_to_do;
            if !is_needed {
                for_lowering.cancel();
            }
            if walks.is_some_and(|thread| thread.join().is_err()) {
                crashed("the walks on the folded net have crashed".into());
            }
            match abstractions.map(ScopedJoinHandle::join) {
                Some(Ok(crashes)) => crashes.into_iter().for_each(crashed),
                Some(Err(_)) => crashed("the check of the skeleton has crashed".into()),
                None => {}
            }
            for (at, outcome) in receiver.try_iter() {
                decided(at, outcome);
            }
            lowered.or(lowering.and_then(|thread| thread.join().ok()).filter(|_| is_needed))
        })
    }

    /// Asks in rounds of growing length, since the walks raise floors and close goals meanwhile.
    /// Gives a sentence for each engine that has panicked.
    fn ask_abstractions(&self, budget: &Budget, found: &dyn Fn(&Goal, Outcome)) -> Vec<String> {
        let interrupt = &|| budget.poll().is_err();
        let mut advisers: Vec<Adviser> = Vec::new();
        let mut untried = KEPT.iter();
        let mut time = FIRST_ROUND;
        while !interrupt() {
            if let Some(kept) = untried.next()
                && let Some(abstraction) = Abstraction::new(self.outline, *kept, interrupt)
                && advisers.iter().all(|known| !known.is_like(&abstraction))
            {
                advisers.push(Adviser::new(abstraction));
            }
            let mut was_cut_short = false;
            for adviser in &mut advisers {
                for is_temporal in [false, true] {
                    let round = budget.slice(time);
                    adviser.ask(self, is_temporal, &round, found);
                    was_cut_short |= round.poll().is_err();
                }
            }
            if was_cut_short {
                time = time.saturating_mul(3) / 2;
            } else {
                std::thread::sleep(TICK);
            }
        }
        let checkers = advisers.iter_mut().flat_map(|adviser| &mut adviser.checkers);
        checkers.flat_map(Checker::take_crashes).collect()
    }
}

/// An abstraction, and what it has been asked.
struct Adviser {
    abstraction: Abstraction,
    /// For questions about markings, and for temporal ones.
    checkers: [Checker; 2],
    /// The positions of goals, with the keys of their queries that have an answer.
    answered: FxHashSet<(usize, i64)>,
}

impl Adviser {
    fn new(abstraction: Abstraction) -> Adviser {
        let checkers = [&abstraction.net, &abstraction.idling].map(|net| Checker::new(net.clone()));
        Adviser { abstraction, checkers, answered: FxHashSet::default() }
    }

    fn is_like(&self, other: &Abstraction) -> bool {
        let size = |it: &Abstraction| (it.net.places.len(), it.net.transitions.len());
        size(&self.abstraction) == size(other)
    }

    fn ask(
        &mut self,
        prelude: &Prelude,
        is_temporal: bool,
        budget: &Budget,
        found: &dyn Fn(&Goal, Outcome),
    ) {
        let open = prelude.goals.iter().filter(|goal| goal.is_open());
        let mut queries = Vec::from_iter(
            open.flat_map(|goal| self.abstraction.queries(goal, prelude.wants_traces)),
        );
        queries.retain(|query| {
            is_temporal == matches!(query.question, Question::Ctl(_) | Question::Ltl(_))
                && !self.answered.contains(&(query.goal.at, query.key))
        });
        if queries.is_empty() || budget.poll().is_err() {
            return;
        }
        let properties = Vec::from_iter(queries.iter().map(|query| Property {
            name: String::new(),
            question: query.question.clone(),
            fairness: Vec::new(),
            origin: Origin::default(),
        }));
        let options = Options { traces: false, vacuity: false, ..Options::default() };
        self.checkers[usize::from(is_temporal)].check(&properties, options, budget, &mut |news| {
            let News::Property(at, outcome) = news else { return };
            let query = &queries[at];
            if !matches!(outcome.verdict, Verdict::Unknown(_)) {
                self.answered.insert((query.goal.at, query.key));
            }
            if outcome.verdict == Verdict::Holds
                && let Some(verdict) = query.affirm()
            {
                found(query.goal, Outcome { engine: Some("skeleton"), ..Outcome::bare(verdict) });
            }
        });
    }
}
