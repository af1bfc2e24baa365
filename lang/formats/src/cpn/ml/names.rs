//! Looks names up, and says of one that is not found whose fault that is.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};
use syntax::{Span, spelling};

use super::scope::{Constructor, Contents, Environment, Meaning};
use super::values::{Code, Kind, Term, Value};
use super::{Colours, Translator};
use crate::Problem;

/// Names that come with ML or CPN Tools and are not translated, with what they do.
#[rustfmt::skip]
const UNTRANSLATED: &[(&str, &str)] = &[
    ("uniform normal exponential erlang poisson chisq student rayleigh gamma beta weibull",
        "draws one of infinitely many random values"),
    ("time step inst", "reads the state of the simulation"),
    ("ref := inc dec += -= *= ::=", "changes or makes a reference"),
    ("print", "prints"),
    (super::effects::SOCKETS, "uses a socket"),
    ("use exnName exnMessage vector array word exn timed unique_sort makelist get_ran \
      mapfilter mkstr_ms legal_ms tsub tleq tcf time_of_day isSubstring basename Fail \
      Empty Match Bind Div Overflow Subscript Size Chr Domain Option Subtract", "is of a library"),
];

/// The variables of the net.
#[derive(Default)]
pub(super) struct Variables {
    /// Each with its name in Tessera.
    declared: FxHashMap<String, Result<(String, Rc<Colours>), Problem>>,
    taken: FxHashSet<String>,
}

impl Variables {
    pub(super) fn has_taken(&self, name: &str) -> bool {
        self.taken.contains(name)
    }

    pub(super) fn hide(&mut self, name: &str) {
        self.declared.remove(name);
    }

    pub(super) fn find(&self, name: &str) -> Option<Result<(String, Rc<Colours>), Problem>> {
        self.declared.get(name).cloned()
    }
}

/// What a name of the library that is not translated does.
pub(super) fn untranslated(name: &str) -> Option<&'static str> {
    let row = UNTRANSLATED.iter().find(|(names, _)| names.split(' ').any(|own| own == name));
    row.map(|(_, what)| *what)
}

impl Translator<'_> {
    pub(in crate::cpn) fn add_variable(&mut self, name: &str, set: &str, span: Span) {
        let variable = self.colours(set, span).map(|colours| {
            let earlier = self.variables.find(name).and_then(Result::ok).map(|(own, _)| own);
            let is_taken =
                |own: &str| self.variables.has_taken(own) && earlier != Some(spelling(own));
            let own = self.names.local(name, is_taken);
            self.variables.taken.insert(own.clone());
            (spelling(&own), colours)
        });
        self.variables.declared.insert(name.into(), variable);
    }

    pub(super) fn constructor(
        &self,
        name: &str,
        time: usize,
    ) -> Option<Result<Rc<Constructor>, Problem>> {
        let Meaning::Constructor(constructor) = self.scope.find(name, time)? else { return None };
        Some(constructor)
    }

    /// The value of a local name or a variable of the net, which the transition then has.
    pub(super) fn local_value(&mut self, name: &str, environment: &Environment) -> Option<Value> {
        if let Some(value) = environment.local(name) {
            return Some(value.clone());
        }
        Some(match self.variables.find(name).filter(|_| environment.is_inscription)? {
            Ok((own, colours)) => {
                self.binding.variables.insert(own.clone(), colours.name.clone());
                Value::Term(Term::new(Kind::Simple, own, colours.ty.clone()))
            }
            Err(problem) => Value::Missing(problem),
        })
    }

    pub(super) fn named(
        &mut self,
        name: &str,
        environment: &Environment,
    ) -> Result<Value, Problem> {
        match self.local_value(name, environment) {
            Some(Value::Missing(problem)) => return Err(problem),
            Some(value) => return Ok(value),
            None => {}
        }
        match self.scope.find(name, environment.time) {
            Some(Meaning::Value(number)) if self.globals[number].is_reference => {
                Ok(Value::Reference(number))
            }
            Some(Meaning::Value(number)) => self.global(number),
            Some(Meaning::Function(code, time)) => self.closure(code, time, Vec::new(), Vec::new()),
            Some(Meaning::Constructor(constructor)) => {
                let constructor = constructor?;
                if constructor.argument.is_some() {
                    return self.closure(Code::Constructor(constructor), 0, Vec::new(), Vec::new());
                }
                let [ty] = self.unknowns.instantiate([&constructor.result]);
                Ok(Value::Term(Term::new(Kind::Simple, &constructor.text, ty)))
            }
            Some(Meaning::Broken(problem)) => Err(problem),
            _ => self.stand_in(name)?.ok_or_else(|| self.undeclared(name, environment.time)),
        }
    }

    pub(super) fn undeclared(&self, name: &str, time: usize) -> Problem {
        if let Some(what) = untranslated(name) {
            return self.beyond(format!("`{name}` {what}"));
        }
        let structure = name.rsplit_once('.').map(|(structure, _)| structure);
        if let Some(Err(problem)) = structure.and_then(|name| self.colour_sets.get(name)) {
            return problem.clone();
        }
        let is_of_library = match structure
            .map(|structure| self.scope.find(&format!("structure {structure}"), time))
        {
            Some(Some(Meaning::Broken(problem))) => return problem,
            Some(Some(Meaning::Structure(Contents::All | Contents::Sealed))) => false,
            Some(_) => true,
            None => name.starts_with("CPN'") || name.contains('\'') && self.is_member(name),
        };
        match self.effects.lacking(time) {
            _ if is_of_library => self.beyond(format!("this uses `{name}` of a library")),
            Some(what) => Problem {
                code: "E0502",
                ..self.wrong(format!("`{name}` is not declared, unless by {what}"))
            },
            None if self.variables.find(name).is_some() => {
                self.wrong(format!("the variable `{name}` is used outside a transition"))
            }
            None => self.wrong(format!("`{name}` is not declared")),
        }
    }

    /// Whether a name is like `mkstr'SET`, as older nets write a function of a colour set.
    fn is_member(&self, name: &str) -> bool {
        name.split_once('\'').is_some_and(|(_, set)| self.colour_sets.contains_key(set))
    }
}
