//! Turns the clauses of a transition into a guard and arcs.
//!
//! A net has nothing else. An arc under `if` or `for` carries no tokens or those of each round, and a
//! condition there becomes an implication or a `forall`. An assertion is a last conjunct of the guard,
//! which fails instead of being false, so that whatever blocks the binding counts before it.

use net::{
    Arc, ArcKind, Arm, Domain, Expr, ExprKind, Fold, Multiset, Op, Origin, Pattern, Timing, Value,
    VarId,
};

use super::expressions::truth;
use super::instances::{Choice, ScopeId};
use super::lets::Lets;
use super::{Builder, Frame, Slot};
use crate::hir::{self, Clause};

/// What some clauses ask and do.
#[derive(Default)]
pub(super) struct Effects {
    /// The conditions that are written as such.
    pub guard: Vec<Expr>,
    /// Those that stand for arcs: that an inhibitor lets pass, and that an index is in its array.
    implied: Vec<Expr>,
    /// Those that are true unless they fail.
    checks: Vec<Expr>,
    pub arcs: Vec<Arc>,
    sources: Vec<Source>,
    pub timing: Option<Timing>,
}

/// The values that an input arc to an instance with a varying index leaves for a variable.
struct Source {
    var: VarId,
    /// A multiset. It fails for an index outside the array.
    values: Expr,
    /// Whether the index is inside.
    is_inside: Expr,
}

fn no_tokens(origin: Origin) -> Expr {
    Expr::constant(Value::Multiset(Multiset::EMPTY), origin)
}

fn not(condition: Expr) -> Expr {
    let origin = condition.origin;
    Expr::apply(Op::Not, vec![condition], origin)
}

/// The tokens if the condition is true, and otherwise none.
fn only_if(condition: Expr, tokens: Expr) -> Expr {
    let origin = tokens.origin;
    Expr::new(ExprKind::If(Box::new([condition, tokens, no_tokens(origin)])), origin)
}

fn each(fold: Fold, pattern: &Pattern, domain: &Domain, body: Expr) -> Expr {
    let origin = body.origin;
    let domain = Box::new(domain.clone());
    Expr::new(
        ExprKind::Fold { fold, pattern: pattern.clone(), domain, body: Box::new(body) },
        origin,
    )
}

/// Whether each index of a path names an element of its array.
fn is_inside(choice: &Choice<ScopeId>, origin: Origin) -> Expr {
    let Choice::By(index, cases) = choice else { return Expr::constant(Value::Bool(true), origin) };
    let arm = |pattern, body| Arm { pattern, guard: None, body };
    let inside = cases
        .iter()
        .map(|(value, inner)| arm(Pattern::Const(value.clone()), is_inside(inner, origin)));
    let outside = arm(Pattern::Any, Expr::constant(Value::Bool(false), origin));
    Expr::new(ExprKind::Match(Box::new(index.clone()), inside.chain([outside]).collect()), origin)
}

/// The pattern with `new` for the variable `old`, and `_` for every other.
fn picking(pattern: &Pattern, old: VarId, new: VarId) -> Pattern {
    match pattern {
        Pattern::Var(var) if *var == old => Pattern::Var(new),
        Pattern::Const(_) => pattern.clone(),
        Pattern::Compound(shape, parts) => {
            Pattern::Compound(*shape, parts.iter().map(|part| picking(part, old, new)).collect())
        }
        Pattern::Cons(parts) => {
            Pattern::Cons(Box::new(parts.each_ref().map(|part| picking(part, old, new))))
        }
        _ => Pattern::Any,
    }
}

/// The multisets that `++` adds up.
fn terms(tokens: &Expr) -> Vec<&Expr> {
    match &tokens.kind {
        ExprKind::Apply(Op::Union, all) => all.iter().flat_map(terms).collect(),
        _ => vec![tokens],
    }
}

impl Effects {
    /// Takes over all but the timing.
    pub(super) fn add(&mut self, other: Effects) {
        self.guard.extend(other.guard);
        self.implied.extend(other.implied);
        self.checks.extend(other.checks);
        self.arcs.extend(other.arcs);
        self.sources.extend(other.sources);
    }

    /// The guard of the transition. `enabling` is what its rate or weight asks.
    pub(super) fn conjuncts(&self, enabling: &[Expr]) -> Vec<Expr> {
        [&self.guard[..], &self.implied, enabling, &self.checks].concat()
    }

