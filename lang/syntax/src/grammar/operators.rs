//! Binary operators: their precedence, and the tree for a flat run of them.

use crate::ast::{Binary, Expr, ExprKind};
use crate::{Kind, Span};

/// The loosest operators in the operand of a prefix temporal operator.
pub(super) const COMPARISON: u8 = 6;

pub(super) fn operator(kind: Kind, text: &str) -> Option<Binary> {
    Some(match (kind, text) {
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
            Iff => 1,
            Implies => 2,
            Or => 3,
            And => 4,
            Until | Release | WeakUntil | Since => 5,
            Equal | NotEqual | Less | LessOrEqual | Greater | GreaterOrEqual | In => COMPARISON,
            Range => 7,
            Union | Difference => 8,
            Scale => 9,
            Cons | Concat => 10,
            Add | Subtract => 11,
            Multiply | Divide | Remainder => 12,
        }
    }

    pub(crate) fn is_temporal(self) -> bool {
        matches!(self, Binary::Until | Binary::Release | Binary::WeakUntil | Binary::Since)
    }

    fn groups_right(self) -> bool {
        self.is_temporal()
            || matches!(self, Binary::Implies | Binary::Scale | Binary::Cons | Binary::Concat)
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
