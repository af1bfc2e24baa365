//! Hashes the elements of a net without their names or ids: each gets a number when it is first
//! met, and its definition is hashed once, afterwards.
//!
//! An element is hashed only by that number, and every list with its end. So, short of a collision
//! in 128 bits, equal hashes mean equal definitions, and elements with equal numbers correspond.

use std::collections::VecDeque;
use std::hash::Hash;
use std::mem::discriminant;

use indexmap::IndexSet;
use net::{
    Binding, Callee, ColourId, Colours, ConstructorId, Domain, Expr, ExprKind, Formula, FunctionId,
    LineKind, Measure, Net, Op, Pattern, PlaceId, Property, Quantity, Question, RecordId, Reward,
    Rule, Selector, Shape, Transition, TransitionId, Value,
};
use rustc_hash::FxBuildHasher;
use xxhash_rust::xxh3::Xxh3Default;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Element {
    Place(PlaceId),
    Transition(TransitionId),
    Colours(ColourId),
    Constructor(ConstructorId),
    Record(RecordId),
    Function(FunctionId),
}

/// The elements in the order in which they were met.
pub(crate) type Elements = IndexSet<Element, FxBuildHasher>;

#[derive(Clone)]
pub(crate) struct Fingerprinter<'n> {
    net: &'n Net,
    hasher: Xxh3Default,
    pub met: Elements,
    undefined: VecDeque<Element>,
}

impl<'n> Fingerprinter<'n> {
    pub(crate) fn new(net: &'n Net) -> Self {
        Fingerprinter {
            net,
            hasher: Xxh3Default::new(),
            met: Elements::default(),
            undefined: VecDeque::new(),
        }
    }

    /// One that has met all places and transitions, in the order of their ids.
    pub(crate) fn in_order(net: &'n Net) -> Self {
        let mut whole = Fingerprinter::new(net);
        for place in net.places.indices() {
            whole.mention(Element::Place(place));
        }
        for transition in net.transitions.indices() {
            whole.mention(Element::Transition(transition));
        }
        whole.finish();
        whole
    }

    pub(crate) fn add(&mut self, plain: impl Hash) {
        plain.hash(&mut self.hasher);
    }

    /// The hash so far, without the definitions that are still owed.
    pub(crate) fn shallow(&self) -> u128 {
        self.hasher.digest128()
    }

    pub(crate) fn finish(&mut self) -> u128 {
        while let Some(element) = self.undefined.pop_front() {
            self.define(element);
        }
        self.shallow()
    }

    pub(crate) fn mention(&mut self, element: Element) {
        // A type's constructors are numbered together, since their order has a meaning.
        if let Element::Constructor(id) = element
            && !self.met.contains(&element)
        {
            let family = self.net.constructors[id].family;
            let members = self
                .net
                .constructors
                .iter_enumerated()
                .skip(family.index())
                .filter(|(_, other)| other.family == family);
            let members: Vec<_> = members.map(|(member, _)| Element::Constructor(member)).collect();
            self.add(members.len());
            self.met.extend(&members);
            self.undefined.extend(members);
        }
        let (number, is_new) = self.met.insert_full(element);
        if is_new {
            self.undefined.push_back(element);
        }
        self.add((discriminant(&element), number));
    }

    fn each<T>(&mut self, items: impl IntoIterator<Item = T>, mut visit: impl FnMut(&mut Self, T)) {
        for item in items {
            self.add(true);
            visit(self, item);
        }
        self.add(false);
    }

    pub(crate) fn define(&mut self, element: Element) {
        let net = self.net;
        match element {
            Element::Place(id) => {
                self.mention(Element::Colours(net.places[id].colours));
                self.value(&Value::Multiset(net.places[id].initial.clone()));
                self.add((net.places[id].capacity, net.kind(id)));
            }
            Element::Transition(id) => self.transition(&net.transitions[id]),
            Element::Colours(id) => self.colours(id),
            Element::Constructor(id) => self.each(&net.constructors[id].equations, Self::rule),
            Element::Function(id) => self.each(&net.functions[id].rules, Self::rule),
            Element::Record(_) => {}
        }
    }

    /// The initial markings beyond the first, which is a part of the places.
    pub(crate) fn starts(&mut self) {
        self.each(&self.net.starts, |this, starts| this.transition(&starts.transition));
    }

