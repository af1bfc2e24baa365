//! Finds the bindings of a transition that are worth testing in a marking.
//!
//! A variable ranges over its colour set. Patterns on input arcs and guards of the form `x == e`
//! only skip values that could not be enabled, and so let a variable have an infinite type.

use std::ops::ControlFlow;

use crate::{
    Evaluator, Expr, ExprKind, Fault, FaultKind, Net, Op, Pattern, PlaceId, Selector, Shape, Size,
    Transition, Value, VarId,
};

/// Values for variables. Some may be missing.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Binding(Vec<Option<Value>>);

impl Binding {
    pub fn get(&self, var: VarId) -> Option<&Value> {
        self.0.get(var.index())?.as_ref()
    }

    pub fn set(&mut self, var: VarId, value: Value) {
        if self.0.len() <= var.index() {
            self.0.resize(var.index() + 1, None);
        }
        self.0[var.index()] = Some(value);
    }

    pub fn with(&self, var: VarId, value: Value) -> Binding {
        let mut extended = self.clone();
        extended.set(var, value);
        extended
    }

    pub fn iter(&self) -> impl Iterator<Item = (VarId, &Value)> {
        self.0.iter().enumerate().filter_map(|(at, value)| Some((VarId::new(at), value.as_ref()?)))
    }

    /// Both bindings in one, if they agree where they meet.
    pub fn merged(&self, other: &Binding) -> Option<Binding> {
        let mut merged = self.clone();
        other.iter().all(|(var, value)| merged.unify(var, value)).then_some(merged)
    }

    /// This binding, extended so that `pattern` matches `token`, if it can be.
    pub fn matching(&self, pattern: &Pattern, token: &Value) -> Option<Binding> {
        let agrees = &mut |var, value: &Value| self.get(var).is_none_or(|known| known == value);
        let mut extended = pattern.fits(token, agrees).then(|| self.clone())?;
        pattern.fits(token, &mut |var, value| extended.unify(var, value)).then_some(extended)
    }

    fn unify(&mut self, var: VarId, value: &Value) -> bool {
        if self.get(var).is_none() {
            self.set(var, value.clone());
        }
        self.get(var) == Some(value)
    }
}

/// How the variables of a transition get their values, in order.
#[derive(Clone, Debug)]
pub struct Plan {
    pub steps: Vec<Step>,
}

#[derive(Clone, Debug)]
pub enum Step {
    /// Some token of the place matches the pattern.
    Match(PlaceId, Pattern),
    /// The guard says that the variable equals the expression.
    Equal(VarId, Expr),
    /// Every value of the variable's colour set.
    Range(VarId),
}

impl Net {
    pub fn plan<'t>(&self, transition: &'t Transition) -> &'t Plan {
        transition.plan.get_or_init(|| self.make_plan(transition))
    }

    /// The part of a transition that lies on the kept places. Variables that only the other places
    /// bind must be fixed by the caller.
    pub fn restrict(
        &self,
        transition: &Transition,
        keep: impl Fn(PlaceId) -> bool,
        keep_guard: bool,
    ) -> Transition {
        let mut plan = self.plan(transition).clone();
        plan.steps.retain(|step| !matches!(step, Step::Match(place, _) if !keep(*place)));
        let mut part = Transition { plan: plan.into(), ..transition.clone() };
        part.arcs.retain(|arc| keep(arc.place));
        part.guard.retain(|_| keep_guard);
        part
    }

    fn make_plan(&self, transition: &Transition) -> Plan {
        let mut bound = vec![false; transition.variables.len()];
        let mut steps = Vec::new();
        for arc in transition.arcs.iter().filter(|arc| arc.kind.is_input()) {
            let pattern = self.token_pattern(&arc.tokens);
            let variables = pattern.variables();
            if !variables.is_empty() {
                variables.iter().for_each(|var| bound[var.index()] = true);
                steps.push(Step::Match(arc.place, pattern));
            }
        }
        loop {
            let free = transition.variables.indices().filter(|var| !bound[var.index()]);
            let smallest = free.min_by_key(|var| {
                let variable = &transition.variables[*var];
                (self.size(variable.colours), variable.presumed.is_none())
            });
            let (var, step) = match (self.equation(transition, &bound), smallest) {
                (Some((var, value)), _) => (var, Step::Equal(var, value.clone())),
                (None, Some(var)) => (var, Step::Range(var)),
                (None, None) => return Plan { steps },
            };
            bound[var.index()] = true;
            steps.push(step);
        }
    }

    /// The first conjunct that fixes a free variable in terms of bound ones.
    fn equation<'t>(
        &self,
        transition: &'t Transition,
        bound: &[bool],
    ) -> Option<(VarId, &'t Expr)> {
        let mut may_have_failed = false;
        for conjunct in &transition.guard {
            if let ExprKind::Apply(Op::Equal, sides) = &conjunct.kind {
                for (side, other) in sides.iter().zip(sides.iter().rev()) {
                    // Skipping values of a small type must not hide a failure of an earlier conjunct.
                    if let ExprKind::Var(var) = side.kind
                        && !bound[var.index()]
                        && other.variables(bound.len()).iter().all(|used| bound[used.index()])
                        && !(may_have_failed
                            && self.size(transition.variables[var].colours).is_small())
                    {
                        return Some((var, other));
                    }
                }
            }
            may_have_failed |= self.may_fail(conjunct);
        }
        None
    }

    /// A pattern that one token of the multiset is sure to match.
    fn token_pattern(&self, tokens: &Expr) -> Pattern {
        match &tokens.kind {
            ExprKind::Apply(Op::Single, token) => self.pattern_of(&token[0]),
            ExprKind::Apply(Op::Scale, operands)
                if matches!(operands[0].kind, ExprKind::Const(Value::Int(1..))) =>
            {
                self.token_pattern(&operands[1])
            }
            _ => Pattern::Any,
        }
    }

    /// A pattern that every value of the expression matches.
    pub fn pattern_of(&self, expr: &Expr) -> Pattern {
        match &expr.kind {
            ExprKind::Var(var) => Pattern::Var(*var),
            ExprKind::Const(value) => Pattern::Const(value.clone()),
            // An equation may rewrite the term to one of another form.
            ExprKind::Build(Shape::Constructor(id), _)
                if !self.constructors[*id].equations.is_empty() =>
            {
                Pattern::Any
            }
            ExprKind::Build(shape, items) => {
                Pattern::Compound(*shape, items.iter().map(|item| self.pattern_of(item)).collect())
            }
            ExprKind::Apply(Op::Cons, parts) => {
                Pattern::Cons(Box::new([self.pattern_of(&parts[0]), self.pattern_of(&parts[1])]))
            }
            _ => Pattern::Any,
        }
    }

    /// The variables that nothing binds although their colour sets are infinite.
    pub fn unbounded_variables<'t>(
        &'t self,
        transition: &'t Transition,
    ) -> impl Iterator<Item = VarId> + 't {
        self.plan(transition).steps.iter().filter_map(move |step| match step {
            Step::Range(var) if self.size(transition.variables[*var].colours) == Size::Infinite => {
                Some(*var)
            }
            _ => None,
        })
    }

    /// Why the firing rule yields only some of the net's runs, if that is so.
    pub fn truncation(&self) -> Option<String> {
        self.transitions.iter().find_map(|transition| {
            let variable = &transition.variables[self.unbounded_variables(transition).next()?].name;
            Some(format!(
                "only the values within its presumed bound were tried for `{variable}` in `{}`",
                transition.name
            ))
        })
    }
}

