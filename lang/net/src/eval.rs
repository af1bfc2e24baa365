//! The evaluator: call by value, left to right, with limits in place of hangs and stack overflows.
//!
//! It recurses, so callers run it on a thread with [`Evaluator::STACK_BYTES`] of stack,
//! or tell [`crate::stack`] that there is less.

use crate::{
    Binding, Callee, Domain, Expr, ExprKind, Fault, FaultKind, Fold, FunctionId, Marking, Multiset,
    Net, Origin, Pattern, Rule, Shape, TransitionId, Value,
};

/// Rewrite steps in one outermost call.
const MAX_STEPS: u32 = 5_000_000;
/// Expressions under evaluation at once, which bounds the stack.
const MAX_NESTING: u32 = 100_000;
/// The depth of the call that those inside it are compared with, to find one that needs itself.
const WATCHED_DEPTH: u32 = 1_000;
const MAX_VALUE_DEPTH: u32 = 10_000;
const MAX_VALUE_WEIGHT: u32 = 4_000_000;

/// Polled in every loop. Once it answers `true` it must keep doing so, and whatever the evaluator
/// returns from then on is void.
pub type Interrupt<'a> = &'a dyn Fn() -> bool;

/// The firing that led to a marking, which `fired` and `before` speak of.
#[derive(Clone, Copy)]
pub struct Arrival<'a> {
    /// The marking in which it fired.
    pub before: &'a Marking,
    /// Nothing in a transition's own constraints, where `fired` can only mean that one.
    pub transition: Option<TransitionId>,
    pub binding: &'a Binding,
}

/// Evaluates expressions and applies the firing rule, in one marking of one net.
pub struct Evaluator<'a> {
    pub(crate) net: &'a Net,
    pub(crate) marking: &'a Marking,
    pub(crate) interrupt: Interrupt<'a>,
    pub(crate) arrival: Option<Arrival<'a>>,
    calls: u32,
    nesting: u32,
    steps: u32,
    /// The address of the rules, and the arguments, of the call at [`WATCHED_DEPTH`].
    watched: (usize, Vec<Value>),
}

/// The number in a value that must be an integer.
pub(crate) fn int(value: &Value) -> Result<i64, FaultKind> {
    if let Value::Int(number) = value { Ok(*number) } else { Err(FaultKind::IllTyped) }
}

/// The tokens in a value that must be a multiset.
pub(crate) fn multiset(value: &Value) -> Result<&Multiset, FaultKind> {
    if let Value::Multiset(tokens) = value { Ok(tokens) } else { Err(FaultKind::IllTyped) }
}

fn at(origin: Origin) -> impl Fn(FaultKind) -> Fault {
    move |kind| Fault::new(kind, origin)
}

fn within_limits(value: Value) -> Result<Value, FaultKind> {
    let large = matches!(value, Value::Compound(_) | Value::Str(_))
        && (value.depth() > MAX_VALUE_DEPTH || value.weight() > MAX_VALUE_WEIGHT);
    if large { Err(FaultKind::ValueTooLarge) } else { Ok(value) }
}

impl<'a> Evaluator<'a> {
    /// The stack that the deepest evaluation within the limits needs.
    pub const STACK_BYTES: usize = 256 << 20;

    /// An evaluator that reads places from `marking`, and gives up when `interrupt` says so.
    pub fn new(net: &'a Net, marking: &'a Marking, interrupt: Interrupt<'a>) -> Self {
        Evaluator {
            net,
            marking,
            interrupt,
            arrival: None,
            calls: 0,
            nesting: 0,
            steps: 0,
            watched: (0, Vec::new()),
        }
    }

    /// The same evaluator, for a marking that a firing has led to. Without that, `fired` is false.
    pub fn after(self, arrival: Arrival<'a>) -> Self {
        Evaluator { arrival: Some(arrival), ..self }
    }

    /// Evaluates `expr`. Its local variables are stored in `env`, after the ones it reads.
    pub fn eval(&mut self, expr: &Expr, env: &mut Binding) -> Result<Value, Fault> {
        self.nesting += 1;
        let result = self.eval_kind(expr, env);
        self.nesting -= 1;
        result
    }

    /// Evaluates a condition.
    pub fn truth(&mut self, expr: &Expr, env: &mut Binding) -> Result<bool, Fault> {
        Ok(self.eval(expr, env)? == Value::Bool(true))
    }

