//! `val` and `fun`, at the top and in a `let`.

use super::parse::{Clause, Declaration, Expr, Form, Parser};
use super::{Function, Hole, Meaning, Source, Term, Translator, Type};
use crate::Problem;

impl Translator {
    /// What cannot be translated is an error only where it is used, unless it could hide any name.
    pub(in crate::cpn) fn declare(&mut self, source: Source) -> Result<(), Problem> {
        let parsed = Parser::new(source).and_then(|mut parser| {
            let all = parser.declarations()?;
            let other = || {
                Problem::unsupported(
                    parser.cursor.span(),
                    format!("a declaration goes on with `{}`", parser.cursor.text()),
                )
            };
            if parser.cursor.is_done() { Ok(all) } else { Err(other()) }
        });
        let problem = match parsed {
            Ok(all) => {
                for declaration in all.iter() {
                    self.global(declaration);
                }
                return Ok(());
            }
            Err(problem) => problem,
        };
        let is_apart = |character: char| !(character.is_alphanumeric() || "_'".contains(character));
        let words = Vec::from_iter(source.text.split(is_apart).filter(|word| !word.is_empty()));
        if matches!(words.first(), Some(&"open" | &"use")) {
            return Err(problem);
        }
        let named =
            words.windows(2).filter(|pair| matches!(pair[0], "val" | "fun" | "and" | "rec"));
        for pair in named {
            self.add_broken(pair[1], problem.clone());
        }
        Ok(())
    }

    fn global(&mut self, declaration: &Declaration) {
        let result = match declaration {
            Declaration::Val(pattern, value) => self.global_value(pattern, value),
            Declaration::Fun(group) => self.global_functions(group),
            Declaration::Local(hidden, shown) => {
                let before = Vec::from_iter(
                    hidden
                        .iter()
                        .flat_map(Declaration::names)
                        .map(|name| (name, self.lookup_global(name))),
                );
                for inner in hidden.iter().chain(shown) {
                    self.global(inner);
                }
                for (name, meaning) in
                    before.into_iter().filter(|(name, _)| !declaration.names().contains(name))
                {
                    self.globals.remove(name);
                    if let Some(meaning) = meaning {
                        self.globals.insert(name.into(), meaning);
                    }
                }
                Ok(())
            }
        };
        if let Err(problem) = result {
            for name in declaration.names() {
                self.add_broken(name, problem.clone());
            }
        }
        self.locals.clear();
    }

    /// Declares functions that may call each other, as generic as their bodies allow.
    fn global_functions(&mut self, group: &[(String, Vec<Clause>)]) -> Result<(), Problem> {
        self.unit(|this| this.functions(group).map(|()| Vec::new()))?;
        for (name, mut meaning) in std::mem::take(&mut self.locals) {
            if let Meaning::Function(function) = &mut meaning {
                function.types = self.unknowns.generalise(&function.types).0;
            }
            self.globals.insert(name, meaning);
        }
        Ok(())
    }

    fn lookup_global(&self, name: &str) -> Option<Meaning> {
        self.globals.get(name).cloned()
    }

    fn global_value(&mut self, pattern: &Expr, value: &Expr) -> Result<(), Problem> {
        let (name, value) = match &pattern.form {
            Form::Name(name) if name == "_" => return Ok(()),
            Form::Name(name) => (name, value.clone()),
            Form::Typed(inner, ty) => {
                return self.global_value(
                    inner,
                    &Expr { form: Form::Typed(value.clone().into(), ty.clone()), ..*value },
                );
            }
            _ => return Err(Problem::unsupported(pattern.span, "this `val` declares a pattern")),
        };
        if let Form::Fn(clauses) = value.form {
            self.global(&Declaration::Fun(vec![(name.clone(), clauses)]));
            return Ok(());
        }
        let mut ty = None;
        let text = self
            .unit(|this| this.term(&value).map(|term| vec![ty.insert(term).text.clone()]))?
            .concat();
        let (types, generics) = self.unknowns.generalise(&Vec::from_iter(ty.map(|term| term.ty)));
        let number = self.integer(&value);
        // A value such as `[]` has no one type, so it is written out wherever it is used.
        let own = if generics > 0 { format!("({text})") } else { self.global_name(name) };
        let declaration = match value.form {
            Form::Int(_) => format!("param {own} = {text};"),
            _ => format!("val {own}: {} = {text};", types[0]),
        };
        if generics == 0 {
            self.blueprint.prologue.push((declaration, pattern.span));
        }
        self.globals.insert(name.clone(), Meaning::Value(own, types[0].clone(), number));
        Ok(())
    }

    /// The variables that the functions must be given once they are lifted to the top.
    fn captured_by(&mut self, group: &[(String, Vec<Clause>)]) -> Vec<(String, Type)> {
        let mut captured =
            Vec::from_iter(self.locals.iter().filter_map(|(_, meaning)| match meaning {
                Meaning::Local(name, ty) => Some((name.clone(), ty.clone())),
                _ => None,
            }));
        // A function in an inscription may use the transition's variables too.
        let mut words = Vec::new();
        if self.variables.is_some() {
            for clause in group.iter().flat_map(|(_, clauses)| clauses) {
                clause.body.words(&mut words);
            }
        }
        for word in words {
            match self.lookup(word) {
                Some(Meaning::Variable(name, colours)) => {
                    if let Some(all) = &mut self.variables {
                        all.insert(name.clone(), colours.name);
                    }
                    captured.push((name, colours.ty));
                }
                Some(Meaning::Function(function)) => captured.extend(function.captured),
                _ => {}
            }
        }
        let mut seen = rustc_hash::FxHashSet::default();
        captured.retain(|(name, _)| seen.insert(name.clone()));
        captured
    }

