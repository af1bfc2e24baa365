//! Guards that no binding makes true.
//!
//! The conjuncts that do not read the marking are tried on every binding, where those are few. An
//! integer that is only ever compared with constants needs just the values next to the constants.

use std::cell::Cell;

use indexmap::IndexMap;
use net::{
    Binding, Colours, Evaluator, Expr, ExprKind, Marking, Net, Op, Transition, Value, VarId,
};

use crate::{Diagnostic, Location};

/// Evaluation steps spent on one transition, and on all.
const MAX_WORK: u64 = 20_000;
const MAX_TOTAL_WORK: u64 = 400_000;

/// A transition in a module is reported only if its guard is false in every instance.
#[derive(Default)]
pub(crate) struct Guards {
    never_true: IndexMap<Location, Option<Location>>,
    work: Cell<u64>,
}

impl Guards {
    /// `conjuncts` are the locations of the transition's guard.
    pub(crate) fn examine(
        &mut self,
        net: &Net,
        transition: &Transition,
        declared: Location,
        conjuncts: &[Location],
    ) {
        let Some(first) = conjuncts.first() else { return };
        if self.never_true.get(&declared) != Some(&None) {
            let near = conjuncts
                .iter()
                .filter(|other| other.file == first.file && other.span.start >= first.span.start);
            let guard =
                Location { span: near.fold(first.span, |all, other| all.to(other.span)), ..*first };
            let is_never_true = self.is_never_true(net, transition);
            self.never_true.insert(declared, is_never_true.then_some(guard));
        }
    }

    /// The evaluation steps spent so far.
    pub(crate) fn work(&self) -> u64 {
        self.work.get()
    }

    /// Whether a transition gets its full share of steps when this many are spent.
    pub(crate) fn has_time_after(work: u64) -> bool {
        work + MAX_WORK <= MAX_TOTAL_WORK
    }

    /// One for each guard that was false in every instance examined.
    pub(crate) fn warnings(self) -> impl Iterator<Item = Diagnostic> {
        self.never_true.into_iter().filter_map(|(transition, guard)| {
            let mut warning = Diagnostic::new("W0002", guard?, "this guard is never true");
            warning.label(transition, "so this transition can never fire");
            Some(warning)
        })
    }

    fn is_never_true(&self, net: &Net, transition: &Transition) -> bool {
        // A translated guard may hold for values that are not tried.
        if net.unbounded_variables(transition).next().is_some() {
            return false;
        }
        let limit = MAX_TOTAL_WORK.min(self.work.get() + MAX_WORK);
        let tired = || self.work.replace(self.work.get() + 1) >= limit;
        let marking = Marking::new();
        let mut evaluator = Evaluator::new(net, &marking, &tired);
        let declared = transition.variables.len();
        let mut conjuncts: Vec<_> =
            transition.guard.iter().filter(|expr| net.reads(expr).marking.is_none()).collect();
        let mut choices = Vec::new();
        for (var, variable) in transition.variables.iter_enumerated() {
            let mentions = |expr: &&Expr| expr.variables(declared).contains(&var);
            let size = net.size(variable.colours);
            let values = match &net.colour_sets[variable.colours].colours {
                _ if !conjuncts.iter().any(mentions) => continue,
                _ if size.is_small() => {
                    evaluator.values(variable.colours).ok().map(|all| all.to_vec())
                }
                Colours::Int | Colours::Range(..) => telling_numbers(&conjuncts, var),
                _ => None,
            };
            match values {
                Some(values) => choices.push((var, values)),
                None => conjuncts.retain(|expr| !mentions(expr)),
            }
        }
        always_false(&mut evaluator, &conjuncts, &choices, &mut Binding::default(), &tired)
    }
}

fn always_false(
    evaluator: &mut Evaluator,
    conjuncts: &[&Expr],
    choices: &[(VarId, Vec<Value>)],
    binding: &mut Binding,
    tired: &dyn Fn() -> bool,
) -> bool {
    let Some(((var, values), rest)) = choices.split_first() else {
        let first_not_true = conjuncts
            .iter()
            .map(|expr| evaluator.truth(expr, binding))
            .find(|truth| *truth != Ok(true));
        return first_not_true == Some(Ok(false)) && !tired();
    };
    values.iter().all(|value| {
        binding.set(*var, value.clone());
        always_false(evaluator, conjuncts, rest, binding, tired)
    })
}

/// One number from each stretch between the constants, if `var` occurs only in comparisons with them.
fn telling_numbers(conjuncts: &[&Expr], var: VarId) -> Option<Vec<Value>> {
    use Op::{Equal, Greater, GreaterOrEqual, Less, LessOrEqual, NotEqual};
    let mut unexplained = 0;
    let mut numbers = vec![0];
    let is_var = |expr: &Expr| matches!(expr.kind, ExprKind::Var(other) if other == var);
    for conjunct in conjuncts {
        conjunct.walk(&mut |expr| match &expr.kind {
            ExprKind::Apply(
                Equal | NotEqual | Less | LessOrEqual | Greater | GreaterOrEqual,
                sides,
            ) => {
                for (side, other) in sides.iter().zip(sides.iter().rev()) {
                    if !is_var(side) {
                        continue;
                    }
                    if let ExprKind::Const(Value::Int(number)) = other.kind {
                        numbers.extend([
                            number.saturating_sub(1),
                            number,
                            number.saturating_add(1),
                        ]);
                    }
                    if is_var(other) || matches!(other.kind, ExprKind::Const(_)) {
                        unexplained -= 1;
                    }
                }
            }
            _ => unexplained += i32::from(is_var(expr)),
        });
    }
    (unexplained == 0).then(|| numbers.into_iter().map(Value::Int).collect())
}
