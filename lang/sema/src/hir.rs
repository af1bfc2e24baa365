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
        initial: Option<Expr>,
        capacity: Option<Expr>,
    },
    Transition(Transition),
    Instance {
        index: Option<Binder>,
        arguments: Vec<Argument>,
    },
    Sync {
        index: Option<Binder>,
        priority: Option<Expr>,
        parts: Vec<Path>,
    },
    Property {
        kind: PropertyKind,
        body: Expr,
        fairness: Vec<Fairness>,
    },
    Cluster(Cluster),
}

/// What a colour set says beyond its type.
#[derive(Debug)]
pub(crate) enum Colset {
    /// Of integers, of an index, or of the length of a list.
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
    pub variables: Vec<LocalId>,
    pub guard: Vec<Expr>,
    pub arcs: Vec<Arc>,
    pub priority: Option<Expr>,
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
    pub strong: bool,
    pub transition: Path,
    pub arguments: Vec<Option<Expr>>,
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
    Prefix(Option<Paths>, Prefix, Box<Expr>),
    Infix(Option<Paths>, Infix, Box<[Expr; 2]>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shape {
    Tuple,
    List,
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
}

impl Expr {
    pub(crate) fn new(kind: ExprKind, span: Span) -> Expr {
        Expr { kind, span }
    }

    /// `op` applied to this expression alone.
    pub(crate) fn under(self, op: Op) -> Expr {
        let span = self.span;
        Expr::new(ExprKind::Apply(op, vec![self]), span)
    }
}
