//! Conditions and quantities over slots.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use net::{Binding, Expr, Op};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Effect, Rule, SlotId};

/// Parts are shared, so a condition is a graph. Constants never stand inside another form.
#[derive(Clone)]
pub(crate) enum Condition {
    Constant(bool),
    Shared(Arc<Form>),
}

/// What a condition that is not constant says of a state.
pub(crate) enum Form {
    /// A `max` of `u32::MAX` is no bound at all.
    Range {
        slot: SlotId,
        min: u32,
        max: u32,
    },
    /// The sum of `factor * tokens` over distinct slots is at most the bound.
    AtMost(Vec<(SlotId, i64)>, i64),
    All(Vec<Condition>),
    Any(Vec<Condition>),
    Not(Condition),
    Probe(Probe),
    /// One of these events is enabled. The condition says the same without looking at the moves.
    Enabled(std::ops::Range<usize>, Condition),
    /// No event has concession.
    Dead,
    /// An enabled event is a model error.
    Fails,
}

/// What only the plain evaluator can tell, from the values of some slots.
pub(crate) struct Probe {
    pub id: u64,
    pub slots: Vec<SlotId>,
    pub query: Query,
    /// Whether somebody asks if its expression fails, or would not mind.
    pub may_fail: bool,
}

/// What a [`Probe`] asks, of an expression or of a rule.
pub(crate) enum Query {
    IsTrue(Arc<Expr>, Binding),
    IsFault(Arc<Expr>, Binding),
    Concession(Arc<Rule>),
    Failure(Arc<Rule>),
    /// At least this many bindings give a marking.
    Firings(Arc<Rule>, usize),
}

/// A number that no other probe or rule has, under which its answers are cached.
pub(crate) fn fresh_id() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(0);
    NEXT.fetch_add(1, Relaxed)
}

impl From<Form> for Condition {
    fn from(form: Form) -> Condition {
        Condition::Shared(Arc::new(form))
    }
}

impl Condition {
    pub(crate) const TRUE: Condition = Condition::Constant(true);
    pub(crate) const FALSE: Condition = Condition::Constant(false);

    pub(crate) fn constant(&self) -> Option<bool> {
        if let Condition::Constant(truth) = self { Some(*truth) } else { None }
    }

    pub(crate) fn form(&self) -> Option<&Form> {
        if let Condition::Shared(form) = self { Some(form) } else { None }
    }

    pub(crate) fn range(slot: SlotId, min: u32, max: u32) -> Condition {
        match (min, max) {
            (0, u32::MAX) => Condition::TRUE,
            _ if min > max => Condition::FALSE,
            _ => Form::Range { slot, min, max }.into(),
        }
    }

    /// The ranges of the values that are not in `min..=max`.
    pub(crate) fn outside(min: u32, max: u32) -> impl Iterator<Item = (u32, u32)> {
        let below = min.checked_sub(1).map(|below| (0, below));
        below.into_iter().chain(max.checked_add(1).map(|above| (above, u32::MAX)))
    }

    /// The counter, if there is one, holds at least `count` tokens.
    pub(crate) fn at_least(slot: Option<SlotId>, count: i64) -> Condition {
        match (slot, u32::try_from(count)) {
            (Some(slot), Ok(count)) => Condition::range(slot, count, u32::MAX),
            // No state has so many, but a marking may.
            (Some(slot), Err(_)) if count > 0 => Form::AtMost(vec![(slot, -1)], -count).into(),
            _ => Condition::Constant(count <= 0),
        }
    }

    pub(crate) fn probe(slots: Vec<SlotId>, query: Query) -> Condition {
        Form::Probe(Probe { id: fresh_id(), slots, query, may_fail: true }).into()
    }

    /// A probe for an expression that only a limit of the tool can make fail.
    pub(crate) fn total_probe(slots: Vec<SlotId>, query: Query) -> Condition {
        Form::Probe(Probe { id: fresh_id(), slots, query, may_fail: false }).into()
    }

    pub(crate) fn not(&self) -> Condition {
        match (self, self.form()) {
            (Condition::Constant(truth), _) => Condition::Constant(!truth),
            (_, Some(Form::Not(inner))) => inner.clone(),
            (_, Some(Form::Range { slot, min: 0, max })) => {
                Condition::range(*slot, max + 1, u32::MAX)
            }
            (_, Some(Form::Range { slot, min, max: u32::MAX })) => {
                Condition::range(*slot, 0, min - 1)
            }
            _ => Form::Not(self.clone()).into(),
        }
    }

    pub(crate) fn all(parts: impl IntoIterator<Item = Condition>) -> Condition {
        Condition::join(parts, true)
    }

    pub(crate) fn any(parts: impl IntoIterator<Item = Condition>) -> Condition {
        Condition::join(parts, false)
    }

