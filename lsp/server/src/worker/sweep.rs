//! A sweep that the editor has asked for.

use budget::Budget;
use ide::{Markup, Plan, Sweep};
use sema::Program;

use super::Done;
use crate::{Aim, Settings, Sweeper};

/// Each run has the limits of the settings. `whole` only tells when to stop, and `tell` hears which
/// run begins.
pub(super) fn sweep(
    program: &Program,
    settings: &Settings,
    plan: &Plan,
    markup: Markup,
    whole: &Budget,
    tell: &dyn Fn(String),
) -> Done {
    let mut sweeper = Sweeper::new(program, settings, Aim::Verdicts(&[]));
    if let Some(model) = sweeper.objection(plan) {
        let error = model.diagnostics.iter().find(|found| found.is_error());
        let words =
            error.into_iter().flat_map(|error| [&error.message].into_iter().chain(&error.help));
        return Done::Refusal(Vec::from_iter(words.cloned()).join("; "));
    }
    let mut sweep = Sweep::new(plan.clone());
    for (at, run) in plan.combinations().enumerate().take_while(|_| whole.poll().is_ok()) {
        tell(format!("{} ({} of {})", plan.label(&run), at + 1, plan.size()));
        let budget = || Budget::new(settings.limits());
        let trial = sweeper.run(plan.parameters(&run), &budget, &mut |own, _| {
            if whole.poll().is_err() {
                own.cancel();
            }
        });
        sweep.push(sweeper.row(run, &trial));
    }
    Done::Sweep { table: sweep.render(markup), plot: sweep.plot() }
}
