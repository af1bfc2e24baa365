//! Finds the bindings of a transition that are worth testing in a marking.
//!
//! A variable ranges over its colour set. Patterns on input arcs and guards of the form `x == e` or `x in D`
//! only skip values that could not be enabled, and so let a variable have an infinite type. A value
//! for which the guard fails before it comes to `x == e` is enabled, so a finite colour set is
//! skipped through only where that cannot happen.

use std::ops::ControlFlow;

use index_vec::{IndexVec, index_vec};

use crate::{
    Colours, Domain, Evaluator, Expr, ExprKind, Fault, FaultKind, Net, Op, Pattern, PlaceId,
    Selector, Shape, Size, Transition, Value, VarId,
};

/// Values for variables. Some may be missing.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Binding(Vec<Option<Value>>);

impl Binding {
    /// The variable's value, if it has one.
    pub fn get(&self, var: VarId) -> Option<&Value> {
        self.0.get(var.index())?.as_ref()
    }

    /// Gives the variable a value, in place of any that it had.
    pub fn set(&mut self, var: VarId, value: Value) {
        if self.0.len() <= var.index() {
            self.0.resize(var.index() + 1, None);
        }
        self.0[var.index()] = Some(value);
    }

    /// A copy in which the variable has this value.
    pub fn with(&self, var: VarId, value: Value) -> Binding {
        let mut extended = self.clone();
        extended.set(var, value);
        extended
    }

    /// The variables that have a value, in ascending order.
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
        if !pattern.fits(token, agrees) {
            return None;
        }
        let mut extended = self.clone();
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
    hazards: IndexVec<VarId, Vec<Expr>>,
}

impl Plan {
    /// The conjuncts that stand before the equation which fixes a variable, and need only earlier
    /// variables. Where they fail, they do so for every value, and the equation fixes nothing.
    pub fn hazards(&self, var: VarId) -> &[Expr] {
        &self.hazards[var]
    }
}

/// A conjunct of the guard that fixes a variable.
struct Equation<'t> {
    var: VarId,
    value: &'t Expr,
    hazards: Vec<Expr>,
}

/// One source of values for the variables of a transition.
#[derive(Clone, Debug)]
pub enum Step {
    /// Some token of the place matches the pattern.
    Match(PlaceId, Pattern),
    /// The guard says that the variable equals the expression.
    Equal(VarId, Expr),
    /// Every value of the variable's colour set.
    Range(VarId),
    /// The guard says that the variable is among the values of the domain.
    Among(VarId, Domain),
}

