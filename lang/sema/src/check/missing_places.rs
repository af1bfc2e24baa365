//! The fix that declares a place which an arc names. The arc's tokens tell its colour set.

use syntax::ast::{self, ExprKind, Literal};
use syntax::{Span, spelling};

use super::Checker;
use crate::ty::Ty;
use crate::{DefId, DefKind};

/// Past this many arcs to missing places in a file, no more fixes are sought.
const MAX_MISSING: usize = 100;

/// One arc's use of a place that nothing declares.
pub(super) struct MissingPlace {
    name: ast::Name,
    module: Option<DefId>,
    /// Of the tokens on the arc.
    ty: Ty,
}

impl Checker<'_> {
    /// Takes note of an arc whose place was not found. Its tokens have been checked already.
    pub(super) fn note_missing_place(&mut self, head: &ast::Expr, tokens: Option<&[ast::Expr]>) {
        let ExprKind::Name(name) = &head.kind else { return };
        if !self.not_found.contains_key(&name.span) || self.missing_places.len() >= MAX_MISSING {
            return;
        }
        let ty = match tokens {
            // A number on an arc is most often a weight.
            None | Some([ast::Expr { kind: ExprKind::Literal(Literal::Int(_)), .. }]) => Ty::Unit,
            Some([only]) => self.type_alone(only),
            Some(several) => self.type_alone(&ast::Expr::tuple(several.to_vec(), head.span)),
        };
        self.missing_places.push(MissingPlace {
            name: name.clone(),
            module: self.scope.module,
            ty,
        });
    }

    /// The type that an expression has where none is expected. Reports nothing.
    fn type_alone(&mut self, expr: &ast::Expr) -> Ty {
        let reported = self.diagnostics.len();
        let inferred = self.inferred.len();
        let references = self.references.len();
        let wildcards = self.scope.wildcards.take();
        let (_, ty) = self.expr(expr, None);
        self.scope.wildcards = wildcards;
        self.diagnostics.truncate(reported);
        self.inferred.truncate(inferred);
        self.references.truncate(references);
        ty
    }

    /// Adds the fix to each error about such a place, from the first arc that tells a type.
    pub(super) fn offer_places(&mut self) {
        let mut offered = Vec::new();
        for MissingPlace { name, module, ty } in std::mem::take(&mut self.missing_places) {
            let ty = self.resolved(&self.single(&ty));
            let is_unknown = ty.mentions(&|part| matches!(part, Ty::Unknown(_) | Ty::Error));
            if is_unknown || offered.contains(&name.text) {
                continue;
            }
            let colours = if ty == Ty::Unit { String::new() } else { format!(": {ty}") };
            let declaration = format!("place {}{colours}", spelling(&name.text));
            let Some((span, text)) = self.adding_place(&declaration, module, name.span) else {
                continue;
            };
            for error in &mut self.diagnostics {
                let missed = self.not_found.get(&error.at.span);
                if missed.is_some_and(|(owner, missed)| owner.is_none() && *missed == name.text) {
                    error.fix(format!("Declare `{declaration}`"), span, text.as_str());
                }
            }
            offered.push(name.text);
        }
    }

    /// The edit that puts a declaration after the last place of the module before `used`, or else
    /// before the transition and its comments.
    fn adding_place(
        &self,
        declaration: &str,
        module: Option<DefId>,
        used: Span,
    ) -> Option<(Span, String)> {
        let text = &self.tree.text;
        let newline = if text.contains("\r\n") { "\r\n" } else { "\n" };
        let last = |kind| {
            let mut all = self.definitions.iter();
            all.rfind(|found| found.kind == kind && found.module == module && found.span < used)
        };
        // What stands before an offset in its line, if that is only white space.
        let indent = |offset: u32| {
            text[..offset as usize].rsplit('\n').next().filter(|before| before.trim().is_empty())
        };
        let (offset, added) = if let Some(place) = last(DefKind::Place) {
            let rest = text[place.span.end as usize..].lines().next().unwrap_or("");
            let ends_line = rest.trim().is_empty() || rest.trim_start().starts_with("//");
            match indent(place.span.start).filter(|_| ends_line) {
                Some(indent) => {
                    (place.span.end + rest.len() as u32, format!("{newline}{indent}{declaration};"))
                }
                None => (place.span.end, format!(" {declaration};")),
            }
        } else {
            let start = self.documented_start(last(DefKind::Transition)?.span);
            match indent(start) {
                Some(indent) => (start, format!("{declaration};{newline}{newline}{indent}")),
                None => (start, format!("{declaration}; ")),
            }
        };
        Some((Span::new(offset, offset), added))
    }

    /// Where a declaration begins, with its `///` comment.
    fn documented_start(&self, declaration: Span) -> u32 {
        let tree = self.tree;
        let previous = tree.tokens.iter().rfind(|token| token.span.end <= declaration.start);
        let gap = previous.map_or(0, |token| token.span.end)..declaration.start;
        let mut comments = tree.comments.iter().map(|comment| comment.span);
        let first = comments
            .find(|span| gap.contains(&span.start) && tree.text[span.range()].starts_with("///"));
        first.unwrap_or(declaration).start
    }
}