    /// Adds guards `x in …` for the patterns on arcs to instances, which the arcs imply. The
    /// transition has `declared` variables, and `is_free` tells those that no other arc binds.
    pub(super) fn bind_through_instances(
        &mut self,
        declared: usize,
        is_free: impl Fn(VarId) -> bool,
    ) {
        let written = Vec::from_iter(self.guard.iter().flat_map(conjuncts));
        for Source { var, values, is_inside } in
            self.sources.drain(..).filter(|source| is_free(source.var))
        {
            let origin = values.origin;
            // An index outside the array is no error where a guard on the index is false.
            let index = is_inside.variables(declared);
            let is_about_index = |conjunct: &Expr| {
                conjunct.variables(declared).iter().all(|var| index.contains(var))
            };
            let allowed = written
                .iter()
                .copied()
                .filter(|conjunct| is_about_index(conjunct))
                .cloned()
                .collect();
            let is_tried = ExprKind::Or(vec![is_inside, Expr::new(ExprKind::And(allowed), origin)]);
            let member =
                Expr::apply(Op::Single, vec![Expr::new(ExprKind::Var(var), origin)], origin);
            let values = only_if(Expr::new(is_tried, origin), values);
            self.implied.push(Expr::apply(Op::Includes, vec![values, member], origin));
        }
    }

    /// The same effects inside an `if` or a `for`, which makes that of a condition and of tokens.
    fn inside(self, condition: impl Fn(Expr) -> Expr, tokens: impl Fn(Expr) -> Expr) -> Effects {
        let [guard, implied, checks] =
            [self.guard, self.implied, self.checks].map(|mut all| match all.len() {
                0 => all,
                1 => vec![condition(all.remove(0))],
                _ => {
                    let origin = all[0].origin;
                    vec![condition(Expr::new(ExprKind::And(all), origin))]
                }
            });
        let arcs = self.arcs.into_iter().map(|arc| Arc { tokens: tokens(arc.tokens), ..arc });
        Effects { guard, implied, checks, arcs: arcs.collect(), ..Effects::default() }
    }

    fn under(self, premise: &Expr) -> Effects {
        let implies = |then: Expr| {
            let origin = then.origin;
            Expr::new(ExprKind::Implies(Box::new([premise.clone(), then])), origin)
        };
        self.inside(implies, |tokens| only_if(premise.clone(), tokens))
    }

    fn close(&mut self, lets: &mut Lets) {
        for condition in self.guard.iter_mut().chain(&mut self.implied).chain(&mut self.checks) {
            lets.close_condition(condition);
        }
        for arc in &mut self.arcs {
            lets.close(&mut arc.tokens);
        }
        if let Some(timing) = &mut self.timing {
            lets.close(timing.value_mut());
        }
        for source in &mut self.sources {
            lets.close(&mut source.values);
            lets.close(&mut source.is_inside);
        }
    }
}

pub(super) fn conjuncts(condition: &Expr) -> Vec<&Expr> {
    match &condition.kind {
        ExprKind::And(all) => all.iter().flat_map(conjuncts).collect(),
        _ => vec![condition],
    }
}

