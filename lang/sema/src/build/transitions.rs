//! Transitions, and their fusion by `sync`.

use net::{Expr, ExprKind, Origin, Selector, Transition, TransitionId, VarId};

use super::clauses::Effects;
use super::enabling::enabling;
use super::expressions::truth;
use super::instances::{Choice, Elements};
use super::reach::Reach;
use super::timing::Timed;
use super::{Builder, Frame, Member, Table};
use crate::hir::{self, Body, Path};
use crate::{DefKind, Location, lints};

const MAX_PIECES: usize = 100_000;

#[derive(Default)]
pub(super) struct Transitions {
    pub all: Vec<Fusion>,
    by_member: Table<Elements<usize>>,
    /// Whether those that remain in the net have their ids.
    numbered: bool,
    /// The evaluation steps that the search for guards that are never true has taken.
    pub guard_work: u64,
}

/// A declared transition, or several that fire together.
#[derive(Clone)]
pub(super) struct Fusion {
    pub name: String,
    pub at: Location,
    pieces: Vec<Member>,
    pub priority: i64,
    /// The rates and weights that it has. Two are an error, if it remains in the net.
    pub timed: Vec<Timed>,
    replaced_by: Option<usize>,
    /// Only those that remain in the net have one.
    pub id: Option<TransitionId>,
}

