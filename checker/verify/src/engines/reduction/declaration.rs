//! Takes every goal, on a net whose events are fixed effects.

use budget::{Budget, Stop};

use super::trial::METHODS;
use crate::engines::agenda::{Agenda, Goal};
use crate::engines::job::{HANDICAP, Job};
use crate::engines::situation::{Situation, Subject};
use crate::engines::symbolic::OrderRace;
use crate::engines::{Declaration, Engine};
use crate::lower::reduce::Reduction;
use crate::outcome::Detail;

const REPORTED_AS: &str = "reduction";

pub(crate) const DECLARATION: Declaration = Declaration {
    engine: Engine::Reduction,
    name: "reduction",
    reported_as: REPORTED_AS,
    summary: "Slicing, structural reductions and stubborn sets, for each property apart",
    jobs,
};

fn jobs<'s>(situation: &'s Situation<'s>) -> Vec<Job<'s>> {
    let Situation { subject, is_alone, .. } = *situation;
    let mut jobs = situation.counting.as_ref().map_or(Vec::new(), |race| race.jobs(REPORTED_AS));
    let is_of_use = (is_alone || situation.is_new()) && situation.has(|goal| !goal.is_census());
    if is_of_use && subject.lowered.is_reducible() {
        let job = Job::new(REPORTED_AS, 6.0, move |budget, board| {
            Ok(super::run(subject, &METHODS, is_alone, budget, board)?)
        });
        jobs.push(job.after(HANDICAP));
    }
    jobs
}

/// The race for the diagram of a smaller net, if a count is wanted and can be had from that.
pub(crate) fn counting<'s>(
    Subject { net, hints, lowered }: Subject<'s>,
    agenda: &Agenda,
    is_alone: bool,
    budget: &Budget,
) -> Result<Option<OrderRace<'s>>, Stop> {
    let is_wanted =
        agenda.has(|goal| matches!(goal, Goal::Census(detail) if *detail <= Detail::Size));
    if !is_wanted || !lowered.is_reducible() {
        return Ok(None);
    }
    let reduction = Reduction::for_counting(lowered, budget)?;
    let is_of_use = is_alone || reduction.share() < 1.0;
    Ok(is_of_use.then(|| OrderRace::counting(net, hints, reduction)))
}
