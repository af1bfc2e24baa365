//! Takes temporal goals, on a net that says what its components are.

use super::Composer;
use crate::engines::agenda::Goal;
use crate::engines::job::{HANDICAP, Job};
use crate::engines::situation::{Situation, Subject};
use crate::engines::{Declaration, Engine};

const REPORTED_AS: &str = "abstraction";

pub(crate) const DECLARATION: Declaration = Declaration {
    engine: Engine::Compositional,
    name: "compositional",
    reported_as: REPORTED_AS,
    summary: "Incremental abstraction of components, for properties without X",
    jobs,
};

fn jobs<'s>(situation: &'s Situation<'s>) -> Vec<Job<'s>> {
    let Situation { subject: Subject { net, hints, lowered }, is_alone, .. } = *situation;
    let composer = Composer { net, hints, lowered };
    let is_of_use = situation.is_new()
        && !situation.is_infinite
        && situation.has(Goal::is_temporal)
        && composer.has_components();
    if !is_alone && !is_of_use {
        return Vec::new();
    }
    let job =
        Job::new(
            REPORTED_AS,
            0.5,
            move |budget, board| Ok(composer.run(!is_alone, budget, board)?),
        );
    vec![job.after(HANDICAP)]
}
