//! What each built-in operation does with the members in its operands, and whether it may fail.

use net::{Colours, Expr, ExprKind, Op, PlaceId, PlaceKind, Shape};

use super::flow::{Flow, Frame};
use super::sorts::{Form, MOST_ITEMS, MOST_TOKENS, Sort, plain};
use crate::lower::layout;

impl Flow<'_> {
    /// The integers between two ends, which overflow unless both fit.
    pub(super) fn numbers(&mut self, ends: [i128; 2]) -> Sort {
        self.may_fail |= ends.iter().any(|end| i64::try_from(*end).is_err());
        let [low, high] = ends.map(|end| end.clamp(i64::MIN.into(), i64::MAX.into()) as i64);
        vec![Form::Numbers(low, high)]
    }

    /// The multisets of at most so many tokens, which overflow unless that fits.
    pub(super) fn bag(&mut self, item: Sort, most: u128) -> Sort {
        self.may_fail |= most > MOST_TOKENS;
        vec![Form::Bag(item, most.min(MOST_TOKENS))]
    }

    pub(super) fn operation(&mut self, op: Op, exprs: &[Expr], frame: &mut Frame) -> Sort {
        let operands = match (op, exprs) {
            (Op::SetOf | Op::MapOf | Op::Length | Op::Contains, [list, rest @ ..]) => {
                [vec![self.in_any_order(list, frame).0], self.each(rest, frame)].concat()
            }
            _ => self.each(exprs, frame),
        };
        if let (Op::Cell, Some(ExprKind::Tokens(place))) = (op, exprs.first().map(|e| &e.kind))
            && let Some(value) = self.cell(*place, &operands[1..])
        {
            return value;
        }
        self.apply(op, &operands)
    }

    /// An operation that is not listed here pins all that it is given.
    fn apply(&mut self, op: Op, operands: &[Sort]) -> Sort {
        let sorts = self.sorts;
        let types = sorts.types_in(operands);
        let all_items = || sorts.union(operands.iter().map(|sort| sorts.items(sort)));
        match (op, operands) {
            (
                Op::Not | Op::Equal | Op::NotEqual | Op::Contains | Op::Includes | Op::IsSubset,
                _,
            ) => plain(),
            (Op::Less | Op::LessOrEqual | Op::Greater | Op::GreaterOrEqual | Op::Between, _) => {
                self.pin(types);
                plain()
            }
            (Op::Min | Op::Max, _) => {
                self.pin(types);
                sorts.union(operands.iter().cloned())
            }
            (Op::Least | Op::Greatest, _) => {
                self.pin(types);
                self.partial(all_items())
            }
            (Op::Successor(colours) | Op::Predecessor(colours), [value]) => {
                self.colour_set(colours);
                self.pin(types | sorts.types_of(colours));
                self.may_fail |= !sorts.lies_in(value, colours);
                vec![Form::Of(colours)]
            }
            (Op::IsMember(colours), _) => {
                self.colour_set(colours);
                plain()
            }
            (Op::All(colours), _) => {
                self.colour_set(colours);
                self.bag(vec![Form::Of(colours)], MOST_ITEMS)
            }
            (Op::Field(at), [whole]) => {
                if !sorts.has_shape(whole, is_product) {
                    self.pin(types & sorts.candidates.indexes);
                }
                sorts.component(whole, None, at as usize)
            }
            (Op::Length | Op::Size | Op::Multiplicity, [all, ..]) => {
                let most = sorts.most_items(all);
                self.numbers([0, if op == Op::Length { MOST_ITEMS } else { most } as i128])
            }
            (Op::Cons, [head, tail]) => {
                vec![Form::List(sorts.union([head.clone(), sorts.items(tail)]))]
            }
            (Op::Concat | Op::Reverse, _) => vec![Form::List(all_items())],
            (Op::Head | Op::Last | Op::Nth, [list, ..]) => self.partial(sorts.items(list)),
            (Op::Tail | Op::Prefix | Op::Suffix, [list, ..]) => {
                self.partial(vec![Form::List(sorts.items(list))])
            }
            (Op::Single, [token]) => self.bag(token.clone(), 1),
            (Op::Scale, [count, tokens]) => {
                let [low, high] = sorts.range(count);
                self.may_fail |= low < 0;
                self.bag(sorts.items(tokens), high.max(0) as u128 * sorts.most_items(tokens))
            }
            (Op::Union, _) => {
                self.bag(all_items(), operands.iter().map(|sort| sorts.most_items(sort)).sum())
            }
            (Op::Difference | Op::Remove, [whole, _]) => {
                self.may_fail |= op == Op::Difference;
                self.bag(sorts.items(whole), sorts.most_items(whole))
            }
            (Op::SetOf | Op::SetUnion | Op::SetDifference | Op::Intersection, _) => {
                self.bag(all_items(), MOST_ITEMS)
            }
            (Op::Subsets, _) => self.bag(vec![Form::Bag(all_items(), MOST_ITEMS)], MOST_ITEMS),
            (Op::MapOf, _) => self.partial(vec![Form::Map(all_items())]),
            (Op::Lookup, [map, key]) => self.look_up(map, key),
            (Op::With, [whole, key, new]) if sorts.has_shape(whole, is_map) => {
                self.look_up(whole, key);
                let entry = Form::Built(Shape::Tuple, vec![key.clone(), new.clone()]);
                vec![Form::Map(sorts.union([sorts.items(whole), vec![entry]]))]
            }
            (Op::With, [whole, ..]) => {
                self.may_fail |= !sorts.has_shape(whole, is_product);
                vec![Form::Any(types)]
            }
            (Op::Assert, _) => self.partial(plain()),
            _ => {
                self.pin(types);
                let ranges = Vec::from_iter(operands.iter().map(|sort| sorts.range(sort)));
                match arithmetic(op, &ranges) {
                    Some(ends) => self.numbers(ends),
                    None => self.partial(vec![Form::Any(types)]),
                }
            }
        }
    }

    fn partial(&mut self, sort: Sort) -> Sort {
        self.may_fail = true;
        sort
    }

    fn look_up(&mut self, map: &[Form], key: &[Form]) -> Sort {
        let sorts = self.sorts;
        let has_key = |form: &Form| match sorts.colours(form) {
            Some(Colours::Map { key: keys, .. }) => sorts.lies_in(key, *keys),
            _ => false,
        };
        self.may_fail |= !map.iter().all(has_key);
        if sorts.has_shape(map, is_map) {
            sorts.component(&sorts.items(map), None, 1)
        } else {
            sorts.blurred(map)
        }
    }

    /// Of a cell of a `var`. Firings neither add cells nor remove any.
    fn cell(&mut self, place: PlaceId, indexes: &[Sort]) -> Option<Sort> {
        let sorts = self.sorts;
        let net = sorts.net;
        if net.kind(place) != (PlaceKind::Var { indexes: indexes.len() }) {
            return None;
        }
        let (value, keys) = match indexes {
            [] => (&net.places[place].colours, &[][..]),
            _ => layout::components(net, place).split_last()?,
        };
        let cells = keys.iter().try_fold(1i64, |cells, key| {
            cells.checked_mul(sorts.evaluate(|plain| plain.values(*key)).ok()?.len() as i64)
        });
        let is_there = cells == Some(net.places[place].initial.size())
            && indexes.iter().zip(keys).all(|(index, key)| sorts.lies_in(index, *key));
        self.may_fail |= !is_there;
        Some(vec![Form::Of(*value)])
    }
}

