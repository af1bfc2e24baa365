//! The contents of a place as a tree that unfolds, in which the parts that a step changed are marked.

use std::collections::BTreeMap;

use net::{Multiset, Net, PlaceId, PlaceKind, Shape, Value};
use serde::Serialize;

use crate::show_tokens;
use crate::values::in_full;

const LONGEST_TEXT: usize = 200;
const DEEPEST: usize = 16;
/// Parts that are listed of one value, and in the whole tree of a place.
const MOST_PARTS: usize = 500;
const MOST_IN_PLACE: usize = 5_000;

/// What a step did to a part.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Change {
    Added,
    Removed,
    Changed,
}

/// A place, or a token, cell, field or item in it.
#[derive(Debug, Serialize)]
pub struct Part {
    /// Its name, key or position. A token, or a member of a set, has none.
    pub label: String,
    /// Its value, or the one that it had if it is removed.
    pub text: String,
    /// The value before the step, if it is changed.
    pub old: Option<String>,
    pub change: Option<Change>,
    pub parts: Vec<Part>,
    /// How many more parts it has. Unchanged ones are the first to be left out.
    pub omitted: usize,
}

/// A value before and after a step. At least one side is there.
#[derive(Default)]
struct Sides {
    label: String,
    old: Option<Value>,
    new: Option<Value>,
}

/// A value as it would be written, cut short if it is long.
pub(super) fn brief(net: &Net, value: &Value) -> String {
    let mut text = in_full(net, value);
    if let Some((end, _)) = text.char_indices().nth(LONGEST_TEXT) {
        text.replace_range(end.., "…");
    }
    text
}

/// A number for a plain place, and for a `var` its value or a map of its cells.
fn contents(net: &Net, place: PlaceId, tokens: &Multiset) -> Value {
    match net.kind(place) {
        _ if net.is_plain(place) => Value::Int(tokens.size()),
        PlaceKind::Var { indexes: indexes @ 1.. } => {
            let entries = tokens.iter().map(|(token, _)| {
                let (key, value) = token.as_cell(indexes);
                let key = match key {
                    [only] => only.clone(),
                    several => Value::compound(Shape::Tuple, several.to_vec()),
                };
                Value::compound(Shape::Tuple, vec![key, value.clone()])
            });
            Value::compound(Shape::Map, entries.collect())
        }
        _ => Value::Multiset(tokens.clone()),
    }
}

/// The value itself, or the one colour in a multiset.
fn single(value: &Value) -> Option<&Value> {
    let Value::Multiset(tokens) = value else { return Some(value) };
    tokens.iter().next().filter(|_| tokens.iter().len() == 1).map(|(token, _)| token)
}

/// The parts of a value, each with the key that finds it on the other side, and its label.
fn entries(net: &Net, value: &Value) -> Vec<(Value, String, Value)> {
    if let Value::Multiset(tokens) = value {
        let copies = |token: &Value, count| match count {
            1 => token.clone(),
            _ => Value::Multiset(Multiset::repeat(token.clone(), count)),
        };
        let all = tokens.iter();
        return all.map(|(token, n)| (token.clone(), String::new(), copies(token, n))).collect();
    }
    if let (Some(Shape::Constructor(_)), [only]) = (value.shape(), value.items()) {
        return entries(net, only);
    }
    let entry = |(at, item): (usize, &Value)| {
        let position = Value::Int(at as i64);
        match (value.shape(), item.items()) {
            (Some(Shape::Set), _) => (item.clone(), String::new(), item.clone()),
            (Some(Shape::Map), [key, value]) => {
                (key.clone(), format!("[{}]", brief(net, key)), value.clone())
            }
            (Some(Shape::Record(id)), _) => (position, net.records[id][at].clone(), item.clone()),
            (Some(Shape::List), _) => (position, format!("[{at}]"), item.clone()),
            _ => (position, format!("#{}", at + 1), item.clone()),
        }
    };
    value.items().iter().enumerate().map(entry).collect()
}

impl Sides {
    /// Pairs the parts of the two sides. Where they are built differently, nothing inside is marked.
    fn inside(&self, net: &Net) -> Vec<Sides> {
        let Some(new) = self.new.as_ref().or(self.old.as_ref()) else { return Vec::new() };
        let old = self.old.as_ref().unwrap_or(new);
        let (old, new) = single(old).zip(single(new)).unwrap_or((old, new));
        let old = if old.shape() == new.shape() { old } else { new };
        let mut pairs = BTreeMap::<Value, Sides>::new();
        for (key, label, value) in entries(net, old) {
            pairs.insert(key, Sides { label, old: Some(value), new: None });
        }
        for (key, label, value) in entries(net, new) {
            let sides = pairs.entry(key).or_default();
            sides.label = label;
            sides.new = Some(value);
        }
        pairs.into_values().collect()
    }

    fn change(&self) -> Option<Change> {
        match (&self.old, &self.new) {
            (None, _) => Some(Change::Added),
            (_, None) => Some(Change::Removed),
            (old, new) => (old != new).then_some(Change::Changed),
        }
    }

    fn part(self, net: &Net, depth: usize, room: &mut usize) -> Part {
        let mut inside = self.inside(net);
        let total = inside.len();
        let most = if depth < DEEPEST { MOST_PARTS.min(*room) } else { 0 };
        if total > most {
            inside.sort_by_key(|sides| sides.change().is_none());
            inside.truncate(most);
        }
        *room -= inside.len();
        let change = self.change();
        let old = self.old.map(|value| brief(net, &value));
        Part {
            label: self.label,
            text: self.new.map(|value| brief(net, &value)).or(old.clone()).unwrap_or_default(),
            old: old.filter(|_| change == Some(Change::Changed)),
            change,
            omitted: total - inside.len(),
            parts: inside.into_iter().map(|sides| sides.part(net, depth + 1, room)).collect(),
        }
    }
}

impl Part {
    pub(super) fn of_place(net: &Net, place: PlaceId, before: &Multiset, after: &Multiset) -> Part {
        let sides = Sides {
            label: net.places[place].name.clone(),
            old: Some(contents(net, place, before)),
            new: Some(contents(net, place, after)),
        };
        let mut room = MOST_IN_PLACE;
        let part = sides.part(net, 0, &mut room);
        Part { text: show_tokens(net, place, after), ..part }
    }
}
