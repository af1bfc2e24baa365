//! The grammar of the part of Standard ML that is translated, with the operators of CPN ML.

use logos::{Lexer, Logos};
use syntax::Span;

use super::Source;
use crate::Problem;
use crate::cursor::Cursor;

#[derive(Logos, Clone, Copy, PartialEq)]
#[logos(skip r"[\s\u{feff}\u{200b}]+")]
pub(super) enum Kind {
    #[regex(r"'?[a-zA-Z\u{c0}-\u{167f}][a-zA-Z0-9_'\u{c0}-\u{167f}]*(\.[a-zA-Z][a-zA-Z0-9_']*)*")]
    Name,
    #[regex(r"~?[0-9]+")]
    Int,
    #[regex(r"~?[0-9]+(\.[0-9]+|(\.[0-9]+)?[eE]~?[0-9]+)|0[xw][0-9a-fA-F]+")]
    OtherNumber,
    #[regex(r#""([^"\\]|\\(.|\n))*""#)]
    Str,
    #[regex(r"\.\.\.|=>|->|<><>|<<=|>>=|<<|>>|<>|<=|>=|==|::|:=|\^\^|\+\+\+|---|\+\+|--|\*\*|@\+\+|@@\+|@\+|[-+*/=<>^@`~#!|:;,_()\[\]{}]")]
    Sign,
    #[token("(*", comment)]
    Comment,
}

fn comment(lexer: &mut Lexer<Kind>) -> logos::FilterResult<(), ()> {
    let rest = lexer.remainder().as_bytes();
    let mut depth = 1;
    let mut at = 0;
    while depth > 0 {
        let step = match rest.get(at..at + 2) {
            Some(b"(*") => 1,
            Some(b"*)") => -1,
            Some(_) => 0,
            None => return logos::FilterResult::Error(()),
        };
        depth += step;
        at = at + 1 + usize::from(step != 0);
    }
    lexer.bump(at);
    logos::FilterResult::Skip
}

/// A pattern is read as an expression.
#[derive(Clone)]
pub(super) struct Expr {
    pub form: Form,
    pub span: Span,
}

#[derive(Clone)]
pub(super) enum Form {
    Int(i64),
    Str(String),
    /// `_` too.
    Name(String),
    /// Of no or several parts.
    Tuple(Vec<Expr>),
    List(Vec<Expr>),
    /// With whether it ends in `...`.
    Record(Vec<(String, Expr)>, bool),
    /// `#label`.
    Selector(String),
    /// A function and its curried arguments.
    Apply(Box<Expr>, Vec<Expr>),
    /// Two or more operands of one operator.
    Infix(String, Vec<Expr>),
    Typed(Box<Expr>, Written),
    If(Box<[Expr; 3]>),
    Fn(Vec<Clause>),
    Let(Vec<Declaration>, Box<Expr>),
    Raise,
}

/// A type: a name with its arguments, or `*` with the components.
#[derive(Clone)]
pub(super) struct Written(pub String, pub Vec<Written>);

#[derive(Clone)]
pub(super) struct Clause {
    pub patterns: Vec<Expr>,
    pub body: Expr,
}

#[derive(Clone)]
pub(super) enum Declaration {
    Val(Expr, Expr),
    /// Functions that may call each other.
    Fun(Vec<(String, Vec<Clause>)>),
    /// The hidden declarations, then the others.
    Local(Vec<Declaration>, Vec<Declaration>),
}

const RESERVED: [&str; 33] = [
    "and",
    "andalso",
    "as",
    "case",
    "datatype",
    "div",
    "do",
    "else",
    "end",
    "exception",
    "fn",
    "fun",
    "functor",
    "handle",
    "if",
    "in",
    "infix",
    "infixr",
    "let",
    "local",
    "mod",
    "o",
    "of",
    "op",
    "open",
    "orelse",
    "raise",
    "signature",
    "structure",
    "then",
    "type",
    "val",
    "while",
];

/// From the loosest to the tightest.
const OPERATORS: [&[&str]; 12] = [
    &["as", "handle", ":="],
    &["orelse"],
    &["andalso"],
    &["@+", "@++", "@@+"],
    &["==", "<><>", "<<=", ">>=", "<<", ">>"],
    &["++", "--", "+++", "---"],
    &["`", "**", "o"],
    &["=", "<>", "<", "<=", ">", ">="],
    &["::", "@"],
    &["^^"],
    &["+", "-", "^"],
    &["*", "/", "div", "mod"],
];

pub(super) struct Parser<'t> {
    pub cursor: Cursor<'t, Kind>,
    /// Whether `=` ends what is being read, as it does a pattern.
    is_in_pattern: bool,
}

impl Expr {
    pub(super) fn name(name: &str, span: Span) -> Expr {
        Expr { form: Form::Name(name.into()), span }
    }

