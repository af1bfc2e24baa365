//! The net with the colours of each large set merged into one, as a net of plain tokens.
//!
//! If all sets are merged, that is the *skeleton*. Conjuncts of guards that speak of merged colours
//! are dropped, so each firing of the net is one of the abstraction. A transition is *full* if the
//! converse holds too: any tokens will do for it, as long as there are enough. Each claim is asked
//! in a stronger form that speaks of all runs and sees only full transitions as enabled, so only
//! the answer "holds" carries over. If all transitions are full, the two nets are bisimilar.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use index_vec::IndexVec;
use net::{
    ArcKind, ColourSet, Colours, Evaluator, Expr, ExprKind, Formula, Infix, Interrupt, Marking,
    Multiset, Net, Op, Origin, Paths, Place, PlaceId, Prefix, Question, Transition, TransitionId,
    Value,
};

use super::condition::{Condition, Sum};
use super::goal::{Aim, Claim, Form, Goal};
use super::merger::{Counts, MOST_TRANSITIONS, Merger, images};
use super::outline::Outline;
use crate::outcome::Verdict;

const NOWHERE: Origin = Origin(0);
/// Each may double the size of a condition.
const MOST_SPLITS: usize = 5;

/// A net of plain tokens that can do all that the coloured one can.
pub(crate) struct Abstraction {
    pub net: Arc<Net>,
    /// The same for temporal questions. It can idle wherever the coloured net may be dead.
    pub idling: Arc<Net>,
    /// The places that stand for each coloured one.
    places: IndexVec<PlaceId, BTreeMap<Value, PlaceId>>,
    images: IndexVec<TransitionId, Image>,
}

/// The transitions that stand for a coloured one.
struct Image {
    /// What each takes and reads.
    needs: Vec<Counts<PlaceId>>,
    is_full: bool,
}

/// A question to an abstraction, and what follows if it holds.
pub(crate) struct Query<'g> {
    pub question: Question,
    pub goal: &'g Goal<'g>,
    /// Tells it from the other queries for this goal, now and later.
    pub key: i64,
    lesson: Lesson<'g>,
}

enum Lesson<'g> {
    Valid(&'g Claim),
    Verdict(Verdict),
    Ceiling(i64),
}

impl Query<'_> {
    /// Takes note that the question holds, and gives the goal's verdict if that is one.
    pub(crate) fn affirm(&self) -> Option<Verdict> {
        match (&self.lesson, &self.goal.aim) {
            (Lesson::Verdict(verdict), _) => return Some(verdict.clone()),
            (Lesson::Valid(claim), _) => claim.is_proved.store(true, Relaxed),
            (Lesson::Ceiling(most), Aim::Bound { ceiling, .. }) => ceiling.store(*most, Relaxed),
            (Lesson::Ceiling(_), Aim::Truth { .. }) => {}
        }
        None
    }
}

fn plain_transition(name: &str, arcs: impl Iterator<Item = (ArcKind, PlaceId, i64)>) -> Transition {
    let arcs = arcs.map(|(kind, place, count)| net::Arc {
        kind,
        place,
        tokens: Expr::plain_tokens(count, NOWHERE),
    });
    Transition::new(name.into(), IndexVec::new(), Vec::new(), arcs.collect(), 0, NOWHERE)
}

fn not(expr: Expr) -> Expr {
    Expr::apply(Op::Not, vec![expr], NOWHERE)
}

fn truth(value: bool) -> Expr {
    Expr::constant(Value::Bool(value), NOWHERE)
}

impl Abstraction {
    /// Tells apart the colours of the sets that have at most `kept`. Nothing if that is too large.
    pub(crate) fn new(outline: &Outline, kept: u128, interrupt: Interrupt) -> Option<Abstraction> {
        let coloured = outline.net;
        let merger = Merger { net: coloured, kept };
        let mut net = Net::default();
        let colours = net.colour_sets.push(ColourSet::new("unit".into(), Colours::Unit, NOWHERE));
        let mut places = IndexVec::from_iter(coloured.places.iter().map(|_| BTreeMap::new()));
        let mut place_for = |net: &mut Net, place: PlaceId, class: Value| -> PlaceId {
            let Place { name, origin, .. } = &coloured.places[place];
            let known: &mut BTreeMap<_, _> = &mut places[place];
            *known.entry(class).or_insert_with(|| {
                let name = name.clone();
                let initial = Multiset::EMPTY;
                net.places.push(Place { name, colours, initial, capacity: None, origin: *origin })
            })
        };
        for (id, place) in coloured.places.iter_enumerated() {
            for (class, count) in merger.classes(place.colours, &place.initial) {
                let image = place_for(&mut net, id, class);
                net.places[image].initial = Multiset::repeat(Value::Unit, count);
            }
        }
        let nothing = Marking::new();
        let evaluator = &mut Evaluator::new(coloured, &nothing, interrupt);
        let mut all_images = IndexVec::new();
        for (id, transition) in coloured.transitions.iter_enumerated() {
            let (each, is_full) = images(outline, id, merger, evaluator)?;
            let mut image = Image { needs: Vec::new(), is_full };
            for arcs in each {
                let mut plain = Vec::new();
                let mut needs = Counts::new();
                for (kind, place, classes) in arcs {
                    for (class, count) in classes {
                        let place = place_for(&mut net, place, class);
                        plain.push((kind, place, count));
                        if kind.is_input() {
                            *needs.entry(place).or_default() += count;
                        }
                    }
                }
                net.transitions.push(plain_transition(&transition.name, plain.into_iter()));
                image.needs.push(needs);
            }
            all_images.push(image);
            if net.transitions.len() > MOST_TRANSITIONS || interrupt() {
                return None;
            }
        }
        let net = Arc::new(net);
        let mut abstraction = Abstraction { idling: net.clone(), net, places, images: all_images };
        abstraction.let_idle();
        Some(abstraction)
    }

