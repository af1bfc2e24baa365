//! The variables of a transition, and what gives each of them finitely many values.

use index_vec::IndexVec;
use net::{
    Arm, Expr, ExprKind, Op, Origin, Pattern, Shape, Size, Step, Transition, Unfold, VarId,
    Variable,
};

use super::lets::fits;
use super::{Builder, Frame, Slot};
use crate::definition::Local;
use crate::hir;
use crate::ty::Ty;

/// The variables of a transition while they are gathered.
#[derive(Default)]
struct Gathered<'p> {
    variables: IndexVec<VarId, Variable>,
    types: IndexVec<VarId, &'p Ty>,
}

impl<'p> Builder<'p> {
    /// Gives the pieces of a transition their variables. What ties those together goes into `guard`.
    pub(super) fn variables(
        &mut self,
        pieces: &mut [(&'p hir::Transition, Frame)],
        guard: &mut Vec<Expr>,
    ) -> Option<IndexVec<VarId, Variable>> {
        let mut gathered = Gathered::default();
        // Those in the brackets come first, in the order in which `enabled` takes them.
        for are_declared in [true, false] {
            for (body, frame) in pieces.iter_mut() {
                let locals = &self.program.file(frame.file).locals;
                for local in if are_declared { &body.variables } else { &body.further } {
                    let var =
                        self.variable(&locals[local.0 as usize], frame, &mut gathered, guard)?;
                    frame.locals.insert(*local, Slot::Variable(var));
                }
            }
        }
        let mut variables = gathered.variables;
        let is_unlisted = |var: &VarId| !self.net.size(variables[*var].colours).is_small();
        let unlisted = Vec::from_iter(variables.indices().filter(is_unlisted));
        for (body, frame) in pieces {
            frame.used = variables.len();
            frame.unlisted.clone_from(&unlisted);
            for (whole, pattern, span) in &body.patterns {
                let Slot::Variable(whole) = frame.locals[whole] else { return None };
                let origin = self.origin(frame.at(*span));
                self.tie(whole, pattern, frame, &mut variables, guard, origin)?;
            }
        }
        Some(variables)
    }

    /// A variable that two pieces share must be of both colour sets.
    fn variable(
        &mut self,
        local: &'p Local,
        frame: &Frame,
        Gathered { variables, types }: &mut Gathered<'p>,
        guard: &mut Vec<Expr>,
    ) -> Option<VarId> {
        let at = frame.at(local.span);
        let colours = self.colours(&local.ty, at)?;
        let origin = self.origin(at);
        let Some(var) = variables.position(|known| known.name == local.name && local.name != "_")
        else {
            types.push(&local.ty);
            return Some(variables.push(Variable {
                name: local.name.clone(),
                colours,
                presumed: None,
                origin,
            }));
        };
        if types[var].erased() != local.ty.erased() {
            let message = format!(
                "`{}` is `{}` here, but a `sync` unites it with one of `{}`",
                local.name, local.ty, types[var]
            );
            let other = self.place_of(variables[var].origin);
            self.report("E0301", at, message).label(other, "the other one is declared here");
            return None;
        }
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

    /// Adds the equations between a variable that is written as a pattern and the names in it. The
    /// whole is built from the names if arcs must bind those, and otherwise they are taken from it.
    fn tie(
        &mut self,
        whole: VarId,
        written: &hir::Pattern,
        frame: &mut Frame,
        variables: &mut IndexVec<VarId, Variable>,
        guard: &mut Vec<Expr>,
        origin: Origin,
    ) -> Option<()> {
        let var = |var| Expr::new(ExprKind::Var(var), origin);
        let equal = |left, right| Expr::apply(Op::Equal, vec![var(left), right], origin);
        let is_endless = |var: VarId| self.net.size(variables[var].colours) == Size::Infinite;
        let whole_is_endless = is_endless(whole);
        let endless = Vec::from_iter(variables.indices().filter(|var| is_endless(*var)));
        let pattern = self.part(written, frame)?;
        let names = pattern.variables();
        let built = self.only_value(&pattern, origin);
        if built.is_none() {
            // Its names do not tell its value, so a trace must.
            variables[whole].name = self.program.text(self.place_of(origin)).into();
        }
        if let Some(built) =
            built.filter(|_| whole_is_endless || !names.iter().any(|name| endless.contains(name)))
        {
            guard.push(equal(whole, built));
            return Some(());
        }
        let mut inner = frame.clone();
        let pattern = self.pattern(written, &mut inner)?;
        frame.used = inner.used;
        guard.push(fits(var(whole), pattern.clone(), origin));
        for (name, part) in names.into_iter().zip(pattern.variables()) {
            let arm = Arm { pattern: pattern.clone(), guard: None, body: var(part) };
            guard.push(equal(
                name,
                Expr::new(ExprKind::Match(Box::new(var(whole)), vec![arm]), origin),
            ));
        }
        Some(())
    }

    /// The value that fits a pattern, if its variables leave just one.
    fn only_value(&self, pattern: &Pattern, origin: Origin) -> Option<Expr> {
        let all = |parts: &[Pattern]| {
            parts.iter().map(|part| self.only_value(part, origin)).collect::<Option<_>>()
        };
        let kind = match pattern {
            Pattern::Var(var) => ExprKind::Var(*var),
            Pattern::Const(value) => ExprKind::Const(value.clone()),
            Pattern::Compound(Shape::Constructor(id), _)
                if !self.net.constructors[*id].equations.is_empty() =>
            {
                return None;
            }
            Pattern::Compound(shape, parts) => ExprKind::Build(*shape, all(parts)?),
            Pattern::Cons(parts) => ExprKind::Apply(Op::Cons, all(&parts[..])?),
            Pattern::Any | Pattern::Within(..) | Pattern::Alternatives(_) => return None,
        };
        Some(Expr::new(kind, origin))
    }

    /// The variables that patterns on arcs bind.
    pub(super) fn matched_variables(&self, transition: &Transition) -> Vec<VarId> {
        let matched = self.net.plan(transition).steps.iter().flat_map(|step| match step {
            Step::Match(_, pattern) => pattern.variables(),
            _ => Vec::new(),
        });
        matched.collect()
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
    pub(super) fn with_finite_bindings(&mut self, transition: Transition) -> Option<Transition> {
        if self.net.unbounded_variables(&transition).next().is_none() {
            return Some(transition);
        }
        let matched = self.matched_variables(&transition);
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
            .filter(|found| found.presumed.is_none())
            .min_by_key(|found| found.name == "_");
        let Some(Variable { name, colours, origin, .. }) = unbounded else {
            return Some(transition);
        };
        let ty = self.net.colour_sets[*colours].name.clone();
        self.report("E0409", self.place_of(*origin), format!("nothing binds `{name}`, and `{ty}` has infinitely many values"))
            .help(format!("match it on a `take` or `read` arc, fix it with `when {name} == …` or `when {name} in …`, or give it a finite colour set"));
        None
    }
}
