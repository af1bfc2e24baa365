//! Colour sets: their size, their members, and the order in which `succ` walks them.
//!
//! A recursive set is built in rounds, each from the values of the round before. It counts as
//! finite only once a round changes nothing, so a finite size is never too small.

use std::sync::{Arc, OnceLock};

use rustc_hash::{FxHashMap, FxHashSet};

use crate::collection::{pair, subsets_within};
use crate::{
    ColourId, ConstructorId, Evaluator, Fault, FaultKind, FunctionId, Marking, Net, Origin, Shape,
    Value,
};

/// No colour set with more values is ever listed.
const MAX_VALUES: u128 = 4_000_000;
/// Values built in the search for the closure of a sort with equations, before it counts as infinite.
const MAX_CLOSURE_WORK: usize = 600_000;

/// The type of a place or variable, which remembers its size and values once they are known.
#[derive(Clone, Debug)]
pub struct ColourSet {
    pub name: String,
    pub colours: Colours,
    pub origin: Origin,
    size: OnceLock<Size>,
    values: OnceLock<Arc<[Value]>>,
}

/// Which values a colour set has.
#[derive(Clone, Debug)]
pub enum Colours {
    Unit,
    Bool,
    Int,
    /// Both ends included.
    Range(i64, i64),
    Str,
    /// Strings of characters between two ends, with bounds on the length or none.
    Text {
        characters: (char, char),
        length: Option<(usize, usize)>,
    },
    /// Tuples or records.
    Product(Shape, Vec<ColourId>),
    List {
        item: ColourId,
        length: Option<(usize, usize)>,
    },
    /// Enumerations, indexes, unions and sorts. Only these can be recursive.
    Sum(Vec<Variant>),
    Subset(ColourId, FunctionId),
    /// Sorted and distinct.
    Listed(Vec<Value>),
    /// With bounds on the size or none.
    Set {
        item: ColourId,
        size: Option<(usize, usize)>,
    },
    /// Total maps. The keys are finite.
    Map {
        key: ColourId,
        value: ColourId,
    },
    Real,
}

/// One alternative of a sum: a constructor, and the colour sets of its arguments.
#[derive(Clone, Debug)]
pub struct Variant {
    pub constructor: ConstructorId,
    pub arguments: Vec<ColourId>,
}

/// How many values a colour set can have.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Size {
    /// At most this many values (subsets and equations can leave fewer); saturates.
    AtMost(u128),
    Infinite,
}

impl Size {
    /// Few enough values to try each of them for a variable.
    pub fn is_small(self) -> bool {
        self <= Size::AtMost(4096)
    }

    /// Few enough values to list them.
    pub fn is_listable(self) -> bool {
        self <= Size::AtMost(MAX_VALUES)
    }

    fn combine(self, other: Size, op: fn(u128, u128) -> u128) -> Size {
        match (self, other) {
            (Size::AtMost(a), Size::AtMost(b)) => Size::AtMost(op(a, b)),
            _ => Size::Infinite,
        }
    }

    /// The number of sets of at most `most` of this many items.
    fn sets(self, most: usize) -> Size {
        let Size::AtMost(items) = self else { return Size::Infinite };
        let mut total = 1u128;
        let mut of_this_size = 1u128;
        for size in 0..items.min(most as u128) {
            let Some(product) = of_this_size.checked_mul(items - size) else {
                return Size::AtMost(u128::MAX);
            };
            of_this_size = product / (size + 1);
            total = total.saturating_add(of_this_size);
        }
        Size::AtMost(total)
    }

    /// The number of sequences over this many items.
    fn sequences(self, length: Option<(usize, usize)>) -> Size {
        let (Size::AtMost(items), Some((low, high))) = (self, length) else {
            return Size::Infinite;
        };
        Size::AtMost(match items {
            _ if low > high => 0,
            0 => u128::from(low == 0),
            1 => (high - low) as u128 + 1,
            _ if high > 128 => u128::MAX,
            _ => (low..=high).map(|n| items.saturating_pow(n as u32)).fold(0, u128::saturating_add),
        })
    }
}