impl Net {
    /// How to find the transition's bindings. Worked out once and kept.
    pub fn plan<'t>(&self, transition: &'t Transition) -> &'t Plan {
        transition.plan.get_or_init(|| self.make_plan(transition))
    }

    /// The part of a transition that lies on the kept places. Variables that only the other places
    /// bind, or a guard that is not kept, must be fixed by the caller.
    pub fn restrict(
        &self,
        transition: &Transition,
        keep: impl Fn(PlaceId) -> bool,
        keep_guard: bool,
    ) -> Transition {
        let mut plan = self.plan(transition).clone();
        plan.steps.retain(|step| !matches!(step, Step::Match(place, _) if !keep(*place)));
        if !keep_guard {
            // An equation is part of the guard, and may read places that the part does not have.
            for step in &mut plan.steps {
                if let Step::Equal(var, _) | Step::Among(var, _) = step {
                    *step = Step::Range(*var);
                }
            }
        }
        let mut part = Transition { plan: plan.into(), ..transition.clone() };
        part.arcs.retain(|arc| keep(arc.place));
        if !keep_guard {
            part.guard.clear();
        }
        part
    }

    fn make_plan(&self, transition: &Transition) -> Plan {
        let mut bound = vec![false; transition.variables.len()];
        let mut steps = Vec::new();
        let mut hazards = index_vec![Vec::new(); transition.variables.len()];
        for arc in transition.arcs.iter().filter(|arc| arc.kind.is_input()) {
            let pattern = self.token_pattern(&arc.tokens);
            let variables = pattern.variables();
            if !variables.is_empty() {
                for var in variables {
                    bound[var.index()] = true;
                }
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
                (Some(equation), _) => {
                    hazards[equation.var] = equation.hazards;
                    (equation.var, Step::Equal(equation.var, equation.value.clone()))
                }
                (None, Some(var)) => match self.membership(transition, &bound, var) {
                    Some((member, domain)) => (member, Step::Among(member, domain)),
                    None => (var, Step::Range(var)),
                },
                (None, None) => return Plan { steps, hazards },
            };
            bound[var.index()] = true;
            steps.push(step);
        }
    }

    /// The first conjunct that fixes a free variable in terms of bound ones.
    fn equation<'t>(&self, transition: &'t Transition, bound: &[bool]) -> Option<Equation<'t>> {
        let is_closed =
            |expr: &Expr| expr.variables(bound.len()).iter().all(|used| bound[used.index()]);
        for (at, conjunct) in transition.guard.iter().enumerate() {
            let ExprKind::Apply(Op::Equal, sides) = &conjunct.kind else { continue };
            for (side, value) in sides.iter().zip(sides.iter().rev()) {
                let ExprKind::Var(var) = side.kind else { continue };
                if bound[var.index()] || !is_closed(value) {
                    continue;
                }
                let size = self.size(transition.variables[var].colours);
                let earlier = &transition.guard[..at];
                let risky = Vec::from_iter(earlier.iter().filter(|expr| self.may_fail(expr)));
                if size == Size::Infinite || (risky.is_empty() && !self.may_fail(value)) {
                    return Some(Equation { var, value, hazards: Vec::new() });
                }
                if risky.into_iter().all(is_closed) {
                    let hazards = earlier.iter().filter(|expr| is_closed(expr)).cloned().collect();
                    return Some(Equation { var, value, hazards });
                }
            }
        }
        None
    }

    /// A free variable that a conjunct `x in D` binds, unless it is better to range over `smallest`.
    fn membership(
        &self,
        transition: &Transition,
        bound: &[bool],
        smallest: VarId,
    ) -> Option<(VarId, Domain)> {
        let size = |var: VarId| self.size(transition.variables[var].colours);
        if size(smallest).is_small() {
            return None;
        }
        let is_closed =
            |expr: &Expr| expr.variables(bound.len()).iter().all(|used| bound[used.index()]);
        let has_equation = |var| {
            transition.guard.iter().any(|conjunct| {
                matches!(&conjunct.kind, ExprKind::Apply(Op::Equal, sides) if sides.iter().any(|side| as_variable(side) == Some(var)))
            })
        };
        for (at, conjunct) in transition.guard.iter().enumerate() {
            let Some((var, domain)) = as_membership(conjunct) else { continue };
            let is_endless =
                matches!(domain, Domain::Colours(set) if self.size(set) == Size::Infinite);
            if is_endless || bound[var.index()] || !domain.expressions().into_iter().all(is_closed)
            {
                continue;
            }
            let is_usable = match size(var) {
                // An equation that waits for other variables says more.
                Size::Infinite => !has_equation(var) || !size(smallest).is_listable(),
                _ => transition.guard[..=at].iter().all(|expr| !self.may_fail(expr)),
            };
            if is_usable {
                return Some((var, domain));
            }
        }
        None
    }

    /// A pattern that one token of the multiset is sure to match.
    pub fn token_pattern(&self, tokens: &Expr) -> Pattern {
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
            ExprKind::Build(Shape::Set, _) => Pattern::Any,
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

fn as_variable(expr: &Expr) -> Option<VarId> {
    if let ExprKind::Var(var) = expr.kind { Some(var) } else { None }
}

/// The parts of `x in D`.
fn as_membership(conjunct: &Expr) -> Option<(VarId, Domain)> {
    let ExprKind::Apply(op, operands) = &conjunct.kind else { return None };
    let (member, domain) = match (op, &operands[..]) {
        (Op::Includes, [whole, Expr { kind: ExprKind::Apply(Op::Single, part), .. }]) => {
            (&part[0], Domain::Items(whole.clone()))
        }
        (Op::Contains, [items, item]) => (item, Domain::Items(items.clone())),
        (Op::Between, [number, low, high]) => (number, Domain::Range(low.clone(), high.clone())),
        (Op::IsMember(colours), [value]) => (value, Domain::Colours(*colours)),
        _ => return None,
    };
    Some((as_variable(member)?, domain))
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
        let mut found = Vec::new();
        let result = self.extensions(transition, step, &binding, &mut found);
        found.sort();
        found.dedup();
        for next in found {
            self.candidates(transition, rest, next, failure, visit)?;
        }
        let Err(fault) = result else { return ControlFlow::Continue(()) };
        // The binding without the variable stands for the values that could not be found.
        let failure = failure.filter(|earlier| earlier.is_limit() || !fault.is_limit());
        self.candidates(transition, rest, binding, failure.or(Some(&fault)), visit)
    }

    /// Adds to `found` the extensions that one step allows. After a failure some are missing.
    fn extensions(
        &mut self,
        transition: &Transition,
        step: &Step,
        binding: &Binding,
        found: &mut Vec<Binding>,
    ) -> Result<(), Fault> {
        match step {
            Step::Match(place, pattern) => {
                let tokens = self.marking[*place].iter();
                found.extend(tokens.filter_map(|(token, _)| binding.matching(pattern, token)));
            }
            Step::Equal(var, value) => self.solutions(transition, *var, value, binding, found)?,
            Step::Among(var, domain) => {
                for (value, _) in self.items(domain, &mut binding.clone())? {
                    if !Size::AtMost(found.len() as u128).is_listable() {
                        let variable = &transition.variables[*var];
                        return Err(Fault::new(
                            FaultKind::TooManyValues(variable.colours),
                            variable.origin,
                        ));
                    }
                    found.extend(binding.matching(&Pattern::Var(*var), &value));
                }
            }
            Step::Range(var) if binding.get(*var).is_some() => found.push(binding.clone()),
            Step::Range(var) => {
                let variable = &transition.variables[*var];
                let with = |value: &Value| binding.with(*var, value.clone());
                match &variable.presumed {
                    Some(values) => found.extend(values.iter().map(with)),
                    None => found.extend(self.values(variable.colours)?.iter().map(with)),
                }
            }
        }
        Ok(())
    }

    /// The extensions that the equation `var == value` leaves worth testing.
    fn solutions(
        &mut self,
        transition: &Transition,
        var: VarId,
        value: &Expr,
        binding: &Binding,
        found: &mut Vec<Binding>,
    ) -> Result<(), Fault> {
        let colours = transition.variables[var].colours;
        let size = self.net.size(colours);
        let env = &mut binding.clone();
        if size == Size::Infinite {
            found.extend(binding.matching(&Pattern::Var(var), &self.eval(value, env)?));
            return Ok(());
        }
        if binding.get(var).is_some() {
            found.push(binding.clone());
            return Ok(());
        }
        let is_blocked = self.any_is(false, self.net.plan(transition).hazards(var), env);
        match (is_blocked, self.eval(value, env)) {
            (Ok(_), Ok(value)) => found.push(binding.with(var, value)),
            (Ok(true), Err(_)) if !size.is_small() => {}
            _ => {
                // Of a range that is too long to list, one value may still show the failure.
                if let Colours::Range(low, _) = self.net.colour_sets[colours].colours {
                    found.push(binding.with(var, Value::Int(low)));
                }
                self.extensions(transition, &Step::Range(var), binding, found)?;
            }
        }
        Ok(())
    }
}

/// A variable without a value only echoes the failure that left it so, and after a limit nothing
/// is certain.
pub(crate) fn root_cause(fault: Fault, failure: Option<&Fault>) -> Fault {
    let is_cause = |failure: &&Fault| failure.is_limit() || *fault.kind == FaultKind::Unbound;
    failure.filter(is_cause).cloned().unwrap_or(fault)
}
