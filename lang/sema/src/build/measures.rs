//! Measures. What depends on no figure of the Markov chain is evaluated, loops are expanded, and
//! other measures are written out. What is left is arithmetic on one variable for each figure.

use net::{
    Binding, Expr, ExprKind, Fold, Measure, Op, Origin, Quantity, Question, RealOp, Reward, Value,
    VarId,
};
use rustc_hash::FxHashMap;

use super::expressions::truth;
use super::{Builder, Frame, Member};
use crate::Location;
use crate::hir::{self, Body, ExprKind as Checked};

/// How many of the transitions without a rate an error names.
const MAX_NAMED: usize = 8;

/// Whether an operation may be applied to figures.
fn is_for_figures(op: Op) -> bool {
    use Op::*;
    matches!(op, Real(_) | Not | Min | Max | Equal | NotEqual)
        || matches!(op, Less | LessOrEqual | Greater | GreaterOrEqual)
}

fn is_constant(expr: &Expr) -> bool {
    matches!(expr.kind, ExprKind::Const(_))
}

/// Beside figures, integers are reals.
fn as_real(expr: Expr) -> Expr {
    match &expr.kind {
        ExprKind::Const(number @ Value::Int(_)) => {
            let real = RealOp::From.apply(std::slice::from_ref(number));
            real.map_or(expr.clone(), |real| Expr::constant(real, expr.origin))
        }
        _ => expr,
    }
}

