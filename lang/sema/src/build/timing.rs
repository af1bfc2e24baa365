//! Rates and weights: which one a transition has, and what follows for its priority.

use index_vec::IndexVec;
use net::{Op, Timing, Transition, Value, VarId, Variable};
use rustc_hash::FxHashSet;

use super::transitions::Fusion;
use super::{Builder, Frame, Memo, Slot};
use crate::hir::{self, Body, ExprKind};
use crate::{DefId, Location, Target};

/// A rate or weight that a transition of the net has from its declaration, or from a part.
#[derive(Clone)]
pub(super) struct Timed {
    is_weight: bool,
    at: Location,
    source: Source,
}

#[derive(Clone)]
enum Source {
    /// The clauses of the piece at this position.
    Piece(usize),
    /// The head of a `sync`, with its index.
    Sync(DefId, Box<Frame>),
}

impl Timed {
    /// What the declaration of a transition or a `sync` itself gives.
    pub(super) fn of(body: &Body, id: DefId, frame: Frame) -> Option<Timed> {
        let (timing, source) = match body {
            Body::Transition(transition) => (transition.timing()?, Source::Piece(0)),
            Body::Sync { timing, .. } => (&timing.as_ref()?.0, Source::Sync(id, Box::new(frame))),
            _ => return None,
        };
        let at = Location { file: id.file, span: timing.value.span };
        Some(Timed { is_weight: timing.is_weight, at, source })
    }

    /// The same in a `sync`, in which so many pieces come before those of its own transition.
    pub(super) fn after(&self, pieces: usize) -> Timed {
        let mut moved = self.clone();
        if let Source::Piece(position) = &mut moved.source {
            *position += pieces;
        }
        moved
    }
}

impl Fusion {
    fn has_weight(&self) -> bool {
        self.timed.iter().any(|timed| timed.is_weight)
    }
}

fn has_integer_division(expr: &hir::Expr) -> bool {
    match &expr.kind {
        ExprKind::Apply(op, operands) => {
            *op == Op::Divide || operands.iter().any(has_integer_division)
        }
        _ => false,
    }
}

impl Builder<'_> {
    pub(super) fn timing(&mut self, timing: &hir::Timing, frame: &mut Frame) -> Option<Timing> {
        let value = self.expr(&timing.value, frame)?;
        Some(if timing.is_weight { Timing::Weight(value) } else { Timing::Rate(value) })
    }

    /// The timing of a transition, if it has one. `of_pieces` has that of each piece.
    pub(super) fn timing_of(
        &mut self,
        fusion: &Fusion,
        mut of_pieces: Vec<Option<Timing>>,
        variables: &IndexVec<VarId, Variable>,
    ) -> Option<Option<Timing>> {
        let only = match &fusion.timed[..] {
            [] => return Some(None),
            [only] => only,
            [first, second, ..] => {
                let message = format!("two parts of `{}` have a rate or a weight", fusion.name);
                self.report("E0413", fusion.at, message)
                    .label(first.at, "one is given here")
                    .label(second.at, "and one here")
                    .help("keep one, or replace both with one of the whole: `sync s rate e = …`");
                return None;
            }
        };
        let (id, mut frame) = match &only.source {
            Source::Piece(position) => return Some(of_pieces.get_mut(*position)?.take()),
            Source::Sync(id, frame) => (*id, Frame::clone(frame)),
        };
        let program = self.program;
        let Body::Sync { timing: Some((timing, locals)), .. } = &program.definition(id).body else {
            return None;
        };
        frame.used = variables.len();
        for local in locals {
            let name = &program.file(id.file).locals[local.0 as usize].name;
            let var = variables.position(|variable| variable.name == *name)?;
            frame.locals.insert(*local, Slot::Variable(var));
        }
        self.timing(timing, &mut frame).map(Some)
    }

    /// Raises the priorities of all transitions with a weight alike, until they are above all others.
    pub(super) fn put_weights_first(&mut self) {
        let remaining = self.transitions.all.iter_mut().filter(|fusion| fusion.id.is_some());
        let (weighted, others): (Vec<_>, Vec<_>) = remaining.partition(|each| each.has_weight());
        let lowest = weighted.iter().map(|fusion| i128::from(fusion.priority)).min();
        let highest = others.iter().map(|fusion| i128::from(fusion.priority)).max();
        let Some((lowest, highest)) = lowest.zip(highest) else { return };
        let rise = (highest + 1 - lowest).max(0);
        for fusion in weighted {
            let Ok(raised) = i64::try_from(i128::from(fusion.priority) + rise) else {
                let at = fusion.at;
                self.report("E0404", at, "no priority is left to put this before all rates")
                    .help("use smaller priorities");
                return;
            };
            fusion.priority = raised;
        }
    }

    /// Warns of a transition whose rate or weight is always zero.
    pub(super) fn warn_of_zero(&mut self, transition: &Transition) {
        let Some(timing) = &transition.timing else { return };
        let word = timing.keyword();
        let at = self.place_of(timing.value().origin);
        let cause = self.rounded_to_zero(at);
        let message = format!("this {word} is 0, so `{}` never fires", transition.name);
        let program = self.program;
        let report = self.report("W0013", at, message);
        if let Some((id, division)) = cause {
            let name = syntax::spelling(&program.definition(id).name);
            report
                .label(division, format!("`{name}` is 0, since `/` of two integers rounds down"))
                .help(format!("declare it as `{name}: real`, and its `/` does not round"));
        }
    }

    /// A constant that is named at `used`, or by one that is, and that an integer division has made 0.
    fn rounded_to_zero(&self, used: Location) -> Option<(DefId, Location)> {
        let mut pending = vec![used];
        let mut seen = FxHashSet::default();
        while let Some(at) = pending.pop() {
            let references = self.program.file(at.file).references.iter();
            for reference in references.filter(|found| at.span.touches(found.span.start)) {
                let Target::Definition(id) = reference.target else { continue };
                let Body::Constant(value) = &self.program.definition(id).body else { continue };
                let defined = Location { file: id.file, span: value.span };
                let is_zero = || {
                    self.constants.iter().any(|(member, known)| {
                        member.0 == id && matches!(known, Memo::Done(Some(Value::Int(0))))
                    })
                };
                if has_integer_division(value) && !self.overrides.contains_key(&id) && is_zero() {
                    return Some((id, defined));
                }
                if seen.insert(id) {
                    pending.push(defined);
                }
            }
        }
        None
    }
}
