//! Sets of integer vectors as quasi-reduced multi-valued decision diagrams, with saturation.
//!
//! Level 0 holds the two terminals, and every edge goes exactly one level down. Nodes list only
//! their non-empty edges, so a level has no fixed domain. Operations recurse as deep as the diagram
//! is tall, and return [`budget::Stop`] when the budget runs out.

mod cache;
mod collect;
mod count;
mod distance;
mod draft;
mod filter;
mod forest;
mod hierarchy;
mod measure;
mod relation;
mod saturation;
mod sets;
mod sift;
mod store;
mod tally;

pub use count::Count;
pub use distance::Distances;
pub use filter::{Oracle, Test};
pub use forest::Forest;
pub use hierarchy::{Hierarchy, Nesting};
pub use measure::{LevelFigures, Window};
pub use relation::{Relation, Step};
pub use saturation::{Dynamic, System};
pub use sift::Sifter;
pub use store::Node;
pub use tally::{Product, Weight};

/// The height of a variable. The lowest is 1.
pub type Level = u32;

#[cfg(test)]
mod tests;
