//! Takes the goals that have a verdict, on a net that is or may well be infinite.

use net::Size;

use super::deepen;
use crate::engines::job::{HANDICAP, Job};
use crate::engines::situation::{Situation, Subject};
use crate::engines::{Declaration, Engine};
use crate::lower::order;

const REPORTED_AS: &str = "bounded";

pub(crate) const DECLARATION: Declaration = Declaration {
    engine: Engine::Bounded,
    name: "bounded",
    reported_as: REPORTED_AS,
    summary: "Saturation under a ceiling that rises step by step, for infinite nets",
    jobs,
};

fn jobs<'s>(situation: &'s Situation<'s>) -> Vec<Job<'s>> {
    let Situation { subject, is_alone, is_infinite, .. } = *situation;
    let Subject { net, hints, lowered } = subject;
    let has_open_data = net.places.iter().any(|place| net.size(place.colours) == Size::Infinite);
    let has_verdict = situation.has(|goal| !goal.is_numeric());
    let is_of_use = situation.is_new() && has_verdict && (is_infinite || has_open_data);
    if !is_alone && !is_of_use {
        return Vec::new();
    }
    let share = if is_infinite { 6.0 } else { 0.5 };
    let job = Job::new(REPORTED_AS, share, move |budget, board| {
        let order = order::candidates(net, hints, lowered, budget)?.swap_remove(0);
        Ok(deepen(|| subject.interpreter(budget), order, is_alone, budget, board)?)
    });
    vec![job.after(HANDICAP)]
}
