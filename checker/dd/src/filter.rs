//! Selects the vectors of a set that pass a test, without a diagram for the test itself.
//!
//! A test is pushed down to its top level before it is looked at. The operands of a conjunction or
//! disjunction are kept sorted by top level, so a long one of local tests costs one descent.

use budget::Stop;
use rustc_hash::FxHashMap;

use crate::cache::Key;
use crate::sets::Tag;
use crate::{Forest, Level, Node};

/// A condition on vectors. It belongs to the forest that made it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Test(u32);

impl Test {
    /// No vector passes.
    pub const NEVER: Test = Test(0);
    /// Every vector passes.
    pub const ALWAYS: Test = Test(1);
}

/// Answers what the diagram cannot tell from the values alone.
pub trait Oracle {
    /// What a value counts for in a sum.
    fn weight(&self, level: Level, value: u32) -> i64;

    /// The vectors of `set`, a node at the question's top level, for which the answer is yes.
    fn restrict(&mut self, forest: &mut Forest, question: usize, set: Node) -> Result<Node, Stop>;
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Form {
    Constant,
    Range { min: u32, max: u32 },
    Both(Test, Test),
    Either(Test, Test),
    AtMost(Sum, i64),
    Ask(usize),
}

/// A list of terms from the top level down, as a position in [`Tests::terms`]. Zero is the empty list.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
struct Sum(u32);

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
struct Term {
    level: Level,
    factor: i64,
    rest: Sum,
}

pub(crate) struct Tests {
    forms: Vec<(Level, Form)>,
    known: FxHashMap<(Level, Form), Test>,
    terms: Vec<Term>,
    known_terms: FxHashMap<Term, Sum>,
    extremes: FxHashMap<(Node, Sum), (i64, i64)>,
    cut: FxHashMap<(Node, Sum, i64), Node>,
}

impl Tests {
    pub(crate) fn new() -> Tests {
        Tests {
            forms: vec![(0, Form::Constant); 2],
            known: FxHashMap::default(),
            terms: vec![Term::default()],
            known_terms: FxHashMap::default(),
            extremes: FxHashMap::default(),
            cut: FxHashMap::default(),
        }
    }

    pub(crate) fn forget_nodes(&mut self) {
        self.extremes = FxHashMap::default();
        self.cut = FxHashMap::default();
    }

    fn intern(&mut self, top: Level, form: Form) -> Test {
        *self.known.entry((top, form)).or_insert_with(|| {
            self.forms.push((top, form));
            Test(self.forms.len() as u32 - 1)
        })
    }

    fn sum(&mut self, mut terms: Vec<(Level, i64)>) -> Sum {
        terms.sort_unstable();
        terms.into_iter().fold(Sum(0), |rest, (level, factor)| {
            *self.known_terms.entry(Term { level, factor, rest }).or_insert_with_key(|term| {
                self.terms.push(*term);
                Sum(self.terms.len() as u32 - 1)
            })
        })
    }
}

impl Forest {
    /// The highest level that a test looks at.
    pub fn top(&self, test: Test) -> Level {
        self.tests.forms[test.0 as usize].0
    }

    /// The value at `level` lies in `min..=max`.
    pub fn in_range(&mut self, level: Level, min: u32, max: u32) -> Test {
        self.tests.intern(level, Form::Range { min, max })
    }

    /// The sum of `factor * weight` over distinct levels is at most `bound`. Sums must fit in 64 bits.
    pub fn at_most(&mut self, terms: Vec<(Level, i64)>, bound: i64) -> Test {
        let sum = self.tests.sum(terms);
        self.tests.intern(self.tests.terms[sum.0 as usize].level, Form::AtMost(sum, bound))
    }

    /// A question for the [`Oracle`] about the levels from `top` down.
    pub fn ask(&mut self, question: usize, top: Level) -> Test {
        self.tests.intern(top, Form::Ask(question))
    }

    /// The conjunction, which is [`Test::ALWAYS`] if there are no tests.
    pub fn all(&mut self, tests: Vec<Test>) -> Test {
        self.chain(tests, Test::ALWAYS, Test::NEVER, Form::Both)
    }

    /// The disjunction, which is [`Test::NEVER`] if there are no tests.
    pub fn any(&mut self, tests: Vec<Test>) -> Test {
        self.chain(tests, Test::NEVER, Test::ALWAYS, Form::Either)
    }

