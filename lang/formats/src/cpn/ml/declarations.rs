//! Enters global declarations in the scope. One that cannot be translated is an error only where it
//! is used.

use std::rc::Rc;

use syntax::{Span, spelling};

use super::output::{Item, Text};
use super::scope::{Constructor, Contents, Meaning, qualified};
use super::source::Origin;
use super::tree::{At, Constructors, Declaration, Form, Structure, TypeHead};
use super::types::Head;
use super::values::Code;
use super::{Colours, Source, Symbol, Translator, Type, effects, parse};
use crate::Problem;

/// Structures that copy each other could otherwise double the scope again and again.
const MOST_NAMES: usize = 500_000;

impl Translator<'_> {
    pub(in crate::cpn) fn declare(&mut self, source: Source) {
        self.declare_text(source.text, source.origin());
    }

    /// Declarations that come with CPN Tools.
    pub(in crate::cpn) fn declare_library(&mut self, text: &str) {
        self.declare_text(text, Origin::Library);
    }

    pub(super) fn declare_text(&mut self, text: &str, origin: Origin) {
        let at = At { text: self.origins.len(), span: Span::default() };
        let mut all = Vec::new();
        let result = self.parse(text, origin, |parser| parser.program(&mut all));
        self.within(at, |this| this.declare_all(&all));
        let Err(problem) = result else { return };
        debug_assert!(at.text > 0, "the library is wrong: {problem:?}");
        let words = parse::words(text);
        for pair in words.windows(2) {
            let name = match pair[0] {
                "val" | "fun" | "and" | "rec" => pair[1].into(),
                "structure" => format!("structure {}", pair[1]),
                "type" | "datatype" => format!("type {}", pair[1]),
                _ => continue,
            };
            if !all.iter().any(|declaration| declaration.names().contains(&pair[1])) {
                self.scope.define(&name, Meaning::Broken(problem.clone()));
            }
        }
        if super::is_beyond(&problem) {
            self.may_run(text);
        }
    }

    fn declare_all(&mut self, all: &[Declaration]) {
        for declaration in all {
            if self.scope.now() > MOST_NAMES {
                self.effects.overflow = Some(self.too_much("the net declares too many names"));
                return;
            }
            self.declare_one(declaration);
        }
    }

    fn declare_one(&mut self, declaration: &Declaration) {
        let time = self.scope.now();
        match declaration {
            Declaration::Val(bindings) => {
                for (pattern, value) in bindings {
                    match &*value.form {
                        Form::Apply(function, path) if function.name() == Some("use") => {
                            self.load(&path[0]);
                        }
                        _ => self.declare_value(pattern, value, time),
                    }
                }
            }
            Declaration::Fun(group) => {
                self.declare_functions(group, time);
                for (number, (name, _)) in group.functions.iter().enumerate() {
                    let code = Code::Declared(group.clone(), number);
                    self.scope.define(name, Meaning::Function(code, time));
                }
            }
            Declaration::Local(hidden, shown) => {
                self.declare_all(hidden);
                let kept = self.scope.now();
                self.declare_all(shown);
                for (name, meaning) in self.scope.close(time, kept) {
                    self.scope.define(&name, meaning);
                }
            }
            Declaration::Type(TypeHead { name, parameters }, written, at) => {
                let ty = self.within(*at, |this| this.written(written, parameters, time));
                let meaning =
                    ty.map_or_else(Meaning::Broken, |ty| Meaning::Type(ty, parameters.len()));
                self.scope.define(&format!("type {name}"), meaning);
            }
            Declaration::Datatype(all, at) => self.within(*at, |this| this.datatypes(all, *at)),
            Declaration::Exception(name) => {
                let problem = self.beyond(format!("the exception `{name}` is used as a value"));
                self.add_broken_constructor(name, problem);
            }
            Declaration::Open(name, at) => self.within(*at, |this| this.open(name)),
            Declaration::Structure(name, body) => self.structure(name, body),
        }
    }

    fn contents(&self, structure: &str) -> Option<Contents> {
        match self.scope.find(&format!("structure {structure}"), self.scope.now())? {
            Meaning::Structure(contents) => Some(contents),
            _ => None,
        }
    }

    fn open(&mut self, structure: &str) {
        let contents = self.contents(structure);
        if contents.is_none() {
            self.lack(format!("the structure `{structure}`"));
        } else if contents == Some(Contents::Some) {
            self.effects.lack(0, format!("the structure `{structure}`"));
        }
        for (name, mut meaning) in self.scope.members(structure) {
            let is_known = self.scope.find(&name, self.scope.now()).is_some();
            if is_known && contents == Some(Contents::Sealed) && !name.contains(' ') {
                let what = format!("a signature decides whether this hides the earlier `{name}`");
                meaning = Meaning::Broken(self.beyond(what));
            }
            self.scope.define(&name, meaning);
        }
    }

    fn structure(&mut self, name: &str, body: &Structure) {
        let start = self.scope.now();
        let is_library = self.is_library(At { text: self.origins.len() - 1, ..At::default() });
        let (members, contents) = match body {
            Structure::Members(all, is_sealed) => {
                self.declare_all(all);
                let contents = match is_sealed {
                    _ if is_library => Contents::Some,
                    true => Contents::Sealed,
                    false => Contents::All,
                };
                (self.scope.close(start, start), contents)
            }
            Structure::Alias(other) => {
                (self.scope.members(other), self.contents(other).unwrap_or(Contents::Some))
            }
            Structure::Made(functor) if effects::draws(functor) => {
                (Default::default(), Contents::Drawing)
            }
            Structure::Made(_) => (Default::default(), Contents::Some),
        };
        if !is_library && self.contents(name).is_some() {
            for old in self.scope.members(name).into_keys() {
                let problem =
                    self.beyond(format!("`{old}` is of a structure that is declared again"));
                self.scope.define(&qualified(name, &old), Meaning::Broken(problem));
            }
        }
        for (member, meaning) in members {
            self.scope.define(&qualified(name, &member), meaning);
        }
        self.scope.define(&format!("structure {name}"), Meaning::Structure(contents));
    }

    /// Each becomes a `sort`. They may refer to each other.
    fn datatypes(&mut self, all: &[(TypeHead, Constructors)], at: At) {
        let mut declared = Vec::new();
        for (TypeHead { name, parameters }, _) in all {
            let own = self.is_own(at).then(|| self.type_names.fresh(&[name]));
            let symbol = self.output.type_symbol(name, own);
            let generics = (0..parameters.len()).map(Type::Generic).collect();
            let ty = Type::Made(Head::Named(symbol), generics);
            self.scope.define(&format!("type {name}"), Meaning::Type(ty.clone(), parameters.len()));
            declared.push((symbol, ty));
        }
        for ((head, constructors), (symbol, ty)) in all.iter().zip(declared) {
            let arguments = constructors.iter().map(|(_, written)| {
                let time = self.scope.now();
                written.as_ref().map(|own| self.written(own, &head.parameters, time)).transpose()
            });
            let arguments = match arguments.collect::<Result<Vec<_>, _>>() {
                Ok(arguments) => arguments,
                Err(problem) => {
                    for (name, _) in constructors {
                        self.add_broken_constructor(name, problem.clone());
                    }
                    self.output.fail(symbol, problem);
                    continue;
                }
            };
            let mut texts = Vec::new();
            for ((name, _), argument) in constructors.iter().zip(arguments) {
                let own = self.is_own(at).then(|| self.names.fresh(&[name]));
                let text = self.output.part_of(symbol, name, own);
                texts.push(match &argument {
                    Some(argument) => format!("{text}({})", self.output.ty(argument)),
                    None => text.clone(),
                });
                self.define_constructor(name, Constructor { text, argument, result: ty.clone() });
            }
            let text = format!("sort {} = {};", self.output.ty(&ty), texts.join(" | "));
            let item = Item { text: Text::Whole(text), span: self.span(at), is_sure: true };
            self.output.complete(symbol, item);
            if self.is_own(at) {
                self.output.offer(symbol);
            }
        }
    }

    pub(super) fn define_constructor(&mut self, name: &str, constructor: Constructor) {
        self.variables.hide(name);
        self.scope.define(name, Meaning::Constructor(Ok(constructor.into())));
    }

    pub(in crate::cpn) fn add_broken_constructor(&mut self, name: &str, problem: Problem) {
        self.scope.define(name, Meaning::Constructor(Err(problem)));
    }

    /// A constructor of the colour set `set`. Gives its text.
    pub(in crate::cpn) fn add_constructor(
        &mut self,
        name: &str,
        argument: Option<Type>,
        set: Symbol,
    ) -> String {
        let text = self.output.part_of(set, name, Some(self.names.fresh(&[name])));
        let result = Type::named(set);
        self.define_constructor(name, Constructor { text: text.clone(), argument, result });
        text
    }

    /// Another name for a constant of Tessera.
    pub(in crate::cpn) fn add_synonym(&mut self, name: &str, text: &str, ty: Type) {
        self.define_constructor(
            name,
            Constructor { text: text.into(), argument: None, result: ty },
        );
    }

    /// The symbol for a colour set that is about to be declared, and its text.
    pub(in crate::cpn) fn begin_colour_set(&mut self, name: &str) -> (Symbol, String) {
        let symbol = self.output.type_symbol(name, Some(self.type_names.fresh(&[name])));
        (symbol, self.output.name(symbol))
    }

    /// Declares a colour set by its definition in Tessera.
    pub(in crate::cpn) fn add_colour_set(
        &mut self,
        name: &str,
        translated: Result<(Colours, String), Problem>,
        span: Span,
    ) {
        let colours = translated.map(|(colours, definition)| {
            let text = Text::Whole(format!("colset {} = {definition};", colours.name));
            self.output.complete(colours.symbol, Item { text, span, is_sure: true });
            self.output.offer(colours.symbol);
            Rc::new(colours)
        });
        let ty = match &colours {
            Ok(colours) => Meaning::Type(colours.ty.clone(), 0),
            Err(problem) => Meaning::Broken(problem.clone()),
        };
        self.scope.define(&format!("type {name}"), ty.clone());
        self.scope.define(&format!("type {name}.cs"), ty);
        for member in ["all", "size", "ran", "mult"] {
            let code = colours.clone().map(|colours| Code::Member(colours, member));
            let meaning = code.map_or_else(Meaning::Broken, |code| Meaning::Function(code, 0));
            self.scope.define(&qualified(name, member), meaning);
        }
        self.colour_sets.insert(name.into(), colours);
    }

    pub(in crate::cpn) fn colours(&self, name: &str, span: Span) -> Result<Rc<Colours>, Problem> {
        self.colour_sets.get(name).cloned().unwrap_or_else(|| {
            Err(Problem::malformed(span, format!("the colour set `{name}` is not declared")))
        })
    }

    /// The type of a record colour set, and its definition by fields with their colour sets. In ML,
    /// records with the same fields are one type, so a second is an alias of the first.
    pub(in crate::cpn) fn record(
        &mut self,
        symbol: Symbol,
        fields: &[(&str, Rc<Colours>)],
    ) -> (Type, String) {
        let texts = fields.iter().map(|(label, set)| format!("{}: {}", spelling(label), set.name));
        let mut texts = Vec::from_iter(texts);
        let definition = format!("record {}", texts.join(" * "));
        texts.sort();
        let types = fields.iter().map(|(label, set)| (label.to_string(), set.ty.clone()));
        let own = Type::record(types.collect(), Type::named(symbol));
        let (first, ty) = self.output.records.entry(texts).or_insert((symbol, own)).clone();
        (ty, if first == symbol { definition } else { self.output.name(first) })
    }
}
