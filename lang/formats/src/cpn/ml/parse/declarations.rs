//! The grammar of declarations and structures. Signatures and functors are passed over.

use super::super::tree::{
    Clause, Constructors, Declaration, Expr, Form, Group, Structure, TypeHead,
};
use super::{Kind, Parser};
use crate::Problem;

impl Parser<'_> {
    /// The whole text. What stands before a mistake is kept in `all`.
    pub(in crate::cpn::ml) fn program(
        &mut self,
        all: &mut Vec<Declaration>,
    ) -> Result<(), Problem> {
        while !self.cursor.is_done() {
            if !self.nested(false, |this| this.declaration(all))? {
                let result = Expr::new(Form::Name("_".into()), self.at());
                all.push(Declaration::Val(vec![(result, self.expr()?)]));
            }
        }
        Ok(())
    }

    /// As many as there are.
    pub(super) fn declarations(&mut self) -> Result<Vec<Declaration>, Problem> {
        let mut all = Vec::new();
        while self.nested(false, |this| this.declaration(&mut all))? {}
        Ok(all)
    }

    /// Reads something whose fixities end with it.
    pub(super) fn scoped<T>(
        &mut self,
        read: impl FnOnce(&mut Self) -> Result<T, Problem>,
    ) -> Result<T, Problem> {
        let outer = self.replaced.len();
        let result = self.nested(false, read);
        for (name, fixity) in self.replaced.drain(outer..).rev() {
            match fixity {
                Some(fixity) => self.fixities.insert(name, fixity),
                None => self.fixities.remove(&name),
            };
        }
        result
    }

    /// Whether there was one.
    fn declaration(&mut self, all: &mut Vec<Declaration>) -> Result<bool, Problem> {
        let at = self.at();
        #[rustfmt::skip]
        let first = self.cursor.take_if(|token| matches!(
            token.text,
            ";" | "val" | "fun" | "local" | "type" | "datatype" | "abstype" | "exception" | "open"
                | "infix" | "infixr" | "nonfix" | "structure" | "signature" | "functor"
        ));
        let Some(first) = first else { return Ok(false) };
        match first.text {
            "val" => all.push(self.values()?),
            "fun" => {
                self.cursor.take(Kind::TypeVariable);
                let functions = self.separated("and", Parser::function)?;
                all.push(Declaration::Fun(Group { functions, is_recursive: true }.into()));
            }
            "local" => {
                let hidden = self.declarations()?;
                self.cursor.expect("in")?;
                all.push(Declaration::Local(hidden, self.declarations()?));
                self.cursor.expect("end")?;
            }
            "type" => all.extend(self.abbreviations()?),
            "datatype" | "abstype" => {
                let types = Declaration::Datatype(self.separated("and", Parser::datatype)?, at);
                if self.cursor.eat("withtype") {
                    all.extend(self.abbreviations()?);
                }
                all.push(types);
                if first.text == "abstype" {
                    self.cursor.expect("with")?;
                    all.extend(self.declarations()?);
                    self.cursor.expect("end")?;
                }
            }
            "exception" => all.extend(self.separated("and", |this| {
                let (name, _) = this.constructor()?;
                if this.cursor.eat("=") {
                    this.word()?;
                }
                Ok(Declaration::Exception(name))
            })?),
            "open" => {
                while let Ok(name) = self.word() {
                    all.push(Declaration::Open(name, at));
                }
            }
            "infix" | "infixr" | "nonfix" => self.declare_fixity(first.text),
            "structure" => all.extend(self.separated("and", Parser::structure)?),
            "signature" | "functor" => self.pass_over(|_| false)?,
            _ => {}
        }
        Ok(true)
    }

    fn values(&mut self) -> Result<Declaration, Problem> {
        self.cursor.take(Kind::TypeVariable);
        let is_recursive = self.cursor.eat("rec");
        let all = self.separated("and", |this| Ok((this.pattern()?, this.after("=")?)))?;
        let functions = all.iter().map(|(pattern, value)| match &*value.bare().form {
            Form::Fn(clauses) => Some((pattern.bare().name()?.to_owned(), clauses.clone())),
            _ => None,
        });
        Ok(match functions.collect() {
            Some(functions) => Declaration::Fun(Group { functions, is_recursive }.into()),
            None => Declaration::Val(all),
        })
    }

    fn function(&mut self) -> Result<(String, Vec<Clause>), Problem> {
        let mut first = None;
        let clauses = self.separated("|", |this| {
            let span = this.cursor.span();
            let (name, patterns) = this.function_head()?;
            let own = (name, patterns.len());
            if *first.get_or_insert(own.clone()) != own {
                let message = "this clause differs from the first in its name or its arguments";
                return Err(Problem::malformed(span, message));
            }
            let ty = if this.cursor.eat(":") { Some(this.ty()?) } else { None };
            let mut body = this.after("=")?;
            if let Some(ty) = ty {
                body = Expr::new(Form::Typed(body.clone(), ty), body.at);
            }
            Ok(Clause { patterns, body })
        })?;
        Ok((first.unwrap_or_default().0, clauses))
    }

    /// `f a b`, `a f b` or `(a f b) c`.
    fn function_head(&mut self) -> Result<(String, Vec<Expr>), Problem> {
        let first = self.atom()?;
        let pair = |parts: Vec<Expr>| Expr::new(Form::Tuple(parts), first.at);
        if self.cursor.text() != "=" && self.fixities.contains_key(self.cursor.text()) {
            return Ok((self.word()?, vec![pair(vec![first.clone(), self.atom()?])]));
        }
        let mut patterns = self.atoms()?;
        match &*first.form {
            Form::Infix(name, operands) => {
                patterns.insert(0, pair(operands.clone()));
                Ok((name.clone(), patterns))
            }
            Form::Name(name) if !patterns.is_empty() => Ok((name.clone(), patterns)),
            Form::Name(_) => Err(self.cursor.unexpected("an argument")),
            _ => Err(Problem::malformed(first.at.span, "expected the name of a function")),
        }
    }

    /// With the `=` after it.
    fn type_head(&mut self) -> Result<TypeHead, Problem> {
        let mut parameters = Vec::new();
        while let Some(token) = self.cursor.take_if(|token| {
            token.kind == Kind::TypeVariable || matches!(token.text, "(" | "," | ")")
        }) {
            if token.kind == Kind::TypeVariable {
                parameters.push(token.text.into());
            }
        }
        let name = self.word()?;
        self.cursor.expect("=").map(|()| TypeHead { name, parameters })
    }

    fn abbreviations(&mut self) -> Result<Vec<Declaration>, Problem> {
        let at = self.at();
        self.separated("and", |this| Ok(Declaration::Type(this.type_head()?, this.ty()?, at)))
    }

    fn datatype(&mut self) -> Result<(TypeHead, Constructors), Problem> {
        let head = self.type_head()?;
        if self.cursor.text() == "datatype" {
            return Err(Problem::unsupported(self.cursor.span(), "this copies a `datatype`"));
        }
        Ok((head, self.separated("|", Parser::constructor)?))
    }

    fn constructor(&mut self) -> Result<(String, Option<super::Written>), Problem> {
        self.cursor.eat("op");
        Ok((self.word()?, if self.cursor.eat("of") { Some(self.ty()?) } else { None }))
    }

    fn declare_fixity(&mut self, kind: &str) {
        let digit = self.cursor.take_if(|token| token.kind == Kind::Int && token.text.len() == 1);
        let level = digit.and_then(|digit| digit.text.parse().ok()).unwrap_or(0);
        while let Ok(name) = self.word() {
            let before = match kind {
                "nonfix" => self.fixities.remove(&name),
                _ => self.fixities.insert(name.clone(), (level, kind == "infixr")),
            };
            self.replaced.push((name, before));
        }
    }

    fn structure(&mut self) -> Result<Declaration, Problem> {
        let name = self.word()?;
        let mut is_sealed = self.cursor.text() != "=";
        self.pass_over(|next| next == "=")?;
        self.cursor.expect("=")?;
        let body = if self.cursor.eat("struct") {
            let members = self.scoped(Parser::declarations)?;
            self.cursor.expect("end")?;
            is_sealed |= matches!(self.cursor.text(), ":" | ":>");
            Structure::Members(members, is_sealed)
        } else {
            let other = self.word()?;
            if self.cursor.text() == "(" { Structure::Made(other) } else { Structure::Alias(other) }
        };
        if matches!(self.cursor.text(), "(" | ":" | ":>") {
            self.pass_over(|next| next == "and")?;
        }
        Ok(Declaration::Structure(name, body))
    }

    /// Goes to the next declaration, or to a token outside all brackets that `is_end`.
    fn pass_over(&mut self, is_end: impl Fn(&str) -> bool) -> Result<(), Problem> {
        let mut depth = 0;
        while let Some(token) = self.cursor.ahead(0) {
            #[rustfmt::skip]
            let is_next = matches!(
                token.text,
                ";" | "val" | "fun" | "local" | "type" | "datatype" | "exception" | "open" | "in"
                    | "infix" | "infixr" | "structure" | "signature" | "functor" | "end" | ")"
            );
            if depth == 0 && (is_next || is_end(token.text)) {
                break;
            }
            self.cursor.eat(token.text);
            match token.text {
                "(" | "sig" | "struct" | "let" | "local" | "abstype" => depth += 1,
                ")" | "end" => depth -= 1,
                "where" if self.cursor.eat("type") => {
                    self.type_head()?;
                    self.ty()?;
                }
                _ => {}
            }
        }
        Ok(())
    }
}
