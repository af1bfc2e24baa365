//! PIPE's formulas in rates and arc weights, such as `ceil(#(P0) / 2) + #(P1, Red)`. It computes
//! them with reals.

use logos::Logos;
use roxmltree::Node;
use syntax::spelling;

use super::Reader;
use crate::cursor::Cursor;
use crate::xml::Element;
use crate::{Problem, timing};

#[derive(Logos, Clone, Copy, PartialEq)]
#[logos(skip r"\s+")]
enum Kind {
    #[regex(r"(#|cap)\s*\([^()]*\)")]
    Place,
    #[regex(r"[0-9]*\.?[0-9]+([eE][+-]?[0-9]+)?")]
    Number,
    #[regex(r"ceil|floor|[-+*/()]")]
    Sign,
}

/// A formula as Tessera text, which can be an operand as it stands.
pub(super) struct Formula {
    pub text: String,
    pub is_integer: bool,
}

/// Whether a label is more than a number, by its look.
pub(super) fn is_formula(text: &str) -> bool {
    timing::number(text).is_none() && text.contains(['#', '(', '+', '-', '*', '/'])
}

impl<'a> Reader<'a> {
    /// The formula in a label of `node`. All places must be there already.
    pub(super) fn formula(&self, node: Node, text: &str) -> Result<Formula, Problem> {
        let mut cursor = Cursor::new(text, |_| node.span())?;
        let formula = self.operations(&mut cursor, 0)?;
        if cursor.is_done() {
            Ok(formula)
        } else {
            Err(cursor.unexpected("the end of the formula"))
        }
    }

    /// Sums at level 0, and products at 1.
    fn operations(&self, cursor: &mut Cursor<Kind>, level: usize) -> Result<Formula, Problem> {
        let Some(signs) = [["+", "-"], ["*", "/"]].get(level) else { return self.operand(cursor) };
        let depth = cursor.descend()?;
        let mut left = self.operations(cursor, level + 1)?;
        while let Some(sign) = cursor.take_if(|token| signs.contains(&token.text)) {
            cursor.descend()?;
            let right = self.operations(cursor, level + 1)?;
            let are_integers = left.is_integer && right.is_integer;
            let factor = if are_integers && sign.text == "/" { "1.0 * " } else { "" };
            let text = format!("({factor}{} {} {})", left.text, sign.text, right.text);
            left = Formula { text, is_integer: are_integers && sign.text != "/" };
        }
        cursor.rise_to(depth);
        Ok(left)
    }

    fn operand(&self, cursor: &mut Cursor<Kind>) -> Result<Formula, Problem> {
        let span = cursor.span();
        if let Some(token) = cursor.take(Kind::Number) {
            if let Ok(number) = token.text.parse::<i64>() {
                return Ok(Formula { text: number.to_string(), is_integer: true });
            }
            let number = timing::number(token.text)
                .ok_or_else(|| Problem::malformed(span, "a number in the formula is too large"))?;
            return Ok(Formula { text: timing::real(number), is_integer: false });
        }
        if let Some(token) = cursor.take(Kind::Place) {
            let text = self.of_place(token.text).map_err(|why| Problem::malformed(span, why))?;
            return Ok(Formula { text, is_integer: true });
        }
        let rounding = cursor.take_if(|token| matches!(token.text, "ceil" | "floor"));
        if !cursor.eat("(") {
            return Err(cursor.unexpected("a number in the formula"));
        }
        let inner = self.operations(cursor, 0)?;
        cursor.expect(")")?;
        Ok(match rounding {
            Some(name) => {
                Formula { text: format!("{}({})", name.text, inner.text), is_integer: true }
            }
            None => inner,
        })
    }

    /// `#(P)`, `#(P, class)` or `cap(P)`.
    fn of_place(&self, text: &str) -> Result<String, String> {
        let inner = text.trim_end_matches(')').split_once('(').map_or("", |(_, inner)| inner);
        let (id, class) = match inner.split_once(',') {
            Some((id, class)) => (id.trim(), Some(class.trim())),
            None => (inner.trim(), None),
        };
        let at = self.nodes.place(id).ok_or_else(|| format!("there is no place `{id}`"))?;
        let place = self.blueprint.places.get(at).ok_or("a marking cannot be a formula")?;
        let name = spelling(&place.name);
        match (text.starts_with('#'), class) {
            (false, None) => Ok(place.capacity.as_ref().map_or("0".into(), ToString::to_string)),
            (false, Some(_)) => Err("a capacity is not of one class of tokens".into()),
            (true, None) => Ok(format!("#{name}")),
            (true, Some(class)) => match self.classes.iter().find(|(own, _)| *own == class) {
                Some((_, colour)) => Ok(format!("#{name}({colour})")),
                None if self.only_class == Some(class) => Ok(format!("#{name}")),
                // No marking and no arc has such a token.
                None => Ok("0".into()),
            },
        }
    }
}
