//! The syntax tree of Standard ML, and the names that a piece of it leaves free.

use std::rc::Rc;

use indexmap::IndexMap;
use syntax::Span;

/// A place in one of the texts that have been parsed.
#[derive(Clone, Copy, Default)]
pub(super) struct At {
    pub text: usize,
    pub span: Span,
}

/// A pattern is read as an expression.
#[derive(Clone)]
pub(super) struct Expr {
    pub form: Rc<Form>,
    pub at: At,
}

pub(super) enum Form {
    Int(i64),
    Real(f64),
    Char(u8),
    Str(String),
    /// `_` too.
    Name(String),
    /// Of no or several parts.
    Tuple(Vec<Expr>),
    List(Vec<Expr>),
    /// With whether it ends in `...`.
    Record(Vec<(String, Expr)>, bool),
    /// `#label`.
    Selector(String),
    /// A function and its curried arguments. A `case` is the application of a `fn`.
    Apply(Expr, Vec<Expr>),
    /// Two or more operands of one operator, grouped to the left.
    Infix(String, Vec<Expr>),
    Typed(Expr, Written),
    If([Expr; 3]),
    Fn(Vec<Clause>),
    Let(Vec<Declaration>, Expr),
    /// Expressions whose values are dropped, then the result.
    Sequence(Vec<Expr>, Expr),
    Raise,
    /// The body, and the `fn` for its exceptions.
    Handle(Expr, Expr),
    /// Whether a function would raise on some arguments. No text has this form.
    Probe(Expr, Vec<Expr>),
    /// Valid ML that is not translated: what it does, and its parts.
    Beyond(&'static str, Vec<Expr>),
}

/// A type as it is written.
#[derive(Clone)]
pub(super) enum Written {
    Variable(String),
    Named(String, Vec<Written>),
    Tuple(Vec<Written>),
    Record(Vec<(String, Written)>),
    Function,
}

#[derive(Clone)]
pub(super) struct Clause {
    pub patterns: Vec<Expr>,
    pub body: Expr,
}

/// Functions that are declared together. All clauses of one have as many patterns.
pub(super) struct Group {
    pub functions: Vec<(String, Vec<Clause>)>,
    /// False for `val f = fn …`, which does not see itself.
    pub is_recursive: bool,
}

/// The name of a declared type, with those of its parameters.
pub(super) struct TypeHead {
    pub name: String,
    pub parameters: Vec<String>,
}

/// The constructors of a `datatype`, each with the type of its argument.
pub(super) type Constructors = Vec<(String, Option<Written>)>;

pub(super) enum Declaration {
    /// Patterns with their values. None sees the names of another.
    Val(Vec<(Expr, Expr)>),
    Fun(Rc<Group>),
    /// The hidden declarations, then the others.
    Local(Vec<Declaration>, Vec<Declaration>),
    Type(TypeHead, Written, At),
    Datatype(Vec<(TypeHead, Constructors)>, At),
    Exception(String),
    Open(String, At),
    Structure(String, Structure),
}

pub(super) enum Structure {
    /// With whether a signature may hide some members.
    Members(Vec<Declaration>, bool),
    Alias(String),
    /// The result of the functor with this name.
    Made(String),
}

/// A transition's `input … output … action`.
pub(super) struct Segment {
    pub output: Option<Expr>,
    pub action: Expr,
}

/// Free names, each with whether it only ever stands after `!`.
pub(super) type Mentions = IndexMap<String, bool>;

impl Expr {
    pub(super) fn new(form: Form, at: At) -> Expr {
        Expr { form: form.into(), at }
    }

    pub(super) fn name(&self) -> Option<&str> {
        if let Form::Name(name) = &*self.form { Some(name) } else { None }
    }

    /// Without the types that are stated round it.
    pub(super) fn bare(&self) -> &Expr {
        if let Form::Typed(inner, _) = &*self.form { inner.bare() } else { self }
    }

