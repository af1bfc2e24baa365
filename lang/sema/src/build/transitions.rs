//! Transitions, and their fusion by `sync`.

use index_vec::IndexVec;
use net::{
    Arc, ArcKind, Expr, ExprKind, Multiset, Op, Origin, Selector, Size, Step, Transition,
    TransitionId, Unfold, Value, VarId, Variable,
};

use super::instances::{Choice, Elements, ScopeId};
use super::{Builder, Frame, Member, Slot, Table};
use crate::hir::{self, Body, Path};
use crate::{DefKind, Location, lints};

const MAX_PIECES: usize = 100_000;

#[derive(Default)]
pub(super) struct Transitions {
    all: Vec<Fusion>,
    by_member: Table<Elements<usize>>,
    /// Whether those that remain in the net have their ids.
    numbered: bool,
}

/// A declared transition, or several that fire together.
#[derive(Clone)]
struct Fusion {
    name: String,
    at: Location,
    pieces: Vec<Member>,
    priority: i64,
    replaced_by: Option<usize>,
    id: Option<TransitionId>,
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
    }

    fn fusions(&mut self, member @ (id, _): Member) -> Option<Elements<usize>> {
        let body = &self.program.definition(id).body;
        let (index, priority, parts) = match body {
            Body::Sync { index, priority, parts } => (index, priority, &parts[..]),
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
                        replaced_by: None,
                        id: None,
                    };
                    let number = this.add_fusion(fusion, member, parts, &mut frame)?;
                    if let Some(priority) = priority {
                        this.transitions.all[number].priority = this.number(priority, &frame)?;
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

    pub(super) fn enabled(
        &mut self,
        member: Member,
        path: &Path,
        arguments: &[Option<hir::Expr>],
        frame: &mut Frame,
        origin: Origin,
    ) -> Option<Expr> {
        if !self.transitions.numbered {
            return self.fail(
                "E0403",
                self.place_of(origin),
                "`enabled` has no value before the net runs",
            );
        }
        let given = arguments
            .iter()
            .enumerate()
            .filter_map(|(at, value)| Some((VarId::new(at), value.as_ref()?)));
        let fixed: Vec<_> = given
            .map(|(var, value)| Some((var, self.expr(value, frame)?)))
            .collect::<Option<_>>()?;
        let choice = self.fusion_choice(member, path, frame)?;
        self.select(&choice, origin, &mut |this, fusion| {
            let transition = this.id_of(fusion, frame.at(path.span))?;
            Some(Expr::new(
                ExprKind::Enabled(Selector { transition, fixed: fixed.clone() }),
                origin,
            ))
        })
    }

    pub(super) fn define_transitions(&mut self) {
        let mut guards = lints::Guards::default();
        for fusion in self.transitions.all.clone().iter().filter(|fusion| fusion.id.is_some()) {
            if let Some(transition) = self.transition(fusion) {
                let places: Vec<_> = transition
                    .guard
                    .iter()
                    .map(|conjunct| self.place_of(conjunct.origin))
                    .collect();
                guards.examine(&self.net, &transition, fusion.at, &places);
                self.net.transitions.push(transition);
            }
        }
        self.diagnostics.extend(guards.warnings());
    }

    fn transition(&mut self, fusion: &Fusion) -> Option<Transition> {
        let program = self.program;
        let bodies =
            fusion.pieces.iter().filter_map(|(id, scope)| match &program.definition(*id).body {
                Body::Transition(body) => Some((body, Frame::new(id.file, *scope))),
                _ => None,
            });
        let mut pieces: Vec<_> = bodies.collect();
        let mut variables = IndexVec::new();
        let mut guard = Vec::new();
        let mut arcs = Vec::new();
        // Named variables come first, in the order in which `enabled` takes them.
        for named in [true, false] {
            for (body, frame) in &mut pieces {
                let locals = &program.file(frame.file).locals;
                for local in &body.variables {
                    let declared = &locals[local.0 as usize];
                    let is_named = declared.name != "_";
                    if is_named != named {
                        continue;
                    }
                    let var = self.variable(declared, frame, &mut variables, &mut guard)?;
                    frame.locals.insert(*local, Slot::Variable(var));
                }
            }
        }
        let mut index_checks = Vec::new();
        for (body, frame) in &mut pieces {
            frame.used = variables.len();
            for conjunct in &body.guard {
                guard.push(self.expr(conjunct, frame)?);
            }
            for arc in &body.arcs {
                self.arc(arc, frame, &mut arcs, &mut index_checks)?;
            }
        }
        guard.extend(index_checks);
        for expr in guard.iter().chain(arcs.iter().map(|arc| &arc.tokens)) {
            if let Some(reader) = self.net.reads(expr).behaviour {
                let message =
                    "`enabled`, `deadlock` and `initial` belong in properties, not in transitions";
                return self.fail("E0403", self.place_of(reader), message);
            }
        }
        let origin = self.origin(fusion.at);
        self.with_finite_bindings(Transition::new(
            fusion.name.clone(),
            variables,
            guard,
            arcs,
            fusion.priority,
            origin,
        ))
    }

    /// A variable that two pieces share must be of both colour sets.
    fn variable(
        &mut self,
        local: &crate::definition::Local,
        frame: &Frame,
        variables: &mut IndexVec<VarId, Variable>,
        guard: &mut Vec<Expr>,
    ) -> Option<VarId> {
        let colours = self.colours(&local.ty, frame.at(local.span))?;
        let origin = self.origin(frame.at(local.span));
        let Some(var) = variables.position(|known| known.name == local.name && local.name != "_")
        else {
            return Some(variables.push(Variable {
                name: local.name.clone(),
                colours,
                presumed: None,
                origin,
            }));
        };
        let mut wider = colours;
        if self.net.size(colours) < self.net.size(variables[var].colours) {
            std::mem::swap(&mut wider, &mut variables[var].colours);
        }
        if wider != variables[var].colours {
            guard.push(Expr::apply(
                Op::IsMember(wider),
                vec![Expr::new(ExprKind::Var(var), origin)],
                origin,
            ));
        }
        Some(var)
    }

    /// An arc to `w[i].P` with a varying `i` becomes an arc to each such place, which is empty unless
    /// the index matches, and a conjunct that fails on an index outside the array.
    fn arc(
        &mut self,
        arc: &hir::Arc,
        frame: &mut Frame,
        arcs: &mut Vec<Arc>,
        guard: &mut Vec<Expr>,
    ) -> Option<()> {
        let choice = self.choice(&arc.place, frame)?;
        let tokens = self.expr(&arc.tokens, frame)?;
        if let Choice::By(..) = choice {
            let origin = self.origin(frame.at(arc.place.span));
            guard.push(self.select(&choice, origin, &mut |this, scope| {
                let held =
                    Expr::new(ExprKind::Tokens(this.place((arc.place.target(), scope))?), origin);
                Some(match arc.kind {
                    ArcKind::Unless => Expr::apply(
                        Op::Not,
                        vec![Expr::apply(Op::Includes, vec![held, tokens.clone()], origin)],
                        origin,
                    ),
                    ArcKind::UnlessAny => {
                        Expr::apply(Op::Equal, vec![held, Expr::plain_tokens(0, origin)], origin)
                    }
                    _ => Expr::constant(Value::Bool(true), origin),
                })
            })?);
            if matches!(arc.kind, ArcKind::Unless | ArcKind::UnlessAny) {
                return Some(());
            }
        }
        self.spread(arc, &choice, tokens, arcs)
    }

    fn spread(
        &mut self,
        arc: &hir::Arc,
        choice: &Choice<ScopeId>,
        tokens: Expr,
        arcs: &mut Vec<Arc>,
    ) -> Option<()> {
        let origin = tokens.origin;
        match choice {
            Choice::Only(scope) => {
                let place = self.place(self.member(arc.place.target(), *scope))?;
                arcs.push(Arc { kind: arc.kind, place, tokens });
            }
            Choice::By(index, cases) => {
                for (value, inner) in cases {
                    let chosen = Expr::apply(
                        Op::Equal,
                        vec![index.clone(), Expr::constant(value.clone(), origin)],
                        origin,
                    );
                    let parts = [
                        chosen,
                        tokens.clone(),
                        Expr::constant(Value::Multiset(Multiset::EMPTY), origin),
                    ];
                    self.spread(
                        arc,
                        inner,
                        Expr::new(ExprKind::If(Box::new(parts)), origin),
                        arcs,
                    )?;
                }
            }
        }
        Some(())
    }

    /// The greatest bound that an `unfold` hint gives the colour set or one of its ingredients.
    fn presumed_bound(&self, colours: net::ColourId) -> Option<u32> {
        let parts = self.net.ingredients(colours);
        let bounds = self.net.hints.unfold.iter().filter_map(|hint| {
            let Unfold::Within(bound) = hint.unfold else { return None };
            (hint.colours == colours || parts.contains(&hint.colours)).then_some(bound)
        });
        bounds.max()
    }

    /// Gives presumed values to the variables that need them, and reports any that is left unbounded.
    fn with_finite_bindings(&mut self, transition: Transition) -> Option<Transition> {
        if self.net.unbounded_variables(&transition).next().is_none() {
            return Some(transition);
        }
        let matched = self.net.plan(&transition).steps.iter().flat_map(|step| match step {
            Step::Match(_, pattern) => pattern.variables(),
            _ => Vec::new(),
        });
        let matched: Vec<_> = matched.collect();
        let Transition { name, mut variables, guard, arcs, priority, origin, .. } = transition;
        for (var, variable) in variables.iter_mut_enumerated() {
            let colours = variable.colours;
            if !matched.contains(&var)
                && let Some(bound) = self.presumed_bound(colours)
                && self.net.size(colours) == Size::Infinite
            {
                variable.presumed =
                    Some(self.run(|evaluator| evaluator.values_within(colours, bound))?);
            }
        }
        let transition = Transition::new(name, variables, guard, arcs, priority, origin);
        let unbounded = self
            .net
            .unbounded_variables(&transition)
            .map(|var| &transition.variables[var])
            .find(|found| found.presumed.is_none());
        let Some(Variable { name, colours, origin, .. }) = unbounded else {
            return Some(transition);
        };
        let ty = self.net.colour_sets[*colours].name.clone();
        self.report("E0409", self.place_of(*origin), format!("nothing binds `{name}`, and `{ty}` has infinitely many values"))
            .help(format!("match it on a `take` or `read` arc, fix it with `when {name} == …`, or give it a finite colour set"));
        None
    }
}
