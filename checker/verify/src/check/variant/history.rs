//! Properties of firings as properties of markings, on a net that keeps what they need to know.

use std::collections::{BTreeMap, BTreeSet};

use net::{
    Arc, ArcKind, Colours, Expr, ExprKind, Multiset, Net, Op, Origin, PlaceId, PlaceKind, Property,
    Question, Selector, Shape, Transition, TransitionId, Value, VarId,
};

use super::{
    Added, Variant, add_place, rewrite, rewrite_functions, rewrite_question, spell_out_initial,
    with_arc,
};
use crate::outcome::{ModelErrors, Outcome, Summary, Verdict};

/// For each transition that `fired` names, the variables that it asks about.
type Watched = BTreeMap<TransitionId, BTreeSet<VarId>>;

/// Whether a property speaks of firings.
pub(crate) fn has_history(net: &Net, property: &Property) -> bool {
    match &property.question {
        Question::Step(_) => true,
        Question::Ltl(formula) => formula.atoms().iter().any(|atom| net.history(atom).is_some()),
        _ => false,
    }
}

impl Variant {
    /// The variant for a property that [has history](has_history), with the property to ask there.
    pub(crate) fn of_history(original: &Net, property: &Property) -> (Variant, Property) {
        let mut net = original.clone();
        let mut property = property.clone();
        net.properties.clear();
        rewrite_question(&mut property.question, &mut spell_out_initial(&mut net));
        let added = if let Question::Step(claim) = &property.question {
            property.question = add_twins(&mut net, claim);
            Added::Twins
        } else {
            record_the_last_firing(&mut net, &mut property.question);
            Added::Stutter
        };
        (Variant::new(net, original, added), property)
    }

    /// The outcome of the one property that was asked.
    pub(crate) fn conclude(&self, summary: &Summary) -> Outcome {
        let outcome = match (&summary.errors, &summary.outcomes[0]) {
            // Where a twin fails and its original does not, it is the property that fails.
            (
                ModelErrors::Found(failure, Some((transition, _))),
                Outcome { verdict: Verdict::Error(_), .. },
            ) if self.is_added(*transition) => failure,
            (_, outcome) => outcome,
        };
        self.restore(outcome, Some)
    }
}

/// Gives each transition a twin that can fire only where `claim` is false afterwards, and marks a place.
fn add_twins(net: &mut Net, claim: &Expr) -> Question {
    let origin = claim.origin;
    let place = add_place(net, "broken", Colours::Unit, Multiset::EMPTY);
    let arc = |kind| Arc { kind, place, tokens: Expr::plain_tokens(1, origin) };
    for id in net.transitions.indices() {
        let mut twin =
            with_arc(&with_arc(&net.transitions[id], arc(ArcKind::UnlessAny)), arc(ArcKind::Give));
        let fired =
            Expr::new(ExprKind::Fired(Selector { transition: id, fixed: Vec::new() }), origin);
        let is_broken = Expr::apply(Op::Not, vec![after_firing(net, claim, id)], origin);
        twin.constraints.push(Expr::new(ExprKind::And(vec![fired, is_broken]), origin));
        net.transitions.push(twin);
    }
    Question::Invariant(Expr::tokens_in([place], origin).compared(Op::Equal, 0))
}

/// `claim` with `fired` false for all transitions but one. The functions that need it are copied.
fn after_firing(net: &mut Net, claim: &Expr, transition: TransitionId) -> Expr {
    let mut copies = BTreeMap::new();
    let mut called = Vec::from_iter(net.reads(claim).functions);
    called.sort();
    for function in called {
        let call = Expr::new(ExprKind::Call(function, Vec::new()), claim.origin);
        if net.history(&call).is_some() {
            copies.insert(function, net.functions.push(net.functions[function].clone()));
        }
    }
    let change = &mut |expr: &mut Expr| match &mut expr.kind {
        ExprKind::Fired(selector) if selector.transition != transition => {
            expr.kind = ExprKind::Const(Value::Bool(false))
        }
        ExprKind::Call(function, _) | ExprKind::Repeat(net::Callee::Function(function), _) => {
            *function = copies.get(function).copied().unwrap_or(*function);
        }
        _ => {}
    };
    for copy in copies.values() {
        for rule in &mut net.functions[*copy].rules {
            for expr in rule.guard.iter_mut().chain([&mut rule.body]) {
                rewrite(expr, change);
            }
        }
    }
    let mut claim = claim.clone();
    rewrite(&mut claim, change);
    claim
}