    /// The expressions directly inside, other than those under a binder.
    pub(super) fn parts(&self) -> Vec<&Expr> {
        match &*self.form {
            Form::Tuple(all) | Form::List(all) | Form::Infix(_, all) | Form::Beyond(_, all) => {
                all.iter().collect()
            }
            Form::Record(fields, _) => fields.iter().map(|(_, value)| value).collect(),
            Form::Handle(body, handler) => vec![body, handler],
            Form::Apply(one, all) | Form::Probe(one, all) | Form::Sequence(all, one) => {
                all.iter().chain([one]).collect()
            }
            Form::Typed(inner, _) => vec![inner],
            Form::If(parts) => parts.iter().collect(),
            _ => Vec::new(),
        }
    }

    /// The names in a pattern, with its constructors among them.
    pub(super) fn bound(&self) -> Vec<&str> {
        match self.name() {
            Some("_") => Vec::new(),
            Some(name) => vec![name],
            None => self.parts().into_iter().flat_map(Expr::bound).collect(),
        }
    }

    pub(super) fn mentions(&self) -> Mentions {
        let mut walk = Walk::default();
        walk.expr(self);
        walk.found
    }
}

impl Group {
    pub(super) fn mentions(&self) -> Mentions {
        let mut walk = Walk::default();
        walk.group(self);
        walk.found
    }
}

impl Declaration {
    /// The values that it declares, perhaps with some constructors.
    pub(super) fn names(&self) -> Vec<&str> {
        match self {
            Declaration::Val(all) => all.iter().flat_map(|(pattern, _)| pattern.bound()).collect(),
            Declaration::Fun(group) => group.functions.iter().map(|(name, _)| &**name).collect(),
            Declaration::Local(_, shown) => shown.iter().flat_map(Declaration::names).collect(),
            Declaration::Exception(name) => vec![name],
            _ => Vec::new(),
        }
    }
}

#[derive(Default)]
struct Walk<'e> {
    bound: Vec<&'e str>,
    found: Mentions,
}

impl<'e> Walk<'e> {
    fn meet(&mut self, name: &str, is_read: bool) {
        if !self.bound.contains(&name) {
            *self.found.entry(name.into()).or_insert(true) &= is_read;
        }
    }

    fn expr(&mut self, expr: &'e Expr) {
        match &*expr.form {
            Form::Name(name) => return self.meet(name, false),
            Form::Apply(function, arguments)
                if function.name() == Some("!")
                    && let [only] = &arguments[..]
                    && let Some(name) = only.name() =>
            {
                return self.meet(name, true);
            }
            Form::Infix(sign, _) => self.meet(sign, false),
            Form::Fn(clauses) => self.clauses(clauses),
            Form::Let(declarations, body) => {
                let outer = self.bound.len();
                self.declarations(declarations);
                self.expr(body);
                self.bound.truncate(outer);
            }
            _ => {}
        }
        for part in expr.parts() {
            self.expr(part);
        }
    }

    fn clauses(&mut self, clauses: &'e [Clause]) {
        for clause in clauses {
            let outer = self.bound.len();
            self.bound.extend(clause.patterns.iter().flat_map(Expr::bound));
            self.expr(&clause.body);
            self.bound.truncate(outer);
        }
    }

    fn group(&mut self, group: &'e Group) {
        if group.is_recursive {
            self.bound.extend(group.functions.iter().map(|(name, _)| name.as_str()));
        }
        for (_, clauses) in &group.functions {
            self.clauses(clauses);
        }
    }

    fn declarations(&mut self, all: &'e [Declaration]) {
        for declaration in all {
            let outer = self.bound.len();
            match declaration {
                Declaration::Val(bindings) => {
                    for (_, value) in bindings {
                        self.expr(value);
                    }
                }
                Declaration::Fun(group) => self.group(group),
                Declaration::Local(hidden, shown) => {
                    self.declarations(hidden);
                    self.declarations(shown);
                }
                _ => {}
            }
            self.bound.truncate(outer);
            self.bound.extend(declaration.names());
        }
    }
}
