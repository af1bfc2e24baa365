//! Compiles expressions that read the marking to conditions over slots.
//!
//! It is partial evaluation: what does not read the marking is evaluated, quantifiers are expanded
//! and calls inlined. What is left over becomes a probe, which is right but can be slow.

use std::sync::Arc;

use budget::Budget;
use net::{
    Binding, Domain, Evaluator, Expr, ExprKind, Fault, Fold, Marking, Multiset, Net, Op, Pattern,
    PlaceId, Value,
};
use rustc_hash::FxHashMap;

use super::condition::{Sum, Tokens, fresh_id};
use super::footprint::{Footprint, Footprints};
use super::{Condition, Form, Lowered, Quantity, Query, Slot, SlotId};

/// Calls inlined in each other, and parts compiled in all, before probes take over.
const MAX_INLINING: u32 = 200;
const MAX_PARTS: u32 = 5_000_000;
/// Counting the cases in which conditions hold takes up to the square of their number.
const MAX_INDICATORS: usize = 20_000;

/// A Boolean expression is true, fails, or else is false.
#[derive(Clone)]
pub(crate) struct Truth {
    pub holds: Condition,
    pub fails: Condition,
}

impl Truth {
    fn total(holds: Condition) -> Truth {
        Truth { holds, fails: Condition::FALSE }
    }

    fn evaluated(result: Result<Value, Fault>) -> Truth {
        Truth {
            holds: Condition::Constant(result == Ok(Value::Bool(true))),
            fails: Condition::Constant(result.is_err()),
        }
    }

    fn not(self) -> Truth {
        Truth { holds: Condition::all([self.holds.not(), self.fails.not()]), fails: self.fails }
    }

    /// From left to right: an operand can fail only where those before it hold.
    fn all(operands: Vec<Truth>) -> Truth {
        let fails = operands.iter().rev().fold(Condition::FALSE, |later, operand| {
            Condition::any([operand.fails.clone(), Condition::all([later, operand.holds.clone()])])
        });
        Truth { holds: Condition::all(operands.into_iter().map(|operand| operand.holds)), fails }
    }

    fn any(operands: Vec<Truth>) -> Truth {
        if operands.iter().all(|operand| operand.fails.constant() == Some(false)) {
            return Truth::total(Condition::any(operands.into_iter().map(|operand| operand.holds)));
        }
        Truth::all(operands.into_iter().map(Truth::not).collect()).not()
    }

    fn choose(self, yes: Truth, no: Truth) -> Truth {
        let otherwise = self.clone().not().holds;
        let either = |a, b| {
            Condition::any([
                Condition::all([self.holds.clone(), a]),
                Condition::all([otherwise.clone(), b]),
            ])
        };
        Truth {
            holds: either(yes.holds, no.holds),
            fails: Condition::any([self.fails.clone(), either(yes.fails, no.fails)]),
        }
    }
}

/// What it gives after the budget has stopped is void, so callers poll before they use it.
pub(crate) struct Compiler<'a> {
    net: &'a Net,
    lowered: &'a Lowered,
    budget: &'a Budget,
    /// By address, whether an expression reads the marking.
    reads: FxHashMap<*const Expr, bool>,
    footprints: Footprints<'a>,
    inlining: u32,
    parts: u32,
}

impl<'a> Compiler<'a> {
    pub(crate) fn new(net: &'a Net, lowered: &'a Lowered, budget: &'a Budget) -> Self {
        Compiler {
            net,
            lowered,
            budget,
            reads: FxHashMap::default(),
            footprints: Footprints::new(net, lowered, budget),
            inlining: 0,
            parts: 0,
        }
    }

    fn plainly<T>(&self, job: impl FnOnce(&mut Evaluator) -> T) -> T {
        job(&mut Evaluator::new(self.net, &Marking::new(), &|| self.budget.poll().is_err()))
    }

    fn reads_marking(&mut self, expr: &'a Expr) -> bool {
        *self.reads.entry(expr).or_insert_with(|| self.net.reads(expr).marking.is_some())
    }

    /// The value of an expression that neither reads the marking nor fails.
    fn known(&mut self, expr: &'a Expr, env: &mut Binding) -> Option<Value> {
        if self.reads_marking(expr) {
            None
        } else {
            self.plainly(|evaluator| evaluator.eval(expr, env).ok())
        }
    }

    fn is_exhausted(&mut self) -> bool {
        self.parts = self.parts.saturating_add(1);
        self.parts > MAX_PARTS || self.inlining > MAX_INLINING || self.budget.poll().is_err()
    }

    pub(crate) fn conjunction(&mut self, operands: &'a [Expr], env: &mut Binding) -> Truth {
        Truth::all(self.until(false, operands, env))
    }

