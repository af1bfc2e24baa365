//! Runs code: variables, control, calls and patterns.

use net::{Callee, Fold, Shape};

use super::Run;
use super::code::{Case, Code, Loop, Template};
use crate::lower::interned::{Head, Word};

/// All lie well below the limits of the plain evaluator.
const MOST_CALLS: u32 = 900;
const DEEPEST_VALUE: u16 = 5_000;
const HEAVIEST_VALUE: u16 = 60_000;

impl<'r> Run<'r> {
    #[inline]
    pub(super) fn eval(&mut self, code: &'r Code) -> Option<Word> {
        match code {
            Code::Const(word) => Some(*word),
            Code::Var(var) => {
                Some(self.scratch.locals[self.frame + var]).filter(|word| *word != Word::NONE)
            }
            _ => self.compute(code),
        }
    }

    #[inline]
    pub(super) fn truth(&mut self, code: &'r Code) -> Option<bool> {
        Some(self.eval(code)? == Word::TRUE)
    }

    #[inline]
    pub(super) fn number(&mut self, code: &'r Code) -> Option<i64> {
        let word = self.eval(code)?;
        self.values.number(word)
    }

    fn compute(&mut self, code: &'r Code) -> Option<Word> {
        match code {
            Code::Const(_) | Code::Var(_) => self.eval(code),
            Code::Apply(op, operands) => self.apply(*op, operands, code),
            Code::Build(Head::SET, _) => self.collect(Head::SET, code),
            Code::Build(head, items) => {
                let base = self.push_all(items)?;
                self.build(*head, base)
            }
            Code::Call(callee, arguments) => {
                let base = self.push_all(arguments)?;
                self.call(*callee, base)
            }
            Code::Repeat(callee, parts) => {
                let times = u64::try_from(self.number(&parts[0])?).ok()?;
                let first = self.eval(&parts[1])?;
                (0..times).try_fold(first, |value, _| self.call_with(*callee, value))
            }
            Code::Until(settles, operands) => {
                for operand in operands {
                    if self.truth(operand)? == *settles {
                        return Some(Word::bool(*settles));
                    }
                }
                Some(Word::bool(!settles))
            }
            Code::If(_) | Code::Match(..) => {
                let branch = self.branch(code)?;
                self.eval(branch)
            }
            Code::Fold(Fold::Forall, cases) => {
                self.exists(cases, false).map(|found| Word::bool(!found))
            }
            Code::Fold(Fold::Exists, cases) => self.exists(cases, true).map(Word::bool),
            Code::Fold(Fold::Sum, terms) => self.sum(terms),
            Code::Fold(Fold::Concat, _) => self.collect(Head::LIST, code),
            Code::Fold(Fold::Union, _) | Code::Tokens(_) => self.collect(Head::BAG, code),
            Code::Fired(fixed) if self.is_after => {
                let mut agrees = true;
                for (var, value) in fixed {
                    agrees &= self.eval(value)? == self.scratch.locals[*var];
                }
                Some(Word::bool(agrees))
            }
            Code::Before(inner) if self.is_after => {
                self.is_after = false;
                let value = self.eval(inner);
                self.is_after = true;
                value
            }
            Code::Fired(_) | Code::Before(_) | Code::Unknown => None,
        }
    }

