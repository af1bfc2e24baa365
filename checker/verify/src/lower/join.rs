//! Enumerates the bindings of one transition as the colours that its places can hold come to light.
//!
//! Each input pattern keeps a table of its matches. A new row is joined with the rows of the other
//! tables, so every combination is met exactly once, and the guard prunes as early as it can.

use indexmap::IndexSet;
use net::{Binding, Evaluator, Expr, Net, Pattern, PlaceId, Plan, Step, Transition, Value, VarId};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::recipe::Recipe;

/// Partial bindings tried for one transition.
const MAX_TRIES: u64 = 50_000_000;
const MAX_BINDINGS: usize = 3_000_000;

/// The transition has too many bindings, or one that cannot be worked out before the run.
pub(super) struct Unwieldy;

/// The enumeration for one transition, with a table for each pattern on an unfolded place.
pub(super) struct Join<'a> {
    pub tables: Vec<Table>,
    search: Search<'a>,
}

/// The ways in which one input pattern matches the colours offered so far.
pub(super) struct Table {
    pub place: PlaceId,
    pattern: Pattern,
    variables: Vec<VarId>,
    rows: IndexSet<Binding, FxBuildHasher>,
    by_value: FxHashMap<(VarId, Value), Vec<u32>>,
}

struct Search<'a> {
    transition: &'a Transition,
    plan: &'a Plan,
    /// The variables that no table binds, each with the expression that fixes it, if any.
    rest: Vec<(VarId, Option<&'a Expr>)>,
    conjuncts: Vec<Conjunct<'a>>,
    tries: u64,
    found: Vec<Binding>,
}

struct Conjunct<'a> {
    expr: &'a Expr,
    /// Absent if its value is not known before the run.
    variables: Option<Vec<VarId>>,
    may_fail: bool,
}

impl<'a> Join<'a> {
    pub(super) fn new(net: &Net, transition: &'a Transition, recipe: &Recipe) -> Self {
        let mut tables = Vec::<Table>::new();
        let mut fixed = Vec::new();
        let is_solvable = |var: VarId, value: &Expr| {
            let hazards = net.plan(transition).hazards(var);
            let is_harmless = |hazard| recipe.knows(net, hazard) && !net.may_fail(hazard);
            let can_range = net.size(transition.variables[var].colours).is_small();
            recipe.knows(net, value) && (!can_range || hazards.iter().all(is_harmless))
        };
        for step in &net.plan(transition).steps {
            match step {
                Step::Match(place, pattern) if !recipe.is_learned(*place) => tables.push(Table {
                    place: *place,
                    pattern: pattern.clone(),
                    variables: pattern.variables(),
                    rows: IndexSet::default(),
                    by_value: FxHashMap::default(),
                }),
                Step::Equal(var, value) if recipe.early[*var] && is_solvable(*var, value) => {
                    fixed.push((*var, value))
                }
                _ => {}
            }
        }
        let is_open = |var: &VarId| {
            !tables.iter().any(|table| table.variables.contains(var))
                && !fixed.iter().any(|(other, _)| other == var)
        };
        let ranging =
            transition.variables.indices().filter(|var| recipe.early[*var]).filter(is_open);
        let rest = ranging
            .map(|var| (var, None))
            .chain(fixed.iter().map(|(var, value)| (*var, Some(*value))))
            .collect();
        let conjuncts = transition.guard.iter().map(|expr| Conjunct {
            expr,
            variables: recipe.knows(net, expr).then(|| expr.variables(transition.variables.len())),
            may_fail: net.may_fail(expr),
        });
        Join {
            tables,
            search: Search {
                transition,
                plan: net.plan(transition),
                rest,
                conjuncts: conjuncts.collect(),
                tries: 0,
                found: Vec::new(),
            },
        }
    }

    /// The bindings that need no token.
    pub(super) fn start(&mut self, evaluator: &mut Evaluator) -> Result<Vec<Binding>, Unwieldy> {
        if self.tables.is_empty() {
            self.search.join(evaluator, &[], Binding::default())?;
        }
        Ok(std::mem::take(&mut self.search.found))
    }

    /// The bindings that become possible now that the place of a table can hold `colour`.
    pub(super) fn offer(
        &mut self,
        evaluator: &mut Evaluator,
        at: usize,
        colour: &Value,
    ) -> Result<Vec<Binding>, Unwieldy> {
        let is_alone = self.tables.len() == 1;
        let table = &mut self.tables[at];
        let Some(row) = Binding::default().matching(&table.pattern, colour) else {
            return Ok(Vec::new());
        };
        if !table.rows.insert(row.clone()) {
            return Ok(Vec::new());
        }
        if !is_alone && table.variables.len() > 1 {
            for (var, value) in row.iter() {
                table
                    .by_value
                    .entry((var, value.clone()))
                    .or_default()
                    .push(table.rows.len() as u32 - 1);
            }
        }
        let others: Vec<_> = self
            .tables
            .iter()
            .enumerate()
            .filter(|(other, _)| *other != at)
            .map(|(_, table)| table)
            .collect();
        self.search.join(evaluator, &others, row)?;
        Ok(std::mem::take(&mut self.search.found))
    }
}

