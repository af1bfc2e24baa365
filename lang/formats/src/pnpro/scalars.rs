//! GreatSPN's numbers, conditions and colours, translated as they are parsed.
//!
//! `a / b` truncates where an integer is wanted and not where a real is, so a number is carried in
//! both readings until its use decides. The text of every term can be an operand as it stands.

use indexmap::IndexMap;
use logos::Logos;
use syntax::{Span, spelling};

use super::scope::{Label, Scope, Symbol};
use crate::Problem;
use crate::blueprint::Tokens;
use crate::cursor::{Cursor, Token};
use crate::timing;

#[derive(Logos, Clone, Copy, PartialEq)]
#[logos(skip r"\s+")]
pub(super) enum Kind {
    #[regex(r"[\p{L}_][\p{L}\p{N}_]*")]
    Name,
    #[regex("[0-9]+")]
    Integer,
    #[regex(r"[0-9]*\.[0-9]+([eE][+-]?[0-9]+)?|[0-9]+[eE][+-]?[0-9]+")]
    Real,
    #[regex(r"\+\+|--|&&|\|\||->|<->|\.\.|[=!<>]=|[-+*/!,:;()\[\]{}<>#@]")]
    Sign,
    #[regex(r#""[^"]*""#)]
    Text,
}

/// Integer division rounds towards zero there, and downwards here.
const QUOTIENT: &str =
    "if ({a} < 0) == ({b} < 0) then abs({a}) / abs({b}) else -(abs({a}) / abs({b}))";
const REMAINDER: &str = "if {a} < 0 then -(abs({a}) % abs({b})) else {a} % abs({b})";
/// The product of `a` and the factorial of `b`.
const FACTORIAL: &str = "if {b} <= 1 then {a} else $({a} * {b}, {b} - 1)";
const BINOMIAL: &str =
    "if {b} < 0 || {b} > {a} then 0 else if {b} == 0 then 1 else $({a} - 1, {b} - 1) * {a} / {b}";

struct Number {
    real: String,
    /// Its reading as an integer, if it has one.
    whole: Option<String>,
}

enum Term {
    Number(Number),
    Condition(String),
    Colour(Colour),
}

#[derive(Clone)]
pub(super) struct Colour {
    pub text: String,
    pub class: usize,
}

pub(super) struct Parser<'a, 's> {
    pub cursor: Cursor<'a, Kind>,
    pub scope: &'s mut Scope<'a>,
    /// The variables that were met, each with its type.
    pub variables: IndexMap<String, String>,
    pub reads_marking: bool,
    /// The class in which the name of a colour is sought first.
    pub likely_class: Option<usize>,
    /// The parts of the token that a filter looks at.
    pub filtered: Vec<Colour>,
    /// The names that the text has bound so far.
    binders: Vec<String>,
    is_constant: bool,
}

impl Number {
    fn integer(text: String) -> Number {
        Number { real: text.clone(), whole: Some(text) }
    }

    fn combine(&self, other: &Number, write: impl Fn(&str, &str) -> String) -> Number {
        let whole = self.whole.as_ref().zip(other.whole.as_ref());
        Number {
            real: write(&self.real, &other.real),
            whole: whole.map(|(left, right)| write(left, right)),
        }
    }
}

impl Term {
    fn number(self, span: Span) -> Result<Number, Problem> {
        let Term::Number(number) = self else {
            return Err(Problem::malformed(span, "expected a number"));
        };
        Ok(number)
    }

    fn condition(self, span: Span) -> Result<String, Problem> {
        let Term::Condition(text) = self else {
            return Err(Problem::malformed(span, "expected a condition"));
        };
        Ok(text)
    }
}

impl<'a, 's> Parser<'a, 's> {
    pub(super) fn new(label: Label<'a>, scope: &'s mut Scope<'a>) -> Result<Self, Problem> {
        let start = label.span.start;
        let cursor = Cursor::new(label.text, |range| match label.is_verbatim {
            true => Span::new(start + range.start as u32, start + range.end as u32),
            false => label.span,
        })?;
        Ok(Parser {
            cursor,
            scope,
            variables: IndexMap::new(),
            reads_marking: false,
            likely_class: None,
            filtered: Vec::new(),
            binders: Vec::new(),
            is_constant: false,
        })
    }

