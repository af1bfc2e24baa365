//! What is known of the values that an expression can have. A sort never leaves out a value.

use budget::Budget;
use index_vec::IndexVec;
use net::{ColourId, Colours, Evaluator, Marking, Net, Pattern, Shape, Value};

use super::members::{self, Candidates, Types};

/// A sort with more forms than this keeps only their types.
const MOST_FORMS: usize = 32;
/// The evaluator makes no longer list, set or map.
pub(super) const MOST_ITEMS: u128 = 1 << 22;
/// No multiset has more tokens.
pub(super) const MOST_TOKENS: u128 = i64::MAX as u128;

/// The values that have one of these forms.
pub(super) type Sort = Vec<Form>;

/// Some values of one type.
#[derive(Clone, PartialEq)]
pub(super) enum Form {
    Exactly(Value),
    Of(ColourId),
    /// Both ends included.
    Numbers(i64, i64),
    Built(Shape, Vec<Sort>),
    List(Sort),
    /// A set or a multiset, of at most so many items.
    Bag(Sort, u128),
    /// With the sort of its pairs.
    Map(Sort),
    /// Whatever has members of these types only.
    Any(Types),
}

/// Values without members, such as those of a condition.
pub(super) fn plain() -> Sort {
    vec![Form::Any(0)]
}

/// Answers questions about the sorts of one net.
pub(super) struct Sorts<'n> {
    pub net: &'n Net,
    pub candidates: &'n Candidates,
    pub budget: &'n Budget,
    types: IndexVec<ColourId, Types>,
}

impl<'n> Sorts<'n> {
    pub(super) fn new(net: &'n Net, candidates: &'n Candidates, budget: &'n Budget) -> Self {
        let own = |id: ColourId| match &net.colour_sets[id].colours {
            Colours::Sum(variants) => variants
                .iter()
                .fold(0, |all, variant| all | candidates.made_by(variant.constructor)),
            Colours::Listed(values) => {
                values.iter().fold(0, |all, value| all | candidates.within(value))
            }
            _ => 0,
        };
        let own = IndexVec::<ColourId, Types>::from_iter(net.colour_sets.indices().map(own));
        let whole = |id| net.ingredients(id).into_iter().fold(own[id], |all, part| all | own[part]);
        Sorts { net, candidates, budget, types: own.indices().map(whole).collect() }
    }

    /// The types that occur in the values of a colour set.
    pub(super) fn types_of(&self, colours: ColourId) -> Types {
        self.types[colours]
    }

    /// The types that occur in the values of a sort.
    pub(super) fn types(&self, sort: &[Form]) -> Types {
        let own = |form: &Form| match form {
            Form::Exactly(value) => self.candidates.within(value),
            Form::Of(colours) => self.types[*colours],
            Form::Numbers(..) => 0,
            Form::Built(Shape::Constructor(id), parts) => {
                self.candidates.made_by(*id) | self.types_in(parts)
            }
            Form::Built(_, parts) => self.types_in(parts),
            Form::List(item) | Form::Bag(item, _) | Form::Map(item) => self.types(item),
            Form::Any(types) => *types,
        };
        sort.iter().fold(0, |all, form| all | own(form))
    }

    /// The same for several sorts.
    pub(super) fn types_in(&self, sorts: &[Sort]) -> Types {
        sorts.iter().fold(0, |all, sort| all | self.types(sort))
    }

    /// A sort that has the values, and anything inside them.
    pub(super) fn blurred(&self, sort: &[Form]) -> Sort {
        vec![Form::Any(self.types(sort))]
    }

    pub(super) fn union(&self, sorts: impl IntoIterator<Item = Sort>) -> Sort {
        let mut all = Sort::new();
        for form in sorts.into_iter().flatten() {
            if !all.contains(&form) {
                all.push(form);
            }
            if all.len() > MOST_FORMS {
                all = self.blurred(&all);
            }
        }
        all
    }

