//! The pieces of ML that stand in the net itself: markings, arcs, guards, code segments and the
//! parts of colour sets.

use indexmap::IndexMap;

use super::draws::Chance;
use super::expressions::Lets;
use super::output::{Item, Text};
use super::scope::{Bindings, Environment};
use super::tree::{Expr, Form, Segment};
use super::types::Head;
use super::values::{Kind, Term, Value};
use super::{Frame, Source, Translator, Type};
use crate::Problem;
use crate::blueprint::{Tokens, Transition};

/// What a transition must bind.
#[derive(Clone, Default)]
pub(super) struct Binding {
    /// Each with its colour set.
    pub variables: IndexMap<String, String>,
    /// The guards that give random draws their ranges.
    pub ranges: Vec<String>,
    /// How many draws have been met.
    pub draws: usize,
    /// The names that the code segment gives a value.
    outputs: Vec<String>,
}

impl Binding {
    pub(super) fn is_output(&self, name: &str) -> bool {
        self.outputs.iter().any(|own| own == name)
    }
}

/// Translates the inscriptions of one transition. The code segment goes before the arcs.
pub(in crate::cpn) struct Inscriptions<'t, 'f> {
    ml: &'t mut Translator<'f>,
    /// The variables that the code segment sets, which output arcs see.
    outputs: Bindings,
    guard: Vec<String>,
    lets: Vec<String>,
}

fn frame(chance: Chance) -> Frame {
    Frame { is_inscription: true, chance, ..Frame::default() }
}

impl<'t, 'f> Inscriptions<'t, 'f> {
    pub(in crate::cpn) fn new(ml: &'t mut Translator<'f>) -> Self {
        ml.binding = Binding::default();
        Inscriptions { ml, outputs: Vec::new(), guard: Vec::new(), lets: Vec::new() }
    }

    fn environment(&self) -> Environment {
        let mut environment = Environment::at(self.ml.scope.now());
        environment.is_inscription = true;
        environment
    }

    pub(in crate::cpn) fn tokens(
        &mut self,
        source: Source,
        ty: &Type,
        is_output: bool,
    ) -> Result<Tokens, Problem> {
        let expr = self.ml.expression(source)?;
        let (environment, chance) = match is_output {
            true => (self.environment().with(self.outputs.clone()), Chance::Free),
            false => (self.environment(), Chance::Refused),
        };
        self.ml.unit(frame(chance), |ml| ml.tokens(&expr, &environment, ty))
    }

    /// A condition, or a list of them.
    pub(in crate::cpn) fn guard(&mut self, source: Source) -> Result<(), Problem> {
        let parts = self.ml.parse(source.text, source.origin(), |parser| parser.guard())?;
        let environment = self.environment();
        for part in parts {
            self.guard.push(self.ml.unit(frame(Chance::Refused), |ml| {
                let term = ml.term(&part, &environment)?;
                let is_list = ml.unknowns.resolved(&term.ty).is(&Head::List);
                let wanted = if is_list { Type::list(Type::BOOL) } else { Type::BOOL };
                ml.within(part.at, |ml| ml.agree(&term.ty, &wanted))?;
                Ok(if is_list { format!("false not in {}", term.operand()) } else { term.text })
            })?);
        }
        Ok(())
    }

    /// A code segment becomes a `let`. If it cannot be translated, only its outputs are lost.
    pub(in crate::cpn) fn code(&mut self, source: Source) -> Result<(), Problem> {
        let Segment { output, action } =
            self.ml.parse(source.text, source.origin(), |parser| parser.segment())?;
        let names = output.as_ref().map_or(Vec::new(), Expr::bound);
        let mut outputs = Vec::new();
        for name in &names {
            let Some(variable) = self.ml.variables.find(name) else {
                let message = format!("the output `{name}` is no declared variable");
                return Err(Problem::malformed(source.span, message));
            };
            let (own, colours) = variable?;
            outputs.push(Term::new(Kind::Simple, own, colours.ty.clone()));
        }
        let environment = self.environment();
        let result = Expr::new(Form::Name("result".into()), action.at);
        let value = self.ml.unit(frame(Chance::Free), |ml| {
            let mut lets = Lets::new();
            let (_, value) = ml.local_val(&result, &action, &environment, &mut lets)?.remove(0);
            if let Value::Missing(problem) = value {
                return Ok(Err(problem));
            }
            ml.within(action.at, |ml| {
                let mut term = ml.data(value)?;
                // The only `let` is that of the result.
                if let Some((_, text)) = lets.pop() {
                    term = Term::new(Kind::Closed, text, term.ty);
                }
                let mut types = Vec::from_iter(outputs.iter().map(|own| own.ty.clone()));
                match types.len() {
                    0 => {}
                    1 => ml.agree(&term.ty, &types.remove(0))?,
                    _ => ml.agree(&term.ty, &Type::tuple(types))?,
                }
                Ok(Ok(term))
            })
        })?;
        let texts = Vec::from_iter(outputs.iter().map(|own| own.text.clone()));
        match (&value, &texts[..]) {
            (Err(_), _) => {}
            (Ok(term), []) if term.kind == Kind::Simple => {}
            (Ok(term), []) => self.lets.push(format!("_ = {}", term.text)),
            (Ok(term), [only]) => self.lets.push(format!("{only} = {}", term.text)),
            (Ok(term), _) => self.lets.push(format!("({}) = {}", texts.join(", "), term.text)),
        }
        self.ml.binding.outputs = texts;
        for (name, term) in names.into_iter().zip(outputs) {
            let own = value.clone().map_or_else(Value::Missing, |_| Value::Term(term));
            self.outputs.push((name.into(), own));
        }
        Ok(())
    }