    fn is_exact(&self) -> bool {
        self.images.iter().all(|image| image.is_full)
    }

    /// A dead marking repeats for ever. It is no dead one if a full transition has its one input.
    fn let_idle(&mut self) {
        if self.is_exact() {
            return;
        }
        let full = self.images.iter().filter(|image| image.is_full).flat_map(|image| &image.needs);
        let inputs = full.filter(|needs| needs.len() == 1).flatten();
        let arcs = inputs.map(|(place, count)| (ArcKind::Unless, *place, *count));
        Arc::make_mut(&mut self.idling).transitions.push(plain_transition("idle", arcs));
    }

    /// What would help with a goal. With `wants_trace`, nothing that gives a verdict in place of a run.
    pub(crate) fn queries<'g>(&self, goal: &'g Goal<'g>, wants_trace: bool) -> Vec<Query<'g>> {
        let (holds, fails) = match &goal.aim {
            Aim::Truth { holds, fails } => (holds, fails),
            Aim::Bound { sum, floor, ceiling } => {
                let key = floor.load(Relaxed);
                if key == i64::MIN || key == ceiling.load(Relaxed) {
                    return Vec::new();
                }
                let question = Question::Invariant(self.at_least_zero(&sum.at_most(key)));
                return vec![Query { question, goal, key, lesson: Lesson::Ceiling(key) }];
            }
        };
        let mut queries = Vec::new();
        let mut keys = 0..;
        let mut ask = |question: Option<Question>, lesson| {
            let key = keys.next().unwrap_or_default();
            queries.extend(question.map(|question| Query { question, goal, key, lesson }));
        };
        for (root, verdict) in [(holds, Verdict::Holds), (fails, Verdict::Violated)] {
            let is_shown_by_a_run = match goal.question {
                Question::Reachable(_) => verdict == Verdict::Holds,
                _ => verdict == Verdict::Violated,
            };
            let question = match goal.question {
                _ if root.is_valid() => None,
                _ if is_shown_by_a_run && wants_trace => None,
                Question::Ctl(_) => Some(Question::Ctl(self.formula(root))),
                Question::Ltl(_) => Some(Question::Ltl(self.formula(root))),
                _ if !is_shown_by_a_run => {
                    Some(Question::Invariant(self.surely(root.conditions()[1])))
                }
                _ if self.is_exact() => {
                    Some(Question::Reachable(self.surely(root.conditions()[1])))
                }
                _ => None,
            };
            ask(question, Lesson::Verdict(verdict));
            if matches!(goal.question, Question::Ctl(_) | Question::Ltl(_)) {
                for claim in root.all().into_iter().skip(1) {
                    ask(self.validity(claim), Lesson::Valid(claim));
                }
            }
        }
        queries
    }

    /// The question whether a claim holds everywhere, if that is worth asking.
    fn validity(&self, claim: &Claim) -> Option<Question> {
        match &claim.form {
            _ if claim.is_valid() => None,
            Form::State(Condition::Any(none)) if none.is_empty() => None,
            Form::State(condition) => Some(Question::Invariant(self.surely(condition))),
            Form::Next(Some(_)) | Form::Until(Some(_)) => {
                let inner = Box::new(self.formula(claim));
                Some(Question::Ctl(Formula::Prefix(
                    Some(Paths::All),
                    Prefix::Globally,
                    inner,
                    NOWHERE,
                )))
            }
            _ => None,
        }
    }

