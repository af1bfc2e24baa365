//! Expressions. Each is translated together with the arguments that its value is applied to, so
//! that a function may come out of an `if`, a `let` or a call without ever being a value in Tessera.

use net::Net;
use syntax::spelling;

use super::output::Hole;
use super::parse::DELAYS;
use super::scope::{Bindings, Environment};
use super::tree::{Declaration, Expr, Form};
use super::types::Head;
use super::values::{Code, Kind, Term, Value};
use super::{Translator, Type};
use crate::Problem;

/// A model error, of whatever type is wanted.
pub(super) const FAILURE: &str = "hd([])";

/// Each `let` takes a level of Tessera's nesting.
const MOST_DECLARATIONS: usize = 400;

/// Patterns with the texts that they are bound to, in order.
pub(super) type Lets = Vec<(String, String)>;

pub(super) fn string(text: &str) -> String {
    Net::default().show(&net::Value::Str(text.to_owned().into()))
}

impl Translator<'_> {
    /// The value of an expression that is applied to `arguments`.
    pub(super) fn value(
        &mut self,
        expr: &Expr,
        environment: &Environment,
        arguments: Vec<Value>,
    ) -> Result<Value, Problem> {
        self.within(expr.at, |this| {
            let draws = this.binding.draws;
            let value = this.deeper(|this| this.form(expr, environment, arguments.clone()))?;
            match value {
                Some(value) => {
                    let length = if let Value::Term(term) = &value { term.text.len() } else { 0 };
                    this.spend(length).map(|()| value)
                }
                None if this.binding.draws != draws => {
                    Err(this.beyond("this makes a function from a random value"))
                }
                // It is translated again when its further arguments are known.
                None => {
                    let captured = this.capture(expr.mentions(), environment);
                    this.closure(Code::Expr(expr.clone()), environment.time, captured, arguments)
                }
            }
        })
    }

    pub(super) fn term(&mut self, expr: &Expr, environment: &Environment) -> Result<Term, Problem> {
        let value = self.value(expr, environment, Vec::new())?;
        self.within(expr.at, |this| this.data(value))
    }

    pub(super) fn check(
        &mut self,
        expr: &Expr,
        environment: &Environment,
        wanted: &Type,
    ) -> Result<Term, Problem> {
        let term = self.term(expr, environment)?;
        self.within(expr.at, |this| this.agree(&term.ty, wanted)).map(|()| term)
    }

    /// A value where Tessera must hold it.
    pub(super) fn data(&self, value: Value) -> Result<Term, Problem> {
        match value.compact() {
            Value::Term(term) => Ok(term),
            Value::Missing(problem) => Err(problem),
            Value::Reference(_) => Err(self.beyond("this uses a reference as data")),
            _ => Err(self.beyond("this uses a function as data")),
        }
    }

    fn values(&mut self, all: &[Expr], environment: &Environment) -> Result<Vec<Value>, Problem> {
        all.iter().map(|expr| self.value(expr, environment, Vec::new())).collect()
    }

    /// Nothing if the value is a function that waits for more arguments.
    fn form(
        &mut self,
        expr: &Expr,
        environment: &Environment,
        mut arguments: Vec<Value>,
    ) -> Result<Option<Value>, Problem> {
        let simple = |text: String, ty| {
            let kind = if text.starts_with('-') { Kind::Open } else { Kind::Simple };
            Value::Term(Term::new(kind, text, ty))
        };
        let value = match &*expr.form {
            Form::Int(number) => simple(number.to_string(), Type::INT),
            Form::Real(number) => simple(crate::timing::real(*number), Type::REAL),
            Form::Char(code) => simple(code.to_string(), Type::CHAR),
            Form::Str(text) => simple(string(text), Type::STR),
            Form::Name(name) => self.named(name, environment)?,
            Form::Tuple(parts) if parts.is_empty() => simple("()".into(), Type::UNIT),
            Form::Tuple(parts) => Value::Tuple(self.values(parts, environment)?),
            Form::List(items) => {
                let ty = self.unknowns.fresh();
                let all = items.iter().map(|item| Ok(self.check(item, environment, &ty)?.text));
                let text = format!("[{}]", all.collect::<Result<Vec<_>, Problem>>()?.join(", "));
                let kind = if items.is_empty() { Kind::Simple } else { Kind::Closed };
                Value::Term(Term::new(kind, text, Type::list(ty)))
            }
            Form::Record(_, true) => return Err(self.wrong("`...` stands only in a pattern")),
            Form::Record(fields, _) => self.record_value(fields, environment)?,
            Form::Selector(_) | Form::Fn(_) if arguments.is_empty() => return Ok(None),
            Form::Selector(label) => self.selected(label, arguments.remove(0))?,
            Form::Fn(clauses) => {
                let subject = arguments.remove(0);
                return self.cases(vec![subject], clauses, environment, arguments);
            }
            Form::Apply(..) if let Some(draw) = self.rounded_draw(expr, environment)? => draw,
            Form::Apply(function, own) => {
                let mut all = self.values(own, environment)?;
                all.append(&mut arguments);
                self.value(function, environment, all)?
            }
            Form::Infix(sign, operands) => self.infix(sign, operands, environment)?,
            Form::Typed(inner, written) if arguments.is_empty() => {
                let value = self.value(inner, environment, Vec::new())?.compact();
                if let Value::Term(term) = &value {
                    self.state(&term.ty, written, environment.time)?;
                }
                value
            }
            Form::Typed(inner, _) => return self.value(inner, environment, arguments).map(Some),
            Form::If([test, yes, no]) => {
                let test = self.check(test, environment, &Type::BOOL)?.text;
                let mut sides = Vec::new();
                for side in [yes, no] {
                    sides.push((self.value(side, environment, arguments.clone())?, side));
                }
                return self
                    .join(sides, |all| format!("if {test} then {} else {}", all[0], all[1]));
            }
            Form::Let(declarations, body) => {
                let mut lets = Lets::new();
                let inner = self.declare_locals(declarations, environment.clone(), &mut lets)?;
                let value = self.value(body, &inner, arguments)?;
                return self.under(&lets, value);
            }
            Form::Sequence(dropped, last) => {
                let mut lets = Lets::new();
                for expr in dropped {
                    let nothing = Expr::new(Form::Name("_".into()), expr.at);
                    self.local_val(&nothing, expr, environment, &mut lets)?;
                }
                let value = self.value(last, environment, arguments)?;
                return self.under(&lets, value);
            }
            Form::Raise => {
                return Ok(Some(Value::Term(Term::new(
                    Kind::Closed,
                    FAILURE,
                    self.unknowns.fresh(),
                ))));
            }
            Form::Handle(body, handler) => self.handled(body, handler, environment)?,
            Form::Probe(function, own) => {
                let given = self.values(own, environment)?;
                let function = self.value(function, environment, Vec::new())?;
                self.probe_call(function, given)?
            }
            Form::Beyond(what, _) => return Err(self.beyond(format!("this {what}"))),
        };
        self.apply(value, arguments).map(Some)
    }

    /// Alternatives as one term, unless they are functions.
    pub(super) fn join(
        &mut self,
        branches: Vec<(Value, &Expr)>,
        write: impl Fn(Vec<String>) -> String,
    ) -> Result<Option<Value>, Problem> {
        if branches.iter().any(|(value, _)| matches!(value, Value::Function(_))) {
            return Ok(None);
        }
        let mut terms: Vec<Term> = Vec::new();
        for (value, expr) in branches {
            let term = self.within(expr.at, |this| {
                let term = this.data(value)?;
                let first = terms.first().unwrap_or(&term);
                this.agree(&term.ty, &first.ty).map(|()| term)
            })?;
            terms.push(term);
        }
        Ok(Some(Value::Term(Term::around(&terms, write))))
    }

    /// A value under the `let`s that it needs, unless it is a function.
    pub(super) fn under(&mut self, lets: &Lets, value: Value) -> Result<Option<Value>, Problem> {
        if lets.is_empty() {
            return Ok(Some(value));
        }
        if let Value::Function(_) = value {
            return Ok(None);
        }
        let head =
            String::from_iter(lets.iter().map(|(own, text)| format!("let {own} = {text} in ")));
        let term = Term::around(&[self.data(value)?], |body| format!("{head}{}", body[0]));
        Ok(Some(Value::Term(term)))
    }

    fn record_value(
        &mut self,
        fields: &[(String, Expr)],
        environment: &Environment,
    ) -> Result<Value, Problem> {
        let mut texts = Vec::new();
        let mut types = Vec::new();
        for (label, value) in fields {
            let term = self.term(value, environment)?;
            texts.push(format!("{} = {}", spelling(label), term.text));
            types.push((label.clone(), term.ty));
        }
        let ty = Type::record(types, self.unknowns.fresh());
        let text = self.output.hole(Hole::Record(ty.clone(), false));
        let end = self.output.hole(Hole::Record(ty.clone(), true));
        Ok(Value::Term(Term::new(Kind::Closed, format!("{text}{{{}}}{end}", texts.join(", ")), ty)))
    }

    /// `#label whole`.
    pub(super) fn selected(&mut self, label: &str, whole: Value) -> Result<Value, Problem> {
        let number = label.parse::<usize>().ok();
        let whole = match (whole.compact(), number) {
            (Value::Tuple(mut parts), Some(number)) if (1..=parts.len()).contains(&number) => {
                return Ok(parts.swap_remove(number - 1));
            }
            (whole, _) => self.data(whole)?,
        };
        let part = self.select(&whole.ty, label)?;
        Ok(Value::Term(match number {
            Some(number) => {
                let pattern = self.output.hole(Hole::Component(whole.ty.clone(), number));
                Term::new(Kind::Open, format!("let {pattern} = {} in _part", whole.operand()), part)
            }
            None => {
                Term::new(Kind::Closed, format!("{}.{}", whole.operand(), spelling(label)), part)
            }
        }))
    }

    fn infix(
        &mut self,
        sign: &str,
        operands: &[Expr],
        environment: &Environment,
    ) -> Result<Value, Problem> {
        if let "andalso" | "orelse" = sign {
            let all =
                operands.iter().map(|own| Ok(self.check(own, environment, &Type::BOOL)?.operand()));
            let all = all.collect::<Result<Vec<_>, Problem>>()?;
            let text = all.join(if sign == "andalso" { " && " } else { " || " });
            return Ok(Value::Term(Term::new(Kind::Open, text, Type::BOOL)));
        }
        if let Some(outcome) = self.coin(sign, operands, environment)? {
            return Ok(outcome);
        }
        let mut left = self.value(&operands[0], environment, Vec::new())?;
        if DELAYS.contains(&sign)
            || (sign == "@" && self.is_stamp(&left, &operands[1], environment))
        {
            let span = self.span(self.at);
            return self.blueprint.meet_time(span, "these tokens have a time stamp").map(|()| left);
        }
        let function = self.named(if sign == "@" { "List.@" } else { sign }, environment)?;
        if let Value::Function(closure) = &function
            && let Code::Primitive(primitive) = closure.code
            && let Some(sum) = self.chain(primitive, &left, &operands[1..], environment)?
        {
            return Ok(sum);
        }
        for operand in &operands[1..] {
            let right = self.value(operand, environment, Vec::new())?;
            left = self.apply(function.clone(), vec![Value::Tuple(vec![left, right])])?;
        }
        Ok(left)
    }

    /// `@` stamps a token with a time. Between two lists it is read as in Standard ML.
    fn is_stamp(&mut self, left: &Value, right: &Expr, environment: &Environment) -> bool {
        let Value::Term(left) = left else { return true };
        let left = self.unknowns.resolved(&left.ty);
        if !left.is(&Head::List) && !left.is_unknown() {
            return true;
        }
        let before = self.binding.clone();
        let right = self.term(right, environment).map(|term| self.unknowns.resolved(&term.ty));
        self.binding = before;
        !right.is_ok_and(|ty| ty.is(&Head::List) || ty.is_unknown())
    }

    fn declare_locals(
        &mut self,
        declarations: &[Declaration],
        mut environment: Environment,
        lets: &mut Lets,
    ) -> Result<Environment, Problem> {
        if declarations.len() > MOST_DECLARATIONS {
            return Err(
                self.too_much(format!("this has more than {MOST_DECLARATIONS} declarations"))
            );
        }
        for declaration in declarations {
            let mut bindings = Bindings::new();
            match declaration {
                Declaration::Val(all) => {
                    for (pattern, value) in all {
                        bindings.extend(self.local_val(pattern, value, &environment, lets)?);
                    }
                }
                Declaration::Fun(group) => {
                    let captured = self.capture(group.mentions(), &environment);
                    bindings = self.members(group, environment.time, &captured)?;
                }
                Declaration::Local(hidden, shown) => {
                    let inner = self.declare_locals(hidden, environment.clone(), lets)?;
                    let inner = self.declare_locals(shown, inner, lets)?;
                    for name in declaration.names() {
                        bindings.extend(inner.local(name).map(|own| (name.into(), own.clone())));
                    }
                }
                Declaration::Exception(_) => {}
                _ => return Err(self.beyond("this `let` declares a type or opens a structure")),
            }
            environment = environment.with(bindings);
        }
        Ok(environment)
    }

    /// `val pattern = value`. If the value cannot be translated, it matters only where it is used.
    pub(super) fn local_val(
        &mut self,
        pattern: &Expr,
        value: &Expr,
        environment: &Environment,
        lets: &mut Lets,
    ) -> Result<Bindings, Problem> {
        let before = self.binding.clone();
        let selections = self.selections.len();
        let mut bindings = Bindings::new();
        match self.value(value, environment, Vec::new()) {
            Ok(own) => self.bind(pattern, own, environment.time, &mut bindings, lets)?,
            Err(problem) if !self.is_irrefutable(pattern, environment.time) => return Err(problem),
            Err(problem) => {
                self.binding = before;
                self.selections.truncate(selections);
                let problem = self.leave_out(value, environment, problem)?;
                self.within(value.at, |this| {
                    this.warn("code whose result the net does not use, such as printing or drawing, is left out");
                });
                let missing = |name: &str| (name.into(), Value::Missing(problem.clone()));
                bindings.extend(pattern.bound().into_iter().map(missing));
            }
        }
        Ok(bindings)
    }
}
