//! The text that a part of the net was built from.

use net::{Expr, ExprKind, Op, Origin};
use sema::Model;
use syntax::{Keyword, Kind};

/// The text at an origin, on one line and without a closing semicolon.
pub(crate) fn one_line(model: &Model, origin: Origin) -> String {
    Vec::from_iter(model.source(origin).trim_end_matches(';').split_whitespace()).join(" ")
}

/// The keyword of the statement or clause that an origin lies in.
pub(crate) fn keyword(model: &Model, origin: Origin) -> Option<Keyword> {
    let at = model.location(origin);
    let tokens = &model.program.file(at.file).tree.tokens;
    let before = &tokens[..tokens.partition_point(|token| token.span.start <= at.span.start)];
    let mut own = before.iter().rev().take_while(|token| token.kind != Kind::Semicolon);
    own.find_map(|token| if let Kind::Keyword(word) = token.kind { Some(word) } else { None })
}

/// A conjunct of a guard as text. The parts that an `if` or `else` adds have no text of their own:
/// they share the origin of what they enclose.
pub(crate) fn conjunct(model: &Model, expr: &Expr) -> String {
    let written = one_line(model, expr.origin);
    match (&expr.kind, keyword(model, expr.origin)) {
        (ExprKind::Implies(sides), _) if sides[1].origin == expr.origin => {
            format!("({} => {})", conjunct(model, &sides[0]), conjunct(model, &sides[1]))
        }
        (ExprKind::And(all), _) if all.first().is_some_and(|first| first.origin == expr.origin) => {
            Vec::from_iter(all.iter().map(|part| conjunct(model, part))).join(" && ")
        }
        (ExprKind::Apply(Op::Not, inner), Some(Keyword::If)) if inner[0].origin == expr.origin => {
            format!("!({written})")
        }
        (_, Some(Keyword::Let)) => format!("let {written}"),
        (_, Some(Keyword::Unless)) => format!("unless {written}"),
        (_, Some(Keyword::Assert)) => format!("assert {written}"),
        _ => written,
    }
}
