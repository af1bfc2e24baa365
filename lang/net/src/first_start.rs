//! The search for the first initial marking.
//!
//! Choices are made one by one, in a marking that lacks the cells that are still open. Reading such a
//! cell fails, so a condition that is false there is false however they are filled, and the search
//! turns back at once. A condition that reads a place whole waits until that place is settled.

use rustc_hash::FxHashMap;

use crate::{
    Binding, Choice, Evaluator, Expr, ExprKind, Fault, Fold, Interrupt, Marking, Multiset, Net, Op,
    Origin, PlaceId, Value, state,
};

struct Search<'a> {
    net: &'a Net,
    interrupt: Interrupt<'a>,
    origin: Origin,
    /// For each choice its place, and the tokens that each option adds there.
    choices: Vec<(PlaceId, Vec<Multiset>)>,
    /// Each with the number of choices that must be made before it is tested.
    conditions: Vec<(&'a Expr, usize)>,
    marking: Marking,
}

impl Net {
    /// The first way to make the choices that meets the conditions, if there is one.
    pub(crate) fn first_start(
        &self,
        choices: &[Choice],
        conditions: &[Expr],
        origin: Origin,
        interrupt: Interrupt,
    ) -> Result<Option<Marking>, Fault> {
        let one = |token| Multiset::repeat(token, 1);
        let mut marking = self.initial_marking();
        let mut open = Vec::new();
        for choice in choices {
            open.push(match choice {
                Choice::Cell { place, indexes, values } => {
                    let cell = |value: &Value| one(Value::cell(indexes, value.clone()));
                    let held = state::cell(&marking[*place], indexes).map(cell);
                    marking[*place] =
                        marking[*place].minus(&held.map_err(|kind| Fault::new(kind, origin))?);
                    (*place, Vec::from_iter(values.iter().map(cell)))
                }
                Choice::Member { place, token } => {
                    marking[*place] = Multiset::EMPTY;
                    (*place, vec![Multiset::EMPTY, one(token.clone())])
                }
            });
        }
        // The order in which a transition's variables get their values.
        open.sort_by_key(|(_, options)| options.len());
        let ready = |condition| {
            let whole = self.read_whole(condition);
            open.iter().rposition(|(place, _)| whole.contains(place)).map_or(0, |last| last + 1)
        };
        let conditions = conditions.iter().map(|condition| (condition, ready(condition))).collect();
        let mut search =
            Search { net: self, interrupt, origin, choices: open, conditions, marking };
        // Testing at every choice is far dearer than once, and the first options mostly do.
        let is_found = search.extend(0, false)? || search.extend(0, true)?;
        Evaluator::new(self, &search.marking, interrupt).poll(origin)?;
        Ok(is_found.then_some(search.marking))
    }

    /// The places that an expression, or a function that it calls, reads other than by their cells.
    fn read_whole(&self, expr: &Expr) -> Vec<PlaceId> {
        let called = self.reads(expr).functions;
        let rules = called.iter().flat_map(|function| &self.functions[*function].rules);
        let bodies = rules.flat_map(|rule| rule.guard.iter().chain([&rule.body]));
        let mut mentions = FxHashMap::<PlaceId, i64>::default();
        for body in std::iter::once(expr).chain(bodies) {
            body.walk(&mut |part| match &part.kind {
                ExprKind::Tokens(place) => *mentions.entry(*place).or_default() += 1,
                ExprKind::Apply(Op::Cell, operands)
                    if let ExprKind::Tokens(place) = operands[0].kind =>
                {
                    *mentions.entry(place).or_default() -= 1;
                }
                _ => {}
            });
        }
        mentions.into_iter().filter(|(_, others)| *others > 0).map(|(place, _)| place).collect()
    }
}

impl Search<'_> {
    /// Makes the choices from the one at `made` on, or leaves the marking as it was and says so.
    /// Unless it `may_turn_back`, it tries only the first option of each.
    fn extend(&mut self, made: usize, may_turn_back: bool) -> Result<bool, Fault> {
        let mut evaluator = Evaluator::new(self.net, &self.marking, self.interrupt);
        evaluator.poll(self.origin)?;
        let mut ready = self.conditions.iter().filter(|(_, from)| *from <= made);
        let Some((place, options)) = self.choices.get(made) else {
            let truths = Vec::from_iter(
                ready.map(|(condition, _)| evaluator.truth(condition, &mut Binding::default())),
            );
            if truths.contains(&Ok(false)) {
                return Ok(false);
            }
            return truths.into_iter().find(Result::is_err).unwrap_or(Ok(true));
        };
        if may_turn_back
            && ready.any(|(condition, _)| {
                is_refuted(&mut evaluator, condition, &mut Binding::default())
            })
        {
            return Ok(false);
        }
        let place = *place;
        let before = self.marking[place].clone();
        let capacity = self.net.places[place].capacity.unwrap_or(i64::MAX);
        for option in 0..if may_turn_back { options.len() } else { options.len().min(1) } {
            let Some(tokens) = before.plus(&self.choices[made].1[option]) else { continue };
            let has_room = tokens.size() <= capacity;
            self.marking[place] = tokens;
            if has_room && self.extend(made + 1, may_turn_back)? {
                return Ok(true);
            }
        }
        self.marking[place] = before;
        Ok(false)
    }
}

/// Whether some conjunct, or some case of a `forall`, is false. Others may fail.
fn is_refuted(evaluator: &mut Evaluator, condition: &Expr, env: &mut Binding) -> bool {
    match &condition.kind {
        ExprKind::And(all) => all.iter().any(|conjunct| is_refuted(evaluator, conjunct, env)),
        ExprKind::Fold { fold: Fold::Forall, pattern, domain, body } => {
            let Ok(items) = evaluator.items(domain, env) else { return false };
            for (item, _) in items {
                if evaluator.is_interrupted() {
                    break;
                }
                if evaluator.matches(pattern, &item, env) == Ok(true)
                    && is_refuted(evaluator, body, env)
                {
                    return true;
                }
            }
            false
        }
        _ => evaluator.truth(condition, env) == Ok(false),
    }
}
