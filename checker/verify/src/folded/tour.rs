//! Shares one walker among the goals, and among short and long walks, and makes outcomes of what it finds.

use std::cell::Cell;
use std::sync::atomic::Ordering::Relaxed;

use net::{Binding, Evaluator, Interrupt, Marking, Question, Value};

use super::condition::Sum;
use super::goal::{Aim, Claim, Goal};
use super::outline::Outline;
use super::prover::{Ending, Prover};
use super::steering::Style;
use super::walker::{Move, STEP_WORK, Walker};
use crate::logic::lasso;
use crate::outcome::{Bound, Outcome, Verdict};
use crate::trace::{Hop, Path};

/// The lengths of walks. Each gets the same share of the work.
const EFFORTS: [usize; 6] = [12, 100, 1_000, 10_000, 100_000, 1_000_000];
/// The most that the steps of a trace times the colours in its markings may come to.
const LARGEST_TRACE: usize = 5_000_000;
/// Polls that the plain rule gets to evaluate a property, since its joins take quadratic time.
const SECOND_OPINION: u32 = 300;

/// What is kept for a goal between its walks.
#[derive(Clone, Default)]
struct Account {
    /// For each of the [`EFFORTS`].
    spent: [u64; EFFORTS.len()],
    /// The run to the floor of a bound.
    best: Vec<Move>,
}

struct Tour<'n> {
    walker: Walker<'n>,
    wants_traces: bool,
}

/// Walks until all goals are closed or it is interrupted. `found` hears of each verdict.
pub(crate) fn run(
    outline: &Outline,
    goals: &[Goal],
    wants_traces: bool,
    interrupt: Interrupt,
    found: &dyn Fn(&Goal, Outcome),
) {
    let nothing = Marking::new();
    let Some(walker) = Walker::new(outline, &nothing, interrupt) else { return };
    let mut tour = Tour { walker, wants_traces };
    let mut accounts = vec![Account::default(); goals.len()];
    loop {
        let open = (0..goals.len()).filter(|at| goals[*at].is_open());
        let turns = open.flat_map(|at| (0..EFFORTS.len()).map(move |level| (at, level)));
        let due = |(at, level): &(usize, usize)| {
            if goals[*at].is_pinned() {
                return 0;
            }
            accounts[*at].spent[*level] + EFFORTS[*level] as u64 * STEP_WORK / 8
        };
        let Some((at, level)) = turns.min_by_key(due) else { return };
        let before = tour.walker.work;
        let outcome = tour.attempt(&goals[at], &mut accounts[at].best, EFFORTS[level]);
        if interrupt() {
            return;
        }
        if let Some(outcome) = outcome {
            found(&goals[at], outcome);
        }
        tour.walker.rewind(0);
        accounts[at].spent[level] += tour.walker.work - before + 10 * STEP_WORK;
    }
}

