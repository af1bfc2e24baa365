//! Translates CPN ML to Tessera expressions, and infers the types on the way.
//!
//! Tessera has no functions as values. So a `fn` is inlined where the library applies it, and a local
//! function is lifted to the top with the variables round it as further parameters. What depends on
//! a type that is not known yet is left as a *hole* in the text, and filled when the whole
//! declaration has been read.

mod calls;
mod declarations;
mod expressions;
mod library;
mod parse;
mod patterns;
mod types;

use std::collections::BTreeMap;
use std::ops::Range;

use indexmap::IndexMap;
use roxmltree::Node;
use rustc_hash::FxHashMap;
use syntax::{Span, spelling};

use crate::blueprint::Tokens;
use crate::names::Names;
use crate::xml::Element;
use crate::{Blueprint, Problem};
use parse::{Expr, Form, Parser};
pub(super) use types::Type;
use types::Unknowns;

/// Stands on both sides of a hole's number. Strings are written with escapes, so none has it.
const HOLE: char = '\u{1}';

/// A piece of ML in the file.
#[derive(Clone, Copy)]
pub(super) struct Source<'t> {
    pub text: &'t str,
    pub span: Span,
    /// Whether offsets in the text are offsets in the file, which they are not after an escape.
    is_verbatim: bool,
}

impl<'t> Source<'t> {
    pub(super) fn of(node: Node<'t, 't>) -> Source<'t> {
        let Some(inner) = node.children().find(Node::is_text) else {
            return Source { text: "", span: node.span(), is_verbatim: false };
        };
        let text = inner.text().unwrap_or("");
        let range = inner.range();
        let is_verbatim = node.document().input_text()[range.clone()] == *text;
        Source { text, span: Span::new(range.start as u32, range.end as u32), is_verbatim }
    }

    pub(super) fn is_blank(&self) -> bool {
        Parser::new(*self).is_ok_and(|parser| parser.cursor.is_done())
    }

    fn place(&self, range: Range<usize>) -> Span {
        let at = |offset: usize| self.span.start + offset as u32;
        if self.is_verbatim { Span::new(at(range.start), at(range.end)) } else { self.span }
    }
}

#[derive(Clone)]
pub(super) struct Colours {
    pub name: String,
    pub ty: Type,
    pub timed: Option<Span>,
}

pub(super) struct Record {
    pub fields: BTreeMap<String, Type>,
    /// Each field with its colour set, sorted.
    pub written: Vec<String>,
}

/// What a name of ML stands for. Texts are Tessera's.
#[derive(Clone)]
enum Meaning {
    /// A `val`, with its value if that is a plain integer.
    Value(String, Type, Option<i64>),
    Local(String, Type),
    /// A variable of the net, with its colour set.
    Variable(String, Colours),
    /// With the type of its argument, if any, and of its result.
    Constructor(String, Option<Type>, Type),
    Function(Function),
    Broken(Problem),
}

#[derive(Clone)]
struct Function {
    name: String,
    /// Of the parameters, then of the result.
    types: Vec<Type>,
    /// The variables that a lifted function is given after its own arguments.
    captured: Vec<(String, Type)>,
}

enum Hole {
    Type(Type),
    /// The type parameters of a function with these types.
    Generics(Vec<Type>),
    /// The pattern that picks a component, by its number from 1, out of a tuple.
    Component(Type, usize),
}

#[derive(Clone)]
struct Term {
    text: String,
    ty: Type,
    /// Whether it needs brackets as an operand.
    is_compound: bool,
}

impl Term {
    fn atom(text: impl Into<String>, ty: Type) -> Term {
        Term { text: text.into(), ty, is_compound: false }
    }

    fn compound(text: String, ty: Type) -> Term {
        Term { text, ty, is_compound: true }
    }

    /// As a number of tokens. CPN Tools reads a negative one as none.
    fn coefficient(self) -> Term {
        if self.text.parse::<u64>().is_ok() {
            return self;
        }
        Term::atom(format!("max(0, {})", self.text), self.ty)
    }

    fn operand(&self) -> String {
        if self.is_compound { format!("({})", self.text) } else { self.text.clone() }
    }
}

/// The variables of a transition, each with its colour set.
type Variables = IndexMap<String, String>;

#[derive(Default)]
pub(super) struct Translator {
    pub blueprint: Blueprint,
    pub type_names: Names,
    pub colour_sets: FxHashMap<String, Result<Colours, Problem>>,
    pub records: IndexMap<String, Record>,
    names: Names,
    globals: FxHashMap<String, Meaning>,
    /// The helpers of the library that have been written out, with their names.
    helpers: FxHashMap<&'static str, String>,
    /// The rest is about the declaration or inscription at hand.
    locals: Vec<(String, Meaning)>,
    unknowns: Unknowns,
    holes: Vec<Hole>,
    /// A type, a label, and the type of that field or component.
    selections: Vec<(Type, String, Type, Span)>,
    lifted: Vec<(String, Span)>,
    /// Absent outside a transition.
    variables: Option<Variables>,
}

