//! Trees to net: imports, names, types, lints and the instantiation of modules.
//!
//! A [`Workspace`] checks each file once, against the files that it imports, and keeps the result.
//! A [`Program`] is a root file with its imports. [`Program::build`] evaluates it to a net.

mod build;
mod built_in;
mod check;
mod definition;
mod diagnostic;
mod hir;
mod lints;
mod parsed;
mod program;
mod query;
mod ty;
mod workspace;

pub use build::{Model, Parameters, SoundImports};
pub use built_in::{BUILT_INS, BuiltIn, BuiltInKind};
pub use check::{Candidate, Meant, Opening};
pub use definition::{DefId, DefKind, Definition, Reference, Target};
pub use diagnostic::{Diagnostic, Fix, Location, Severity};
pub use program::{File, FileId, Program};
pub use workspace::{Sources, Workspace, normalise};