impl Builder<'_> {
    pub(super) fn declared_measure(
        &mut self,
        member @ (id, scope): Member,
        value: &hir::Expr,
        is_condition: bool,
    ) -> Option<Measure> {
        self.derivatives.begin(self.full_name(member));
        self.measure(value, is_condition, &mut Frame::new(id.file, scope))
    }

    pub(super) fn measure(
        &mut self,
        value: &hir::Expr,
        is_condition: bool,
        frame: &mut Frame,
    ) -> Option<Measure> {
        let mut quantities = Vec::new();
        let value = as_real(self.over_figures(value, frame, &mut quantities)?);
        Some(Measure { value, is_condition, quantities })
    }

    /// Translates a part of a measure, and adds the figures in it to `found`.
    fn over_figures(
        &mut self,
        expr: &hir::Expr,
        frame: &mut Frame,
        found: &mut Vec<Quantity>,
    ) -> Option<Expr> {
        let at = frame.at(expr.span);
        let origin = self.origin(at);
        self.spend(1, at)?;
        let kind = match &expr.kind {
            Checked::Quantity(quantity) => {
                let quantity = self.quantity(quantity, found.len(), frame, at)?;
                found.push(quantity);
                ExprKind::Var(VarId::new(found.len() - 1))
            }
            Checked::Measure(id) => {
                let Body::Measure { value, .. } = &self.program.definition(*id).body else {
                    return None;
                };
                let frame = &mut Frame::new(id.file, self.member(*id, frame.scope).1);
                return self.deeper(at, |this| this.over_figures(value, frame, found));
            }
            Checked::Apply(Op::Real(RealOp::Sum), _) | Checked::Fold(Fold::Sum, ..) => {
                let mut terms = Vec::new();
                self.terms(expr, frame, found, &mut terms)?;
                let is_real = matches!(expr.kind, Checked::Apply(..));
                if !is_real && terms.iter().all(is_constant) {
                    return self.on_figures(Op::Add, terms, origin);
                }
                return self.total(terms, origin);
            }
            Checked::Apply(op, operands) if is_for_figures(*op) => {
                let operands = operands.iter().map(|each| self.over_figures(each, frame, found));
                let operands = operands.collect::<Option<_>>()?;
                return self.on_figures(*op, operands, origin);
            }
            Checked::And(all) | Checked::Or(all) => {
                let operands = all.iter().map(|each| (each, frame.clone())).collect();
                self.connected(matches!(expr.kind, Checked::Or(_)), operands, found)?
            }
            Checked::Fold(fold @ (Fold::Forall | Fold::Exists), binder, body) => {
                let copies = self.expand(binder, frame, at)?;
                let operands = copies.into_iter().map(|(_, frame)| (&**body, frame)).collect();
                self.connected(*fold == Fold::Exists, operands, found)?
            }
            Checked::Implies(sides) => {
                let premise = self.over_figures(&sides[0], frame, found)?;
                match truth(&premise) {
                    Some(false) => ExprKind::Const(Value::Bool(true)),
                    Some(true) => return self.over_figures(&sides[1], frame, found),
                    None => {
                        let conclusion = self.over_figures(&sides[1], frame, found)?;
                        ExprKind::Implies(Box::new([premise, conclusion]))
                    }
                }
            }
            Checked::If(parts) => return self.choice_of_figures(parts, frame, found, origin),
            _ => ExprKind::Const(self.without_figures(expr, frame)?),
        };
        Some(Expr::new(kind, origin))
    }

    fn without_figures(&mut self, expr: &hir::Expr, frame: &Frame) -> Option<Value> {
        let reported = self.diagnostics.len();
        let value = self.value(expr, frame);
        let at = frame.at(expr.span);
        let mut new = self.diagnostics[reported..].iter_mut();
        if let Some(report) = new.find(|report| report.code == "E0403" && report.at == at) {
            report.message = "a measure must say when it reads the marking".into();
            report.help("put this inside `steady(…)`, `at(T, …)` or `accumulated(T, …)`");
        }
        value
    }

    /// An operation, which is carried out if its operands are known.
    fn on_figures(&mut self, op: Op, mut operands: Vec<Expr>, origin: Origin) -> Option<Expr> {
        if operands.iter().all(is_constant) {
            let known = Expr::apply(op, operands, origin);
            let value = self.run(|evaluator| evaluator.eval(&known, &mut Binding::default()))?;
            return Some(Expr::constant(value, origin));
        }
        if op == Op::Real(RealOp::From) {
            return operands.pop();
        }
        let applied = Expr::apply(op, operands.into_iter().map(as_real).collect(), origin);
        Some(match op {
            Op::Real(RealOp::Floor | RealOp::Ceil) => {
                Expr::apply(Op::Real(RealOp::From), vec![applied], origin)
            }
            _ => applied,
        })
    }

    fn choice_of_figures(
        &mut self,
        [condition, yes, no]: &[hir::Expr; 3],
        frame: &mut Frame,
        found: &mut Vec<Quantity>,
        origin: Origin,
    ) -> Option<Expr> {
        let condition = self.over_figures(condition, frame, found)?;
        if let Some(known) = truth(&condition) {
            return self.over_figures(if known { yes } else { no }, frame, found);
        }
        let yes = as_real(self.over_figures(yes, frame, found)?);
        let no = as_real(self.over_figures(no, frame, found)?);
        if matches!(&yes.kind, ExprKind::Const(value) if value.as_real().is_none()) {
            let message = "a figure of the Markov chain can choose only numbers and conditions";
            return self.fail("E0411", self.place_of(origin), message);
        }
        Some(Expr::new(ExprKind::If(Box::new([condition, yes, no])), origin))
    }

    /// The conjunction or, if `true` is what `settles` it, the disjunction.
    fn connected(
        &mut self,
        settles: bool,
        written: Vec<(&hir::Expr, Frame)>,
        found: &mut Vec<Quantity>,
    ) -> Option<ExprKind> {
        let before = found.len();
        let mut operands = Vec::new();
        for (operand, mut frame) in written {
            let operand = self.over_figures(operand, &mut frame, found)?;
            match truth(&operand) {
                Some(known) if known == settles => {
                    found.truncate(before);
                    return Some(operand.kind);
                }
                Some(_) => {}
                None => operands.push(operand),
            }
        }
        Some(match operands.len() {
            0 => ExprKind::Const(Value::Bool(!settles)),
            _ if settles => ExprKind::Or(operands),
            _ => ExprKind::And(operands),
        })
    }

    /// Adds the terms of a sum of integers, or of the list in a sum of reals.
    fn terms(
        &mut self,
        sum: &hir::Expr,
        frame: &mut Frame,
        found: &mut Vec<Quantity>,
        terms: &mut Vec<Expr>,
    ) -> Option<()> {
        match &sum.kind {
            Checked::Apply(Op::Real(RealOp::Sum), list) => {
                self.terms(&list[0], frame, found, terms)?
            }
            Checked::Fold(Fold::Sum | Fold::Concat, binder, body) => {
                for mut frame in self.rounds(binder, frame, frame.at(sum.span))? {
                    self.terms(body, &mut frame, found, terms)?;
                }
            }
            Checked::Build(hir::Shape::List, items) => {
                for item in items {
                    terms.push(self.over_figures(item, frame, found)?);
                }
            }
            _ => terms.push(self.over_figures(sum, frame, found)?),
        }
        Some(())
    }

    /// A frame for each round of a loop. A token has as many as there are of it.
    fn rounds(&mut self, binder: &hir::Binder, frame: &Frame, at: Location) -> Option<Vec<Frame>> {
        let copies = self.expand(binder, frame, at)?;
        let domain = self.ahead(|this| this.domain(&binder.domain, &mut frame.clone()))?;
        let items = self.run(|evaluator| evaluator.items(&domain, &mut Binding::default()))?;
        let counts = FxHashMap::from_iter(items);
        let mut rounds = Vec::new();
        for (value, frame) in copies {
            let count = u32::try_from(counts[&value]).unwrap_or(u32::MAX) as usize;
            self.spend(count - 1, at)?;
            rounds.extend(std::iter::repeat_n(frame, count));
        }
        Some(rounds)
    }

    /// The sum as a real, in a tree that is no deeper than it must be.
    fn total(&mut self, mut terms: Vec<Expr>, origin: Origin) -> Option<Expr> {
        if terms.len() < 2 {
            return Some(as_real(terms.pop().unwrap_or(Expr::constant(Value::Int(0), origin))));
        }
        let second = terms.split_off(terms.len() / 2);
        let halves = vec![self.total(terms, origin)?, self.total(second, origin)?];
        self.on_figures(Op::Real(RealOp::Add), halves, origin)
    }

    /// The figure that will have this `position` in its measure.
    fn quantity(
        &mut self,
        quantity: &hir::Quantity,
        position: usize,
        frame: &mut Frame,
        at: Location,
    ) -> Option<Quantity> {
        // The variables of one figure have nothing to do with those of another.
        let frame = &mut frame.clone();
        Some(match quantity {
            hir::Quantity::LongRun(reward) => Quantity::LongRun(self.reward(reward, frame)?),
            hir::Quantity::At(time, value) => {
                Quantity::At(self.time(time, frame)?, self.expr(value, frame)?)
            }
            hir::Quantity::Accumulated(time, reward) => {
                Quantity::Accumulated(self.time(time, frame)?, self.reward(reward, frame)?)
            }
            hir::Quantity::Probability { before, goal, within } => Quantity::Probability {
                before: match before {
                    Some(before) => Some(self.expr(before, frame)?),
                    None => None,
                },
                goal: self.expr(goal, frame)?,
                within: match within {
                    Some(time) => Some(self.time(time, frame)?),
                    None => None,
                },
            },
            hir::Quantity::TimeTo(goal) => Quantity::TimeTo(self.expr(goal, frame)?),
            hir::Quantity::Derivative(measure, parameter) => {
                Quantity::Derivative(self.derivative(measure, *parameter, position, frame, at)?)
            }
        })
    }

    fn reward(&mut self, reward: &hir::Reward, frame: &mut Frame) -> Option<Reward> {
        let firings = match reward {
            hir::Reward::Marking(earned) => {
                return Some(Reward::Marking(self.expr(earned, frame)?));
            }
            hir::Reward::Firings(firings) => firings,
        };
        let mut selector = self.selector(firings, frame)?;
        for (_, value) in &mut selector.fixed {
            self.require_constant(value)?;
            let known = self.run(|evaluator| evaluator.eval(value, &mut Binding::default()))?;
            value.kind = ExprKind::Const(known);
        }
        Some(Reward::Firings(vec![selector]))
    }

    fn time(&mut self, time: &hir::Expr, frame: &Frame) -> Option<f64> {
        let number = self.value(time, frame)?.as_real()?;
        if number < 0.0 {
            let message = format!("a time cannot be negative, but this is {number}");
            return self.fail("E0404", frame.at(time.span), message);
        }
        Some(number)
    }

    /// Reports at the first measure, if there is one, why the net makes no Markov chain.
    pub(super) fn require_markov_chain(&mut self) {
        let mut properties = self.net.properties.iter();
        let first = properties.find(|each| matches!(each.question, Question::Measure(_)));
        let Some(at) = first.map(|measure| self.place_of(measure.origin)) else { return };
        let all = self.transitions.all.iter();
        let untimed = Vec::from_iter(all.filter(|each| each.id.is_some() && each.timed.is_empty()));
        if !untimed.is_empty() {
            let named = &untimed[..untimed.len().min(MAX_NAMED)];
            let mut names = Vec::from_iter(named.iter().map(|each| format!("`{}`", each.name)));
            let places = Vec::from_iter(named.iter().map(|each| each.at));
            if untimed.len() > named.len() {
                names.push(format!("{} more", untimed.len() - named.len()));
            }
            let last = names.pop().unwrap_or_default();
            let lacking = match names.len() {
                0 => format!("{last} has"),
                _ => format!("{} and {last} have", names.join(", ")),
            };
            let is_foreign = places.iter().any(|at| self.program.file(at.file).is_foreign());
            let report = self.report(
                "E0414",
                at,
                format!(
                    "a measure needs a rate or a weight on every transition, but {lacking} neither"
                ),
            );
            for place in places {
                report.label(place, "this has no rate or weight");
            }
            report.help(if is_foreign {
                "an imported transition has one only if its file makes it exponential or immediate; fixed and other delays cannot be measured"
            } else {
                "write `rate e` before the `{` of one that takes time, and `weight e` for one that takes none"
            });
        } else if self.net.starts.is_some() {
            self.report(
                "E0414",
                at,
                "a measure needs one initial marking, but `any` leaves it open",
            )
            .help("let transitions with weights make the choice");
        }
    }
}
