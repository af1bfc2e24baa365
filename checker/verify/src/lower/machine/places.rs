//! Reads the tokens of places from the slots in view.

use std::ops::Range;

use net::{Colours, PlaceId};

use super::Run;
use super::code::{Code, Template};
use super::collections::Visit;
use crate::lower::SlotId;
use crate::lower::interned::{Head, Word};

/// What a slot holds.
#[derive(Clone, Copy)]
pub(super) struct Held {
    /// A bag, or the value of a cell. None for a counter.
    pub word: Word,
    pub tokens: u32,
}

impl<'r> Run<'r> {
    /// Of a slot in the view.
    #[inline]
    pub(super) fn position(&self, slot: SlotId) -> Option<usize> {
        self.view.slots.binary_search(&slot).ok()
    }

    fn positions(&self, place: PlaceId) -> Range<usize> {
        let own = &self.world.lowered.places[place];
        let first_from = |start| self.view.slots.partition_point(|slot| slot.index() < start);
        first_from(own.start)..first_from(own.end)
    }

    /// Every slot is read through this.
    #[inline]
    pub(super) fn held(&mut self, position: usize) -> Held {
        if self.is_after
            && let Some((_, held)) = self.scratch.written.iter().find(|(own, _)| *own == position)
        {
            return *held;
        }
        if !self.scratch.is_read[position] {
            self.scratch.is_read[position] = true;
            self.scratch.reads.push(position);
        }
        let value = self.view.values[position];
        let (word, tokens) = self
            .world
            .contents
            .get(self.view.slots[position], value)
            .unwrap_or((Word::NONE, value));
        Held { word, tokens }
    }

    /// The position in the view of the slot that a token belongs to, if it has one.
    pub(super) fn home(&mut self, place: PlaceId, token: Word) -> Option<Option<usize>> {
        let directory = self.directory(place)?;
        let node = self.values.node(token);
        let slot = if directory.has_counters {
            directory.slot(&[token])
        } else if directory.has_tags {
            directory.slot(&[Word::atom(node.head.as_constructor()?)])
        } else {
            let base = self.scratch.operands.len();
            self.scratch.operands.extend(node.items().take(directory.length));
            let slot = directory.slot(&self.scratch.operands[base..]);
            self.scratch.operands.truncate(base);
            slot
        };
        Some(slot.and_then(|slot| self.position(slot)))
    }

    /// The position of the cell whose indexes are the operands from `base` on, which it takes off the stack.
    #[inline]
    pub(super) fn cell_at(&mut self, place: PlaceId, base: usize) -> Option<usize> {
        let slot = self.directory(place)?.slot(&self.scratch.operands[base..])?;
        self.scratch.operands.truncate(base);
        self.position(slot).filter(|_| self.world.contents.is_cell(slot))
    }

    pub(super) fn cell(&mut self, place: PlaceId, indexes: &'r [Code]) -> Option<Word> {
        let base = self.push_all(indexes)?;
        let position = self.cell_at(place, base)?;
        Some(self.held(position).word).filter(|word| *word != Word::NONE)
    }

    /// How often a place holds a token.
    pub(super) fn count(&mut self, place: PlaceId, token: Word) -> Option<i64> {
        let Some(position) = self.home(place, token)? else { return Some(0) };
        if self.world.contents.is_cell(self.view.slots[position]) {
            return self
                .find_at(place, position, &Template::Const(token), &mut |_, _, _| Some(true))
                .map(i64::from);
        }
        match self.held(position) {
            Held { word: Word::NONE, tokens } => Some(tokens.into()),
            Held { word: bag, .. } => self.multiplicity(bag, token),
        }
    }

    /// The number of tokens in a place.
    pub(super) fn total(&mut self, place: PlaceId) -> Option<i64> {
        Some(self.positions(place).map(|position| i64::from(self.held(position).tokens)).sum())
    }

    /// As [`Run::find`], for the tokens of a place.
    pub(super) fn find_token(
        &mut self,
        place: PlaceId,
        template: &Template,
        visit: Visit<'_, 'r>,
    ) -> Option<bool> {
        for position in self.positions(place) {
            if self.find_at(place, position, template, visit)? {
                return Some(true);
            }
        }
        Some(false)
    }

    /// The same for one slot, which is not read if its label misses the template.
    fn find_at(
        &mut self,
        place: PlaceId,
        position: usize,
        template: &Template,
        visit: Visit<'_, 'r>,
    ) -> Option<bool> {
        self.spend()?;
        let directory = self.directory(place)?;
        let slot = self.view.slots[position];
        let label = directory.label(slot);
        if directory.has_counters {
            if !self.fits(template, label[0])? {
                return Some(false);
            }
            let tokens = self.held(position).tokens;
            return Some(tokens > 0 && visit(self, label[0], tokens.into())?);
        }
        let may_fit = match template {
            Template::Compound(head, _) if directory.has_tags => {
                *head == self.values.node(label[0]).head
            }
            Template::Compound(_, parts) => self.all_fit(parts, label.iter().copied())?,
            _ => true,
        };
        if !may_fit {
            return Some(false);
        }
        match self.held(position).word {
            Word::NONE => Some(false),
            value if self.world.contents.is_cell(slot) => {
                let token = self.token_of_cell(label, value)?;
                self.offer(template, token, 1, visit)
            }
            bag => self.find_in(bag, template, visit),
        }
    }

    fn token_of_cell(&mut self, indexes: &[Word], value: Word) -> Option<Word> {
        if indexes.is_empty() {
            return Some(value);
        }
        self.make(Head::TUPLE, indexes.iter().copied().chain([value]))
    }

    /// Whether a value may stand in a cell of a `var` that has so many indexes.
    pub(super) fn suits_cell(
        &mut self,
        place: PlaceId,
        indexes: usize,
        value: Word,
    ) -> Option<bool> {
        let net = self.world.net;
        let set = net.places[place].colours;
        match &net.colour_sets[set].colours {
            _ if indexes == 0 => self.is_member(set, value),
            Colours::Product(_, parts) => self.is_member(*parts.get(indexes)?, value),
            _ => None,
        }
    }
}
