//! Global `val`s and references, and the few constants that must be known beforehand.

use super::output::{Item, Text};
use super::scope::{Environment, Meaning};
use super::tree::{Declaration, Expr, Form};
use super::values::{Kind, Term, Value};
use super::{Frame, Source, Symbol, Translator, Type};
use crate::Problem;

/// The longest string that is worked out beforehand, as a path.
const LONGEST_PATH: usize = 4_096;

pub(super) struct Global {
    pub name: String,
    /// Of a reference, the first value.
    pub value: Expr,
    pub time: usize,
    pub is_reference: bool,
    /// Its name in Tessera, if the net's own file declares it.
    reserved: Option<String>,
    integer: Option<i64>,
    string: Option<String>,
    /// Whether evaluating it cannot fail.
    is_sure: bool,
    state: State,
}

#[derive(Clone)]
enum State {
    Waiting,
    Declared(Result<Term, Problem>),
    /// It is a function or has no one type, so it is translated wherever it is used.
    Inline,
}

impl Translator<'_> {
    pub(super) fn declare_value(&mut self, pattern: &Expr, value: &Expr, time: usize) {
        let at = value.at;
        if !self.is_library(at) {
            self.effects.runs(value.mentions(), time);
        }
        let name = pattern.bare().name().filter(|name| *name != "_");
        if let Some(name) = name
            && let Form::Apply(function, arguments) = &*value.bare().form
            && let (Some("ref"), [first]) = (function.name(), &arguments[..])
        {
            return self.add_global(name, first.clone(), time, true);
        }
        for own in pattern.bound() {
            let value = match &*pattern.form {
                _ if self.constructor(own, time).is_some() => continue,
                Form::Name(_) => value.clone(),
                Form::Typed(inner, ty) if inner.name().is_some() => {
                    Expr::new(Form::Typed(value.clone(), ty.clone()), at)
                }
                _ => {
                    let whole = Declaration::Val(vec![(pattern.clone(), value.clone())]);
                    Expr::new(Form::Let(vec![whole], Expr::new(Form::Name(own.into()), at)), at)
                }
            };
            self.add_global(own, value, time, false);
        }
    }

    /// A `globref`.
    pub(in crate::cpn) fn declare_reference(&mut self, name: &str, first: Source) {
        let time = self.scope.now();
        match self.parse(first.text, first.origin(), |parser| parser.inscription()) {
            Ok(value) => {
                self.effects.runs(value.mentions(), time);
                self.add_global(name, value, time, true);
            }
            Err(problem) => self.scope.define(name, Meaning::Broken(problem)),
        }
    }

    fn add_global(&mut self, name: &str, value: Expr, time: usize, is_reference: bool) {
        let global = Global {
            name: name.into(),
            reserved: self.is_own(value.at).then(|| self.names.fresh(&[name])),
            integer: self.integer(&value, time).filter(|_| !is_reference),
            string: self.string(&value, time).filter(|_| !is_reference),
            is_sure: self.is_sure(&value, time),
            state: State::Waiting,
            value,
            time,
            is_reference,
        };
        self.scope.define(name, Meaning::Value(self.globals.len()));
        self.globals.push(global);
    }

    /// The value of a `val`, or the first value of a reference.
    pub(super) fn global(&mut self, number: usize) -> Result<Value, Problem> {
        let value = self.globals[number].value.clone();
        let environment = Environment::at(self.globals[number].time);
        if let State::Waiting = self.globals[number].state {
            let (result, _) = self.framed(Frame::default(), |this| {
                let result = this.value(&value, &environment, Vec::new())?;
                this.settle_selections().map(|()| result.compact())
            });
            self.globals[number].state = match result {
                Ok(Value::Term(term)) if self.unknowns.is_ground(&term.ty) => {
                    State::Declared(Ok(self.write_global(number, term)))
                }
                Ok(_) => State::Inline,
                Err(problem) => State::Declared(Err(problem)),
            };
        }
        match self.globals[number].state.clone() {
            State::Declared(term) => term.map(Value::Term),
            _ => self.value(&value, &environment, Vec::new()),
        }
    }

    fn write_global(&mut self, number: usize, term: Term) -> Term {
        let Global { name, value, reserved, is_sure, .. } = &self.globals[number];
        let is_parameter = matches!(*value.form, Form::Int(_)) && reserved.is_some();
        let span = self.span(if self.is_library(value.at) { self.at } else { value.at });
        let mut reserved = reserved.clone();
        let mut write = |text: &str, item: Option<Type>| {
            let ty = match item {
                Some(item) => format!("multiset<{}>", self.output.ty(&item)),
                None => self.output.ty(&term.ty),
            };
            let symbol = self.output.symbol(name, reserved.take());
            let own = self.output.name(symbol);
            let text = Text::Whole(match is_parameter {
                true => format!("param {own} = {text};"),
                false => format!("val {own}: {ty} = {text};"),
            });
            self.output.complete(symbol, Item { text, span, is_sure: *is_sure });
            (symbol, own)
        };
        let item = self.unknowns.resolved(&term.ty).parts().first().cloned();
        let tokens = term.tokens.as_ref().zip(item).map(|(tokens, item)| write(tokens, Some(item)));
        let (symbol, text) = write(&term.text, None);
        if self.globals[number].reserved.is_some() {
            self.output.offer(tokens.as_ref().map_or(symbol, |(symbol, _): &(Symbol, _)| *symbol));
        }
        Term { text, ty: term.ty, kind: Kind::Simple, tokens: tokens.map(|(_, text)| text) }
    }

    /// Translates the net's own `val`s that nothing has needed, for a file that imports the net.
    pub(super) fn offer_globals(&mut self) {
        for number in 0..self.globals.len() {
            let global = &self.globals[number];
            if global.reserved.is_some() && global.is_sure && !global.is_reference {
                _ = self.unit(Frame::default(), |this| this.global(number));
            }
        }
    }

    fn declared(&self, name: &str, time: usize) -> Option<&Global> {
        let Meaning::Value(number) = self.scope.find(name, time)? else { return None };
        Some(&self.globals[number])
    }

    fn is_sure(&self, expr: &Expr, time: usize) -> bool {
        let is_harmless = match &*expr.form {
            Form::Name(name) => self.declared(name, time).is_none_or(|global| global.is_sure),
            Form::Infix(sign, _) if ["+", "-", "*"].contains(&sign.as_str()) => {
                return self
                    .integer(expr, time)
                    .is_some_and(|number| number.unsigned_abs() < 1 << 30);
            }
            Form::Infix(sign, _) => ["`", "++", "^", "^^", "::"].contains(&sign.as_str()),
            Form::Apply(function, _) => {
                function.name().is_some_and(|name| self.constructor(name, time).is_some())
            }
            Form::Let(..) | Form::Handle(..) | Form::Fn(_) | Form::Raise => false,
            _ => true,
        };
        is_harmless && expr.parts().into_iter().all(|part| self.is_sure(part, time))
    }

    /// The value of arithmetic on constants.
    pub(super) fn integer(&self, expr: &Expr, time: usize) -> Option<i64> {
        match &*expr.bare().form {
            Form::Int(number) => Some(*number),
            Form::Name(name) => self.declared(name, time)?.integer,
            Form::Infix(sign, all) => {
                let operation = match sign.as_str() {
                    "+" => i64::checked_add,
                    "-" => i64::checked_sub,
                    "*" => i64::checked_mul,
                    _ => return None,
                };
                all[1..].iter().try_fold(self.integer(&all[0], time)?, |left, right| {
                    operation(left, self.integer(right, time)?)
                })
            }
            _ => None,
        }
    }

    /// The value of constant strings that are joined, with the net's folder as `.`.
    pub(super) fn string(&self, expr: &Expr, time: usize) -> Option<String> {
        let joined = |parts: &[Expr], between: &str| {
            let all = parts.iter().map(|part| self.string(part, time));
            Some(all.collect::<Option<Vec<_>>>()?.join(between))
        };
        let text = match &*expr.bare().form {
            Form::Str(text) => Some(text.clone()),
            Form::Name(name) => self.declared(name, time)?.string.clone(),
            Form::Infix(sign, all) if sign == "^" => joined(all, ""),
            Form::Apply(function, arguments) => match (function.name()?, &*arguments[0].form) {
                ("Output.getModelDir" | "OS.FileSys.getDir", _) => Some(".".into()),
                ("OS.Path.concat", Form::Tuple(parts)) => joined(parts, "/"),
                _ => None,
            },
            _ => None,
        };
        text.filter(|text| text.len() <= LONGEST_PATH)
    }
}