impl ColourSet {
    /// A colour set whose size and values are yet to be worked out.
    pub fn new(name: String, colours: Colours, origin: Origin) -> ColourSet {
        ColourSet { name, colours, origin, size: OnceLock::new(), values: OnceLock::new() }
    }

    /// The colour sets that this one is made of.
    pub fn parts(&self) -> Vec<ColourId> {
        match &self.colours {
            Colours::Product(_, parts) => parts.clone(),
            Colours::List { item: part, .. }
            | Colours::Set { item: part, .. }
            | Colours::Subset(part, _) => vec![*part],
            Colours::Map { key, value } => vec![*key, *value],
            Colours::Sum(variants) => variants.iter().flat_map(|v| v.arguments.clone()).collect(),
            _ => Vec::new(),
        }
    }
}

impl Net {
    /// An upper bound on the number of values. A recursive sort that is not seen to close is infinite.
    pub fn size(&self, id: ColourId) -> Size {
        let set = &self.colour_sets[id];
        if let Some(size) = set.size.get() {
            return *size;
        }
        let product = |parts: &[ColourId]| {
            let sizes = parts.iter().map(|part| self.size(*part));
            sizes.fold(Size::AtMost(1), |a, b| a.combine(b, u128::saturating_mul))
        };
        let size = match &set.colours {
            Colours::Unit => Size::AtMost(1),
            Colours::Bool => Size::AtMost(2),
            Colours::Int | Colours::Real | Colours::Str => Size::Infinite,
            Colours::Range(low, high) => {
                Size::AtMost(u128::try_from(i128::from(*high) - i128::from(*low) + 1).unwrap_or(0))
            }
            Colours::Text { characters: (low, high), length } => {
                Size::AtMost((*low..=*high).count() as u128).sequences(*length)
            }
            Colours::Product(_, parts) => product(parts),
            Colours::List { item, length } => self.size(*item).sequences(*length),
            Colours::Sum(_) if self.ingredients(id).contains(&id) => self.recursive_size(id),
            Colours::Sum(variants) => {
                let sizes = variants.iter().map(|variant| product(&variant.arguments));
                sizes.fold(Size::AtMost(0), |a, b| a.combine(b, u128::saturating_add))
            }
            Colours::Set { item, size } => {
                self.size(*item).sets(size.map_or(usize::MAX, |(_, most)| most))
            }
            Colours::Map { key, value } => match self.size(*key) {
                // A subset may have fewer keys than its size says, but there is always one map.
                Size::AtMost(keys) => {
                    let keys = usize::try_from(keys).unwrap_or(usize::MAX);
                    self.size(*value).max(Size::AtMost(1)).sequences(Some((keys, keys)))
                }
                Size::Infinite => Size::Infinite,
            },
            Colours::Subset(base, _) => self.size(*base),
            Colours::Listed(values) => Size::AtMost(values.len() as u128),
        };
        *set.size.get_or_init(|| size)
    }

    /// Every colour set inside `id`, at any depth; `id` itself only if it is recursive.
    pub fn ingredients(&self, id: ColourId) -> Vec<ColourId> {
        let mut found = Vec::new();
        let mut pending = self.colour_sets[id].parts();
        let mut seen = FxHashSet::default();
        while let Some(part) = pending.pop() {
            if seen.insert(part) {
                found.push(part);
                pending.extend(self.colour_sets[part].parts());
            }
        }
        found
    }

