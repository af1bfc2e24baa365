//! LTL in negation normal form, and what a formula asks of the present step and of the rest of a run.
//!
//! The past is one bit of *memory* for each formula that `Y` or `S` looks back on. At every step the
//! value of that formula is guessed, checked like any other obligation, and remembered.

use std::collections::BTreeSet;
use std::rc::Rc;

use budget::{Budget, Stop};
use indexmap::IndexSet;
use net::{Infix, Prefix};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{Compiled, Kind};
use crate::lower::Condition;

/// Ways in which one state can go on.
const MAX_TERMS: usize = 20_000;

/// A position in [`Tableau::nodes`].
pub(super) type Id = u32;

const TRUE: Id = 0;
const FALSE: Id = 1;

#[derive(Clone, PartialEq, Eq, Hash)]
enum Node {
    Atom(u32, bool),
    /// The value of a bit of memory, which is false at the start.
    Recall(u32, bool),
    And(Vec<Id>),
    Or(Vec<Id>),
    Next(Id),
    Until(Id, Id),
    Release(Id, Id),
}

/// One way to meet some obligations.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Term {
    pub atoms: BTreeSet<(u32, bool)>,
    recalled: BTreeSet<(u32, bool)>,
    pub next: BTreeSet<Id>,
    /// The `U`s that are put off once more.
    pub postponed: BTreeSet<Id>,
    pub remembered: BTreeSet<(u32, bool)>,
}

impl Term {
    fn both(&self, other: &Term) -> Option<Term> {
        let clash = |a: &BTreeSet<(u32, bool)>, b: &BTreeSet<(u32, bool)>| {
            a.iter().any(|(at, value)| b.contains(&(*at, !value)))
        };
        (!clash(&self.atoms, &other.atoms) && !clash(&self.recalled, &other.recalled)).then(|| {
            Term {
                atoms: &self.atoms | &other.atoms,
                recalled: &self.recalled | &other.recalled,
                next: &self.next | &other.next,
                postponed: &self.postponed | &other.postponed,
                remembered: &self.remembered | &other.remembered,
            }
        })
    }

    fn size(&self) -> usize {
        self.atoms.len() + self.recalled.len() + self.next.len() + self.postponed.len()
    }

    fn asks_no_more_than(&self, other: &Term) -> bool {
        self.atoms.is_subset(&other.atoms)
            && self.next.is_subset(&other.next)
            && self.postponed.is_subset(&other.postponed)
            && self.recalled.is_subset(&other.recalled)
            && self.remembered == other.remembered
    }
}

/// The subformulas of one formula, each stored once, and their expansions so far.
pub(super) struct Tableau<'a> {
    formula: &'a Compiled,
    budget: &'a Budget,
    nodes: IndexSet<Node, FxBuildHasher>,
    pub atoms: Vec<Condition>,
    /// For each bit, the formula that it remembers being false, and being true.
    memories: Vec<[Id; 2]>,
    expansions: FxHashMap<Id, Rc<[Term]>>,
}

impl<'a> Tableau<'a> {
    pub(super) fn new(formula: &'a Compiled, budget: &'a Budget) -> Self {
        let nodes = IndexSet::from_iter([Node::And(Vec::new()), Node::Or(Vec::new())]);
        Tableau {
            formula,
            budget,
            nodes,
            atoms: Vec::new(),
            memories: Vec::new(),
            expansions: FxHashMap::default(),
        }
    }

    fn node(&self, id: Id) -> &Node {
        &self.nodes[id as usize]
    }

    fn intern(&mut self, node: Node) -> Id {
        self.nodes.insert_full(node).0 as Id
    }

    fn atom(&mut self, condition: Condition) -> [Id; 2] {
        if let Some(truth) = condition.constant() {
            return if truth { [FALSE, TRUE] } else { [TRUE, FALSE] };
        }
        self.atoms.push(condition);
        [false, true].map(|value| self.intern(Node::Atom(self.atoms.len() as u32 - 1, value)))
    }

    fn join(&mut self, is_all: bool, parts: impl IntoIterator<Item = Id>) -> Id {
        let flat = parts.into_iter().flat_map(|part| match (self.node(part), is_all) {
            (Node::And(inner), true) | (Node::Or(inner), false) => inner.clone(),
            _ => vec![part],
        });
        let flat: BTreeSet<_> = flat.collect();
        match (flat.first(), flat.len()) {
            _ if flat.contains(&if is_all { FALSE } else { TRUE }) => {
                if is_all {
                    FALSE
                } else {
                    TRUE
                }
            }
            (Some(only), 1) => *only,
            _ => self.intern(if is_all { Node::And } else { Node::Or }(flat.into_iter().collect())),
        }
    }

