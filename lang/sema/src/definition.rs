//! Named things, their signatures, and the places that mention them.

use std::sync::Arc;

use syntax::Span;

use crate::FileId;
use crate::hir::Body;
use crate::ty::Ty;

/// Identifies a definition among all the files of a program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct DefId {
    pub file: FileId,
    pub(crate) index: u32,
}

impl DefId {
    /// Among the definitions of its file.
    pub fn position(self) -> usize {
        self.index as usize
    }
}

/// Something that a declaration names, such as a place, a constructor or a module's parameter.
#[derive(Debug)]
pub struct Definition {
    pub name: String,
    pub kind: DefKind,
    pub name_span: Span,
    pub span: Span,
    /// The module that it is declared in.
    pub module: Option<DefId>,
    /// The constructors or fields of a type; the parameters, then the members, of a module.
    pub children: Vec<DefId>,
    /// Whether it is a `set place`.
    pub(crate) is_set: bool,
    pub(crate) signature: Arc<Signature>,
    pub(crate) body: Body,
}

/// What sort of thing a definition is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DefKind {
    Param,
    Val,
    Colset,
    Sort,
    Constructor,
    Field,
    Fun,
    Op,
    Place,
    Transition,
    Module,
    ValueParameter,
    PlaceParameter,
    Instance,
    Sync,
    Property,
    Cluster,
    Var,
    /// A named list of fairness assumptions.
    Fairness,
    /// An `initially`. Its name is that keyword, and nothing refers to it.
    Initially,
    /// A `constraint`, likewise.
    Constraint,
}

/// Names clash only within one namespace.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Namespace {
    Type,
    Value,
    Transition,
    Module,
    Property,
    Cluster,
    Fairness,
}

impl DefKind {
    /// What messages call it.
    pub(crate) fn noun(self) -> &'static str {
        match self {
            DefKind::Param | DefKind::ValueParameter => "parameter",
            DefKind::Val => "value",
            DefKind::Colset => "colour set",
            DefKind::Sort => "sort",
            DefKind::Constructor => "constructor",
            DefKind::Field => "field",
            DefKind::Fun => "function",
            DefKind::Op => "operation",
            DefKind::Place | DefKind::PlaceParameter => "place",
            DefKind::Transition | DefKind::Sync => "transition",
            DefKind::Module => "module",
            DefKind::Instance => "instance",
            DefKind::Property => "property",
            DefKind::Cluster => "cluster",
            DefKind::Var => "state variable",
            DefKind::Fairness => "fairness list",
            DefKind::Initially | DefKind::Constraint => "condition",
        }
    }

    pub(crate) fn with_article(self) -> String {
        let article = if matches!(self, DefKind::Op | DefKind::Instance) { "an" } else { "a" };
        format!("{article} {}", self.noun())
    }

    /// A field has none, since it is found through its record, and a condition has no name.
    pub(crate) fn namespace(self) -> Option<Namespace> {
        Some(match self {
            DefKind::Field | DefKind::Initially | DefKind::Constraint => return None,
            DefKind::Fairness => Namespace::Fairness,
            DefKind::Colset | DefKind::Sort => Namespace::Type,
            DefKind::Transition | DefKind::Sync => Namespace::Transition,
            DefKind::Module => Namespace::Module,
            DefKind::Property => Namespace::Property,
            DefKind::Cluster => Namespace::Cluster,
            _ => Namespace::Value,
        })
    }
}

/// What the rest of the program needs to know about a definition.
#[derive(Debug)]
pub(crate) enum Signature {
    None,
    Value(Ty),
    Type {
        ty: Ty,
        generics: usize,
        form: Form,
    },
    /// `rewritten` marks a constructor that has equations.
    Callable {
        generics: usize,
        parameters: Vec<Ty>,
        result: Ty,
        rewritten: bool,
    },
    Place(Ty),
    Var {
        indexes: Vec<Ty>,
        ty: Ty,
    },
    Transition {
        index: Option<Ty>,
        /// One that is written as a pattern has the name `_`.
        variables: Vec<(String, Ty)>,
    },
    Instance {
        index: Option<Ty>,
        module: DefId,
    },
}

/// How a declared type gets its values.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Form {
    /// All values of another type.
    Alias,
    /// Some values of another type.
    Restricted,
    Sum,
    Index,
    Record,
    Subsort(Vec<DefId>),
}

/// A name in the text and what it stands for.
#[derive(Clone, Debug)]
pub struct Reference {
    pub span: Span,
    pub target: Target,
}

/// What a name resolves to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Target {
    Definition(DefId),
    /// A variable of the same file, by its number there.
    Local(u32),
    Builtin(&'static crate::BuiltIn),
    File(FileId),
}

/// A variable of a transition, pattern or binder, or a name from a `let`.
#[derive(Debug)]
pub(crate) struct Local {
    pub name: String,
    pub span: Span,
    pub ty: Ty,
}
