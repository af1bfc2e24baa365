//! Follows the members of types through the expressions of a net, to see what is done with them.
//!
//! A type is *pinned* if one of its members may be ordered, stepped, made from a number or taken
//! apart, or if the order of a loop over such values may show. That order shows in a list that the
//! loop makes, in a quantifier that may either stop early or fail, and in a sum that may overflow
//! on its way. A limit of the tool is no failure here: it says nothing about the net.
//!
//! A function is looked at anew for each call. In a recursive one only the types of the arguments
//! count, and those of the result grow until they hold.

use net::{
    Arm, Callee, ColourId, Colours, ConstructorId, Domain, Expr, ExprKind, Fold, Pattern, PlaceId,
    Rule, Shape, Size, Step, Transition, Value, VarId, Variant,
};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Opening;
use super::members::Types;
use super::sorts::{Form, MOST_TOKENS, Sort, Sorts, always_matches, plain};

/// Expressions that are looked at before the analysis is given up.
const MOST_STEPS: u32 = 200_000;
/// A place has fewer than 2^20 slots, each with fewer than 2^32 tokens.
const MOST_IN_A_STATE: u128 = 1 << 52;

/// What a net does with the members of its types.
#[derive(Default)]
pub(super) struct Uses {
    pub pinned: Types,
    /// The values that a permutation must leave equal.
    pub constants: FxHashSet<Value>,
}

/// The variables of a transition, a rule or a claim.
#[derive(Default)]
pub(super) struct Frame {
    sorts: FxHashMap<VarId, Sort>,
    /// Those that a failure may leave without a value, or with one outside their colour set.
    doubtful: Vec<VarId>,
}

/// The values that a loop runs over.
struct Loop {
    item: Sort,
    most: u128,
    /// The types whose order decides that of the items.
    order: Types,
}

/// A call that is being looked at.
struct Call {
    callee: Callee,
    /// For one that is inside another of the same callee, the types of its arguments.
    arguments: Option<Vec<Types>>,
    result: Types,
}

pub(super) struct Flow<'n> {
    pub sorts: &'n Sorts<'n>,
    uses: Uses,
    /// Whether something that was looked at since this was cleared may be a model error.
    pub may_fail: bool,
    /// The colour sets that were looked at, and whether a test of membership may fail.
    colour_sets: FxHashMap<ColourId, bool>,
    calls: Vec<Call>,
    /// In one place of the marking that is read.
    most_tokens: u128,
    steps: u32,
}

/// Nothing if it takes too long to tell.
pub(super) fn uses(sorts: &Sorts, claims: &[&Expr], opening: Option<Opening>) -> Option<Uses> {
    let net = sorts.net;
    let mut flow = Flow {
        sorts,
        uses: Uses::default(),
        may_fail: false,
        colour_sets: FxHashMap::default(),
        calls: Vec::new(),
        most_tokens: MOST_IN_A_STATE,
        steps: 0,
    };
    for place in &net.places {
        flow.colour_set(place.colours);
    }
    match opening {
        Some(opening) => _ = flow.call(Callee::Function(opening.condition), &[]),
        None => flow.initial_marking(),
    }
    for (id, transition) in net.transitions.iter_enumerated() {
        if opening.is_none_or(|opening| opening.chooser != id) {
            flow.transition(transition);
        }
    }
    for claim in claims {
        flow.sort(claim, &mut Frame::default());
    }
    (flow.steps <= MOST_STEPS && net.starts.is_none()).then_some(flow.uses)
}