    pub(super) fn applied_to(self, argument: Expr) -> Expr {
        let span = self.span;
        let mut arguments = vec![argument];
        let function = match self.form {
            Form::Apply(function, earlier) => {
                arguments.splice(0..0, earlier);
                function
            }
            _ => self.into(),
        };
        Expr { form: Form::Apply(function, arguments), span }
    }
}

fn unquoted(literal: &str) -> Option<String> {
    let mut text = String::new();
    let mut characters = literal[1..literal.len() - 1].chars();
    while let Some(character) = characters.next() {
        let escaped = if character == '\\' { characters.next() } else { None };
        match escaped {
            None => text.push(character),
            Some('n') => text.push('\n'),
            Some('t') => text.push('\t'),
            Some(same @ ('\\' | '"')) => text.push(same),
            // A gap stands for nothing, and ends at the next backslash.
            Some(gap) if gap.is_whitespace() => _ = characters.find(|end| *end == '\\'),
            Some(digit) => {
                let code = format!("{digit}{}{}", characters.next()?, characters.next()?);
                text.push(char::from(code.parse::<u8>().ok()?));
            }
        }
    }
    Some(text)
}

impl<'t> Parser<'t> {
    pub(super) fn new(source: Source<'t>) -> Result<Self, Problem> {
        Ok(Parser {
            cursor: Cursor::new(source.text, |range| source.place(range))?,
            is_in_pattern: false,
        })
    }

    pub(super) fn whole(source: Source<'t>) -> Result<Expr, Problem> {
        let mut parser = Parser::new(source)?;
        let expr = parser.expr()?;
        while parser.cursor.eat(";") {}
        if parser.cursor.is_done() {
            Ok(expr)
        } else {
            Err(parser.cursor.unexpected("the end of the expression"))
        }
    }

    fn with<T>(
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
        self.with(false, |this| this.infix(0))
    }