    /// Holds of a marking of the abstraction only if the claim does of all that it stands for.
    fn formula(&self, claim: &Claim) -> Formula {
        if claim.is_valid() {
            return Formula::Atom(truth(true));
        }
        let part = |at: usize| self.formula(&claim.parts[at]);
        let parts = || claim.parts.iter().map(|part| self.formula(part)).collect();
        let quantifier = |paths: Option<Paths>| {
            if self.is_exact() { paths } else { paths.and(Some(Paths::All)) }
        };
        let prefix =
            |paths, op, at| Formula::Prefix(quantifier(paths), op, Box::new(part(at)), NOWHERE);
        let infix = |paths, op| {
            Formula::Infix(quantifier(paths), op, Box::new([part(0), part(1)]), NOWHERE)
        };
        match &claim.form {
            Form::State(condition) => Formula::Atom(self.surely(condition)),
            Form::And => Formula::And(parts()),
            Form::Or => Formula::Or(parts()),
            Form::Next(paths @ Some(Paths::Some)) => {
                let can_move = Formula::Atom(self.surely(&Condition::Dead(false)));
                Formula::And(vec![can_move, prefix(*paths, Prefix::Next, 0)])
            }
            Form::Next(paths) => prefix(*paths, Prefix::Next, 0),
            Form::Until(paths) if claim.parts[0].is_valid() => prefix(*paths, Prefix::Finally, 1),
            Form::Until(paths) => infix(*paths, Infix::Until),
            Form::Release(paths) => match &claim.parts[0].form {
                Form::State(Condition::Any(none)) if none.is_empty() => {
                    prefix(*paths, Prefix::Globally, 1)
                }
                _ => {
                    let negated = |at| Formula::Not(Box::new(part(at)));
                    let dual = quantifier(*paths)
                        .map(|paths| if paths == Paths::All { Paths::Some } else { Paths::All });
                    let sides = Box::new([negated(0), negated(1)]);
                    Formula::Not(Box::new(Formula::Infix(dual, Infix::Until, sides, NOWHERE)))
                }
            },
        }
    }

    /// The same for a condition.
    fn surely(&self, condition: &Condition) -> Expr {
        self.by_leaves(&self.by_cases(condition.clone(), MOST_SPLITS))
    }

    /// Splits on the transitions that are not full and are asked to be both enabled and disabled,
    /// since leaf by leaf neither may be sure.
    fn by_cases(&self, condition: Condition, splits: usize) -> Condition {
        let leaves = BTreeSet::from_iter(condition.transitions());
        let doubtful = leaves.iter().find(|(id, value)| {
            *value && !self.images[*id].is_full && leaves.contains(&(*id, false))
        });
        let Some(&(id, _)) = doubtful.filter(|_| splits > 0) else { return condition };
        let case = |is_enabled| self.by_cases(condition.given(id, is_enabled), splits - 1);
        let if_enabled = Condition::Any(vec![Condition::Enabled(id, false), case(true)]);
        Condition::All(vec![if_enabled, case(false)])
    }

    fn by_leaves(&self, condition: &Condition) -> Expr {
        let each = |all: &[Condition]| all.iter().map(|part| self.by_leaves(part)).collect();
        let enabled = |images: &mut dyn Iterator<Item = &Image>| {
            let ways = images.flat_map(|image| &image.needs).map(|needs| {
                let each = needs.iter().map(|(place, count)| {
                    Expr::tokens_in([*place], NOWHERE).compared(Op::GreaterOrEqual, *count)
                });
                Expr::new(ExprKind::And(each.collect()), NOWHERE)
            });
            Expr::new(ExprKind::Or(ways.collect()), NOWHERE)
        };
        match condition {
            Condition::AtLeastZero(sum) => self.at_least_zero(sum),
            Condition::Enabled(id, true) if !self.images[*id].is_full => truth(false),
            Condition::Enabled(id, true) => enabled(&mut [&self.images[*id]].into_iter()),
            Condition::Enabled(id, false) => not(enabled(&mut [&self.images[*id]].into_iter())),
            Condition::Dead(true) => not(enabled(&mut self.images.iter())),
            Condition::Dead(false) => enabled(&mut self.images.iter().filter(|it| it.is_full)),
            Condition::All(all) => Expr::new(ExprKind::And(each(all)), NOWHERE),
            Condition::Any(all) => Expr::new(ExprKind::Or(each(all)), NOWHERE),
        }
    }

    /// A place has between none and all of its tokens in one colour.
    fn at_least_zero(&self, sum: &Sum) -> Expr {
        let side = |sign: i64| {
            let terms = sum.terms.iter().filter(|term| term.sign == sign);
            let counted = terms.filter(|term| sign < 0 || term.colour.is_none());
            Expr::tokens_in(
                counted.flat_map(|term| self.places[term.place].values().copied()),
                NOWHERE,
            )
        };
        Expr::apply(Op::Subtract, vec![side(-1), side(1)], NOWHERE)
            .compared(Op::LessOrEqual, sum.constant)
    }
}
