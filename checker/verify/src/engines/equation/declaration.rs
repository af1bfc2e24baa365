//! Takes every goal but a count, while there is no state space.

use crate::engines::agenda::Goal;
use crate::engines::explicit::declaration::local_ctl;
use crate::engines::job::Job;
use crate::engines::situation::{Explorer, Situation};
use crate::engines::walk::declaration::walk;
use crate::engines::{Declaration, Engine};

const REPORTED_AS: &str = "equation";

pub(crate) const DECLARATION: Declaration = Declaration {
    engine: Engine::Equation,
    name: "equation",
    reported_as: REPORTED_AS,
    summary: "The state equation with refinement, and for CTL a search on the fly",
    jobs,
};

fn jobs<'s>(situation: &'s Situation<'s>) -> Vec<Job<'s>> {
    let Situation { subject, is_alone, .. } = *situation;
    let has_ctl = situation.has(|goal| matches!(goal, Goal::Ctl(_)));
    let mut jobs = Vec::new();
    if (is_alone || situation.is_new()) && situation.has(|goal| !goal.is_census()) {
        let climbs = !is_alone
            && !subject.lowered.is_plain()
            && situation.has(|goal| matches!(goal, Goal::Maximum(..)));
        jobs.push(Job::new(REPORTED_AS, 6.0, move |budget, board| {
            super::run(&mut subject.stepper(budget)?, is_alone, board)?;
            // On a net with data, a walk needs a ceiling to walk towards.
            if climbs {
                walk(situation, budget, board)?;
            }
            Ok(())
        }));
    }
    if has_ctl && (is_alone || situation.explored_by != Explorer::Explicit) {
        jobs.push(local_ctl(subject));
    }
    jobs
}