fn is_product(shape: Shape) -> bool {
    matches!(shape, Shape::Tuple | Shape::Record(_))
}

fn is_map(shape: Shape) -> bool {
    shape == Shape::Map
}

/// Ends for the result and all on the way to it, if only an overflow can make the operation fail.
fn arithmetic(op: Op, ranges: &[[i128; 2]]) -> Option<[i128; 2]> {
    Some(match (op, ranges) {
        (Op::Negate, [[low, high]]) => [-high, -low],
        (Op::Abs, [[low, high]]) => [0, low.abs().max(high.abs())],
        (Op::Add, [a, b]) => [a[0] + b[0], a[1] + b[1]],
        (Op::Add, _) => ranges
            .iter()
            .fold([0, 0], |sum, term| [sum[0] + term[0].min(0), sum[1] + term[1].max(0)]),
        (Op::Subtract, [a, b]) => [a[0] - b[1], a[1] - b[0]],
        (Op::Multiply, [a, b]) => {
            let corners = [a[0] * b[0], a[0] * b[1], a[1] * b[0], a[1] * b[1]];
            [corners.into_iter().min()?, corners.into_iter().max()?]
        }
        (Op::Divide, [[low, high], divisor]) if divisor[0] > 0 => [*low.min(&0), *high.max(&0)],
        (Op::Remainder, [_, divisor]) if divisor[0] > 0 => [0, divisor[1] - 1],
        _ => return None,
    })
}
