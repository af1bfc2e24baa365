//! Patterns, the variables that they bind, and choices among them.

use syntax::spelling;

use super::expressions::Lets;
use super::output::Hole;
use super::scope::{Bindings, Environment};
use super::tree::{Clause, Expr, Form};
use super::values::{Kind, Term, Value};
use super::{Translator, Type};
use crate::Problem;

/// What the patterns of one clause come to.
#[derive(Default)]
struct Matched {
    bindings: Bindings,
    /// For each `name as pattern`, which Tessera lacks, the pattern and the name.
    aliases: Lets,
}

fn tuple(parts: Vec<String>) -> String {
    if parts.len() == 1 { parts.concat() } else { format!("({})", parts.join(", ")) }
}

/// The terms of a value that a pattern can look at.
fn subjects(value: &Value) -> Vec<&Term> {
    match value {
        Value::Term(term) => vec![term],
        Value::Tuple(parts) => parts.iter().flat_map(subjects).collect(),
        _ => Vec::new(),
    }
}

impl Translator<'_> {
    fn variable<'e>(&self, pattern: &'e Expr, time: usize) -> Option<&'e str> {
        pattern.name().filter(|name| !name.contains('.') && self.constructor(name, time).is_none())
    }

    pub(super) fn is_irrefutable(&self, pattern: &Expr, time: usize) -> bool {
        match &*pattern.form {
            Form::Name(_) => self.variable(pattern, time).is_some(),
            Form::Tuple(_) | Form::Record(..) | Form::Typed(..) => {
                pattern.parts().into_iter().all(|part| self.is_irrefutable(part, time))
            }
            _ => false,
        }
    }

    /// The name that a local would like to have if it stands for a pattern.
    pub(super) fn wish(&self, pattern: &Expr, time: usize) -> String {
        match self.variable(pattern.bare(), time).filter(|name| *name != "_") {
            Some(name) if self.is_library(pattern.at) => format!("_{name}"),
            Some(name) => name.into(),
            None => "_it".into(),
        }
    }

    /// The value with a name for each of its terms, so that each is evaluated exactly once.
    fn share(&mut self, value: &Value, wish: &str, lets: &mut Lets) -> Value {
        value.map(&mut |term| {
            if term.kind == Kind::Simple {
                return term.clone();
            }
            let name = self.local(wish);
            lets.push((name.clone(), term.operand()));
            Term::new(Kind::Simple, name, term.ty.clone())
        })
    }

    /// Binds a pattern that has no alternative.
    pub(super) fn bind(
        &mut self,
        pattern: &Expr,
        value: Value,
        time: usize,
        bindings: &mut Bindings,
        lets: &mut Lets,
    ) -> Result<(), Problem> {
        self.within(pattern.at, |this| match (&*pattern.form, value) {
            (Form::Name(name), value) if this.variable(pattern, time).is_some() => {
                let shared = this.share(&value.compact(), &this.wish(pattern, time), lets);
                bindings.push((name.clone(), shared));
                Ok(())
            }
            (Form::Typed(inner, written), value) => {
                if let Value::Term(term) = value.clone().compact() {
                    this.state(&term.ty, written, time)?;
                }
                this.bind(inner, value, time, bindings, lets)
            }
            (Form::Tuple(parts), Value::Tuple(values)) if parts.len() == values.len() => {
                for (part, value) in parts.iter().zip(values) {
                    this.bind(part, value, time, bindings, lets)?;
                }
                Ok(())
            }
            (_, value) => {
                let term = this.data(value)?;
                let mut matched = Matched::default();
                let head = this.pattern(pattern, &term.ty, time, &mut matched)?;
                if head != "_" || term.kind != Kind::Simple {
                    lets.push((head, term.operand()));
                }
                lets.extend(matched.aliases);
                bindings.extend(matched.bindings);
                Ok(())
            }
        })
    }

    /// The body of the first clause whose patterns fit the values, applied to `arguments`. Nothing
    /// if that is a function.
    pub(super) fn cases(
        &mut self,
        values: Vec<Value>,
        clauses: &[Clause],
        environment: &Environment,
        arguments: Vec<Value>,
    ) -> Result<Option<Value>, Problem> {
        let time = environment.time;
        let mut lets = Lets::new();
        let first = &clauses[0];
        if clauses.len() == 1 || first.patterns.iter().all(|own| self.is_irrefutable(own, time)) {
            let mut bindings = Bindings::new();
            for (pattern, value) in first.patterns.iter().zip(values) {
                self.bind(pattern, value, time, &mut bindings, &mut lets)?;
            }
            let value = self.value(&first.body, &environment.with(bindings), arguments)?;
            return self.under(&lets, value);
        }
        let values = Vec::from_iter(values.into_iter().map(|value| match value.compact() {
            term @ Value::Term(_) => term,
            mixed => self.share(&mixed, "_it", &mut lets),
        }));
        let mut heads = Vec::new();
        let mut bodies = Vec::new();
        for Clause { patterns, body } in clauses {
            let mut matched = Matched::default();
            let mut parts = Vec::new();
            for (pattern, value) in patterns.iter().zip(&values) {
                parts.extend(self.split(pattern, value, time, &mut matched)?);
            }
            let value = self.value(body, &environment.with(matched.bindings), arguments.clone())?;
            let Some(value) = self.under(&matched.aliases, value)? else { return Ok(None) };
            let test = matched.aliases.iter().rev().fold("true".into(), |test, (pattern, name)| {
                format!("(match {name} {{ {pattern} => {test}, _ => false }})")
            });
            let head = tuple(parts);
            heads.push(if test == "true" { head } else { format!("{head} if {test}") });
            bodies.push((value, body));
        }
        let subject = values.iter().flat_map(subjects).map(|term| match term.kind {
            Kind::Simple => term.text.clone(),
            _ => format!("({})", term.text),
        });
        let subject = tuple(subject.collect());
        let choice = self.join(bodies, |bodies| {
            let arms = heads.iter().zip(bodies).map(|(head, body)| format!("{head} => {body}"));
            let arms = Vec::from_iter(arms);
            if arms.iter().map(String::len).sum::<usize>() < 60 {
                format!("match {subject} {{ {} }}", arms.join(", "))
            } else {
                format!("match {subject} {{\n{},\n}}", arms.join(",\n"))
            }
        })?;
        choice.map_or(Ok(None), |choice| self.under(&lets, choice))
    }

    /// A pattern for each of the `subjects` of a value.
    fn split(
        &mut self,
        pattern: &Expr,
        value: &Value,
        time: usize,
        matched: &mut Matched,
    ) -> Result<Vec<String>, Problem> {
        let bare = pattern.bare();
        match (&*bare.form, value) {
            (_, Value::Term(term)) => Ok(vec![self.pattern(pattern, &term.ty, time, matched)?]),
            _ if let Some(name) = self.variable(bare, time) => {
                matched.bindings.push((name.into(), value.clone()));
                Ok(vec!["_".into(); subjects(value).len()])
            }
            (Form::Tuple(parts), Value::Tuple(values)) if parts.len() == values.len() => {
                let mut all = Vec::new();
                for (part, value) in parts.iter().zip(values) {
                    all.extend(self.split(part, value, time, matched)?);
                }
                Ok(all)
            }
            _ => self.within(pattern.at, |this| Err(this.beyond("this takes a function apart"))),
        }
    }

    fn pattern(
        &mut self,
        pattern: &Expr,
        ty: &Type,
        time: usize,
        matched: &mut Matched,
    ) -> Result<String, Problem> {
        self.within(pattern.at, |this| {
            this.deeper(|this| this.pattern_form(pattern, ty, time, matched))
        })
    }

    fn pattern_form(
        &mut self,
        pattern: &Expr,
        ty: &Type,
        time: usize,
        matched: &mut Matched,
    ) -> Result<String, Problem> {
        let mut all = |this: &mut Self, parts: &[Expr], types: &[Type]| {
            let pairs = parts.iter().zip(types.iter().cycle());
            let texts = pairs.map(|(part, ty)| this.pattern(part, ty, time, matched));
            texts.collect::<Result<Vec<_>, _>>()
        };
        let item = self.unknowns.fresh();
        let list = Type::list(item.clone());
        Ok(match &*pattern.form {
            Form::Name(name) if name == "_" => name.clone(),
            Form::Name(name) if self.variable(pattern, time).is_some() => {
                let own = self.local(&self.wish(pattern, time));
                let term = Term::new(Kind::Simple, &own, ty.clone());
                matched.bindings.push((name.clone(), Value::Term(term)));
                own
            }
            Form::Tuple(parts) if !parts.is_empty() => {
                let types = Vec::from_iter(parts.iter().map(|_| self.unknowns.fresh()));
                self.agree(&Type::tuple(types.clone()), ty)?;
                tuple(all(self, parts, &types)?)
            }
            Form::Name(_) | Form::Int(_) | Form::Char(_) | Form::Str(_) | Form::Tuple(_) => {
                let text = self.check(pattern, &Environment::at(time), ty)?.text;
                if text == "()" { "_".into() } else { text }
            }
            Form::List(items) => {
                self.agree(&list, ty)?;
                format!("[{}]", all(self, items, &[item])?.join(", "))
            }
            Form::Infix(sign, parts) if sign == "::" => {
                self.agree(&list, ty)?;
                format!("({})", all(self, parts, &[item, list])?.join(" :: "))
            }
            Form::Infix(sign, parts) if sign == "as" => {
                let name = self.pattern(&parts[0], ty, time, matched)?;
                let position = matched.aliases.len();
                let own = self.pattern(&parts[1], ty, time, matched)?;
                if name == "_" {
                    return Ok(own);
                }
                matched.aliases.insert(position, (own, name.clone()));
                name
            }
            Form::Infix(sign, _) if sign == "@" => {
                return Err(self.beyond("this reads a time stamp"));
            }
            Form::Infix(sign, parts) if parts.len() == 2 => {
                let pair = Expr::new(Form::Tuple(parts.clone()), pattern.at);
                self.constructed(sign, &pair, ty, time, matched)?
            }
            Form::Record(fields, is_open) => {
                if !is_open {
                    let types =
                        fields.iter().map(|(label, _)| (label.clone(), self.unknowns.fresh()));
                    let record = Type::record(types.collect(), self.unknowns.fresh());
                    self.agree(&record, ty)?;
                }
                let mut parts = Vec::new();
                for (label, part) in fields {
                    let own = self.select(ty, label)?;
                    let text = self.pattern(part, &own, time, matched)?;
                    parts.push(format!("{} = {text}", spelling(label)));
                }
                let needs = self.output.hole(Hole::Needs(ty.clone()));
                if parts.is_empty() {
                    "_".into()
                } else {
                    format!("{needs}{{{}}}", parts.join(", "))
                }
            }
            Form::Typed(inner, written) => {
                self.state(ty, written, time)?;
                self.pattern(inner, ty, time, matched)?
            }
            Form::Apply(head, arguments)
                if let (Some(name), [only]) = (head.name(), &arguments[..]) =>
            {
                self.constructed(name, only, ty, time, matched)?
            }
            _ => return Err(self.wrong("this is no pattern")),
        })
    }

    fn constructed(
        &mut self,
        name: &str,
        inner: &Expr,
        ty: &Type,
        time: usize,
        matched: &mut Matched,
    ) -> Result<String, Problem> {
        let constructor = match self.constructor(name, time) {
            Some(constructor) => constructor?,
            None if self.scope.find(name, time).is_none() => {
                return Err(self.undeclared(name, time));
            }
            None => return Err(self.wrong(format!("`{name}` is no constructor"))),
        };
        let Some(argument) = &constructor.argument else {
            return Err(self.wrong(format!("`{name}` takes no argument")));
        };
        let [argument, result] = self.unknowns.instantiate([argument, &constructor.result]);
        self.agree(&result, ty)?;
        Ok(format!("{}({})", constructor.text, self.pattern(inner, &argument, time, matched)?))
    }
}