    pub(in crate::cpn) fn finish(self, transition: &mut Transition) -> Result<(), Problem> {
        let binding = std::mem::take(&mut self.ml.binding);
        if let Some(name) = binding.variables.keys().find(|name| binding.is_output(name)) {
            let message =
                format!("`{name}` is an output of the code segment, but is read before it");
            return Err(Problem::malformed(transition.span, message));
        }
        transition.variables = binding.variables;
        transition.guard = [self.guard, binding.ranges].concat();
        transition.lets = self.lets;
        Ok(())
    }
}

impl Translator<'_> {
    fn expression(&mut self, source: Source) -> Result<Expr, Problem> {
        self.parse(source.text, source.origin(), |parser| parser.inscription())
    }

    /// Translates something that stands on its own.
    pub(super) fn unit<T>(
        &mut self,
        frame: Frame,
        translate: impl FnOnce(&mut Self) -> Result<T, Problem>,
    ) -> Result<T, Problem> {
        self.selections.clear();
        let result = self.framed(frame, translate).0?;
        self.close_selections().map(|()| result)
    }

    /// CPN Tools takes an inscription for one token if its type allows that, and else for a multiset.
    fn tokens(
        &mut self,
        expr: &Expr,
        environment: &Environment,
        ty: &Type,
    ) -> Result<Tokens, Problem> {
        let term = self.term(expr, environment)?;
        self.settle_selections()?;
        let found = self.unknowns.resolved(&term.ty);
        let text = if found == Type::INT && *ty == Type::UNIT {
            match term.text.parse::<u64>() {
                Ok(count) => format!("{count}`()"),
                Err(_) => format!("max(0, {})`()", term.text),
            }
        } else if self.unknowns.unify(&found, ty) {
            term.text
        } else {
            let wanted = if found.is(&Head::List) { Type::list(ty.clone()) } else { ty.clone() };
            self.within(expr.at, |this| this.agree(&found, &wanted))?;
            term.multiset()
        };
        let count = if text == "()" { Some(1) } else { text.trim_end_matches("`()").parse().ok() };
        Ok(count.filter(|_| *ty == Type::UNIT).map_or(Tokens::Text(text), Tokens::Plain))
    }

    pub(in crate::cpn) fn initial_tokens(
        &mut self,
        source: Source,
        ty: &Type,
    ) -> Result<Tokens, Problem> {
        let expr = self.expression(source)?;
        let environment = Environment::at(self.scope.now());
        self.unit(Frame::default(), |this| this.tokens(&expr, &environment, ty))
    }

    /// A constant, as an operand.
    pub(in crate::cpn) fn constant(
        &mut self,
        source: Source,
        ty: &Type,
    ) -> Result<String, Problem> {
        let expr = self.expression(source)?;
        let environment = Environment::at(self.scope.now());
        self.unit(Frame::default(), |this| Ok(this.check(&expr, &environment, ty)?.operand()))
    }

    pub(in crate::cpn) fn priority(&mut self, source: Source) -> Result<i64, Problem> {
        let expr = self.expression(source)?;
        match self.integer(&expr, self.scope.now()) {
            Some(number) => Ok(number),
            None => {
                self.constant(source, &Type::INT)?;
                let what = "this priority is more than a sum of integer constants";
                Err(Problem::unsupported(source.span, what))
            }
        }
    }

    /// The name of a function that tests values of a type.
    pub(in crate::cpn) fn predicate(
        &mut self,
        source: Source,
        ty: &Type,
    ) -> Result<String, Problem> {
        let test = self.expression(source)?;
        let environment = Environment::at(self.scope.now());
        let body = self.unit(Frame::default(), |this| {
            let argument = Value::Term(Term::new(Kind::Simple, this.local("_value"), ty.clone()));
            let result = this.value(&test, &environment, vec![argument])?;
            this.within(test.at, |this| {
                let term = this.data(result)?;
                this.agree(&term.ty, &Type::BOOL).map(|()| term.text)
            })
        })?;
        Ok(self.test_function(body, ty, source.span))
    }

    /// The name of a function that tests `_value` with a text of Tessera.
    pub(in crate::cpn) fn test_function(
        &mut self,
        body: String,
        ty: &Type,
        span: syntax::Span,
    ) -> String {
        let symbol = self.output.symbol("is_member", None);
        let parameters = vec![("_value".into(), ty.clone())];
        let text = Text::Function { parameters, result: Type::BOOL, is_multiset: false, body };
        self.output.complete(symbol, Item { text, span, is_sure: true });
        self.output.name(symbol)
    }
}
