//! Patterns, the variables that they bind, and choices among them.

use syntax::{Span, spelling};

use super::parse::{Clause, Expr, Form};
use super::{Meaning, Term, Translator, Type};
use crate::Problem;

/// For each `name as pattern`, which Tessera lacks, the two texts.
type Aliases = Vec<(String, String)>;

fn tuple(parts: Vec<String>) -> String {
    if parts.len() == 1 { parts.concat() } else { format!("({})", parts.join(", ")) }
}

impl Translator {
    pub(super) fn scoped<T>(&mut self, translate: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.locals.len();
        let result = translate(self);
        self.locals.truncate(outer);
        result
    }

    /// A local never hides another or a variable of the net, since a lifted function may need both.
    fn bind(&mut self, name: &str, wish: &str, ty: Type) -> String {
        let is_taken = |own: &str| {
            let is_variable = self.variables.is_some()
                && matches!(self.globals.get(own), Some(Meaning::Variable(..)));
            let has_name = |meaning: &Meaning| match meaning {
                Meaning::Local(other, _) => *other == spelling(own),
                _ => false,
            };
            is_variable || self.locals.iter().any(|(_, meaning)| has_name(meaning))
        };
        let own = spelling(&self.names.local(wish, is_taken));
        self.locals.push((name.into(), Meaning::Local(own.clone(), ty)));
        own
    }

    /// A new local, as an expression of ML and as a name of Tessera.
    pub(super) fn temporary(&mut self, ty: Type, span: Span) -> (Expr, String) {
        let name = format!(" {}", self.locals.len());
        (Expr::name(&name, span), self.bind(&name, "it", ty))
    }

    fn is_variable(&self, name: &str) -> bool {
        !matches!(name, "true" | "false" | "nil")
            && !matches!(self.lookup(name), Some(Meaning::Constructor(..)))
    }

    pub(super) fn is_irrefutable(&self, pattern: &Expr) -> bool {
        match &pattern.form {
            Form::Name(name) => self.is_variable(name),
            Form::Tuple(parts) => parts.iter().all(|part| self.is_irrefutable(part)),
            Form::Record(fields, _) => fields.iter().all(|(_, part)| self.is_irrefutable(part)),
            Form::Typed(inner, _) => self.is_irrefutable(inner),
            _ => false,
        }
    }

    fn patterns(
        &mut self,
        all: &[Expr],
        types: &[Type],
        aliases: &mut Aliases,
    ) -> Result<Vec<String>, Problem> {
        all.iter()
            .zip(types.iter().cycle())
            .map(|(pattern, ty)| self.pattern(pattern, ty, aliases))
            .collect()
    }

    pub(super) fn pattern(
        &mut self,
        pattern: &Expr,
        ty: &Type,
        aliases: &mut Aliases,
    ) -> Result<String, Problem> {
        let span = pattern.span;
        let item = self.unknowns.fresh();
        let list = Type::List(item.clone().into());
        Ok(match &pattern.form {
            Form::Name(name) if name == "_" => name.clone(),
            Form::Name(name) if self.is_variable(name) => self.bind(name, name, ty.clone()),
            Form::Name(_) | Form::Int(_) | Form::Str(_) => {
                let text = self.check(pattern, ty)?.text;
                if text == "()" { "_".into() } else { text }
            }
            Form::Tuple(parts) if parts.is_empty() => {
                self.agree(&Type::Unit, ty, span).map(|()| "_".into())?
            }
            Form::Tuple(parts) => {
                let types = Vec::from_iter(parts.iter().map(|_| self.unknowns.fresh()));
                self.agree(&Type::Tuple(types.clone()), ty, span)?;
                tuple(self.patterns(parts, &types, aliases)?)
            }
            Form::List(items) => {
                self.agree(&list, ty, span)?;
                format!("[{}]", self.patterns(items, &[item], aliases)?.join(", "))
            }
            Form::Infix(sign, parts) if sign == "::" => {
                self.agree(&list, ty, span)?;
                format!("({})", self.patterns(parts, &[item, list], aliases)?.join(" :: "))
            }
            Form::Infix(sign, parts) if sign == "as" => {
                let name = self.pattern(&parts[0], ty, aliases)?;
                let mut inner = Vec::new();
                let own = self.pattern(&parts[1], ty, &mut inner)?;
                aliases.extend([(name.clone(), own)].into_iter().chain(inner));
                name
            }
            Form::Record(fields, is_open) => {
                let types = self.fields(ty, fields, *is_open, span)?;
                let mut parts = Vec::new();
                for ((label, part), ty) in fields.iter().zip(types) {
                    parts.push(format!(
                        "{} = {}",
                        spelling(label),
                        self.pattern(part, &ty, aliases)?
                    ));
                }
                if parts.is_empty() { "_".into() } else { format!("{{{}}}", parts.join(", ")) }
            }
            Form::Typed(inner, written) => {
                let stated = self.written(written, span)?;
                self.agree(&stated, ty, span).and_then(|()| self.pattern(inner, ty, aliases))?
            }
            Form::Apply(head, arguments)
                if let (Form::Name(name), [only]) = (&head.form, &arguments[..])
                    && let Some(Meaning::Constructor(own, Some(argument), result)) =
                        self.lookup(name) =>
            {
                self.agree(&result, ty, span)?;
                format!("{own}({})", self.pattern(only, &argument, aliases)?)
            }
            _ => return Err(Problem::malformed(span, "this is no pattern")),
        })
    }

    /// The body of the first clause whose patterns fit the subjects.
    pub(super) fn cases(&mut self, subjects: &[Term], clauses: &[Clause]) -> Result<Term, Problem> {
        let types = Vec::from_iter(subjects.iter().map(|subject| subject.ty.clone()));
        let mut heads = Vec::new();
        let mut bodies = Vec::new();
        for Clause { patterns, body } in clauses {
            self.scoped(|this| {
                let mut aliases = Vec::new();
                let head = tuple(this.patterns(patterns, &types, &mut aliases)?);
                let mut term = this.term(body)?;
                let mut test = None;
                for (name, pattern) in aliases.iter().rev() {
                    test = Some(format!(
                        "(match {name} {{ {pattern} => {}, _ => false }})",
                        test.unwrap_or("true".into())
                    ));
                    term =
                        Term::compound(format!("let {pattern} = {name} in {}", term.text), term.ty);
                }
                heads.push(test.map_or(head.clone(), |test| format!("{head} if {test}")));
                bodies.push((term, body.span));
                Ok(())
            })?;
        }
        let (bodies, ty) = self.branches(bodies)?;
        let arms = Vec::from_iter(
            heads.iter().zip(bodies).map(|(head, body)| format!("{head} => {body}")),
        );
        let subject = tuple(
            subjects
                .iter()
                .map(|subject| {
                    if subject.text.contains('{') {
                        format!("({})", subject.text)
                    } else {
                        subject.operand()
                    }
                })
                .collect(),
        );
        let is_short = arms.iter().map(String::len).sum::<usize>() < 60;
        let arms = if is_short {
            format!(" {} ", arms.join(", "))
        } else {
            format!("\n{},\n", arms.join(",\n"))
        };
        Ok(Term::compound(format!("match {subject} {{{arms}}}"), ty))
    }
}
