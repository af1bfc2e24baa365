//! The standard analyses of a net, as properties for the checker and a look at its state space.

use std::sync::Arc;

use budget::Budget;
use index_vec::IndexVec;
use net::{
    ArcKind, Expr, ExprKind, Formula, Multiset, Net, Op, Origin, Paths, PlaceId, Prefix, Property,
    Question, TransitionId, Value,
};

use crate::analyses::invariants::Invariants;
use crate::check::{Checker, Options};
use crate::engines::liveness::Shape;
use crate::measurement::LongRun;
use crate::measures::is_timed;
use crate::outcome::{Bound, Census, Detail, ModelErrors, Outcome, Verdict};

const NOWHERE: Origin = Origin(u32::MAX);

/// A question that nobody wrote, with its answer.
pub type Answer = (Property, Outcome);

/// What [`analyze`] finds out about a net.
pub struct Analysis {
    /// The size of the state space, or why it is not known.
    pub census: Result<Census, String>,
    /// For a finite net, unless the budget ran out.
    pub shape: Option<Shape>,
    pub errors: ModelErrors,
    /// Only if the census does not have them.
    pub bounds: IndexVec<PlaceId, Answer>,
    /// Whether each transition can ever fire, if that is known.
    pub fires: IndexVec<TransitionId, Option<bool>>,
    pub no_deadlock: Answer,
    /// Whether an initial marking can be reached again from every reachable one.
    pub reversible: Answer,
    pub invariants: Invariants,
    /// Only if the net has the form of a workflow net.
    pub workflow: Option<Workflow>,
    /// Only if all transitions have a rate or a weight: means and throughputs, or why they are not known.
    pub long_run: Option<Result<LongRun, String>>,
}

/// Soundness, for one token in the source.
pub struct Workflow {
    pub source: PlaceId,
    pub sink: PlaceId,
    /// Whether the sink can be marked from every reachable marking.
    pub can_complete: Answer,
    /// Whether a token in the sink is always the only one in the net.
    pub completes_properly: Answer,
    pub fires: IndexVec<TransitionId, Option<bool>>,
}

impl Analysis {
    /// Whether a transition can fire again from every reachable marking, if that is known.
    pub fn is_live(&self, transition: TransitionId) -> Option<bool> {
        if let Some(shape) = &self.shape {
            return Some(shape.is_live[transition]);
        }
        let can_die = self.no_deadlock.1.verdict == Verdict::Violated;
        (can_die || self.fires[transition] == Some(false)).then_some(false)
    }

    /// The most tokens that a place can hold, if that is known.
    pub fn bound(&self, place: PlaceId) -> Option<Bound> {
        match self.bounds.get(place) {
            Some((_, outcome)) => outcome.value,
            None => self.census.as_ref().ok()?.bounds.get(place).copied().map(Bound::Exactly),
        }
    }
}

impl Workflow {
    /// Whether a case can always complete, does so properly, and can use every transition, if known.
    pub fn is_sound(&self) -> Option<bool> {
        let all = Vec::from_iter(
            [&self.can_complete, &self.completes_properly]
                .map(|(_, outcome)| truth(outcome))
                .into_iter()
                .chain(self.fires.iter().copied()),
        );
        if all.contains(&Some(false)) {
            Some(false)
        } else {
            (!all.contains(&None)).then_some(true)
        }
    }
}

fn truth(outcome: &Outcome) -> Option<bool> {
    matches!(outcome.verdict, Verdict::Holds | Verdict::Violated)
        .then(|| outcome.verdict == Verdict::Holds)
}

fn ask(name: &str, question: Question) -> Property {
    Property { name: name.into(), question, fairness: Vec::new(), origin: NOWHERE }
}

fn stays_possible(name: &str, goal: Expr) -> Property {
    let under = |paths, op, inner| Formula::Prefix(Some(paths), op, Box::new(inner), NOWHERE);
    ask(
        name,
        Question::Ctl(under(
            Paths::All,
            Prefix::Globally,
            under(Paths::Some, Prefix::Finally, Formula::Atom(goal)),
        )),
    )
}

fn answers(
    checker: &mut Checker,
    properties: Vec<Property>,
    options: Options,
    budget: &Budget,
) -> Vec<Answer> {
    let outcomes = checker.check(&properties, options, budget, &mut |_| {}).outcomes;
    properties.into_iter().zip(outcomes).collect()
}

fn fires(
    checker: &mut Checker,
    options: Options,
    budget: &Budget,
) -> IndexVec<TransitionId, Option<bool>> {
    let enabled = |transition| ask("", Question::Reachable(Expr::enabled(transition, NOWHERE)));
    let all = checker.net().transitions.indices().map(enabled).collect();
    answers(checker, all, Options { traces: false, ..options }, budget)
        .iter()
        .map(|(_, outcome)| truth(outcome))
        .collect()
}

/// The bound of each place, with the run that shows it. Needs a large stack.
pub fn place_bounds(
    net: &Arc<Net>,
    options: Options,
    budget: &Budget,
) -> IndexVec<PlaceId, Answer> {
    let all = net
        .places
        .iter_enumerated()
        .map(|(id, place)| ask(&place.name, Question::Bound(Expr::tokens_in([id], NOWHERE))));
    answers(
        &mut Checker::new(net.clone()),
        all.collect(),
        Options { vacuity: false, census: None, ..options },
        budget,
    )
    .into()
}

