//! The functions that are not written in ML, as they have a direct counterpart in Tessera.

use super::draws::Chance;
use super::expressions::{Lets, string};
use super::output::{Item, Text};
use super::scope::{Constructor, Environment, Meaning};
use super::tree::Expr;
use super::types::Head;
use super::values::{Code, Kind, Term, Value};
use super::{Colours, Translator, Type};
use crate::Problem;

/// The built-in names of Tessera that the translation uses.
pub(super) const BUILT_IN: &[&str] = &[
    "all", "empty", "size", "length", "null", "hd", "tl", "last", "rev", "nth", "take", "drop",
    "abs", "min", "max", "without", "floor", "ceil", "exp", "ln", "sqrt", "pow",
];

pub(super) struct Primitive {
    pub name: &'static str,
    /// The types of the operands, then of the result: `b`, `i`, `r`, `c` and `s` are the simple
    /// ones, `n` is a number, `x` any type and `l` a list of that, and `f` is left to code. The
    /// operands are the parts of one tuple, unless spaces separate them.
    signature: &'static str,
    /// `$1` is an operand, `@1` that as a multiset, and `#1` that as a number of tokens. `=f` is a
    /// call of the library's `f`.
    text: &'static str,
    /// The result as a multiset, if it is one.
    tokens: &'static str,
}

const fn row(name: &'static str, signature: &'static str, text: &'static str) -> Primitive {
    Primitive { name, signature, text, tokens: "" }
}

const fn multiset(row: Primitive, tokens: &'static str) -> Primitive {
    Primitive { tokens, ..row }
}

static PRIMITIVES: &[Primitive] = &[
    row("=", "xxb", "$1 == $2"),
    row("<>", "xxb", "$1 != $2"),
    row("<", "xxb", "$1 < $2"),
    row("<=", "xxb", "$1 <= $2"),
    row(">", "xxb", "$1 > $2"),
    row(">=", "xxb", "$1 >= $2"),
    row("not", "bb", "!$1"),
    row("+", "nnn", "$1 + $2"),
    row("-", "nnn", "$1 - $2"),
    row("*", "nnn", "$1 * $2"),
    row("~", "nn", "-$1"),
    row("abs", "nn", "abs($1)"),
    row("/", "rrr", "$1 / $2"),
    row("div", "iii", "$1 / $2"),
    row("mod", "iii", "=CPN'mod"),
    row("CPN'times", "iii", "$1 * $2"),
    row("CPN'min", "nnn", "min($1, $2)"),
    row("CPN'max", "nnn", "max($1, $2)"),
    row("CPN'widen", "ir", "$1"),
    row("floor", "ri", "floor($1)"),
    row("ceil", "ri", "ceil($1)"),
    row("Math.sqrt", "rr", "sqrt($1)"),
    row("Math.exp", "rr", "exp($1)"),
    row("Math.ln", "rr", "ln($1)"),
    row("Math.pow", "rrr", "pow($1, $2)"),
    row("ord", "ci", "$1"),
    row("CPN'chr", "ic", "$1"),
    row("CPN'characters", "ff", ""),
    row("^", "sss", "$1 ^^ $2"),
    row("String.size", "si", "length($1)"),
    row("::", "xll", "$1 :: $2"),
    row("^^", "lll", "$1 ^^ $2"),
    row("length", "li", "length($1)"),
    row("size", "li", "length($1)"),
    row("null", "lb", "null($1)"),
    row("hd", "lx", "hd($1)"),
    row("tl", "ll", "tl($1)"),
    row("rev", "ll", "rev($1)"),
    row("List.last", "lx", "last($1)"),
    row("List.nth", "lix", "nth($1, $2)"),
    row("List.take", "lil", "take($1, $2)"),
    row("List.drop", "lil", "drop($1, $2)"),
    row("mem", "l xb", "$2 in $1"),
    row("ins", "l xl", "$1 ^^ [$2]"),
    row("map", "f ff", ""),
    row("filter", "f ff", ""),
    row("List.exists", "f ff", ""),
    row("List.all", "f ff", ""),
    row("CPN'upto", "iif", ""),
    row("!", "ff", ""),
    row("discrete", "iii", ""),
    multiset(row("list_to_ms", "ll", "$1"), "@1"),
    multiset(row("`", "ixl", "=CPN'repeat"), "#1`$2"),
    multiset(row("**", "ill", "=CPN'scale"), "#1`@2"),
    multiset(row("++", "lll", "$1 ^^ $2"), "@1 ++ @2"),
    multiset(row("--", "lll", "=CPN'subtract"), "@1 -- @2"),
    row("==", "llb", "@1 == @2"),
    row("<><>", "llb", "@1 != @2"),
    row("<<=", "llb", "@1 <= @2"),
    row(">>=", "llb", "@1 >= @2"),
];

