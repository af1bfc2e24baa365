//! Hints. A cluster with parameters is expanded into one for each of their values.

use net::{
    Binding, Cluster, Expr, ExprKind, Member, Ordered, Pattern, PlaceId, Unfold, UnfoldHint,
};
use rustc_hash::FxHashMap;

use super::instances::ScopeId;
use super::{Builder, Frame, Slot};
use crate::definition::Signature;
use crate::hir::{self, Body, Hint, LocalId, Path};
use crate::{DefId, DefKind};

impl Builder<'_> {
    pub(super) fn hints(&mut self) {
        let mut clusters = FxHashMap::default();
        for (id, definition) in self.program.definitions() {
            if let Body::Cluster(cluster) = &definition.body
                && let Some(cluster) = self.cluster(
                    cluster,
                    &cluster.parameters,
                    cluster.name.clone(),
                    &Frame::new(id.file, ScopeId::GLOBAL),
                )
            {
                clusters.insert(id, self.net.hints.clusters.len());
                self.net.hints.clusters.push(cluster);
            }
        }
        self.report_overlaps();
        for file in self.program.files() {
            for hint in &file.hints {
                self.hint(hint, &clusters, &Frame::new(file.id, ScopeId::GLOBAL));
            }
        }
    }

    fn report_overlaps(&mut self) {
        let all = std::mem::take(&mut self.net.hints.clusters);
        for (place, [first, second]) in super::overlap::overlaps(&all) {
            let name = &self.net.places[place].name;
            let earlier = self.place_of(first.origin);
            let message = format!(
                "the clusters `{}` and `{}` both have tokens of `{name}`",
                first.cluster.name, second.cluster.name
            );
            let report = self.report("E0410", self.place_of(second.origin), message);
            report.help("a token can be in one cluster only; to group clusters, nest them");
            if first.origin != second.origin {
                report.label(earlier, "they are also named here");
            }
        }
        self.net.hints.clusters = all;
    }

    fn hint(
        &mut self,
        hint: &Hint,
        clusters: &FxHashMap<DefId, usize>,
        frame: &Frame,
    ) -> Option<()> {
        match hint {
            Hint::Order(paths) => {
                let mut order = Vec::new();
                for path in paths {
                    match self.program.definition(path.target()).kind {
                        DefKind::Cluster => {
                            order.push(Ordered::Cluster(*clusters.get(&path.target())?))
                        }
                        _ => order
                            .extend(self.places_of(path, frame)?.into_iter().map(Ordered::Place)),
                    }
                }
                self.net.hints.orders.push(order);
            }
            Hint::Unfold { ty, how, span } => {
                let at = frame.at(*span);
                let colours = self.colours(ty, at)?;
                let origin = self.origin(at);
                let unfold = match how {
                    hir::Unfold::Total => self
                        .finite_colours(ty, at, "it cannot be unfolded totally")
                        .map(|_| Unfold::Total)?,
                    hir::Unfold::None => Unfold::None,
                    hir::Unfold::Within(bound) => Unfold::Within(
                        self.natural(bound, frame, "a bound")?.try_into().unwrap_or(u32::MAX),
                    ),
                };
                self.net.hints.unfold.push(UnfoldHint { colours, unfold, origin });
            }
        }
        Some(())
    }

    /// A place, or all the places of an instance.
    fn places_of(&mut self, path: &Path, frame: &Frame) -> Option<Vec<PlaceId>> {
        let program = self.program;
        let Signature::Instance { module, .. } = *program.definition(path.target()).signature
        else {
            let member = self.fixed_member(path, frame)?;
            return Some(vec![self.place(member)?]);
        };
        let choice = self.descend(&path.steps, ScopeId::GLOBAL, &mut frame.clone())?;
        let scope = self.only(choice)?;
        let mut members = Vec::new();
        for id in &program.definition(module).children {
            self.add_members((*id, scope), &mut members)?;
        }
        members.retain(|(id, _)| {
            matches!(program.definition(*id).kind, DefKind::Place | DefKind::Var)
        });
        members.into_iter().map(|member| self.place(member)).collect()
    }

    fn cluster(
        &mut self,
        cluster: &hir::Cluster,
        parameters: &[LocalId],
        name: String,
        frame: &Frame,
    ) -> Option<Cluster> {
        let origin = self.origin(frame.at(cluster.span));
        let mut members = Vec::new();
        if let Some((parameter, rest)) = parameters.split_first() {
            let local = &self.program.file(frame.file).locals[parameter.0 as usize];
            let colours = self.finite_colours(
                &local.ty,
                frame.at(local.span),
                "there cannot be a cluster for each value",
            )?;
            let values = self.run(|evaluator| evaluator.values(colours))?;
            self.spend(values.len(), frame.at(local.span))?;
            for value in values.iter() {
                let mut frame = frame.clone();
                frame.locals.insert(*parameter, Slot::Known(value.clone()));
                members.push(Member::Cluster(self.cluster(
                    cluster,
                    rest,
                    format!("{name}({})", self.net.show(value)),
                    &frame,
                )?));
            }
            return Some(Cluster { name, members, origin });
        }
        for member in &cluster.members {
            match member {
                hir::Member::Cluster(inner) => members.push(Member::Cluster(self.cluster(
                    inner,
                    &inner.parameters,
                    inner.name.clone(),
                    frame,
                )?)),
                hir::Member::Tokens(path, form) => {
                    let pattern = match form {
                        Some(form) => {
                            self.expr(form, &mut frame.clone()).and_then(|form| self.form(&form))?
                        }
                        None => Pattern::Any,
                    };
                    let origin = self.origin(frame.at(path.span));
                    for place in self.places_of(path, frame)? {
                        members.push(Member::Tokens(place, pattern.clone(), origin));
                    }
                }
            }
        }
        Some(Cluster { name, members, origin })
    }

    /// The pattern for a token that is written with `_`s.
    fn form(&mut self, token: &Expr) -> Option<Pattern> {
        if token.variables(usize::MAX).is_empty() {
            self.require_constant(token)?;
            return self
                .run(|evaluator| evaluator.eval(token, &mut Binding::default()))
                .map(Pattern::Const);
        }
        match &token.kind {
            ExprKind::Build(shape, items) => Some(Pattern::Compound(
                *shape,
                items.iter().map(|item| self.form(item)).collect::<Option<_>>()?,
            )),
            _ => Some(self.net.pattern_of(token)),
        }
    }
}