    /// Whether the formula holds from every step before one from which it holds, as `F p` does; or,
    /// with `is_eventual` off, from every step after, as `G p` does.
    fn is_pure(&self, id: Id, is_eventual: bool) -> bool {
        match self.node(id) {
            Node::Atom(..) | Node::Recall(..) => false,
            Node::And(parts) | Node::Or(parts) => {
                parts.iter().all(|part| self.is_pure(*part, is_eventual))
            }
            Node::Next(inner) => self.is_pure(*inner, is_eventual),
            Node::Until(TRUE, _) if is_eventual => true,
            Node::Release(FALSE, _) if !is_eventual => true,
            Node::Until(TRUE, inner) | Node::Release(FALSE, inner) => {
                self.is_pure(*inner, is_eventual)
            }
            _ => false,
        }
    }

    fn next(&mut self, inner: Id) -> Id {
        if self.is_pure(inner, true) && self.is_pure(inner, false) {
            inner
        } else {
            self.intern(Node::Next(inner))
        }
    }

    /// The negation and the formula `hold U goal`, given those of its operands.
    fn until(&mut self, hold: [Id; 2], goal: [Id; 2]) -> [Id; 2] {
        match self.node(goal[1]) {
            _ if hold[1] == FALSE || hold == goal || self.is_pure(goal[1], true) => goal,
            Node::Until(_, inner)
                if hold[1] == TRUE
                    && let Node::Release(_, negated) = self.node(goal[0]) =>
            {
                self.until(hold, [*negated, *inner])
            }
            _ => [
                self.intern(Node::Release(hold[0], goal[0])),
                self.intern(Node::Until(hold[1], goal[1])),
            ],
        }
    }

    fn since(&mut self, hold: [Id; 2], start: [Id; 2]) -> [Id; 2] {
        let recalled = self.recall([TRUE; 2]);
        let stopped = self.join(false, [hold[0], recalled[0]]);
        let going = self.join(true, [hold[1], recalled[1]]);
        let since = [self.join(true, [start[0], stopped]), self.join(false, [start[1], going])];
        self.memories.pop();
        self.memories.push(since);
        since
    }

    fn recall(&mut self, remembered: [Id; 2]) -> [Id; 2] {
        self.memories.push(remembered);
        [false, true].map(|value| self.intern(Node::Recall(self.memories.len() as u32 - 1, value)))
    }

    /// The negation of a part, and the part.
    pub(super) fn translate(&mut self, at: usize) -> [Id; 2] {
        let formula = self.formula;
        let not = |[no, yes]: [Id; 2]| [yes, no];
        let always = [FALSE, TRUE];
        let part = &formula.parts[at];
        if let Some(condition) = &part.condition {
            return self.atom(condition.clone());
        } else if let Kind::And | Kind::Or = part.kind {
            let is_all = matches!(part.kind, Kind::And);
            let plain =
                part.children.iter().filter_map(|child| formula.parts[*child].condition.clone());
            let mut parts =
                vec![self.atom(if is_all { Condition::all(plain) } else { Condition::any(plain) })];
            parts.extend(
                part.children
                    .iter()
                    .filter(|child| formula.parts[**child].condition.is_none())
                    .map(|child| self.translate(*child)),
            );
            return self.connect(is_all, &parts);
        }
        let p = self.translate(part.children[0]);
        let q = part.children.get(1).map_or(p, |second| self.translate(*second));
        match part.kind {
            Kind::Implies => self.connect(false, &[not(p), q]),
            Kind::Iff => {
                let cases = [self.connect(true, &[p, q]), self.connect(true, &[not(p), not(q)])];
                self.connect(false, &cases)
            }
            Kind::Prefix(_, Prefix::Next) => p.map(|inner| self.next(inner)),
            Kind::Prefix(_, Prefix::Finally) => self.until(always, p),
            Kind::Prefix(_, Prefix::Globally) => not(self.until(always, not(p))),
            Kind::Prefix(_, Prefix::Yesterday) => self.recall(p),
            Kind::Prefix(_, Prefix::Once) => self.since(always, p),
            Kind::Prefix(_, Prefix::Historically) => not(self.since(always, not(p))),
            Kind::Infix(_, Infix::Until) => self.until(p, q),
            Kind::Infix(_, Infix::Release) => not(self.until(not(p), not(q))),
            Kind::Infix(_, Infix::WeakUntil) => {
                let either = self.connect(false, &[p, q]);
                not(self.until(not(q), not(either)))
            }
            Kind::Infix(_, Infix::Since) => self.since(p, q),
            _ => not(p),
        }
    }

    fn connect(&mut self, is_all: bool, parts: &[[Id; 2]]) -> [Id; 2] {
        [
            self.join(!is_all, parts.iter().map(|part| part[0])),
            self.join(is_all, parts.iter().map(|part| part[1])),
        ]
    }

    /// A formula as a set of obligations.
    pub(super) fn obligations(&self, id: Id) -> BTreeSet<Id> {
        if let Node::And(parts) = self.node(id) {
            parts.iter().copied().collect()
        } else {
            [id].into()
        }
    }

