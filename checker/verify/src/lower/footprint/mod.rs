//! The slots that an expression or a rule can touch, once some of its variables have values.
//!
//! It is abstract interpretation over [`Sketch`]es. A place counts as read only when something looks
//! at its tokens, and then only in the slots that could change the result. So the plain evaluator
//! gives the same value, or the same failure, on a marking that has no tokens but those of the
//! footprint. Where the analysis tires, it takes whole places.

mod expressions;

use std::collections::BTreeSet;
use std::sync::Arc;

use budget::Budget;
use net::{
    ArcKind, Arm, Binding, Colours, Domain, Evaluator, Expr, ExprKind, Fold, FunctionId, Marking,
    Net, PlaceId, PlaceKind, Shape, Step, Transition, Value,
};
use rustc_hash::FxHashMap;

use super::sketch::{Env, Sketch};
use super::{Lowered, Slot, SlotId};

/// Parts of expressions that are looked at for one footprint, and for all of a net together.
const FUEL: u32 = 100_000;
const ALL_FUEL: u32 = 20_000_000;
/// The most items of a known domain that are looked at one by one.
const MOST_ITEMS: usize = 2_000;

pub(super) struct Footprint {
    /// Sorted. At least one, so that a question about them has a level.
    pub slots: Vec<SlotId>,
    /// False only if nothing but a limit of the tool can make it fail.
    pub may_fail: bool,
}

pub(super) struct Footprints<'a> {
    net: &'a Net,
    lowered: &'a Lowered,
    budget: &'a Budget,
    slots: BTreeSet<SlotId>,
    /// How many things have been met that might fail.
    risks: u32,
    fuel: u32,
    reserve: u32,
    depth: u32,
    reads_marking: FxHashMap<FunctionId, bool>,
}

fn env_of(binding: &Binding) -> Env {
    let mut env = Env::default();
    for (var, value) in binding.iter() {
        env.set(var, Sketch::Exact(value.clone()));
    }
    env
}

impl<'a> Footprints<'a> {
    pub(super) fn new(net: &'a Net, lowered: &'a Lowered, budget: &'a Budget) -> Self {
        Footprints {
            net,
            lowered,
            budget,
            slots: BTreeSet::new(),
            risks: 0,
            fuel: 0,
            reserve: ALL_FUEL,
            depth: 0,
            reads_marking: FxHashMap::default(),
        }
    }

    pub(super) fn of_expr(&mut self, expr: &Expr, binding: &Binding) -> Footprint {
        self.begin();
        self.value(expr, &mut env_of(binding));
        Footprint { slots: self.finish(), may_fail: self.risks > 0 }
    }

    /// The slots that the bindings which agree with `fixed` read or write, and the transition without
    /// the constraints that those cannot break.
    pub(super) fn of_rule(
        &mut self,
        transition: &Arc<Transition>,
        fixed: &Binding,
    ) -> (Arc<Transition>, Vec<SlotId>) {
        self.begin();
        let env = &mut env_of(fixed);
        let mut written = BTreeSet::new();
        for arc in &transition.arcs {
            let risks = self.risks;
            let tokens = self.value(&arc.tokens, env);
            let mut touched = match self.net.kind(arc.place) {
                PlaceKind::Var { .. } => self.assigned(arc.place, &tokens),
                _ => self.holding(arc.place, &tokens),
            };
            if matches!(arc.kind, ArcKind::Take | ArcKind::Give) {
                written.extend(touched.iter().copied());
            }
            // An input that fails blocks nothing, so every token that its pattern matches counts.
            let may_bind_anything =
                arc.kind.is_input() && self.risks > risks && self.binds(transition, arc.place);
            if may_bind_anything
                || arc.kind == ArcKind::UnlessAny
                || self.net.places[arc.place].capacity.is_some()
            {
                touched = self.lowered.slots_of(arc.place).collect();
            }
            self.slots.extend(touched);
        }
        for conjunct in &transition.guard {
            self.value(conjunct, env);
        }
        let mut narrowed = transition.clone();
        if !transition.constraints.is_empty() {
            Arc::make_mut(&mut narrowed).constraints =
                self.at_stake(&transition.constraints, &written);
        }
        (narrowed, self.finish())
    }

    fn binds(&self, transition: &Transition, place: PlaceId) -> bool {
        self.net
            .plan(transition)
            .steps
            .iter()
            .any(|step| matches!(step, Step::Match(own, _) if *own == place))
    }

    /// A constraint holds before the firing, so only the conjuncts that read a written slot can be
    /// false after it. That is not so for one that speaks of the firing.
    fn at_stake(&mut self, constraints: &[Expr], written: &BTreeSet<SlotId>) -> Vec<Expr> {
        let mut kept = Vec::new();
        for constraint in constraints {
            if self.net.history(constraint).is_some() {
                self.value(constraint, &mut Env::default());
                kept.push(constraint.clone());
                continue;
            }
            let mut conjuncts = self.conjuncts(constraint);
            conjuncts.retain(|conjunct| {
                let others = std::mem::take(&mut self.slots);
                self.value(conjunct, &mut Env::default());
                let own = std::mem::replace(&mut self.slots, others);
                let is_at_stake = !own.is_disjoint(written);
                if is_at_stake {
                    self.slots.extend(own);
                }
                is_at_stake
            });
            // The plain rule passes over a whole constraint if it reads a place that a failure hides.
            let hidden = self
                .net
                .reads(constraint)
                .places
                .into_iter()
                .map(|place| Expr::new(ExprKind::Tokens(place), constraint.origin));
            let mention =
                Expr::new(ExprKind::Build(Shape::Tuple, hidden.collect()), constraint.origin);
            let always = Expr::constant(Value::Bool(true), constraint.origin);
            if !conjuncts.is_empty() {
                conjuncts.push(Expr::new(ExprKind::Or(vec![always, mention]), constraint.origin));
                kept.push(Expr::new(ExprKind::And(conjuncts), constraint.origin));
            }
        }
        kept
    }