impl Builder<'_> {
    pub(super) fn declare_transitions(&mut self, members: &[Member]) {
        for member in members {
            if matches!(self.program.definition(member.0).kind, DefKind::Transition | DefKind::Sync)
            {
                self.fusions(*member);
            }
        }
        let remaining =
            self.transitions.all.iter_mut().filter(|fusion| fusion.replaced_by.is_none());
        for (at, fusion) in remaining.enumerate() {
            fusion.id = Some(TransitionId::new(at));
        }
        self.transitions.numbered = true;
        self.put_weights_first();
    }

    fn fusions(&mut self, member @ (id, _): Member) -> Option<Elements<usize>> {
        let body = &self.program.definition(id).body;
        let (index, priority, parts) = match body {
            Body::Sync { index, priority, parts, .. } => (index, priority, &parts[..]),
            Body::Transition(transition) => (&None, &transition.priority, &[][..]),
            _ => return None,
        };
        self.once(
            |this| &mut this.transitions.by_member,
            member,
            |this| {
                let at = this.program.location(id);
                let mut elements = Vec::new();
                for (value, name, mut frame) in this.array(index, member)? {
                    let fusion = Fusion {
                        name,
                        at,
                        pieces: Vec::new(),
                        priority: 0,
                        timed: Vec::new(),
                        replaced_by: None,
                        id: None,
                    };
                    let number = this.add_fusion(fusion, member, parts, &mut frame)?;
                    if let Some(priority) = priority {
                        this.transitions.all[number].priority = this.number(priority, &frame)?;
                    }
                    if let Some(own) = Timed::of(body, id, frame) {
                        this.transitions.all[number].timed = vec![own];
                    }
                    elements.push((value, number));
                }
                Some(elements.into())
            },
        )
    }

    /// Fills an empty fusion with the pieces and the highest priority of `parts`, which it
    /// replaces, or with `member` alone if there are none. Gives its position.
    fn add_fusion(
        &mut self,
        mut fusion: Fusion,
        member: Member,
        parts: &[Path],
        frame: &mut Frame,
    ) -> Option<usize> {
        if parts.is_empty() {
            fusion.pieces.push(member);
        } else {
            fusion.priority = i64::MIN;
        }
        let found: Vec<_> =
            parts.iter().map(|part| self.fixed_fusion(part, frame)).collect::<Option<_>>()?;
        let number = self.transitions.all.len();
        for part in found {
            let part = &mut self.transitions.all[part];
            part.replaced_by.get_or_insert(number);
            let timed = part.timed.iter().map(|timed| timed.after(fusion.pieces.len()));
            fusion.timed.extend(timed.take(2));
            fusion.pieces.extend(&part.pieces);
            fusion.priority = fusion.priority.max(part.priority);
        }
        let at = fusion.at;
        let is_too_large = fusion.pieces.len() > MAX_PIECES;
        self.transitions.all.push(fusion);
        if is_too_large {
            return self.fail(
                "E0105",
                at,
                format!("this joins more than {MAX_PIECES} transitions"),
            );
        }
        Some(number)
    }

    fn fusion_choice(
        &mut self,
        member: Member,
        path: &Path,
        frame: &mut Frame,
    ) -> Option<Choice<usize>> {
        let elements = self.fusions(member)?;
        let index = &path.steps[path.steps.len() - 1].1;
        self.pick(member, &elements, index, frame, &mut |_, fusion, _| Some(Choice::Only(fusion)))
    }

    fn fixed_fusion(&mut self, path: &Path, frame: &mut Frame) -> Option<usize> {
        let member = self.fixed_member(path, frame)?;
        let choice = self.fusion_choice(member, path, frame)?;
        self.only(choice)
    }

    fn id_of(&mut self, fusion: usize, used: Location) -> Option<TransitionId> {
        let Fusion { name, replaced_by, id, .. } = &self.transitions.all[fusion];
        let Some(sync) = replaced_by.map(|sync| &self.transitions.all[sync]) else { return *id };
        let message = format!("`{name}` no longer fires alone: it is part of `{}`", sync.name);
        let at = sync.at;
        self.report("E0408", used, message).label(at, "name this transition instead");
        None
    }

    pub(super) fn fixed_transition(
        &mut self,
        path: &Path,
        frame: &mut Frame,
    ) -> Option<TransitionId> {
        let fusion = self.fixed_fusion(path, frame)?;
        self.id_of(fusion, frame.at(path.span))
    }

    /// The variables that a selector gives values to, each with its value.
    pub(super) fn fixed_values(
        &mut self,
        arguments: &[Option<hir::Expr>],
        frame: &mut Frame,
    ) -> Option<Vec<(VarId, Expr)>> {
        let given = arguments
            .iter()
            .enumerate()
            .filter_map(|(at, value)| Some((VarId::new(at), value.as_ref()?)));
        given.map(|(var, value)| Some((var, self.expr(value, frame)?))).collect()
    }

    /// `enabled` or `fired`, whichever `ask` makes.
    pub(super) fn about_firings(
        &mut self,
        ask: fn(Selector) -> ExprKind,
        member: Member,
        path: &Path,
        arguments: &[Option<hir::Expr>],
        frame: &mut Frame,
        origin: Origin,
    ) -> Option<Expr> {
        if !self.transitions.numbered {
            let message = "`enabled` and `fired` have no value before the net runs";
            return self.fail("E0403", self.place_of(origin), message);
        }
        let fixed = self.fixed_values(arguments, frame)?;
        let choice = self.fusion_choice(member, path, frame)?;
        self.select(&choice, origin, &mut |this, fusion| {
            let transition = this.id_of(fusion, frame.at(path.span))?;
            Some(Expr::new(ask(Selector { transition, fixed: fixed.clone() }), origin))
        })
    }

    /// Builds the transitions that remain in the net and have a piece that `is_wanted`.
    pub(super) fn define_transitions(&mut self, is_wanted: impl Fn(&Member) -> bool) {
        let mut guards = lints::Guards::default();
        let remaining = self.transitions.all.iter().filter(|fusion| fusion.id.is_some());
        let wanted = remaining.filter(|fusion| fusion.pieces.iter().any(&is_wanted));
        for fusion in &Vec::from_iter(wanted.cloned()) {
            let Some((transition, is_idle)) = self.transition(fusion) else { continue };
            if is_idle {
                self.warn_of_zero(&transition);
            } else {
                let conjuncts = transition.guard.iter();
                let places = Vec::from_iter(conjuncts.map(|each| self.place_of(each.origin)));
                guards.examine(&self.net, &transition, fusion.at, &places);
            }
            self.net.transitions.push(transition);
        }
        self.transitions.guard_work = guards.work();
        self.diagnostics.extend(guards.warnings());
    }

    /// The transition, and whether its rate or weight is always zero.
    fn transition(&mut self, fusion: &Fusion) -> Option<(Transition, bool)> {
        let program = self.program;
        let bodies =
            fusion.pieces.iter().filter_map(|(id, scope)| match &program.definition(*id).body {
                Body::Transition(body) => Some((body, Frame::new(id.file, *scope))),
                _ => None,
            });
        let mut pieces: Vec<_> = bodies.collect();
        let mut effects = Effects::default();
        let variables = self.variables(&mut pieces, &mut effects.guard)?;
        let mut timings = Vec::new();
        for (body, frame) in &mut pieces {
            let mut own = self.clauses(&body.clauses, frame, true)?;
            timings.push(own.timing.take());
            effects.add(own);
        }
        let timing = self.timing_of(fusion, timings, &variables)?;
        let mut condition = Vec::new();
        if let Some(timing) = &timing {
            self.require_reach(timing.value(), Reach::Transition)?;
            condition.extend(enabling(&self.net, timing.value(), &variables, &effects.arcs));
        }
        let is_idle = condition.first().and_then(truth) == Some(false);
        let origin = self.origin(fusion.at);
        let transition = |variables, effects: &Effects| {
            let arcs = effects.arcs.clone();
            Transition::new(
                fusion.name.clone(),
                variables,
                effects.conjuncts(&condition),
                arcs,
                fusion.priority,
                origin,
            )
        };
        let mut built = transition(variables, &effects);
        for expr in built.expressions() {
            self.require_reach(expr, Reach::Transition)?;
        }
        if self.net.unbounded_variables(&built).next().is_some() {
            let matched = self.matched_variables(&built);
            effects.bind_through_instances(built.variables.len(), |var| !matched.contains(&var));
            built = transition(built.variables, &effects);
        }
        let mut built = self.with_finite_bindings(built)?;
        built.timing = timing;
        Some((built, is_idle))
    }
}