    /// Lifts the functions to the top, and leaves them among the locals.
    fn functions(&mut self, group: &[(String, Vec<Clause>)]) -> Result<(), Problem> {
        let captured = self.captured_by(group);
        let mut all = Vec::new();
        for (name, clauses) in group {
            let types = (0..=clauses[0].patterns.len()).map(|_| self.unknowns.fresh()).collect();
            let function = all.push_mut(Function {
                name: self.global_name(name),
                types,
                captured: captured.clone(),
            });
            self.locals.push((name.clone(), Meaning::Function(function.clone())));
        }
        for (function, (_, clauses)) in all.iter().zip(group) {
            self.scoped(|this| this.function(function, clauses))?;
        }
        Ok(())
    }

    fn function(
        &mut self,
        Function { name, types, captured }: &Function,
        clauses: &[Clause],
    ) -> Result<(), Problem> {
        let span = clauses[0].body.span;
        let (parameters, result) = types.split_at(types.len() - 1);
        if clauses.iter().any(|clause| clause.patterns.len() != parameters.len()) {
            return Err(Problem::malformed(
                span,
                "the clauses of this function differ in their number of arguments",
            ));
        }
        let (heads, body) = match clauses {
            [only] if only.patterns.iter().all(|pattern| self.is_irrefutable(pattern)) => {
                let heads = only
                    .patterns
                    .iter()
                    .zip(parameters)
                    .map(|(pattern, ty)| self.pattern(pattern, ty, &mut Vec::new()));
                (heads.collect::<Result<Vec<_>, _>>()?, self.term(&only.body)?)
            }
            _ => {
                let subjects = Vec::from_iter(
                    parameters
                        .iter()
                        .map(|ty| Term::atom(self.temporary(ty.clone(), span).1, ty.clone())),
                );
                (
                    subjects.iter().map(|subject| subject.text.clone()).collect(),
                    self.cases(&subjects, clauses)?,
                )
            }
        };
        let body = self.coerce(body, &result[0], span)?.text;
        let all = Vec::from_iter(
            heads.into_iter().zip(parameters.iter().cloned()).chain(captured.iter().cloned()),
        );
        let generics = self
            .hole(Hole::Generics(all.iter().map(|(_, ty)| ty).chain(result).cloned().collect()));
        let typed = Vec::from_iter(
            all.into_iter().map(|(head, ty)| format!("{head}: {}", self.hole(Hole::Type(ty)))),
        );
        let result = self.hole(Hole::Type(result[0].clone()));
        self.lifted.push((
            format!("fun {name}{generics}({}): {result} =\n  {body};", typed.join(", ")),
            span,
        ));
        Ok(())
    }

    pub(super) fn let_in(
        &mut self,
        declarations: &[Declaration],
        body: &Expr,
    ) -> Result<Term, Problem> {
        let Some((first, rest)) = declarations.split_first() else { return self.term(body) };
        self.scoped(|this| match first {
            Declaration::Val(
                Expr { form: Form::Name(name), .. },
                Expr { form: Form::Fn(clauses), .. },
            ) => this
                .functions(&[(name.clone(), clauses.clone())])
                .and_then(|()| this.let_in(rest, body)),
            Declaration::Val(pattern, value) => {
                let value = this.term(value)?;
                let mut aliases = Vec::new();
                let head = this.pattern(pattern, &value.ty, &mut aliases)?;
                let Term { text, ty, .. } = this.let_in(rest, body)?;
                let inner = String::from_iter(
                    aliases.iter().map(|(name, pattern)| format!("let {pattern} = {name} in ")),
                );
                Ok(Term::compound(
                    format!("let {head} = {} in\n{inner}{text}", value.operand()),
                    ty,
                ))
            }
            Declaration::Fun(group) => this.functions(group).and_then(|()| this.let_in(rest, body)),
            Declaration::Local(..) => {
                Err(Problem::unsupported(body.span, "this `let` has a `local`"))
            }
        })
    }
}

impl Declaration {
    /// Perhaps with some constructors among them.
    fn names(&self) -> Vec<&str> {
        let mut names = Vec::new();
        match self {
            Declaration::Val(pattern, _) => pattern.words(&mut names),
            Declaration::Fun(group) => names.extend(group.iter().map(|(name, _)| name.as_str())),
            Declaration::Local(_, shown) => names.extend(shown.iter().flat_map(Declaration::names)),
        }
        names
    }
}

impl Expr {
    /// Every name that occurs outside the patterns in it.
    fn words<'e>(&'e self, found: &mut Vec<&'e str>) {
        let inner: Vec<&Expr> = match &self.form {
            Form::Name(name) => {
                found.push(name);
                return;
            }
            Form::Int(_) | Form::Str(_) | Form::Selector(_) | Form::Raise => Vec::new(),
            Form::Tuple(all) | Form::List(all) | Form::Infix(_, all) => all.iter().collect(),
            Form::Record(fields, _) => fields.iter().map(|(_, value)| value).collect(),
            Form::Apply(function, arguments) => arguments.iter().chain([&**function]).collect(),
            Form::Typed(inner, _) => vec![inner],
            Form::If(parts) => parts.iter().collect(),
            Form::Fn(clauses) => clauses.iter().map(|clause| &clause.body).collect(),
            Form::Let(declarations, body) => {
                let own = declarations.iter().flat_map(|declaration| match declaration {
                    Declaration::Val(_, value) => vec![value],
                    Declaration::Fun(group) => group
                        .iter()
                        .flat_map(|(_, clauses)| clauses)
                        .map(|clause| &clause.body)
                        .collect(),
                    Declaration::Local(..) => Vec::new(),
                });
                own.chain([&**body]).collect()
            }
        };
        for part in inner {
            part.words(found);
        }
    }
}
