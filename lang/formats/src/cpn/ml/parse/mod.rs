//! The grammar of Standard ML: expressions, patterns and types. It reads what is not translated
//! too, so that only a wrong text gets a syntax error. Spans count from the start of the text.

mod declarations;
mod tokens;

use rustc_hash::FxHashMap;

use super::tree::{At, Clause, Expr, Form, Segment, Written};
use crate::Problem;
use crate::cursor::Cursor;
use tokens::{Kind, is_reserved, unquoted};
pub(super) use tokens::{is_blank, words};

/// For each infix name, how tightly it binds and whether it groups to the right.
pub(super) type Fixities = FxHashMap<String, (u8, bool)>;

/// The operators whose right operand is a delay.
pub(super) const DELAYS: [&str; 3] = ["@+", "@++", "@@+"];

/// The levels of the reserved operators. Those of declared ones begin at `DECLARED`.
const AS: u8 = 0;
const HANDLE: u8 = 1;
const ORELSE: u8 = 2;
const ANDALSO: u8 = 3;
const TYPED: u8 = 4;
const DECLARED: u8 = 5;

pub(super) struct Parser<'t> {
    cursor: Cursor<'t, Kind>,
    /// The number of the text.
    text: usize,
    fixities: &'t mut Fixities,
    /// Each fixity that has been replaced, to be put back where its scope ends.
    replaced: Vec<(String, Option<(u8, bool)>)>,
    /// Whether `=` ends what is being read, as it does a pattern.
    is_in_pattern: bool,
}

impl<'t> Parser<'t> {
    pub(super) fn new(
        source: &'t str,
        text: usize,
        fixities: &'t mut Fixities,
    ) -> Result<Self, Problem> {
        let cursor = Cursor::of_file(source)?;
        Ok(Parser { cursor, text, fixities, replaced: Vec::new(), is_in_pattern: false })
    }

    /// The whole text as an expression.
    pub(super) fn inscription(&mut self) -> Result<Expr, Problem> {
        let expr = self.expr()?;
        self.finish().map(|()| expr)
    }

    /// The whole text as the parts of a guard, whose brackets may be left out.
    pub(super) fn guard(&mut self) -> Result<Vec<Expr>, Problem> {
        let all = self.separated(",", Parser::expr)?;
        self.finish()?;
        Ok(match &*all[0].form {
            Form::List(items) if all.len() == 1 => items.clone(),
            _ => all,
        })
    }

    /// The whole text as a code segment.
    pub(super) fn segment(&mut self) -> Result<Segment, Problem> {
        self.heading("input")?;
        let output = self.heading("output")?;
        let at = self.at();
        let has_action = !self.cursor.is_done() && {
            self.cursor.expect("action")?;
            self.is_at_expr()
        };
        let action = if has_action { self.sequence()? } else { unit(at) };
        self.finish().map(|()| Segment { output, action })
    }

    fn heading(&mut self, word: &str) -> Result<Option<Expr>, Problem> {
        let pattern = if self.cursor.eat(word) { Some(self.atom()?) } else { None };
        self.cursor.eat(";");
        Ok(pattern)
    }

    fn finish(&mut self) -> Result<(), Problem> {
        while self.cursor.eat(";") {}
        if self.cursor.is_done() {
            return Ok(());
        }
        Err(self.cursor.unexpected("the end of the expression"))
    }

    fn at(&self) -> At {
        At { text: self.text, span: self.cursor.span() }
    }

    fn nested<T>(
        &mut self,
        is_in_pattern: bool,
        read: impl FnOnce(&mut Self) -> Result<T, Problem>,
    ) -> Result<T, Problem> {
        let before = std::mem::replace(&mut self.is_in_pattern, is_in_pattern);
        let depth = self.cursor.descend()?;
        let result = read(self);
        self.is_in_pattern = before;
        self.cursor.rise_to(depth);
        result
    }

    fn expr(&mut self) -> Result<Expr, Problem> {
        self.nested(false, |this| this.infix(AS))
    }

    fn pattern(&mut self) -> Result<Expr, Problem> {
        self.nested(true, |this| this.infix(AS))
    }

    fn after(&mut self, word: &str) -> Result<Expr, Problem> {
        self.cursor.expect(word).and_then(|()| self.expr())
    }

    fn sequence(&mut self) -> Result<Expr, Problem> {
        let mut last = self.expr()?;
        let at = last.at;
        let mut dropped = Vec::new();
        while self.cursor.eat(";") && self.is_at_expr() {
            dropped.push(std::mem::replace(&mut last, self.expr()?));
        }
        Ok(if dropped.is_empty() { last } else { Expr::new(Form::Sequence(dropped, last), at) })
    }

