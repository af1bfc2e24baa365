//! Gives the elements of a net other ids, or leaves some out.

use index_vec::{Idx, IndexVec};
use rustc_hash::FxHashMap;

use crate::{
    Binding, Callee, ColourId, ColourSet, Colours, Constructor, ConstructorId, Domain, Expr,
    ExprKind, Formula, Function, FunctionId, Hints, LineKind, Marking, Measure, Member, Multiset,
    Net, Op, Ordered, Origin, Pattern, PlaceId, Property, Quantity, Question, RecordId, Reward,
    Rule, Selector, Shape, Starts, Transition, TransitionId, Value,
};

/// From old ids to new ones. An id that is not listed stays as it is. The constructors of one type
/// must keep their order.
#[derive(Clone, Debug, Default)]
pub struct Renumbering {
    pub places: FxHashMap<PlaceId, PlaceId>,
    pub transitions: FxHashMap<TransitionId, TransitionId>,
    pub colour_sets: FxHashMap<ColourId, ColourId>,
    pub constructors: FxHashMap<ConstructorId, ConstructorId>,
    pub records: FxHashMap<RecordId, RecordId>,
    pub functions: FxHashMap<FunctionId, FunctionId>,
}

fn change<I: Idx>(map: &FxHashMap<I, I>, id: &mut I) {
    *id = map.get(id).copied().unwrap_or(*id);
}

/// Each item at its new position, with `filler` in the gaps.
fn moved<I: Idx, T: Clone>(
    items: &IndexVec<I, T>,
    map: &FxHashMap<I, I>,
    filler: T,
    mut adapt: impl FnMut(&mut T),
) -> IndexVec<I, T> {
    let mut moved = IndexVec::new();
    for (mut id, item) in items.iter_enumerated() {
        change(map, &mut id);
        moved.resize(moved.len().max(id.index() + 1), filler.clone());
        moved[id] = item.clone();
        adapt(&mut moved[id]);
    }
    moved
}

impl Renumbering {
    pub(crate) fn value(&self, value: &Value) -> Value {
        match (value, value.shape()) {
            _ if self.constructors.is_empty() && self.records.is_empty() => value.clone(),
            (Value::Multiset(tokens), _) => Value::Multiset(self.multiset(tokens)),
            (_, Some(mut shape)) => {
                self.shape(&mut shape);
                Value::compound(shape, value.items().iter().map(|item| self.value(item)).collect())
            }
            _ => value.clone(),
        }
    }

    fn multiset(&self, tokens: &Multiset) -> Multiset {
        Multiset::collect(tokens.iter().map(|(value, count)| (self.value(value), count)))
            .unwrap_or_default()
    }

    /// The same marking, with the new ids of places and in values.
    pub fn marking(&self, marking: &Marking) -> Marking {
        moved(marking, &self.places, Multiset::EMPTY, |tokens| *tokens = self.multiset(tokens))
    }

    /// The same binding, with the new ids in its values.
    pub fn binding(&self, binding: &Binding) -> Binding {
        let mut changed = Binding::default();
        for (var, value) in binding.iter() {
            changed.set(var, self.value(value));
        }
        changed
    }

    fn shape(&self, shape: &mut Shape) {
        match shape {
            Shape::Record(id) => change(&self.records, id),
            Shape::Constructor(id) => change(&self.constructors, id),
            Shape::Tuple | Shape::List | Shape::Set | Shape::Map => {}
        }
    }

    fn pattern(&self, pattern: &mut Pattern) {
        match pattern {
            Pattern::Any | Pattern::Var(_) => {}
            Pattern::Const(value) => *value = self.value(value),
            Pattern::Compound(shape, parts) => {
                self.shape(shape);
                for part in parts.iter_mut() {
                    self.pattern(part);
                }
            }
            Pattern::Cons(parts) => {
                for part in parts.iter_mut() {
                    self.pattern(part);
                }
            }
            Pattern::Alternatives(all) => {
                for one in all {
                    self.pattern(one);
                }
            }
            Pattern::Within(colours, inner) => {
                change(&self.colour_sets, colours);
                self.pattern(inner);
            }
        }
    }

