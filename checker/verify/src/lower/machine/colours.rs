//! Membership in colour sets, and the neighbours in one.

use net::{Callee, ColourId, Colours};

use super::Run;
use crate::lower::interned::{Node, Word};

/// Compound values that were lately found to be members.
pub(super) struct Memberships(Box<[(ColourId, Word); 1 << 11]>);

impl Default for Memberships {
    fn default() -> Memberships {
        Memberships(Box::new([(ColourId::new(0), Word::NONE); _]))
    }
}

impl Memberships {
    #[inline]
    fn entry(&mut self, set: ColourId, word: Word) -> &mut (ColourId, Word) {
        let hash = (word.0 ^ set.raw() << 20).wrapping_mul(0x9e37_79b9);
        &mut self.0[(hash >> 21) as usize]
    }
}

impl Run<'_> {
    #[inline]
    pub(super) fn is_member(&mut self, set: ColourId, word: Word) -> Option<bool> {
        match &self.world.net.colour_sets[set].colours {
            Colours::Unit | Colours::Bool | Colours::Int | Colours::Real | Colours::Str => {
                Some(true)
            }
            Colours::Range(low, high) => Some((*low..=*high).contains(&self.values.number(word)?)),
            _ if *self.scratch.memberships.entry(set, word) == (set, word) => Some(true),
            colours => {
                let is_member = self.has_members_for_parts(colours, word)?;
                if is_member {
                    *self.scratch.memberships.entry(set, word) = (set, word);
                }
                Some(is_member)
            }
        }
    }

    fn has_members_for_parts(&mut self, colours: &Colours, word: Word) -> Option<bool> {
        let node = self.values.node(word);
        let fits = |length: &Option<(usize, usize)>| {
            length.is_none_or(|(low, high)| (low..=high).contains(&node.len()))
        };
        Some(match colours {
            Colours::Text { characters: (low, high), length } => {
                let codes = i64::from(u32::from(*low))..=i64::from(u32::from(*high));
                fits(length)
                    && node
                        .items()
                        .all(|code| code.as_small().is_some_and(|code| codes.contains(&code)))
            }
            Colours::Product(_, parts) => self.are_members(parts, node)?,
            Colours::List { item, length } | Colours::Set { item, size: length } => {
                fits(length) && self.are_members(&[*item], node)?
            }
            Colours::Map { key, value } => {
                for entry in node.items() {
                    if !self.are_members(&[*key, *value], self.values.node(entry))? {
                        return Some(false);
                    }
                }
                node.len() == self.listed(*key)?.len()
            }
            Colours::Sum(variants) => {
                let head = node.head.as_constructor()?;
                match variants.binary_search_by_key(&head, |variant| variant.constructor) {
                    Ok(at) => self.are_members(&variants[at].arguments, node)?,
                    Err(_) => false,
                }
            }
            Colours::Subset(base, test) => {
                self.is_member(*base, word)?
                    && self.call_with(Callee::Function(*test), word)? == Word::TRUE
            }
            Colours::Listed(values) => values.binary_search(&self.values.export(word)).is_ok(),
            Colours::Unit
            | Colours::Bool
            | Colours::Int
            | Colours::Real
            | Colours::Str
            | Colours::Range(..) => {
                return None;
            }
        })
    }

    /// Whether each item is in its set. The sets are used again and again.
    fn are_members(&mut self, sets: &[ColourId], node: Node) -> Option<bool> {
        for (set, item) in sets.iter().cycle().zip(node.items()) {
            if !self.is_member(*set, item)? {
                return Some(false);
            }
        }
        Some(true)
    }

    /// The value one step after or before another in its colour set, wrapping round.
    pub(super) fn neighbour(&mut self, set: ColourId, word: Word, step: isize) -> Option<Word> {
        if let Colours::Range(low, high) = self.world.net.colour_sets[set].colours {
            let number = self.values.number(word).filter(|number| (low..=high).contains(number))?;
            let next = number.checked_add(step as i64).filter(|next| (low..=high).contains(next));
            return self.int(next.unwrap_or(if step > 0 { low } else { high }));
        }
        let all = self.listed(set)?;
        let at = all.binary_search_by(|other| self.values.compare(*other, word)).ok()?;
        Some(all[(at + all.len()).checked_add_signed(step)? % all.len()])
    }
}