impl Tour<'_> {
    fn attempt(&mut self, goal: &Goal, best: &mut Vec<Move>, effort: usize) -> Option<Outcome> {
        match &goal.aim {
            Aim::Truth { holds, fails } => self.argue(goal.question, holds, fails, effort),
            Aim::Bound { sum, floor, ceiling } => {
                let reached = floor.load(Relaxed);
                if reached < ceiling.load(Relaxed) {
                    floor.store(self.climb(sum, reached, best, effort), Relaxed);
                    return None;
                }
                for step in std::mem::take(best) {
                    self.walker.fire(step);
                }
                let outcome = self.witness(goal.question, Verdict::Holds, Value::Int(reached))?;
                Some(Outcome { value: Some(Bound::Exactly(reached)), ..outcome })
            }
        }
    }

    /// The greatest value known after one more walk, which goes on for longer while the sum rises.
    fn climb(&mut self, sum: &Sum, floor: i64, best: &mut Vec<Move>, effort: usize) -> i64 {
        let walker = &mut self.walker;
        let style = Style::draw(walker);
        let longest = (100 * effort).min(2 * EFFORTS[EFFORTS.len() - 1]);
        let deadline = walker.work + 10 * STEP_WORK * longest as u64;
        let mut peak = walker.value(sum);
        let mut steps = 0;
        while walker.run.len() < longest.min(steps + effort) && walker.work < deadline {
            let is_greedy = walker.dice.u8(..100) < style.greed;
            let step = if is_greedy { walker.raising(&style, sum) } else { None };
            let Some(step) = step.or_else(|| walker.choose(&style, None)) else { break };
            walker.fire(step);
            if walker.value(sum) > peak {
                peak = walker.value(sum);
                steps = walker.run.len();
            }
        }
        if (walker.interrupt)() || peak < floor || (peak == floor && steps >= best.len()) {
            return floor;
        }
        *best = walker.run[..steps].to_vec();
        peak
    }

    fn argue(
        &mut self,
        question: &Question,
        holds: &Claim,
        fails: &Claim,
        effort: usize,
    ) -> Option<Outcome> {
        for (claim, verdict) in [(holds, Verdict::Holds), (fails, Verdict::Violated)] {
            self.walker.rewind(0);
            let deadline = self.walker.work + 10 * STEP_WORK * (effort as u64 + 100);
            let mut prover = Prover { walker: &mut self.walker, deadline };
            match (question, &verdict) {
                _ if claim.is_valid() && !self.wants_traces => return Some(outcome(verdict)),
                (Question::Ltl(_), Verdict::Violated) => {
                    let ending = prover.finds_run(claim, effort)?;
                    return self.counterexample(question, ending);
                }
                _ if !prover.shows(claim, effort) => {}
                (Question::Reachable(_), Verdict::Holds) => {
                    return self.witness(question, verdict, Value::Bool(true));
                }
                (Question::Invariant(_), Verdict::Violated) => {
                    return self.witness(question, verdict, Value::Bool(false));
                }
                _ => return Some(outcome(verdict)),
            }
        }
        None
    }

    /// The verdict, since the question's expression has this value at the end of the walker's run.
    fn witness(&mut self, question: &Question, verdict: Verdict, value: Value) -> Option<Outcome> {
        if !self.walker.confirm() {
            return None;
        }
        let Walker { outline, interrupt, .. } = self.walker;
        let marking = self.walker.marking()?;
        let polls = Cell::new(0);
        let is_tired = || polls.replace(polls.get() + 1) >= SECOND_OPINION || interrupt();
        let plain = Evaluator::new(outline.net, &marking, &is_tired)
            .eval(question.atoms()[0], &mut Binding::default());
        assert!(is_tired() || plain == Ok(value), "the firing rule does not confirm a witness");
        let trace = self.path(None).and_then(|path| path.replay(outline.net, interrupt));
        Some(Outcome { trace, ..outcome(verdict) })
    }

    fn counterexample(&mut self, question: &Question, ending: Ending) -> Option<Outcome> {
        let Walker { outline, interrupt, .. } = self.walker;
        let Question::Ltl(formula) = question else { return None };
        let loop_start = if let Ending::Loop(start) = ending { Some(start) } else { None };
        let Some(path) = self.path(loop_start) else { return Some(outcome(Verdict::Violated)) };
        let trace = path.replay(outline.net, interrupt)?;
        // A prefix that is bad only by what an abstraction has proved would tell its reader nothing.
        let causes = lasso::refutation(outline.net, formula, &trace, interrupt)?;
        Some(Outcome { trace: Some(trace), causes, ..outcome(Verdict::Violated) })
    }

    /// The walker's run, if a trace is wanted and would not be too large.
    fn path(&self, loop_start: Option<usize>) -> Option<Path> {
        let Walker { places, run, .. } = &self.walker;
        let colours: usize = places.iter().map(|tokens| 1 + tokens.counts.len()).sum();
        let hops = run.iter().map(|(transition, binding)| Hop {
            transition: *transition,
            fixed: binding.clone(),
            after: Vec::new(),
        });
        (self.wants_traces && run.len().saturating_mul(colours) <= LARGEST_TRACE).then(|| Path {
            hops: hops.collect(),
            loop_start,
            ..Path::default()
        })
    }
}

fn outcome(verdict: Verdict) -> Outcome {
    Outcome { engine: Some("folded"), ..Outcome::bare(verdict) }
}