    fn word(&mut self) -> Result<String, Problem> {
        let token =
            self.cursor.take_if(|token| token.kind == Kind::Name && !is_reserved(token.text));
        token.map(|token| token.text.into()).ok_or_else(|| self.cursor.unexpected("a name"))
    }

    fn label(&mut self) -> Result<String, Problem> {
        self.cursor.take(Kind::Int).map_or_else(|| self.word(), |number| Ok(number.text.into()))
    }

    fn separated<T>(
        &mut self,
        separator: &str,
        mut item: impl FnMut(&mut Self) -> Result<T, Problem>,
    ) -> Result<Vec<T>, Problem> {
        let mut all = vec![item(self)?];
        while self.cursor.eat(separator) {
            all.push(item(self)?);
        }
        Ok(all)
    }

    fn bracketed<T>(
        &mut self,
        close: &str,
        item: impl FnMut(&mut Self) -> Result<T, Problem>,
    ) -> Result<Vec<T>, Problem> {
        let all = if self.cursor.text() == close { Vec::new() } else { self.separated(",", item)? };
        self.cursor.expect(close).map(|()| all)
    }

    fn fixity(&self, sign: &str) -> Option<(u8, bool)> {
        match sign {
            "as" => Some((AS, true)),
            "handle" => Some((HANDLE, false)),
            "orelse" => Some((ORELSE, false)),
            "andalso" => Some((ANDALSO, false)),
            ":" => Some((TYPED, false)),
            "=" if self.is_in_pattern => None,
            _ => self.fixities.get(sign).map(|&(level, is_right)| (DECLARED + level, is_right)),
        }
    }

    /// The operators from the `least` tight on.
    fn infix(&mut self, least: u8) -> Result<Expr, Problem> {
        let mut left = self.application()?;
        let at = left.at;
        while let sign = self.cursor.text()
            && let Some((level, is_right)) = self.fixity(sign).filter(|(level, _)| *level >= least)
        {
            self.cursor.eat(sign);
            self.cursor.descend()?;
            let form = match sign {
                ":" => Form::Typed(left, self.ty()?),
                "handle" => {
                    let handler = Expr::new(Form::Fn(self.clauses()?), at);
                    Form::Handle(left, handler)
                }
                _ => {
                    let tighter = level + u8::from(!is_right);
                    let mut operands = vec![left, self.operand(tighter)?];
                    // A delay reaches over a sum too.
                    let goes_on = |next: &str| {
                        next == sign || (DELAYS.contains(&sign) && matches!(next, "+" | "-"))
                    };
                    while self.cursor.take_if(|token| goes_on(token.text)).is_some() {
                        operands.push(self.operand(tighter)?);
                    }
                    Form::Infix(sign.into(), operands)
                }
            };
            left = Expr::new(form, at);
        }
        Ok(left)
    }

    fn operand(&mut self, least: u8) -> Result<Expr, Problem> {
        self.nested(self.is_in_pattern, |this| this.infix(least))
    }

    fn clauses(&mut self) -> Result<Vec<Clause>, Problem> {
        self.separated("|", |this| {
            Ok(Clause { patterns: vec![this.pattern()?], body: this.after("=>")? })
        })
    }

    fn application(&mut self) -> Result<Expr, Problem> {
        let at = self.at();
        let form = match self.cursor.text() {
            "if" => Form::If([self.after("if")?, self.after("then")?, self.after("else")?]),
            "raise" => self.after("raise").map(|_| Form::Raise)?,
            "while" => Form::Beyond("is a loop", vec![self.after("while")?, self.after("do")?]),
            "fn" => self.cursor.expect("fn").and_then(|()| self.clauses()).map(Form::Fn)?,
            "case" => {
                let subject = self.after("case")?;
                self.cursor.expect("of")?;
                Form::Apply(Expr::new(Form::Fn(self.clauses()?), at), vec![subject])
            }
            _ => {
                let function = self.atom()?;
                let arguments = self.atoms()?;
                if arguments.is_empty() {
                    return Ok(function);
                }
                Form::Apply(function, arguments)
            }
        };
        Ok(Expr::new(form, at))
    }

    fn is_at_expr(&self) -> bool {
        self.is_at_atom() || matches!(self.cursor.text(), "if" | "raise" | "while" | "fn" | "case")
    }