    fn join(parts: impl IntoIterator<Item = Condition>, is_all: bool) -> Condition {
        let mut kept = Vec::new();
        for part in parts {
            match (part.constant(), part.form(), is_all) {
                (Some(truth), ..) if truth == is_all => {}
                (Some(_), ..) => return part,
                (_, Some(Form::All(inner)), true) | (_, Some(Form::Any(inner)), false)
                    if inner.len() <= 64 =>
                {
                    kept.extend(inner.iter().cloned());
                }
                _ => kept.push(part),
            }
        }
        match kept.len() {
            0 | 1 => kept.pop().unwrap_or(Condition::Constant(is_all)),
            _ if is_all => Form::All(kept).into(),
            _ => Form::Any(kept).into(),
        }
    }

    /// The slots that it reads; nothing if it may read any.
    pub(crate) fn support(&self) -> Option<Vec<SlotId>> {
        self.slots(false)
    }

    /// The same, where [`Form::Enabled`] counts as what it is written out to.
    pub(crate) fn written_support(&self) -> Option<Vec<SlotId>> {
        self.slots(true)
    }

    fn slots(&self, is_written_out: bool) -> Option<Vec<SlotId>> {
        let mut slots = Vec::new();
        let mut pending = vec![self];
        let mut seen = FxHashSet::default();
        while let Some(next) = pending.pop() {
            match next.form().filter(|form| seen.insert(std::ptr::from_ref(*form))) {
                None => {}
                Some(Form::Range { slot, .. }) => slots.push(*slot),
                Some(Form::AtMost(terms, _)) => slots.extend(terms.iter().map(|term| term.0)),
                Some(Form::All(parts) | Form::Any(parts)) => pending.extend(parts),
                Some(Form::Not(inner)) => pending.push(inner),
                Some(Form::Probe(probe)) => slots.extend(&probe.slots),
                Some(Form::Enabled(_, inner)) if is_written_out => pending.push(inner),
                Some(Form::Enabled(..) | Form::Dead | Form::Fails) => return None,
            }
        }
        slots.sort();
        slots.dedup();
        Some(slots)
    }

    /// Copies of `effects` with tighter bounds, which together apply exactly where this condition
    /// has the value `truth`. Nothing if that takes more than `limit` of them, or cannot be done.
    pub(crate) fn narrow(
        &self,
        truth: bool,
        effects: &[Effect],
        limit: usize,
    ) -> Option<Vec<Vec<Effect>>> {
        let cases = match (self.form(), truth) {
            (None, _) if self.constant() == Some(truth) => vec![effects.to_vec()],
            (None, _) => Vec::new(),
            (Some(Form::Not(inner)), _) => return inner.narrow(!truth, effects, limit),
            (Some(&Form::Range { slot, min, max }), true) => {
                Vec::from_iter(tighten(effects, slot, min, max))
            }
            (Some(&Form::Range { slot, min, max }), false) => Condition::outside(min, max)
                .filter_map(|(min, max)| tighten(effects, slot, min, max))
                .collect(),
            (Some(Form::All(parts)), true) | (Some(Form::Any(parts)), false)
                if parts.len() <= 256 =>
            {
                parts.iter().try_fold(vec![effects.to_vec()], |cases, part| {
                    let cases = cases
                        .iter()
                        .map(|case| part.narrow(truth, case, limit))
                        .collect::<Option<Vec<_>>>()?
                        .concat();
                    (cases.len() <= limit).then_some(cases)
                })?
            }
            (Some(Form::All(parts) | Form::Any(parts)), _) if parts.len() <= limit => {
                let share = limit / parts.len();
                parts
                    .iter()
                    .map(|part| part.narrow(truth, effects, share))
                    .collect::<Option<Vec<_>>>()?
                    .concat()
            }
            _ => return None,
        };
        (cases.len() <= limit).then_some(cases)
    }
}

/// The effects with `slot` also confined to `min..=max`; nothing if no value is left.
fn tighten(effects: &[Effect], slot: SlotId, min: u32, max: u32) -> Option<Vec<Effect>> {
    let mut effects = effects.to_vec();
    let at = effects.binary_search_by_key(&slot, |effect| effect.slot).unwrap_or_else(|at| {
        effects.insert(at, Effect { slot, min, max, delta: 0 });
        at
    });
    let effect = &mut effects[at];
    effect.min = effect.min.max(min);
    effect.max = effect.max.min(max);
    (effect.min <= effect.max).then_some(effects)
}

/// An integer that depends on the marking.
#[derive(Clone)]
pub(crate) enum Quantity {
    Sum(Sum),
    Opaque { id: u64, slots: Vec<SlotId>, expr: Arc<Expr>, env: Binding },
}

/// A constant, plus multiples of the tokens in slots, plus amounts that count where a condition holds.
#[derive(Clone, Default)]
pub(crate) struct Sum {
    pub constant: i64,
    pub tokens: Vec<Tokens>,
    pub indicators: Vec<(Condition, i64)>,
}

/// A term of a [`Sum`]: `factor` times the number of tokens in a slot.
#[derive(Clone, Copy)]
pub(crate) struct Tokens {
    pub slot: SlotId,
    pub factor: i64,
    /// Whether the slot's value is its number of tokens.
    pub is_counter: bool,
}

