//! The solutions of the latest questions, as first guesses for when the rates have changed.
//!
//! A reward may change with the rates, so a question is known by which states matter to it. Among
//! several such, the one with the nearest rewards is taken. A wrong guess only costs time.

use std::hash::{DefaultHasher, Hasher};

use crate::residual::Iterate;

const MOST_QUESTIONS: usize = 16;

/// All questions but the latest are forgotten before they hold more values than this.
const MOST_VALUES: usize = 10_000_000;

/// What tells a question from others.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Question {
    shape: u64,
    /// A sum of the rewards with uneven weights.
    sketch: f64,
}

impl Question {
    /// `marks` has a number for each state.
    pub(crate) fn new(kind: &str, marks: impl Iterator<Item = f64>) -> Question {
        let mut shape = DefaultHasher::new();
        shape.write(kind.as_bytes());
        let mut sketch = 0.0;
        for (state, mark) in marks.enumerate().filter(|&(_, mark)| mark != 0.0) {
            shape.write_usize(state);
            sketch += mark * (1 + state % 13) as f64;
        }
        Question { shape: shape.finish(), sketch }
    }
}

struct Entry {
    question: Question,
    /// One for each system of equations that the question needs.
    iterates: Vec<Iterate>,
    /// Whether it was asked with the present rates.
    is_current: bool,
}

/// The latest comes last.
#[derive(Default)]
pub(crate) struct Guesses {
    entries: Vec<Entry>,
}

impl Guesses {
    /// Notes that the rates have changed.
    pub(crate) fn age(&mut self) {
        for entry in &mut self.entries {
            entry.is_current = false;
        }
    }

    /// The `count` iterates of a question, to be improved in place. They are empty if it is new.
    pub(crate) fn of(&mut self, question: Question, count: usize) -> &mut [Iterate] {
        let is_candidate = |entry: &Entry| {
            entry.question == question
                || (entry.question.shape == question.shape && !entry.is_current)
        };
        let distance = |entry: &Entry| (entry.question.sketch - question.sketch).abs();
        let candidates = self.entries.iter().enumerate().filter(|(_, entry)| is_candidate(entry));
        let nearest = candidates.min_by(|a, b| distance(a.1).total_cmp(&distance(b.1)));
        let nearest = nearest.map(|(at, _)| at);
        let mut iterates = nearest.map_or_else(Vec::new, |at| self.entries.remove(at).iterates);
        iterates.resize_with(count, Iterate::default);
        while self.entries.len() >= MOST_QUESTIONS || self.values() > MOST_VALUES {
            self.entries.remove(0);
        }
        let latest = self.entries.len();
        self.entries.push(Entry { question, iterates, is_current: true });
        &mut self.entries[latest].iterates
    }

    fn values(&self) -> usize {
        let iterates = self.entries.iter().flat_map(|entry| &entry.iterates);
        iterates.map(|iterate| iterate.values.len()).sum()
    }
}