    pub(crate) fn expr(&self, expr: &mut Expr) {
        match &mut expr.kind {
            ExprKind::Const(value) => *value = self.value(value),
            ExprKind::Apply(
                Op::Successor(id) | Op::Predecessor(id) | Op::IsMember(id) | Op::All(id),
                _,
            ) => change(&self.colour_sets, id),
            ExprKind::Build(shape, _) => self.shape(shape),
            ExprKind::Call(id, _) | ExprKind::Repeat(Callee::Function(id), _) => {
                change(&self.functions, id)
            }
            ExprKind::Repeat(Callee::Constructor(id), _) => change(&self.constructors, id),
            ExprKind::Match(_, arms) => {
                for arm in arms {
                    self.pattern(&mut arm.pattern);
                }
            }
            ExprKind::Fold { pattern, domain, .. } => {
                self.pattern(pattern);
                if let Domain::Colours(id) = &mut **domain {
                    change(&self.colour_sets, id);
                }
            }
            ExprKind::Tokens(place) => change(&self.places, place),
            ExprKind::Enabled(selector) | ExprKind::Fired(selector) => {
                change(&self.transitions, &mut selector.transition)
            }
            _ => {}
        }
        for child in expr.children_mut() {
            self.expr(child);
        }
    }

    fn rules(&self, rules: &mut [Rule]) {
        for Rule { patterns, guard, body } in rules {
            for pattern in patterns {
                self.pattern(pattern);
            }
            for expr in guard.iter_mut().chain([body]) {
                self.expr(expr);
            }
        }
    }

    fn colour_set(&self, set: &mut ColourSet) {
        let mut colours = set.colours.clone();
        let part = |id: &mut ColourId| change(&self.colour_sets, id);
        match &mut colours {
            Colours::Product(shape, parts) => {
                self.shape(shape);
                for id in parts {
                    part(id);
                }
            }
            Colours::List { item, .. } | Colours::Set { item, .. } => part(item),
            Colours::Map { key, value } => {
                part(key);
                part(value);
            }
            Colours::Sum(variants) => {
                for variant in variants {
                    change(&self.constructors, &mut variant.constructor);
                    for id in &mut variant.arguments {
                        part(id);
                    }
                }
            }
            Colours::Subset(base, test) => {
                part(base);
                change(&self.functions, test);
            }
            Colours::Listed(values) => {
                for value in values {
                    *value = self.value(value);
                }
            }
            _ => {}
        }
        *set = ColourSet::new(std::mem::take(&mut set.name), colours, set.origin);
    }

    fn transition(&self, transition: &Transition) -> Transition {
        let mut changed = Transition { plan: Default::default(), ..transition.clone() };
        for variable in &mut changed.variables {
            change(&self.colour_sets, &mut variable.colours);
            for value in variable.presumed.iter_mut().flatten() {
                *value = self.value(value);
            }
        }
        for conjunct in changed.guard.iter_mut().chain(&mut changed.constraints) {
            self.expr(conjunct);
        }
        if let Some(timing) = &mut changed.timing {
            self.expr(timing.value_mut());
        }
        for arc in &mut changed.arcs {
            change(&self.places, &mut arc.place);
            self.expr(&mut arc.tokens);
        }
        changed
    }

    fn formula(&self, formula: &mut Formula) {
        if let Formula::Atom(expr) = formula {
            self.expr(expr);
        }
        for part in formula.children_mut() {
            self.formula(part);
        }
    }

    fn selector(&self, selector: &mut Selector) {
        change(&self.transitions, &mut selector.transition);
        for (_, value) in &mut selector.fixed {
            self.expr(value);
        }
    }

    /// The nets near a derivative's own keep their ids, and so do the measures on them.
    fn measure(&self, measure: &mut Measure) {
        for quantity in &mut measure.quantities {
            match quantity {
                Quantity::LongRun(reward) | Quantity::Accumulated(_, reward) => match reward {
                    Reward::Marking(earned) => self.expr(earned),
                    Reward::Firings(selectors) => {
                        for selector in selectors {
                            self.selector(selector);
                        }
                    }
                },
                Quantity::At(_, expr) | Quantity::TimeTo(expr) => self.expr(expr),
                Quantity::Probability { before, goal, .. } => {
                    for condition in before.iter_mut().chain([goal]) {
                        self.expr(condition);
                    }
                }
                Quantity::Derivative(derivative) => self.measure(&mut derivative.here),
            }
        }
    }

