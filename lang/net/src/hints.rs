//! Hints: advice that changes the cost of a check and never its answer.

use std::hash::{Hash, Hasher};

use rustc_hash::FxHasher;

use crate::{ColourId, Origin, Pattern, PlaceId};

/// All that a model advises on variable order, clustering and unfolding.
#[derive(Clone, Debug, Default)]
pub struct Hints {
    /// Each chain lists its items from the top of the decision diagram down.
    pub orders: Vec<Vec<Ordered>>,
    pub clusters: Vec<Cluster>,
    pub unfold: Vec<UnfoldHint>,
}

impl Hints {
    /// A hash of what the hints say, wherever they stand.
    pub fn digest(&self) -> u64 {
        fn members(all: &[Member], hasher: &mut FxHasher) {
            all.len().hash(hasher);
            for member in all {
                match member {
                    Member::Tokens(place, pattern, _) => (place, pattern).hash(hasher),
                    Member::Cluster(inner) => members(&inner.members, hasher),
                }
            }
        }
        let mut hasher = FxHasher::default();
        self.orders.hash(&mut hasher);
        for cluster in &self.clusters {
            members(&cluster.members, &mut hasher);
        }
        for hint in &self.unfold {
            (hint.colours, hint.unfold).hash(&mut hasher);
        }
        hasher.finish()
    }
}

/// An item in the chain of an `order` hint.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Ordered {
    Place(PlaceId),
    /// A position in [`Hints::clusters`].
    Cluster(usize),
}

/// A cluster with parameters has one inner cluster for each of their values.
#[derive(Clone, Debug)]
pub struct Cluster {
    pub name: String,
    pub members: Vec<Member>,
    pub origin: Origin,
}

/// What a cluster keeps together.
#[derive(Clone, Debug)]
pub enum Member {
    /// The tokens of a place that match the pattern.
    Tokens(PlaceId, Pattern, Origin),
    Cluster(Cluster),
}

/// Advice on how far to unfold one colour set.
#[derive(Clone, Debug)]
pub struct UnfoldHint {
    pub colours: ColourId,
    pub unfold: Unfold,
    pub origin: Origin,
}

/// How many of a colour set's values get a counter of their own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unfold {
    Total,
    None,
    /// A presumed bound, in generator applications.
    Within(u32),
}
