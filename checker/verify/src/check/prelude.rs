//! Decides what it can of a large coloured net while that is being lowered.
//!
//! One thread lowers, one walks on the folded net, and one puts questions to its abstractions, each
//! of which has a checker of its own. Once the net is lowered and verdicts have ceased to come, the
//! engines begin on what is left, and the other two threads go on beside them with a smaller share.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, channel};
use std::thread::{Scope, ScopedJoinHandle};
use std::time::Duration;

use budget::{Budget, Stop};
use net::{Hints, Origin, Property, Question};
use rustc_hash::FxHashSet;

use super::checker::Checker;
use super::options::Options;
use crate::engines::Engine;
use crate::engines::stack::Stack;
use crate::folded::abstraction::Abstraction;
use crate::folded::goal::Goal;
use crate::folded::outline::{self, Outline};
use crate::folded::tour;
use crate::lower::Lowered;
use crate::outcome::{Census, ModelErrors, News, Outcome, Summary, Verdict};

/// A net with fewer bindings is lowered in no time.
pub(super) const LARGE: u128 = 30_000;
/// With more, the engines have a chance only if few markings are reachable.
const VAST: u128 = 2_000_000;
/// The least time before the engines begin, so that they are spared the easy goals.
const HEAD_START: Duration = Duration::from_millis(150);
/// For each abstraction, the size of the largest colour sets that it does not merge.
const KEPT: [u128; 2] = [1, 8];
/// The weights of the walks while the engines have no chance, and once they have. Theirs come to about 35.
const WALKS_ALONE: f64 = 40.0;
const WALKS_BESIDE: f64 = 15.0;
const FIRST_ROUND: Duration = Duration::from_millis(60);
const TICK: Duration = Duration::from_millis(3);

/// One run of the prelude.
pub(super) struct Prelude<'a> {
    pub outline: &'a Outline<'a>,
    pub goals: &'a [Goal<'a>],
    /// How many there are, with a goal or without.
    pub properties: usize,
    pub options: Options,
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
    let stack = Stack::current();
    let entered = move || {
        stack.enter();
        work()
    };
    stack.thread().spawn_scoped(scope, entered).ok()
}

/// A lane that is given up even if its thread panics or never starts.
struct Lane(Budget);

impl Drop for Lane {
    fn drop(&mut self) {
        self.0.retire();
    }
}

/// Cancels a part of the budget, and so the lanes in it, on every way out of a block.
struct Ending(Budget);

impl Drop for Ending {
    fn drop(&mut self) {
        self.0.cancel();
    }
}

/// Checks the properties at these positions on the lowered net, or says why there is none.
pub(super) type Engines<'e> = &'e mut dyn FnMut(
    Option<Result<Arc<Lowered>, Stop>>,
    &[usize],
    &Budget,
    &mut dyn FnMut(News),
) -> Summary;

/// The first verdict on each property, from whichever side.
struct Verdicts<'a> {
    outcomes: Vec<Option<Outcome>>,
    goals: &'a [Goal<'a>],
    found: Receiver<(usize, Outcome)>,
    tell: &'a mut dyn FnMut(News),
}

impl Verdicts<'_> {
    fn record(&mut self, at: usize, outcome: Outcome) {
        if self.outcomes[at].is_none() {
            (self.tell)(News::Property(at, self.outcomes[at].insert(outcome)));
        }
        if let Ok(goal) = self.goals.binary_search_by_key(&at, |goal| goal.at) {
            self.goals[goal].close();
        }
    }

    /// Records what has been found, waiting so long for the first. Says whether there was any.
    fn collect(&mut self, wait: Duration) -> bool {
        let Ok((at, outcome)) = self.found.recv_timeout(wait) else { return false };
        self.record(at, outcome);
        while let Ok((at, outcome)) = self.found.try_recv() {
            self.record(at, outcome);
        }
        true
    }

    fn has_open_goals(&self) -> bool {
        self.goals.iter().any(|goal| self.outcomes[goal.at].is_none())
    }

    fn open(&self) -> Vec<usize> {
        (0..self.outcomes.len()).filter(|at| self.outcomes[*at].is_none()).collect()
    }
}

