//! Gives the elements of a foreign net names that are unique in a namespace.

use rustc_hash::FxHashSet;

#[derive(Default)]
pub(crate) struct Names {
    taken: FxHashSet<String>,
    /// Those of variables, which may be used again.
    local: FxHashSet<String>,
}

impl Names {
    /// With the built-in names that generated text relies on already taken.
    pub(crate) fn reserving(words: &[&str]) -> Names {
        Names { taken: words.iter().map(|word| word.to_string()).collect(), ..Names::default() }
    }

    pub(crate) fn of_types() -> Names {
        Names::reserving(&[
            "unit", "bool", "int", "string", "list", "multiset", "product", "record", "union",
            "index", "subset", "with",
        ])
    }

    /// A name for a variable that hides nothing global, and that nothing global gets later.
    pub(crate) fn local(&mut self, wish: &str, is_in_use: impl Fn(&str) -> bool) -> String {
        let numbered = (2..).map(|number| format!("{}_{number}", wish.trim()));
        let mut all = std::iter::once(wish.trim().to_owned()).chain(numbered);
        let name =
            all.find(|name| !self.taken.contains(name) && !is_in_use(name)).unwrap_or_default();
        self.local.insert(name.clone());
        name
    }

    /// The first of `wishes` that is free, or else the last with a number.
    pub(crate) fn fresh(&mut self, wishes: &[&str]) -> String {
        let mut wishes: Vec<_> = wishes
            .iter()
            .map(|wish| wish.split_whitespace().collect::<Vec<_>>().join(" "))
            .collect();
        wishes.retain(|wish| !wish.is_empty());
        let base = wishes.last().cloned().unwrap_or_else(|| "unnamed".into());
        let numbered =
            (2..).take(8).chain(self.taken.len()..).map(|number| format!("{base}_{number}"));
        let name = wishes
            .into_iter()
            .chain([base.clone()])
            .chain(numbered)
            .find(|name| !self.taken.contains(name) && !self.local.contains(name))
            .unwrap_or_default();
        self.taken.insert(name.clone());
        name
    }

    /// A name for each wish. One that is marked as the element's own name is served before any that
    /// is made up, so that no name passes to another element.
    pub(crate) fn fresh_all(&mut self, wishes: &[(String, bool)]) -> Vec<String> {
        let mut names = vec![None; wishes.len()];
        for ((wish, is_own), name) in wishes.iter().zip(&mut names) {
            let is_tidy = *wish == Vec::from_iter(wish.split_whitespace()).join(" ");
            if *is_own && is_tidy && !self.taken.contains(wish) {
                *name = Some(self.fresh(&[wish]));
            }
        }
        let served = names.into_iter().zip(wishes);
        served.map(|(name, (wish, _))| name.unwrap_or_else(|| self.fresh(&[wish]))).collect()
    }

    /// A name for each pair of a label and an id: the label, unless another element has it as its
    /// label or id.
    pub(crate) fn assign(&mut self, elements: &[(&str, &str)]) -> Vec<String> {
        let mut uses = rustc_hash::FxHashMap::<&str, usize>::default();
        for (label, id) in elements {
            for word in [label, id].into_iter().take(if label == id { 1 } else { 2 }) {
                *uses.entry(word).or_default() += 1;
            }
        }
        elements
            .iter()
            .map(
                |(label, id)| {
                    if uses[label] == 1 { self.fresh(&[label, id]) } else { self.fresh(&[id]) }
                },
            )
            .collect()
    }
}
