//! How far out in its colour set a value lies, as the bound of an `unfold` hint counts.

use crate::{ColourId, Colours, Net, Shape, Value};

impl Net {
    /// The direct parts of a value of a colour set, each with its own.
    fn components<'v>(&self, set: ColourId, value: &'v Value) -> Vec<(ColourId, &'v Value)> {
        let with = |sets: &[ColourId]| sets.iter().copied().zip(value.items()).collect();
        match &self.colour_sets[set].colours {
            Colours::Subset(base, _) => vec![(*base, value)],
            Colours::Product(_, parts) => with(parts),
            Colours::List { item, .. } | Colours::Set { item, .. } => {
                value.items().iter().map(|each| (*item, each)).collect()
            }
            Colours::Map { key, value: each } => value
                .items()
                .iter()
                .flat_map(|entry| [*key, *each].into_iter().zip(entry.items()))
                .collect(),
            Colours::Sum(variants) => {
                let own = variants
                    .iter()
                    .find(|variant| value.shape() == Some(Shape::Constructor(variant.constructor)));
                own.map_or(Vec::new(), |variant| with(&variant.arguments))
            }
            _ => Vec::new(),
        }
    }

    /// The outermost values of the colour set `wanted` in a value of `set`.
    pub fn parts_of<'v>(
        &self,
        set: ColourId,
        value: &'v Value,
        wanted: ColourId,
    ) -> Vec<&'v Value> {
        if set == wanted {
            return vec![value];
        }
        self.components(set, value)
            .into_iter()
            .flat_map(|(set, part)| self.parts_of(set, part, wanted))
            .collect()
    }

    /// The least bound for which [`crate::Evaluator::values_within`] has the value.
    pub fn applications(&self, set: ColourId, value: &Value) -> u32 {
        let clamped = |number: u64| u32::try_from(number).unwrap_or(u32::MAX);
        let own = match (&self.colour_sets[set].colours, value) {
            (Colours::Int, Value::Int(number)) => clamped(number.unsigned_abs()),
            (Colours::Str | Colours::Text { length: None, .. }, Value::Str(text)) => {
                clamped(text.chars().count() as u64)
            }
            (Colours::List { length: None, .. }, _) => clamped(value.items().len() as u64),
            _ => 0,
        };
        let inner = self.components(set, value).into_iter().map(|(part, item)| {
            let recurs = part == set || self.ingredients(part).contains(&set);
            self.applications(part, item).saturating_add(recurs.into())
        });
        inner.fold(own, u32::max)
    }
}