/// Adds a `var` that each firing sets to its transition's number and the values that are watched,
/// and lets `fired` read that.
fn record_the_last_firing(net: &mut Net, question: &mut Question) {
    let origin = Origin::default();
    let mut watched = Watched::new();
    let watch = &mut |expr: &mut Expr| {
        if let ExprKind::Fired(selector) = &expr.kind {
            watched
                .entry(selector.transition)
                .or_default()
                .extend(selector.fixed.iter().map(|(var, _)| *var));
        }
    };
    rewrite_question(question, watch);
    rewrite_functions(net, watch);

    // All records have one length, since an engine may look at their fields in any order.
    let length = 1 + watched.values().map(BTreeSet::len).max().unwrap_or(0);
    let nothing = Value::compound(Shape::Tuple, vec![Value::Int(-1); length]);
    let place = add_place(net, "last firing", Colours::Int, Multiset::repeat(nothing.clone(), 1));
    net.place_kinds.insert(place, PlaceKind::Var { indexes: 0 });
    let assign = |value| Arc {
        kind: ArcKind::Give,
        place,
        tokens: Expr::assignment(Vec::new(), Vec::new(), value, origin),
    };
    let priorities =
        BTreeSet::from_iter(net.transitions.iter().map(|transition| transition.priority));
    for (id, transition) in net.transitions.iter_mut_enumerated() {
        let mut record = Expr::constant(nothing.clone(), origin);
        if let Some(variables) = watched.get(&id) {
            let mut items = vec![Expr::constant(Value::Int(id.raw().into()), origin)];
            items.extend(variables.iter().map(|var| Expr::new(ExprKind::Var(*var), origin)));
            items.resize(length, Expr::constant(Value::Unit, origin));
            record = Expr::new(ExprKind::Build(Shape::Tuple, items), origin);
        }
        *transition = with_arc(transition, assign(record));
        // Only their order matters, and this leaves room below.
        transition.priority = priorities.range(..=transition.priority).count() as i64;
    }

    let enabled = net.transitions.indices().map(|id| Expr::enabled(id, origin)).collect();
    let is_dead = ExprKind::Apply(Op::Not, vec![Expr::new(ExprKind::Or(enabled), origin)]);
    let change = &mut |expr: &mut Expr| match &expr.kind {
        ExprKind::Fired(selector) => {
            expr.kind = is_recorded(place, selector, &watched, expr.origin)
        }
        ExprKind::Deadlock => expr.kind = is_dead.clone(),
        _ => {}
    };
    rewrite_question(question, change);
    rewrite_functions(net, change);

    let guard = vec![recorded(place, 0, origin).compared(Op::GreaterOrEqual, 0)];
    let arcs = vec![assign(Expr::constant(nothing, origin))];
    net.transitions.push(Transition::new(
        "stutter".into(),
        Default::default(),
        guard,
        arcs,
        0,
        origin,
    ));
}

fn recorded(place: PlaceId, position: usize, origin: Origin) -> Expr {
    Expr::apply(Op::Field(position as u32), vec![Expr::cell(place, Vec::new(), origin)], origin)
}

fn is_recorded(place: PlaceId, selector: &Selector, watched: &Watched, origin: Origin) -> ExprKind {
    let mut tests =
        vec![recorded(place, 0, origin).compared(Op::Equal, selector.transition.raw().into())];
    for (var, value) in &selector.fixed {
        let position = watched[&selector.transition].range(..=var).count();
        tests.push(Expr::apply(
            Op::Equal,
            vec![recorded(place, position, origin), value.clone()],
            origin,
        ));
    }
    ExprKind::And(tests)
}
