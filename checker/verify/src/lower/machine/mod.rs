//! A fast evaluator: compiled expressions over interned values, which read slots only when they need them.
//!
//! It knows no failures. Wherever the plain rule would meet a model error or a limit, and wherever
//! it cannot be sure, it gives `None`, and the plain rule is asked instead. So it has to agree with
//! that rule only where everything that it has evaluated has a value.
//!
//! Like the plain rule under an [`super::Interpreter`], it sees the slots of one footprint, and takes
//! all others to be empty. It notes those that it has read, since its answer depends on no others.

mod code;
mod collections;
mod colours;
mod eval;
mod firing;
mod library;
mod operations;
mod places;
mod program;

use budget::Budget;
use net::{Binding, Expr, Net};
use rustc_hash::FxHashMap;

use super::interned::{Contents, Recent, Values, Word};
use super::rows::RowsBuffer;
use super::{Lowered, Rule, SlotId};
use code::{Code, Translator};
use library::Library;
use program::Program;

/// What the machine needs to know of a net.
#[derive(Clone, Copy)]
pub(super) struct World<'w> {
    pub net: &'w Net,
    pub lowered: &'w Lowered,
    pub contents: &'w Contents,
    pub budget: &'w Budget,
}

/// The slots of a footprint, with their values.
#[derive(Clone, Copy)]
pub(super) struct View<'v> {
    pub slots: &'v [SlotId],
    pub values: &'v [u32],
}

/// One thread's compiled code and working memory.
pub(super) struct Machine {
    library: Library,
    /// By the id of the rule.
    programs: FxHashMap<u64, Option<Program>>,
    /// By the id of the probe, each with the frame that it starts in.
    expressions: FxHashMap<u64, Option<(Code, Vec<Word>)>>,
    scratch: Scratch,
}

/// Stacks that every evaluation reuses.
#[derive(Default)]
struct Scratch {
    recent: Recent,
    /// The variables of the calls under way.
    locals: Vec<Word>,
    operands: Vec<Word>,
    /// The members of the collections that are being built, with their counts.
    members: Vec<(Word, i64)>,
    /// The indexes, path and value of each assignment to the `var` at hand.
    assignments: Vec<[Word; 3]>,
    /// What the binding at hand leaves in the slots that it writes, by their positions in the view.
    written: Vec<(usize, places::Held)>,
    /// Positions in the view, in the order in which they were first read.
    reads: Vec<usize>,
    is_read: Vec<bool>,
    memberships: colours::Memberships,
}

/// One evaluation.
struct Run<'r> {
    world: World<'r>,
    values: &'r Values,
    library: &'r Library,
    view: View<'r>,
    scratch: &'r mut Scratch,
    /// Where the variables of the innermost call begin among the locals.
    frame: usize,
    calls: u32,
    /// Calls and rounds of loops that are left.
    fuel: u32,
    /// Whether it is a constraint that is evaluated, which sees what the firing has written.
    is_after: bool,
}

/// Below the plain evaluator's limits, for one binding or one probe.
const FUEL: u32 = 1_000_000;

impl Scratch {
    fn begin<'r>(
        &'r mut self,
        world: World<'r>,
        library: &'r Library,
        view: View<'r>,
        frame: &[Word],
    ) -> Run<'r> {
        self.locals.clear();
        self.locals.extend_from_slice(frame);
        self.operands.clear();
        self.members.clear();
        self.assignments.clear();
        self.is_read.resize(self.is_read.len().max(view.slots.len()), false);
        let values = &world.contents.values;
        Run {
            world,
            values,
            library,
            view,
            scratch: self,
            frame: 0,
            calls: 0,
            fuel: FUEL,
            is_after: false,
        }
    }

    fn forget_reads(&mut self) {
        for position in self.reads.drain(..) {
            self.is_read[position] = false;
        }
    }
}

impl Machine {
    pub(super) fn new(net: &Net) -> Machine {
        Machine {
            library: Library::new(net),
            programs: FxHashMap::default(),
            expressions: FxHashMap::default(),
            scratch: Scratch::default(),
        }
    }

    pub(super) fn recent(&mut self) -> &mut Recent {
        &mut self.scratch.recent
    }

    /// The positions in its view of the slots that the last evaluation has read, in that order.
    pub(super) fn reads(&self) -> &[usize] {
        &self.scratch.reads
    }

    /// Adds what a rule does to the rows, which are void if it gives nothing.
    pub(super) fn fire(
        &mut self,
        world: World,
        rule: &Rule,
        values: &[u32],
        rows: &mut RowsBuffer,
    ) -> Option<()> {
        self.scratch.forget_reads();
        let recent = &mut self.scratch.recent;
        let compile = || Program::new(rule, &mut Translator::new(world, recent));
        let program = self.programs.entry(rule.id).or_insert_with(compile).as_ref()?;
        let view = View { slots: &rule.slots, values };
        self.scratch.begin(world, &self.library, view, &program.frame).fire(program, rows)
    }

    /// The value of an expression, which is compiled once for each `id`.
    pub(super) fn evaluate(
        &mut self,
        world: World,
        id: u64,
        (expr, env): (&Expr, &Binding),
        view: View,
    ) -> Option<Word> {
        self.scratch.forget_reads();
        let compile = || {
            let mut translator = Translator::new(world, &mut self.scratch.recent);
            Some((translator.code(expr)?, translator.frame(env)?))
        };
        let (code, frame) = self.expressions.entry(id).or_insert_with(compile).as_ref()?;
        self.scratch.begin(world, &self.library, view, frame).eval(code)
    }
}
