//! Expressions and patterns, with all names resolved.

use crate::{
    ColourId, ConstructorId, FunctionId, Multiset, Op, Origin, PlaceId, Shape, TransitionId, Value,
    VarId,
};

/// A term to evaluate, with the origin that its faults point to.
#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub origin: Origin,
}

/// The forms of an expression. `And`, `Or`, `Implies`, `If` and `Match` evaluate only what they need.
#[derive(Clone, Debug)]
pub enum ExprKind {
    Const(Value),
    Var(VarId),
    /// A strict built-in operation.
    Apply(Op, Vec<Expr>),
    Build(Shape, Vec<Expr>),
    Call(FunctionId, Vec<Expr>),
    /// `f^times(argument)`, with the operands in that order.
    Repeat(Callee, Box<[Expr; 2]>),
    And(Vec<Expr>),
    Or(Vec<Expr>),
    Implies(Box<[Expr; 2]>),
    If(Box<[Expr; 3]>),
    Match(Box<Expr>, Vec<Arm>),
    Fold {
        fold: Fold,
        pattern: Pattern,
        domain: Box<Domain>,
        body: Box<Expr>,
    },
    /// The multiset that a place holds.
    Tokens(PlaceId),
    Enabled(Selector),
    Deadlock,
    Initial,
    /// Whether such a firing led to this marking.
    Fired(Selector),
    /// The value in the marking before the firing that led to this one.
    Before(Box<Expr>),
}

/// What [`ExprKind::Repeat`] applies again and again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Callee {
    Function(FunctionId),
    Constructor(ConstructorId),
}

/// How a loop combines the values of its body. Items that miss the pattern are skipped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Fold {
    Forall,
    Exists,
    Sum,
    /// The body is a multiset.
    Union,
    /// The body is a list.
    Concat,
}

/// What a loop runs over.
#[derive(Clone, Debug)]
pub enum Domain {
    Colours(ColourId),
    /// Both ends included.
    Range(Expr, Expr),
    /// A list, a set or a multiset.
    Items(Expr),
}

/// One case of a `match`. The first whose pattern and guard hold is taken.
#[derive(Clone, Debug)]
pub struct Arm {
    pub pattern: Pattern,
    pub guard: Option<Expr>,
    pub body: Expr,
}

/// A rewrite rule of a function, or an equation between generators.
#[derive(Clone, Debug)]
pub struct Rule {
    pub patterns: Vec<Pattern>,
    pub guard: Option<Expr>,
    pub body: Expr,
}

/// The bindings of a transition that give some of its variables the stated values.
#[derive(Clone, Debug)]
pub struct Selector {
    pub transition: TransitionId,
    pub fixed: Vec<(VarId, Expr)>,
}

/// A form that values are matched against, which binds variables to their parts.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Pattern {
    Any,
    Var(VarId),
    Const(Value),
    Compound(Shape, Vec<Pattern>),
    Cons(Box<[Pattern; 2]>),
    /// Matches only members of the colour set.
    Within(ColourId, Box<Pattern>),
    /// The first that fits. All bind the same variables.
    Alternatives(Vec<Pattern>),
}

impl Expr {
    /// An expression of any form, whose faults point to `origin`.
    pub fn new(kind: ExprKind, origin: Origin) -> Expr {
        Expr { kind, origin }
    }

    /// The expression that always has this value.
    pub fn constant(value: Value, origin: Origin) -> Expr {
        Expr::new(ExprKind::Const(value), origin)
    }

    /// A built-in operation on the operands.
    pub fn apply(op: Op, operands: Vec<Expr>, origin: Origin) -> Expr {
        Expr::new(ExprKind::Apply(op, operands), origin)
    }

    /// The multiset of `count` plain tokens.
    pub fn plain_tokens(count: i64, origin: Origin) -> Expr {
        Expr::constant(Value::Multiset(Multiset::repeat(Value::Unit, count)), origin)
    }

    /// `#P + #Q + …`.
    pub fn tokens_in(places: impl IntoIterator<Item = PlaceId>, origin: Origin) -> Expr {
        let size =
            |place| Expr::apply(Op::Size, vec![Expr::new(ExprKind::Tokens(place), origin)], origin);
        Expr::apply(Op::Add, places.into_iter().map(size).collect(), origin)
    }

    /// `enabled(t)`.
    pub fn enabled(transition: TransitionId, origin: Origin) -> Expr {
        Expr::new(ExprKind::Enabled(Selector { transition, fixed: Vec::new() }), origin)
    }

