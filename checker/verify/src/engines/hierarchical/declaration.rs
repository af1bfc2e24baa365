//! Joins each race for a diagram, where no place starts with more than a few tokens.

use super::{compete, suits};
use crate::engines::job::{HANDICAP, Job};
use crate::engines::situation::Situation;
use crate::engines::{Declaration, Engine};

const REPORTED_AS: &str = "hierarchy";

pub(crate) const DECLARATION: Declaration = Declaration {
    engine: Engine::Hierarchical,
    name: "hierarchical",
    reported_as: REPORTED_AS,
    summary: "Saturation on set decision diagrams, for nets that are unfolded whole",
    jobs,
};

fn jobs<'s>(situation: &'s Situation<'s>) -> Vec<Job<'s>> {
    let job = |race| Job::new(REPORTED_AS, 1.0, move |budget, board| compete(race, budget, board));
    if situation.is_alone {
        return vec![job(&situation.whole)];
    }
    let whole = situation.needs_a_diagram().then_some(&situation.whole);
    let races = situation.counting.iter().chain(whole);
    races.filter(|race| suits(race)).map(|race| job(race).after(HANDICAP)).collect()
}
