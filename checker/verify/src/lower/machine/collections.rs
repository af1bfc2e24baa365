//! Loops over collections, and collections that are built on a stack, with no value made for a part.

use net::{Callee, Fold, Op};

use super::Run;
use super::code::{Code, Source, Template};
use crate::lower::interned::{Head, Word};

/// With no more than these, no sum of counts can overflow, and no collection is too large.
const MOST_MEMBERS: usize = 1 << 20;
const MOST_OF_A_MEMBER: i64 = 1 << 32;

/// Is given each item that fits, with its count, and says whether the loop is to end.
pub(super) type Visit<'v, 'r> = &'v mut dyn FnMut(&mut Run<'r>, Word, i64) -> Option<bool>;

impl<'r> Run<'r> {
    /// Visits the items that fit a template, in order. Says whether a visit has ended the loop.
    pub(super) fn find(
        &mut self,
        source: &'r Source,
        template: &Template,
        visit: Visit<'_, 'r>,
    ) -> Option<bool> {
        match source {
            Source::Colours(set) => {
                for word in self.listed(*set)? {
                    if self.offer(template, *word, 1, visit)? {
                        return Some(true);
                    }
                }
                Some(false)
            }
            Source::Range(low, high) => {
                for number in self.number(low)?..=self.number(high)? {
                    let word = self.int(number)?;
                    if self.offer(template, word, 1, visit)? {
                        return Some(true);
                    }
                }
                Some(false)
            }
            Source::Items(Code::Tokens(place)) => self.find_token(*place, template, visit),
            Source::Items(items) => {
                let collection = self.eval(items)?;
                self.find_in(collection, template, visit)
            }
        }
    }

    /// The same for a bag, a list or a set.
    pub(super) fn find_in(
        &mut self,
        collection: Word,
        template: &Template,
        visit: Visit<'_, 'r>,
    ) -> Option<bool> {
        let node = self.values.node(collection);
        let stride = if node.head == Head::BAG { 2 } else { 1 };
        for at in (0..node.len()).step_by(stride) {
            let count = if stride == 2 { self.values.number(node.get(at + 1)?)? } else { 1 };
            if self.offer(template, node.get(at)?, count, visit)? {
                return Some(true);
            }
        }
        Some(false)
    }

    #[inline]
    pub(super) fn offer(
        &mut self,
        template: &Template,
        item: Word,
        count: i64,
        visit: Visit<'_, 'r>,
    ) -> Option<bool> {
        self.spend()?;
        Some(self.fits(template, item)? && visit(self, item, count)?)
    }

    #[inline]
    fn add_member(&mut self, member: Word, count: i64, times: i64) -> Option<()> {
        let count = count.checked_mul(times).filter(|count| *count <= MOST_OF_A_MEMBER)?;
        self.scratch.members.push((member, count));
        (self.scratch.members.len() <= MOST_MEMBERS).then_some(())
    }

    /// Puts the members of a collection on their stack, each so many times, and says where they begin.
    /// Those of a list are in order.
    pub(super) fn gather(&mut self, code: &'r Code, times: i64) -> Option<usize> {
        let base = self.scratch.members.len();
        match code {
            Code::Apply(Op::Single, members) | Code::Build(Head::LIST | Head::SET, members) => {
                for member in members {
                    let member = self.eval(member)?;
                    self.add_member(member, 1, times)?;
                }
            }
            Code::Apply(Op::Union, terms) => {
                for term in terms {
                    self.gather(term, times)?;
                }
            }
            Code::Apply(Op::Scale, parts) => {
                let factor = self.number(&parts[0]).filter(|factor| *factor >= 0)?;
                self.gather(&parts[1], factor.max(1).checked_mul(times)?)?;
                if factor == 0 {
                    self.scratch.members.truncate(base);
                }
            }
            Code::Apply(op @ (Op::Remove | Op::Difference), parts) => {
                self.gather(&parts[0], 1)?;
                self.merge(base);
                self.subtract(base, &parts[1], *op == Op::Difference)?;
                for (_, count) in &mut self.scratch.members[base..] {
                    *count = count.checked_mul(times).filter(|count| *count <= MOST_OF_A_MEMBER)?;
                }
            }
            Code::If(_) | Code::Match(..) => {
                let branch = self.branch(code)?;
                self.gather(branch, times)?;
            }
            Code::Call(callee @ Callee::Function(_), arguments) => {
                let first = self.push_all(arguments)?;
                let (body, outer) = self.enter(*callee, first)?;
                self.scratch.operands.truncate(first);
                self.gather(body?, times)?;
                self.leave(outer);
            }
            Code::Fold(Fold::Union, terms) => {
                self.find(&terms.source, &terms.template, &mut |this, _, count| {
                    this.gather(&terms.body, count.checked_mul(times)?).map(|_| false)
                })?;
            }
            Code::Fold(Fold::Concat, terms) => {
                self.find(&terms.source, &terms.template, &mut |this, _, count| {
                    for _ in 0..count {
                        this.spend()?;
                        this.gather(&terms.body, times)?;
                    }
                    Some(false)
                })?;
            }
            _ => {
                let add = &mut |this: &mut Self, member, count| {
                    this.add_member(member, count, times).map(|()| false)
                };
                if let Code::Tokens(place) = code {
                    self.find_token(*place, &Template::Any, add)?;
                } else {
                    let collection = self.eval(code)?;
                    self.find_in(collection, &Template::Any, add)?;
                }
            }
        }
        Some(base)
    }

