//! The types whose members might be permuted, and the classes into which constants divide them.

use budget::Budget;
use net::{ColourSet, Colours, ConstructorId, Multiset, Net, Shape, Value, Variant};
use rustc_hash::{FxHashMap, FxHashSet};

/// A larger type is not permuted.
const LARGEST_TYPE: usize = 128;
/// Parts of constants that are looked at before the search for classes is given up.
const MOST_WORK: u64 = 2_000_000;

/// A set of [`Candidates`], as bits.
pub(super) type Types = u64;

/// The enumerations and indexes of a net.
#[derive(Default)]
pub(super) struct Candidates {
    /// The members of each.
    types: Vec<Vec<Value>>,
    by_constructor: FxHashMap<ConstructorId, usize>,
    /// Those whose members have a number inside.
    pub indexes: Types,
}

/// The members of an enumeration or an index that is not too large.
fn members_of(net: &Net, set: &ColourSet) -> Option<Vec<Value>> {
    let Colours::Sum(variants) = &set.colours else { return None };
    let is_free = |variant: &Variant| net.constructors[variant.constructor].equations.is_empty();
    if !variants.iter().all(is_free) {
        return None;
    }
    let members: Vec<_> = match &variants[..] {
        [Variant { constructor, arguments }] if let [number] = arguments[..] => {
            let Colours::Range(low, high) = net.colour_sets[number].colours else { return None };
            let member =
                |at| Value::compound(Shape::Constructor(*constructor), vec![Value::Int(at)]);
            (low..=high).take(LARGEST_TYPE + 1).map(member).collect()
        }
        _ if variants.iter().all(|variant| variant.arguments.is_empty()) => {
            variants.iter().map(|variant| Value::Atom(variant.constructor)).collect()
        }
        _ => return None,
    };
    (2..=LARGEST_TYPE).contains(&members.len()).then_some(members)
}

fn constructor_of(value: &Value) -> Option<ConstructorId> {
    if let Some(Shape::Constructor(id)) = value.shape() { Some(id) } else { None }
}

/// The values directly inside a value.
pub(super) fn parts(value: &Value) -> impl Iterator<Item = &Value> {
    let tokens = if let Value::Multiset(tokens) = value { Some(tokens.iter()) } else { None };
    value.items().iter().chain(tokens.into_iter().flatten().map(|(token, _)| token))
}

/// A copy in which two members have changed places.
pub(super) fn swapped(value: &Value, pair: [&Value; 2]) -> Value {
    match (value, value.shape()) {
        _ if value == pair[0] => pair[1].clone(),
        _ if value == pair[1] => pair[0].clone(),
        (Value::Multiset(tokens), _) => {
            let entries = tokens.iter().map(|(token, count)| (swapped(token, pair), count));
            Value::Multiset(Multiset::collect(entries).unwrap_or_default())
        }
        (Value::Compound(_), Some(shape)) => {
            let mut items = Vec::from_iter(value.items().iter().map(|item| swapped(item, pair)));
            if matches!(shape, Shape::Set | Shape::Map) {
                items.sort();
            }
            Value::compound(shape, items)
        }
        _ => value.clone(),
    }
}

impl Candidates {
    /// Nothing if there are none.
    pub(super) fn of(net: &Net) -> Option<Candidates> {
        let mut found = Candidates::default();
        for members in net.colour_sets.iter().filter_map(|set| members_of(net, set)) {
            let constructors = Vec::from_iter(members.iter().filter_map(constructor_of));
            let number = found.types.len();
            let is_new = constructors.iter().all(|id| !found.by_constructor.contains_key(id));
            if is_new && number < Types::BITS as usize {
                found.by_constructor.extend(constructors.into_iter().map(|id| (id, number)));
                found.indexes |= Types::from(!members[0].items().is_empty()) << number;
                found.types.push(members);
            }
        }
        (!found.types.is_empty()).then_some(found)
    }

    /// The type whose members the constructor makes, if any.
    pub(super) fn made_by(&self, constructor: ConstructorId) -> Types {
        self.by_constructor.get(&constructor).map_or(0, |number| 1 << number)
    }

    /// The members of that type.
    pub(super) fn members(&self, constructor: ConstructorId) -> &[Value] {
        self.by_constructor.get(&constructor).map_or(&[], |number| &self.types[*number])
    }

    /// The types that occur in a value.
    pub(super) fn within(&self, value: &Value) -> Types {
        let own = constructor_of(value).map_or(0, |id| self.made_by(id));
        parts(value).fold(own, |all, part| all | self.within(part))
    }

    fn gather<'v>(&self, value: &'v Value, found: &mut FxHashSet<&'v Value>) {
        if constructor_of(value).is_some_and(|id| self.made_by(id) != 0) {
            found.insert(value);
        }
        for part in parts(value) {
            self.gather(part, found);
        }
    }

    /// The largest classes of the wanted types within which a swap changes no constant, each with
    /// its type. Nothing if that takes too long to find out.
    pub(super) fn classes(
        &self,
        wanted: Types,
        constants: FxHashSet<Value>,
        budget: &Budget,
    ) -> Option<Vec<(Types, Vec<Value>)>> {
        let types = self.types.iter().enumerate().map(|(at, all)| (1 << at, all.clone()));
        let mut classes = Vec::from_iter(types.filter(|(own, _)| own & wanted != 0));
        let mut constants = Vec::from_iter(constants);
        // The small ones are cheap, and often leave nothing for the large ones to divide.
        constants.sort_by_key(Value::weight);
        let mut work = 0;
        for constant in &constants {
            let mut named = FxHashSet::default();
            self.gather(constant, &mut named);
            let mut is_alike = |a: &Value, b: &Value| match [a, b].map(|one| named.contains(one)) {
                [true, true] => {
                    work += u64::from(constant.weight());
                    work <= MOST_WORK && swapped(constant, [a, b]) == *constant
                }
                [first, second] => first == second,
            };
            let mut finer = Vec::new();
            for (own_type, class) in classes {
                budget.poll().ok()?;
                finer.extend(divide(class, &mut is_alike).map(|part| (own_type, part)));
            }
            classes = finer;
        }
        (work <= MOST_WORK).then_some(classes)
    }
}

/// The classes of an equivalence that have several members.
fn divide(
    members: Vec<Value>,
    is_alike: &mut impl FnMut(&Value, &Value) -> bool,
) -> impl Iterator<Item = Vec<Value>> {
    let mut classes = Vec::<Vec<Value>>::new();
    for member in members {
        match classes.iter_mut().find(|class| is_alike(&class[0], &member)) {
            Some(class) => class.push(member),
            None => classes.push(vec![member]),
        }
    }
    classes.into_iter().filter(|class| class.len() > 1)
}
