//! Checked declarations: names resolved, coercions written out, sugar gone. Unlike a net, they still
//! have parameters and modules.

use net::{ArcKind, Fold, Infix, Op, Paths, Prefix, Value};
use syntax::Span;
use syntax::ast::PropertyKind;

use crate::DefId;
use crate::ty::Ty;

/// A position in [`crate::File::locals`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct LocalId(pub u32);

/// A position in [`crate::File::inferred`], for a type that is known only once the file is checked.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Inferred(pub usize);

/// What a definition says beyond its signature.
#[derive(Debug, Default)]
pub(crate) enum Body {
    #[default]
    None,
    Constant(Expr),
    Colset(Colset),
    /// Of a function, or the equations of a constructor.
    Rules(Vec<Rule>),
    Place {
        initial: Option<Initial>,
        capacity: Option<Expr>,
    },
    Var {
        indexes: Vec<Binder>,
        initial: Initial,
    },
    /// Of an `initially` or a `constraint`.
    Condition(Expr),
    Transition(Transition),
    Instance {
        index: Option<Binder>,
        arguments: Vec<Argument>,
    },
    Sync {
        index: Option<Binder>,
        priority: Option<Expr>,
        /// With a variable for each that the parts have in their brackets.
        timing: Option<(Timing, Vec<LocalId>)>,
        parts: Vec<Path>,
    },
    Property {
        kind: PropertyKind,
        body: Expr,
        fairness: Vec<Fairness>,
    },
    Measure {
        value: Expr,
        is_condition: bool,
    },
    Fairness(Vec<Fairness>),
    Scenario(Vec<Line>),
    Cluster(Cluster),
}

/// What a place or a cell of a `var` starts with.
#[derive(Debug)]
pub(crate) enum Initial {
    Given(Expr),
    /// Any value of the domain, or for a `set place` any of its subsets.
    Any(Domain, Span),
}

/// What a colour set says beyond its type.
#[derive(Debug)]
pub(crate) enum Colset {
    /// Of integers, of an index, or of the size of a list or a set.
    Bounds([Expr; 2]),
    Text {
        characters: [Expr; 2],
        length: Option<[Expr; 2]>,
    },
    SubsetBy(DefId),
    SubsetWith(Expr),
}

#[derive(Debug)]
pub(crate) struct Rule {
    pub patterns: Vec<Pattern>,
    pub guard: Option<Expr>,
    pub body: Expr,
    pub span: Span,
}

#[derive(Debug, Default)]
pub(crate) struct Transition {
    /// Those in its brackets, in order.
    pub variables: Vec<LocalId>,
    /// Each of them that is written as a pattern, with the pattern.
    pub patterns: Vec<(LocalId, Pattern, Span)>,
    /// The names in those patterns, and one for each `_` on an input arc.
    pub further: Vec<LocalId>,
    pub clauses: Vec<Clause>,
    pub priority: Option<Expr>,
}

#[derive(Debug)]
pub(crate) enum Clause {
    When(Expr),
    /// An assignment is an arc that gives to the `var`.
    Arc(Arc),
    /// An `unless` with a pattern: its place, and the condition that no token fits.
    Unless(DefId, Expr),
    Assert(Expr),
    Let(Pattern, Expr, Span),
    If(Expr, Vec<Clause>, Vec<Clause>),
    For(Binder, Vec<Clause>),
    /// A transition has at most one, outside every `if` and `for`.
    Timing(Timing),
}

/// A rate or a weight.
#[derive(Debug)]
pub(crate) struct Timing {
    pub is_weight: bool,
    pub value: Expr,
}

/// A figure of the Markov chain. The variants are those of [`net::Quantity`].
#[derive(Debug)]
pub(crate) enum Quantity {
    LongRun(Reward),
    At(Expr, Expr),
    Accumulated(Expr, Reward),
    Probability {
        before: Option<Expr>,
        goal: Expr,
        within: Option<Expr>,
    },
    TimeTo(Expr),
    /// By this parameter.
    Derivative(Expr, DefId),
}

#[derive(Debug)]
pub(crate) enum Reward {
    Marking(Expr),
    Firings(Selector),
}

impl Transition {
    pub(crate) fn timing(&self) -> Option<&Timing> {
        self.clauses.iter().find_map(|clause| match clause {
            Clause::Timing(timing) => Some(timing),
            _ => None,
        })
    }

    /// Its clauses, those inside others too.
    pub(crate) fn all_clauses(&self) -> Vec<&Clause> {
        let mut all = Vec::from_iter(&self.clauses);
        let mut next = 0;
        while let Some(clause) = all.get(next) {
            match clause {
                Clause::If(_, then, otherwise) => all.extend(then.iter().chain(otherwise)),
                Clause::For(_, body) => all.extend(body),
                _ => {}
            }
            next += 1;
        }
        all
    }
}

#[derive(Debug)]
pub(crate) struct Arc {
    pub kind: ArcKind,
    pub place: Path,
    pub tokens: Expr,
}

#[derive(Debug)]
pub(crate) enum Argument {
    Value(Expr),
    Place(Path),
}

#[derive(Debug)]
pub(crate) struct Fairness {
    pub binders: Vec<Binder>,
    pub assumed: Assumed,
    pub span: Span,
}

#[derive(Debug)]
pub(crate) enum Assumed {
    /// One assumption about these firings together.
    Fair(net::Strength, Vec<Selector>),
    Each(Vec<Fairness>),
    Named(Path),
}