    /// The branch that an `if` or a `match` takes.
    pub(super) fn branch(&mut self, code: &'r Code) -> Option<&'r Code> {
        match code {
            Code::If(parts) => Some(&parts[if self.truth(&parts[0])? { 1 } else { 2 }]),
            Code::Match(subject, cases) => {
                let base = self.push_all(std::slice::from_ref(subject))?;
                let body = self.first_case(cases, base)?;
                self.scratch.operands.truncate(base);
                body
            }
            _ => None,
        }
    }

    /// Puts the values on the operand stack, and says where they begin.
    #[inline]
    pub(super) fn push_all(&mut self, codes: &'r [Code]) -> Option<usize> {
        let base = self.scratch.operands.len();
        for code in codes {
            let value = self.eval(code)?;
            self.scratch.operands.push(value);
        }
        Some(base)
    }

    /// Makes a value of the operands from `base` on, and takes them off the stack.
    pub(super) fn build(&mut self, head: Head, base: usize) -> Option<Word> {
        let word =
            self.values.intern(head, &self.scratch.operands[base..], &mut self.scratch.recent)?;
        self.scratch.operands.truncate(base);
        let node = self.values.node(word);
        (head == Head::BAG || (node.depth <= DEEPEST_VALUE && node.weight <= HEAVIEST_VALUE))
            .then_some(word)
    }

    /// Makes a value of some items.
    #[inline]
    pub(super) fn make(
        &mut self,
        head: Head,
        items: impl IntoIterator<Item = Word>,
    ) -> Option<Word> {
        let base = self.scratch.operands.len();
        self.scratch.operands.extend(items);
        self.build(head, base)
    }

    #[inline]
    pub(super) fn spend(&mut self) -> Option<()> {
        self.fuel = self.fuel.checked_sub(1)?;
        Some(())
    }

    pub(super) fn call_with(&mut self, callee: Callee, argument: Word) -> Option<Word> {
        self.scratch.operands.push(argument);
        self.call(callee, self.scratch.operands.len() - 1)
    }

    fn call(&mut self, callee: Callee, base: usize) -> Option<Word> {
        let (body, outer) = self.enter(callee, base)?;
        let value = match (body, callee) {
            (Some(body), _) => {
                self.scratch.operands.truncate(base);
                self.eval(body)
            }
            (None, Callee::Constructor(id)) => self.build(Head::of(Shape::Constructor(id)), base),
            (None, Callee::Function(_)) => None,
        };
        self.leave(outer);
        value
    }

    /// Opens a frame for a call on the operands from `base` on. Gives the body of the rule that
    /// applies, if any does, and the frame to go back to.
    pub(super) fn enter(
        &mut self,
        callee: Callee,
        base: usize,
    ) -> Option<(Option<&'r Code>, usize)> {
        self.spend()?;
        self.calls =
            Some(self.calls + 1).filter(|calls| *calls <= MOST_CALLS && !net::stack::is_spent())?;
        let routine = self.routine(callee)?;
        let outer = std::mem::replace(&mut self.frame, self.scratch.locals.len());
        self.scratch.locals.resize(self.frame + routine.width, Word::NONE);
        Some((self.first_case(&routine.cases, base)?, outer))
    }

    pub(super) fn leave(&mut self, outer: usize) {
        self.scratch.locals.truncate(self.frame);
        self.frame = outer;
        self.calls -= 1;
    }

    /// The body of the first case that fits the operands from `base` on, if any does.
    fn first_case(&mut self, cases: &'r [Case], base: usize) -> Option<Option<&'r Code>> {
        'cases: for case in cases {
            for (template, at) in case.patterns.iter().zip(base..) {
                if !self.fits(template, *self.scratch.operands.get(at)?)? {
                    continue 'cases;
                }
            }
            if case.guard.as_ref().map_or(Some(true), |guard| self.truth(guard))? {
                return Some(Some(&case.body));
            }
        }
        Some(None)
    }

    /// Matches a value, and gives the template's variables their parts of it.
    #[inline]
    pub(super) fn fits(&mut self, template: &Template, word: Word) -> Option<bool> {
        match template {
            Template::Any => Some(true),
            Template::Bind(var) => {
                self.scratch.locals[self.frame + var] = word;
                Some(true)
            }
            Template::Same(var) => Some(self.scratch.locals[self.frame + var] == word),
            Template::Const(constant) => Some(*constant == word),
            _ => self.fits_in_parts(template, word),
        }
    }

    fn fits_in_parts(&mut self, template: &Template, word: Word) -> Option<bool> {
        let node = self.values.node(word);
        Some(match template {
            Template::Compound(head, parts) => {
                node.head == *head
                    && node.len() == parts.len()
                    && self.all_fit(parts, node.items())?
            }
            Template::Cons(parts) => {
                let Some(first) = node.get(0) else { return Some(false) };
                if !self.fits(&parts[0], first)? {
                    return Some(false);
                }
                matches!(parts[1], Template::Any) || {
                    let rest = self.make(Head::LIST, node.items().skip(1))?;
                    self.fits(&parts[1], rest)?
                }
            }
            Template::Within(set, inner) => {
                self.is_member(*set, word)? && self.fits(inner, word)?
            }
            Template::Alternatives(all) => {
                for one in all {
                    if self.fits(one, word)? {
                        return Some(true);
                    }
                }
                false
            }
            _ => self.fits(template, word)?,
        })
    }

    /// Matches as many words as there are templates, or the other way round.
    #[inline]
    pub(super) fn all_fit(
        &mut self,
        templates: &[Template],
        words: impl Iterator<Item = Word>,
    ) -> Option<bool> {
        for (template, word) in templates.iter().zip(words) {
            if !self.fits(template, word)? {
                return Some(false);
            }
        }
        Some(true)
    }

    /// Whether the body has the wanted value for some item.
    fn exists(&mut self, cases: &'r Loop, wanted: bool) -> Option<bool> {
        self.find(&cases.source, &cases.template, &mut |this, _, _| {
            Some(this.truth(&cases.body)? == wanted)
        })
    }

    fn sum(&mut self, terms: &'r Loop) -> Option<Word> {
        let mut sum = 0i64;
        self.find(&terms.source, &terms.template, &mut |this, _, count| {
            sum = sum.checked_add(this.number(&terms.body)?.checked_mul(count)?)?;
            Some(false)
        })?;
        self.int(sum)
    }

    #[inline]
    pub(super) fn int(&mut self, number: i64) -> Option<Word> {
        self.values.int(number, &mut self.scratch.recent)
    }
}
