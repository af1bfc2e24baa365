//! Chooses which places to fold, and which variables of each transition get values before the run.

use index_vec::{IndexVec, index_vec};
use net::{
    ArcKind, ColourId, Colours, Expr, ExprKind, Hints, Net, Op, PlaceId, Size, Step, Transition,
    TransitionId, Unfold, Value, VarId,
};

/// A colour set with a range wider than this is not unfolded.
const WIDEST_RANGE: u128 = 200_000;
/// A place with so few tokens, over a range wider than this, is a variable and best kept as one.
const FEW_TOKENS: i64 = 2;
const WIDEST_VARIABLE: u128 = 256;
/// The most tokens that a counter starts with or that one firing moves.
pub(super) const MAX_COUNT: i64 = 1 << 30;

/// What is not to be unfolded. It only grows from one attempt to the next.
pub(super) struct Choices {
    pub folded: IndexVec<PlaceId, bool>,
    /// Transitions of which nothing is unfolded.
    pub lazy: IndexVec<TransitionId, bool>,
}

/// How one transition divides into fixed effects and a learned rule.
pub(super) struct Recipe {
    /// The variables that are enumerated before the run.
    pub early: IndexVec<VarId, bool>,
    /// The places on which the effect is learned, sorted.
    pub learned: Vec<PlaceId>,
    pub learns_guard: bool,
}

impl Recipe {
    pub(super) fn is_learned(&self, place: PlaceId) -> bool {
        self.learned.binary_search(&place).is_ok()
    }

    pub(super) fn needs_rule(&self) -> bool {
        !self.learned.is_empty() || self.learns_guard || self.early.contains(&false)
    }

    /// Whether an expression has its value before the run.
    pub(super) fn knows(&self, net: &Net, expr: &Expr) -> bool {
        expr.variables(self.early.len()).iter().all(|var| self.early[*var])
            && net.reads(expr).marking.is_none()
    }
}

/// A hint on the colour set itself counts before those on its parts.
fn is_unfoldable(net: &Net, hints: &Hints, colours: ColourId, widest: u128) -> bool {
    let hint = |set: ColourId| {
        hints.unfold.iter().rfind(|hint| hint.colours == set).map(|hint| hint.unfold)
    };
    let is_simple = |part: ColourId| match (hint(part), &net.colour_sets[part].colours) {
        (Some(unfold), _) => unfold != Unfold::None,
        (_, Colours::List { .. } | Colours::Text { .. }) => false,
        (_, Colours::Range(..)) => net.size(part) <= Size::AtMost(widest),
        _ => true,
    };
    net.size(colours) != Size::Infinite
        && is_simple(colours)
        && (hint(colours) == Some(Unfold::Total)
            || net.ingredients(colours).into_iter().all(is_simple))
}

/// The size of a multiset, if its form shows it.
pub(crate) fn evident_size(tokens: &Expr) -> Option<i64> {
    match &tokens.kind {
        ExprKind::Const(Value::Multiset(tokens)) => Some(tokens.size()),
        ExprKind::Apply(Op::Single, _) => Some(1),
        _ => None,
    }
}

impl Choices {
    pub(super) fn new(net: &Net, hints: &Hints) -> Choices {
        let mut can_gain = index_vec![false; net.places.len()];
        for transition in &net.transitions {
            for place in transition.places() {
                let mut arcs = transition.arcs.iter().filter(|arc| arc.place == place);
                let gain = arcs.try_fold(0i64, |gain, arc| match arc.kind {
                    ArcKind::Give => gain.checked_add(evident_size(&arc.tokens)?),
                    ArcKind::Take => gain.checked_sub(evident_size(&arc.tokens).unwrap_or(0)),
                    _ => Some(gain),
                });
                can_gain[place] |= gain.is_none_or(|gain| gain > 0);
            }
        }
        let folded = net.places.iter_enumerated().map(|(id, place)| {
            let most = if can_gain[id] { place.capacity } else { Some(place.initial.size()) };
            let widest = if most.is_some_and(|most| most <= FEW_TOKENS) {
                WIDEST_VARIABLE
            } else {
                WIDEST_RANGE
            };
            place.initial.size() > MAX_COUNT || !is_unfoldable(net, hints, place.colours, widest)
        });
        Choices { folded: folded.collect(), lazy: index_vec![false; net.transitions.len()] }
    }

    /// Folds every coloured place that has a learned effect, until no more need it.
    pub(super) fn recipes(&mut self, net: &Net) -> IndexVec<TransitionId, Recipe> {
        loop {
            let mut settled = true;
            let mut recipes = IndexVec::new();
            for (id, transition) in net.transitions.iter_enumerated() {
                let recipe = self.recipe(net, transition, self.lazy[id]);
                for place in recipe.learned.iter().filter(|place| !net.is_plain(**place)) {
                    settled &= self.folded[*place];
                    self.folded[*place] = true;
                }
                recipes.push(recipe);
            }
            if settled {
                return recipes;
            }
        }
    }

    fn recipe(&self, net: &Net, transition: &Transition, is_lazy: bool) -> Recipe {
        let declared = transition.variables.len();
        if is_lazy {
            return Recipe {
                early: index_vec![false; declared],
                learned: transition.places(),
                learns_guard: true,
            };
        }
        let mut recipe = Recipe {
            early: index_vec![false; declared],
            learned: transition.places(),
            learns_guard: false,
        };
        recipe.learned.retain(|place| self.folded[*place]);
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
            recipe.early = needed_early(net, transition, steps, &recipe);
        }
        recipe.learns_guard = transition
            .guard
            .iter()
            .flat_map(|conjunct| conjunct.variables(declared))
            .any(|var| !recipe.early[var]);
        recipe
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
                recipe.early[*var] =
                    size(*var).is_listable() || transition.variables[*var].presumed.is_some()
            }
        }
    }
}
