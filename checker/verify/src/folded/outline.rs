//! What can be said of a net's transitions from their text: that they never fail, and how many
//! tokens they move.
//!
//! An arc is *regular* if it is made of variables, constants, tuples and `succ`, all within the
//! place's colour set. Any other arc or guard is tried on all values of its variables, if those are few.

use index_vec::{IndexVec, index_vec};
use net::{
    ArcKind, Binding, ColourId, Colours, Domain, Evaluator, Expr, ExprKind, Fold, Interrupt,
    Marking, Multiset, Net, Op, Pattern, PlaceId, PlaceKind, Size, Transition, TransitionId, Value,
    VarId,
};

/// No arc or initial marking has more tokens, so that counts stay far from overflow.
const MOST_TOKENS: i64 = 1 << 28;
/// The most bindings on which one expression is tried.
const MOST_TRIALS: usize = 5_000;

/// A net without model errors, in which more tokens never disable a binding.
pub(crate) struct Outline<'n> {
    pub net: &'n Net,
    /// For each transition, in the order of its arcs.
    pub(super) arcs: IndexVec<TransitionId, Vec<Load>>,
    /// The transitions that take from a place or read it.
    pub(super) consumers: IndexVec<PlaceId, Vec<TransitionId>>,
    pub(super) producers: IndexVec<PlaceId, Vec<TransitionId>>,
}

/// What one arc carries.
pub(super) struct Load {
    pub least: i64,
    pub most: i64,
    /// Unless it is regular, its tokens for each binding of its own variables that the guard may allow.
    pub table: Option<Vec<(Binding, Multiset)>>,
}

/// About how many transitions the coloured ones unfold to.
pub(crate) fn bindings(net: &Net) -> u128 {
    let size = |colours| match net.size(colours) {
        Size::AtMost(size) => size,
        Size::Infinite => 0,
    };
    let coloured = net.transitions.iter().filter(|transition| !transition.variables.is_empty());
    let each = coloured.map(|transition| {
        transition.variables.iter().map(|var| size(var.colours)).fold(1, u128::saturating_mul)
    });
    each.fold(0, u128::saturating_add)
}

/// Each way to give the variables one of their values. Nothing if there are more than `most`.
pub(super) fn combinations(choices: &[(VarId, Vec<Value>)], most: usize) -> Option<Vec<Binding>> {
    let mut all = vec![Binding::default()];
    for (var, values) in choices {
        if all.len().saturating_mul(values.len()) > most {
            return None;
        }
        let extended =
            all.iter().flat_map(|so_far| values.iter().map(|it| so_far.with(*var, it.clone())));
        all = extended.collect();
    }
    Some(all)
}

