//! Says why a property has its value in a marking: the values of a quantifier that decide it, the
//! conjunct that fails.

use std::cell::Cell;

use net::{
    Arrival, Binding, Evaluator, Expr, ExprKind, Fold, Marking, Net, Op, TransitionId, Value,
};
use sema::Model;
use verify::Trace;

use crate::Prose;
use crate::notation::show_briefly;
use crate::values::in_brief;

/// Evaluation steps spent on one explanation.
const MAX_WORK: u64 = 3_000_000;
pub(crate) const MOST_FACTS: usize = 6;
pub(crate) const DEEPEST_CALL: u32 = 3;

/// Gathers the sentences of one explanation, within a limit on evaluation.
pub(crate) struct Explainer<'a> {
    pub model: &'a Model,
    pub net: &'a Net,
    pub marking: Marking,
    /// The firing that led to the marking, with the marking before it.
    arrival: Option<(Marking, TransitionId, Binding)>,
    work: Cell<u64>,
    /// The values of quantified variables, and what is true or false of them.
    values: Vec<Prose>,
    facts: Vec<Prose>,
    is_stuck: bool,
    calls: u32,
}

impl<'a> Explainer<'a> {
    pub(crate) fn new(model: &'a Model, net: &'a Net) -> Self {
        Explainer {
            model,
            net,
            marking: Marking::new(),
            arrival: None,
            work: Cell::new(0),
            values: Vec::new(),
            facts: Vec::new(),
            is_stuck: false,
            calls: 0,
        }
    }

    /// Turns to the marking after so many steps of a trace.
    pub(crate) fn turn_to(&mut self, trace: &Trace, steps: usize) {
        self.marking = trace.marking(steps);
        let last = steps.checked_sub(1).and_then(|at| trace.steps.get(at));
        self.arrival =
            last.map(|step| (trace.marking(steps - 1), step.transition, step.binding.clone()));
    }

    /// Turns to a marking, with no word of the firing that led to it.
    pub(crate) fn look_at(&mut self, marking: Marking) {
        self.marking = marking;
        self.arrival = None;
    }

    /// Lines on the value of `expr`. The one on the expression itself begins with `lead`.
    pub(crate) fn atom(&mut self, lead: Prose, expr: &Expr) -> Vec<Prose> {
        let mut lines = Vec::from_iter(
            self.account(expr, &mut Binding::default()).map(|facts| lead.then(facts).text(".")),
        );
        if std::mem::take(&mut self.is_stuck) {
            lines.push(self.stuck());
        }
        lines
    }

    /// What gives a condition its value, as a clause.
    pub(crate) fn account(&mut self, expr: &Expr, env: &mut Binding) -> Option<Prose> {
        // An account of `enabled` has one of the guard inside it.
        let outer_values = std::mem::take(&mut self.values);
        let outer_facts = std::mem::take(&mut self.facts);
        self.expr(expr, env);
        let values = std::mem::replace(&mut self.values, outer_values);
        let mut facts = std::mem::replace(&mut self.facts, outer_facts);
        if facts.len() > MOST_FACTS {
            facts.splice(MOST_FACTS.., [Prose::new().text("…")]);
        }
        let separator = if self.calls == 0 { "; " } else { " and " };
        let given = if values.is_empty() {
            Prose::new()
        } else {
            Prose::new().text("for ").then(Prose::joined(values, ", ")).text(", ")
        };
        (!facts.is_empty()).then(|| given.then(Prose::joined(facts, separator)))
    }

    /// Runs a job with the plain evaluator. Nothing once the limit on work is passed.
    pub(crate) fn plainly<T>(&self, job: impl FnOnce(&mut Evaluator) -> T) -> Option<T> {
        let tired = || self.work.replace(self.work.get() + 1) > MAX_WORK;
        let mut evaluator = Evaluator::new(self.net, &self.marking, &tired);
        if let Some((before, transition, binding)) = &self.arrival {
            evaluator = evaluator.after(Arrival { before, transition: Some(*transition), binding });
        }
        Some(job(&mut evaluator)).filter(|_| !tired())
    }

