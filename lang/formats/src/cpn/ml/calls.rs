//! Names and applications: of constructors, functions, selectors, and the library's higher orders.

use syntax::{Span, spelling};

use super::parse::{Clause, Declaration, Expr, Form};
use super::{Function, Hole, Meaning, Term, Translator, Type};
use crate::Problem;

pub(super) fn partial(name: &str, span: Span) -> Problem {
    Problem::unsupported(
        span,
        format!("{name} is used as a value, or as a function that it is not"),
    )
}

impl Translator {
    pub(super) fn apply(&mut self, function: &Expr, arguments: &[Expr]) -> Result<Term, Problem> {
        let span = function.span;
        match (&function.form, arguments) {
            (Form::Name(name), _) => self.named(name, arguments, span),
            (Form::Fn(clauses), [only]) => {
                self.term(only).and_then(|subject| self.cases(&[subject], clauses))
            }
            (Form::Selector(label), [only]) => {
                let whole = self.term(only)?;
                let part = self.select(&whole.ty, label, span)?;
                Ok(match label.parse() {
                    Ok(number) => Term::compound(
                        format!(
                            "let {} = {} in _part",
                            self.hole(Hole::Component(whole.ty.clone(), number)),
                            whole.operand()
                        ),
                        part,
                    ),
                    Err(_) => Term::atom(format!("{}.{}", whole.operand(), spelling(label)), part),
                })
            }
            _ => Err(partial("this", span)),
        }
    }

    fn named(&mut self, name: &str, arguments: &[Expr], span: Span) -> Result<Term, Problem> {
        let Some(meaning) = self.lookup(name) else {
            return self.predefined(name, arguments, span);
        };
        Ok(match (meaning, arguments) {
            (Meaning::Broken(problem), _) => return Err(problem),
            (Meaning::Value(own, ty, _), []) => {
                Term::atom(own, self.unknowns.instantiate(&[ty]).remove(0))
            }
            (Meaning::Local(own, ty) | Meaning::Constructor(own, None, ty), []) => {
                Term::atom(own, ty)
            }
            (Meaning::Variable(own, colours), []) => {
                let outside = || {
                    Problem::malformed(
                        span,
                        format!("the variable `{name}` is used outside a transition"),
                    )
                };
                self.variables.as_mut().ok_or_else(outside)?.insert(own.clone(), colours.name);
                Term::atom(own, colours.ty)
            }
            (Meaning::Constructor(own, Some(argument), ty), [only]) => {
                Term::atom(format!("{own}({})", self.check(only, &argument)?.text), ty)
            }
            (Meaning::Function(Function { name, types, captured }), _)
                if arguments.len() + 1 == types.len() =>
            {
                let mut types = self.unknowns.instantiate(&types);
                let given = arguments
                    .iter()
                    .zip(&types)
                    .map(|(argument, ty)| Ok(self.check(argument, ty)?.text));
                let all = given
                    .chain(captured.into_iter().map(|(own, _)| Ok(own)))
                    .collect::<Result<Vec<_>, _>>()?;
                Term::atom(format!("{name}({})", all.join(", ")), types.remove(arguments.len()))
            }
            _ => return Err(partial(&format!("`{name}`"), span)),
        })
    }

    fn predefined(&mut self, name: &str, arguments: &[Expr], span: Span) -> Result<Term, Problem> {
        let (qualifier, member) = name.rsplit_once('.').unwrap_or(("", name));
        let tuple = arguments.first().and_then(|first| {
            if let Form::Tuple(parts) = &first.form { Some(&parts[..]) } else { None }
        });
        match (qualifier, member, arguments) {
            (_, "ran", _)
            | (
                "",
                "discrete" | "uniform" | "normal" | "exponential" | "poisson" | "bernoulli"
                | "binomial",
                _,
            ) => Err(Problem::unsupported(span, format!("`{name}` draws a random value"))),
            _ if self.colour_sets.contains_key(qualifier) => {
                self.of_colour_set(qualifier, member, tuple.unwrap_or(arguments), span)
            }
            ("" | "List", "map" | "filter" | "ext_col" | "exists" | "all", [function, items]) => {
                self.scoped(|this| this.comprehension(member, function, items))
            }
            ("" | "List", "foldl" | "foldr", [function, start, items]) => {
                self.fold(member, function, start, items)
            }
            _ if let (Some(sign), Some(operands @ [_, _])) = (name.strip_prefix("op "), tuple) => {
                self.term(&Expr { form: Form::Infix(sign.into(), operands.to_vec()), span })
            }
            _ => self.library(name, arguments, span),
        }
    }

