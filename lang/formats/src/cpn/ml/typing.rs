//! Checks types against each other, reads written ones, and finds those of fields.

use super::Translator;
use super::scope::Meaning;
use super::tree::{At, Written};
use super::types::{Head, Type};
use crate::Problem;

/// A field or component of a value whose type is not known yet.
pub(super) struct Selection {
    whole: Type,
    label: String,
    part: Type,
    at: At,
}

impl Translator<'_> {
    pub(super) fn agree(&mut self, found: &Type, wanted: &Type) -> Result<(), Problem> {
        if self.unknowns.unify(found, wanted) {
            return Ok(());
        }
        let both = [found, wanted].map(|ty| self.unknowns.resolved(ty));
        if both.iter().any(|ty| ty.has(&|part| part.is(&Head::TooLarge))) {
            return Err(self.too_much("the type of this is too large"));
        }
        let [found, wanted] = both.each_ref().map(|ty| self.shown(ty));
        Err(if self.unknowns.unify(&both[0].structural(), &both[1].structural()) {
            self.beyond(format!("this mixes `{found}` and `{wanted}`, which have the same fields"))
        } else {
            self.wrong(format!("expected `{wanted}`, found `{found}`"))
        })
    }

    /// A resolved type in the words of ML.
    pub(super) fn shown(&self, ty: &Type) -> String {
        let Type::Made(head, parts) = ty else { return "'a".into() };
        let all = Vec::from_iter(parts.iter().map(|part| self.shown(part)));
        match head {
            Head::Unit => "unit".into(),
            Head::Bool => "bool".into(),
            Head::Int => "int".into(),
            Head::Real => "real".into(),
            Head::Char => "char".into(),
            Head::Str => "string".into(),
            Head::TooLarge => "…".into(),
            Head::Tuple => format!("({})", all.join(" * ")),
            Head::List => format!("{} list", all.concat()),
            Head::Record(labels) if matches!(parts[labels.len()], Type::Made(..)) => {
                all[labels.len()].clone()
            }
            Head::Record(labels) => {
                let fields = labels.iter().zip(all).map(|(label, ty)| format!("{label}: {ty}"));
                format!("{{{}}}", Vec::from_iter(fields).join(", "))
            }
            Head::Named(symbol) if all.is_empty() => self.output.wish(*symbol).into(),
            Head::Named(symbol) => format!("{} {}", all.join(" "), self.output.wish(*symbol)),
        }
    }

    /// The type that is written at a time. In a declaration of a type, `parameters` are generic.
    pub(super) fn written(
        &mut self,
        written: &Written,
        parameters: &[String],
        time: usize,
    ) -> Result<Type, Problem> {
        let mut all = |parts: &mut dyn Iterator<Item = &Written>| {
            parts.map(|part| self.written(part, parameters, time)).collect::<Result<Vec<_>, _>>()
        };
        match written {
            Written::Variable(name) => Ok(match parameters.iter().position(|own| own == name) {
                Some(number) => Type::Generic(number),
                None => self.unknowns.fresh(),
            }),
            Written::Function => Err(self.beyond("this keeps a function inside data")),
            Written::Tuple(parts) => all(&mut parts.iter()).map(Type::tuple),
            Written::Record(fields) if fields.is_empty() => Ok(Type::UNIT),
            Written::Record(fields) => {
                let types = all(&mut fields.iter().map(|(_, ty)| ty))?;
                let fields = fields.iter().map(|(label, _)| label.clone()).zip(types).collect();
                Ok(Type::record(fields, self.unknowns.fresh()))
            }
            Written::Named(name, arguments) => {
                let arguments = all(&mut arguments.iter())?;
                match self.scope.find(&format!("type {name}"), time) {
                    Some(Meaning::Type(ty, arity)) if arity == arguments.len() => {
                        let ty = ty.map(&mut |part| match part {
                            Type::Generic(number) => arguments.get(*number).cloned(),
                            _ => None,
                        });
                        Ok(self.unknowns.resolved(&ty))
                    }
                    Some(Meaning::Type(_, arity)) => {
                        Err(self.wrong(format!("the type `{name}` takes {arity} arguments")))
                    }
                    Some(Meaning::Broken(problem)) => Err(problem),
                    _ => Err(self.undeclared(name, time)),
                }
            }
        }
    }

    /// Holds a type against the one that is stated for it. One that is not translated says nothing.
    pub(super) fn state(
        &mut self,
        ty: &Type,
        written: &Written,
        time: usize,
    ) -> Result<(), Problem> {
        match self.written(written, &[], time) {
            Ok(stated) => self.agree(ty, &stated),
            Err(problem) if super::is_beyond(&problem) => Ok(()),
            Err(problem) => Err(problem),
        }
    }

    /// The type of a field or component.
    pub(super) fn select(&mut self, whole: &Type, label: &str) -> Result<Type, Problem> {
        let part = self.unknowns.fresh();
        self.selections.push(Selection {
            whole: whole.clone(),
            label: label.into(),
            part: part.clone(),
            at: self.at,
        });
        self.settle_selections().map(|()| part)
    }

    /// Settles those whose whole is known by now.
    pub(super) fn settle_selections(&mut self) -> Result<(), Problem> {
        while let Some(at) =
            self.selections.iter().position(|own| !self.unknowns.resolved(&own.whole).is_unknown())
        {
            let Selection { whole, label, part, at } = self.selections.remove(at);
            let whole = self.unknowns.resolved(&whole);
            let position = match &whole {
                Type::Made(Head::Record(labels), _) => labels.iter().position(|own| *own == label),
                Type::Made(Head::Tuple, _) => {
                    label.parse::<usize>().ok().and_then(|number| number.checked_sub(1))
                }
                _ => None,
            };
            self.within(at, |this| match position.and_then(|at| whole.parts().get(at)) {
                Some(found) => this.agree(found, &part),
                None => Err(this.wrong(format!("`{}` has no part `{label}`", this.shown(&whole)))),
            })?;
        }
        Ok(())
    }

    /// At the end of a declaration or inscription all must be settled.
    pub(super) fn close_selections(&mut self) -> Result<(), Problem> {
        self.settle_selections()?;
        let Some(Selection { label, at, .. }) = self.selections.pop() else { return Ok(()) };
        self.within(at, |this| Err(this.wrong(format!("nothing says what `{label}` is a part of"))))
    }
}
