//! The `let`s of a transition.
//!
//! Their names are no variables of the transition. Each expression that uses some is put inside a
//! `match` for each `let` that it needs, directly or not. So a chain of `let`s is evaluated once for
//! each such expression, however often its names occur.

use std::collections::BTreeSet;

use net::{Arm, Expr, ExprKind, Net, Op, Origin, Pattern, Shape, Value, VarId};
use rustc_hash::FxHashMap;

/// Those of one block, in order.
#[derive(Default)]
pub(super) struct Lets {
    all: Vec<Let>,
    /// Which of them binds each name.
    owners: FxHashMap<VarId, usize>,
}

struct Let {
    pattern: Pattern,
    value: Expr,
    /// The earlier ones whose names its value uses.
    needs: BTreeSet<usize>,
    /// Whether a binding that fires has evaluated it.
    is_evaluated: bool,
}

fn arm(pattern: Pattern, body: Expr) -> Arm {
    Arm { pattern, guard: None, body }
}

/// Whether a value fits a pattern.
pub(super) fn fits(value: Expr, pattern: Pattern, origin: Origin) -> Expr {
    if let Pattern::Const(constant) = pattern {
        return Expr::apply(Op::Equal, vec![value, Expr::constant(constant, origin)], origin);
    }
    let [yes, no] = [true, false].map(|truth| Expr::constant(Value::Bool(truth), origin));
    Expr::new(
        ExprKind::Match(Box::new(value), vec![arm(pattern, yes), arm(Pattern::Any, no)]),
        origin,
    )
}

fn always_fits(pattern: &Pattern) -> bool {
    match pattern {
        Pattern::Any | Pattern::Var(_) => true,
        Pattern::Compound(Shape::Tuple | Shape::Record(_), parts) => parts.iter().all(always_fits),
        _ => false,
    }
}

/// The forms through which an arc or a guard binds variables, so that no `match` may hide them.
/// Each evaluates all its operands.
fn may_bind(expr: &Expr) -> bool {
    use Op::{Between, Cons, Contains, Equal, Includes, Scale, Single, Union};
    matches!(
        expr.kind,
        ExprKind::Build(..)
            | ExprKind::Apply(
                Single | Scale | Union | Cons | Equal | Includes | Contains | Between,
                _
            )
    )
}

impl Lets {
    /// Gives the guard that the `let` stands for, unless its pattern always fits.
    pub(super) fn add(&mut self, pattern: Pattern, value: Expr, origin: Origin) -> Option<Expr> {
        let test = (!always_fits(&pattern)).then(|| fits(value.clone(), pattern.clone(), origin));
        let needs = self.needed_by(&value);
        for name in pattern.variables() {
            self.owners.insert(name, self.all.len());
        }
        self.all.push(Let { pattern, value, needs, is_evaluated: test.is_some() });
        test
    }

    fn needed_by(&self, expr: &Expr) -> BTreeSet<usize> {
        expr.variables(usize::MAX).iter().filter_map(|var| self.owners.get(var).copied()).collect()
    }

    /// Gives the names in each conjunct of a condition their values.
    pub(super) fn close_condition(&mut self, condition: &mut Expr) {
        let ExprKind::And(conjuncts) = &mut condition.kind else { return self.close(condition) };
        for conjunct in conjuncts {
            self.close_condition(conjunct);
        }
    }

    /// Gives the names in an expression their values.
    pub(super) fn close(&mut self, expr: &mut Expr) {
        if self.all.is_empty() {
            return;
        }
        if may_bind(expr) {
            for operand in expr.children_mut() {
                self.close(operand);
            }
            return;
        }
        let origin = expr.origin;
        let mut needed = self.needed_by(expr);
        while let Some(last) = needed.pop_last() {
            let Let { pattern, value, needs, is_evaluated } = &mut self.all[last];
            *is_evaluated = true;
            needed.extend(needs.iter());
            let body = std::mem::replace(expr, Expr::constant(Value::Unit, origin));
            *expr = match (&body.kind, &*pattern) {
                (ExprKind::Var(used), Pattern::Var(name)) if used == name => value.clone(),
                _ => Expr::new(
                    ExprKind::Match(Box::new(value.clone()), vec![arm(pattern.clone(), body)]),
                    origin,
                ),
            };
        }
    }

    /// Conditions that are true unless they fail, for the values that may fail and that nothing uses.
    pub(super) fn unused(mut self, net: &Net) -> Vec<Expr> {
        let mut checks = Vec::new();
        for at in (0..self.all.len()).rev() {
            let Let { value, is_evaluated, .. } = &self.all[at];
            if !is_evaluated && net.may_fail(value) {
                let mut check = fits(value.clone(), Pattern::Any, value.origin);
                self.close(&mut check);
                checks.push(check);
            }
        }
        checks
    }
}
