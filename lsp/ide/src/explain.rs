//! Says why a property has its value in a marking: the values of a quantifier that decide it, the
//! conjunct that fails, what each transition lacks in a deadlock.

use std::cell::Cell;
use std::ops::ControlFlow;

use net::{
    Binding, Evaluator, Expr, ExprKind, Fold, Lack, Marking, Net, Op, Step, TransitionId, Value,
};
use sema::Model;

use crate::Prose;
use crate::notation::show_tokens;

/// Evaluation steps spent on one explanation.
const MAX_WORK: u64 = 3_000_000;
const MOST_FACTS: usize = 6;
const DEEPEST_CALL: u32 = 2;

/// Gathers the sentences of one explanation, within a limit on evaluation.
pub(crate) struct Explainer<'a> {
    pub model: &'a Model,
    net: &'a Net,
    marking: Marking,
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
            work: Cell::new(0),
            values: Vec::new(),
            facts: Vec::new(),
            is_stuck: false,
            calls: 0,
        }
    }

    /// Lines on the value of `expr` in a marking. The one on the expression itself begins with `lead`.
    pub(crate) fn atom(&mut self, lead: Prose, expr: &Expr, marking: Marking) -> Vec<Prose> {
        self.marking = marking;
        self.expr(expr, &mut Binding::default());
        let values = std::mem::take(&mut self.values);
        let mut facts = std::mem::take(&mut self.facts);
        let mut lines = Vec::new();
        if facts.len() > MOST_FACTS {
            facts.splice(MOST_FACTS.., [Prose::new().text("…")]);
        }
        if !facts.is_empty() {
            let given = if values.is_empty() {
                Prose::new()
            } else {
                Prose::new().text("for ").then(Prose::joined(values, ", ")).text(", ")
            };
            lines.push(lead.then(given).then(Prose::joined(facts, "; ")).text("."));
        }
        if std::mem::take(&mut self.is_stuck) {
            lines.push(self.stuck());
        }
        lines
    }

    /// Runs a job with the plain evaluator. Nothing once the limit on work is passed.
    fn plainly<T>(&self, job: impl FnOnce(&mut Evaluator) -> T) -> Option<T> {
        let tired = || self.work.replace(self.work.get() + 1) > MAX_WORK;
        Some(job(&mut Evaluator::new(self.net, &self.marking, &tired))).filter(|_| !tired())
    }

    fn value(&self, expr: &Expr, env: &mut Binding) -> Option<Value> {
        self.plainly(|evaluator| evaluator.eval(expr, env))?.ok()
    }

    fn truth(&self, expr: &Expr, env: &mut Binding) -> Option<bool> {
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
                self.facts.push(self.obstacle(selector.transition, &fixed)?);
                Some(())
            }
            _ => self.fact(expr, truth, env),
        }
    }

    /// Notes the values of a quantifier's variables, under the names by which its body uses them.
    fn note_values(&mut self, pattern: &net::Pattern, body: &Expr, env: &Binding) {
        for var in pattern.variables() {
            let mut name = None;
            body.walk(&mut |part| {
                if name.is_none() && matches!(part.kind, ExprKind::Var(used) if used == var) {
                    name = Some(part.origin);
                }
            });
            if let Some((name, value)) = name.zip(env.get(var)) {
                let equation = format!("{} = {}", self.model.source(name), self.net.show(value));
                self.values.push(Prose::new().code(equation));
            }
        }
    }

    /// States an expression's truth, with the values of its operands or what its function looks at.
    fn fact(&mut self, expr: &Expr, truth: bool, env: &mut Binding) -> Option<()> {
        let source = self.model.source(expr.origin);
        let mut fact = Prose::new().code(source).text(format!(" is {truth}"));
        let shown = |operand: &Expr| match &operand.kind {
            ExprKind::Const(_) | ExprKind::Apply(Op::Single, _) => None,
            ExprKind::Var(_) if self.calls == 0 => None,
            ExprKind::Tokens(place) => Some(
                Prose::new()
                    .code(&self.net.places[*place].name)
                    .text(" holds ")
                    .value(show_tokens(self.net, *place, &self.marking[*place])),
            ),
            _ => Some(
                Prose::new()
                    .code(self.model.source(operand.origin))
                    .text(" is ")
                    .value(self.net.show(&self.value(operand, env)?)),
            ),
        };
        let operands: Vec<_> = if let ExprKind::Apply(_, operands) = &expr.kind {
            operands.iter().filter_map(shown).collect()
        } else {
            Vec::new()
        };
        if !operands.is_empty() {
            fact = fact.text(", as ").then(Prose::joined(operands, " and "));
        }
        if !source.is_empty() {
            self.facts.push(fact);
        }
        if let ExprKind::Call(function, arguments) = &expr.kind
            && self.calls < DEEPEST_CALL
            && arguments.is_empty()
        {
            let (rule, mut inner) = self
                .plainly(|evaluator| {
                    evaluator.first_rule(&self.net.functions[*function].rules, &[])
                })?
                .ok()??;
            self.calls += 1;
            self.expr(&rule.body, &mut inner);
            self.calls -= 1;
        }
        Some(())
    }

    /// What each transition lacks, if the marking is dead.
    pub(crate) fn deadlock(&mut self, marking: Marking) -> Option<Prose> {
        self.marking = marking;
        self.plainly(|evaluator| evaluator.is_dead())?.then(|| self.stuck())
    }

    fn stuck(&self) -> Prose {
        let transitions = self.net.transitions.indices();
        let obstacles = transitions
            .take(MOST_FACTS)
            .filter_map(|transition| self.obstacle(transition, &Binding::default()));
        let line = Prose::new().strong("Stuck:").text(" ").then(Prose::joined(obstacles, "; "));
        match self.net.transitions.len().checked_sub(MOST_FACTS) {
            _ if self.net.transitions.is_empty() => line.text("the net has no transition."),
            Some(more @ 1..) => line.text(format!("; and {more} more cannot fire either.")),
            _ => line.text("."),
        }
    }

    /// What keeps a transition from firing, for the binding that comes nearest.
    fn obstacle(&self, id: TransitionId, fixed: &Binding) -> Option<Prose> {
        let transition = &self.net.transitions[id];
        let mut nearest = None;
        self.plainly(|evaluator| {
            evaluator.attempts(transition, fixed, |_, attempt| {
                let is_telling = !matches!(attempt, Err(Lack::Colour | Lack::Guard));
                nearest = Some(attempt.err());
                if is_telling { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            });
        })?;
        let name = Prose::new().code(&transition.name);
        let place = |id: net::PlaceId| &self.net.places[id].name;
        Some(match nearest {
            Some(None) => name.text(" gives way to a higher priority"),
            Some(Some(Lack::Guard | Lack::Colour)) => {
                name.text(" has no binding that passes its guard")
            }
            Some(Some(Lack::Inhibited(by))) => name.text(" is inhibited by ").code(place(by)),
            Some(Some(Lack::Room(within))) => name.text(" finds no room in ").code(place(within)),
            Some(Some(Lack::Tokens(within, tokens))) => {
                match (self.net.is_plain(within), tokens.size()) {
                    (true, 1) if self.marking[within].is_empty() => {
                        name.text(" waits for a token in ")
                    }
                    (true, more) => name.text(format!(" waits for {more} more in ")),
                    _ => name
                        .text(" waits for ")
                        .value(show_tokens(self.net, within, &tokens))
                        .text(" in "),
                }
                .code(place(within))
            }
            None => {
                let matched = self.net.plan(transition).steps.iter().filter_map(|step| {
                    let Step::Match(place, pattern) = step else { return None };
                    let mut tokens = self.marking[*place].iter();
                    let has_match =
                        tokens.any(|(token, _)| fixed.matching(pattern, token).is_some());
                    Some((*place, has_match))
                });
                match matched.min_by_key(|(_, has_match)| *has_match) {
                    Some((within, false)) if self.marking[within].is_empty() => {
                        name.text(" waits for a token in ").code(place(within))
                    }
                    Some((within, false)) => {
                        name.text(" waits for a fitting token in ").code(place(within))
                    }
                    _ => name.text(" finds no tokens that fit together"),
                }
            }
        })
    }
}