    /// The colours of a form that is a colour set, or those that it is a subset of.
    pub(super) fn colours(&self, form: &Form) -> Option<&'n Colours> {
        let Form::Of(id) = form else { return None };
        match &self.net.colour_sets[*id].colours {
            Colours::Subset(base, _) => self.colours(&Form::Of(*base)),
            colours => Some(colours),
        }
    }

    /// Of the items of a list, a set, a multiset or a map.
    pub(super) fn items(&self, sort: &[Form]) -> Sort {
        let of = |id: &ColourId| vec![Form::Of(*id)];
        self.union(sort.iter().map(|form| match (form, self.colours(form)) {
            (Form::Exactly(value), _) => {
                self.union(members::parts(value).map(|item| vec![Form::Exactly(item.clone())]))
            }
            (Form::Built(_, parts), _) => self.union(parts.iter().cloned()),
            (Form::List(item) | Form::Bag(item, _) | Form::Map(item), _) => item.clone(),
            (_, Some(Colours::List { item, .. } | Colours::Set { item, .. })) => of(item),
            (_, Some(Colours::Map { key, value })) => {
                vec![Form::Built(Shape::Tuple, vec![of(key), of(value)])]
            }
            _ => self.blurred(std::slice::from_ref(form)),
        }))
    }

    /// Of one component of the values that have the shape, or of all if none is given.
    pub(super) fn component(&self, sort: &[Form], shape: Option<Shape>, at: usize) -> Sort {
        let fits = |own: Shape| shape.is_none_or(|shape| shape == own);
        let of = |parts: &[ColourId]| Sort::from_iter(parts.get(at).copied().map(Form::Of));
        self.union(sort.iter().map(|form| match (form, self.colours(form)) {
            (Form::Exactly(value), _) => {
                let item = value.items().get(at).filter(|_| value.shape().is_some_and(fits));
                Sort::from_iter(item.cloned().map(Form::Exactly))
            }
            (Form::Built(own, parts), _) => {
                parts.get(at).filter(|_| fits(*own)).cloned().unwrap_or_default()
            }
            (_, Some(Colours::Product(_, parts))) => of(parts),
            (_, Some(Colours::Sum(variants))) => {
                let fitting =
                    variants.iter().filter(|one| fits(Shape::Constructor(one.constructor)));
                self.union(fitting.map(|variant| of(&variant.arguments)))
            }
            (Form::List(item), _) => item.clone(),
            (_, Some(Colours::List { item, .. })) => vec![Form::Of(*item)],
            _ => self.blurred(std::slice::from_ref(form)),
        }))
    }

    /// Whether every value is built with a shape that passes the test.
    pub(super) fn has_shape(&self, sort: &[Form], test: fn(Shape) -> bool) -> bool {
        sort.iter().all(|form| match (form, self.colours(form)) {
            (Form::Exactly(value), _) => value.shape().is_some_and(test),
            (Form::Built(shape, _), _) | (_, Some(Colours::Product(shape, _))) => test(*shape),
            (Form::List(_), _) | (_, Some(Colours::List { .. })) => test(Shape::List),
            (Form::Map(_), _) | (_, Some(Colours::Map { .. })) => test(Shape::Map),
            _ => false,
        })
    }

    /// The most items that a list, a set or a multiset has.
    pub(super) fn most_items(&self, sort: &[Form]) -> u128 {
        let own = |form: &Form| match form {
            Form::Exactly(Value::Multiset(tokens)) => tokens.size() as u128,
            Form::Exactly(value) => value.items().len() as u128,
            Form::Bag(_, most) => *most,
            Form::Any(_) => MOST_TOKENS,
            _ => MOST_ITEMS,
        };
        sort.iter().map(own).max().unwrap_or(0)
    }

    /// The least and the greatest value of a sort of integers.
    pub(super) fn range(&self, sort: &[Form]) -> [i128; 2] {
        let own = |form: &Form| match (form, self.colours(form)) {
            (Form::Exactly(Value::Int(number)), _) => [*number, *number],
            (Form::Numbers(low, high), _) | (_, Some(Colours::Range(low, high))) => [*low, *high],
            _ => [i64::MIN, i64::MAX],
        };
        let hull = sort.iter().map(own).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])]);
        hull.unwrap_or_default().map(i128::from)
    }

    /// Runs the plain evaluator on something that reads no place.
    pub(super) fn evaluate<T>(&self, job: impl FnOnce(&mut Evaluator) -> T) -> T {
        job(&mut Evaluator::new(self.net, &Marking::new(), &|| self.budget.poll().is_err()))
    }

    /// Whether every value is sure to lie in the colour set.
    pub(super) fn lies_in(&self, sort: &[Form], id: ColourId) -> bool {
        let is_member =
            |value: &Value| self.evaluate(|plain| plain.is_member(id, value)) == Ok(true);
        sort.iter().all(|form| match (form, &self.net.colour_sets[id].colours) {
            (_, Colours::Unit | Colours::Bool) => true,
            (Form::Of(own), _) if *own == id => true,
            (Form::Exactly(value), _) => is_member(value),
            (Form::Of(own), _) if self.net.size(*own).is_small() => {
                self.evaluate(|plain| plain.values(*own)).is_ok_and(|all| all.iter().all(is_member))
            }
            (Form::Numbers(least, most), Colours::Range(low, high)) => low <= least && most <= high,
            (Form::Built(_, parts), Colours::Product(_, sets)) => {
                parts.iter().zip(sets).all(|(part, set)| self.lies_in(part, *set))
            }
            _ => false,
        })
    }

    /// Whether every value is sure to match one of the patterns.
    pub(super) fn is_covered(&self, sort: &[Form], patterns: &[&Pattern]) -> bool {
        let has = |constructor| patterns.iter().any(|pattern| takes_all(pattern, constructor));
        patterns.iter().any(|pattern| always_matches(pattern))
            || sort.iter().all(|form| match self.colours(form) {
                Some(Colours::Sum(variants)) => variants.iter().all(|one| has(one.constructor)),
                _ => false,
            })
    }
}

pub(super) fn always_matches(pattern: &Pattern) -> bool {
    match pattern {
        Pattern::Any | Pattern::Var(_) => true,
        Pattern::Compound(Shape::Tuple | Shape::Record(_), parts) => {
            parts.iter().all(always_matches)
        }
        _ => false,
    }
}

/// Whether the pattern matches whatever the constructor makes.
fn takes_all(pattern: &Pattern, constructor: net::ConstructorId) -> bool {
    match pattern {
        Pattern::Const(value) => *value == Value::Atom(constructor),
        Pattern::Compound(shape, parts) => {
            *shape == Shape::Constructor(constructor) && parts.iter().all(always_matches)
        }
        Pattern::Alternatives(all) => all.iter().any(|one| takes_all(one, constructor)),
        _ => false,
    }
}