/// Receives a binding, and the failure that left it incomplete, if any.
pub(crate) type Visit<'v, 'a> =
    &'v mut dyn FnMut(&mut Evaluator<'a>, Binding, Option<&Fault>) -> ControlFlow<()>;

impl<'a> Evaluator<'a> {
    /// The values that a selector fixes.
    pub fn select(&mut self, selector: &Selector, env: &mut Binding) -> Result<Binding, Fault> {
        let mut fixed = Binding::default();
        for (var, value) in &selector.fixed {
            fixed.set(*var, self.eval(value, env)?);
        }
        Ok(fixed)
    }

    /// Visits each extension of `binding` that `steps` allow, once.
    pub(crate) fn candidates(
        &mut self,
        transition: &Transition,
        steps: &[Step],
        binding: Binding,
        failure: Option<&Fault>,
        visit: Visit<'_, 'a>,
    ) -> ControlFlow<()> {
        if (self.interrupt)() {
            return ControlFlow::Break(());
        }
        let Some((step, rest)) = steps.split_first() else {
            return visit(self, binding, failure);
        };
        match self.extensions(transition, step, &binding) {
            Ok(extensions) => extensions
                .into_iter()
                .try_for_each(|next| self.candidates(transition, rest, next, failure, visit)),
            Err(fault) => {
                self.candidates(transition, rest, binding, failure.or(Some(&fault)), visit)
            }
        }
    }

    fn extensions(
        &mut self,
        transition: &Transition,
        step: &Step,
        binding: &Binding,
    ) -> Result<Vec<Binding>, Fault> {
        let mut found: Vec<Binding> = match step {
            Step::Match(place, pattern) => {
                let tokens = self.marking[*place].iter();
                tokens.filter_map(|(token, _)| binding.matching(pattern, token)).collect()
            }
            Step::Equal(var, value) => match self.eval(value, &mut binding.clone()) {
                Ok(value) => binding.matching(&Pattern::Var(*var), &value).into_iter().collect(),
                Err(_) if self.net.size(transition.variables[*var].colours).is_small() => {
                    return self.extensions(transition, &Step::Range(*var), binding);
                }
                Err(fault) => return Err(fault),
            },
            Step::Range(var) if binding.get(*var).is_some() => vec![binding.clone()],
            Step::Range(var) => {
                let variable = &transition.variables[*var];
                let with = |value: &Value| binding.with(*var, value.clone());
                match &variable.presumed {
                    Some(values) => values.iter().map(with).collect(),
                    None => self.values(variable.colours)?.iter().map(with).collect(),
                }
            }
        };
        found.sort();
        found.dedup();
        Ok(found)
    }
}

/// A variable without a value only echoes the failure that left it so.
pub(crate) fn root_cause(fault: Fault, failure: Option<&Fault>) -> Fault {
    failure.filter(|_| *fault.kind == FaultKind::Unbound).cloned().unwrap_or(fault)
}