    /// Evaluates an integer expression.
    pub fn number(&mut self, expr: &Expr, env: &mut Binding) -> Result<i64, Fault> {
        int(&self.eval(expr, env)?).map_err(at(expr.origin))
    }

    /// Evaluates a multiset expression.
    pub fn tokens(&mut self, expr: &Expr, env: &mut Binding) -> Result<Multiset, Fault> {
        multiset(&self.eval(expr, env)?).cloned().map_err(at(expr.origin))
    }

    fn eval_kind(&mut self, expr: &Expr, env: &mut Binding) -> Result<Value, Fault> {
        let here = at(expr.origin);
        match &expr.kind {
            ExprKind::Const(value) => Ok(value.clone()),
            ExprKind::Var(var) => env.get(*var).cloned().ok_or_else(|| here(FaultKind::Unbound)),
            ExprKind::Apply(op, operands) => {
                let operands = self.eval_all(operands, env)?;
                self.apply(*op, &operands).and_then(within_limits).map_err(here)
            }
            ExprKind::Build(shape, items) => {
                let items = self.eval_all(items, env)?;
                self.build(*shape, items, expr.origin)
            }
            ExprKind::Call(function, arguments) => {
                let arguments = self.eval_all(arguments, env)?;
                self.call(*function, arguments, expr.origin)
            }
            ExprKind::Repeat(callee, operands) => self.repeat(*callee, operands, env, expr.origin),
            ExprKind::And(all) => self.any_is(false, all, env).map(|found| Value::Bool(!found)),
            ExprKind::Or(all) => self.any_is(true, all, env).map(Value::Bool),
            ExprKind::Implies(sides) => {
                Ok(Value::Bool(!self.truth(&sides[0], env)? || self.truth(&sides[1], env)?))
            }
            ExprKind::If(parts) => {
                let branch = if self.truth(&parts[0], env)? { 1 } else { 2 };
                self.eval(&parts[branch], env)
            }
            ExprKind::Match(subject, arms) => {
                let subject = self.eval(subject, env)?;
                for arm in arms {
                    if self.matches(&arm.pattern, &subject, env)? && self.allows(&arm.guard, env)? {
                        return self.eval(&arm.body, env);
                    }
                }
                Err(here(FaultKind::NoArm(subject)))
            }
            ExprKind::Fold { fold, pattern, domain, body } => {
                self.fold(*fold, pattern, domain, body, env, expr.origin)
            }
            ExprKind::Tokens(place) => {
                let tokens = self.marking.get(*place).ok_or_else(|| here(FaultKind::IllTyped))?;
                Ok(Value::Multiset(tokens.clone()))
            }
            ExprKind::Enabled(selector) => {
                let fixed = self.select(selector, env)?;
                self.enabled(selector.transition, &fixed).map(Value::Bool)
            }
            ExprKind::Deadlock => self.deadlock().map(Value::Bool),
            ExprKind::Initial => match &self.net.starts {
                Some(starts) => self.eval(&starts.condition, &mut Binding::default()),
                None => Ok(Value::Bool(*self.marking == self.net.initial_marking())),
            },
            ExprKind::Fired(selector) => {
                let is_its_own = |arrival: &Arrival| {
                    arrival.transition.is_none_or(|fired| fired == selector.transition)
                };
                let Some(arrival) = self.arrival.filter(is_its_own) else {
                    return Ok(Value::Bool(false));
                };
                let fixed = self.select(selector, env)?;
                Ok(Value::Bool(arrival.binding.merged(&fixed).is_some()))
            }
            ExprKind::Before(inner) => {
                let arrival = self.arrival.ok_or_else(|| here(FaultKind::IllTyped))?;
                let now = std::mem::replace(&mut self.marking, arrival.before);
                let value = self.eval(inner, env);
                self.marking = now;
                value
            }
        }
    }

    fn eval_all(&mut self, exprs: &[Expr], env: &mut Binding) -> Result<Vec<Value>, Fault> {
        let mut values = Vec::with_capacity(exprs.len());
        for expr in exprs {
            values.push(self.eval(expr, env)?);
        }
        Ok(values)
    }