    /// Sorts the members from `base` on, adds up the counts of equal ones, and drops those without any.
    pub(super) fn merge(&mut self, base: usize) {
        let members = &mut self.scratch.members;
        members[base..].sort_unstable_by(|a, b| self.values.compare(a.0, b.0));
        let mut end = base;
        for at in base..members.len() {
            if end > base && members[end - 1].0 == members[at].0 {
                members[end - 1].1 += members[at].1;
            } else if members[at].1 != 0 {
                members[end] = members[at];
                end += 1;
            }
        }
        members.truncate(end);
    }

    /// Takes a multiset from the members from `base` on, which are merged. With `is_exact`, they must include it.
    fn subtract(&mut self, base: usize, part: &'r Code, is_exact: bool) -> Option<()> {
        let end = self.scratch.members.len();
        if let Code::Tokens(place) = part
            && !is_exact
        {
            for at in base..end {
                let held = self.count(*place, self.scratch.members[at].0)?;
                self.scratch.members[at].1 = (self.scratch.members[at].1 - held).max(0);
            }
        } else {
            self.gather(part, 1)?;
            for at in end..self.scratch.members.len() {
                let (member, count) = self.scratch.members[at];
                let own = &mut self.scratch.members[base..end];
                match own.binary_search_by(|(other, _)| self.values.compare(*other, member)) {
                    Ok(found) if own[found].1 >= count || !is_exact => {
                        own[found].1 = (own[found].1 - count).max(0)
                    }
                    _ if is_exact => return None,
                    _ => {}
                }
            }
            self.scratch.members.truncate(end);
        }
        self.merge(base);
        Some(())
    }

    /// The bag, list or set of the members of a collection.
    pub(super) fn collect(&mut self, head: Head, code: &'r Code) -> Option<Word> {
        let base = self.gather(code, 1)?;
        self.finish(head, base)
    }

    /// Makes a bag, a list or a set of the members from `base` on, and takes them off their stack.
    pub(super) fn finish(&mut self, head: Head, base: usize) -> Option<Word> {
        if head != Head::LIST {
            self.merge(base);
        }
        let first = self.scratch.operands.len();
        for at in base..self.scratch.members.len() {
            let (member, count) = self.scratch.members[at];
            self.scratch.operands.push(member);
            if head == Head::BAG {
                let count = self.int(count)?;
                self.scratch.operands.push(count);
            }
        }
        self.scratch.members.truncate(base);
        self.build(head, first)
    }

    /// The number of tokens in a multiset.
    pub(super) fn size(&mut self, tokens: &'r Code) -> Option<i64> {
        if let Code::Tokens(place) = tokens {
            return self.total(*place);
        }
        let base = self.gather(tokens, 1)?;
        Some(self.scratch.members.drain(base..).map(|(_, count)| count).sum())
    }

    /// How often a value is in a bag.
    pub(super) fn multiplicity(&self, bag: Word, value: Word) -> Option<i64> {
        let found = self.values.node(bag).entries().find(|(member, _)| *member == value);
        found.map_or(Some(0), |(_, count)| self.values.number(count))
    }

    /// Whether one multiset includes another.
    pub(super) fn includes(&mut self, whole: &'r Code, part: &'r Code) -> Option<bool> {
        let bag = if let Code::Tokens(_) = whole { Word::NONE } else { self.eval(whole)? };
        let base = self.gather(part, 1)?;
        self.merge(base);
        let mut is_included = true;
        while is_included && self.scratch.members.len() > base {
            let (member, count) = self.scratch.members.pop()?;
            is_included = count
                <= match whole {
                    Code::Tokens(place) => self.count(*place, member)?,
                    _ => self.multiplicity(bag, member)?,
                };
        }
        self.scratch.members.truncate(base);
        Some(is_included)
    }
}