impl Translator {
    pub(super) fn new(blueprint: Blueprint) -> Translator {
        Translator {
            blueprint,
            type_names: Names::of_types(),
            names: Names::reserving(library::BUILT_IN),
            ..Default::default()
        }
    }

    /// Also gives the names that values have taken.
    pub(super) fn finish(self) -> (Blueprint, Names) {
        (self.blueprint, self.names)
    }

    pub(super) fn colours(&self, name: &str, span: Span) -> Result<Colours, Problem> {
        let known = self.colour_sets.get(name).cloned();
        known.unwrap_or_else(|| {
            Err(Problem::malformed(span, format!("the colour set `{name}` is not declared")))
        })
    }

    /// The colour set of a place.
    pub(super) fn colour_set(&mut self, name: &str, span: Span) -> Result<(String, Type), Problem> {
        let Colours { name: own, ty, timed } = self.colours(name, span)?;
        if let Some(span) = timed {
            self.blueprint.meet_time(span, &format!("the colour set `{name}` is timed"))?;
        }
        Ok((own, ty))
    }

    fn global_name(&mut self, name: &str) -> String {
        spelling(&self.names.fresh(&[name]))
    }

    pub(super) fn add_constructor(
        &mut self,
        name: &str,
        argument: Option<Type>,
        result: &Type,
    ) -> String {
        let own = self.global_name(name);
        self.globals
            .insert(name.into(), Meaning::Constructor(own.clone(), argument, result.clone()));
        own
    }

    pub(super) fn add_synonym(&mut self, name: &str, text: &str, ty: Type) {
        self.globals.insert(name.into(), Meaning::Constructor(text.into(), None, ty));
    }

    pub(super) fn add_variable(&mut self, name: &str, set: &str, span: Span) {
        let meaning = self.colours(set, span).map(|colours| {
            Meaning::Variable(spelling(&self.names.local(name, |_| false)), colours)
        });
        self.globals.insert(name.into(), meaning.unwrap_or_else(Meaning::Broken));
    }

    pub(super) fn add_broken(&mut self, name: &str, problem: Problem) {
        self.globals.insert(name.into(), Meaning::Broken(problem));
    }

    fn lookup(&self, name: &str) -> Option<Meaning> {
        let local = self.locals.iter().rfind(|(own, _)| own == name).map(|(_, meaning)| meaning);
        local.or(self.globals.get(name)).cloned()
    }

    fn hole(&mut self, hole: Hole) -> String {
        self.holes.push(hole);
        format!("{HOLE}{}{HOLE}", self.holes.len() - 1)
    }

    /// The text for a hole, by what is known of the types now.
    fn fill(&self, hole: &Hole) -> String {
        match hole {
            Hole::Type(ty) => self.unknowns.resolved(ty).to_string(),
            Hole::Generics(types) => {
                let mut all = indexmap::IndexSet::new();
                let mut note = |part: &Type| {
                    if matches!(part, Type::Unknown(_)) {
                        all.insert(part.to_string());
                    }
                    None
                };
                for ty in types {
                    self.unknowns.resolved(ty).map(&mut note);
                }
                if all.is_empty() {
                    return String::new();
                }
                format!("<{}>", Vec::from_iter(all).join(", "))
            }
            Hole::Component(ty, number) => {
                let size = match self.unknowns.resolved(ty) {
                    Type::Tuple(parts) => parts.len(),
                    _ => 0,
                };
                let parts = (1..=size).map(|at| if at == *number { "_part" } else { "_" });
                format!("({})", Vec::from_iter(parts).join(", "))
            }
        }
    }

    fn filled(&self, text: &str) -> String {
        let mut whole = String::new();
        for (at, piece) in text.split(HOLE).enumerate() {
            match piece.parse::<usize>() {
                Ok(number) if at % 2 == 1 => whole += &self.fill(&self.holes[number]),
                _ => whole += piece,
            }
        }
        whole
    }

    /// Translates one declaration or inscription to texts without holes.
    fn unit(
        &mut self,
        translate: impl FnOnce(&mut Self) -> Result<Vec<String>, Problem>,
    ) -> Result<Vec<String>, Problem> {
        self.locals.clear();
        self.unknowns = Unknowns::default();
        self.holes.clear();
        self.selections.clear();
        self.lifted.clear();
        let texts = translate(self)?;
        self.settle_selections(true)?;
        let lifted =
            Vec::from_iter(self.lifted.iter().map(|(text, span)| (self.filled(text), *span)));
        self.blueprint.prologue.extend(lifted);
        Ok(texts.iter().map(|text| self.filled(text)).collect())
    }

