//! Finds enabled bindings one at a time, among many tokens.
//!
//! A transition has a plan for each of a few input arcs to begin with, and the one whose place has
//! the fewest colours is used. Every test comes as soon as its variables have values.

use std::ops::ControlFlow;
use std::sync::Arc;

use index_vec::IndexVec;
use net::{
    Binding, Colours, Evaluator, Expr, ExprKind, Net, Op, Pattern, PlaceId, Transition, Value,
    VarId,
};

use super::tokens::Tokens;

const MOST_PLANS: usize = 4;

enum Step<'n> {
    /// Some token fits, which gives values to the `fresh` variables. `key` is one of its components.
    Match {
        place: PlaceId,
        pattern: Pattern,
        fresh: Vec<VarId>,
        key: Option<(usize, &'n Expr)>,
    },
    Has(PlaceId, &'n Expr),
    Test(&'n Expr),
    Assign(VarId, &'n Expr),
    Range(VarId, Arc<[Value]>),
}

/// The plans of one transition, each with the place that it begins with.
pub(super) struct Join<'n> {
    transition: &'n Transition,
    plans: Vec<(Option<PlaceId>, Vec<Step<'n>>)>,
}

/// A token that an arc is sure to need.
fn needed(tokens: &Expr) -> Option<&Expr> {
    match &tokens.kind {
        ExprKind::Apply(Op::Single, token) => Some(&token[0]),
        ExprKind::Apply(Op::Scale, operands)
            if matches!(operands[0].kind, ExprKind::Const(Value::Int(1..))) =>
        {
            needed(&operands[1])
        }
        _ => None,
    }
}

/// Visits the tokens of an arc. False if they cannot be evaluated.
pub(super) fn each_token(
    evaluator: &mut Evaluator,
    tokens: &Expr,
    env: &mut Binding,
    mut visit: impl FnMut(Value, i64),
) -> bool {
    if let ExprKind::Apply(Op::Single, token) = &tokens.kind {
        return evaluator.eval(&token[0], env).map(|token| visit(token, 1)).is_ok();
    }
    let Ok(tokens) = evaluator.tokens(tokens, env) else { return false };
    for (token, count) in tokens.iter() {
        visit(token.clone(), count);
    }
    true
}

impl<'n> Join<'n> {
    /// Has `places` keep the indexes that it needs. Nothing if a variable has too many values to try.
    pub(super) fn new(
        net: &'n Net,
        transition: &'n Transition,
        evaluator: &mut Evaluator,
        places: &mut IndexVec<PlaceId, Tokens>,
    ) -> Option<Join<'n>> {
        let arcs = transition.arcs.iter().filter(|arc| arc.kind.is_input());
        let inputs = Vec::from_iter(arcs.filter_map(|arc| Some((arc.place, needed(&arc.tokens)?))));
        let binding =
            (0..inputs.len()).filter(|at| !net.pattern_of(inputs[*at].1).variables().is_empty());
        let mut firsts = Vec::from_iter(binding.take(MOST_PLANS).map(Some));
        if firsts.is_empty() {
            firsts.push(None);
        }
        let mut plans = Vec::new();
        for first in firsts {
            let steps =
                plan(net, transition, inputs.clone(), first.map(|at| inputs[at]), evaluator)?;
            for step in &steps {
                if let Step::Match { place, key: Some((component, _)), .. } = step {
                    places[*place].index(*component);
                }
            }
            plans.push((first.map(|at| inputs[at].0), steps));
        }
        Some(Join { transition, plans })
    }
}

fn plan<'n>(
    net: &'n Net,
    transition: &'n Transition,
    mut inputs: Vec<(PlaceId, &'n Expr)>,
    mut first: Option<(PlaceId, &'n Expr)>,
    evaluator: &mut Evaluator,
) -> Option<Vec<Step<'n>>> {
    let mut free = Vec::from_iter(transition.variables.indices());
    let mut guard = Vec::from_iter(&transition.guard);
    let mut steps = Vec::new();
    loop {
        let is_closed = |expr: &Expr| {
            expr.variables(transition.variables.len()).iter().all(|var| !free.contains(var))
        };
        steps.extend(guard.extract_if(.., |conjunct| is_closed(conjunct)).map(Step::Test));
        let Some(some_free) = free.first().copied() else { return Some(steps) };
        let closed = inputs.extract_if(.., |(_, token)| is_closed(token));
        steps.extend(closed.map(|(place, token)| Step::Has(place, token)));
        let assignment = guard.iter().find_map(|conjunct| {
            let ExprKind::Apply(Op::Equal, sides) = &conjunct.kind else { return None };
            sides.iter().zip(sides.iter().rev()).find_map(|(side, value)| match side.kind {
                ExprKind::Var(var) if is_closed(value) => Some(Step::Assign(var, value)),
                _ => None,
            })
        });
        let matching = |&(place, token): &(PlaceId, &'n Expr)| {
            let pattern = net.pattern_of(token);
            let fresh =
                Vec::from_iter(pattern.variables().into_iter().filter(|it| free.contains(it)));
            let key = match (&token.kind, &net.colour_sets[net.places[place].colours].colours) {
                (ExprKind::Build(_, items), Colours::Product(..)) => {
                    let known = items.iter().enumerate().filter(|(_, item)| is_closed(item));
                    known.min_by_key(|(_, item)| matches!(item.kind, ExprKind::Const(_)))
                }
                _ => None,
            };
            (!fresh.is_empty()).then_some(Step::Match { place, pattern, fresh, key })
        };
        let best_match = || {
            let all = inputs.iter().filter_map(matching);
            all.min_by_key(|step| matches!(step, Step::Match { key: None, .. }))
        };
        let step = match first.take().as_ref().and_then(matching).or(assignment).or_else(best_match)
        {
            Some(step) => step,
            None => {
                let colours = transition.variables[some_free].colours;
                Step::Range(some_free, evaluator.values(colours).ok()?)
            }
        };
        free.retain(|var| match &step {
            Step::Match { fresh, .. } => !fresh.contains(var),
            Step::Assign(bound, _) | Step::Range(bound, _) => bound != var,
            Step::Has(..) | Step::Test(_) => true,
        });
        steps.push(step);
    }
}

/// One search for bindings. An expression fails only on values outside their variables' sets, and
/// those are blocked anyway.
pub(super) struct Search<'a, 'n> {
    pub places: &'a IndexVec<PlaceId, Tokens>,
    pub evaluator: &'a mut Evaluator<'n>,
    /// Without it the newest tokens are tried first.
    pub dice: Option<&'a mut fastrand::Rng>,
    /// Chooses among plans that are equally good.
    pub tilt: usize,
    /// Counts the values tried.
    pub work: &'a mut u64,
}

type Visit<'v> = &'v mut dyn FnMut(&Binding) -> ControlFlow<()>;

impl Search<'_, '_> {
    /// Visits every enabled binding, some perhaps more than once, until `visit` or an interrupt breaks off.
    pub(super) fn run(&mut self, join: &Join, visit: Visit) -> ControlFlow<()> {
        let colours = |place: Option<PlaceId>| place.map(|place| self.places[place].counts.len());
        let (early, late) = join.plans.split_at(self.tilt % join.plans.len());
        match late.iter().chain(early).min_by_key(|(place, _)| colours(*place)) {
            Some((_, steps)) => self.extend(join.transition, steps, &mut Binding::default(), visit),
            None => ControlFlow::Continue(()),
        }
    }

    /// All positions below `length`.
    fn order(&mut self, length: usize) -> impl Iterator<Item = usize> + use<> {
        let cut = self.dice.as_mut().map_or(length, |dice| dice.usize(..=length));
        (0..cut).rev().chain((cut..length).rev())
    }

    fn extend(
        &mut self,
        transition: &Transition,
        steps: &[Step],
        env: &mut Binding,
        visit: Visit,
    ) -> ControlFlow<()> {
        *self.work += 1;
        if self.evaluator.is_interrupted() {
            return ControlFlow::Break(());
        }
        let Some((step, rest)) = steps.split_first() else {
            let is_enabled = self.has_tokens(transition, env);
            return if is_enabled { visit(env) } else { ControlFlow::Continue(()) };
        };
        let places = self.places;
        match step {
            Step::Match { place, pattern, fresh, key } => {
                let tokens = &places[*place];
                let mut matches = None;
                if let Some((component, key)) = key {
                    let key = self.evaluator.eval(key, env).ok();
                    matches = key.and_then(|key| tokens.with(*component, &key));
                    if matches.is_none() {
                        return ControlFlow::Continue(());
                    }
                }
                for at in self.order(matches.map_or(tokens.counts.len(), |some| some.len())) {
                    let token = match matches {
                        Some(matches) => matches.get_index(at),
                        None => tokens.counts.get_index(at).map(|(colour, _)| colour),
                    };
                    let Some(token) = token else { break };
                    *self.work += 1;
                    let fits = pattern.fits(token, &mut |var, value| {
                        if fresh.contains(&var) {
                            env.set(var, value.clone());
                        }
                        env.get(var) == Some(value)
                    });
                    if fits {
                        self.extend(transition, rest, env, visit)?;
                    }
                }
            }
            Step::Has(place, token) => {
                if self.evaluator.eval(token, env).is_ok_and(|it| places[*place].count(&it) > 0) {
                    self.extend(transition, rest, env, visit)?;
                }
            }
            Step::Test(conjunct) => {
                if self.evaluator.truth(conjunct, env) == Ok(true) {
                    self.extend(transition, rest, env, visit)?;
                }
            }
            Step::Assign(var, value) => {
                if let Ok(value) = self.evaluator.eval(value, env) {
                    env.set(*var, value);
                    self.extend(transition, rest, env, visit)?;
                }
            }
            Step::Range(var, values) => {
                for at in self.order(values.len()) {
                    env.set(*var, values[at].clone());
                    self.extend(transition, rest, env, visit)?;
                }
            }
        }
        ControlFlow::Continue(())
    }

    /// Whether the values are of their variables' sets, and the tokens for all arcs together are there.
    fn has_tokens(&mut self, transition: &Transition, env: &mut Binding) -> bool {
        let mut wanted = Vec::new();
        for arc in transition.arcs.iter().filter(|arc| arc.kind.is_input()) {
            let tokens = &self.places[arc.place];
            let mut is_there = true;
            let is_known =
                each_token(self.evaluator, &arc.tokens, env, |token, count| {
                    match tokens.counts.get_index_of(&token) {
                        Some(at) => wanted.push((arc.place, at, count)),
                        None => is_there = false,
                    }
                });
            if !is_known || !is_there {
                return false;
            }
        }
        *self.work += wanted.len() as u64;
        wanted.sort_unstable();
        let mut colours = wanted.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1));
        let are_enough = colours.all(|same| {
            let (place, at, _) = same[0];
            same.iter().map(|(.., count)| count).sum::<i64>() <= self.places[place].counts[at]
        });
        are_enough
            && transition.variables.iter_enumerated().all(|(var, variable)| {
                env.get(var)
                    .is_some_and(|it| self.evaluator.is_member(variable.colours, it) == Ok(true))
            })
    }
}
