//! Turns a checked program into a net: evaluates parameters, colour sets and initial markings, and
//! makes a copy of a module's members for each instance.
//!
//! Everything is built on demand and once. A function that gives `None` has reported why.

mod clauses;
mod colours;
mod constants;
mod derivatives;
mod enabling;
mod expressions;
mod hints;
mod instances;
mod lets;
mod measures;
mod overlap;
mod properties;
mod reach;
mod root;
mod state;
mod timing;
mod transitions;
mod variables;

use std::cell::Cell;
use std::collections::BTreeMap;
use std::sync::Arc;

use indexmap::IndexSet;
use net::{Binding, Evaluator, Fault, Marking, Net, Origin, Value, VarId};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use syntax::{Span, closest};

use crate::definition::Signature;
use crate::hir::{self, LocalId};
use crate::ty::Ty;
use crate::{DefId, DefKind, Diagnostic, FileId, Location, Program, check, lints};
use instances::{Scope, ScopeId};
pub use root::SoundImports;

/// Loop iterations and calls in all the evaluations of one build.
const MAX_WORK: u64 = 30_000_000;
/// Definitions that wait for each other's values.
const MAX_CHAIN: u32 = 1_000;

/// Values for `param`s, as text, by name.
pub type Parameters = BTreeMap<String, String>;

/// A program and what became of it.
pub struct Model {
    /// With one more file for each parameter's text.
    pub program: Program,
    /// Absent if there is an error.
    pub net: Option<Arc<Net>>,
    pub diagnostics: Vec<Diagnostic>,
    origins: IndexSet<Location, FxBuildHasher>,
    constants: Table<Value>,
    colours: FxHashMap<DefId, net::ColourId>,
    spellings: index_vec::IndexVec<net::PlaceId, String>,
    sound_imports: Option<SoundImports>,
}

impl Model {
    /// What lets [`Program::diagnose`] pass over the imports, if this build has shown them sound.
    pub fn sound_imports(&self) -> Option<&SoundImports> {
        self.sound_imports.as_ref()
    }

    /// The value of a global `param` or `val`, if it is short enough to show.
    pub fn value(&self, id: DefId) -> Option<String> {
        let Memo::Done(Some(value)) = self.constants.get(&(id, ScopeId::GLOBAL))? else {
            return None;
        };
        let net = self.net.as_ref()?;
        (value.weight() < 1000).then(|| net.show(value))
    }

    /// The colour set of a declared type that has no parameters.
    pub fn colours(&self, id: DefId) -> Option<net::ColourId> {
        self.colours.get(&id).copied()
    }

    /// A place as a property at the top level names it.
    pub fn spelling(&self, place: net::PlaceId) -> &str {
        &self.spellings[place]
    }

    /// Where an element of the net was written; the start of the root file for an unknown origin.
    pub fn location(&self, origin: Origin) -> Location {
        let nowhere = Location { file: self.program.root, span: Span::default() };
        self.origins.get_index(origin.0 as usize).copied().unwrap_or(nowhere)
    }

    /// The text that an element of the net was made from.
    pub fn source(&self, origin: Origin) -> &str {
        self.program.text(self.location(origin))
    }
}

impl Program {
    /// Evaluates the program with these values for its `param`s. Errors end up in the model.
    pub fn build(&self, parameters: &Parameters) -> Model {
        self.build_with(parameters, Purpose::Checking, |_, _| Some(())).0
    }

    /// The same without the nearby nets that each `derivative` needs, which take six more builds for
    /// each parameter. So it has the same diagnostics, but is not for checking.
    pub fn build_for_editing(&self, parameters: &Parameters) -> Model {
        self.build_with(parameters, Purpose::Editing, |_, _| Some(())).0
    }

    /// The value of an expression, as text, with the places in their initial marking.
    pub fn evaluate(&self, parameters: &Parameters, expression: &str) -> (Model, Option<String>) {
        self.build_with(parameters, Purpose::Question(expression), |builder, expr| {
            builder.show(&expr, None)
        })
    }