    fn transition(&mut self, transition: &Transition) {
        self.add((transition.priority, transition.timing.as_ref().map(discriminant)));
        self.each(&transition.variables, |this, variable| {
            this.mention(Element::Colours(variable.colours));
            this.each(&variable.presumed, |this, values| this.each(values, Self::value));
        });
        self.each(&transition.guard, Self::expr);
        self.each(&transition.arcs, |this, arc| {
            this.add(arc.kind);
            this.mention(Element::Place(arc.place));
            this.expr(&arc.tokens);
        });
        self.each(&transition.constraints, Self::expr);
    }

    fn colours(&mut self, id: ColourId) {
        let set = &self.net.colour_sets[id];
        self.add(discriminant(&set.colours));
        match &set.colours {
            Colours::Unit
            | Colours::Bool
            | Colours::Int
            | Colours::Real
            | Colours::Str
            | Colours::Map { .. } => {}
            Colours::Range(low, high) => self.add((low, high)),
            Colours::Text { characters, length } => self.add((characters, length)),
            Colours::Product(shape, _) => self.shape(*shape),
            Colours::List { length, .. } | Colours::Set { size: length, .. } => self.add(length),
            Colours::Sum(variants) => self.each(variants, |this, variant| {
                this.mention(Element::Constructor(variant.constructor));
                this.add(variant.arguments.len());
            }),
            Colours::Subset(_, test) => self.mention(Element::Function(*test)),
            Colours::Listed(values) => self.each(values, Self::value),
        }
        self.each(set.parts(), |this, part| this.mention(Element::Colours(part)));
    }

    fn shape(&mut self, shape: Shape) {
        self.add(discriminant(&shape));
        match shape {
            Shape::Record(id) => self.mention(Element::Record(id)),
            Shape::Constructor(id) => self.mention(Element::Constructor(id)),
            Shape::Tuple | Shape::List | Shape::Set | Shape::Map => {}
        }
    }

    fn value(&mut self, value: &Value) {
        self.add(discriminant(value));
        match (value, value.shape()) {
            (Value::Multiset(tokens), _) => self.each(tokens.iter(), |this, (token, count)| {
                this.add(count);
                this.value(token);
            }),
            (_, Some(shape)) => {
                self.shape(shape);
                self.each(value.items(), Self::value);
            }
            _ => self.add(value),
        }
    }

    fn pattern(&mut self, pattern: &Pattern) {
        self.add(discriminant(pattern));
        match pattern {
            Pattern::Any => {}
            Pattern::Var(var) => self.add(var),
            Pattern::Const(value) => self.value(value),
            Pattern::Compound(shape, parts) => {
                self.shape(*shape);
                self.each(parts, Self::pattern);
            }
            Pattern::Cons(parts) => self.each(parts.iter(), Self::pattern),
            Pattern::Alternatives(all) => self.each(all, Self::pattern),
            Pattern::Within(colours, inner) => {
                self.mention(Element::Colours(*colours));
                self.pattern(inner);
            }
        }
    }

    fn rule(&mut self, rule: &Rule) {
        self.each(&rule.patterns, Self::pattern);
        self.each(rule.guard.iter().chain([&rule.body]), Self::expr);
    }

    fn expr(&mut self, expr: &Expr) {
        self.add(discriminant(&expr.kind));
        match &expr.kind {
            ExprKind::Const(value) => self.value(value),
            ExprKind::Var(var) => self.add(var),
            ExprKind::Apply(
                op @ (Op::Successor(id) | Op::Predecessor(id) | Op::IsMember(id) | Op::All(id)),
                _,
            ) => {
                self.add(discriminant(op));
                self.mention(Element::Colours(*id));
            }
            ExprKind::Apply(op, _) => self.add(op),
            ExprKind::Build(shape, _) => self.shape(*shape),
            ExprKind::Call(id, _) | ExprKind::Repeat(Callee::Function(id), _) => {
                self.mention(Element::Function(*id))
            }
            ExprKind::Repeat(Callee::Constructor(id), _) => self.mention(Element::Constructor(*id)),
            ExprKind::Match(_, arms) => self.each(arms, |this, arm| {
                this.add(arm.guard.is_some());
                this.pattern(&arm.pattern);
            }),
            ExprKind::Fold { fold, pattern, domain, .. } => {
                self.add((fold, discriminant(&**domain)));
                self.pattern(pattern);
                if let Domain::Colours(id) = **domain {
                    self.mention(Element::Colours(id));
                }
            }
            ExprKind::Tokens(place) => self.mention(Element::Place(*place)),
            ExprKind::Enabled(selector) | ExprKind::Fired(selector) => self.selector(selector),
            ExprKind::And(_)
            | ExprKind::Or(_)
            | ExprKind::Implies(_)
            | ExprKind::If(_)
            | ExprKind::Before(_)
            | ExprKind::Deadlock
            | ExprKind::Initial => {}
        }
        self.each(expr.children(), Self::expr);
    }