    fn chain(
        &mut self,
        mut tests: Vec<Test>,
        neutral: Test,
        absorbing: Test,
        link: fn(Test, Test) -> Form,
    ) -> Test {
        if tests.contains(&absorbing) {
            return absorbing;
        }
        tests.retain(|test| *test != neutral);
        tests.sort_unstable_by_key(|test| (self.top(*test), std::cmp::Reverse(*test)));
        tests.dedup();
        tests
            .into_iter()
            .reduce(|rest, head| self.tests.intern(self.top(head), link(head, rest)))
            .unwrap_or(neutral)
    }

    /// The vectors of `set` that pass the test.
    pub fn filter(&mut self, set: Node, test: Test, oracle: &mut dyn Oracle) -> Result<Node, Stop> {
        if set.is_empty() || test <= Test::ALWAYS {
            return Ok(if test == Test::ALWAYS { set } else { Node::EMPTY });
        }
        let key = Key(set, Node::EMPTY, Tag::Filter.with(test.0));
        if let Some(known) = self.sets.get(key) {
            return Ok(known);
        }
        let (top, form) = self.tests.forms[test.0 as usize];
        let result = match form {
            Form::AtMost(sum, bound) => self.cut(set, sum, bound, oracle)?,
            _ if self.level(set) > top => {
                self.map(set, |forest, edge| forest.filter(edge.child, test, oracle))?
            }
            Form::Constant => set,
            Form::Range { min, max } => self.map(set, |_, edge| {
                Ok(if (min..=max).contains(&edge.value) { edge.child } else { Node::EMPTY })
            })?,
            Form::Both(head, rest) => {
                let narrowed = self.filter(set, head, oracle)?;
                self.filter(narrowed, rest, oracle)?
            }
            Form::Either(head, rest) => match self.filter(set, head, oracle)? {
                all if all == set => all,
                some => {
                    let others = self.filter(set, rest, oracle)?;
                    self.union(some, others)?
                }
            },
            Form::Ask(question) => oracle.restrict(self, question, set)?,
        };
        Ok(self.sets.insert(key, result, &self.budget))
    }

    /// The least and the greatest sum of `factor * weight` in a set that is not empty.
    pub fn extremes(
        &mut self,
        set: Node,
        terms: Vec<(Level, i64)>,
        oracle: &dyn Oracle,
    ) -> Result<(i64, i64), Stop> {
        let sum = self.tests.sum(terms);
        self.extremes_of(set, sum, oracle)
    }

    /// What an edge out of `node` adds to the sum, and the terms that are left below.
    #[inline]
    fn contribution(&self, node: Node, value: u32, sum: Sum, oracle: &dyn Oracle) -> (i64, Sum) {
        let term = self.tests.terms[sum.0 as usize];
        if term.level == self.level(node) {
            (term.factor * oracle.weight(term.level, value), term.rest)
        } else {
            (0, sum)
        }
    }

    fn extremes_of(
        &mut self,
        node: Node,
        sum: Sum,
        oracle: &dyn Oracle,
    ) -> Result<(i64, i64), Stop> {
        if sum == Sum(0) {
            return Ok((0, 0));
        }
        if let Some(known) = self.tests.extremes.get(&(node, sum)) {
            return Ok(*known);
        }
        self.budget.poll()?;
        let mut least = i64::MAX;
        let mut most = i64::MIN;
        for at in self.store.range(node) {
            let edge = self.store.edges[at];
            let (here, rest) = self.contribution(node, edge.value, sum, oracle);
            let (low, high) = self.extremes_of(edge.child, rest, oracle)?;
            least = least.min(here + low);
            most = most.max(here + high);
        }
        self.tests.extremes.insert((node, sum), (least, most));
        Ok((least, most))
    }

    fn cut(&mut self, node: Node, sum: Sum, bound: i64, oracle: &dyn Oracle) -> Result<Node, Stop> {
        let (least, most) = self.extremes_of(node, sum, oracle)?;
        if most <= bound || least > bound {
            return Ok(if most <= bound { node } else { Node::EMPTY });
        }
        if let Some(known) = self.tests.cut.get(&(node, sum, bound)) {
            return Ok(*known);
        }
        let result = self.map(node, |forest, edge| {
            let (here, rest) = forest.contribution(node, edge.value, sum, oracle);
            forest.cut(edge.child, rest, bound - here, oracle)
        })?;
        self.tests.cut.insert((node, sum, bound), result);
        Ok(result)
    }
}