impl Prelude<'_> {
    /// The whole check. `engines` is called once, unless nothing is left for it.
    pub(super) fn run(
        &self,
        engines: Engines,
        tell: &mut dyn FnMut(News),
        crashed: &dyn Fn(String),
    ) -> Summary {
        let Prelude { outline, goals, options, budget, .. } = *self;
        tell(News::ModelErrors(&ModelErrors::None));
        if outline.terminates() {
            // That would prove a deadlock, and show no way to it.
            for goal in goals.iter().filter(|goal| !options.traces || goal.is_ctl()) {
                goal.assume_termination();
            }
        }
        let (sender, receiver) = channel();
        let found = &move |goal: &Goal, outcome: Outcome| {
            // An evaluation that the stack has cut short looks like a disabled binding.
            if !net::stack::was_spent() && goal.close() {
                _ = sender.send((goal.at, outcome));
            }
        };
        let outcomes = vec![None; self.properties];
        let mut verdicts = Verdicts { outcomes, goals, found: receiver, tell };
        let own = &budget.slice(Duration::MAX);
        let for_walks = &own.lane(WALKS_ALONE);
        let is_sharing = &AtomicBool::new(false);
        let census = std::thread::scope(|scope| {
            let _ends_the_threads = Ending(own.clone());
            let lane = Lane(for_walks.clone());
            let walks = spawn(scope, move || {
                let lane = lane;
                if options.engine != Engine::Equation {
                    tour::run(outline, goals, options.traces, &|| lane.0.poll().is_err(), found);
                }
            });
            let abstractions = spawn(scope, || self.ask_abstractions(own, is_sharing, found));
            let lowered = self.lead(scope, &mut verdicts);
            is_sharing.store(matches!(lowered, Some(Ok(_))) || self.is_lowered, Relaxed);
            if is_sharing.load(Relaxed) && !self.is_vast() {
                for_walks.reweigh(WALKS_BESIDE);
            }
            let census = self.accompany(engines, lowered, &mut verdicts);
            own.cancel();
            if walks.is_some_and(|thread| thread.join().is_err()) {
                crashed("the walks on the folded net have crashed".into());
            }
            let lost = |_| vec!["the check of the skeleton has crashed".into()];
            for crash in abstractions.map_or(Vec::new(), |it| it.join().unwrap_or_else(lost)) {
                crashed(crash);
            }
            census
        });
        let outcomes = verdicts.outcomes.into_iter().flatten().collect();
        Summary { outcomes, errors: ModelErrors::None, census }
    }

    fn is_vast(&self) -> bool {
        outline::bindings(self.outline.net) > VAST
    }

    /// Gathers verdicts until it is time for the engines. Gives the lowered net or why there is
    /// none, if it has tried for one to the end.
    fn lead<'s>(
        &'s self,
        scope: &'s Scope<'s, '_>,
        verdicts: &mut Verdicts,
    ) -> Option<Result<Arc<Lowered>, Stop>> {
        let Prelude { outline, budget, .. } = *self;
        let started = budget.elapsed();
        let longest = budget.limits().time.saturating_sub(started) / 4;
        let for_lowering = Ending(budget.slice(Duration::MAX));
        let lowering = self.hints.and_then(|hints| {
            let lane = Lane(for_lowering.0.lane(if self.is_vast() { 0.5 } else { 4.0 }));
            spawn(scope, move || {
                let lane = lane;
                Lowered::new(outline.net, hints, &lane.0).map(Arc::new)
            })
        });
        let mut last_verdict = Duration::ZERO;
        while verdicts.has_open_goals() && budget.poll().is_ok() {
            let spent = budget.elapsed() - started;
            if verdicts.collect(TICK) {
                last_verdict = spent;
            }
            let is_ready = lowering.as_ref().is_none_or(ScopedJoinHandle::is_finished);
            if is_ready && spent > HEAD_START.max(2 * last_verdict).min(longest) {
                break;
            }
        }
        if verdicts.open().is_empty() && self.options.census.is_none() {
            return None;
        }
        lowering?.join().ok()
    }

    /// Lets the engines have what is open, and gives their census. What they leave unknown stays
    /// open for as long as there is time.
    fn accompany(
        &self,
        engines: Engines,
        lowered: Option<Result<Arc<Lowered>, Stop>>,
        verdicts: &mut Verdicts,
    ) -> Result<Census, String> {
        let open = verdicts.open();
        let wants_census = self.options.census.is_some();
        if open.is_empty() && !wants_census {
            return Err(String::new());
        }
        let budget = self.budget.slice(Duration::MAX);
        let summary = engines(lowered, &open, &budget, &mut |news| {
            match news {
                News::Property(_, Outcome { verdict: Verdict::Unknown(_), .. }) => {}
                News::Property(at, outcome) => verdicts.record(open[at], outcome.clone()),
                News::ModelErrors(_) | News::AwaitsErrors(_) => {}
                other => (verdicts.tell)(other),
            }
            if verdicts.collect(Duration::ZERO) && !wants_census && verdicts.open().is_empty() {
                budget.cancel();
            }
        });
        while verdicts.has_open_goals() && self.budget.poll().is_ok() {
            verdicts.collect(TICK);
        }
        verdicts.collect(Duration::ZERO);
        for (at, outcome) in open.into_iter().zip(summary.outcomes) {
            verdicts.record(at, outcome);
        }
        summary.census
    }

    /// Asks in rounds of growing length, since the walks raise floors and close goals meanwhile.
    /// Gives a sentence for each engine that has panicked.
    fn ask_abstractions(
        &self,
        budget: &Budget,
        is_sharing: &AtomicBool,
        found: &dyn Fn(&Goal, Outcome),
    ) -> Vec<String> {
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
            let began = budget.elapsed();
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
            }
            let rest = if is_sharing.load(Relaxed) {
                3 * (budget.elapsed() - began)
            } else {
                Duration::ZERO
            };
            let wake = budget.elapsed() + rest;
            std::thread::sleep(TICK);
            while budget.elapsed() < wake && !interrupt() {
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
            open.flat_map(|goal| self.abstraction.queries(goal, prelude.options.traces)),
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
