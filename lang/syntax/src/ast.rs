//! The syntax tree. A part that is missing from the text is a `Missing` node or an empty name.

use crate::Span;

/// An identifier at one place in the text.
#[derive(Clone, Debug, Default)]
pub struct Name {
    /// Without quotes.
    pub text: String,
    pub span: Span,
}

/// A statement of a file or of a module.
#[derive(Clone, Debug)]
pub struct Declaration {
    /// For an import its path. For hints, `initially` and `constraint` the keyword.
    pub name: Name,
    pub kind: DeclarationKind,
    pub span: Span,
}

/// What a declaration introduces, with all that follows its name.
#[derive(Clone, Debug)]
#[rustfmt::skip]
pub enum DeclarationKind {
    Import,
    Constant { overridable: bool, ty: Option<Type>, value: Expr },
    Colset(Colset),
    Sort { generics: Vec<Name>, generators: Vec<Generator>, equations: Vec<Rule> },
    Subsort { parent: Type, generators: Vec<Name> },
    Op { generics: Vec<Name>, parameters: Vec<Type>, result: Type, rules: Vec<Rule> },
    Fun { generics: Vec<Name>, parameters: Vec<(Pattern, Type)>, result: Option<Type>, body: Expr },
    Place { ty: Option<Type>, initial: Option<Expr>, capacity: Option<Expr> },
    Transition { variables: Vec<(Name, Type)>, clauses: Vec<Clause> },
    Module { parameters: Vec<(Name, ModuleParameter)>, declarations: Vec<Declaration> },
    Instance { index: Option<Binder>, module: Name, arguments: Vec<Expr> },
    Sync { index: Option<Binder>, priority: Option<Expr>, timing: Option<Clause>, parts: Vec<Expr> },
    Property { kind: PropertyKind, body: Expr, fairness: Vec<Fairness> },
    Hints(Vec<Hint>),
    /// `any` and `any in D` stand in `initial` as a plain name and a test of membership.
    Var { indexes: Vec<Binder>, ty: Type, initial: Expr },
    /// `var x, y: T;` as in CPN Tools. It is an error, which takes the rest of the file to mend.
    Variables { others: Vec<Name>, ty: Type },
    SetPlace { ty: Option<Type>, initial: Option<Expr>, capacity: Option<Expr> },
    Initially(Expr),
    Constraint(Expr),
    Fairness(Vec<Fairness>),
    Scenario(Vec<Line>),
}

/// The right side of a `colset` declaration.
#[derive(Clone, Debug)]
pub enum Colset {
    /// `T`, `int with a..b`, `list T with a..b`, `string with "a".."z" and a..b` and the like.
    Restricted {
        base: Type,
        with: Option<Expr>,
        and: Option<Expr>,
    },
    /// An enumeration or a union.
    Sum(Vec<Generator>),
    Index(Name, Expr),
    Record(Vec<(Name, Type)>),
    SubsetBy(Type, Name),
    SubsetWith(Type, Expr),
}

/// A constructor of a sort, enumeration or union, with the types of its arguments.
#[derive(Clone, Debug)]
pub struct Generator {
    pub name: Name,
    pub arguments: Vec<Type>,
}

/// `left = right if condition`: a rule of an `op`, or an equation of a sort.
#[derive(Clone, Debug)]
pub struct Rule {
    pub left: Pattern,
    pub right: Expr,
    pub condition: Option<Expr>,
}

/// What an instance must pass to its module: a value or a place.
#[derive(Clone, Debug)]
pub enum ModuleParameter {
    Value(Type),
    Place(Option<Type>),
}

/// A statement of a transition, such as `take a, b;`.
#[derive(Clone, Debug)]
pub struct Clause {
    pub kind: ClauseKind,
    pub items: Vec<Expr>,
    pub span: Span,
}

/// The form of a clause, which says what its items are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ClauseKind {
    When,
    Take,
    Give,
    Read,
    Unless,
    Priority,
    Assert,
    /// The target and the value of `target := value`.
    Assign,
    /// One [`ExprKind::Fits`].
    Let,
    /// The condition and an [`ExprKind::Block`], and another for an `else`.
    If,
    /// One loop of the kind [`Loop::Clauses`].
    For,
    /// One [`ExprKind::Fits`], for a variable of the transition that is written as a pattern. Among
    /// the variables it has the name `_` and the span of this clause.
    Pattern,
    Rate,
    Weight,
}

/// A statement of a scenario, such as `fire a, b;`.
#[derive(Clone, Debug)]
pub struct Line {
    pub kind: LineKind,
    pub items: Vec<Expr>,
    pub span: Span,
}

/// The keyword that begins a line of a scenario.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LineKind {
    Fire,
    Expect,
    Refuse,
}

/// The keyword that begins a property.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PropertyKind {
    Invariant,
    Reachable,
    Bound,
    Ctl,
    Ltl,
    Step,
    Measure,
}

