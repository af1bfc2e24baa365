//! Runs a rule's program: the plain firing rule, for bindings at which nothing fails.

use net::{ArcKind, Op, PlaceId, PlaceKind};
use rustc_hash::FxHashSet;

use super::code::Code;
use super::places::Held;
use super::program::{Arcs, Program, Stage};
use super::{FUEL, Run};
use crate::lower::interned::{Head, Word};
use crate::lower::rows::RowsBuffer;

/// More bindings than this are the plain rule's business, which has its limits there.
const MOST_TRIES: u32 = 3_000_000;

/// What the bindings so far have given.
struct Harvest<'h> {
    rows: &'h mut RowsBuffer,
    tries: u32,
}

impl<'r> Run<'r> {
    pub(super) fn fire(&mut self, program: &'r Program, rows: &mut RowsBuffer) -> Option<()> {
        self.bind(program, &program.stages, &mut Harvest { rows, tries: 0 })
    }

    /// Goes through the stages, and attempts each binding that gets past all.
    fn bind(
        &mut self,
        program: &'r Program,
        stages: &'r [Stage],
        harvest: &mut Harvest,
    ) -> Option<()> {
        for (at, stage) in stages.iter().enumerate() {
            let passes = match stage {
                Stage::Test(conjunct) => self.truth(conjunct)?,
                Stage::IsMember(var, set) => self.is_member(*set, self.scratch.locals[*var])?,
                Stage::Let(var, value) => {
                    self.scratch.locals[*var] = self.eval(value)?;
                    true
                }
                Stage::Each { source, template, distinct } => {
                    let mut seen = FxHashSet::default();
                    self.find(source, template, &mut |this, _, _| {
                        harvest.tries =
                            Some(harvest.tries + 1).filter(|tries| *tries <= MOST_TRIES)?;
                        this.world.budget.poll().ok()?;
                        this.fuel = FUEL;
                        if distinct
                            .as_ref()
                            .map_or(Some(true), |all| Some(seen.insert(this.key(all)?)))?
                        {
                            this.bind(program, &stages[at + 1..], harvest)?;
                        }
                        Some(false)
                    })?;
                    false
                }
            };
            if !passes {
                return Some(());
            }
        }
        self.attempt(program, harvest.rows)
    }

    /// One word for the values of some variables.
    fn key(&mut self, variables: &[usize]) -> Option<Word> {
        if let [only] = variables {
            return Some(self.scratch.locals[*only]);
        }
        let base = self.scratch.operands.len();
        self.scratch.operands.extend(variables.iter().map(|var| self.scratch.locals[*var]));
        self.build(Head::TUPLE, base)
    }

    /// Adds the firing of the binding at hand, unless something blocks it.
    fn attempt(&mut self, program: &'r Program, rows: &mut RowsBuffer) -> Option<()> {
        self.scratch.written.clear();
        for arcs in program.places.iter().filter(|arcs| arcs.can_block) {
            if !self.admits(arcs)? {
                return Some(());
            }
        }
        for arcs in program.places.iter().filter(|arcs| arcs.has_effect) {
            if !self.change(arcs)? {
                return Some(());
            }
        }
        for (constraint, width) in &program.constraints {
            if !self.holds_afterwards(constraint, *width)? {
                return Some(());
            }
        }
        rows.add_firing(self.scratch.written.len());
        for (position, held) in &self.scratch.written {
            let slot = self.view.slots[*position];
            let value = match held.word {
                Word::NONE => held.tokens,
                word => self.world.contents.number(slot, word, held.tokens)?,
            };
            rows.write(slot, value);
        }
        Some(())
    }

    fn holds_afterwards(&mut self, constraint: &'r Code, width: usize) -> Option<bool> {
        self.frame = self.scratch.locals.len();
        self.scratch.locals.resize(self.frame + width, Word::NONE);
        self.is_after = true;
        let holds = self.truth(constraint);
        self.is_after = false;
        self.scratch.locals.truncate(self.frame);
        self.frame = 0;
        holds
    }

