//! Expressions other than applications.

use net::{Net, Value};
use syntax::{Span, spelling};

use super::parse::{Expr, Form, Written};
use super::{Term, Translator, Type};
use crate::Problem;

impl Translator {
    pub(super) fn agree(&mut self, found: &Type, wanted: &Type, span: Span) -> Result<(), Problem> {
        if self.unknowns.unify(found, wanted) {
            return Ok(());
        }
        let [found, wanted] = [found, wanted].map(|ty| self.unknowns.resolved(ty));
        Err(Problem::malformed(span, format!("expected `{wanted}`, found `{found}`")))
    }

    /// CPN Tools keeps a multiset as a list, so a list may stand for one.
    pub(super) fn coerce(
        &mut self,
        mut term: Term,
        wanted: &Type,
        span: Span,
    ) -> Result<Term, Problem> {
        if let (Type::List(item), Type::Multiset(_)) =
            (self.unknowns.resolved(&term.ty), self.unknowns.resolved(wanted))
        {
            let text = if term.text == "[]" {
                "empty".into()
            } else {
                format!("{{_each for _each in {}}}", term.operand())
            };
            term = Term::atom(text, Type::Multiset(item));
        }
        self.agree(&term.ty, wanted, span).map(|()| term)
    }

    pub(super) fn check(&mut self, expr: &Expr, wanted: &Type) -> Result<Term, Problem> {
        let term = self.term(expr)?;
        self.coerce(term, wanted, expr.span)
    }

    /// The texts of alternatives, and the type that they share.
    pub(super) fn branches(
        &mut self,
        all: Vec<(Term, Span)>,
    ) -> Result<(Vec<String>, Type), Problem> {
        let mut types = all.iter().map(|(term, _)| self.unknowns.resolved(&term.ty));
        let ty = types
            .find(|ty| matches!(ty, Type::Multiset(_)))
            .unwrap_or_else(|| self.unknowns.fresh());
        let texts = all.into_iter().map(|(term, span)| Ok(self.coerce(term, &ty, span)?.text));
        Ok((texts.collect::<Result<_, _>>()?, ty))
    }

    pub(super) fn written(
        &mut self,
        Written(name, parts): &Written,
        span: Span,
    ) -> Result<Type, Problem> {
        let mut parts =
            parts.iter().map(|part| self.written(part, span)).collect::<Result<Vec<_>, _>>()?;
        Ok(match name.as_str() {
            "*" => Type::Tuple(parts),
            "list" if let Some(item) = parts.pop() => Type::List(item.into()),
            _ if let Some(item) = parts.pop() => Type::Multiset(item.into()),
            "int" => Type::Int,
            "bool" => Type::Bool,
            "string" => Type::Str,
            "unit" => Type::Unit,
            _ if name.starts_with('\'') => self.unknowns.fresh(),
            _ => self.colours(name, span)?.ty,
        })
    }

    /// The types of some fields of a record, whose own type they may decide.
    pub(super) fn fields(
        &mut self,
        ty: &Type,
        fields: &[(String, Expr)],
        is_open: bool,
        span: Span,
    ) -> Result<Vec<Type>, Problem> {
        let fitting = self.records.iter().filter(|(_, record)| {
            fields.iter().all(|(label, _)| record.fields.contains_key(label))
                && (is_open || record.fields.len() == fields.len())
        });
        match Vec::from_iter(fitting.map(|(name, _)| Type::Named(name.clone()))).as_slice() {
            [] => {
                return Err(Problem::unsupported(span, "this record is of no declared colour set"));
            }
            [only] => self.agree(only, ty, span)?,
            _ => {}
        }
        fields.iter().map(|(label, _)| self.select(ty, label, span)).collect()
    }

    /// The type of a field or component.
    pub(super) fn select(
        &mut self,
        whole: &Type,
        label: &str,
        span: Span,
    ) -> Result<Type, Problem> {
        let part = self.unknowns.fresh();
        self.selections.push((whole.clone(), label.into(), part.clone(), span));
        self.settle_selections(false).map(|()| part)
    }

