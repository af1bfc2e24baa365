//! The `hints` blocks.

use syntax::Span;
use syntax::ast::{self, DeclarationKind, ExprKind};

use super::Checker;
use super::names::Wanted;
use super::structure::applied;
use crate::definition::Namespace;
use crate::hir::{self, Cluster, Hint, Member, Path, Unfold};
use crate::ty::Ty;
use crate::{DefKind, Target};

impl Checker<'_> {
    /// All hints but the clusters, which are definitions.
    pub(super) fn hints(&mut self) -> Vec<Hint> {
        let blocks =
            self.tree.declarations.iter().filter_map(|declaration| match &declaration.kind {
                DeclarationKind::Hints(hints) => Some(hints),
                _ => None,
            });
        let checked = blocks.flatten().filter_map(|hint| match hint {
            ast::Hint::Order(items) => {
                Some(Hint::Order(items.iter().filter_map(|item| self.ordered(item)).collect()))
            }
            ast::Hint::Unfold { ty, how, span } => Some(Hint::Unfold {
                ty: self.colour_type(ty),
                how: self.unfolding(how),
                span: *span,
            }),
            ast::Hint::Cluster(_) => None,
        });
        checked.collect()
    }

    fn ordered(&mut self, item: &ast::Expr) -> Option<Path> {
        if let ExprKind::Name(name) = &item.kind
            && let Some(cluster) = self.lookup(Namespace::Cluster, &name.text)
        {
            self.refer(name, Target::Definition(cluster));
            return Some(Path { steps: vec![(cluster, None)], span: item.span });
        }
        self.path(item, Wanted::Part)
    }

    fn unfolding(&mut self, how: &ast::Expr) -> Unfold {
        match &how.kind {
            ExprKind::Name(name) if name.text == "total" => Unfold::Total,
            ExprKind::Name(name) if name.text == "none" => Unfold::None,
            ExprKind::Name(name) if self.lookup(Namespace::Value, &name.text).is_none() => {
                self.report(
                    "E0203",
                    name.span,
                    format!("expected `total`, `none` or a number, found `{}`", name.text),
                )
                .suggest(syntax::closest(&name.text, ["total", "none"]));
                Unfold::None
            }
            _ => Unfold::Within(self.check(how, &Ty::Int)),
        }
    }

    pub(super) fn cluster(&mut self, written: &ast::Cluster) -> Cluster {
        self.scoped(|this| {
            let since = this.scope.locals.len();
            let parameter = |(name, ty): &(ast::Name, ast::Type)| {
                let ty = this.colour_type(ty);
                this.declare(name, ty, since)
            };
            let parameters = written.parameters.iter().map(parameter).collect();
            let members = written.members.iter().filter_map(|member| match member {
                ast::Member::Cluster(inner) => Some(Member::Cluster(this.cluster(inner))),
                ast::Member::Tokens(tokens) => this.cluster_member(tokens),
            });
            Cluster {
                name: written.name.text.clone(),
                span: written.name.span,
                parameters,
                members: members.collect(),
            }
        })
    }

    /// `x[a, _]`, as the form of the tokens that those cells are.
    fn cells_in_cluster(
        &mut self,
        var: &ast::Expr,
        index: &ast::Expr,
        span: Span,
    ) -> Option<Member> {
        self.scope.wildcards = Some(Vec::new());
        let cell = self.indexed(var, Some(index), span);
        self.scope.wildcards = None;
        let (path, mut parts, _) = cell?;
        parts.push(hir::Expr::new(hir::ExprKind::Local(self.hidden_local()), span));
        let form = hir::Expr::new(hir::ExprKind::Build(hir::Shape::Tuple, parts), span);
        Some(Member::Tokens(path, Some(form)))
    }

    fn cluster_member(&mut self, written: &ast::Expr) -> Option<Member> {
        if let ExprKind::Index(pair) = &written.kind
            && self.names_var(&pair[0])
        {
            return self.cells_in_cluster(&pair[0], &pair[1], written.span);
        }
        let (head, arguments) = applied(written);
        let path =
            self.path(head, if arguments.is_some() { Wanted::Place } else { Wanted::Part })?;
        let is_place = self.definition(path.target()).kind == DefKind::Place;
        let Some(arguments) = arguments else { return Some(Member::Tokens(path, None)) };
        if !is_place {
            return Some(Member::Tokens(path, None));
        }
        let ty = self.place_type(&path);
        self.scope.wildcards = Some(Vec::new());
        let form = self.inscription(arguments, written.span, |this, token| this.check(token, &ty));
        self.scope.wildcards = None;
        Some(Member::Tokens(path, Some(form)))
    }
}
