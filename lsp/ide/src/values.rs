//! Values for people: a constructor has one pair of parentheses, and what is long loses its depths.

use net::{Multiset, Net, Shape, Value};

/// A value that fits in so many characters is never cut.
const WIDEST: usize = 60;
const DEEPEST: usize = 6;
/// A value of more characters is worth leaving out where it tells nothing new.
const LONG: usize = 16;

/// The arguments of a constructor, whether it takes several or one tuple. Else the value's items.
pub(crate) fn parts(value: &Value) -> &[Value] {
    match (value.shape(), value.items()) {
        (Some(Shape::Constructor(_)), [only]) if only.shape() == Some(Shape::Tuple) => only.items(),
        (_, items) => items,
    }
}

/// Puts the texts of a compound value's [`parts`] into its brackets.
pub(crate) fn enclosed(net: &Net, shape: Shape, mut parts: Vec<String>) -> String {
    if let Shape::Record(id) = shape {
        for (part, field) in parts.iter_mut().zip(&net.records[id]) {
            *part = format!("{} = {part}", syntax::spelling(field));
        }
    }
    parts.dedup_by(|next, last| next == "…" && last == "…");
    let inner = parts.join(", ");
    match shape {
        Shape::Tuple => format!("({inner})"),
        Shape::List => format!("[{inner}]"),
        Shape::Record(_) => format!("{{{inner}}}"),
        Shape::Set => format!("set{{{inner}}}"),
        Shape::Map => format!("map{{{inner}}}"),
        Shape::Constructor(id) => format!("{}({inner})", net.show(&Value::Atom(id))),
    }
}

/// Whether the value is a constructor round the same constructor, which the net writes as `suc^4(zero)`.
pub(crate) fn is_chain(value: &Value) -> bool {
    matches!(value.shape(), Some(Shape::Constructor(_)))
        && matches!(value.items(), [only] if only.shape() == value.shape())
}

/// The value with `…` for whatever is compound below `depth` levels.
fn down_to(net: &Net, value: &Value, depth: usize) -> String {
    let shape = match (value, value.shape()) {
        (Value::Multiset(tokens), _) => {
            return sum(tokens, |token| down_to(net, token, depth));
        }
        (_, Some(shape)) if !value.items().is_empty() && !is_chain(value) => shape,
        _ => return net.show(value),
    };
    let Some(below) = depth.checked_sub(1) else { return "…".into() };
    let part = |part: &Value| match (shape, part.items()) {
        (Shape::Map, [key, entry]) => {
            format!("{} => {}", down_to(net, key, below), down_to(net, entry, below))
        }
        _ => down_to(net, part, below),
    };
    enclosed(net, shape, parts(value).iter().map(part).collect())
}

/// The whole value.
pub(crate) fn in_full(net: &Net, value: &Value) -> String {
    down_to(net, value, usize::MAX)
}

/// As many levels of the value as fit in a few words.
pub(crate) fn in_brief(net: &Net, value: &Value) -> String {
    let mut texts = (2..=DEEPEST).rev().map(|depth| down_to(net, value, depth));
    texts.find(|text| text.chars().count() <= WIDEST).unwrap_or_else(|| down_to(net, value, 2))
}

pub(crate) fn is_long(net: &Net, value: &Value) -> bool {
    value.weight() as usize > LONG || in_full(net, value).chars().count() > LONG
}

/// As in ``2`a ++ b``.
pub(crate) fn sum(tokens: &Multiset, show: impl Fn(&Value) -> String) -> String {
    if tokens.is_empty() {
        return "empty".into();
    }
    let terms = tokens.iter().map(|(token, count)| match count {
        1 => show(token),
        _ => format!("{count}`{}", show(token)),
    });
    Vec::from_iter(terms).join(" ++ ")
}