    /// For a label that may have no variable and may not read the marking.
    pub(super) fn of_constant(label: Label<'a>, scope: &'s mut Scope<'a>) -> Result<Self, Problem> {
        Ok(Parser { is_constant: true, ..Parser::new(label, scope)? })
    }

    /// Parses the whole label by a rule.
    pub(super) fn all<T>(
        &mut self,
        rule: impl FnOnce(&mut Self) -> Result<T, Problem>,
    ) -> Result<T, Problem> {
        let span = self.cursor.span();
        let result = rule(self)?;
        if !self.cursor.is_done() {
            return Err(self.cursor.unexpected("the end"));
        }
        if self.is_constant && (self.reads_marking || !self.variables.is_empty()) {
            let message = "this must be constant, so it can have no variable and read no place";
            return Err(Problem::malformed(span, message));
        }
        Ok(result)
    }

    pub(super) fn separated<T>(
        &mut self,
        mut rule: impl FnMut(&mut Self) -> Result<T, Problem>,
    ) -> Result<Vec<T>, Problem> {
        let mut all = vec![rule(self)?];
        while self.cursor.eat(",") {
            all.push(rule(self)?);
        }
        Ok(all)
    }

    pub(super) fn name(&mut self) -> Result<Token<'a, Kind>, Problem> {
        self.cursor.take(Kind::Name).ok_or_else(|| self.cursor.unexpected("a name"))
    }

    /// A name that hides no other of the label.
    pub(super) fn binder(&mut self) -> String {
        let wish = format!("c{}", self.binders.len() + 1);
        let name = self.scope.values.local(&wish, |_| false);
        self.binders.push(name.clone());
        name
    }

    pub(super) fn condition(&mut self) -> Result<String, Problem> {
        let span = self.cursor.span();
        self.logic(0)?.condition(span)
    }

    pub(super) fn real(&mut self) -> Result<String, Problem> {
        Ok(self.number()?.real)
    }

    /// An integer.
    pub(super) fn count(&mut self) -> Result<Tokens, Problem> {
        let span = self.cursor.span();
        let text = whole(self.number()?, span)?;
        Ok(text.parse().map_or(Tokens::Text(text), Tokens::Plain))
    }

    fn number(&mut self) -> Result<Number, Problem> {
        let span = self.cursor.span();
        self.arithmetic(0)?.number(span)
    }

    /// The connectives from `level` on, which go from loosest to tightest.
    fn logic(&mut self, level: usize) -> Result<Term, Problem> {
        const SIGNS: [(&str, &str); 4] = [("<->", "=="), ("->", "=>"), ("||", "||"), ("&&", "&&")];
        let Some((theirs, ours)) = SIGNS.get(level) else { return self.negation() };
        let span = self.cursor.span();
        let first = self.logic(level + 1)?;
        if self.cursor.text() != *theirs {
            return Ok(first);
        }
        let mut text = first.condition(span)?;
        let depth = self.cursor.descend()?;
        while self.cursor.eat(theirs) {
            let span = self.cursor.span();
            text = format!("{text} {ours} {}", self.logic(level + 1)?.condition(span)?);
            if theirs != ours {
                self.cursor.descend()?;
                text = format!("({text})");
            }
        }
        self.cursor.rise_to(depth);
        Ok(Term::Condition(if theirs == ours { format!("({text})") } else { text }))
    }

    fn negation(&mut self) -> Result<Term, Problem> {
        if !self.cursor.eat("!") {
            return self.comparison();
        }
        let span = self.cursor.span();
        let depth = self.cursor.descend()?;
        let inner = self.negation()?.condition(span)?;
        self.cursor.rise_to(depth);
        Ok(Term::Condition(format!("!{inner}")))
    }

    fn comparison(&mut self) -> Result<Term, Problem> {
        let left = self.arithmetic(0)?;
        if let Term::Colour(colour) = &left {
            self.likely_class = Some(colour.class);
            if matches!(self.cursor.text(), "in" | "!") {
                let sign = if self.cursor.eat("!") { "!" } else { "" };
                self.cursor.expect("in")?;
                let test = self.set(Some(colour.class))?.has(&colour.text);
                return Ok(Term::Condition(format!("{sign}({test})")));
            }
        }
        let is_sign =
            |token: &Token<Kind>| matches!(token.text, "==" | "!=" | "<" | "<=" | ">" | ">=");
        let Some(sign) = self.cursor.take_if(is_sign) else { return Ok(left) };
        let write = |left: &str, right: &str| format!("({left} {} {right})", sign.text);
        Ok(Term::Condition(match (left, self.arithmetic(0)?) {
            (Term::Number(left), Term::Number(right)) => {
                let both = left.combine(&right, write);
                both.whole.unwrap_or(both.real)
            }
            (Term::Colour(left), Term::Colour(right)) if left.class == right.class => {
                write(&left.text, &right.text)
            }
            _ => {
                let message = "only two numbers, or two colours of one class, can be compared";
                return Err(Problem::malformed(sign.span, message));
            }
        }))
    }

    /// Sums at level 0, and products at 1.
    fn arithmetic(&mut self, level: usize) -> Result<Term, Problem> {
        let Some(signs) = [["+", "-"], ["*", "/"]].get(level) else { return self.operand() };
        let depth = self.cursor.descend()?;
        let mut left = self.arithmetic(level + 1)?;
        while let Some(sign) = self.cursor.take_if(|token| signs.contains(&token.text)) {
            self.cursor.descend()?;
            let first = left.number(sign.span)?;
            let second = self.arithmetic(level + 1)?.number(sign.span)?;
            left = Term::Number(match sign.text {
                "/" => self.quotient(first, second, sign.span),
                sign => first.combine(&second, |left, right| format!("({left} {sign} {right})")),
            });
        }
        self.cursor.rise_to(depth);
        Ok(left)
    }

    fn quotient(&mut self, left: Number, right: Number, span: Span) -> Number {
        // Between integers, `/` would floor wherever no real is expected, as in a comparison.
        let is_whole = left.whole.is_some() && right.whole.is_some();
        let factor = if is_whole { "1.0 * " } else { "" };
        let real = format!("({factor}{} / {})", left.real, right.real);
        let whole = left.whole.zip(right.whole).map(|(left, right)| {
            format!("{}({left}, {right})", self.scope.function("quotient", QUOTIENT, span))
        });
        Number { real, whole }
    }

    fn operand(&mut self) -> Result<Term, Problem> {
        let span = self.cursor.span();
        let depth = self.cursor.descend()?;
        let next = self.cursor.ahead(1).map_or("", |token| token.text);
        let is_name = self.cursor.ahead(0).is_some_and(|token| token.kind == Kind::Name);
        let term = if let Some(number) = self.literal()? {
            Term::Number(number)
        } else if self.cursor.eat("-") {
            let inner = self.operand()?.number(span)?;
            Term::Number(inner.combine(&inner, |text, _| format!("(-{text})")))
        } else if self.cursor.eat("(") {
            let inner = self.logic(0)?;
            self.cursor.expect(")")?;
            inner
        } else if self.cursor.eat("#") {
            Term::Number(self.marking()?)
        } else if let Some(truth) = self.cursor.take_if(|own| matches!(own.text, "True" | "False"))
        {
            Term::Condition(truth.text.to_lowercase())
        } else if let Some(number) = self.constant() {
            Term::Number(number)
        } else if self.cursor.eat("when") {
            Term::Number(self.choice([":", "; ever", ";"])?)
        } else if is_name && next == "[" {
            Term::Number(self.call()?)
        } else {
            Term::Colour(self.colour()?)
        };
        self.cursor.rise_to(depth);
        Ok(term)
    }

    fn literal(&mut self) -> Result<Option<Number>, Problem> {
        let is_number = |token: &Token<Kind>| matches!(token.kind, Kind::Integer | Kind::Real);
        let Some(token) = self.cursor.take_if(is_number) else { return Ok(None) };
        let number = match token.kind {
            Kind::Integer => {
                token.text.parse().ok().map(|own: i64| Number::integer(own.to_string()))
            }
            _ => timing::number(token.text)
                .map(|own| Number { real: timing::real(own), whole: None }),
        };
        number.map(Some).ok_or_else(|| Problem::malformed(token.span, "this number is too large"))
    }

    fn constant(&mut self) -> Option<Number> {
        let number = match self.scope.symbols.get(self.cursor.text())? {
            Symbol::Integer(name) => Number::integer(name.clone()),
            Symbol::Real(name) => Number { real: name.clone(), whole: None },
            _ => return None,
        };
        self.cursor.take(Kind::Name).map(|_| number)
    }

    fn marking(&mut self) -> Result<Number, Problem> {
        let name = self.name()?;
        let place = self.scope.place(name.text).map(|at| &self.scope.places[at]);
        let place = place.filter(|place| place.domain.is_none()).ok_or_else(|| {
            Problem::malformed(name.span, format!("`{}` is no place without colours", name.text))
        })?;
        self.reads_marking = true;
        Ok(Number::integer(format!("#{}", spelling(&place.name))))
    }

    /// A condition and two numbers, each followed by its words in `ends`.
    fn choice(&mut self, ends: [&str; 3]) -> Result<Number, Problem> {
        let end = |own: &mut Self, at: usize| {
            ends[at].split(' ').try_for_each(|word| own.cursor.expect(word))
        };
        let test = self.condition()?;
        end(self, 0)?;
        let yes = self.number()?;
        end(self, 1)?;
        let no = self.number()?;
        end(self, 2)?;
        Ok(yes.combine(&no, |yes, no| format!("(if {test} then {yes} else {no})")))
    }

    fn call(&mut self) -> Result<Number, Problem> {
        let name = self.name()?;
        self.cursor.expect("[")?;
        let number = match name.text {
            "If" => return self.choice([",", ",", "]"]),
            "Card" => Number::integer(format!("size(({}) ++ empty)", self.any_multiset()?)),
            "CN" => {
                let Colour { text, class } = self.colour()?;
                let each = self.binder();
                let class = &self.scope.classes[class].name;
                Number::integer(format!("count({each} in all({class}): {each} <= {text})"))
            }
            "Abs" | "Exp" | "Sqrt" | "Floor" | "Ceil" | "Round" | "Factorial" => {
                let argument = self.number()?;
                self.unary(name, argument)?
            }
            "Min" | "Max" | "Fract" | "Pow" | "Mod" | "Binomial" => {
                let left = self.number()?;
                self.cursor.expect(",")?;
                let right = self.number()?;
                self.binary(name, left, right)?
            }
            other => return Err(Problem::unsupported(name.span, format!("this calls `{other}`"))),
        };
        self.cursor.expect("]")?;
        Ok(number)
    }

    fn unary(&mut self, name: Token<Kind>, argument: Number) -> Result<Number, Problem> {
        let ours = name.text.to_lowercase();
        let call = format!("{ours}({})", argument.real);
        Ok(match name.text {
            "Abs" => Number { real: call, whole: argument.whole.map(|own| format!("abs({own})")) },
            "Floor" | "Ceil" => Number::integer(call),
            "Round" => Number::integer(format!("floor({} + 0.5)", argument.real)),
            "Factorial" => {
                let function = self.scope.function("times_factorial", FACTORIAL, name.span);
                Number::integer(format!("{function}(1, {})", whole(argument, name.span)?))
            }
            _ => Number { real: call, whole: None },
        })
    }

    fn binary(
        &mut self,
        name: Token<Kind>,
        left: Number,
        right: Number,
    ) -> Result<Number, Problem> {
        let ours = name.text.to_lowercase();
        let call = left.combine(&right, |left, right| format!("{ours}({left}, {right})"));
        let (wish, body) = match name.text {
            "Fract" => return Ok(self.quotient(left, right, name.span)),
            "Pow" => {
                return Ok(Number { whole: call.whole.map(|own| format!("floor({own})")), ..call });
            }
            "Mod" => ("remainder", REMAINDER),
            "Binomial" => ("binomial", BINOMIAL),
            _ => return Ok(call),
        };
        let function = self.scope.function(wish, body, name.span);
        let arguments = [whole(left, name.span)?, whole(right, name.span)?];
        Ok(Number::integer(format!("{function}({})", arguments.join(", "))))
    }
}

fn whole(number: Number, span: Span) -> Result<String, Problem> {
    number.whole.ok_or_else(|| Problem::malformed(span, "expected an integer, found a real"))
}