impl Sum {
    /// The most that the value could be in size, with 2^32 tokens in each slot.
    pub(crate) fn reach(&self) -> i128 {
        let tokens = self.tokens.iter().map(|term| i128::from(term.factor).abs() << 32);
        let amounts = self.indicators.iter().map(|(_, amount)| i128::from(*amount).abs());
        tokens.chain(amounts).sum::<i128>() + i128::from(self.constant).abs()
    }

    /// The sum itself, if no marking can make it or its negation overflow.
    pub(crate) fn checked(self) -> Option<Sum> {
        (self.reach() < 1 << 61).then_some(self)
    }

    /// Nothing if a term is missing, or the result might overflow.
    pub(crate) fn total(terms: impl IntoIterator<Item = Option<Sum>>) -> Option<Sum> {
        let mut total = Sum::default();
        let mut reach = 0;
        for term in terms {
            let term = term?;
            reach = Some(reach + term.reach()).filter(|reach| *reach < 1 << 61)?;
            total.constant += term.constant;
            total.tokens.extend(term.tokens);
            total.indicators.extend(term.indicators);
        }
        Some(total)
    }

    pub(crate) fn times(mut self, factor: i64) -> Option<Sum> {
        let factors = self.tokens.iter_mut().map(|term| &mut term.factor);
        for number in factors
            .chain(self.indicators.iter_mut().map(|term| &mut term.1))
            .chain([&mut self.constant])
        {
            *number = number.checked_mul(factor)?;
        }
        self.checked()
    }

    /// One term for each slot that counts.
    pub(crate) fn merged_tokens(&self) -> Vec<Tokens> {
        let mut tokens = self.tokens.clone();
        tokens.sort_by_key(|term| term.slot);
        tokens.dedup_by(|later, kept| {
            if later.slot == kept.slot {
                kept.factor += later.factor;
            }
            later.slot == kept.slot
        });
        tokens.retain(|term| term.factor != 0);
        tokens
    }

    pub(crate) fn at_most(&self, bound: i64) -> Condition {
        let mut expansion = Expansion {
            tokens: self.merged_tokens(),
            known: FxHashMap::default(),
            spread: vec![(0, 0)],
        };
        for (_, amount) in &self.indicators {
            let (low, high) = expansion.spread[expansion.spread.len() - 1];
            expansion.spread.push((low + amount.min(&0), high + amount.max(&0)));
        }
        expansion.at_most(&self.indicators, bound.clamp(-(1 << 62), 1 << 62) - self.constant)
    }

    pub(crate) fn at_least(&self, bound: i64) -> Condition {
        self.at_most(bound.saturating_sub(1)).not()
    }
}

/// Splits on one indicator after the other, sharing the cases that leave the same bound.
struct Expansion {
    tokens: Vec<Tokens>,
    known: FxHashMap<(usize, i64), Condition>,
    /// The least and the most that the first so many indicators can add up to.
    spread: Vec<(i64, i64)>,
}

impl Expansion {
    fn at_most(&mut self, indicators: &[(Condition, i64)], bound: i64) -> Condition {
        let (low, high) = self.spread[indicators.len()];
        if self.tokens.is_empty() && (bound >= high || bound < low) {
            return Condition::Constant(bound >= high);
        }
        if let Some(known) = self.known.get(&(indicators.len(), bound)) {
            return known.clone();
        }
        let condition = match indicators.split_last() {
            None => self.linear(bound),
            Some(((holds, amount), rest)) => {
                let with = self.at_most(rest, bound - amount);
                let without = self.at_most(rest, bound);
                Condition::any([
                    Condition::all([holds.clone(), with]),
                    Condition::all([holds.not(), without]),
                ])
            }
        };
        self.known.insert((indicators.len(), bound), condition.clone());
        condition
    }

    fn linear(&self, bound: i64) -> Condition {
        let all = |test: fn(&Tokens) -> bool| self.tokens.iter().all(test);
        match self.tokens[..] {
            _ if bound < 0 && all(|term| term.factor > 0) => Condition::FALSE,
            _ if bound >= 0 && all(|term| term.factor < 0) => Condition::TRUE,
            [Tokens { slot, factor: factor @ 1.., is_counter: true }] => {
                Condition::at_least(Some(slot), bound / factor + 1).not()
            }
            [Tokens { slot, factor, is_counter: true }] => {
                Condition::at_least(Some(slot), -bound.div_euclid(-factor))
            }
            _ if bound == 0
                && self.tokens.len() <= 64
                && all(|term| term.is_counter && term.factor > 0) =>
            {
                Condition::all(self.tokens.iter().map(|term| Condition::range(term.slot, 0, 0)))
            }
            _ => Form::AtMost(
                self.tokens.iter().map(|term| (term.slot, term.factor)).collect(),
                bound,
            )
            .into(),
        }
    }
}

impl Quantity {
    /// False where the quantity cannot be evaluated.
    pub(crate) fn at_least(&self, bound: i64) -> Condition {
        match self {
            Quantity::Sum(sum) => sum.at_least(bound),
            Quantity::Opaque { slots, expr, env, .. } => {
                let comparison = Expr::clone(expr).compared(Op::GreaterOrEqual, bound);
                Condition::probe(slots.clone(), Query::IsTrue(Arc::new(comparison), env.clone()))
            }
        }
    }
}