    /// Whether one of `exprs` is `wanted`; stops at the first that is.
    pub(crate) fn any_is(
        &mut self,
        wanted: bool,
        exprs: &[Expr],
        env: &mut Binding,
    ) -> Result<bool, Fault> {
        for expr in exprs {
            if self.truth(expr, env)? == wanted {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn allows(&mut self, guard: &Option<Expr>, env: &mut Binding) -> Result<bool, Fault> {
        guard.as_ref().map_or(Ok(true), |guard| self.truth(guard, env))
    }

    /// Matches `value` against `pattern`, storing the pattern's variables in `env`.
    pub fn matches(
        &mut self,
        pattern: &Pattern,
        value: &Value,
        env: &mut Binding,
    ) -> Result<bool, Fault> {
        Ok(match pattern {
            Pattern::Within(colours, inner) => {
                self.is_member(*colours, value)? && self.matches(inner, value, env)?
            }
            _ => pattern.fits(value, &mut |var, value| {
                env.set(var, value.clone());
                true
            }),
        })
    }

    /// Builds a compound value in normal form.
    pub(crate) fn build(
        &mut self,
        shape: Shape,
        items: Vec<Value>,
        origin: Origin,
    ) -> Result<Value, Fault> {
        if let Shape::Constructor(id) = shape {
            let constructor = &self.net.constructors[id];
            if !constructor.equations.is_empty()
                && let Some(rewritten) =
                    self.rewrite(&constructor.name, &constructor.equations, &items, origin)?
            {
                return Ok(rewritten);
            }
        }
        let value =
            if shape == Shape::Set { Value::set(items) } else { Value::compound(shape, items) };
        within_limits(value).map_err(at(origin))
    }

    pub(crate) fn call(
        &mut self,
        function: FunctionId,
        arguments: Vec<Value>,
        origin: Origin,
    ) -> Result<Value, Fault> {
        let definition = &self.net.functions[function];
        self.rewrite(&definition.name, &definition.rules, &arguments, origin)?
            .ok_or_else(|| Fault::new(FaultKind::NoRule { function, arguments }, origin))
    }

    /// Applies the first rule that fits, if any does.
    fn rewrite(
        &mut self,
        name: &str,
        rules: &[Rule],
        arguments: &[Value],
        origin: Origin,
    ) -> Result<Option<Value>, Fault> {
        self.steps = if self.calls == 0 { 0 } else { self.steps + 1 };
        let is_too_deep = self.nesting + self.calls > MAX_NESTING || crate::stack::is_spent();
        if self.steps > MAX_STEPS || is_too_deep {
            return Err(Fault::new(FaultKind::TooManySteps(name.to_owned()), origin));
        }
        let callee = rules.as_ptr().addr();
        if self.calls == WATCHED_DEPTH {
            self.watched = (callee, arguments.to_vec());
        } else if self.calls > WATCHED_DEPTH
            && self.watched.0 == callee
            && self.watched.1 == arguments
        {
            return Err(Fault::new(FaultKind::Endless(name.to_owned()), origin));
        }
        self.poll(origin)?;
        self.calls += 1;
        let result = self.first_rule(rules, arguments).and_then(|found| {
            found.map(|(rule, mut env)| self.eval(&rule.body, &mut env)).transpose()
        });
        self.calls -= 1;
        result
    }

    /// The first rule that matches and whose condition holds, with the values of its variables.
    pub fn first_rule<'r>(
        &mut self,
        rules: &'r [Rule],
        arguments: &[Value],
    ) -> Result<Option<(&'r Rule, Binding)>, Fault> {
        let mut env = Binding::default();
        'rules: for rule in rules {
            for (pattern, argument) in rule.patterns.iter().zip(arguments) {
                if !self.matches(pattern, argument, &mut env)? {
                    continue 'rules;
                }
            }
            if self.allows(&rule.guard, &mut env)? {
                return Ok(Some((rule, env)));
            }
        }
        Ok(None)
    }

    fn repeat(
        &mut self,
        callee: Callee,
        [times, argument]: &[Expr; 2],
        env: &mut Binding,
        origin: Origin,
    ) -> Result<Value, Fault> {
        let times = self.number(times, env)?;
        if times < 0 {
            return Err(Fault::new(FaultKind::NegativeCount(times), origin));
        }
        let mut value = self.eval(argument, env)?;
        for _ in 0..times {
            self.poll(origin)?;
            value = match callee {
                Callee::Function(id) => self.call(id, vec![value], origin)?,
                Callee::Constructor(id) => {
                    self.build(Shape::Constructor(id), vec![value], origin)?
                }
            };
        }
        Ok(value)
    }

    /// Whether the caller has asked to stop, which makes results void.
    pub fn is_interrupted(&self) -> bool {
        (self.interrupt)()
    }

    /// Fails if the caller has asked to stop.
    pub(crate) fn poll(&self, origin: Origin) -> Result<(), Fault> {
        if (self.interrupt)() { Err(Fault::new(FaultKind::Interrupted, origin)) } else { Ok(()) }
    }

    /// The values of a domain in order, each with its multiplicity.
    pub fn items(
        &mut self,
        domain: &Domain,
        env: &mut Binding,
    ) -> Result<Box<dyn Iterator<Item = (Value, i64)>>, Fault> {
        Ok(match domain {
            Domain::Colours(colours) => {
                let values = self.values(*colours)?;
                Box::new((0..values.len()).map(move |at| (values[at].clone(), 1)))
            }
            Domain::Range(low, high) => {
                let range = self.number(low, env)?..=self.number(high, env)?;
                Box::new(range.map(|number| (Value::Int(number), 1)))
            }
            Domain::Items(items) => {
                let items: Vec<_> = match self.eval(items, env)? {
                    Value::Multiset(all) => all.iter().map(|(v, n)| (v.clone(), n)).collect(),
                    list => list.items().iter().map(|item| (item.clone(), 1)).collect(),
                };
                Box::new(items.into_iter())
            }
        })
    }

    fn fold(
        &mut self,
        fold: Fold,
        pattern: &Pattern,
        domain: &Domain,
        body: &Expr,
        env: &mut Binding,
        origin: Origin,
    ) -> Result<Value, Fault> {
        let overflow = || Fault::new(FaultKind::Overflow, origin);
        let mut sum = 0i64;
        let mut entries = Vec::new();
        let mut list = Vec::new();
        for (item, count) in self.items(domain, env)? {
            self.poll(origin)?;
            if !self.matches(pattern, &item, env)? {
                continue;
            }
            match (fold, self.eval(body, env)?) {
                (Fold::Forall, Value::Bool(false)) => return Ok(Value::Bool(false)),
                (Fold::Exists, Value::Bool(true)) => return Ok(Value::Bool(true)),
                (Fold::Sum, Value::Int(term)) => {
                    let term = term.checked_mul(count).ok_or_else(overflow)?;
                    sum = sum.checked_add(term).ok_or_else(overflow)?;
                }
                (Fold::Union, Value::Multiset(tokens)) => {
                    for (value, times) in tokens.iter() {
                        let times = times.checked_mul(count).ok_or_else(overflow)?;
                        entries.push((value.clone(), times));
                    }
                }
                (Fold::Concat, part) if !part.items().is_empty() => {
                    // So many copies pass the limit, and more would only fill the memory.
                    let too_many = i64::from(MAX_VALUE_WEIGHT) / part.items().len() as i64 + 1;
                    for _ in 0..count.min(too_many) {
                        list.extend_from_slice(part.items());
                    }
                }
                _ => {}
            }
            if entries.len() + list.len() > MAX_VALUE_WEIGHT as usize {
                return Err(Fault::new(FaultKind::ValueTooLarge, origin));
            }
        }
        match fold {
            Fold::Forall | Fold::Exists => Ok(Value::Bool(fold == Fold::Forall)),
            Fold::Sum => Ok(Value::Int(sum)),
            Fold::Union => Multiset::collect(entries).map(Value::Multiset).ok_or_else(overflow),
            Fold::Concat => self.build(Shape::List, list, origin),
        }
    }
}

impl Pattern {
    /// Whether `value` has this form and `bind` accepts the part under each variable.
    /// Membership ([`Pattern::Within`]) is not looked at.
    pub fn fits(&self, value: &Value, bind: &mut impl FnMut(crate::VarId, &Value) -> bool) -> bool {
        match self {
            Pattern::Any => true,
            Pattern::Var(var) => bind(*var, value),
            Pattern::Const(constant) => constant == value,
            Pattern::Compound(shape, parts) => {
                value.shape() == Some(*shape)
                    && parts.len() == value.items().len()
                    && parts.iter().zip(value.items()).all(|(part, item)| part.fits(item, bind))
            }
            Pattern::Cons(parts) => value.items().split_first().is_some_and(|(head, tail)| {
                parts[0].fits(head, bind)
                    && (parts[1] == Pattern::Any
                        || parts[1].fits(&Value::compound(Shape::List, tail.to_vec()), bind))
            }),
            Pattern::Within(_, inner) => inner.fits(value, bind),
            Pattern::Alternatives(all) => all.iter().any(|one| one.fits(value, bind)),
        }
    }
}