    /// `!deadlock`.
    pub fn no_deadlock(origin: Origin) -> Expr {
        Expr::apply(Op::Not, vec![Expr::new(ExprKind::Deadlock, origin)], origin)
    }

    /// This integer, compared by `op` with a number.
    pub fn compared(self, op: Op, number: i64) -> Expr {
        let origin = self.origin;
        Expr::apply(op, vec![self, Expr::constant(Value::Int(number), origin)], origin)
    }

    /// The direct subexpressions.
    pub fn children(&self) -> Vec<&Expr> {
        use ExprKind::*;
        match &self.kind {
            Const(_) | Var(_) | Tokens(_) | Deadlock | Initial => Vec::new(),
            Apply(_, all) | Build(_, all) | Call(_, all) | And(all) | Or(all) => {
                all.iter().collect()
            }
            Repeat(_, pair) | Implies(pair) => pair.iter().collect(),
            If(parts) => parts.iter().collect(),
            Match(subject, arms) => {
                let arms = arms.iter().flat_map(|arm| arm.guard.iter().chain([&arm.body]));
                [&**subject].into_iter().chain(arms).collect()
            }
            Fold { domain, body, .. } => {
                domain.expressions().into_iter().chain([&**body]).collect()
            }
            Before(inner) => vec![inner],
            Enabled(selector) | Fired(selector) => {
                selector.fixed.iter().map(|(_, value)| value).collect()
            }
        }
    }

    /// The same, to be changed.
    pub fn children_mut(&mut self) -> Vec<&mut Expr> {
        use ExprKind::*;
        match &mut self.kind {
            Const(_) | Var(_) | Tokens(_) | Deadlock | Initial => Vec::new(),
            Apply(_, all) | Build(_, all) | Call(_, all) | And(all) | Or(all) => {
                all.iter_mut().collect()
            }
            Repeat(_, pair) | Implies(pair) => pair.iter_mut().collect(),
            If(parts) => parts.iter_mut().collect(),
            Match(subject, arms) => {
                let arms =
                    arms.iter_mut().flat_map(|arm| arm.guard.iter_mut().chain([&mut arm.body]));
                [&mut **subject].into_iter().chain(arms).collect()
            }
            Fold { domain, body, .. } => match &mut **domain {
                Domain::Colours(_) => vec![body],
                Domain::Range(low, high) => vec![low, high, body],
                Domain::Items(items) => vec![items, body],
            },
            Before(inner) => vec![inner],
            Enabled(selector) | Fired(selector) => {
                selector.fixed.iter_mut().map(|(_, value)| value).collect()
            }
        }
    }

    /// Visits this expression and all inside it, without entering called functions.
    pub fn walk<'e>(&'e self, visit: &mut impl FnMut(&'e Expr)) {
        visit(self);
        for child in self.children() {
            child.walk(visit);
        }
    }

    /// Those of the first `declared` variables that occur, in ascending order.
    pub fn variables(&self, declared: usize) -> Vec<VarId> {
        let mut found = Vec::new();
        self.walk(&mut |expr| match expr.kind {
            ExprKind::Var(var) if var.index() < declared => found.push(var),
            _ => {}
        });
        found.sort();
        found.dedup();
        found
    }
}

impl Domain {
    /// The expressions in it.
    pub fn expressions(&self) -> Vec<&Expr> {
        match self {
            Domain::Colours(_) => Vec::new(),
            Domain::Range(low, high) => vec![low, high],
            Domain::Items(items) => vec![items],
        }
    }
}

impl Pattern {
    pub(crate) fn depth(&self) -> u32 {
        match self {
            Pattern::Const(value) => value.depth(),
            Pattern::Alternatives(all) => all.iter().map(Pattern::depth).max().unwrap_or(0),
            Pattern::Compound(_, parts) => parts.iter().map(Pattern::depth).max().unwrap_or(0) + 1,
            _ => 0,
        }
    }

    /// The variables that a match binds, left to right, with any repeats.
    pub fn variables(&self) -> Vec<VarId> {
        match self {
            Pattern::Any | Pattern::Const(_) => Vec::new(),
            Pattern::Var(var) => vec![*var],
            Pattern::Compound(_, parts) => parts.iter().flat_map(Pattern::variables).collect(),
            Pattern::Cons(parts) => parts.iter().flat_map(Pattern::variables).collect(),
            Pattern::Within(_, inner) => inner.variables(),
            Pattern::Alternatives(all) => all.first().map_or(Vec::new(), Pattern::variables),
        }
    }
}