    fn is_at_atom(&self) -> bool {
        self.cursor.ahead(0).is_some_and(|token| match token.kind {
            Kind::Sign => matches!(token.text, "(" | "[" | "{" | "_"),
            Kind::Name if is_reserved(token.text) => matches!(token.text, "let" | "op" | "#"),
            Kind::Name => !self.fixities.contains_key(token.text),
            kind => kind != Kind::TypeVariable,
        })
    }

    fn atoms(&mut self) -> Result<Vec<Expr>, Problem> {
        let mut all = Vec::new();
        while self.is_at_atom() {
            all.push(self.atom()?);
        }
        Ok(all)
    }

    fn atom(&mut self) -> Result<Expr, Problem> {
        let at = self.at();
        let is_there = self.is_at_atom();
        let token = self.cursor.take_if(|_| is_there);
        let token = token.ok_or_else(|| self.cursor.unexpected("an expression"))?;
        let text = token.text;
        let wrong = |what: &str| Problem::malformed(at.span, what);
        let beyond = |what| Form::Beyond(what, Vec::new());
        let form = match (token.kind, text) {
            (Kind::Int, _) => {
                tokens::integer(text).map_or(beyond("is an integer beyond 64 bits"), Form::Int)
            }
            (Kind::Real, _) => crate::timing::number(&text.replace('~', "-"))
                .map_or(beyond("is a real that is not finite"), Form::Real),
            (Kind::Word, _) => beyond("is a `word`"),
            (Kind::Str, _) => {
                Form::Str(unquoted(text).ok_or_else(|| wrong("this string has a wrong escape"))?)
            }
            (Kind::Char, _) => {
                let only = unquoted(&text[1..]).and_then(|text| text.parse::<char>().ok());
                let code = only.and_then(|only| u8::try_from(only).ok());
                Form::Char(code.ok_or_else(|| wrong("this is not one character"))?)
            }
            (_, "(") => match self.bracketed(")", Parser::sequence)? {
                mut only if only.len() == 1 => return Ok(only.remove(0)),
                parts => Form::Tuple(parts),
            },
            (_, "[") => Form::List(self.bracketed("]", Parser::expr)?),
            (_, "{") => {
                let fields = self.bracketed("}", Parser::field)?;
                let is_open = fields.iter().any(Option::is_none);
                if fields.is_empty() {
                    return Ok(unit(at));
                }
                Form::Record(fields.into_iter().flatten().collect(), is_open)
            }
            (_, "#") => Form::Selector(self.label()?),
            (_, "op") => Form::Name(self.word()?),
            (_, "let") => self.scoped(|this| {
                let declarations = this.declarations()?;
                this.cursor.expect("in")?;
                let body = this.sequence()?;
                this.cursor.expect("end").map(|()| Form::Let(declarations, body))
            })?,
            _ => Form::Name(text.into()),
        };
        Ok(Expr::new(form, at))
    }

    /// Nothing for `...`.
    fn field(&mut self) -> Result<Option<(String, Expr)>, Problem> {
        if self.cursor.eat("...") {
            return Ok(None);
        }
        if self.cursor.ahead(1).is_some_and(|token| token.text == "=") {
            return Ok(Some((self.label()?, self.after("=")?)));
        }
        Ok(Some((self.cursor.text().into(), self.expr()?)))
    }

    fn ty(&mut self) -> Result<Written, Problem> {
        self.nested(false, |this| {
            let mut parts = this.separated("*", Parser::applied_type)?;
            if this.cursor.eat("->") {
                return this.ty().map(|_| Written::Function);
            }
            Ok(if parts.len() == 1 { parts.remove(0) } else { Written::Tuple(parts) })
        })
    }

    fn applied_type(&mut self) -> Result<Written, Problem> {
        let mut arguments = if self.cursor.eat("(") {
            self.bracketed(")", Parser::ty)?
        } else if self.cursor.eat("{") {
            vec![Written::Record(self.bracketed("}", |this| {
                let label = this.label()?;
                this.cursor.expect(":")?;
                Ok((label, this.ty()?))
            })?)]
        } else if let Some(variable) = self.cursor.take(Kind::TypeVariable) {
            vec![Written::Variable(variable.text.into())]
        } else {
            Vec::new()
        };
        while let Some(name) = self.cursor.take_if(|token| {
            token.kind == Kind::Name
                && token.text.starts_with(char::is_alphabetic)
                && !is_reserved(token.text)
        }) {
            self.cursor.descend()?;
            arguments = vec![Written::Named(name.text.into(), arguments)];
        }
        let only = arguments.pop().filter(|_| arguments.is_empty());
        only.ok_or_else(|| self.cursor.unexpected("a type"))
    }
}

fn unit(at: At) -> Expr {
    Expr::new(Form::Tuple(Vec::new()), at)
}
