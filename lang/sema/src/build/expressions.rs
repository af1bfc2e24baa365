//! Translates expressions, patterns and functions, folding what is constant.

use net::{
    Arm, Binding, Callee, Domain, Evaluator, Expr, ExprKind, Function, FunctionId, Marking, Op,
    Origin, Pattern, Rule, Shape, Value,
};

use super::{Builder, Frame, Member, Slot};
use crate::definition::{Form, Signature};
use crate::hir::{self, Body, Use};
use crate::{DefId, DefKind, Location};

const MAX_REPEATS: i64 = 10_000;

pub(super) fn truth(expr: &Expr) -> Option<bool> {
    if let ExprKind::Const(Value::Bool(truth)) = expr.kind { Some(truth) } else { None }
}

impl Builder<'_> {
    pub(super) fn function(&mut self, member: Member) -> Option<FunctionId> {
        if let Some(known) = self.functions.get(&member) {
            return Some(*known);
        }
        let definition = self.program.definition(member.0);
        let at = self.program.location(member.0);
        let Body::Rules(rules) = &definition.body else {
            return self.fail(
                "E0207",
                at,
                format!("expected a function, but `{}` is a constructor", definition.name),
            );
        };
        let id =
            self.net.functions.push(Function { name: definition.name.clone(), rules: Vec::new() });
        self.functions.insert(member, id);
        self.unfinished_functions.insert(id);
        // A function that fails to translate stays unfinished, and so is never run.
        self.net.functions[id].rules = self.deeper(at, |this| this.rules(rules, member))?;
        self.unfinished_functions.remove(&id);
        Some(id)
    }

    pub(super) fn rules(&mut self, rules: &[hir::Rule], (id, scope): Member) -> Option<Vec<Rule>> {
        rules.iter().map(|rule| self.rule(rule, &mut Frame::new(id.file, scope))).collect()
    }

    fn rule(&mut self, rule: &hir::Rule, frame: &mut Frame) -> Option<Rule> {
        Some(Rule {
            patterns: rule
                .patterns
                .iter()
                .map(|pattern| self.pattern(pattern, frame))
                .collect::<Option<_>>()?,
            guard: match &rule.guard {
                Some(guard) => Some(self.expr(guard, frame)?),
                None => None,
            },
            body: self.expr(&rule.body, frame)?,
        })
    }

    /// Gives the pattern's names new variables.
    pub(super) fn pattern(&mut self, pattern: &hir::Pattern, frame: &mut Frame) -> Option<Pattern> {
        for local in pattern.locals() {
            frame.variable(local);
        }
        self.part(pattern, frame)
    }

    fn parts(&mut self, patterns: &[hir::Pattern], frame: &Frame) -> Option<Vec<Pattern>> {
        patterns.iter().map(|pattern| self.part(pattern, frame)).collect()
    }

    /// A pattern whose names have their variables.
    pub(super) fn part(&mut self, pattern: &hir::Pattern, frame: &Frame) -> Option<Pattern> {
        Some(match pattern {
            hir::Pattern::Any => Pattern::Any,
            hir::Pattern::Local(local) => match frame.locals.get(local)? {
                Slot::Variable(var) => Pattern::Var(*var),
                Slot::Known(value) => Pattern::Const(value.clone()),
            },
            hir::Pattern::Alternatives(all) => Pattern::Alternatives(self.parts(all, frame)?),
            hir::Pattern::Const(value) => Pattern::Const(value.clone()),
            hir::Pattern::Compound(shape, parts) => {
                compound(self.shape(*shape), self.parts(parts, frame)?)
            }
            hir::Pattern::Cons(parts) => {
                Pattern::Cons(self.parts(&parts[..], frame)?.try_into().ok()?)
            }
            hir::Pattern::Repeat(id, times, inner) => {
                let count = self.natural(times, frame, "a number of repeats")?;
                if count > MAX_REPEATS {
                    return self.fail(
                        "E0105",
                        frame.at(times.span),
                        format!("a pattern can repeat at most {MAX_REPEATS} times"),
                    );
                }
                let shape = Shape::Constructor(self.constructor_id(*id));
                (0..count).fold(self.part(inner, frame)?, |inner, _| compound(shape, vec![inner]))
            }
            hir::Pattern::Within(ty, span, inner) => Pattern::Within(
                self.colours(ty, frame.at(*span))?,
                Box::new(self.part(inner, frame)?),
            ),
        })
    }

    fn shape(&self, shape: hir::Shape) -> Shape {
        match shape {
            hir::Shape::Tuple => Shape::Tuple,
            hir::Shape::List => Shape::List,
            hir::Shape::Set => Shape::Set,
            hir::Shape::Record(id) => Shape::Record(self.data.records[&id]),
            hir::Shape::Constructor(id) => Shape::Constructor(self.constructor_id(id)),
        }
    }

    fn exprs(&mut self, exprs: &[hir::Expr], frame: &mut Frame) -> Option<Vec<Expr>> {
        exprs.iter().map(|expr| self.expr(expr, frame)).collect()
    }

    pub(super) fn expr(&mut self, expr: &hir::Expr, frame: &mut Frame) -> Option<Expr> {
        use hir::ExprKind as Checked;
        let at = frame.at(expr.span);
        let origin = self.origin(at);
        let kind = match &expr.kind {
            Checked::Error => return None,
            Checked::Const(value) => ExprKind::Const(value.clone()),
            Checked::Local(local) => match frame.locals.get(local) {
                Some(Slot::Variable(var)) => ExprKind::Var(*var),
                Some(Slot::Known(value)) => ExprKind::Const(value.clone()),
                // A `_` in a cluster.
                None => ExprKind::Var(frame.variable(*local)),
            },
            Checked::Apply(Op::Between, operands) => {
                let operands = self.exprs(operands, frame)?.try_into().ok()?;
                self.range_test(operands, frame, origin)
            }
            Checked::Apply(op, operands) => {
                let operands = self.exprs(operands, frame)?;
                return Some(self.folded(Expr::apply(*op, operands, origin)));
            }
            Checked::OnColours(op, ty, operands) => {
                let ty = &self.program.file(frame.file).inferred[ty.0];
                let colours = match op(net::ColourId::new(0)) {
                    Op::IsMember(_) => self.colours(ty, at)?,
                    Op::All(_) => self.finite_colours(ty, at, "`all` has no meaning")?,
                    _ => self.finite_colours(ty, at, "there is nowhere to wrap round")?,
                };
                ExprKind::Apply(op(colours), self.exprs(operands, frame)?)
            }
            Checked::Build(shape, items) => return self.compound(*shape, items, frame, origin),
            Checked::Use(path, usage) => return self.member_use(path, usage, frame, origin),
            Checked::Repeat(id, operands) => ExprKind::Repeat(
                self.callee(*id, frame)?,
                self.exprs(&operands[..], frame)?.try_into().ok()?,
            ),
            Checked::And(all) => self.connective(all, false, ExprKind::And, frame)?,
            Checked::Or(all) => self.connective(all, true, ExprKind::Or, frame)?,
            Checked::Implies(sides) => match self.expr(&sides[0], frame)? {
                premise if truth(&premise) == Some(false) => ExprKind::Const(Value::Bool(true)),
                premise => ExprKind::Implies(Box::new([premise, self.expr(&sides[1], frame)?])),
            },
            Checked::If(parts) => {
                let condition = self.expr(&parts[0], frame)?;
                match truth(&condition) {
                    Some(truth) => return self.expr(&parts[if truth { 1 } else { 2 }], frame),
                    None => ExprKind::If(Box::new([
                        condition,
                        self.expr(&parts[1], frame)?,
                        self.expr(&parts[2], frame)?,
                    ])),
                }
            }
            Checked::Match(subject, rules) => {
                let subject = Box::new(self.expr(subject, frame)?);
                let arm = |rule| {
                    let Rule { mut patterns, guard, body } = self.rule(rule, frame)?;
                    Some(Arm { pattern: patterns.pop()?, guard, body })
                };
                ExprKind::Match(subject, rules.iter().map(arm).collect::<Option<_>>()?)
            }
            Checked::Fold(fold, binder, body) => ExprKind::Fold {
                fold: *fold,
                domain: Box::new(self.domain(&binder.domain, frame)?),
                pattern: self.pattern(&binder.pattern, frame)?,
                body: Box::new(self.expr(body, frame)?),
            },
            Checked::Deadlock => ExprKind::Deadlock,
            Checked::Initial => ExprKind::Initial,
            Checked::Before(inner) => ExprKind::Before(Box::new(self.expr(inner, frame)?)),
            Checked::Assignment { indexes, path, value } => {
                let indexes = self.exprs(indexes, frame)?;
                let path = self.exprs(path, frame)?;
                return Some(Expr::assignment(indexes, path, self.expr(value, frame)?, origin));
            }
            Checked::Quantity(_) | Checked::Measure(_) => {
                self.report("E0411", at, "a figure of the Markov chain cannot stand here").help(
                    "only arithmetic, comparisons, connectives, `if`, `sum` and quantifiers may enclose one",
                );
                return None;
            }
            Checked::Prefix(..) | Checked::Infix(..) => {
                self.report(
                    "E0310",
                    at,
                    "a temporal operator cannot stand inside this kind of expression",
                )
                .help("only `!`, `&&`, `||`, `=>`, `<=>`, `forall` and `exists` may enclose one");
                return None;
            }
        };
        Some(Expr::new(kind, origin))
    }

    /// `value in low..high`, which evaluates `high` only if `value` is not below `low`. A variable
    /// that has too many values to try gets the form that binds it.
    fn range_test(
        &self,
        [value, low, high]: [Expr; 3],
        frame: &mut Frame,
        origin: Origin,
    ) -> ExprKind {
        let apply = |op, operands| Expr::apply(op, operands, origin);
        if matches!(value.kind, ExprKind::Var(var) if frame.unlisted.contains(&var)) {
            if !self.net.may_fail(&high) {
                return ExprKind::Apply(Op::Between, vec![value, low, high]);
            }
            let from_low = apply(Op::GreaterOrEqual, vec![value.clone(), low.clone()]);
            return ExprKind::And(vec![from_low, apply(Op::Between, vec![value, low, high])]);
        }
        let var = frame.fresh();
        let within = |op, end| apply(op, vec![Expr::new(ExprKind::Var(var), value.origin), end]);
        let tests = vec![within(Op::GreaterOrEqual, low), within(Op::LessOrEqual, high)];
        let body = Expr::new(ExprKind::And(tests), origin);
        ExprKind::Match(
            Box::new(value),
            vec![Arm { pattern: Pattern::Var(var), guard: None, body }],
        )
    }

    /// Stops at an operand that settles the result, since those after it may name instances that
    /// exist only when it does not.
    fn connective(
        &mut self,
        all: &[hir::Expr],
        settles: bool,
        make: fn(Vec<Expr>) -> ExprKind,
        frame: &mut Frame,
    ) -> Option<ExprKind> {
        let mut operands = Vec::new();
        for operand in all {
            if truth(operands.push_mut(self.expr(operand, frame)?)) == Some(settles) {
                break;
            }
        }
        let known: Option<Vec<_>> = operands.iter().map(truth).collect();
        if let Some(known) = known
            && let Some(last) = known.last()
        {
            return Some(ExprKind::Const(Value::Bool(*last)));
        }
        Some(make(operands))
    }

    /// The value of an operation on constants. One that fails is left to fail when it is reached.
    fn folded(&self, expr: Expr) -> Expr {
        let (ExprKind::Apply(_, operands) | ExprKind::Build(_, operands)) = &expr.kind else {
            return expr;
        };
        let is_constant = |operand: &Expr| matches!(operand.kind, ExprKind::Const(_));
        if self.data.unfinished_equations > 0 || !operands.iter().all(is_constant) {
            return expr;
        }
        match Evaluator::new(&self.net, &Marking::new(), &|| false)
            .eval(&expr, &mut Binding::default())
        {
            Ok(value) => Expr::constant(value, expr.origin),
            Err(_) => expr,
        }
    }

    fn compound(
        &mut self,
        shape: hir::Shape,
        items: &[hir::Expr],
        frame: &mut Frame,
        origin: Origin,
    ) -> Option<Expr> {
        let built =
            Expr::new(ExprKind::Build(self.shape(shape), self.exprs(items, frame)?), origin);
        let hir::Shape::Constructor(id) = shape else { return Some(self.folded(built)) };
        self.constructor(id)?;
        let built = self.folded(built);
        if let ExprKind::Const(value) = &built.kind {
            self.check_index(id, value, self.place_of(origin));
        }
        Some(built)
    }

    /// Warns of `ph(7)` among five philosophers, which a property would otherwise just never see.
    fn check_index(&mut self, constructor: DefId, value: &Value, at: Location) -> Option<()> {
        let Signature::Callable { result: ty @ crate::ty::Ty::Data(name, _), .. } =
            &*self.program.definition(constructor).signature
        else {
            return None;
        };
        let is_index = matches!(
            *self.program.definition(name.def).signature,
            Signature::Type { form: Form::Index, .. }
        );
        if !is_index || self.level != 0 {
            return None;
        }
        let colours = self.colours(ty, at)?;
        if !self.run(|evaluator| evaluator.is_member(colours, value))? {
            self.report(
                "W0005",
                at,
                format!("{} is outside `{ty}`, so no token can equal it", self.net.show(value)),
            );
        }
        Some(())
    }

    fn callee(&mut self, id: DefId, frame: &Frame) -> Option<Callee> {
        match self.program.definition(id).kind {
            DefKind::Constructor => self.constructor(id).map(Callee::Constructor),
            _ => self.function(self.member(id, frame.scope)).map(Callee::Function),
        }
    }

    pub(super) fn domain(&mut self, domain: &hir::Domain, frame: &mut Frame) -> Option<Domain> {
        Some(match domain {
            hir::Domain::Colours(ty, span) => Domain::Colours(self.finite_colours(
                ty,
                frame.at(*span),
                "nothing can range over it",
            )?),
            hir::Domain::Range([low, high]) => {
                Domain::Range(self.expr(low, frame)?, self.expr(high, frame)?)
            }
            hir::Domain::Items(items) => Domain::Items(self.expr(items, frame)?),
        })
    }

    fn member_use(
        &mut self,
        path: &hir::Path,
        usage: &Use,
        frame: &mut Frame,
        origin: Origin,
    ) -> Option<Expr> {
        let choice = self.choice(path, frame)?;
        let id = path.target();
        self.select(&choice, origin, &mut |this, scope| {
            let member = this.member(id, scope);
            let kind = match usage {
                Use::Value => ExprKind::Const(this.constant(member)?),
                Use::Call(arguments) => {
                    ExprKind::Call(this.function(member)?, this.exprs(arguments, frame)?)
                }
                Use::Tokens => ExprKind::Tokens(this.place(member)?),
                Use::Cell(indexes) => {
                    return Some(Expr::cell(
                        this.place(member)?,
                        this.exprs(indexes, frame)?,
                        origin,
                    ));
                }
                Use::Enabled(arguments) | Use::Fired(arguments) => {
                    let ask =
                        if let Use::Fired(_) = usage { ExprKind::Fired } else { ExprKind::Enabled };
                    return this.about_firings(ask, member, path, arguments, frame, origin);
                }
            };
            Some(Expr::new(kind, origin))
        })
    }
}

/// A pattern of constants is a constant, which is quicker to compare.
fn compound(shape: Shape, parts: Vec<Pattern>) -> Pattern {
    let constant =
        |part: &Pattern| if let Pattern::Const(value) = part { Some(value.clone()) } else { None };
    match parts.iter().map(constant).collect() {
        Some(values) => Pattern::Const(Value::compound(shape, values)),
        None => Pattern::Compound(shape, parts),
    }
}
