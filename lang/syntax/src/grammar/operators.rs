//! Binary operators: their precedence, and the tree for a flat run of them.

use crate::ast::{Binary, Expr, ExprKind};
use crate::{Kind, Span};

/// The loosest operators in the operand of a prefix temporal operator.
pub(super) const COMPARISON: u8 = 7;
/// The loosest operator in the key of a map's entry.
pub(super) const DISJUNCTION: u8 = 4;

/// Whether the token can stand between two operands.
pub(crate) fn is_operator(kind: Kind) -> bool {
    kind == Kind::Assign || operator(kind, "").is_some()
}

pub(super) fn operator(kind: Kind, text: &str) -> Option<Binary> {
    Some(match (kind, text) {
        (Kind::LeadsTo, _) => Binary::LeadsTo,
        (Kind::Iff, _) => Binary::Iff,
        (Kind::Arrow, _) => Binary::Implies,
        (Kind::Or, _) => Binary::Or,
        (Kind::And, _) => Binary::And,
        (Kind::TemporalInfix, "U") => Binary::Until,
        (Kind::TemporalInfix, "R") => Binary::Release,
        (Kind::TemporalInfix, "W") => Binary::WeakUntil,
        (Kind::TemporalInfix, _) => Binary::Since,
        (Kind::Equal, _) => Binary::Equal,
        (Kind::NotEqual, _) => Binary::NotEqual,
        (Kind::Less, _) => Binary::Less,
        (Kind::LessOrEqual, _) => Binary::LessOrEqual,
        (Kind::Greater, _) => Binary::Greater,
        (Kind::GreaterOrEqual, _) => Binary::GreaterOrEqual,
        (Kind::In, _) => Binary::In,
        (Kind::NotIn, _) => Binary::NotIn,
        (Kind::DotDot, _) => Binary::Range,
        (Kind::PlusPlus, _) => Binary::Union,
        (Kind::MinusMinus, _) => Binary::Difference,
        (Kind::Backtick, _) => Binary::Scale,
        (Kind::ColonColon, _) => Binary::Cons,
        (Kind::CaretCaret, _) => Binary::Concat,
        (Kind::Plus, _) => Binary::Add,
        (Kind::Minus, _) => Binary::Subtract,
        (Kind::Star, _) => Binary::Multiply,
        (Kind::Slash, _) => Binary::Divide,
        (Kind::Percent, _) => Binary::Remainder,
        _ => return None,
    })
}

impl Binary {
    /// Higher binds tighter.
    pub(super) fn precedence(self) -> u8 {
        use Binary::*;
        match self {
            LeadsTo => 1,
            Iff => 2,
            Implies => 3,
            Or => DISJUNCTION,
            And => 5,
            Until | Release | WeakUntil | Since => 6,
            Equal | NotEqual | Less | LessOrEqual | Greater | GreaterOrEqual => COMPARISON,
            In | NotIn => COMPARISON,
            Range => 8,
            Union | Difference => 9,
            Scale => 10,
            Cons | Concat => 11,
            Add | Subtract => 12,
            Multiply | Divide | Remainder => 13,
        }
    }

    pub(crate) fn is_temporal(self) -> bool {
        matches!(self, Binary::Until | Binary::Release | Binary::WeakUntil | Binary::Since)
    }

    fn groups_right(self) -> bool {
        use Binary::{Concat, Cons, Implies, LeadsTo, Scale};
        self.is_temporal() || matches!(self, LeadsTo | Implies | Scale | Cons | Concat)
    }
}

/// Builds the tree of `first op operand op operand …` without recursion. `node` makes a node, and
/// `loosest_until` is for `A[p && q U r]`, where the temporal operator divides the whole.
pub(super) fn associate(
    first: Expr,
    rest: Vec<((Binary, Span), Expr)>,
    loosest_until: bool,
    node: &mut impl FnMut(ExprKind, Span) -> Expr,
) -> Expr {
    let rank = |op: Binary| if loosest_until && op.is_temporal() { 0 } else { op.precedence() };
    let mut pending: Vec<(Expr, Binary, Span)> = Vec::new();
    let mut current = first;
    for ((op, at), operand) in rest {
        let binds_first = |(_, before, _): &mut (Expr, Binary, Span)| {
            rank(*before) > rank(op) || (rank(*before) == rank(op) && !op.groups_right())
        };
        while let Some(left) = pending.pop_if(binds_first) {
            current = join(left, current, node);
        }
        pending.push((current, op, at));
        current = operand;
    }
    pending.into_iter().rev().fold(current, |right, left| join(left, right, node))
}

fn join(
    (mut left, op, at): (Expr, Binary, Span),
    right: Expr,
    node: &mut impl FnMut(ExprKind, Span) -> Expr,
) -> Expr {
    let span = left.span.to(right.span);
    let flattens = matches!(op, Binary::And | Binary::Or | Binary::Union | Binary::Add);
    match &mut left.kind {
        ExprKind::Binary(same, _, operands) if flattens && *same == op => {
            left.height = left.height.max(right.height + 1);
            operands.push(right);
            Expr { span, ..left }
        }
        _ => node(ExprKind::Binary(op, at, vec![left, right]), span),
    }
}