impl<'n> Outline<'n> {
    /// Nothing if a firing may fail, or depends on more than the tokens that it takes and reads.
    pub(crate) fn of(net: &'n Net, interrupt: Interrupt) -> Option<Outline<'n>> {
        let has_simple_places = net.places.iter_enumerated().all(|(id, place)| {
            net.kind(id) == PlaceKind::Ordinary
                && place.capacity.is_none()
                && place.initial.size() <= MOST_TOKENS
        });
        let has_priorities =
            net.transitions.iter().any(|it| it.priority != net.transitions[0].priority);
        if !has_simple_places || has_priorities || net.starts.is_some() {
            return None;
        }
        let mut outline = Outline {
            net,
            arcs: IndexVec::new(),
            consumers: index_vec![Vec::new(); net.places.len()],
            producers: index_vec![Vec::new(); net.places.len()],
        };
        let nothing = Marking::new();
        for (id, transition) in net.transitions.iter_enumerated() {
            let evaluator = Evaluator::new(net, &nothing, interrupt);
            let scope = transition.variables.iter_enumerated().map(|(id, var)| (id, var.colours));
            outline
                .arcs
                .push(Reader { net, transition, evaluator, scope: scope.collect() }.loads()?);
            for arc in &transition.arcs {
                let side = if arc.kind.is_input() {
                    &mut outline.consumers
                } else {
                    &mut outline.producers
                };
                if side[arc.place].last() != Some(&id) {
                    side[arc.place].push(id);
                }
            }
        }
        (!interrupt()).then_some(outline)
    }

    /// The places that a transition takes from or reads, each with the least that one arc needs.
    pub(super) fn needs(&self, id: TransitionId) -> impl Iterator<Item = (PlaceId, i64)> {
        let arcs = self.net.transitions[id].arcs.iter().zip(&self.arcs[id]);
        arcs.filter(|(arc, _)| arc.kind.is_input()).map(|(arc, load)| (arc.place, load.least))
    }

    /// Whether every run is sure to end. A transition fires only so often if it drains a place
    /// that only such transitions fill.
    pub(crate) fn terminates(&self) -> bool {
        let gain = |id, place| self.gain(id, |other| i64::from(other == place));
        let mut is_finite: IndexVec<TransitionId, bool> = index_vec![false; self.arcs.len()];
        let mut pending = Vec::from_iter(self.net.places.indices());
        while let Some(place) = pending.pop() {
            if self.producers[place].iter().any(|id| !is_finite[*id] && gain(*id, place) > 0) {
                continue;
            }
            for id in &self.consumers[place] {
                if !is_finite[*id] && gain(*id, place) < 0 {
                    is_finite[*id] = true;
                    pending.extend(self.net.transitions[*id].places());
                }
            }
        }
        is_finite.iter().all(|is_finite| *is_finite)
    }

    /// The most by which a firing raises a sum in which each token of a place has this weight.
    pub(super) fn gain(&self, id: TransitionId, weight: impl Fn(PlaceId) -> i64) -> i64 {
        let arcs = self.net.transitions[id].arcs.iter().zip(&self.arcs[id]);
        let each = arcs.map(|(arc, load)| {
            let weight = match arc.kind {
                ArcKind::Give => weight(arc.place),
                ArcKind::Take => -weight(arc.place),
                _ => 0,
            };
            (weight * load.least).max(weight * load.most)
        });
        each.sum()
    }
}

struct Reader<'a> {
    net: &'a Net,
    transition: &'a Transition,
    evaluator: Evaluator<'a>,
    /// The variables, those of enclosing loops last.
    scope: Vec<(VarId, ColourId)>,
}