    fn line(&self, line: &mut LineKind) {
        match line {
            LineKind::Expect(condition) => self.expr(condition),
            LineKind::Fire(selector) | LineKind::Refuse(selector) => self.selector(selector),
        }
    }

    fn starts(&self, starts: &Starts) -> Starts {
        let mut condition = starts.condition.clone();
        self.expr(&mut condition);
        Starts { transition: self.transition(&starts.transition), condition }
    }

    pub(crate) fn property(&self, property: &Property) -> Property {
        let mut changed = property.clone();
        match &mut changed.question {
            Question::Invariant(expr)
            | Question::Reachable(expr)
            | Question::Bound(expr)
            | Question::Step(expr) => self.expr(expr),
            Question::Measure(measure) => self.measure(measure),
            Question::Scenario(lines) => {
                for line in lines {
                    self.line(&mut line.kind);
                }
            }
            Question::Ctl(formula) | Question::Ltl(formula) => self.formula(formula),
        }
        for assumed in &mut changed.fairness {
            change(&self.transitions, &mut assumed.transition);
            assumed.fixed = self.binding(&assumed.fixed);
        }
        changed
    }

    fn members(&self, members: &mut [Member]) {
        for member in members {
            match member {
                Member::Cluster(inner) => self.members(&mut inner.members),
                Member::Tokens(place, pattern, _) => {
                    change(&self.places, place);
                    self.pattern(pattern);
                }
            }
        }
    }

    fn hints(&self, mut hints: Hints) -> Hints {
        for cluster in &mut hints.clusters {
            self.members(&mut cluster.members);
        }
        for hint in &mut hints.unfold {
            change(&self.colour_sets, &mut hint.colours);
        }
        for item in hints.orders.iter_mut().flatten() {
            if let Ordered::Place(place) = item {
                change(&self.places, place);
            }
        }
        hints
    }

    /// No two elements may get one id, and places and transitions must leave no gap.
    pub fn net(&self, net: &Net) -> Net {
        let unused = ColourSet::new(String::new(), Colours::Unit, Origin::default());
        let nameless = Constructor {
            name: String::new(),
            family: ConstructorId::new(0),
            equations: Vec::new(),
        };
        let mut places: Vec<_> = net.places.iter_enumerated().collect();
        let mut transitions: Vec<_> = net.transitions.iter_enumerated().collect();
        places.sort_by_key(|(id, _)| self.places.get(id).copied().unwrap_or(*id));
        transitions.sort_by_key(|(id, _)| self.transitions.get(id).copied().unwrap_or(*id));
        let places = places.into_iter().map(|(_, place)| {
            let mut place =
                crate::Place { initial: self.multiset(&place.initial), ..place.clone() };
            change(&self.colour_sets, &mut place.colours);
            place
        });
        Net {
            colour_sets: moved(&net.colour_sets, &self.colour_sets, unused, |set| {
                self.colour_set(set)
            }),
            constructors: moved(&net.constructors, &self.constructors, nameless, |constructor| {
                change(&self.constructors, &mut constructor.family);
                self.rules(&mut constructor.equations);
            }),
            records: moved(&net.records, &self.records, Vec::new(), |_| {}),
            functions: moved(
                &net.functions,
                &self.functions,
                Function { name: String::new(), rules: Vec::new() },
                |function| self.rules(&mut function.rules),
            ),
            places: places.collect(),
            transitions: transitions
                .into_iter()
                .map(|(_, transition)| self.transition(transition))
                .collect(),
            properties: net.properties.iter().map(|property| self.property(property)).collect(),
            hints: self.hints(net.hints.clone()),
            place_kinds: net
                .place_kinds
                .iter()
                .map(|(id, kind)| (self.places.get(id).copied().unwrap_or(*id), *kind))
                .collect(),
            starts: net.starts.as_ref().map(|starts| self.starts(starts)),
        }
    }
}
