//! Expressions and patterns in the form that the machine runs.

use net::{
    Binding, Callee, ColourId, Domain, Expr, ExprKind, Fold, Op, Pattern, PlaceId, Shape, Value,
    VarId,
};

use super::World;
use crate::lower::interned::{Head, Recent, Word};

/// An [`Expr`] with words for its constants, and positions in a frame for its variables.
pub(super) enum Code {
    Const(Word),
    Var(usize),
    Apply(Op, Box<[Code]>),
    /// Of a value that no equation rewrites.
    Build(Head, Box<[Code]>),
    /// Of a function, or of a constructor that has equations.
    Call(Callee, Box<[Code]>),
    Repeat(Callee, Box<[Code; 2]>),
    /// `||` if the value that settles it is true, or else `&&`.
    Until(bool, Box<[Code]>),
    If(Box<[Code; 3]>),
    Match(Box<Code>, Box<[Case]>),
    Fold(Fold, Box<Loop>),
    Tokens(PlaceId),
    /// Whether the firing at hand gives these values to its variables.
    Fired(Box<[(usize, Code)]>),
    Before(Box<Code>),
    /// Left to the plain evaluator.
    Unknown,
}

/// An arm of a `match`, or a rule of a function.
pub(super) struct Case {
    pub patterns: Box<[Template]>,
    pub guard: Option<Code>,
    pub body: Code,
}

pub(super) struct Loop {
    pub source: Source,
    pub template: Template,
    pub body: Code,
}

/// A [`Domain`].
pub(super) enum Source {
    Colours(ColourId),
    Range(Code, Code),
    Items(Code),
}

/// A [`Pattern`].
pub(super) enum Template {
    Any,
    Bind(usize),
    /// The value that the variable has already.
    Same(usize),
    Const(Word),
    Compound(Head, Box<[Template]>),
    Cons(Box<[Template; 2]>),
    Within(ColourId, Box<Template>),
    Alternatives(Box<[Template]>),
}

/// Compiles the expressions that share a frame.
pub(super) struct Translator<'t> {
    pub world: World<'t>,
    recent: &'t mut Recent,
    /// The variables that the frame must have room for.
    pub width: usize,
}

impl<'t> Translator<'t> {
    pub(super) fn new(world: World<'t>, recent: &'t mut Recent) -> Self {
        Translator { world, recent, width: 0 }
    }

    pub(super) fn word(&mut self, value: &Value) -> Option<Word> {
        self.world.contents.values.import(value, self.recent)
    }

    pub(super) fn variable(&mut self, var: VarId) -> usize {
        self.width = self.width.max(var.index() + 1);
        var.index()
    }

    /// The frame for all that was compiled so far, with the values of a binding.
    pub(super) fn frame(&mut self, binding: &Binding) -> Option<Vec<Word>> {
        let mut frame = vec![Word::NONE; self.width];
        for (cell, var) in frame.iter_mut().zip(0..) {
            if let Some(value) = binding.get(VarId::new(var)) {
                *cell = self.word(value)?;
            }
        }
        Some(frame)
    }

    fn all(&mut self, exprs: &[Expr]) -> Option<Box<[Code]>> {
        let mut all = Vec::with_capacity(exprs.len());
        for expr in exprs {
            all.push(self.code(expr)?);
        }
        Some(all.into())
    }

