//! Backward coverability, pruned by the state equation (Abdulla; Blondin, Finkel, Haase and Haddad).
//!
//! It keeps the least *needs*: numbers of tokens without which the target cannot be reached. Whatever
//! asks for the absence of tokens is ignored, which only allows more. So if the initial marking meets
//! no need, the target is unreachable; if it meets one, that suggests a run, which is then tried.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use budget::Stop;

use crate::engines::equation::{Equation, HIGHEST_CEILING, MOST_PARTS, Solver};
use crate::lower::{Condition, EventId, Form, Moves, SlotId, Stepper};
use crate::trace::Path;

const MOST_FIRST_NEEDS: usize = 500;

/// Ascending slots, each with the least tokens, above zero.
type Need = Vec<(SlotId, i64)>;

/// What one backward search came to.
pub(super) enum Ending {
    Unreachable,
    Reached(Path),
    /// The run that was suggested is none, so more work will not help.
    Misled,
    Unfinished,
}

struct Entry {
    need: Need,
    /// A bit for each group of its slots.
    summary: u64,
    /// The event that leads from here to another entry.
    onwards: Option<(EventId, usize)>,
}

/// A backward search from one target.
pub(super) struct Search<'s> {
    pub equation: &'s Equation,
    pub stepper: &'s mut Stepper,
    pub target: &'s Condition,
}

fn most_of_each(terms: impl IntoIterator<Item = (SlotId, i64)>) -> Need {
    let mut need = BTreeMap::new();
    for (slot, tokens) in terms.into_iter().filter(|(_, tokens)| *tokens > 0) {
        need.entry(slot).and_modify(|known| *known = tokens.max(*known)).or_insert(tokens);
    }
    need.into_iter().collect()
}

fn tokens(need: &Need, slot: SlotId) -> i64 {
    need.binary_search_by_key(&slot, |(own, _)| *own).map_or(0, |at| need[at].1)
}

impl Entry {
    fn new(need: Need, onwards: Option<(EventId, usize)>) -> Entry {
        Entry {
            summary: need.iter().fold(0, |all, (slot, _)| all | 1 << (slot.index() % 64)),
            need,
            onwards,
        }
    }

    fn asks_no_more_than(&self, other: &Entry) -> bool {
        self.summary & !other.summary == 0
            && self.need.iter().all(|(slot, own)| *own <= tokens(&other.need, *slot))
    }
}

/// The ways for a weighted sum to reach `least`. Nothing if they are too many.
fn shares(terms: &[(SlotId, i64)], least: i64) -> Option<Vec<Need>> {
    if least <= 0 {
        return Some(vec![Need::new()]);
    }
    let Some((&(slot, factor), rest)) = terms.split_first() else {
        return Some(Vec::new());
    };
    let enough = (least - 1) / factor + 1;
    let mut all = Vec::new();
    for own in if rest.is_empty() { enough } else { 0 }..=enough {
        all.extend(
            shares(rest, least - own * factor)?
                .into_iter()
                .map(|need| most_of_each(need.into_iter().chain([(slot, own)]))),
        );
        if all.len() > MOST_FIRST_NEEDS {
            return None;
        }
    }
    Some(all)
}

