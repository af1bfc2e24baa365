//! A counterexample or witness in names, which may fit an edited net too.

use std::ops::ControlFlow;

use net::{Binding, Evaluator, Interrupt, Marking, Net, Property, Question, Value};

use crate::check::variant::has_history;
use crate::logic::lasso;
use crate::outcome::{Outcome, Verdict};
use crate::trace::{Hop, Path};

pub(super) struct Script {
    start: Marking,
    /// The name of each transition, with its binding as text.
    steps: Vec<(String, Vec<(String, String)>)>,
    loop_start: Option<usize>,
    engine: Option<&'static str>,
}

impl Script {
    /// Nothing for an outcome without a trace.
    pub(super) fn of(net: &Net, outcome: &Outcome) -> Option<Script> {
        let trace = outcome.trace.as_ref()?;
        let steps = trace.steps.iter().map(|step| {
            let name = net.transitions[step.transition].name.clone();
            (name, net.show_binding(step.transition, &step.binding))
        });
        Some(Script {
            start: trace.initial.clone(),
            steps: steps.collect(),
            loop_start: trace.loop_start,
            engine: outcome.engine,
        })
    }

    pub(super) fn steps(&self) -> usize {
        self.steps.len()
    }

    /// The verdict that it shows on this net, if it can be played there and decides the property.
    pub(super) fn outcome(
        &self,
        net: &Net,
        property: &Property,
        interrupt: Interrupt,
    ) -> Option<Outcome> {
        let trace = self.path(net, interrupt)?.replay(net, interrupt)?;
        let ends_as = |truth| {
            trace.values_at_end(net, &property.question, interrupt) == Ok(vec![Value::Bool(truth)])
                && trace.loop_start.is_none()
        };
        let is_fair_lasso = || {
            trace.loop_start.is_some() && lasso::is_fair(net, &trace, &property.fairness, interrupt)
        };
        let (verdict, causes) = match &property.question {
            Question::Invariant(_) if ends_as(false) => (Verdict::Violated, Vec::new()),
            Question::Step(_) if !trace.steps.is_empty() && ends_as(false) => {
                (Verdict::Violated, Vec::new())
            }
            Question::Reachable(_) if ends_as(true) => (Verdict::Holds, Vec::new()),
            Question::Ltl(formula) if !has_history(net, property) && is_fair_lasso() => {
                (Verdict::Violated, lasso::refutation(net, formula, &trace, interrupt)?)
            }
            _ => return None,
        };
        if interrupt() {
            return None;
        }
        Some(Outcome { engine: self.engine, trace: Some(trace), causes, ..Outcome::bare(verdict) })
    }

    /// Its own start if the net still has that, or else the net's first.
    fn start(&self, net: &Net, interrupt: Interrupt) -> Marking {
        let mut start = net.initial_marking();
        let _ = net.initial_markings(interrupt, |marking| {
            if marking != self.start {
                return ControlFlow::Continue(());
            }
            start = marking;
            ControlFlow::Break(())
        });
        start
    }

    fn path(&self, net: &Net, interrupt: Interrupt) -> Option<Path> {
        let start = self.start(net, interrupt);
        let mut marking = start.clone();
        let mut hops = Vec::new();
        for (name, binding) in &self.steps {
            let transition = net.transitions.position(|transition| transition.name == *name)?;
            let firings = Evaluator::new(net, &marking, interrupt)
                .firings_of(transition, &Binding::default());
            let firing = firings
                .into_iter()
                .find(|firing| net.show_binding(transition, &firing.binding) == *binding)?;
            marking = firing.successor(&marking).ok()?;
            hops.push(Hop { transition, fixed: firing.binding, after: Vec::new() });
        }
        Some(Path { start: Some(start), hops, loop_start: self.loop_start, shortest: false })
    }
}