impl Primitive {
    /// The number of its curried arguments.
    pub(super) fn arity(&self) -> usize {
        self.signature.split(' ').count()
    }
}

/// A template with its operands put in.
fn expand(template: &str, operands: &[Term]) -> String {
    let mut text = String::new();
    let mut characters = template.chars();
    while let Some(character) = characters.next() {
        if !"$@#".contains(character) {
            text.push(character);
            continue;
        }
        let term = &operands[usize::from(characters.next() == Some('2'))];
        let is_enclosed = text.ends_with(['(', '[']) || text.ends_with(", ");
        text += &match character {
            '@' => term.multiset_operand(),
            // CPN Tools reads a negative number of tokens as none.
            '#' if term.text.parse::<u64>().is_err() => format!("max(0, {})", term.text),
            _ if is_enclosed => term.text.clone(),
            _ => term.operand(),
        };
    }
    text
}

impl Translator<'_> {
    pub(super) fn declare_primitives(&mut self) {
        for primitive in PRIMITIVES {
            self.scope.define(primitive.name, Meaning::Function(Code::Primitive(primitive), 0));
        }
        let list = Type::list(Type::Generic(0));
        for (name, text, result) in [
            ("true", "true", Type::BOOL),
            ("false", "false", Type::BOOL),
            ("nil", "[]", list.clone()),
        ] {
            self.define_constructor(
                name,
                Constructor { text: text.into(), argument: None, result },
            );
        }
        self.scope.define("type list", Meaning::Type(list, 1));
        for ty in [Type::UNIT, Type::BOOL, Type::INT, Type::REAL, Type::CHAR, Type::STR] {
            self.scope.define(&format!("type {}", self.shown(&ty)), Meaning::Type(ty, 0));
        }
    }

    /// Calls a function of the library, whatever the net has declared under its name.
    pub(super) fn library(&mut self, name: &str, operands: &[Term]) -> Result<Term, Problem> {
        let function = self.named(name, &Environment::at(self.scope.now()))?;
        let result = self.apply(function, operands.iter().cloned().map(Value::Term).collect())?;
        self.data(result)
    }

    /// The parts of a tuple of some size.
    fn parts(&mut self, tuple: Value, size: usize, lets: &mut Lets) -> Result<Vec<Term>, Problem> {
        let whole = match tuple {
            _ if size == 1 => return Ok(vec![self.data(tuple)?]),
            Value::Tuple(parts) if parts.len() == size => {
                return parts.into_iter().map(|part| self.data(part)).collect();
            }
            other => self.data(other)?,
        };
        let types = Vec::from_iter((0..size).map(|_| self.unknowns.fresh()));
        self.agree(&whole.ty, &Type::tuple(types.clone()))?;
        if whole.kind == Kind::Simple {
            let part = |number: usize| {
                let part = self.selected(&number.to_string(), Value::Term(whole.clone()))?;
                self.data(part)
            };
            return (1..=size).map(part).collect();
        }
        let parts = types.into_iter().map(|ty| Term::new(Kind::Simple, self.local("_part"), ty));
        let parts = Vec::from_iter(parts);
        let names = Vec::from_iter(parts.iter().map(|part| part.text.as_str()));
        lets.push((format!("({})", names.join(", ")), whole.operand()));
        Ok(parts)
    }

    pub(super) fn primitive(
        &mut self,
        primitive: &Primitive,
        mut arguments: Vec<Value>,
    ) -> Result<Value, Problem> {
        match (primitive.name, &arguments[0]) {
            ("map" | "filter" | "List.exists" | "List.all", _) => {
                let items = self.data(arguments.remove(1))?;
                return self.comprehension(primitive.name, arguments.remove(0), items);
            }
            ("!", Value::Reference(number)) => return self.read_reference(*number),
            ("!", _) => return Err(self.beyond("this reads what is no global reference")),
            ("CPN'characters", _) => return Ok(self.characters()),
            _ => {}
        }
        let letters = Vec::from_iter(primitive.signature.chars().filter(|own| *own != ' '));
        let mut lets = Lets::new();
        let operands = match primitive.arity() {
            1 => self.parts(arguments.remove(0), letters.len() - 1, &mut lets)?,
            _ => arguments.into_iter().map(|own| self.data(own)).collect::<Result<_, _>>()?,
        };
        let item = self.unknowns.fresh();
        let is_string = self.unknowns.resolved(&operands[0].ty) == Type::STR;
        let mut types = Vec::from_iter(letters.iter().map(|letter| match letter {
            'b' => Type::BOOL,
            'i' => Type::INT,
            'r' => Type::REAL,
            'c' => Type::CHAR,
            's' => Type::STR,
            'l' if is_string && primitive.name == "size" => Type::STR,
            'l' => Type::list(item.clone()),
            _ => item.clone(),
        }));
        for (operand, ty) in operands.iter().zip(&types) {
            self.agree(&operand.ty, ty)?;
        }
        if letters[0] == 'n' {
            self.number(&item)?;
        }
        let term = self.operate(primitive, &operands, types.remove(operands.len()))?;
        Ok(self.under(&lets, Value::Term(term.clone()))?.unwrap_or(Value::Term(term)))
    }

    fn number(&mut self, ty: &Type) -> Result<(), Problem> {
        match self.unknowns.resolved(ty) {
            Type::Unknown(_) => self.numbers.push(ty.clone()),
            Type::Made(Head::Int | Head::Real, _) => {}
            other => {
                return Err(
                    self.wrong(format!("expected a number, found `{}`", self.shown(&other)))
                );
            }
        }
        Ok(())
    }

    fn operate(
        &mut self,
        primitive: &Primitive,
        operands: &[Term],
        ty: Type,
    ) -> Result<Term, Problem> {
        let literal = |at: usize| operands.get(at).and_then(|own| own.text.parse::<i64>().ok());
        let is_small =
            |at: usize| literal(at).is_some_and(|number| number.unsigned_abs() < 1 << 15);
        let is_safe = self.has_large_integers || (is_small(0) && is_small(1));
        let template = match primitive.name {
            "discrete" => return self.discrete(&operands[0], &operands[1]),
            "CPN'upto" => {
                let text = expand("[_each for _each in $1..$2]", operands);
                return Ok(Term::new(Kind::Closed, text, Type::list(Type::INT)));
            }
            "*" if !is_safe && self.unknowns.resolved(&ty) == Type::INT => "=CPN'product",
            "mod" if literal(1).is_some_and(|divisor| divisor > 0) => "$1 % $2",
            "`" if literal(0) == Some(1) => "[$2]",
            "length" | "size" if operands[0].tokens.is_some() => "size(@1)",
            _ => primitive.text,
        };
        let mut term = match template.strip_prefix('=') {
            Some(name) => self.library(name, operands)?,
            None => {
                let is_closed = template.ends_with(')') || template.starts_with('[');
                let kind = if is_closed { Kind::Closed } else { Kind::Open };
                Term::new(kind, expand(template, operands), ty.clone())
            }
        };
        self.agree(&term.ty, &ty)?;
        let joins_multisets =
            primitive.name == "^^" && operands.iter().any(|own| own.tokens.is_some());
        let tokens = if joins_multisets { "@1 ++ @2" } else { primitive.tokens };
        term.tokens = (!tokens.is_empty()).then(|| expand(tokens, operands));
        Ok(term)
    }

    /// A long sum or concatenation, without the brackets that would nest it too deep for Tessera.
    pub(super) fn chain(
        &mut self,
        primitive: &Primitive,
        first: &Value,
        rest: &[Expr],
        environment: &Environment,
    ) -> Result<Option<Value>, Problem> {
        if rest.len() < 2 || !matches!(primitive.name, "++" | "^^" | "^" | "+" | "-") {
            return Ok(None);
        }
        let first = self.data(first.clone())?;
        let ty = first.ty.clone();
        let pair = Value::Tuple(vec![Value::Term(first.clone()); 2]);
        self.primitive(primitive, vec![pair])?;
        let mut all = vec![first];
        for operand in rest {
            all.push(self.check(operand, environment, &ty)?);
        }
        let sign = primitive.text.trim_matches(['$', '1', '2']);
        let text = Vec::from_iter(all.iter().map(Term::operand)).join(sign);
        let is_multiset = primitive.name == "++" || all.iter().any(|own| own.tokens.is_some());
        let tokens = is_multiset
            .then(|| Vec::from_iter(all.iter().map(Term::multiset_operand)).join(" ++ "));
        Ok(Some(Value::Term(Term { text, ty, kind: Kind::Open, tokens })))
    }

    fn comprehension(&mut self, how: &str, function: Value, items: Term) -> Result<Value, Problem> {
        let item = self.unknowns.fresh();
        self.agree(&items.ty, &Type::list(item.clone()))?;
        let name = self.local("_x");
        // Each item would need a draw of its own.
        let chance = std::mem::replace(&mut self.frame.chance, Chance::Repeated);
        let body = self.apply(function, vec![Value::Term(Term::new(Kind::Simple, &name, item))]);
        self.frame.chance = chance;
        let body = self.data(body?)?;
        if how != "map" {
            self.agree(&body.ty, &Type::BOOL)?;
        }
        let text = body.operand();
        let inside = |domain: String| match how {
            "map" => format!("{text} for {name} in {domain}"),
            _ => format!("{name} for {name} in {domain} if {text}"),
        };
        let ty = match how {
            "map" => Type::list(body.ty),
            "filter" => items.ty.clone(),
            _ => {
                let word = if how == "List.all" { "forall" } else { "exists" };
                let text = format!("{word} {name} in {}: {text}", items.operand());
                return Ok(Value::Term(Term::new(Kind::Open, text, Type::BOOL)));
            }
        };
        let tokens =
            items.tokens.as_ref().map(|_| format!("{{{}}}", inside(items.multiset_operand())));
        let text = format!("[{}]", inside(items.operand()));
        Ok(Value::Term(Term { text, ty, kind: Kind::Closed, tokens }))
    }

    /// The strings of one character, by its code.
    fn characters(&mut self) -> Value {
        let symbol = self.output.symbol("characters", None);
        let name = self.output.name(symbol);
        let all = Vec::from_iter((0..=u8::MAX).map(|code| string(&char::from(code).to_string())));
        let text = Text::Whole(format!("val {name} = [{}];", all.join(", ")));
        self.output.complete(symbol, Item { text, span: self.span(self.at), is_sure: true });
        Value::Term(Term::new(Kind::Simple, name, Type::list(Type::STR)))
    }

    /// A colour set's `all`, `size`, `ran` or `mult`.
    pub(super) fn member(
        &mut self,
        colours: &Colours,
        name: &str,
        argument: Value,
    ) -> Result<Value, Problem> {
        let all = format!("all({})", colours.name);
        let list = Type::list(colours.ty.clone());
        let set = self.output.wish(colours.symbol).to_owned();
        let term = match (name, &colours.ty) {
            ("size", _) => Term::new(Kind::Closed, format!("size({all})"), Type::INT),
            ("ran", _) => self.any_colour(colours)?,
            ("all", _) => {
                let mut text = format!("[_each for _each in {all}]");
                if !colours.is_in_order {
                    let symbol = self.output.symbol("all", None);
                    let problem =
                        self.beyond(format!("this depends on the order of `{set}.all()`"));
                    self.output.fail(symbol, problem);
                    text = self.output.name(symbol);
                }
                Term { text, ty: list, kind: Kind::Closed, tokens: Some(all) }
            }
            (_, Type::Made(Head::Tuple, types)) => {
                let mut lets = Lets::new();
                let parts = self.parts(argument, types.len(), &mut lets)?;
                for (part, ty) in parts.iter().zip(types) {
                    self.agree(&part.ty, &Type::list(ty.clone()))?;
                }
                let names = Vec::from_iter((1..=parts.len()).map(|number| format!("_{number}")));
                let inside = |domain: fn(&Term) -> String| {
                    let binders = names.iter().zip(&parts);
                    let binders = binders.map(|(name, part)| format!("{name} in {}", domain(part)));
                    format!("({}) for {}", names.join(", "), Vec::from_iter(binders).join(", "))
                };
                let tokens = Some(format!("{{{}}}", inside(Term::multiset_operand)));
                let text = format!("[{}]", inside(Term::operand));
                let product = Value::Term(Term { text, ty: list, kind: Kind::Closed, tokens });
                return Ok(self.under(&lets, product.clone())?.unwrap_or(product));
            }
            _ => return Err(self.beyond(format!("this calls `{set}.mult`, of no product"))),
        };
        Ok(Value::Term(term))
    }
}
