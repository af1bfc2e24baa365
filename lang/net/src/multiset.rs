//! Multisets of values, kept sorted so that equal multisets are equal as data.

use std::sync::Arc;

use crate::Value;

/// Every multiplicity is positive, and their sum fits in an `i64`.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Multiset(Option<Arc<Vec<(Value, i64)>>>);

impl Multiset {
    /// No tokens. It allocates nothing.
    pub const EMPTY: Multiset = Multiset(None);

    /// `count` copies of one value; empty unless `count` is positive.
    pub fn repeat(value: Value, count: i64) -> Multiset {
        Multiset((count > 0).then(|| Arc::new(vec![(value, count)])))
    }

    /// Adds up the entries with a positive count. `None` if the total overflows.
    pub fn collect(entries: impl IntoIterator<Item = (Value, i64)>) -> Option<Multiset> {
        let mut entries: Vec<_> = entries.into_iter().filter(|(_, count)| *count > 0).collect();
        entries.iter().try_fold(0i64, |total, (_, count)| total.checked_add(*count))?;
        entries.sort_by(|a, b| a.0.cmp(&b.0));
        entries.dedup_by(|later, kept| {
            let same = later.0 == kept.0;
            if same {
                kept.1 += later.1;
            }
            same
        });
        Some(Multiset::from_sorted(entries))
    }

    fn from_sorted(entries: Vec<(Value, i64)>) -> Multiset {
        Multiset((!entries.is_empty()).then(|| Arc::new(entries)))
    }

    fn entries(&self) -> &[(Value, i64)] {
        self.0.as_deref().map_or(&[], Vec::as_slice)
    }

    /// The distinct values in ascending order, each with its multiplicity.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&Value, i64)> + Clone {
        self.entries().iter().map(|(value, count)| (value, *count))
    }

    /// Whether there is no token at all.
    pub fn is_empty(&self) -> bool {
        self.0.is_none()
    }

    /// The number of tokens.
    pub fn size(&self) -> i64 {
        self.iter().map(|(_, count)| count).sum()
    }

    /// How often the value occurs.
    pub fn count(&self, value: &Value) -> i64 {
        let entries = self.entries();
        entries.binary_search_by(|entry| entry.0.cmp(value)).map_or(0, |at| entries[at].1)
    }

    /// The value for which `compare` gives equality, if it agrees with the order of the values.
    pub(crate) fn search(&self, compare: impl Fn(&Value) -> std::cmp::Ordering) -> Option<&Value> {
        let entries = self.entries();
        entries.binary_search_by(|entry| compare(&entry.0)).ok().map(|at| &entries[at].0)
    }

    /// One of each value.
    pub(crate) fn distinct(&self) -> Multiset {
        Multiset::from_sorted(self.iter().map(|(value, _)| (value.clone(), 1)).collect())
    }

    /// Whether every value occurs here at least as often as in `other`.
    pub(crate) fn includes(&self, other: &Multiset) -> bool {
        other.iter().all(|(value, count)| self.count(value) >= count)
    }

    /// `None` if the total overflows.
    pub(crate) fn plus(&self, other: &Multiset) -> Option<Multiset> {
        if self.is_empty() {
            return Some(other.clone());
        }
        if other.is_empty() {
            return Some(self.clone());
        }
        Multiset::collect(self.entries().iter().chain(other.entries()).cloned())
    }

    /// What is left after removing as much of `other` as there is.
    pub fn minus(&self, other: &Multiset) -> Multiset {
        if other.is_empty() {
            return self.clone();
        }
        let left = self.iter().map(|(value, count)| (value, count - other.count(value)));
        Multiset::from_sorted(left.filter(|e| e.1 > 0).map(|(v, n)| (v.clone(), n)).collect())
    }

    /// `None` if the total overflows.
    pub(crate) fn times(&self, factor: i64) -> Option<Multiset> {
        self.size().checked_mul(factor)?;
        Multiset::collect(self.iter().map(|(value, count)| (value.clone(), count * factor)))
    }
}