    /// The operands up to one that always has the value `settles`.
    fn until(&mut self, settles: bool, operands: &'a [Expr], env: &mut Binding) -> Vec<Truth> {
        let mut compiled = Vec::new();
        for operand in operands {
            let truth = self.truth(operand, env);
            let is_last = truth.holds.constant() == Some(settles);
            compiled.push(truth);
            if is_last {
                break;
            }
        }
        compiled
    }

    /// Where a Boolean expression holds, and where it fails.
    pub(crate) fn truth(&mut self, expr: &'a Expr, env: &mut Binding) -> Truth {
        if !self.reads_marking(expr) {
            let result = self.plainly(|evaluator| evaluator.eval(expr, env));
            self.lowered.note(&result);
            return Truth::evaluated(result);
        }
        let is_local = matches!(expr.kind, ExprKind::Fold { .. } | ExprKind::Call(..))
            && self.is_one_folded_slot(expr, env);
        if !self.is_exhausted()
            && !is_local
            && let Some(truth) = self.structured(expr, env)
        {
            return truth;
        }
        self.probed(expr, env)
    }

    /// Leaves the expression to the plain evaluator.
    fn probed(&mut self, expr: &Expr, env: &Binding) -> Truth {
        let Footprint { slots, may_fail } = self.footprints.of_expr(expr, env);
        let shared = Arc::new(expr.clone());
        let is_true = Query::IsTrue(shared.clone(), env.clone());
        if !may_fail || !self.net.may_fail(expr) {
            return Truth::total(Condition::total_probe(slots, is_true));
        }
        Truth {
            holds: Condition::probe(slots.clone(), is_true),
            fails: Condition::probe(slots, Query::IsFault(shared, env.clone())),
        }
    }

    /// One probe answers for all that is asked of a single folded slot.
    fn is_one_folded_slot(&mut self, expr: &Expr, env: &Binding) -> bool {
        self.lowered.has_folded
            && matches!(self.footprints.of_expr(expr, env).slots[..], [only] if self.lowered.slots[only].is_folded())
    }

    fn structured(&mut self, expr: &'a Expr, env: &mut Binding) -> Option<Truth> {
        Some(match &expr.kind {
            ExprKind::And(operands) => self.conjunction(operands, env),
            ExprKind::Or(operands) => Truth::any(self.until(true, operands, env)),
            ExprKind::Implies(sides) => match self.truth(&sides[0], env).not() {
                unmet if unmet.holds.constant() == Some(true) => unmet,
                unmet => Truth::any(vec![unmet, self.truth(&sides[1], env)]),
            },
            ExprKind::If(parts) if self.reads_marking(&parts[0]) => self
                .truth(&parts[0], env)
                .choose(self.truth(&parts[1], env), self.truth(&parts[2], env)),
            ExprKind::Apply(Op::Not, operand) => self.truth(&operand[0], env).not(),
            ExprKind::Apply(op, sides) if sides.len() == 2 => {
                self.relation(*op, &sides[0], &sides[1], env)?
            }
            ExprKind::Fold {
                fold: fold @ (Fold::Forall | Fold::Exists),
                pattern,
                domain,
                body,
            } => {
                let cases = self.cases(pattern, domain, env, |this, present, env| {
                    let present = Truth::total(present.at_least(1));
                    Some(match (fold, this.truth(body, env)) {
                        (Fold::Forall, body) => Truth::any(vec![present.not(), body]),
                        (_, body) => Truth::all(vec![present, body]),
                    })
                })?;
                if *fold == Fold::Forall { Truth::all(cases) } else { Truth::any(cases) }
            }
            ExprKind::Enabled(selector)
                if !selector.fixed.iter().any(|(_, value)| self.reads_marking(value)) =>
            {
                let fixed = self.plainly(|evaluator| evaluator.select(selector, env)).ok()?;
                Truth::total(self.lowered.enabled(self.net, selector.transition, &fixed))
            }
            ExprKind::Deadlock => Truth::total(Form::Dead.into()),
            ExprKind::Initial => {
                let initial = self.lowered.initial.iter_enumerated();
                Truth::total(Condition::all(
                    initial.map(|(slot, value)| Condition::range(slot, *value, *value)),
                ))
            }
            _ => self.inline(expr, env, |this, body, env| Some(this.truth(body, env)))?,
        })
    }