    fn word(&mut self) -> Result<String, Problem> {
        let token = self
            .cursor
            .take_if(|token| token.kind == Kind::Name && !RESERVED.contains(&token.text));
        token.map(|token| token.text.into()).ok_or_else(|| self.cursor.unexpected("a name"))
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

    /// The operators from the `least` tight on.
    fn infix(&mut self, least: usize) -> Result<Expr, Problem> {
        let mut left = self.application()?;
        let mut is_own = false;
        loop {
            let sign = self.cursor.text();
            let span = left.span;
            if least <= 3 && self.cursor.eat(":") {
                self.cursor.descend()?;
                left = Expr { form: Form::Typed(left.into(), self.ty()?), span };
                continue;
            }
            let level = OPERATORS.iter().position(|signs| signs.contains(&sign));
            let Some(level) =
                level.filter(|level| *level >= least && !(sign == "=" && self.is_in_pattern))
            else {
                return Ok(left);
            };
            self.cursor.eat(sign);
            let is_right = matches!(sign, "as" | "::" | "@");
            let right =
                self.with(self.is_in_pattern, |this| this.infix(level + usize::from(!is_right)))?;
            match &mut left.form {
                Form::Infix(same, operands) if is_own && same == sign => operands.push(right),
                _ => {
                    self.cursor.descend()?;
                    left = Expr { form: Form::Infix(sign.into(), vec![left, right]), span };
                }
            }
            is_own = true;
        }
    }

    fn clauses(&mut self) -> Result<Vec<Clause>, Problem> {
        self.separated("|", |this| {
            let pattern = this.with(true, |this| this.infix(0))?;
            this.cursor.expect("=>")?;
            Ok(Clause { patterns: vec![pattern], body: this.expr()? })
        })
    }

    fn after(&mut self, word: &str) -> Result<Expr, Problem> {
        self.cursor.expect(word).and_then(|()| self.expr())
    }

    fn application(&mut self) -> Result<Expr, Problem> {
        let span = self.cursor.span();
        let form = match self.cursor.text() {
            "if" => {
                Form::If(Box::new([self.after("if")?, self.after("then")?, self.after("else")?]))
            }
            "raise" => self.after("raise").map(|_| Form::Raise)?,
            "fn" => self.cursor.expect("fn").and_then(|()| self.clauses()).map(Form::Fn)?,
            "case" => {
                let subject = self.after("case")?;
                self.cursor.expect("of")?;
                Form::Apply(Expr { form: Form::Fn(self.clauses()?), span }.into(), vec![subject])
            }
            _ => {
                let mut whole = self.atom()?;
                while self.is_at_atom() {
                    whole = whole.applied_to(self.atom()?);
                }
                return Ok(whole);
            }
        };
        Ok(Expr { form, span })
    }

    fn is_at_atom(&self) -> bool {
        self.cursor.ahead(0).is_some_and(|token| match token.kind {
            Kind::Sign => matches!(token.text, "(" | "[" | "{" | "#" | "_" | "~" | "!"),
            _ => matches!(token.text, "let" | "op") || !RESERVED.contains(&token.text),
        })
    }

    fn atom(&mut self) -> Result<Expr, Problem> {
        let is_there = self.is_at_atom();
        let token = self
            .cursor
            .take_if(|_| is_there)
            .ok_or_else(|| self.cursor.unexpected("an expression"))?;
        let text = token.text;
        let span = token.span;
        let unsupported = |what: &str| Problem::unsupported(span, format!("`{text}` is {what}"));
        let form = match (token.kind, text) {
            (Kind::Int, _) => Form::Int(
                text.replace('~', "-")
                    .parse()
                    .map_err(|_| unsupported("an integer of more than 64 bits"))?,
            ),
            (Kind::OtherNumber, _) => return Err(unsupported("no decimal integer")),
            (Kind::Str, _) => {
                Form::Str(unquoted(text).ok_or_else(|| unsupported("a string with a rare escape"))?)
            }
            (_, "(") => match self.bracketed(")", Parser::expr)? {
                mut only if only.len() == 1 => return Ok(only.remove(0)),
                parts => Form::Tuple(parts),
            },
            (_, "[") => Form::List(self.bracketed("]", Parser::expr)?),
            (_, "{") => {
                let fields = self.bracketed("}", Parser::field)?;
                let is_open = fields.iter().any(Option::is_none);
                Form::Record(fields.into_iter().flatten().collect(), is_open)
            }
            (_, "#") => Form::Selector(
                self.cursor
                    .take(Kind::Int)
                    .map_or_else(|| self.word(), |number| Ok(number.text.into()))?,
            ),
            (_, "op") => Form::Name(format!(
                "op {}",
                self.cursor.take_if(|_| true).map_or("", |sign| sign.text)
            )),
            (_, "let") => {
                let declarations = self.with(false, Parser::declarations)?;
                let body = self.after("in")?;
                self.cursor.expect("end").map(|()| Form::Let(declarations, body.into()))?
            }
            _ => Form::Name(text.into()),
        };
        Ok(Expr { form, span })
    }

    /// Nothing for `...`.
    fn field(&mut self) -> Result<Option<(String, Expr)>, Problem> {
        if self.cursor.eat("...") {
            return Ok(None);
        }
        if self.cursor.ahead(1).is_some_and(|token| token.text == "=") {
            return Ok(Some((self.word()?, self.after("=")?)));
        }
        Ok(Some((self.cursor.text().into(), self.expr()?)))
    }

    fn ty(&mut self) -> Result<Written, Problem> {
        let mut parts = self.separated("*", |this| {
            let mut ty = if this.cursor.eat("(") {
                let inner = this.with(false, Parser::ty)?;
                this.cursor.expect(")")?;
                inner
            } else {
                Written(this.word()?, Vec::new())
            };
            while let Some(former) =
                this.cursor.take_if(|token| matches!(token.text, "list" | "ms" | "tms"))
            {
                this.cursor.descend()?;
                ty = Written(former.text.into(), vec![ty]);
            }
            Ok(ty)
        })?;
        Ok(if parts.len() == 1 { parts.remove(0) } else { Written("*".into(), parts) })
    }

    fn function(&mut self) -> Result<(String, Vec<Clause>), Problem> {
        let name = self.cursor.text();
        let clauses = self.separated("|", |this| {
            this.word()?;
            let mut patterns = vec![this.atom()?];
            while this.is_at_atom() {
                patterns.push(this.atom()?);
            }
            let ty = if this.cursor.eat(":") { Some(this.ty()?) } else { None };
            let body = this.after("=")?;
            let body = match ty {
                Some(ty) => Expr { span: body.span, form: Form::Typed(body.into(), ty) },
                None => body,
            };
            Ok(Clause { patterns, body })
        })?;
        Ok((name.into(), clauses))
    }

    /// As many as there are. Exceptions are dropped, since none is ever handled.
    pub(super) fn declarations(&mut self) -> Result<Vec<Declaration>, Problem> {
        let mut all = Vec::new();
        while let Some(token) = self
            .cursor
            .take_if(|token| matches!(token.text, ";" | "val" | "fun" | "exception" | "local"))
        {
            match token.text {
                "val" => all.push(Declaration::Val(
                    self.with(true, |this| this.infix(0))?,
                    self.after("=")?,
                )),
                "fun" => all.push(Declaration::Fun(self.separated("and", Parser::function)?)),
                "exception" => {
                    self.word()?;
                    if self.cursor.eat("of") {
                        self.ty()?;
                    }
                }
                "local" => {
                    let hidden = self.with(false, Parser::declarations)?;
                    self.cursor.expect("in")?;
                    all.push(Declaration::Local(hidden, self.with(false, Parser::declarations)?));
                    self.cursor.expect("end")?;
                }
                _ => {}
            }
        }
        Ok(all)
    }
}
