//! Takes every goal on every net, and has the first look at each.

use std::ops::Range;
use std::sync::PoisonError;
use std::sync::mpsc::channel;

use budget::{Budget, Stop};

use super::crew::Crew;
use super::orbits::{self, ASYMMETRIC};
use super::pace::Pace;
use super::{Search, decide_locally, decide_ltl};
use crate::engines::agenda::{Board, Goal, Setback};
use crate::engines::job::{HANDICAP, Job};
use crate::engines::situation::{Explorer, Situation, Subject};
use crate::engines::{Declaration, Engine};
use crate::lower::{Interpreter, Stepper};

const REPORTED_AS: &str = "explicit";

pub(crate) const DECLARATION: Declaration = Declaration {
    engine: Engine::Explicit,
    name: "explicit",
    reported_as: REPORTED_AS,
    summary: "Search over single markings",
    jobs,
};

/// The one thread that stores the states keeps no more busy.
const MOST_HANDS: usize = 7;

fn jobs<'s>(situation: &'s Situation<'s>) -> Vec<Job<'s>> {
    let subject = situation.subject;
    let pace = Pace::new(subject);
    let mut jobs = Vec::new();
    if situation.has(|goal| matches!(goal, Goal::Ltl(..))) {
        let rounds = u32::from(situation.had_head_start)..u32::BITS;
        let share = pace.shares()[0].max(4.0);
        let warm = forked(&situation.search.lock().unwrap_or_else(PoisonError::into_inner));
        jobs.push(Job::new(REPORTED_AS, share, move |budget, board| {
            dive(subject, warm, rounds, budget, board)
        }));
    }
    if situation.is_alone || situation.explored_by != Explorer::Symbolic {
        let [own_share, hand_share] = pace.shares();
        let mut idle = Vec::new();
        for _ in 0..situation.threads.saturating_sub(1).min(MOST_HANDS) {
            let (sender, receiver) = channel();
            idle.push(sender);
            jobs.push(Job::awaiting(REPORTED_AS, hand_share, receiver));
        }
        let job = Job::new(REPORTED_AS, own_share, move |budget, board| {
            let kept = &mut situation.search.lock().unwrap_or_else(PoisonError::into_inner);
            explore_all(subject, kept, Crew::new(idle, Some(pace)), budget, board)
        });
        let handicap = if subject.is_vast() { 4 * HANDICAP } else { HANDICAP };
        jobs.push(if pace.is_favoured() { job } else { job.after(handicap) });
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
    explore(subject, kept, Crew::none(), work, budget, board)?;
    if !board.agenda.has(|goal| matches!(goal, Goal::Ltl(..))) {
        return Ok(());
    }
    dive(subject, forked(kept), 0..1, budget, board)
}

/// Searches the orbits of a symmetry if that pays, and leaves the search that is `kept` as it is.
/// Or else goes on with that.
fn explore_all(
    subject: Subject,
    kept: &mut Option<Search>,
    crew: Crew,
    budget: &Budget,
    board: &Board,
) -> Result<(), Setback> {
    let is_explored = kept.as_ref().is_some_and(Search::is_complete);
    let symmetry = if is_explored { None } else { orbits::symmetry(subject, board.agenda, budget) };
    let Some(symmetry) = symmetry else {
        return explore(subject, kept, crew, u64::MAX, budget, board);
    };
    let mut search = Search::new(subject.interpreter(budget)?).reduced_by(symmetry)?;
    match search.run(crew, budget, board, u64::MAX) {
        Ok(()) => Ok(()),
        Err(stop) if stop == ASYMMETRIC => {
            // Only a limit of the tool may be met in one state of an orbit and not in another.
            debug_assert!(subject.lowered.limit.get().is_some(), "{stop}");
            drop(search);
            explore(subject, kept, Crew::none(), u64::MAX, budget, board)
        }
        Err(Stop::Cancelled) => Err(Stop::Cancelled.into()),
        Err(stop) => Err(Setback { stop, remark: search.growth() }),
    }
}

/// Goes on with the search that is `kept`, and leaves it there if that is worth the memory.
fn explore(
    subject: Subject,
    kept: &mut Option<Search>,
    crew: Crew,
    work: u64,
    budget: &Budget,
    board: &Board,
) -> Result<(), Setback> {
    let mut search = match kept.take() {
        Some(search) => search,
        None => Search::new(subject.interpreter(budget)?),
    };
    let result = search.run(crew, budget, board, work);
    let remark = match result {
        Ok(()) | Err(Stop::Cancelled) => None,
        Err(_) => search.growth(),
    };
    if search.is_worth_keeping() && result != Err(Stop::Memory) {
        *kept = Some(search);
    }
    result.map_err(|stop| Setback { stop, remark })
}

/// An interpreter that need not learn again what a search has.
fn forked(search: &Option<Search>) -> Option<Interpreter> {
    search.as_ref().map(|search| search.stepper.interpreter.fork())
}

fn dive(
    subject: Subject,
    warm: Option<Interpreter>,
    rounds: Range<u32>,
    budget: &Budget,
    board: &Board,
) -> Result<(), Setback> {
    let interpreter = warm.map_or_else(|| subject.interpreter(budget), Ok)?;
    Ok(decide_ltl(&mut Stepper::new(interpreter), budget, board, rounds)?)
}
