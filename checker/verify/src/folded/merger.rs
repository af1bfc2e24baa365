//! Merges colours, and works out what a transition does to the classes that are left.

use std::collections::BTreeMap;

use net::{
    ArcKind, Binding, ColourId, Colours, Evaluator, Expr, ExprKind, Multiset, Net, Op, PlaceId,
    Size, Transition, TransitionId, Value, VarId,
};

use super::outline::{Outline, combinations};

/// Of an abstraction.
pub(super) const MOST_TRANSITIONS: usize = 3_000;

/// Numbers of tokens, for places of the abstraction or for classes of colours.
pub(super) type Counts<K> = BTreeMap<K, i64>;

/// Merges the colours of each set that has more than `kept`, component by component.
#[derive(Clone, Copy)]
pub(super) struct Merger<'n> {
    pub net: &'n Net,
    pub kept: u128,
}

impl Merger<'_> {
    fn keeps(self, colours: ColourId) -> bool {
        match &self.net.colour_sets[colours].colours {
            Colours::Product(_, parts) => parts.iter().all(|part| self.keeps(*part)),
            _ => self.net.size(colours) <= Size::AtMost(self.kept),
        }
    }

    /// What is left of a value.
    fn class(self, colours: ColourId, value: &Value) -> Value {
        match &self.net.colour_sets[colours].colours {
            Colours::Product(shape, parts) => {
                let items = parts.iter().zip(value.items()).map(|(set, it)| self.class(*set, it));
                Value::compound(*shape, items.collect())
            }
            _ if self.keeps(colours) => value.clone(),
            _ => Value::Unit,
        }
    }

    pub(super) fn classes(self, colours: ColourId, tokens: &Multiset) -> Counts<Value> {
        let mut counts = Counts::new();
        for (token, count) in tokens.iter() {
            *counts.entry(self.class(colours, token)).or_default() += count;
        }
        counts
    }

    /// One value of each class.
    fn representatives(self, colours: ColourId, evaluator: &mut Evaluator) -> Option<Vec<Value>> {
        match &self.net.colour_sets[colours].colours {
            Colours::Product(shape, parts) => {
                let each = parts.iter().enumerate().map(|(at, part)| {
                    Some((VarId::new(at), self.representatives(*part, evaluator)?))
                });
                let all = combinations(&each.collect::<Option<Vec<_>>>()?, MOST_TRANSITIONS)?;
                let items = |one: &Binding| one.iter().map(|(_, item)| item.clone()).collect();
                Some(all.iter().map(|one| Value::compound(*shape, items(one))).collect())
            }
            _ if self.keeps(colours) => Some(evaluator.values(colours).ok()?.to_vec()),
            Colours::Range(low, _) => Some(vec![Value::Int(*low)]),
            _ => Some(Vec::from_iter(evaluator.values(colours).ok()?.first().cloned())),
        }
    }

    fn keeps_variables(self, transition: &Transition, expr: &Expr) -> bool {
        let variables = expr.variables(transition.variables.len());
        variables.iter().all(|var| self.keeps(transition.variables[*var].colours))
    }

    fn is_full(self, transition: &Transition) -> bool {
        let mut seen = Vec::new();
        let mut inputs = transition.arcs.iter().filter(|arc| arc.kind.is_input());
        transition.guard.iter().all(|conjunct| self.keeps_variables(transition, conjunct))
            && inputs.all(|arc| {
                let colours = self.net.places[arc.place].colours;
                match &arc.tokens.kind {
                    _ if self.keeps(colours) => self.keeps_variables(transition, &arc.tokens),
                    ExprKind::Apply(Op::Single, token) => {
                        self.fits_any(transition, &token[0], colours, &mut seen)
                    }
                    _ => false,
                }
            })
    }

    /// Whether each merged part of a term is a variable of its own, which can have any value there.
    fn fits_any(
        self,
        transition: &Transition,
        term: &Expr,
        colours: ColourId,
        seen: &mut Vec<VarId>,
    ) -> bool {
        match (&term.kind, &self.net.colour_sets[colours].colours) {
            _ if self.keeps(colours) => self.keeps_variables(transition, term),
            (ExprKind::Var(var), _) if !seen.contains(var) => {
                seen.push(*var);
                transition.variables[*var].colours == colours
            }
            (ExprKind::Build(_, items), Colours::Product(_, parts)) => {
                items.iter().zip(parts).all(|(it, set)| self.fits_any(transition, it, *set, seen))
            }
            _ => false,
        }
    }

    fn binding_class(self, transition: &Transition, binding: &Binding, of: &[VarId]) -> Vec<Value> {
        let values = binding.iter().filter(|(var, _)| of.contains(var));
        values.map(|(var, value)| self.class(transition.variables[var].colours, value)).collect()
    }
}

/// The arcs of one transition of the abstraction, each with the classes of its tokens.
pub(super) type Arcs = Vec<(ArcKind, PlaceId, Counts<Value>)>;

/// The transitions that stand for one, and whether it is full. Nothing if they are too many, or if
/// what an arc moves depends on merged colours.
pub(super) fn images(
    outline: &Outline,
    id: TransitionId,
    merger: Merger,
    evaluator: &mut Evaluator,
) -> Option<(Vec<Arcs>, bool)> {
    let transition = &outline.net.transitions[id];
    let choices = transition
        .variables
        .iter_enumerated()
        .map(|(var, variable)| Some((var, merger.representatives(variable.colours, evaluator)?)));
    let mut bindings = combinations(&choices.collect::<Option<Vec<_>>>()?, MOST_TRANSITIONS)?;
    for conjunct in transition.guard.iter().filter(|it| merger.keeps_variables(transition, it)) {
        bindings.retain(|binding| evaluator.truth(conjunct, &mut binding.clone()) != Ok(false));
    }
    let mut all = Vec::from_iter(bindings.into_iter().map(|binding| (binding, Arcs::new())));
    for (arc, load) in transition.arcs.iter().zip(&outline.arcs[id]) {
        let colours = outline.net.places[arc.place].colours;
        let Some(table) = &load.table else {
            for (binding, arcs) in &mut all {
                let tokens = evaluator.tokens(&arc.tokens, &mut binding.clone()).ok()?;
                arcs.push((arc.kind, arc.place, merger.classes(colours, &tokens)));
            }
            continue;
        };
        let variables = arc.tokens.variables(transition.variables.len());
        let class_of = |binding: &Binding| merger.binding_class(transition, binding, &variables);
        let mut moved = BTreeMap::new();
        for (binding, tokens) in table {
            let classes = merger.classes(colours, tokens);
            if *moved.entry(class_of(binding)).or_insert_with(|| classes.clone()) != classes {
                return None;
            }
        }
        all.retain(|(binding, _)| moved.contains_key(&class_of(binding)));
        for (binding, arcs) in &mut all {
            arcs.push((arc.kind, arc.place, moved[&class_of(binding)].clone()));
        }
    }
    Some((all.into_iter().map(|(_, arcs)| arcs).collect(), merger.is_full(transition)))
}