    /// Gathers the tokens of the arcs of some kinds.
    fn carried(&mut self, arcs: &'r Arcs, kinds: &[ArcKind]) -> Option<usize> {
        let base = self.scratch.members.len();
        for (_, tokens) in arcs.all.iter().filter(|(kind, _)| kinds.contains(kind)) {
            self.gather(tokens, 1)?;
        }
        self.merge(base);
        Some(base)
    }

    /// Whether the place holds the tokens of the inputs, and none of the inhibitors'.
    fn admits(&mut self, arcs: &'r Arcs) -> Option<bool> {
        let needed = self.carried(arcs, &[ArcKind::Take, ArcKind::Read])?;
        if !self.holds_members(arcs.place, needed)? {
            return Some(false);
        }
        for (kind, tokens) in &arcs.all {
            let is_inhibited = match kind {
                ArcKind::Unless => {
                    let base = self.gather(tokens, 1)?;
                    self.merge(base);
                    self.holds_members(arcs.place, base)?
                }
                ArcKind::UnlessAny => self.eval(tokens).and_then(|_| self.total(arcs.place))? > 0,
                ArcKind::Take | ArcKind::Read | ArcKind::Give => false,
            };
            if is_inhibited {
                return Some(false);
            }
        }
        Some(true)
    }

    /// Whether a place holds the members from `base` on, which it takes off their stack.
    fn holds_members(&mut self, place: PlaceId, base: usize) -> Option<bool> {
        let mut holds = true;
        for at in base..self.scratch.members.len() {
            let (token, count) = self.scratch.members[at];
            holds = holds && self.count(place, token)? >= count;
        }
        self.scratch.members.truncate(base);
        Some(holds)
    }

    /// Writes what the arcs make of a place, and says whether it has room for that.
    fn change(&mut self, arcs: &'r Arcs) -> Option<bool> {
        let place = &self.world.net.places[arcs.place];
        let kind = self.world.net.kind(arcs.place);
        if let PlaceKind::Var { indexes } = kind {
            return (!arcs.can_block && place.capacity.is_none())
                .then(|| self.assign(arcs, indexes))?
                .map(|()| true);
        }
        let taken = self.carried(arcs, &[ArcKind::Take])?;
        let given = self.carried(arcs, &[ArcKind::Give])?;
        for at in given..self.scratch.members.len() {
            let token = self.scratch.members[at].0;
            self.is_member(place.colours, token).filter(|is_member| *is_member)?;
            if kind == PlaceKind::Set {
                let gone =
                    self.scratch.members[taken..given].iter().find(|(other, _)| *other == token);
                let gone = gone.map_or(0, |(_, count)| *count);
                self.scratch.members[at].1 = i64::from(self.count(arcs.place, token)? == gone);
            }
        }
        for (_, count) in &mut self.scratch.members[taken..given] {
            *count = -*count;
        }
        self.merge(taken);
        if let Some(capacity) = place.capacity {
            let gain: i64 = self.scratch.members[taken..].iter().map(|(_, count)| count).sum();
            if self.total(arcs.place)? + gain > capacity {
                self.scratch.members.truncate(taken);
                return Some(false);
            }
        }
        self.add_members(arcs.place, taken).map(|()| true)
    }

    /// Adds the members from `base` on to a place, and takes them off their stack. They are merged,
    /// so those of one slot stand together. A count may be negative.
    fn add_members(&mut self, place: PlaceId, base: usize) -> Option<()> {
        let end = self.scratch.members.len();
        let mut first = base;
        let has_counters = self.directory(place)?.has_counters;
        while first < end {
            let position = self.home(place, self.scratch.members[first].0)??;
            let mut last = first + 1;
            while last < end
                && !has_counters
                && self.home(place, self.scratch.members[last].0)? == Some(position)
            {
                last += 1;
            }
            let Held { mut word, tokens } = self.held(position);
            let gain: i64 = self.scratch.members[first..last].iter().map(|(_, count)| count).sum();
            if word != Word::NONE {
                word = self.added(word, first..last)?;
            }
            let tokens = u32::try_from(i64::from(tokens) + gain).ok()?;
            self.scratch.written.push((position, Held { word, tokens }));
            first = last;
        }
        self.scratch.members.truncate(base);
        Some(())
    }

