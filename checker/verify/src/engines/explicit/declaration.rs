//! Takes every goal on every net, and has the first look at each.

use std::ops::Range;
use std::sync::PoisonError;

use budget::{Budget, Stop};

use super::{Search, decide_locally, decide_ltl};
use crate::engines::agenda::{Board, Goal, Setback};
use crate::engines::job::{HANDICAP, Job};
use crate::engines::situation::{Explorer, Situation, Subject};
use crate::engines::{Declaration, Engine};

const REPORTED_AS: &str = "explicit";

pub(crate) const DECLARATION: Declaration = Declaration {
    engine: Engine::Explicit,
    name: "explicit",
    reported_as: REPORTED_AS,
    summary: "Search over single markings",
    jobs,
};

fn jobs<'s>(situation: &'s Situation<'s>) -> Vec<Job<'s>> {
    let subject = situation.subject;
    let mut jobs = Vec::new();
    if situation.has(|goal| matches!(goal, Goal::Ltl(..))) {
        let rounds = u32::from(situation.had_head_start)..u32::BITS;
        jobs.push(Job::new(REPORTED_AS, 4.0, move |budget, board| {
            dive(subject, rounds, budget, board)
        }));
    }
    if situation.is_alone || situation.explored_by != Explorer::Symbolic {
        // Few wide markings fit in memory, and filling it slows the others.
        let share = if subject.is_wide() { 0.3 } else { 1.2 };
        let handicap = if subject.is_vast() { 4 * HANDICAP } else { HANDICAP };
        let job = Job::new(REPORTED_AS, share, move |budget, board| {
            let kept = &mut situation.search.lock().unwrap_or_else(PoisonError::into_inner);
            explore(subject, kept, u64::MAX, budget, board)
        });
        jobs.push(job.after(handicap));
    }
    jobs
}

/// CTL on the fly, which needs no state space, and gains from what the state equation proves.
pub(crate) fn local_ctl(subject: Subject) -> Job {
    Job::new(REPORTED_AS, 6.0, move |budget, board| {
        Ok(decide_locally(&mut subject.stepper(budget)?, board)?)
    })
}

/// Reads so many slots breadth first, and makes one round of the search for LTL.
pub(crate) fn head_start(
    subject: Subject,
    kept: &mut Option<Search>,
    work: u64,
    budget: &Budget,
    board: &Board,
) -> Result<(), Setback> {
    explore(subject, kept, work, budget, board)?;
    dive(subject, 0..1, budget, board)
}

/// Goes on with the search that is `kept`, and leaves it there if that is worth the memory.
fn explore(
    subject: Subject,
    kept: &mut Option<Search>,
    work: u64,
    budget: &Budget,
    board: &Board,
) -> Result<(), Setback> {
    let mut search = match kept.take() {
        Some(search) => search,
        None => Search::new(subject.interpreter(budget)?),
    };
    let result = search.run(budget, board, work);
    let remark = match result {
        Ok(()) | Err(Stop::Cancelled) => None,
        Err(_) => search.growth(),
    };
    if search.is_worth_keeping() && result != Err(Stop::Memory) {
        *kept = Some(search);
    }
    result.map_err(|stop| Setback { stop, remark })
}

fn dive(
    subject: Subject,
    rounds: Range<u32>,
    budget: &Budget,
    board: &Board,
) -> Result<(), Setback> {
    Ok(decide_ltl(&mut subject.stepper(budget)?, budget, board, rounds)?)
}
