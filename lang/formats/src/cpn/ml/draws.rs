//! Random draws. One with finitely many outcomes becomes a further variable of the transition, so
//! each outcome is a binding. That variable is chosen before any arc is evaluated, so its range
//! must make sense outside the expression, and one draw must not stand for several.

use super::expressions::FAILURE;
use super::scope::{Environment, Meaning};
use super::tree::{Expr, Form};
use super::values::{Code, Kind, Term, Value};
use super::{Colours, Translator, Type};
use crate::Problem;

/// Whether the code at hand may draw.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Chance {
    /// It decides on enabling, or is a constant.
    #[default]
    Refused,
    /// It runs for each item of a list.
    Repeated,
    /// It runs once in a firing.
    Free,
    /// It is a function, and its callers decide.
    Possible,
    /// The same, and it has drawn.
    Met,
}

/// A name that is applied to one argument.
fn call(expr: &Expr) -> Option<(&str, &Expr)> {
    let Form::Apply(function, arguments) = &*expr.form else { return None };
    let [only] = &arguments[..] else { return None };
    Some((function.name()?, only))
}

impl Translator<'_> {
    /// Whether a draw is to be made here, and not just noted for the callers.
    pub(super) fn meet_chance(&mut self, is_repeated: bool) -> Result<bool, Problem> {
        self.binding.draws += 1;
        match self.frame.chance {
            Chance::Refused => {
                Err(self.beyond("this draws a random value outside output arcs and code segments"))
            }
            chance if is_repeated || chance == Chance::Repeated => {
                Err(self.beyond("this draws a varying number of random values"))
            }
            Chance::Free => {
                self.warn("a random draw is read as a free choice among its outcomes, without their probabilities");
                Ok(true)
            }
            _ => {
                self.frame.chance = Chance::Met;
                Ok(false)
            }
        }
    }

    /// A new variable of the transition.
    fn draw(&mut self, colours: &str) -> String {
        let is_taken = |name: &str| self.binding.variables.contains_key(name);
        let name = self.names.local("_draw", is_taken);
        self.binding.variables.insert(name.clone(), colours.into());
        name
    }

    pub(super) fn any_colour(&mut self, colours: &Colours) -> Result<Term, Problem> {
        let name = if self.meet_chance(false)? { self.draw(&colours.name) } else { FAILURE.into() };
        Ok(Term::new(Kind::Simple, name, colours.ty.clone()))
    }

    /// Whether a term has no local name in it, and no call or division that could fail.
    fn stands_alone(&self, term: &Term) -> bool {
        let text = term.text.replace("length(", " (");
        let is_word = |own: char| own.is_alphanumeric() || own == '_';
        let calls = text.match_indices('(').any(|(at, _)| {
            text[..at].ends_with(|own| is_word(own) || own == '\'' || own == super::output::HOLE)
        });
        let mut words = text.split(|own| !is_word(own));
        !calls
            && !text.contains(['/', '%', '{'])
            && !words.any(|word| self.frame.locals.contains(word) || self.binding.is_output(word))
    }

    /// `discrete (low, high)`, which fails on an empty range.
    pub(super) fn discrete(&mut self, low: &Term, high: &Term) -> Result<Term, Problem> {
        if !self.meet_chance(false)? {
            return Ok(Term::new(Kind::Closed, FAILURE, Type::INT));
        }
        if !self.stands_alone(low) || !self.stands_alone(high) {
            return Err(self.beyond("the range of this random draw is computed on the way"));
        }
        let name = self.draw("int");
        let numbers = low.text.parse::<i64>().ok().zip(high.text.parse::<i64>().ok());
        let [low, high] = [low, high].map(Term::operand);
        if numbers.is_some_and(|(low, high)| low <= high) {
            self.binding.ranges.push(format!("{name} in {low}..{high}"));
            return Ok(Term::new(Kind::Simple, name, Type::INT));
        }
        self.binding.ranges.push(format!("{name} in {low}..max({low}, {high})"));
        let text = format!("if {name} <= {high} then {name} else {FAILURE}");
        Ok(Term::new(Kind::Open, text, Type::INT))
    }

    /// `round (uniform (low, high))` or the same with `floor`, for literal ends.
    pub(super) fn rounded_draw(
        &mut self,
        expr: &Expr,
        environment: &Environment,
    ) -> Result<Option<Value>, Problem> {
        let Some((name, inner)) = call(expr) else { return Ok(None) };
        let shift = match name {
            "round" | "Real.round" => 0.5,
            "floor" | "Real.floor" => 0.0,
            _ => return Ok(None),
        };
        let Some(("uniform", range)) = call(inner) else { return Ok(None) };
        let Form::Tuple(ends) = &*range.form else { return Ok(None) };
        let is_library = [name, "uniform"].iter().all(|name| {
            environment.local(name).is_none() && !self.is_declared_by_net(name, environment.time)
        });
        match Vec::from_iter(ends.iter().map(|end| &*end.form))[..] {
            [Form::Real(low), Form::Real(high)] if is_library && low < high => {
                let ends = [(low + shift).floor(), (high + shift).ceil() - 1.0];
                let [low, high] =
                    ends.map(|end| Term::new(Kind::Simple, (end as i64).to_string(), Type::INT));
                self.discrete(&low, &high).map(|term| Some(Value::Term(term)))
            }
            _ => Ok(None),
        }
    }

    fn is_declared_by_net(&self, name: &str, time: usize) -> bool {
        match self.scope.find(name, time) {
            None | Some(Meaning::Function(Code::Primitive(_), _)) => false,
            Some(Meaning::Function(Code::Declared(group, _), _)) => {
                !self.is_library(group.functions[0].1[0].body.at)
            }
            Some(Meaning::Value(number)) => !self.is_library(self.globals[number].value.at),
            _ => true,
        }
    }

    /// `uniform (low, high) < limit` and the like, which has two outcomes.
    pub(super) fn coin(
        &mut self,
        sign: &str,
        operands: &[Expr],
        environment: &Environment,
    ) -> Result<Option<Value>, Problem> {
        let ("<" | "<=" | ">" | ">=", [left, right]) = (sign, operands) else { return Ok(None) };
        let is_library = environment.local("uniform").is_none()
            && self.scope.find("uniform", environment.time).is_none();
        let range = |expr: &Expr| match &*expr.form {
            Form::Apply(function, range) if is_library && function.name() == Some("uniform") => {
                Some(range[0].clone())
            }
            _ => None,
        };
        let (range, limit, is_below) = match (range(left), range(right)) {
            (Some(range), None) => (range, right, sign.starts_with('<')),
            (None, Some(range)) => (range, left, sign.starts_with('>')),
            _ => return Ok(None),
        };
        let operands = [
            self.check(&range, environment, &Type::tuple(vec![Type::REAL; 2]))?,
            self.check(limit, environment, &Type::REAL)?,
            Term::new(Kind::Simple, is_below.to_string(), Type::BOOL),
            Term::new(Kind::Simple, sign.ends_with('=').to_string(), Type::BOOL),
        ];
        Ok(Some(Value::Term(self.library("CPN'coin", &operands)?)))
    }
}
