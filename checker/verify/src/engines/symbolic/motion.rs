//! The events of a net whose rules are all learned, as steps forwards or backwards between sets.

use budget::Stop;
use dd::{Dynamic, Forest, Node, Relation, Step, System, Test};

use super::encoding::Encoding;
use crate::logic::Direction;

/// Chains, with the test that the marking before each must pass.
pub(super) type Chains = Vec<(Test, Vec<Vec<Step>>)>;

/// Events as relations in one direction, each under its test.
pub(super) struct Motion {
    direction: Direction,
    /// The events without a test come first, all in one.
    parts: Vec<(Test, Relation)>,
    pub system: System,
}

struct Guards<'m>(&'m Motion, &'m mut Encoding);

impl Dynamic for Guards<'_> {
    fn fire(
        &mut self,
        forest: &mut Forest,
        part: usize,
        set: Node,
        within: Node,
    ) -> Result<Node, Stop> {
        let Guards(motion, encoding) = self;
        let (test, relation) = motion.parts[part];
        if motion.direction == Direction::Forwards {
            let source = forest.filter(set, test, *encoding)?;
            return forest.image(source, relation, within);
        }
        let sources = forest.image(set, relation, within)?;
        forest.filter(sources, test, *encoding)
    }
}

impl Motion {
    /// Forwards and backwards.
    pub(super) fn both(forest: &mut Forest, height: u32, chains: &Chains) -> [Motion; 2] {
        [Direction::Forwards, Direction::Backwards]
            .map(|direction| Motion::new(forest, height, chains, direction))
    }

    fn new(forest: &mut Forest, height: u32, chains: &Chains, direction: Direction) -> Motion {
        let turn = |chain: &Vec<Step>| {
            chain
                .iter()
                .map(|step| if direction == Direction::Forwards { *step } else { step.inverse() })
                .collect()
        };
        let mut fixed = Vec::new();
        let mut parts = vec![(Test::ALWAYS, Relation::NONE)];
        let mut tops = Vec::new();
        for (test, chains) in chains {
            if *test == Test::ALWAYS {
                fixed.extend(chains.iter().map(turn));
            } else {
                tops.push((
                    parts.len(),
                    chains
                        .iter()
                        .flatten()
                        .map(|step| step.level)
                        .fold(forest.top(*test).max(1), u32::max),
                ));
                parts.push((*test, forest.relation(chains.iter().map(turn).collect())));
            }
        }
        parts[0].1 = forest.relation(fixed.clone());
        Motion { direction, parts, system: forest.system(height, fixed, tops) }
    }

    /// The markings of `within`, a set of reachable ones, that are one step from `set`.
    pub(super) fn step(
        &self,
        forest: &mut Forest,
        encoding: &mut Encoding,
        set: Node,
        within: Node,
    ) -> Result<Node, Stop> {
        (0..self.parts.len()).try_fold(Node::EMPTY, |all, part| {
            let more = Guards(self, encoding).fire(forest, part, set, within)?;
            forest.union(all, more)
        })
    }

    /// `set`, and all that steps inside `within` lead to from it.
    pub(super) fn close(
        &self,
        forest: &mut Forest,
        encoding: &mut Encoding,
        set: Node,
        within: Node,
    ) -> Result<Node, Stop> {
        let within = forest.union(within, set)?;
        forest.saturate(set, &self.system, within, &mut Guards(self, encoding))
    }
}