    /// The same in a marking of the net that these parameters give.
    pub fn evaluate_in(
        &self,
        parameters: &Parameters,
        expression: &str,
        marking: &Marking,
    ) -> (Model, Option<String>) {
        self.build_with(parameters, Purpose::Question(expression), |builder, expr| {
            builder.show(&expr, Some(marking))
        })
    }

    /// An expression that the model's net can evaluate in any marking that these parameters give.
    pub fn compile(&self, parameters: &Parameters, expression: &str) -> (Model, Option<net::Expr>) {
        self.build_with(parameters, Purpose::Question(expression), |_, expr| Some(expr))
    }

    fn build_with<T>(
        &self,
        parameters: &Parameters,
        purpose: Purpose,
        answer: impl FnOnce(&mut Builder, net::Expr) -> Option<T>,
    ) -> (Model, Option<T>) {
        let mut program = self.clone();
        let mut diagnostics = Vec::new();
        let overrides = program.overrides(parameters, &mut diagnostics);
        let expression = match purpose {
            Purpose::Question(text) => Some(program.add_expression("expression", text, None)),
            Purpose::Checking | Purpose::Editing => None,
        };
        diagnostics.extend(program.files().flat_map(|file| file.diagnostics.iter().cloned()));
        if diagnostics.iter().any(Diagnostic::is_error) {
            let model = Model {
                program,
                net: None,
                diagnostics,
                origins: IndexSet::default(),
                constants: Table::default(),
                colours: FxHashMap::default(),
                spellings: Default::default(),
                sound_imports: None,
            };
            return (model, None);
        }
        diagnostics.extend(lints::unused(&program));
        let mut builder = Builder::new(&program, overrides);
        let members = builder.build();
        if purpose == Purpose::Checking {
            builder.build_nearby_nets();
        }
        let sound_imports = builder.sound_imports(&members).filter(|_| expression.is_none());
        let asked = expression.and_then(|(file, expr)| builder.lone_expression(file, &expr));
        let value = asked.and_then(|expr| answer(&mut builder, expr));
        let Builder { net, origins, diagnostics: mut found, constants, data, spellings, .. } =
            builder;
        let mut seen = FxHashSet::default();
        found.retain(|diagnostic| seen.insert(diagnostic.at));
        diagnostics.extend(found);
        let net = (!diagnostics.iter().any(Diagnostic::is_error)).then(|| Arc::new(net));
        let colours = data.declared;
        let model = Model {
            program,
            net,
            diagnostics,
            origins,
            constants,
            colours,
            spellings,
            sound_imports,
        };
        (model, value)
    }

    fn add_expression(&mut self, label: &str, text: &str, ty: Option<&Ty>) -> (FileId, hir::Expr) {
        let id = FileId::extra(self.files.len());
        let (file, expr) = check::expression(id, label, text, &self.files, ty);
        self.files.insert(id, Arc::new(file));
        (id, expr)
    }

