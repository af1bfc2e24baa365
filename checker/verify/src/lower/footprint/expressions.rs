//! Sketches the value of an expression, and notes the slots that it reads on the way.

use net::{Binding, Colours, Domain, Expr, ExprKind, Fold, FunctionId, Op, PlaceId, Shape, Value};

use super::{Footprints, MOST_ITEMS};
use crate::lower::sketch::{Env, Likelihood, Sketch};
use crate::lower::{Slot, SlotId};

const DEEPEST_CALL: u32 = 12;

impl Footprints<'_> {
    fn risk(&mut self) -> Sketch {
        self.risks += 1;
        Sketch::Any
    }

    /// Takes all places that an expression mentions.
    fn give_up(&mut self, expr: &Expr) -> Sketch {
        let reads = self.net.reads(expr);
        if reads.behaviour.is_some() {
            self.slots.extend(self.lowered.slots.indices());
        }
        for place in reads.places {
            self.slots.extend(self.lowered.slots_of(place));
        }
        self.risks += u32::from(self.net.may_fail(expr));
        Sketch::Any
    }

    /// Reads a place whole if that is what the sketch stands for.
    fn forced(&mut self, sketch: Sketch) -> Sketch {
        let Sketch::Held(place) = sketch else { return sketch };
        self.slots.extend(self.lowered.slots_of(place));
        Sketch::Any
    }

    pub(super) fn value(&mut self, expr: &Expr, env: &mut Env) -> Sketch {
        let sketch = self.sketch(expr, env);
        self.forced(sketch)
    }

    fn values(&mut self, exprs: &[Expr], env: &mut Env) -> Vec<Sketch> {
        exprs.iter().map(|expr| self.value(expr, env)).collect()
    }

    /// Only this may give [`Sketch::Held`], and no variable ever holds that.
    fn sketch(&mut self, expr: &Expr, env: &mut Env) -> Sketch {
        if self.fuel == 0 {
            return self.give_up(expr);
        }
        self.fuel -= 1;
        match &expr.kind {
            ExprKind::Const(value) => Sketch::Exact(value.clone()),
            ExprKind::Var(var) => env.get(*var),
            ExprKind::Tokens(place) => Sketch::Held(*place),
            ExprKind::Apply(op, operands) => {
                let operands = operands.iter().map(|operand| self.sketch(operand, env)).collect();
                self.apply(*op, operands, expr)
            }
            ExprKind::Build(shape, items) => {
                let items = self.values(items, env);
                self.build(*shape, items, expr)
            }
            ExprKind::Call(function, arguments) => {
                let arguments = self.values(arguments, env);
                self.call(*function, arguments, expr)
            }
            ExprKind::And(all) => self.until(false, all, env),
            ExprKind::Or(all) => self.until(true, all, env),
            ExprKind::Implies(sides) => match self.value(&sides[0], env) {
                Sketch::Exact(Value::Bool(false)) => Sketch::Exact(Value::Bool(true)),
                Sketch::Exact(_) => self.value(&sides[1], env),
                _ => self.value(&sides[1], env).or(Sketch::Exact(Value::Bool(true))),
            },
            ExprKind::If(parts) => match self.value(&parts[0], env) {
                Sketch::Exact(truth) => {
                    self.sketch(&parts[if truth == Value::Bool(true) { 1 } else { 2 }], env)
                }
                _ => self.value(&parts[1], env).or(self.value(&parts[2], env)),
            },
            ExprKind::Match(subject, arms) => {
                let subject = [self.value(subject, env)];
                let cases = arms
                    .iter()
                    .map(|arm| (std::slice::from_ref(&arm.pattern), &arm.guard, &arm.body));
                self.first_case(cases, &subject, env)
            }
            ExprKind::Fold { fold, pattern, domain, body } => {
                self.fold(*fold, pattern, domain, body, env)
            }
            ExprKind::Before(inner) => self.value(inner, env),
            ExprKind::Fired(selector) => {
                for (_, value) in &selector.fixed {
                    self.value(value, env);
                }
                Sketch::Any
            }
            ExprKind::Repeat(..)
            | ExprKind::Enabled(_)
            | ExprKind::Deadlock
            | ExprKind::Initial => self.give_up(expr),
        }
    }

    /// Evaluates an expression that is made of exact operands. Nothing if some is not.
    fn exactly(
        &mut self,
        operands: &[Sketch],
        make: impl FnOnce(Vec<Expr>) -> ExprKind,
        like: &Expr,
    ) -> Option<Sketch> {
        let constant =
            |operand: &Sketch| Some(Expr::constant(operand.exact()?.clone(), like.origin));
        let expr =
            Expr::new(make(operands.iter().map(constant).collect::<Option<_>>()?), like.origin);
        Some(match self.plainly(|evaluator| evaluator.eval(&expr, &mut Binding::default())) {
            Ok(value) => Sketch::Exact(value),
            Err(_) => self.risk(),
        })
    }

    fn build(&mut self, shape: Shape, items: Vec<Sketch>, expr: &Expr) -> Sketch {
        if let Some(exact) = self.exactly(&items, |items| ExprKind::Build(shape, items), expr) {
            return exact;
        }
        match shape {
            Shape::Constructor(id) if !self.net.constructors[id].equations.is_empty() => {
                self.risk()
            }
            Shape::Set => Sketch::Items(items),
            _ => Sketch::Compound(shape, items),
        }
    }

    fn apply(&mut self, op: Op, operands: Vec<Sketch>, expr: &Expr) -> Sketch {
        let narrowly = match (op, &operands[..]) {
            (_, [Sketch::Held(_), Sketch::Held(_)]) => None,
            (Op::Includes, [Sketch::Held(place), part]) => {
                Some((self.holding(*place, part), Sketch::Any))
            }
            (Op::Multiplicity, [Sketch::Held(place), token]) => {
                Some((self.slots_for(*place, token), Sketch::Any))
            }
            (Op::Remove, [whole, Sketch::Held(place)]) => {
                Some((self.holding(*place, whole), Sketch::Items(whole.items())))
            }
            (Op::Cell, [Sketch::Held(place), key @ ..]) => {
                let slots = self.parts_for(*place, key);
                let is_there = key.iter().all(|part| part.exact().is_some())
                    && matches!(slots[..], [only] if key.is_empty() || matches!(self.lowered.slots[only], Slot::Part(..)));
                self.risks += u32::from(!is_there);
                Some((slots, Sketch::Any))
            }
            _ => None,
        };
        if let Some((slots, sketch)) = narrowly {
            self.slots.extend(slots);
            return sketch;
        }
        let operands = Vec::from_iter(operands.into_iter().map(|operand| self.forced(operand)));
        if let Some(exact) = self.exactly(&operands, |operands| ExprKind::Apply(op, operands), expr)
        {
            return exact;
        }
        self.risks += u32::from(op.is_partial());
        match (op, &operands[..]) {
            (Op::Single, [token]) => Sketch::Items(vec![token.clone()]),
            (Op::Union | Op::SetUnion, all) => {
                Sketch::Items(all.iter().flat_map(Sketch::items).collect())
            }
            (Op::Scale, [_, whole])
            | (Op::Remove | Op::Difference | Op::SetDifference, [whole, _])
            | (Op::SetOf, [whole]) => Sketch::Items(whole.items()),
            (Op::Field(at), [whole]) => whole.part(at as usize),
            (
                Op::Equal | Op::NotEqual,
                [Sketch::Exact(value), other] | [other, Sketch::Exact(value)],
            ) if !other.admits(value) => Sketch::Exact(Value::Bool(op == Op::NotEqual)),
            _ => Sketch::Any,
        }
    }

    fn call(&mut self, function: FunctionId, arguments: Vec<Sketch>, expr: &Expr) -> Sketch {
        let net = self.net;
        let bare = Expr::new(ExprKind::Call(function, Vec::new()), expr.origin);
        let reads_marking = *self
            .reads_marking
            .entry(function)
            .or_insert_with(|| net.reads(&bare).marking.is_some());
        if !reads_marking
            && let Some(exact) = self.exactly(&arguments, |all| ExprKind::Call(function, all), expr)
        {
            return exact;
        }
        let deepest = if reads_marking { DEEPEST_CALL } else { DEEPEST_CALL / 4 };
        if self.depth >= deepest {
            return self.give_up(&bare);
        }
        self.depth += 1;
        let cases = net.functions[function]
            .rules
            .iter()
            .map(|rule| (&rule.patterns[..], &rule.guard, &rule.body));
        let result = self.first_case(cases, &arguments, &mut Env::default());
        self.depth -= 1;
        result
    }

    /// What the first case that fits may give.
    fn first_case<'e>(
        &mut self,
        cases: impl Iterator<Item = (&'e [net::Pattern], &'e Option<Expr>, &'e Expr)>,
        subjects: &[Sketch],
        env: &mut Env,
    ) -> Sketch {
        let mut result: Option<Sketch> = None;
        for (patterns, guard, body) in cases {
            // A test of membership may call a function.
            self.risks += u32::from(
                patterns.iter().any(|pattern| matches!(pattern, net::Pattern::Within(..))),
            );
            let each =
                patterns.iter().zip(subjects).map(|(pattern, subject)| env.bind(pattern, subject));
            let mut fits = each.fold(Likelihood::Always, Likelihood::min);
            if let Some(guard) = guard.as_ref().filter(|_| fits != Likelihood::Never) {
                fits = fits.min(match self.value(guard, env) {
                    Sketch::Exact(Value::Bool(true)) => Likelihood::Always,
                    Sketch::Exact(_) => Likelihood::Never,
                    _ => Likelihood::Perhaps,
                });
            }
            if fits == Likelihood::Never {
                continue;
            }
            let own = self.value(body, env);
            let so_far = result.take().into_iter().fold(own, Sketch::or);
            if fits == Likelihood::Always {
                return so_far;
            }
            result = Some(so_far);
        }
        self.risks += 1;
        result.unwrap_or(Sketch::Any)
    }

    /// `||` if `settles` is true, or else `&&`.
    fn until(&mut self, settles: bool, operands: &[Expr], env: &mut Env) -> Sketch {
        let mut result = Sketch::Exact(Value::Bool(!settles));
        for operand in operands {
            match self.value(operand, env) {
                Sketch::Exact(truth) if truth == Value::Bool(settles) => {
                    return Sketch::Exact(truth);
                }
                Sketch::Exact(_) => {}
                _ => result = Sketch::Any,
            }
        }
        result
    }

    /// What a domain's items may be, each with the slot that it would come from.
    fn domain(&mut self, domain: &Domain, env: &mut Env) -> Vec<(Sketch, Option<SlotId>)> {
        let items = match domain {
            Domain::Colours(set) => match self.listed(*set) {
                Some(values) => values.iter().cloned().map(Sketch::Exact).collect(),
                None => vec![self.risk()],
            },
            Domain::Range(low, high) => match (self.value(low, env), self.value(high, env)) {
                (Sketch::Exact(Value::Int(low)), Sketch::Exact(Value::Int(high)))
                    if high.saturating_sub(low) < MOST_ITEMS as i64 =>
                {
                    (low..=high).map(|number| Sketch::Exact(Value::Int(number))).collect()
                }
                _ => vec![Sketch::Any],
            },
            Domain::Items(items) => match self.sketch(items, env) {
                Sketch::Held(place) => {
                    return self
                        .lowered
                        .slots_of(place)
                        .map(|slot| (self.token_in(place, slot), Some(slot)))
                        .collect();
                }
                other => other.items(),
            },
        };
        items.into_iter().map(|item| (item, None)).collect()
    }

    fn token_in(&self, place: PlaceId, slot: SlotId) -> Sketch {
        match (
            &self.lowered.slots[slot],
            &self.net.colour_sets[self.net.places[place].colours].colours,
        ) {
            (Slot::Counter(_, colour), _) => Sketch::Exact(colour.clone()),
            (Slot::Part(..), Colours::Sum(variants)) => {
                let variant = &variants[slot.index() - self.lowered.places[place].start];
                Sketch::Compound(
                    Shape::Constructor(variant.constructor),
                    vec![Sketch::Any; variant.arguments.len()],
                )
            }
            (Slot::Part(_, key), Colours::Product(shape, parts)) => {
                let mut items = Vec::from_iter(key.iter().cloned().map(Sketch::Exact));
                items.resize(parts.len(), Sketch::Any);
                Sketch::Compound(*shape, items)
            }
            _ => Sketch::Any,
        }
    }

    /// A slot is not read if its tokens miss the pattern, or surely add nothing and cannot fail.
    fn fold(
        &mut self,
        fold: Fold,
        pattern: &net::Pattern,
        domain: &Domain,
        body: &Expr,
        env: &mut Env,
    ) -> Sketch {
        let neutral = match fold {
            Fold::Forall | Fold::Exists => Sketch::Exact(Value::Bool(fold == Fold::Forall)),
            Fold::Sum => Sketch::Exact(Value::Int(0)),
            Fold::Union | Fold::Concat => Sketch::Items(Vec::new()),
        };
        let collects = matches!(fold, Fold::Union | Fold::Concat);
        let mut collected = Vec::new();
        let mut is_neutral = true;
        for (item, slot) in self.domain(domain, env) {
            if env.bind(pattern, &item) == Likelihood::Never {
                continue;
            }
            let risks = self.risks;
            let term = self.value(body, env);
            let adds_nothing = if collects { term.items().is_empty() } else { term == neutral };
            if !adds_nothing || self.risks > risks {
                self.slots.extend(slot);
            }
            is_neutral &= adds_nothing;
            if collects {
                collected.extend(term.items());
            }
        }
        if is_neutral {
            return neutral;
        }
        // Sums and counts of tokens can overflow.
        self.risks += u32::from(matches!(fold, Fold::Sum | Fold::Union));
        if collects { Sketch::Items(collected) } else { Sketch::Any }
    }
}
