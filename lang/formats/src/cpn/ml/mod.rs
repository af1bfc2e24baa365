//! Translates CPN ML to Tessera expressions, and infers the types on the way.
//!
//! Declarations are only parsed at first. Translation starts from the inscriptions and follows the
//! names in them, so what the net never reaches does not matter. Tessera has no functions as values,
//! so those are followed here, at translation: a `fn` is inlined where it is applied, and a declared
//! function is written once for each combination of types and functions that it is given (`calls`).
//! Most of the library is ML too (`library.sml`), over a few `primitives`.
//!
//! What is not known yet, such as the name of a function, stands in the text as a *hole*. At the end
//! `output` fills the holes, and writes the declarations that they lead to.

mod calls;
mod constants;
mod declarations;
mod draws;
mod effects;
mod expressions;
mod files;
mod handlers;
mod inscriptions;
mod names;
mod output;
mod parse;
mod patterns;
mod primitives;
mod scope;
mod source;
mod stand_ins;
mod tree;
mod types;
mod typing;
mod values;

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};
use syntax::{Span, spelling};

use crate::names::Names;
use crate::{Blueprint, Problem};
pub(super) use inscriptions::Inscriptions;
pub(super) use output::Symbol;
pub(super) use source::Source;
pub(super) use stand_ins::wants_stand_in;
pub(super) use types::Type;

/// Gives the text of a file by its path from the net's folder, or says why there is none.
pub(crate) type Files<'f> = &'f mut dyn FnMut(&str) -> Result<String, String>;

/// How deep expressions may nest, through all the calls that are being translated.
const DEEPEST: usize = 1_500;
/// The work that any net may take, and what each byte of its texts adds to that. A unit is about
/// one byte that is written.
const WORK: usize = 50_000_000;
const WORK_FOR_A_BYTE: usize = 1_000;
/// The work of translating one expression, and of visiting one part of a type.
const STEP: usize = 100;
const VISIT: usize = 4;

/// A colour set that has been translated.
pub(super) struct Colours {
    pub symbol: Symbol,
    /// Its name as text of Tessera.
    pub name: String,
    pub ty: Type,
    pub timed: Option<Span>,
    /// Whether `all()` lists its values in the order that Tessera has.
    pub is_in_order: bool,
}

/// The function, `val` or inscription that is being written.
#[derive(Default)]
struct Frame {
    /// No local hides another, so that a term means the same wherever it is put.
    locals: FxHashSet<String>,
    is_inscription: bool,
    chance: draws::Chance,
}

pub(super) struct Translator<'f> {
    pub blueprint: Blueprint,
    pub names: Names,
    /// Whether one value is tried for the clock and for endless draws, which are refused otherwise.
    pub has_stand_ins: bool,
    pub colour_sets: FxHashMap<String, Result<Rc<Colours>, Problem>>,
    type_names: Names,
    files: files::Loader<'f>,
    origins: Vec<source::Origin>,
    fixities: parse::Fixities,
    scope: scope::Scope,
    globals: Vec<constants::Global>,
    variables: names::Variables,
    effects: effects::Effects,
    functions: calls::Functions,
    /// Groups of functions, each beside the same with probes for `handle`.
    probes: Vec<[Rc<tree::Group>; 2]>,
    unknowns: types::Unknowns,
    selections: Vec<typing::Selection>,
    /// The types that arithmetic has been done on.
    numbers: Vec<Type>,
    /// Whether the net has integers without a bound, which are not told from the others.
    has_large_integers: bool,
    output: output::Output,
    frame: Frame,
    /// What the inscriptions of the transition at hand have needed so far.
    binding: inscriptions::Binding,
    /// The innermost place that is being translated, outside the library.
    at: tree::At,
    depth: usize,
    work: usize,
    most_work: usize,
}

/// Whether a problem is that Tessera lacks something, and not that the file is wrong.
fn is_beyond(problem: &Problem) -> bool {
    problem.code == "E0502"
}

impl<'f> Translator<'f> {
    pub(super) fn new(blueprint: Blueprint, files: Files<'f>) -> Translator<'f> {
        let mut translator = Translator {
            blueprint,
            names: Names::reserving(primitives::BUILT_IN),
            has_stand_ins: false,
            colour_sets: FxHashMap::default(),
            type_names: Names::of_types(),
            files: files::Loader::new(files),
            origins: Vec::new(),
            fixities: FxHashMap::default(),
            scope: Default::default(),
            globals: Vec::new(),
            variables: Default::default(),
            effects: Default::default(),
            functions: Default::default(),
            unknowns: Default::default(),
            probes: Vec::new(),
            selections: Vec::new(),
            numbers: Vec::new(),
            has_large_integers: false,
            output: Default::default(),
            frame: Frame::default(),
            binding: Default::default(),
            at: Default::default(),
            depth: 0,
            work: 0,
            most_work: WORK,
        };
        for name in ["real", "set", "map"] {
            translator.type_names.local(name, |_| false);
        }
        translator.declare_primitives();
        translator.declare_library(include_str!("library.sml"));
        translator
    }

    /// Takes note of a colour set whose integers have no bound.
    pub(super) fn allow_large_integers(&mut self) {
        self.has_large_integers = true;
    }

    fn spend(&mut self, work: usize) -> Result<(), Problem> {
        self.work += work + VISIT * self.unknowns.visits.take();
        if self.work > self.most_work {
            return Err(self.too_much("the translation of this grows too large"));
        }
        Ok(())
    }

    /// Does one step of a recursion, within the limits.
    fn deeper<T>(
        &mut self,
        step: impl FnOnce(&mut Self) -> Result<T, Problem>,
    ) -> Result<T, Problem> {
        self.spend(STEP)?;
        if self.depth >= DEEPEST {
            return Err(self.too_much(format!("calls are nested more than {DEEPEST} deep here")));
        }
        self.depth += 1;
        let result = step(self);
        self.depth -= 1;
        result
    }

    /// Translates in a frame of its own, which is given back too.
    fn framed<T>(&mut self, frame: Frame, translate: impl FnOnce(&mut Self) -> T) -> (T, Frame) {
        let outer = std::mem::replace(&mut self.frame, frame);
        let result = translate(self);
        (result, std::mem::replace(&mut self.frame, outer))
    }

    /// A new local name. One that the user did not choose begins with `_`, as no name of ML does.
    fn local(&mut self, wish: &str) -> String {
        let is_taken = |name: &str| {
            self.frame.locals.contains(name)
                || (self.frame.is_inscription && self.variables.has_taken(name))
        };
        let name = self.names.local(&plain(wish), is_taken);
        self.work += self.frame.locals.len() * STEP / 4;
        self.frame.locals.insert(name.clone());
        spelling(&name)
    }
}

/// A name of ML without the signs that would need quotes in Tessera.
fn plain(name: &str) -> String {
    if !name.contains(char::is_alphanumeric) {
        return "operator".into();
    }
    name.replace("CPN'", "").replace(['\'', '.'], "_")
}