/// Runs all the standard analyses.
/// Each stage gets a share of the time that is left, so that none starves the rest. Needs a large stack.
pub fn analyze(net: &Arc<Net>, options: Options, budget: &Budget) -> Analysis {
    let options = Options { vacuity: false, census: None, ..options };
    let mut checker = Checker::keeping_every_marking(net.clone());
    let share =
        |parts: u32| budget.slice(budget.limits().time.saturating_sub(budget.elapsed()) / parts);
    let invariants = super::invariants::invariants(net, &share(8))
        .unwrap_or(Invariants { is_partial: true, ..Invariants::default() });
    let summary = checker.check(
        &[],
        Options { census: Some(Detail::Elements), ..options },
        &share(2),
        &mut |_| {},
    );
    let census = summary.census.as_ref().ok();
    let detailed = census.filter(|census| census.detail == Detail::Elements && !census.is_infinite);
    let (bounds, fires) = match detailed {
        Some(census) => (IndexVec::new(), census.fires.iter().copied().map(Some).collect()),
        None => (place_bounds(net, options, &share(4)), fires(&mut checker, options, &share(4))),
    };
    let shape = census.and_then(|_| checker.shape(&share(2)));
    let workflow = ends(net).map(|(source, sink)| soundness(net, source, sink, options, &share(2)));
    let long_run = is_timed(net).then(|| checker.long_run(&share(2)));
    let questions = vec![
        ask("no_deadlock", Question::Invariant(Expr::no_deadlock(NOWHERE))),
        stays_possible("reversible", Expr::new(ExprKind::Initial, NOWHERE)),
    ];
    // On an infinite net these two often have no answer, and the rest is not to wait for that.
    let mut both =
        answers(&mut checker, questions, options, &share(if shape.is_some() { 1 } else { 10 }));
    let mut reversible = both.remove(1);
    let no_deadlock = both.remove(0);
    // A way back to the initial marking would be a transition invariant with that transition in it.
    let is_undone =
        |transition| invariants.transitions.iter().flatten().any(|(own, ..)| *own == transition);
    let has_one_way =
        fires.iter_enumerated().any(|(id, fires)| *fires == Some(true) && !is_undone(id));
    let dies_later = no_deadlock.1.verdict == Verdict::Violated
        && no_deadlock.1.trace.as_ref().is_some_and(|trace| !trace.steps.is_empty());
    let is_open = matches!(
        (&reversible.1.verdict, &summary.errors),
        (Verdict::Unknown(_), ModelErrors::None)
    );
    let has_no_way_back = dies_later || (has_one_way && !invariants.is_partial);
    if is_open && has_no_way_back && net.starts.is_none() {
        reversible.1 = Outcome { engine: Some("structure"), ..Outcome::bare(Verdict::Violated) };
    }
    Analysis {
        census: summary.census,
        shape,
        errors: summary.errors,
        bounds,
        fires,
        no_deadlock,
        reversible,
        invariants,
        workflow,
        long_run,
    }
}

/// The source and the sink, if the net has no colours and every node lies on a path between them.
fn ends(net: &Net) -> Option<(PlaceId, PlaceId)> {
    let places = net.places.len();
    let mut successors = vec![Vec::new(); places + net.transitions.len()];
    let mut predecessors = successors.clone();
    for (at, transition) in net.transitions.iter().enumerate() {
        for arc in &transition.arcs {
            let place = arc.place.index();
            let own = places + at;
            if arc.kind.is_input() {
                successors[place].push(own);
                predecessors[own].push(place);
            }
            if matches!(arc.kind, ArcKind::Give | ArcKind::Read) {
                successors[own].push(place);
                predecessors[place].push(own);
            }
        }
    }
    let end = |forwards: &[Vec<usize>], backwards: &[Vec<usize>]| {
        let first = (0..places).find(|place| backwards[*place].is_empty())?;
        let mut is_met = vec![false; forwards.len()];
        let mut pending = vec![first];
        while let Some(node) = pending.pop() {
            if !is_met[node] {
                is_met[node] = true;
                pending.extend(&forwards[node]);
            }
        }
        (!is_met.contains(&false)).then_some(PlaceId::new(first))
    };
    let is_plain = net.places.indices().all(|place| net.is_plain(place));
    let is_free = net.transitions.iter().all(|transition| transition.constraints.is_empty());
    let source = end(&successors, &predecessors)?;
    let sink = end(&predecessors, &successors)?;
    (is_plain && is_free && source != sink).then_some((source, sink))
}

fn soundness(
    net: &Net,
    source: PlaceId,
    sink: PlaceId,
    options: Options,
    budget: &Budget,
) -> Workflow {
    let mut case = net.clone();
    for (id, place) in case.places.iter_mut_enumerated() {
        place.initial = Multiset::repeat(Value::Unit, (id == source).into());
    }
    let in_the_sink = |op| Expr::tokens_in([sink], NOWHERE).compared(op, 0);
    let is_alone = Expr::tokens_in(net.places.indices(), NOWHERE).compared(Op::Equal, 1);
    let is_proper = Expr::new(ExprKind::Or(vec![in_the_sink(Op::Equal), is_alone]), NOWHERE);
    let questions = vec![
        stays_possible("can_complete", in_the_sink(Op::Greater)),
        ask("completes_properly", Question::Invariant(is_proper)),
    ];
    let mut checker = Checker::new(Arc::new(case));
    let fires = fires(&mut checker, options, &budget.slice(budget.limits().time / 8));
    let mut both = answers(&mut checker, questions, options, budget);
    Workflow {
        source,
        sink,
        completes_properly: both.remove(1),
        can_complete: both.remove(0),
        fires,
    }
}