impl Table {
    /// The rows that may agree with a binding.
    fn candidates(&self, binding: &Binding) -> Vec<&Binding> {
        let bound: Vec<_> = self
            .variables
            .iter()
            .filter_map(|var| Some((*var, binding.get(*var)?.clone())))
            .collect();
        if bound.len() == self.variables.len() {
            let mut row = Binding::default();
            for (var, value) in bound {
                row.set(var, value);
            }
            return Vec::from_iter(self.rows.get(&row));
        }
        let buckets = bound.iter().map(|key| self.by_value.get(key).map_or(&[][..], Vec::as_slice));
        match buckets.min_by_key(|bucket| bucket.len()) {
            Some(bucket) => bucket.iter().map(|row| &self.rows[*row as usize]).collect(),
            None => self.rows.iter().collect(),
        }
    }
}

impl Search<'_> {
    fn join(
        &mut self,
        evaluator: &mut Evaluator,
        tables: &[&Table],
        binding: Binding,
    ) -> Result<(), Unwieldy> {
        let cost = |at: &usize| {
            let open =
                tables[*at].variables.iter().filter(|var| binding.get(**var).is_none()).count();
            (open * usize::from(!tables[*at].rows.is_empty()), tables[*at].rows.len())
        };
        let Some(next) = (0..tables.len()).min_by_key(cost) else {
            return self.complete(evaluator, 0, binding);
        };
        let rows = tables[next].candidates(&binding);
        if rows.len() > 1 && self.is_hopeless(evaluator, &binding)? {
            return Ok(());
        }
        let others = [&tables[..next], &tables[next + 1..]].concat();
        self.tries += rows.len() as u64;
        for merged in rows.into_iter().filter_map(|row| binding.merged(row)) {
            self.join(evaluator, &others, merged)?;
        }
        Ok(())
    }

    /// Gives values to the variables of `rest` after the first `done`, and keeps the bindings that result.
    fn complete(
        &mut self,
        evaluator: &mut Evaluator,
        done: usize,
        binding: Binding,
    ) -> Result<(), Unwieldy> {
        if self.is_hopeless(evaluator, &binding)? {
            return Ok(());
        }
        let Some(&(var, fixed)) = self.rest.get(done) else {
            for (var, value) in binding.iter() {
                let colours = self.transition.variables[var].colours;
                if !evaluator.is_member(colours, value).map_err(|_| Unwieldy)? {
                    return Ok(());
                }
            }
            self.found.push(binding);
            return Ok(());
        };
        let variable = &self.transition.variables[var];
        let values = match (fixed, &variable.presumed) {
            (Some(value), _) => {
                let env = &mut binding.clone();
                for hazard in self.plan.hazards(var) {
                    if !evaluator.truth(hazard, env).map_err(|_| Unwieldy)? {
                        return Ok(());
                    }
                }
                evaluator.eval(value, env).map(|value| [value].into())
            }
            (None, Some(presumed)) => Ok(presumed[..].into()),
            (None, None) => evaluator.values(variable.colours),
        };
        for value in values.map_err(|_| Unwieldy)?.iter() {
            self.complete(evaluator, done + 1, binding.with(var, value.clone()))?;
        }
        Ok(())
    }

    /// Whether the guard is false for every completion of the binding.
    fn is_hopeless(
        &mut self,
        evaluator: &mut Evaluator,
        binding: &Binding,
    ) -> Result<bool, Unwieldy> {
        self.tries += 1;
        if self.tries > MAX_TRIES || self.found.len() > MAX_BINDINGS || evaluator.is_interrupted() {
            return Err(Unwieldy);
        }
        let mut env = None;
        for Conjunct { expr, variables, may_fail } in &self.conjuncts {
            let is_bound = |var: &VarId| binding.get(*var).is_some();
            if variables.as_ref().is_some_and(|all| all.iter().all(is_bound)) {
                match evaluator.truth(expr, env.get_or_insert_with(|| binding.clone())) {
                    Ok(true) => {}
                    settled => return Ok(settled.is_ok()),
                }
            } else if *may_fail {
                break;
            }
        }
        Ok(false)
    }
}