    fn expand(&mut self, id: Id) -> Result<Rc<[Term]>, Stop> {
        if let Some(known) = self.expansions.get(&id) {
            return Ok(known.clone());
        }
        let again = |postponed: &[Id]| {
            [Term {
                next: [id].into(),
                postponed: postponed.iter().copied().collect(),
                ..Term::default()
            }]
        };
        let terms = match self.node(id).clone() {
            Node::Atom(atom, value) => {
                vec![Term { atoms: [(atom, value)].into(), ..Term::default() }]
            }
            Node::Recall(bit, value) => {
                vec![Term { recalled: [(bit, value)].into(), ..Term::default() }]
            }
            Node::Next(inner) => vec![Term { next: self.obligations(inner), ..Term::default() }],
            Node::And(parts) => self.expand_all(vec![Term::default()], parts)?,
            Node::Or(parts) => parts
                .into_iter()
                .map(|part| self.expand(part))
                .collect::<Result<Vec<_>, _>>()?
                .concat(),
            Node::Until(hold, goal) => {
                [self.expand(goal)?.to_vec(), self.expand_all(again(&[id]).into(), [hold])?]
                    .concat()
            }
            Node::Release(release, hold) => {
                let ways = [&self.expand(release)?[..], &again(&[])].concat();
                self.expand_all(ways, [hold])?
            }
        };
        let terms: Rc<[Term]> = self.simplest(terms)?.into();
        self.expansions.insert(id, terms.clone());
        Ok(terms)
    }

    /// The ways to meet one of `terms` and all of `parts`.
    fn expand_all(
        &mut self,
        terms: Vec<Term>,
        parts: impl IntoIterator<Item = Id>,
    ) -> Result<Vec<Term>, Stop> {
        parts.into_iter().try_fold(terms, |terms, part| {
            let more = self.expand(part)?;
            if terms.len() * more.len() > MAX_TERMS {
                return Err(Stop::Limit("the formula's automaton is too large"));
            }
            self.simplest(
                terms
                    .iter()
                    .flat_map(|term| more.iter().filter_map(|other| term.both(other)))
                    .collect(),
            )
        })
    }

    /// Leaves out each term that asks more than another.
    fn simplest(&self, mut terms: Vec<Term>) -> Result<Vec<Term>, Stop> {
        terms.sort_by_key(Term::size);
        terms.into_iter().try_fold(Vec::new(), |mut kept: Vec<Term>, term| {
            self.budget.poll()?;
            if !kept.iter().any(|other| other.asks_no_more_than(&term)) {
                kept.push(term);
            }
            Ok(kept)
        })
    }

    /// The bits of memory that the formulas can come to look at.
    fn relevant(&self, formulas: &BTreeSet<Id>) -> BTreeSet<u32> {
        let mut bits = BTreeSet::new();
        let mut seen = BTreeSet::new();
        let mut pending = Vec::from_iter(formulas.iter().copied());
        while let Some(id) = pending.pop() {
            match self.node(id) {
                _ if !seen.insert(id) => {}
                Node::Atom(..) => {}
                Node::Recall(bit, _) => {
                    bits.insert(*bit);
                    pending.extend(self.memories[*bit as usize]);
                }
                Node::And(parts) | Node::Or(parts) => pending.extend(parts),
                Node::Next(inner) => pending.push(*inner),
                Node::Until(a, b) | Node::Release(a, b) => pending.extend([a, b]),
            }
        }
        bits
    }

    /// The ways to meet the obligations when exactly the bits in `memory` are set.
    pub(super) fn ways(
        &mut self,
        obligations: &BTreeSet<Id>,
        memory: &BTreeSet<u32>,
    ) -> Result<Vec<Term>, Stop> {
        let recalled = self
            .relevant(obligations)
            .into_iter()
            .map(|bit| (bit, memory.contains(&bit)))
            .collect();
        let mut ways = Vec::new();
        for term in self
            .expand_all(vec![Term { recalled, ..Term::default() }], obligations.iter().copied())?
        {
            let guessed =
                self.relevant(&term.next).into_iter().try_fold(vec![term], |terms, bit| {
                    let cases = [false, true].map(|value| {
                        let guess = Term { remembered: [(bit, value)].into(), ..Term::default() };
                        self.expand_all(
                            terms.iter().filter_map(|term| term.both(&guess)).collect(),
                            [self.memories[bit as usize][usize::from(value)]],
                        )
                    });
                    cases.into_iter().collect::<Result<Vec<_>, _>>().map(|cases| cases.concat())
                });
            ways.extend(guessed?);
        }
        for way in &mut ways {
            // `G p` brings `p` back at the next step anyway.
            let implied = way.next.iter().filter_map(|id| {
                if let Node::Release(_, hold) = self.node(*id) { Some(*hold) } else { None }
            });
            way.next = &way.next - &implied.flat_map(|hold| self.obligations(hold)).collect();
        }
        self.simplest(ways)
    }
}
