//! Sets and maps, and changed copies of compound values.

use crate::eval::int;
use crate::{FaultKind, Shape, Value};

/// The largest set whose subsets are listed.
const MOST_FOR_SUBSETS: usize = 17;

pub(crate) fn pair(first: Value, second: Value) -> Value {
    Value::compound(Shape::Tuple, vec![first, second])
}

pub(crate) fn contains(collection: &Value, item: &Value) -> bool {
    match collection.shape() {
        Some(Shape::Set) => collection.items().binary_search(item).is_ok(),
        _ => collection.items().contains(item),
    }
}

/// The items of `set` that `other` has, or else those that it lacks.
pub(crate) fn sifted(set: &Value, other: &Value, keeps_common: bool) -> Value {
    let kept = set.items().iter().filter(|item| contains(other, item) == keeps_common);
    Value::compound(Shape::Set, kept.cloned().collect())
}

pub(crate) fn subsets(set: &Value) -> Result<Value, FaultKind> {
    if set.items().len() > MOST_FOR_SUBSETS {
        return Err(FaultKind::ValueTooLarge);
    }
    Ok(Value::set(subsets_within(set.items(), usize::MAX)))
}

/// The sets of at most `most` of the items, which are sorted.
pub(crate) fn subsets_within(items: &[Value], most: usize) -> Vec<Value> {
    let mut all = vec![Vec::new()];
    for item in items {
        for at in 0..all.len() {
            if all[at].len() < most {
                all.push([&all[at][..], std::slice::from_ref(item)].concat());
            }
        }
    }
    all.into_iter().map(|items| Value::compound(Shape::Set, items)).collect()
}

/// The distinct values of a multiset, or the items of a list or set.
pub(crate) fn members(domain: &Value) -> Vec<&Value> {
    match domain {
        Value::Multiset(tokens) => tokens.iter().map(|(value, _)| value).collect(),
        other => other.items().iter().collect(),
    }
}

pub(crate) fn map_of(pairs: &Value) -> Result<Value, FaultKind> {
    let mut entries = pairs.items().to_vec();
    entries.sort();
    entries.dedup();
    match entries.windows(2).find(|two| two[0].items().first() == two[1].items().first()) {
        Some(two) => Err(FaultKind::KeyTwice(two[0].items()[0].clone())),
        None => Ok(Value::compound(Shape::Map, entries)),
    }
}

/// Where `whole` has the part that `key` names: a map's entry, a list's item, or a field by number.
fn position(whole: &Value, key: &Value) -> Result<usize, FaultKind> {
    let items = whole.items();
    if whole.shape() == Some(Shape::Map) {
        let found = items.binary_search_by(|entry| entry.items().first().cmp(&Some(key)));
        return found.map_err(|_| FaultKind::NoSuchKey(key.clone()));
    }
    let index = int(key)?;
    let at = usize::try_from(index).ok().filter(|at| *at < items.len());
    at.ok_or(FaultKind::OutOfBounds { index, length: items.len() })
}

pub(crate) fn part<'v>(whole: &'v Value, key: &Value) -> Result<&'v Value, FaultKind> {
    let item = &whole.items()[position(whole, key)?];
    match whole.shape() {
        Some(Shape::Map) => item.items().get(1).ok_or(FaultKind::IllTyped),
        _ => Ok(item),
    }
}

/// A copy of `whole` in which the part at the end of `path` is `new`.
pub(crate) fn changed(whole: &Value, path: &[Value], new: &Value) -> Result<Value, FaultKind> {
    let Some((key, rest)) = path.split_first() else { return Ok(new.clone()) };
    let shape = whole.shape().ok_or(FaultKind::IllTyped)?;
    let inner = changed(part(whole, key)?, rest, new)?;
    let mut items = whole.items().to_vec();
    items[position(whole, key)?] =
        if shape == Shape::Map { pair(key.clone(), inner) } else { inner };
    Ok(Value::compound(shape, items))
}
