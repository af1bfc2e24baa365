//! The tokens of one place, kept so that one can be added, removed, drawn or looked up at once.

use indexmap::{IndexMap, IndexSet};
use net::Value;
use rustc_hash::{FxBuildHasher, FxHashMap};

type Matches = IndexSet<Value, FxBuildHasher>;

/// The newest colours tend to come last.
#[derive(Clone, Default)]
pub(super) struct Tokens {
    pub counts: IndexMap<Value, i64, FxBuildHasher>,
    pub size: i64,
    /// For some components, the colours that have each value there.
    indexes: Vec<(usize, FxHashMap<Value, Matches>)>,
}

impl Tokens {
    /// Lets [`Tokens::with`] look at this component. There must be no tokens yet.
    pub(super) fn index(&mut self, component: usize) {
        if self.indexes.iter().all(|(known, _)| *known != component) {
            self.indexes.push((component, FxHashMap::default()));
        }
    }

    pub(super) fn count(&self, colour: &Value) -> i64 {
        self.counts.get(colour).copied().unwrap_or(0)
    }

    /// The colours that have `key` as an indexed component, if there are any.
    pub(super) fn with(&self, component: usize, key: &Value) -> Option<&Matches> {
        self.indexes.iter().find(|(known, _)| *known == component)?.1.get(key)
    }

    /// Adds tokens, or removes some that are there.
    pub(super) fn add(&mut self, colour: &Value, change: i64) {
        self.size += change;
        let Some((at, _, count)) = self.counts.get_full_mut(colour) else {
            self.counts.insert(colour.clone(), change);
            for (component, index) in &mut self.indexes {
                index.entry(colour.items()[*component].clone()).or_default().insert(colour.clone());
            }
            return;
        };
        *count += change;
        if *count == 0 {
            self.counts.swap_remove_index(at);
            for (component, index) in &mut self.indexes {
                if let Some(matches) = index.get_mut(&colour.items()[*component]) {
                    matches.swap_remove(colour);
                }
            }
        }
    }
}