impl Flow<'_> {
    pub(super) fn pin(&mut self, types: Types) {
        self.uses.pinned |= types;
    }

    fn constant(&mut self, value: &Value) -> Sort {
        if self.sorts.candidates.within(value) != 0 {
            self.uses.constants.insert(value.clone());
        }
        vec![Form::Exactly(value.clone())]
    }

    fn initial_marking(&mut self) {
        for place in &self.sorts.net.places {
            self.constant(&Value::Multiset(place.initial.clone()));
        }
    }

    /// What `job` gives, and whether anything that it looks at may fail.
    fn watching<T>(&mut self, job: impl FnOnce(&mut Self) -> T) -> (T, bool) {
        let before = std::mem::take(&mut self.may_fail);
        let result = job(self);
        let may_fail = self.may_fail;
        self.may_fail |= before;
        (result, may_fail)
    }

    /// Takes note that the values of a colour set are listed or tested for.
    pub(super) fn colour_set(&mut self, id: ColourId) {
        if !self.colour_sets.contains_key(&id) {
            // What a recursive set meets of itself while it is looked at.
            let net = self.sorts.net;
            let has_equations = net.constructors.iter().any(|one| !one.equations.is_empty());
            self.colour_sets.insert(id, has_equations || net.has_subset(id));
            let ((), may_fail) = self.watching(|this| this.define(id));
            self.colour_sets.insert(id, may_fail);
        }
        self.may_fail |= self.colour_sets[&id];
    }

    fn define(&mut self, id: ColourId) {
        let set = &self.sorts.net.colour_sets[id];
        for part in set.parts() {
            self.colour_set(part);
        }
        match &set.colours {
            Colours::Sum(variants) => self.variants(variants),
            Colours::Listed(values) => _ = self.constant(&Value::set(values.clone())),
            Colours::Subset(base, test) => {
                self.call(Callee::Function(*test), &[vec![Form::Of(*base)]]);
            }
            // The test stops at the first item that is outside.
            Colours::Set { .. } | Colours::Map { .. } if self.may_fail => {
                self.pin(self.sorts.types_of(id));
            }
            _ => {}
        }
    }

    fn variants(&mut self, variants: &[Variant]) {
        let Sorts { net, candidates, .. } = *self.sorts;
        let mut included = Vec::new();
        for Variant { constructor, arguments } in variants {
            if !net.constructors[*constructor].equations.is_empty() {
                let arguments = Vec::from_iter(arguments.iter().map(|id| vec![Form::Of(*id)]));
                self.construct(*constructor, arguments);
            }
            match arguments[..] {
                [] => included.push(Value::Atom(*constructor)),
                [number] if let Colours::Range(low, high) = net.colour_sets[number].colours => {
                    let range = Value::Int(low)..=Value::Int(high);
                    let is_inside = |one: &&Value| one.items().iter().all(|at| range.contains(at));
                    included
                        .extend(candidates.members(*constructor).iter().filter(is_inside).cloned());
                }
                _ => self.pin(candidates.made_by(*constructor)),
            }
        }
        self.constant(&Value::set(included));
    }

    fn transition(&mut self, transition: &Transition) {
        let net = self.sorts.net;
        let frame = &mut Frame::default();
        for (var, variable) in transition.variables.iter_enumerated() {
            frame.sorts.insert(var, vec![Form::Of(variable.colours)]);
            if self.watching(|this| this.colour_set(variable.colours)).1 {
                frame.doubtful.push(var);
            }
            if let Some(values) = &variable.presumed {
                self.constant(&Value::set(values.clone()));
            }
        }
        for step in &net.plan(transition).steps {
            let (var, (sort, may_fail)) = match step {
                Step::Equal(var, value) => (var, self.watching(|this| this.sort(value, frame))),
                Step::Among(var, domain) => {
                    (var, self.watching(|this| this.domain(domain, frame).item))
                }
                _ => continue,
            };
            self.store(&sort, transition.variables[*var].colours);
            if may_fail {
                frame.doubtful.push(*var);
            }
        }
        for conjunct in &transition.guard {
            self.sort(conjunct, frame);
        }
        for arc in &transition.arcs {
            let tokens = self.sort(&arc.tokens, frame);
            self.store(&tokens, net.places[arc.place].colours);
        }
        // They read a marking that need not fit in a state.
        self.most_tokens = MOST_TOKENS;
        for constraint in &transition.constraints {
            self.sort(constraint, &mut Frame::default());
        }
        self.most_tokens = MOST_IN_A_STATE;
    }

    /// The integers admit any value, and a net that the checker has made may rely on that. Members
    /// that are kept there cannot be followed.
    fn store(&mut self, sort: &[Form], colours: ColourId) {
        if matches!(self.sorts.net.colour_sets[colours].colours, Colours::Int) {
            self.pin(self.sorts.types(sort));
        }
    }

    pub(super) fn each(&mut self, exprs: &[Expr], frame: &mut Frame) -> Vec<Sort> {
        exprs.iter().map(|expr| self.sort(expr, frame)).collect()
    }

    /// Takes note of what an expression does, and gives the sort of its value.
    pub(super) fn sort(&mut self, expr: &Expr, frame: &mut Frame) -> Sort {
        let (sort, order) = self.in_any_order(expr, frame);
        self.pin(order);
        sort
    }

    /// The same for a user that does not mind the order of a list. Also gives the types that this
    /// order depends on.
    pub(super) fn in_any_order(&mut self, expr: &Expr, frame: &mut Frame) -> (Sort, Types) {
        self.steps = self.steps.saturating_add(1);
        if self.steps > MOST_STEPS || self.sorts.budget.poll().is_err() {
            self.steps = u32::MAX;
            return (Sort::new(), 0);
        }
        let sort = match &expr.kind {
            ExprKind::Const(value) => self.constant(value),
            ExprKind::Var(var) => {
                self.may_fail |= frame.doubtful.contains(var);
                frame.sorts.get(var).cloned().unwrap_or_else(|| vec![Form::Any(Types::MAX)])
            }
            ExprKind::Apply(op, operands) => self.operation(*op, operands, frame),
            ExprKind::Build(shape, items) => match (shape, self.each(items, frame)) {
                (Shape::Constructor(id), items) => self.construct(*id, items),
                (Shape::Set, items) => {
                    vec![Form::Bag(self.sorts.union(items.clone()), items.len() as u128)]
                }
                (Shape::Map, items) => {
                    self.pin(self.sorts.types_in(&items));
                    vec![Form::Map(self.sorts.union(items))]
                }
                (_, items) => vec![Form::Built(*shape, items)],
            },
            ExprKind::Call(function, arguments) => {
                let arguments = self.each(arguments, frame);
                self.call(Callee::Function(*function), &arguments)
            }
            ExprKind::Repeat(callee, operands) => self.repeat(*callee, &operands[..], frame),
            ExprKind::If(parts) => {
                self.sort(&parts[0], frame);
                let (yes, first) = self.in_any_order(&parts[1], frame);
                let (no, second) = self.in_any_order(&parts[2], frame);
                return (self.sorts.union([yes, no]), first | second);
            }
            ExprKind::Match(subject, arms) => self.choose(subject, arms, frame),
            ExprKind::Fold { fold, pattern, domain, body } => {
                return self.fold(*fold, pattern, domain, body, frame);
            }
            ExprKind::Tokens(place) => self.tokens(*place),
            ExprKind::Before(inner) => self.sort(inner, frame),
            ExprKind::Initial => {
                self.initial_marking();
                plain()
            }
            ExprKind::And(_)
            | ExprKind::Or(_)
            | ExprKind::Implies(_)
            | ExprKind::Enabled(_)
            | ExprKind::Fired(_)
            | ExprKind::Deadlock => {
                for child in expr.children() {
                    self.sort(child, frame);
                }
                plain()
            }
        };
        (sort, 0)
    }

    fn tokens(&self, place: PlaceId) -> Sort {
        vec![Form::Bag(vec![Form::Of(self.sorts.net.places[place].colours)], self.most_tokens)]
    }

    fn construct(&mut self, id: ConstructorId, arguments: Vec<Sort>) -> Sort {
        if !self.sorts.net.constructors[id].equations.is_empty() {
            let inside = self.sorts.types_in(&arguments);
            let rewritten = self.call(Callee::Constructor(id), &arguments);
            self.may_fail = true;
            return vec![Form::Any(inside | self.sorts.types(&rewritten))];
        }
        if arguments.is_empty() {
            return self.constant(&Value::Atom(id));
        }
        self.pin(self.sorts.candidates.made_by(id));
        vec![Form::Built(Shape::Constructor(id), arguments)]
    }

    fn repeat(&mut self, callee: Callee, operands: &[Expr], frame: &mut Frame) -> Sort {
        let operands = self.each(operands, frame);
        let mut types = self.sorts.types_in(&operands);
        self.may_fail = true;
        loop {
            let argument = vec![Form::Any(types)];
            let result = match callee {
                Callee::Function(_) => self.call(callee, std::slice::from_ref(&argument)),
                Callee::Constructor(id) => self.construct(id, vec![argument.clone()]),
            };
            if self.sorts.types(&result) & !types == 0 {
                return argument;
            }
            types |= self.sorts.types(&result);
        }
    }

    /// Applies the rules of a function, or the equations of a constructor.
    fn call(&mut self, callee: Callee, arguments: &[Sort]) -> Sort {
        let net = self.sorts.net;
        let rules = match callee {
            Callee::Function(id) => &net.functions[id].rules,
            Callee::Constructor(id) => &net.constructors[id].equations,
        };
        if self.calls.iter().all(|call| call.callee != callee) {
            self.calls.push(Call { callee, arguments: None, result: 0 });
            let result = self.rules(rules, arguments);
            self.calls.pop();
            return result;
        }
        // It may need its own result.
        self.may_fail = true;
        let types = Some(arguments.iter().map(|sort| self.sorts.types(sort)).collect());
        let is_same = |call: &&Call| call.callee == callee && call.arguments == types;
        if let Some(call) = self.calls.iter().find(is_same) {
            return vec![Form::Any(call.result)];
        }
        let blurred = Vec::from_iter(arguments.iter().map(|sort| self.sorts.blurred(sort)));
        let mut result = 0;
        loop {
            self.calls.push(Call { callee, arguments: types.clone(), result });
            let found = self.rules(rules, &blurred);
            self.calls.pop();
            if self.sorts.types(&found) & !result == 0 {
                return vec![Form::Any(result)];
            }
            result |= self.sorts.types(&found);
        }
    }

    fn rules(&mut self, rules: &[Rule], arguments: &[Sort]) -> Sort {
        let mut results = Vec::new();
        for rule in rules {
            let frame = &mut Frame::default();
            for (pattern, argument) in rule.patterns.iter().zip(arguments) {
                self.bind(pattern, argument, frame);
            }
            self.each(rule.guard.as_slice(), frame);
            results.push(self.sort(&rule.body, frame));
        }
        let mut unguarded = rules.iter().filter(|rule| rule.guard.is_none());
        self.may_fail |= match arguments {
            [only] => {
                let patterns = Vec::from_iter(unguarded.flat_map(|rule| &rule.patterns));
                !self.sorts.is_covered(only, &patterns)
            }
            _ => !unguarded.any(|rule| rule.patterns.iter().all(always_matches)),
        };
        self.sorts.union(results)
    }

    fn choose(&mut self, subject: &Expr, arms: &[Arm], frame: &mut Frame) -> Sort {
        let subject = self.sort(subject, frame);
        let mut results = Vec::new();
        for arm in arms {
            self.bind(&arm.pattern, &subject, frame);
            self.each(arm.guard.as_slice(), frame);
            results.push(self.sort(&arm.body, frame));
        }
        let unguarded = arms.iter().filter(|arm| arm.guard.is_none()).map(|arm| &arm.pattern);
        self.may_fail |= !self.sorts.is_covered(&subject, &Vec::from_iter(unguarded));
        self.sorts.union(results)
    }

    fn bind(&mut self, pattern: &Pattern, sort: &[Form], frame: &mut Frame) {
        match pattern {
            Pattern::Any => {}
            Pattern::Var(var) => _ = frame.sorts.insert(*var, sort.to_vec()),
            Pattern::Const(value) => _ = self.constant(value),
            Pattern::Compound(shape, parts) => {
                match shape {
                    Shape::Constructor(id) if parts.is_empty() => {
                        self.constant(&Value::Atom(*id));
                    }
                    Shape::Constructor(id) => self.pin(self.sorts.candidates.made_by(*id)),
                    Shape::Set | Shape::Map => self.pin(self.sorts.types(sort)),
                    Shape::Tuple | Shape::List | Shape::Record(_) => {}
                }
                for (at, part) in parts.iter().enumerate() {
                    self.bind(part, &self.sorts.component(sort, Some(*shape), at), frame);
                }
            }
            Pattern::Cons(parts) => {
                let item = self.sorts.items(sort);
                self.bind(&parts[0], &item, frame);
                self.bind(&parts[1], &[Form::List(item)], frame);
            }
            Pattern::Within(colours, inner) => {
                self.colour_set(*colours);
                self.bind(inner, sort, frame);
            }
            Pattern::Alternatives(all) => {
                let mut joint = FxHashMap::<VarId, Sort>::default();
                for alternative in all {
                    let mut own = Frame::default();
                    self.bind(alternative, sort, &mut own);
                    for (var, sort) in own.sorts {
                        joint.entry(var).or_default().extend(sort);
                    }
                }
                frame.sorts.extend(joint);
            }
        }
    }

    fn domain(&mut self, domain: &Domain, frame: &mut Frame) -> Loop {
        let sorts = self.sorts;
        match domain {
            Domain::Colours(id) => {
                self.colour_set(*id);
                let most = match sorts.net.size(*id) {
                    Size::AtMost(size) => size,
                    Size::Infinite => u128::MAX,
                };
                Loop { item: vec![Form::Of(*id)], most, order: sorts.types_of(*id) }
            }
            Domain::Range(low, high) => {
                let [low, _] = sorts.range(&self.sort(low, frame));
                let [_, high] = sorts.range(&self.sort(high, frame));
                let item = vec![Form::Numbers(low as i64, high.max(low) as i64)];
                Loop { item, most: (high - low + 1).max(0) as u128, order: 0 }
            }
            Domain::Items(items) => {
                let (all, order) = self.in_any_order(items, frame);
                let is_list = sorts.has_shape(&all, |shape| shape == Shape::List);
                Loop {
                    item: sorts.items(&all),
                    most: sorts.most_items(&all),
                    order: if is_list { order } else { order | sorts.types(&all) },
                }
            }
        }
    }

    fn fold(
        &mut self,
        fold: Fold,
        pattern: &Pattern,
        domain: &Domain,
        body: &Expr,
        frame: &mut Frame,
    ) -> (Sort, Types) {
        let sorts = self.sorts;
        let Loop { item, most, order } = self.domain(domain, frame);
        let ((each, inner_order), may_fail) = self.watching(|this| {
            this.bind(pattern, &item, frame);
            this.in_any_order(body, frame)
        });
        let sort = match fold {
            Fold::Concat => return (vec![Form::List(sorts.items(&each))], order | inner_order),
            Fold::Forall | Fold::Exists => {
                if may_fail {
                    self.pin(order);
                }
                plain()
            }
            Fold::Union => {
                self.bag(sorts.items(&each), most.saturating_mul(sorts.most_items(&each)))
            }
            Fold::Sum => {
                let [low, high] = sorts.range(&each);
                let most = i128::try_from(most).unwrap_or(i128::MAX);
                let ends = [low.min(0), high.max(0)].map(|end| end.saturating_mul(most));
                let (total, may_overflow) = self.watching(|this| this.numbers(ends));
                if may_overflow && low < 0 && high > 0 {
                    self.pin(order);
                }
                total
            }
        };
        (sort, inner_order)
    }
}