    pub(crate) fn value(&self, expr: &Expr, env: &mut Binding) -> Option<Value> {
        self.plainly(|evaluator| evaluator.eval(expr, env))?.ok()
    }

    pub(crate) fn truth(&self, expr: &Expr, env: &mut Binding) -> Option<bool> {
        Some(self.value(expr, env)? == Value::Bool(true))
    }

    fn expr(&mut self, expr: &Expr, env: &mut Binding) -> Option<()> {
        let truth = self.truth(expr, env).filter(|_| self.facts.len() <= MOST_FACTS)?;
        match &expr.kind {
            ExprKind::Apply(Op::Not, inner) => self.expr(&inner[0], env),
            ExprKind::And(all) | ExprKind::Or(all)
                if truth == matches!(expr.kind, ExprKind::Or(_)) =>
            {
                self.expr(all.iter().find(|part| self.truth(part, env) == Some(truth))?, env)
            }
            ExprKind::And(all) | ExprKind::Or(all) => {
                for part in all {
                    self.expr(part, env)?;
                }
                Some(())
            }
            ExprKind::Implies(sides) if !truth => {
                for side in sides.iter() {
                    self.expr(side, env)?;
                }
                Some(())
            }
            ExprKind::Fold { fold, pattern, domain, body } if truth == (*fold == Fold::Exists) => {
                self.plainly(|evaluator| {
                    let mut items = evaluator.items(domain, env).ok()?.take(MAX_WORK as usize);
                    items.find(|(item, _)| {
                        evaluator.matches(pattern, item, env) == Ok(true)
                            && evaluator.truth(body, env) == Ok(truth)
                    })
                })??;
                self.note_values(pattern, body, env);
                self.expr(body, env)
            }
            ExprKind::Deadlock if truth => {
                self.is_stuck = true;
                Some(())
            }
            ExprKind::Enabled(selector) if !truth => {
                let fixed = self.plainly(|evaluator| evaluator.select(selector, env))?.ok()?;
                let obstacle = self.obstacle(selector.transition, &fixed)?;
                self.facts.push(obstacle);
                Some(())
            }
            ExprKind::Match(value, arms) if let [only] = &arms[..] => {
                let value = self.value(value, env)?;
                self.plainly(|evaluator| evaluator.matches(&only.pattern, &value, env))?.ok()?;
                self.expr(&only.body, env)
            }
            _ => self.fact(expr, truth, env),
        }
    }

    /// Notes the values of a quantifier's variables.
    fn note_values(&mut self, pattern: &net::Pattern, body: &Expr, env: &Binding) {
        let equations = self.equations(pattern, body, env);
        self.values.extend(equations.into_iter().map(|equation| Prose::new().code(equation)));
    }

    /// As in `x = 1`, for the variables of a loop, under the names by which its body uses them.
    pub(crate) fn equations(
        &self,
        pattern: &net::Pattern,
        body: &Expr,
        env: &Binding,
    ) -> Vec<String> {
        let equation = |var| {
            let mut name = None;
            body.walk(&mut |part| {
                if name.is_none() && matches!(part.kind, ExprKind::Var(used) if used == var) {
                    name = Some(part.origin);
                }
            });
            Some(format!("{} = {}", self.model.source(name?), in_brief(self.net, env.get(var)?)))
        };
        pattern.variables().into_iter().filter_map(equation).collect()
    }

