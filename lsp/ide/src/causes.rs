//! Puts the causes of a temporal verdict into words.

use net::{Binding, Formula, Paths, Prefix, Property, Question};
use sema::Model;
use verify::{Cause, Outcome, Trace, grouped};

use crate::Prose;
use crate::explain::Explainer;
use crate::until::{Wait, with_goals};

const MOST_CAUSES: usize = 5;

/// A part's text. Connectives have no origin, so they are written out.
pub(crate) fn source(model: &Model, formula: &Formula) -> String {
    let joined = |separator: &str| {
        formula
            .children()
            .iter()
            .map(|child| source(model, child))
            .collect::<Vec<_>>()
            .join(separator)
    };
    match formula {
        Formula::Atom(net::Expr { origin, .. })
        | Formula::Prefix(.., origin)
        | Formula::Infix(.., origin) => model.source(*origin).into(),
        Formula::Not(_) => format!("!({})", joined("")),
        Formula::And(_) => format!("({})", joined(" && ")),
        Formula::Or(_) => format!("({})", joined(" || ")),
        Formula::Implies(_) => format!("({})", joined(" => ")),
        Formula::Iff(_) => format!("({})", joined(" <=> ")),
        Formula::Case(..) => joined(""),
    }
}

/// The values of the quantifiers round a part.
pub(crate) fn given(parts: &[&Formula], part: usize) -> Prose {
    let around = parts[..=part].iter().enumerate().filter_map(|(at, outer)| match outer {
        Formula::Case(words, _) if part < at + outer.parts().len() => {
            Some(Prose::new().code(words))
        }
        _ => None,
    });
    let values = Prose::joined(around, ", ");
    if values.is_empty() { values } else { Prose::new().text("for ").then(values).text(", ") }
}

fn statement(model: &Model, part: &Formula, cause: &Cause) -> Prose {
    let whole = Prose::new().code(source(model, part));
    let inner = |inner| Prose::new().code(source(model, inner));
    match (part, cause.value, cause.lasts) {
        (_, true, true) => whole.text(" stays true"),
        (_, false, true) => whole.text(" is never true"),
        (Formula::Prefix(Some(Paths::Some), Prefix::Finally, goal, _), false, _) => {
            inner(goal).text(" can no longer be reached")
        }
        (Formula::Prefix(Some(Paths::All), Prefix::Globally, kept, _), true, _) => {
            inner(kept).text(" holds whatever happens")
        }
        (Formula::Prefix(Some(Paths::Some), Prefix::Next, goal, _), false, _) => {
            Prose::new().text("no step leads to ").then(inner(goal))
        }
        (_, value, _) => whole.text(format!(" is {value}")),
    }
}

fn lines(
    explainer: &mut Explainer,
    formula: &Formula,
    causes: &[Cause],
    trace: &Trace,
) -> Vec<Prose> {
    let parts = formula.parts();
    let mut lines = Vec::new();
    let causes = with_goals(explainer, &parts, causes, trace);
    let mut waits = Vec::new();
    for wait in Wait::all(&parts, &causes, trace).into_iter().take(MOST_CAUSES) {
        waits.extend(explainer.wait(&parts, &wait, trace).map(|line| (wait.replaced, line)));
    }
    let is_told =
        |cause: &&Cause| !waits.iter().any(|(replaced, _)| replaced.contains(&cause.part));
    for cause in causes.iter().filter(is_told).take(MOST_CAUSES) {
        let when = match (cause.step, cause.lasts) {
            (0, false) => "at the start, ".into(),
            (0, true) => "in this whole run, ".into(),
            (step, false) => format!("after step {}, ", grouped(step)),
            (step, true) => format!("from step {} on, ", grouped(step)),
        };
        let lead = Prose::new()
            .strong(if lines.is_empty() { "Why:" } else { "And" })
            .text(" ")
            .text(when)
            .then(given(&parts, cause.part));
        explainer.turn_to(trace, cause.step);
        // Where a run loops or stays, another firing than the step before may have led there.
        let is_as_told =
            |expr| explainer.truth(expr, &mut Binding::default()) != Some(!cause.value);
        match parts[cause.part] {
            Formula::Atom(expr) if !cause.lasts && is_as_told(expr) => {
                lines.extend(explainer.atom(lead, expr))
            }
            part => lines.push(lead.then(statement(explainer.model, part, cause)).text(".")),
        }
    }
    lines.extend(waits.into_iter().map(|(_, line)| line));
    lines.extend(explainer.deadlock(trace.last()).filter(|stuck| !lines.contains(stuck)));
    lines
}

impl Explainer<'_> {
    /// Lines on why a trace shows the property's verdict.
    pub(crate) fn property(
        mut self,
        property: &Property,
        outcome: &Outcome,
        trace: &Trace,
    ) -> Vec<Prose> {
        let lead = Prose::new().strong("Why:").text(" ");
        self.turn_to(trace, trace.steps.len());
        match &property.question {
            Question::Invariant(expr) | Question::Reachable(expr) | Question::Step(expr) => {
                self.atom(lead, expr)
            }
            Question::Scenario(all) => {
                let stop = outcome.causes.first().and_then(|cause| all.get(cause.part));
                stop.and_then(|line| self.line(lead, line)).unwrap_or_default()
            }
            Question::Ctl(formula) | Question::Ltl(formula) => {
                lines(&mut self, formula, &outcome.causes, trace)
            }
            Question::Measure(_) => Vec::new(),
            Question::Bound(expr) => {
                let env = &mut Binding::default();
                let tally = self.tally(expr, env);
                let value = self.value(expr, env).filter(|_| !tally.is_empty());
                let lead = lead.code(self.model.source(expr.origin)).text(" is ");
                Vec::from_iter(
                    value.map(|value| lead.value(self.net.show(&value)).then(tally).text(".")),
                )
            }
        }
    }
}