impl Builder<'_> {
    /// `is_outermost` says that no `if` or `for` makes the clauses depend on the binding.
    pub(super) fn clauses(
        &mut self,
        clauses: &[Clause],
        frame: &mut Frame,
        is_outermost: bool,
    ) -> Option<Effects> {
        let mut effects = Effects::default();
        let mut lets = Lets::default();
        for clause in clauses {
            match clause {
                Clause::When(condition) => effects.guard.push(self.expr(condition, frame)?),
                Clause::Arc(arc) => self.arc(arc, frame, is_outermost, &mut effects)?,
                Clause::Unless(_, none_fits) => effects.implied.push(self.expr(none_fits, frame)?),
                Clause::Assert(condition) => {
                    let origin = self.origin(frame.at(condition.span));
                    effects.checks.push(Expr::apply(
                        Op::Assert,
                        vec![self.expr(condition, frame)?],
                        origin,
                    ));
                }
                Clause::Timing(timing) => effects.timing = Some(self.timing(timing, frame)?),
                Clause::Let(pattern, value, span) => {
                    let value = self.expr(value, frame)?;
                    if !alias(pattern, &value, frame) {
                        let origin = self.origin(frame.at(*span));
                        effects.guard.extend(lets.add(
                            self.pattern(pattern, frame)?,
                            value,
                            origin,
                        ));
                    }
                }
                Clause::If(condition, then, otherwise) => {
                    let condition = self.expr(condition, frame)?;
                    // The other branch may name instances that exist only where it is taken.
                    if let Some(known) = truth(&condition) {
                        effects.add(self.clauses(
                            if known { then } else { otherwise },
                            frame,
                            is_outermost,
                        )?);
                        continue;
                    }
                    effects.add(self.clauses(then, frame, false)?.under(&condition));
                    effects.add(self.clauses(otherwise, frame, false)?.under(&not(condition)));
                }
                Clause::For(binder, body) => {
                    let domain = self.domain(&binder.domain, frame)?;
                    let pattern = self.pattern(&binder.pattern, frame)?;
                    effects.add(self.clauses(body, frame, false)?.inside(
                        |condition| each(Fold::Forall, &pattern, &domain, condition),
                        |tokens| each(Fold::Union, &pattern, &domain, tokens),
                    ));
                }
            }
        }
        effects.close(&mut lets);
        effects.checks.extend(lets.unused(&self.net));
        Some(effects)
    }

    /// An arc to `w[i].P` with a varying `i` becomes an arc to each such place, which is empty unless
    /// the index matches, and a conjunct that fails on an index outside the array. An inhibitor that
    /// does not always count becomes a conjunct alone, since one without tokens would block.
    fn arc(
        &mut self,
        arc: &hir::Arc,
        frame: &mut Frame,
        is_outermost: bool,
        effects: &mut Effects,
    ) -> Option<()> {
        let choice = self.choice(&arc.place, frame)?;
        let tokens = self.expr(&arc.tokens, frame)?;
        let varies = matches!(choice, Choice::By(..));
        let inhibits = matches!(arc.kind, ArcKind::Unless | ArcKind::UnlessAny);
        if varies || (inhibits && !is_outermost) {
            let origin = self.origin(frame.at(arc.place.span));
            effects.implied.push(self.for_place(arc, &choice, origin, |held| match arc.kind {
                ArcKind::Unless => {
                    not(Expr::apply(Op::Includes, vec![held, tokens.clone()], origin))
                }
                ArcKind::UnlessAny => Expr::apply(Op::Equal, vec![held, no_tokens(origin)], origin),
                _ => Expr::constant(Value::Bool(true), origin),
            })?);
            if inhibits {
                return Some(());
            }
        }
        if varies && is_outermost && arc.kind.is_input() {
            self.sources(arc, &choice, &tokens, frame, &mut effects.sources)?;
        }
        self.spread(arc, &choice, tokens, &mut effects.arcs)
    }

    /// What `make` makes of the tokens of whichever place the run chooses for an arc.
    fn for_place(
        &mut self,
        arc: &hir::Arc,
        choice: &Choice<ScopeId>,
        origin: Origin,
        make: impl Fn(Expr) -> Expr,
    ) -> Option<Expr> {
        self.select(choice, origin, &mut |this, scope| {
            let place = this.place(this.member(arc.place.target(), scope))?;
            Some(make(Expr::new(ExprKind::Tokens(place), origin)))
        })
    }

    fn sources(
        &mut self,
        arc: &hir::Arc,
        choice: &Choice<ScopeId>,
        tokens: &Expr,
        frame: &mut Frame,
        sources: &mut Vec<Source>,
    ) -> Option<()> {
        let origin = self.origin(frame.at(arc.place.span));
        for term in terms(tokens) {
            let pattern = self.net.token_pattern(term);
            for var in pattern.variables() {
                if !frame.unlisted.contains(&var) {
                    continue;
                }
                let part = frame.fresh();
                let pattern = picking(&pattern, var, part);
                let found =
                    Expr::apply(Op::Single, vec![Expr::new(ExprKind::Var(part), origin)], origin);
                let values = self.for_place(arc, choice, origin, |held| {
                    each(Fold::Union, &pattern, &Domain::Items(held), found.clone())
                })?;
                sources.push(Source { var, values, is_inside: is_inside(choice, origin) });
            }
        }
        Some(())
    }

    fn spread(
        &mut self,
        arc: &hir::Arc,
        choice: &Choice<ScopeId>,
        tokens: Expr,
        arcs: &mut Vec<Arc>,
    ) -> Option<()> {
        let origin = tokens.origin;
        match choice {
            Choice::Only(scope) => {
                let place = self.place(self.member(arc.place.target(), *scope))?;
                arcs.push(Arc { kind: arc.kind, place, tokens });
            }
            Choice::By(index, cases) => {
                for (value, inner) in cases {
                    let sides = vec![index.clone(), Expr::constant(value.clone(), origin)];
                    let chosen = only_if(Expr::apply(Op::Equal, sides, origin), tokens.clone());
                    self.spread(arc, inner, chosen, arcs)?;
                }
            }
        }
        Some(())
    }
}

/// Lets the name in `let name = value` stand for the value itself, if that is a constant or a variable.
fn alias(pattern: &hir::Pattern, value: &Expr, frame: &mut Frame) -> bool {
    let hir::Pattern::Local(name) = pattern else { return false };
    let slot = match &value.kind {
        ExprKind::Const(constant) => Slot::Known(constant.clone()),
        ExprKind::Var(var) => Slot::Variable(*var),
        _ => return false,
    };
    frame.locals.insert(*name, slot);
    true
}