    /// States an expression's truth, with the values of its operands or what its function looks at.
    fn fact(&mut self, expr: &Expr, truth: bool, env: &mut Binding) -> Option<()> {
        let source = self.model.source(expr.origin);
        let is_let = matches!(expr.kind, ExprKind::Match(..) | ExprKind::Apply(Op::Equal, _))
            && crate::sources::keyword(self.model, expr.origin) == Some(syntax::Keyword::Let);
        let verdict =
            if is_let && !truth { " does not fit".into() } else { format!(" is {truth}") };
        let mut fact = Prose::new().code(source).text(verdict);
        let shown = |operand: &Expr| match &operand.kind {
            ExprKind::Const(_) | ExprKind::Apply(Op::Single | Op::All(_), _) => None,
            ExprKind::Var(_) if self.calls == 0 => None,
            ExprKind::Tokens(place) => Some(
                Prose::new()
                    .code(&self.net.places[*place].name)
                    .text(" holds ")
                    .value(show_briefly(self.net, *place, &self.marking[*place])),
            ),
            _ => {
                let written = self.model.source(operand.origin);
                let value = in_brief(self.net, &self.value(operand, env)?);
                let words = Prose::new().code(written).text(" is ").value(&value);
                (value != written).then(|| words.then(self.tally(operand, env)))
            }
        };
        let operands: Vec<_> = match &expr.kind {
            ExprKind::Apply(Op::Cell, operands) => operands[1..].iter().filter_map(shown).collect(),
            // That a cell has the value which it is said to equal needs no telling.
            ExprKind::Apply(Op::Equal, sides)
                if truth
                    && let [ExprKind::Apply(Op::Cell, _), ExprKind::Const(_)] =
                        [&sides[0].kind, &sides[1].kind] =>
            {
                Vec::new()
            }
            ExprKind::Apply(_, operands) => operands.iter().filter_map(shown).collect(),
            ExprKind::Call(_, arguments) => {
                // The value of a variable has been told where it got it.
                let computed =
                    arguments.iter().filter(|argument| !matches!(argument.kind, ExprKind::Var(_)));
                computed.filter_map(shown).collect()
            }
            ExprKind::Match(subject, _) => std::iter::once(&**subject).filter_map(shown).collect(),
            _ => Vec::new(),
        };
        let is_explained = !operands.is_empty();
        if is_explained {
            fact = fact.text(", as ").then(Prose::joined(operands, " and "));
        }
        let is_down_to_tokens = is_explained && self.reads_only_its_arguments(expr);
        if !is_down_to_tokens
            && self.calls < DEEPEST_CALL
            && let Some((body, mut inner)) = self.body_of(expr, env)
            && !matches!(body.kind, ExprKind::Const(_))
        {
            self.calls += 1;
            let reason = self.account(body, &mut inner);
            self.calls -= 1;
            if let Some(reason) = reason {
                fact = fact.text(": ").then(reason);
            }
        }
        if !source.is_empty() {
            self.facts.push(fact);
        }
        Some(())
    }

    /// Whether a call is of a function so plain that its arguments tell all: it reads no place, and
    /// is one test or is defined by cases.
    fn reads_only_its_arguments(&self, call: &Expr) -> bool {
        let ExprKind::Call(function, _) = &call.kind else { return false };
        match &self.net.functions[*function].rules[..] {
            [only] => {
                matches!(only.body.kind, ExprKind::Apply(..))
                    && self.net.reads(&only.body).marking.is_none()
            }
            _ => true,
        }
    }

    /// The body that a call comes to, with the values of its variables.
    pub(crate) fn body_of(&self, call: &Expr, env: &mut Binding) -> Option<(&'a Expr, Binding)> {
        let ExprKind::Call(function, arguments) = &call.kind else { return None };
        let arguments: Vec<_> =
            arguments.iter().map(|argument| self.value(argument, env)).collect::<Option<_>>()?;
        let rules = &self.net.functions[*function].rules;
        let (rule, inner) =
            self.plainly(|evaluator| evaluator.first_rule(rules, &arguments))?.ok()??;
        Some((&rule.body, inner))
    }

    /// Runs a job that may tire, and leaves the limit on work as it was.
    pub(crate) fn on_the_side<T>(&mut self, job: impl FnOnce(&mut Self) -> T) -> T {
        let work = self.work.get();
        let result = job(self);
        self.work.set(work);
        result
    }
}