    /// A constant, as an operand.
    pub(super) fn value(&mut self, source: Source, ty: &Type) -> Result<String, Problem> {
        let expr = Parser::whole(source)?;
        Ok(self.unit(|this| Ok(vec![this.check(&expr, ty)?.operand()]))?.concat())
    }

    pub(super) fn constant(&self, source: Source) -> Result<i64, Problem> {
        let number = self.integer(&Parser::whole(source)?);
        number.ok_or_else(|| {
            Problem::unsupported(
                source.span,
                "this priority is more than a sum of integer constants",
            )
        })
    }

    fn integer(&self, expr: &Expr) -> Option<i64> {
        match &expr.form {
            Form::Int(number) => Some(*number),
            Form::Name(name) if let Meaning::Value(.., number) = self.lookup(name)? => number,
            Form::Infix(sign, all) => {
                let operation = match sign.as_str() {
                    "+" => i64::checked_add,
                    "-" => i64::checked_sub,
                    "*" => i64::checked_mul,
                    _ => return None,
                };
                all[1..].iter().try_fold(self.integer(&all[0])?, |left, right| {
                    operation(left, self.integer(right)?)
                })
            }
            _ => None,
        }
    }

    /// The name of a function that tests values of a type.
    pub(super) fn predicate(&mut self, source: Source, ty: &Type) -> Result<String, Problem> {
        let test = Parser::whole(source)?;
        let name = self.unit(|this| {
            let (argument, own) = this.temporary(ty.clone(), test.span);
            let body = this.check(&test.clone().applied_to(argument), &Type::Bool)?.text;
            if let Some(direct) =
                body.strip_suffix(&format!("({own})")).filter(|name| net::is_identifier(name))
            {
                return Ok(vec![direct.into()]);
            }
            let name = this.global_name("is_member");
            this.lifted.push((format!("fun {name}({own}: {ty}): bool = {body};"), source.span));
            Ok(vec![name])
        });
        Ok(name?.concat())
    }

    fn in_transition<T>(
        &mut self,
        variables: &mut Variables,
        translate: impl FnOnce(&mut Self) -> T,
    ) -> T {
        self.variables = Some(std::mem::take(variables));
        let result = translate(self);
        *variables = self.variables.take().unwrap_or_default();
        result
    }

    pub(super) fn tokens(
        &mut self,
        source: Source,
        ty: &Type,
        variables: &mut Variables,
    ) -> Result<Tokens, Problem> {
        self.in_transition(variables, |this| this.initial_tokens(source, ty))
    }

    /// One token, or a multiset or list of them.
    pub(super) fn initial_tokens(&mut self, source: Source, ty: &Type) -> Result<Tokens, Problem> {
        let expr = Parser::whole(source)?;
        let text = self.unit(|this| Ok(vec![this.inscription(&expr, ty)?]))?.concat();
        let count = if text == "()" { Some(1) } else { text.trim_end_matches("`()").parse().ok() };
        Ok(count
            .filter(|count| *ty == Type::Unit && *count >= 0)
            .map_or(Tokens::Text(text), Tokens::Plain))
    }

    /// CPN Tools takes an inscription for one token if its type allows that. A multiset is a list
    /// there, so on a place of lists it may be one token.
    fn inscription(&mut self, expr: &Expr, ty: &Type) -> Result<String, Problem> {
        let term = self.term(expr)?;
        let found = self.unknowns.resolved(&term.ty);
        match (&found, ty) {
            (Type::Int, Type::Unit) => Ok(format!("{}`()", term.coefficient().text)),
            (Type::Multiset(own), Type::List(item)) if self.unknowns.unify(own, item) => {
                if term.text == "empty" || matches!(**own, Type::Unknown(_)) {
                    return Ok("[]".into());
                }
                let what = "CPN Tools takes this multiset for one list, in an order of its own";
                Err(Problem::unsupported(expr.span, what))
            }
            _ if self.unknowns.unify(&found, ty) => Ok(term.text),
            _ => Ok(self.coerce(term, &Type::Multiset(ty.clone().into()), expr.span)?.text),
        }
    }

    pub(super) fn guard(
        &mut self,
        source: Source,
        variables: &mut Variables,
    ) -> Result<Vec<String>, Problem> {
        let expr = Parser::whole(source)?;
        let conjuncts =
            if let Form::List(all) = &expr.form { &all[..] } else { std::slice::from_ref(&expr) };
        self.in_transition(variables, |this| {
            this.unit(|this| {
                conjuncts.iter().map(|part| Ok(this.check(part, &Type::Bool)?.text)).collect()
            })
        })
    }
}