    /// Splits at `&&`, and a `forall` over a small colour set into its cases.
    fn conjuncts(&mut self, expr: &Expr) -> Vec<Expr> {
        match &expr.kind {
            ExprKind::And(all) => all.iter().flat_map(|part| self.conjuncts(part)).collect(),
            ExprKind::Fold {
                fold: Fold::Forall,
                pattern: pattern @ net::Pattern::Var(_),
                domain,
                body,
            } if let Domain::Colours(set) = **domain
                && let Some(values) = self.listed(set) =>
            {
                let inner = self.conjuncts(body);
                if values.len() * inner.len() > MOST_ITEMS {
                    return vec![expr.clone()];
                }
                let case = |value: &Value, body: &Expr| {
                    let arm = Arm { pattern: pattern.clone(), guard: None, body: body.clone() };
                    let subject = Expr::constant(value.clone(), expr.origin);
                    Expr::new(ExprKind::Match(Box::new(subject), vec![arm]), expr.origin)
                };
                values
                    .iter()
                    .flat_map(|value| inner.iter().map(move |body| case(value, body)))
                    .collect()
            }
            _ => vec![expr.clone()],
        }
    }

    fn begin(&mut self) {
        self.risks = 0;
        self.fuel = FUEL.min(self.reserve);
        self.reserve -= self.fuel;
    }

    fn finish(&mut self) -> Vec<SlotId> {
        self.reserve += std::mem::take(&mut self.fuel);
        if self.slots.is_empty() {
            return vec![SlotId::new(0)];
        }
        std::mem::take(&mut self.slots).into_iter().collect()
    }

    fn plainly<T>(&self, job: impl FnOnce(&mut Evaluator) -> T) -> T {
        job(&mut Evaluator::new(self.net, &Marking::new(), &|| self.budget.poll().is_err()))
    }

    fn listed(&self, set: net::ColourId) -> Option<Arc<[Value]>> {
        let is_few = self.net.size(set) <= net::Size::AtMost(MOST_ITEMS as u128);
        is_few.then(|| self.plainly(|evaluator| evaluator.values(set).ok()))?
    }

    /// The slots that a token of a multiset may belong to.
    fn holding(&mut self, place: PlaceId, tokens: &Sketch) -> Vec<SlotId> {
        tokens.items().iter().flat_map(|token| self.slots_for(place, token)).collect()
    }

    fn slots_for(&mut self, place: PlaceId, token: &Sketch) -> Vec<SlotId> {
        let lowered = self.lowered;
        if let Sketch::Exact(token) = token {
            return Vec::from_iter(lowered.slot_for(place, token));
        }
        if let Some(Slot::Part(_, any)) =
            lowered.slots_of(place).next().map(|slot| &lowered.slots[slot])
        {
            let key = match (&self.net.colour_sets[self.net.places[place].colours].colours, token) {
                (_, Sketch::Compound(Shape::Constructor(tag), _)) => {
                    vec![Sketch::Exact(Value::Atom(*tag))]
                }
                (Colours::Sum(_), _) => vec![Sketch::Any],
                _ => Vec::from_iter((0..any.len()).map(|at| token.part(at))),
            };
            return self.parts_for(place, &key);
        }
        self.spend(lowered.places[place].len());
        let fits = |slot: &SlotId| !matches!(&lowered.slots[*slot], Slot::Counter(_, colour) if !token.admits(colour));
        lowered.slots_of(place).filter(fits).collect()
    }

    /// The slots of a folded place that may have a key.
    fn parts_for(&mut self, place: PlaceId, key: &[Sketch]) -> Vec<SlotId> {
        let lowered = self.lowered;
        let exact: Option<Vec<_>> = key.iter().map(|part| part.exact().cloned()).collect();
        if let Some(slot) = exact.and_then(|key| lowered.part(place, &key)) {
            return vec![slot];
        }
        self.spend(lowered.places[place].len());
        let fits = |slot: &SlotId| match &lowered.slots[*slot] {
            Slot::Part(_, own) => key.iter().zip(own).all(|(part, value)| part.admits(value)),
            _ => true,
        };
        lowered.slots_of(place).filter(fits).collect()
    }

    /// The cells that some assignments may name.
    fn assigned(&mut self, place: PlaceId, assignments: &Sketch) -> Vec<SlotId> {
        let PlaceKind::Var { indexes } = self.net.kind(place) else { return Vec::new() };
        let mut slots = Vec::new();
        for assignment in assignments.items() {
            let key = Vec::from_iter((0..indexes).map(|at| assignment.part(0).part(at)));
            slots.extend(self.parts_for(place, &key));
        }
        slots
    }

    fn spend(&mut self, amount: usize) {
        self.fuel = self.fuel.saturating_sub(u32::try_from(amount / 8).unwrap_or(u32::MAX));
    }
}