/// `t(a, _)`.
#[derive(Debug)]
pub(crate) struct Selector {
    pub transition: Path,
    /// One entry for each variable, or none at all.
    pub arguments: Vec<Option<Expr>>,
    pub span: Span,
}

#[derive(Debug)]
pub(crate) enum Line {
    Fire(Selector),
    Expect(Expr),
    Refuse(Selector),
}

#[derive(Debug)]
pub(crate) enum Hint {
    Order(Vec<Path>),
    Unfold { ty: Ty, how: Unfold, span: Span },
}

#[derive(Debug)]
pub(crate) enum Unfold {
    Total,
    None,
    Within(Expr),
}

#[derive(Debug)]
pub(crate) struct Cluster {
    pub name: String,
    pub span: Span,
    pub parameters: Vec<LocalId>,
    pub members: Vec<Member>,
}

#[derive(Debug)]
pub(crate) enum Member {
    /// A place, with the form of the tokens meant, or an instance.
    Tokens(Path, Option<Expr>),
    Cluster(Cluster),
}

/// `a[i].b.c`: instances, then one of the last one's members. Never empty.
#[derive(Debug)]
pub(crate) struct Path {
    pub steps: Vec<(DefId, Option<Expr>)>,
    pub span: Span,
}

impl Path {
    /// The definition that the last step names.
    pub(crate) fn target(&self) -> DefId {
        self.steps[self.steps.len() - 1].0
    }
}

#[derive(Debug)]
pub(crate) struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Debug)]
pub(crate) enum ExprKind {
    Error,
    Const(Value),
    Local(LocalId),
    Apply(Op, Vec<Expr>),
    /// An operation that needs a colour set.
    OnColours(fn(net::ColourId) -> Op, Inferred, Vec<Expr>),
    Build(Shape, Vec<Expr>),
    Use(Path, Use),
    Repeat(DefId, Box<[Expr; 2]>),
    And(Vec<Expr>),
    Or(Vec<Expr>),
    Implies(Box<[Expr; 2]>),
    If(Box<[Expr; 3]>),
    /// Each rule has one pattern.
    Match(Box<Expr>, Vec<Rule>),
    Fold(Fold, Box<Binder>, Box<Expr>),
    Deadlock,
    Initial,
    Before(Box<Expr>),
    /// The tokens of an arc to a `var`. The path leads to a part of the cell.
    Assignment {
        indexes: Vec<Expr>,
        path: Vec<Expr>,
        value: Box<Expr>,
    },
    Prefix(Option<Paths>, Prefix, Box<Expr>),
    Infix(Option<Paths>, Infix, Box<[Expr; 2]>),
    Quantity(Box<Quantity>),
    /// The value of another measure.
    Measure(DefId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shape {
    Tuple,
    List,
    Set,
    Record(DefId),
    Constructor(DefId),
}

/// What an expression wants of the definition that a path names.
#[derive(Debug)]
pub(crate) enum Use {
    Value,
    Call(Vec<Expr>),
    Tokens,
    /// One entry for each variable, or none at all.
    Enabled(Vec<Option<Expr>>),
    Fired(Vec<Option<Expr>>),
    /// The value of a `var` at these indexes.
    Cell(Vec<Expr>),
}

#[derive(Debug)]
pub(crate) struct Binder {
    pub pattern: Pattern,
    pub domain: Domain,
}

#[derive(Debug)]
pub(crate) enum Domain {
    Colours(Ty, Span),
    Range([Expr; 2]),
    Items(Expr),
}

#[derive(Clone, Debug)]
pub(crate) enum Pattern {
    Any,
    Local(LocalId),
    Const(Value),
    Compound(Shape, Vec<Pattern>),
    Cons(Box<[Pattern; 2]>),
    Repeat(DefId, std::sync::Arc<Expr>, Box<Pattern>),
    /// A parameter of an operation that is declared with a subsort.
    Within(Ty, Span, Box<Pattern>),
    /// All bind the same variables.
    Alternatives(Vec<Pattern>),
}

impl Pattern {
    /// The variables that it binds, left to right.
    pub(crate) fn locals(&self) -> Vec<LocalId> {
        match self {
            Pattern::Any | Pattern::Const(_) => Vec::new(),
            Pattern::Local(local) => vec![*local],
            Pattern::Compound(_, parts) => parts.iter().flat_map(Pattern::locals).collect(),
            Pattern::Cons(parts) => parts.iter().flat_map(Pattern::locals).collect(),
            Pattern::Repeat(_, _, inner) | Pattern::Within(_, _, inner) => inner.locals(),
            Pattern::Alternatives(all) => all.first().map_or(Vec::new(), Pattern::locals),
        }
    }
}

impl Expr {
    pub(crate) fn new(kind: ExprKind, span: Span) -> Expr {
        Expr { kind, span }
    }

    /// This expression as the body of a loop.
    pub(crate) fn for_each(self, fold: Fold, pattern: Pattern, domain: Domain) -> Expr {
        let span = self.span;
        Expr::new(ExprKind::Fold(fold, Box::new(Binder { pattern, domain }), Box::new(self)), span)
    }

    /// `op` applied to this expression alone.
    pub(crate) fn under(self, op: Op) -> Expr {
        let span = self.span;
        Expr::new(ExprKind::Apply(op, vec![self]), span)
    }
}
