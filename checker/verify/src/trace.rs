//! Traces, which only the plain firing rule can make.

use net::{
    Arrival, Binding, Evaluator, Expr, ExprKind, Fault, Interrupt, Marking, Multiset, Net, Origin,
    PlaceId, Question, TransitionId, Value,
};

/// A firing as an engine knows it: enough to pick it out among the enabled ones.
#[derive(Clone, Debug)]
pub(crate) struct Hop {
    pub transition: TransitionId,
    pub fixed: Binding,
    /// The contents of some places afterwards.
    pub after: Vec<(PlaceId, Multiset)>,
}

/// A run from the initial marking that an engine claims.
#[derive(Clone, Debug, Default)]
pub(crate) struct Path {
    /// The initial marking that it takes, if not the first.
    pub start: Option<Marking>,
    pub hops: Vec<Hop>,
    pub loop_start: Option<usize>,
    pub shortest: bool,
}

/// A run from the initial marking, every step of which the plain firing rule has confirmed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Trace {
    pub initial: Marking,
    pub steps: Vec<TraceStep>,
    /// The last marking equals the one after this many steps, and the run repeats from there. If it
    /// is the number of steps, the run stays in a dead marking.
    pub loop_start: Option<usize>,
    /// Whether it is known that no shorter trace shows the same.
    pub shortest: bool,
}

/// One firing in a [`Trace`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TraceStep {
    pub transition: TransitionId,
    pub binding: Binding,
    /// The places that changed, with their new contents.
    pub changes: Vec<(PlaceId, Multiset)>,
}

impl TraceStep {
    /// Turns the marking before the step into the one after it.
    pub fn apply(&self, marking: &mut Marking) {
        for (place, tokens) in self.changes.iter() {
            marking[*place] = tokens.clone();
        }
    }
}

impl Trace {
    /// The marking after the first `steps` steps.
    pub fn marking(&self, steps: usize) -> Marking {
        let mut marking = self.initial.clone();
        for step in self.steps.iter().take(steps) {
            step.apply(&mut marking);
        }
        marking
    }

    /// The marking in which the trace ends.
    pub fn last(&self) -> Marking {
        self.marking(self.steps.len())
    }

    /// A model error in the last marking, with the firing that has it. A limit of the tool comes last.
    pub(crate) fn failing_firing(
        &self,
        net: &Net,
        interrupt: Interrupt,
    ) -> Option<(Fault, (TransitionId, Binding))> {
        let firings = Evaluator::new(net, &self.last(), interrupt).firings().into_iter();
        let failing = firings.filter_map(|firing| {
            Some((firing.outcome.err()?, (firing.transition, firing.binding)))
        });
        failing.min_by_key(|(fault, _)| fault.is_limit()).filter(|_| !interrupt())
    }

    /// A failure of a `step` property after some firing in the last marking.
    pub(crate) fn failing_step(
        &self,
        net: &Net,
        claim: &Expr,
        interrupt: Interrupt,
    ) -> Option<Fault> {
        let before = &self.last();
        Evaluator::new(net, before, interrupt).firings().into_iter().find_map(|firing| {
            let after = firing.successor(before).ok()?;
            let arrival =
                Arrival { before, transition: Some(firing.transition), binding: &firing.binding };
            Evaluator::new(net, &after, interrupt)
                .after(arrival)
                .eval(claim, &mut Binding::default())
                .err()
        })
    }

    /// The values of a question's atoms in the last marking.
    pub(crate) fn values_at_end(
        &self,
        net: &Net,
        question: &Question,
        interrupt: Interrupt,
    ) -> Result<Vec<Value>, Fault> {
        let before = &self.marking(self.steps.len().saturating_sub(1));
        let mut marking = before.clone();
        let mut arrival = None;
        if let Some(last) = self.steps.last() {
            last.apply(&mut marking);
            arrival =
                Some(Arrival { before, transition: Some(last.transition), binding: &last.binding });
        }
        let mut evaluator = Evaluator::new(net, &marking, interrupt);
        if let Some(arrival) = arrival {
            evaluator = evaluator.after(arrival);
        }
        question.atoms().iter().map(|atom| evaluator.eval(atom, &mut Binding::default())).collect()
    }
}

impl Path {
    /// Nothing unless every hop is an enabled firing and the loop, if any, closes.
    pub(crate) fn replay(&self, net: &Net, interrupt: Interrupt) -> Option<Trace> {
        let mut trace = Trace {
            initial: self.start.clone().unwrap_or_else(|| net.initial_marking()),
            steps: Vec::new(),
            loop_start: self.loop_start,
            shortest: self.shortest,
        };
        let mut marking = trace.initial.clone();
        if self.start.is_some() {
            let initial = Expr::new(ExprKind::Initial, Origin::default());
            let evaluator = &mut Evaluator::new(net, &marking, interrupt);
            if marking.len() != net.places.len()
                || evaluator.truth(&initial, &mut Binding::default()) != Ok(true)
            {
                return None;
            }
        }
        for hop in &self.hops {
            let mut firings = Evaluator::new(net, &marking, interrupt)
                .firings_of(hop.transition, &hop.fixed)
                .into_iter();
            let (binding, mut changes) = firings.find_map(|firing| {
                let changes = firing.outcome.ok()?;
                let fits = hop.after.iter().all(|expected| changes.contains(expected));
                fits.then_some((firing.binding, changes))
            })?;
            changes.retain(|(place, tokens)| marking[*place] != *tokens);
            let step = TraceStep { transition: hop.transition, binding, changes };
            step.apply(&mut marking);
            trace.steps.push(step);
        }
        let closes = match self.loop_start {
            Some(start) if start >= self.hops.len() => {
                Evaluator::new(net, &marking, interrupt).is_dead()
            }
            Some(start) => trace.marking(start) == marking,
            None => true,
        };
        (closes && !interrupt()).then_some(trace)
    }
}