    fn overrides(
        &mut self,
        parameters: &Parameters,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Overrides {
        let mut overrides = Overrides::default();
        for (name, text) in parameters {
            let constants = || {
                self.definitions().filter(|(_, found)| {
                    matches!(found.kind, DefKind::Param | DefKind::Val) && found.module.is_none()
                })
            };
            let found = constants().find(|(_, found)| found.name == *name);
            let label = format!("parameter {name}");
            if let Some((id, definition)) = found.filter(|(_, found)| found.kind == DefKind::Param)
            {
                let ty = if let Signature::Value(ty) = &*definition.signature {
                    ty.clone()
                } else {
                    Ty::Error
                };
                overrides.insert(id, self.add_expression(&label, text, Some(&ty)));
                continue;
            }
            let fixed = found.map(|(id, _)| self.location(id));
            let settable = constants().filter(|(_, found)| found.kind == DefKind::Param);
            let meant = closest(name, settable.map(|(_, found)| found.name.as_str()))
                .map(|meant| format!("did you mean `{meant}`?"));
            let (file, _) = self.add_expression(&label, text, Some(&Ty::Error));
            let at = Location { file, span: Span::new(0, text.len() as u32) };
            let report = diagnostics.push_mut(Diagnostic::new(
                "E0401",
                at,
                format!("there is no parameter `{name}`"),
            ));
            report.help = meant;
            if let Some(fixed) = fixed {
                report
                    .label(fixed, "this is a `val`")
                    .help("declare it with `param` to let it be set");
            }
        }
        overrides
    }
}

/// What a program is built for.
#[derive(Clone, Copy, PartialEq)]
enum Purpose<'t> {
    Checking,
    Editing,
    /// To evaluate this expression.
    Question(&'t str),
}

type Overrides = FxHashMap<DefId, (FileId, hir::Expr)>;
/// A definition as it exists in one instance of its module.
type Member = (DefId, ScopeId);

#[derive(Clone)]
enum Memo<T> {
    Started,
    Done(Option<T>),
}

type Table<T> = FxHashMap<Member, Memo<T>>;

/// Where an expression is being translated.
#[derive(Clone)]
struct Frame {
    file: FileId,
    scope: ScopeId,
    locals: FxHashMap<LocalId, Slot>,
    /// The number of variables given out.
    used: usize,
    /// The variables of the transition at hand that have too many values to try each.
    unlisted: Vec<VarId>,
}

#[derive(Clone)]
enum Slot {
    Variable(VarId),
    /// The index of an instance, or a variable of a quantifier that is being expanded.
    Known(Value),
}

impl Frame {
    fn new(file: FileId, scope: ScopeId) -> Frame {
        Frame { file, scope, locals: FxHashMap::default(), used: 0, unlisted: Vec::new() }
    }

    fn at(&self, span: Span) -> Location {
        Location { file: self.file, span }
    }

    fn variable(&mut self, local: LocalId) -> VarId {
        let var = self.fresh();
        self.locals.insert(local, Slot::Variable(var));
        var
    }

    /// A variable that stands for no name.
    fn fresh(&mut self) -> VarId {
        self.used += 1;
        VarId::new(self.used - 1)
    }
}

struct Builder<'p> {
    program: &'p Program,
    overrides: Arc<Overrides>,
    net: Net,
    origins: IndexSet<Location, FxBuildHasher>,
    diagnostics: Vec<Diagnostic>,
    scopes: index_vec::IndexVec<ScopeId, Scope>,
    constants: Table<Value>,
    places: Table<net::PlaceId>,
    spellings: index_vec::IndexVec<net::PlaceId, String>,
    instances: Table<instances::Elements<ScopeId>>,
    functions: FxHashMap<Member, net::FunctionId>,
    unfinished_functions: FxHashSet<net::FunctionId>,
    data: colours::Data,
    transitions: transitions::Transitions,
    fairness: Table<Arc<[net::Fairness]>>,
    derivatives: derivatives::Derivatives,
    /// What the initial marking leaves open, each with the `any` that does so.
    choices: Vec<(net::Choice, Location)>,
    /// How many evaluations are waiting for what is being built. Something that is unfinished may
    /// be referred to at the level it was started at, but is part of a cycle at any deeper one.
    level: u32,
    chain: u32,
    copies: usize,
    work: Cell<u64>,
}

impl<'p> Builder<'p> {
    fn new(program: &'p Program, overrides: Overrides) -> Self {
        Builder {
            program,
            overrides: Arc::new(overrides),
            net: Net::default(),
            origins: IndexSet::default(),
            diagnostics: Vec::new(),
            scopes: index_vec::index_vec![Scope::global(program.root)],
            constants: Table::default(),
            places: Table::default(),
            spellings: Default::default(),
            instances: Table::default(),
            functions: FxHashMap::default(),
            unfinished_functions: FxHashSet::default(),
            data: colours::Data::default(),
            transitions: transitions::Transitions::default(),
            fairness: Table::default(),
            derivatives: Default::default(),
            choices: Vec::new(),
            level: 0,
            chain: 0,
            copies: 0,
            work: Cell::new(0),
        }
    }

