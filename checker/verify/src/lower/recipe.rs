//! Chooses for each transition which effects are learned, and which variables get values before the run.

use index_vec::{IndexVec, index_vec};
use net::{
    ArcKind, Expr, Hints, Net, Pattern, PlaceId, PlaceKind, Size, Step, Transition, TransitionId,
    VarId,
};

use super::layout::{self, Layout};

/// The most events that a transition is split into, only so that each reads fewer slots.
const MOST_SPLIT: u128 = 2_000;

/// What is not to be unfolded. It only grows from one attempt to the next.
pub(super) struct Choices {
    pub layouts: IndexVec<PlaceId, Layout>,
    /// Transitions of which nothing is unfolded.
    pub lazy: IndexVec<TransitionId, bool>,
    hints: Hints,
}

/// How one transition divides into fixed effects and a learned rule.
pub(super) struct Recipe {
    /// The variables that are enumerated before the run.
    pub early: IndexVec<VarId, bool>,
    /// The places on which the effect is learned, sorted.
    pub learned: Vec<PlaceId>,
    pub learns_guard: bool,
    has_constraints: bool,
}

impl Recipe {
    pub(super) fn is_learned(&self, place: PlaceId) -> bool {
        self.learned.binary_search(&place).is_ok()
    }

    pub(super) fn needs_rule(&self) -> bool {
        !self.learned.is_empty()
            || self.has_constraints
            || self.learns_guard
            || self.early.contains(&false)
    }

    /// Whether an expression has its value before the run.
    pub(super) fn knows(&self, net: &Net, expr: &Expr) -> bool {
        expr.variables(self.early.len()).iter().all(|var| self.early[*var])
            && net.reads(expr).marking.is_none()
    }
}

impl Choices {
    pub(super) fn new(net: &Net, hints: &Hints) -> Choices {
        Choices {
            layouts: layout::preferred(net, hints),
            lazy: index_vec![false; net.transitions.len()],
            hints: hints.clone(),
        }
    }

    pub(super) fn is_folded(&self, place: PlaceId) -> bool {
        self.layouts[place] != Layout::Counters
    }

    /// Folds the places that are better so beside a rule, until no more are.
    pub(super) fn recipes(&mut self, net: &Net) -> IndexVec<TransitionId, Recipe> {
        loop {
            let mut settled = true;
            let mut recipes = IndexVec::new();
            for (id, transition) in net.transitions.iter_enumerated() {
                let recipe = self.recipe(net, transition, self.lazy[id]);
                if recipe.needs_rule() {
                    for place in transition.places() {
                        settled &= !self.refold(net, place, recipe.is_learned(place));
                    }
                }
                recipes.push(recipe);
            }
            if settled {
                return recipes;
            }
        }
    }

    /// Gives a place that a rule's transition touches the layout that suits it there. Says whether that is new.
    fn refold(&mut self, net: &Net, place: PlaceId, is_learned: bool) -> bool {
        if self.is_folded(place) || net.is_plain(place) {
            return false;
        }
        let is_wanted_unfolded =
            self.hints.unfold.iter().any(|hint| hint.colours == net.places[place].colours);
        if let Some(table) =
            layout::as_table(net, &self.hints, place).filter(|_| !is_wanted_unfolded)
        {
            self.layouts[place] = table;
        } else if is_learned {
            self.layouts[place] = layout::when_learned(net, &self.hints, place);
        }
        self.is_folded(place)
    }

    fn recipe(&self, net: &Net, transition: &Transition, is_lazy: bool) -> Recipe {
        let declared = transition.variables.len();
        let mut recipe = Recipe {
            early: index_vec![false; declared],
            learned: transition.places(),
            learns_guard: is_lazy,
            has_constraints: !transition.constraints.is_empty(),
        };
        if is_lazy {
            return recipe;
        }
        // A constraint looks at the marking afterwards, so the rule must make all of that itself.
        let constrained = Vec::from_iter(
            transition.constraints.iter().flat_map(|constraint| net.reads(constraint).places),
        );
        let adds_to_a_set = |place: PlaceId| {
            net.kind(place) == PlaceKind::Set
                && transition.arcs.iter().any(|arc| arc.place == place && arc.kind == ArcKind::Give)
        };
        recipe.learned.retain(|place| {
            self.is_folded(*place) || constrained.contains(place) || adds_to_a_set(*place)
        });
        let steps = &net.plan(transition).steps;
        loop {
            mark_enumerable(net, transition, steps, &mut recipe);
            let mut arcs = transition.arcs.iter().filter(|arc| !recipe.is_learned(arc.place));
            let Some(arc) = arcs.find(|arc| !recipe.knows(net, &arc.tokens)) else { break };
            recipe.learned.push(arc.place);
            recipe.learned.sort();
        }
        if recipe.needs_rule() {
            // What only the rule needs is cheaper to find during the run.
            let mut early = needed_early(net, transition, steps, &recipe);
            self.add_keys(net, transition, &recipe, &mut early);
            recipe.early = early;
        }
        let reads_folded =
            |conjunct: &Expr| net.reads(conjunct).places.iter().any(|place| self.is_folded(*place));
        recipe.learns_guard = transition.guard.iter().any(|conjunct| {
            conjunct.variables(declared).iter().any(|var| !recipe.early[*var])
                || (recipe.needs_rule() && reads_folded(conjunct))
        });
        recipe
    }

