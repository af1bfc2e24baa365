//! The checked model: values, expressions, the net, its properties and hints, and the one plain
//! firing rule that gives them their meaning.
//!
//! Nothing here knows syntax or files. Elements carry an [`Origin`] that their maker maps to a span.

mod binding;
mod collection;
mod colour;
mod dependencies;
mod eval;
mod expr;
mod extent;
mod fault;
mod firing;
mod first_start;
pub mod flat;
mod hints;
mod measure;
mod model;
mod multiset;
mod primitive;
mod property;
mod real;
mod renumber;
mod show;
pub mod stack;
mod starts;
mod state;
mod value;

pub use binding::{Binding, Plan, Step};
pub use colour::{ColourSet, Colours, Size, Variant};
pub use dependencies::Reads;
pub use eval::{Arrival, Evaluator, Interrupt};
pub use expr::{Arm, Callee, Domain, Expr, ExprKind, Fold, Pattern, Rule, Selector};
pub use fault::{Fault, FaultKind};
pub use firing::{Firing, Lack, Outcome};
pub use hints::{Cluster, Hints, Member, Ordered, Unfold, UnfoldHint};
pub use measure::{Derivative, Measure, Quantity, Reward, Timing};
pub use model::{Arc, ArcKind, Constructor, Function, Marking, Net, Place, Transition, Variable};
pub use multiset::Multiset;
pub use primitive::Op;
pub use property::{
    Fairness, Formula, Infix, Line, LineKind, Paths, Prefix, Property, Question, Strength,
};
pub use real::{Real, RealOp};
pub use renumber::Renumbering;
pub use show::is_identifier;
pub use starts::{Choice, Starts};
pub use state::PlaceKind;
pub use value::{Shape, Value};

index_vec::define_index_type! {
    /// A position in [`Net::places`].
    pub struct PlaceId = u32;
}
index_vec::define_index_type! {
    /// A position in [`Net::transitions`].
    pub struct TransitionId = u32;
}
index_vec::define_index_type! {
    /// A position in [`Net::colour_sets`].
    pub struct ColourId = u32;
}
index_vec::define_index_type! {
    /// A position in [`Net::constructors`].
    pub struct ConstructorId = u32;
}
index_vec::define_index_type! {
    /// A position in [`Net::records`].
    pub struct RecordId = u32;
}
index_vec::define_index_type! {
    /// A position in [`Net::functions`].
    pub struct FunctionId = u32;
}
index_vec::define_index_type! {
    /// A variable's position in a [`Binding`]. A transition's own variables come first.
    pub struct VarId = u32;
}

/// Where an element came from. Only the maker of the net can tell what the number means.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Origin(pub u32);