impl Search<'_> {
    /// Every marking in which the condition has the value `truth` meets one of these.
    fn needs(&self, condition: &Condition, truth: bool, parts_left: &mut u32) -> Vec<Need> {
        let anything = || vec![Need::new()];
        let at_least = |terms: Vec<(SlotId, i64)>, least| {
            let rising = Vec::from_iter(terms.iter().copied().filter(|(_, factor)| *factor > 0));
            let is_usable = rising.len() <= MOST_FIRST_NEEDS
                && terms.iter().all(|(slot, _)| self.equation.is_linear[*slot]);
            if is_usable { shares(&rising, least).unwrap_or_else(anything) } else { anything() }
        };
        *parts_left = parts_left.saturating_sub(1);
        match (condition.form(), truth) {
            _ if *parts_left == 0 => anything(),
            (None, _) if condition.constant() != Some(truth) => Vec::new(),
            (Some(&Form::Range { slot, min, .. }), true) => at_least(vec![(slot, 1)], min.into()),
            (Some(&Form::Range { slot, min: 0, max }), false) => {
                at_least(vec![(slot, 1)], i64::from(max) + 1)
            }
            (Some(Form::AtMost(terms, bound)), true) => at_least(
                terms.iter().map(|(slot, factor)| (*slot, -factor)).collect(),
                bound.saturating_neg(),
            ),
            (Some(Form::AtMost(terms, bound)), false) => {
                at_least(terms.clone(), bound.saturating_add(1))
            }
            (Some(Form::Not(inner)), _) => self.needs(inner, !truth, parts_left),
            (Some(Form::Enabled(_, written_out)), _) => self.needs(written_out, truth, parts_left),
            (Some(Form::All(parts)), true) | (Some(Form::Any(parts)), false) => {
                parts.iter().fold(anything(), |known, part| {
                    let more = self.needs(part, truth, parts_left);
                    if known.len() * more.len() > MOST_FIRST_NEEDS {
                        return known;
                    }
                    known
                        .iter()
                        .flat_map(|a| {
                            more.iter().map(move |b| most_of_each(a.iter().chain(b).copied()))
                        })
                        .collect()
                })
            }
            (Some(Form::All(parts) | Form::Any(parts)), _) => {
                let all = Vec::from_iter(
                    parts.iter().flat_map(|part| self.needs(part, truth, parts_left)),
                );
                if all.len() > MOST_FIRST_NEEDS { anything() } else { all }
            }
            _ => anything(),
        }
    }

    /// What is needed before each event that helps to meet a need.
    fn earlier(&self, need: &Need) -> Vec<(EventId, Need)> {
        let events = self.stepper.interpreter.lowered.events.iter_enumerated();
        let helpful = events.filter(|(_, event)| {
            event.effects.iter().any(|effect| effect.delta > 0 && tokens(need, effect.slot) > 0)
        });
        let before = helpful.map(|(id, event)| {
            let own = event.effects.iter().filter(|effect| self.equation.is_linear[effect.slot]);
            let touched = own.map(|effect| {
                (
                    effect.slot,
                    (tokens(need, effect.slot) - i64::from(effect.delta)).max(effect.min.into()),
                )
            });
            let others = need
                .iter()
                .copied()
                .filter(|(slot, _)| event.effects.iter().all(|effect| effect.slot != *slot));
            (id, most_of_each(touched.chain(others)))
        });
        before.collect()
    }

    /// Looks at no more than `most` needs, the smallest first.
    pub(super) fn run(&mut self, solver: &mut Solver, most: usize) -> Result<Ending, Stop> {
        let mut entries = Vec::<Entry>::new();
        let mut least = Vec::<usize>::new();
        let size =
            |need: &Need| need.iter().fold(0i64, |sum, (_, tokens)| sum.saturating_add(*tokens));
        let first = self.needs(self.target, true, &mut { MOST_PARTS }).into_iter();
        let mut pending =
            BinaryHeap::from_iter(first.map(|need| Reverse((size(&need), need, None))));
        while let Some(Reverse((_, need, onwards))) = pending.pop() {
            self.stepper.interpreter.budget.poll()?;
            let entry = Entry::new(need, onwards);
            if least.iter().any(|known| entries[*known].asks_no_more_than(&entry)) {
                continue;
            }
            let initial = &self.equation.initial;
            if entry.need.iter().all(|(slot, tokens)| i64::from(initial[*slot]) >= *tokens) {
                let steps = std::iter::successors(onwards, |(_, next)| entries[*next].onwards);
                return self.try_run(steps.map(|(event, _)| event));
            }
            if entries.len() >= most || size(&entry.need) > HIGHEST_CEILING {
                return Ok(Ending::Unfinished);
            }
            // A need that no reachable marking meets stays, since it spares the solver all that ask more.
            let constraints = entry.need.iter().map(|(slot, tokens)| (vec![(*slot, -1)], -tokens));
            if !solver.excludes(&Vec::from_iter(constraints))? {
                let earlier = self.earlier(&entry.need).into_iter();
                pending.extend(earlier.map(|(event, need)| {
                    Reverse((size(&need), need, Some((event, entries.len()))))
                }));
            }
            least.retain(|known| !entry.asks_no_more_than(&entries[*known]));
            least.push(entries.len());
            entries.push(entry);
        }
        Ok(Ending::Unreachable)
    }

    fn try_run(&mut self, events: impl Iterator<Item = EventId>) -> Result<Ending, Stop> {
        let mut state = self.equation.initial.clone();
        let mut moves = Moves::default();
        let mut path = Path::default();
        self.stepper.moves(&state, &mut moves)?;
        for event in events {
            let Some((_, changes)) = moves.iter().find(|(own, _)| *own == event) else {
                return Ok(Ending::Misled);
            };
            for (slot, value) in changes.iter() {
                state[*slot] = *value;
            }
            path.hops.push(self.stepper.describe(event, &state));
            self.stepper.moves(&state, &mut moves)?;
        }
        let is_reached = self.stepper.interpreter.holds(self.target, &state, &moves)?;
        Ok(if is_reached {
            Ending::Reached(Path { shortest: path.hops.is_empty(), ..path })
        } else {
            Ending::Misled
        })
    }
}