/// One assumption after `assuming`, made for each value of its binders.
#[derive(Clone, Debug)]
pub struct Fairness {
    pub binders: Vec<Binder>,
    pub strong: bool,
    /// After `weak` or `strong`, a transition or an [`ExprKind::Set`] of them. Otherwise
    /// [`ExprKind::Assumptions`] or [`ExprKind::Assumed`].
    pub transition: Expr,
}

/// A statement of a `hints` block.
#[derive(Clone, Debug)]
pub enum Hint {
    Order(Vec<Expr>),
    Cluster(Cluster),
    Unfold { ty: Type, how: Expr, span: Span },
}

/// A named group of tokens that a hint asks to keep together.
#[derive(Clone, Debug)]
pub struct Cluster {
    pub name: Name,
    pub parameters: Vec<(Name, Type)>,
    pub members: Vec<Member>,
}

/// An item of a cluster: tokens of a place, or an inner cluster.
#[derive(Clone, Debug)]
pub enum Member {
    Tokens(Expr),
    Cluster(Cluster),
}

/// A type as written, with its names unresolved.
#[derive(Clone, Debug)]
pub struct Type {
    pub kind: TypeKind,
    pub span: Span,
}

/// The forms of a type. `list T`, `set T` and `map K to V` are names with arguments.
#[derive(Clone, Debug)]
pub enum TypeKind {
    Missing,
    Named(Name, Vec<Type>),
    Tuple(Vec<Type>),
}

/// A form that values are matched against, as written.
#[derive(Clone, Debug)]
pub struct Pattern {
    pub kind: PatternKind,
    pub span: Span,
}

/// The forms of a pattern.
#[derive(Clone, Debug)]
pub enum PatternKind {
    Missing,
    Any,
    Literal(Literal),
    /// A variable, or a constructor without arguments.
    Name(Name),
    /// `f(a, b)` or `f^n(a)`.
    Apply {
        head: Name,
        times: Option<Expr>,
        arguments: Vec<Pattern>,
    },
    Tuple(Vec<Pattern>),
    List(Vec<Pattern>),
    Record(Vec<(Name, Pattern)>),
    Cons(Box<[Pattern; 2]>),
    /// `p | q`.
    Alternatives(Vec<Pattern>),
}

/// A constant that is written out. A string has its escapes resolved.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Literal {
    Bool(bool),
    Int(i64),
    Str(String),
    /// The bits of a finite double.
    Real(u64),
}

/// An expression or a temporal formula, as written.
#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
    /// The depth of the tree below, which the parser keeps within a limit.
    pub(crate) height: u32,
}

/// The forms of an expression. Brackets leave no node.
#[derive(Clone, Debug)]
pub enum ExprKind {
    Missing,
    Any,
    Literal(Literal),
    Name(Name),
    /// `()` is the unit value. There are no tuples of one.
    Tuple(Vec<Expr>),
    List(Vec<Expr>),
    Record(Vec<(Name, Expr)>),
    Field(Box<Expr>, Name),
    /// The indexes of `x[a, b]` make a tuple.
    Index(Box<[Expr; 2]>),
    Call(Box<Expr>, Vec<Expr>),
    /// `f^times(argument)`.
    Repeat(Name, Box<[Expr; 2]>),
    Unary(Unary, Box<Expr>),
    /// Two operands, or more in a run of `&&`, `||`, `++` or `+`. The span is the first operator's.
    Binary(Binary, Span, Vec<Expr>),
    If(Box<[Expr; 3]>),
    Let(Box<Pattern>, Box<[Expr; 2]>),
    Match(Box<Expr>, Vec<Arm>),
    Loop {
        kind: Loop,
        binders: Vec<Binder>,
        filter: Option<Box<Expr>>,
        body: Box<Expr>,
    },
    /// A prefix temporal operator, or the `A` or `E` before `[p U q]`.
    Temporal(Name, Box<Expr>),
    Set(Vec<Expr>),
    /// Each entry is a tuple of its key and its value.
    Map(Vec<Expr>),
    /// `{whole with f = a, [k] = b}`.
    With(Box<Expr>, Vec<(Part, Expr)>),
    /// The clauses under an `if`, `else` or `for`. After `else if` there is one, without braces.
    Block(Vec<Clause>),
    /// `pattern = value`, in a clause.
    Fits(Box<Pattern>, Box<Expr>),
    /// Fairness assumptions in parentheses.
    Assumptions(Vec<Fairness>),
    /// The name of a `fairness` declaration, as an assumption.
    Assumed(Box<Expr>),
}

/// What a changed copy replaces.
#[derive(Clone, Debug)]
pub enum Part {
    Field(Name),
    /// An entry of a map, or an item of a list.
    Key(Expr),
}

/// A prefix operator: `!`, `-` or `~`, and `#`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unary {
    Not,
    Negate,
    Count,
}