impl Reader<'_> {
    fn loads(&mut self) -> Option<Vec<Load>> {
        let Reader { net, transition, .. } = *self;
        let has_known_values = transition.variables.iter().all(|var| {
            net.size(var.colours) != Size::Infinite
                && (!net.has_subset(var.colours) || self.evaluator.values(var.colours).is_ok())
        });
        let is_local = transition.expressions().all(|expr| net.reads(expr).marking.is_none());
        if !has_known_values || !is_local || !transition.constraints.is_empty() {
            return None;
        }
        for conjunct in &transition.guard {
            if !self.is_total(conjunct) {
                for mut binding in self.trials(conjunct)? {
                    self.evaluator.eval(conjunct, &mut binding).ok()?;
                }
            }
        }
        transition.arcs.iter().map(|arc| self.load(arc)).collect()
    }

    fn load(&mut self, arc: &net::Arc) -> Option<Load> {
        if matches!(arc.kind, ArcKind::Unless | ArcKind::UnlessAny) {
            return None;
        }
        let colours = self.net.places[arc.place].colours;
        if let Some(size) = self.regular_size(&arc.tokens, colours) {
            return Some(Load { least: size, most: size, table: None });
        }
        let mut table = Vec::new();
        for binding in self.trials(&arc.tokens)? {
            // A conjunct that needs other variables fails here, and so rules out nothing.
            let env = &mut binding.clone();
            let mut guard = self.transition.guard.iter();
            if guard.any(|conjunct| self.evaluator.truth(conjunct, env) == Ok(false)) {
                continue;
            }
            let tokens = self.evaluator.tokens(&arc.tokens, env).ok()?;
            if !self.are_members(&tokens, colours) || tokens.size() > MOST_TOKENS {
                return None;
            }
            table.push((binding, tokens));
        }
        let sizes = || table.iter().map(|(_, tokens)| tokens.size());
        let least = sizes().min().unwrap_or(0);
        let most = sizes().max().unwrap_or(0);
        Some(Load { least, most, table: Some(table) })
    }

    /// All bindings of the variables in an expression, if they are few.
    fn trials(&mut self, expr: &Expr) -> Option<Vec<Binding>> {
        let mut choices = Vec::new();
        for var in expr.variables(self.transition.variables.len()) {
            let colours = self.transition.variables[var].colours;
            if self.net.size(colours) > Size::AtMost(MOST_TRIALS as u128) {
                return None;
            }
            choices.push((var, self.evaluator.values(colours).ok()?.to_vec()));
        }
        combinations(&choices, MOST_TRIALS)
    }

    fn is_total(&mut self, expr: &Expr) -> bool {
        match &expr.kind {
            ExprKind::Apply(Op::Successor(colours) | Op::Predecessor(colours), _) => {
                self.is_term_of(expr, *colours)
            }
            ExprKind::Apply(op, all) if !op.is_partial() => all.iter().all(|it| self.is_total(it)),
            ExprKind::And(all) | ExprKind::Or(all) => all.iter().all(|it| self.is_total(it)),
            _ => !self.net.may_fail(expr),
        }
    }

    fn are_members(&mut self, tokens: &Multiset, colours: ColourId) -> bool {
        tokens.iter().all(|(token, _)| self.evaluator.is_member(colours, token) == Ok(true))
    }

    /// The number of tokens, if the expression is regular.
    fn regular_size(&mut self, tokens: &Expr, colours: ColourId) -> Option<i64> {
        let size = match &tokens.kind {
            ExprKind::Const(Value::Multiset(all)) if self.are_members(all, colours) => all.size(),
            ExprKind::Apply(Op::Single, token) if self.is_term_of(&token[0], colours) => 1,
            ExprKind::Apply(Op::All(set), _) if self.is_within(*set, colours) => {
                self.evaluator.values(*set).ok()?.len() as i64
            }
            ExprKind::Apply(Op::Scale, operands) => {
                let ExprKind::Const(Value::Int(times @ 0..)) = operands[0].kind else {
                    return None;
                };
                self.regular_size(&operands[1], colours)?.checked_mul(times)?
            }
            ExprKind::Apply(Op::Union, terms) => {
                terms.iter().map(|term| self.regular_size(term, colours)).sum::<Option<i64>>()?
            }
            ExprKind::Fold { fold: Fold::Union, pattern: Pattern::Var(var), domain, body } => {
                let Domain::Colours(set) = **domain else { return None };
                let times = self.evaluator.values(set).ok()?.len() as i64;
                self.scope.push((*var, set));
                let each = self.regular_size(body, colours);
                self.scope.pop();
                each?.checked_mul(times)?
            }
            _ => return None,
        };
        (size <= MOST_TOKENS).then_some(size)
    }

    /// Whether the expression always gives a member, each component of which depends only on
    /// variables of sets that are no larger than its own.
    fn is_term_of(&mut self, expr: &Expr, colours: ColourId) -> bool {
        let net = self.net;
        match (&expr.kind, &net.colour_sets[colours].colours) {
            (ExprKind::Const(value), _) => self.evaluator.is_member(colours, value) == Ok(true),
            (ExprKind::Var(var), _) => {
                let declared = self.scope.iter().rev().find(|(known, _)| known == var);
                declared.is_some_and(|(_, set)| self.is_within(*set, colours))
            }
            (ExprKind::Build(shape, items), Colours::Product(wanted, parts)) => {
                shape == wanted
                    && items.iter().zip(parts).all(|(it, set)| self.is_term_of(it, *set))
            }
            (ExprKind::Apply(Op::Successor(set) | Op::Predecessor(set), operand), _) => {
                let is_cycle = match net.colour_sets[*set].colours {
                    Colours::Range(..) => true,
                    Colours::Product(..) => false,
                    _ => self.evaluator.values(*set).is_ok(),
                };
                is_cycle && self.is_within(*set, colours) && self.is_term_of(&operand[0], *set)
            }
            _ => false,
        }
    }

    fn is_within(&self, inner: ColourId, outer: ColourId) -> bool {
        let sets = &self.net.colour_sets;
        match (&sets[inner].colours, &sets[outer].colours) {
            _ if inner == outer => true,
            (Colours::Range(low, high), Colours::Range(least, most)) => {
                least <= low && high <= most
            }
            (Colours::Range(..), Colours::Int) | (Colours::Bool, Colours::Bool) => true,
            (Colours::Product(_, parts), Colours::Product(_, wholes)) => {
                parts.iter().zip(wholes).all(|(part, whole)| self.is_within(*part, *whole))
            }
            _ => false,
        }
    }
}