    /// A bag with some of the members on their stack added.
    fn added(&mut self, bag: Word, members: std::ops::Range<usize>) -> Option<Word> {
        let values = self.values;
        let base = self.scratch.operands.len();
        let mut old = values.node(bag).entries().peekable();
        for at in members {
            let (token, mut count) = self.scratch.members[at];
            while let Some(entry) = old.next_if(|(other, _)| values.compare(*other, token).is_lt())
            {
                self.scratch.operands.extend([entry.0, entry.1]);
            }
            if let Some((_, before)) = old.next_if(|(other, _)| *other == token) {
                count += values.number(before)?;
            }
            if count > 0 {
                let count = self.int(count)?;
                self.scratch.operands.extend([token, count]);
            }
        }
        self.scratch.operands.extend(old.flat_map(|(token, count)| [token, count]));
        self.build(Head::BAG, base)
    }

    /// Writes the cells of a `var`. One that is assigned whole is not read.
    fn assign(&mut self, arcs: &'r Arcs, indexes: usize) -> Option<()> {
        self.scratch.assignments.clear();
        for (_, tokens) in &arcs.all {
            self.list_assignments(tokens)?;
        }
        let first = self.scratch.written.len();
        for at in 0..self.scratch.assignments.len() {
            let [key, path, value] = self.scratch.assignments[at];
            let steps = self.values.node(path).items();
            let overlaps = |[other_key, other_path, _]: &[Word; 3]| {
                *other_key == key
                    && steps.clone().zip(self.values.node(*other_path).items()).all(|(a, b)| a == b)
            };
            if self.scratch.assignments[..at].iter().any(overlaps) {
                return None;
            }
            let base = self.scratch.operands.len();
            self.scratch.operands.extend(self.values.node(key).items());
            let position = self.cell_at(arcs.place, base)?;
            let earlier =
                self.scratch.written[first..].iter().position(|(own, _)| *own == position);
            let before = match earlier {
                Some(earlier) => self.scratch.written.remove(first + earlier).1.word,
                None if steps.len() > 0 => self.held(position).word,
                // A cell that is there at first is always there.
                None => self.world.contents.get(self.view.slots[position], 0)?.0,
            };
            let word = self.changed(
                Some(before).filter(|word| *word != Word::NONE)?,
                &mut steps.clone(),
                value,
            )?;
            self.scratch.written.push((position, Held { word, tokens: 1 }));
        }
        for at in first..self.scratch.written.len() {
            self.suits_cell(arcs.place, indexes, self.scratch.written[at].1.word)
                .filter(|suits| *suits)?;
        }
        Some(())
    }

    fn list_assignments(&mut self, tokens: &'r Code) -> Option<()> {
        match tokens {
            Code::Apply(Op::Single, one) if let [Code::Build(Head::TUPLE, parts)] = &one[..] => {
                let [key, path, value] = &parts[..] else { return None };
                let assignment = [self.eval(key)?, self.eval(path)?, self.eval(value)?];
                self.scratch.assignments.push(assignment);
            }
            Code::Apply(Op::Union, terms) => {
                for term in terms {
                    self.list_assignments(term)?;
                }
            }
            Code::If(_) | Code::Match(..) => {
                let branch = self.branch(tokens)?;
                self.list_assignments(branch)?;
            }
            _ => {
                let base = self.gather(tokens, 1)?;
                while self.scratch.members.len() > base {
                    let (assignment, _) =
                        self.scratch.members.pop().filter(|(_, count)| *count == 1)?;
                    let parts = self.values.node(assignment);
                    self.scratch.assignments.push([parts.get(0)?, parts.get(1)?, parts.get(2)?]);
                }
            }
        }
        Some(())
    }
}
