//! What must be known before the net runs.

use net::{Binding, Value};
use syntax::{Span, spelling};

use super::{Builder, Frame, Member};
use crate::definition::Signature;
use crate::hir::{self, Body};
use crate::ty::Ty;
use crate::{DefId, DefKind, Diagnostic, Target};

impl Builder<'_> {
    /// Translates with `translate` for an evaluation that happens before any marking exists.
    pub(super) fn ahead<T>(&mut self, translate: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        self.level += 1;
        let translated = translate(self);
        self.level -= 1;
        translated
    }

    pub(super) fn require_constant(&mut self, expr: &net::Expr) -> Option<()> {
        let reads = self.net.reads(expr);
        let at = self.place_of(expr.origin);
        if let Some(reader) = reads.marking.map(|origin| self.place_of(origin)) {
            let report = self.report(
                "E0403",
                at,
                "this must be known before the net runs, so it cannot read the marking",
            );
            if reader != at {
                report.label(reader, "the marking is read here");
            }
            return None;
        }
        let is_circular = !reads.functions.is_disjoint(&self.unfinished_functions);
        if is_circular {
            self.fail("E0209", at, "this value is needed by a function that it calls")
        } else {
            Some(())
        }
    }

    pub(super) fn value(&mut self, expr: &hir::Expr, frame: &Frame) -> Option<Value> {
        let expr = self.ahead(|this| this.expr(expr, &mut frame.clone()))?;
        self.require_constant(&expr)?;
        self.run(|evaluator| evaluator.eval(&expr, &mut Binding::default()))
    }

    pub(super) fn number(&mut self, expr: &hir::Expr, frame: &Frame) -> Option<i64> {
        if let Value::Int(number) = self.value(expr, frame)? { Some(number) } else { None }
    }

    pub(super) fn natural(&mut self, expr: &hir::Expr, frame: &Frame, what: &str) -> Option<i64> {
        match self.number(expr, frame)? {
            number @ 0.. => Some(number),
            number => self.fail(
                "E0404",
                frame.at(expr.span),
                format!("{what} cannot be negative, but this is {number}"),
            ),
        }
    }

    /// The value of a `param`, a `val` or a module's parameter.
    pub(super) fn constant(&mut self, (id, scope): Member) -> Option<Value> {
        let definition = self.program.definition(id);
        self.once(
            |this| &mut this.constants,
            (id, scope),
            |this| {
                let overrides = this.overrides.clone();
                let (expr, frame) = match (overrides.get(&id), &definition.body) {
                    (Some((file, expr)), _) => (expr, Frame::new(*file, scope)),
                    (_, Body::Constant(expr)) => (expr, Frame::new(id.file, scope)),
                    _ => match this.argument((id, scope))? {
                        (hir::Argument::Value(expr), frame) => (expr, frame),
                        _ => return None,
                    },
                };
                let reported = this.diagnostics.len();
                let moved = this.derivatives.moved_value(id);
                let Some(value) = moved.or_else(|| this.value(expr, &frame)) else {
                    this.suggest_fun(id, reported);
                    return None;
                };
                if let Signature::Value(ty @ Ty::Alias(..)) = &*definition.signature {
                    this.require_member(ty, &value, frame.at(expr.span))?;
                }
                Some(value)
            },
        )
    }

    /// If the `val` has just failed because it reads the marking, offers to make it a function.
    fn suggest_fun(&mut self, id: DefId, reported: usize) {
        let definition = self.program.definition(id);
        let file = self.program.file(id.file);
        let is_its_own = |found: &&mut Diagnostic| {
            found.code == "E0403"
                && found.at.file == id.file
                && definition.span.touches(found.at.span.start)
        };
        let report = self.diagnostics[reported..].iter_mut().find(is_its_own);
        let Some(report) = report.filter(|_| definition.kind == DefKind::Val) else { return };
        let start = definition.span.start;
        let mut edits = vec![(Span::new(start, start + "val".len() as u32), "fun".to_owned())];
        for mention in file.references.iter().filter(|found| found.target == Target::Definition(id))
        {
            edits.push((Span::new(mention.span.end, mention.span.end), "()".into()));
        }
        let name = spelling(&definition.name);
        report
            .help(format!("a `val` is worked out once; `fun {name}() = …` may read the marking"))
            .fix_all(format!("Make `{name}` a `fun`"), &file.tree.text, edits);
    }
}
