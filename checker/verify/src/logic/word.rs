//! What a run that is given by the values of its atoms says of an LTL or CTL formula.
//!
//! A formula with `n` next-operators cannot tell `n + 1` equal steps in a row from more (Kučera and
//! Strejček), so no more are kept.

use indexmap::IndexSet;
use net::{Infix, Prefix};
use rustc_hash::FxHashMap;

use super::claims::quest;
use super::{Compiled, Kind};

/// A run so far. Each letter has a bit for each atom.
pub(crate) struct Word<'f> {
    formula: &'f Compiled,
    atoms: Vec<usize>,
    most_repeats: usize,
    letters: Vec<u64>,
    repeats: usize,
    loop_start: usize,
}

impl<'f> Word<'f> {
    /// Nothing for a formula with fairness, the past, or too many atoms.
    pub(crate) fn new(formula: &'f Compiled) -> Option<Word<'f>> {
        let kinds = || formula.parts.iter().map(|part| part.kind);
        let is_past = |kind| {
            matches!(
                kind,
                Kind::Prefix(_, Prefix::Yesterday | Prefix::Once | Prefix::Historically)
                    | Kind::Infix(_, Infix::Since)
            )
        };
        let atoms = formula.atoms();
        let nexts = kinds().filter(|kind| matches!(kind, Kind::Prefix(_, Prefix::Next))).count();
        let is_fit = formula.fairness.is_empty() && atoms.len() <= 64 && !kinds().any(is_past);
        is_fit.then(|| Word {
            formula,
            atoms,
            most_repeats: nexts + 1,
            letters: Vec::new(),
            repeats: 0,
            loop_start: 0,
        })
    }

    pub(crate) fn clear(&mut self) {
        self.letters.clear();
        self.begin_loop();
    }

    /// The letters from here on are those that repeat for ever.
    pub(crate) fn begin_loop(&mut self) {
        self.loop_start = self.letters.len();
        self.repeats = 0;
    }

    pub(crate) fn push(&mut self, letter: u64, times: usize) {
        if self.letters.last() != Some(&letter) {
            self.repeats = 0;
        }
        let kept = times.min(self.most_repeats - self.repeats);
        self.letters.extend(std::iter::repeat_n(letter, kept));
        self.repeats += kept;
    }

    /// For the parts of a CTL formula, their values before the first letter, as far as those follow from
    /// the values after the last. A quest that succeeds later succeeds sooner, if its `hold` does.
    pub(crate) fn first_values(&self, last: Vec<Option<bool>>) -> Vec<Option<bool>> {
        let constants = self.formula.constants();
        let mut seen = IndexSet::from([last]);
        let mut earlier = FxHashMap::default();
        let mut current = 0;
        for letter in self.letters.iter().rev() {
            current = *earlier.entry((*letter, current)).or_insert_with(|| {
                let values = self.values_before(*letter, &seen[current], &constants);
                seen.insert_full(values).0
            });
        }
        seen[current].clone()
    }

    fn values_before(
        &self,
        letter: u64,
        next: &[Option<bool>],
        constants: &[Option<bool>],
    ) -> Vec<Option<bool>> {
        let mut known = vec![None; next.len()];
        for (bit, at) in self.atoms.iter().enumerate() {
            known[*at] = Some(letter >> bit & 1 == 1);
        }
        let mut values = self.formula.values(constants, &known, false);
        for (at, part) in self.formula.parts.iter().enumerate().rev() {
            let Some(quest) = quest(part.kind, &part.children).filter(|_| values[at].is_none())
            else {
                continue;
            };
            let succeeds = if quest.is_step {
                quest.goal.iter().all(|(part, value)| next[*part] == Some(*value))
            } else {
                next[at] == Some(!quest.is_negated)
                    && quest.hold.is_none_or(|(part, value)| values[part] == Some(value))
            };
            if succeeds {
                known[at] = Some(!quest.is_negated);
                values = self.formula.values(constants, &known, false);
            }
        }
        values
    }

    /// Whether an LTL formula holds. The loop must have a letter.
    pub(crate) fn satisfies(&self) -> bool {
        self.values(0)[0]
    }

    fn values(&self, at: usize) -> Vec<bool> {
        let steps = 0..self.letters.len();
        if let Some(bit) = self.atoms.iter().position(|atom| *atom == at) {
            return self.letters.iter().map(|letter| letter >> bit & 1 == 1).collect();
        }
        let part = &self.formula.parts[at];
        let inner = Vec::from_iter(part.children.iter().map(|child| self.values(*child)));
        let last = inner.len() - 1;
        let mut later = matches!(
            part.kind,
            Kind::Prefix(_, Prefix::Globally) | Kind::Infix(_, Infix::Release | Infix::WeakUntil)
        );
        let mut values = vec![false; steps.len()];
        // One round of the loop settles the value at its start, from which all others follow.
        for step in (self.loop_start..steps.end).rev().chain(steps.clone().rev()) {
            let p = inner[0][step];
            let q = inner[last][step];
            later = match part.kind {
                Kind::Not => !p,
                Kind::And | Kind::Atom => inner.iter().all(|own| own[step]),
                Kind::Or => inner.iter().any(|own| own[step]),
                Kind::Implies => !p || q,
                Kind::Iff => p == q,
                Kind::Prefix(_, Prefix::Next) => {
                    inner[0][if step + 1 < steps.end { step + 1 } else { self.loop_start }]
                }
                Kind::Prefix(_, Prefix::Finally) => p || later,
                Kind::Prefix(..) => p && later,
                Kind::Infix(_, Infix::Release) => q && (p || later),
                Kind::Infix(..) => q || (p && later),
            };
            values[step] = later;
        }
        values
    }
}