    /// Settles those whose whole is known by now. In the end all must be.
    pub(super) fn settle_selections(&mut self, is_final: bool) -> Result<(), Problem> {
        let is_known =
            |this: &Self, whole: &Type| !matches!(this.unknowns.resolved(whole), Type::Unknown(_));
        while let Some(at) = self.selections.iter().position(|(whole, ..)| is_known(self, whole)) {
            let (whole, label, part, span) = self.selections.swap_remove(at);
            let whole = self.unknowns.resolved(&whole);
            let found = match &whole {
                Type::Named(name) => {
                    self.records.get(name).and_then(|record| record.fields.get(&label))
                }
                Type::Tuple(parts) => {
                    label.parse::<usize>().ok().and_then(|number| parts.get(number.checked_sub(1)?))
                }
                _ => None,
            };
            let found = found.cloned().ok_or_else(|| {
                Problem::malformed(span, format!("`{whole}` has no part `{label}`"))
            })?;
            self.agree(&found, &part, span)?;
        }
        if is_final && let Some((_, label, _, span)) = self.selections.first() {
            let message = format!("nothing says what `{label}` is a part of");
            return Err(Problem::malformed(*span, message));
        }
        Ok(())
    }

    fn terms(&mut self, all: &[Expr]) -> Result<Vec<Term>, Problem> {
        all.iter().map(|expr| self.term(expr)).collect()
    }

    pub(super) fn term(&mut self, expr: &Expr) -> Result<Term, Problem> {
        let span = expr.span;
        let listed =
            |all: &[Term]| Vec::from_iter(all.iter().map(|term| term.text.as_str())).join(", ");
        Ok(match &expr.form {
            Form::Int(number) => {
                Term { text: number.to_string(), ty: Type::Int, is_compound: *number < 0 }
            }
            Form::Str(text) => {
                Term::atom(Net::default().show(&Value::Str(text.clone().into())), Type::Str)
            }
            Form::Name(_) | Form::Selector(_) | Form::Fn(_) => self.apply(expr, &[])?,
            Form::Apply(function, arguments) => self.apply(function, arguments)?,
            Form::Tuple(parts) => {
                let all = self.terms(parts)?;
                let ty = if all.is_empty() {
                    Type::Unit
                } else {
                    Type::Tuple(all.iter().map(|term| term.ty.clone()).collect())
                };
                Term::atom(format!("({})", listed(&all)), ty)
            }
            Form::List(items) => {
                let ty = self.unknowns.fresh();
                let all = items
                    .iter()
                    .map(|item| self.check(item, &ty))
                    .collect::<Result<Vec<_>, _>>()?;
                Term::atom(format!("[{}]", listed(&all)), Type::List(ty.into()))
            }
            Form::Record(fields, _) => {
                let ty = self.unknowns.fresh();
                let mut parts = Vec::new();
                for ((label, value), own) in
                    fields.iter().zip(self.fields(&ty, fields, false, span)?)
                {
                    parts.push(format!("{} = {}", spelling(label), self.check(value, &own)?.text));
                }
                Term::atom(format!("{{{}}}", parts.join(", ")), ty)
            }
            Form::Typed(inner, written) => {
                self.written(written, span).and_then(|ty| self.check(inner, &ty))?
            }
            Form::If(parts) => {
                let test = self.check(&parts[0], &Type::Bool)?.text;
                let sides = self.terms(&parts[1..])?;
                let (sides, ty) =
                    self.branches(sides.into_iter().zip([parts[1].span, parts[2].span]).collect())?;
                Term::compound(format!("if {test} then {} else {}", sides[0], sides[1]), ty)
            }
            Form::Let(declarations, body) => self.let_in(declarations, body)?,
            // A model error, of whatever type is wanted.
            Form::Raise => Term::atom("hd([])", self.unknowns.fresh()),
            Form::Infix(sign, operands) => {
                let mut left = self.term(&operands[0])?;
                for (at, right) in operands[1..].iter().enumerate() {
                    // A chain of one operator needs no brackets.
                    left.is_compound &= at == 0
                        || !matches!(
                            sign.as_str(),
                            "++" | "+" | "-" | "*" | "^" | "^^" | "andalso" | "orelse"
                        );
                    left = self.operation(sign, left, right, span)?;
                }
                left
            }
        })
    }

    fn operation(
        &mut self,
        sign: &str,
        left: Term,
        right: &Expr,
        span: Span,
    ) -> Result<Term, Problem> {
        let is_list = matches!(self.unknowns.resolved(&left.ty), Type::List(_));
        let is_stamp = sign == "@"
            && !matches!(self.unknowns.resolved(&left.ty), Type::Unknown(_))
            && (!is_list || matches!(right.form, Form::Int(_)));
        if is_stamp || matches!(sign, "@+" | "@++" | "@@+") {
            return self.blueprint.meet_time(span, "these tokens have a time stamp").map(|()| left);
        }
        let left = if matches!(sign, "`" | "**") { left.coefficient() } else { left };
        let is_positive = matches!(right.form, Form::Int(1..));
        let right = (self.term(right)?, right.span);
        self.infix(if sign == "mod" && is_positive { "%" } else { sign }, [(left, span), right])
    }
}