    pub(super) fn code(&mut self, expr: &Expr) -> Option<Code> {
        Some(match &expr.kind {
            ExprKind::Const(value) => Code::Const(self.word(value)?),
            ExprKind::Var(var) => Code::Var(self.variable(*var)),
            ExprKind::Apply(op, operands) => Code::Apply(*op, self.all(operands)?),
            ExprKind::Build(Shape::Constructor(id), items)
                if !self.world.net.constructors[*id].equations.is_empty() =>
            {
                Code::Call(Callee::Constructor(*id), self.all(items)?)
            }
            ExprKind::Build(shape, items) if items.is_empty() => {
                Code::Const(self.word(&Value::compound(*shape, Vec::new()))?)
            }
            ExprKind::Build(shape, items) => Code::Build(Head::of(*shape), self.all(items)?),
            ExprKind::Call(function, arguments) => {
                Code::Call(Callee::Function(*function), self.all(arguments)?)
            }
            ExprKind::Repeat(callee, parts) => {
                Code::Repeat(*callee, self.all(&parts[..])?.try_into().ok()?)
            }
            ExprKind::And(all) => Code::Until(false, self.all(all)?),
            ExprKind::Or(all) => Code::Until(true, self.all(all)?),
            ExprKind::Implies(sides) => Code::If(Box::new([
                self.code(&sides[0])?,
                self.code(&sides[1])?,
                Code::Const(Word::TRUE),
            ])),
            ExprKind::If(parts) => Code::If(self.all(&parts[..])?.try_into().ok()?),
            ExprKind::Match(subject, arms) => {
                let mut cases = Vec::new();
                for arm in arms {
                    cases.push(self.case(
                        std::slice::from_ref(&arm.pattern),
                        &arm.guard,
                        &arm.body,
                    )?);
                }
                Code::Match(Box::new(self.code(subject)?), cases.into())
            }
            ExprKind::Fold { fold, pattern, domain, body } => {
                let source = self.source(domain)?;
                let template = self.template(pattern)?;
                Code::Fold(*fold, Box::new(Loop { source, template, body: self.code(body)? }))
            }
            ExprKind::Tokens(place) => Code::Tokens(*place),
            ExprKind::Fired(selector) => {
                let mut fixed = Vec::new();
                for (var, value) in &selector.fixed {
                    fixed.push((var.index(), self.code(value)?));
                }
                Code::Fired(fixed.into())
            }
            ExprKind::Before(inner) => Code::Before(Box::new(self.code(inner)?)),
            ExprKind::Enabled(_) | ExprKind::Deadlock | ExprKind::Initial => Code::Unknown,
        })
    }

    pub(super) fn case(
        &mut self,
        patterns: &[Pattern],
        guard: &Option<Expr>,
        body: &Expr,
    ) -> Option<Case> {
        let mut templates = Vec::new();
        for pattern in patterns {
            templates.push(self.template(pattern)?);
        }
        let guard = match guard {
            Some(guard) => Some(self.code(guard)?),
            None => None,
        };
        Some(Case { patterns: templates.into(), guard, body: self.code(body)? })
    }

    pub(super) fn source(&mut self, domain: &Domain) -> Option<Source> {
        Some(match domain {
            Domain::Colours(set) => Source::Colours(*set),
            Domain::Range(low, high) => Source::Range(self.code(low)?, self.code(high)?),
            Domain::Items(items) => Source::Items(self.code(items)?),
        })
    }

    /// As in the plain evaluator, only the outermost parts of a pattern test for membership.
    fn template(&mut self, pattern: &Pattern) -> Option<Template> {
        match pattern {
            Pattern::Within(set, inner) => {
                Some(Template::Within(*set, Box::new(self.template(inner)?)))
            }
            _ => self.form(pattern, &mut |_| false),
        }
    }

    /// `is_bound` is asked of each variable from left to right, and says whether it has its value by then.
    pub(super) fn form(
        &mut self,
        pattern: &Pattern,
        is_bound: &mut dyn FnMut(VarId) -> bool,
    ) -> Option<Template> {
        let mut each = |parts: &[Pattern]| {
            let mut all = Vec::new();
            for part in parts {
                all.push(self.form(part, is_bound)?);
            }
            Some(all.into_boxed_slice())
        };
        Some(match pattern {
            Pattern::Compound(shape, parts) => Template::Compound(Head::of(*shape), each(parts)?),
            Pattern::Cons(parts) => Template::Cons(each(&parts[..])?.try_into().ok()?),
            Pattern::Alternatives(all) => Template::Alternatives(each(all)?),
            Pattern::Any => Template::Any,
            Pattern::Var(var) if is_bound(*var) => Template::Same(self.variable(*var)),
            Pattern::Var(var) => Template::Bind(self.variable(*var)),
            Pattern::Const(value) => Template::Const(self.word(value)?),
            Pattern::Within(_, inner) => self.form(inner, is_bound)?,
        })
    }
}
