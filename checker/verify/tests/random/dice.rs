//! The source of every random choice.

use proptest::prelude::*;

/// Choices drawn from a list of numbers, so that a shorter list is a simpler model.
pub(crate) struct Dice(std::vec::IntoIter<u16>);

pub(crate) fn dice() -> impl Strategy<Value = Vec<u16>> {
    proptest::collection::vec(any::<u16>(), 600)
}

impl Dice {
    pub(crate) fn new(numbers: Vec<u16>) -> Dice {
        Dice(numbers.into_iter())
    }

    pub(crate) fn below(&mut self, limit: usize) -> usize {
        (usize::from(self.0.next().unwrap_or(0)) * limit) >> 16
    }

    pub(crate) fn one_in(&mut self, chances: usize) -> bool {
        self.below(chances) == chances - 1
    }

    pub(crate) fn choose<T: Clone>(&mut self, all: &[T]) -> T {
        all[self.below(all.len())].clone()
    }

    /// One of the alternatives, which are separated by ` ¦ `.
    pub(crate) fn pick<'t>(&mut self, alternatives: &'t str) -> &'t str {
        let all: Vec<_> = alternatives.split(" ¦ ").collect();
        all[self.below(all.len())]
    }
}
