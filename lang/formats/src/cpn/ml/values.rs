//! What an expression of ML comes to: text of Tessera, or a function that is known beforehand.

use std::fmt::Write;
use std::rc::Rc;

use super::primitives::Primitive;
use super::scope::{Bindings, Constructor};
use super::tree::{Expr, Group};
use super::{Colours, Type};
use crate::Problem;

/// An expression of Tessera.
#[derive(Clone)]
pub(super) struct Term {
    pub text: String,
    pub ty: Type,
    pub kind: Kind,
    /// A multiset is a list in CPN Tools, and `text` is that list. This is the same as a multiset of
    /// Tessera, if it was made as one. Arcs use it, since it can bind variables and has no order.
    pub tokens: Option<String>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    /// A name or a literal, which may be repeated or dropped.
    Simple,
    /// It needs no brackets as an operand.
    Closed,
    Open,
}

impl Term {
    pub(super) fn new(kind: Kind, text: impl Into<String>, ty: Type) -> Term {
        Term { text: text.into(), ty, kind, tokens: None }
    }

    pub(super) fn operand(&self) -> String {
        if self.kind == Kind::Open { format!("({})", self.text) } else { self.text.clone() }
    }

    /// A list as a multiset.
    pub(super) fn multiset(&self) -> String {
        match &self.tokens {
            Some(tokens) => tokens.clone(),
            None if self.text == "[]" => "empty".into(),
            None => format!("{{_each for _each in {}}}", self.operand()),
        }
    }

    /// The same as an operand.
    pub(super) fn multiset_operand(&self) -> String {
        let text = self.multiset();
        if self.tokens.is_some() && text.contains([' ', '`']) { format!("({text})") } else { text }
    }

    /// An expression that ends in one of `branches`, which have one type.
    pub(super) fn around(branches: &[Term], write: impl Fn(Vec<String>) -> String) -> Term {
        let has_tokens = branches.iter().any(|branch| branch.tokens.is_some());
        Term {
            text: write(branches.iter().map(|branch| branch.text.clone()).collect()),
            ty: branches[0].ty.clone(),
            kind: Kind::Open,
            tokens: has_tokens.then(|| write(branches.iter().map(Term::multiset).collect())),
        }
    }
}

#[derive(Clone)]
pub(super) enum Value {
    Term(Term),
    /// Of two or more parts, which may be functions.
    Tuple(Vec<Value>),
    Function(Rc<Closure>),
    /// A global reference, by its position among the `val`s.
    Reference(usize),
    /// The value of a local name that has been left out. Using it is the problem.
    Missing(Problem),
}

#[derive(Clone)]
pub(super) struct Closure {
    pub code: Code,
    pub time: usize,
    /// The local names that the code uses.
    pub captured: Bindings,
    /// The first of its curried arguments.
    pub given: Vec<Value>,
    /// The number of values in it, however deep.
    pub size: usize,
}

#[derive(Clone)]
pub(super) enum Code {
    /// One of a group of declared functions.
    Declared(Rc<Group>, usize),
    /// A `fn`, or any other expression whose value is a function.
    Expr(Expr),
    Constructor(Rc<Constructor>),
    Primitive(&'static Primitive),
    /// A function of a colour set that is not written in ML.
    Member(Rc<Colours>, &'static str),
}

impl Value {
    pub(super) fn size(&self) -> usize {
        match self {
            Value::Tuple(parts) => 1 + parts.iter().map(Value::size).sum::<usize>(),
            Value::Function(closure) => closure.size,
            _ => 1,
        }
    }

    /// With each tuple of terms made one term.
    pub(super) fn compact(self) -> Value {
        let Value::Tuple(parts) = self else { return self };
        let parts = Vec::from_iter(parts.into_iter().map(Value::compact));
        let terms = parts.iter().map(|part| match part {
            Value::Term(term) => Some((term.text.as_str(), term.ty.clone())),
            _ => None,
        });
        let Some((texts, types)) = terms.collect::<Option<(Vec<_>, Vec<_>)>>() else {
            return Value::Tuple(parts);
        };
        Value::Term(Term::new(Kind::Closed, format!("({})", texts.join(", ")), Type::tuple(types)))
    }

    /// With every term in it replaced, those that its functions hold too.
    pub(super) fn map(&self, change: &mut impl FnMut(&Term) -> Term) -> Value {
        match self {
            Value::Term(term) => Value::Term(change(term)),
            Value::Tuple(parts) => {
                Value::Tuple(parts.iter().map(|part| part.map(change)).collect())
            }
            Value::Function(closure) => Value::Function(closure.map(change).into()),
            other => other.clone(),
        }
    }

    /// Writes all about it but its terms. Values of one shape share a specialised function.
    fn write_shape(&self, out: &mut String) {
        match self {
            Value::Term(_) => out.push('.'),
            Value::Tuple(parts) => {
                out.push('(');
                for part in parts {
                    part.write_shape(out);
                }
                out.push(')');
            }
            Value::Function(closure) => closure.write_shape(out),
            Value::Reference(number) => _ = write!(out, "ref {number};"),
            Value::Missing(problem) => _ = write!(out, "{problem:?}"),
        }
    }
}

impl Closure {
    pub(super) fn new(code: Code, time: usize, captured: Bindings, given: Vec<Value>) -> Closure {
        let inner = captured.iter().map(|(_, value)| value).chain(&given);
        Closure { size: 1 + inner.map(Value::size).sum::<usize>(), code, time, captured, given }
    }

    pub(super) fn map(&self, change: &mut impl FnMut(&Term) -> Term) -> Closure {
        let given = self.given.iter().map(|value| value.map(change)).collect();
        let captured = self.captured.iter().map(|(name, value)| (name.clone(), value.map(change)));
        Closure { code: self.code.clone(), captured: captured.collect(), given, ..*self }
    }

    /// Code is told by its address, so whoever keeps a shape keeps the closure too.
    pub(super) fn write_shape(&self, out: &mut String) {
        _ = match &self.code {
            Code::Declared(group, number) => write!(out, "<{:p} {number}", *group),
            Code::Expr(expr) => write!(out, "<{:p}", expr.form),
            Code::Constructor(constructor) => write!(out, "<{:p}", *constructor),
            Code::Primitive(primitive) => write!(out, "<{}", primitive.name),
            Code::Member(colours, name) => write!(out, "<{:p} {name}", *colours),
        };
        for value in self.captured.iter().map(|(_, value)| value).chain(&self.given) {
            value.write_shape(out);
        }
        out.push('>');
    }
}
