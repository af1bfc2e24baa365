//! Takes every goal, on a net that is not known to be infinite.

use crate::engines::job::Job;
use crate::engines::situation::Situation;
use crate::engines::{Declaration, Engine};

const REPORTED_AS: &str = "saturation";

pub(crate) const DECLARATION: Declaration = Declaration {
    engine: Engine::Symbolic,
    name: "symbolic",
    reported_as: REPORTED_AS,
    summary: "Saturation on decision diagrams",
    jobs,
};

fn jobs<'s>(situation: &'s Situation<'s>) -> Vec<Job<'s>> {
    if situation.is_alone || situation.needs_a_diagram() {
        situation.whole.jobs(REPORTED_AS)
    } else {
        Vec::new()
    }
}