    fn of_colour_set(
        &mut self,
        set: &str,
        member: &str,
        arguments: &[Expr],
        span: Span,
    ) -> Result<Term, Problem> {
        let colours = self.colours(set, span)?;
        let all = format!("all({})", colours.name);
        let tokens = Type::Multiset(colours.ty.clone().into());
        match (member, &colours.ty) {
            ("all", _) => Ok(Term::atom(all, tokens)),
            ("size", _) => Ok(Term::atom(format!("size({all})"), Type::Int)),
            ("mult", Type::Tuple(parts)) if parts.len() == arguments.len() => {
                let names = Vec::from_iter((1..=parts.len()).map(|number| format!("_{number}")));
                let mut binders = Vec::new();
                for ((argument, ty), name) in arguments.iter().zip(parts).zip(&names) {
                    binders.push(format!(
                        "{name} in {}",
                        self.check(argument, &Type::Multiset(ty.clone().into()))?.operand()
                    ));
                }
                Ok(Term::atom(
                    format!("{{({}) for {}}}", names.join(", "), binders.join(", ")),
                    tokens,
                ))
            }
            _ => Err(Problem::unsupported(span, format!("this calls `{set}.{member}`"))),
        }
    }

    fn comprehension(&mut self, how: &str, function: &Expr, items: &Expr) -> Result<Term, Problem> {
        let domain = self.term(items)?;
        let item = self.unknowns.fresh();
        let is_multiset =
            how == "ext_col" || matches!(self.unknowns.resolved(&domain.ty), Type::Multiset(_));
        let container = |item: Type| {
            if is_multiset { Type::Multiset(item.into()) } else { Type::List(item.into()) }
        };
        let domain = self.coerce(domain, &container(item.clone()), items.span)?.operand();
        let (each, name) = self.temporary(item.clone(), function.span);
        let [open, close] = if is_multiset { ['{', '}'] } else { ['[', ']'] };
        let result =
            if matches!(how, "map" | "ext_col") { self.unknowns.fresh() } else { Type::Bool };
        let body = self.check(&function.clone().applied_to(each), &result)?.operand();
        Ok(match how {
            "exists" => Term::compound(format!("exists {name} in {domain}: {body}"), result),
            "all" => Term::compound(format!("forall {name} in {domain}: {body}"), result),
            "filter" => Term::atom(
                format!("{open}{name} for {name} in {domain} if {body}{close}"),
                container(item),
            ),
            _ => {
                Term::atom(format!("{open}{body} for {name} in {domain}{close}"), container(result))
            }
        })
    }

    /// As a local function that recurses over the list.
    fn fold(
        &mut self,
        how: &str,
        function: &Expr,
        start: &Expr,
        items: &Expr,
    ) -> Result<Term, Problem> {
        let span = function.span;
        let number = self.locals.len();
        // A space keeps these names apart from all of ML.
        let [own, item, rest, sofar] = ["fold", "item", "rest", "sofar"]
            .map(|word| format!("{word}{}", " ".repeat(number + 1)));
        let name = |name: &str| Expr::name(name, span);
        let made = |form| Expr { form, span };
        let step = function.clone().applied_to(made(Form::Tuple(vec![name(&item), name(&sofar)])));
        let clauses = vec![
            Clause {
                patterns: vec![made(Form::List(Vec::new())), name(&sofar)],
                body: name(&sofar),
            },
            Clause {
                patterns: vec![
                    made(Form::Infix("::".into(), vec![name(&item), name(&rest)])),
                    name(&sofar),
                ],
                body: name(&own).applied_to(name(&rest)).applied_to(step),
            },
        ];
        let items =
            if how == "foldr" { name("List.rev").applied_to(items.clone()) } else { items.clone() };
        self.let_in(
            &[Declaration::Fun(vec![(own.clone(), clauses)])],
            &name(&own).applied_to(items).applied_to(start.clone()),
        )
    }
}