    /// Without the values that it gives.
    fn selector(&mut self, selector: &Selector) {
        self.mention(Element::Transition(selector.transition));
        self.each(&selector.fixed, |this, (var, _)| this.add(var));
    }

    fn formula(&mut self, formula: &Formula) {
        self.add(discriminant(formula));
        match formula {
            Formula::Atom(expr) => self.expr(expr),
            Formula::Prefix(paths, op, ..) => self.add((paths, op)),
            Formula::Infix(paths, op, ..) => self.add((paths, op)),
            _ => {}
        }
        self.each(formula.children(), Self::formula);
    }

    fn binding(&mut self, binding: &Binding) {
        self.each(binding.iter(), |this, (var, value)| {
            this.add(var);
            this.value(value);
        });
    }

    /// The rates and weights of the transitions met so far, which matter only to measures.
    pub(crate) fn timings(&mut self) {
        for at in 0..self.met.len() {
            if let Element::Transition(id) = self.met[at] {
                self.each(&self.net.transitions[id].timing, |this, timing| {
                    this.expr(timing.value())
                });
            }
        }
    }

    fn measure(&mut self, measure: &Measure) {
        self.expr(&measure.value);
        self.each(&measure.quantities, Self::quantity);
    }

    fn reward(&mut self, reward: &Reward) {
        self.add(discriminant(reward));
        match reward {
            Reward::Marking(expr) => self.expr(expr),
            Reward::Firings(selectors) => self.each(selectors, |this, selector| {
                this.selector(selector);
                this.each(&selector.fixed, |this, (_, value)| this.expr(value));
            }),
        }
    }

    pub(crate) fn quantity(&mut self, quantity: &Quantity) {
        self.add(discriminant(quantity));
        match quantity {
            Quantity::LongRun(reward) => self.reward(reward),
            Quantity::At(time, expr) => {
                self.add(time.to_bits());
                self.expr(expr);
            }
            Quantity::Accumulated(time, reward) => {
                self.add(time.to_bits());
                self.reward(reward);
            }
            Quantity::Probability { before, goal, within } => {
                self.add(within.map(f64::to_bits));
                self.each(before.iter().chain([goal]), Self::expr);
            }
            Quantity::TimeTo(goal) => self.expr(goal),
            Quantity::Derivative(derivative) => {
                self.add((derivative.step.to_bits(), derivative.nearby.as_ref().err()));
                self.measure(&derivative.here);
                self.each(derivative.nearby.iter().flatten(), |this, (net, measure)| {
                    let mut other = Fingerprinter::in_order(net);
                    other.timings();
                    other.measure(measure);
                    this.add(other.finish());
                });
            }
        }
    }

    pub(crate) fn property(&mut self, property: &Property) {
        self.add(discriminant(&property.question));
        match &property.question {
            Question::Invariant(expr)
            | Question::Reachable(expr)
            | Question::Bound(expr)
            | Question::Step(expr) => self.expr(expr),
            Question::Scenario(lines) => self.each(lines, |this, line| {
                this.add(discriminant(&line.kind));
                if let LineKind::Fire(selector) | LineKind::Refuse(selector) = &line.kind {
                    this.selector(selector);
                }
                this.each(line.expressions(), Self::expr);
            }),
            Question::Measure(measure) => {
                self.timings();
                self.measure(measure);
            }
            Question::Ctl(formula) | Question::Ltl(formula) => self.formula(formula),
        }
        self.each(&property.fairness, |this, assumed| {
            this.add(assumed.strength);
            this.mention(Element::Transition(assumed.transition));
            this.binding(&assumed.fixed);
        });
    }
}