    /// Goes on in the branch or rule that an expression takes whatever the marking.
    fn inline<T>(
        &mut self,
        expr: &'a Expr,
        env: &mut Binding,
        then: impl FnOnce(&mut Self, &'a Expr, &mut Binding) -> Option<T>,
    ) -> Option<T> {
        match &expr.kind {
            ExprKind::If(parts) => {
                let branch = if self.known(&parts[0], env)? == Value::Bool(true) { 1 } else { 2 };
                then(self, &parts[branch], env)
            }
            ExprKind::Match(subject, arms) => {
                let subject = self.known(subject, env)?;
                for arm in arms {
                    let fits =
                        self.plainly(|evaluator| evaluator.matches(&arm.pattern, &subject, env));
                    if !fits.ok()? {
                        continue;
                    }
                    let is_taken = match &arm.guard {
                        Some(guard) => self.known(guard, env)? == Value::Bool(true),
                        None => true,
                    };
                    if is_taken {
                        return then(self, &arm.body, env);
                    }
                }
                None
            }
            ExprKind::Call(function, arguments) if self.inlining < MAX_INLINING => {
                let rules = &self.net.functions[*function].rules;
                let arguments: Vec<_> = arguments
                    .iter()
                    .map(|argument| self.known(argument, env))
                    .collect::<Option<_>>()?;
                if rules.iter().flat_map(|rule| &rule.guard).any(|guard| self.reads_marking(guard))
                {
                    return None;
                }
                let (rule, mut inner) =
                    self.plainly(|evaluator| evaluator.first_rule(rules, &arguments)).ok()??;
                self.inlining += 1;
                let result = then(self, &rule.body, &mut inner);
                self.inlining -= 1;
                result
            }
            _ => None,
        }
    }

    /// Runs `each` for every item that a domain can have, with the number of times that it is there.
    fn cases<T>(
        &mut self,
        pattern: &Pattern,
        domain: &'a Domain,
        env: &mut Binding,
        mut each: impl FnMut(&mut Self, Sum, &mut Binding) -> Option<T>,
    ) -> Option<Vec<T>> {
        let items: Box<dyn Iterator<Item = (Value, Sum)>> = match domain {
            Domain::Items(items) if self.reads_marking(items) => {
                Box::new(self.colours(items)?.into_iter())
            }
            Domain::Range(low, high) if self.reads_marking(low) || self.reads_marking(high) => {
                return None;
            }
            _ => {
                let items = self.plainly(|evaluator| evaluator.items(domain, env)).ok()?;
                Box::new(items.map(|(value, constant)| (value, Sum { constant, ..Sum::default() })))
            }
        };
        let mut results = Vec::new();
        for (value, times) in items {
            if self.is_exhausted() {
                return None;
            }
            if self.plainly(|evaluator| evaluator.matches(pattern, &value, env)).ok()? {
                results.push(each(self, times.checked()?, env)?);
            }
        }
        Some(results)
    }

    fn unfolded(&self, tokens: &Expr) -> Option<PlaceId> {
        if let ExprKind::Tokens(place) = tokens.kind {
            Some(place).filter(|place| !self.lowered.is_folded(*place))
        } else {
            None
        }
    }

    /// The colours that an unfolded place can hold, each with its count.
    fn colours(&self, tokens: &Expr) -> Option<Vec<(Value, Sum)>> {
        let colour = |slot| match &self.lowered.slots[slot] {
            Slot::Counter(_, colour) => Some((colour.clone(), self.lowered.tokens_in([slot]))),
            _ => None,
        };
        self.lowered.slots_of(self.unfolded(tokens)?).map(colour).collect()
    }

    fn known_tokens(&mut self, expr: &'a Expr, env: &mut Binding) -> Option<Multiset> {
        if let Value::Multiset(tokens) = self.known(expr, env)? { Some(tokens) } else { None }
    }

    fn relation(
        &mut self,
        op: Op,
        left: &'a Expr,
        right: &'a Expr,
        env: &mut Binding,
    ) -> Option<Truth> {
        match op {
            Op::NotEqual => return self.relation(Op::Equal, left, right, env).map(Truth::not),
            Op::Equal if self.unfolded(left).is_none() && self.unfolded(right).is_some() => {
                return self.relation(op, right, left, env);
            }
            Op::Includes | Op::Equal if let Some(place) = self.unfolded(left) => {
                let tokens = self.known_tokens(right, env)?;
                let each = tokens.iter().map(|(colour, count)| {
                    Condition::at_least(self.lowered.counter(place, colour), count)
                });
                let no_more = (op == Op::Equal).then(|| {
                    self.lowered.tokens_in(self.lowered.slots_of(place)).at_most(tokens.size())
                });
                return Some(Truth::total(Condition::all(each.chain(no_more))));
            }
            Op::Equal if self.is_boolean(left) || self.is_boolean(right) => {
                let left = self.truth(left, env);
                let right = self.truth(right, env);
                return Some(left.choose(right.clone(), right.not()));
            }
            Op::Equal | Op::Less | Op::LessOrEqual | Op::Greater | Op::GreaterOrEqual => {}
            _ => return None,
        }
        let difference = Sum::total([self.sum(left, env), self.sum(right, env)?.times(-1)])?;
        if difference.indicators.len() > MAX_INDICATORS {
            return None;
        }
        Some(Truth::total(match op {
            Op::Less => difference.at_most(-1),
            Op::LessOrEqual => difference.at_most(0),
            Op::Greater => difference.at_least(1),
            Op::GreaterOrEqual => difference.at_least(0),
            _ => Condition::all([difference.at_most(0), difference.at_least(0)]),
        }))
    }

    /// Whether the form of an expression shows that it is a truth value.
    fn is_boolean(&self, mut expr: &'a Expr) -> bool {
        use {ExprKind::*, Op::*};
        if let Call(function, _) = &expr.kind
            && let Some(rule) = self.net.functions[*function].rules.first()
        {
            expr = &rule.body;
        }
        matches!(
            expr.kind,
            Const(Value::Bool(_))
                | And(_)
                | Or(_)
                | Implies(_)
                | Enabled(_)
                | Deadlock
                | Initial
                | Fold { fold: net::Fold::Forall | net::Fold::Exists, .. }
                | Apply(
                    Not | Equal
                        | NotEqual
                        | Less
                        | LessOrEqual
                        | Greater
                        | GreaterOrEqual
                        | Includes,
                    _
                )
        )
    }

    /// An integer expression, and the markings in which it fails.
    pub(crate) fn quantity(&mut self, expr: &'a Expr) -> (Quantity, Condition) {
        if let Some(sum) = self
            .sum(expr, &mut Binding::default())
            .filter(|sum| sum.indicators.len() <= MAX_INDICATORS)
        {
            return (Quantity::Sum(sum), Condition::FALSE);
        }
        let slots = self.footprints.of_expr(expr, &Binding::default()).slots;
        let expr = Arc::new(expr.clone());
        let env = Binding::default();
        let fails = Condition::probe(slots.clone(), Query::IsFault(expr.clone(), env.clone()));
        (Quantity::Opaque { id: fresh_id(), slots, expr, env }, fails)
    }

    /// The expression as a sum, if it is one and cannot fail.
    fn sum(&mut self, expr: &'a Expr, env: &mut Binding) -> Option<Sum> {
        let number = |value| if let Value::Int(number) = value { Some(number) } else { None };
        if !self.reads_marking(expr) {
            return Sum { constant: number(self.known(expr, env)?)?, ..Sum::default() }.checked();
        }
        if self.is_exhausted() {
            return None;
        }
        match &expr.kind {
            ExprKind::Apply(op, operands) => match (op, &operands[..]) {
                (Op::Add, terms) => Sum::total(terms.iter().map(|term| self.sum(term, env))),
                (Op::Subtract, [a, b]) => {
                    Sum::total([self.sum(a, env), self.sum(b, env)?.times(-1)])
                }
                (Op::Negate, [a]) => self.sum(a, env)?.times(-1),
                (Op::Multiply, [a, b]) => product(self.sum(a, env)?, self.sum(b, env)?),
                (Op::Size, [Expr { kind: ExprKind::Tokens(place), .. }]) => {
                    self.lowered.tokens_in(self.lowered.slots_of(*place)).checked()
                }
                (Op::Multiplicity, [tokens, colour]) => Some(self.lowered.tokens_in(
                    self.lowered.counter(self.unfolded(tokens)?, &self.known(colour, env)?),
                )),
                _ => None,
            },
            ExprKind::If(parts) if self.reads_marking(&parts[0]) => {
                let test = self.truth(&parts[0], env);
                let yes = self.known(&parts[1], env)?;
                let no = self.known(&parts[2], env)?;
                let yes = number(yes)?;
                let no = number(no)?;
                let indicators = vec![(test.holds, yes.checked_sub(no)?)];
                if test.fails.constant() != Some(false) {
                    return None;
                }
                Sum { constant: no, tokens: Vec::new(), indicators }.checked()
            }
            ExprKind::Fold { fold: Fold::Sum, pattern, domain, body } => {
                let terms = self.cases(pattern, domain, env, |this, times, env| {
                    product(times, this.sum(body, env)?)
                })?;
                Sum::total(terms.into_iter().map(Some))
            }
            _ => self.inline(expr, env, Self::sum),
        }
    }
}

/// The product, if one of the factors is constant.
fn product(a: Sum, b: Sum) -> Option<Sum> {
    let constant =
        |sum: &Sum| (sum.tokens.is_empty() && sum.indicators.is_empty()).then_some(sum.constant);
    match (constant(&a), constant(&b)) {
        (Some(factor), _) => b.times(factor),
        (_, factor) => a.times(factor?),
    }
}

impl Lowered {
    /// The number of tokens in the slots together.
    pub(crate) fn tokens_in(&self, slots: impl IntoIterator<Item = SlotId>) -> Sum {
        let term = |slot| Tokens { slot, factor: 1, is_counter: !self.slots[slot].is_folded() };
        Sum { tokens: slots.into_iter().map(term).collect(), ..Sum::default() }
    }
}