    /// Gives every member of every instance.
    fn build(&mut self) -> Vec<Member> {
        self.number_constructors();
        for file in self.program.files() {
            self.evaluate_globals(file);
        }
        let members = self.members();
        if !self.has_errors() {
            self.declare_transitions(&members);
            self.hints();
            self.define_transitions(|_| true);
            self.conditions(&members);
            self.properties(&members);
        }
        members
    }

    fn has_errors(&self) -> bool {
        self.diagnostics.iter().any(Diagnostic::is_error)
    }

    fn lone_expression(&mut self, file: FileId, expr: &hir::Expr) -> Option<net::Expr> {
        if self.has_errors() {
            return None;
        }
        let expr = self.expr(expr, &mut Frame::new(file, ScopeId::GLOBAL))?;
        self.require_reach(&expr, reach::Reach::Marking)?;
        Some(expr)
    }

    fn show(&mut self, expr: &net::Expr, marking: Option<&Marking>) -> Option<String> {
        let value = self.run_in(marking.unwrap_or(&self.net.initial_marking()), |evaluator| {
            evaluator.eval(expr, &mut Binding::default())
        })?;
        Some(self.net.show(&value))
    }

    /// All copies of one piece of text have the same origin.
    fn origin(&mut self, at: Location) -> Origin {
        Origin(self.origins.insert_full(at).0 as u32)
    }

    fn place_of(&self, origin: Origin) -> Location {
        self.origins[origin.0 as usize]
    }

    fn report(
        &mut self,
        code: &'static str,
        at: Location,
        message: impl Into<String>,
    ) -> &mut Diagnostic {
        self.diagnostics.push_mut(Diagnostic::new(code, at, message))
    }

    fn fail<T>(
        &mut self,
        code: &'static str,
        at: Location,
        message: impl Into<String>,
    ) -> Option<T> {
        self.report(code, at, message);
        None
    }

    fn fail_cycle<T>(&mut self, id: DefId) -> Option<T> {
        let name = &self.program.definition(id).name;
        self.fail(
            "E0209",
            self.program.location(id),
            format!("`{name}` is defined in terms of itself"),
        )
    }

    /// Runs `build` for something that another thing is waiting for.
    fn deeper<T>(&mut self, at: Location, build: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        if self.chain >= MAX_CHAIN {
            return self.fail(
                "E0105",
                at,
                format!("more than {MAX_CHAIN} declarations depend on each other in a row"),
            );
        }
        self.chain += 1;
        let built = build(self);
        self.chain -= 1;
        built
    }

    fn once<T: Clone>(
        &mut self,
        table: fn(&mut Self) -> &mut Table<T>,
        member: Member,
        build: impl FnOnce(&mut Self) -> Option<T>,
    ) -> Option<T> {
        match table(self).get(&member) {
            Some(Memo::Done(built)) => return built.clone(),
            Some(Memo::Started) => return self.fail_cycle(member.0),
            None => table(self).insert(member, Memo::Started),
        };
        let built = self.deeper(self.program.location(member.0), build);
        table(self).insert(member, Memo::Done(built.clone()));
        built
    }

    fn run<T>(&mut self, job: impl FnOnce(&mut Evaluator) -> Result<T, Fault>) -> Option<T> {
        self.run_in(&Marking::new(), job)
    }

    fn run_in<T>(
        &mut self,
        marking: &Marking,
        job: impl FnOnce(&mut Evaluator) -> Result<T, Fault>,
    ) -> Option<T> {
        let tired = || self.work.replace(self.work.get() + 1) >= MAX_WORK;
        let was_tired = tired();
        let result = job(&mut Evaluator::new(&self.net, marking, &tired));
        match result {
            Ok(value) if !tired() => Some(value),
            _ if was_tired && self.has_errors() => None,
            Err(fault) if !tired() => {
                self.fail("E0402", self.place_of(fault.origin), self.net.show_fault(&fault))
            }
            late => {
                let at = self.place_of(
                    late.err().map_or(Origin(self.origins.len() as u32 - 1), |fault| fault.origin),
                );
                self.fail(
                    "E0105",
                    at,
                    format!("evaluating the declarations takes more than {MAX_WORK} steps"),
                )
            }
        }
    }
}
