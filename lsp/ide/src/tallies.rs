//! Names the values that a `count` counted, and the terms that a `sum` added.

use net::{Binding, Expr, ExprKind, Fold, Op, Value};

use crate::Prose;
use crate::explain::{DEEPEST_CALL, Explainer};
use crate::values::in_brief;

const MOST_TERMS: usize = 8;

/// The values of a loop's binders in words, and what they add to its total.
type Term = (Vec<String>, i64);

/// `count` is built as a sum of ones and zeros.
fn is_count(body: &Expr) -> bool {
    match &body.kind {
        ExprKind::Fold { fold: Fold::Sum, body, .. } => is_count(body),
        ExprKind::If(parts) => matches!(
            [&parts[1].kind, &parts[2].kind],
            [ExprKind::Const(Value::Int(1)), ExprKind::Const(Value::Int(0))]
        ),
        _ => false,
    }
}

impl Explainer<'_> {
    /// As in " (counting `a`, `b`)", for the loops that a number is made of. Empty if it has none.
    pub(crate) fn tally(&self, number: &Expr, env: &Binding) -> Prose {
        let loops = self.loops(number, &mut env.clone(), 0);
        if loops.is_empty() {
            return Prose::new();
        }
        Prose::new().text(" (").then(Prose::joined(loops, "; ")).text(")")
    }

    fn loops(&self, number: &Expr, env: &mut Binding, calls: u32) -> Vec<Prose> {
        match &number.kind {
            ExprKind::Fold { fold: Fold::Sum, .. } => Vec::from_iter(self.one_loop(number, env)),
            ExprKind::Apply(Op::Add | Op::Subtract | Op::Multiply, operands) => {
                operands.iter().flat_map(|operand| self.loops(operand, env, calls)).collect()
            }
            ExprKind::Call(..) if calls < DEEPEST_CALL => match self.body_of(number, env) {
                Some((body, mut inner)) => self.loops(body, &mut inner, calls + 1),
                None => Vec::new(),
            },
            _ => Vec::new(),
        }
    }

    fn one_loop(&self, whole: &Expr, env: &mut Binding) -> Option<Prose> {
        let terms = self.terms(whole, whole, env)?;
        let is_count = is_count(whole);
        let each = terms.iter().take(MOST_TERMS).map(|(values, amount)| {
            let item = values.join(", ");
            match (is_count, amount) {
                (true, 1) => Prose::new().code(item),
                (true, _) => Prose::new().code(item).text(format!(" {amount} times")),
                (false, _) => Prose::new().text(format!("{amount} for ")).code(item),
            }
        });
        let lead = Prose::new().text(if is_count { "counting " } else { "adding " });
        let words = lead.then(Prose::joined(each, ", "));
        match terms.len().saturating_sub(MOST_TERMS) {
            _ if terms.is_empty() => None,
            0 => Some(words),
            more => Some(words.text(format!(" and {} more", verify::grouped(more)))),
        }
    }

    /// The terms that are not zero. A loop with several binders is built as loops with one origin.
    fn terms(&self, whole: &Expr, part: &Expr, env: &mut Binding) -> Option<Vec<Term>> {
        let mut terms = Vec::new();
        match &part.kind {
            ExprKind::Fold { fold: Fold::Sum, pattern, domain, body }
                if part.origin == whole.origin =>
            {
                for (item, copies) in
                    self.plainly(|evaluator| evaluator.items(domain, env))?.ok()?
                {
                    if self.plainly(|evaluator| evaluator.matches(pattern, &item, env))?.ok()? {
                        let mut own = self.equations(pattern, body, env);
                        if own.is_empty() {
                            own.push(in_brief(self.net, &item));
                        }
                        for (inner, amount) in self.terms(whole, body, env)? {
                            terms.push(([&own[..], &inner].concat(), amount.checked_mul(copies)?));
                        }
                    }
                }
            }
            _ => match self.value(part, env)? {
                Value::Int(0) => {}
                Value::Int(amount) => terms.push((Vec::new(), amount)),
                _ => return None,
            },
        }
        Some(terms)
    }
}
