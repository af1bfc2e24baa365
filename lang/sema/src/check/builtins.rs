//! The types, values and functions that need no declaration. Any declaration hides them.

use net::{Multiset, Op, Value};
use syntax::Span;
use syntax::ast::{self, Name};

use super::Checker;
use super::expressions::{FAILED, Typed};
use super::names::Wanted;
use crate::diagnostic::counted;
use crate::hir::{Expr, ExprKind, Use};
use crate::ty::Ty;
use crate::{BuiltIn, BuiltInKind, Target, built_in};

pub(super) fn ty(name: &str) -> Option<(&'static BuiltIn, Ty)> {
    let item = || Ty::Generic(0, "T".into());
    let ty = match name {
        "unit" => Ty::Unit,
        "bool" => Ty::Bool,
        "int" => Ty::Int,
        "real" => Ty::Real,
        "string" => Ty::Str,
        "list" => Ty::list(item()),
        "set" => Ty::set(item()),
        "map" => Ty::map_of(item(), Ty::Generic(1, "V".into())),
        _ => Ty::multiset(item()),
    };
    Some((built_in::find(BuiltInKind::Type, name)?, ty))
}

impl Checker<'_> {
    pub(super) fn builtin_value(&mut self, name: &Name, expected: Option<&Ty>) -> Option<Typed> {
        let built_in = built_in::find(BuiltInKind::Value, &name.text)?;
        self.refer(name, Target::Builtin(built_in));
        let is_set = expected.is_some_and(|ty| self.is_set(ty));
        let token = if is_set { self.member_type(expected) } else { self.token_type(expected) };
        let collection = |tokens, token| match is_set {
            true => (Expr::new(tokens, name.span).under(Op::SetOf).kind, Ty::set(token)),
            false => (tokens, Ty::multiset(token)),
        };
        Some(match built_in.name {
            "all" => {
                let colours = self.defer(token.clone(), name.span);
                collection(ExprKind::OnColours(Op::All, colours, Vec::new()), token)
            }
            "empty" => collection(ExprKind::Const(Value::Multiset(Multiset::EMPTY)), token),
            "any" => {
                self.report("E0315", name.span, "`any` cannot stand here").help(
                    "it is the whole initial value of a `var` or a `set place`; a transition chooses with a variable",
                );
                FAILED
            }
            "deadlock" => (ExprKind::Deadlock, Ty::Bool),
            _ => (ExprKind::Initial, Ty::Bool),
        })
    }

    pub(super) fn builtin_call(
        &mut self,
        name: &Name,
        arguments: &[ast::Expr],
        span: Span,
        expected: Option<&Ty>,
    ) -> Option<Typed> {
        let built_in = built_in::find(BuiltInKind::Function, &name.text)?;
        self.refer(name, Target::Builtin(built_in));
        let word = built_in.name;
        let arity = built_in.parameters.len();
        let lacks_deadline = word == "probability" && arguments.len() == 1;
        if arguments.len() != arity && !lacks_deadline {
            self.report(
                "E0304",
                span,
                format!("`{word}` takes {}, not {}", counted(arity, "argument"), arguments.len()),
            );
            return Some(FAILED);
        }
        if built_in.is_quantity() {
            return Some(self.quantity(word, arguments, span));
        }
        if let Some(number) = self.numeric_call(word, arguments) {
            return Some(number);
        }
        if word == "without" {
            let ty = Ty::multiset(self.token_type(expected));
            return Some((ExprKind::Apply(Op::Remove, self.check_all(arguments, &ty)), ty));
        }
        if let ("min" | "max", [first, second]) = (word, arguments) {
            return Some(self.extreme(
                if word == "min" { Op::Min } else { Op::Max },
                first,
                second,
            ));
        }
        Some(
            self.special_call(word, &arguments[0], span, expected)
                .unwrap_or_else(|| self.plain_call(word, arguments)),
        )
    }

    /// `min` or `max`. The result has no colour set's name, since the second value may lie outside it.
    fn extreme(&mut self, op: Op, first: &ast::Expr, second: &ast::Expr) -> Typed {
        let (value, found) = self.operand(first);
        let ty = if self.is_multiset(&found) { Ty::Int } else { self.structure(&found) };
        let first = self.coerce(value, &found, &ty);
        let (second, common) = self.or_real(second, Some(&ty));
        let operands = vec![self.widened(first, &ty, &common).0, second];
        (ExprKind::Apply(op, operands), self.structure(&common))
    }

    /// The functions whose argument is no ordinary value, or whose meaning depends on its type.
    fn special_call(
        &mut self,
        word: &str,
        argument: &ast::Expr,
        span: Span,
        expected: Option<&Ty>,
    ) -> Option<Typed> {
        Some(match word {
            "enabled" | "fired" => {
                let ask = if word == "fired" { Use::Fired } else { Use::Enabled };
                let kind = self.selector(argument).map_or(ExprKind::Error, |selector| {
                    ExprKind::Use(selector.transition, ask(selector.arguments))
                });
                (kind, Ty::Bool)
            }
            "before" => {
                let (value, ty) = self.or_real(argument, expected);
                (ExprKind::Before(Box::new(value)), ty)
            }
            "least" | "greatest" => {
                let (values, item) = self.values_of(argument);
                (values.under(if word == "least" { Op::Least } else { Op::Greatest }).kind, item)
            }
            "subsets" => {
                let (values, item) = self.values_of(argument);
                (values.under(Op::SetOf).under(Op::Subsets).kind, Ty::set(Ty::set(item)))
            }
            "tokens" => self.path(argument, Wanted::Place).map_or(FAILED, |place| {
                let ty = Ty::multiset(self.place_type(&place));
                (ExprKind::Use(place, Use::Tokens), ty)
            }),
            "all" => {
                let ty = match &argument.kind {
                    ast::ExprKind::Name(name) => self.named_type(name, &[]),
                    _ => {
                        self.report("E0207", argument.span, "expected the name of a type");
                        Ty::Error
                    }
                };
                (
                    ExprKind::OnColours(Op::All, self.defer(ty.clone(), span), Vec::new()),
                    Ty::multiset(ty),
                )
            }
            "succ" | "pred" => {
                let (value, mut ty) = self.expr(argument, None);
                if matches!(value.kind, ExprKind::Const(_))
                    && let Some(expected) = expected.map(|ty| self.single(ty))
                    && self.unify(&ty, &expected)
                {
                    ty = expected;
                }
                if *self.shallow(&ty) == Ty::Int {
                    self.report("E0313", span, format!("`{word}` needs a colour set to wrap round in, and this is a plain `int`"))
                        .help(if word == "succ" { "write `+ 1`" } else { "write `- 1`" });
                }
                let op = if word == "succ" { Op::Successor } else { Op::Predecessor };
                (ExprKind::OnColours(op, self.defer(ty.clone(), span), vec![value]), ty)
            }
            "length" => {
                let (value, ty) = self.expr(argument, None);
                let list = Ty::list(self.unknown());
                if self.structure(&ty) != Ty::Str && !self.unify(&ty, &list) {
                    self.mismatch(argument.span, "a list or a string", &ty);
                }
                (ExprKind::Apply(Op::Length, vec![value]), Ty::Int)
            }
            "null" => {
                let list = Ty::list(self.unknown());
                let none = Expr::new(ExprKind::Const(Value::Int(0)), span);
                (
                    ExprKind::Apply(
                        Op::Equal,
                        vec![self.check(argument, &list).under(Op::Length), none],
                    ),
                    Ty::Bool,
                )
            }
            "size" => (self.count(argument), Ty::Int),
            _ => return None,
        })
    }

    fn plain_call(&mut self, word: &str, arguments: &[ast::Expr]) -> Typed {
        let a = self.unknown();
        let b = self.unknown();
        let list = Ty::list(a.clone());
        let pair = Ty::Tuple([a.clone(), b.clone()].into());
        let (op, first, result) = match word {
            "not" => (Op::Not, Ty::Bool, Ty::Bool),
            "fst" => (Op::Field(0), pair, a),
            "snd" => (Op::Field(1), pair, b),
            "hd" => (Op::Head, list, a),
            "last" => (Op::Last, list, a),
            "nth" => (Op::Nth, list, a),
            "tl" => (Op::Tail, list.clone(), list),
            "rev" => (Op::Reverse, list.clone(), list),
            "take" => (Op::Prefix, list.clone(), list),
            _ => (Op::Suffix, list.clone(), list),
        };
        let operands =
            arguments.iter().zip([first, Ty::Int]).map(|(argument, ty)| self.check(argument, &ty));
        (ExprKind::Apply(op, operands.collect()), result)
    }
}
