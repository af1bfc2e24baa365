//! Several initial markings, as the firings of a transition that is no part of the net.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use index_vec::IndexVec;

use crate::{
    Arc, ArcKind, Binding, ColourSet, Colours, Evaluator, Expr, ExprKind, Fault, Interrupt,
    Marking, Multiset, Net, Op, Origin, PlaceId, PlaceKind, Transition, Value, Variable,
};

/// Something that the initial marking leaves open.
#[derive(Clone, Debug)]
pub enum Choice {
    /// A cell of a `var` has one of some values, which are sorted and distinct.
    Cell { place: PlaceId, indexes: Vec<Value>, values: Vec<Value> },
    /// A set place may hold a token or not. It holds none that no choice names.
    Member { place: PlaceId, token: Value },
}

/// The initial markings of a net that has several. [`Net::initial_marking`] is the first of them.
#[derive(Clone, Debug)]
pub struct Starts {
    /// From any initial marking, its bindings lead to each of them once.
    pub transition: Transition,
    /// True in the initial markings, and in no other.
    pub condition: Expr,
}

fn tokens(values: impl IntoIterator<Item = Value>, origin: Origin) -> Expr {
    let all = Multiset::collect(values.into_iter().map(|value| (value, 1)));
    Expr::constant(Value::Multiset(all.unwrap_or_default()), origin)
}

fn constants(values: &[Value], origin: Origin) -> Vec<Expr> {
    values.iter().map(|value| Expr::constant(value.clone(), origin)).collect()
}

impl Net {
    /// Gives the net an initial marking for each way to make the choices that meets the conditions.
    /// Every chosen cell must have some token already. Says whether there is such a marking.
    pub fn leave_open(
        &mut self,
        choices: &[Choice],
        conditions: Vec<Expr>,
        origin: Origin,
        interrupt: Interrupt,
    ) -> Result<bool, Fault> {
        let Some(first) = self.first_start(choices, &conditions, origin, interrupt)? else {
            return Ok(false);
        };
        if !choices.is_empty() {
            let condition = self.initial_condition(choices, &conditions, origin);
            let mut transition = self.chooser(choices, origin);
            transition.constraints = conditions;
            self.starts = Some(Starts { transition, condition });
        }
        for (place, tokens) in self.places.iter_mut().zip(first) {
            place.initial = tokens;
        }
        Ok(true)
    }

    /// Visits each initial marking once.
    pub fn initial_markings(
        &self,
        interrupt: Interrupt,
        mut visit: impl FnMut(Marking) -> ControlFlow<()>,
    ) -> Result<(), Fault> {
        let declared = self.initial_marking();
        let Some(Starts { transition, .. }) = &self.starts else {
            let _ = visit(declared);
            return Ok(());
        };
        let mut result = Ok(());
        let mut evaluator = Evaluator::new(self, &declared, interrupt);
        evaluator.concessions(transition, &Binding::default(), |_, outcome| match outcome {
            Ok(changes) => visit(crate::firing::with_changes(&declared, &changes)),
            Err(fault) => {
                result = Err(fault);
                ControlFlow::Break(())
            }
        });
        result.and(evaluator.poll(transition.origin))
    }

    /// What the initial marking leaves open. Each is made by the variable at its position in
    /// [`Starts::transition`], which for a member is a boolean.
    pub fn choices(&self) -> Vec<Choice> {
        let Some(Starts { transition, .. }) = &self.starts else { return Vec::new() };
        let nowhere = Marking::new();
        let mut evaluator = Evaluator::new(self, &nowhere, &|| false);
        let arcs = transition.arcs.iter().filter(|arc| arc.kind == ArcKind::Give);
        let choices =
            arcs.zip(transition.variables.iter_enumerated()).map(|(arc, (var, variable))| {
                let Colours::Listed(values) = &self.colour_sets[variable.colours].colours else {
                    return None;
                };
                let env = &mut Binding::default().with(var, values.last()?.clone());
                let given = evaluator.tokens(&arc.tokens, env).ok()?;
                let (token, _) = given.iter().next()?;
                let place = arc.place;
                Some(match self.kind(place) {
                    PlaceKind::Var { .. } => {
                        let indexes = token.items().first()?.items().to_vec();
                        Choice::Cell { place, indexes, values: values.clone() }
                    }
                    _ => Choice::Member { place, token: token.clone() },
                })
            });
        choices.collect::<Option<_>>().unwrap_or_default()
    }

    /// The transition that makes the choices, with a variable for each.
    fn chooser(&mut self, choices: &[Choice], origin: Origin) -> Transition {
        let mut variables = IndexVec::new();
        let mut arcs = Vec::new();
        let mut known = BTreeMap::new();
        let either = [false, true].map(Value::Bool).to_vec();
        for choice in choices {
            let options = if let Choice::Cell { values, .. } = choice { values } else { &either };
            let listed = || ColourSet::new("any".into(), Colours::Listed(options.clone()), origin);
            let colours = *known.entry(options).or_insert_with(|| self.colour_sets.push(listed()));
            let var =
                variables.push(Variable { name: "_".into(), colours, presumed: None, origin });
            let chosen = Expr::new(ExprKind::Var(var), origin);
            let (place, tokens) = match choice {
                Choice::Cell { place, indexes, .. } => (
                    *place,
                    Expr::assignment(constants(indexes, origin), Vec::new(), chosen, origin),
                ),
                Choice::Member { place, token } => {
                    if arcs.iter().all(|arc: &Arc| arc.place != *place) {
                        let tokens = Expr::new(ExprKind::Tokens(*place), origin);
                        arcs.push(Arc { kind: ArcKind::Take, place: *place, tokens });
                    }
                    let parts = [chosen, tokens([token.clone()], origin), tokens([], origin)];
                    (*place, Expr::new(ExprKind::If(Box::new(parts)), origin))
                }
            };
            arcs.push(Arc { kind: ArcKind::Give, place, tokens });
        }
        Transition::new("initially".into(), variables, Vec::new(), arcs, 0, origin)
    }

    fn initial_condition(&self, choices: &[Choice], conditions: &[Expr], origin: Origin) -> Expr {
        // For each place with a choice, every token that it may start with.
        let mut possible = BTreeMap::<PlaceId, Vec<Value>>::new();
        let mut open_cells = std::collections::BTreeSet::new();
        for choice in choices {
            match choice {
                Choice::Cell { place, indexes, values } => {
                    open_cells.insert((*place, &indexes[..]));
                    let cells = values.iter().map(|value| Value::cell(indexes, value.clone()));
                    possible.entry(*place).or_default().extend(cells);
                }
                Choice::Member { place, token } => {
                    possible.entry(*place).or_default().push(token.clone())
                }
            }
        }
        let mut conjuncts = Vec::new();
        for (id, place) in self.places.iter_enumerated() {
            let held = Expr::new(ExprKind::Tokens(id), origin);
            let Some(mut allowed) = possible.remove(&id) else {
                let fixed = Expr::constant(Value::Multiset(place.initial.clone()), origin);
                conjuncts.push(Expr::apply(Op::Equal, vec![held, fixed], origin));
                continue;
            };
            if let PlaceKind::Var { indexes } = self.kind(id) {
                let declared = place.initial.iter().map(|(token, _)| token);
                let fixed =
                    declared.filter(|token| !open_cells.contains(&(id, token.as_cell(indexes).0)));
                allowed.extend(fixed.cloned());
            }
            conjuncts.push(Expr::apply(Op::Includes, vec![tokens(allowed, origin), held], origin));
        }
        conjuncts.extend_from_slice(conditions);
        Expr::new(ExprKind::And(conjuncts), origin)
    }
}