/// An infix operator. They are listed from the loosest to the tightest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[rustfmt::skip]
pub enum Binary {
    LeadsTo, Iff, Implies, Or, And,
    Until, Release, WeakUntil, Since,
    Equal, NotEqual, Less, LessOrEqual, Greater, GreaterOrEqual, In, NotIn,
    Range, Union, Difference, Scale, Cons, Concat,
    Add, Subtract, Multiply, Divide, Remainder,
}

/// What a quantifier, total or comprehension makes of the values of its body.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Loop {
    Forall,
    Exists,
    Count,
    Sum,
    Multiset,
    List,
    Set,
    /// The body is a tuple of a key and a value.
    Map,
    /// A `for` clause. The body is an [`ExprKind::Block`].
    Clauses,
}

/// `p, q in domain`.
#[derive(Clone, Debug)]
pub struct Binder {
    pub patterns: Vec<Pattern>,
    pub domain: Expr,
}

/// `pattern if guard => body`, one case of a `match`.
#[derive(Clone, Debug)]
pub struct Arm {
    pub pattern: Pattern,
    pub guard: Option<Expr>,
    pub body: Expr,
}

impl Declaration {
    /// Its outermost expressions, without those of a module's members.
    pub fn expressions(&self) -> Vec<&Expr> {
        use DeclarationKind::*;
        match &self.kind {
            Constant { value: only, .. } | Fun { body: only, .. } => vec![only],
            Colset(self::Colset::Restricted { with, and, .. }) => with.iter().chain(and).collect(),
            Colset(self::Colset::Index(_, only) | self::Colset::SubsetWith(_, only)) => vec![only],
            Sort { equations: rules, .. } | Op { rules, .. } => rules
                .iter()
                .flat_map(|rule| std::iter::once(&rule.right).chain(&rule.condition))
                .collect(),
            Initially(only) | Constraint(only) => vec![only],
            Place { initial, capacity, .. } | SetPlace { initial, capacity, .. } => {
                initial.iter().chain(capacity).collect()
            }
            Var { indexes, initial, .. } => {
                indexes.iter().map(|binder| &binder.domain).chain([initial]).collect()
            }
            Transition { clauses, .. } => clauses.iter().flat_map(|clause| &clause.items).collect(),
            Instance { index, arguments, .. } => {
                index.iter().map(|binder| &binder.domain).chain(arguments).collect()
            }
            Sync { index, priority, timing, parts } => {
                let timing = timing.iter().flat_map(|clause| &clause.items);
                let domain = index.iter().map(|binder| &binder.domain);
                domain.chain(priority).chain(timing).chain(parts).collect()
            }
            Property { body, fairness, .. } => {
                std::iter::once(body).chain(assumed(fairness)).collect()
            }
            Fairness(all) => assumed(all).collect(),
            Scenario(lines) => lines.iter().flat_map(|line| &line.items).collect(),
            Import | Colset(_) | Subsort { .. } | Module { .. } | Hints(_) | Variables { .. } => {
                Vec::new()
            }
        }
    }
}

fn assumed(all: &[Fairness]) -> impl Iterator<Item = &Expr> {
    all.iter()
        .flat_map(|each| each.binders.iter().map(|binder| &binder.domain).chain([&each.transition]))
}

impl Expr {
    /// The tuple that several arguments make.
    pub fn tuple(items: Vec<Expr>, span: Span) -> Expr {
        Expr { kind: ExprKind::Tuple(items), span, height: 0 }
    }
}

impl ExprKind {
    /// The direct subexpressions.
    pub fn children(&self) -> Vec<&Expr> {
        use ExprKind::*;
        match self {
            Missing | Any | Literal(_) | Name(_) => Vec::new(),
            Tuple(all) | List(all) | Set(all) | Map(all) | Binary(_, _, all) => {
                all.iter().collect()
            }
            Record(fields) => fields.iter().map(|(_, value)| value).collect(),
            Field(inner, _) | Unary(_, inner) | Temporal(_, inner) => vec![inner],
            Fits(_, inner) | Assumed(inner) => vec![inner],
            With(whole, changes) => {
                let changes = changes.iter().flat_map(|(part, value)| match part {
                    Part::Field(_) => vec![value],
                    Part::Key(key) => vec![key, value],
                });
                [&**whole].into_iter().chain(changes).collect()
            }
            Block(clauses) => clauses.iter().flat_map(|clause| &clause.items).collect(),
            Assumptions(all) => assumed(all).collect(),
            Index(pair) | Repeat(_, pair) | Let(_, pair) => pair.iter().collect(),
            Call(callee, arguments) => [&**callee].into_iter().chain(arguments).collect(),
            If(parts) => parts.iter().collect(),
            Match(subject, arms) => {
                let arms = arms.iter().flat_map(|arm| arm.guard.iter().chain([&arm.body]));
                [&**subject].into_iter().chain(arms).collect()
            }
            Loop { binders, filter, body, .. } => {
                let domains = binders.iter().map(|binder| &binder.domain);
                domains.chain(filter.as_deref()).chain([&**body]).collect()
            }
        }
    }
}