    /// A recursive sort is finite only if equations close it, as in `p^4(p0) = p0`.
    fn recursive_size(&self, id: ColourId) -> Size {
        // The equations of a mere ingredient, such as a stack's items, cannot close the cycle.
        let cycle =
            self.ingredients(id).into_iter().filter(|part| self.ingredients(*part).contains(&id));
        let variants = cycle.flat_map(|part| match &self.colour_sets[part].colours {
            Colours::Sum(variants) => &variants[..],
            _ => &[],
        });
        let equations = variants.flat_map(|v| &self.constructors[v.constructor].equations);
        let depths = equations.flat_map(|rule| &rule.patterns).map(|left| left.depth() + 1);
        let Some(depth) = depths.reduce(u32::saturating_add) else { return Size::Infinite };
        // Terms that grow far deeper than the equations reach are taken to grow for ever.
        let rounds = depth.saturating_add(64);
        match Evaluator::new(self, &Marking::new(), &|| false).grow(id, None, rounds) {
            Ok((values, true)) => {
                let size = Size::AtMost(values.len() as u128);
                self.colour_sets[id].values.get_or_init(|| values.into());
                size
            }
            _ => Size::Infinite,
        }
    }
}

impl Evaluator<'_> {
    /// Whether a value of the right type lies in the colour set. The test of a subset may fail.
    pub fn is_member(&mut self, id: ColourId, value: &Value) -> Result<bool, Fault> {
        let set = &self.net.colour_sets[id];
        let fits = |length: &Option<(usize, usize)>, actual: usize| {
            length.is_none_or(|(low, high)| (low..=high).contains(&actual))
        };
        Ok(match (&set.colours, value) {
            (Colours::Unit | Colours::Bool | Colours::Int | Colours::Real | Colours::Str, _) => {
                true
            }
            (Colours::Range(low, high), Value::Int(number)) => (low..=high).contains(&number),
            (Colours::Text { characters: (low, high), length }, Value::Str(text)) => {
                fits(length, text.chars().count())
                    && text.chars().all(|character| (*low..=*high).contains(&character))
            }
            (Colours::Product(_, parts), _) => self.are_members(parts.iter().copied(), value)?,
            (Colours::List { item, length }, _) => {
                fits(length, value.items().len())
                    && self.are_members(std::iter::repeat(*item), value)?
            }
            (Colours::Set { item, size }, _) => {
                fits(size, value.items().len())
                    && self.are_members(std::iter::repeat(*item), value)?
            }
            (Colours::Map { key, value: each }, _) => {
                for entry in value.items() {
                    if !self.are_members([*key, *each].into_iter(), entry)? {
                        return Ok(false);
                    }
                }
                value.items().len() == self.values(*key)?.len()
            }
            (Colours::Sum(variants), _) => {
                let Some(Shape::Constructor(head)) = value.shape() else { return Ok(false) };
                match variants.binary_search_by_key(&head, |variant| variant.constructor) {
                    Ok(at) => self.are_members(variants[at].arguments.iter().copied(), value)?,
                    Err(_) => false,
                }
            }
            (Colours::Subset(base, test), _) => {
                self.is_member(*base, value)?
                    && self.call(*test, vec![value.clone()], set.origin)? == Value::Bool(true)
            }
            (Colours::Listed(values), _) => values.binary_search(value).is_ok(),
            _ => false,
        })
    }

    fn are_members(
        &mut self,
        sets: impl Iterator<Item = ColourId>,
        value: &Value,
    ) -> Result<bool, Fault> {
        for (set, item) in sets.zip(value.items()) {
            if !self.is_member(set, item)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// All values of a finite colour set, in ascending order.
    pub fn values(&mut self, id: ColourId) -> Result<Arc<[Value]>, Fault> {
        let set = &self.net.colour_sets[id];
        if !self.net.size(id).is_listable() {
            return Err(self.too_many(id));
        }
        if let Some(values) = set.values.get() {
            return Ok(values.clone());
        }
        let values = self.generate(id, None, &mut |this, part| this.values(part))?;
        Ok(set.values.get_or_init(|| values.into()).clone())
    }

    /// The values reached by at most `applications` nested generators. Integers run from
    /// `-applications` to `applications`, and lists are at most that long.
    pub fn values_within(&mut self, id: ColourId, applications: u32) -> Result<Vec<Value>, Fault> {
        Ok(self.grow(id, Some(applications), applications)?.0)
    }

    /// Builds a colour set and its ingredients in rounds, each from the values of the round before,
    /// and says whether that came to an end.
    fn grow(
        &mut self,
        id: ColourId,
        bound: Option<u32>,
        rounds: u32,
    ) -> Result<(Vec<Value>, bool), Fault> {
        let mut sets = self.net.ingredients(id);
        sets.push(id);
        sets.retain(|set| self.net.ingredients(*set).contains(set));
        let mut known: FxHashMap<_, Arc<[Value]>> = sets.iter().map(|s| (*s, [].into())).collect();
        let mut work = 0;
        let mut closed = false;
        for _ in 0..=rounds {
            let mut next = FxHashMap::default();
            for set in &sets {
                let values = self.generate_over(*set, bound, &known)?;
                work += values.len();
                next.insert(*set, values.into());
            }
            closed = next == known;
            if closed {
                break;
            }
            if work > MAX_CLOSURE_WORK {
                return Err(self.too_many(id));
            }
            known = next;
        }
        match known.get(&id) {
            Some(values) => Ok((values.to_vec(), closed)),
            None => Ok((self.generate_over(id, bound, &known)?, closed)),
        }
    }

    fn generate_over(
        &mut self,
        id: ColourId,
        bound: Option<u32>,
        known: &FxHashMap<ColourId, Arc<[Value]>>,
    ) -> Result<Vec<Value>, Fault> {
        self.generate(id, bound, &mut |this, part| match known.get(&part) {
            Some(values) => Ok(values.clone()),
            None => this.generate_over(part, bound, known).map(Arc::from),
        })
    }

    /// The sorted values of `id`, given those of its parts.
    fn generate(
        &mut self,
        id: ColourId,
        bound: Option<u32>,
        part: Parts,
    ) -> Result<Vec<Value>, Fault> {
        let set = &self.net.colour_sets[id];
        let lengths = |length: &Option<(usize, usize)>| length.or(bound.map(|n| (0, n as usize)));
        let mut values = Vec::new();
        match &set.colours {
            Colours::Unit => values.push(Value::Unit),
            Colours::Bool => values.extend([false, true].map(Value::Bool)),
            Colours::Range(low, high) if self.net.size(id).is_listable() => {
                values.extend((*low..=*high).map(Value::Int));
            }
            Colours::Int if let Some(n) = bound.filter(|n| u128::from(*n) < MAX_VALUES / 2) => {
                values.extend((-i64::from(n)..=i64::from(n)).map(Value::Int));
            }
            Colours::Text { characters: (low, high), length }
                if let Some(length) = lengths(length) =>
            {
                let letters = (*low..=*high).map(|c| Value::Int(i64::from(u32::from(c)))).collect();
                self.sequences(id, letters, length, &mut values)?;
                for codes in &mut values {
                    spell(codes);
                }
            }
            Colours::Product(shape, parts) => {
                let parts = parts.iter().map(|p| part(self, *p)).collect::<Result<Vec<_>, _>>()?;
                self.combinations(id, *shape, &parts, &mut values)?;
            }
            Colours::List { item, length } if let Some(length) = lengths(length) => {
                let items = part(self, *item)?;
                self.sequences(id, items, length, &mut values)?;
            }
            Colours::Sum(variants) => {
                for Variant { constructor, arguments } in variants {
                    let parts: Result<Vec<_>, _> =
                        arguments.iter().map(|p| part(self, *p)).collect();
                    self.combinations(id, Shape::Constructor(*constructor), &parts?, &mut values)?;
                }
            }
            Colours::Subset(base, test) => {
                for value in part(self, *base)?.iter() {
                    if self.call(*test, vec![value.clone()], set.origin)? == Value::Bool(true) {
                        values.push(value.clone());
                    }
                }
            }
            Colours::Set { item, size } => {
                let items = part(self, *item)?;
                let (least, most) = size.unwrap_or((0, usize::MAX));
                if !Size::AtMost(items.len() as u128).sets(most).is_listable() {
                    return Err(self.too_many(id));
                }
                values = subsets_within(&items, most);
                values.retain(|set| set.items().len() >= least);
            }
            Colours::Map { key, value } => {
                let each = part(self, *value)?;
                let entries = |key: &Value| {
                    each.iter().map(|value| pair(key.clone(), value.clone())).collect()
                };
                let choices = Vec::from_iter(self.values(*key)?.iter().map(entries));
                self.combinations(id, Shape::Map, &choices, &mut values)?;
            }
            Colours::Listed(listed) => values.clone_from(listed),
            _ => return Err(self.too_many(id)),
        }
        values.sort();
        values.dedup();
        Ok(values)
    }

    fn sequences(
        &mut self,
        id: ColourId,
        items: Arc<[Value]>,
        (low, high): (usize, usize),
        out: &mut Vec<Value>,
    ) -> Result<(), Fault> {
        if high > 4096 {
            return Err(self.too_many(id));
        }
        for length in low..=high {
            self.combinations(id, Shape::List, &vec![items.clone(); length], out)?;
        }
        Ok(())
    }

    /// Adds a value for each way to pick one item from every part.
    fn combinations(
        &mut self,
        id: ColourId,
        shape: Shape,
        parts: &[Arc<[Value]>],
        out: &mut Vec<Value>,
    ) -> Result<(), Fault> {
        let origin = self.net.colour_sets[id].origin;
        let count = parts.iter().map(|part| part.len()).fold(1, usize::saturating_mul);
        if count.saturating_add(out.len()) as u128 > MAX_VALUES {
            return Err(self.too_many(id));
        }
        // An equation may rewrite a term to one outside the set, as in a subsort.
        let may_rewrite = matches!(shape, Shape::Constructor(constructor)
            if !self.net.constructors[constructor].equations.is_empty());
        for number in 0..count {
            self.poll(origin)?;
            let mut stride = count;
            let pick = |part: &Arc<[Value]>| {
                stride /= part.len();
                part[number / stride % part.len()].clone()
            };
            let value = self.build(shape, parts.iter().map(pick).collect(), origin)?;
            if !may_rewrite || self.is_member(id, &value)? {
                out.push(value);
            }
        }
        Ok(())
    }

    fn too_many(&self, id: ColourId) -> Fault {
        Fault::new(FaultKind::TooManyValues(id), self.net.colour_sets[id].origin)
    }

    /// The value `step` places after `value` in its colour set, wrapping round.
    pub(crate) fn neighbour(
        &mut self,
        id: ColourId,
        value: &Value,
        step: i128,
    ) -> Result<Value, FaultKind> {
        let outside = || FaultKind::OutsideColourSet { colours: id, value: value.clone() };
        if let (Colours::Range(low, high), Value::Int(number)) =
            (&self.net.colour_sets[id].colours, value)
        {
            if !(low..=high).contains(&number) {
                return Err(outside());
            }
            let [low, high, number] = [*low, *high, *number].map(i128::from);
            return Ok(Value::Int((low + (number - low + step).rem_euclid(high - low + 1)) as i64));
        }
        let values = self.values(id).map_err(|fault| *fault.kind)?;
        let at = values.binary_search(value).map_err(|_| outside())?;
        Ok(values[(at as i128 + step).rem_euclid(values.len() as i128) as usize].clone())
    }
}

type Parts<'p> = &'p mut dyn FnMut(&mut Evaluator<'_>, ColourId) -> Result<Arc<[Value]>, Fault>;

/// Turns a list of character codes into the string.
fn spell(codes: &mut Value) {
    let letter = |code: &Value| char::from_u32(crate::eval::int(code).ok()? as u32);
    *codes = Value::Str(Arc::new(codes.items().iter().filter_map(letter).collect()));
}
