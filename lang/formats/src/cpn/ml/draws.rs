//! Random draws. One with finitely many outcomes becomes a further variable of the transition, so
//! each outcome is a binding. That variable is chosen before any arc is evaluated, so its range
//! must make sense outside the expression, and one draw must not stand for several.

use super::expressions::FAILURE;
use super::scope::Environment;
use super::tree::{Expr, Form};
use super::values::{Kind, Term, Value};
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