    /// Makes early the variables that may tell which slots the rule touches, as far as they are few.
    fn add_keys(
        &self,
        net: &Net,
        transition: &Transition,
        recipe: &Recipe,
        early: &mut IndexVec<VarId, bool>,
    ) {
        let read = transition.expressions().flat_map(|expr| net.reads(expr).places);
        let mut touched = read.chain(recipe.learned.iter().copied());
        if !touched.any(|place| self.layouts[place] != Layout::Whole && !net.is_plain(place)) {
            return;
        }
        let size = |var: VarId| match net.size(transition.variables[var].colours) {
            Size::AtMost(size) => size,
            Size::Infinite => u128::MAX,
        };
        let mut is_key: IndexVec<VarId, bool> =
            transition.variables.iter().map(|variable| variable.name != "_").collect();
        for step in &net.plan(transition).steps {
            let contents = match step {
                Step::Match(place, Pattern::Compound(_, parts))
                    if let Layout::Keyed(length) = self.layouts[*place] =>
                {
                    parts.iter().skip(length).flat_map(Pattern::variables).collect()
                }
                Step::Match(place, pattern) if self.is_folded(*place) => pattern.variables(),
                Step::Equal(var, _) | Step::Among(var, _) => vec![*var],
                _ => Vec::new(),
            };
            for var in contents {
                is_key[var] = false;
            }
        }
        let mut candidates =
            Vec::from_iter(is_key.indices().filter(|var| is_key[*var] && !early[*var]));
        candidates.sort_by_key(|var| size(*var));
        let mut events =
            early.indices().filter(|var| early[*var]).map(size).fold(1, u128::saturating_mul);
        for var in candidates {
            events = events.saturating_mul(size(var));
            early[var] = events <= MOST_SPLIT;
        }
    }
}

/// The variables that the arcs on unfolded places depend on.
fn needed_early(
    net: &Net,
    transition: &Transition,
    steps: &[Step],
    recipe: &Recipe,
) -> IndexVec<VarId, bool> {
    let declared = transition.variables.len();
    let unfolded = transition.arcs.iter().filter(|arc| !recipe.is_learned(arc.place));
    let mut needed = index_vec![false; declared];
    for var in unfolded.flat_map(|arc| arc.tokens.variables(declared)) {
        needed[var] = true;
    }
    for step in steps.iter().rev() {
        if let Step::Equal(var, value) = step
            && needed[*var]
            && recipe.knows(net, value)
        {
            for var in value.variables(declared) {
                needed[var] = true;
            }
        }
    }
    needed
}

/// Marks the variables that could be enumerated before the run.
fn mark_enumerable(net: &Net, transition: &Transition, steps: &[Step], recipe: &mut Recipe) {
    let size = |var: VarId| net.size(transition.variables[var].colours);
    recipe.early = transition.variables.indices().map(|var| size(var).is_small()).collect();
    for step in steps {
        match step {
            Step::Match(place, pattern) if !recipe.is_learned(*place) => {
                for var in pattern.variables() {
                    recipe.early[var] = true;
                }
            }
            Step::Match(..) | Step::Among(..) => {}
            Step::Equal(var, value) => {
                recipe.early[*var] = recipe.early[*var] || recipe.knows(net, value)
            }
            Step::Range(var) => {
                let variable = &transition.variables[*var];
                recipe.early[*var] = recipe.early[*var]
                    || variable.presumed.is_some()
                    || (size(*var).is_listable() && layout::is_flat(net, variable.colours))
            }
        }
    }
}
