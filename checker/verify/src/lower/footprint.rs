//! The slots that an expression or a rule can touch, once some of its variables have values.
//!
//! It is abstract interpretation over [`Sketch`]es. A place counts as read only when something looks
//! at its tokens, and then only in the slots that could change the result. So the plain evaluator
//! gives the same value, or the same failure, on a marking that has no tokens but those of the
//! footprint. Where the analysis tires, it takes whole places.

use std::collections::BTreeSet;
use std::sync::Arc;

use budget::Budget;
use net::{
    ArcKind, Arm, Binding, Colours, Domain, Evaluator, Expr, ExprKind, Fold, FunctionId, Marking,
    Net, Op, PlaceId, PlaceKind, Shape, Step, Transition, Value,
};
use rustc_hash::FxHashMap;

use super::sketch::{Env, Likelihood, Sketch};
use super::{Lowered, Slot, SlotId};

/// Parts of expressions that are looked at for one footprint, and for all of a net together.
const FUEL: u32 = 100_000;
const ALL_FUEL: u32 = 20_000_000;
const DEEPEST_CALL: u32 = 12;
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

    fn risk(&mut self) -> Sketch {
        self.risks += 1;
        Sketch::Any
    }

    /// Takes all places that an expression mentions.
    fn give_up(&mut self, expr: &Expr) -> Sketch {
        let reads = self.net.reads(expr);
        if reads.behaviour.is_some() {
            self.slots.extend(self.lowered.slots.indices());
        }
        for place in reads.places {
            self.slots.extend(self.lowered.slots_of(place));
        }
        self.risks += u32::from(self.net.may_fail(expr));
        Sketch::Any
    }

    /// Reads a place whole if that is what the sketch stands for.
    fn forced(&mut self, sketch: Sketch) -> Sketch {
        let Sketch::Held(place) = sketch else { return sketch };
        self.slots.extend(self.lowered.slots_of(place));
        Sketch::Any
    }

    fn value(&mut self, expr: &Expr, env: &mut Env) -> Sketch {
        let sketch = self.sketch(expr, env);
        self.forced(sketch)
    }

    fn values(&mut self, exprs: &[Expr], env: &mut Env) -> Vec<Sketch> {
        exprs.iter().map(|expr| self.value(expr, env)).collect()
    }

    /// Only this may give [`Sketch::Held`], and no variable ever holds that.
    fn sketch(&mut self, expr: &Expr, env: &mut Env) -> Sketch {
        if self.fuel == 0 {
            return self.give_up(expr);
        }
        self.fuel -= 1;
        match &expr.kind {
            ExprKind::Const(value) => Sketch::Exact(value.clone()),
            ExprKind::Var(var) => env.get(*var),
            ExprKind::Tokens(place) => Sketch::Held(*place),
            ExprKind::Apply(op, operands) => {
                let operands = operands.iter().map(|operand| self.sketch(operand, env)).collect();
                self.apply(*op, operands, expr)
            }
            ExprKind::Build(shape, items) => {
                let items = self.values(items, env);
                self.build(*shape, items, expr)
            }
            ExprKind::Call(function, arguments) => {
                let arguments = self.values(arguments, env);
                self.call(*function, arguments, expr)
            }
            ExprKind::And(all) => self.until(false, all, env),
            ExprKind::Or(all) => self.until(true, all, env),
            ExprKind::Implies(sides) => match self.value(&sides[0], env) {
                Sketch::Exact(Value::Bool(false)) => Sketch::Exact(Value::Bool(true)),
                Sketch::Exact(_) => self.value(&sides[1], env),
                _ => self.value(&sides[1], env).or(Sketch::Exact(Value::Bool(true))),
            },
            ExprKind::If(parts) => match self.value(&parts[0], env) {
                Sketch::Exact(truth) => {
                    self.sketch(&parts[if truth == Value::Bool(true) { 1 } else { 2 }], env)
                }
                _ => self.value(&parts[1], env).or(self.value(&parts[2], env)),
            },
            ExprKind::Match(subject, arms) => {
                let subject = [self.value(subject, env)];
                let cases = arms
                    .iter()
                    .map(|arm| (std::slice::from_ref(&arm.pattern), &arm.guard, &arm.body));
                self.first_case(cases, &subject, env)
            }
            ExprKind::Fold { fold, pattern, domain, body } => {
                self.fold(*fold, pattern, domain, body, env)
            }
            ExprKind::Before(inner) => self.value(inner, env),
            ExprKind::Fired(selector) => {
                for (_, value) in &selector.fixed {
                    self.value(value, env);
                }
                Sketch::Any
            }
            ExprKind::Repeat(..)
            | ExprKind::Enabled(_)
            | ExprKind::Deadlock
            | ExprKind::Initial => self.give_up(expr),
        }
    }

    /// Evaluates an expression that is made of exact operands. Nothing if some is not.
    fn exactly(
        &mut self,
        operands: &[Sketch],
        make: impl FnOnce(Vec<Expr>) -> ExprKind,
        like: &Expr,
    ) -> Option<Sketch> {
        let constant =
            |operand: &Sketch| Some(Expr::constant(operand.exact()?.clone(), like.origin));
        let expr =
            Expr::new(make(operands.iter().map(constant).collect::<Option<_>>()?), like.origin);
        Some(match self.plainly(|evaluator| evaluator.eval(&expr, &mut Binding::default())) {
            Ok(value) => Sketch::Exact(value),
            Err(_) => self.risk(),
        })
    }

    fn build(&mut self, shape: Shape, items: Vec<Sketch>, expr: &Expr) -> Sketch {
        if let Some(exact) = self.exactly(&items, |items| ExprKind::Build(shape, items), expr) {
            return exact;
        }
        match shape {
            Shape::Constructor(id) if !self.net.constructors[id].equations.is_empty() => {
                self.risk()
            }
            Shape::Set => Sketch::Items(items),
            _ => Sketch::Compound(shape, items),
        }
    }

    fn apply(&mut self, op: Op, operands: Vec<Sketch>, expr: &Expr) -> Sketch {
        let narrowly = match (op, &operands[..]) {
            (_, [Sketch::Held(_), Sketch::Held(_)]) => None,
            (Op::Includes, [Sketch::Held(place), part]) => {
                Some((self.holding(*place, part), Sketch::Any))
            }
            (Op::Multiplicity, [Sketch::Held(place), token]) => {
                Some((self.slots_for(*place, token), Sketch::Any))
            }
            (Op::Remove, [whole, Sketch::Held(place)]) => {
                Some((self.holding(*place, whole), Sketch::Items(whole.items())))
            }
            (Op::Cell, [Sketch::Held(place), key @ ..]) => {
                let slots = self.parts_for(*place, key);
                let is_there = key.iter().all(|part| part.exact().is_some())
                    && matches!(slots[..], [only] if key.is_empty() || matches!(self.lowered.slots[only], Slot::Part(..)));
                self.risks += u32::from(!is_there);
                Some((slots, Sketch::Any))
            }
            _ => None,
        };
        if let Some((slots, sketch)) = narrowly {
            self.slots.extend(slots);
            return sketch;
        }
        let operands = Vec::from_iter(operands.into_iter().map(|operand| self.forced(operand)));
        if let Some(exact) = self.exactly(&operands, |operands| ExprKind::Apply(op, operands), expr)
        {
            return exact;
        }
        self.risks += u32::from(op.is_partial());
        match (op, &operands[..]) {
            (Op::Single, [token]) => Sketch::Items(vec![token.clone()]),
            (Op::Union | Op::SetUnion, all) => {
                Sketch::Items(all.iter().flat_map(Sketch::items).collect())
            }
            (Op::Scale, [_, whole])
            | (Op::Remove | Op::Difference | Op::SetDifference, [whole, _])
            | (Op::SetOf, [whole]) => Sketch::Items(whole.items()),
            (Op::Field(at), [whole]) => whole.part(at as usize),
            (
                Op::Equal | Op::NotEqual,
                [Sketch::Exact(value), other] | [other, Sketch::Exact(value)],
            ) if !other.admits(value) => Sketch::Exact(Value::Bool(op == Op::NotEqual)),
            _ => Sketch::Any,
        }
    }

    fn call(&mut self, function: FunctionId, arguments: Vec<Sketch>, expr: &Expr) -> Sketch {
        let net = self.net;
        let bare = Expr::new(ExprKind::Call(function, Vec::new()), expr.origin);
        let reads_marking = *self
            .reads_marking
            .entry(function)
            .or_insert_with(|| net.reads(&bare).marking.is_some());
        if !reads_marking
            && let Some(exact) = self.exactly(&arguments, |all| ExprKind::Call(function, all), expr)
        {
            return exact;
        }
        let deepest = if reads_marking { DEEPEST_CALL } else { DEEPEST_CALL / 4 };
        if self.depth >= deepest {
            return self.give_up(&bare);
        }
        self.depth += 1;
        let cases = net.functions[function]
            .rules
            .iter()
            .map(|rule| (&rule.patterns[..], &rule.guard, &rule.body));
        let result = self.first_case(cases, &arguments, &mut Env::default());
        self.depth -= 1;
        result
    }

    /// What the first case that fits may give.
    fn first_case<'e>(
        &mut self,
        cases: impl Iterator<Item = (&'e [net::Pattern], &'e Option<Expr>, &'e Expr)>,
        subjects: &[Sketch],
        env: &mut Env,
    ) -> Sketch {
        let mut result: Option<Sketch> = None;
        for (patterns, guard, body) in cases {
            // A test of membership may call a function.
            self.risks += u32::from(
                patterns.iter().any(|pattern| matches!(pattern, net::Pattern::Within(..))),
            );
            let each =
                patterns.iter().zip(subjects).map(|(pattern, subject)| env.bind(pattern, subject));
            let mut fits = each.fold(Likelihood::Always, Likelihood::min);
            if let Some(guard) = guard.as_ref().filter(|_| fits != Likelihood::Never) {
                fits = fits.min(match self.value(guard, env) {
                    Sketch::Exact(Value::Bool(true)) => Likelihood::Always,
                    Sketch::Exact(_) => Likelihood::Never,
                    _ => Likelihood::Perhaps,
                });
            }
            if fits == Likelihood::Never {
                continue;
            }
            let own = self.value(body, env);
            let so_far = result.take().into_iter().fold(own, Sketch::or);
            if fits == Likelihood::Always {
                return so_far;
            }
            result = Some(so_far);
        }
        self.risks += 1;
        result.unwrap_or(Sketch::Any)
    }

    /// `||` if `settles` is true, or else `&&`.
    fn until(&mut self, settles: bool, operands: &[Expr], env: &mut Env) -> Sketch {
        let mut result = Sketch::Exact(Value::Bool(!settles));
        for operand in operands {
            match self.value(operand, env) {
                Sketch::Exact(truth) if truth == Value::Bool(settles) => {
                    return Sketch::Exact(truth);
                }
                Sketch::Exact(_) => {}
                _ => result = Sketch::Any,
            }
        }
        result
    }

    /// What a domain's items may be, each with the slot that it would come from.
    fn domain(&mut self, domain: &Domain, env: &mut Env) -> Vec<(Sketch, Option<SlotId>)> {
        let items = match domain {
            Domain::Colours(set) => match self.listed(*set) {
                Some(values) => values.iter().cloned().map(Sketch::Exact).collect(),
                None => vec![self.risk()],
            },
            Domain::Range(low, high) => match (self.value(low, env), self.value(high, env)) {
                (Sketch::Exact(Value::Int(low)), Sketch::Exact(Value::Int(high)))
                    if high.saturating_sub(low) < MOST_ITEMS as i64 =>
                {
                    (low..=high).map(|number| Sketch::Exact(Value::Int(number))).collect()
                }
                _ => vec![Sketch::Any],
            },
            Domain::Items(items) => match self.sketch(items, env) {
                Sketch::Held(place) => {
                    return self
                        .lowered
                        .slots_of(place)
                        .map(|slot| (self.token_in(place, slot), Some(slot)))
                        .collect();
                }
                other => other.items(),
            },
        };
        items.into_iter().map(|item| (item, None)).collect()
    }

    fn token_in(&self, place: PlaceId, slot: SlotId) -> Sketch {
        match (
            &self.lowered.slots[slot],
            &self.net.colour_sets[self.net.places[place].colours].colours,
        ) {
            (Slot::Counter(_, colour), _) => Sketch::Exact(colour.clone()),
            (Slot::Part(..), Colours::Sum(variants)) => {
                let variant = &variants[slot.index() - self.lowered.places[place].start];
                Sketch::Compound(
                    Shape::Constructor(variant.constructor),
                    vec![Sketch::Any; variant.arguments.len()],
                )
            }
            (Slot::Part(_, key), Colours::Product(shape, parts)) => {
                let mut items = Vec::from_iter(key.iter().cloned().map(Sketch::Exact));
                items.resize(parts.len(), Sketch::Any);
                Sketch::Compound(*shape, items)
            }
            _ => Sketch::Any,
        }
    }

    /// A slot is not read if its tokens miss the pattern, or surely add nothing and cannot fail.
    fn fold(
        &mut self,
        fold: Fold,
        pattern: &net::Pattern,
        domain: &Domain,
        body: &Expr,
        env: &mut Env,
    ) -> Sketch {
        let neutral = match fold {
            Fold::Forall | Fold::Exists => Sketch::Exact(Value::Bool(fold == Fold::Forall)),
            Fold::Sum => Sketch::Exact(Value::Int(0)),
            Fold::Union | Fold::Concat => Sketch::Items(Vec::new()),
        };
        let collects = matches!(fold, Fold::Union | Fold::Concat);
        let mut collected = Vec::new();
        let mut is_neutral = true;
        for (item, slot) in self.domain(domain, env) {
            if env.bind(pattern, &item) == Likelihood::Never {
                continue;
            }
            let risks = self.risks;
            let term = self.value(body, env);
            let adds_nothing = if collects { term.items().is_empty() } else { term == neutral };
            if !adds_nothing || self.risks > risks {
                self.slots.extend(slot);
            }
            is_neutral &= adds_nothing;
            if collects {
                collected.extend(term.items());
            }
        }
        if is_neutral {
            return neutral;
        }
        // Sums and counts of tokens can overflow.
        self.risks += u32::from(matches!(fold, Fold::Sum | Fold::Union));
        if collects { Sketch::Items(collected) } else { Sketch::Any }
    }
}
